"""Finding the columns of a series that say when."""

import re

from opt_model.readers.formats.cells import Kind, bare_name, name_key
from opt_model.readers.formats.grid import distinct, matches
from opt_model.readers.layout.sheet import Sheet
from opt_model.readers.quantities.numbers import plain_numbers
from opt_model.readers.times.date_spellings import ZONES
from opt_model.readers.wording import quoted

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
_STARTING = re.compile(r"(.* )?(\w*start\w*|begin\w*|from|von)( .*)?")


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
