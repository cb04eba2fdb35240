"""The first-order reliability method (FORM) for any model of uncertain variables, and checks on it."""

from opt_model.performance.form.measures import (
    Resilience,
    TwoModes,
    Vulnerability,
    resilience,
    two_modes,
    vulnerability,
)
from opt_model.performance.form.refinement import (
    Estimate,
    SecondOrder,
    importance_sampling,
    monte_carlo,
    second_order,
)
from opt_model.performance.form.search import ConvergenceError, DesignPoint, first_order
from opt_model.performance.form.variables import Variables
from opt_model.performance.marginals import Marginal

__all__ = [
    "ConvergenceError",
    "DesignPoint",
    "Estimate",
    "Marginal",
    "Resilience",
    "SecondOrder",
    "TwoModes",
    "Variables",
    "Vulnerability",
    "first_order",
    "importance_sampling",
    "monte_carlo",
    "resilience",
    "second_order",
    "two_modes",
    "vulnerability",
]
