"""Daily flows at several sites, to and from series with other steps."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from opt_model.aliases import Floats, Integers
from opt_model.durations import SECONDS_PER_DAY
from opt_model.errors import Fault, InputError
from opt_model.hydrology.seasons import days_of_year
from opt_model.readers.record import Record

_LEAST_SHARE_OF_DAY = 0.9
LEAST_DAYS_OF_YEAR = 330


@dataclass(frozen=True)
class DailyFlows:
    sites: tuple[str, ...]
    first_day: np.datetime64
    values: Floats
    """Site by day, in m3/s. NaN in gaps."""

    @classmethod
    def of(cls, records: Mapping[str, "Record | pd.Series[float]"]) -> Self:
        """The records' daily means, side by side over the span of them all."""
        parts = []
        faults: list[Fault] = []
        for site, record in records.items():
            try:
                parts.append(_daily_means(site, _as_record(site, record)))
            except InputError as error:
                faults += error.faults
        if faults or not parts:
            raise InputError(faults or Fault("There is no record to fit.", "Give at least one."))
        first = min(start for start, _ in parts)
        values = np.full((len(parts), max(start + len(flows) for start, flows in parts) - first), np.nan)
        for row, (start, flows) in zip(values, parts, strict=True):
            row[start - first : start - first + len(flows)] = flows
        return cls(tuple(records), np.datetime64(first, "D"), values)

    @cached_property
    def season(self) -> Integers:
        return days_of_year(self.first_day, self.values.shape[1])

    @cached_property
    def year_spans(self) -> list[slice]:
        """The calendar years, the first and last of which may be cut short."""
        starts = np.union1d(np.flatnonzero(self.season == 0), [0, len(self.season)])
        return [slice(start, end) for start, end in pairwise(starts)]

    def full_years(self, site: int) -> list[slice]:
        """The calendar years with few enough days missing to give an annual maximum."""
        known = ~np.isnan(self.values[site])
        return [year for year in self.year_spans if known[year].sum() >= LEAST_DAYS_OF_YEAR]

    def median_annual_flood(self, site: int) -> float:
        """Without a full year, the largest flow stands in."""
        flows = self.values[site]
        return float(np.median([np.nanmax(flows[year]) for year in self.full_years(site) or [slice(None)]]))


def _as_record(site: str, series: "Record | pd.Series[float]") -> Record:
    if isinstance(series, Record):
        return series
    index = series.index
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2 or index.hasnans or index.has_duplicates:
        cause = "A series of flows must be indexed by two or more distinct times."
        raise InputError(Fault(cause, "Give it a DatetimeIndex without repeats.", place=site))
    series = series.sort_index()
    times = pd.DatetimeIndex(series.index).tz_localize(None).to_numpy().astype("datetime64[s]")
    step = np.median(np.diff(times))
    # A row holds for one step; whatever lies between that and the next row is a gap.
    edges = np.union1d(times, times + step)
    values = np.full(len(edges) - 1, np.nan)
    values[np.searchsorted(edges, times)] = series.to_numpy(dtype=float, na_value=np.nan)
    return Record(edges, values)


def _daily_means(site: str, record: Record) -> tuple[int, Floats]:
    seconds = record.edges.astype("datetime64[s]").astype(np.int64)
    lengths = np.diff(seconds)
    known = np.isfinite(record.values)
    if not known.any():
        raise InputError(Fault("The record holds no flows.", "Use another.", record.source, place=site))
    step = float(np.median(lengths[known]))
    if step > 1.2 * SECONDS_PER_DAY:
        cause = f"The record has a value every {step / SECONDS_PER_DAY:.3g} days, and the generators need daily flows."
        remedy = "Use a daily or finer record, or bring your own members with synthetic_inflows.ensemble."
        raise InputError(Fault(cause, remedy, record.source, place=site))
    if not (lengths % SECONDS_PER_DAY).any():
        # Days that begin at, say, 09:00 are moved to the nearest midnight: averaging would blunt their peaks.
        seconds = (seconds + SECONDS_PER_DAY // 2 - 1) // SECONDS_PER_DAY * SECONDS_PER_DAY
    first = int(seconds[0] // SECONDS_PER_DAY)
    cuts = np.union1d(seconds, np.arange(first + 1, -(-seconds[-1] // SECONDS_PER_DAY)) * SECONDS_PER_DAY)
    row = np.searchsorted(seconds, cuts[:-1], side="right") - 1
    day = cuts[:-1] // SECONDS_PER_DAY - first
    shares = np.diff(cuts) / SECONDS_PER_DAY * known[row]
    covered = np.bincount(day, shares)
    totals = np.bincount(day, shares * np.where(known, record.values, 0)[row])
    return first, totals / np.where(covered >= _LEAST_SHARE_OF_DAY, covered, np.nan)


def days_covering(edges: NDArray[np.datetime64]) -> tuple[np.datetime64, int]:
    """The first day, and the number of days, that the steps between `edges` touch."""
    start, end = edges[[0, -1]].astype("datetime64[s]").astype(np.int64)
    return np.datetime64(int(start // SECONDS_PER_DAY), "D"), int(
        -(-end // SECONDS_PER_DAY) - start // SECONDS_PER_DAY
    )


def step_flows(daily: Floats, edges: NDArray[np.datetime64]) -> Floats:
    """Site by step: the means between `edges` of daily flows over `days_covering(edges)`."""
    seconds = edges.astype("datetime64[s]").astype(np.int64)
    seconds = seconds - seconds[0] // SECONDS_PER_DAY * SECONDS_PER_DAY
    midnights = np.arange(daily.shape[1] + 1) * SECONDS_PER_DAY
    if np.array_equal(seconds, midnights):
        return daily
    cuts = np.union1d(seconds, midnights[1:-1])
    step = np.searchsorted(seconds, cuts[:-1], side="right") - 1
    shares = np.diff(cuts) / np.diff(seconds)[step]
    return np.array([np.bincount(step, flows[cuts[:-1] // SECONDS_PER_DAY] * shares) for flows in daily])
