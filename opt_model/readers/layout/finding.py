"""Telling a table's rows from the titles above them, the header, and the notes among and below them."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from opt_model.readers.formats.cells import DATA_KINDS, Kind, kind_of, name_key
from opt_model.readers.formats.files import read_grid
from opt_model.readers.formats.grid import Grid, joined, lengths, matches
from opt_model.readers.layout.headers import find_header, given_header, is_rule
from opt_model.readers.layout.runs import MOST_NOTES, Pattern, Run, find_run, is_broken, is_wordy
from opt_model.readers.layout.sheet import Period, Sheet
from opt_model.readers.options import FileOptions
from opt_model.readers.wording import quoted

_SUMMARY = re.compile(
    r"\b(total|annual|sum|mean|average|avg|median|m(ax|in)(imum)?|count|rows?|records?|std|sd)\b",
    re.IGNORECASE,
)


def read_sheet(path: str | Path, options: FileOptions, period: Period | None = None) -> Sheet:
    grid = read_grid(path, options)
    if grid.stamps and not options.stamps:
        options = options.model_copy(update={"stamps": grid.stamps})
    run = find_run(grid, options)
    start, end = run.rows.start, run.rows.stop
    if options.header_row:
        header, top, above = given_header(grid, start), 0, range(1, start)
    else:
        header, top = find_header(grid, start, run.pattern.anchor)
        above = range(top)
    body = grid.take(slice(start, end))
    width = max(int(body.widths.max()), len(header))
    while width > 1 and not lengths(body.column(width - 1)).any():
        width -= 1
    # Notes about the station are sometimes put in the header's row, over no column.
    beside = header[width:] if any(re.search(r"[:=] ?\S", name) for name in header[width:]) else []
    named = len(header) - len(beside)
    header = header[: named if any(header[width:named]) else min(named, width)]
    around = [*above, *range(end, len(grid))]
    sheet = Sheet(
        header=header + [""] * (width - len(header)),
        body=body,
        options=options,
        header_line=int(grid.lines[top]) if top < start else None,
        notes=[*grid.comments, *(joined(grid.row(index)) for index in around), *beside],
        period=period,
    )
    sheet.warnings.extend(_left_out(grid, run))
    if top < start and not options.header_row and kind_of(header[0] if header else "") == Kind.NUMBER:
        sheet.warnings.append(
            f"Line {sheet.header_line} ({quoted(joined(header))}) was taken as a header, such as one of gate"
            " openings. If it is data, put a row of names above it."
        )
    sheet = _without_inner_notes(sheet, run.pattern, [grid.row(index) for index in range(top, start)])
    _check_widths(sheet, named)
    return sheet.rows_asked_for()


def _left_out(grid: Grid, run: Run) -> Iterator[str]:
    """A warning for the rows around the data that could have been data too."""
    for block in run.side_tables:
        first, last = grid.lines[[block[0], block[-1]]]
        lines = f"Line {first} was" if first == last else f"Lines {first} to {last} were"
        yield (
            f"{lines} left out as no part of the long run of rows ({quoted(joined(grid.row(block[0])))})."
            " `header_row` and `last_row` set where the data lie."
        )
    end = run.rows.stop
    for index in range(
        end, min((block[0] for block in run.side_tables if block[0] >= end), default=len(grid))
    ):
        row = grid.row(index)
        has_number = run.pattern.has_other_number(row) or (
            run.pattern.keyed and run.pattern.kind(row) == Kind.NUMBER
        )
        if has_number and len(row) > 1 and not _SUMMARY.search(joined(row)):
            yield f"Line {grid.lines[index]} ({quoted(joined(row))}) was taken as a note."
            return


def _without_inner_notes(sheet: Sheet, pattern: Pattern, heading: list[list[str]]) -> Sheet:
    """Drop repeats of the header and remarks between the rows. A different header is another table."""
    anchors = sheet.body.column(pattern.anchor)
    suspects = np.flatnonzero(
        ~matches(anchors, r"^[^#]*[0-9]") | matches(anchors, r"^\d+[sdnSDN]$|[^\d\s]{12}|\pL{3} \pL+ \pL{3}")
    )
    repeats = [[name_key(cell) for cell in row if cell] for row in heading]
    keep = np.ones(len(sheet.body), dtype=bool)
    remarks = []
    for index in suspects[:MOST_NOTES].tolist():
        row = sheet.body.row(index)
        if [name_key(cell) for cell in row if cell] in repeats or is_rule(row):
            keep[index] = False
        elif is_wordy(row) and _starts_table(row, sheet, pattern):
            cause = f"A second table, with other columns, starts here: {quoted(joined(row))}."
            remedy = (
                f"Read the first with `last_row: {sheet.body.lines[index] - 1}`,"
                f" or the second with `header_row: {sheet.body.lines[index]}`."
            )
            raise sheet.error(cause, remedy, index)
        elif re.match(r"#\d", row[0]) or not (
            is_broken(row) or any(kind_of(cell) in DATA_KINDS for cell in row)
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


def _starts_table(row: list[str], sheet: Sheet, pattern: Pattern) -> bool:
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
