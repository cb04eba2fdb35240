"""The storage as a Markov chain, which is exact for independent yearly inflows."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from scipy import linalg, signal

from opt_model.aliases import Floats
from opt_model.performance.checks import require, require_count, require_one_of
from opt_model.performance.storage.inflows import YearlyInflows
from opt_model.performance.storage.relation import Relation, Solution, Timing


class _Zones:
    """Moran's chain. Its states are empty, equal zones that are each at their middle, and full."""

    def __init__(self, inflows: YearlyInflows, storage: float, demand: float, count: int) -> None:
        below, above = inflows.marginal.distribution.cdf, inflows.marginal.distribution.sf
        width = storage / count
        levels = np.concatenate([[0], (np.arange(count) + 0.5) * width, [storage]])
        self.emptying: Floats = below(demand - levels)
        self.filling: Floats = above(demand + storage - levels)
        self.from_empty: Floats = np.diff(below(demand + np.arange(count + 1) * width))
        self.from_full: Floats = np.diff(below(demand - storage + np.arange(count + 1) * width))
        # The chance of a move from zone to zone depends only on its length.
        self.moves: Floats = np.diff(below(demand + (np.arange(-count, count) + 0.5) * width))

    def steady_state(self) -> Floats:
        count = len(self.from_empty)
        staying = np.eye(1, 2 * count - 1, count - 1)[0] - self.moves
        entries = np.column_stack([self.from_empty, self.from_full])
        # The visits to each zone on a journey that starts empty, or full, and ends at either.
        visits = linalg.solve_toeplitz((staying[count - 1 :], staying[count - 1 :: -1]), entries).T
        up = self.filling[0] + visits[0] @ self.filling[1:-1]
        down = self.emptying[-1] + visits[1] @ self.emptying[1:-1]
        weights = np.maximum(np.concatenate([[down], down * visits[0] + up * visits[1], [up]]), 0)
        return np.asarray(weights / weights.sum())

    def survival(self, years: int) -> float:
        state = self.steady_state()
        for _ in range(years - 1):
            state[0] = 0
            zones = signal.convolve(self.moves, state[1:-1], mode="valid") + state[-1] * self.from_full
            state = np.concatenate([[0], zones, [state @ self.filling]])
        return float(state[1:].sum())


class StorageChain(Relation):
    """The relation for independent yearly inflows and no losses, free of sampling error."""

    def __init__(self, inflows: YearlyInflows, *, timing: Timing = "steady") -> None:
        require_one_of(("steady", "sudden"), timing=timing)
        fits = inflows.correlation == 0 and inflows.steps_per_year == 1
        require(fits, "inflows", "A model with correlation or seasons", "it to a Simulation instead")
        self.inflows, self.timing = inflows, timing
        self.mean_inflow, self._scale, self.largest_storage = inflows.mean, inflows.sd, 1000 * inflows.sd

    def n_year_reliability(self, storage: float, demand: float, years: int) -> float:
        """The exact chance of no failure in so many years, from the steady state."""
        require_count(years=years)
        self.reliability(storage, demand)
        return self._refined(storage, demand, lambda zones: zones.survival(int(years)))

    def _reliability(self, storage: float, demand: float) -> float:
        return self._refined(storage, demand, lambda zones: float(1 - zones.steady_state()[0]))

    def _refined(self, storage: float, demand: float, measure: Callable[[_Zones], float]) -> float:
        wanted = "at most 1,000 times the sd of the inflow, in the same unit"
        require(storage <= self.largest_storage, "storage", storage, wanted)
        # A sudden inflow must find room for the year's demand before any is drawn.
        carried = storage - demand if self.timing == "sudden" else storage
        if carried < 0:
            return 0.0
        # A skewed inflow has its detail at a finer scale than its sd.
        detail = self.inflows.sd / (8 if self.inflows.distribution == "normal" else 40)
        count = min(1500, max(100, math.ceil(carried / detail)))
        coarse, fine = (measure(_Zones(self.inflows, carried, demand, n)) for n in (count, 2 * count))
        # The error goes with the square of the zones' width, so this removes it.
        return min(1.0, max(0.0, fine + (fine - coarse) / 3))

    def _cautions(self, solution: Solution) -> Iterable[str]:
        yield from super()._cautions(solution)
        yield from negative_inflow_caution(self.inflows)


def negative_inflow_caution(inflows: YearlyInflows) -> Iterable[str]:
    share = inflows.marginal.distribution.cdf(0)
    if share > 0.01:
        yield (
            f"Normal inflows with this mean and sd are negative in {100 * share:.0f} % of years. "
            "A gamma or lognormal distribution suits such a river better."
        )
