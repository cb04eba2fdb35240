"""The design point: the likeliest values of the variables at which the system fails."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import linalg, special

from opt_model.aliases import Floats
from opt_model.performance.checks import require, require_above_zero, require_count
from opt_model.performance.form.variables import CountedModel, Model, Variables

_LONGEST_STEP = 4.0
_FARTHEST = 30.0  # Normal probabilities underflow soon after.


class ConvergenceError(RuntimeError):
    """The search found no design point, so there is no probability to give."""


@dataclass(frozen=True, eq=False)
class DesignPoint:
    beta: float
    """The reliability index. It is negative where the system fails at the variables' medians."""
    values: dict[str, float]
    calls: int
    iterations: int
    model: Model = field(repr=False)
    variables: Variables = field(repr=False)
    point: Floats = field(repr=False)
    """In independent standard normal space."""
    gradient: Floats = field(repr=False)

    @property
    def probability(self) -> float:
        """Of failure, to first order."""
        return float(special.ndtr(-self.beta))

    @property
    def reliability(self) -> float:
        return float(special.ndtr(self.beta))

    @property
    def direction(self) -> Floats:
        """The unit vector towards failure."""
        return -self.gradient / float(np.linalg.norm(self.gradient))

    @property
    def score_direction(self) -> Floats:
        """The weights of the variables' own normal scores in the distance towards failure."""
        return np.asarray(linalg.solve_triangular(self.variables.factor.T, self.direction))

    @property
    def sensitivities(self) -> pd.DataFrame:
        """A row a variable, at no further model call.

        `importance` sums to 1. `beta_per_mean` is the change in beta for each unit that the variable's
        distribution is moved; `beta_per_sd` for each unit of sd that it is stretched about its mean.
        """
        weights, scores = self.score_direction, self.variables.factor @ self.point
        rows = {}
        for index, (name, marginal) in enumerate(self.variables.marginals.items()):
            low, high = marginal.from_normal(scores[index] + np.array([-1e-4, 1e-4]))
            per_mean = -weights[index] * 2e-4 / (high - low)
            rows[name] = {
                "design_value": self.values[name],
                "importance": weights[index] ** 2 / (weights @ weights),
                "beta_per_mean": per_mean,
                "beta_per_sd": per_mean * (self.values[name] - marginal.mean) / marginal.sd,
            }
        return pd.DataFrame.from_dict(rows, orient="index")


def first_order(
    model: Model,
    variables: Variables,
    *,
    start: Mapping[str, float] | None = None,
    step: float = 1e-4,
    tolerance: float = 1e-3,
    max_iterations: int = 100,
) -> DesignPoint:
    """FORM. `model` takes a dict of the variables and gives a margin that is below 0 in failure.

    `step` (of the central differences) and `tolerance` (of the point) are in standard deviations: raise both
    for a model with kinks or numerical noise. The search starts at the medians, or at the normal scores in
    `start`: {"flood": 2} is a flood two sds high. It looks along each axis for a nearer failure, but is
    otherwise local, so check a new model by sampling. It raises ConvergenceError where it finds no point.
    """
    require_above_zero(step=step, tolerance=tolerance)
    require_count(max_iterations=max_iterations)
    counted = CountedModel(model, variables)
    search = partial(_search, counted, step=step, tolerance=tolerance, max_iterations=max_iterations)
    design = search(_first_point(variables, start or {}))
    while (nearer := _nearer_crossing(counted, design, tolerance)) is not None:
        farther, design = design, search(nearer)
        if abs(design.beta) > abs(farther.beta) - tolerance:
            raise _stopped(counted, nearer, "the margin changes sign nearer than any design point found")
    return replace(design, calls=counted.calls)


def _nearer_crossing(counted: CountedModel, design: DesignPoint, tolerance: float) -> Floats | None:
    """A point along an axis that is past the limit state, yet nearer than the design point."""
    radius = abs(design.beta) - 10 * tolerance
    if radius <= 0:
        return None
    axes = radius * np.eye(len(design.point))
    probes = np.concatenate([axes, -axes])
    margins = np.nan_to_num(np.sign(design.beta) * counted.unchecked(probes), nan=np.inf)
    return probes[margins.argmin()] if margins.min() < 0 else None


def _search(
    counted: CountedModel, point: Floats, *, step: float, tolerance: float, max_iterations: int
) -> DesignPoint:
    model, variables, curvature = counted.model, counted.variables, np.eye(len(point))
    margin, gradient = float(counted(point[None])[0]), _gradient(counted, point, step)
    for iteration in range(max_iterations + 1):
        slope = float(np.linalg.norm(gradient))
        direction = -gradient / slope
        sideways = np.linalg.norm(point - (direction @ point) * direction)
        if abs(margin) / slope < tolerance / 10 and sideways < tolerance:
            beta = float(direction @ point + margin / slope)
            point = point + margin / slope * direction
            values = counted.values_at(point)
            return DesignPoint(beta, values, counted.calls, iteration, model, variables, point, gradient)
        # Sequential quadratic programming. With unit curvature, this is the step of Rackwitz and Fiessler.
        by_point, by_gradient = np.linalg.solve(curvature, np.column_stack([point, gradient])).T
        multiplier = (margin - gradient @ by_point) / (gradient @ by_gradient)
        move = -by_point - multiplier * by_gradient
        move, margin = _line_search(counted, point, margin, gradient, move, 2 * abs(multiplier))
        point, previous = point + move, gradient
        if np.linalg.norm(point) > _FARTHEST:
            raise _stopped(counted, point, f"the margin keeps its sign as far as beta = {_FARTHEST:g}")
        gradient = _gradient(counted, point, step)
        # Far from the limit state the multiplier is a poor guess, and would teach the wrong curvature.
        if abs(margin) < 0.5 * np.linalg.norm(gradient):
            curvature = _learn(curvature, move, move + multiplier * (gradient - previous))
    raise _stopped(counted, point, f"{max_iterations} iterations were not enough")


def _first_point(variables: Variables, start: Mapping[str, float]) -> Floats:
    for name, score in start.items():
        require(name in variables.names, "start", repr(name), f"names from {', '.join(variables.names)}")
        require(abs(score) <= 8, "start", score, "a normal score from -8 to 8, not the variable's own value")
    scores = [float(start.get(name, 0)) for name in variables.names]
    return np.asarray(linalg.solve_triangular(variables.factor, scores, lower=True))


def _stopped(counted: CountedModel, point: Floats, reason: str) -> ConvergenceError:
    return ConvergenceError(
        f"The search for the design point did not converge: {reason}. It stopped at "
        f"{counted.describe(point)}, after {counted.calls} model calls. Check that the margin can be both "
        "above and below 0. Where it is flat, give a `start` nearer to failure. If it is not smooth, raise "
        "`step` and `tolerance`, or use `monte_carlo`."
    )


def _gradient(counted: CountedModel, point: Floats, step: float) -> Floats:
    offsets = step * np.eye(len(point))
    ahead, behind = counted(np.concatenate([point + offsets, point - offsets])).reshape(2, -1)
    if (ahead == behind).all():
        raise _stopped(counted, point, "the margin has no slope")
    return np.asarray((ahead - behind) / (2 * step))


def _line_search(
    counted: CountedModel, point: Floats, margin: float, gradient: Floats, move: Floats, penalty: float
) -> tuple[Floats, float]:
    """Shorten a move until it lowers half the squared distance plus a penalty on the margin.

    The plain iteration, which always takes the whole move, can cycle for ever.
    """
    merit = point @ point / 2 + penalty * abs(margin)
    descent = point @ move - penalty * abs(margin)
    share = min(1.0, _LONGEST_STEP / float(np.linalg.norm(move)))
    for attempt in range(25):
        trial = point + share * move
        for may_correct in (attempt == 0 and share == 1, False):
            reached = float(counted.unchecked(trial[None])[0])
            if trial @ trial / 2 + penalty * abs(reached) <= merit + 1e-4 * share * descent:
                return trial - point, reached
            # A good move along a curved limit state leaves it a little, so step back onto it and try again.
            correction = -reached * gradient / (gradient @ gradient)
            if not (may_correct and np.linalg.norm(correction) < np.linalg.norm(move)):
                break
            trial = trial + correction
        share /= 2
    raise _stopped(counted, point, "no step brings it closer")


def _learn(curvature: Floats, move: Floats, change: Floats) -> Floats:
    """The BFGS update, with Powell's damping to keep it positive definite."""
    expected = curvature @ move
    along, seen = move @ expected, move @ change
    if seen < 0.2 * along:
        weight = 0.8 * along / (along - seen)
        change = weight * change + (1 - weight) * expected
    learnt = curvature + np.outer(change, change) / (move @ change) - np.outer(expected, expected) / along
    return learnt if np.isfinite(learnt).all() and np.linalg.cond(learnt) < 1e6 else np.eye(len(move))
