"""Tables with a number at the head of each column: by tenths of a level, or by gate opening."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from opt_model.readers.formats.cells import Kind, name_key
from opt_model.readers.formats.grid import Indices, as_cells
from opt_model.readers.layout.sheet import Sheet
from opt_model.readers.quantities.meanings import meaning_of
from opt_model.readers.quantities.numbers import plain_numbers, read_numbers
from opt_model.readers.units import NOUNS, Quantity, find_units
from opt_model.readers.wording import quoted

_HEADING = re.compile(r"(\D*?)\+?(\d*[.,]?\d+(?:[eE][-+]\d+)?)(.*)")
_HEADING_WORDS = re.compile(
    r"\b(gate (?=open)|open(ing)?|go|percent|pct|at|el|elev(ation)?|level|head)\b", re.IGNORECASE
)


@dataclass(frozen=True)
class Matrix:
    """A matrix laid out again, with a row for each of its cells."""

    values: NDArray[np.float64]
    """A column for each quantity, as written."""
    rows: Indices
    """The row of the sheet that each came from."""
    names: list[str]
    """What the sheet calls each quantity."""


def read_matrix(sheet: Sheet, quantities: Sequence[Quantity]) -> Matrix | None:
    """None unless numbers head the columns, and they are tenths of the rows' steps or a third quantity."""
    if name_key(sheet.header[-1]).startswith("diff"):
        # Printed tables end each row with its difference from the next.
        sheet = replace(sheet, header=sheet.header[:-1])
    headings = _headings(sheet, quantities)
    if headings is None or len(quantities) not in (2, 3):
        return None
    columns = [read_numbers(sheet, column, "number", series=False) for column in range(len(headings) + 1)]
    sheet.refuse([fault for numbers in columns for fault in numbers.faults.values()])
    down, cells = columns[0].values, np.column_stack([numbers.values for numbers in columns[1:]])
    if np.isnan(down).any():
        raise sheet.error(
            "This cell has no number.", "Give it, or remove the row.", int(np.isnan(down).argmax()), 0
        )
    # A corner such as "Level (ft) / Opening (in)" names the rows first.
    corner, _, across = re.sub(r"\\| / ", "\0", sheet.header[0]).partition("\0")
    sheet.notes.append(sheet.header[0])
    if len(quantities) == 2:
        rows, at = np.nonzero(~np.isnan(cells))
        levels = (down[rows] + _fractions(sheet, headings, down, quantities)[at]).round(9)
        order = np.argsort(levels, kind="stable")
        return Matrix(np.column_stack([levels, cells[rows, at]])[order], rows[order], [corner, ""])
    at, rows = np.nonzero(~np.isnan(cells.T))
    axes, names = [down[rows], headings[at]], [corner, f"{across} {sheet.header[1]}".strip()]
    first_is_down = _is_down(sheet, corner, quantities, is_larger=down.min() > headings.min())
    if not first_is_down:
        axes, names = axes[::-1], names[::-1]
    own, other = (
        NOUNS[quantity].replace("plain number", "opening")
        for quantity in quantities[:2][:: 1 if first_is_down else -1]
    )
    sheet.warnings.append(
        f"The table was read as a matrix, with a row for each {own} and a column for each {other}."
    )
    order = np.lexsort(axes[::-1])
    return Matrix(np.column_stack([*axes, cells[rows, at]])[order], rows[order], [*names, sheet.header[1]])


def _headings(sheet: Sheet, quantities: Sequence[Quantity]) -> NDArray[np.float64] | None:
    """The numbers in headers such as 0.1, 2 ft or Opening 50%. Gate 1 and Gate 2 are not such."""
    found = [match for name in sheet.header[1:] if (match := _HEADING.fullmatch(name.replace("_", " ")))]
    if not 2 <= len(found) == len(sheet.header) - 1 or Kind.NUMBER not in sheet.kinds[1:]:
        return None
    words = {_HEADING_WORDS.sub("", f"{match[1]} {match[3]}").strip(" =%()") for match in found}
    if len(words) > 1:
        return None
    if (text := words.pop()) and not find_units(text):
        if (
            tuple(quantities[:2]) == ("number", "elevation")
            and meaning_of(sheet.header[0], "elevation").quantity
        ):
            cause = (
                f"The columns {sheet.names(range(1, len(sheet.header)))} do not say that they are openings."
            )
            raise sheet.error(cause, "Head each with its opening alone, or pick three with `columns`.")
        return None
    numbers = plain_numbers(as_cells([match[2] for match in found]))
    return numbers if (np.diff(numbers) > 0).all() or (np.diff(numbers) < 0).all() else None


def _fractions(
    sheet: Sheet, headings: NDArray[np.float64], down: NDArray[np.float64], quantities: Sequence[Quantity]
) -> NDArray[np.float64]:
    """What each column adds to its row's first number. 0 to 9 count tenths of the rows' step."""
    step = np.median(np.abs(np.diff(down))) if len(down) > 1 else headings[1] * len(headings)
    fractions = np.arange(len(headings)) * step / len(headings)
    if np.allclose(headings, fractions) or np.array_equal(headings, np.arange(10)):
        return np.asarray(fractions)
    cause = (
        f"This is a matrix with a column for each of {sheet.names(range(1, len(sheet.header)))},"
        f" and only one column of {NOUNS[quantities[1]]} is needed."
    )
    remedy = f"Pick it by position, as with `columns: [1, {len(sheet.header)}]`."
    raise sheet.error(
        cause, remedy + " A gate takes the whole matrix as `rating_by_opening`." * (quantities[1] == "flow")
    )


def _is_down(sheet: Sheet, corner: str, quantities: Sequence[Quantity], *, is_larger: bool) -> bool:
    """Whether the first quantity runs down the rows, and the second across the columns."""
    first, second = quantities[:2]
    said = (
        meaning_of(re.sub(r"[(\[].*", "", corner), second).quantity if "open" not in name_key(corner) else ""
    )
    if said in (first, second) and first != second:
        return said == first
    if {first, second} == {"number", "elevation"}:
        # A lake's levels are larger numbers than a gate's openings.
        return is_larger == (first == "elevation")
    cause = f"The corner of this matrix, {quoted(corner)}, does not say what its rows are."
    raise sheet.error(cause, f"Write `{NOUNS[first]}` or `{NOUNS[second]}` there.")
