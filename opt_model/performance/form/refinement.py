"""Checks on a first-order answer: the second-order formulas, and sampling."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import linalg, special, stats

from opt_model.aliases import Floats
from opt_model.performance.checks import require_above_zero, require_count
from opt_model.performance.form.search import ConvergenceError, DesignPoint
from opt_model.performance.form.variables import CountedModel, Model, Variables, standard_points


@dataclass(frozen=True, eq=False)
class SecondOrder:
    """The probability of failure by three formulas. One that does not hold at these curvatures is None."""

    breitung: float | None
    hohenbichler: float | None
    tvedt: float | None
    curvatures: Floats
    """Of the limit state at the design point. A positive one makes failure rarer than FORM says."""
    calls: int
    """Beyond those of the search."""


@dataclass(frozen=True)
class Estimate:
    """A sampled probability of failure, with its 95 % limits."""

    probability: float
    low: float
    high: float
    calls: int


def second_order(design: DesignPoint, *, step: float = 0.01) -> SecondOrder:
    """SORM. `step`, in standard deviations, is that of the differences that measure the curvatures."""
    require_above_zero(step=step)
    counted = CountedModel(design.model, design.variables)
    curvatures = _curvatures(counted, design, step)
    if (1 + design.beta * curvatures <= 0).any():
        raise ConvergenceError(
            "The limit state bends towards the medians so sharply that this is not its nearest point. "
            "There may be several design points: use `monte_carlo`."
        )
    # The formulas hold for the side that is away from the medians.
    beta, bends = abs(design.beta), curvatures if design.beta >= 0 else -curvatures
    tail, density = float(special.ndtr(-beta)), float(stats.norm.pdf(beta))

    def factor(distance: complex) -> float:
        terms = 1 + complex(distance) * bends
        return float(np.prod(terms**-0.5).real) if (terms.real > 0).all() else math.nan

    def of_failure(far_side: float) -> float | None:
        return (far_side if design.beta >= 0 else 1 - far_side) if 0 <= far_side <= 1 else None

    plain = factor(beta)
    corrections = plain - factor(beta + 1) + (beta + 1) * (plain - factor(beta + 1j))
    return SecondOrder(
        breitung=of_failure(tail * plain),
        hohenbichler=of_failure(tail * factor(density / tail)),
        tvedt=of_failure(tail * plain + (beta * tail - density) * corrections),
        curvatures=curvatures,
        calls=counted.calls,
    )


def _curvatures(counted: CountedModel, design: DesignPoint, step: float) -> Floats:
    tangents = linalg.null_space(design.direction[None]).T
    centre = counted(design.point[None])[0]

    def bend(along: Floats) -> float:
        ends = counted(design.point + step * np.array([along, -along]))
        return float((ends.sum() - 2 * centre) / step**2)

    hessian = np.diag([bend(tangent) for tangent in tangents])
    for row, column in combinations(range(len(tangents)), 2):
        both = bend(tangents[row] + tangents[column])
        hessian[row, column] = hessian[column, row] = (both - hessian[row, row] - hessian[column, column]) / 2
    return np.asarray(np.linalg.eigvalsh(hessian) / np.linalg.norm(design.gradient))


def monte_carlo(
    model: Model, variables: Variables, *, samples: int = 10_000, seed: int = 0, vectorised: bool = False
) -> Estimate:
    """Plain sampling, with exact binomial limits. A `vectorised` model is given all samples as arrays."""
    require_count(samples=samples)
    counted = CountedModel(model, variables, vectorised=vectorised)
    failures = int((counted(standard_points(samples, len(variables.names), seed)) < 0).sum())
    limits = stats.binomtest(failures, counted.calls).proportion_ci()
    return Estimate(failures / samples, float(limits.low), float(limits.high), counted.calls)


def importance_sampling(
    design: DesignPoint, *, samples: int = 2_000, seed: int = 0, vectorised: bool = False
) -> Estimate:
    """Sampling around the design point. It corrects for curvature, but can miss a failure region elsewhere."""
    require_count(100, samples=samples)
    counted = CountedModel(design.model, design.variables, vectorised=vectorised)
    offsets = standard_points(samples, len(design.point), seed)
    far_side = (counted(design.point + offsets) < 0) == (design.beta >= 0)
    if far_side.sum() < 10:
        raise ConvergenceError("Too few samples crossed the limit state to give an estimate. Take more.")
    weights = far_side * np.exp(-offsets @ design.point)
    scale = math.exp(-design.point @ design.point / 2)
    mean, margin = scale * weights.mean(), scale * 1.96 * weights.std(ddof=1) / math.sqrt(samples)
    estimate = mean if design.beta >= 0 else 1 - mean
    probability, low, high = np.clip([estimate, estimate - margin, estimate + margin], 0, 1).tolist()
    return Estimate(probability, low, high, counted.calls)
