"""What a risk estimate is of."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from opt_model.aliases import Floats
from opt_model.hydrology.floods.source import FloodSource
from opt_model.hydrology.source import InflowSource
from opt_model.physics.curves import VOLUME_HM3_PER_M3S_DAY
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import DAY

Steps = NDArray[np.intp]
Floods = Literal["stated", "record", "members", "storms", "frequency"]

TRIALS = 64
"""Of each member."""
_LEAST_MEMORY_DAYS, _MOST_MEMORY_DAYS = 15.0, 3650.0


def pick(shares: Floats, uniform: float) -> int:
    """The number of the share in which a uniform number falls."""
    return min(int(np.searchsorted(np.cumsum(shares), uniform, side="right")), len(shares) - 1)


def latin_hypercube(stream: np.random.Generator, sizes: Sequence[int], columns: int) -> Floats:
    """Uniform numbers that are stratified within each group of rows."""
    groups = [
        (stream.random((size, columns)).argsort(axis=0) + stream.random((size, columns))) / size
        for size in sizes
    ]
    return np.vstack(groups)


def memory_days(scenario: Scenario, inflows: Floats) -> float:
    """The longest time in which the mean inflow would fill a lake and those above it."""
    volumes = np.zeros(len(scenario.places))
    for number, lake in enumerate(scenario.reservoirs):
        top = max(lake.levels.values(), default=lake.storage_curve.x[-1])
        volumes[number] = lake.storage_curve(top) - lake.storage_curve.y[0]
    groups = [scenario.catchment(lake.name) for lake in scenario.reservoirs]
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
    """All that a member depends on, but for its number. A member is one realisation of the period."""

    scenario: Scenario
    seed: int
    source: InflowSource | None
    """None where every member has the scenario's own inflows."""
    flood_source: FloodSource | None
    """The frequency curve and shapes from which floods are drawn, if they are."""
    exact: bool
    memory_days: float
    """For how long the lakes feel an event. It guides the importance sampling, and so only affects precision."""
    curve_floods: int
    """How many floods a member draws from a frequency curve."""
    failed_checks: tuple[str, ...] = ()
    """Why the generator's floods cannot bear a headline."""

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        seed: int,
        source: InflowSource | None = None,
        flood_source: FloodSource | None = None,
        exact: bool = False,
    ) -> "RiskDesign":
        # Any member will do for the mean inflow. One of a generator's that is never run keeps the proposal apart.
        number = 1 if source and source.max_members else 10**9
        inflows = scenario.inflows_with(source.member(0, number)) if source else scenario.inflows
        # Without failures to sample, a flood costs little, and more of them sharpen the curve.
        floods = TRIALS if scenario.draws_failures else 2 * TRIALS
        return cls(scenario, seed, source, flood_source, exact, memory_days(scenario, inflows), floods)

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
        if self.flood_source:
            return "frequency"
        if self.source:
            return "storms" if self.source.has_storms else "members"
        return "record" if self.has_recorded_years else "stated"

    @cached_property
    def has_recorded_years(self) -> bool:
        """Whether the scenario's own inflows differ from year to year."""
        scenario = self.scenario
        for place, flows in zip(scenario.places, scenario.inflows, strict=True):
            if np.ptp(flows) == 0 or not len(self.years):
                continue
            peaks, means = np.array([(flows[a:b].max(), flows[a:b].mean()) for a, b in self.years]).T
            is_file = place in scenario.inflow_records
            # Leap days and steps that do not divide the year make a seasonal series differ a little.
            repeats = np.ptp(peaks) <= (1e-9 if is_file else 0.02) * np.ptp(flows)
            if not repeats or np.ptp(means) > 0.02 * np.ptp(flows) or (is_file and len(self.years) == 1):
                return True
        return False

    @cached_property
    def record_peaks(self) -> Floats:
        """By place: the record's largest mean flow over a step or a day, whichever is longer."""
        scenario, peaks = self.scenario, np.full(len(self.scenario.places), np.inf)
        for place, record in scenario.inflow_records.items() if self.source or self.flood_source else ():
            length = max(float(np.median(scenario.timeline.days)), 1.0) / np.median(
                np.diff(record.edges) / DAY
            )
            rows = min(max(round(length), 1), len(record.values))
            means = np.convolve(np.nan_to_num(record.values), np.ones(rows) / rows, mode="valid")
            peaks[scenario.places.index(place)] = means.max() * (1 + 1e-9)
        return peaks

    @cached_property
    def levels(self) -> list[tuple[int, float]]:
        """The reservoir's number and the elevation of each named level."""
        lakes = enumerate(self.scenario.reservoirs)
        return [(number, elevation) for number, lake in lakes for elevation in lake.levels.values()]

    @cached_property
    def step_days(self) -> float:
        return float(np.median(self.scenario.timeline.days))

    def step_holding(self, day: float) -> int:
        """The first step stands for days before the period."""
        return max(int(self.days.searchsorted(day, side="right")) - 1, 0)

    def lead_in(self, first: int) -> int:
        """The step from which what happens is still felt at the step `first`."""
        return self.step_holding(self.days[first] - self.memory_days)

    def seen_until(self, stop: int) -> int:
        """The step after the last that a run to `stop` looks ahead to."""
        return min(stop + self.scenario.horizon.look_ahead, len(self.scenario.timeline))
