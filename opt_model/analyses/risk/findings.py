"""What a risk estimate found. The fields are the keys of `summary.json`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from opt_model.aliases import Floats
from opt_model.analyses.results import optional, unlisted
from opt_model.analyses.risk.design import Floods
from opt_model.analyses.risk.intervals import Estimate
from opt_model.analyses.risk.passable import PassableFloods

Larger = Literal["outages", "flood_alone", "held_back", "undecided"]
Reason = Literal["members", "precision", "time_limit"]


@dataclass(frozen=True)
class Uncertainty:
    """The mean and quantiles of a result over the parameters that the records allow."""

    expected: float
    median: float
    p05: float
    p95: float

    @classmethod
    def of(cls, draws: Floats) -> Self:
        return cls(float(draws.mean()), *np.quantile(draws, [0.5, 0.05, 0.95]).tolist())


@dataclass(frozen=True)
class ParameterRange:
    low: float
    median: float
    high: float


@dataclass(frozen=True)
class Unknown:
    """In place of an estimate, where the period holds no complete year."""

    estimate: None = None
    low: None = None
    high: None = None


@dataclass(frozen=True)
class PlainCount(Estimate):
    years_above: int


@dataclass(frozen=True)
class OutagesAgainstFloods:
    margin: Estimate
    """What outages add to the probability, less what the floods give without them."""
    larger: Larger
    share_of_redraws_with_outages_larger: float | None


@dataclass(frozen=True)
class Level:
    """The yearly probability of passing a named level, in one case."""

    elevation_m: float
    annual_probability: Estimate
    """Under the best-fitting parameters."""
    full_uncertainty: Uncertainty
    plain_count: PlainCount
    high_from_curve: float | None
    relative_error: float | None
    share_beyond_record: float | None
    expected_interval: Estimate | None = optional()
    """The sampling interval of the expected probability."""
    given_the_record: Estimate | None = optional()
    parameter_range: Mapping[str, ParameterRange] | None = optional()
    by_month: list[float] | None = optional()
    by_cause: Mapping[str, Estimate] | None = optional()
    expected_by_cause: Mapping[str, float] | None = optional()
    held_back_by: Mapping[str, float] | None = optional()
    """By scenario key: its part of the expected probability."""
    outages_against_floods: OutagesAgainstFloods | None = optional()


@dataclass(frozen=True)
class LevelWithoutYears:
    elevation_m: float
    annual_probability: Unknown = Unknown()
    full_uncertainty: None = None


@dataclass(frozen=True)
class YearlyMean(Estimate):
    full_uncertainty: Uncertainty


@dataclass(frozen=True)
class DamFailure:
    annual_probability: YearlyMean
    lives_per_year: YearlyMean
    damage_per_year: YearlyMean
    """Beyond what the same floods do with no failure."""
    full_uncertainty: Uncertainty
    """Of the annual probability, where a level has it too."""


@dataclass(frozen=True)
class ReservoirRisk:
    levels: Mapping[str, Level | LevelWithoutYears]
    dam_failure: DamFailure | None = optional()
    flood_damage_per_year: YearlyMean | None = optional()


@dataclass(frozen=True)
class CaseRisk:
    reservoirs: Mapping[str, ReservoirRisk]
    limit_breaches: int
    members_with_breaches: int


@dataclass(frozen=True)
class Basis:
    """What the members were. `risk` and `compare` both report it."""

    name: str
    seed: int
    exact: bool
    members: int
    complete_years: int
    distinct_inflow_years: int
    inflows: str
    inflow_source: str | None
    floods: Floods
    flood_frequency: Mapping[str, Any] | None
    levels_counted_by: Literal["routed_peak", "step_end"]
    tail_shape: float | None
    largest_recorded_inflow_m3s: Mapping[str, float]
    has_parameter_uncertainty: bool
    headline_withheld: tuple[str, ...]
    """The checks that the synthetic floods fail."""
    assumptions: tuple[str, ...]
    stopped_by: Reason


@dataclass(frozen=True)
class NamedLevel:
    lake: str
    name: str
    normal: Level
    failure: Level


@dataclass(frozen=True)
class RiskFindings(Basis):
    trials: int
    limit_breaches: int
    trials_with_breaches: int
    cases: Mapping[str, CaseRisk]
    passable_floods: Mapping[str, PassableFloods]
    warnings: tuple[str, ...]
    provenance: Mapping[str, Any]
    yearly_peaks: Mapping[str, Mapping[str, Floats]] = unlisted()
    """By reservoir and origin, to plot beside the curve."""

    def named_levels(self) -> Iterator[NamedLevel]:
        for lake, reservoir in self.cases["failure"].reservoirs.items():
            for name, failure in reservoir.levels.items():
                normal = self.cases["normal"].reservoirs[lake].levels[name]
                if isinstance(normal, Level) and isinstance(failure, Level):
                    yield NamedLevel(lake, name, normal, failure)
