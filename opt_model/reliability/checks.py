"""Refusing parameters that describe no model."""

import math

from opt_model.errors import Fault, InputError


def _require(holds: bool, name: str, value: float, wanted: str) -> None:
    if not (holds and math.isfinite(value)):
        raise InputError(Fault(f"{value} cannot be used here.", f"Give {wanted}.", place=name))


def require_positive(**values: float) -> None:
    for name, value in values.items():
        _require(value > 0, name, value, "a number above 0")


def require_not_negative(**values: float) -> None:
    for name, value in values.items():
        _require(value >= 0, name, value, "a number of 0 or more")


def require_between(low: float, high: float, **values: float) -> None:
    for name, value in values.items():
        _require(low <= value <= high, name, value, f"a number from {low:g} to {high:g}")


def require_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(Fault(f"{value!r} is not known.", f"Use one of {', '.join(choices)}.", place=name))
