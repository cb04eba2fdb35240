"""A record's largest floods, and the largest of each year, as means over a duration."""

import calendar
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from opt_model.aliases import Flags, Floats, Integers
from opt_model.durations import DAYS_PER_YEAR
from opt_model.errors import Fault, InputError
from opt_model.hydrology.floods.annual import AnnualFloods
from opt_model.readers.record import Record

HOUR = np.timedelta64(3600, "s")
LONGEST_HOURS = 183 * 24.0
_OCTOBER = 9
_APART_HOURS = 7 * 24.0
"""Floods that are closer than this are one flood."""
_LEAST_SHARE_OF_SEASON = 0.9


def duration_text(hours: float) -> str:
    """As in "the 2-day flood"."""
    if not hours:
        return "peak"
    return f"{hours:g}-hour" if hours % 24 else f"{hours / 24:g}-day"


def step_hours(record: Record) -> float:
    return float(np.median(np.diff(record.edges)[np.isfinite(record.values)] / HOUR))


def running_total(hours: Floats, flows: Floats) -> Floats:
    return np.append(0.0, np.cumsum(flows * np.diff(hours)))


def moving_means(hours: Floats, flows: Floats, duration: float) -> tuple[Floats, Floats]:
    """The start and the mean of each span that starts or ends at an edge. The largest of all is among them."""
    starts = np.union1d(hours, hours - duration)
    starts = starts[(starts >= hours[0]) & (starts <= max(hours[-1] - duration, hours[0]))]
    totals = running_total(hours, flows)
    return starts, (np.interp(starts + duration, hours, totals) - np.interp(starts, hours, totals)) / duration


class Season(NamedTuple):
    first: int
    """Its first month, from 0."""
    months: int

    def __str__(self) -> str:
        first, last = (calendar.month_name[n % 12 + 1] for n in (self.first, self.first + self.months - 1))
        return f"{first} to {last}"

    @property
    def rest(self) -> "Season":
        return Season((self.first + self.months) % 12, 12 - self.months)

    def holds(self, months: Integers) -> Flags:
        return (months - self.first) % 12 < self.months


@dataclass(frozen=True, eq=False)
class RecordedFloods:
    record: Record
    duration_hours: float
    season: Season | None = None
    """Only its floods count."""

    def __post_init__(self) -> None:
        source = self.record.source
        if not (self.record.values > 0).any():
            raise InputError(Fault("The record holds no flow above zero.", "Use another.", source))
        if self.duration_hours <= 0:
            raise InputError(Fault("A series of means shows no peak.", "Give a duration.", place="duration"))
        if (step := step_hours(self.record)) > self.duration_hours * 1.001:
            cause = f"{duration_text(step)} means do not show {duration_text(self.duration_hours)} floods."
            raise InputError(
                Fault(cause, "Use a longer duration, or a finer record.", source, place="duration")
            )
        if self.duration_hours > LONGEST_HOURS:
            raise InputError(Fault("A flood lasts half a year at most.", "Shorten it.", place="duration"))

    @cached_property
    def hours(self) -> Floats:
        """The record's edges, from its start."""
        return np.asarray((self.record.edges - self.record.edges[0]) / HOUR)

    @cached_property
    def _all_spans(self) -> tuple[Floats, Floats]:
        # A gap counts as no flow, so a mean across one is a lower bound.
        return moving_means(self.hours, np.nan_to_num(self.record.values), self.duration_hours)

    @cached_property
    def _spans(self) -> tuple[Floats, Floats]:
        starts, means = self._all_spans
        if self.season is None:
            return starts, means
        return starts, means * self.season.holds(self.months_at(starts + self.duration_hours / 2))

    @cached_property
    def _missing(self) -> Floats:
        return running_total(self.hours, np.isnan(self.record.values).astype(float))

    def missing_hours(self, starts: Floats, ends: Floats) -> Floats:
        inside = np.interp(ends, self.hours, self._missing) - np.interp(starts, self.hours, self._missing)
        return np.asarray(
            inside + (ends - starts) - (np.clip(ends, 0, self.hours[-1]) - np.clip(starts, 0, self.hours[-1]))
        )

    def months_at(self, hours: Floats) -> Integers:
        """Counted from January 1970."""
        moments = self.record.edges[0] + (hours * 3600).astype("timedelta64[s]")
        return np.asarray(moments.astype("datetime64[M]").astype(np.int64))

    @cached_property
    def record_years(self) -> float:
        return float((self.hours[-1] - self._missing[-1]) / (24 * DAYS_PER_YEAR))

    @cached_property
    def largest(self) -> Floats:
        """The starting hours of separate floods, from the largest down: about one for each year."""
        starts, means = self._spans
        left, found = means.copy(), list[float]()
        reach = max(2 * self.duration_hours, self.duration_hours + _APART_HOURS)
        while len(found) < max(self.record_years, 5) and left.max() > 0:
            top = int(left.argmax())
            near = slice(starts.searchsorted(starts[top] - reach), starts.searchsorted(starts[top] + reach))
            # The shoulder of a long flood is no flood of its own.
            if means[top] >= self._all_spans[1][near].max():
                found.append(starts[top])
            left[near] = -np.inf
        return np.array(found)

    def peak_hours(self, starts: Floats) -> Floats:
        """The middle of the highest step in the span from each start."""
        firsts = self.hours.searchsorted(starts, side="right") - 1
        stops = self.hours.searchsorted(starts + self.duration_hours).clip(firsts + 1, len(self.hours) - 1)
        flows = np.nan_to_num(self.record.values)
        tops = np.array([a + flows[a:b].argmax() for a, b in zip(firsts, stops, strict=True)], dtype=int)
        return np.asarray((self.hours[tops] + self.hours[tops + 1]) / 2)

    def month_shares(self, count: int | None = None) -> Floats:
        """The share of the largest floods that peak in each month."""
        months = self.months_at(self.peak_hours(self.largest[:count])) % 12
        return np.bincount(months, minlength=12) / max(len(months), 1)

    def calm_month(self) -> int:
        """October, where the water year starts, unless that would cut a flood season in two."""
        shares = self.month_shares()
        beside = shares + np.roll(shares, 1)
        if beside[_OCTOBER] <= 0.25:
            return _OCTOBER
        return int(np.argmin(beside + (np.roll(beside, 1) + np.roll(beside, -1)) / 4))

    def annual(self, first_month: int) -> tuple[AnnualFloods, list[int]]:
        """Each year's largest flood, and the years left out for their gaps. A year is named for its end.

        A year counts if nine tenths of its flood season were recorded. Gauges fail in floods, so a flood that
        touches a gap is a lower bound, and so is a great flood in a year that does not count.
        """
        starts, means = self._spans
        year_of = (self.months_at(starts + self.duration_hours / 2) - first_month) // 12
        numbers, firsts = np.unique(year_of, return_index=True)
        tops = np.array(
            [a + part.argmax() for a, part in zip(firsts, np.split(means, firsts[1:]), strict=True)]
        )
        months = (12 * numbers[:, None] + first_month + np.arange(13)).astype("datetime64[M]")
        edges = (months.astype("datetime64[s]") - self.record.edges[0]) / HOUR
        missing = self.missing_hours(edges[:, :-1], edges[:, 1:]) / np.diff(edges)
        season = np.roll(0.9 * self.month_shares() + 0.1 / 12, -first_month)
        counts = 1 - missing @ season >= _LEAST_SHARE_OF_SEASON
        flows, begins = np.maximum(means[tops], 0.0), starts[tops]
        is_cut = self.missing_hours(begins - 1e-3, begins + self.duration_hours + 1e-3) > 1e-4
        kept = counts | (flows > (np.quantile(flows[counts], 0.9) if counts.any() else np.inf))
        high = np.where((is_cut & (flows > 0)) | ~counts, np.inf, flows)
        years = numbers + 1970 + (first_month > 0)
        peak_months = self.months_at(self.peak_hours(begins)) % 12
        floods = AnnualFloods.of(years[kept], flows[kept], high[kept], peak_months[kept])
        return floods, years[~kept & (missing.mean(axis=1) < 1)].tolist()
