"""Finding the columns of a series that say when, and reading them."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from opt_model.readers.formats.cells import Kind, bare_name, kind_of, name_key
from opt_model.readers.formats.grid import distinct, matches
from opt_model.readers.layout.sheet import MOST_FAULTS, Sheet
from opt_model.readers.quantities.numbers import plain_numbers
from opt_model.readers.times.date_spellings import ZONES, month_number
from opt_model.readers.times.dates import (
    Readings,
    add_seconds,
    calendar_dates,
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
from opt_model.readers.wording import DAY, quoted, time_text

_ROLES = {
    "year": "(calendar )?year|yr|yy(yy)?|y|year nu|annee|an|jahr|ano|anno|jaar",
    "water_year": "(water|hydrological|hydrologic|hydro) ?year|wy",
    "month": "month|mon|mo|mm|m|month nu|mois|monat|mes|mese|maand",
    "day": "day|dd|dy|d|day nu|day of month|jour|tag|dia|giorno|dag",
    "day_of_year": "doy|day of year|yday|jday|julian( day)?",
    "hour": "hour|hr|hh|h|heure|stunde|hora|hour ?(ending|end|beginning|starting|start)|he|hb",
    "minute": "minute|min|mi|mn",
    "clock": "(local )?time|hh ?mm( ss)?|time of day|zeit|uhrzeit",
    "zone": "tz( cd)?|time ?zone",
}
_DATE_NAME = re.compile(
    r"(.* )?(date|datetime|timestamp|datum|fecha|yyyy ?mm( ?dd)?)( .*)?|time|data|day|month|period"
)
_ELAPSED = re.compile(r"[(\[]\s*(s|sec|min|h|hr|hour|d|day)s?\s*[)\]]", re.IGNORECASE)
_ENDING = re.compile(r"(.* )?(end|ending|he|hourending|\w*end(time|date)|intervalend\w*)( .*)?")
_STARTING = re.compile(r"(.* )?(\w*start\w*|begin\w*|from|von)( .*)?")
DATE_REMEDY = "Write it as 2001-07-17 or 2001-07-17 06:30, or say how it is written with `time_format`."


@dataclass(frozen=True)
class Stamps:
    times: NDArray[np.datetime64]
    """In local standard time, one for each row of the sheet."""
    precision: str
    are_ends: bool
    """Whether each is the end of its value's interval."""


def named_roles(sheet: Sheet) -> dict[str, int]:
    """The columns whose headers name a part of a date or time."""
    named: dict[str, int] = {}
    for column, name in enumerate(sheet.header):
        for role, pattern in _ROLES.items():
            if re.fullmatch(pattern, bare_name(name)) and not _ELAPSED.search(name):
                named.setdefault(role, column)
    return named


def time_roles(sheet: Sheet) -> dict[str, int]:
    """The column that plays each part in saying when: date, or year, month and day; clock, zone ..."""
    named = named_roles(sheet)
    if sheet.options.time_column is not None:
        sheet.used_keys.add("time_column")
        date = sheet.find(sheet.options.time_column, "time_column")
        by_parts = date in (named.get("year"), named.get("water_year"))
    else:
        date = _date_column(sheet, named)
        by_parts = date < 0
    if by_parts and ("year" in named or "water_year" in named):
        roles = dict(named)
    elif by_parts or (date == 0 and not any(sheet.header) and sheet.kinds[0] == Kind.NUMBER):
        roles = _unnamed_parts(sheet)
    else:
        roles = {role: column for role, column in named.items() if column != date} | {"date": date}
    if "clock" not in roles and Kind.CLOCK in sheet.kinds:
        column = sheet.kinds.index(Kind.CLOCK)
        if roles.get("hour", column) == column and column != roles.get("year", roles.get("water_year")):
            roles["clock"] = column
    if "clock" not in roles and "date" in roles and _is_unnamed_clock(sheet, roles["date"]):
        roles["clock"] = roles["date"] + 1
    if "zone" not in roles and Kind.TEXT in sheet.kinds:
        after = roles.get("clock", roles.get("date", 0)) + 1
        if (
            len(zone := sheet.cell(0, after).lower()) > 2
            and zone in ZONES
            and zone not in ("est", "west", "wet")
        ):
            roles["zone"] = after
    # H is as often a water level as an hour, and "min" a minimum.
    if (
        "hour" in roles
        and bare_name(sheet.header[roles["hour"]]) == "h"
        and ("date" in roles or "day" not in roles)
    ):
        del roles["hour"]
    if "hour" not in roles:
        roles.pop("minute", None)
    if "date" in roles:
        roles = {
            role: column
            for role, column in roles.items()
            if len(bare_name(sheet.header[column])) != 1 or role in ("date", "clock")
        }
    return roles


def _is_unnamed_clock(sheet: Sheet, date: int) -> bool:
    """Whether each date comes several times, with 0100, 0200 ... beside it under no header."""
    if date + 2 >= len(sheet.header) or sheet.header[date + 1]:
        return False
    clocks = matches(sheet.body.column(date + 1), r"^([01]?\d|2[0-4])([0-5]\d)?$")
    return bool(clocks.all()) and len(distinct(sheet.body.column(date))[0]) < len(clocks) / 1.5


def _date_column(sheet: Sheet, named: dict[str, int]) -> int:
    """The column of whole dates, or -1."""
    keys = [name_key(name) for name in sheet.header]
    years = (named.get("year"), named.get("water_year"))
    dated = [column for column, kind in enumerate(sheet.kinds) if kind == Kind.DATE and column not in years]
    if len(dated) > 1:
        starts = [column for column in dated if _STARTING.fullmatch(keys[column])]
        if "obs date" in keys and "date time" in keys:  # CDEC
            return keys.index("date time")
        if len(starts) == 1:
            return starts[0]
        plain = [column for column in dated if keys[column] in ("date", "time", "datetime", "date time")]
        if len(plain) == 1:
            return plain[0]
        if not all(sheet.body.column(dated[0]).equals(sheet.body.column(other)) for other in dated[1:]):
            remedy = "Say which gives the time of each value with `time_column`."
            raise sheet.error(f"Several columns hold dates: {sheet.names(dated)}.", remedy)
    if dated:
        return dated[0]
    if years != (None, None):
        return -1
    for column, name in enumerate(sheet.header):
        if (
            (_DATE_NAME.fullmatch(keys[column]) or _DATE_NAME.fullmatch(bare_name(name)))
            and not _ELAPSED.search(name)
            and sheet.kinds[column] != Kind.CLOCK
        ):
            return column
    return -1


def _unnamed_parts(sheet: Sheet) -> dict[str, int]:
    """Dates in columns of numbers that no header explains. A station's number may stand before them."""
    first = [plain_numbers(sheet.body.column(column)) for column in range(min(len(sheet.header) - 1, 6))]
    spans = [(numbers.min(), numbers.max()) if (numbers % 1 == 0).all() else (-1, -1) for numbers in first]
    for year in [] if any(sheet.header) else [*range(1, min(3, len(spans))), 0][: len(spans)]:
        roles = {"year": year}
        for column, (role, low, high) in enumerate(
            (("month", 1, 12), ("day", 1, 31), ("hour", 0, 24)), year + 1
        ):
            if column >= len(spans) or spans[column][0] < low or spans[column][1] > high:
                break
            roles[role] = column
        is_year = spans[year][0] >= 1000 and spans[year][1] <= (9999 if len(roles) > 1 else 2500)
        if is_year and (year == 0 or len(roles) > 1):
            return roles
    if first and not sheet.header[0] and (first[0] >= 10_000).all():
        return {"date": 0}
    cause = f"No column of dates was found. The first row is {quoted(', '.join(sheet.body.row(0)))}."
    remedy = (
        "Name the column of dates with `time_column`, and give `time_format` if they are written in an unusual"
        " way, or `header_row` if the data start elsewhere."
    )
    raise sheet.error(cause, remedy, 0)


def read_stamps(sheet: Sheet, roles: dict[str, int], values: list[int]) -> tuple[Sheet, Stamps]:
    """The time of each row, and the sheet less its rows that have neither a time nor any of the `values`."""
    clock = roles.get("clock", roles.get("hour"))
    timed = clock is not None
    readings = (
        read_dates(sheet, [roles["date"]], timed=timed) if "date" in roles else _from_parts(sheet, roles)
    )
    ending = "date" in roles and bool(_ENDING.fullmatch(name_key(sheet.header[roles["date"]])))
    at_midnight = not (readings.times[~np.isnat(readings.times)].astype(np.int64) % DAY).any()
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
        step = np.diff(seconds).min(initial=DAY)
        if (seconds[0] - step) % DAY == 0 or (seconds[0] % DAY and not seconds[-1] % DAY):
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
    if not len(spacings) or spacings.min() < DAY / 2 or abs(np.median(spacings) - DAY) > DAY / 8:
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
        new_year, np.where((day >= 1) & (day <= 366) & (day % 1 == 0), (day - 1) * DAY, np.nan)
    )
    times[times.astype("datetime64[Y]") != new_year.astype("datetime64[Y]")] = np.datetime64("NaT")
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
