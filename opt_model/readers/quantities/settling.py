"""The unit of a column: all that the file says of it, held against the one that the user gave."""

import math
import re
from dataclasses import replace

from opt_model.errors import InputError
from opt_model.readers.formats.cells import Kind
from opt_model.readers.formats.grid import distinct
from opt_model.readers.layout.sheet import Sheet
from opt_model.readers.options import assumed_unit
from opt_model.readers.quantities.meanings import meaning_of
from opt_model.readers.quantities.stated_units import Statement, in_notes, suits
from opt_model.readers.quantities.unit_columns import owner_of, unit_columns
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
from opt_model.readers.wording import listed, quoted

_BY_SYSTEM = ("flow", "volume", "elevation", "area")
_US_AGENCY = re.compile(r"\b(USGS|USBR|USACE|CDEC)\b")
_MULTIPLE = re.compile(r"[x\xd7*] ?1,?000\b|(\bin |\()(thousand|million|'?000)", re.IGNORECASE)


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
    """The column's unit, or None if it is taken to be ours. `stated` is what its header or its agency says."""
    key = "`unit`" if series else "`units`"
    remedy = f"Give {key}, such as {EXAMPLES[quantity]}."
    wanted = _given_unit(sheet, column, given, quantity, series=series)
    if quantity == "number" and not series:
        return None
    header_as_unit = stated and parse_unit(stated.text)
    if wanted and stated and header_as_unit and not suits(header_as_unit, quantity, series=series):
        # Some exports head every column of values alike, as MW.
        sheet.warnings.append(
            f"The header {quoted(stated.text)} was taken as a mere name, since {key} says {given}."
        )
        stated = None
    declared, mentioned = _statements(sheet, column, stated, quantity, series=series)
    units = [(entry.unit, entry.text) for entry in declared if entry.unit]
    if not units:
        if wanted is None and quantity != "number":
            wanted = _assumed_unit(sheet, column, declared + mentioned, quantity, key)
        return _with_multiple_checked(sheet, column, wanted)
    unit, text = next((entry for entry in units if wanted and _same(wanted, entry[0])), units[0])
    if wanted and not _same(wanted, unit):
        cause = f"The file gives its values in {unit.name} ({quoted(text)}), but {key} says {given}."
        raise sheet.error(cause, f"Remove {key}, or correct whichever is wrong.", column=column)
    if not wanted and (others := [other.name for other, _ in units if not _same(unit, other)]):
        if quantity == "number":
            return None
        raise sheet.error(f"The file names both {unit.name} and {others[0]}.", remedy, column=column)
    if not suits(unit, quantity, series=series):
        cause = (
            f"This holds a {NOUNS[unit.quantity]} in {unit.name} ({quoted(text)}), not a {NOUNS[quantity]}."
        )
        remedy = f"Choose the right column with `column{'' if series else 's'}`, or another file."
        raise sheet.error(cause, remedy, column=column)
    return _with_multiple_checked(sheet, column, wanted if wanted and wanted.per else unit)


def _statements(
    sheet: Sheet, column: int, stated: Statement | None, quantity: Quantity, *, series: bool
) -> tuple[list[Statement], list[Statement]]:
    """The units that the file declares for the column, and those that it names with no clear place."""
    declared = [stated] if stated else []
    unplaced = []
    columns = unit_columns(sheet)
    for other, units in columns.items():
        owner = owner_of(sheet, other, columns)
        fitting = [entry for entry in units if entry.unit and suits(entry.unit, quantity, series=series)]
        if owner not in (None, column) or other == column or (owner is None and not fitting and not series):
            continue
        first = units[0].unit
        if fitting and any(not (first and entry.unit and _same(first, entry.unit)) for entry in units):
            cause = f"The rows are in several units: {listed(entry.text for entry in units)}."
            remedy = f'Convert them, or pick one with `where: {{{sheet.name(other)}: "{fitting[0].text}"}}`.'
            raise sheet.error(cause, remedy, column=other)
        if owner == column or (fitting and (not stated or sheet.kinds.count(Kind.NUMBER) == 1)):
            declared.append(units[0])
        else:
            unplaced.append(units[0])
    if declared:
        return declared, []
    # A text that every row repeats is a title, and any other a remark.
    texts = [
        distinct(sheet.body.column(other))[0][:20]
        for other, kind in enumerate(sheet.kinds)
        if kind == Kind.TEXT and other not in columns
    ]
    titles = [cells[0] for cells in texts if len(cells) == 1]
    declared, mentioned = in_notes([*sheet.notes, *titles], quantity, series=series)
    remarks = in_notes(
        (cell for cells in texts[:20] if len(cells) > 1 for cell in cells), quantity, series=False
    )
    return declared, [*unplaced, *mentioned, *remarks[0], *remarks[1]]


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


def _assumed_unit(
    sheet: Sheet, column: int, hints: list[Statement], quantity: Quantity, key: str
) -> FileUnit | None:
    """A unit is assumed only if nothing in the file speaks against it."""
    remedy = f"Give {key}, such as {EXAMPLES[quantity]}."
    name = assumed_unit(sheet.options, quantity)
    assumed = replace(known_unit(name or OUR_UNITS[quantity], quantity), is_assumed=True)
    beside = _beside(sheet, column, quantity)
    for hint in hints + [stated for measures, stated in beside if measures == quantity]:
        if hint.unit is None:
            cause = f"The unit in {quoted(hint.text)} is not one that opt-model knows."
            raise sheet.error(cause, remedy, column=column)
        if not _same(hint.unit, assumed):
            cause = f"The column has no unit, and the file speaks of another than {assumed.name}: {quoted(hint.text)}."
            raise sheet.error(cause, remedy, column=column)
    others = [stated.unit for _, stated in beside if stated.unit and stated.unit.quantity in _BY_SYSTEM]
    if quantity in _BY_SYSTEM and (foreign := [unit.name for unit in others if unit.is_us != assumed.is_us]):
        sheet.warnings.append(
            f"Column {sheet.names([column])} has no unit and was taken as {assumed.name},"
            f" beside one in {foreign[0]}. Give {key} to settle it."
        )
    agency = _US_AGENCY.search(" ".join([*sheet.notes[:20], *sheet.header, *sheet.body.row(0)]))
    if agency and quantity in _BY_SYSTEM and not assumed.is_us:
        sheet.warnings.append(
            f"No unit is given, so {assumed.name} was assumed, but {agency[0]} publishes in US units. {remedy}"
        )
    if remark := re.search(r"[(\[][^\W\d][^)\]]*[)\]]", sheet.header[column][:200]):
        sheet.warnings.append(
            f"{quoted(remark[0])} in the header is not a unit that opt-model knows,"
            f" so {assumed.name} was assumed. {remedy}"
        )
    return assumed if name else None


def _beside(sheet: Sheet, column: int, quantity: Quantity) -> list[tuple[str, Statement]]:
    """What each other column with a known unit measures, and that unit."""
    meanings = [
        meaning_of(name, quantity) for other, name in enumerate(sheet.header[:100]) if other != column
    ]
    stated = [(meaning.quantity, meaning.stated) for meaning in meanings if meaning.stated]
    in_cells = [entry for units in unit_columns(sheet).values() for entry in units]
    stated += [(entry.unit.quantity, entry) for entry in in_cells if entry.unit]
    return [(measures, entry) for measures, entry in stated if entry.unit]


def _with_multiple_checked(sheet: Sheet, column: int, unit: FileUnit | None) -> FileUnit | None:
    """Warn of an "in thousands" that stands apart from the unit, and so was not applied."""
    if unit is None or unit.name in ("m3", "m3/s", "cfs", "acre-ft"):
        for text in (sheet.header[column], *sheet.notes[:20]):
            if _MULTIPLE.search(text[:400]) and not any(
                " " in found.name for found, _, _ in find_units(text[:400])
            ):
                sheet.warnings.append(f"The values were not multiplied for {quoted(text)}. Check their unit.")
    return unit
