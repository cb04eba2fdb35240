"""A column of cells as numbers: decimal marks, thousands separators and missing-value marks."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from opt_model.aliases import Flags
from opt_model.errors import Fault
from opt_model.readers.formats.cells import TIDYING, Kind, is_missing_mark, number_pattern
from opt_model.readers.formats.grid import Cells, distinct, lengths, matches
from opt_model.readers.layout.sheet import Sheet
from opt_model.readers.record import MOST_FLAWS
from opt_model.readers.units import Quantity
from opt_model.readers.wording import count, quoted

_PLAIN = r"^-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?$"
_EITHER_WAY = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_NINES = [-(10.0**digits) + rest for digits in range(3, 11) for rest in (1, 0.1, 0.01, 0.001)]
_CODES = np.round([*_NINES, -9998, -9997, -8888, -7777, -32767, -32768, -2147483647, -2147483648], 3)
# These could be real, so they are marks only where nothing else in the column is near them.
_LONE_NEGATIVE_CODES = (-9.99, -9.999, -99, -99.9, -99.99, -99.999, -777, -888, -901, -902, -998)
_LONE_POSITIVE_CODES = (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999, 99999999)
_DECLARED_CODE = re.compile(
    r"(?:(?:missing|no ?data|fehlwert)[a-z _]{0,30}?(?:[:=,]|\b(?:by|as|is|are)\b)|inval)\s*"
    r"((?:-\d+|9{3,})(?:\.\d+)?)(?![-/\d])",
    re.IGNORECASE,
)
_FILL_VALUE = 1e19


@dataclass(frozen=True)
class Numbers:
    values: NDArray[np.float64]
    """NaN where a cell is missing or flawed."""
    flawed: Flags
    faults: dict[int, Fault]
    """What is wrong with the first of the flawed rows."""


def read_numbers(sheet: Sheet, column: int, quantity: Quantity, *, series: bool = True) -> Numbers:
    """In a `series`, a lone -99 or 9999 is a mark as well; a table's numbers may be far apart."""
    cells = sheet.body.column(column)
    text = _tidy(cells, quantity)
    decimal = sheet.options.decimal or _decimal_mark(sheet, column, text)
    values = _parse(text, decimal, typed=not sheet.body.delimiter)
    flawed = ~np.isfinite(values)
    marks = {str(mark).strip().casefold() for mark in sheet.options.missing}
    if flawed.any():
        texts, codes = distinct(cells.filter(flawed))
        flawed[flawed] = ~np.array([is_missing_mark(cell) or cell.casefold() in marks for cell in texts])[
            codes
        ]
    values[~np.isfinite(values) | np.isin(values, _declared_codes(sheet))] = np.nan
    coded = _coded(values, lone=series and quantity != "price") & ~np.isin(values, sheet.options.not_missing)
    if quantity == "price":
        flawed |= coded
    elif coded.any() and series:
        _report_codes(sheet, column, values, coded)
    values[coded] = np.nan
    faults = {}
    for row in np.flatnonzero(flawed)[:MOST_FLAWS].tolist():
        cell = cells[row].as_py()
        if coded[row]:
            cause = f"{quoted(cell)} could be a real price or a mark for a missing one."
            remedy = "List it under `not_missing` if it is real, or under `missing` if not."
        else:
            cause = f"{quoted(cell)} is not a number" + (" with a decimal comma." if decimal == "," else ".")
            remedy = "Give the number alone" + (
                ", or list it under `missing` if it means no value." if series else "."
            )
        faults[row] = sheet.fault(cause, remedy, row, column)
    return Numbers(values, flawed, faults)


def plain_numbers(cells: Cells) -> NDArray[np.float64]:
    """Numbers with no thousands separators, such as years and Excel's dates; NaN for the rest."""
    text = pc.replace_substring(cells, ",", ".")
    numbers = _floats(text, matches(text, _PLAIN))
    return np.where(np.abs(numbers) < 1e15, numbers, np.nan)


def _floats(text: Cells, valid: Flags) -> NDArray[np.float64]:
    values = np.full(len(text), np.nan)
    values[valid] = np.asarray(text.filter(valid).cast(pa.float64()))
    return values


def _tidy(cells: Cells, quantity: Quantity) -> Cells:
    if matches(cells, r"[^\x00-\x7f]|[$(]|^- |[0-9]-$").any():
        for pattern, replacement in TIDYING:
            cells = pc.replace_substring_regex(cells, pattern, replacement)
        if quantity == "price":
            # Accountants bracket a negative amount; hydrologists bracket an estimate.
            cells = pc.replace_substring_regex(cells, r"^\((.+)\)$", r"-\1")
    return cells


def _parse(text: Cells, decimal: str, *, typed: bool) -> NDArray[np.float64]:
    plain = matches(text, _PLAIN)
    if decimal == "." and (plain | (lengths(text) == 0)).all():
        return _floats(text, plain)
    valid = matches(text, number_pattern(decimal))
    digits = pc.replace_substring_regex(text, r"^\+|[, ']" if decimal == "." else r"^\+|[. ']", "")
    values = _floats(pc.replace_substring(digits, ",", "."), valid)
    # A workbook's true numbers have a point, whatever is typed as text beside them.
    return np.where(valid, values, _floats(text, plain)) if typed else values


def _evidence(text: Cells, *, typed: bool) -> tuple[int, int]:
    """How many cells can only have a decimal point, and how many only a decimal comma."""
    point, comma = (matches(text, number_pattern(mark)) for mark in ".,")
    if typed:
        point &= comma | ~matches(text, _PLAIN)
    return int((point & ~comma).sum()), int((comma & ~point).sum())


def _decimal_mark(sheet: Sheet, column: int, text: Cells) -> str:
    delimiter = sheet.body.delimiter
    has_comma = pc.any(pc.match_substring(text, ",")).as_py()
    if not has_comma and delimiter in (",", ""):
        return "."
    points, commas = _evidence(text, typed=not delimiter)
    open_cells = matches(text, _EITHER_WAY)
    if not open_cells.any():
        return "," if commas > points else "."
    if points + commas == 0:
        others = [index for index, kind in enumerate(sheet.kinds) if kind == Kind.NUMBER and index != column]
        points, commas = _evidence(
            pa.concat_arrays([text, *map(sheet.body.column, others)]), typed=not delimiter
        )
    row = int(open_cells.argmax())
    cell = text[row].as_py()
    mark = "," if "," in cell else "."
    if points != commas:
        decimal = "," if commas > points else "."
        # One slip of the finger must not make a whole column a thousand times larger.
        needed = 3 if mark == "." and delimiter in (",", "") else min(3, open_cells.sum() / 10)
        if decimal == mark or max(points, commas) >= needed or matches(text, r"\d,.*\.|\d\..*,").any():
            return decimal
    elif points == 0 and (usual := _usual_mark(sheet, text, mark)):
        if mark == ",":
            meaning = "the decimal mark" if usual == "," else "a thousands separator"
            sheet.warnings.append(
                f"The comma in {quoted(cell)} (line {sheet.body.lines[row]}) was taken as {meaning}."
                " Set `decimal` if it is not."
            )
        return usual
    small, large = cell.replace(",", "."), cell.replace(mark, "")
    other_mark = "." if mark == "," else ","
    remedy = f'Add `decimal: "{mark}"` for the first, or `decimal: "{other_mark}"` for the second.'
    raise sheet.error(f"{quoted(cell)} could be {small} or {large}.", remedy, row, column)


def _usual_mark(sheet: Sheet, text: Cells, mark: str) -> str | None:
    """The decimal mark where every separator has three digits after it, if custom leaves no doubt."""
    delimiter = sheet.body.delimiter
    if matches(text, r"\." if mark == "," else ",").any():
        return None
    if any("GRDC" in note for note in sheet.notes[:5]):
        return "."
    # 987 beside 1,234 is how thousands look; decimals would be 987,000.
    beside_whole_numbers = matches(text, r"^-?[1-9][0-9]{0,2}$").any()
    if mark == ".":
        return None if delimiter == ";" or (beside_whole_numbers and delimiter == "\t") else "."
    if delimiter == "," and (beside_whole_numbers or matches(text, "^0$").any()):
        return "."
    return "," if delimiter == ";" and not beside_whole_numbers else None


def _declared_codes(sheet: Sheet) -> list[float]:
    """The numbers that the options, or a note in the file, call missing."""
    marks = [str(mark) for mark in sheet.options.missing]
    marks += [mark for note in sheet.notes for mark in _DECLARED_CODE.findall(note[:300])]
    return [float(mark) for mark in marks if re.match(_PLAIN, mark)]


def _coded(values: NDArray[np.float64], *, lone: bool) -> Flags:
    coded = np.isin(values, _CODES) | (np.abs(values) >= _FILL_VALUE)
    if not lone:
        return coded
    low, high = np.isin(values, _LONE_NEGATIVE_CODES), np.isin(values, _LONE_POSITIVE_CODES)
    if low.any() or high.any():
        rest = values[~(coded | low | high | np.isnan(values))]
        coded |= low & (values < 3 * rest.min(initial=0))
        coded |= high & (values > 5 * rest.max(initial=0)) & (len(rest) > 0)
    return coded


def _report_codes(sheet: Sheet, column: int, values: NDArray[np.float64], coded: Flags) -> None:
    """Say so where a number taken as a mark might have been meant."""
    doubtful = coded & ~np.isin(values, _CODES) & (np.abs(values) < _FILL_VALUE)
    if (values[~coded] < -300).any():
        doubtful = coded
    if doubtful.any():
        row = int(doubtful.argmax())
        sheet.warnings.append(
            f"{quoted(sheet.cell(row, column))} (line {sheet.body.lines[row]};"
            f" {count(int(doubtful.sum()), 'cell')} in all) was taken as a mark for a missing value."
            " List it under `not_missing` if it is real."
        )
