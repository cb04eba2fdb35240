"""The multiple Grubbs-Beck test for potentially influential low floods (Cohn and others, 2013)."""

import numpy as np
from scipy.special import betaincinv, gammaln, nctdtr, ndtr, ndtri

from opt_model.aliases import Floats
from opt_model.hydrology.floods.pearson import moments_between

_OUTWARD_LEVEL, _INWARD_LEVEL = 0.005, 0.10
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)


def _noncentral_t(limit: Floats, freedom: Floats, centre: Floats) -> Floats:
    """Its distribution function. Above 20 degrees of freedom, by Abramowitz and Stegun's formula 26.7.10.

    The USGS's PeakFQ does the same, and the Bulletin's Orestimba Creek example turns on the difference.
    """
    approximate = ndtr((limit * (1 - 1 / (4 * freedom)) - centre) / np.sqrt(1 + limit**2 / (2 * freedom)))
    exact = nctdtr(freedom, centre, limit) if freedom.min() <= 20 else approximate
    return np.where((freedom > 20) | np.isnan(exact), approximate, exact)


def p_value(count: int, rank: int, statistic: float) -> float:
    """The chance that the `rank`th smallest of `count` normal values lies so far below those above it.

    `statistic` is its distance from their mean, in their standard deviations. Given that value, the rest are a
    truncated normal sample, whose mean and standard deviation make a noncentral t variable.
    """
    above = count - rank
    z = ndtri(betaincinv(rank, above + 1, (_NODES + 1) / 2))
    _, mean, m2, m3, m4 = moments_between(z, np.full_like(z, np.inf), 0.0, order=4)
    variance = m2 - mean**2
    third = m3 - 3 * mean * m2 + 2 * mean**3
    fourth = m4 - 4 * mean * m3 + 6 * mean**2 * m2 - 3 * mean**4
    # The sample's variance is taken as a gamma variable with the right mean and variance.
    shape = variance**2 / ((fourth - variance**2) / above + 2 * variance**2 / (above * (above - 1)))
    mean_sd = np.sqrt(variance / shape) * np.exp(gammaln(shape + 0.5) - gammaln(shape))
    covariance = third / np.sqrt(above * (above - 1)) / (2 * mean_sd)
    slope = covariance / (variance - mean_sd**2)
    scatter = np.sqrt(np.maximum(variance / above - slope * covariance, 1e-12))
    centre, limit = (mean - slope * mean_sd - z) / scatter, -np.sqrt(variance) / scatter * (statistic + slope)
    return float(_WEIGHTS @ (1 - _noncentral_t(limit, 2 * shape, centre)) / 2)


def low_outlier_threshold(floods: Floats) -> float:
    """The smallest flood that is kept, or 0 if the test finds no low outlier. Zeros always are such."""
    ordered = np.sort(floods)
    zeros, count = int((ordered <= 0).sum()), len(ordered)
    logs = np.log10(np.maximum(ordered, 1e-300))
    chances = np.zeros(count // 2)
    for index in range(zeros, count // 2):
        rest = logs[index + 1 :]
        statistic = (logs[index] - rest.mean()) / max(rest.std(ddof=1), 1e-9)
        chances[index] = p_value(count, index + 1, max(statistic, -50.0))
    outward = np.flatnonzero(chances < _OUTWARD_LEVEL).max(initial=-1) + 1
    # Among several zeros the first does not stand out, so the inward sweep ends there.
    inward = np.cumprod(chances < _INWARD_LEVEL).sum() if zeros < 2 else 0
    low = max(zeros, int(outward), int(inward))
    return float(ordered[low]) if 0 < low < count else 0.0
