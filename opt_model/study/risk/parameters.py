"""How the estimate would change with other parameters that the records allow, by weighting its trials again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from opt_model.physics.curves import Floats
from opt_model.reliability import OutageModel
from opt_model.reliability.lifetimes import DAYS_PER_YEAR
from opt_model.study.risk.design import STORM_EDGES, RiskDesign
from opt_model.study.risk.histories import COMMON, History
from opt_model.study.risk.storms import sizes_in_a_year

DRAWS = 100
_LONG_DAYS = np.geomspace(1e-4, 1e7, 221)


@dataclass(frozen=True, eq=False)
class _Laws:
    """By draw: what the likelihood of an entry's outages needs."""

    own_rate: Floats
    common_rate: Floats
    """Both for each day."""
    mean_days: Floats
    log_survival: Floats
    """At `_LONG_DAYS`."""
    log_density: Floats

    @classmethod
    def of(cls, models: Sequence[OutageModel], period_days: float) -> "_Laws":
        survival = np.array([model.repair.survival(_LONG_DAYS) for model in models])
        return cls(
            np.array([model.own_rate_per_year for model in models]) / DAYS_PER_YEAR,
            np.array([model.common_rate_per_year for model in models]) / DAYS_PER_YEAR,
            np.array([float(model.repair.limited_mean(period_days / 2)) for model in models]),
            np.log(np.maximum(survival, 1e-300)),
            np.log(np.maximum(-np.gradient(survival, axis=1), 1e-300)),
        )

    def log_likelihood(self, history: History, first: float, last: float) -> Floats:
        """Of the failures that overlap those days, with each source taken as a Poisson process."""
        total = np.zeros(len(self.own_rate))
        for source, failures in history.failures.items():
            rate = self.common_rate if source == COMMON else self.own_rate
            total -= rate * (last - first + self.mean_days)
            for failure in failures:
                if failure.start < last and failure.end > first:
                    # Of a repair that is still under way, only what has passed matters.
                    days = min(failure.repair_days, last - failure.repair_start)
                    table = self.log_density if failure.end <= last else self.log_survival
                    at = np.interp(np.log(max(days, 1e-4)), np.log(_LONG_DAYS), np.arange(len(_LONG_DAYS)))
                    column = min(int(at), len(_LONG_DAYS) - 2)
                    weights = np.array([column + 1 - at, at - column])
                    total += np.log(np.maximum(rate, 1e-300)) + table[:, column : column + 2] @ weights
        return total


def uncertain_entries(design: RiskDesign) -> list[int]:
    """The fitted entries whose parameters the members take as known."""
    scenario = design.scenario
    return [
        n
        for n, known in scenario.fit_uncertainty.items()
        if known and not scenario.random_outages[n].uncertainty
    ]


class OutageRedraws:
    def __init__(self, design: RiskDesign) -> None:
        self.laws = {}
        for entry in uncertain_entries(design):
            model = design.scenario.random_outages[entry]
            uncertain = replace(model, uncertainty=design.scenario.fit_uncertainty[entry])
            draws = [uncertain.for_member(seed=design.seed, member=-n) for n in range(1, DRAWS + 1)]
            self.laws[entry] = _Laws.of([model, *draws], design.days[-1])

    def factors(self, histories: Sequence[History], first: float, last: float) -> Floats:
        """By draw: the factor on the weight of a trial whose peak the outages of those days caused."""
        total = np.zeros(DRAWS + 1)
        for entry, laws in self.laws.items():
            total += laws.log_likelihood(histories[entry], first, last)
        return np.exp(np.minimum(total[1:] - total[0], 60.0))


def storm_factors(design: RiskDesign) -> Floats | None:
    """By stratum and draw: the factor on the chance of storms of that size, with the storms' fit redrawn."""
    generator = design.source.generator if design.source else None
    if not (generator and generator.storms):
        return None
    sizes, chances = sizes_in_a_year(generator.storms)
    bounds = np.interp(STORM_EDGES[1:-1], chances, sizes)
    factors = []
    for draw in range(1, DRAWS + 1):
        sizes, chances = sizes_in_a_year(
            generator.redrawn(seed=design.seed, number=draw).storms or generator.storms
        )
        factors.append(np.diff([1.0, *np.interp(-bounds, -sizes, chances), 0.0]) / np.diff(STORM_EDGES))
    return np.array(factors).T
