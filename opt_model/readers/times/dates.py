"""Cells of dates and times as the clock readings that they spell."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from opt_model.errors import InputError
from opt_model.readers.formats.grid import Cells, Indices, Mask, distinct, lengths, matches
from opt_model.readers.layout.sheet import Sheet
from opt_model.readers.quantities.numbers import plain_numbers
from opt_model.readers.times.date_spellings import (
    SHAPE_BYTES,
    ZONES,
    Spelling,
    clock_spelling,
    date_spelling,
    month_number,
)
from opt_model.readers.times.doubtful_dates import CENTURY_REMEDY, likeliest_order, whole_years
from opt_model.readers.wording import DAY, quoted, time_text

NO_TIME = np.datetime64("NaT", "s")
_EXCEL_ZERO = np.datetime64("1899-12-30", "s")
_EXCEL_DAYS = (367, 1_000_000)  # From 1901, which is clear of Excel's 29 February 1900.
_FIRST_PART = {"dmy": "day", "mdy": "month", "ymd": "year"}
_ORDERS = {
    "dmy": r"dd?\W?mm?\W?(yy|jj|aa)|tt\Wmm|jj\Wmm\Waa",
    "mdy": r"mm?\W?dd?\W?yy",
    "ymd": r"yy\W?mm?\W?dd?",
}


@dataclass(frozen=True)
class Readings:
    """What a column's clocks showed, before any thought of time zones."""

    times: NDArray[np.datetime64]
    """NaT where a cell is not a date."""
    has_clock: Mask
    is_24: Mask
    """Written as 24:00 of the day before."""
    offsets: NDArray[np.float64]
    """Seconds ahead of UTC; NaN where none is written."""
    is_daylight: Mask
    """Named as daylight-saving time, as PDT is."""
    precision: Literal["year", "month", "day"] = "day"
    are_ranges: bool = False
    """Whether each is the start of a range, such as 00:00 - 01:00."""

    def take(self, rows: Indices | Mask | slice) -> "Readings":
        arrays: dict[str, Any] = {name: value[rows] for name, value in vars(self).items() if np.ndim(value)}
        return replace(self, **arrays)


def plain_readings(
    times: NDArray[np.datetime64], precision: Literal["year", "month", "day"] = "day"
) -> Readings:
    never = np.zeros(len(times), dtype=bool)
    return Readings(times, never, never.copy(), np.full(len(times), np.nan), never.copy(), precision)


def calendar_dates(year: NDArray[Any], month: NDArray[Any], day: NDArray[Any]) -> NDArray[np.datetime64]:
    """NaT where the three are not a day of the calendar."""
    valid = np.ones(len(year), dtype=bool)
    for part, low, high in ((year, 0, 999_999), (month, 1, 12), (day, 1, 31)):
        valid &= (part >= low) & (part <= high) & (part == np.floor(part))
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.where(valid, day - 1, 0).astype(np.int64)
    late = np.flatnonzero(day > 28)
    valid[late] &= days[late].astype("datetime64[M]") == months[late]
    return np.where(valid, days.astype("datetime64[s]"), NO_TIME)


class _Fields:
    """The numbers in each cell, by the names that its spelling gives them; -1 where it has none."""

    def __init__(self, cells: Cells, spell: Callable[[str], Spelling | None]) -> None:
        size = len(cells)
        self.numbers: defaultdict[str, NDArray[np.int32]] = defaultdict(lambda: np.full(size, -1, np.int32))
        self.offsets = np.full(size, np.nan)
        self.is_daylight = np.zeros(size, dtype=bool)
        self.are_ranges = False
        _, ends, buffer = cells.buffers()
        data = bytes(buffer or b"")
        starts = np.frombuffer(ends, np.int64)[cells.offset :][:size]
        digits = np.frombuffer(data, np.uint8)
        shapes = pa.Array.from_buffers(
            cells.type, size, [None, ends, pa.py_buffer(data.translate(SHAPE_BYTES))], offset=cells.offset
        )
        for shape, rows in _groups(shapes):
            if not (spelling := spell(shape)):
                continue
            at = starts[rows]
            for name, (first, last) in spelling.spans.items():
                number = np.zeros(len(rows), np.int32)
                for place in range(first, last):
                    number = number * 10 + (digits[at + place] - 48)
                self.numbers[name][rows] = number
            self._read_words(spelling.words, rows)
            self.are_ranges |= spelling.is_range
        self._tell_ranges_from_offsets()

    def _tell_ranges_from_offsets(self) -> None:
        """In 06:00-07:00, 07:00-08:00 ... the second time keeps its distance from the first, as no offset does."""
        rows = self.offsets <= 0
        if rows.any():
            starts = (self["hour"] * 3600 + self["minute"].clip(0) * 60)[rows]
            spans = (-self.offsets[rows] - starts) % DAY
            if np.ptp(starts) and np.ptp(self.offsets[rows]) and (spans == np.median(spans)).mean() > 0.9:
                self.offsets[rows], self.are_ranges = np.nan, True
        if (impossible := np.abs(self.offsets) > 14 * 3600).any():
            self["hour"][impossible] = 99

    def __getitem__(self, name: str) -> NDArray[np.int32]:
        return self.numbers[name]

    def _read_words(self, words: dict[str, str], rows: Indices) -> None:
        if "name" in words:
            self["month"][rows] = month_number(words["name"])
        if "half" in words:
            hour = self["hour"][rows]
            wanted = hour % 12 + (12 if words["half"] == "p" else 0)
            self["hour"][rows] = np.where((hour <= 12) | (hour == wanted), wanted, 99)
        if "sign" in words:
            seconds = self["offset_hour"][rows] * 3600 + self["offset_minute"][rows].clip(0) * 60
            self.offsets[rows] = seconds if words["sign"] == "+" else -seconds
        elif "zone" in words:
            self.offsets[rows] = ZONES[words["zone"]][0] * 3600
            self.is_daylight[rows] = ZONES[words["zone"]][1]

    def seconds(self) -> NDArray[np.float64]:
        """Since midnight; 0 where there is no time of day, and NaN where it is an impossible one."""
        if "hour" not in self.numbers:
            return np.zeros(len(self.offsets))
        hour, minute, second = (self[name].clip(0) for name in ("hour", "minute", "seconds"))
        total = hour * 3600 + minute * 60 + second + (self["tenths"] >= 5)
        return np.where((minute < 60) & (second <= 60) & (total <= DAY), total, np.nan)


def _groups(cells: Cells) -> Iterator[tuple[str, Indices]]:
    texts, codes = distinct(cells)
    order = np.argsort(codes, kind="stable")
    yield from zip(texts, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=False)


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

    found = _Fields(cells, date_spelling)
    if "first" in found.numbers:
        order = sheet.options.date_order or _order_in_header(sheet, columns)
        sheet.used_keys.add("date_order")
        if (found["second"] >= 0).any():
            order = order or _order_in_cells(sheet, found, error, in_series=len(columns) == 1, timed=timed)
        _apply_order(found, order, error)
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


def _order_in_header(sheet: Sheet, columns: Sequence[int]) -> str | None:
    names = " ".join(sheet.header[column] for column in columns).lower()
    orders = [
        order for order, pattern in _ORDERS.items() if re.search(rf"(?<![a-z])(?:yy)?(?:{pattern})", names)
    ]
    return orders[0] if len(orders) == 1 else None


def _order_in_cells(
    sheet: Sheet,
    found: _Fields,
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
        timed = timed or np.ptp(found["hour"]) > 0
        dates = {order: _dates(*(part[numeric] for part in parts[order])) for order in orders}
        if settled := likeliest_order(dates, sheet.period, timed=bool(timed)):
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


def _apply_order(found: _Fields, order: str | None, error: Callable[[int, str, str], InputError]) -> None:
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


def _check_not_swapped(
    times: NDArray[np.datetime64], as_text: Mask, error: Callable[[int, str, str], InputError]
) -> None:
    """A spreadsheet set to another country converts the dates that it can, wrongly, and leaves the rest."""
    rows = np.flatnonzero(~np.isnat(times))
    steps = np.diff(times[rows]).astype(np.int64)
    if as_text[rows].any() and not as_text[rows].all() and (steps > DAY).any() and (steps < -DAY).any():
        cause = (
            "is out of order, in a column whose dates are written in two ways."
            " A spreadsheet may have swapped the day and month of some."
        )
        index = rows[int((steps < -DAY).argmax()) + 1]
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
    seconds = np.where(rows, numbers, np.nan) * DAY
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
    found = _Fields(cells, clock_spelling)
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
    seconds[matches(cells, "^(1899-12-31|1900-01-01)")] = DAY
    absent = matches(cells, r"^[-: ]*$")
    seconds = np.where(absent, 0, np.where((seconds >= 0) & (seconds <= DAY), seconds, np.nan))
    days = np.where(absent, readings.times, readings.times.astype("datetime64[D]").astype("datetime64[s]"))
    return replace(
        readings,
        times=add_seconds(days, seconds),
        has_clock=readings.has_clock | ~absent,
        is_24=seconds == DAY,
        are_ranges=found.are_ranges,
        offsets=np.where(np.isnan(found.offsets), readings.offsets, found.offsets),
        is_daylight=readings.is_daylight | found.is_daylight,
    )
