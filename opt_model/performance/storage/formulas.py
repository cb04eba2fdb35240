"""Quick formulas from Koutsoyiannis, *Reliability concepts in reservoir design*."""

import math
from collections.abc import Iterable

from scipy import special

from opt_model.performance.checks import require, require_above_zero, require_count, require_share
from opt_model.performance.storage.relation import Relation, Solution


class _Formula(Relation):
    def __init__(self, mean: float, sd: float) -> None:
        require_above_zero(mean=mean, sd=sd)
        self.mean_inflow, self._scale, self.largest_storage = mean, sd, 1e6 * sd

    def _drift(self, demand: float) -> float:
        return (self.mean_inflow - demand) / self._scale


class QuickFormula(_Formula):
    """Equations 20 and 21, for independent normal inflows: ln(T - 1) = 2 (drift + 0.25) (storage/sd + 0.5)^0.8."""

    def _reliability(self, storage: float, demand: float) -> float:
        return float(special.expit(2 * (self._drift(demand) + 0.25) * (storage / self._scale + 0.5) ** 0.8))

    def _cautions(self, solution: Solution) -> Iterable[str]:
        drift = round(self._drift(solution.demand), 6)
        if not (0.2 <= drift <= 1 and 0.9 <= round(solution.reliability, 8) <= 0.99):
            yield (
                "The quick formula holds for a drift of 0.2 to 1 and a reliability of 0.9 to 0.99. "
                f"Here they are {drift:.3g} and {solution.reliability:.4g}."
            )


class GouldFormula(_Formula):
    """Equation 19, for independent gamma inflows: z = 2 sqrt(drift (storage/sd + d sd/mean)).

    The `coefficient` d depends on the reliability, and comes from the table of McMahon and Mein, which the
    paper does not print. With 0 the formula is that for normal inflows.
    """

    def __init__(self, mean: float, sd: float, *, coefficient: float) -> None:
        super().__init__(mean, sd)
        require(0 <= coefficient < math.inf, "coefficient", coefficient, "a number of 0 or more")
        self.coefficient = coefficient

    def _reliability(self, storage: float, demand: float) -> float:
        wanted = "a demand below the mean inflow, which this formula needs"
        require(demand <= self.mean_inflow, "demand", demand, wanted)
        size = storage / self._scale + self.coefficient * self._scale / self.mean_inflow
        return float(special.ndtr(2 * math.sqrt(self._drift(demand) * size)))

    def _check_target(self, reliability: float) -> None:
        super()._check_target(reliability)
        require(reliability > 0.5, "reliability", reliability, "a share above 0.5, which this formula needs")

    def _cautions(self, solution: Solution) -> Iterable[str]:
        yield "Gould's formula is a first guess, which can understate the storage. Check it by a StorageChain."
        if self._drift(solution.demand) > 1:
            yield "It is meant for droughts that span years, and so for a drift below 1."


def simulation_length(
    failure_probability: float, *, error: float = 0.1, confidence: float = 0.95, steps_per_year: int = 1
) -> int:
    """Equation 22: the steps that estimate a yearly chance of failure to within the share `error` of itself.

    This is a floor. It takes failures as independent, and they come in runs.
    """
    require_share(failure_probability=failure_probability, error=error, confidence=confidence)
    require_count(steps_per_year=steps_per_year)
    score = special.ndtri((1 + confidence) / 2)
    return math.ceil(steps_per_year * (score / error) ** 2 * (1 / failure_probability - 1))
