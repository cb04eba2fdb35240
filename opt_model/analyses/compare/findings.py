"""What a comparison found. The fields are the keys of `summary.json`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from opt_model.analyses.results import optional
from opt_model.analyses.risk.findings import Basis, DamFailure, Uncertainty
from opt_model.analyses.risk.intervals import Estimate

Verdict = Literal["removes_risk", "adds_risk", "undecided"]


@dataclass(frozen=True)
class LevelOutcome:
    annual_probability: Estimate
    full_uncertainty: Uncertainty


@dataclass(frozen=True)
class LevelChange(LevelOutcome):
    baseline_probability: Estimate
    risk_removed: Estimate
    share_removed: Estimate | None
    """None if either side saw no event."""
    expected_risk_removed: Estimate
    expected_share_removed: Estimate | None


@dataclass(frozen=True)
class Benefit:
    """Expected yearly values, over all the reservoirs."""

    failure_probability_removed: Estimate
    lives_saved_per_year: Estimate
    damage_avoided_per_year: Estimate


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """Of one scenario, with its gate failures."""

    revenue_per_year: Estimate
    limit_breaches: int
    levels: Mapping[str, LevelOutcome]
    dam_failure: Mapping[str, DamFailure] | None = optional()


@dataclass(frozen=True, kw_only=True)
class Change(Outcome):
    levels: Mapping[str, LevelChange]
    revenue_lost_per_year: Estimate
    benefit: Benefit | None = optional()


@dataclass(frozen=True, kw_only=True)
class RankedAlternative(Change):
    rank: int
    name: str
    description: str
    set: Mapping[str, Any]
    baseline: Mapping[str, Any]
    cost_per_year: float
    verdict: Verdict
    cost_per_risk_removed: float | None
    benefit_cost_ratio: float | None = optional()
    cost_per_life_saved: float | None = optional()


@dataclass(frozen=True, kw_only=True)
class SweepPoint(Change):
    value: Any


@dataclass(frozen=True)
class SweepFindings:
    key: str
    label: str
    points: list[SweepPoint]


@dataclass(frozen=True)
class CompareFindings(Basis):
    level: str
    elevation_m: float
    ranked_by: Literal["risk_removed", "benefit_against_cost"]
    baseline: Outcome
    alternatives: list[RankedAlternative]
    sweep: SweepFindings | None
    warnings: tuple[str, ...]
    provenance: Mapping[str, Any]
