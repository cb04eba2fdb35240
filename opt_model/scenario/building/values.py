"""Series and tables as written, to arrays in the model's units."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from opt_model.aliases import Floats
from opt_model.errors import InputError
from opt_model.physics.curves import Curve, CurveFamily
from opt_model.readers import Record, step_means
from opt_model.readers.units import Quantity, unit_factor
from opt_model.scenario.building.data_files import read_record, table_rows
from opt_model.scenario.building.findings import Findings
from opt_model.scenario.model.timeline import DAY, Timeline, Times
from opt_model.scenario.schema.amounts import MeasuredSection, dimensions_of
from opt_model.scenario.schema.section import KeyPath
from opt_model.scenario.schema.values import (
    FileSeries,
    ListedSeries,
    SeasonalSeries,
    Series,
    Table,
)
from opt_model.scenario.units import UNITS, UnitSystem

MAX_TABLE_ROWS = 20_000
_LEAST_RISE = 2e-9


def dates_each_year(month_days: Sequence[str], timeline: Timeline) -> Times:
    """Those days, in order, from the year before the period to the year after. 02-29 may fall on 1 March."""
    first, last = timeline.edges[[0, -1]].astype("datetime64[Y]")
    years = np.arange(first - np.timedelta64(1, "Y"), last + np.timedelta64(2, "Y")).astype("datetime64[M]")
    months = years[:, None] + np.array([int(text[:2]) - 1 for text in month_days], "timedelta64[M]")
    days = months.astype("datetime64[D]") + np.array(
        [int(text[3:]) - 1 for text in month_days], "timedelta64[D]"
    )
    return np.asarray(days.ravel().astype("datetime64[s]"))


def seasonal_means(series: SeasonalSeries, timeline: Timeline) -> Floats:
    month_days = sorted(series.seasonal)
    dates = dates_each_year(month_days, timeline)
    values = np.resize([series.seasonal[day] for day in month_days], len(dates))
    knots, edges = ((times - timeline.edges[0]) / DAY for times in (dates, timeline.edges))
    # Cut at every edge and date. Each piece is then straight, and its mean is its value at the middle.
    cuts = np.union1d(edges, knots[(knots > 0) & (knots < edges[-1])])
    middles = (cuts[:-1] + cuts[1:]) / 2
    pieces = (
        np.interp(middles, knots, values) if series.interpolate else values[knots.searchsorted(middles) - 1]
    )
    steps = edges.searchsorted(middles) - 1
    return np.asarray(np.bincount(steps, pieces * (np.diff(cuts) / np.diff(edges)[steps])), dtype=float)


def _is_unit_factor(scale: float, unit: str, quantity: Quantity) -> bool:
    try:
        return abs(scale - 1) > 0.05 and abs(scale / unit_factor(unit, quantity) - 1) < 0.02
    except InputError:
        return False


@dataclass
class Values:
    """Reads the series and tables of one scenario. After a fault it gives NaN or None, and goes on."""

    timeline: Timeline
    findings: Findings
    period_was_replaced: bool = False
    units: UnitSystem = "si"
    records: dict[KeyPath, Record] = field(default_factory=dict)

    def unknown(self) -> Floats:
        return np.full(len(self.timeline), np.nan)

    def series(self, written: Series, key: KeyPath, *, signed: bool = True) -> Floats:
        if isinstance(written, SeasonalSeries):
            values = seasonal_means(written, self.timeline)
        elif isinstance(written, ListedSeries):
            values = self._listed(written, key)
        elif isinstance(written, FileSeries):
            values = self._from_file(written, key)
        else:
            values = np.full(len(self.timeline), float(written))
        if isinstance(written, SeasonalSeries | ListedSeries) and written.reading.second == "volume":
            with self.findings.at(key):
                values = written.reading.elevations(values)
        if not signed and (values < 0).any():
            step = int(np.argmax(values < 0))
            cause = f"This is negative on {self.timeline.label(step)}."
            self.findings.fault(key, cause, "It must not be negative.")
        return values

    def threshold(self, written: Series, key: KeyPath) -> Floats:
        """A level is judged at a step's end, so in steps longer than a day it is that of the last day."""
        values, edges = self.series(written, key), self.timeline.edges
        is_level = isinstance(written, SeasonalSeries | FileSeries) and dimensions_of(written) == (
            "elevation",
        )
        if not is_level or self.timeline.days.min() <= 1 or np.isnan(values).any():
            return values
        split = Timeline(np.union1d(edges, edges[1:] - DAY), None)
        return Values(split, self.findings.unreported()).series(written, key)[1::2]

    def optional(self, written: Series | None, key: KeyPath, *, signed: bool = True) -> Floats | None:
        return None if written is None else self.series(written, key, signed=signed)

    def second_dimension(self, written: Series | None, key: KeyPath) -> str | None:
        """What a series that has been read measures, if that is not its key's first dimension."""
        if isinstance(written, FileSeries) and key in self.records:
            second = UNITS[written.reading.dimensions[0]].second
            return second if second == self.records[key].quantity else None
        return written.reading.second if isinstance(written, MeasuredSection) else None

    def _listed(self, written: ListedSeries, key: KeyPath) -> Floats:
        given, steps = len(written.values), len(self.timeline)
        if self.findings.was_mended(("period",)):
            return self.unknown()
        if given < steps:
            cause = f"{given:,} values do not cover the period's {steps:,} steps."
            self.findings.fault(key, cause, "Give one for each step, or shorten the period.")
            return self.unknown()
        if given > steps and not self.period_was_replaced:
            self.findings.warn(key, f"Only the first {steps:,} of its {given:,} values lie in the period.")
        return np.array(written.values[:steps], dtype=float)

    def record(self, written: FileSeries, key: KeyPath) -> Record | None:
        """The whole of a file's series, scaled."""
        with self.findings.at(key):
            path = self.findings.input_file(written.file)
            record = read_record(path, written, (self.timeline.edges[0], self.timeline.edges[-1]))
            scaled = "" if written.scale == 1 else f"; then scaled by {written.scale:g}"
            self.findings.note(key, f"{written.file}, {record.describe()}{scaled}")
            for warning in record.warnings:
                self.findings.warn(key, warning)
            if _is_unit_factor(written.scale, record.unit, record.quantity):
                self.findings.warn(
                    key, f"The file's {record.unit} are converted already, and `scale` converts them again."
                )
            values = record.values * written.scale
            if record.quantity == "volume" and written.reading.dimensions == ("elevation",):
                values, record = written.reading.elevations(values), replace(record, quantity="elevation")
            self.records[key] = replace(record, values=values)
        return self.records.get(key)

    def _from_file(self, written: FileSeries, key: KeyPath) -> Floats:
        if written.max_gap is not None and written.gaps != "interpolate":
            text = "This has no effect without `gaps: interpolate`. Add that, or remove this."
            self.findings.warn((*key, "max_gap"), text)
        record = self.record(written, key)
        if record is not None and not self.findings.was_mended(("period",)):
            with self.findings.at(key):
                means, warnings = step_means(
                    record, self.timeline.edges, gaps=written.gaps, max_gap=written.max_gap
                )
                for warning in warnings:
                    self.findings.warn(key, warning)
                return means
        return self.unknown()

    def table(self, written: Table, key: KeyPath) -> tuple[Floats, list[str]] | None:
        """The numbers of a table, and how to name each row."""
        return table_rows(written, key, self.findings)

    def _checked(
        self, rows: Floats, names: Sequence[str], key: KeyPath, written: Table, *, strictly: bool
    ) -> Curve | None:
        if not 2 <= len(rows) <= MAX_TABLE_ROWS:
            self.findings.fault(key, f"This curve has {len(rows)} rows.", f"Give it 2 to {MAX_TABLE_ROWS:,}.")
            return None
        rises = np.diff(rows, axis=0)
        for column, wrong, remedy in (
            (0, rises[:, 0] <= 0, "The first column must rise from row to row."),
            (
                1,
                rises[:, 1] <= 0 if strictly else rises[:, 1] < 0,
                f"It must {'rise' if strictly else 'not fall'}.",
            ),
        ):
            if wrong.any():
                row = int(np.argmax(wrong)) + 1
                before, after = rows[row - 1 : row + 1, column]
                change = f"stays at {after:g}" if before == after else f"falls from {before:g} to {after:g}"
                unit = UNITS[dimensions_of(written)[column - 2]].si
                self.findings.fault(key, f"The curve {f'{change} {unit}'.strip()} at {names[row]}.", remedy)
                return None
        if (close := (rises[:, : 1 + strictly] < _LEAST_RISE).any(axis=1)).any():
            cause = f"The curve's {names[int(np.argmax(close)) + 1]} is too close to the one before."
            self.findings.fault(key, cause, "Remove one of the two, or move them apart.")
            return None
        return Curve(rows[:, 0].copy(), rows[:, 1].copy())

    def curve(self, written: Table, key: KeyPath, *, strictly: bool = False) -> Curve | None:
        """A table that never falls, or with `strictly` one that always rises."""
        table = self.table(written, key)
        return self._checked(*table, key, written, strictly=strictly) if table else None

    def family(self, written: Table, key: KeyPath) -> CurveFamily | None:
        """A table of three columns, as a curve for each value in the first."""
        if not (table := self.table(written, key)):
            return None
        rows, names = table
        values = np.unique(rows[:, 0])
        members = [np.flatnonzero(rows[:, 0] == value) for value in values] or [np.arange(0)]
        curves = [
            self._checked(rows[own, 1:], [names[i] for i in own], key, written, strictly=False)
            for own in members
        ]
        return CurveFamily(values, tuple(filter(None, curves))) if all(curves) else None
