"""Reading curves: storage by elevation, ratings, production functions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from opt_model.errors import MOST_FAULTS, Fault, InputError
from opt_model.readers.formats.cells import Kind, name_key
from opt_model.readers.formats.grid import lengths
from opt_model.readers.layout.finding import read_sheet
from opt_model.readers.layout.matrices import read_matrix
from opt_model.readers.layout.sheet import Sheet
from opt_model.readers.options import FileOptions
from opt_model.readers.quantities.meanings import meaning_of
from opt_model.readers.quantities.numbers import Numbers, plain_numbers, read_numbers
from opt_model.readers.quantities.plausibility import size_warnings
from opt_model.readers.quantities.settling import settle_unit
from opt_model.readers.quantities.stated_units import in_name
from opt_model.readers.units import NOUNS, Quantity, check_quantity
from opt_model.readers.wording import count, quoted


@dataclass(frozen=True)
class Table:
    values: NDArray[np.float64]
    """A row for each of the file's and a column for each quantity, in our units."""
    lines: tuple[int, ...]
    """The line of the file that each row is on."""
    warnings: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    """The unit that each column is in within the file; "" where nobody named one."""


def read_table(
    path: str | Path,
    *,
    quantities: Sequence[Quantity],
    columns: Sequence[str | int] | None = None,
    units: Sequence[str | None] | None = None,
    options: FileOptions | None = None,
) -> Table:
    """Read a column of numbers for each of `quantities`, in our units.

    `columns` are names, or positions from 1; they are needed where the headers do not tell which is which.
    A table whose first column only falls is turned over. A matrix gives a row for each of its cells.
    """
    for quantity in quantities:
        check_quantity(quantity)
    for key, given in (("columns", columns), ("units", units)):
        if given is not None and (isinstance(given, str) or len(given) != len(quantities)):
            cause = f"`{key}` must list {len(quantities)}: one each for {_nouns(quantities)}."
            raise InputError(Fault(cause, file=str(path)))
    sheet = read_sheet(path, options or FileOptions())
    if matrix := (read_matrix(sheet, quantities) if columns is None else None):
        names, chosen = matrix.names, [0 if name == sheet.header[0] else 1 for name in matrix.names]
        sheet = replace(sheet, header=[sheet.header[0]] + [""] * (len(sheet.header) - 1))
    else:
        chosen = (
            _choose(sheet, quantities)
            if columns is None
            else [sheet.find(name, "columns") for name in columns]
        )
        if len(set(chosen)) < len(chosen):
            raise sheet.error("`columns` names one column twice.", f"Name one each for {_nouns(quantities)}.")
        names = [sheet.header[column] for column in chosen]
    faults: list[Fault] = []
    read, found = [], []
    for column, name, quantity, unit in zip(
        chosen, names, quantities, units or [None] * len(chosen), strict=True
    ):
        try:
            found.append(settle_unit(sheet, column, in_name(name, quantity), unit, quantity, series=False))
            if not matrix:
                read.append(read_numbers(sheet, column, quantity, series=False))
        except InputError as error:
            faults += error.faults
    sheet.refuse(faults)
    rows = matrix.rows if matrix else _whole_rows(sheet, chosen, read)
    values = matrix.values if matrix else np.column_stack([numbers.values[rows] for numbers in read])
    values = values * [unit.factor if unit else 1 for unit in found]
    for index, (quantity, file_unit) in enumerate(zip(quantities, found, strict=True)):
        if file_unit is None:
            sheet.warnings.extend(size_warnings(values[:, index], quantity, key="units"))
    if not matrix and (np.diff(values[:, 0]) <= 0).all() and values[0, 0] > values[-1, 0]:
        values, rows = values[::-1].copy(), rows[::-1]
    return Table(
        values,
        lines=tuple(sheet.body.lines[rows].tolist()),
        warnings=sheet.all_warnings(),
        columns=tuple(
            name or ("the matrix" if matrix else str(column + 1))
            for column, name in zip(chosen, names, strict=True)
        ),
        units=tuple(unit.name if unit else "" for unit in found),
    )


def _nouns(quantities: Sequence[Quantity]) -> str:
    return " and ".join(NOUNS[quantity] for quantity in quantities)


def _choose(sheet: Sheet, quantities: Sequence[Quantity]) -> list[int]:
    """The columns whose headers fit best; the file's own order where that is all there is to go by."""
    numeric = [column for column, kind in enumerate(sheet.kinds) if kind == Kind.NUMBER]
    if len(numeric) < len(quantities):
        numeric = [column for column, kind in enumerate(sheet.kinds) if kind != Kind.MISSING]
    if len(numeric) > len(quantities) and _numbers_the_rows(sheet, numeric[0]):
        numeric = numeric[1:]
    if len(numeric) < len(quantities):
        first = quoted(", ".join(sheet.body.row(0)))
        cause = f"This needs columns for {_nouns(quantities)}, and {first} has too few."
        raise sheet.error(
            cause, "If its cells are set apart by an unusual character, name that with `delimiter`.", 0
        )
    fits = {
        (column, quantity): _fit(sheet.header[column], quantity)
        for column in numeric
        for quantity in set(quantities)
    }
    scores = {
        choice: sum(fits[pair] for pair in zip(choice, quantities, strict=True))
        for choice in (
            permutations(numeric, len(quantities)) if len(numeric) ** len(quantities) < 1e5 else ()
        )
    }
    top = max(scores.values(), default=-1)
    best = [choice for choice, score in scores.items() if score == top]
    if top >= 0 and (len(best) == 1 or len(numeric) == len(quantities)):
        return list(best[0])
    cause = f"The headers do not show which of the columns {sheet.names(numeric)} hold {_nouns(quantities)}."
    raise sheet.error(
        cause,
        "List them, in that order, under `columns`; `header_row` picks another header.",
        None if sheet.header_line else 0,
    )


def _fit(name: str, quantity: Quantity) -> int:
    meaning = meaning_of(name, quantity)
    # An outlet's capacity is a flow, and a lake's is a volume.
    if quantity == "flow" and "capacity" in name_key(name) and not meaning.stated:
        return 0
    if not meaning.quantity or quantity == "number":
        return 0
    return 1 if meaning.quantity == quantity else -100


def _numbers_the_rows(sheet: Sheet, column: int) -> bool:
    numbers = plain_numbers(sheet.body.column(column))
    named = name_key(sheet.header[column]) in ("", "index", "row", "no", "id", "n", "point", "unnamed 0")
    return named and any(sheet.header) and bool(np.array_equal(numbers - numbers[0], np.arange(len(numbers))))


def _whole_rows(sheet: Sheet, chosen: list[int], read: list[Numbers]) -> NDArray[np.int64]:
    """The rows with every number. One of several curves may be shorter than the rest, but has no holes."""
    faults = [fault for numbers in read for fault in numbers.faults.values()]
    absent = np.column_stack([np.isnan(numbers.values) & ~numbers.flawed for numbers in read])
    whole = np.flatnonzero(~absent.any(axis=1))
    blank = np.column_stack([lengths(sheet.body.column(column)) == 0 for column in chosen])
    partial = np.flatnonzero(absent.any(axis=1) & ~blank.all(axis=1))
    inside = partial
    if len(whole) and sheet.kinds.count(Kind.NUMBER) > len(chosen):
        is_hole = absent[:, 0] | (absent & ~blank).any(axis=1)
        inside = partial[is_hole[partial] | ((partial > whole[0]) & (partial < whole[-1]))]
    for row in inside[: MOST_FAULTS + 1].tolist():
        column = chosen[int(absent[row].argmax())]
        cell = sheet.cell(row, column)
        cause = f"{quoted(cell)} marks a missing value." if cell else "This cell is empty."
        faults.append(sheet.fault(cause, "Give the number, or remove the row.", row, column))
    sheet.refuse(faults, len(inside) + sum(int(numbers.flawed.sum()) for numbers in read))
    if not len(whole):
        raise sheet.error(f"The columns {sheet.names(chosen)} hold no numbers.", "Check `columns`.")
    if len(partial):
        sheet.warnings.append(
            f"Left out {count(len(partial), 'row')} at the table's start or end for lack of a number"
            f" (first at line {sheet.body.lines[partial[0]]})."
        )
    return whole
