"""Counts of steps by season and by level or flow. They add exactly, in a size that members hardly change."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from opt_model.aliases import Floats, Integers
from opt_model.physics.curves import LEVEL_TOLERANCE_M
from opt_model.scenario.model.places import Reservoir
from opt_model.scenario.model.timeline import DAY, Timeline, Times

Counts = NDArray[np.int64]
"""Two rows: ascending keys, each a bin and a season, and how many steps fell in each."""

_KEYS_A_BIN = 128
_SEASONS = 73
_FLOW_RATIO = 0.005
_SMALL_FLOW_M3S = 0.01


@dataclass(frozen=True)
class Seasons:
    """Five-day parts of the year, or longer ones for longer steps; under a year, parts of the period."""

    of_step: Integers
    middles: Times
    """For parts of the year, in 2001."""

    @staticmethod
    def are_of_the_year(timeline: Timeline) -> bool:
        return bool(timeline.edges[-1] - timeline.edges[0] >= 365 * DAY)

    @classmethod
    def of(cls, timeline: Timeline) -> Self:
        middles = timeline.midpoints
        if cls.are_of_the_year(timeline):
            count = 12 if timeline.step is None else int(np.clip(365 * DAY // timeline.step, 1, _SEASONS))
            year = middles.astype("datetime64[Y]")
            start, end = year.astype("datetime64[s]"), (year + np.timedelta64(1, "Y")).astype("datetime64[s]")
            first, length = np.datetime64("2001-01-01", "s"), 365 * DAY
        else:
            count, start, end = min(len(timeline), _KEYS_A_BIN), timeline.edges[0], timeline.edges[-1]
            first, length = timeline.edges[0], timeline.edges[-1] - timeline.edges[0]
        of_step = ((middles - start) / (end - start) * count).astype(np.int64)
        return cls(of_step, first + length * (2 * np.arange(count) + 1) // (2 * count))

    def count(self, bins: Integers) -> Counts:
        return np.array(np.unique(bins * _KEYS_A_BIN + self.of_step, return_counts=True))


def level_bin_m(lake: Reservoir) -> float:
    """A centimetre for a storage curve that spans 5 to 50 m, ten times that for 50 to 500 m, and so on."""
    return float(10.0 ** math.floor(math.log10((lake.storage_curve.x[-1] - lake.storage_curve.x[0]) / 500)))


def level_bins(elevation: Floats, width_m: float) -> Integers:
    """The lowest multiple of the width that each step is not above."""
    return np.ceil((elevation - LEVEL_TOLERANCE_M) / width_m).astype(np.int64)


def flow_bins(flow: Floats) -> Integers:
    return np.rint(np.arcsinh(flow / _SMALL_FLOW_M3S) / _FLOW_RATIO).astype(np.int64)


def flow_of(bins: Integers) -> Floats:
    return np.asarray(np.sinh(bins * _FLOW_RATIO) * _SMALL_FLOW_M3S)


def added(total: Counts, more: Counts) -> Counts:
    at = total[0].searchsorted(more[0])
    is_known = total[0].take(at, mode="clip") == more[0]
    joined = total.copy()
    joined[1, at[is_known]] += more[1, is_known]
    return np.insert(joined, at[~is_known], more[:, ~is_known], axis=1)


def share_above(counts: Counts) -> tuple[Integers, Floats]:
    """Bins, and the share of all steps that lie in a higher one, wherever that share changes."""
    bins, steps = counts[0] // _KEYS_A_BIN, counts[1]
    corners = np.union1d(bins, bins - 1)
    return corners, (
        steps.sum() - np.append(0, steps.cumsum())[bins.searchsorted(corners, "right")]
    ) / steps.sum()


def seasonal_quantiles(counts: Counts, shares: Floats) -> tuple[Integers, Integers]:
    """The seasons that have steps, and by season and share the bin at which that share is reached."""
    bins, seasons = np.divmod(counts[0], _KEYS_A_BIN)
    present, rows = np.unique(seasons), []
    for season in present:
        reached = counts[1, seasons == season].cumsum()
        rows.append(bins[seasons == season][reached.searchsorted(shares * reached[-1])])
    return present, np.array(rows)
