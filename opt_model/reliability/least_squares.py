"""Lifetime models fitted to the steps of a Kaplan-Meier curve by least squares, as Zhou (2015) does."""

import math

import numpy as np
import pandas as pd
import scipy

from opt_model.aliases import Floats
from opt_model.reliability.checks import require_between, require_not_negative
from opt_model.reliability.lifetimes import SHAPE_RANGE, PolynomialHazard, Weibull, always_rises, floats
from opt_model.reliability.likelihood import LifetimeFit
from opt_model.reliability.sample import NoFitError

HIGHEST_DEGREE = 5


def _hazard_points(curve: pd.DataFrame, needed: int) -> tuple[Floats, Floats]:
    steps = curve[(curve["reliability"] > 0) & (curve["reliability"] < 1)]
    if len(steps) < needed:
        raise NoFitError(f"This least-squares fit needs {needed} or more steps between 0 and 1.")
    return floats(steps["years"]), -np.log(floats(steps["reliability"]))


def _penalised(design: Floats, target: Floats, regularisation: float) -> tuple[Floats, Floats]:
    """The system with rows that add `regularisation` times the square of each coefficient but the first."""
    require_not_negative(regularisation=regularisation)
    penalty = math.sqrt(regularisation) * np.eye(design.shape[1])[1:]
    return np.vstack([design, penalty]), np.append(target, np.zeros(len(penalty)))


def _r_squared(target: Floats, fitted: Floats) -> float:
    return float(1 - np.sum((target - fitted) ** 2) / np.sum((target - target.mean()) ** 2))


def regress_weibull(curve: pd.DataFrame, *, regularisation: float = 0.0) -> LifetimeFit:
    """The straight line of ln(-ln R) against ln t, through the steps of `kaplan_meier`."""
    years, hazards = _hazard_points(curve, 2)
    design, target = floats(np.vander(np.log(years), 2, increasing=True)), np.log(hazards)
    line = np.linalg.lstsq(*_penalised(design, target, regularisation))[0]
    intercept, shape = map(float, line)
    if not SHAPE_RANGE[0] <= shape <= SHAPE_RANGE[1]:
        raise NoFitError(f"The line's slope, {shape:.3g}, is no usable Weibull shape.")
    model = Weibull(shape, math.exp(-intercept / shape))
    return LifetimeFit(model, r_squared=_r_squared(target, floats(design @ line)))


def regress_polynomial_hazard(
    curve: pd.DataFrame, *, degree: int = 2, regularisation: float = 0.0
) -> LifetimeFit:
    """A polynomial in t for -ln R, through the steps of `kaplan_meier` and the point R(0) = 1."""
    require_between(1, HIGHEST_DEGREE, degree=degree)
    years, hazards = _hazard_points(curve, degree)
    design, target = (
        floats(np.vander(np.append(0, years), degree + 1, increasing=True)),
        np.append(0, hazards),
    )
    system = _penalised(design, target, regularisation)
    coefficients, note = floats(np.linalg.lstsq(*system)[0]), ""
    if not always_rises(coefficients):
        bounds = ([-np.inf] + [0.0] * degree, np.inf)
        coefficients = floats(scipy.optimize.lsq_linear(*system, bounds=bounds, method="bvls").x)
        note = "The best polynomial falls at some ages, so its coefficients were held at 0 or more."
    if not always_rises(coefficients) or coefficients[0] > 1:
        raise NoFitError("No polynomial of this degree that fits the steps describes a lifetime.")
    model = PolynomialHazard(tuple(coefficients))
    return LifetimeFit(model, r_squared=_r_squared(target, design @ coefficients), note=note)
