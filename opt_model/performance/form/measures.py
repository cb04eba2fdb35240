"""Two failure modes, and vulnerability and resilience as Maier et al. (2001) define them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import integrate, special

from opt_model.performance.checks import finite_series, require, require_one_of
from opt_model.performance.form.search import ConvergenceError, DesignPoint, first_order
from opt_model.performance.form.variables import Correlations, Model, Variables
from opt_model.performance.indices import Side


@dataclass(frozen=True)
class TwoModes:
    correlation: float
    both: float
    either: float


@dataclass(frozen=True)
class Resilience:
    resilience: float
    """The chance that a failed step is followed by a sound one."""
    correlation: float
    """Between the two modes: failing now, and being sound at the next step."""


@dataclass(frozen=True, eq=False)
class Vulnerability:
    vulnerability: float
    """The expected severity, over failed and sound states alike."""
    given_failure: float
    reliability: float
    bands: pd.DataFrame
    """A row a level: its severity and beta, and the probability of the band from it to the next."""
    calls: int


def _both_below(first: float, second: float, correlation: float) -> float:
    """The bivariate normal distribution, summed up from a correlation of -1 so that nothing cancels."""

    def density(angle: float) -> float:
        return math.exp(-((first - second * math.sin(angle)) ** 2 / math.cos(angle) ** 2 + second**2) / 2)

    opposed = max(0.0, special.ndtr(min(first, second)) - special.ndtr(-max(first, second)))
    end = math.asin(min(1.0, max(-1.0, correlation)))
    area = integrate.quad(density, -math.pi / 2, end, epsabs=0, epsrel=1e-9, full_output=True)[0]
    return float(opposed + area / (2 * math.pi))


def two_modes(first: DesignPoint, second: DesignPoint) -> TwoModes:
    """The first-order chances that both, or either, of two modes fail."""
    wanted = "two design points that were found with the same Variables"
    require(first.variables is second.variables, "second", "This design point", wanted)
    # Directions, unlike the paper's design points over unsigned betas, keep the sign of a likely mode.
    correlation = float(first.direction @ second.direction)
    both = _both_below(-first.beta, -second.beta, correlation)
    return TwoModes(correlation, both, first.probability + second.probability - both)


def resilience(design: DesignPoint, lag_one: Correlations) -> Resilience:
    """The chance of recovery in one step, where `lag_one` is as in `Variables.two_steps`.

    Both steps have the same distributions, and so the same design point. No model call is needed.
    """
    size, weights = len(design.point), design.score_direction
    lagged = design.variables.two_steps(lag_one).score_correlation[:size, size:]
    correlation = -float(weights @ lagged @ weights)
    recovery = _both_below(-design.beta, design.beta, correlation) / design.probability
    return Resilience(min(1.0, recovery), correlation)


def vulnerability(
    response: Model,
    variables: Variables,
    severities: Mapping[float, float],
    *,
    fails: Side = "below",
    **search: Any,
) -> Vulnerability:
    """The expected severity of a response, such as a concentration, that should not pass a standard.

    `severities` gives the severity from each level to the next worse one, and beyond the worst. The mildest
    level is the standard. Other options go to `first_order`, which runs once for each level.
    """
    require_one_of(("below", "above"), fails=fails)
    sign = 1 if fails == "below" else -1
    finite_series("severities", [*severities, *severities.values()])
    levels = sorted(severities, reverse=fails == "below")

    def design_at(level: float) -> DesignPoint:
        return first_order(lambda values: sign * (response(values) - level), variables, **search)

    designs = [design_at(level) for level in levels]
    chances = -np.diff([design.probability for design in designs], append=0)
    if (chances < 0).any():
        raise ConvergenceError(
            "A worse level came out likelier than a milder one. Sample this model instead."
        )
    weights, betas = [severities[level] for level in levels], [design.beta for design in designs]
    expected = float(chances @ np.array(weights))
    return Vulnerability(
        vulnerability=expected,
        given_failure=expected / designs[0].probability,
        reliability=designs[0].reliability,
        bands=pd.DataFrame({"level": levels, "severity": weights, "beta": betas, "probability": chances}),
        calls=sum(design.calls for design in designs),
    )
