"""Storage and yield on a record: the sequent peak, and the reservoir's behaviour."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize

from opt_model.performance.checks import finite_series, require
from opt_model.performance.indices import Indices, tally_performance
from opt_model.performance.storage.balance import Losses, behaviour, count_failed_years, make_rules
from opt_model.performance.storage.relation import Relation, Solution, Timing


def sequent_peak(inflows: ArrayLike, demand: ArrayLike, *, double_cycle: bool = True) -> float:
    """The least storage that meets the demand throughout. Both are volumes a step.

    Double cycling runs the record twice, to count a drought that spans its end and its start. The storage is
    then infinite if the demand exceeds the inflow on the whole.
    """
    volumes = finite_series("inflows", inflows)
    draws = finite_series("demand", demand, len(volumes)) - volumes
    if double_cycle and draws.sum() > 1e-12 * np.abs(volumes).sum():
        return math.inf
    drawn = np.cumsum(np.concatenate([[0], np.tile(draws, 1 + double_cycle)]))
    return float((drawn - np.minimum.accumulate(drawn)).max())


def firm_yield(inflows: ArrayLike, storage: float) -> float:
    """The greatest constant demand, as a volume a step, that never fails on the double-cycled record."""
    return RecordSimulation(inflows).solve(storage=storage, reliability=1).demand


class RecordSimulation(Relation):
    """The relation on recorded volumes, a value a step.

    The record is taken to repeat, so the reservoir starts as it ends and gets no free first filling.
    `years` labels each step with its year, and all years must be whole; without it, each step is a year.
    `step_lengths` are in years; by default a year's steps are equal. `demand_pattern` is the relative rate of
    demand in each step.
    """

    _allows_certainty = _is_stepped = True

    def __init__(
        self,
        inflows: ArrayLike,
        *,
        years: ArrayLike | None = None,
        step_lengths: ArrayLike | None = None,
        timing: Timing = "steady",
        losses: Losses | None = None,
        demand_pattern: ArrayLike = 1.0,
    ) -> None:
        self._inflows = finite_series("inflows", inflows).copy()
        steps = len(self._inflows)
        labels = finite_series("years", np.arange(steps) if years is None else years, steps)
        require((np.diff(labels) >= 0).all(), "years", "A year that goes back", "the steps in order of time")
        _, self._year, counts = np.unique(labels, return_inverse=True, return_counts=True)
        lengths = 1 / counts[self._year] if step_lengths is None else step_lengths
        lengths = finite_series("step_lengths", lengths, steps).copy()
        whole = lengths.min() > 0 and np.allclose(np.bincount(self._year, lengths), 1, atol=0.03)
        whole = whole and counts.min() > 0.95 * counts.max()
        require(whole, "years", "A part of a year", "whole years, with step lengths in years")
        require(self._inflows.sum() > 0, "inflows", "A record without water", "inflows that sum to above 0")
        self._rules = make_rules(lengths, np.diff(labels, append=np.inf) > 0, timing, losses, demand_pattern)
        self.years = len(counts)
        self.mean_inflow = self._scale = float(self._inflows.sum() / lengths.sum())
        self.largest_storage = 2 * float(np.abs(self._inflows).sum())

    def behaviour(self, storage: float, demand: float, *, start: float | None = None) -> pd.DataFrame:
        """The volumes of each step: inflow, demand, release, spill, and the storage at its end."""
        self.reliability(storage, demand)
        start = self._start(storage, demand) if start is None else start
        require(0 <= start <= storage, "start", start, f"a storage from 0 to {storage:g}")
        stored, release, spill = behaviour(self._inflows, self._rules, storage, demand, start).T
        asked = demand * self._rules.demand_shares
        return pd.DataFrame(
            {"inflow": self._inflows, "demand": asked, "release": release, "spill": spill, "storage": stored}
        )

    def indices(self, storage: float, demand: float) -> Indices:
        """Of the release against the demand, as rates. Durations are in years, cumulative deficits volumes."""
        steps, lengths = self.behaviour(storage, demand), self._rules.lengths
        release, asked = steps["release"] / lengths, steps["demand"] / lengths
        return tally_performance(release, asked, step_lengths=lengths, years=self._year).indices()

    def _start(self, storage: float, demand: float) -> float:
        def gain(start: float) -> float:
            return count_failed_years(self._inflows, self._rules, storage, demand, start)[0] - start

        for bound in (storage, 0.0):
            start = count_failed_years(self._inflows, self._rules, storage, demand, bound)[0]
            if abs(gain(start)) <= 1e-13 * self.largest_storage:
                return start
        return float(optimize.brentq(gain, 0, storage, xtol=1e-13 * self._scale))

    def _reliability(self, storage: float, demand: float) -> float:
        failed = count_failed_years(
            self._inflows, self._rules, storage, demand, self._start(storage, demand)
        )[1]
        return (self.years - failed) / self.years

    def _cautions(self, solution: Solution) -> Iterable[str]:
        yield from super()._cautions(solution)
        failed = round(self.years * (1 - self._reliability(solution.storage, solution.demand)))
        if failed == 0:
            yield (
                f"No year of the {self.years} fails, which does not show that none will: about one year in "
                f"{self.years + 1} is drier than all of them. Synthetic inflows can tell more."
            )
        elif failed < 5:
            yield (
                f"The answer rests on {failed} failed year{'s' * (failed > 1)} of {self.years}, and another "
                "record as long could give a very different one."
            )
