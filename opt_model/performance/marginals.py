"""Distributions of single variables, as functions of a standard normal score."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import hermite_e, polynomial
from numpy.typing import ArrayLike
from scipy import special, stats

from opt_model.aliases import Floats
from opt_model.errors import Fault, InputError
from opt_model.performance.checks import require, require_above_zero, require_finite

_NODES, _TERMS = 96, 48


@dataclass(frozen=True, eq=False)
class Marginal:
    """The distribution of one variable: one of the named kinds, or any frozen continuous one of scipy.stats."""

    distribution: Any
    shift: float = 0.0
    lower: float = -math.inf
    upper: float = math.inf

    def __post_init__(self) -> None:
        require_finite(shift=self.shift)
        bounds = f"The range {self.lower:g} to {self.upper:g}"
        require(self._tails[2] > 0, "bounds", bounds, "a range in which the variable can lie")

    @classmethod
    def normal(cls, mean: float, sd: float) -> "Marginal":
        require_finite(mean=mean)
        require_above_zero(sd=sd)
        return cls(stats.norm(mean, sd))

    @classmethod
    def lognormal(cls, mean: float, sd: float) -> "Marginal":
        """`mean` and `sd` are those of the variable, not of its logarithm."""
        require_above_zero(mean=mean, sd=sd)
        spread = 1 + (sd / mean) ** 2
        return cls(stats.lognorm(math.sqrt(math.log(spread)), scale=mean / math.sqrt(spread)))

    @classmethod
    def gamma(cls, mean: float, sd: float) -> "Marginal":
        require_above_zero(mean=mean, sd=sd)
        return cls(stats.gamma((mean / sd) ** 2, scale=sd**2 / mean))

    @classmethod
    def gumbel(cls, mean: float, sd: float) -> "Marginal":
        """Of maxima."""
        require_finite(mean=mean)
        require_above_zero(sd=sd)
        scale = sd * math.sqrt(6) / math.pi
        return cls(stats.gumbel_r(mean - np.euler_gamma * scale, scale))

    @classmethod
    def weibull(cls, *, shape: float, scale: float) -> "Marginal":
        require_above_zero(shape=shape, scale=scale)
        return cls(stats.weibull_min(shape, scale=scale))

    @classmethod
    def uniform(cls, lower: float, upper: float) -> "Marginal":
        require_finite(lower=lower, upper=upper)
        require(upper > lower, "upper", upper, f"a number above {lower:g}")
        return cls(stats.uniform(lower, upper - lower))

    def shifted(self, amount: float) -> "Marginal":
        """The variable plus a constant. Any bounds move with it."""
        return replace(self, shift=self.shift + amount, lower=self.lower + amount, upper=self.upper + amount)

    def bounded(self, *, lower: float = -math.inf, upper: float = math.inf) -> "Marginal":
        """The variable cut off at the bounds, with the rest scaled up to a total probability of 1."""
        return replace(self, lower=max(lower, self.lower), upper=min(upper, self.upper))

    @property
    def mean(self) -> float:
        return float(self._expansion[0])

    @property
    def sd(self) -> float:
        return float(np.linalg.norm(self._expansion[1:]))

    def from_normal(self, scores: ArrayLike) -> Floats:
        """The values that have the same probabilities as these standard normal scores."""
        scores = np.asarray(scores, dtype=float)
        below, above, within = self._tails
        # Each half is read from its own tail, where the probabilities keep their digits.
        tail, high = special.ndtr(-np.abs(scores)) * within, scores > 0
        high = (high | (below > 0.5)) & (above <= 0.5)
        tail = np.where(high == (scores > 0), tail, within - tail)
        values = np.empty_like(scores)
        if high.any():
            values[high] = self.distribution.isf(above + tail[high])
        if not high.all():
            values[~high] = self.distribution.ppf(below + tail[~high])
        return np.asarray(np.clip(values + self.shift, self.lower, self.upper))

    @cached_property
    def _tails(self) -> tuple[float, float, float]:
        """The probabilities below, above and between the bounds."""
        bounds = np.array([self.lower, self.upper]) - self.shift
        below, above = self.distribution.cdf(bounds), self.distribution.sf(bounds)
        return below[0], above[1], above[0] - above[1] if below[0] > 0.5 else below[1] - below[0]

    @cached_property
    def _expansion(self) -> Floats:
        """The variable in orthonormal Hermite polynomials of its score."""
        scores, weights = special.roots_hermitenorm(_NODES)
        basis = hermite_e.hermevander(scores, _TERMS) / np.sqrt(special.factorial(np.arange(_TERMS + 1)))
        values = self.from_normal(scores)
        # Some distributions overflow at the outermost scores, which weigh nothing.
        values = np.where(np.isfinite(values) | (np.abs(scores) < 8), values, 0)
        return np.asarray((weights / weights.sum() * values) @ basis)


def score_correlation(first: Marginal, second: Marginal, pearson: ArrayLike, place: str) -> Floats:
    """The correlation of normal scores that gives two variables a Pearson correlation: Nataf's adjustment."""
    # By Mehler's formula, the Pearson correlation is a power series in that of the scores.
    series = np.append(0, first._expansion[1:] * second._expansion[1:]) / (first.sd * second.sd)
    grid = np.arange(-4000, 4001) / 4000
    reached, pearson = polynomial.polyval(grid, series), np.asarray(pearson, dtype=float)
    if not reached[0] - 1e-9 <= pearson.min() <= pearson.max() <= reached[-1] + 1e-9:
        cause = f"These distributions allow correlations from {reached[0]:.3f} to {reached[-1]:.3f} only."
        raise InputError(Fault(cause, "Give a weaker one, or other distributions.", place=place))
    return np.asarray(np.interp(pearson, reached, grid))
