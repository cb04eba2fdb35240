"""Splits a daily record into its largest storms and the background flow that is left."""

from dataclasses import dataclass

import numpy as np
import scipy

from opt_model.aliases import Floats, Integers
from opt_model.durations import DAYS_PER_YEAR

RISE_DAYS, FALL_DAYS = 3, 10
STORMS_A_YEAR = 5.0
_BASE_WINDOW_DAYS = 15


@dataclass(frozen=True)
class RecordedStorms:
    days: Integers
    """Of the peaks, counted from the record's start."""
    hydrographs: Floats
    """Storm by day, from `RISE_DAYS` before the peak to `FALL_DAYS` after: the flow above the background."""
    background: Floats
    """The record without these storms."""

    @property
    def sizes(self) -> Floats:
        return self.hydrographs[:, RISE_DAYS]


def separate_storms(flows: Floats) -> RecordedStorms:
    known = ~np.isnan(flows)
    filled = np.interp(np.arange(len(flows)), np.flatnonzero(known), flows[known])
    # The highest line under the hydrograph that has no peak narrower than the window.
    base = scipy.ndimage.maximum_filter1d(
        scipy.ndimage.minimum_filter1d(filled, _BASE_WINDOW_DAYS), _BASE_WINDOW_DAYS
    )
    quick = np.pad(filled - base, (RISE_DAYS, FALL_DAYS))
    is_peak = known & (filled == scipy.ndimage.maximum_filter1d(filled, 2 * RISE_DAYS + 1)) & (filled > base)
    peaks = np.flatnonzero(is_peak & (np.diff(filled, prepend=np.inf) > 0))
    wanted = round(STORMS_A_YEAR * known.sum() / DAYS_PER_YEAR)
    days = np.sort(peaks[np.argsort(-quick[peaks + RISE_DAYS], kind="stable")[:wanted]])
    hydrographs = np.empty((len(days), RISE_DAYS + 1 + FALL_DAYS))
    # The largest storm takes its share first, and no limb rises again: a second peak is another storm's.
    for storm in np.argsort(-quick[days + RISE_DAYS], kind="stable"):
        window = quick[days[storm] : days[storm] + hydrographs.shape[1]]
        hydrographs[storm, RISE_DAYS::-1] = np.minimum.accumulate(window[RISE_DAYS::-1])
        hydrographs[storm, RISE_DAYS:] = np.minimum.accumulate(window[RISE_DAYS:])
        window -= hydrographs[storm]
    background = np.where(known, base + quick[RISE_DAYS:-FALL_DAYS], np.nan)
    kept = hydrographs[:, RISE_DAYS] > 0
    return RecordedStorms(days[kept], hydrographs[kept], background)
