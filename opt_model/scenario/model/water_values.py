"""The marginal value of a reservoir's water, or of what is left of a yearly licence, by date and volume."""

from dataclasses import dataclass

import numpy as np

from opt_model.aliases import Floats
from opt_model.scenario.model.timeline import SECOND, Timeline, Times, add_years

ANY_YEAR = 2001
"""The year of the dates of a table that repeats."""


@dataclass(frozen=True, eq=False)
class ValueTable:
    volumes_hm3: Floats
    """The edges of its bands. Water above them cannot be kept, and is worth nothing."""
    dates: Times
    values: Floats
    """By date and band, per hm3, in the units of the weighted objective. They never rise from band to band."""
    repeats: bool
    """Whether it holds for every year, or only for its own dates."""

    def by_step(self, timeline: Timeline, renewals: Times | None = None) -> Floats:
        """By band and step: the values at each step's end, straight between the dates.

        What is left of a licence is worth nothing just before each of its `renewals`.
        """
        dates, values = self.dates, self.values
        if self.repeats:
            years = range(int(timeline.years[0]) - 1, int(timeline.years[-1]) + 3)
            dates = np.concatenate([add_years(dates, year - ANY_YEAR) for year in years])
            values = np.tile(values, (len(years), 1))
        if renewals is not None:
            places = dates.searchsorted(renewals)
            dates, values = (
                np.insert(dates, places, renewals - SECOND),
                np.insert(values, places, 0.0, axis=0),
            )
        ends = timeline.edges[1:] - SECOND * (renewals is not None)
        return np.array([np.interp(ends.astype(float), dates.astype(float), band) for band in values.T])


def held_in_bands(edges_hm3: Floats, volume_hm3: float) -> Floats:
    """How a volume fills bands from the bottom."""
    return np.clip(volume_hm3 - edges_hm3[:-1], 0.0, np.diff(edges_hm3))
