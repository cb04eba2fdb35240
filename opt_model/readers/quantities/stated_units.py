"""The units that a header, a title or an agency's code states."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from opt_model.readers.units import (
    FileUnit,
    Quantity,
    find_units,
    parse_unit,
)

_UNKNOWN_UNIT = re.compile(
    r"[(\[][^)\]]*(?:[a-z\d³]\s?/\s?[a-z]|\bgal|\bhp\b|\bper\b)[^)\]]*[)\]]", re.IGNORECASE
)
_NOTE_CHARACTERS = 12_000
_UNIT_LABEL = r"(?:\b\w?units?(?: of measure(?:ment)?)?|einheit|unité|unidade?|uom)"
_LABELLED = re.compile(
    rf"(?:^|[,;|#] *){_UNIT_LABEL} *[:=,][ ,]*(?!si\b|metric)([^\W\d][^,;|]*)", re.IGNORECASE
)
USGS_UNITS = {
    "00060": "cfs",
    "00061": "cfs",
    "72137": "cfs",
    "30208": "m3/s",
    "00054": "acre-ft",
    "00065": "ft",
    "00062": "ft",
    "62614": "ft",
    "62615": "ft",
}
_AMOUNTS: dict[Quantity, Quantity] = {"flow": "volume", "depth_rate": "elevation"}
"""A series of these rates may give the amount over each row's interval."""


@dataclass(frozen=True)
class Statement:
    """What a file says of a column's unit."""

    unit: FileUnit | None
    """None if it names one that is not known."""
    text: str


def suits(unit: FileUnit, quantity: Quantity, *, series: bool) -> bool:
    if quantity in (unit.quantity, "number"):
        return True
    totals = quantity == "volume" and unit.quantity == "flow" and unit.per in ("month", "year")
    return series and (totals or _AMOUNTS.get(quantity) == unit.quantity)


def _bracketed(before: str, after: str) -> bool:
    return before.endswith(("(", "[")) and after.startswith((")", "]", ","))


def in_name(name: str, quantity: Quantity) -> Statement | None:
    """The unit in a header such as flow_cfs or "Storage (1000 m3)"."""
    ranked = []
    for position, (unit, before, after) in enumerate(find_units(name[:200])):
        bracketed = _bracketed(before, after)
        in_brackets = before.count("(") + before.count("[") > before.count(")") + before.count("]")
        wanted = suits(unit, quantity, series=True)
        if not bracketed:
            # These are also a preposition, an initial, a dam's code and a place "at 500 m".
            word = unit.name == "L" or (unit.name == "in" and (after or quantity != "depth_rate"))
            code = not before and after and name.lower().startswith("cms")
            if word or code or (not wanted and (after or before[-1:].isdigit())):
                continue
        scaled = in_brackets and re.search(r"[(\[ x]\d[\d ,e]*$|hundreds?( of)?$", before)
        if scaled or re.match(r"/|per\b|km ?2|x ?\d", after):
            return Statement(None, name)
        ranked.append((bracketed, unit.quantity == quantity, position, unit))
    if ranked:
        return Statement(max(ranked, key=lambda entry: entry[:3])[3], name)
    if quantity == "price" and (energy := re.search(r"(?i)(?<![a-z])[mk]wh\W*$", name)):
        return Statement(parse_unit(f"per {energy[0][:3]}"), name)
    return Statement(None, name) if _UNKNOWN_UNIT.search(name[:200]) else None


def in_code(text: str) -> Statement | None:
    """The unit of a USGS parameter code in a text such as 00060_Mean. Codes with no leading zero may be anything."""
    code = re.search(r"(?<![\d.:])(000\d\d)(?![\d.])", text)
    unit = USGS_UNITS.get(code[1]) if code else None
    return Statement(parse_unit(unit), f"USGS parameter {code[1]}") if code and unit else None


def in_notes(
    notes: Iterable[str], quantity: Quantity, *, series: bool
) -> tuple[list[Statement], list[Statement]]:
    """Units that titles and footnotes declare, and units that they only mention."""
    declared: list[Statement] = []
    mentioned: list[Statement] = []
    foreign = []
    room = _NOTE_CHARACTERS
    for note in sorted(notes, key=lambda note: not re.search("(?i)unit|cfs|feet|acre|/s", note[:400])):
        note = note[: max(0, min(room, 400))]
        room -= len(note)
        found = find_units(note)
        if (code := in_code(note)) and code.unit and code.unit.quantity == quantity:
            mentioned.append(code)
        if not found and _LABELLED.search(note):
            mentioned.append(Statement(None, note.lstrip("# ")))
        for unit, before, after in found:
            statement = Statement(unit, " ".join(note.lstrip("# ").split()))
            labelled = re.search(rf"{_UNIT_LABEL}\W*$", before)
            announced = labelled or _bracketed(before, after) or re.search(r"\b(in|en)$", before)
            if not announced and (unit.quantity != "flow" and len(unit.name) <= 2 and unit.name != "ft"):
                continue
            of_flow = re.search(r"flow|discharge|runoff|rain|evap", before)
            if unit.quantity == quantity or (quantity == "number" and unit.quantity in ("flow", "volume")):
                # "A peak of 500 cfs" does not speak for the column, and CMS may be a dam.
                in_passing = before[-1:].isdigit() or (not announced and "CMS" in note)
                (mentioned if in_passing else declared).append(statement)
            elif series and (labelled or (announced and of_flow and suits(unit, quantity, series=True))):
                foreign.append(statement)
            elif series and announced and re.search(r"(water level|stage|gau?ge height)\W*(in)?$", before):
                mentioned.append(statement)
    return declared or foreign, mentioned
