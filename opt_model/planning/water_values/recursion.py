"""Bellman's backward recursion, repeated until the values of one year are those of the next.

The value of the future is a sum of one concave function for each store. So the work grows with the number of
stores, and not with a power of it. With one store, this is plain stochastic dynamic programming.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from opt_model.aliases import Floats, Progress
from opt_model.planning.water_values.inflows import InflowModel
from opt_model.planning.water_values.stage_problem import River, StageProblem
from opt_model.planning.water_values.stores import side_by_side
from opt_model.scenario.model.timeline import DAY, add_years
from opt_model.scenario.model.water_values import held_in_bands

MOST_SWEEPS = 40
_TOLERANCE = 0.005
_SWEEPS_THAT_MOVE_THE_OTHERS = 3
_BANDS_WITH_THE_SAME_OTHERS = 4
_MOST_SIMULATED_YEARS = 40


@dataclass(frozen=True, eq=False)
class Future:
    """The expected cost from a stage's start: `base`, less the worth of what each store holds."""

    base: Floats
    """By hydrologic state."""
    values: list[Floats]
    """By store, hydrologic state and band."""


@dataclass(frozen=True, eq=False)
class Solution:
    values: list[Floats]
    """By store, stage and band: at the stage's start, over all hydrologic states."""
    volumes: Floats
    """By stage, year and store: at the stage's start, when the record's years are operated by those values."""
    expected_cost: float
    """Of the period; or of a year, where the stages repeat."""
    sweeps: int
    has_settled: bool


class Recursion:
    def __init__(self, river: River, inflows: InflowModel) -> None:
        self.river, self.stores, self.outcomes = river, river.stores, inflows.outcomes
        self.stages = range(len(river.stages))
        self.problems = [StageProblem(river, stage, len(self.outcomes[stage].state)) for stage in self.stages]
        states = len(self.outcomes[0].chance)
        nothing = Future(np.zeros(states), [np.zeros((states, len(s.volumes_hm3) - 1)) for s in self.stores])
        self.futures = [nothing] * (len(self.stages) + 1)
        is_known = np.isfinite(inflows.history).all(axis=2, keepdims=True)
        usual = np.nanmean(np.where(is_known, inflows.history, np.nan), axis=0)
        years = is_known.mean(axis=(1, 2)) >= min(0.5, is_known.mean(axis=(1, 2)).max())
        self.history = np.where(is_known, inflows.history, usual)[years][:_MOST_SIMULATED_YEARS]
        self.groups = side_by_side(river.scenario)
        self.initial = np.array([store.initial_hm3 for store in self.stores])
        self.volumes = np.tile(self.initial, (len(self.stages) + 1, len(self.history), 1))
        self.is_renewed = np.array(
            [[self._is_renewed(n, stage) for n in range(len(self.stores))] for stage in self.stages]
        )
        """By stage and store: whether a licence starts afresh at the stage's end."""

    def _is_renewed(self, store: int, stage: int) -> bool:
        licence, stages = self.stores[store].licence, self.river.stages
        if licence is None or licence.renewals is None:
            return False
        end = stages.edges[stage + 1]
        years = [day.item().year - end.item().year if stages.repeats else 0 for day in licence.renewals]
        return any(
            abs(add_years(end, own) - day) < DAY / 2 for own, day in zip(years, licence.renewals, strict=True)
        )

    def _worth(self, values: Floats, store: int, volume: float) -> Floats:
        return values @ held_in_bands(self.stores[store].volumes_hm3, volume)

    def _after(self, stage: int) -> Future:
        """The future as this stage leaves it. An old licence lapses, and the new one is whole."""
        base, values = self.futures[stage + 1].base, list(self.futures[stage + 1].values)
        for store in np.flatnonzero(self.is_renewed[stage]).tolist():
            base = base - self._worth(values[store], store, self.stores[store].volumes_hm3[-1])
            values[store] = np.zeros_like(values[store])
        return Future(base, values)

    def _expected_cost(self, stage: int) -> Callable[[Floats], Floats]:
        """From the stores' volumes to the expected cost in each hydrologic state."""
        outcomes, after = self.outcomes[stage], self._after(stage)
        values, base = [own[outcomes.state] for own in after.values], after.base[outcomes.state]

        def expected(volumes: Floats) -> Floats:
            costs, _ = self.problems[stage].solve(np.tile(volumes, (len(base), 1)), outcomes.inflow, values)
            return outcomes.chance @ (costs + base)

        return expected

    def _usual_beside(self, stage: int, store: int, volume: float) -> Floats:
        """What the stores usually hold when this one holds `volume`, by regression on the simulated years."""
        simulated = self.volumes[stage]
        mean, spans = simulated.mean(axis=0), np.array([own.volumes_hm3[[0, -1]] for own in self.stores]).T
        off = simulated - mean
        # A store that hardly varies says nothing about the others.
        floor = (0.03 * (spans[1, store] - spans[0, store])) ** 2
        slopes = (off * off[:, [store]]).mean(axis=0) / (np.mean(off[:, store] ** 2) + floor)
        # Beyond what was simulated, the others stay within what they were seen to hold.
        return np.asarray(
            np.clip(mean + slopes * (volume - mean[store]), simulated.min(axis=0), simulated.max(axis=0))
        )

    def _marginal_values(self, stage: int, store: int, expected: Callable[[Floats], Floats]) -> Floats:
        """By hydrologic state and band: the fall in the expected cost across the band."""
        edges = self.stores[store].volumes_hm3
        together, falls = _BANDS_WITH_THE_SAME_OTHERS if len(self.stores) > 1 else len(edges), []
        for first in range(0, len(edges) - 1, together):
            own = edges[first : first + together + 1]
            volumes = np.tile(self._usual_beside(stage, store, float(own.mean())), (len(own), 1))
            for other in next((group for group in self.groups if store in group), ()):
                volumes[:, other] = self.stores[other].volumes_hm3[first : first + together + 1].mean()
            volumes[:, store] = own
            falls.append(-np.diff([expected(row) for row in volumes], axis=0))
        return np.asarray(np.concatenate(falls).T / np.diff(edges))

    def _value_together(
        self, stage: int, group: list[int], values: list[Floats], expected: Callable[[Floats], Floats]
    ) -> None:
        """Shift the values of reservoirs side by side, so that they add up to those of filling all alike.

        Taken alone, each would leave every drought to the others, and none would keep water for it.
        """
        count = min(len(self.stores[store].volumes_hm3) for store in group)
        volumes = np.tile(self.volumes[stage].mean(axis=0), (count, 1))
        volumes[:, group] = np.array([self.stores[store].volumes_hm3[:count] for store in group]).T
        widths, falls = np.diff(volumes, axis=0), -np.diff([expected(row) for row in volumes], axis=0).T
        apart = sum(values[store][:, : count - 1] * widths[:, store] for store in group)
        for store in group:
            values[store][:, : count - 1] += (falls - apart) / widths.sum(axis=1)

    def _concave(self, store: int, values: Floats) -> Floats:
        widths = np.diff(self.stores[store].volumes_hm3)
        return np.array(
            [scipy.optimize.isotonic_regression(own, weights=widths, increasing=False).x for own in values]
        )

    def _sweep_back(self) -> None:
        if self.river.stages.repeats:
            self.futures[-1] = self.futures[0]
        for stage in reversed(self.stages):
            expected, usual = self._expected_cost(stage), self.volumes[stage].mean(axis=0)
            values = [self._marginal_values(stage, store, expected) for store in range(len(self.stores))]
            for group in self.groups:
                self._value_together(stage, group, values, expected)
            values = [self._concave(store, own) for store, own in enumerate(values)]
            held = sum(self._worth(own, store, usual[store]) for store, own in enumerate(values))
            self.futures[stage] = Future(expected(usual) + held, values)

    def _mean_values(self, future: Future, stage: int) -> list[Floats]:
        return [self.outcomes[stage % len(self.stages)].state_chance @ own for own in future.values]

    def _simulate(self) -> None:
        """Operate each year of the record. It starts where the year before it ended the last time."""
        if self.river.stages.repeats:
            self.volumes[0] = np.roll(self.volumes[-1], 1, axis=0)
        years, whole = len(self.history), [store.volumes_hm3[-1] for store in self.stores]
        for stage in self.stages:
            values, copies = self._mean_values(self._after(stage), stage + 1), len(self.outcomes[stage].state)
            for first in range(0, years, copies):
                own = np.arange(first, first + copies) % years
                _, left = self.problems[stage].solve(
                    self.volumes[stage, own], self.history[own, stage], values
                )
                self.volumes[stage + 1, own] = np.where(self.is_renewed[stage], whole, left)

    def _tables(self) -> list[Floats]:
        by_stage = [self._mean_values(self.futures[stage], stage) for stage in self.stages]
        return [np.array(own) for own in zip(*by_stage, strict=True)]

    def _initial_cost(self) -> float:
        future = self.futures[0]
        held = sum(self._worth(own, store, self.initial[store]) for store, own in enumerate(future.values))
        return float(self.outcomes[0].state_chance @ (future.base - held))

    def solve(self, progress: Progress | None = None) -> Solution:
        repeats, has_settled, sweeps = self.river.stages.repeats, False, 0
        least_sweeps = 1 + _SWEEPS_THAT_MOVE_THE_OTHERS * (len(self.stores) > 1)
        tables, cost_before = self._tables(), 0.0
        while not has_settled and sweeps < MOST_SWEEPS:
            before, cost_before, sweeps = tables, self._initial_cost(), sweeps + 1
            self._sweep_back()
            tables = self._tables()
            has_settled = sweeps >= least_sweeps and (not repeats or all(map(_is_same, tables, before)))
            for _ in range(3 * (has_settled or sweeps < least_sweeps or sweeps == MOST_SWEEPS)):
                self._simulate()
            if progress:
                progress(sweeps, sweeps if has_settled else max(sweeps + 1, least_sweeps))
        cost = self._initial_cost() - cost_before * repeats
        return Solution(tables, self.volumes[:-1], cost, sweeps, has_settled)


def _is_same(new: Floats, old: Floats) -> bool:
    """Judged on the first stage, since all the others follow from it."""
    size = np.abs(new[0]) + np.median(np.abs(new))
    return bool(np.mean(np.abs(new[0] - old[0]) / (size + 1e-6)) <= _TOLERANCE / 2)
