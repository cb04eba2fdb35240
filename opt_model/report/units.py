"""The units in which a report speaks."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from opt_model.errors import Fault, InputError
from opt_model.readers.units import unit_factor

Values = TypeVar("Values", float, NDArray[np.float64])


@dataclass(frozen=True)
class Unit:
    label: str
    size: float
    """In the model's own unit: m, hm3 or m3/s."""

    def __call__(self, values: Values) -> Values:
        return values / self.size

    def text(self, value: float, decimals: int = 2) -> str:
        return f"{value / self.size:,.{decimals}f} {self.label}"


@dataclass(frozen=True)
class Units:
    elevation: Unit
    volume: Unit
    flow: Unit


def units_of(system: str) -> Units:
    if system == "si":
        return Units(Unit("m", 1.0), Unit("hm³", 1.0), Unit("m³/s", 1.0))
    if system == "us":
        return Units(
            Unit("ft", unit_factor("ft", "elevation")),
            Unit("acre-ft", unit_factor("acre-ft", "volume")),
            Unit("cfs", unit_factor("cfs", "flow")),
        )
    raise InputError(Fault(f"{system!r} is not a system of units.", "Use si or us.", place="units"))
