"""Storms: a seasonal Poisson process of flood hydrographs, shared between sites."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from opt_model.hydrology.seasons import YEAR, Floats, Integers, by_day, knot_weights
from opt_model.hydrology.separation import FALL_DAYS, RISE_DAYS, RecordedStorms
from opt_model.hydrology.storm_sizes import StormSizes, fit_storm_sizes

SHAPE_CLASSES = 5
LARGEST_WETNESS = 1.0
_FARTHEST = 100.0
"""The distance between sites that share no storms."""


@dataclass(frozen=True)
class SiteStorms:
    rate: Floats
    """Storms a day, at the middle of each month."""
    wetness: float
    """The rate grows by exp(wetness) for each standard deviation that the background is above normal."""
    sizes: StormSizes
    rises: Floats
    """Equally likely rising limbs, as shares of the peak."""
    falls: Floats
    """Likewise the falling limbs."""

    def daily_means(self) -> Floats:
        """The flow that storms are expected to add on each day of the year."""
        peaks = by_day(self.rate) * self.sizes.daily_means()
        shape = [*self.rises.mean(axis=0), 1.0, *self.falls.mean(axis=0)]
        return np.asarray(sum(share * np.roll(peaks, lag) for lag, share in enumerate(shape, -RISE_DAYS)))


@dataclass(frozen=True)
class Condition:
    """The rarest storm that peaks on days `start` to `end` - 1 is one that is exceeded with this probability."""

    start: int
    end: int
    probability: float


@dataclass(frozen=True)
class Storms:
    sites: tuple[SiteStorms, ...]
    positions: Floats
    """A point for each site. The nearer two are, the more storms they share (a Husler-Reiss model)."""

    @cached_property
    def _daily_rates(self) -> Floats:
        return np.array([by_day(site.rate) for site in self.sites])

    def flows(
        self,
        scores: Floats,
        season: Integers,
        streams: Sequence[np.random.Generator],
        condition: Condition | None = None,
    ) -> Floats:
        """Site by day: the flow that storms add to a background with these scores. It takes two streams."""
        wetness = np.array([[site.wetness] for site in self.sites])
        rates = self._daily_rates[:, season] * np.exp(wetness * scores - wetness**2 / 2)
        # Storms are drawn for the region, often enough that each site can take its own from among them.
        regional = len(self.sites) * rates.max(axis=0)
        expected = np.concatenate([[0.0], np.cumsum(regional)])
        # A storm is a row of uniform numbers: its time, rank, two limbs, centre, and reach to each site.
        columns = 5 + len(self.sites)
        arrivals, draws = _poisson_rows(streams[0], expected[-1], columns)
        if condition:
            arrivals, draws = _conditioned(arrivals, draws, expected, condition, streams[1])
        days = np.minimum(np.searchsorted(expected, arrivals, side="right") - 1, len(season) - 1)
        with np.errstate(divide="ignore"):
            rarity = np.log(rates[:, days] * self._strengths(draws[:, 4:]) / (regional[days] * draws[:, 1]))
        limbs = (draws[:, 2:4] * SHAPE_CLASSES).astype(np.int64)
        flows = np.empty_like(scores)
        for number, site in enumerate(self.sites):
            hit = rarity[number] > 0
            shapes = np.column_stack(
                [site.rises[limbs[hit, 0]], np.ones(hit.sum()), site.falls[limbs[hit, 1]]]
            )
            hydrographs = site.sizes.at(rarity[number, hit], season[days[hit]])[:, None] * shapes
            when = days[hit, None] + np.arange(shapes.shape[1])
            padded = np.bincount(when.ravel(), hydrographs.ravel(), len(season) + RISE_DAYS + FALL_DAYS)
            flows[number] = padded[RISE_DAYS:-FALL_DAYS]
        return flows

    def _strengths(self, draws: Floats) -> Floats:
        """Site by storm: each has mean 1, which leaves every site with exactly its own storm climate."""
        count = len(self.sites)
        if count == 1:
            return np.ones((1, len(draws)))
        offsets = self.positions[:, None] - self.positions[(draws[:, 0] * count).astype(np.int64)]
        strengths = np.exp((offsets * (ndtri(draws[:, 1:]) - offsets / 2)).sum(axis=2))
        return np.asarray(count * strengths / strengths.sum(axis=0))


def _uniform_rows(stream: np.random.Generator, rows: int, columns: int) -> Floats:
    return np.maximum(stream.random((rows, columns)), 2.0**-54)


def _poisson_rows(stream: np.random.Generator, expected: float, columns: int) -> tuple[Floats, Floats]:
    """Unit-rate arrivals up to `expected`, and their rows. A longer span only adds to the end."""
    draws, arrivals = np.empty((0, columns)), np.zeros(1)
    while arrivals[-1] <= expected:
        draws = np.vstack([draws, _uniform_rows(stream, int(1.2 * expected) + 16, columns)])
        arrivals = np.cumsum(-np.log(draws[:, 0]))
    return arrivals[arrivals < expected], draws[arrivals < expected]


def _conditioned(
    arrivals: Floats, draws: Floats, expected: Floats, condition: Condition, stream: np.random.Generator
) -> tuple[Floats, Floats]:
    """Given a Poisson process's least rank, its other points are the same process above that rank."""
    low, high = expected[condition.start], expected[condition.end]
    with np.errstate(divide="ignore"):
        rank = -np.log1p(-condition.probability) / (high - low)
    kept = (arrivals < low) | (arrivals >= high) | (draws[:, 1] > rank)
    if rank >= 1:
        return arrivals[kept], draws[kept]
    planted = _uniform_rows(stream, 1, draws.shape[1])
    planted[0, 1] = rank
    return np.append(arrivals[kept], low + planted[0, 0] * (high - low)), np.vstack([draws[kept], planted])


def fit_site_storms(
    recorded: RecordedStorms, scores: Floats, season: Integers, tail_shape: float | None
) -> SiteStorms:
    """`scores` are those of the background flow."""
    weights = knot_weights(12)
    days_seen = np.bincount(season[~np.isnan(scores)], minlength=YEAR) @ weights
    rate = weights[season[recorded.days]].sum(axis=0) / days_seen
    # Where the rate is exponential in a standard normal score, its mean at the events is the coefficient.
    wetness = float(np.clip(scores[recorded.days].mean(), -LARGEST_WETNESS, LARGEST_WETNESS))
    sizes = fit_storm_sizes(recorded.sizes, season[recorded.days], tail_shape)
    shapes = recorded.hydrographs / recorded.sizes[:, None]
    rises = _limb_classes(shapes[:, :RISE_DAYS], shapes[:, RISE_DAYS - 1], recorded.sizes)
    falls = _limb_classes(shapes[:, RISE_DAYS + 1 :], shapes[:, RISE_DAYS + 1], recorded.sizes)
    return SiteStorms(rate, wetness, sizes, rises, falls)


def _limb_classes(limbs: Floats, beside_peak: Floats, sizes: Floats) -> Floats:
    """The mean limb of each class, from steepest to gentlest. Large storms count most."""
    order = np.argsort(beside_peak, kind="stable")
    weights = (sizes[order] / sizes.max()) ** 2
    ends = np.concatenate([[0], np.cumsum(weights)]) / weights.sum() * SHAPE_CLASSES
    shares = np.diff(np.clip(ends - np.arange(SHAPE_CLASSES)[:, None], 0, 1), axis=1)
    return np.clip(shares @ limbs[order], 0, 1)


def site_positions(recorded: Sequence[RecordedStorms]) -> Floats:
    """Points whose distances give each pair of sites the share of storms that they had in common."""
    count = len(recorded)
    squared = np.zeros((count, count))
    for first in range(count):
        for second in range(first):
            share = _shared(recorded[first], recorded[second])
            distance = min(2 * float(ndtri(1 - share / 2)), _FARTHEST)
            squared[first, second] = squared[second, first] = distance**2
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ squared @ centring / 2)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)))


def _shared(first: RecordedStorms, second: RecordedStorms) -> float:
    """The share of two sites' storms that peak within a day of each other."""
    both_known = ~np.isnan(first.background + second.background)
    ours, theirs = (storms.days[both_known[storms.days]] for storms in (first, second))
    together = np.isin(ours, [theirs - 1, theirs, theirs + 1]).sum()
    return float(np.clip(together / max(min(len(ours), len(theirs)), 1), 0.01, 1))
