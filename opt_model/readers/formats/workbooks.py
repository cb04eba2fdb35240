"""Excel workbooks: from bytes to the grid of one sheet."""

import datetime
import io
import re
import zipfile
import zlib
from dataclasses import replace

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from opt_model.errors import Fault, InputError
from opt_model.readers.formats import limits
from opt_model.readers.formats.cells import Kind, kind_of
from opt_model.readers.formats.grid import Grid, as_cells, grid_of_rows
from opt_model.readers.wording import listed

_SAVE_AGAIN = "Save it again as an .xlsx workbook with no password, or as CSV."
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^<>]*\s)?r=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
_THREE_DECIMALS = re.compile(r"-?\d{1,3}\.\d{3}")


def read_workbook(source: str, data: bytes, sheet: str | int | None) -> Grid:
    try:
        if data.startswith(b"PK"):
            _check_archive(source, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [entry for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
        if sheet is not None:
            return _grid(source, book, _named(source, [entry.name for entry in sheets], sheet))
        shown = [entry.name for entry in sheets if entry.visible == SheetVisibleEnum.Visible]
        grids = {name: _grid(source, book, name) for name in shown}
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # The workbook library's panics are not Exceptions.
        raise InputError(Fault(f"This workbook cannot be opened ({error}).", _SAVE_AGAIN, source)) from error
    with_data = [name for name, grid in grids.items() if _has_data(grid)] or [
        name for name, grid in grids.items() if len(grid)
    ]
    if len(with_data) != 1:
        cause = (
            f"Several sheets hold data: {listed(with_data)}." if with_data else "No visible sheet holds data."
        )
        raise InputError(Fault(cause, "Say which to read with `sheet`.", source))
    return replace(grids[with_data[0]], source=source) if len(sheets) == 1 else grids[with_data[0]]


def _check_archive(source: str, data: bytes) -> None:
    """Measure a workbook before the library, which trusts it, unpacks it."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if not any(name.lower().endswith("workbook.xml") for name in archive.namelist()):
                cause = "This is a zip archive or a kind of workbook (.ods, .xlsb) that is not read."
                raise InputError(Fault(cause, "Unpack it, or save it as .xlsx or CSV.", source))
            unpacked = sum(entry.file_size for entry in archive.infolist()) / 1e6
            limits.check_limit(source, unpacked, limits.MAX_WORKBOOK_MEGABYTES, "MB once unpacked")
            for entry in archive.infolist():
                # Reading stops at the stated size, and fails its checksum if that size was false.
                with archive.open(entry) as stream:
                    _check_extent(source, stream.read(entry.file_size + 1))
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(Fault(f"This workbook is damaged ({error}).", _SAVE_AGAIN, source)) from error


def _check_extent(source: str, part: bytes) -> None:
    last_row, columns = 0, set()
    for cell in _FILLED_CELL.finditer(part):
        columns.add(cell[1])
        last_row = max(last_row, int(cell[2][:12]))
    last_column = max(
        (
            sum((letter - 64) * 26**place for place, letter in enumerate(name.upper()[:5:][::-1]))
            for name in columns
        ),
        default=0,
    )
    limits.check_limit(source, last_row * last_column, limits.MAX_SHEET_CELLS, "cells in one sheet's range")


def _named(source: str, names: list[str], sheet: str | int) -> str:
    for name in names:
        if name.strip().casefold() == str(sheet).strip().casefold():
            return name
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise InputError(
        Fault(f"There is no sheet {sheet!r}.", f"Set `sheet` to one of {listed(names)}.", source)
    )


def _grid(source: str, book: CalamineWorkbook, name: str) -> Grid:
    every_row = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    rows = {line: row for line, row in enumerate(every_row, 1) if row.count("") < len(row)}
    cells = as_cells([_text(value) for row in rows.values() for value in row])
    widths = np.array([len(row) for row in rows.values()], dtype=np.int64)
    return grid_of_rows(f"{source} (sheet {name})", cells, widths, np.array(list(rows), dtype=np.int64))


def _has_data(grid: Grid) -> bool:
    """Whether it is more than a cover or a page of notes."""
    rows = (grid.row(index) for index in range(min(len(grid), 300)))
    data = (sum(kind_of(cell) in (Kind.NUMBER, Kind.DATE) for cell in row[:40]) for row in rows)
    return sum(number if number >= 2 else 0.25 * number for number in data) >= 2


def _text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # A fourth decimal shows that the point cannot be a thousands separator.
        return text + "0" if _THREE_DECIMALS.fullmatch(text) else text
    if isinstance(value, datetime.datetime) and value.year >= 1900:
        # Times made by dragging a cell drift off the minute by fractions of a second.
        drifted = value.microsecond and value.year < datetime.MAXYEAR
        return (
            (value + datetime.timedelta(seconds=30)).isoformat(timespec="minutes")
            if drifted
            else value.isoformat()
        )
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)
