"""The year, month, day and time in each cell of a column, picked out of all its cells at once."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from opt_model.durations import SECONDS_PER_DAY
from opt_model.readers.formats.grid import Cells, Indices, distinct
from opt_model.readers.times.date_spellings import (
    SHAPE_BYTES,
    ZONES,
    Spelling,
    month_number,
)

NO_TIME = np.datetime64("NaT", "s")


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


class Fields:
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
            spans = (-self.offsets[rows] - starts) % SECONDS_PER_DAY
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
        return np.where((minute < 60) & (second <= 60) & (total <= SECONDS_PER_DAY), total, np.nan)


def _groups(cells: Cells) -> Iterator[tuple[str, Indices]]:
    texts, codes = distinct(cells)
    order = np.argsort(codes, kind="stable")
    yield from zip(texts, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=False)
