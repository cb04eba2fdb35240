"""Opening a file by what it holds, whatever its name ends in."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from opt_model.errors import Fault, InputError
from opt_model.readers.formats import limits
from opt_model.readers.formats.delimited import read_delimited
from opt_model.readers.formats.dss import read_dss
from opt_model.readers.formats.grid import Grid, as_cells, grid_of_columns, joined, lines_asked_for
from opt_model.readers.formats.time_format import with_plain_dates
from opt_model.readers.formats.workbooks import read_workbook
from opt_model.readers.options import FileOptions

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_NOT_READ = {
    b"\x1f\x8b": "a compressed file",
    b"%PDF": "a PDF",
    b"CDF\x01": "a NetCDF file",
    b"CDF\x02": "a NetCDF file",
    b"\x89HDF": "an HDF or NetCDF file",
    b"SQLite": "a database",
}


def read_grid(path: str | Path, options: FileOptions) -> Grid:
    source = str(path)
    data = _read_bytes(Path(path), source)
    for mark, what in _NOT_READ.items():
        if data.startswith(mark):
            raise InputError(Fault(f"This is {what}.", "Get the table out of it as CSV.", source))
    if data.startswith(b"ZDSS"):
        grid = read_dss(source, data, options.path)
    elif options.path is not None:
        cause = "`path` names a record in a HEC-DSS file, and this is not one."
        raise InputError(Fault(cause, "Remove it; `column` picks a column.", source))
    elif data.startswith(_WORKBOOKS):
        grid = read_workbook(source, data, options.sheet)
    elif data.startswith(b"PAR1") and data.endswith(b"PAR1"):
        grid = _read_parquet(source, data)
    else:
        grid = read_delimited(source, data, options)
    if not grid.delimiter and not (asked := lines_asked_for(grid.source, grid.lines, options)).all():
        others = (joined(grid.row(row)) for row in np.flatnonzero(~asked)[:2000])
        grid = replace(grid.take(asked), comments=(*grid.comments, *others))
    if not len(grid):
        remedy = "Check `last_row`." if options.last_row else "Check that it was saved whole."
        raise InputError(Fault("This file holds no data.", remedy, grid.source))
    return with_plain_dates(grid, options.time_format) if options.time_format else grid


def _read_bytes(path: Path, source: str) -> bytes:
    try:
        if not path.is_file():
            cause = "This is not a file." if path.exists() else "There is no such file."
            raise InputError(Fault(cause, "Check its name and its folder.", source))
        limits.check_limit(source, path.stat().st_size / 1e6, limits.MAX_FILE_MEGABYTES, "MB")
        return path.read_bytes()
    except OSError as error:
        remedy = "Close it in other programs, and check its name and permissions."
        raise InputError(Fault(f"This file cannot be read ({error.strerror}).", remedy, source)) from error


def _read_parquet(source: str, data: bytes) -> Grid:
    import pyarrow.parquet

    try:
        parquet = pyarrow.parquet.ParquetFile(io.BytesIO(data))
        rows, width = parquet.metadata.num_rows, parquet.metadata.num_columns
        limits.check_limit(source, rows, limits.MAX_ROWS, "rows")
        limits.check_limit(source, width, limits.MAX_COLUMNS, "columns")
        limits.check_limit(source, rows * width, limits.MAX_CELLS, "cells")
        table = parquet.read(use_threads=False)
        columns = [
            pa.concat_arrays([as_cells([name]), *column.cast(pa.large_string()).fill_null("").chunks])
            for name, column in zip(table.column_names, table.columns, strict=True)
        ]
        for column in columns:
            column.validate(full=True)
        return grid_of_columns(source, columns, np.arange(table.num_rows + 1) + 1)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        cause = f"This Parquet file cannot be read as a table ({error})."
        raise InputError(Fault(cause, "Write it again, or use CSV.", source)) from error
