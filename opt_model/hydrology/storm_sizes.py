"""How far a storm lifts the flow: Pareto curves joined end to end, whose scale follows the seasons.

A storm's rarity is minus the logarithm of the share of storms that exceed it. Along a generalised Pareto curve,
the logarithm of the slope of size against rarity grows at a constant rate, the shape. Here the shape changes
twice: where storms come once in three years, since large floods often have another cause than small ones, and where
they come once in the record's length, since the record says nothing of what lies beyond.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import scipy
from scipy.special import exprel

from opt_model.aliases import Floats, Integers
from opt_model.hydrology.metropolis import posterior_draws
from opt_model.hydrology.seasons import YEAR
from opt_model.hydrology.separation import STORMS_A_YEAR
from opt_model.streams import random_stream

DEFAULT_TAIL_SHAPE, LARGEST_TAIL_SHAPE = 0.05, 0.5
ALTERNATIVES = 100
_RARE_FROM = float(np.log(3 * STORMS_A_YEAR))
# Prior standard deviations. They keep a season with few storms near the rest, and the two shapes together.
_HARMONIC_SPREAD, _SHAPE_CHANGE_SPREAD = 0.5, 1.5
# A dozen rare storms allow shapes that no river has, so the alternatives' prior leans towards the usual one.
_USUAL_SHAPE, _SHAPE_SPREAD = 0.1, 0.2
_TAIL_SHAPE_SPREAD = 0.1
# A record without a great flood is no proof that there can be none, so the rare shape is never negative.
_LIMITS = np.array([(-5.0, 5.0)] * 5 + [(-0.45, 0.85), (0.0, 1.0)])
# The alternatives may go further, or an estimate at a limit would seem certain on that side.
_WIDER_LIMITS = np.array([*_LIMITS[:5], (-0.6, 1.2), (-0.5, 1.6)])
_ANGLE = 2 * np.pi * (np.arange(YEAR) + 0.5) / YEAR
_HARMONICS = np.column_stack([np.ones(YEAR), np.cos(_ANGLE), np.sin(_ANGLE)])


@dataclass(frozen=True)
class StormSizes:
    threshold: float
    """The smallest storm, in m3/s."""
    log_scale: Floats
    """Its mean, the cosine and sine of the time of year, and the further cosine and sine of rare storms."""
    common_shape: float
    """Of storms that come more than once in three years."""
    rare_shape: float
    """Of rarer ones, within the record's reach."""
    storms_seen: int
    """Storms rarer than one in this many lie beyond the record."""
    tail_shape: float
    """Beyond the record's reach."""
    alternatives: Floats
    """Rows of `log_scale` and the two fitted shapes that the record also allows: draws from their posterior."""

    def redrawn(self, stream: np.random.Generator) -> Self:
        """One of the alternatives. The record says nothing of the tail's shape, so that scatters about its own."""
        *log_scale, common, rare = self.alternatives[stream.integers(ALTERNATIVES)].tolist()
        tail = self.tail_shape + _TAIL_SHAPE_SPREAD * float(stream.standard_normal())
        return replace(
            self, log_scale=np.array(log_scale), common_shape=common, rare_shape=rare, tail_shape=tail
        )

    def at(self, rarity: Floats, season: Integers) -> Floats:
        """The size that a share exp(-rarity) of the storms on that day of the year exceed."""
        starts = (0.0, _RARE_FROM, max(float(np.log(self.storms_seen)), _RARE_FROM), np.inf)
        sizes, slope = np.float64(self.threshold), np.exp(_HARMONICS @ self.log_scale[:3])[season]
        for piece, shape in enumerate((self.common_shape, self.rare_shape, self.tail_shape)):
            if piece == 1:
                slope = slope * np.exp(_HARMONICS[:, 1:] @ self.log_scale[3:])[season]
            length = np.clip(rarity - starts[piece], 0, starts[piece + 1] - starts[piece])
            sizes = sizes + slope * length * exprel(shape * length)
            slope = slope * np.exp(shape * length)
        return np.asarray(sizes)


def _rarity(excess: Floats, shape: Floats) -> Floats:
    shape = np.where(np.abs(shape) < 1e-7, 1e-7, shape)
    return np.asarray(np.log1p(np.maximum(shape * excess, 1e-12 - 1)) / shape)


def fit_storm_sizes(sizes: Floats, season: Integers, tail_shape: float) -> StormSizes:
    """Penalised maximum likelihood."""
    threshold = float(np.quantile(sizes, 0.02))
    excess = np.maximum(sizes - threshold, 0)
    unit = max(float(excess.mean()), 1e-3 * threshold)
    harmonics = _HARMONICS[season].T

    def costs(rows: Floats) -> Floats:
        log_scale, common, rare = rows[:, :3] @ harmonics, rows[:, 5:6], rows[:, 6:]
        rare_scale = rows[:, 3:5] @ harmonics[1:]
        reduced = excess / unit * np.exp(-log_scale)
        joint = _RARE_FROM * exprel(common * _RARE_FROM)
        first = _rarity(np.minimum(reduced, joint), common)
        second = _rarity(np.maximum(reduced - joint, 0) * np.exp(-common * _RARE_FROM - rare_scale), rare)
        priors = np.hstack([rows[:, 1:5] / _HARMONIC_SPREAD, (rare - common) / _SHAPE_CHANGE_SPREAD])
        misfit = log_scale + (1 + common) * first + (1 + rare) * second + rare_scale * (reduced > joint)
        return np.asarray(misfit.sum(axis=1) + (priors**2).sum(axis=1) / 2)

    def cost(row: Floats) -> float:
        return float(costs(row[None])[0])

    best = np.array([0, 0, 0, 0, 0, 0.1, 0.1])
    for _ in range(2):  # A simplex can collapse against a limit, so it starts again from where it stopped.
        steps = np.where(best + 0.2 < _LIMITS[:, 1], 0.2, -0.2)
        options: Any = {
            "initial_simplex": best + steps * np.eye(8, 7),
            "xatol": 1e-5,
            "fatol": 1e-7,
            "maxfev": 3000,
        }
        best = scipy.optimize.minimize(
            cost,
            best,
            method="Nelder-Mead",
            bounds=_LIMITS.tolist(),
            options=options,
        ).x
    in_flows = np.array([np.log(unit), 0, 0, 0, 0, 0, 0])
    alternatives = np.round(_alternatives(costs, best) + in_flows, 4)
    *log_scale, common, rare = (best + in_flows).tolist()
    return StormSizes(threshold, np.array(log_scale), common, rare, len(sizes), tail_shape, alternatives)


def _alternatives(costs: Callable[[Floats], Floats], best: Floats) -> Floats:
    def limited(rows: Floats) -> Floats:
        allowed = np.clip(rows, *_WIDER_LIMITS.T)
        prior = ((rows[:, -1] - (best[-1] + _USUAL_SHAPE) / 2) / _SHAPE_SPREAD) ** 2 / 2
        return np.where((allowed == rows).all(axis=1), costs(allowed) + prior, np.inf)

    stream = random_stream(0, 0, "storm sizes")
    starts = np.clip(best + 0.05 * stream.standard_normal((ALTERNATIVES, len(best))), *_WIDER_LIMITS.T)
    return posterior_draws(limited, starts, stream, steps=400)
