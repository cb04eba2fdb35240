"""95 % limits for sums of weighted trials. Members are independent; the trials within one are not."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from opt_model.aliases import Floats
from opt_model.analyses.study.intervals import TAIL, Z_LIMIT, Interval, annual_probability, mean_interval

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Estimate:
    """A value with its 95 % sampling interval."""

    estimate: float
    low: float
    high: float

    @property
    def relative_error(self) -> float | None:
        """Half the interval's width over the estimate. None if that is zero."""
        return (self.high - self.low) / 2 / self.estimate if self.estimate else None

    def times(self, factor: float) -> "Estimate":
        return Estimate(self.estimate * factor, self.low * factor, self.high * factor)


def _known(interval: Interval) -> Estimate:
    estimate, low, high = interval.estimate, interval.low, interval.high
    if estimate is None or low is None or high is None:
        raise ValueError("An interval needs a complete year and two members.")
    return Estimate(float(estimate), float(low), float(high))


def counted_interval(events: NDArray[np.bool_], inflow_years: NDArray[np.integer]) -> Estimate:
    """The share of unweighted years with an event, as in a study."""
    return _known(annual_probability(events, inflow_years))


def variance_of_mean(values: Floats) -> float:
    """Widened by Student's t, so that normal limits from it allow for a small sample."""
    count = len(values)
    if count < 2 or np.ptp(values) <= 1e-12 * np.abs(values).max():
        return 0.0
    return float(values.var(ddof=1) / count * (special.stdtrit(max(count - 1, 2), 1 - TAIL) / Z_LIMIT) ** 2)


def _limit(share: float, variance: float, unseen_weight: float, outcome: int) -> float:
    """A quantile of the beta law that the share has if one more sample of that weight had this outcome."""
    mean = (share + outcome * unseen_weight) / (1 + unseen_weight)
    spread = (
        (variance + unseen_weight**2 * abs(outcome - mean)) / (1 + unseen_weight) / (1 + 2 * unseen_weight)
    )
    if spread <= (_ROUNDING * mean) ** 2 or share == outcome:
        return share
    size = mean * (1 - mean) / spread - 1
    if size <= 0:
        return float(outcome)
    return float(special.betaincinv(mean * size, (1 - mean) * size, 1 - TAIL if outcome else TAIL))


def share_interval(share: float, variance: float, unseen_weight: float) -> Estimate:
    """Skewed, as sums of a few weighted events are. For equal weights it is near Clopper and Pearson's."""
    share = 1.0 if share > 1 - _ROUNDING else max(share, 0.0)
    high = _limit(share, variance, unseen_weight, 1)
    # One more year without the event lowers a small share by next to nothing.
    low = _limit(share, variance, unseen_weight * (share > 0.5), 0) if share else 0.0
    return Estimate(share, min(low, share), max(high, share))


def members_interval(totals: Floats, least_weight: float = 0.0) -> Estimate:
    """Of members' own estimates. The next member might hold as much again as the largest, or `least_weight`."""
    variance = variance_of_mean(totals)
    largest = float(totals.max() - totals.mean()) if variance else 0.0
    return share_interval(float(totals.mean()), variance, max(largest, least_weight) / len(totals))


def difference_interval(differences: Floats, *, shared_years: bool) -> Estimate:
    """The mean over members of sums over years. With `shared_years`, the years are a sample of their own."""
    found = _known(mean_interval(differences.sum(axis=1)))
    if not shared_years or differences.shape[1] < 2:
        return found
    mean, by_year = found.estimate, _known(mean_interval(differences.mean(axis=0) * differences.shape[1]))
    below, above = np.hypot([mean - found.low, found.high - mean], [mean - by_year.low, by_year.high - mean])
    return Estimate(mean, mean - float(below), mean + float(above))
