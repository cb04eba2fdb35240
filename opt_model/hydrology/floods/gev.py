"""The generalised extreme value distribution, fitted by L-moments (Hosking, 1990)."""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel, gamma

from opt_model.aliases import Floats


class Gev(NamedTuple):
    location: float
    scale: float
    shape: float
    """Above 0 the tail is heavy. Hosking's k is minus this."""

    def flow(self, aeps: Floats) -> Floats:
        reduced = -np.log(-np.log1p(-aeps))
        return np.asarray(self.location + self.scale * reduced * exprel(self.shape * reduced))


def fit_gev(maxima: Floats) -> Gev:
    """All NaN if the maxima are too few, or all alike."""
    ordered, count = np.sort(maxima), len(maxima)
    if count < 3 or not np.ptp(ordered) > 1e-12 * abs(ordered.mean()):
        return Gev(np.nan, np.nan, np.nan)
    below = np.arange(count) / (count - 1)
    mean, first, second = (
        (weights * ordered).mean() for weights in (1, below, below * (np.arange(count) - 1) / (count - 2))
    )
    l_scale = 2 * first - mean
    ratio = 2 / (3 + (6 * second - 6 * first + mean) / l_scale) - np.log(2) / np.log(3)
    shape = -(7.8590 * ratio + 2.9554 * ratio**2) or 1e-9
    scale = l_scale / (np.log(2) * exprel(shape * np.log(2)) * gamma(1 - shape))
    return Gev(float(mean + scale * (1 - gamma(1 - shape)) / shape), float(scale), float(shape))
