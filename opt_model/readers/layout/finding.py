"""Telling a table's rows from the titles above them, the header, and the notes among and below them."""

import re
from dataclasses import dataclass
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np

from opt_model.errors import Fault, InputError
from opt_model.readers.formats.cells import DATA_KINDS, Kind, kind_of, name_key
from opt_model.readers.formats.files import read_grid
from opt_model.readers.formats.grid import Grid, joined, lengths, matches
from opt_model.readers.layout.blocks import LONGEST_SIDE_TABLE, is_side_table
from opt_model.readers.layout.headers import find_header, given_header, heads_matrix, is_rule
from opt_model.readers.layout.sheet import Period, Sheet
from opt_model.readers.options import FileOptions
from opt_model.readers.times.date_spellings import month_and_day
from opt_model.readers.wording import quoted

_MOST_NOTES = 1000
_SURE_RUN = 60
_BOUNDS = "If the data are other rows, give the line numbers `header_row` and `last_row`."
_SUMMARY = re.compile(
    r"\b(total|sum|mean|average|avg|median|m(ax|in)(imum)?|count|rows?|records?|std|sd)\b", re.IGNORECASE
)


@dataclass(frozen=True)
class _Pattern:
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
        if kind == (Kind.DATE if self.dated else Kind.NUMBER):
            return (
                self.dated
                or len(row) > self.anchor + 1
                or self.has_other_number(row)
                or len(row) == 1
                or self.keyed
            )
        if not self.dated and _is_broken(row):
            return True
        mistyped = re.match(r"\W?\w?\d", self.cell(row)) and len(self.cell(row)) < 32
        return bool(mistyped or (kind == Kind.MISSING and not self.dated)) and self.has_other_number(row)


def _is_broken(row: list[str]) -> bool:
    """Whether it is a row of formulas that failed, as #REF! shows."""
    return sum(cell.startswith("#") for cell in row) >= 2


def read_sheet(path: str | Path, options: FileOptions, period: Period | None = None) -> Sheet:
    grid = read_grid(path, options)
    if grid.stamps and not options.stamps:
        options = options.model_copy(update={"stamps": grid.stamps})
    pattern, start, end, side_tables = _find_data(grid, options)
    header, top = (
        (given_header(grid, start), 0) if options.header_row else find_header(grid, start, pattern.anchor)
    )
    body = grid.take(slice(start, end))
    width = max(int(body.widths.max()), len(header))
    while width > 1 and not lengths(body.column(width - 1)).any():
        width -= 1
    # Notes about the station are sometimes put in the header's row, over no column.
    beside = header[width:] if any(re.search(r"[:=] ?\S", name) for name in header[width:]) else []
    named = len(header) - len(beside)
    header = header[: named if any(header[width:named]) else min(named, width)]
    around = [*range(1, start)] * bool(options.header_row) + [*range(top), *range(end, len(grid))]
    sheet = Sheet(
        header=header + [""] * (width - len(header)),
        body=body,
        options=options,
        header_line=int(grid.lines[top]) if top < start else None,
        notes=[*grid.comments, *(joined(grid.row(index)) for index in around), *beside],
        period=period,
    )
    for block in side_tables:
        lines = " to ".join(map(str, np.unique(grid.lines[[block[0], block[-1]]])))
        sheet.warnings.append(
            f"The rows of line {lines} ({quoted(joined(grid.row(block[0])))}) do not carry on the others,"
            f" and were left out. {_BOUNDS}"
        )
    for index in range(end, min((block[0] for block in side_tables if block[0] >= end), default=len(grid))):
        row = grid.row(index)
        if pattern.has_other_number(row) and len(row) > 1 and not _SUMMARY.search(joined(row)):
            sheet.warnings.append(f"Line {grid.lines[index]} ({quoted(joined(row))}) was taken as a note.")
            break
    if top < start and not options.header_row and kind_of(header[0] if header else "") == Kind.NUMBER:
        sheet.warnings.append(
            f"Line {sheet.header_line} ({quoted(joined(header))}) was taken as a header, such as one of gate"
            " openings. If it is data, put a row of names above it."
        )
    sheet = _without_inner_notes(sheet, pattern, [grid.row(index) for index in range(top, start)])
    _check_widths(sheet, named)
    return sheet.rows_asked_for()


def _pattern_of(row: list[str]) -> tuple[_Pattern | None, float]:
    """The row's pattern, and how much it counts as a sign of data."""
    kinds = [kind_of(cell) for cell in row[:50]]
    weight = 1.0 if sum(kind in DATA_KINDS for kind in kinds) > 1 else 0.3
    if Kind.NUMBER in kinds[1:] and kinds[0] != Kind.NUMBER and month_and_day(row[0]):
        return _Pattern(kinds.index(Kind.NUMBER), dated=False, keyed=True), 1.0
    for kind in (Kind.DATE, Kind.NUMBER):
        if kind in kinds:
            return _Pattern(kinds.index(kind), kind == Kind.DATE), weight
    return None, 0.0


def _is_wordy(row: list[str]) -> bool:
    """Whether the row could be a header: two or more names, and no data."""
    kinds = [kind_of(cell) for cell in row[:50]]
    return kinds.count(Kind.TEXT) >= 2 and not any(kind in DATA_KINDS for kind in kinds)


def _find_data(grid: Grid, options: FileOptions) -> tuple[_Pattern, int, int, list[range]]:
    """The pattern of the data, their first row, the row after their last, and the small tables around them."""
    first = int(bool(options.header_row))
    pattern, start, like_data = _longest_run(grid, first)
    end = len(grid)
    while end > max(start + 1, len(grid) - _MOST_NOTES) and not pattern.fits(grid.row(end - 1)):
        end -= 1
    side_tables = []

    def stands_apart(block: range, main: range) -> bool:
        own, usual = (_heading(grid, rows.start) for rows in (block, main))
        differs = own != usual and any(
            len(heading) > 1 for heading in ([own, usual] if block.start < main.start else [own])
        )
        apart = is_side_table(
            grid, block, main, pattern.anchor, options, dated=pattern.dated, has_own_header=differs
        )
        side_tables.extend([block] * apart)
        return apart

    tail = range(max(start, end - 4 * LONGEST_SIDE_TABLE), end)
    blocks = (
        [] if options.last_row else _blocks(grid, [index for index in tail if pattern.fits(grid.row(index))])
    )
    for before, block in pairwise(blocks):
        main = range(start, before.stop)
        rest = blocks[blocks.index(block) :]
        if all(stands_apart(other, main) for other in rest):
            end = before.stop
            break
        side_tables.clear()
    for block in reversed(_blocks(grid, like_data)):
        if not first and (_is_title(grid, block, start) or stands_apart(block, range(start, end))):
            break
        start = block.start
    while start > first and (
        pattern.fits(grid.row(start - 1)) or _is_faulty_first_row(grid, start - 1, pattern)
    ):
        start -= 1
    start += not first and not pattern.dated and heads_matrix(grid, start, start + 1)
    return pattern, start, end, side_tables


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


def _longest_run(grid: Grid, first: int) -> tuple[_Pattern, int, list[int]]:
    """The pattern of the longest run of like rows from `first` on, its first row, and the like rows above it."""
    found: list[tuple[_Pattern | None, float]] = [(None, 0.0)] * first
    for index in range(first, min(len(grid), _MOST_NOTES)):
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
    has_header_above = rows[0] > 0 and _is_wordy(grid.row(rows[0] - 1))
    has_header_below = any(_is_wordy(grid.row(index)) for index in range(rows.stop, start))
    return len(rows) <= 3 and has_header_below and not has_header_above


def _is_faulty_first_row(grid: Grid, index: int, pattern: _Pattern) -> bool:
    """Whether a row with numbers, just below a header, is data with a bad first cell."""
    row = grid.row(index)
    if index == 0 or not pattern.has_other_number(row) or re.search("(?i)dat|time|year", pattern.cell(row)):
        return False
    above = grid.row(index - 1)
    return pattern.fits(above) or (_is_wordy(above) and sum(map(bool, above)) >= sum(map(bool, row)))


def _without_inner_notes(sheet: Sheet, pattern: _Pattern, heading: list[list[str]]) -> Sheet:
    """Drop repeats of the header and remarks between the rows. A different header is another table."""
    anchors = sheet.body.column(pattern.anchor)
    suspects = np.flatnonzero(
        ~matches(anchors, r"^[^#]*[0-9]") | matches(anchors, r"^\d+[sdnSDN]$|[^\d\s]{12}|\pL{3} \pL+ \pL{3}")
    )
    repeats = [[name_key(cell) for cell in row if cell] for row in heading]
    keep = np.ones(len(sheet.body), dtype=bool)
    remarks = []
    for index in suspects[:_MOST_NOTES].tolist():
        row = sheet.body.row(index)
        if [name_key(cell) for cell in row if cell] in repeats or is_rule(row):
            keep[index] = False
        elif _is_wordy(row) and _starts_table(row, sheet, pattern):
            cause = f"A second table, with other columns, starts here: {quoted(joined(row))}."
            remedy = (
                f"Read the first with `last_row: {sheet.body.lines[index] - 1}`,"
                f" or the second with `header_row: {sheet.body.lines[index]}`."
            )
            raise sheet.error(cause, remedy, index)
        elif re.match(r"#\d", row[0]) or not (
            _is_broken(row) or any(kind_of(cell) in DATA_KINDS for cell in row)
        ):
            keep[index] = False
            remarks.append(index)
            sheet.notes.append(joined(row))
    if remarks:
        line, text = sheet.body.lines[remarks[0]], quoted(joined(sheet.body.row(remarks[0])))
        others = f", as were {len(remarks) - 1:,} more" if len(remarks) > 1 else ""
        sheet.warnings.append(f"Line {line} ({text}) was taken as a note{others}.")
    if not keep.any():
        raise sheet.error("No rows of data were found.", "Check that the file was saved whole.")
    return sheet.take(keep)


def _starts_table(row: list[str], sheet: Sheet, pattern: _Pattern) -> bool:
    name = name_key(pattern.cell(row))
    return not pattern.dated or name in (name_key(pattern.cell(sheet.header)), "date", "time", "datetime")


def _check_widths(sheet: Sheet, named: int) -> None:
    """Refuse rows whose cells may have slipped into their neighbours' columns."""
    body = sheet.body
    usual = int(np.bincount(body.widths).argmax())
    short = np.flatnonzero(body.widths < min(usual, len(sheet.header)))
    if (
        body.delimiter == " "
        and len(short)
        and sheet.kinds[body.widths[short].min() :].count(Kind.NUMBER)
        and sheet.kinds.count(Kind.NUMBER) > 1
    ):
        cause = "This row has fewer cells than the others, and spaces do not show which is missing."
        raise sheet.error(
            cause, "Put a mark such as NA in its place.", int(short[body.widths[short].argmin()])
        )
    if body.delimiter != ",":
        return
    expected = named or int(body.widths[body.widths > 1].min(initial=usual))
    # 1,234 and 12,5 without quotation marks each become two cells.
    last = max((index + 1 for index, name in enumerate(sheet.header) if name), default=expected)
    split = np.zeros(len(body), dtype=bool)
    for index in range(1, min(len(sheet.header), 50)):
        wide = (body.widths > max(expected, usual if index < last else 0)) | (index >= last)
        if wide.any():
            pieces = matches(body.column(index - 1), r"^-?\d+$") & matches(
                body.column(index), r"^\d+(\.\d+)?$"
            )
            split |= wide & pieces
    if split.any() and (named or not split.all()):
        row = int(split.argmax())
        cause = (
            f"{quoted(','.join(body.row(row)))} has more cells than the"
            f" {'header' if named else 'other rows'}: a comma inside a number may have split it."
        )
        remedy = "Write numbers without commas, put them in quotation marks, or name every column."
        raise sheet.error(cause, remedy, row)
