"""Messages in US units. They are all written in SI units, and converted here when they are shown."""

import re
from dataclasses import replace
from math import floor, log10

from opt_model.errors import InputError
from opt_model.scenario.units import UNITS, Dimension, unit_size

_DIMENSIONS: dict[str, Dimension] = {
    "m per (m3/s)^2": "head_loss",
    "per hm3": "volume_cost",
    "per m3/s": "flow_cost",
    "m3/s": "flow",
    "hm3": "volume",
    "km2": "area",
    "mm/day": "depth_rate",
    "mm a day": "depth_rate",
    "m": "length",
}
_NUMBER = r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?"
_UNIT = "|".join(re.escape(unit).replace("3", "[3³]").replace("2", "[2²]") for unit in _DIMENSIONS)
# What stands in quotes is the user's own text. "From 3 to 5 m" has one unit for two numbers.
_AMOUNTS = re.compile(
    r"""`[^`]*`|(?<!\w)'[^']*'|"[^"]*"|"""
    rf"(?<![\w.:-])(?P<numbers>{_NUMBER}(?:(?: to | against | and | or |\u2013){_NUMBER})?)"
    rf"(?P<space>[ \xa0])(?P<unit>{_UNIT})(?![\w/^³²])"
)


def _converted(written: str, size: float) -> str:
    """With no more figures than were written, so that 142.037 m is 466 ft again."""
    value, (digits, _, power) = float(written.replace(",", "")) / size, written.partition("e")
    if not value:
        return "0"
    last_place = 10.0 ** (int(power or 0) - len(digits.partition(".")[2])) / size
    size_of_value = floor(log10(abs(value)))
    # A short number, such as 100 m, is a round one and is exact.
    is_round = len(re.sub(r"\D", "", digits).strip("0")) < 4
    decimals = max(-floor(log10(last_place) + 0.7), (4 if is_round else 3) - size_of_value)
    decimals = min(decimals, 5 - size_of_value)
    text = f"{round(value, decimals):,.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def _in_us_units(match: re.Match[str]) -> str:
    if not match["unit"]:
        return match[0]
    dimension = _DIMENSIONS[match["unit"].replace("³", "3").replace("²", "2")]
    size = unit_size(None, dimension, "us")
    numbers = re.sub(_NUMBER, lambda number: _converted(number[0], size), match["numbers"])
    return f"{numbers}{match['space']}{UNITS[dimension].us}"


def in_units(text: str, system: str) -> str:
    """`text` with each amount, such as `12.5 m3/s` or `300 to 320 m`, in the units of `system`."""
    return _AMOUNTS.sub(_in_us_units, text) if system == "us" else text


def error_in_units(error: InputError, system: str) -> InputError:
    return InputError(
        replace(fault, cause=in_units(fault.cause, system), remedy=in_units(fault.remedy, system))
        for fault in error.faults
    )
