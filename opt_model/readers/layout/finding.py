"""Telling a table's rows from the titles above them, the header, and the notes among and below them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from opt_model.errors import Fault, InputError
from opt_model.readers.formats.cells import Kind, kind_of, name_key
from opt_model.readers.formats.files import read_grid
from opt_model.readers.formats.grid import Grid, lengths, matches
from opt_model.readers.layout.sheet import Sheet
from opt_model.readers.options import FileOptions
from opt_model.readers.units import parse_unit
from opt_model.readers.wording import quoted

_MOST_NOTES = 1000
_SURE_RUN = 60
_DATA = (Kind.NUMBER, Kind.DATE)
# A rule of dashes, or the USGS's row of column widths.
_RULE = re.compile(r"[-=_+:| ]*|\d+[sdn]")
_UNIT_LIKE = re.compile(
    r"[(\[].*[)\]]|[-ymdhs/.: ]*|units?:?|text|utc|[a-z]{1,2}[sd]t|%|°.|deg.*", re.IGNORECASE
)
_SUMMARY = re.compile(
    r"\b(total|sum|mean|average|avg|median|m(ax|in)(imum)?|count|rows?|records?|std|sd)\b", re.IGNORECASE
)


@dataclass(frozen=True)
class _Pattern:
    """What the rows of data have in common."""

    anchor: int
    """The column of their first date, or else of their first number."""
    dated: bool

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
            return self.dated or len(row) > self.anchor + 1 or self.has_other_number(row) or len(row) == 1
        if not self.dated and _is_broken(row):
            return True
        mistyped = re.match(r"\W?\w?\d", self.cell(row)) and len(self.cell(row)) < 32
        return bool(mistyped or (kind == Kind.MISSING and not self.dated)) and self.has_other_number(row)


def _is_broken(row: list[str]) -> bool:
    """Whether it is a row of formulas that failed, as #REF! shows."""
    return sum(cell.startswith("#") for cell in row) >= 2


def read_sheet(path: str | Path, options: FileOptions) -> Sheet:
    grid = read_grid(path, options)
    pattern, start = _find_data(grid)
    end = len(grid)
    while end > max(start + 1, len(grid) - _MOST_NOTES) and not pattern.fits(grid.row(end - 1)):
        end -= 1
    header, top = _find_header(grid, start, pattern)
    body = grid.take(slice(start, end))
    width = int(body.widths.max())
    while width > len(header) and not lengths(body.column(width - 1)).any():
        width -= 1
    around = [*range(top), *range(end, len(grid))]
    sheet = Sheet(
        header=header + [""] * (width - len(header)),
        body=body,
        options=options,
        header_line=int(grid.lines[top]) if top < start else None,
        notes=[*grid.comments, *(_joined(grid.row(index)) for index in around)],
    )
    for index in around:
        row = grid.row(index)
        could_be_data = index >= end and pattern.has_other_number(row) and len(row) > 1
        if could_be_data and not _SUMMARY.search(_joined(row)):
            sheet.warnings.append(f"Line {grid.lines[index]} ({quoted(_joined(row))}) was taken as a note.")
            break
    sheet = _without_inner_notes(sheet, pattern, [grid.row(index) for index in range(top, start)])
    _check_widths(sheet, len(header))
    return sheet.rows_asked_for()


def _joined(row: Iterable[str]) -> str:
    return ", ".join(cell for cell in row if cell)


def _pattern_of(row: list[str]) -> tuple[_Pattern | None, float]:
    """The row's pattern, and how much it counts as a sign of data."""
    kinds = [kind_of(cell) for cell in row[:50]]
    weight = 1.0 if sum(kind in _DATA for kind in kinds) > 1 else 0.3
    for kind in (Kind.DATE, Kind.NUMBER):
        if kind in kinds:
            return _Pattern(kinds.index(kind), kind == Kind.DATE), weight
    return None, 0.0


def _is_wordy(row: list[str]) -> bool:
    """Whether the row could be a header: two or more names, and no data."""
    kinds = [kind_of(cell) for cell in row[:50]]
    return kinds.count(Kind.TEXT) >= 2 and not any(kind in _DATA for kind in kinds)


def _find_data(grid: Grid) -> tuple[_Pattern, int]:
    """The pattern of the longest run of like rows, and the first row of data."""
    found: list[tuple[_Pattern | None, float]] = []
    for index in range(min(len(grid), _MOST_NOTES)):
        found.append(_pattern_of(grid.row(index)))
        if found[-1][1] == 1 and found[-_SURE_RUN:].count(found[-1]) == _SURE_RUN:
            break
    runs = [
        (sum(found[index][1] for index in rows), rows[0], pattern)
        for pattern, group in groupby(range(len(found)), key=lambda index: found[index][0])
        if pattern and (rows := list(group))
    ]
    if not runs:
        cause = f"No rows of dates or numbers were found. The file begins {quoted(_joined(grid.row(0)))}."
        remedy = "Check that it is whole. If an unusual character parts its cells, name it with `delimiter`."
        raise InputError(Fault(cause, remedy, grid.source))
    _, start, pattern = max(runs, key=lambda run: run[:2])
    earlier = [index for index in range(start) if found[index] == (pattern, 1.0)]
    # A title can look like data, but then it is short and has a header below it.
    if earlier and (len(earlier) > 3 or not _is_title(grid, earlier, start)):
        start = earlier[0]
    while start > 0 and (pattern.fits(grid.row(start - 1)) or _is_faulty_first_row(grid, start - 1, pattern)):
        start -= 1
    return pattern, start


def _is_title(grid: Grid, rows: list[int], start: int) -> bool:
    has_header_above = rows[0] > 0 and _is_wordy(grid.row(rows[0] - 1))
    return not has_header_above and any(_is_wordy(grid.row(index)) for index in range(rows[-1] + 1, start))


def _is_faulty_first_row(grid: Grid, index: int, pattern: _Pattern) -> bool:
    """Whether a row with numbers, just below a header, is data with a bad first cell."""
    row = grid.row(index)
    if index == 0 or not pattern.has_other_number(row) or re.search("(?i)dat|time|year", pattern.cell(row)):
        return False
    above = grid.row(index - 1)
    return pattern.fits(above) or (_is_wordy(above) and sum(map(bool, above)) >= sum(map(bool, row)))


def _find_header(grid: Grid, start: int, pattern: _Pattern) -> tuple[list[str], int]:
    """The columns' names, and the first row that they take up."""
    top = start
    while top > 0 and all(_RULE.fullmatch(cell) for cell in grid.row(top - 1)):
        top -= 1
    first = grid.row(start)
    header = grid.row(top - 1) if top else []
    if top > 1 and _is_unit_row(header) and sum(map(bool, names := grid.row(top - 2))) >= 2:
        units = [cell.strip("()[]") for cell in header] + [""] * len(names)
        names += [""] * (len(header) - len(names))
        return [
            f"{name} ({unit})".strip() if unit else name for name, unit in zip(names, units, strict=False)
        ], top - 2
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
    is_pair = len(header) < sum(kind_of(cell) in _DATA for cell in first) or pattern.cell(header).endswith(
        ":"
    )
    if not is_header or (is_pair and any(kind_of(cell) in _DATA for cell in header)):
        return [], top
    return [" ".join(name.split()) for name in header], top - 1


def _is_unit_row(row: list[str]) -> bool:
    units = [bool(parse_unit(cell)) or cell.startswith(("(", "[")) for cell in row]
    others = [cell for cell, is_unit in zip(row, units, strict=True) if not is_unit]
    return any(units) and all(_UNIT_LIKE.fullmatch(cell) for cell in others)


def _without_inner_notes(sheet: Sheet, pattern: _Pattern, heading: list[list[str]]) -> Sheet:
    """Drop repeats of the header and remarks between the rows. A different header is another table."""
    anchors = sheet.body.column(pattern.anchor)
    suspects = np.flatnonzero(
        ~matches(anchors, r"^[^#]*[0-9]") | matches(anchors, r"^\d+[sdn]$|[^\d\s]{12}|\pL{3} \pL+ \pL{3}")
    )
    repeats = [[name_key(cell) for cell in row if cell] for row in heading]
    keep = np.ones(len(sheet.body), dtype=bool)
    remarks = []
    for index in suspects[:_MOST_NOTES].tolist():
        row = sheet.body.row(index)
        if [name_key(cell) for cell in row if cell] in repeats or all(map(_RULE.fullmatch, row)):
            keep[index] = False
        elif _is_wordy(row) and _starts_table(row, sheet, pattern):
            cause = f"A second table, with other columns, starts here: {quoted(_joined(row))}."
            raise sheet.error(cause, "Keep one table in a file or sheet.", index)
        elif re.match(r"#\d", row[0]) or not (_is_broken(row) or any(kind_of(cell) in _DATA for cell in row)):
            keep[index] = False
            remarks.append(index)
            sheet.notes.append(_joined(row))
    if remarks:
        line, text = sheet.body.lines[remarks[0]], quoted(_joined(sheet.body.row(remarks[0])))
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
