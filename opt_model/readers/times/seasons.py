"""Series with no years, which repeat each year: by day of the year, by month and day, or by month."""

import re

import numpy as np
from numpy.typing import NDArray

from opt_model.readers.formats.cells import Kind, bare_name
from opt_model.readers.formats.grid import Indices
from opt_model.readers.layout.sheet import Sheet
from opt_model.readers.quantities.numbers import plain_numbers
from opt_model.readers.times.date_fields import calendar_dates
from opt_model.readers.times.date_spellings import month_and_day
from opt_model.readers.times.roles import named_roles
from opt_model.readers.wording import quoted

YEAR = np.arange("2000-01-01", "2001-01-02", dtype="datetime64[D]")
"""The edges of the days of a leap year, which stands for every year."""
_LEAP_DAY = 59
_OCTOBER = 274
_WATER_DAY = re.compile(r"dowy|day of (the )?(water|wy)( year)?|(water ?(year)?|wy) ?day")


def days_of_year(sheet: Sheet) -> tuple[Indices, set[int]] | None:
    """Each row's place in `YEAR` and the columns that give it; None if the rows are not days of any year."""
    roles = named_roles(sheet)
    if len(sheet.body) > 366 or "year" in roles or "water_year" in roles:
        return None
    for leading in range(min(len(sheet.header), 3)):
        if (days := _written_days(sheet, leading, roles)) is not None:
            return days, {leading, *roles.values()}
    if Kind.DATE in sheet.kinds:
        return None
    names = [bare_name(name) for name in sheet.header]
    water_day = next((column for column, name in enumerate(names) if _WATER_DAY.fullmatch(name)), None)
    if "month" in roles:
        month = plain_numbers(sheet.body.column(roles["month"]))
        return (
            (_places(sheet, month, _day_column(sheet, roles)), set(roles.values()))
            if month.max() <= 12
            else None
        )
    if water_day is not None:
        roles = {"day_of_year": water_day, "water_day": water_day} | roles
    column = roles.get("day_of_year", roles.get("day"))
    if column is None:
        return None
    day = plain_numbers(sheet.body.column(column))
    # Days 1, 2, 3 ... that stop short of a year are more likely a flood's.
    is_elapsed = column == roles.get("day") and (
        day.max() < 183 or (len(day) < 365 and (np.diff(day) == 1).all())
    )
    if is_elapsed or not ((day >= 1) & (day <= 366) & (day % 1 == 0)).all():
        return None
    first = _OCTOBER if column == water_day else 0
    days = first + day.astype(np.int64) - 1
    # Without a day 366, the numbers are those of a common year.
    days += (day.max() < 366) & (days >= _LEAP_DAY + 366 * bool(first))
    return days % 366, {column, *roles.values()}


def without_years(sheet: Sheet, times: NDArray[np.datetime64]) -> Indices:
    """Each date's place in `YEAR`."""
    days, months = times.astype("datetime64[D]"), times.astype("datetime64[M]")
    if (is_late := days - days.min() > np.timedelta64(366, "D")).any():
        cause = "These dates span more than a year, so they cannot repeat each year."
        raise sheet.error(cause, "Remove `every_year`, or keep one year's rows.", int(is_late.argmax()))
    month, day = months.astype(np.int64) % 12 + 1, (days - months).astype(np.int64) + 1
    return _places(sheet, month.astype(np.float64), day.astype(np.float64))


def _day_column(sheet: Sheet, roles: dict[str, int]) -> NDArray[np.float64]:
    return plain_numbers(sheet.body.column(roles["day"])) if "day" in roles else np.ones(len(sheet.body))


def _written_days(sheet: Sheet, column: int, roles: dict[str, int]) -> Indices | None:
    """The days in a column of texts such as Apr 15, 04-15 or April."""
    cells = sheet.body.column(column).to_pylist()
    pairs = [month_and_day(cell) for cell in cells]
    if not all(pairs):
        return None
    month, day = np.array(pairs, dtype=float).T
    has_name = any(map(str.isalpha, cells[0]))
    if sheet.kinds[column] == Kind.DATE and all(re.fullmatch(r"\D+\d\d", cell) for cell in cells):
        # Jan-01, Feb-01 ... is how a spreadsheet shows the months of 2001.
        is_record = len(set(month)) < len(month) or len(set(np.diff(month) % 12)) <= 1 or len(month) > 6
        is_record &= bool((np.abs(np.diff(day)) <= 1).all())
        if sheet.options.first_year is not None or day.max() > 31 or is_record:
            return None
    elif Kind.DATE in sheet.kinds[:column] + sheet.kinds[column + 1 :]:
        return None
    if not any(map(str.isdigit, cells[0])):
        day = _day_column(sheet, roles)
    elif not has_name and _is_day_first(sheet, column, month, day):
        month, day = day, month
    return _places(sheet, month, day)


def _is_day_first(sheet: Sheet, column: int, first: NDArray[np.float64], second: NDArray[np.float64]) -> bool:
    sheet.used_keys.add("date_order")
    if sheet.options.date_order:
        return sheet.options.date_order == "dmy"
    if first.max() > 12 or second.max() > 12 or (first == second).all():
        return bool(first.max() > 12)
    # Nobody gives a year's rule for the first days of January alone.
    if (first == 1).all() or (second == 1).all():
        return bool((first == 1).all())
    row = int(np.argmax(first != second))
    cause = f"{quoted(sheet.cell(row, column))} can be read with the day or the month first."
    raise sheet.error(cause, "Add `date_order: dmy` or `date_order: mdy`.", row, column)


def _places(sheet: Sheet, month: NDArray[np.float64], day: NDArray[np.float64]) -> Indices:
    dates = calendar_dates(np.full(len(month), 2000), month, day)
    if np.isnat(dates).any():
        raise sheet.error(
            "This row is not on a day of the calendar.", "Correct it.", int(np.isnat(dates).argmax())
        )
    return np.asarray(dates.astype("datetime64[D]") - YEAR[0]).astype(np.int64)


def through_the_year(days: Indices, values: NDArray[np.float64], *, interpolate: bool) -> NDArray[np.float64]:
    """A value for each day of `YEAR`, from those on some ascending `days`."""
    every_day = np.arange(366)
    if not interpolate:
        return values[np.searchsorted(days, every_day, side="right") - 1]
    # 29 February takes no time, so that the lines are straight in a common year.
    common = every_day - np.clip((every_day - _LEAP_DAY + 1) / 2, 0, 1)
    return np.interp(common, common[days], values, period=365)
