"""Fits the storm process to the storms that were separated from a record."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from opt_model.aliases import Floats, Integers
from opt_model.durations import DAYS_PER_YEAR
from opt_model.hydrology.seasons import YEAR, by_day, knot_weights
from opt_model.hydrology.separation import RISE_DAYS, RecordedStorms
from opt_model.hydrology.storm_sizes import fit_storm_sizes
from opt_model.hydrology.storms import SHAPE_CLASSES, SPELL_DAYS, Limb, SiteStorms

LARGEST_WETNESS, LARGEST_SPELLS = 1.0, 1.2
_LEAST_SHARED = 0.001


def fit_site_storms(
    recorded: RecordedStorms, scores: Floats, season: Integers, tail_shape: float
) -> SiteStorms:
    """`scores` are those of the background flow."""
    weights = knot_weights(12)
    days_seen = np.bincount(season[~np.isnan(scores)], minlength=YEAR) @ weights
    rate = weights[season[recorded.days]].sum(axis=0) / days_seen
    # Where the rate is exponential in a standard normal score, its mean at the events is the coefficient.
    wetness = float(np.clip(scores[recorded.days].mean(), -LARGEST_WETNESS, LARGEST_WETNESS))
    sizes = fit_storm_sizes(recorded.sizes, season[recorded.days], tail_shape)
    shapes = recorded.hydrographs / recorded.sizes[:, None]
    rise = _fit_limb(shapes[:, :RISE_DAYS], shapes[:, RISE_DAYS - 1], recorded.sizes)
    fall = _fit_limb(shapes[:, RISE_DAYS + 1 :], shapes[:, RISE_DAYS + 1], recorded.sizes)
    return SiteStorms(rate, wetness, _spells(recorded, by_day(rate), season), sizes, rise, fall)


def _spells(recorded: RecordedStorms, rate: Floats, season: Integers) -> float:
    """From how much more the yearly count of large storms varies than a Poisson count would."""
    large = recorded.days[recorded.sizes >= np.quantile(recorded.sizes, 0.7)]
    # Years are cut in the calmest season, so that no flood season is split.
    calmest = int(np.argmin(rate))
    year = np.cumsum(season == calmest)
    exposure = np.bincount(year, rate[season] * ~np.isnan(recorded.background))
    expected = exposure * len(large) / exposure.sum()
    counts = np.bincount(year[large], minlength=len(expected))
    # One standard error is taken off, so that chance alone seldom adds spells.
    extra = (((counts - expected) ** 2).sum() - len(large)) / (expected**2).sum() - np.sqrt(
        2 / (expected**2).sum()
    )
    shares = np.roll(rate, -calmest) / rate.sum()
    correlation = np.exp(-np.abs(np.subtract.outer(np.arange(YEAR), np.arange(YEAR))) / SPELL_DAYS)
    variance = np.log1p(max(extra, 0)) / (shares @ correlation @ shares)
    return min(float(np.sqrt(variance)), LARGEST_SPELLS)


def _fit_limb(limbs: Floats, beside_peak: Floats, sizes: Floats) -> Limb:
    """The mean limb of each class, from steepest to gentlest. Large storms count most."""
    rarity = np.log(len(sizes) / (1 + np.argsort(np.argsort(-sizes, kind="stable"))))
    # No storm fills more than half a class, so that every limb is a blend and none is a piece of the record.
    weights = sizes / sizes.max()
    for _ in range(30):
        weights = np.minimum(weights, weights.sum() / (2 * SHAPE_CLASSES))
    order = np.argsort(beside_peak, kind="stable")
    ends = np.concatenate([[0], np.cumsum(weights[order])]) / weights.sum() * SHAPE_CLASSES
    shares = np.diff(np.clip(ends - np.arange(SHAPE_CLASSES)[:, None], 0, 1), axis=1)

    def limb(sharpening: float) -> Limb:
        as_if_common = np.clip(limbs, 0, 1) ** np.exp(-sharpening * rarity)[:, None]
        return Limb(np.clip(shares @ as_if_common[order], 0, 1), sharpening)

    def misfit(candidate: Limb) -> float:
        expected = np.mean(
            [candidate.at(np.full(len(sizes), row), rarity) for row in range(SHAPE_CLASSES)], axis=0
        )
        return float(weights @ ((expected - limbs) ** 2).sum(axis=1))

    return min((limb(step / 50) for step in range(-10, 16)), key=misfit)


def site_positions(recorded: Sequence[RecordedStorms]) -> Floats:
    """Points whose distances give each pair of sites the share of storms that they had in common."""
    count = len(recorded)
    squared = np.zeros((count, count))
    for first in range(count):
        for second in range(first):
            distance = 2 * float(ndtri(1 - _shared(recorded[first], recorded[second]) / 2))
            squared[first, second] = squared[second, first] = distance**2
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ squared @ centring / 2)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)))


def _shared(first: RecordedStorms, second: RecordedStorms) -> float:
    """The share of two sites' storms that peak within a day of each other, beyond what chance brings together."""
    both_known = ~np.isnan(first.background + second.background)
    ours, theirs = sorted((storms.days[both_known[storms.days]] for storms in (first, second)), key=len)

    def together(shift: int) -> float:
        near = theirs + shift + np.array([[-1], [0], [1]])
        return float(np.isin(ours, near).sum() / max(len(ours), 1))

    chance = float(np.mean([together(round(DAYS_PER_YEAR * years)) for years in (-2, -1, 1, 2)]))
    return float(np.clip((together(0) - chance) / max(1 - chance, 0.5), _LEAST_SHARED, 1))
