"""Cells of dates and times as the clock readings that they spell."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from opt_model.aliases import Flags
from opt_model.durations import SECONDS_PER_DAY
from opt_model.errors import InputError
from opt_model.readers.formats.grid import Cells, Indices, lengths, matches
from opt_model.readers.layout.sheet import Sheet
from opt_model.readers.quantities.numbers import plain_numbers
from opt_model.readers.times.date_fields import NO_TIME, Fields, calendar_dates
from opt_model.readers.times.date_spellings import (
    clock_spelling,
    date_spelling,
)
from opt_model.readers.times.doubtful_dates import (
    CENTURY_REMEDY,
    apply_order,
    order_in_cells,
    order_in_header,
    whole_years,
)
from opt_model.readers.wording import quoted, time_text

_EXCEL_ZERO = np.datetime64("1899-12-30", "s")
_EXCEL_DAYS = (367, 1_000_000)  # From 1901, which is clear of Excel's 29 February 1900.


@dataclass(frozen=True)
class Readings:
    """What a column's clocks showed, before any thought of time zones."""

    times: NDArray[np.datetime64]
    """NaT where a cell is not a date."""
    has_clock: Flags
    is_24: Flags
    """Written as 24:00 of the day before."""
    offsets: NDArray[np.float64]
    """Seconds ahead of UTC; NaN where none is written."""
    is_daylight: Flags
    """Named as daylight-saving time, as PDT is."""
    precision: Literal["year", "month", "day"] = "day"
    are_ranges: bool = False
    """Whether each is the start of a range, such as 00:00 - 01:00."""

    def take(self, rows: Indices | Flags | slice) -> "Readings":
        arrays: dict[str, Any] = {name: value[rows] for name, value in vars(self).items() if np.ndim(value)}
        return replace(self, **arrays)


def plain_readings(
    times: NDArray[np.datetime64], precision: Literal["year", "month", "day"] = "day"
) -> Readings:
    never = np.zeros(len(times), dtype=bool)
    return Readings(times, never, never.copy(), np.full(len(times), np.nan), never.copy(), precision)


def add_seconds(times: NDArray[np.datetime64], seconds: NDArray[np.float64]) -> NDArray[np.datetime64]:
    known = np.isfinite(seconds)
    return np.where(known, times + np.where(known, seconds, 0).round().astype("timedelta64[s]"), NO_TIME)


def read_dates(sheet: Sheet, columns: Sequence[int], *, timed: bool = False) -> Readings:
    """The dates of these columns, one column after another. They share one order of day and month.

    `timed` says that another column gives their times of day.
    """
    cells = pa.concat_arrays([sheet.body.column(column) for column in columns])

    def error(index: int, cause: str, remedy: str) -> InputError:
        column, row = divmod(index, len(sheet.body))
        return sheet.error(f"{quoted(cells[index].as_py())} {cause}", remedy, row, columns[column])

    found = Fields(cells, date_spelling)
    if "first" in found.numbers:
        order = sheet.options.date_order or order_in_header(sheet, columns)
        sheet.used_keys.add("date_order")
        if (found["second"] >= 0).any():
            order = order or order_in_cells(sheet, found, error, in_series=len(columns) == 1, timed=timed)
        apply_order(found, order, error)
    if "short_year" in found.numbers and (short := found["short_year"] >= 0).any():
        years = whole_years(sheet, found["short_year"][short])
        if years is None:
            raise error(
                int(short.argmax()), "has a two-digit year, which could be in any century.", CENTURY_REMEDY
            )
        found["year"][short] = years
    # The GRDC gives a month the day 00.
    monthly = (found["day"] <= 0) & (found["month"] >= 0)
    all_monthly = monthly.any() and not (found["day"] > 0).any()
    days = calendar_dates(found["year"], found["month"], np.where(monthly & all_monthly, 1, found["day"]))
    seconds = found.seconds()
    readings = Readings(
        add_seconds(days, seconds),
        has_clock=found["hour"] >= 0,
        is_24=found["hour"] == 24,
        offsets=found.offsets,
        is_daylight=found.is_daylight,
        precision="month" if all_monthly else "day",
        are_ranges=found.are_ranges,
    )
    if np.isnat(readings.times).any():
        readings = _with_numeric_dates(sheet, cells, readings)
    if "second" in found.numbers and len(columns) == 1:
        _check_not_swapped(readings.times, found["second"] >= 0, error)
    return readings


def _check_not_swapped(
    times: NDArray[np.datetime64], as_text: Flags, error: Callable[[int, str, str], InputError]
) -> None:
    """A spreadsheet set to another country converts the dates that it can, wrongly, and leaves the rest."""
    rows = np.flatnonzero(~np.isnat(times))
    steps = np.diff(times[rows]).astype(np.int64)
    if (
        as_text[rows].any()
        and not as_text[rows].all()
        and (steps > SECONDS_PER_DAY).any()
        and (steps < -SECONDS_PER_DAY).any()
    ):
        cause = (
            "is out of order, in a column whose dates are written in two ways."
            " A spreadsheet may have swapped the day and month of some."
        )
        index = rows[int((steps < -SECONDS_PER_DAY).argmax()) + 1]
        raise error(int(index), cause, "Import the original again with its dates as text.")


def _with_numeric_dates(sheet: Sheet, cells: Cells, readings: Readings) -> Readings:
    """Fill in the dates that are written as one number: 1987, 198704 or Excel's count of days."""
    numbers = np.where(np.isnat(readings.times), plain_numbers(cells), np.nan)
    rows = ~np.isnan(numbers)
    if not rows.any():
        return readings
    given, ones = numbers[rows], np.ones(len(numbers))
    if np.isnat(readings.times).all() and (given == given.round()).all():
        if given.min() >= 1000 and given.max() <= 2500:
            return plain_readings(calendar_dates(numbers, ones, ones), "year")
        if given.min() >= 100_001 and given.max() <= 999_912 and ((given - 1) % 100 < 12).all():
            return plain_readings(calendar_dates(numbers // 100, numbers % 100, ones), "month")
    # Small numbers alone are more likely years or elapsed time than days before 1927, and 210308 is a date.
    if not _EXCEL_DAYS[0] <= given.min() < 100_000 or given.max() < 10_000:
        return readings
    rows &= numbers < _EXCEL_DAYS[1]
    seconds = np.where(rows, numbers, np.nan) * SECONDS_PER_DAY
    # A day's fraction is seldom written with enough digits to give the second.
    if (np.abs(seconds - seconds.round()) > 0.01).any():
        seconds = (seconds / 60).round() * 60
    times = np.where(rows, add_seconds(np.full(len(rows), _EXCEL_ZERO), seconds), readings.times)
    if rows.any():
        first = int(rows.argmax())
        sheet.warnings.append(
            f"Dates such as {cells[first].as_py()} were read as Excel's day numbers:"
            f" that one is {time_text(times[first])}."
        )
    return replace(readings, times=times, has_clock=readings.has_clock | (rows & bool((given % 1).any())))


def with_clock_column(readings: Readings, cells: Cells, *, hours: bool) -> Readings:
    """Add the times of day that have a column of their own. With `hours`, 7 is 07:00 and not 00:07."""
    found = Fields(cells, clock_spelling)
    seconds = np.where(found["hour"] >= 0, found.seconds(), np.nan)
    numbers = plain_numbers(cells)
    if (numeric := ~np.isnan(numbers)).any():
        given = numbers[numeric]
        if (given % 1).any() and given.max() <= 1:
            as_seconds = (numbers * 1440).round() * 60
        elif (hours and given.max() < 100) or (given.max() <= 24 and lengths(cells)[numeric].max() <= 2):
            as_seconds = np.where((numbers % 1 == 0) | hours, numbers * 3600, seconds)
        elif (given % 1).any() or lengths(cells).max() > 4:
            as_seconds = seconds
        else:
            as_seconds = np.where(numbers % 100 < 60, numbers // 100 * 3600 + numbers % 100 * 60, np.nan)
        seconds = np.where(numeric, as_seconds, seconds)
    # Excel keeps 24:00 as the day after its day zero.
    seconds[matches(cells, "^(1899-12-31|1900-01-01)")] = SECONDS_PER_DAY
    absent = matches(cells, r"^[-: ]*$")
    seconds = np.where(absent, 0, np.where((seconds >= 0) & (seconds <= SECONDS_PER_DAY), seconds, np.nan))
    days = np.where(absent, readings.times, readings.times.astype("datetime64[D]").astype("datetime64[s]"))
    return replace(
        readings,
        times=add_seconds(days, seconds),
        has_clock=readings.has_clock | ~absent,
        is_24=seconds == SECONDS_PER_DAY,
        are_ranges=found.are_ranges,
        offsets=np.where(np.isnan(found.offsets), readings.offsets, found.offsets),
        is_daylight=readings.is_daylight | found.is_daylight,
    )
