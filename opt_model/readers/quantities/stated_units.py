"""The unit that a file states for a column, held against the one that the user gave."""

import math
import re
from dataclasses import dataclass

from opt_model.errors import InputError
from opt_model.readers.layout.sheet import Sheet
from opt_model.readers.units import (
    EXAMPLES,
    NOUNS,
    OUR_UNITS,
    FileUnit,
    Quantity,
    find_units,
    known_unit,
    parse_unit,
    unit_factor,
)
from opt_model.readers.wording import quoted

_UNKNOWN_UNIT = re.compile(
    r"[(\[][^)\]]*(?:[a-z\d³]\s?/\s?[a-z]|\bgal|\bhp\b|\bper\b)[^)\]]*[)\]]", re.IGNORECASE
)
_MULTIPLE = re.compile(r"[x\xd7*] ?1,?000\b|(\bin |\()(thousand|million|'?000)", re.IGNORECASE)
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
    remedy = f"Give {key}, such as {EXAMPLES[quantity]}."
    wanted = _given_unit(sheet, column, given, quantity, series=series)
    if quantity == "number" and not series:
        return None
    declared, mentioned = ([stated], []) if stated else _in_notes(sheet, quantity, series=series)
    units = [(entry.unit, entry.text) for entry in declared if entry.unit]
    if not units:
        if wanted is None and quantity != "number":
            _check_assumption(sheet, column, declared + mentioned, quantity, remedy)
        return _with_multiple_checked(sheet, column, wanted)
    unit, text = next((entry for entry in units if wanted and _same(wanted, entry[0])), units[0])
    if wanted and not _same(wanted, unit):
        cause = f"The file gives its values in {unit.name} ({quoted(text)}), but {key} says {given}."
        raise sheet.error(cause, f"Remove {key}, or correct whichever is wrong.", column=column)
    if not wanted and (others := [other.name for other, _ in units if not _same(unit, other)]):
        if quantity == "number":
            return None
        raise sheet.error(f"The file's notes name both {unit.name} and {others[0]}.", remedy, column=column)
    if not suits(unit, quantity, series=series):
        cause = (
            f"This holds a {NOUNS[unit.quantity]} in {unit.name} ({quoted(text)}), not a {NOUNS[quantity]}."
        )
        remedy = f"Choose the right column with `column{'' if series else 's'}`, or another file."
        raise sheet.error(cause, remedy, column=column)
    return _with_multiple_checked(sheet, column, wanted if wanted and wanted.per else unit)


def _given_unit(
    sheet: Sheet, column: int, given: str | None, quantity: Quantity, *, series: bool
) -> FileUnit | None:
    if given is None or (quantity == "number" and given.strip() in ("", "-", "1")):
        return None
    try:
        unit = known_unit(given, quantity)
        if not suits(unit, quantity, series=series):
            unit_factor(given, quantity)  # It refuses, and says why.
    except InputError as error:
        raise sheet.error(error.faults[0].cause, error.faults[0].remedy, column=column) from None
    return unit


def _check_assumption(
    sheet: Sheet, column: int, hints: list[Statement], quantity: Quantity, remedy: str
) -> None:
    """Our unit is assumed only if nothing in the file speaks against it."""
    for hint in hints:
        if hint.unit is None:
            cause = f"The unit in {quoted(hint.text)} is not one that opt-model knows."
            raise sheet.error(cause, remedy, column=column)
        if (hint.unit.quantity, hint.unit.factor) != (quantity, 1):
            cause = f"The column has no unit, and a note speaks of another than ours: {quoted(hint.text)}."
            raise sheet.error(cause, remedy, column=column)
    if remark := re.search(r"[(\[][^\W\d][^)\]]*[)\]]", sheet.header[column][:200]):
        sheet.warnings.append(
            f"{quoted(remark[0])} in the header is not a unit that opt-model knows,"
            f" so {OUR_UNITS[quantity]} was assumed. {remedy}"
        )


def _with_multiple_checked(sheet: Sheet, column: int, unit: FileUnit | None) -> FileUnit | None:
    """Warn of an "in thousands" that stands apart from the unit, and so was not applied."""
    if unit is None or unit.name in ("m3", "m3/s", "cfs", "acre-ft"):
        for text in (sheet.header[column], *sheet.notes[:20]):
            if _MULTIPLE.search(text[:400]) and not any(
                " " in found.name for found, _, _ in find_units(text[:400])
            ):
                sheet.warnings.append(f"The values were not multiplied for {quoted(text)}. Check their unit.")
    return unit
