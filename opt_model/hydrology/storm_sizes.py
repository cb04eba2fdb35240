"""How far a storm lifts the flow: a generalised Pareto distribution whose scale follows the seasons."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import exprel

from opt_model.hydrology.seasons import YEAR, Floats, Integers

LARGEST_DEFAULT_TAIL_SHAPE = 0.15
_SHAPE_LIMITS = (-0.2, 0.8)
_HARMONIC_SPREAD = 0.5
"""The prior standard deviation of the seasonal terms, which keeps a season with few storms near the rest."""
_ANGLE = 2 * np.pi * (np.arange(YEAR) + 0.5) / YEAR
_HARMONICS = np.column_stack([np.ones(YEAR), np.cos(_ANGLE), np.sin(_ANGLE)])


@dataclass(frozen=True)
class StormSizes:
    threshold: float
    """The smallest storm, in m3/s."""
    log_scale: Floats
    """The mean, and the cosine and sine of the time of year."""
    shape: float
    """Within the record's reach."""
    storms_seen: int
    """Storms rarer than one in this many lie beyond the record."""
    tail_shape: float
    """Beyond the record's reach, where the curve goes on from the same size and slope."""

    def at(self, rarity: Floats, season: Integers) -> Floats:
        """The size that a share exp(-rarity) of the storms on that day of the year exceed."""
        within = np.minimum(rarity, np.log(self.storms_seen))
        beyond = rarity - within
        excess = within * exprel(self.shape * within)
        excess += np.exp(self.shape * within) * beyond * exprel(self.tail_shape * beyond)
        return np.asarray(self.threshold + np.exp(_HARMONICS[season] @ self.log_scale) * excess)

    def daily_means(self) -> Floats:
        rarity = np.arange(0.01, 40, 0.02)
        excess = self.at(rarity, np.zeros(len(rarity), dtype=np.int64)) - self.threshold
        seasonal = np.exp((_HARMONICS - _HARMONICS[0]) @ self.log_scale)
        return np.asarray(self.threshold + seasonal * np.average(excess, weights=np.exp(-rarity)))


def fit_storm_sizes(sizes: Floats, season: Integers, tail_shape: float | None) -> StormSizes:
    """Penalised maximum likelihood."""
    threshold = float(np.quantile(sizes, 0.02))
    excess = np.maximum(sizes - threshold, 0)
    unit = max(float(excess.mean()), 1e-3 * threshold)
    harmonics = _HARMONICS[season]

    def cost(parameters: Floats) -> float:
        log_scale, shape = harmonics @ parameters[:3], parameters[3]
        reduced = excess / unit * np.exp(-log_scale)
        growth = np.log(np.maximum(1 + shape * reduced, 1e-12))
        rarity = growth / shape if abs(shape) > 1e-9 else reduced
        penalty = (parameters[1:3] ** 2).sum() / (2 * _HARMONIC_SPREAD**2)
        return float((log_scale + growth + rarity).sum() + penalty)

    bounds = [(-5.0, 5.0)] * 3 + [_SHAPE_LIMITS]
    best = minimize(cost, np.array([0, 0, 0, 0.1]), method="Nelder-Mead", bounds=bounds, options={
        "initial_simplex": np.array([0, 0, 0, 0.1]) + 0.2 * np.eye(5, 4), "xatol": 1e-6, "fatol": 1e-9,
        "maxfev": 4000,
    }).x  # fmt: skip
    shape = float(best[3])
    if tail_shape is None:
        tail_shape = float(np.clip(shape, 0, LARGEST_DEFAULT_TAIL_SHAPE))
    return StormSizes(threshold, best[:3] + [np.log(unit), 0, 0], shape, len(sizes), tail_shape)
