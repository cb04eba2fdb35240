"""From the times of a file's rows to the intervals that their values cover."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from opt_model.durations import SECONDS_PER_DAY
from opt_model.errors import Fault
from opt_model.readers.formats import limits
from opt_model.readers.formats.grid import Indices
from opt_model.readers.layout.sheet import Sheet
from opt_model.readers.quantities.numbers import Numbers
from opt_model.readers.record import MOST_FLAWS
from opt_model.readers.times.time_columns import Stamps
from opt_model.readers.wording import count, duration_text, every_year_hint, quoted, some, time_text

_RUN = 24
"""This many equal spacings in succession show a change of step, not missing rows."""


@dataclass(frozen=True)
class Intervals:
    edges: NDArray[np.datetime64]
    of_row: Indices
    """The interval of each row of the sheet."""


def find_intervals(sheet: Sheet, stamps: Stamps) -> Intervals:
    """Regular intervals over the rows' times, with one for each absent row as well."""
    sheet.used_keys.add("spacing")
    steps = np.diff(stamps.times.astype(np.int64))
    if (steps > 0).all():
        times, rows, rank = stamps.times, np.arange(len(steps) + 1), np.arange(len(steps) + 1)
    else:
        times, rows, rank = np.unique(stamps.times, return_index=True, return_inverse=True)
        _check_order(sheet, stamps.times, rows, rank)
    found = _calendar_edges(sheet, stamps, times)
    if found is None:
        seconds = times.astype(np.int64)
        if stamps.are_ends:
            # Intervals that end at their times are those that start at them, with time run backwards.
            edges, places = _clock_edges(sheet, -seconds[::-1], rows[::-1])
            edges, places = -edges[::-1], len(edges) - 2 - places[::-1]
        else:
            edges, places = _clock_edges(sheet, seconds, rows)
        found = edges.astype("datetime64[s]"), places
    return Intervals(found[0], found[1][rank])


def _check_order(sheet: Sheet, times: NDArray[np.datetime64], first_rows: Indices, rank: Indices) -> None:
    rows = np.sort(first_rows)
    forward = np.diff(rank[rows]) > 0
    if forward.any() and not forward.all():
        row = rows[1 + int(np.argmax(forward != (forward.mean() >= 0.5)))]
        sheet.warnings.append(
            f"The rows are not in order of time (first at line {sheet.body.lines[row]},"
            f" {time_text(times[row])}), and were sorted. Check that no date is mistyped."
        )


def _calendar_edges(
    sheet: Sheet, stamps: Stamps, times: NDArray[np.datetime64]
) -> tuple[NDArray[np.datetime64], Indices] | None:
    """Edges and places for rows that are whole months or years apart; else None."""
    labelled = stamps.precision != "day"
    if not labelled and (len(times) < 2 or np.diff(times).min() < np.timedelta64(27, "D")):
        return None
    months = times.astype("datetime64[M]")
    numbers = months.astype(np.int64)
    if (np.diff(numbers) == 0).any():
        return None
    common = int(np.gcd.reduce(np.diff(numbers))) if len(times) > 1 else 1
    # A few rows some months apart are likelier a monthly record with gaps than a quarterly one.
    step = common if 12 % common == 0 and len(times) * common >= 12 else 1
    if stamps.precision == "year" or common % 12 == 0:
        step = 12
    into = (times - months).astype(np.int64)
    to_end = (months + np.timedelta64(1, "M") - times).astype(np.int64)
    shift = 0
    if labelled:
        if stamps.precision == "month" and step > 1:
            sheet.warnings.append(
                f"The rows name one month in every {step}, and each value is held for all {step} months."
            )
    elif (to_end <= SECONDS_PER_DAY).all() and sheet.options.stamps != "start":
        numbers = numbers + 1 - step
        sheet.warnings.append(
            "Each date is a month's last day, and was taken as the end of its value's interval."
        )
    elif step == 1 and np.isin(into // SECONDS_PER_DAY, (13, 14, 15)).all() and not sheet.options.stamps:
        sheet.warnings.append("Each date is in the middle of a month, and was taken to stand for that month.")
    elif (into == into[0]).all() and into[0] < 28 * SECONDS_PER_DAY:
        numbers, shift = numbers - step * stamps.are_ends, int(into[0])
    else:
        return None
    if sheet.options.spacing == "irregular":
        starts, places = np.append(numbers, numbers[-1] + step), np.arange(len(numbers))
    else:
        starts, places = np.arange(numbers[0], numbers[-1] + step + 1, step), (numbers - numbers[0]) // step
    return starts.astype("datetime64[M]").astype("datetime64[s]") + np.timedelta64(shift, "s"), places


def _clock_edges(sheet: Sheet, seconds: Indices, rows: Indices) -> tuple[Indices, Indices]:
    spacings = np.diff(seconds)
    if not len(spacings):
        if seconds[0] % SECONDS_PER_DAY:
            raise sheet.error("One row does not show how long its value lasts.", "Add the next row.", 0)
        return np.append(seconds, seconds[0] + SECONDS_PER_DAY), np.zeros(1, np.int64)
    if sheet.options.spacing == "irregular":
        return np.append(seconds, seconds[-1] + spacings[-1]), np.arange(len(seconds))
    steps = _steps(sheet, spacings, rows)
    # Less than half a step over is a late reading or a clock change, not an absent row.
    pieces = np.append(np.maximum(1, (spacings + steps // 2) // steps), 1)
    if pieces.sum() > limits.MAX_ROWS:
        after = int(pieces.argmax())
        cause = (
            f"This row is {duration_text(spacings[after])} from its neighbour,"
            f" in a record with a step of {duration_text(steps[after])}."
        )
        raise sheet.error(cause, "Check its year.", int(max(rows[after], rows[after + 1])))
    steps = np.append(steps, steps[-1])
    places = np.cumsum(pieces) - pieces
    starts = np.repeat(seconds, pieces) + (np.arange(pieces.sum()) - np.repeat(places, pieces)) * np.repeat(
        steps, pieces
    )
    return np.append(starts, seconds[-1] + steps[-1]), places


def _steps(sheet: Sheet, spacings: Indices, rows: Indices) -> Indices:
    """The step at each row: that of the long run which it is in or follows, or else the usual spacing."""
    if (spacings == spacings[0]).all():
        return spacings
    rounded = np.where(spacings >= 55, (spacings + 30) // 60 * 60, spacings)
    sizes, counts = np.unique(rounded, return_counts=True)
    usual = int(sizes[counts.argmax()])
    if (
        usual < 7 * SECONDS_PER_DAY
        and sizes[0] in (3600, SECONDS_PER_DAY)
        and usual <= 6 * sizes[0]
        and not (sizes % sizes[0]).any()
    ):
        usual = usual if counts.max() >= _RUN else int(sizes[0])
    steps = np.full(len(spacings), usual)
    starts = np.flatnonzero(np.diff(rounded, prepend=0))
    long = (np.diff(starts, append=len(rounded)) >= _RUN) & (
        (SECONDS_PER_DAY % rounded[starts] == 0) | (rounded[starts] == usual)
    )
    if long.any():
        runs = starts[long]
        steps = rounded[runs][(np.searchsorted(runs, np.arange(len(steps)), side="right") - 1).clip(0)]
    lines = sheet.body.lines[rows]
    if (changes := np.flatnonzero(np.diff(steps)) + 1).size:
        where = (f"to {duration_text(steps[at])} at line {lines[at]}" for at in changes)
        sheet.warnings.append(
            f"The step changes from {duration_text(steps[0])} {some(where, len(changes), 3)}."
        )
    # The slack lets through late readings, and months cut into thirds of 8 to 11 days.
    ratios = spacings / steps
    uneven = np.abs(ratios - np.maximum(1, ratios.round())) > np.where(
        steps > 14 * SECONDS_PER_DAY, 0.1, 0.21
    )
    if uneven.mean() > 0.25 or (ratios < 1.5).mean() < 0.25:
        at = int(uneven.argmax() if uneven.any() else ratios.argmax())
        cause = (
            f"The rows are not evenly spaced: this one is {duration_text(spacings[at])} from its neighbour,"
            f" where another is {duration_text(steps[at])}."
        )
        remedy = "If each value is meant to hold until the next row, add `spacing: irregular`."
        raise sheet.error(cause, remedy + every_year_hint(spacings.sum()), int(rows[at + 1]))
    if uneven.any():
        sheet.warnings.append(
            f"The spacing is uneven at {count(int(uneven.sum()), 'row')}"
            f" (first at line {lines[uneven.argmax() + 1]});"
            " each value there holds until the next row, or for one step before a gap."
        )
    return steps


def place_values(
    sheet: Sheet, intervals: Intervals, column: int, numbers: Numbers
) -> tuple[NDArray[np.float64], tuple[tuple[np.datetime64, Fault], ...]]:
    """A value for each interval, and the flaws. Rows that repeat a time must agree."""
    edges, places = intervals.edges, intervals.of_row
    values = np.full(len(edges) - 1, np.nan)
    known = np.flatnonzero(~np.isnan(numbers.values))
    values[places[known[::-1]]] = numbers.values[known[::-1]]
    flaws = {int(places[row]): fault for row, fault in numbers.faults.items()}
    if numbers.faults:
        first = next(iter(numbers.faults.values()))
        sheet.warnings.append(
            f"{count(int(numbers.flawed.sum()), 'cell')} could not be read and cannot be used"
            f" (line {first.line}: {first.cause})"
        )
    if numbers.flawed.sum() > len(numbers.faults):
        sheet.refuse(list(numbers.faults.values()), int(numbers.flawed.sum()))
    repeats = len(known) - int(np.count_nonzero(~np.isnan(values)))
    clashing = known[numbers.values[known] != values[places[known]]]
    if len(clashing):
        flaws |= _conflicts(sheet, intervals, column, known, clashing)
    elif repeats:
        sheet.warnings.append(
            f"Left out {count(repeats, 'row')} that only repeated another's time and value."
        )
    values[list(flaws)] = np.nan
    if np.isnan(values).all():
        sheet.refuse(list(flaws.values()))
        raise sheet.error("Every value is missing.", "Choose another `column` or file.", column=column)
    return values, tuple((edges[place], flaws[place]) for place in sorted(flaws))


def _conflicts(
    sheet: Sheet, intervals: Intervals, column: int, known: Indices, clashing: Indices
) -> dict[int, Fault]:
    edges, places = intervals.edges, intervals.of_row
    first_row = np.zeros(len(edges), np.int64)
    first_row[places[known[::-1]]] = known[::-1]
    rows = clashing[np.unique(places[clashing], return_index=True)[1]]
    widespread = len(rows) > MOST_FLAWS or len(rows) > max(2, len(known) / 5)
    remedy = "Keep one of the two."
    if widespread:
        remedy = (
            "If the file holds several series, pick the rows of one with `where`, such as `where: {site: A}`."
        )
    faults = {}
    for row in rows[:MOST_FLAWS].tolist():
        place = int(places[row])
        other = int(first_row[place])
        cause = (
            f"{time_text(edges[place])} has two different values: {quoted(sheet.cell(row, column))} here"
            f" and {quoted(sheet.cell(other, column))} on line {sheet.body.lines[other]}."
        )
        faults[place] = sheet.fault(cause, remedy, row, column)
    if widespread:
        sheet.refuse(list(faults.values()), len(rows))
    dates = some((time_text(edges[place]) for place in faults), len(faults))
    sheet.warnings.append(f"Rows with the same time and different values cannot be used: {dates}.")
    return faults
