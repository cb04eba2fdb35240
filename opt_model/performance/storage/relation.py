"""Any two of storage, demand and reliability give the third."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd
from scipy import optimize

from opt_model.errors import Fault, InputError
from opt_model.performance.checks import require, require_above_zero

Unknown = Literal["storage", "demand", "reliability"]
Timing = Literal["steady", "sudden"]
"""Whether a step's inflow comes evenly beside the demand, or all at once before it."""
Measure = Callable[[float, float], float]


@dataclass(frozen=True)
class Solution:
    storage: float
    demand: float
    """A volume a year, in the unit of the storage."""
    reliability: float
    """The share of years without a failure."""
    solved: Unknown
    low: float | None = None
    high: float | None = None
    """The 95 % limits of the solved value, where it comes from sampling."""
    warnings: tuple[str, ...] = ()


class OutOfReachError(InputError):
    """No storage, or no demand, gives the reliability that was asked for."""


def question_faults(storage: float | None, demand: float | None, reliability: float | None) -> list[Fault]:
    faults = []
    if [storage, demand, reliability].count(None) != 1:
        faults.append(
            Fault("Give exactly two of storage, demand and reliability.", "The third is the answer.")
        )
    if storage is not None and not 0 <= storage < math.inf:
        faults.append(Fault(f"{storage:g} is not a storage.", "Give 0 or more.", place="storage"))
    if demand is not None and not 0 < demand < math.inf:
        faults.append(Fault(f"{demand:g} is not a demand.", "Give a number above 0.", place="demand"))
    if reliability is not None and not 0 < reliability <= 1:
        remedy = "Give a share above 0 and at most 1, such as 0.95 for 95 %."
        faults.append(Fault(f"{reliability:g} is not a share of years.", remedy, place="reliability"))
    return faults


class Relation(ABC):
    """The storage-yield-reliability relation of one river, by one method. Demand is a volume a year."""

    mean_inflow: float
    _scale: float
    """A storage of the size that matters."""
    largest_storage: float
    _tolerance = 1e-10
    _allows_certainty = False
    _is_stepped = False

    @abstractmethod
    def _reliability(self, storage: float, demand: float) -> float: ...

    def reliability(self, storage: float, demand: float) -> float:
        """The share of years without a failure."""
        require(0 <= storage < math.inf, "storage", storage, "0 or more")
        require_above_zero(demand=demand)
        return self._reliability(float(storage), float(demand))

    def solve(
        self, *, storage: float | None = None, demand: float | None = None, reliability: float | None = None
    ) -> Solution:
        """The least storage, the greatest demand or the reliability, whichever is not given."""
        if faults := question_faults(storage, demand, reliability):
            raise InputError(faults)
        if reliability is not None:
            self._check_target(reliability)
        if storage is None:
            assert demand is not None
            assert reliability is not None
            found = self._least_storage(self._reliability, demand, reliability)
            solution = Solution(found, demand, reliability, "storage")
        elif demand is None:
            assert reliability is not None
            found = self._greatest_demand(self._reliability, storage, reliability)
            solution = Solution(storage, found, reliability, "demand")
        else:
            solution = Solution(storage, demand, self.reliability(storage, demand), "reliability")
        low, high = self._limits(solution)
        return replace(solution, low=low, high=high, warnings=tuple(self._cautions(solution)))

    def curves(self, storages: Iterable[float], reliabilities: Iterable[float]) -> pd.DataFrame:
        """The greatest demand for each storage and reliability. It is NaN where none can be met."""
        rows, storages = [], list(storages)
        for reliability in reliabilities:
            for storage in storages:
                if faults := question_faults(storage, None, reliability):
                    raise InputError(faults)
                self._check_target(reliability)
                try:
                    demand = self._greatest_demand(self._reliability, storage, reliability)
                except OutOfReachError:
                    demand = math.nan
                rows.append((reliability, storage, demand))
        return pd.DataFrame(rows, columns=["reliability", "storage", "demand"])

    def _check_target(self, reliability: float) -> None:
        if reliability > 1 - 1e-9 and not self._allows_certainty:
            cause = "Inflows that are described by statistics always leave some chance of failure."
            raise InputError(Fault(cause, "Give a share below 1, such as 0.99.", place="reliability"))

    def _limits(self, solution: Solution) -> tuple[float | None, float | None]:
        return None, None

    def _cautions(self, solution: Solution) -> Iterable[str]:
        if solution.demand >= self.mean_inflow:
            yield "The demand is not below the mean inflow, so no storage can prevent failures."

    def _least_storage(self, measure: Measure, demand: float, target: float) -> float:
        low, high = 0.0, min(self._scale, self.largest_storage)
        if measure(low, float(demand)) >= target:
            return low
        while (best := measure(high, float(demand))) < target:
            if high >= self.largest_storage:
                cause = (
                    f"No storage within reach gives this reliability: the largest tried gives {best:.4g}. "
                    f"The demand is {100 * demand / self.mean_inflow:.4g} % of the mean inflow."
                )
                raise OutOfReachError(Fault(cause, "Lower the demand or the reliability.", place="demand"))
            low, high = high, min(3 * high, self.largest_storage)
        return self._edge(lambda storage: measure(storage, float(demand)) - target, high, low)

    def _greatest_demand(self, measure: Measure, storage: float, target: float) -> float:
        low, high = 1e-9 * self.mean_inflow, self.mean_inflow
        if measure(float(storage), low) < target:
            cause = "With this storage, not even the smallest demand can be met so reliably."
            raise OutOfReachError(
                Fault(cause, "Raise the storage, or lower the reliability.", place="storage")
            )
        while measure(float(storage), high) >= target:
            low, high = high, 2 * high
        return self._edge(lambda demand: measure(float(storage), demand) - target, low, high)

    def _edge(self, excess: Callable[[float], float], met: float, missed: float) -> float:
        """The last value at which the target is met, on the way from `met` to `missed`."""
        floor = 1e-3 * self._tolerance * min(self._scale, self.mean_inflow)
        if not self._is_stepped:
            root = float(optimize.brentq(excess, met, missed, xtol=floor, rtol=self._tolerance, maxiter=500))
            # At a jump, as where a sudden inflow first finds room, the root may be on the wrong side.
            nudge = min(abs(met - root), 2 * (floor + self._tolerance * root))
            return root if excess(root) >= 0 else root + math.copysign(nudge, met - missed)
        while abs(met - missed) > floor + self._tolerance * met:
            middle = (met + missed) / 2
            met, missed = (middle, missed) if excess(middle) >= 0 else (met, middle)
        return met
