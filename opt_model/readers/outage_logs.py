"""Reading a log of outages: which facility, from when, until when and why."""

import re
import unicodedata
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from opt_model.errors import Fault, InputError
from opt_model.readers.formats.cells import Kind, bare_name, kind_of, name_key
from opt_model.readers.formats.files import read_grid
from opt_model.readers.formats.grid import Grid, as_cells, distinct, joined
from opt_model.readers.formats.limits import MAX_OUTAGES, check_limit
from opt_model.readers.layout.sheet import Period, Sheet
from opt_model.readers.options import FileOptions, LogColumns, LogOptions
from opt_model.readers.times.dates import Readings, read_dates, with_clock_column
from opt_model.readers.times.time_columns import DATE_REMEDY
from opt_model.readers.times.zones import standard_times, with_named_zone
from opt_model.readers.wording import listed, quoted, time_text

_WHEN = r"(?:(?:outage|event|date|time|datetime|of|at|on) ?)*"
# Where several columns fit one part, the earlier pattern wins.
_NAMES = {
    "facility": (
        r"facility( ?(name|id))?",
        r"gate( ?(name|id|no|number))?",
        r"(equipment|asset|unit|component|outlet|resource|generator) ?name",
        r"(equipment|asset|unit|component|outlet|resource|generator)( ?(id|no|number))?",
        r"(equipment|asset|unit|component|outlet|resource|generator) ?code",
    ),
    "project": (
        r"project( ?(name|id|code))?",
        r"(dam|site|plant|station|reservoir|location)( ?(name|id|code))?",
    ),
    "gate_type": (r"gate ?type|type of gate", r"(facility|equipment) ?type|type"),
    "start": (
        rf"{_WHEN}(start(ed)?|begin|began|from|out( of service)?|failed|failure) ?{_WHEN}",
        r"(.* )?(start(ed)?|begin)( .*)?",
    ),
    "end": (
        rf"{_WHEN}(end(ed)?|finish(ed)?|until|to|(back )?in( service)?|back"
        rf"|return(ed)?( to service)?|restored|repaired) ?{_WHEN}",
        r"(.* )?(end(ed)?|finish(ed)?)( .*)?",
    ),
    "cause": (
        r"((outage|failure|root) )?(cause|reason)s?( (of|for) (outage|failure))?",
        r"description|comments?|remarks?|notes?|nature of work",
    ),
}
_STILL_OUT = re.compile(
    r"[-\u2013\u2014 ]*|#?n/?a|nat|nan|null|none|open|on-?going|present|current|still (out|open)",
    re.IGNORECASE,
)
_HEADER_REMEDY = (
    "Name them with `columns: {facility: ..., start: ..., end: ...}`, or head them so;"
    " project, gate_type and cause may be added."
)
_KIND_OF_EVENT = re.compile(r"(outage|event) (type|class|category)")
_TEXTS = ("project", "facility", "gate_type", "cause")


def read_outage_log(
    path: str | Path,
    *,
    columns: LogColumns | None = None,
    options: FileOptions | None = None,
    period: Period | None = None,
) -> pd.DataFrame:
    """Read outages in the file's order: project, facility, gate_type, start, end, cause and line.

    `end` is NaT for an outage that is still open. Notices are in the frame's `attrs["warnings"]`.
    `columns` gives the name or position of any part that the header does not tell. `period`, the time over
    which the log was kept, settles the century of two-digit years.
    """
    options = options or FileOptions()
    grid = read_grid(path, options)
    check_limit(grid.source, len(grid), MAX_OUTAGES, "rows")
    given = columns or (options.columns if isinstance(options, LogOptions) else None) or {}
    sheet, found = _find_columns(grid, options, given)
    return _outages(replace(_outage_rows(sheet, found).rows_asked_for(), period=period), grid, found)


def _outages(sheet: Sheet, grid: Grid, columns: dict[str, list[int]]) -> pd.DataFrame:
    for column, name in enumerate(sheet.header):
        kinds = distinct(sheet.body.column(column))[0] if _KIND_OF_EVENT.fullmatch(bare_name(name)) else []
        if len(kinds) > 1 and column not in columns.get("cause", []):
            sheet.warnings.append(
                f"Every kind of {quoted(name)} is counted: {listed(kinds)}. To leave out planned ones, make"
                f' it the cause with `columns: {{cause: "{name}"}}`, and list them under `exclude_cause`.'
            )
    for comment in (line for line in grid.comments if line.lstrip().startswith("#")):
        if Kind.DATE in [kind_of(cell.strip('" ')) for cell in comment.split(grid.delimiter)[1:]]:
            sheet.warnings.append(f"{quoted(comment)} starts with #, and was left out as a comment.")
    texts = {name: _texts(sheet, columns, name) for name in _TEXTS}
    start, end = _times(sheet, columns) if len(sheet.body) else (np.array([], "datetime64[s]"),) * 2
    sheet.refuse(_faults(sheet, columns, texts, start, end))
    if grid.code_page_assumed and (
        odd := [text for cells in texts.values() for text in cells if not text.isascii()]
    ):
        sheet.warnings.append(
            f"The file is not UTF-8 and was read as Western European text."
            f" If {quoted(odd[0])} looks wrong, set `encoding`."
        )
    frame = pd.DataFrame({name: pd.Series(cells, dtype=str) for name, cells in texts.items()})
    frame = frame.assign(start=start, end=end, line=sheet.body.lines)
    frame = frame[["project", "facility", "gate_type", "start", "end", "cause", "line"]]
    frame.attrs["warnings"] = sheet.all_warnings()
    return frame


def _named(header: list[str]) -> dict[str, list[int]]:
    keys = [bare_name(name[:80]) for name in header]
    found = {}
    for part, patterns in _NAMES.items():
        for pattern in patterns:
            if columns := [column for column, key in enumerate(keys) if re.fullmatch(pattern, key)]:
                found[part] = columns
                break
    # Where "facility" is the dam, a further column names the gate.
    gates = [column for column, key in enumerate(keys) if re.fullmatch(_NAMES["facility"][1], key)]
    if gates and gates != found["facility"] and "project" not in found:
        found["project"], found["facility"] = found["facility"], gates
    return found


def _find_columns(grid: Grid, options: FileOptions, given: LogColumns) -> tuple[Sheet, dict[str, list[int]]]:
    """The rows below the header, and the columns of each part. A start or end may have two: date and time."""
    wanted = {part: names if isinstance(names, tuple | list) else [names] for part, names in given.items()}
    keys = {name_key(str(name)) for names in wanted.values() for name in names if isinstance(name, str)}
    rows = [(grid.row(index), index + 1) for index in range(1 if options.header_row else min(len(grid), 200))]
    if not options.header_row:
        rows += [
            ([name.strip() for name in line.lstrip("#").split(grid.delimiter or ",")], 0)
            for line in grid.comments[-1:]
        ]
    header, below = max(
        rows, key=lambda entry: len(_named(entry[0])) + 2 * len(keys & set(map(name_key, entry[0])))
    )
    columns = _named(header)
    if len(columns) < 2 and not (options.header_row or keys & set(map(name_key, header))):
        if not wanted:
            return _unnamed_columns(grid, options)
        # The header, if there is one, stands above the first date.
        below = next((row - 1 for cells, row in rows if row and Kind.DATE in map(kind_of, cells)), 0)
        header, columns = grid.row(below - 1) if below else [], {}
        header += [""] * (int(grid.widths.max()) - len(header))
    line = int(grid.lines[below - 1]) if below else None
    notes = [*grid.comments, *(joined(grid.row(index)) for index in range(below - 1))]
    sheet = Sheet(header, grid.take(slice(below, None)), options, line, notes)
    named = {part: [sheet.find(name, "columns") for name in names] for part, names in wanted.items()}
    taken = {column for found in named.values() for column in found}
    columns = {part: found for part, found in columns.items() if not taken & set(found)} | named
    if absent := [part for part in ("facility", "start", "end") if part not in columns]:
        raise sheet.error(
            f"No column gives the {' or the '.join(absent)}. The columns are {listed(header)}.",
            _HEADER_REMEDY,
        )
    for part, found in columns.items():
        kinds = sorted(
            (sheet.kinds[column] == Kind.DATE, "date" in header[column].lower(), column) for column in found
        )
        if part in named and part in ("start", "end") and len(found) == 2:
            continue
        if part in ("start", "end") and len(found) == 2 and not kinds[0][0] and kinds[0][:2] != kinds[1][:2]:
            columns[part] = [kinds[1][2], kinds[0][2]]
        elif len(found) > 1 and part != "cause":
            remedy = f'Say which, as with `columns: {{{part}: "{sheet.name(found[0])}"}}`.'
            raise sheet.error(f"Several columns could give the {part}: {sheet.names(found)}.", remedy)
        elif part in ("start", "end") and _is_unnamed_clock(sheet, found[0] + 1):
            found.append(found[0] + 1)
    return sheet, columns


def _is_unnamed_clock(sheet: Sheet, column: int) -> bool:
    is_clock = column < len(sheet.header) and sheet.kinds[column] == Kind.CLOCK
    return is_clock and bare_name(sheet.header[column]) in ("", "time")


def _unnamed_columns(grid: Grid, options: FileOptions) -> tuple[Sheet, dict[str, list[int]]]:
    """With no header, the columns must be in the standard order."""
    for index in range(min(len(grid), 20)):
        kinds = [kind_of(cell) for cell in grid.row(index)]
        if Kind.DATE not in kinds or len(kinds) < 3:
            if len(kinds) >= 3 and Kind.TEXT in kinds[2:]:
                break
            continue
        start = kinds.index(Kind.DATE)
        parts = {1: ["facility"], 3: ["project", "facility", "gate_type"]}.get(start)
        if parts is None:
            break
        header = [*parts, "start", "end", "cause"]
        sheet = Sheet(header, grid.take(slice(index, None)), options)
        sheet.warnings.append(f"The log has no header, so its columns were taken as {', '.join(header)}.")
        return sheet, {part: [column] for column, part in enumerate(header)}
    cause = f"No header of an outage log was found. The file begins {quoted(', '.join(grid.row(0)))}."
    raise InputError(Fault(cause, _HEADER_REMEDY, grid.source, int(grid.lines[0])))


def _outage_rows(sheet: Sheet, columns: dict[str, list[int]]) -> Sheet:
    """Leave out headings, repeats of the header and footnotes, but nothing that could be an outage."""
    facilities, starts, ends = (
        sheet.body.column(columns[part][0]).to_pylist() for part in ("facility", "start", "end")
    )
    dated = [any(map(str.isdigit, start + end)) for start, end in zip(starts, ends, strict=True)]
    known = {facility for facility, has_date in zip(facilities, dated, strict=True) if has_date}
    last = max((row for row, has_date in enumerate(dated) if has_date), default=-1)
    keep = np.ones(len(dated), dtype=bool)
    for row in np.flatnonzero(~np.array(dated, dtype=bool)).tolist():
        cells = [cell for cell in sheet.body.row(row) if cell]
        is_header = [bare_name(cell) for cell in cells] == [bare_name(name) for name in sheet.header if name]
        is_rule = not any(character.isalnum() for cell in cells for character in cell)
        is_note = facilities[row] not in known and (len(cells) == 1 or (row > last and len(cells) == 2))
        keep[row] = not (is_header or is_rule or is_note)
        if is_note and not is_rule and (row < last or facilities[row]) and len(sheet.warnings) < 10:
            sheet.warnings.append(
                f"Line {sheet.body.lines[row]} ({quoted(', '.join(cells))}) was taken as a note."
            )
    return sheet.take(keep)


def _texts(sheet: Sheet, columns: dict[str, list[int]], part: str) -> list[str]:
    if part not in columns:
        return [""] * len(sheet.body)
    column = columns[part][0]
    cells = [
        unicodedata.normalize("NFC", " ".join(cell.split())) for cell in sheet.body.column(column).to_pylist()
    ]
    if part == "cause":
        if column == len(sheet.header) - 1 and sheet.body.delimiter:
            # A remark in the last column often has commas and no quotation marks.
            for row in np.flatnonzero(sheet.body.widths > column + 1).tolist():
                cells[row] = f"{sheet.body.delimiter} ".join(filter(None, sheet.body.row(row)[column:]))
        return cells
    # SPOG1 and "spog 1" as two gates would each seem to fail half as often.
    commonest: dict[str, str] = {}
    names = {}
    for cell, _ in Counter(cells).most_common():
        key = re.sub(r"(?<=[^\W\d_])[ _-](?=\d)|\.$", "", cell.casefold())
        names[cell] = commonest.setdefault(key, cell)
        if names[cell] != cell:
            sheet.warnings.append(f"{quoted(cell)} was taken as another spelling of {quoted(names[cell])}.")
    return [names[cell] for cell in cells]


def _times(
    sheet: Sheet, columns: dict[str, list[int]]
) -> tuple[NDArray[np.datetime64], NDArray[np.datetime64]]:
    parts = (columns["start"], columns["end"])
    readings: Readings = read_dates(sheet, [part[0] for part in parts])
    rows = len(sheet.body)
    if readings.precision != "day":
        raise sheet.error(
            f"{quoted(sheet.cell(0, parts[0][0]))} is not a whole date.", DATE_REMEDY, 0, parts[0][0]
        )
    if any(len(part) > 1 for part in parts):
        clocks = [sheet.body.column(part[1]).to_pylist() if len(part) > 1 else [""] * rows for part in parts]
        readings = with_clock_column(readings, as_cells(clocks[0] + clocks[1]), hours=False)
    readings = with_named_zone(sheet, readings, [*parts[0], *parts[1]])
    times = standard_times(sheet, readings, series=False)
    return times[:rows], times[rows:]


def _faults(
    sheet: Sheet,
    columns: dict[str, list[int]],
    texts: dict[str, list[str]],
    start: NDArray[np.datetime64],
    end: NDArray[np.datetime64],
) -> list[Fault]:
    faults = []
    for part in ("project", "facility"):
        if part == "facility" or any(texts[part]):
            remedy = "Fill it in on every row; merged cells leave all but their first empty."
            blank = [row for row, text in enumerate(texts[part]) if not text]
            faults += [
                sheet.fault(f"This outage has no {part}.", remedy, row, columns[part][0]) for row in blank
            ]
    for part, times in (("start", start), ("end", end)):
        for row in np.flatnonzero(np.isnat(times)).tolist():
            text = " ".join(sheet.cell(row, column) for column in columns[part]).strip()
            if part == "start" or not _STILL_OUT.fullmatch(text):
                cause = f"{quoted(text)} is not a date." if text else "This outage has no start."
                remedy = DATE_REMEDY + (
                    " Leave it empty if the outage is still open." if part == "end" else ""
                )
                faults.append(sheet.fault(cause, remedy, row, columns[part][0]))
    for row in np.flatnonzero(end < start).tolist():
        cause = f"This outage ends ({time_text(end[row])}) before it starts ({time_text(start[row])})."
        faults.append(
            sheet.fault(
                cause, "Correct the dates. A date with no time means the midnight that starts it.", row
            )
        )
    return faults
