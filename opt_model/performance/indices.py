"""Reliability, resilience and vulnerability of a series against a threshold."""

import math
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opt_model.aliases import Floats
from opt_model.performance.checks import finite_series, require, require_one_of

Side = Literal["below", "above"]


@dataclass(frozen=True)
class Indices:
    """How often, how long and how badly a series fails. An index that the series cannot show is None.

    A failure is an unbroken run of failed steps, and a step's deficit is its distance past the threshold.
    Durations are in the unit of the step lengths; cumulative deficits in that unit times the series' own.
    """

    failures: int
    time_reliability: float | None
    """The share of the time without failure."""
    annual_reliability: float | None
    """The share of years without a failed step."""
    volume_reliability: float | None
    """The share of the volume asked for that was delivered."""
    return_period_years: float | None
    """Years for each year with a failure."""
    resilience: float | None
    """The chance that a failed step is followed by a sound one. It depends on the length of a step."""
    mean_duration: float | None
    max_duration: float | None
    mean_peak_deficit: float | None
    """The worst deficit of a failure, averaged over failures: the vulnerability of Hashimoto et al."""
    max_peak_deficit: float | None
    mean_cumulative_deficit: float | None
    """The deficit summed over a failure, averaged over failures."""
    max_cumulative_deficit: float | None
    mean_deficit: float | None
    """The deficit averaged over the time in failure."""
    expected_deficit: float | None
    """The deficit averaged over all the time: the vulnerability of Maier et al., with deficit as severity."""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class Tally:
    """The sums behind the indices. Tallies of separate series add, and give the exact pooled indices."""

    time: float = 0.0
    failed_time: float = 0.0
    failures: int = 0
    recoveries: int = 0
    chances_to_recover: int = 0
    """Failed steps that have a next step."""
    years: int = 0
    failed_years: int = 0
    yearly_recoveries: int = 0
    yearly_chances_to_recover: int = 0
    volume_asked: float = 0.0
    volume_short: float = 0.0
    summed_peak_deficit: float = 0.0
    summed_deficit: float = 0.0
    max_duration: float = 0.0
    max_peak_deficit: float = 0.0
    max_cumulative_deficit: float = 0.0

    def __add__(self, other: "Tally") -> "Tally":
        joined = {}
        for name in (field.name for field in fields(self)):
            pair = getattr(self, name), getattr(other, name)
            joined[name] = max(pair) if name.startswith("max_") else sum(pair)
        return Tally(**joined)

    def to_array(self) -> Floats:
        return np.array([getattr(self, field.name) for field in fields(self)], dtype=float)

    @classmethod
    def from_array(cls, array: ArrayLike) -> "Tally":
        pairs = zip(fields(cls), np.asarray(array).tolist(), strict=True)
        return cls(*(int(value) if field.type is int else value for field, value in pairs))

    @property
    def yearly_recovery(self) -> float | None:
        """The chance that a year with a failure is followed by one without: r of the two-state model."""
        return _ratio(self.yearly_recoveries, self.yearly_chances_to_recover)

    def indices(self) -> Indices:
        failed = self.failures > 0
        return Indices(
            failures=self.failures,
            time_reliability=_ratio(self.time - self.failed_time, self.time),
            annual_reliability=_ratio(self.years - self.failed_years, self.years),
            volume_reliability=_ratio(self.volume_asked - self.volume_short, self.volume_asked),
            return_period_years=_ratio(self.years, self.failed_years),
            resilience=_ratio(self.recoveries, self.chances_to_recover),
            mean_duration=_ratio(self.failed_time, self.failures),
            max_duration=self.max_duration if failed else None,
            mean_peak_deficit=_ratio(self.summed_peak_deficit, self.failures),
            max_peak_deficit=self.max_peak_deficit if failed else None,
            mean_cumulative_deficit=_ratio(self.summed_deficit, self.failures),
            max_cumulative_deficit=self.max_cumulative_deficit if failed else None,
            mean_deficit=_ratio(self.summed_deficit, self.failed_time),
            expected_deficit=_ratio(self.summed_deficit, self.time),
        )


@dataclass(frozen=True, eq=False)
class Failures:
    """Each unbroken run of failed steps. One that the series starts or ends in is cut short there."""

    first_step: NDArray[np.intp]
    duration: Floats
    peak_deficit: Floats
    cumulative_deficit: Floats


def failure_events(
    values: ArrayLike,
    threshold: ArrayLike,
    *,
    fails: Side = "below",
    tolerance: float = 0.0,
    step_lengths: ArrayLike = 1.0,
) -> Failures:
    """The failures of a series, one by one. The arguments are those of `tally_performance`."""
    deficits, _, lengths = _judge(values, threshold, fails, tolerance, step_lengths)
    return _failures(deficits, lengths)


def tally_performance(
    values: ArrayLike,
    threshold: ArrayLike,
    *,
    fails: Side = "below",
    tolerance: float = 0.0,
    step_lengths: ArrayLike = 1.0,
    years: ArrayLike | None = None,
    complete_years: ArrayLike | None = None,
    by_volume: bool = True,
) -> Tally:
    """Judge a series against a threshold, which is a number or a series. `.indices()` gives the indices.

    A step fails when it is on the `fails` side of the threshold by more than `tolerance`.
    `years` gives each step's year, without which there are no yearly indices; where `complete_years` is
    given, only those count. Reliability by volume suits a flow or a power that must be reached: pass
    `by_volume=False` for a level, whose zero is arbitrary.
    """
    deficits, limits, lengths = _judge(values, threshold, fails, tolerance, step_lengths)
    failed = deficits > 0
    events = _failures(deficits, lengths)
    asked = np.maximum(limits, 0) if by_volume and fails == "below" else np.zeros_like(limits)
    chances, recoveries = _recoveries(failed)
    failed_years, follows = _failed_years(failed, years, complete_years)
    yearly_chances, yearly_recoveries = _recoveries(failed_years, follows)
    return Tally(
        time=float(lengths.sum()),
        failed_time=float((lengths * failed).sum()),
        failures=len(events.duration),
        recoveries=recoveries,
        chances_to_recover=chances,
        years=len(failed_years),
        failed_years=int(failed_years.sum()),
        yearly_recoveries=yearly_recoveries,
        yearly_chances_to_recover=yearly_chances,
        volume_asked=float((asked * lengths).sum()),
        volume_short=float((np.minimum(deficits, asked) * lengths).sum()),
        summed_peak_deficit=math.fsum(events.peak_deficit),
        summed_deficit=math.fsum(events.cumulative_deficit),
        max_duration=float(events.duration.max(initial=0)),
        max_peak_deficit=float(events.peak_deficit.max(initial=0)),
        max_cumulative_deficit=float(events.cumulative_deficit.max(initial=0)),
    )


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def _judge(
    values: ArrayLike, threshold: ArrayLike, fails: Side, tolerance: float, step_lengths: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    """The deficit (0 where the step is sound), threshold and length of each step."""
    require_one_of(("below", "above"), fails=fails)
    require(0 <= tolerance < math.inf, "tolerance", tolerance, "a number of 0 or more")
    series = finite_series("values", values)
    limits = finite_series("threshold", threshold, len(series))
    lengths = finite_series("step_lengths", step_lengths, len(series))
    require(lengths.min() > 0, "step_lengths", lengths.min(), "lengths above 0")
    past = limits - series if fails == "below" else series - limits
    return np.where(past > tolerance, past, 0.0), limits, lengths


def _failures(deficits: Floats, lengths: Floats) -> Failures:
    steps = np.flatnonzero(deficits)
    firsts = np.flatnonzero(np.diff(steps, prepend=-2) > 1)
    deficits, lengths = deficits[steps], lengths[steps]
    return Failures(
        first_step=steps[firsts],
        duration=np.add.reduceat(lengths, firsts),
        peak_deficit=np.maximum.reduceat(deficits, firsts),
        cumulative_deficit=np.add.reduceat(deficits * lengths, firsts),
    )


def _recoveries(failed: NDArray[np.bool_], follows: NDArray[np.bool_] | bool = True) -> tuple[int, int]:
    chances = failed[:-1] & follows
    return int(np.count_nonzero(chances)), int(np.count_nonzero(chances & ~failed[1:]))


def _failed_years(
    failed: NDArray[np.bool_], years: ArrayLike | None, complete_years: ArrayLike | None
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Whether each counted year has a failure, and whether the next one counted is the year after it."""
    if years is None:
        return failed[:0], failed[:0]
    labels = finite_series("years", years, len(failed))
    changes = np.diff(labels, prepend=-np.inf)
    require(changes.min() >= 0, "years", "A year that goes back", "the steps in the order of time")
    firsts = np.flatnonzero(changes)
    labels, by_year = labels[firsts], np.logical_or.reduceat(failed, firsts)
    if complete_years is not None:
        counted = np.isin(labels, complete_years)
        labels, by_year = labels[counted], by_year[counted]
    return by_year, np.diff(labels) == 1
