"""Storage and yield by simulating the reservoir on synthetic inflows."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from opt_model.aliases import Floats
from opt_model.errors import Fault, InputError
from opt_model.performance.checks import require, require_count
from opt_model.performance.indices import Indices, Tally, tally_performance
from opt_model.performance.storage.balance import Losses, behaviour, count_failed_years, make_rules
from opt_model.performance.storage.chain import negative_inflow_caution
from opt_model.performance.storage.formulas import simulation_length
from opt_model.performance.storage.inflows import YearlyInflows
from opt_model.performance.storage.relation import OutOfReachError, Relation, Solution, Timing

_FEWEST_FAILURES = 100
_MOST_STEPS = 200_000_000


class Simulation(Relation):
    """The relation on `years` synthetic years in all, split into independent replicates.

    Each replicate starts full, and runs a tenth longer so that its first years need not count. The scatter
    between replicates gives the limits, which cover sampling only and take the inflows' statistics as true.
    `demand_pattern` is the relative rate of demand in each step of the year.
    """

    _tolerance = 1e-5

    def __init__(
        self,
        inflows: YearlyInflows,
        *,
        years: int = 1_000_000,
        replicates: int = 100,
        seed: int = 0,
        timing: Timing = "steady",
        losses: Losses | None = None,
        demand_pattern: ArrayLike = 1.0,
    ) -> None:
        require_count(10, replicates=replicates)
        require_count(100 * replicates, years=years)
        steps = inflows.steps_per_year
        require(years * steps <= _MOST_STEPS, "years", years, f"at most {_MOST_STEPS // steps:,}")
        ends_year = np.arange(steps) == steps - 1
        self._rules = make_rules(np.full(steps, 1 / steps), ends_year, timing, losses, demand_pattern)
        self._length = int(years // replicates)
        self._warm_up = self._length // 10 * steps
        self._traces = inflows.generate(self._length + self._length // 10, replicates=replicates, seed=seed)
        self.inflows, self.years = inflows, self._length * int(replicates)
        self.mean_inflow, self._scale = inflows.mean, inflows.sd
        self.largest_storage = inflows.mean + 1000 * inflows.sd
        self._shares = lru_cache(maxsize=64)(self._replicate_reliabilities)

    def indices(self, storage: float, demand: float) -> Indices:
        """Of the release against the demand, as rates. Durations are in years, cumulative deficits volumes."""
        self.reliability(storage, demand)
        steps, pooled = self.inflows.steps_per_year, Tally()
        asked = np.tile(demand * self._rules.demand_shares, self._length) * steps
        years = np.repeat(np.arange(self._length), steps)
        for trace in self._traces:
            release = behaviour(trace, self._rules, storage, demand, storage)[self._warm_up :, 1] * steps
            pooled += tally_performance(release, asked, step_lengths=1 / steps, years=years)
        return pooled.indices()

    def _replicate_reliabilities(self, storage: float, demand: float, filled: float = 1.0) -> Floats:
        failed = [
            count_failed_years(trace, self._rules, storage, demand, filled * storage, self._warm_up)[1]
            for trace in self._traces
        ]
        return np.asarray(1 - np.array(failed) / self._length)

    def _reliability(self, storage: float, demand: float) -> float:
        return float(self._shares(storage, demand).mean())

    def _margin(self, storage: float, demand: float) -> float:
        shares = self._shares(storage, demand)
        return float(stats.t.ppf(0.975, len(shares) - 1) * shares.std(ddof=1) / math.sqrt(len(shares)))

    def _check_target(self, reliability: float) -> None:
        super()._check_target(reliability)
        if (1 - reliability) * self.years < _FEWEST_FAILURES - 1e-6:
            cause = f"{self.years:,} years hold too few failures to show a reliability of {reliability:.10g}."
            remedy = f"Simulate at least {simulation_length(1 - reliability):,} years."
            raise InputError(Fault(cause, remedy, place="years"))

    def solve(
        self, *, storage: float | None = None, demand: float | None = None, reliability: float | None = None
    ) -> Solution:
        solution = super().solve(storage=storage, demand=demand, reliability=reliability)
        point = solution.storage, solution.demand
        gap = self._reliability(*point) - self._replicate_reliabilities(*point, filled=0).mean()
        if gap <= self._margin(*point) / 2:
            return solution
        cause = (
            f"The storage is slow to settle: starting empty and not full lowers the reliability by {gap:.2g}."
        )
        if gap > (1 - solution.reliability) / 4 and (solution.solved != "reliability" or gap > 0.01):
            remedy = (
                "Lower the demand, if it is near the mean inflow or above it. Otherwise simulate more years."
            )
            raise InputError(Fault(cause, remedy))
        caution = f"{cause} The answer is somewhat too hopeful, and has no limits. Simulate more years."
        return replace(solution, low=None, high=None, warnings=(*solution.warnings, caution))

    def _limits(self, solution: Solution) -> tuple[float | None, float | None]:
        """The values at which the reliability's own limits meet the target."""
        if solution.solved == "reliability":
            margin = self._margin(solution.storage, solution.demand)
            limits = max(0.0, solution.reliability - margin), min(1.0, solution.reliability + margin)
            return limits if margin else (None, None)

        def limit(sign: int) -> float | None:
            def measure(storage: float, demand: float) -> float:
                return self._reliability(storage, demand) + sign * self._margin(storage, demand)

            try:
                if solution.solved == "storage":
                    return self._least_storage(measure, solution.demand, solution.reliability)
                return self._greatest_demand(measure, solution.storage, solution.reliability)
            except OutOfReachError:
                return None

        return (limit(1), limit(-1)) if solution.solved == "storage" else (limit(-1), limit(1))

    def _cautions(self, solution: Solution) -> Iterable[str]:
        yield from super()._cautions(solution)
        yield from negative_inflow_caution(self.inflows)
        failing = np.count_nonzero(self._shares(solution.storage, solution.demand) < 1)
        if failing < min(30, len(self._traces)):
            yield (
                f"Only {failing} of the {len(self._traces)} replicates, of {self.years:,} years in all, have a "
                "failure. That is too few to measure its chance well. Simulate more years."
            )
