"""The unit that a file states for a column, held against the one that the user gave."""

import math
import re
from dataclasses import dataclass, replace

from opt_model.errors import InputError
from opt_model.readers.sheet import Sheet
from opt_model.readers.units import (
    EXAMPLES,
    NOUNS,
    OUR_UNITS,
    FileUnit,
    Quantity,
    find_units,
    known_unit,
    parse_unit,
)
from opt_model.readers.wording import quoted

_UNKNOWN_UNIT = re.compile(
    r"[(\[][^)\]]*(?:[a-z\d³]\s?/\s?[a-z]|\bgal|\bhp\b|\bper\b)[^)\]]*[)\]]", re.IGNORECASE
)
_NOTE_CHARACTERS = 12_000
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


def _in_notes(sheet: Sheet, quantity: Quantity, *, series: bool) -> tuple[list[Statement], list[Statement]]:
    """Units that titles and footnotes declare, and units that they only mention."""
    declared: list[Statement] = []
    mentioned: list[Statement] = []
    foreign = []
    room = _NOTE_CHARACTERS
    for note in sheet.notes:
        note = note[: max(0, min(room, 400))]
        room -= len(note)
        for unit, before, after in find_units(note):
            statement = Statement(unit, " ".join(note.lstrip("# ").split()))
            labelled = re.search(r"\b(units?( of measure(ment)?)?|einheit|unité)\W*$", before)
            announced = labelled or _bracketed(before, after) or re.search(r"\b(in|en)$", before)
            if not announced and (
                unit.name in ("in", "L") or (unit.quantity != "flow" and len(unit.name) <= 2)
            ):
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


def _same(one: FileUnit, other: FileUnit) -> bool:
    if one.quantity == other.quantity:
        return math.isclose(one.factor, other.factor, rel_tol=1e-9)
    # hm3 and hm3/month say the same of a monthly row.
    return one.name.split("/")[0] == other.name.split("/")[0] and {one.per, other.per} <= {
        "",
        "day",
        "month",
        "year",
    }


def settle_unit(
    sheet: Sheet,
    column: int,
    stated: Statement | None,
    given: str | None,
    quantity: Quantity,
    *,
    series: bool,
) -> FileUnit | None:
    """The column's unit, or None if nobody names one. `stated` is what its header or its agency says."""
    key = "`unit`" if series else "`units`"
    choose = f"Give {key}, such as {EXAMPLES[quantity]}."
    wanted = None
    if given is not None and (quantity != "number" or given.strip() not in ("", "-", "1")):
        try:
            wanted = known_unit(given, quantity)
        except InputError as error:
            raise InputError(replace(error.faults[0], file=sheet.body.source)) from None
        if not suits(wanted, quantity, series=series):
            cause = f"{given!r} measures a {NOUNS[wanted.quantity]}, and a {NOUNS[quantity]} is needed here."
            raise sheet.error(cause, choose, column=column)
    if quantity == "number" and not series:
        return None
    if stated and stated.unit is None and wanted is None and quantity != "number":
        cause = f"The unit in {quoted(stated.text)} is not one that opt-model knows."
        raise sheet.error(
            cause, f"{choose} `scale` can make up a difference." if series else choose, column=column
        )
    declared, mentioned = ([stated], []) if stated else _in_notes(sheet, quantity, series=series)
    units = [(entry.unit, entry.text) for entry in declared if entry.unit]
    if wanted:
        if units and not any(_same(wanted, unit) for unit, _ in units):
            unit, text = units[0]
            cause = f"The file gives its values in {unit.name} ({quoted(text)}), but {key} says {given}."
            raise sheet.error(cause, f"Remove {key}, or correct whichever is wrong.", column=column)
        return next(
            (unit for unit, _ in units if unit.per and not wanted.per and _same(wanted, unit)), wanted
        )
    if not units:
        doubts = [
            entry
            for entry in mentioned
            if entry.unit and (entry.unit.quantity, entry.unit.factor) != (quantity, 1)
        ]
        if doubts and quantity != "number":
            cause = (
                f"The column has no unit, and a note speaks of another than ours: {quoted(doubts[0].text)}."
            )
            raise sheet.error(cause, choose, column=column)
        if quantity != "number" and (remark := re.search(r"[(\[][^\W\d][^)\]]*[)\]]", sheet.header[column])):
            sheet.warnings.append(
                f"{quoted(remark[0])} in the header is not a unit that opt-model knows,"
                f" so {OUR_UNITS[quantity]} was assumed. {choose}"
            )
        return None
    unit, text = units[0]
    if others := [other.name for other, _ in units if not _same(unit, other)]:
        if quantity == "number":
            return None
        raise sheet.error(f"The file's notes name both {unit.name} and {others[0]}.", choose, column=column)
    if not suits(unit, quantity, series=series):
        cause = (
            f"This holds a {NOUNS[unit.quantity]} in {unit.name} ({quoted(text)}), not a {NOUNS[quantity]}."
        )
        raise sheet.error(
            cause,
            f"Choose the right column with `column{'' if series else 's'}`, or another file.",
            column=column,
        )
    return unit
