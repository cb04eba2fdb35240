"""The first-order reliability method (FORM) for any model of uncertain variables, and checks on it."""

from opt_model.performance.form.measures import resilience, two_modes, vulnerability
from opt_model.performance.form.refinement import importance_sampling, monte_carlo, second_order
from opt_model.performance.form.search import ConvergenceError, first_order
from opt_model.performance.form.variables import Variables
from opt_model.performance.marginals import Marginal

__all__ = [
    "ConvergenceError",
    "Marginal",
    "Variables",
    "first_order",
    "importance_sampling",
    "monte_carlo",
    "resilience",
    "second_order",
    "two_modes",
    "vulnerability",
]
