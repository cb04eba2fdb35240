"""Reading one time series from a file."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from opt_model.readers.layout.finding import read_sheet
from opt_model.readers.layout.selection import one_series, value_column, with_grdc_values_joined
from opt_model.readers.layout.sheet import Sheet
from opt_model.readers.layout.wide import one_value_a_row
from opt_model.readers.options import FileOptions
from opt_model.readers.quantities.meanings import Meaning, meaning_of
from opt_model.readers.quantities.numbers import Numbers, read_numbers
from opt_model.readers.quantities.plausibility import series_warnings
from opt_model.readers.quantities.stated_units import settle_unit
from opt_model.readers.record import Record
from opt_model.readers.times.intervals import Intervals, find_intervals, place_values
from opt_model.readers.times.time_columns import read_stamps, time_roles
from opt_model.readers.units import NOUNS, SECONDS, FileUnit, Quantity, check_quantity
from opt_model.readers.wording import DAY, duration_text, quoted


def read_series(
    path: str | Path,
    *,
    quantity: Quantity = "flow",
    column: str | int | None = None,
    unit: str | None = None,
    options: FileOptions | None = None,
) -> Record:
    """Read a series of `quantity` from a CSV file or a workbook, in our units.

    `column` is a name, or a position from 1. `unit` is needed only where the file states none and is not
    in ours. With the quantity "number" the values stay as they are written.
    """
    check_quantity(quantity)
    sheet, of_rows = one_series(read_sheet(path, options or FileOptions()), quantity, column)
    if column is None:
        sheet = one_value_a_row(with_grdc_values_joined(sheet))
    roles = time_roles(sheet)
    index = value_column(sheet, set(roles.values()), quantity, column)
    sheet, stamps = read_stamps(sheet, roles, [index])
    of_column = meaning_of(sheet.header[index], quantity)
    meaning = of_rows if of_rows.stated and not (of_column.stated and column is not None) else of_column
    file_unit = settle_unit(sheet, index, meaning.stated, unit, quantity, series=True)
    if column is None and not sheet.options.where and not (unit and meaning.stated):
        _check_meaning(sheet, index, meaning, quantity)
    numbers = read_numbers(sheet, index, quantity)
    return make_record(sheet, find_intervals(sheet, stamps), index, numbers, file_unit, quantity)


def _check_meaning(sheet: Sheet, column: int, meaning: Meaning, quantity: Quantity) -> None:
    """Levels must not pass for flows just because the file has nothing else."""
    totals = quantity == "volume" and meaning.quantity == "flow" and not meaning.stated
    if meaning.is_foreign(quantity) and not totals:
        name = meaning.stated.text if meaning.stated else sheet.header[column]
        cause = f"{quoted(name)} does not look like a {NOUNS[quantity]}, and no other column does."
        raise sheet.error(cause, "If it is one, name it with `column`.", column=column)


def make_record(
    sheet: Sheet,
    intervals: Intervals,
    column: int,
    numbers: Numbers,
    unit: FileUnit | None,
    quantity: Quantity,
) -> Record:
    values, flaws = place_values(sheet, intervals, column, numbers)
    if unit and quantity != "number":
        values = values * _factors(sheet, unit, quantity, intervals.edges)
    record = Record(
        intervals.edges,
        values,
        source=sheet.body.source,
        column=sheet.name(column),
        unit=unit.name if unit else "",
        quantity=quantity,
        flaws=flaws,
    )
    return replace(record, warnings=tuple(dict.fromkeys(sheet.warnings + series_warnings(record))))


def _factors(
    sheet: Sheet, unit: FileUnit, quantity: Quantity, edges: NDArray[np.datetime64]
) -> NDArray[np.float64]:
    """What turns each value into our unit. Months and years count with their own lengths."""
    seconds = np.diff(edges).astype(np.float64)
    factors = np.full(len(seconds), unit.factor)
    if unit.per in ("month", "year"):
        mean = SECONDS[unit.per]
        calendar = edges[:-1].astype("datetime64[M]" if unit.per == "month" else "datetime64[Y]")
        own = ((calendar + 1).astype("datetime64[s]") - calendar).astype(np.float64)
        factors *= mean / np.select([np.abs(seconds / mean - 1) < 0.1, seconds < mean], [seconds, own], mean)
    if unit.quantity == "flow" and quantity == "volume":
        factors *= seconds / 1e6
    elif unit.quantity != quantity:
        factors *= (1e6 if quantity == "flow" else 1e3 * DAY) / seconds
        step = duration_text(np.median(seconds))
        sheet.warnings.append(
            f"Each value was read as a total ({unit.name}) over its own interval of {step}."
        )
    return factors
