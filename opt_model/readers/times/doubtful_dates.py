"""What the rows' spacing and the period settle: the century of 01-Jan-01, and the order of 01/02/2003."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opt_model.durations import SECONDS_PER_DAY
from opt_model.errors import InputError
from opt_model.readers.layout.sheet import Period, Sheet
from opt_model.readers.times.date_fields import Fields, calendar_dates

CENTURY_REMEDY = "Add `first_year`, the earliest year that the file could hold, such as `first_year: 1950`."
_FIRST_PART = {"dmy": "day", "mdy": "month", "ymd": "year"}
_ORDERS = {
    "dmy": r"dd?\W?mm?\W?(yy|jj|aa)|tt\Wmm|jj\Wmm\Waa",
    "mdy": r"mm?\W?dd?\W?yy",
    "ymd": r"yy\W?mm?\W?dd?",
}


def whole_years(sheet: Sheet, short: NDArray[Any]) -> NDArray[Any] | None:
    """Two-digit years in the century that `first_year` gives, or else the only one that meets the period."""
    if (first_year := sheet.options.first_year) is not None:
        sheet.used_keys.add("first_year")
        return np.asarray(first_year + (short - first_year) % 100)
    # Neighbouring rows are close in time, so 99 is followed by the next century's 00.
    years = np.unwrap(short, period=100)
    if sheet.period:
        first, last = np.array(sheet.period).astype("datetime64[Y]").astype(int) + 1970
        centuries = range(int(np.ceil((first - years.max()) / 100)), int((last - years.min()) // 100) + 1)
        why = "to meet the period"
    else:
        centuries = range(0)
    if not centuries and "%y" in (sheet.options.time_format or ""):
        centuries, why = range(20 - (years[0] >= 69), 21 - (years[0] >= 69)), "as strptime takes them"
    if len(centuries) != 1:
        return None
    years = years + 100 * centuries[0]
    span = " to ".join(dict.fromkeys(f"{year:.0f}" for year in (years.min(), years.max())))
    sheet.warnings.append(
        f"The two-digit years were read as {span}, {why}. `first_year` sets another century."
    )
    return np.asarray(years)


def order_in_header(sheet: Sheet, columns: Sequence[int]) -> str | None:
    names = " ".join(sheet.header[column] for column in columns).lower()
    orders = [
        order for order, pattern in _ORDERS.items() if re.search(rf"(?<![a-z])(?:yy)?(?:{pattern})", names)
    ]
    return orders[0] if len(orders) == 1 else None


def order_in_cells(
    sheet: Sheet,
    found: Fields,
    error: Callable[[int, str, str], InputError],
    *,
    in_series: bool,
    timed: bool,
) -> str:
    """The only order of 01/02/2003 that gives days of the calendar, or that spaces a series' rows evenly."""
    first, second, third = found["first"], found["second"], found["third"]
    numeric, short = second >= 0, third >= 0
    # A column of two-digit years can also be read year first, if its last fields could all be days.
    against = {
        "dmy": numeric & ((first > 31) | (first == 0) | (second > 12)),
        "mdy": numeric & ((first > 12) | (first == 0) | (second > 31)),
        "ymd": numeric & (~short | (second > 12) | (third > 31) | (third == 0)),
    }
    orders = [name for name, rows in against.items() if not rows.any()]
    differs = numeric & ((first != second) | ("ymd" in orders))
    if not orders:
        rarer = min(against["dmy"], against["mdy"], key=np.count_nonzero)
        cause = "does not have its day and month in the same order as the other dates."
        raise error(int(rarer.argmax()), cause, "Correct it, so that all dates are written one way.")
    if len(orders) == 1 or not differs.any():
        return orders[0]
    if in_series and numeric[(found["month"] >= 0) | numeric].all():
        year = np.where(short, third, found["year"])
        parts = {"dmy": (year, second, first), "mdy": (year, first, second), "ymd": (first, second, third)}
        timed = timed or bool(np.ptp(found["hour"]))
        dates = {order: _dates(*(part[numeric] for part in parts[order])) for order in orders}
        if settled := _likeliest(dates, sheet.period, timed=timed):
            best, why = settled
            row = int(differs.argmax())
            _, month, day = (int(part[row]) for part in parts[best])
            sheet.warnings.append(
                f"The dates were read with the {_FIRST_PART[best]} first, since that {why} (line"
                f" {sheet.body.lines[row]} is day {day} of month {month}). `date_order` sets another order."
            )
            return best
    cause = "can be read in more than one order of day and month, and no other date settles it."
    remedy = "Add `date_order: dmy` if the day comes first, or `date_order: mdy` if the month does"
    raise error(int(differs.argmax()), cause, remedy + ("; `ymd` is year first." if short.any() else "."))


def _dates(year: NDArray[Any], month: NDArray[Any], day: NDArray[Any]) -> NDArray[np.datetime64]:
    """Any century will do for comparing two-digit years."""
    return calendar_dates(np.unwrap(year, period=100) + 2000 if year.max() < 100 else year, month, day)


def apply_order(found: Fields, order: str | None, error: Callable[[int, str, str], InputError]) -> None:
    """Give 01/02/2003, 01/02/03 and 01-Feb-03 their day, month and year."""
    first, second, third = found["first"], found["second"], found["third"]
    numeric, short = second >= 0, third >= 0
    year_first = short & (order == "ymd")
    if order == "ymd" and (numeric & ~short).any():
        raise error(
            int((numeric & ~short).argmax()), "does not start with its year.", "Correct `date_order`."
        )
    month_first = numeric & (order == "mdy")
    found["day"][first >= 0] = np.select([year_first, month_first], [third, second], first)[first >= 0]
    found["month"][numeric] = np.where(month_first, first, second)[numeric]
    found["short_year"][short] = np.where(year_first, first, third)[short]


def _likeliest(
    dates: dict[str, NDArray[np.datetime64]], period: Period | None, *, timed: bool
) -> tuple[str, str] | None:
    """Of several readings of a series' dates, the one that stands out, and why."""
    breaks = {order: _breaks(times, timed=timed) for order, times in dates.items()}
    even = [order for order in dates if breaks[order] <= 2 * min(breaks.values())]
    if len(even) == 1:
        return even[0], "spaces the rows evenly"
    if period:
        # The first twelve days of January look like the twelve months.
        ends = {order: np.unique(dates[order]) for order in even}
        covering = [
            order
            for order, times in ends.items()
            if times[0] <= period[0] and times[-1] + np.diff(times).max(initial=SECONDS_PER_DAY) >= period[1]
        ]
        if len(covering) == 1:
            return covering[0], "covers the period"
    return None


def _breaks(dates: NDArray[np.datetime64], *, timed: bool) -> int:
    """How many steps between these dates are out of the ordinary."""
    known = dates[~np.isnat(dates)]
    steps = np.diff(known).astype(np.int64) // SECONDS_PER_DAY
    moves = steps[steps != 0]
    usual = np.sort(moves)[len(moves) // 2] if len(moves) else 1
    # Several times a day are followed by the next day, and a monthly record is not dated on the 3rd.
    off_the_first = (
        len(moves) > 2 and 28 <= abs(usual) <= 31 and (known > known.astype("datetime64[M]")).all()
    )
    if off_the_first or (timed and len(moves) < len(steps) / 2):
        return int((np.abs(moves) != 1).sum())
    return int((np.abs(moves / usual - 1) > 0.12).sum()) + len(dates) - len(known)
