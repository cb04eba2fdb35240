"""The bounds that an operator keeps, in order of rank: emergency, hard limits, rules, and then the level to aim for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from opt_model.aliases import Floats
from opt_model.formulation.layout import Layout
from opt_model.physics.curves import VOLUME_HM3_PER_M3S_DAY
from opt_model.physics.lookup import floats, integers, pack_curves, starts_of
from opt_model.physics.network import downstream_of
from opt_model.scenario.model.limits import Limit, Priority
from opt_model.scenario.model.places import Penalty, Reservoir
from opt_model.scenario.model.system import Scenario
from opt_model.simulation import arrays
from opt_model.simulation.arrays import DAY_S, NONE, Bounds, Rules

_AT_LEAST, _AT_MOST = -1.0, 1.0


@dataclass(frozen=True, eq=False)
class _Bound:
    kind: int
    sign: float
    flows: Sequence[str]
    series: Floats | float = 0.0
    source: int = NONE
    at: str | None = None


def _cost(term: Penalty) -> Floats:
    """A ranked goal outweighs any cost."""
    return np.full_like(term.cost, 1e30) if term.rank else term.cost


class _Ranking:
    def __init__(self, layout: Layout, lake: int) -> None:
        self.scenario, self.own, self.exits = (
            layout.scenario,
            layout.scenario.reservoirs[lake],
            layout.exits[lake],
        )
        routing = self.scenario.flood_routing
        self.follows_rules, self.keeps_level = (
            self.scenario.operator.follows_rules,
            bool(routing and routing.keeps_level),
        )

    def _reaching(self, point: str) -> list[str]:
        travel = self.scenario.travel_steps_to(point)
        return [name for name in self.exits if name in travel]

    def _limit(self, number: int, limit: Limit) -> _Bound | None:
        own, sign, bound = self.own, _AT_MOST if limit.side == "above" else _AT_LEAST, limit.bound
        if limit.applies is not None:
            bound = np.where(limit.applies, bound, sign * np.inf)
        kind = {"change": arrays.RAMP, "volume": arrays.LICENCE}.get(limit.quantity, arrays.FLOW)
        if limit.flow == limit.place:
            return _Bound(kind, sign, self._reaching(limit.place), bound, number, limit.place)
        if limit.place != own.name or limit.priority == Priority.final_elevation:
            return None
        if limit.quantity == "drawdown":
            return _Bound(arrays.DRAWDOWN, _AT_MOST, self.exits, bound)
        if limit.quantity == "elevation":
            flows = self.exits if sign == _AT_LEAST or self.keeps_level or self.follows_rules else []
            return _Bound(arrays.LEVEL, -sign, flows, own.storage_curve(bound))
        if limit.quantity == "power":
            # The plant is not moved from its plan towards a limit on its power.
            return None if self.follows_rules else _Bound(kind, sign, [f"{own.name}.plant"], -sign * np.inf)
        outlets = [name for name in self.exits if name in self.scenario.outlets]
        return _Bound(kind, sign, outlets if limit.quantity == "spill" else [limit.flow], bound, number)

    def _worth_spilling_above(self, spill_cost: Floats | float) -> Floats:
        """By step: the lowest storage above which one more hm3 costs more to keep than to spill."""
        scenario, terms = self.scenario, [term for term in self.own.storage_penalty if term.side == "above"]
        days, weights = scenario.timeline.days, scenario.weights
        lowest = np.full(len(days), np.inf)
        for top in (term.threshold for term in terms):
            lost = np.maximum(scenario.value_of_water(self.own, top), 0.0) / scenario.horizon.look_ahead
            storing = sum(_cost(term) * (term.threshold <= top) for term in terms)
            is_dearer = weights.elevation * storing * days > np.maximum(spill_cost, lost)
            lowest = np.where(is_dearer, np.minimum(lowest, top), lowest)
        return lowest

    def _keeping_to_plan(self) -> Iterator[_Bound]:
        """Penalised flows hold a release back until the lake is so high that they are the lesser harm."""
        scenario, below = self.scenario, downstream_of(self.own.name, self.scenario.links)
        terms = [(p.name, term) for p in scenario.points if p.name in below for term in p.flow_penalty]
        spill_cost = sum(_cost(term) for _, term in terms if term.side == "above")
        urgent = self._worth_spilling_above(scenario.weights.release * spill_cost / VOLUME_HM3_PER_M3S_DAY)
        preferred = self._worth_spilling_above(0.0)
        if self.keeps_level and (urgent > preferred).any():
            yield _Bound(arrays.LEVEL, _AT_LEAST, self.exits, urgent)
        for point, term in terms:
            sign = _AT_MOST if term.side == "above" else _AT_LEAST
            series = np.where(_cost(term) > 0, term.threshold, sign * np.inf)
            yield _Bound(arrays.PENALTY, sign, self._reaching(point), series, at=point)
        if self.keeps_level and np.isfinite(preferred).any():
            yield _Bound(arrays.LEVEL, _AT_LEAST, self.exits, preferred)
        yield _Bound(arrays.BACK_TO_PLAN, _AT_MOST, self.exits)

    def bounds(self, first_rule: int) -> Iterator[_Bound | None]:
        own, limits = self.own, list(enumerate(self.scenario.limits))
        if own.emergency_elevation is not None:
            yield _Bound(arrays.EMERGENCY, _AT_LEAST, self.exits, own.storage_curve(own.emergency_elevation))
        yield from (self._limit(*pair) for pair in sorted(limits, key=lambda pair: -pair[1].priority))
        for number, rule in enumerate(own.rules, first_rule):
            sign = _AT_MOST if rule.is_upper else _AT_LEAST
            series = np.where(rule.when.in_season, 0.0 if rule.bound is None else rule.bound, np.inf)
            flows = self._reaching(rule.at) if rule.at else rule.flows
            yield _Bound(arrays.RULE, sign, flows, series, number, rule.at)
        if not self.follows_rules:
            yield from self._keeping_to_plan() if self.scenario.flood_routing else ()
        elif own.guide_curve is not None:
            guide = own.storage_curve(own.guide_curve)
            yield from (_Bound(arrays.GUIDE, sign, self.exits, guide) for sign in (_AT_LEAST, _AT_MOST))


def _can_leave_plan(scenario: Scenario) -> bool:
    """Otherwise the settings are those of the plan, for a whole step."""
    return bool(
        scenario.flood_routing
        or scenario.operator.follows_rules
        or any(lake.rules or lake.emergency_elevation is not None for lake in scenario.reservoirs)
        or any(limit.quantity == "drawdown" for limit in scenario.limits)
    )


def _licences_at_points(scenario: Scenario) -> Iterator[_Bound]:
    for number, limit in enumerate(scenario.limits if scenario.operator.follows_rules else ()):
        if limit.flow in scenario.demands and limit.place not in (lake.name for lake in scenario.reservoirs):
            kind = arrays.LICENCE if limit.quantity == "volume" else arrays.FLOW
            yield _Bound(kind, _AT_MOST, [limit.flow], limit.bound, number)


def _beside(
    layout: Layout, lake: Reservoir | None, bound: _Bound
) -> tuple[dict[int, float], list[tuple[int, float]]]:
    """The lead of each local inflow that meets the release at a bound's point, and the other flows with their signs."""
    scenario = layout.scenario
    if not (lake and bound.at):
        return {}, []
    travel, seconds = scenario.travel_steps_to(bound.at), scenario.timeline.days[0] * DAY_S
    own, ours = min(travel[name] for name in bound.flows), downstream_of(lake.name, scenario.links)
    # What is farther from the point than the release has set out already, and is counted in its reach.
    near = [p for p in scenario.points if p.name in travel and (travel[p.name] <= own or p.name in ours)]
    names = {point.name for point in near}
    sent = [p for p in scenario.points if p.name in travel and p.name not in names and p.to in names]
    leads = {layout.place(p.name): max(own - travel[p.name], 0.0) * seconds for p in near}
    leads |= {layout.place(p.name): (own - travel[p.name]) * seconds for p in sent}
    others = [
        (name, 1.0) for name, to in scenario.destinations.items() if to in names and name not in bound.flows
    ]
    others += [(f"{point.name}.{demand.name}", -1.0) for point in near for demand in point.demands]
    return leads, [(layout.flows.index(name), sign) for name, sign in others]


def pack_bounds(layout: Layout) -> Bounds:
    scenario, counts, rules = layout.scenario, [], 0
    every: list[tuple[Reservoir | None, _Bound]] = []
    for number, lake in enumerate(scenario.reservoirs):
        ranked = _Ranking(layout, number).bounds(rules) if _can_leave_plan(scenario) else ()
        own = [(lake, bound) for bound in ranked if bound and bound.flows]
        every += own
        counts.append(len(own))
        rules += len(lake.rules)
    every += [(None, bound) for bound in _licences_at_points(scenario)]
    bounds, beside = [bound for _, bound in every], [_beside(layout, *pair) for pair in every]
    steps = len(scenario.timeline)
    return Bounds(
        first=starts_of(counts),
        kind=integers([bound.kind for bound in bounds]),
        sign=floats([bound.sign for bound in bounds]),
        series=floats([np.broadcast_to(bound.series, steps) for bound in bounds]).reshape(-1, steps),
        source=integers([bound.source for bound in bounds]),
        has_flow=np.array([[name in b.flows for name in layout.flows] for b in bounds], dtype=bool).reshape(
            -1, len(layout.flows)
        ),
        first_side=starts_of([len(leads) for leads, _ in beside]),
        side_place=integers([place for leads, _ in beside for place in leads]),
        side_lead_s=floats([lead for leads, _ in beside for lead in leads.values()]),
        first_other=starts_of([len(others) for _, others in beside]),
        other_flow=integers([flow for _, others in beside for flow, _ in others]),
        other_sign=floats([sign for _, others in beside for _, sign in others]),
    )


def pack_rules(scenario: Scenario, bounds: Bounds, routing_step_s: float) -> Rules:
    rules = scenario.rules
    families = [rule.table.family if rule.table else None for rule in rules]

    def by_step(name: str) -> Floats:
        return floats([getattr(rule.when, name) for rule in rules]).reshape(-1, len(scenario.timeline))

    return Rules(
        bound=integers(np.flatnonzero(bounds.kind == arrays.RULE)),
        lake=integers([number for number, lake in enumerate(scenario.reservoirs) for _ in lake.rules]),
        is_change=np.array([rule.is_change for rule in rules], dtype=bool),
        above=by_step("above"),
        below=by_step("below"),
        inflow_above=by_step("inflow_above"),
        inflow_below=by_step("inflow_below"),
        first_curve=starts_of([len(family.curves) if family else 0 for family in families]),
        curves=pack_curves([curve for family in families if family for curve in family.curves]),
        curve_value=floats([value for family in families if family for value in family.values]),
        is_along_inflow=np.array([bool(r.table and r.table.along == "inflow") for r in rules], dtype=bool),
        lag=np.round(floats([r.table.lag_seconds if r.table else 0.0 for r in rules]) / routing_step_s, 9),
    )
