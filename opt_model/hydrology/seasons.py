"""Days of the year, and quantities that vary smoothly around it."""

from functools import cache

import numpy as np

from opt_model.aliases import Floats, Integers

YEAR = 365
MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
MONTH_OF_DAY = np.repeat(np.arange(12), [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_LEAP_YEAR = np.insert(np.arange(YEAR), 59, 58)


def days_of_year(first_day: np.datetime64, days: int) -> Integers:
    """0 for 1 January to 364 for 31 December. 29 February counts as a second 28 February."""
    first = first_day.astype("datetime64[Y]")
    starts = (
        (first + np.arange(days // YEAR + 3).astype("timedelta64[Y]"))
        .astype("datetime64[D]")
        .astype(np.int64)
    )
    years = [_LEAP_YEAR if length > YEAR else np.arange(YEAR) for length in np.diff(starts)]
    skipped = int(first_day.astype("datetime64[D]").astype(np.int64) - starts[0])
    return np.concatenate(years)[skipped : skipped + days]


@cache
def knot_weights(knots: int) -> Floats:
    """Day by knot: the weights that join evenly spaced knots with straight lines, around the year."""
    position = (np.arange(YEAR)[:, None] + 0.5) * knots / YEAR - (np.arange(knots) + 0.5)
    distance = np.abs((position + knots / 2) % knots - knots / 2)
    weights = np.asarray(np.maximum(1 - distance, 0))
    weights.setflags(write=False)
    return weights


def by_day(values: Floats) -> Floats:
    """Values at evenly spaced knots (the first axis), for each day of the year."""
    return np.tensordot(knot_weights(len(values)), values, axes=1)


def monthly_means(values: Floats, season: Integers) -> Floats:
    """The mean of the known values in each calendar month."""
    known = ~np.isnan(values)
    months = MONTH_OF_DAY[season[known]]
    counts = np.bincount(months, minlength=12)
    return np.bincount(months, values[known], 12) / np.where(counts > 0, counts, np.nan)
