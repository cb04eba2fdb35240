"""What a risk estimate is of, and how its trials are spread over years and floods."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from opt_model.hydrology.source import InflowSource
from opt_model.physics.curves import VOLUME_HM3_PER_M3S_DAY, Floats
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import DAY

Steps = NDArray[np.intp]
Floods = Literal["stated", "record", "members", "storms"]

STORM_EDGES = np.append(10.0 ** -np.arange(0, 8.5, 0.5), 0.0)
"""Strata of the chance that a span's rarest storm is larger than the trial's."""
STORM_TRIALS = np.array([10, 5, 4, 4, 4, 4, 5, 5, 5, 4, 4, 3, 2, 2, 1, 1, 1])
"""Each member's trials in each stratum."""
SHARES_RUN = np.repeat([0.8, 0.5, 0.25], [4, 9, 4])
"""Of each stratum's trials with planted outages, which cost several times as much as the storm alone."""
TRIALS = int(STORM_TRIALS.sum())
ORDINARY_STRATA = 2
_LEAST_MEMORY_DAYS, _MOST_MEMORY_DAYS = 15.0, 3650.0


def feeders(scenario: Scenario, lake: str) -> list[int]:
    """The numbers of the lake and of every place upstream of it."""
    found = {lake}
    for number in reversed(scenario.upstream_first):
        if found & set(scenario.links[scenario.places[number]]):
            found.add(scenario.places[number])
    return [number for number, place in enumerate(scenario.places) if place in found]


def memory_days(scenario: Scenario, inflows: Floats) -> float:
    """The longest time in which the mean inflow would fill a lake and those above it. It only aims trials."""
    volumes = np.zeros(len(scenario.places))
    for number, lake in enumerate(scenario.reservoirs):
        top = max(lake.levels.values(), default=lake.storage_curve.x[-1])
        volumes[number] = lake.storage_curve(top) - lake.storage_curve.y[0]
    groups = [feeders(scenario, lake.name) for lake in scenario.reservoirs]
    daily = np.maximum(inflows.mean(axis=1), 0.0) * VOLUME_HM3_PER_M3S_DAY
    days = [volumes[group].sum() / daily[group].sum() for group in groups if daily[group].sum() > 0]
    return float(np.clip(max(days, default=0.0), _LEAST_MEMORY_DAYS, _MOST_MEMORY_DAYS))


def flood_index(inflows: Floats) -> Floats:
    """By step, from 0 to 1: how near the inflows are to their peaks. All 1 if none of them varies."""
    varying = inflows[np.ptp(inflows, axis=1) > 0]
    if not len(varying):
        return np.ones(inflows.shape[1])
    above_least = varying - varying.min(axis=1, keepdims=True)
    total = above_least.sum(axis=0)
    return np.asarray(
        np.maximum(total / total.max(), 0.8 * (above_least / above_least.max(axis=1)[:, None]).mean(axis=0))
    )


@dataclass(frozen=True, eq=False)
class RiskDesign:
    """All that a member depends on, but for its number."""

    scenario: Scenario
    seed: int
    source: InflowSource | None
    """None where every member has the scenario's own inflows."""
    memory_days: float
    exact: bool = False

    @classmethod
    def of(cls, scenario: Scenario, seed: int, source: InflowSource | None, exact: bool) -> "RiskDesign":
        # Any member will do for the mean inflow. One of a generator's that is never run keeps the aim apart.
        number = 1 if source and source.max_members else 10**9
        inflows = scenario.inflows_with(source.member(0, number)) if source else scenario.inflows
        return cls(scenario, seed, source, memory_days(scenario, inflows), exact)

    @cached_property
    def days(self) -> Floats:
        """The steps' edges, in days from the period's start."""
        edges = self.scenario.timeline.edges
        return np.asarray((edges - edges[0]) / DAY)

    @cached_property
    def years(self) -> Steps:
        """The first and the after-last step of each complete calendar year."""
        timeline = self.scenario.timeline
        complete = timeline.complete_years
        spans = np.column_stack(
            [timeline.years.searchsorted(complete), timeline.years.searchsorted(complete + 1)]
        )
        return np.asarray(spans[spans[:, 1] > spans[:, 0]])

    @cached_property
    def months(self) -> NDArray[np.int8]:
        """Of each step's start, from 0."""
        return (self.scenario.timeline.edges[:-1].astype("datetime64[M]").astype(np.int64) % 12).astype(
            np.int8
        )

    @cached_property
    def floods(self) -> Floods:
        """Where the floods come from. `stated` inflows are the same every year, and so no sample of floods."""
        if self.source:
            return "storms" if self.source.has_storms else "members"
        scenario = self.scenario
        for place, flows in zip(scenario.places, scenario.inflows, strict=True):
            if np.ptp(flows) == 0 or not len(self.years):
                continue
            peaks, means = np.array([(flows[a:b].max(), flows[a:b].mean()) for a, b in self.years]).T
            is_file = place in scenario.inflow_records
            # Leap days and steps that do not divide the year make a seasonal series differ a little.
            repeats = np.ptp(peaks) <= (1e-9 if is_file else 0.02) * np.ptp(flows)
            if not repeats or np.ptp(means) > 0.02 * np.ptp(flows) or (is_file and len(self.years) == 1):
                return "record"
        return "stated"

    @cached_property
    def record_peaks(self) -> Floats:
        """By place: the record's largest mean flow over a step or a day, whichever is longer."""
        scenario, peaks = self.scenario, np.full(len(self.scenario.places), np.inf)
        for place, record in scenario.inflow_records.items() if self.source else ():
            length = max(float(np.median(scenario.timeline.days)), 1.0) / np.median(
                np.diff(record.edges) / DAY
            )
            rows = min(max(round(length), 1), len(record.values))
            means = np.convolve(np.nan_to_num(record.values), np.ones(rows) / rows, mode="valid")
            peaks[scenario.places.index(place)] = means.max() * (1 + 1e-9)
        return peaks

    def year_shares(self, inflows: Floats) -> Floats:
        """How often each year is tried where storms cannot be planted: most often those of the largest floods."""
        index = flood_index(inflows)
        peaks = np.array([index[first:stop].max() for first, stop in self.years])
        by_rank = 1 / (len(peaks) - np.sort(peaks).searchsorted(peaks))
        return np.asarray(0.4 / len(peaks) + 0.6 * by_rank / by_rank.sum())
