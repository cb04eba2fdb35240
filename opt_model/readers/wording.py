"""Times, durations and lists as messages give them."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from opt_model.durations import SECONDS_PER_DAY


def time_text(time: np.datetime64) -> str:
    return str(time.astype("datetime64[s]")).replace("T", " ").removesuffix(":00").removesuffix(" 00:00")


def span_text(start: np.datetime64, end: np.datetime64) -> str:
    """Whole days are named by the first and the last of them."""
    if " " in time_text(start) + time_text(end):
        return " to ".join(str(time.astype("datetime64[m]")).replace("T", " ") for time in (start, end))
    first, last = time_text(start), time_text(end - np.timedelta64(1, "D"))
    return first if first == last else f"{first} to {last}"


def count(number: float, noun: str) -> str:
    return f"{number:,.10g} {noun}{'' if number == 1 else 's'}"


def duration_text(seconds: float, *, calendar: bool = True) -> str:
    if calendar and 365 * SECONDS_PER_DAY <= seconds <= 366 * SECONDS_PER_DAY:
        return "1 year"
    if calendar and 28 * SECONDS_PER_DAY < seconds <= 31 * SECONDS_PER_DAY:
        return "1 month"
    for noun, size in (("day", SECONDS_PER_DAY), ("hour", 3600), ("minute", 60)):
        if seconds >= size and (seconds % size == 0 or seconds >= 3 * size):
            return count(round(float(seconds) / size, 1), noun)
    return count(float(seconds), "second")


def some(items: Iterable[str], total: int, most: int = 6) -> str:
    """The first few of `total` items."""
    listed = ", ".join(islice(items, most))
    return listed if total <= most else f"{listed} and {total - most:,} more"


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 50 else cell[:47] + "...")


def listed(cells: Iterable[str], most: int = 12) -> str:
    cells = list(cells)
    return some(map(quoted, cells), len(cells), most)


def every_year_hint(span_seconds: float) -> str:
    """For dates that may be those of a guide curve."""
    is_one_year = 90 * SECONDS_PER_DAY < span_seconds <= 400 * SECONDS_PER_DAY
    return " If these dates stand for any year, add `every_year: true`." if is_one_year else ""
