"""How far a storm lifts the flow: Pareto curves joined end to end, whose scale follows the seasons.

A storm's rarity is minus the logarithm of the share of storms that exceed it. Along a generalised Pareto curve,
the logarithm of the slope of size against rarity grows at a constant rate, the shape. Here the shape changes
twice: where storms come twice in five years, since large floods often have another cause than small ones, and where
they come once in the record's length, since the record says nothing of what lies beyond.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import exprel

from opt_model.hydrology.seasons import YEAR, Floats, Integers
from opt_model.hydrology.separation import STORMS_A_YEAR

DEFAULT_TAIL_SHAPE, LARGEST_SHAPE = 0.15, 0.85
_RARE_FROM = float(np.log(2.5 * STORMS_A_YEAR))
# Prior standard deviations. They keep a season with few storms near the rest, and the two shapes together.
_HARMONIC_SPREAD, _SHAPE_CHANGE_SPREAD = 0.5, 1.5
_ANGLE = 2 * np.pi * (np.arange(YEAR) + 0.5) / YEAR
_HARMONICS = np.column_stack([np.ones(YEAR), np.cos(_ANGLE), np.sin(_ANGLE)])


@dataclass(frozen=True)
class StormSizes:
    threshold: float
    """The smallest storm, in m3/s."""
    log_scale: Floats
    """The mean, and the cosine and sine of the time of year."""
    common_shape: float
    """Of storms that come more than twice in five years."""
    rare_shape: float
    """Of rarer ones, within the record's reach."""
    storms_seen: int
    """Storms rarer than one in this many lie beyond the record."""
    tail_shape: float
    """Beyond the record's reach."""

    def _excess(self, rarity: Floats) -> Floats:
        starts = (0.0, _RARE_FROM, max(float(np.log(self.storms_seen)), _RARE_FROM), np.inf)
        excess, slope = np.zeros_like(rarity), np.ones_like(rarity)
        for piece, shape in enumerate((self.common_shape, self.rare_shape, self.tail_shape)):
            length = np.clip(rarity - starts[piece], 0, starts[piece + 1] - starts[piece])
            excess += slope * length * exprel(shape * length)
            slope = slope * np.exp(shape * length)
        return excess

    def at(self, rarity: Floats, season: Integers) -> Floats:
        """The size that a share exp(-rarity) of the storms on that day of the year exceed."""
        return np.asarray(self.threshold + np.exp(_HARMONICS @ self.log_scale)[season] * self._excess(rarity))

    def daily_means(self) -> Floats:
        rarity = np.arange(0.01, 60, 0.02)
        excess = np.average(self._excess(rarity), weights=np.exp(-rarity))
        return np.asarray(self.threshold + np.exp(_HARMONICS @ self.log_scale) * excess)


def _rarity(excess: Floats, shape: float) -> Floats:
    return np.log(np.maximum(1 + shape * excess, 1e-12)) / shape if abs(shape) > 1e-9 else excess


def fit_storm_sizes(sizes: Floats, season: Integers, tail_shape: float) -> StormSizes:
    """Penalised maximum likelihood."""
    threshold = float(np.quantile(sizes, 0.02))
    excess = np.maximum(sizes - threshold, 0)
    unit = max(float(excess.mean()), 1e-3 * threshold)
    harmonics = _HARMONICS[season]

    def cost(parameters: Floats) -> float:
        log_scale, (common, rare) = harmonics @ parameters[:3], parameters[3:]
        reduced = excess / unit * np.exp(-log_scale)
        joint = _RARE_FROM * exprel(common * _RARE_FROM)
        first = _rarity(np.minimum(reduced, joint), common)
        second = _rarity(np.maximum(reduced - joint, 0) * np.exp(-common * _RARE_FROM), rare)
        priors = np.append(parameters[1:3] / _HARMONIC_SPREAD, (rare - common) / _SHAPE_CHANGE_SPREAD)
        return float((log_scale + (1 + common) * first + (1 + rare) * second).sum() + priors @ priors / 2)

    start = np.array([0, 0, 0, 0.1, 0.1])
    options = {"initial_simplex": start + 0.2 * np.eye(6, 5), "xatol": 1e-4, "fatol": 1e-6, "maxfev": 4000}
    # A record without a great flood is no proof that there can be none, so the rare shape is never negative.
    bounds = [(-5.0, 5.0)] * 3 + [(-0.45, LARGEST_SHAPE), (0.0, LARGEST_SHAPE)]
    best = minimize(cost, start, method="Nelder-Mead", bounds=bounds, options=options).x
    common, rare = best[3:].tolist()
    log_scale = best[:3] + np.array([np.log(unit), 0, 0])
    return StormSizes(threshold, log_scale, common, rare, len(sizes), tail_shape)
