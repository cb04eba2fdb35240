"""Units as people write them, and their sizes in ours."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from opt_model.errors import Fault, InputError

Quantity = Literal[
    "flow", "elevation", "volume", "area", "power", "price", "water_value", "depth_rate", "number"
]

OUR_UNITS: dict[Quantity, str] = {
    "flow": "m3/s",
    "elevation": "m",
    "volume": "hm3",
    "area": "km2",
    "power": "MW",
    "price": "per MWh",
    "water_value": "per hm3",
    "depth_rate": "mm/day",
    "number": "",
}
EXAMPLES: dict[Quantity, str] = {
    "flow": "m3/s, cfs, kcfs, L/s, ML/day or acre-ft/day",
    "elevation": "m or ft",
    "volume": "hm3, m3, 1000 m3, acre-ft, ML or GL",
    "area": "km2, ha, m2 or acres",
    "power": "MW, kW or GW",
    "price": "per MWh, per kWh or cents/kWh",
    "water_value": "per hm3, per m3 or per acre-ft",
    "depth_rate": "mm/day, in/day or mm/month",
    "number": "none",
}
NOUNS: dict[Quantity, str] = {
    "flow": "flow",
    "elevation": "level",
    "volume": "volume",
    "area": "surface area",
    "power": "power",
    "price": "price",
    "water_value": "value of water",
    "depth_rate": "depth per day",
    "number": "plain number",
}


@dataclass(frozen=True)
class FileUnit:
    name: str
    quantity: Quantity
    factor: float
    """Its size in our unit of that quantity."""
    per: str = ""
    """The time in a rate's denominator."""
    is_assumed: bool = False

    @property
    def is_us(self) -> bool:
        return bool(re.search(r"ft|cfs|acre|US|mi2|^in\b", self.name))


FOOT_M = 0.3048
_GALLON = 231 * 0.0254**3
_ACRE_FOOT = 43560 * FOOT_M**3
_METRE = r"(?:met(?:re|er)s?|m)"
_FEET = r"(?:feet|foot|ft)"
_DATUM = r"(?: ?(?:a ?s ?l|a?msl|a?od|ahd|ngvd|navd|gsc)(?:29|88)?)?"

# Each entry is a name, its spellings once `_plain` has been at them, and a size.
_CUBIC_METRES = [
    ("m3/s-days", r"(?:m3 ?/? ?s|cms|cumecs?) days?|cmsd", 86400.0),
    ("cfs-days", r"cfs days?|cfsd|sfd", 86400 * FOOT_M**3),
    ("hm3", r"hm3|mm3|mcm|cubic hectomet(?:re|er)s?", 1e6),
    ("km3", r"km3|bcm|cubic kilomet(?:re|er)s?", 1e9),
    ("dam3", r"dam3|cubic de[ck]amet(?:re|er)s?", 1e3),
    ("m3", rf"m ?3|cu(?:bic)? ?{_METRE}", 1.0),
    ("1000 acre-ft", r"[kt]af|k ?ac(?:re)? ?ft", 1e3 * _ACRE_FOOT),
    ("million acre-ft", r"maf", 1e6 * _ACRE_FOOT),
    ("acre-ft", rf"ac(?:re)? ?{_FEET}|af", _ACRE_FOOT),
    ("ft3", rf"ft3|cu(?:bic)? ?{_FEET}", FOOT_M**3),
    ("ha-m", rf"(?:ha|hectare) ?{_METRE}", 1e4),
    ("million ft3", r"mcft|mmcf", 1e6 * FOOT_M**3),
    ("TMC", r"tmc(?: ?ft)?", 1e9 * FOOT_M**3),
    ("GL", r"gl|gigalit(?:re|er)s?", 1e6),
    ("ML", r"ml|megalit(?:re|er)s?", 1e3),
    ("L", r"lit(?:re|er)s?|l", 1e-3),
]
_METRES = [
    ("mm", r"millimet(?:re|er)s?|mm", 1e-3),
    ("cm", r"centimet(?:re|er)s?|cm", 1e-2),
    ("in", r"inch(?:es)?|in", 0.0254),
    ("m", _METRE + _DATUM, 1.0),
    ("ft", _FEET + _DATUM, FOOT_M),
]
_SQUARE_METRES = [
    ("km2", r"km ?2|sq(?:uare)? ?(?:km|kilomet(?:re|er)s?)", 1e6),
    ("ha", r"ha|hectares?|hm2", 1e4),
    ("m2", rf"m2|sq(?:uare)? ?{_METRE}", 1.0),
    ("acres", r"acres?|ac", 43560 * FOOT_M**2),
    ("mi2", r"mi2|sq(?:uare)? ?mi(?:les?)?", (5280 * FOOT_M) ** 2),
    ("ft2", rf"ft2|sq(?:uare)? ?{_FEET}", FOOT_M**2),
]
SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0, "day": 86400.0, "month": 2629800.0, "year": 31557600.0}
_TIMES = {
    "s": r"sec(?:ond)?|s",
    "min": r"min(?:ute)?",
    "h": r"hour|hr|h",
    "day": r"day|d",
    "month": r"month|mon?",
    "year": r"year|yr|annum|a|y",
}
_CURRENCY = r"(?:(?:us|ca?|au?|nz|r)? ?[$€£¥]|usd|cad|eur|gbp|aud|nzd|nok|sek|chf|brl|dollars?|euros?)"
_MULTIPLES = [
    ("1000", r"1[, ]?000s?|000s?|10 ?3|1e3|thousands?", 1e3),
    ("million", r"1[, ]?000[, ]?000|10 ?6|1e6|millions?|mill?|mio", 1e6),
    ("billion", r"10 ?9|1e9|billions?", 1e9),
]


def _spellings() -> list[tuple[str, FileUnit]]:
    """A pattern for each unit that is known."""
    volumes = [(words, FileUnit(name, "volume", size / 1e6)) for name, words, size in _CUBIC_METRES]
    found = volumes[:2]
    for per, time in _TIMES.items():
        # "m3 min" is more often a minimum than a rate, so only seconds and days go without a stroke.
        stroke = r"(?: ?/ ?| ?per ?| |(?<=3)|(?<=ml|af|mm))" if per in ("s", "day") else r"(?: ?/ ?| ?per ?)"
        rate = rf"(?:{stroke}(?:{time})| ?(?:{time}) 1)"
        if per in ("month", "year"):
            rate = rf"(?:{rate}| (?:{per}|{'yr' if per == 'year' else 'mon'}))"
        for name, words, size in _CUBIC_METRES[2:]:
            unit = FileUnit(f"{name}/{per}", "flow", size / SECONDS[per], per)
            found.append((rf"(?:{words}){rate}(?: 1)?", unit))
        for name, words, size in _METRES:
            if per not in ("s", "min"):
                unit = FileUnit(f"{name}/{per}", "depth_rate", size * 1e3 * 86400 / SECONDS[per], per)
                found.append((rf"(?:{words}){rate}(?: 1)?", unit))
    cfs = FileUnit("cfs", "flow", FOOT_M**3, "s")
    found = [(words, cfs if unit.name == "ft3/s" else unit) for words, unit in found]
    for_each = r" ?(?:/|per)? ?"
    found += [
        # The second spelling is what a wrong code page makes of the raised 3.
        (r"cms|cumecs?|m3ps|m ?[^\x00-\x7f]{1,2}3?/s|m\?/?s|mc/s", FileUnit("m3/s", "flow", 1.0, "s")),
        (r"cfs|cusecs?|sec(?:ond)? (?:feet|ft)", cfs),
        (r"kcfs", FileUnit("kcfs", "flow", 1e3 * FOOT_M**3, "s")),
        (r"m3 ?hr?", FileUnit("m3/h", "flow", 1 / 3600, "h")),
        (r"lps", FileUnit("L/s", "flow", 1e-3, "s")),
        (r"mgd|mgal/d(?:ay)?", FileUnit("US mgd", "flow", 1e6 * _GALLON / 86400, "day")),
        (r"gpm|gal/min", FileUnit("US gpm", "flow", _GALLON / 60, "min")),
        (rf"(?:cents?|ct|rp|c|¢|pence|p|øre|öre){for_each}kwh", FileUnit("cents/kWh", "price", 10.0)),
        (rf"mills{for_each}kwh", FileUnit("mills/kWh", "price", 1.0)),
        (rf"(?:{_CURRENCY}{for_each}|/ ?|per ?)mw ?h", FileUnit("per MWh", "price", 1.0)),
        (rf"(?:{_CURRENCY}{for_each}|/ ?|per ?)kw ?h", FileUnit("per kWh", "price", 1e3)),
        (r"mw|megawatts?", FileUnit("MW", "power", 1.0)),
        (r"kw|kilowatts?", FileUnit("kW", "power", 1e-3)),
        (r"gw|gigawatts?", FileUnit("GW", "power", 1e3)),
    ]
    for name, words, size in _CUBIC_METRES:
        spelling = rf"(?:{_CURRENCY}{for_each}|/ ?|per )(?:{words})"
        found.append((spelling, FileUnit(f"per {name}", "water_value", 1e6 / size)))
    found += [(words, FileUnit(name, "area", size / 1e6)) for name, words, size in _SQUARE_METRES]
    return found + volumes[2:] + [(words, FileUnit(name, "elevation", size)) for name, words, size in _METRES]


_SPELLINGS = _spellings()
_MULTIPLE = "|".join(words for _, words, _ in _MULTIPLES)
_WORDS = re.compile(r"[^\W_]+|\S")
_GLUED = re.compile(
    r"(\bq|flow|discharge|stor(?:age)?|volume|elev|level)(?=k?cfs|cms|h?m3|ac(?:re)? ?ft|t?af\b|ft\b)"
)
_LONGEST_SPELLING = 7  # words
_SPELT = re.compile("|".join(f"({words})" for words, _ in _SPELLINGS))
_MULTIPLIED = re.compile(rf"(?:x ?)?({_MULTIPLE})(?: of)? ?(.+)|(.+?) ?(?:x ?|in )({_MULTIPLE})")


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).lower().replace("**", "").replace("^", "").replace("\xd7", "x")
    return re.sub(r"[\s_.*·\u2212\u2013-]+", " ", text).strip()


def _spelt(plain: str) -> FileUnit | None:
    if match := _SPELT.fullmatch(plain):
        return _SPELLINGS[(match.lastindex or 1) - 1][1]
    return None


def _parse(plain: str) -> FileUnit | None:
    if unit := _spelt(plain):
        return unit
    match = _MULTIPLIED.fullmatch(plain)
    if not match or not (unit := _spelt(match[2] or match[3])):
        return None
    name, _, size = next(entry for entry in _MULTIPLES if re.fullmatch(entry[1], match[1] or match[4]))
    if unit.quantity not in ("flow", "volume", "area"):
        return None
    return FileUnit(f"{name} {unit.name}", unit.quantity, size * unit.factor, unit.per)


def parse_unit(text: str) -> FileUnit | None:
    """The unit that the whole of `text` spells, if any."""
    return _parse(_plain(text[:80]).strip("()[] "))


def find_units(text: str) -> list[tuple[FileUnit, str, str]]:
    """Each unit spelt inside `text`, with the text before it and after it."""
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z])|(?<=UNIT)(?!S\b)(?=\w)", " ", text)
    plain = _GLUED.sub(r"\1 ", _plain(text))
    words = list(_WORDS.finditer(plain))
    found = []
    first = 0
    while first < len(words):
        for last in range(min(first + _LONGEST_SPELLING, len(words)) - 1, first - 1, -1):
            start, end = words[first].start(), words[last].end()
            if unit := _parse(plain[start:end]):
                found.append((unit, plain[:start].rstrip(), plain[end:].lstrip()))
                first = last
                break
        first += 1
    return found


def check_quantity(quantity: str) -> None:
    if quantity not in OUR_UNITS:
        raise InputError(Fault(f"{quantity!r} is not a quantity.", f"Use one of {', '.join(OUR_UNITS)}."))


def known_unit(unit: str, quantity: Quantity) -> FileUnit:
    """`unit` as a user gave it for `quantity`. It may be of another quantity."""
    found = parse_unit(unit)
    if found is None and quantity == "price" and _plain(unit) in ("mwh", "kwh"):
        found = parse_unit(f"per {unit}")
    if found and found.quantity == "volume" and quantity == "water_value":
        found = parse_unit(f"per {unit}")
    if found is None:
        remedy = "Leave it out." if quantity == "number" else f"Use one such as {EXAMPLES[quantity]}."
        raise InputError(Fault(f"{unit!r} is not a unit that opt-model knows.", remedy))
    return found


def unit_factor(unit: str, quantity: Quantity) -> float:
    """What to multiply by to get m3/s, m, hm3, km2, MW, a price per MWh, a value per hm3 or mm/day."""
    check_quantity(quantity)
    if quantity == "number" and unit.strip() in ("", "1", "-"):
        return 1.0
    found = known_unit(unit, quantity)
    if found.quantity != quantity:
        cause = f"{unit!r} measures a {NOUNS[found.quantity]}, and a {NOUNS[quantity]} is needed here."
        remedy = "Leave it out." if quantity == "number" else f"Use one such as {EXAMPLES[quantity]}."
        raise InputError(Fault(cause, remedy))
    return found.factor
