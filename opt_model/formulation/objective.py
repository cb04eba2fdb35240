"""What a window minimises: breaches, ranked goals, the thesis's equation C-1, and then the rules that settle ties."""

from typing import Any

import pyomo.core as pyo

from opt_model.formulation.continuity import UNMET_LOSS, UNMET_LOSS_DOWNSTREAM
from opt_model.formulation.rules import rule_family
from opt_model.formulation.window_model import WindowModel
from opt_model.scenario.model.limits import Priority

COST = "cost"


def _early(window: WindowModel, harms: list[tuple[int, Any]]) -> Any:
    """Of equal harms the latest is taken, since one in the look-ahead may never come."""
    return sum((len(window.steps) - t) * harm for t, harm in harms)


def _add_breaches(window: WindowModel) -> None:
    families = [UNMET_LOSS, *(priority.name for priority in reversed(Priority))]
    # A dry river or an empty lake downstream is no reason to draw a reservoir under its least elevation.
    families.insert(families.index(Priority.min_flow.name), UNMET_LOSS_DOWNSTREAM)
    families += map(rule_family, range(max(len(lake.rules) for lake in window.scenario.reservoirs)))
    for family in families:
        if slacks := window.breaches[family]:
            window.priorities[family] = sum(slack for _, slack in slacks)
    window.priorities["early_breach"] = _early(
        window, [pair for name in families for pair in window.breaches[name]]
    )


def _add_goals(window: WindowModel) -> None:
    for priority, misses in sorted(window.goals.items()):
        window.priorities[f"priority_{priority}"] = sum(miss for _, miss in misses)
        window.priorities[f"early_priority_{priority}"] = _early(window, misses)
        if uneven := window.uneven[priority]:
            window.priorities[f"uneven_priority_{priority}"] = sum(uneven)


def _add_cost(window: WindowModel) -> None:
    scenario, costs = window.scenario, window.costs
    if slacks := window.breaches["straying"]:
        window.priorities["straying"] = sum(slack for _, slack in slacks)
    window.priorities[COST] = (
        scenario.weights.elevation * sum(costs["elevation"])
        + scenario.weights.release * sum(costs["release"])
        + scenario.weights.generation * sum(costs["generation"])
        + sum(costs["future"])
    )
    window.model.objective = pyo.Objective(expr=window.priorities[COST], sense=pyo.minimize)


def _add_shortage_ties(window: WindowModel) -> None:
    scenario = window.scenario
    if window.shortfalls and scenario.weights.release and len(window.steps) > 1:
        costs = [demand.shortage_cost for demand in scenario.demands.values()]
        costs += [
            term.cost for point in scenario.points for term in point.flow_penalty if term.side == "below"
        ]
        dearest = max(float((cost * scenario.timeline.days).max()) for cost in costs)
        # The first step weighs nothing, so this moves a shortage in time, and settles no other tie of that step.
        window.priorities["early_shortage"] = -sum(t * cost for t, cost in window.shortfalls) / dearest
    if uneven := window.uneven[None]:
        window.priorities["uneven_shortage"] = sum(uneven)


def _add_ties(window: WindowModel) -> None:
    layout, plan, zones = window.layout, window.plan, len(window.scenario.zones)
    # Earlier steps weigh more, so that of two plans with equal sums the one that releases later wins.
    weights = [1 + 1 / (1 + t) for t in window.steps]
    for lake in window.scenario.upstream_first:
        if lake < len(window.scenario.reservoirs):
            window.priorities[f"storage_{lake}"] = -sum(
                w / layout.storage_units[lake] * plan.storage[t, lake] for t, w in enumerate(weights)
            )
    ranked: list[tuple[float, Any]] = [
        (1 + zone / zones, plan.zone_flow[:, lake, zone])
        for lake in layout.powerhouses
        for zone in range(zones)
    ]
    ranked += [(3 + index, plan.spill[:, index]) for index in range(len(layout.routes))]
    ranked += [(index - len(layout.demands), plan.delivery[:, index]) for index in range(len(layout.demands))]
    if ranked:
        window.priorities["order_of_ways"] = sum(
            r * w * flow[t] for r, flow in ranked for t, w in enumerate(weights)
        )
    ranks = {
        outlet: 1 + position + len(route.outlets) * (layout.outlets[outlet][1].type == "on_off")
        for route in layout.routes
        for position, outlet in enumerate(route.outlets)
        if route.is_ramped
    }
    if ranks:
        window.priorities["order_of_outlets"] = sum(
            rank * w * plan.outlet_flow[t, outlet]
            for outlet, rank in ranks.items()
            for t, w in enumerate(weights)
        )


def add_objective(window: WindowModel) -> None:
    _add_breaches(window)
    _add_goals(window)
    _add_cost(window)
    _add_shortage_ties(window)
    _add_ties(window)
