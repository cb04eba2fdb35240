"""Reading one time series from a file."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from opt_model.durations import SECONDS_PER_DAY
from opt_model.readers.formats.cells import name_key
from opt_model.readers.formats.grid import Indices
from opt_model.readers.layout.finding import read_sheet
from opt_model.readers.layout.selection import one_series, value_column, with_grdc_values_joined
from opt_model.readers.layout.sheet import Period, Sheet
from opt_model.readers.layout.wide import one_value_a_row
from opt_model.readers.options import FileOptions
from opt_model.readers.quantities.meanings import Meaning, meaning_of
from opt_model.readers.quantities.numbers import Numbers, read_numbers
from opt_model.readers.quantities.plausibility import series_warnings
from opt_model.readers.quantities.settling import settle_unit
from opt_model.readers.record import Record
from opt_model.readers.times.intervals import Intervals, find_intervals, place_values
from opt_model.readers.times.roles import time_roles
from opt_model.readers.times.seasons import YEAR, days_of_year, through_the_year, without_years
from opt_model.readers.times.time_columns import read_stamps
from opt_model.readers.units import NOUNS, SECONDS, FileUnit, Quantity, check_quantity
from opt_model.readers.wording import duration_text, quoted

_MONTH = re.compile(
    r"\b(?:jan|feb)(?:r?uary)?\b"
    r"|\b(?:mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sept?|oct|nov|dec|(?:septem|octo|novem|decem)ber)\b"
)


def read_series(
    path: str | Path,
    *,
    quantity: Quantity = "flow",
    column: str | int | None = None,
    unit: str | None = None,
    options: FileOptions | None = None,
    period: Period | None = None,
) -> Record:
    """Read a series of `quantity` from a CSV file, a workbook or a HEC-DSS file, in our units.

    `column` is a name, or a position from 1. `unit` is needed only where the file states none and is not
    in ours. With the quantity "number" the values stay as they are written. `period`, the first and
    last times that are needed, settles the century of two-digit years.
    """
    check_quantity(quantity)
    sheet, of_rows = one_series(read_sheet(path, options or FileOptions(), period), quantity, column)
    if column is None:
        sheet = one_value_a_row(with_grdc_values_joined(sheet))
    if seasons := days_of_year(sheet):
        days, taken = seasons
        index = value_column(sheet, taken, quantity, column)
        return _seasonal_record(
            sheet, days, index, _unit(sheet, index, of_rows, quantity, column, unit), quantity
        )
    roles = time_roles(sheet)
    index = value_column(sheet, set(roles.values()), quantity, column)
    if sheet.cell(len(sheet.body) - 1, index).casefold() == "lücke" and len(sheet.body) > 1:
        # Where each value holds until the next row, a last row of no value closes the record.
        sheet = sheet.take(np.arange(len(sheet.body) - 1))
    sheet, stamps = read_stamps(sheet, roles, [index])
    file_unit = _unit(sheet, index, of_rows, quantity, column, unit)
    if sheet.options.every_year:
        return _seasonal_record(sheet, without_years(sheet, stamps.times), index, file_unit, quantity)
    if stamps.precision == "year" and (months := _MONTH.findall(name_key(sheet.header[index]))):
        sheet.warnings.append(
            f"{quoted(sheet.header[index])} seems to be for {' to '.join(map(str.title, months))} only,"
            " but each value is held for its whole year."
        )
    numbers = read_numbers(sheet, index, quantity)
    return make_record(sheet, find_intervals(sheet, stamps), index, numbers, file_unit, quantity)


def _unit(
    sheet: Sheet, index: int, of_rows: Meaning, quantity: Quantity, column: str | int | None, unit: str | None
) -> FileUnit | None:
    """The unit of the column at `index`. `column` and `unit` are what the user gave."""
    of_column = meaning_of(sheet.header[index], quantity)
    meaning = (
        of_rows
        if of_rows.stated and not (of_column.stated and (column is not None or of_column.stated.unit))
        else of_column
    )
    file_unit = settle_unit(sheet, index, meaning.stated, unit, quantity, series=True)
    if column is None and not sheet.options.where and not (unit and meaning.stated):
        _check_meaning(sheet, index, meaning, quantity)
    return file_unit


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
    return _finished(sheet, column, unit, Record(intervals.edges, values, quantity=quantity, flaws=flaws))


def _seasonal_record(
    sheet: Sheet, days: Indices, column: int, unit: FileUnit | None, quantity: Quantity
) -> Record:
    """A value for each day of the year, from those on some `days` of it."""
    numbers = read_numbers(sheet, column, quantity)
    sheet.refuse(list(numbers.faults.values()))
    edges = YEAR.astype("datetime64[s]")
    values, flaws = place_values(sheet, Intervals(edges, days), column, numbers)
    sheet.refuse([fault for _, fault in flaws])
    if (blank := np.isnan(values[days])).any():
        raise sheet.error(
            "This row has no value.", "Give one, or remove the row.", int(blank.argmax()), column
        )
    days = np.unique(days)
    values = values[days]
    if unit and quantity != "number":
        # In a common year, as three in four are.
        day = np.timedelta64(SECONDS_PER_DAY, "s")
        starts = np.datetime64("2001-01-01", "s") + (days - (days > 59) * (len(days) < 366)) * day
        values = values * _factors(
            sheet, unit, quantity, np.append(starts, starts[0] + max(365, len(days)) * day)
        )
    sheet.used_keys.update(("interpolate", "every_year"))
    interpolate = sheet.options.interpolate
    if interpolate is None:
        interpolate = quantity in ("elevation", "volume")
        how = "lines join its values" if interpolate else "each value holds until the next"
        other = f" `interpolate: {str(not interpolate).lower()}` changes that."
        sheet.warnings.append(
            ("The file is" if sheet.options.every_year else "The file has no years, so it is")
            + " the same each year"
            + (f", and {how}.{other}" if len(days) < 365 else ".")
        )
    seasonal = {str(YEAR[day])[5:]: value for day, value in zip(days.tolist(), values.tolist(), strict=True)}
    every_day = through_the_year(days, values, interpolate=interpolate)
    return _finished(sheet, column, unit, Record(edges, every_day, quantity=quantity, seasonal=seasonal))


def _finished(sheet: Sheet, column: int, unit: FileUnit | None, record: Record) -> Record:
    """The record with where it came from, and its warnings."""
    record = replace(record, source=sheet.body.source, column=sheet.name(column))
    if unit:
        record = replace(record, unit=unit.name, unit_is_assumed=unit.is_assumed)
    return replace(record, warnings=(*sheet.all_warnings(), *series_warnings(record)))


def _factors(
    sheet: Sheet, unit: FileUnit, quantity: Quantity, edges: NDArray[np.datetime64]
) -> NDArray[np.float64]:
    """What turns each value into our unit. Months and years count with their own lengths."""
    seconds = np.diff(edges).astype(np.float64)
    factors = np.full(len(seconds), unit.factor)
    if unit.per in ("month", "year"):
        mean = SECONDS[unit.per]
        one = np.timedelta64(1, "M" if unit.per == "month" else "Y")
        calendar = edges[:-1].astype("datetime64[M]" if unit.per == "month" else "datetime64[Y]")
        own = ((calendar + one).astype("datetime64[s]") - calendar).astype(np.float64)
        factors *= mean / np.select([np.abs(seconds / mean - 1) < 0.1, seconds < mean], [seconds, own], mean)
    if unit.quantity == "flow" and quantity == "volume":
        factors *= seconds / 1e6
    elif unit.quantity != quantity:
        factors *= (1e6 if quantity == "flow" else 1e3 * SECONDS_PER_DAY) / seconds
        step = duration_text(np.median(seconds))
        sheet.warnings.append(
            f"Each value was read as a total ({unit.name}) over its own interval of {step}."
        )
    return factors
