"""Dates in a format that the user spells out, written again in one that is always understood."""

import datetime
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from opt_model.errors import Fault, InputError
from opt_model.readers.formats.grid import Cells, Grid, as_cells, distinct, joined
from opt_model.readers.wording import quoted

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def with_plain_dates(grid: Grid, time_format: str) -> Grid:
    """A format with spaces may run over neighbouring columns, such as a date and its time."""
    sample = grid.take(np.unique(np.linspace(0, len(grid) - 1, 40, dtype=np.int64)))
    width = min(int(grid.widths.max()), 100)
    for span in range(1, len(time_format.split()) + 1):
        hits = [
            sum(bool(_plain(text, time_format)) for text in _cells(sample, column, span).to_pylist())
            for column in range(width)
        ]
        if any(hits):
            break
    else:
        example = joined(grid.row(len(grid) // 2))
        cause = f"No column is written as `time_format` says, {time_format!r}. One row is {quoted(example)}."
        raise InputError(Fault(cause, "Correct it, or leave it out.", grid.source))
    columns = np.flatnonzero(hits).tolist()
    # A format of bare digits may fit some of the values too.
    if re.fullmatch(r"(%[YymdjHMS][. ]?)+", time_format):
        columns = [column for column in columns if hits[column] == max(hits)][
            : 1 if len(time_format) < 6 else 9
        ]
    for column in columns:
        texts, codes = distinct(_cells(grid, column, span))
        plain = [_plain(text, time_format) for text in texts]
        rows = np.flatnonzero(
            np.array([bool(text) for text in plain])[codes] & (grid.widths >= column + span)
        )
        grid = grid.with_cells(rows, column, as_cells(plain).take(codes[rows]))
        for other in range(column + 1, column + span):
            grid = grid.with_cells(rows, other, as_cells([""] * len(rows)))
    return grid


def _cells(grid: Grid, first: int, span: int) -> Cells:
    columns = map(grid.column, range(first, first + span))
    return pc.binary_join_element_wise(*columns, pa.scalar(" ", pa.large_string()))


def _plain(text: str, time_format: str) -> str:
    """As much of the time as the format gives; "" if it does not fit. A two-digit year stays one."""
    codes = set(re.findall("%(.)", time_format))
    has_year = bool(codes & set("YyGcx"))
    # strptime has no 24:00, and no 29 February without a year.
    for hour, spelt in (("%H", time_format), ("24", time_format.replace("%H", "24"))):
        year = "" if has_year else " 2001" if "j" in codes else " 2000"
        try:
            time = datetime.datetime.strptime(text + year, spelt + (year and " %Y"))
        except ValueError:
            continue
        month = _MONTHS[time.month - 1]
        has_day = bool(codes & set("djcxUWV"))
        if not has_year:
            return f"{time.day} {month}" if has_day else month
        year = f"{time.year % 100:02}" if "y" in codes else f"{time.year:04}"
        if not has_day:
            return f"{month} {year}" if codes & set("mbB") else year
        zone = "Z" if "Z" in codes and re.search("(?i)utc|gmt", text) else "%z"
        clock = time.strftime(f" {hour}:%M:%S{zone}") if codes & set("HIcX") else ""
        return f"{month} {time.day:02} {year}{clock}"
    return ""
