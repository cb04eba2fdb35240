"""Flood frequency: the generator's own, far beyond the record, and the usual curves to set beside it."""

from itertools import pairwise

import numpy as np
from scipy.special import exprel, gamma, gammainccinv, gammaincinv, ndtri

from opt_model.hydrology.generator import InflowGenerator, LargestStorm
from opt_model.hydrology.seasons import YEAR, Floats, by_day
from opt_model.hydrology.storms import SiteStorms

_STRATA = np.array([0, *10.0 ** np.arange(-8, 0.1, 0.5)])
_DRAWS_IN_STRATUM = 200
_REDRAWS = 200


def gev_floods(maxima: Floats, probabilities: Floats) -> Floats:
    """The floods exceeded with these yearly probabilities, by a GEV distribution fitted by L-moments."""
    ordered, count = np.sort(maxima), len(maxima)
    below = np.arange(count) / (count - 1)
    moments = [
        (weights * ordered).mean() for weights in (1, below, below * (np.arange(count) - 1) / (count - 2))
    ]
    scale_moment = 2 * moments[1] - moments[0]
    if not scale_moment > 1e-12 * abs(moments[0]):
        return np.full(len(probabilities), np.nan)
    skewness = (6 * moments[2] - 6 * moments[1] + moments[0]) / scale_moment
    ratio = 2 / (3 + skewness) - np.log(2) / np.log(3)
    shape = -(7.8590 * ratio + 2.9554 * ratio**2) or 1e-9
    scale = scale_moment / (np.log(2) * exprel(shape * np.log(2)) * gamma(1 - shape))
    return np.asarray(moments[0] + scale * ((-np.log1p(-probabilities)) ** -shape - gamma(1 - shape)) / shape)


def log_pearson_floods(maxima: Floats, probabilities: Floats) -> Floats:
    """Likewise by log-Pearson III, with the station's own skew. NaN if a year had no flow."""
    if maxima.min() <= 0 or maxima.min() == maxima.max():
        return np.full(len(probabilities), np.nan)
    logs, count = np.log(maxima), len(maxima)
    spread = logs.std(ddof=1)
    skew = count * ((logs - logs.mean()) ** 3).sum() / ((count - 1) * (count - 2) * spread**3)
    factors = -ndtri(probabilities)
    if abs(skew) > 1e-3:
        factors = (gammainccinv if skew > 0 else gammaincinv)(
            4 / skew**2, probabilities
        ) * skew / 2 - 2 / skew
    return np.asarray(np.exp(logs.mean() + spread * factors))


def _exceeded(values: Floats, weights: Floats, probabilities: Floats) -> Floats:
    order = np.argsort(-values)
    beyond = np.cumsum(weights[order]) - weights[order] / 2
    return np.interp(np.log(probabilities), np.log(beyond), values[order])


def storm_floods(generator: InflowGenerator, probabilities: Floats, seed: int) -> Floats:
    """Site by probability: the 1-day annual maxima, from years stratified by their rarest storm."""
    first, end = np.datetime64("2001-01-01"), np.datetime64("2002-01-01")
    shares = (np.arange(_DRAWS_IN_STRATUM) + 0.5) / _DRAWS_IN_STRATUM
    drawn = np.concatenate([low + shares * (high - low) for low, high in pairwise(np.minimum(_STRATA, 1))])
    maxima = np.array(
        [
            generator.daily_flows(
                first, YEAR, seed=seed, member=-year, largest_storm=LargestStorm(first, end, chance)
            ).max(axis=1)
            for year, chance in enumerate(drawn, 1)
        ]
    )
    weights = np.repeat(np.diff(_STRATA), _DRAWS_IN_STRATUM) / _DRAWS_IN_STRATUM
    return np.array([_exceeded(site, weights, probabilities) for site in maxima.T])


def largest_storm_sizes(storms: SiteStorms, probabilities: Floats) -> Floats:
    """The size of the year's largest storm, without the background."""
    days, step = np.arange(2, YEAR, 15), 0.05
    rarity, season = (grid.ravel() for grid in np.meshgrid(np.arange(step / 2, 30, step), days))
    yearly_rates = YEAR / len(days) * by_day(storms.rate)[season] * np.exp(-rarity) * step
    sizes = storms.sizes.at(rarity, season)
    return _exceeded(sizes[yearly_rates > 0], yearly_rates[yearly_rates > 0], -np.log1p(-probabilities))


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
