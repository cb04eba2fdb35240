"""95 % intervals for what a study measures."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from opt_model.aliases import Floats

TAIL = 0.025
Z_LIMIT = float(special.ndtri(1 - TAIL))
_BEYOND_CHANCE = float(special.ndtri(0.95))
_LEAST_FREEDOM = 3
"""Two or three members cannot measure their own spread, and Student's t would say nothing at all."""


@dataclass(frozen=True)
class Interval:
    """An estimate and its limits. Each is None where the sample is too small to give it."""

    estimate: float | None
    low: float | None
    high: float | None


UNKNOWN = Interval(estimate=None, low=None, high=None)


def _numbered_as_met(labels: NDArray[np.integer]) -> NDArray[np.intp]:
    _, first, inverse = np.unique(labels.ravel(), return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse]


def _persistence(by_year: Floats) -> float:
    """The share by which runs of like years add to the variance, where they are more than chance."""
    squares = float(np.sum(by_year**2))
    correlation = min(float(np.sum(by_year[1:] * by_year[:-1])) / squares, 0.95) if squares else 0.0
    return (
        2 * correlation / (1 - correlation) if correlation > _BEYOND_CHANCE / np.sqrt(len(by_year)) else 0.0
    )


def _variance(events: NDArray[np.bool_], inflow_years: NDArray[np.intp]) -> float:
    """Of the share, with years that have an inflow or a member in common taken as alike."""
    members, share = len(events), float(events.mean())
    by_year = np.bincount(inflow_years, weights=events.ravel() - share) / events.size
    floods = float(np.sum(by_year**2))
    runs = floods * _persistence(by_year)
    histories = 0.0
    if members > 1:
        # The members' spread, beyond what unrelated years would give it, which `floods` holds already.
        spread = float(events.mean(axis=1).var(ddof=1)) / members
        widening = float(special.stdtrit(max(members - 1, _LEAST_FREEDOM), 1 - TAIL) / Z_LIMIT) ** 2
        histories = max(spread - share * (1 - share) / events.size, 0.0) * widening
    # Where no inflow is shared, the members' spread has the runs in it.
    return floods + (max(runs, histories) if len(by_year) == events.size else runs + histories)


def _limit(share: float, variance: float, years: float, unseen: int) -> float:
    """The limit if one more year than those seen had gone the way of `unseen`, 0 or 1.

    This is the beta distribution with the mean and variance of a randomly weighted mean of those years.
    For years that are each all or nothing it is Clopper and Pearson's limit exactly.
    """
    if share == unseen:
        return share
    mean = (years * share + unseen) / (years + 1)
    scatter = min(years * variance, share * (1 - share))
    spread = (years * (scatter + (share - mean) ** 2) + (unseen - mean) ** 2) / (years + 1) / (years + 2)
    size = mean * (1 - mean) / spread - 1
    return float(special.betaincinv(mean * size, (1 - mean) * size, 1 - TAIL if unseen else TAIL))


def annual_probability(events: NDArray[np.bool_], inflow_years: NDArray[np.integer]) -> Interval:
    """The share of years with an event. Both are by member and year; equal labels mark the same inflow."""
    if not events.size:
        return UNKNOWN
    numbers = _numbered_as_met(inflow_years)
    share, distinct = float(events.mean()), int(numbers.max()) + 1
    if share in (0, 1):
        one_sided = (2 * TAIL) ** (1 / distinct)
        return Interval(estimate=share, low=share * one_sided, high=1.0 if share else 1 - one_sided)
    variance = _variance(events, numbers)
    years = max(min(distinct, share * (1 - share) / variance), 1.0) if variance else distinct
    low, high = (_limit(share, variance, years, unseen) for unseen in (0, 1))
    return Interval(estimate=share, low=min(low, share), high=max(high, share))


def bounded_probability(
    events: NDArray[np.bool_], inflow_years: NDArray[np.integer], is_unknown: NDArray[np.bool_]
) -> Interval:
    """The same, where some members have no result. Only `low` takes their years as free of events."""
    worst = annual_probability(events | is_unknown[:, None], inflow_years)
    if not is_unknown.any() or not events.size:
        return worst
    best = annual_probability(events & ~is_unknown[:, None], inflow_years)
    lows, highs = [best.low or 0.0, worst.low or 0.0], [best.high or 0.0, worst.high or 0.0]
    return Interval(estimate=worst.estimate, low=min(lows), high=max(highs))


def mean_interval(values: Floats) -> Interval:
    """The mean of independent values. Student's interval is widened on the side of their skew."""
    count, mean = len(values), float(values.mean())
    if count < 2:
        return Interval(estimate=mean, low=None, high=None)
    deviation = float(values.std(ddof=1))
    if not deviation:
        return Interval(estimate=mean, low=mean, high=mean)
    t, skew = float(special.stdtrit(count - 1, 1 - TAIL)), float(np.mean(((values - mean) / deviation) ** 3))
    # The first term of the Cornish-Fisher expansion of Student's statistic, doubled: a sample understates skew.
    shift = skew * (2 * t**2 + 1) / (3 * np.sqrt(count))
    error = deviation / np.sqrt(count)
    return Interval(
        estimate=mean, low=mean - (t - min(shift, 0)) * error, high=mean + (t + max(shift, 0)) * error
    )
