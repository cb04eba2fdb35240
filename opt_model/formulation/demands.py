"""Demands, the cost of their shortages, and how equal demands share one."""

import itertools
from typing import Any

import numpy as np

from opt_model.formulation.window_model import Index, WindowModel
from opt_model.scenario.model.places import Demand


def _add_delivery(window: WindowModel) -> dict[Index, Any]:
    """By step and demand, the shortage."""
    demands, days = list(window.scenario.demands.values()), window.scenario.timeline.days
    wanted = [window.series("demand", demand.flow, beyond=0) for demand in demands]
    most: dict[Index, Any] = {(t, d): own[t] for d, own in enumerate(wanted) for t in window.steps}
    delivery = window.variables("delivery", most)
    shortage = {index: most[index] - flow for index, flow in delivery.items()}
    for d, (name, demand) in enumerate(window.scenario.demands.items()):
        window.flow[name] = [delivery[t, d] for t in window.steps]
        shortages = [shortage[t, d] for t in window.steps]
        for t in window.steps:
            window.plan.delivery[t, d] = delivery[t, d]
        if demand.rank:
            window.add_goal(demand.rank, shortages)
        else:
            cost = window.series("shortage_cost", demand.shortage_cost * days, beyond=0)
            costs = [cost[t] * shortages[t] for t in window.steps]
            window.costs["release"] += costs
            window.shortfalls += enumerate(costs) if demand.shortage_cost.any() else []
    return shortage


def _equals(demands: list[Demand]) -> list[list[int]]:
    """The groups of demands that have the same priority and cost."""
    groups: dict[tuple[int, bytes], list[int]] = {}
    for d, demand in enumerate(demands):
        rank = demand.rank
        key = (rank.priority, rank.weight.tobytes()) if rank else (0, demand.shortage_cost.tobytes())
        groups.setdefault(key, []).append(d)
    return [group for group in groups.values() if len(group) > 1]


def _add_sharing(window: WindowModel, shortage: dict[Index, Any]) -> None:
    """Count how far each two equal demands are from the same share of their flows.

    Summing over pairs, and not taking the worst share, leaves the others even where one cannot be reached.
    """
    demands, differences, priority = list(window.scenario.demands.values()), {}, {}
    for group in _equals(demands):
        total, rank = np.maximum(sum(demands[d].flow for d in group), 1e-12), demands[group[0]].rank
        share = {d: window.series("demand_share", demands[d].flow / total) for d in group}
        for (a, b), t in itertools.product(itertools.combinations(group, 2), window.steps):
            differences[t, a, b] = share[b][t] * shortage[t, a] - share[a][t] * shortage[t, b]
            priority[t, a, b] = rank.priority if rank else None
    uneven = window.variables("uneven", {(*pair, side): None for pair in differences for side in (0, 1)})
    window.constrain(
        "share_shortage", {i: own == uneven[*i, 0] - uneven[*i, 1] for i, own in differences.items()}
    )
    for index, variable in uneven.items():
        window.uneven[priority[index[0], index[1], index[2]]].append(variable)


def add_demands(window: WindowModel) -> None:
    shortage = _add_delivery(window)
    if window.scenario.shares_shortages:
        _add_sharing(window, shortage)
