"""What a run found. The fields are the keys of its `summary.json`, which docs/results.md explains."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from opt_model.analyses.results import optional, unlisted
from opt_model.performance.goodness_of_fit import GoodnessOfFit
from opt_model.performance.indices import Indices


@dataclass(frozen=True)
class LevelCounts:
    elevation_m: float
    steps_above: int
    years_above: int


@dataclass(frozen=True)
class ReservoirRange:
    max_elevation_m: float
    max_elevation_time: np.datetime64
    min_elevation_m: float
    spill_hm3: float
    balance_error_hm3: float
    levels: Mapping[str, LevelCounts]


@dataclass(frozen=True)
class RunOutage:
    facility: str
    from_: np.datetime64
    until: np.datetime64
    mode: str
    planned: bool
    cause: str = unlisted()


@dataclass(frozen=True)
class LimitBreach:
    time: np.datetime64
    place: str
    key: str
    side: str
    limit: float
    shortfall: float
    unit: str
    file_unit: str
    conflicts: Sequence[str]


@dataclass(frozen=True)
class RunFindings:
    name: str
    from_: np.datetime64
    until: np.datetime64
    steps: int
    revenue: float
    energy_mwh: float
    elevation_penalty: float
    flow_penalty: float
    shortage_penalty: float
    start_cost: float
    reservoirs: Mapping[str, ReservoirRange]
    criteria: Mapping[str, Indices]
    observed: Mapping[str, GoodnessOfFit]
    outages: Sequence[RunOutage]
    routed_events: Sequence[Mapping[str, Any]]
    limit_breaches: Sequence[LimitBreach]
    warnings: Sequence[str]
    windows: Mapping[str, int]
    largest_gap: float
    seed: int
    state: Mapping[str, Any]
    provenance: Mapping[str, Any]
    random_outages_left_out: bool | None = optional()
