"""Storms: a seasonal Poisson process of flood hydrographs, shared between sites."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtri

from opt_model.aliases import Floats, Integers
from opt_model.hydrology.seasons import YEAR, by_day
from opt_model.hydrology.separation import FALL_DAYS, RISE_DAYS
from opt_model.hydrology.storm_sizes import StormSizes
from opt_model.jit.compiled import compiled

SHAPE_CLASSES = 5
SPELL_DAYS = 180.0
"""How long a stormy or a calm spell lasts: the time in which its autocorrelation falls to 1/e."""


@dataclass(frozen=True)
class Limb:
    """The rise or the fall of a storm, as shares of its peak."""

    classes: Floats
    """Class by day. The classes are equally likely."""
    sharpening: float
    """Rarer storms are sharper: the shares are raised to the power exp(sharpening x rarity)."""

    def at(self, classes: Integers, rarity: Floats) -> Floats:
        return np.asarray(self.classes[classes] ** np.exp(self.sharpening * rarity)[:, None])


@dataclass(frozen=True)
class SiteStorms:
    rate: Floats
    """Storms a day, at the middle of each month."""
    wetness: float
    """The rate grows by exp(wetness) for each standard deviation that the background is above normal."""
    spells: float
    """The standard deviation of the logarithm of the rate, from stormy and calm spells."""
    sizes: StormSizes
    rise: Limb
    fall: Limb

    def redrawn(self, stream: np.random.Generator) -> Self:
        """With another rate and other sizes that the record allows."""
        sizes = self.sizes.redrawn(stream)
        return replace(
            self, rate=self.rate * stream.gamma(sizes.storms_seen) / sizes.storms_seen, sizes=sizes
        )

    def shapes(self, classes: Integers, rarity: Floats) -> Floats:
        """Storm by day, given the classes of its two limbs. Storms beyond the record grow no sharper."""
        rarity = np.minimum(rarity, np.log(self.sizes.storms_seen))
        limbs = self.rise.at(classes[:, 0], rarity), self.fall.at(classes[:, 1], rarity)
        return np.column_stack([limbs[0], np.ones(len(rarity)), limbs[1]])

    def daily_means(self) -> Floats:
        """The flow that storms would add on each day of the year, on average, if none overlapped."""
        rarity = np.arange(0.05, 60, 0.1)
        shapes = np.mean(
            [self.shapes(np.full((len(rarity), 2), row), rarity) for row in range(SHAPE_CLASSES)], axis=0
        )
        sizes = self.sizes.at(rarity, np.arange(YEAR)[:, None])
        by_lag = by_day(self.rate)[:, None] * (sizes * np.exp(-rarity) / np.exp(-rarity).sum()) @ shapes
        return np.asarray(sum(np.roll(flows, lag) for lag, flows in enumerate(by_lag.T, -RISE_DAYS)))


@dataclass(frozen=True)
class Condition:
    """The rarest storm that peaks on days `start` to `end` - 1 is one that is exceeded with this probability."""

    start: int
    end: int
    probability: float


@dataclass(frozen=True)
class Hydrographs:
    """The storms drawn for one site."""

    peak_days: Integers
    flows: Floats
    """Storm by day, from `RISE_DAYS` before its peak."""

    def combined(self, days: int, overlap: np.ufunc = np.maximum) -> Floats:
        """Where storms overlap the larger flow counts, since a recorded storm's size includes its neighbours."""
        padded = np.zeros(RISE_DAYS + days + FALL_DAYS)
        overlap.at(
            padded, (self.peak_days[:, None] + np.arange(self.flows.shape[1])).ravel(), self.flows.ravel()
        )
        return padded[RISE_DAYS:-FALL_DAYS]


@dataclass(frozen=True)
class Storms:
    sites: tuple[SiteStorms, ...]
    positions: Floats
    """A point for each site. The nearer two are, the more storms they share (a Husler-Reiss model)."""

    @cached_property
    def _daily_rates(self) -> Floats:
        return np.array([by_day(site.rate) for site in self.sites])

    def draw(
        self,
        scores: Floats,
        season: Integers,
        stream_for: Callable[[str], np.random.Generator],
        condition: Condition | None = None,
    ) -> list[Hydrographs]:
        """Each site's storms, on a background with these scores."""
        rates = self._rates(scores, season, stream_for)
        # Storms are drawn for the region, often enough that each site can take its own from among them.
        regional = len(self.sites) * rates.max(axis=0)
        expected = np.concatenate([[0.0], np.cumsum(regional)])
        # A storm is a row of uniform numbers: its time, rank, two limbs, centre, and reach to each site.
        arrivals, draws = _poisson_rows(stream_for("storms"), expected[-1], 5 + len(self.sites))
        if condition:
            arrivals, draws = _conditioned(arrivals, draws, expected, condition, stream_for("largest storm"))
        days = np.minimum(np.searchsorted(expected, arrivals, side="right") - 1, len(season) - 1)
        with np.errstate(divide="ignore"):
            rarities = np.log(rates[:, days] * self._strengths(draws[:, 4:]) / (regional[days] * draws[:, 1]))
        limbs = (draws[:, 2:4] * SHAPE_CLASSES).astype(np.int64)
        storms = []
        for site, rarity in zip(self.sites, rarities, strict=True):
            hit = rarity > 0
            shapes = site.shapes(limbs[hit], rarity[hit])
            storms.append(
                Hydrographs(days[hit], site.sizes.at(rarity[hit], season[days[hit]])[:, None] * shapes)
            )
        return storms

    def _rates(
        self, scores: Floats, season: Integers, stream_for: Callable[[str], np.random.Generator]
    ) -> Floats:
        """Site by day. Wetness and spells move storms about, and leave the mean rate as it is."""
        wetness, spells = np.array([(site.wetness, site.spells) for site in self.sites]).T[:, :, None]
        exponent = wetness * scores - (wetness**2 + spells**2) / 2
        if spells.any():
            storminess = stream_for("stormy spells").standard_normal(len(season))
            _persist(storminess, np.exp(-1 / SPELL_DAYS))
            exponent += spells * storminess
        return np.asarray(self._daily_rates[:, season] * np.exp(exponent))

    def _strengths(self, draws: Floats) -> Floats:
        """Site by storm: each has mean 1, which leaves every site with exactly its own storm climate."""
        count = len(self.sites)
        if count == 1:
            return np.ones((1, len(draws)))
        offsets = self.positions[:, None] - self.positions[(draws[:, 0] * count).astype(np.int64)]
        strengths = np.exp((offsets * (ndtri(draws[:, 1:]) - offsets / 2)).sum(axis=2))
        return np.asarray(count * strengths / strengths.sum(axis=0))


@compiled
def _persist(normals: Floats, correlation: float) -> None:
    """Turn independent standard normals into a stationary AR(1) series, in place."""
    fresh = np.sqrt(1 - correlation**2)
    for day in range(1, len(normals)):
        normals[day] = correlation * normals[day - 1] + fresh * normals[day]


def _uniform_rows(stream: np.random.Generator, rows: int, columns: int) -> Floats:
    return np.maximum(stream.random((rows, columns)), 2.0**-54)


def _poisson_rows(stream: np.random.Generator, expected: float, columns: int) -> tuple[Floats, Floats]:
    """Unit-rate arrivals up to `expected`, and their rows. A longer span only adds to the end."""
    draws, arrivals = np.empty((0, columns)), np.zeros(1)
    while not len(draws) or arrivals[-1] < expected:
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
