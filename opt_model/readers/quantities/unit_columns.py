"""Columns whose cells are units, and the column of values that each speaks for."""

import re

from opt_model.readers.formats.cells import Kind, is_missing_mark, name_key
from opt_model.readers.formats.grid import distinct
from opt_model.readers.layout.sheet import Sheet
from opt_model.readers.quantities.meanings import meaning_of
from opt_model.readers.quantities.stated_units import Statement, in_code
from opt_model.readers.units import parse_unit

_HEADED_SO = re.compile(r"(.* )?(\w*units?|uom|einheit|unites?|unidade?)( .*)?")
_RATE = re.compile(r"[^\W\d][\w ^]*/ ?(s|sec|min|h|hr|day|wk|week|month|yr)", re.IGNORECASE)
_PLAIN_WORDS = {"value", "values", "val", "mean", "daily", "result"}
_MOST_UNITS = 20


def unit_columns(sheet: Sheet) -> dict[int, list[Statement]]:
    """The different units in each column of units or of parameter codes, whatever its header."""
    found = {}
    for column, kind in enumerate(sheet.kinds):
        is_parameter = len(sheet.body) and re.fullmatch(r"000\d\d", sheet.cell(0, column))
        if kind not in (Kind.TEXT, Kind.MISSING) and not is_parameter:
            continue
        texts = distinct(sheet.body.column(column))[0][: _MOST_UNITS + 1]
        texts = [text for text in texts if text in ("m", "M") or not is_missing_mark(text)]
        if not 0 < len(texts) <= _MOST_UNITS:
            continue
        units = [in_code(text) or Statement(parse_unit(text), text) for text in texts]
        name = name_key(sheet.header[column])
        # A generating unit is no unit of measure; and M, L and CMS are flags and stations too.
        is_headed = _HEADED_SO.fullmatch(name) and not any(
            re.search(r"^\d|[ a-zA-Z]\d+$", text) for text in texts
        )
        is_code = all(
            text.isupper() and (len(text) == 1 or text in ("CMS", "IN", "HA", "AC")) for text in texts
        )
        is_rate = all(_RATE.fullmatch(text) for text in texts)
        if (
            is_headed
            or is_rate
            or (all(entry.unit for entry in units) and (_HEADED_SO.fullmatch(name) or not is_code))
        ):
            found[column] = units
    return found


def owner_of(sheet: Sheet, column: int, columns: dict[int, list[Statement]]) -> int | None:
    """The column of numbers that shares this one's name, as flow does with flow_units; else None.

    Where several columns give units, it is otherwise the neighbour that could be in this unit.
    """
    words = set(name_key(sheet.header[column]).split())
    numeric = [
        other for other, kind in enumerate(sheet.kinds) if kind == Kind.NUMBER and other not in columns
    ]
    stems = {other: set(name_key(sheet.header[other]).split()) - _PLAIN_WORDS for other in numeric}
    if named := [other for other, stem in stems.items() if stem and stem <= words]:
        return max(named, key=lambda other: len(stems[other]))
    unit = columns[column][0].unit
    side = 1 if min(columns) < min(numeric, default=0) else -1
    for other in (column + side, column - side):
        if other in numeric and unit and len(columns) > 1:
            said = meaning_of(sheet.header[other], unit.quantity).quantity
            if said in ("", unit.quantity) or (said, unit.quantity) == ("flow", "volume"):
                return other
    return None
