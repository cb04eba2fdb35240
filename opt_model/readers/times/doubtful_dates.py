"""What the rows' spacing and the period settle: the century of 01-Jan-01, and the order of 01/02/2003."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from opt_model.readers.layout.sheet import Period, Sheet
from opt_model.readers.wording import DAY

CENTURY_REMEDY = "Add `first_year`, the earliest year that the file could hold, such as `first_year: 1950`."


def whole_years(sheet: Sheet, short: NDArray[Any]) -> NDArray[Any] | None:
    """Two-digit years in the century that `first_year` gives, or else the only one that meets the period."""
    if (first_year := sheet.options.first_year) is not None:
        sheet.used_keys.add("first_year")
        return first_year + (short - first_year) % 100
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
    return years


def likeliest_order(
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
            if times[0] <= period[0] and times[-1] + np.diff(times).max(initial=DAY) >= period[1]
        ]
        if len(covering) == 1:
            return covering[0], "covers the period"
    return None


def _breaks(dates: NDArray[np.datetime64], *, timed: bool) -> int:
    """How many steps between these dates are out of the ordinary."""
    known = dates[~np.isnat(dates)]
    steps = np.diff(known).astype(np.int64) // DAY
    moves = steps[steps != 0]
    usual = np.sort(moves)[len(moves) // 2] if len(moves) else 1
    # Several times a day are followed by the next day, and a monthly record is not dated on the 3rd.
    off_the_first = (
        len(moves) > 2 and 28 <= abs(usual) <= 31 and (known > known.astype("datetime64[M]")).all()
    )
    if off_the_first or (timed and len(moves) < len(steps) / 2):
        return int((np.abs(moves) != 1).sum())
    return int((np.abs(moves / usual - 1) > 0.12).sum()) + len(dates) - len(known)
