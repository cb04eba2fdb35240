"""What a scenario's numbers measure, and the units in which they may be written."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from opt_model.errors import Fault, InputError
from opt_model.physics.curves import VOLUME_HM3_PER_M3S_DAY
from opt_model.readers.units import EXAMPLES, FOOT_M, Quantity, parse_unit

UnitSystem = Literal["si", "us"]
Dimension = Literal[
    "elevation",
    "length",
    "volume",
    "flow",
    "area",
    "power",
    "price",
    "volume_cost",
    "storage_cost",
    "flow_cost",
    "depth_rate",
    "evaporation",
    "flow_change",
    "level_change",
    "head_loss",
    "weir_coefficient",
    "number",
]
"""An `elevation` is a lake's level, and so may be given as a storage. Any other height is a `length`."""

_DAYS = {"d": 1.0, "day": 1.0, "h": 1 / 24, "hr": 1 / 24, "hour": 1 / 24, "week": 7.0}
_PER = r"\s*(?:/|\bper\b|\ban?\b)\s*"


def _plain(unit: str) -> str:
    return unit.strip().lower().replace("²", "2").replace("^", "")


def _of(quantity: Quantity) -> Callable[[str], float | None]:
    def size(unit: str) -> float | None:
        found = parse_unit(unit)
        return found.factor if found and found.quantity == quantity else None

    return size


def _cost_of(quantity: Quantity) -> Callable[[str], float | None]:
    def size(unit: str) -> float | None:
        match = re.fullmatch(r"(?:[A-Z]{3}|[A-Z]{0,2}[$€£¥]|usd|dollars?)?\s*(?:/|per\b)(.+)", unit.strip())
        each = _of(quantity)(match[1]) if match else None
        return 1 / each if each else None

    return size


def _daily_cost(quantity: Quantity) -> Callable[[str], float | None]:
    """A penalty is for each day, whether its unit says so or not."""
    return lambda unit: _cost_of(quantity)(re.sub(rf"(?:{_PER}|-)d(?:ay)?$", "", unit))


def _flow_cost(unit: str) -> float | None:
    """A cost of a flow for a day is also one of a volume."""
    per_hm3 = _daily_cost("volume")(unit)
    return per_hm3 * VOLUME_HM3_PER_M3S_DAY if per_hm3 else _daily_cost("flow")(unit)


def _daily(quantity: Quantity) -> Callable[[str], float | None]:
    def size(unit: str) -> float | None:
        match = re.fullmatch(rf"(.+?){_PER}({'|'.join(_DAYS)})", _plain(unit))
        change = _of(quantity)(match[1]) if match else None
        return change / _DAYS[match[2]] if match and change else _of(quantity)(unit)

    return size


def _among(sizes: dict[str, float]) -> Callable[[str], float | None]:
    return lambda unit: sizes.get(re.sub(r"[\s()]", "", _plain(unit).replace(" per ", "/")))


@dataclass(frozen=True)
class Units:
    """The units of one dimension."""

    noun: str
    si: str
    us: str
    size: Callable[[str], float | None]
    """Of a unit, in the model's own. None if it measures something else."""
    examples: str
    read_as: Quantity = "number"
    """What the readers take a column of it for."""
    second: Dimension | None = None
    """Another dimension in which it may be given, with a unit that says so."""


UNITS: dict[Dimension, Units] = {
    "elevation": Units(
        "a level", "m", "ft", _of("elevation"), "m or ft, or a storage", "elevation", "volume"
    ),
    "length": Units("a height or length", "m", "ft", _of("elevation"), "m or ft", "elevation"),
    "volume": Units("a volume", "hm3", "acre-ft", _of("volume"), EXAMPLES["volume"], "volume"),
    "flow": Units("a flow", "m3/s", "cfs", _of("flow"), EXAMPLES["flow"], "flow"),
    "area": Units("an area", "km2", "acres", _of("area"), EXAMPLES["area"], "area"),
    "power": Units("a power", "MW", "MW", _of("power"), EXAMPLES["power"], "power"),
    "price": Units("a price", "per MWh", "per MWh", _of("price"), EXAMPLES["price"], "price"),
    "volume_cost": Units(
        "money per volume",
        "per hm3",
        "per acre-ft",
        _cost_of("volume"),
        EXAMPLES["water_value"],
        "water_value",
    ),
    "storage_cost": Units(
        "money per volume", "per hm3", "per acre-ft", _daily_cost("volume"), "per hm3 or per acre-ft"
    ),
    "flow_cost": Units(
        "money per flow", "per m3/s", "per cfs", _flow_cost, "per m3/s, per cfs or per acre-ft"
    ),
    "depth_rate": Units(
        "a depth per day", "mm/day", "in/day", _of("depth_rate"), EXAMPLES["depth_rate"], "depth_rate"
    ),
    "evaporation": Units(
        "a depth per day",
        "mm/day",
        "in/day",
        _of("depth_rate"),
        "mm/day, in/month or cfs",
        "depth_rate",
        "flow",
    ),
    "flow_change": Units("a change of flow", "m3/s a day", "cfs a day", _daily("flow"), "m3/s/day or cfs/h"),
    "level_change": Units("a change of level", "m a day", "ft a day", _daily("elevation"), "m/day or ft/day"),
    "head_loss": Units(
        "a head per flow squared",
        "m per (m3/s)^2",
        "ft per cfs^2",
        _among({"m/m3/s2": 1.0, "s2/m5": 1.0, "ft/cfs2": FOOT_M**-5, "s2/ft5": FOOT_M**-5}),
        "m per (m3/s)^2 or ft per cfs^2",
    ),
    "weir_coefficient": Units(
        "a weir coefficient",
        "m^0.5/s",
        "ft^0.5/s",
        _among({"m0.5/s": 1.0, "ft0.5/s": FOOT_M**0.5}),
        "m^0.5/s or ft^0.5/s",
    ),
    "number": Units("a plain number", "", "", _among({"": 1.0, "-": 1.0, "1": 1.0}), ""),
}


@lru_cache(maxsize=256)
def unit_size(unit: str | None, dimension: Dimension, system: UnitSystem) -> float:
    """What turns a number in `unit` into the model's own unit. With none, the number is in that of `system`."""
    own = UNITS[dimension]
    size = own.size(getattr(own, system) if unit is None else unit)
    if size is None:
        other = next((units for units in UNITS.values() if units.size(unit or "")), None)
        cause = (
            f"{unit!r} measures {other.noun}, and {own.noun} is needed here."
            if other
            else f"{unit!r} is not a unit of {own.noun} that opt-model knows."
        )
        raise InputError(
            Fault(cause, f"Use one such as {own.examples}." if own.examples else "Leave it out.")
        )
    return size


@lru_cache(maxsize=256)
def given_as(unit: str | None, dimension: Dimension) -> Dimension:
    """`dimension`, or its second one if that is what `unit` measures."""
    own, second = UNITS[dimension], UNITS[dimension].second
    return second if second and unit and not own.size(unit) and UNITS[second].size(unit) else dimension


def is_storage(unit: str | None, dimension: Dimension) -> bool:
    return dimension == "elevation" and given_as(unit, dimension) == "volume"
