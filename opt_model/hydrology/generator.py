"""The fitted generator of daily inflows."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, Self

import numpy as np
import pandas as pd

from opt_model.aliases import Floats
from opt_model.errors import Fault, InputError
from opt_model.hydrology.parma import Parma
from opt_model.hydrology.quantiles import SeasonalQuantiles
from opt_model.hydrology.seasons import days_of_year
from opt_model.hydrology.separation import FALL_DAYS, RISE_DAYS
from opt_model.hydrology.storms import Condition, Storms
from opt_model.streams import random_stream

Method = Literal["storms", "parma"]


@dataclass(frozen=True)
class LargestStorm:
    """Fixes how rare the rarest storm is that peaks from the day `start` to the day before `end`.

    Left to chance, `probability` is uniform between 0 and 1. So draws made with probabilities spread evenly
    between a and b stand for exactly b - a of all draws.
    """

    start: np.datetime64
    end: np.datetime64
    probability: float
    """That such a span holds a rarer storm."""


@dataclass(frozen=True)
class Site:
    name: str
    quantiles: SeasonalQuantiles
    record_years: float
    median_annual_flood: float
    """Of the record's daily flows, in m3/s."""


@dataclass(frozen=True, eq=False, repr=False)
class InflowGenerator:
    """Draws daily mean flows at one or more sites. Make one with `fit_generator` or `load_generator`."""

    sites: tuple[Site, ...]
    parma: Parma
    storms: Storms | None
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<InflowGenerator {self.method!r} for {', '.join(self.names)}>"

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(site.name for site in self.sites)

    @property
    def method(self) -> Method:
        return "storms" if self.storms else "parma"

    def daily_flows(
        self,
        first_day: np.datetime64,
        days: int,
        *,
        seed: int = 0,
        member: int = 1,
        largest_storm: LargestStorm | None = None,
    ) -> Floats:
        """Site by day, in m3/s. More days only add to the end."""
        # Storms that peak just outside the span reach into it.
        start = first_day.astype("datetime64[D]") - np.timedelta64(FALL_DAYS, "D")
        season = days_of_year(start, FALL_DAYS + days + RISE_DAYS)
        condition = self._condition(largest_storm, start, days) if largest_storm else None
        scores = self.parma.scores(
            season, [random_stream(seed, member, "inflow", name) for name in self.names]
        )
        flows = np.array(
            [site.quantiles.flows_at(row, season) for site, row in zip(self.sites, scores, strict=True)]
        )
        if self.storms:
            storms = self.storms.draw(scores, season, partial(random_stream, seed, member), condition)
            flows += [site.combined(len(season)) for site in storms]
        return flows[:, FALL_DAYS:-RISE_DAYS]

    def generate(
        self, start: str | np.datetime64, years: int, *, seed: int = 0, member: int = 1
    ) -> pd.DataFrame:
        """One member: a row for each day of `years` years from `start`, and a column for each site."""
        if years < 1:
            raise InputError(Fault(f"{years} years cannot be drawn.", "Ask for 1 or more.", place="years"))
        first_day = np.datetime64(start).astype("datetime64[D]")
        month = first_day.astype("datetime64[M]")
        days = np.arange(
            first_day, (month + np.timedelta64(12 * years, "M")).astype("datetime64[D]") + (first_day - month)
        )
        flows = self.daily_flows(first_day, len(days), seed=seed, member=member)
        return pd.DataFrame(
            flows.T, pd.DatetimeIndex(days.astype("datetime64[s]"), name="time"), list(self.names)
        )

    def redrawn(self, *, seed: int, number: int) -> Self:
        """With storm rates and sizes drawn from those that the record allows (their posterior).

        The spread over `number` shows their sampling error. The tail's shape is redrawn about the assumed one.
        """
        if not self.storms:
            raise ValueError("The parma generator has no storms to redraw.")
        sites = (site.redrawn(random_stream(seed, number, "storm fit")) for site in self.storms.sites)
        return replace(self, storms=replace(self.storms, sites=tuple(sites)))

    def _condition(self, storm: LargestStorm, start: np.datetime64, days: int) -> Condition:
        first, last = (
            int((day.astype("datetime64[D]") - start).astype(int)) for day in (storm.start, storm.end)
        )
        if not self.storms:
            raise ValueError("The parma generator has no storms to fix.")
        if not (FALL_DAYS <= first < last <= FALL_DAYS + days and 0 < storm.probability <= 1):
            raise ValueError(
                "The largest storm needs a span within the days drawn, and a probability in (0, 1]."
            )
        return Condition(first, last, storm.probability)
