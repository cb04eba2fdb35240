"""Numbers that may carry a unit, such as `466 ft`."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PrivateAttr, ValidatorFunctionWrapHandler, WrapValidator

from opt_model.aliases import Floats
from opt_model.errors import Fault, InputError
from opt_model.physics.curves import Curve
from opt_model.scenario.schema.section import NotNegative, Number, Positive, Section
from opt_model.scenario.units import Dimension, UnitSystem

_WITH_UNIT = re.compile(
    r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?+)\s*((?:[^\W\d_]|[/$€£¥]).{0,60}?)\s*"
)


class Stated(float):
    """A number as it was written. None is left once the scenario has been put into SI units."""

    unit: str | None = None
    dimension: Dimension = "number"


class StatedRows(list[list[float]]):
    """A table that is written as its rows."""

    dimensions: tuple[Dimension, ...] = ()


@dataclass(frozen=True)
class Reading:
    """How the numbers of a series or a table are to be taken."""

    dimensions: tuple[Dimension, ...] = ("number",)
    system: UnitSystem = "si"
    storage_curve: Curve | None = None
    """That of the reservoir whose levels they are."""
    second: Dimension | None = None
    """Set where the numbers are in their second dimension. Lines between storages are straight in storage."""

    def elevations(self, storages: Floats) -> Floats:
        curve = self.storage_curve
        if curve is None:
            cause = "This level is a storage, and no one reservoir's storage curve applies to it."
            raise InputError(Fault(cause, "Give it as an elevation."))
        lowest, highest = curve.y[[0, -1]]
        slack = 1e-9 * (highest - lowest)
        if (outside := (storages < lowest - slack) | (storages > highest + slack)).any():
            cause = (
                f"{storages[outside][0]:g} hm3 is outside the storage curve's {lowest:g} to {highest:g} hm3."
            )
            raise InputError(Fault(cause, "Check its unit, or extend the curve."))
        return np.interp(storages, curve.y, curve.x)


class MeasuredSection(Section):
    """A series or a table in one of its longer forms."""

    _reading: Reading = PrivateAttr(Reading())

    @property
    def reading(self) -> Reading:
        return self._reading

    def read_as(self, reading: Reading) -> None:
        self._reading = reading


def dimensions_of(table: MeasuredSection | list[list[float]]) -> tuple[Dimension, ...]:
    if isinstance(table, MeasuredSection):
        return table.reading.dimensions
    return table.dimensions if isinstance(table, StatedRows) else ("number", "number")


def _with_unit(value: Any, check: ValidatorFunctionWrapHandler) -> float:
    match = _WITH_UNIT.fullmatch(value) if isinstance(value, str) else None
    if not match:
        return float(check(value))
    stated = Stated(check(float(match[1])))
    stated.unit = match[2]
    return stated


_UNIT, _MARK = WrapValidator(_with_unit), Field(json_schema_extra={"format": "amount"})
Amount = Annotated[Number, _UNIT, _MARK]
PositiveAmount = Annotated[Positive, _UNIT, _MARK]
NotNegativeAmount = Annotated[NotNegative, _UNIT, _MARK]
