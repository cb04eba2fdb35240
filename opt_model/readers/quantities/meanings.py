"""What a column or a parameter holds, as far as its name, its unit and its agency's codes tell."""

import re
from dataclasses import dataclass

from opt_model.readers.formats.cells import name_key
from opt_model.readers.quantities.stated_units import USGS_UNITS, Statement, in_code, in_name
from opt_model.readers.units import Quantity, parse_unit

_WORDS = {
    "flow": r"\w*flows?|discharges?|q\d?|q(obs|sim|in|mean)|runoff|fnf|debits?|apports?|\w*(ab|zu|durch)fluss"
    r"|caudal|vazao|portata|releases?|spill|demand",
    "depth_rate": r"evap\w*|precip\w*|rain\w*|pet",
    "water_value": r"watervalue|wv",
    "price": r"prices?|lmp|tariff|prix|preis|precio",
    "elevation": r"levels?|lvl|stage|stg|ele|elev\w*|height|niveau|wasserstand|pegel|nivel|cota|wl",
    "volume": r"stor\w*|volumes?|vol|contents?|capacity",
    "area": r"area|surface|flache",
    "power": r"power|generation|output",
    "other": r"temp|temperature|turbidity|conduct\w*|ph|velocity|lat|lon|latitude|longitude|snow\w*|swe",
}
_USGS_COLUMN = re.compile(r"(?:\w+?_)?(\d{5})(?:_\d{5})?")
# The Water Survey of Canada's daily and real-time parameters.
_WSC_UNITS = {"1": "m3/s", "2": "m", "6": "m3/s", "3": "m", "47": "m3/s", "46": "m"}


@dataclass(frozen=True)
class Meaning:
    quantity: str = ""
    """A quantity, "other" for one that we never read, or "" if there is no telling."""
    stated: Statement | None = None

    def is_foreign(self, wanted: Quantity) -> bool:
        if wanted == "number":
            return False
        return self.quantity not in ("", wanted) and not (wanted == "volume" and self.is_total())

    def is_total(self) -> bool:
        """Whether it is a flow given as the volume that passed."""
        unit = self.stated and self.stated.unit
        return self.quantity == "flow" and bool(
            unit and (unit.quantity == "volume" or unit.per in ("month", "year"))
        )

    def is_wanted(self, wanted: Quantity) -> bool:
        if wanted == "number":
            return self.quantity in ("flow", "volume")
        return bool(self.quantity) and not self.is_foreign(wanted)


def _by_code(unit_name: str | None, text: str) -> Meaning:
    unit = parse_unit(unit_name) if unit_name else None
    return Meaning(unit.quantity, Statement(unit, text)) if unit else Meaning("other")


def meaning_of(name: str, wanted: Quantity) -> Meaning:
    if (code := _USGS_COLUMN.fullmatch(name)) and code[1] in USGS_UNITS:
        return _by_code(USGS_UNITS[code[1]], f"USGS parameter {code[1]}")
    if code and re.fullmatch(r"\w+_00\d{3}(_\d{5})?", name):
        return Meaning("other")
    if not in_name(name, wanted) and (coded := in_code(name)) and coded.unit:
        return Meaning(coded.unit.quantity, coded)
    words = name_key(name).split()
    said = [
        quantity for quantity, pattern in _WORDS.items() if any(re.fullmatch(pattern, word) for word in words)
    ]
    stated = in_name(name, wanted)
    if stated and stated.unit:
        # An inflow in acre-ft is still a flow, and rain in mm still a rate.
        rate = {"volume": "flow", "elevation": "depth_rate"}.get(stated.unit.quantity, "")
        return Meaning(rate if rate in said else stated.unit.quantity, stated)
    if wanted == "water_value" and {"value", "price"} & set(words):
        said.append(wanted)
    return Meaning(wanted if wanted in said else said[0] if said else "", stated)


def meaning_of_code(column_key: str, code: str, wanted: Quantity) -> Meaning:
    """The meaning of a cell in a column of parameters."""
    if column_key in ("param", "parameter parametre") and code in _WSC_UNITS:
        return _by_code(_WSC_UNITS[code], f"PARAM {code}")
    if column_key in ("parameter code", "parameter cd", "parm cd"):
        return _by_code(USGS_UNITS.get(code.zfill(5)), f"USGS parameter {code}")
    return meaning_of(code, wanted)
