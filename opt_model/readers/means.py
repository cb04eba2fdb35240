"""A record's mean over each of the model's steps."""

import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from opt_model.durations import SECONDS_PER_DAY
from opt_model.errors import MOST_FAULTS, Fault, InputError
from opt_model.readers.record import Record
from opt_model.readers.wording import count, duration_text, every_year_hint, some, span_text

DEFAULT_MAX_GAP = np.timedelta64(7, "D")


def step_means(
    record: Record,
    edges: NDArray[np.datetime64],
    *,
    gaps: Literal["refuse", "interpolate"] = "refuse",
    max_gap: np.timedelta64 | None = None,
) -> tuple[NDArray[np.float64], tuple[str, ...]]:
    """The time-weighted mean over each step between `edges`, and notices of what was held or filled.

    Gaps and flaws outside the edges do not matter. `max_gap` is the longest gap to fill (default 7 days).
    """
    edges = np.asarray(edges).astype("datetime64[s]")
    if len(edges) < 2 or not (edges[1:] > edges[:-1]).all():
        raise ValueError("The edges must be two or more times in ascending order.")
    if gaps not in ("refuse", "interpolate"):
        raise InputError(Fault(f"{gaps!r} is not a way to treat gaps.", "Use refuse or interpolate."))
    if record.seasonal:
        return step_means(_each_year(record, edges), edges)[0], ()
    _check_cover(record, edges)
    first = int(np.searchsorted(record.edges, edges[0], side="right")) - 1
    last = int(np.searchsorted(record.edges, edges[-1], side="left"))
    values = record.values
    notices: list[str] = []
    if np.isnan(values[first:last]).any():
        limit = None if gaps == "refuse" else DEFAULT_MAX_GAP if max_gap is None else max_gap
        values, notices = _filled(record, first, last, limit)
    own = record.edges[first : last + 1].astype("datetime64[s]").astype(np.int64)
    steps = edges.astype(np.int64)
    if np.array_equal(own, steps):
        return values[first:last].copy(), tuple(notices)
    # Cut time wherever either series does; each piece then has one value and lies in one step.
    cuts = np.sort(np.concatenate([own[1:-1], steps]), kind="stable")
    cuts = cuts[np.diff(cuts, prepend=cuts[0] - 1) > 0]
    row = np.searchsorted(own, cuts[:-1], side="right") - 1
    step = np.searchsorted(steps, cuts[:-1], side="right") - 1
    shares = np.diff(cuts) / np.diff(steps)[step]
    means = np.bincount(step, weights=values[first:last][row] * shares).astype(np.float64)
    held = np.diff(own)[row] > 1.2 * np.diff(steps)[step]
    if held.any():
        notices.append(
            f"The file's step ({duration_text(np.median(np.diff(own)[row][held]))}) is longer than the"
            f" model's ({duration_text(np.median(np.diff(steps)))}), so each value is held until the next."
            " Peaks between them are not seen."
        )
    return means, tuple(notices)


def _each_year(record: Record, edges: NDArray[np.datetime64]) -> Record:
    """A seasonal record's values on each day that the edges touch."""
    days = np.arange(
        edges[0].astype("datetime64[D]"), edges[-1].astype("datetime64[D]") + np.timedelta64(2, "D")
    )
    months = days.astype("datetime64[M]")
    in_2000 = (
        np.datetime64("2000-01") + months.astype(np.int64) % 12 * np.timedelta64(1, "M") + (days - months)
    )
    values = record.values[(in_2000 - np.datetime64("2000-01-01")).astype(np.int64)]
    return Record(days.astype("datetime64[s]"), values[:-1])


def _check_cover(record: Record, edges: NDArray[np.datetime64]) -> None:
    if edges[0] < record.edges[0] or edges[-1] > record.edges[-1]:
        cause = (
            f"The record covers {span_text(record.edges[0], record.edges[-1])},"
            f" and the period needs {span_text(edges[0], edges[-1])}."
        )
        hint = every_year_hint((record.edges[-1] - record.edges[0]) / np.timedelta64(1, "s"))
        raise InputError(Fault(cause, f"Change the period, or use a longer record.{hint}", record.source))


def _filled(
    record: Record, first: int, last: int, limit: np.timedelta64 | None
) -> tuple[NDArray[np.float64], list[str]]:
    """The values with straight lines across the gaps that touch rows `first` to `last`."""
    edges = record.edges
    flaws = [(time, fault) for time, fault in record.flaws if edges[first] <= time < edges[last]]
    flawed = set(np.searchsorted(edges, np.array([time for time, _ in flaws], dtype=edges.dtype)).tolist())
    gaps = [(start, end) for start, end in record.gaps() if start < last and end > first]
    faults = [fault for _, fault in flaws]
    for start, end in gaps:
        explained = all(row in flawed for row in range(start, end))
        if not explained and (fault := _unfillable(record, start, end, limit)):
            faults.append(fault)
    if len(faults) > MOST_FAULTS:
        more = f"The period has {len(faults) - MOST_FAULTS:,} more gaps or faulty values."
        faults[MOST_FAULTS:] = [Fault(more, file=record.source)]
    if faults:
        raise InputError(faults)
    seconds = edges.astype("datetime64[s]").astype(np.int64)
    middles = (seconds[:-1] + seconds[1:]) / 2
    known = ~np.isnan(record.values)
    values = np.where(known, record.values, np.interp(middles, middles[known], record.values[known]))
    total = duration_text(sum(seconds[end] - seconds[start] for start, end in gaps), calendar=False)
    spans = some((span_text(edges[start], edges[end]) for start, end in gaps), len(gaps), 20)
    return values, [f"Filled {count(len(gaps), 'gap')} ({total} in all) by linear interpolation: {spans}."]


def _unfillable(record: Record, start: int, end: int, limit: np.timedelta64 | None) -> Fault | None:
    length = record.edges[end] - record.edges[start]
    seconds = float(length / np.timedelta64(1, "s"))
    span = span_text(record.edges[start], record.edges[end])
    cause = f"The record has a gap: values are missing for {span} ({duration_text(seconds, calendar=False)})."
    allow = f"`max_gap: {math.ceil(seconds / SECONDS_PER_DAY)}d`"
    if start == 0 or end == len(record.values):
        remedy = "A gap at either end of a record cannot be interpolated. Fill it in, or change the period."
    elif limit is None:
        keys = "`gaps: interpolate`" + (f" and {allow}" if length > DEFAULT_MAX_GAP else "")
        remedy = f"Fill it in, choose a period without it, or add {keys}."
    elif length > limit:
        longest = duration_text(float(limit / np.timedelta64(1, "s")), calendar=False)
        remedy = (
            f"Gaps of up to {longest} are filled. Fill it in, choose a period without it, or set {allow}."
        )
    else:
        return None
    return Fault(cause, remedy, record.source)
