"""From the rows of an outage log to lifetimes and repair times."""

import datetime
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from opt_model.durations import DAYS_PER_YEAR
from opt_model.errors import Fault, InputError
from opt_model.readers.wording import some, time_text
from opt_model.reliability.selection import Entry, Facility, Selection, entries_by_facility

Time = str | datetime.date | np.datetime64

DAY = np.timedelta64(86400, "s")
_NO_END = np.datetime64("99999-01-01", "s")
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.0+)?)?)?")
# A quiet end of the window is suspect when it is this large a share, and this unlikely at a steady rate.
_QUIET_SHARE, _QUIET_CHANCE = 0.2, 1e-3

_NOTICES = {
    "order": "Rows out of order were sorted: {}.",
    "merged": "Records that overlap or touch an earlier one were joined to it, as one outage: {}.",
    "outside": "Outages outside the window were left out: {}.",
    "only_outside": "These have outages only outside the window, and count as in service throughout it: {}.",
    "at_start": (
        "Outages under way at the window's start count as time out, but not as failures or repairs: {}."
    ),
    "open": "Outages still open at the window's end count as repairs of at least that length: {}.",
    "instant": "Outages that end when they start count as repairs shorter than the log can show: {}.",
    "other": "Outages for other causes end a lifetime without counting as failures or as time out: {}.",
}


@dataclass(frozen=True)
class OutageHistory:
    """What a log shows between two moments."""

    start: np.datetime64
    end: np.datetime64
    facilities: tuple[Facility, ...]
    lifetimes: pd.DataFrame
    """project, facility, start, end, years, and `failed`, which is false for an unfinished lifetime."""
    outages: pd.DataFrame
    """project, facility, start, end (cut to the window), days, cause, line; `failed` if it began in the
    window, and `repaired` if it ended in it."""
    resolution_days: float
    """The shortest time that the log can show: a day if it has only dates, else a minute."""
    warnings: tuple[str, ...]

    @property
    def window_days(self) -> float:
        return float((self.end - self.start) / DAY)

    @property
    def failures(self) -> pd.DataFrame:
        return self.outages[self.outages["failed"]]

    @property
    def working_years(self) -> float:
        return float(self.lifetimes["years"].sum())

    @property
    def observed_availability(self) -> float:
        working_days = self.working_years * DAYS_PER_YEAR
        return working_days / (working_days + float(self.outages["days"].sum()))


def log_window(start: Time, end: Time) -> tuple[np.datetime64, np.datetime64]:
    moments, faults = [], []
    for place, value in (("from", start), ("to", end)):
        text = str(value).strip()
        try:
            if not _ISO_TIME.fullmatch(text):
                raise ValueError(text)
            moments.append(np.datetime64(text, "s"))
        except ValueError:
            faults.append(
                Fault(f"{text!r} is not a date.", "Write it as 2003-02-01 or 2003-02-01T06:30.", place=place)
            )
    if not faults and moments[1] <= moments[0]:
        faults.append(Fault("The window ends no later than it starts.", "Check both dates.", place="to"))
    if faults:
        raise InputError(faults)
    return moments[0], moments[1]


def _quiet_ends(rows: list[Entry], first: np.datetime64, last: np.datetime64) -> Iterator[str]:
    """A window that is wider than the log adds years without failures, and nothing else would show it."""
    times = [time for row in rows for time in (row.start, row.end) if not np.isnat(time)]
    days = len({row.start.astype("datetime64[D]") for row in rows if first <= row.start < last})
    for which, key, quiet in (("first", "from", min(times) - first), ("last", "to", last - max(times))):
        share = quiet / (last - first)
        if share > _QUIET_SHARE and (1 - share) ** days < _QUIET_CHANCE:
            yield (
                f"The log has no outage in the {which} {quiet / DAY / DAYS_PER_YEAR:.3g} years of the window, "
                f"which is unlike the rest. If it was not kept then, correct the `{key}` date: those years "
                "make lifetimes too long."
            )


@dataclass
class _Walk:
    """Goes through each facility's rows in order of time."""

    start: np.datetime64
    end: np.datetime64
    selection: Selection
    source: str
    lifetimes: list[tuple[Any, ...]] = field(default_factory=list)
    outages: list[tuple[Any, ...]] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    noticed: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def _notice(self, kind: str, entry: Entry) -> None:
        self.noticed[kind].append(f"line {entry.line}")

    def _sorted(self, facility: Facility, entries: list[Entry]) -> list[Entry]:
        usable = []
        for entry in entries:
            if np.isnat(entry.start) or entry.end < entry.start:
                cause = f"This outage of {facility} has no start, or ends before it."
                self.faults.append(Fault(cause, "Correct the times.", self.source, entry.line))
            else:
                usable.append(entry._replace(end=_NO_END) if np.isnat(entry.end) else entry)
        for earlier, later in pairwise(usable):
            if later.start < earlier.start:
                self._notice("order", later)
        return sorted(usable, key=lambda entry: (entry.start, not self.selection.is_failure(entry)))

    def _joined(self, facility: Facility, entries: list[Entry]) -> list[Entry]:
        joined: list[Entry] = []
        for entry in self._sorted(facility, entries):
            last = joined[-1] if joined else None
            if last is None or entry.start > last.end:
                joined.append(entry)
            elif last.end == _NO_END and entry.end != _NO_END:
                # Most likely a cell was left blank, and the outage would swallow years of service.
                cause = (
                    f"This outage has no end, yet {facility} has another, which ended, on line {entry.line}."
                )
                self.faults.append(Fault(cause, "Give its end.", self.source, last.line))
                joined.append(entry)
            else:
                joined[-1] = last._replace(
                    end=max(last.end, entry.end), line=entry.line if entry.end == _NO_END else last.line
                )
                self._notice("merged", entry)
        return joined

    def _add_lifetime(
        self, facility: Facility, start: np.datetime64, end: np.datetime64, failed: bool
    ) -> None:
        if end > start:
            self.lifetimes.append((*facility, start, end, (end - start) / DAY / DAYS_PER_YEAR, failed))

    def add(self, facility: Facility, entries: list[Entry]) -> None:
        working_since, inside = self.start, False
        for entry in self._joined(facility, entries):
            if entry.start >= self.end or entry.end <= self.start:
                self._notice("outside", entry)
                continue
            start, end, inside = max(entry.start, self.start), min(entry.end, self.end), True
            counts, began, repaired = (
                self.selection.is_failure(entry),
                start > self.start,
                entry.end <= self.end,
            )
            self._add_lifetime(facility, working_since, start, counts)
            working_since = end
            if not counts:
                self._notice("other", entry)
                continue
            self.outages.append(
                (*facility, start, end, (end - start) / DAY, entry.cause, entry.line, began, repaired)
            )
            for kind, holds in (
                ("at_start", not began),
                ("open", began and not repaired),
                ("instant", end == start),
            ):
                if holds:
                    self._notice(kind, entry)
        self._add_lifetime(facility, working_since, self.end, False)
        if entries and not inside:
            self.noticed["only_outside"].append(str(facility))

    def notices(self) -> list[str]:
        found = ((text, self.noticed[kind]) for kind, text in _NOTICES.items())
        return [text.format(some(items, len(items))) for text, items in found if items]


def outage_history(
    log: pd.DataFrame, *, start: Time, end: Time, selection: Selection | None = None, source: str = ""
) -> OutageHistory:
    """Lifetimes and repair times between `start` and `end`, from a table like that of `read_outage_log`.

    A lifetime runs from the end of a repair, or from the window's start, to the next outage.
    `source` names the log's file in messages.
    """
    selection = selection or Selection()
    first, last = log_window(start, end)
    if log.empty:
        raise InputError(Fault("The log lists no outage.", "Check that it was saved whole.", source))
    warnings = list(log.attrs.get("warnings", ()))
    logged = entries_by_facility(log, warnings)
    chosen = selection.apply(logged)
    walk = _Walk(first, last, selection, source)
    for facility, entries in chosen.items():
        walk.add(facility, entries)
    if walk.faults:
        raise InputError(walk.faults)
    warnings += _quiet_ends([entry for entries in logged.values() for entry in entries], first, last)
    with_rows = {facility.project for facility, entries in chosen.items() if entries}
    if strangers := [str(facility) for facility in chosen if facility.project not in with_rows]:
        warnings.append(
            "These never failed and are pooled with the rest, but no chosen outage is at their project: "
            f"{some(strangers, len(strangers))}. Check the spelling and the filters."
        )
    rows = [entry for entries in chosen.values() for entry in entries]
    types = sorted({entry.gate_type.casefold() for entry in rows} - {""})
    if len(types) > 1 and not selection.gate_type:
        warnings.append(
            f"Facilities of several types were pooled: {some(types, len(types))}. "
            "Filter by type to part them."
        )
    times = [time for entry in rows for time in (entry.start, entry.end) if not np.isnat(time)]
    has_clock = any(" " in time_text(time) for time in times)
    where = ["project", "facility", "start", "end"]
    return OutageHistory(
        first,
        last,
        tuple(chosen),
        pd.DataFrame(walk.lifetimes, columns=[*where, "years", "failed"]).astype(
            {"years": float, "failed": bool}
        ),
        pd.DataFrame(walk.outages, columns=[*where, "days", "cause", "line", "failed", "repaired"]).astype(
            {"days": float, "failed": bool, "repaired": bool}
        ),
        1 / 1440 if has_clock else 1.0,
        (*warnings, *walk.notices()),
    )
