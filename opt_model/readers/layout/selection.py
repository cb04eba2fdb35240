"""Choosing the rows and the column of one series, in a file that may hold more."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from opt_model.readers.formats.cells import Kind, bare_name, name_key
from opt_model.readers.formats.grid import distinct, grid_of_columns, lengths
from opt_model.readers.layout.sheet import Sheet
from opt_model.readers.quantities.meanings import Meaning, meaning_of, meaning_of_code
from opt_model.readers.quantities.numbers import plain_numbers
from opt_model.readers.quantities.stated_units import Statement
from opt_model.readers.quantities.unit_columns import owner_of, unit_columns
from opt_model.readers.units import NOUNS, Quantity, parse_unit
from opt_model.readers.wording import listed, quoted

_STATION = re.compile(
    r"id|(station|stn|site|gauge|gage|(monitoring )?location|reservoir|node)( ?(id|no|num|number|code|name))?"
    r"|member|trace|scenario|realization|replicate"
)
_PARAMETER = re.compile(r"param(eter)?( (code|cd|name|parametre))?|parm cd|variable|sensor type|measure")
_UNIT = re.compile(r"units?( of measure(ment)?)?|uom")
_VARIETY = re.compile(r"duration|sensor number|statistic( id)?|stat cd")
_NOT_VALUES = re.compile(
    r"(.* )?(cd|flags?|sym|symbols?|qual|qualifiers?|quality|grade|approval|status|code|id"
    r"|qa|qc|remarks?|comments?|notes?)"
    r"|index|row|no|nr|n|unnamed \d+|(time ?)?step|type|week(day)?|count"
)


def _columns(sheet: Sheet, pattern: re.Pattern[str]) -> list[int]:
    return [column for column, name in enumerate(sheet.header) if pattern.fullmatch(name_key(name))]


def one_series(sheet: Sheet, quantity: Quantity, wanted: str | int | None) -> tuple[Sheet, Meaning]:
    """The rows of one station and one parameter, and what their parameter and unit columns say."""
    sheet, meaning = _rows_of_quantity(sheet, quantity)
    values = None if wanted is None else sheet.find(wanted, "column")
    for column in _columns(sheet, _STATION) + _columns(sheet, _VARIETY):
        cells = sheet.body.column(column)
        texts, codes = distinct(pc.utf8_upper(cells))
        names = [text for text in texts if text]
        # A column headed "id" may only number the rows, and one headed "gauge" may hold the values.
        numbering = (len(names) == len(cells) and name_key(sheet.header[column]) == "id") or (
            sheet.kinds[column] == Kind.NUMBER
            and (len(names) > len(cells) / 2 or any("." in name for name in names))
        )
        if len(names) > 1 and not numbering and column != values:
            row = int((codes == texts.index(names[1])).argmax())
            first = cells[int((codes == texts.index(names[0])).argmax())].as_py()
            cause = f"This file holds several series: {listed(names)}."
            raise sheet.error(
                cause, f'Pick one with `where: {{{sheet.name(column)}: "{first}"}}`.', row, column
            )
    return sheet, meaning


def _rows_of_quantity(sheet: Sheet, quantity: Quantity) -> tuple[Sheet, Meaning]:
    parameters, units = _columns(sheet, _PARAMETER)[:1], _columns(sheet, _UNIT)[:1]
    # Several columns of units speak each for a column of values, not for the rows.
    if units and (len(found := unit_columns(sheet)) > 1 + bool(set(parameters) & set(found))):
        units = []
    if not parameters + units:
        return sheet, Meaning()
    column = (parameters + units)[0]
    blank = pa.repeat(pa.scalar("", pa.large_string()), len(sheet.body))
    pair = [sheet.body.column(found[0]) if found else blank for found in (parameters, units)]
    labels, codes = distinct(pc.binary_join_element_wise(*pair, pa.scalar("\0", pa.large_string())))
    if len(labels) > 200:
        return sheet, Meaning()
    pairs = [label.partition("\0")[::2] for label in labels]
    # Rows with no value often have no unit either.
    with_unit = {parameter: (parameter, unit) for parameter, unit in reversed(pairs) if unit}
    pairs = [pair if pair[1] else with_unit.get(pair[0], pair) for pair in pairs]
    meanings = {pair: _meaning_of_pair(name_key(sheet.header[column]), *pair, quantity) for pair in pairs}
    chosen = [pair for pair, meaning in meanings.items() if meaning.is_wanted(quantity)]
    chosen = chosen or [pair for pair, meaning in meanings.items() if not meaning.is_foreign(quantity)]
    if not chosen and len(meanings) == 1 and (sheet.options.where or not parameters):
        chosen = pairs[:1]
    names = {pair: " in ".join(filter(None, pair)) for pair in meanings}
    if not chosen:
        cause = f"No rows hold a {NOUNS[quantity]}: there are only {listed(names.values())}."
        raise sheet.error(cause, "Use another file, or insist on some of its rows with `where`.", 0, column)
    if len(chosen) > 1:
        row = int((codes == pairs.index(chosen[1])).argmax())
        differing = 0 if chosen[0][0] != chosen[1][0] else 1
        key = sheet.name((parameters, units)[differing][0])
        remedy = f'Pick one with `where: {{{key}: "{chosen[0][differing]}"}}`.'
        raise sheet.error(
            f"This file holds several series: {listed(names[pair] for pair in chosen)}.", remedy, row, column
        )
    keep = np.array([pair == chosen[0] for pair in pairs])[codes]
    if doubtful := [
        names[pair] for pair, meaning in meanings.items() if pair != chosen[0] and not meaning.quantity
    ]:
        sheet.warnings.append(
            f"Read the rows of {quoted(names[chosen[0]])}, and left out {listed(doubtful)}."
        )
    return sheet.take(keep), meanings[chosen[0]]


def _meaning_of_pair(column_key: str, parameter: str, unit: str, quantity: Quantity) -> Meaning:
    meaning = meaning_of_code(column_key, parameter, quantity)
    if not unit:
        return meaning
    if parse_unit(unit) is None:
        return Meaning(meaning.quantity, Statement(None, unit))
    return meaning_of(f"{parameter} ({unit})".strip(), quantity)


def value_column(sheet: Sheet, taken: set[int], quantity: Quantity, wanted: str | int | None) -> int:
    """The column that was asked for, or else the only one that can hold the quantity."""
    if wanted is not None:
        column = sheet.find(wanted, "column")
        if column in taken:
            raise sheet.error(
                "This column holds the times.", "Positions in `column` count from 1.", column=column
            )
        return column
    units = unit_columns(sheet)
    others = [
        column
        for column in range(len(sheet.header))
        if column not in taken and column not in units and not _is_label(sheet, column)
    ]
    if not any(sheet.header) and len(others) > 1:
        # A number that never changes and stands before the dates is the station's.
        others = [
            column
            for column in others
            if column > min(taken) or len(distinct(sheet.body.column(column))[0]) > 1
        ]
    unit_of = {owner_of(sheet, column, units): f" ({found[0].text})" for column, found in units.items()}
    meanings = {
        column: meaning_of(sheet.header[column] + unit_of.get(column, ""), quantity) for column in others
    }
    named = [column for column in others if meanings[column].is_wanted(quantity)]
    numeric = [column for column in others if sheet.kinds[column] == Kind.NUMBER]
    # A flow column that is empty, or mostly "Ice", must not hand its place to a neighbour.
    named = [column for column in named if sheet.kinds[column] in (Kind.NUMBER, Kind.MISSING)]
    unnamed = [
        column for column in numeric if not meanings[column].quantity and not _is_counter(sheet, column)
    ]
    possible = [column for column in numeric if not meanings[column].is_foreign(quantity)]
    candidates = (
        named
        or unnamed
        or possible
        or numeric
        or [column for column in others if lengths(sheet.body.column(column)).any()][:1]
    )
    candidates = _agency_preference(sheet, candidates)
    if not candidates:
        cause = f"There is no column of values beside the dates in {quoted(', '.join(sheet.body.row(0)))}."
        raise sheet.error(
            cause, "Name one with `column`, or the character between cells with `delimiter`.", 0
        )
    if len(candidates) > 1:
        cause = f"Several columns could hold the {NOUNS[quantity]}: {sheet.names(candidates)}."
        raise sheet.error(cause, "Say which with `column`.", None if sheet.header_line else 0)
    if named and unnamed:
        sheet.warnings.append(
            f"Read column {sheet.names(candidates)}, not {sheet.names(unnamed)}. `column` picks another."
        )
    return candidates[0]


def _is_label(sheet: Sheet, column: int) -> bool:
    key = name_key(sheet.header[column])
    if sheet.kinds[column] in (Kind.DATE, Kind.CLOCK) or len(sheet.header) == 2:
        return sheet.kinds[column] in (Kind.DATE, Kind.CLOCK)
    if key in ("gauge", "gage", "reservoir"):
        return sheet.kinds[column] != Kind.NUMBER
    return any(pattern.fullmatch(key) for pattern in (_STATION, _PARAMETER, _UNIT, _VARIETY, _NOT_VALUES))


def _is_counter(sheet: Sheet, column: int) -> bool:
    """Whether the column numbers the rows, as the index that pandas and R write does."""
    if column > 0:
        return False
    return len(sheet.body) > 1 and bool((np.abs(np.diff(plain_numbers(sheet.body.column(0)))) == 1).all())


def _agency_preference(sheet: Sheet, candidates: list[int]) -> list[int]:
    if len(candidates) < 2:
        return candidates
    keys = [bare_name(sheet.header[column]) for column in candidates]
    if "value" in keys and _columns(sheet, _PARAMETER):
        return [candidates[keys.index("value")]]
    means = [
        column for column, key in zip(candidates, keys, strict=True) if re.search(r"\d{5} (00003|mean)$", key)
    ]
    return means or candidates


def with_grdc_values_joined(sheet: Sheet) -> Sheet:
    """The GRDC's two columns as one: its calculated value where there is one, and else the original."""
    if [name_key(name) for name in sheet.header[2:4]] != ["original", "calculated"]:
        return sheet
    date, clock, original, calculated = map(sheet.body.column, range(4))
    values = pc.if_else(plain_numbers(calculated) > -999, calculated, original)
    body = grid_of_columns(sheet.body.source, [date, clock, values], sheet.body.lines)
    header = [*sheet.header[:2], "Calculated or Original"]
    return replace(sheet, header=header, body=replace(body, delimiter=sheet.body.delimiter))
