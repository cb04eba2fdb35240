"""Refusing series and probabilities that describe nothing."""

import math

import numpy as np
from numpy.typing import ArrayLike

from opt_model.aliases import Floats
from opt_model.errors import Fault, InputError


def require(holds: object, name: str, value: object, wanted: str) -> None:
    if not holds:
        raise InputError(Fault(f"{value} cannot be used here.", f"Give {wanted}.", place=name))


def require_finite(**values: float) -> None:
    for name, value in values.items():
        require(math.isfinite(value), name, value, "a finite number")


def require_share(**values: float) -> None:
    """For probabilities that can be neither 0 nor 1."""
    for name, value in values.items():
        require(0 < value < 1, name, value, "a share between 0 and 1, such as 0.95")


def require_count(least: int = 1, **values: int) -> None:
    for name, value in values.items():
        require(value >= least and value % 1 == 0, name, value, f"a whole number of {least} or more")


def finite_series(name: str, values: ArrayLike, length: int | None = None) -> Floats:
    """One finite value a step. Where `length` is given, a single number stands for every step."""
    series = np.asarray(values, dtype=float)
    if length is not None and series.ndim == 0:
        series = np.full(length, series)
    if series.ndim != 1 or not series.size or length not in (None, series.size):
        wanted = "one value a step" if length is None else f"one number, or {length} values"
        raise InputError(Fault(f"Its shape is {series.shape}.", f"Give {wanted}.", place=name))
    if not np.isfinite(series).all():
        cause = f"Value {np.argmin(np.isfinite(series)) + 1} of {series.size} is missing or infinite."
        raise InputError(Fault(cause, "Fill the gap, or use a stretch without one.", place=name))
    return series


def require_above_zero(**values: float) -> None:
    for name, value in values.items():
        require(0 < value < math.inf, name, value, "a number above 0")


def require_one_of(choices: tuple[str, ...], **values: str) -> None:
    for name, value in values.items():
        require(value in choices, name, repr(value), " or ".join(map(repr, choices)))
