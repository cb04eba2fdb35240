"""The units in which a report speaks."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from opt_model.errors import Fault, InputError
from opt_model.readers.units import unit_factor
from opt_model.report.words import figures

Values = TypeVar("Values", float, NDArray[np.float64])
SYSTEMS = ("si", "us")


@dataclass(frozen=True)
class Unit:
    label: str
    size: float
    """In the model's own unit: m, hm3 or m3/s."""

    def __call__(self, values: Values) -> Values:
        return values / self.size

    def text(self, value: float, decimals: int = 2) -> str:
        return f"{value / self.size:,.{decimals}f} {self.label}"

    def rounded(self, value: float, digits: int = 3) -> str:
        """To so many significant digits, with the unit."""
        return f"{figures(value / self.size, digits)} {self.label}"


@dataclass(frozen=True)
class Units:
    system: str
    elevation: Unit
    volume: Unit
    flow: Unit

    def of(self, si_unit: str) -> Unit:
        """The unit in which to show a quantity that results give in `m`, `hm3`, `m3/s` or `MW`."""
        return {"m": self.elevation, "hm3": self.volume, "m3/s": self.flow, "MW": Unit("MW", 1.0)}[si_unit]


def units_of(system: str) -> Units:
    if system == "si":
        return Units(system, Unit("m", 1.0), Unit("hm³", 1.0), Unit("m³/s", 1.0))
    if system == "us":
        return Units(
            system,
            Unit("ft", unit_factor("ft", "elevation")),
            Unit("acre-ft", unit_factor("acre-ft", "volume")),
            Unit("cfs", unit_factor("cfs", "flow")),
        )
    raise InputError(Fault(f"{system!r} is not a system of units.", "Use si or us.", place="units"))
