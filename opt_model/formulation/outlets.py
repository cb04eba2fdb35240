"""Releases that make no power: the thesis's equations C-2 and C-3, and the order of on/off outlets.

Storage is a weighted mean of two neighbouring points of its reservoir's ratings, and each rating is the
same mean of its flows there. An outage scales those flows, to zero for an outlet that is closed.
"""

from typing import Any

from opt_model.formulation.window_model import Choice, Index, WindowModel


def _add_ratings(window: WindowModel) -> dict[Index, Any]:
    """By step and outlet, what it can pass at the step's end."""
    given, layout = window.given, window.layout
    points = {lake: range(len(layout.rating_points[lake])) for lake, _ in layout.outlets}
    places = [(t, lake) for t in window.steps for lake in points]
    reachable = {(t, lake, k): given.rating_reachable[t, lake, k] for t, lake in places for k in points[lake]}
    weight = window.variables("rating_weight", reachable)
    weights: dict[Index, list[Any]] = {
        (t, lake): [weight[t, lake, k] for k in points[lake]] for t, lake in places
    }

    def mean(t: int, lake: int, values: Any) -> Any:
        return sum(values[k] * weight[t, lake, k] for k in points[lake])

    window.constrain(
        "rating_weights_sum", {index: sum(own) == 1 for index, own in weights.items()}, rating=True
    )
    rise = {(t, lake): window.plan.storage[t, lake] - given.start_storage[lake] for t, lake in places}
    position: dict[Index, Any] = {
        i: (rise[i] - mean(*i, given.rating_storage[i])) / layout.storage_units[i[1]] == 0 for i in places
    }
    window.constrain("rating_position", position, rating=True)
    window.keep_adjacent("rating_segment", weights, rating=True)
    return {
        (t, outlet): mean(t, lake, given.rating_flow[t, outlet])
        for t in window.steps
        for outlet, (lake, _) in enumerate(layout.outlets)
    }


def _add_on_off(window: WindowModel, flow: dict[Index, Any], rating: dict[Index, Any]) -> None:
    layout, most, stuck = window.layout, window.given.most_flow, window.given.stuck
    is_open = window.variables(
        "open", {i: 1 for i in flow if layout.outlets[i[1]][1].type == "on_off"}, binary=True
    )
    shut, full, order = {}, {}, {}
    for (t, outlet), binary in is_open.items():
        route = next(route for route in layout.routes if outlet in route.outlets)
        group = [other for other in route.outlets if layout.outlets[other][1].type != "weir"]
        shut[t, outlet] = flow[t, outlet] <= most[t, outlet] * binary
        full[t, outlet] = flow[t, outlet] >= rating[t, outlet] - most[t, outlet] * (1 - binary)
        if before := group[: group.index(outlet)]:
            excused = 1 - binary + (stuck[t, outlet] if layout.can_stick[outlet] else 0)
            needed = sum(rating[t, other] - most[t, other] * excused for other in before)
            order[t, outlet] = sum(flow[t, other] for other in group) >= needed
        window.choices.append(Choice(t, [binary], route.lake))
    window.constrain("on_off_shut", shut, rating=True)
    window.constrain("on_off_full", full, rating=True)
    window.constrain("on_off_order", order, rating=True)


def add_outlets(window: WindowModel) -> None:
    layout, names = window.layout, list(window.scenario.outlets)
    spill = window.variables(
        "spill", {(t, route): None for t in window.steps for route in range(len(layout.routes))}
    )
    rating = _add_ratings(window)
    flow = window.variables("outlet_flow", dict.fromkeys(rating))
    sums: dict[bool, dict[Index, Any]] = {True: {}, False: {}}
    for (t, index), variable in spill.items():
        route = layout.routes[index]
        window.plan.spill[t, index] = variable
        sums[route.is_ramped][t, index] = variable == sum(flow[t, outlet] for outlet in route.outlets)
        for outlet in route.outlets if route.is_ramped else ():
            window.plan.outlet_flow[t, outlet] = flow[t, outlet]
            window.flow.setdefault(names[outlet], []).append(flow[t, outlet])
    window.constrain("spill_sum", sums[False], rating=True)
    window.constrain("ramped_spill_sum", sums[True])

    weirs = {index for index in flow if layout.outlets[index[1]][1].type == "weir"}
    window.constrain("weir_rating", {i: flow[i] == rating[i] for i in flow if i in weirs}, rating=True)
    window.constrain("gate_rating", {i: flow[i] <= rating[i] for i in flow if i not in weirs}, rating=True)
    stuck = {i: flow[i] >= window.given.stuck[i] * rating[i] for i in flow if layout.can_stick[i[1]]}
    window.constrain("stuck_opening", stuck, rating=True)
    _add_on_off(window, flow, rating)
