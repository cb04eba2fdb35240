"""The scenario key `floods`: its files are read and checked here, and `flood_source` fills in the rest."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from opt_model.aliases import Floats
from opt_model.errors import Fault, InputError
from opt_model.hydrology.floods.maxima import HOUR, LONGEST_HOURS
from opt_model.hydrology.floods.shapes import Hydrograph
from opt_model.readers import read_series, read_table
from opt_model.readers.formats.cells import bare_name, name_key
from opt_model.readers.layout.finding import read_sheet
from opt_model.scenario.building import flood_frequency as frequency
from opt_model.scenario.building.findings import Findings
from opt_model.scenario.building.values import Values
from opt_model.scenario.model.floods import FloodSettings
from opt_model.scenario.model.places import Reservoir
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.schema.floods import FloodsSection, ShapeSection
from opt_model.scenario.schema.root import ScenarioFile
from opt_model.scenario.schema.section import KeyPath
from opt_model.scenario.schema.values import FileSeries

_KEY = ("floods",)
_HOUR_NAMES = {
    f"{start}{unit}"
    for start in ("", "time ", "elapsed time ")
    for unit in ("hour", "hours", "hr", "hrs", "h")
}


def places_with_inflow(scenario: Scenario) -> list[str]:
    return [place for place, flows in zip(scenario.places, scenario.inflows, strict=True) if flows.any()]


def first_reservoir(scenario: Scenario, place: str) -> Reservoir | None:
    lakes = {lake.name: lake for lake in scenario.reservoirs}
    reached = scenario.downstream[place] | {place}
    order = (scenario.places[number] for number in scenario.upstream_first)
    return next((lakes[name] for name in order if name in reached and name in lakes), None)


def _place(section: FloodsSection, scenario: Scenario, findings: Findings) -> str | None:
    """None where the largest of several recorded inflows will do, since nothing stated belongs to one place."""
    candidates = places_with_inflow(scenario) or [lake.name for lake in scenario.reservoirs]
    if section.at in scenario.places or (section.at is None and len(candidates) == 1):
        return section.at or candidates[0]
    if section.at is not None:
        cause = f"`{section.at}` is no reservoir or point."
        findings.fault((*_KEY, "at"), cause, f"Use one of: {', '.join(scenario.places)}.")
    elif section.model_fields_set - {"duration", "seasonality", "peak_ratio", "at"}:
        cause = "It is not clear whose inflow these floods are."
        findings.fault(_KEY, cause, f"Give `at` one of: {', '.join(candidates)}.")
    return None


def _shape(
    section: ShapeSection, at: str, scenario: Scenario, findings: Findings
) -> tuple[Hydrograph, list[str]]:
    path = findings.input_file(section.file)
    header = [] if path.suffix.lower() == ".dss" else read_sheet(path, section).header
    columns: Mapping[str, int | str | None] = section.columns or {
        place: name for place in scenario.places for name in header if bare_name(name) == name_key(place)
    }
    if not section.columns and (section.column is not None or not columns):
        columns = {at: section.column}
    if at not in columns or not set(columns) <= set(scenario.places):
        cause = f"A shape needs a column for {at}, and may have one for any other reservoir or point."
        raise InputError(Fault(cause, "Name them under `columns`.", section.file))
    places = [at, *(place for place in scenario.places if place in columns and place != at)]
    if (
        header
        and {bare_name(header[0]), name_key(header[0])} & _HOUR_NAMES
        and not any("date" in name_key(name) for name in header)
    ):
        table = read_table(
            path,
            quantities=["number", *["flow"] * len(places)],  # type: ignore[list-item]
            columns=[1, *(columns[place] or 2 for place in places)]
            if len(header) < 3 or all(columns.values())
            else None,
            units=[None, *[section.unit] * len(places)],
            options=section,
        )
        # These are flows at instants, joined by straight lines.
        hours, flows = table.values[:, 0], (table.values[1:, 1:] + table.values[:-1, 1:]).T / 2
    else:
        records = [
            read_series(path, column=columns[place], unit=section.unit, options=section) for place in places
        ]
        if any(not np.array_equal(record.edges, records[0].edges) for record in records):
            raise InputError(Fault("The columns cover different times.", "Fill in every row.", section.file))
        hours, flows = (records[0].edges - records[0].edges[0]) / HOUR, np.array([r.values for r in records])
    for is_wrong, cause, remedy in (
        (np.isnan(flows).any(), "This flood has a gap.", "Fill it in, or give `spacing: irregular`."),
        ((flows < 0).any(), "This flood has a negative flow.", "Correct it."),
        (not flows[0].any(), "This flood has no flow.", "Check its column."),
        ((np.diff(hours) <= 0).any(), "The hours must rise from row to row.", "Sort the rows."),
        (np.ptp(hours) > 2 * LONGEST_HOURS, "This lasts over a year.", "Give one flood in each file."),
    ):
        if is_wrong:
            raise InputError(Fault(cause, remedy, section.file))
    return Hydrograph(section.file, hours - hours[0], flows), places


def _with_shapes(
    settings: FloodSettings, section: FloodsSection, scenario: Scenario, findings: Findings
) -> FloodSettings:
    shapes, weights, places = [], [], list[str]()
    for number, written in enumerate(section.shapes):
        key = (*_KEY, "shapes", number)
        with findings.at(key):
            shape, own = _shape(written, str(settings.at), scenario, findings)
            if places and own != places:
                findings.fault(
                    key, "Its places are not those of the first shape.", f"Give: {', '.join(places)}."
                )
            if shape.hours[-1] < (settings.duration_hours or 0) * (1 - 1e-9):
                cause = f"This flood lasts {shape.hours[-1]:g} hours, which is less than `duration`."
                findings.fault(key, cause, "Give the whole flood, with its recession.")
            findings.note(
                key,
                f"{written.file}, {shape.hours[-1]:g} hours, at {', '.join(own)}",
            )
            places = places or own
            if written.weight:
                shapes.append(shape)
                weights.append(written.weight)
    if section.shapes and not any(written.weight for written in section.shapes):
        findings.fault((*_KEY, "shapes"), "Every weight is 0.", "Give a shape some weight.")
    return replace(settings, shapes=tuple(shapes), shape_places=tuple(places), shape_weights=tuple(weights))


def _with_frequency(
    settings: FloodSettings, file: ScenarioFile, scenario: Scenario, findings: Findings
) -> FloodSettings:
    section = file.floods and file.floods.frequency
    if not section or findings.was_mended(frequency.KEY) or not frequency.check_frequency(section, findings):
        return settings
    with findings.at(frequency.KEY):
        if section.fit is None:
            return replace(settings, frequency=frequency.stated_curve(section, file.units, findings))
        floods = frequency.floods_to_fit(section.fit, section.unit, file.units, findings)
        record = floods or scenario.inflow_records.get(str(settings.at))
        unit = section.fit.unit or section.unit or (record.unit if record else None)
        return replace(
            settings,
            frequency=floods,
            fit_is_stated=True,
            fit_options=frequency.fit_options(section.fit, unit, file.units),
        )
    return settings


def _duration_hours(section: FloodsSection, findings: Findings) -> float | None:
    fit = section.frequency and section.frequency.fit
    given = {
        float(own / HOUR) for own in (section.duration, fit.duration if fit else None) if own is not None
    }
    if len(given) > 1:
        findings.fault((*_KEY, "duration"), "`frequency.fit` has another duration.", "Give only one.")
    if max(given, default=0) > LONGEST_HOURS:
        findings.fault((*_KEY, "duration"), "A flood lasts half a year at most.", "Shorten it.")
    return max(given, default=None)


def _monthly_levels(
    written: float | FileSeries, lake: Reservoir, key: KeyPath, values: Values
) -> tuple[Floats, ...]:
    months = np.arange(12)
    levels = np.full(12, np.nan if isinstance(written, FileSeries) else written)
    if isinstance(written, FileSeries) and (record := values.record(written, key)):
        levels, months = record.values, record.edges[:-1].astype("datetime64[M]").astype(np.int64) % 12
        if record.quantity == "volume":
            with values.findings.at(key):
                levels = replace(written.reading, storage_curve=lake.storage_curve).elevations(levels)
    lowest, highest = lake.storage_curve.x[[0, -1]]
    if (outside := (levels < lowest - 1e-6) | (levels > highest + 1e-6)).any():
        cause = f"{levels[outside][0]:g} m is outside the storage curve of {lake.name}, {lowest:g} to {highest:g} m."
        values.findings.fault(key, cause, "Check its unit and datum.")
    levels = levels.clip(lowest, highest)
    return tuple(np.sort(levels[(months == month) & np.isfinite(levels)]) for month in range(12))


def _start_elevations(
    section: FloodsSection, at: str, scenario: Scenario, findings: Findings
) -> dict[str, tuple[Floats, ...]]:
    key, written = (*_KEY, "start_elevation"), section.start_elevation
    if written is None:
        return {}
    lakes, found = {lake.name: lake for lake in scenario.reservoirs}, {}
    below = first_reservoir(scenario, at)
    for name, own in (
        written if isinstance(written, dict) else {below.name if below else at: written}
    ).items():
        if name in lakes:
            own_key = (*key, name) if isinstance(written, dict) else key
            found[name] = _monthly_levels(own, lakes[name], own_key, Values(scenario.timeline, findings))
        else:
            findings.fault(
                key, f"`{name}` is no reservoir.", f"Give levels by reservoir: {', '.join(lakes)}."
            )
    return found


def build_floods(scenario: Scenario, file: ScenarioFile, findings: Findings) -> FloodSettings | None:
    section = file.floods
    if section is None:
        return FloodSettings() if "floods" in file.model_fields_set else None
    seasons = None if section.seasonality is None else np.array(section.seasonality)
    if seasons is not None and not seasons.any():
        findings.fault((*_KEY, "seasonality"), "No month has a flood.", "Give a month a count or a share.")
    settings = FloodSettings(
        at=_place(section, scenario, findings),
        duration_hours=_duration_hours(section, findings),
        upper_bound=section.upper_bound or np.inf,
        peak_ratio=section.peak_ratio,
        seasonality=seasons,
    )
    if settings.at is None:
        return settings
    starts = {} if findings.faults else _start_elevations(section, settings.at, scenario, findings)
    settings = _with_frequency(replace(settings, start_elevations=starts), file, scenario, findings)
    return _with_shapes(settings, section, scenario, findings)
