"""The names of a table's columns, from the rows above its data."""

import re
from itertools import pairwise

import numpy as np

from opt_model.readers.formats.cells import DATA_KINDS, Kind, kind_of
from opt_model.readers.formats.grid import Grid, as_cells
from opt_model.readers.quantities.numbers import plain_numbers
from opt_model.readers.units import parse_unit

# A rule of dashes, or the USGS's row of column widths.
_RULE = re.compile(r"[-=_+:| ]*|\d+[sdnSDN]")
_UNIT_LIKE = re.compile(
    r"[(\[].*[)\]]|[-ymdhs/.: ]*|units?:?|text|utc|[a-z]{1,2}[sd]t|%|°.|deg.*", re.IGNORECASE
)


def is_rule(row: list[str]) -> bool:
    return all(map(_RULE.fullmatch, row))


def find_header(grid: Grid, start: int, anchor: int) -> tuple[list[str], int]:
    """The names for the data that begin at row `start`, and the first row that they take up."""
    top = start
    while top > 0 and is_rule(grid.row(top - 1)):
        top -= 1
    first = grid.row(start)
    header = grid.row(top - 1) if top else []
    if top and heads_matrix(grid, top - 1, start):
        # The corner may be named in the row above.
        header = _with_one_corner(grid, top - 1, start)
        above = grid.row(top - 2) if top > 1 else [""]
        return [header[0] or (above[0] if any(above[1:]) else ""), *header[1:]], top - 1
    if grid.delimiter == " " and (aligned := _aligned_header(grid, top, start)):
        return aligned
    if top > 1 and _is_unit_row(header, names := grid.row(top - 2)):
        return _with_units(names, header), top - 2
    if not any(header[1:]) and grid.comments and top == 0:
        header = [
            name.strip() for name in grid.comments[-1].lstrip("#").split(grid.delimiter.strip() or None)
        ]
        return (header if len(header) == len(first) else []), top
    if grid.delimiter == " " and len(header) != len(first):
        # A header of spaced words fits only if it has a word for each column, or one for a date and its time.
        if len(header) != len(first) - 1 or Kind.CLOCK not in map(kind_of, first):
            return [], top
        header.insert([kind_of(cell) for cell in first].index(Kind.CLOCK), "")
    is_header = any(header[1:]) or (len(first) == 1 and header)
    is_pair = len(header) < sum(kind_of(cell) in DATA_KINDS for cell in first) or any(
        cell.endswith(":") for cell in header[anchor : anchor + 1]
    )
    if not is_header or (is_pair and any(kind_of(cell) in DATA_KINDS for cell in header)):
        return [], top
    return [" ".join(name.split()) for name in header], top - 1


def given_header(grid: Grid, start: int) -> list[str]:
    """The names in the first row, which `header_row` chose, with any row of units above the data."""
    if grid.delimiter == " " and (aligned := _aligned_header(grid, start, start)):
        return aligned[0]
    names = [" ".join(name.split()) for name in grid.row(0)]
    units = next((row for row in map(grid.row, range(1, start)) if _is_unit_row(row, names)), [])
    return _with_units(names, units)


def _with_units(names: list[str], units: list[str]) -> list[str]:
    width = max(len(names), len(units))
    pairs = zip(names + [""] * width, [cell.strip("()[]") for cell in units] + [""] * width, strict=False)
    return [
        f"{name} ({unit})".strip() if unit and (name or parse_unit(unit)) else name or unit
        for name, unit in list(pairs)[:width]
    ]


def _is_unit_row(row: list[str], names: list[str]) -> bool:
    """Whether it gives the units of the row of `names`. It may name the columns that those leave blank."""
    units = [bool(parse_unit(cell)) or cell.startswith(("(", "[")) for cell in row]
    under_names = [(cell, unit) for cell, unit, name in zip(row, units, names, strict=False) if name]
    is_header = sum(map(bool, names)) >= 2 or (
        not names[0] and sum(unit for _, unit in under_names) == sum(units)
    )
    return any(units) and is_header and all(unit or _UNIT_LIKE.fullmatch(cell) for cell, unit in under_names)


def _with_one_corner(grid: Grid, index: int, below: int) -> list[str]:
    """A matrix's first row. Where spaces part the cells, its corner may be of several words or of none."""
    row = grid.row(index)
    words = len(row) - int(grid.widths[below]) + 1
    return [" ".join(row[:words]), *row[words:]] if grid.delimiter == " " and words >= 0 else row


def heads_matrix(grid: Grid, index: int, below: int) -> bool:
    """Whether the row is one of rising numbers, such as gate openings, whose corner is no part of the rows below."""
    if below >= len(grid):
        return False
    corner, *cells = _with_one_corner(grid, index, below)
    row, first = list(filter(None, cells)), list(filter(None, grid.row(below)[1:]))
    if len(row) < 2 or Kind.DATE in map(kind_of, grid.row(below)):
        return False
    headings = plain_numbers(as_cells(row))
    if not (np.diff(headings) > 0).all():
        return False
    above = grid.row(index - 1) if index else []
    if sum(kind_of(cell) == Kind.TEXT for cell in above) > len(row):
        return False
    if kind_of(corner) != Kind.NUMBER:
        return len(row) >= len(first)
    rest = plain_numbers(grid.take(slice(below, below + 50)).column(0))
    rest = rest[~np.isnan(rest)]
    if len(rest) < 3:
        return False
    return bool(rest.min() - plain_numbers(as_cells([corner]))[0] > 10 * np.abs(np.diff(rest)).max() > 0)


def _aligned_header(grid: Grid, top: int, start: int) -> tuple[list[str], int] | None:
    """In a file of aligned columns, the words that stand over each, on up to three lines."""

    def spans(row: int, pattern: str) -> list[re.Match[str]]:
        return list(re.finditer(pattern, grid.typed_lines.get(int(grid.lines[row]), "").expandtabs()))

    width = int(grid.widths[start])
    rows = [
        cells for row in range(start, min(start + 20, len(grid))) if len(cells := spans(row, r"\S+")) == width
    ]
    extents = [
        (min(cell.start() for cell in cells), max(cell.end() for cell in cells))
        for cells in zip(*rows, strict=True)
    ]
    if not extents or any(left[1] >= right[0] for left, right in pairwise(extents)):
        return None
    names, row = [""] * width, top
    while row > max(0, top - 3) and (row == top or grid.lines[row] - grid.lines[row - 1] == 1):
        phrases = spans(row - 1, r"\S+(?: \S+)*")
        if row == top and len(phrases) < width == grid.widths[row - 1]:
            return None
        overlaps = [
            [min(phrase.end(), end) - max(phrase.start(), begin) for begin, end in extents]
            for phrase in phrases
        ]
        columns = [int(np.argmax(overlap)) for overlap in overlaps]
        is_title = len(phrases) < 2 and (row == top or not phrases or phrases[0].start() <= extents[0][1])
        if is_title or len(set(columns)) < len(columns) or any(phrase[0].endswith(":") for phrase in phrases):
            break
        for phrase, column in zip(phrases, columns, strict=True):
            names[column] = f"{phrase[0]} {names[column]}".strip()
        row -= 1
    return (names, row) if row < top else None
