"""What a study found. The fields are the keys of its `summary.json`, which docs/study.md explains."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from opt_model.analyses.results import optional
from opt_model.analyses.study.intervals import Interval
from opt_model.performance.indices import Indices


@dataclass(frozen=True)
class LevelExceedance:
    elevation_m: float
    annual_probability: Interval
    design_life_probability: Mapping[int, Interval]
    complete_years_above: int
    members_above: int
    share_of_steps: float
    only_with_failures: Interval | None = optional()
    years_only_with_failures: int | None = optional()

    @property
    def was_passed(self) -> bool:
        return bool(self.members_above or self.annual_probability.estimate)


@dataclass(frozen=True)
class ReservoirRange:
    max_elevation_m: float
    max_elevation_member: int
    max_elevation_time: np.datetime64
    min_elevation_m: float
    spill_hm3: float
    levels: Mapping[str, LevelExceedance]


@dataclass(frozen=True)
class BreachedLimit:
    key: str
    steps: int
    members: int
    largest: float
    largest_in_member: int
    unit: str


@dataclass(frozen=True)
class Case:
    """The totals are means over the members, for the whole period."""

    revenue: float
    energy_mwh: float
    elevation_penalty: float
    flow_penalty: float
    shortage_penalty: float
    start_cost: float
    reservoirs: Mapping[str, ReservoirRange]
    criteria: Mapping[str, Indices]
    limit_breaches: int
    breached_limits: Sequence[BreachedLimit]


@dataclass(frozen=True)
class FacilityOutages:
    count: int
    per_year: float
    share_common: float
    median_days: float
    mean_days: float
    longest_days: float
    share_between_steps: float
    share_of_steps: float


@dataclass(frozen=True)
class AllOut:
    facilities: Sequence[str]
    share_of_steps: float


@dataclass(frozen=True)
class OutageStatistics:
    facilities: Mapping[str, FacilityOutages]
    all_out_together: Sequence[AllOut]
    count_by_cause: Mapping[str, int]


@dataclass(frozen=True)
class WorstEvent:
    reservoir: str
    event: str
    member: int
    time: np.datetime64
    elevation_m: float
    normal_elevation_m: float


@dataclass(frozen=True)
class FailedMember:
    member: int
    error: str


@dataclass(frozen=True)
class StudyFindings:
    name: str
    from_: np.datetime64
    until: np.datetime64
    steps: int
    members: int
    seed: int
    inflows: str
    inflow_source: str | None
    exact: bool
    largest_gap: float
    levels_counted_by: str
    complete_years: int
    distinct_inflow_years: int
    failed_members: Sequence[FailedMember]
    limit_breaches: int
    cases: Mapping[str, Case]
    failure_effect: Mapping[str, Interval]
    outages: OutageStatistics
    events: Sequence[WorstEvent]
    warnings: Sequence[str]
    series: bool
    provenance: Mapping[str, Any]

    def reservoir(self, lake: str) -> tuple[ReservoirRange, ReservoirRange]:
        """Without gate failures, and with them."""
        return self.cases["normal"].reservoirs[lake], self.cases["failure"].reservoirs[lake]

    def levels(self, lake: str) -> dict[str, tuple[LevelExceedance, LevelExceedance]]:
        """Each named level without gate failures and with them, the highest first."""
        normal, failure = (own.levels for own in self.reservoir(lake))
        names = sorted(normal, key=lambda name: -normal[name].elevation_m)
        return {name: (normal[name], failure[name]) for name in names}
