"""Finding the data as the long regular run of rows, whatever stands above or below it."""

import re
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from opt_model.errors import Fault, InputError
from opt_model.readers.formats.cells import DATA_KINDS, Kind, kind_of, name_key
from opt_model.readers.formats.grid import Grid, joined, lengths
from opt_model.readers.layout.headers import heads_matrix
from opt_model.readers.layout.sheet import Sheet
from opt_model.readers.options import FileOptions
from opt_model.readers.quantities.numbers import plain_numbers
from opt_model.readers.times.date_spellings import month_and_day
from opt_model.readers.times.dates import read_dates
from opt_model.readers.wording import quoted

MOST_NOTES = 1000
_SURE_RUN = 60
_LONGEST_SIDE_TABLE = 60
_NEAR_STEPS = 31
_ROWS_COMPARED = 1500


@dataclass(frozen=True)
class Pattern:
    """What the rows of data have in common."""

    anchor: int
    """The column of their first date, or else of their first number."""
    dated: bool
    keyed: bool = False
    """Whether a day of the year, such as Apr 15, stands before that number."""

    def kind(self, row: list[str]) -> Kind:
        return kind_of(self.cell(row))

    def cell(self, row: list[str]) -> str:
        return row[self.anchor] if self.anchor < len(row) else ""

    def has_other_number(self, row: list[str]) -> bool:
        return any(kind_of(cell) == Kind.NUMBER for cell in row[: self.anchor] + row[self.anchor + 1 :])

    def fits(self, row: list[str]) -> bool:
        """Whether the row is data, though perhaps mistyped or with no value."""
        kind = self.kind(row)
        if self.keyed:
            return bool(month_and_day(row[0]))
        if kind == (Kind.DATE if self.dated else Kind.NUMBER):
            return self.dated or len(row) > self.anchor + 1 or self.has_other_number(row) or len(row) == 1
        if not self.dated and is_broken(row):
            return True
        mistyped = re.match(r"\W?\w?\d", self.cell(row)) and len(self.cell(row)) < 32
        return bool(mistyped or (kind == Kind.MISSING and not self.dated)) and self.has_other_number(row)


@dataclass(frozen=True)
class Run:
    pattern: Pattern
    rows: range
    side_tables: list[range]
    """Rows above and below that look like data, and do not carry on the run."""


def is_broken(row: list[str]) -> bool:
    """Whether it is a row of formulas that failed, as #REF! shows."""
    return sum(cell.startswith("#") for cell in row) >= 2


def _pattern_of(row: list[str]) -> tuple[Pattern | None, float]:
    """The row's pattern, and how much it counts as a sign of data."""
    kinds = [kind_of(cell) for cell in row[:50]]
    weight = 1.0 if sum(kind in DATA_KINDS for kind in kinds) > 1 else 0.3
    if Kind.NUMBER in kinds[1:] and Kind.DATE not in kinds[1:] and month_and_day(row[0]):
        return Pattern(kinds.index(Kind.NUMBER), dated=False, keyed=True), 1.0
    for kind in (Kind.DATE, Kind.NUMBER):
        if kind in kinds:
            return Pattern(kinds.index(kind), kind == Kind.DATE), weight
    return None, 0.0


def is_wordy(row: list[str]) -> bool:
    """Whether the row could be a header: two or more names, and no data."""
    kinds = [kind_of(cell) for cell in row[:50]]
    return kinds.count(Kind.TEXT) >= 2 and not any(kind in DATA_KINDS for kind in kinds)


def find_run(grid: Grid, options: FileOptions) -> Run:
    first = 1 if options.header_row else 0
    pattern, start, like_data = _longest_run(grid, first)
    end = len(grid)
    while end > max(start + 1, len(grid) - MOST_NOTES) and not pattern.fits(grid.row(end - 1)):
        end -= 1
    side_tables: list[range] = []
    tail = range(end if options.last_row else max(start, end - 4 * _LONGEST_SIDE_TABLE), end)
    blocks = _blocks(grid, [index for index in tail if pattern.fits(grid.row(index))])
    for count, last in enumerate(blocks[:-1], 1):
        if all(
            _is_side_table(grid, block, range(start, last.stop), pattern, options) for block in blocks[count:]
        ):
            end, side_tables = last.stop, blocks[count:]
            break
    for block in reversed(_blocks(grid, like_data)):
        if not options.header_row and _is_title(grid, block, start):
            break
        if not options.header_row and _is_side_table(grid, block, range(start, end), pattern, options):
            side_tables.append(block)
            break
        start = block.start
    while start > first and (
        pattern.fits(grid.row(start - 1)) or _is_faulty_first_row(grid, start - 1, pattern)
    ):
        start -= 1
    if not options.header_row and not pattern.dated and heads_matrix(grid, start, start + 1):
        start += 1
    return Run(pattern, range(start, end), side_tables)


def _blocks(grid: Grid, rows: list[int]) -> list[range]:
    """These rows, in runs with no note or empty line within them."""
    runs = groupby(enumerate(rows), key=lambda entry: grid.lines[entry[1]] - entry[0])
    return [range(run[0][1], run[-1][1] + 1) for _, group in runs if (run := list(group))]


def _heading(grid: Grid, start: int) -> list[str]:
    """The words in the row above."""
    row = grid.row(start - 1) if start else []
    return (
        [] if any(kind_of(cell) in DATA_KINDS for cell in row) else [name_key(cell) for cell in row if cell]
    )


def _longest_run(grid: Grid, first: int) -> tuple[Pattern, int, list[int]]:
    """The pattern of the longest run of like rows from `first` on, its first row, and the like rows above it."""
    found: list[tuple[Pattern | None, float]] = [(None, 0.0)] * first
    for index in range(first, min(len(grid), MOST_NOTES)):
        found.append(_pattern_of(grid.row(index)))
        if found[-1][1] == 1 and found[-_SURE_RUN:].count(found[-1]) == _SURE_RUN:
            break
    runs = [
        (sum(found[index][1] for index in rows), rows[0], pattern)
        for pattern, group in groupby(range(len(found)), key=lambda index: found[index][0])
        if pattern and (rows := list(group))
    ]
    if not runs:
        cause = f"No rows of dates or numbers were found. The file begins {quoted(joined(grid.row(0)))}."
        remedy = "Check that it is whole. If an unusual character parts its cells, name it with `delimiter`."
        remedy += " If its dates are unusual, give `time_format`."
        raise InputError(Fault(cause, remedy, grid.source))
    _, start, pattern = max(runs, key=lambda run: run[:2])
    return pattern, start, [index for index in range(start) if found[index] == (pattern, 1.0)]


def _is_title(grid: Grid, rows: range, start: int) -> bool:
    """A title can look like data, but then it is short, and has a header below it and none above."""
    has_header_above = rows[0] > 0 and is_wordy(grid.row(rows[0] - 1))
    has_header_below = any(is_wordy(grid.row(index)) for index in range(rows.stop, start))
    return len(rows) <= 3 and has_header_below and not has_header_above


def _is_faulty_first_row(grid: Grid, index: int, pattern: Pattern) -> bool:
    """Whether a row with numbers, just below a header, is data with a bad first cell."""
    row = grid.row(index)
    if index == 0 or not pattern.has_other_number(row) or re.search("(?i)dat|time|year", pattern.cell(row)):
        return False
    above = grid.row(index - 1)
    return pattern.fits(above) or (is_wordy(above) and sum(map(bool, above)) >= sum(map(bool, row)))


def _is_side_table(grid: Grid, block: range, main: range, pattern: Pattern, options: FileOptions) -> bool:
    """A short block is one if its dates, or its first numbers, do not carry on those of the `main` rows."""
    heading, usual = _heading(grid, block.start), _heading(grid, main.start)
    is_above = block.start < main.start
    has_own_header = heading != usual and (len(heading) > 1 or (is_above and len(usual) > 1))
    if len(block) > min(_LONGEST_SIDE_TABLE, len(main) / 2) or not (pattern.dated or has_own_header):
        return False
    rows = grid.take(np.array([*block, *main[:_ROWS_COMPARED], *main[_ROWS_COMPARED:][-_ROWS_COMPARED:]]))
    cells = rows.column(pattern.anchor)
    places = _days(rows, pattern.anchor, options) if pattern.dated else plain_numbers(cells)
    own, others = (np.unique(part[~np.isnan(part)]) for part in np.split(places, [len(block)]))
    if not len(own) or not len(others):
        return has_own_header and len(others) > 0
    steps = np.diff(others)
    step = np.median(steps) if len(steps) else 1
    adjoins = 0 <= max(own[0] - others[-1], others[0] - own[-1]) <= _NEAR_STEPS * step
    sizes = lengths(cells)
    is_written_alike = not pattern.dated or np.abs(sizes[len(block) :] - sizes[0]).min() < 4
    if has_own_header and not (adjoins and is_written_alike):
        return True
    is_regular = (np.abs(steps / step - 1) < 0.2).sum() >= 0.8 * len(steps) and options.spacing == "regular"
    in_step = adjoins or (np.abs(np.diff(own) / step - 1) < 0.2).any()
    return bool(pattern.dated and is_regular and not in_step)


def _days(rows: Grid, column: int, options: FileOptions) -> NDArray[np.float64]:
    """Each row's day as a number; NaN where that cannot be told. Any century will do to compare them."""
    sheet = Sheet(
        [""] * (column + 1), rows, options.model_copy(update={"first_year": options.first_year or 1950})
    )
    try:
        days = read_dates(sheet, [column]).times.astype("datetime64[D]")
    except InputError:
        return np.full(len(rows), np.nan)
    return np.where(np.isnat(days), np.nan, days.astype(np.int64))
