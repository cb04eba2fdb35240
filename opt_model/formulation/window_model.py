"""The Pyomo model of one window while it is built, and what the families of constraints share."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo

from opt_model.aliases import Floats
from opt_model.errors import Fault, InputError
from opt_model.formulation.layout import Layout
from opt_model.formulation.vectors import Given, Plan, given_shapes, parts_of, plan_shapes, size_of
from opt_model.scenario.model.places import Rank

Index = tuple[int, ...]
MAX_GIVEN_VALUES = 2_000_000


@dataclass(frozen=True)
class Choice:
    """A discrete decision: one binary, or weights of which only two neighbours may be above zero."""

    step: int
    variables: Sequence[Any]
    lake: int
    """The reservoir whose true curves can vouch for a plan in its place, or -1."""


@dataclass(frozen=True)
class Threshold:
    """Where two bands of a storage or a flow meet."""

    highest: float
    """Over the period."""
    level: Sequence[Any]
    """By step, as is `above`."""
    above: Sequence[Any]
    is_floor: bool
    """Whether less is ever dearer below it."""
    is_ceiling: bool


class WindowModel:
    """Every window has the full look-ahead. Near the period's end, the steps beyond it last no time."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.scenario = layout, layout.scenario
        self.steps = range(self.scenario.horizon.look_ahead)
        self.model = pyo.ConcreteModel("window")
        self.parameters: list[Any] = []
        shapes = given_shapes(layout, series=0)
        if (size := size_of(shapes)) > MAX_GIVEN_VALUES:
            cause = f"A window's model would hold {size:,} values, and the limit is {MAX_GIVEN_VALUES:,}."
            remedy = "Shorten it, or use fewer segments, kinds of unit or rows in the ratings."
            raise InputError(Fault(cause, remedy, place="horizon.look_ahead"))
        self.given = Given(**{name: self._parameter(name, shape) for name, shape in shapes.items()})
        self.decisions = np.zeros(size_of(plan_shapes(layout)), dtype=object)
        self.plan = Plan(**parts_of(self.decisions, plan_shapes(layout)))
        self.series_table: list[Floats] = []
        self.flow: dict[str, list[Any]] = {}
        """Each of `Layout.flows` that the plan decides, by step."""
        self.power: dict[Index, Any] = {}
        """By step, reservoir and zone: that zone's part of the plant's mean MW."""
        self.costs: dict[str, list[Any]] = defaultdict(list)
        self.breaches: dict[str, list[tuple[int, Any]]] = defaultdict(list)
        self.goals: dict[int, list[tuple[int, Any]]] = defaultdict(list)
        """By priority: the step and the weighted size of each miss."""
        self.shortfalls: list[tuple[int, Any]] = []
        """The step and the cost of each shortage or low river flow that has no priority."""
        self.uneven: dict[int | None, list[Any]] = defaultdict(list)
        """By priority: how far equal demands are from sharing a shortage in proportion."""
        self.taken: dict[Index, Any] = {}
        """By step and limit: the volume taken so far in the licence year."""
        self.priorities: dict[str, Any] = {}
        """What is minimised, in order. Each only settles the ties of those before it."""
        self.upper_bounds: dict[int, Any] = {}
        """By the `id` of each variable."""
        self.thresholds: dict[int, list[Threshold]] = defaultdict(list)
        """By place, from the lowest up."""
        self.choices: list[Choice] = []
        self.rating_constraints: set[str] = set()
        """Those that the relaxation leaves out."""
        self.adjacency_constraints: set[str] = set()
        """Those that a search which branches on `choices` does not need."""
        self.days = self.series("days", self.scenario.timeline.days, beyond=0)
        self.hm3_per_m3s = self.series("hm3_per_m3s", self.scenario.timeline.hm3_per_m3s, beyond=0)
        self.zone_share = [self.series("zone_share", shares) for shares in self.scenario.zone_shares]

    @cached_property
    def is_live(self) -> Any:
        """By step: 1 within the period, and 0 beyond it."""
        return self.series("is_live", np.ones(len(self.scenario.timeline)), beyond=0)

    def add_goal(self, rank: Rank, excesses: Sequence[Any]) -> None:
        """Count an amount of each step towards a priority, where it is above zero."""
        days, ranks = self.scenario.timeline.days, self.scenario.ranks
        largest = max(own.weight.max() for own in ranks if own.priority == rank.priority) or 1.0
        weight = self.series("goal_weight", rank.weight / largest * days / days.max(), beyond=0)
        number = ranks.index(rank)
        miss = self.variables("goal_miss", {(t, number): None for t in self.steps})
        self.constrain(
            "count_miss", {(t, number): weight[t] * excesses[t] <= miss[t, number] for t in self.steps}
        )
        self.goals[rank.priority] += [(t, miss[t, number]) for t in self.steps]

    def _parameter(self, name: str, shape: Index) -> Any:
        parameters = np.empty(shape, dtype=object)
        if parameters.size:
            component = pyo.Param(*map(range, shape), mutable=True, initialize=0.0, within=pyo.Reals)
            self.model.add_component(name, component)
            for index in np.ndindex(shape):
                parameters[index] = component[index]
            self.parameters.extend(parameters.flat)
        return parameters

    def series(self, name: str, values: Floats, beyond: float | None = None) -> Any:
        """A series of the period, as the window sees it. After the period it is `beyond`, or its last value."""
        padded = np.append(values, np.full(len(self.steps), values[-1] if beyond is None else beyond))
        if (padded == padded[0]).all():
            return [float(padded[0])] * len(self.steps)
        self.series_table.append(padded)
        return self._parameter(f"{name}_{len(self.series_table)}", (len(self.steps),))

    def _family(self, name: str, kind: Any, **options: Any) -> Any:
        """The variables or constraints of this name, to which more can be added."""
        if self.model.component(name) is None:
            self.model.add_component(name, kind(pyo.Set(dimen=None), **options))
        return self.model.component(name)

    def variables(self, name: str, most: Mapping[Any, Any], *, binary: bool = False) -> dict[Index, Any]:
        """Variables from zero up to `most`, or without limit where that is None."""
        if not most:
            return {}
        component = self._family(name, pyo.Var, within=pyo.Binary if binary else pyo.NonNegativeReals)
        component.index_set().update(most)
        for index, bound in most.items():
            component[index].bounds = (0, bound)
        self.upper_bounds |= {id(component[index]): bound for index, bound in most.items()}
        return {index: component[index] for index in most}

    def constrain(self, name: str, relations: Mapping[Any, Any], *, rating: bool = False) -> None:
        for index, relation in relations.items():
            component = self._family(name, pyo.Constraint)
            component.index_set().add(index)
            component[index] = relation
        if rating:
            self.rating_constraints.add(name)

    def keep_adjacent(
        self, name: str, weights: Mapping[Index, Sequence[Any]], *, rating: bool = False
    ) -> None:
        """Let only two neighbours in each list be above zero. Each index starts with the step and the reservoir.

        HiGHS has no special ordered sets, so the segment in use is spelt in binaries. With a Gray code,
        neighbouring segments differ in one bit, and log2 of their number suffice (Vielma and Nemhauser's method).
        """
        lists = {index: own for index, own in weights.items() if len(own) > 2}
        bits = {
            (*index, bit): 1 for index, own in lists.items() for bit in range((len(own) - 2).bit_length())
        }
        code = self.variables(f"{name}_bit", bits, binary=True)
        relations = {}
        for (*index, bit), binary in code.items():
            own = lists[tuple(index)]
            of_segment = [(segment ^ segment >> 1) >> bit & 1 for segment in range(len(own) - 1)]
            for value, allowed in ((1, binary), (0, 1 - binary)):
                needing = [
                    w
                    for point, w in enumerate(own)
                    if set(of_segment[max(point - 1, 0) : point + 1]) == {value}
                ]
                relations[*index, bit, value] = sum(needing) <= allowed
        self.constrain(name, relations, rating=rating)
        self.adjacency_constraints.add(name)
        self.choices += [Choice(index[0], own, index[1] if rating else -1) for index, own in lists.items()]
