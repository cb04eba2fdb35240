"""The seasonal transformation between flows and standard normal scores."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from opt_model.aliases import Floats, Integers
from opt_model.hydrology.seasons import YEAR, by_day, knot_weights, monthly_means
from opt_model.jit.compiled import compiled

KNOTS = 24
_LOWEST_SCORE, _SCORE_STEP = -4.0, 0.25
SCORES = np.arange(_LOWEST_SCORE, 6.01, _SCORE_STEP)
_LARGEST_ADJUSTMENT = 3.0


@dataclass(frozen=True)
class SeasonalQuantiles:
    flows: Floats
    """Half month by score: the flow at each of `SCORES`."""
    dry_share: Floats
    """For each half month, the share of days without flow."""

    @cached_property
    def _daily(self) -> tuple[Floats, Floats]:
        return by_day(self.flows), ndtri(np.clip(by_day(self.dry_share), 0, 1))

    def flows_at(self, scores: Floats, season: Integers) -> Floats:
        flows = np.empty(len(scores))
        _look_up(*self._daily, scores, season, flows)
        return flows

    def daily_means(self) -> Floats:
        """The expected flow on each day of the year."""
        scores = np.linspace(-6, 7, 261)
        weights = np.exp(-(scores**2) / 2)
        flows = self.flows_at(np.tile(scores, YEAR), np.repeat(np.arange(YEAR), len(scores)))
        return np.asarray(flows.reshape(YEAR, -1) @ weights / weights.sum())

    def with_upper_spread(self, factor: float) -> Self:
        """With the flows above a score of 1 drawn towards it, or away."""
        pivot = self.flows[:, SCORES == 1]
        return replace(self, flows=self.flows + (factor - 1) * np.maximum(self.flows - pivot, 0))

    def with_monthly_means(self, targets: Floats) -> Self:
        """Stretched, smoothly around the year, until each month has its target mean."""
        floor = min(0.0, float(self.flows.min()))
        heights = self.flows - floor
        factors, adjusted = np.ones(12), self
        for _ in range(12):
            means = monthly_means(adjusted.daily_means(), np.arange(YEAR)) - floor
            factors *= np.divide(targets - floor, means, out=np.ones(12), where=means > 0)
            factors = np.clip(factors, 1 / _LARGEST_ADJUSTMENT, _LARGEST_ADJUSTMENT)
            at_knots = np.interp((np.arange(KNOTS) + 0.5) / 2, np.arange(12) + 0.5, factors, period=12)
            adjusted = replace(self, flows=floor + heights * at_knots[:, None])
        return adjusted


@compiled
def _look_up(table: Floats, dry_below: Floats, scores: Floats, season: Integers, flows: Floats) -> None:
    for day in range(len(scores)):
        row = season[day]
        position = max((scores[day] - _LOWEST_SCORE) / _SCORE_STEP, 0.0)
        column = min(int(position), table.shape[1] - 2)
        low, high = table[row, column], table[row, column + 1]
        flows[day] = 0.0 if scores[day] < dry_below[row] else low + (position - column) * (high - low)


def fit_quantiles(
    flows: Floats, season: Integers, *, lognormal_tail: bool
) -> tuple[SeasonalQuantiles, Floats]:
    """The transformation, and the record's scores under it (NaN in gaps).

    Beyond the record the flow goes on in proportion to the score, or its logarithm does.
    """
    known = ~np.isnan(flows)
    can_be_negative = bool(np.nanmin(flows) < 0)
    table, dry_share, scores = [], [], np.where(known, 0.0, np.nan)
    for weights in knot_weights(KNOTS).T:
        days = np.flatnonzero(known & (weights[season] > 0))
        day_weights = weights[season[days]]
        values, which = np.unique(flows[days], return_inverse=True)
        shares = np.bincount(which, day_weights) / day_weights.sum()
        # Each weight is blended with the mean weight, so that a day at the window's edge gets no wild score.
        shares = 0.9 * shares + 0.1 * np.bincount(which) / len(days)
        scores[days] += day_weights * ndtri(np.cumsum(shares) - shares / 2)[which]
        reach = min(2.5, -float(ndtri(2 / day_weights.sum())))
        table.append(_quantiles(values, shares, reach, lognormal_tail, can_be_negative))
        dry_share.append(shares[0] if values[0] == 0 and not can_be_negative else 0.0)
    return SeasonalQuantiles(np.array(table), np.array(dry_share)), _standardised(scores, season)


def _quantiles(values: Floats, shares: Floats, reach: float, lognormal_tail: bool, signed: bool) -> Floats:
    """The flows at `SCORES`: as recorded within `reach` of the median, and extended from there."""
    # Each is a mean over a band of scores, which is steadier than one quantile.
    bands = np.clip(SCORES, -reach, reach)[:, None] + np.linspace(-0.5, 0.5, 9) * _SCORE_STEP
    ranks = np.minimum(np.searchsorted(np.cumsum(shares), ndtr(bands)), len(values) - 1)
    flows = values[ranks].mean(axis=1)
    lowest, low, high, highest = np.interp([SCORES[0], 1 - reach, reach - 1, SCORES[-1]], SCORES, flows)
    above, below = np.maximum(SCORES - reach, 0), np.maximum(-SCORES - reach, 0)
    rise = highest - high
    if lognormal_tail and highest > 0 and rise > 0:
        growth = min(float(np.log(highest / max(high, highest / 10))), 1.0)
        flows = flows + highest * np.expm1(growth * above)
    else:
        flows = flows + rise * above
    if signed:
        return np.asarray(flows - (low - lowest) * below)
    return np.asarray(flows * (lowest / low) ** (below / 2) if low > 0 else flows)


def _standardised(scores: Floats, season: Integers) -> Floats:
    """Ties, such as dry days, leave scores with a mean other than 0 and a spread other than 1."""
    centred = scores - by_day(monthly_means(scores, season))[season]
    spread = np.sqrt(by_day(monthly_means(centred**2, season)))
    return centred / np.maximum(spread, 0.3)[season]
