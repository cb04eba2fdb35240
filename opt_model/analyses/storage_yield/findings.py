"""The answer of `opt-model yield`. The fields are the keys of its `summary.json`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from opt_model.analyses.results import optional


@dataclass(frozen=True)
class YearlyStatistics:
    mean: float
    sd: float
    distribution: str
    correlation: float
    persistence: str
    hurst: float | None


@dataclass(frozen=True)
class InflowBasis:
    """A record, yearly statistics, or statistics that were fitted to a record."""

    step: str
    file: str | None = optional()
    sha256: str | None = optional()
    read_as: str | None = optional()
    first_year: int | None = optional()
    last_year: int | None = optional()
    record_years: int | None = optional()
    year_starts: int | None = optional()
    yearly: YearlyStatistics | None = optional()


@dataclass(frozen=True)
class ReservoirSettings:
    timing: str
    monthly_inflow: Sequence[float] | None
    monthly_demand: Sequence[float] | None
    evaporation_mm: float | None
    area_km2: float | None
    leakage: float | None


@dataclass(frozen=True)
class SupplyFailures:
    annual_reliability: float | None
    time_reliability: float | None
    volume_reliability: float | None
    mean_duration_years: float | None
    mean_shortfall: float | None


@dataclass(frozen=True)
class YieldFindings:
    version: str
    storage: float
    demand: float
    reliability: float
    solved: Literal["storage", "demand", "reliability"]
    low: float | None
    high: float | None
    """The 95 % limits of what was solved for, from a simulation's noise."""
    units: Mapping[str, str] | None
    method: str
    mean_inflow: float
    inflows: InflowBasis
    settings: ReservoirSettings
    warnings: Sequence[str]
    failures: SupplyFailures | None = optional()
    simulated_years: int | None = optional()
    seed: int | None = optional()
    sequent_peak_storage: float | None = optional()
    """Infinite, or None once saved, where no storage is enough."""
    firm_yield: float | None = optional()
