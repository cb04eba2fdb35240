"""The Pearson type III distribution with mean 0 and standard deviation 1. All arguments broadcast."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaincc, gammainccinv, gammaincinv, gammaln, ndtr, ndtri

from opt_model.aliases import Floats

_LEAST_SKEW = 0.005
"""Nearer to 0, the gamma functions lose digits, and the first term of the Cornish-Fisher series is enough."""
_FAR = 60.0
"""Stands for infinity: no flood lies this many standard deviations from the mean."""


def _parts(values: ArrayLike, skew: ArrayLike) -> tuple[Floats, Floats]:
    first, second = np.broadcast_arrays(np.asarray(values, dtype=float), np.asarray(skew, dtype=float))
    return first, second


def exceedance(z: ArrayLike, skew: ArrayLike) -> Floats:
    at, skews = _parts(np.clip(z, -_FAR, _FAR), skew)
    chances = np.array(ndtr(skews * (at**2 - 1) / 6 - at))
    for chosen, tail in ((skews > _LEAST_SKEW, gammaincc), (skews < -_LEAST_SKEW, gammainc)):
        shape = 4 / skews[chosen] ** 2
        chances[chosen] = tail(shape, np.maximum(shape + 2 * at[chosen] / skews[chosen], 0))
    return chances


def frequency_factor(aep: ArrayLike, skew: ArrayLike) -> Floats:
    """The value that is exceeded with this probability."""
    chances, skews = _parts(aep, skew)
    normal = -ndtri(chances)
    factors = np.array(normal + skews * (np.clip(normal, -_FAR, _FAR) ** 2 - 1) / 6)
    for chosen, inverse in ((skews > _LEAST_SKEW, gammainccinv), (skews < -_LEAST_SKEW, gammaincinv)):
        shape = 4 / skews[chosen] ** 2
        factors[chosen] = (inverse(shape, chances[chosen]) - shape) * skews[chosen] / 2
    return factors


def log_density(z: ArrayLike, skew: ArrayLike) -> Floats:
    """Minus infinity beyond the distribution's bound."""
    at, skews = np.clip(z, -_FAR, _FAR), np.asarray(skew, dtype=float)
    skews = np.where(np.abs(skews) < 1e-4, 1e-4, skews)
    shape, shift = 4 / skews**2, skews * at / 2
    constant = (shape - 0.5) * np.log(shape) - shape - gammaln(shape)
    inside = shift > -1
    return np.where(inside, constant + (shape - 1) * np.log1p(shift * inside) - shape * shift, -np.inf)


def chance_between(low: ArrayLike, high: ArrayLike, skew: ArrayLike) -> Floats:
    # Intervals below the mean are mirrored, so that a far tail is never a difference of numbers near 1.
    side = np.where(np.asarray(high) < 0, -1.0, 1.0)
    return np.abs(exceedance(side * low, side * skew) - exceedance(side * high, side * skew))


def moments_between(low: Floats, high: Floats, skew: float, order: int = 3) -> Floats:
    """Power (from 0) by interval: the mean of z to that power, given that z lies in the interval."""
    ends = np.clip([low, high], -_FAR, _FAR)
    chance = chance_between(low, high, skew)
    # The density f obeys ((1 + skew z / 2) f)' = -z f, so integration by parts gives each moment from two others.
    edge = (1 + skew * ends / 2) * np.exp(log_density(ends, skew)) / np.maximum(chance, 1e-300)
    possible = (chance > 1e-200) & (ends[1] - ends[0] > 1e-5)
    edge = np.where(possible, edge, 0.0)
    moments = [np.ones_like(chance)]
    for power in range(order):
        lower, upper = ends**power * edge
        moments.append(power * (moments[power - 1] + skew / 2 * moments[power]) + lower - upper)
    nearest = np.clip(0.0, *ends) ** np.arange(order + 1)[:, None]
    return np.where(possible, moments, nearest)


def sample(skew: float, size: tuple[int, ...], stream: np.random.Generator) -> Floats:
    if abs(skew) < _LEAST_SKEW:
        return stream.standard_normal(size)
    shape = 4 / skew**2
    return (stream.standard_gamma(shape, size) - shape) * skew / 2


def sample_moments(values: Floats) -> Floats:
    """The mean, standard deviation and skew along the last axis, corrected for the sample's size."""
    count = values.shape[-1]
    mean, sd = values.mean(axis=-1), values.std(axis=-1, ddof=1)
    apart = values - mean[..., None]
    skew = count * (apart * apart * apart).sum(axis=-1) / ((count - 1) * (count - 2) * sd**3)
    return np.stack([mean, sd, skew], axis=-1)
