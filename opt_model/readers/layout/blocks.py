"""Whether a few rows that look like data belong to the long run, or are a table of their own."""

import numpy as np
from numpy.typing import NDArray

from opt_model.errors import InputError
from opt_model.readers.formats.grid import Grid, lengths
from opt_model.readers.layout.sheet import Sheet
from opt_model.readers.options import FileOptions
from opt_model.readers.quantities.numbers import plain_numbers
from opt_model.readers.times.dates import read_dates

LONGEST_SIDE_TABLE = 60
_NEAR_STEPS = 31


def is_side_table(
    grid: Grid,
    block: range,
    main: range,
    anchor: int,
    options: FileOptions,
    *,
    dated: bool,
    has_own_header: bool,
) -> bool:
    """A short block is one if its dates, or its first numbers, do not carry on those of the `main` rows."""
    if len(block) > min(LONGEST_SIDE_TABLE, len(main) / 2) or not (dated or has_own_header):
        return False
    rows = grid.take(np.r_[block.start : block.stop, main.start : main.stop])
    cells = rows.column(anchor)
    places = _days(rows, anchor, options) if dated else plain_numbers(cells)
    own, others = (np.unique(part[~np.isnan(part)]) for part in np.split(places, [len(block)]))
    if not len(own) or not len(others):
        return has_own_header and len(others) > 0
    steps = np.diff(others)
    step = np.median(steps) if len(steps) else 1
    gap = max(own[0] - others[-1], others[0] - own[-1])
    is_near = gap <= _NEAR_STEPS * step
    sizes = lengths(cells)
    is_written_alike = not dated or np.abs(sizes[len(block) :] - sizes[0]).min() < 4
    if has_own_header and not (gap >= 0 and is_near and is_written_alike):
        return True
    is_regular = (
        dated and options.spacing == "regular" and (np.abs(steps / step - 1) < 0.2).sum() >= 0.8 * len(steps)
    )
    in_step = (np.abs(np.diff(own) / step - 1) < 0.2).any() or (is_near and gap >= 0)
    return bool(is_regular and not in_step)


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
