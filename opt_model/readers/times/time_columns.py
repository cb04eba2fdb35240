"""Reading the time of each row of a series from the columns that say when."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from opt_model.durations import SECONDS_PER_DAY
from opt_model.errors import MOST_FAULTS
from opt_model.readers.formats.cells import Kind, kind_of, name_key
from opt_model.readers.formats.grid import distinct, matches
from opt_model.readers.layout.sheet import Sheet
from opt_model.readers.quantities.numbers import plain_numbers
from opt_model.readers.times.date_fields import calendar_dates
from opt_model.readers.times.date_spellings import month_number
from opt_model.readers.times.dates import (
    Readings,
    add_seconds,
    plain_readings,
    read_dates,
    with_clock_column,
)
from opt_model.readers.times.doubtful_dates import CENTURY_REMEDY, whole_years
from opt_model.readers.times.zones import (
    check_no_clock_changes,
    standard_times,
    with_counted_hours,
    with_named_zone,
    with_zone_column,
)
from opt_model.readers.wording import quoted, time_text

_ENDING = re.compile(r"(.* )?(end|ending|he|hourending|\w*end(time|date)|intervalend\w*)( .*)?")
DATE_REMEDY = "Write it as 2001-07-17 or 2001-07-17 06:30, or say how it is written with `time_format`."


@dataclass(frozen=True)
class Stamps:
    times: NDArray[np.datetime64]
    """In local standard time, one for each row of the sheet."""
    precision: str
    are_ends: bool
    """Whether each is the end of its value's interval."""


def read_stamps(sheet: Sheet, roles: dict[str, int], values: list[int]) -> tuple[Sheet, Stamps]:
    """The time of each row, and the sheet less its rows that have neither a time nor any of the `values`."""
    clock = roles.get("clock", roles.get("hour"))
    timed = clock is not None
    readings = (
        read_dates(sheet, [roles["date"]], timed=timed) if "date" in roles else _from_parts(sheet, roles)
    )
    ending = "date" in roles and bool(_ENDING.fullmatch(name_key(sheet.header[roles["date"]])))
    at_midnight = not (readings.times[~np.isnat(readings.times)].astype(np.int64) % SECONDS_PER_DAY).any()
    if clock is not None and at_midnight and not readings.is_24.any() and sheet.kinds[clock] != Kind.DATE:
        days = readings.times
        readings = with_clock_column(readings, sheet.body.column(clock), hours=clock == roles.get("hour"))
        if clock == roles.get("hour"):
            readings = with_counted_hours(sheet, readings, days, clock)
        if "minute" in roles and clock == roles.get("hour"):
            minutes = plain_numbers(sheet.body.column(roles["minute"]))
            seconds = np.where((minutes >= 0) & (minutes < 60), minutes * 60, np.nan)
            readings = replace(readings, times=add_seconds(readings.times, seconds))
        ending = bool(_ENDING.fullmatch(name_key(sheet.header[clock])))
    if "zone" in roles and readings.has_clock.any():
        readings = with_zone_column(sheet, readings, roles["zone"])
    readings = with_named_zone(sheet, readings, list(roles.values()))
    if (undated := np.isnat(readings.times)).any():
        _refuse_undated(sheet, roles, values, undated)
        sheet, readings = sheet.take(~undated), readings.take(~undated)
    check_no_clock_changes(sheet, readings)
    are_ends = _are_ends(sheet, readings, headed_so=ending)
    if not are_ends and not sheet.options.stamps:
        readings = _daily_readings_as_days(sheet, readings)
    return sheet, Stamps(standard_times(sheet, readings, are_ends=are_ends), readings.precision, are_ends)


def _are_ends(sheet: Sheet, readings: Readings, *, headed_so: bool) -> bool:
    if readings.are_ranges:
        return False
    if readings.precision == "day":
        sheet.used_keys.add("stamps")
    if sheet.options.stamps or not readings.has_clock.any():
        return sheet.options.stamps == "end"
    sign = "The header says so" if headed_so else ""
    if readings.is_24.any() and not headed_so:
        # Days that run from 01:00 to 24:00 count their hours by the end, as HEC-DSS and power markets do.
        seconds = np.unique(readings.times).astype(np.int64)
        step = np.diff(seconds).min(initial=SECONDS_PER_DAY)
        if (seconds[0] - step) % SECONDS_PER_DAY == 0 or (
            seconds[0] % SECONDS_PER_DAY and not seconds[-1] % SECONDS_PER_DAY
        ):
            sign = "The days run up to 24:00"
        else:
            sheet.warnings.append(
                "24:00 was read as the midnight that starts the next day, and each time as the start of its"
                " value's interval. Set `stamps: end` if they are the ends."
            )
    if sign:
        sheet.warnings.append(
            f"Each time was taken as the end of its value's interval. {sign};"
            " set `stamps: start` if that is wrong."
        )
    return bool(sign)


def _daily_readings_as_days(sheet: Sheet, readings: Readings) -> Readings:
    """One row a day, timed at noon or whenever the gauge is read, stands for that day."""
    days = readings.times.astype("datetime64[D]").astype("datetime64[s]")
    if np.array_equal(days, readings.times):
        return readings
    spacings = np.diff(np.unique(readings.times)).astype(np.int64)
    if (
        not len(spacings)
        or spacings.min() < SECONDS_PER_DAY / 2
        or abs(np.median(spacings) - SECONDS_PER_DAY) > SECONDS_PER_DAY / 8
    ):
        return readings
    first = time_text(readings.times[np.argmax(days != readings.times)])
    # Midnight at the gauge may fall on the day before in UTC.
    if (readings.offsets == 0).any() or len(np.unique(days)) <= len(spacings):
        if sheet.options.utc_offset is None and not sheet.options.time_zone:
            sheet.warnings.append(
                f"Each daily value holds from its own time, such as {first}, not from midnight."
            )
        return readings
    sheet.warnings.append(
        f"Each daily value was taken to stand for its calendar day, whatever its time (such as {first})."
        " Set `stamps` to start or end if the times are meant."
    )
    return replace(readings, times=days, has_clock=np.zeros(len(days), dtype=bool))


def _refuse_undated(
    sheet: Sheet, roles: dict[str, int], values: list[int], undated: NDArray[np.bool_]
) -> None:
    """A row with no value, such as 30 February in a table of 31 days a month, needs no date."""
    has_value = np.logical_or.reduce([matches(sheet.body.column(column), "[0-9]") for column in values])
    for column in values:
        has_value &= ~matches(sheet.body.column(column), r"^-99+(\.[09]*)?$") | (len(values) > 1)
    rows = np.flatnonzero(undated if undated.all() else undated & has_value)
    parts = ("date", "clock", "hour") if "date" in roles else tuple(roles)
    columns = sorted(column for role, column in roles.items() if role in parts)
    faults = []
    for row in rows[:MOST_FAULTS].tolist():
        text = " ".join(sheet.cell(row, column) for column in columns).strip()
        cause = f"{quoted(text)} is not a date." if text else "This row has a value and no date."
        remedy = DATE_REMEDY
        if kind_of(text) == Kind.NUMBER and "date" in roles:
            remedy = "If these are years, head the column `year`; if dates, give `time_format`."
            remedy += " Elapsed time cannot be read."
        elif kind_of(text) == Kind.DATE:
            cause = f"{quoted(text)} is not in the calendar."
            remedy = "Correct it, or `date_order`." if sheet.options.date_order else "Correct it."
        if row > 0 and undated[row:].all():
            remedy += f" If the data end above it, add `last_row: {sheet.body.lines[row - 1]}`."
        faults.append(sheet.fault(cause, remedy, row, columns[0]))
    sheet.refuse(faults[:1] if undated.all() else faults, None if undated.all() else len(rows))


def _from_parts(sheet: Sheet, roles: dict[str, int]) -> Readings:
    year = _years(sheet, roles)
    ones = np.ones(len(year))
    if "month" in roles:
        names, codes = distinct(sheet.body.column(roles["month"]))
        named = np.array([month_number(name) for name in names])[codes]
        month = np.where(named > 0, named, plain_numbers(sheet.body.column(roles["month"])))
        if "day" not in roles:
            return plain_readings(calendar_dates(year, month, ones), "month")
        return plain_readings(calendar_dates(year, month, plain_numbers(sheet.body.column(roles["day"]))))
    new_year = calendar_dates(year, ones, ones)
    if (column := roles.get("day_of_year", roles.get("day"))) is None:
        return plain_readings(new_year, "year")
    day = plain_numbers(sheet.body.column(column))
    times = add_seconds(
        new_year, np.where((day >= 1) & (day <= 366) & (day % 1 == 0), (day - 1) * SECONDS_PER_DAY, np.nan)
    )
    times[times.astype("datetime64[Y]") != new_year.astype("datetime64[Y]")] = np.datetime64("NaT", "s")
    return plain_readings(times)


def _years(sheet: Sheet, roles: dict[str, int]) -> NDArray[np.float64]:
    column = roles.get("year", roles.get("water_year", 0))
    cells = sheet.body.column(column)
    straddles = matches(cells, r"^\d{4} ?[-/] ?(\d\d){1,2}$").any()
    if straddles or "year" not in roles:
        if any(role in roles for role in ("month", "day", "day_of_year")):
            cause = "These are water years, and the file does not say in which month they begin."
            raise sheet.error(
                cause, "Give calendar years in a column headed `year`, or whole dates.", 0, column
            )
        sheet.warnings.append(
            "Each water year is given the dates of the calendar year that its label starts with."
        )
        cells = pc.replace_substring_regex(cells, r"^(\d{4}) ?[-/] ?(\d\d){1,2}$", r"\1")
    years = plain_numbers(pc.replace_substring_regex(cells, r"^(\d+)[, ](\d{3})$", r"\1\2"))
    short = matches(cells, r"^\d\d?$")
    # Synthetic records count their years from 1, with no leading zero.
    counted = np.nanmax(years, initial=0) >= 100 or (matches(cells, "^1$").any() and not (years == 0).any())
    if short.any() and (sheet.options.first_year is not None or not counted):
        if (whole := whole_years(sheet, years[short])) is None:
            row = int(short.argmax())
            cause = f"{quoted(sheet.cell(row, column))} is a two-digit year, which could be in any century."
            raise sheet.error(cause, CENTURY_REMEDY, row, column)
        years[short] = whole
    return years
