"""The stages of the dynamic program, and a scenario's series as each stage sees them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from opt_model.aliases import Floats
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import DAY, Steps, Timeline, Times, add_years
from opt_model.scenario.model.water_values import ANY_YEAR

MOST_STAGES = 36
_MOST_RESERVOIRS_BY_TEN_DAYS = 4
_PRICE_BLOCKS = 8


@dataclass(frozen=True, eq=False)
class Stages(Steps):
    timeline: Timeline
    """The scenario's own steps."""
    repeats: bool
    """Whether the stages are those of every year, or those of the period alone."""

    def edges_in(self, first: np.datetime64, last: np.datetime64) -> Times:
        """By year and edge: the stages, moved to every year that could touch the time from `first` to `last`."""
        own, earliest, latest = np.array([self.edges[0], first, last]).astype("datetime64[Y]").astype(int)
        return np.array(
            [add_years(self.edges, years) for years in range(earliest - own - 1, latest - own + 1)]
        )

    @cached_property
    def _overlaps(self) -> list[tuple[NDArray[np.intp], Floats, NDArray[np.bool_]]]:
        """By stage: the steps that it overlaps in any year, for how many days, and whether it ends in them."""
        own = self.timeline.edges
        edges = self.edges
        if self.repeats:
            by_year = self.edges_in(own[0], own[-1])
            edges = np.append(by_year[:, :-1], by_year[-1, -1])
        cuts = np.union1d(own, edges[(edges > own[0]) & (edges < own[-1])])
        steps = own.searchsorted(cuts[:-1], side="right") - 1
        stages = (edges.searchsorted(cuts[:-1], side="right") - 1) % len(self)
        days, ends = np.diff(cuts) / DAY, np.diff(stages, append=-1) != 0
        return [(steps[mine], days[mine], ends[mine]) for mine in (stages == s for s in range(len(self)))]

    def mean(self, series: Floats | None, stage: int) -> float:
        steps, days, _ = self._overlaps[stage]
        return 0.0 if series is None else float(np.average(series[steps], weights=days))

    def at_end(self, series: Floats, stage: int) -> float:
        steps, _, ends = self._overlaps[stage]
        return float(series[steps[ends]].mean())

    def price_blocks(self, price: Floats, zone_shares: Floats, stage: int) -> tuple[Floats, Floats]:
        """The stage's price-duration curve over all years and zones: its prices, and their shares of the time."""
        steps, days, _ = self._overlaps[stage]
        prices, which = np.unique(price[:, steps].ravel(), return_inverse=True)
        shares = np.bincount(which, (zone_shares[:, steps] * days).ravel()) / days.sum()
        prices, shares = prices[shares > 0], shares[shares > 0]
        if len(prices) <= _PRICE_BLOCKS:
            return prices, shares
        time, worth = (np.append(0.0, np.cumsum(part)) for part in (shares, shares * prices))
        blocks = np.diff(np.interp(np.linspace(0, 1, _PRICE_BLOCKS + 1), time, worth)) * _PRICE_BLOCKS
        return blocks, np.full(_PRICE_BLOCKS, 1 / _PRICE_BLOCKS)


def _renewals(scenario: Scenario) -> list[np.datetime64]:
    return [
        day for limit in scenario.licences.values() if limit.renewals is not None for day in limit.renewals
    ]


def yearly_stages(scenario: Scenario) -> Stages:
    """Thirds of months; or months, for long steps or many reservoirs. A licence year also starts a stage."""
    months = (np.datetime64(f"{ANY_YEAR}-01") + np.arange(13)).astype("datetime64[s]")
    edges = [*months]
    if scenario.timeline.days.max() <= 10 and len(scenario.reservoirs) <= _MOST_RESERVOIRS_BY_TEN_DAYS:
        edges += [*(months[:-1] + 10 * DAY), *(months[:-1] + 20 * DAY)]
    edges += [add_years(day, ANY_YEAR - int(str(day)[:4])) for day in _renewals(scenario)]
    return Stages(np.unique(edges), scenario.timeline, repeats=True)


def period_stages(scenario: Scenario) -> Stages:
    own = scenario.timeline.edges
    edges = own[np.linspace(0, len(own) - 1, MOST_STAGES + 1).round().astype(int)]
    renewals = [day for day in _renewals(scenario) if own[0] < day < own[-1]]
    return Stages(np.unique([*edges, *renewals]), scenario.timeline, repeats=False)
