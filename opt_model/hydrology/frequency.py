"""Flood frequency: the generator's own, far beyond the record, and the usual curves to set beside it."""

from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from opt_model.aliases import Floats
from opt_model.hydrology.floods.gev import fit_gev
from opt_model.hydrology.floods.pearson import frequency_factor, sample_moments
from opt_model.hydrology.generator import InflowGenerator, LargestStorm
from opt_model.hydrology.seasons import YEAR, by_day
from opt_model.hydrology.storms import SiteStorms

_STRATA = np.array([0, *10.0 ** np.arange(-8, 0.1, 0.5)])
_REDRAWS = 200


def gev_floods(maxima: Floats, probabilities: Floats) -> Floats:
    """The floods exceeded with these yearly probabilities, by a GEV distribution fitted by L-moments."""
    return fit_gev(maxima).flow(probabilities)


def log_pearson_floods(maxima: Floats, probabilities: Floats) -> Floats:
    """Likewise by log-Pearson III, with the station's own skew. NaN if a year had no flow."""
    if maxima.min() <= 0 or maxima.min() == maxima.max():
        return np.full(len(probabilities), np.nan)
    mean, sd, skew = sample_moments(np.log(maxima))
    return np.asarray(np.exp(mean + sd * frequency_factor(probabilities, skew)))


def _exceeded(values: Floats, weights: Floats, probabilities: Floats) -> Floats:
    order = np.argsort(-values)
    beyond = np.cumsum(weights[order]) - weights[order] / 2
    return np.interp(np.log(probabilities), np.log(beyond), values[order])


def storm_floods(
    generator: InflowGenerator, probabilities: Floats, seed: int, per_stratum: int = 200
) -> Floats:
    """Site by probability: the 1-day annual maxima, from years stratified by their rarest storm."""
    first, end = np.datetime64("2001-01-01"), np.datetime64("2002-01-01")
    shares = (np.arange(per_stratum) + 0.5) / per_stratum
    drawn = np.concatenate([low + shares * (high - low) for low, high in pairwise(np.minimum(_STRATA, 1))])
    maxima = np.array(
        [
            generator.daily_flows(
                first, YEAR, seed=seed, member=-year, largest_storm=LargestStorm(first, end, chance)
            ).max(axis=1)
            for year, chance in enumerate(drawn, 1)
        ]
    )
    weights = np.repeat(np.diff(_STRATA), per_stratum) / per_stratum
    return np.array([_exceeded(site, weights, probabilities) for site in maxima.T])


def largest_storm_sizes(storms: SiteStorms, probabilities: Floats) -> Floats:
    """The size of the year's largest storm, without the background."""
    days, step = np.arange(2, YEAR, 15), 0.05
    rarity, season = (grid.ravel() for grid in np.meshgrid(np.arange(step / 2, 30, step), days))
    yearly_rates = YEAR / len(days) * by_day(storms.rate)[season] * np.exp(-rarity) * step
    sizes = storms.sizes.at(rarity, season)
    return _exceeded(sizes[yearly_rates > 0], yearly_rates[yearly_rates > 0], -np.log1p(-probabilities))


def slow_flood_sites(generator: InflowGenerator, rare_floods: Floats, probability: float) -> list[str]:
    """The sites where storms make under half of the flood of this probability, as on a snowmelt river."""
    storms = generator.storms.sites if generator.storms else ()
    return [
        name
        for name, site, flood in zip(generator.names, storms, rare_floods, strict=False)
        if largest_storm_sizes(site, np.array([probability]))[0] < flood / 2
    ]


def slow_floods(seen: Floats, probabilities: Floats, record_years: float) -> Floats:
    """Rows of floods and their 90 % limits, where strata of storms do not reach the rare ones.

    `seen` are the floods of many synthetic years, and NaN where too rare. They go on as a lognormal curve.
    """
    scores, known = -ndtri(probabilities), seen > 0
    if known.sum() < 2:
        return np.full((3, len(seen)), np.nan)
    sd, mean = np.polyfit(scores[known], np.log(seen[known]), 1)
    error = ndtri(0.95) * sd * np.sqrt((1 + scores**2 / 2) / record_years)
    return np.asarray(np.exp(mean + sd * scores + np.outer([0, -1, 1], error)))


def flood_limits(generator: InflowGenerator, floods: Floats, probabilities: Floats, seed: int) -> Floats:
    """The low and the high 90 % limit of `storm_floods`, from the uncertainty of the storms' rate and sizes."""

    def sizes(fitted: InflowGenerator) -> Floats:
        sites = fitted.storms.sites if fitted.storms else ()
        return np.array([largest_storm_sizes(site, probabilities) for site in sites])

    best = sizes(generator)
    background = np.maximum(floods - best, 0)[:, [probabilities.argmax()]]
    redrawn = [sizes(generator.redrawn(seed=seed, number=number)) for number in range(_REDRAWS)]
    low, high = (np.quantile(redrawn, [0.05, 0.95], axis=0) + background) / (best + background)
    return np.array([floods * np.minimum(low, 1), floods * np.maximum(high, 1)])
