"""95 % limits for sums of weighted trials. Members are independent; the trials within one are not."""

import numpy as np
from scipy import special

from opt_model.analyses.study.intervals import Interval, mean_interval
from opt_model.physics.curves import Floats

_TAIL = 0.025
_Z = float(special.ndtri(1 - _TAIL))
_ROUNDING = 1e-9


def variance_of_mean(values: Floats) -> float:
    """Widened by Student's t, so that normal limits from it allow for a small sample."""
    count = len(values)
    if count < 2 or np.ptp(values) <= 1e-12 * np.abs(values).max():
        return 0.0
    return float(values.var(ddof=1) / count * (special.stdtrit(max(count - 1, 2), 1 - _TAIL) / _Z) ** 2)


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
    return float(special.betaincinv(mean * size, (1 - mean) * size, 1 - _TAIL if outcome else _TAIL))


def share_interval(share: float, variance: float, unseen_weight: float) -> Interval:
    """Skewed, as sums of a few weighted events are. For equal weights it is near Clopper and Pearson's."""
    share = 1.0 if share > 1 - _ROUNDING else max(share, 0.0)
    high = _limit(share, variance, unseen_weight, 1)
    # One more year without the event lowers a small share by next to nothing.
    low = _limit(share, variance, unseen_weight * (share > 0.5), 0) if share else 0.0
    return Interval(estimate=share, low=min(low, share), high=max(high, share))


def members_interval(totals: Floats, least_weight: float = 0.0) -> Interval:
    """Of members' own estimates. The next member might hold as much again as the largest, or `least_weight`."""
    variance = variance_of_mean(totals)
    largest = float(totals.max() - totals.mean()) if variance else 0.0
    return share_interval(float(totals.mean()), variance, max(largest, least_weight) / len(totals))


def difference_interval(differences: Floats, *, shared_years: bool) -> Interval:
    """The mean over members of sums over years. With `shared_years`, the years are a sample of their own."""
    found = mean_interval(differences.sum(axis=1))
    mean, low, high = found["estimate"], found["low"], found["high"]
    if mean is None or low is None or high is None or not shared_years or differences.shape[1] < 2:
        return found
    by_year = mean_interval(differences.mean(axis=0) * differences.shape[1])
    below, above = mean - (by_year["low"] or 0.0), (by_year["high"] or 0.0) - mean
    return Interval(
        estimate=mean,
        low=mean - float(np.hypot(mean - low, below)),
        high=mean + float(np.hypot(high - mean, above)),
    )
