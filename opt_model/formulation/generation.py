"""Production functions and unit commitment: the thesis's equations C-6 and C-7.

Each window is given the plant's curve at the best loading of the units that are available, so an outage
changes the curve and not the model.
"""

from typing import Any

import numpy as np

from opt_model.formulation.layout import Layout
from opt_model.formulation.window_model import Choice, Index, WindowModel


def fills_in_order(layout: Layout, lake: int) -> bool:
    """Whether the best segments of a plant's curve come first, and more power is never worse."""
    house, scenario = layout.powerhouses[lake], layout.scenario
    is_capped = any(
        limit.quantity == "power" and limit.side == "above" and limit.place == scenario.places[lake]
        for limit in scenario.limits
    )
    return house.plant.is_concave and not is_capped and bool((house.price >= 0).all())


def _slots(window: WindowModel, lakes: list[int]) -> list[Index]:
    return [
        (t, lake, zone) for t in window.steps for lake in lakes for zone in range(len(window.scenario.zones))
    ]


def _add_segments(window: WindowModel, lakes: list[int]) -> None:
    """Plants whose segments fill in order by themselves."""
    given, houses = window.given, window.layout.powerhouses
    widths: dict[Index, Any] = {
        (t, lake, zone, k): window.zone_share[zone][t]
        * given.most_plant_flow[t, lake]
        / houses[lake].segments
        for t, lake, zone in _slots(window, lakes)
        for k in range(houses[lake].segments)
    }
    flow = window.variables("segment_flow", widths)
    for t, lake, zone in _slots(window, lakes):
        own = [flow[t, lake, zone, k] for k in range(houses[lake].segments)]
        window.plan.zone_flow[t, lake, zone] = sum(own)
        window.power[t, lake, zone] = sum(
            given.segment_slope[t, lake, k] * part for k, part in enumerate(own)
        )


def _add_points(window: WindowModel, lakes: list[int]) -> None:
    """Any other plant: it runs in one mode, between two neighbouring points of that mode's curve."""
    given, houses = window.given, window.layout.powerhouses
    modes = {lake: range(len(houses[lake].plant.modes)) for lake in lakes}
    points = {lake: range(houses[lake].segments + 1) for lake in lakes}
    curves = [(*slot, m) for slot in _slots(window, lakes) for m in modes[slot[1]]]
    possible = {
        (t, lake, zone, m): given.mode_possible[t, lake, m] for t, lake, zone, m in curves if modes[lake][1:]
    }
    in_mode = window.variables("in_mode", dict(possible.items()), binary=True)
    window.choices += [Choice(index[0], [binary], -1) for index, binary in in_mode.items()]
    weight = window.variables("production_weight", {(*c, k): 1 for c in curves for k in points[c[1]]})
    weights = {c: [weight[*c, k] for k in points[c[1]]] for c in curves}
    window.constrain(
        "production_weights_sum", {c: sum(own) == in_mode.get(c, 1) for c, own in weights.items()}
    )
    window.keep_adjacent("production_segment", weights)
    one_mode = {}
    for slot in _slots(window, lakes):
        t, lake, zone = slot
        parts = [
            (m, k, window.zone_share[zone][t] * weight[*slot, m, k])
            for m in modes[lake]
            for k in points[lake]
        ]
        window.plan.zone_flow[slot] = sum(given.point_flow[t, lake, m, k] * part for m, k, part in parts)
        window.power[slot] = sum(given.point_power[t, lake, m, k] * part for m, k, part in parts)
        if modes[lake][1:]:
            one_mode[slot] = sum(in_mode[*slot, m] for m in modes[lake]) == 1
            window.plan.mode[slot] = sum(m * in_mode[*slot, m] for m in modes[lake])
    window.constrain("one_mode", one_mode)
    _add_starts(window, in_mode)


def _add_starts(window: WindowModel, in_mode: dict[Index, Any]) -> None:
    """Within a step, the zones follow each other as listed."""
    zones = range(len(window.scenario.zones))
    designs = {design: own for design, own in enumerate(window.layout.designs) if own[1][0].start_cost}
    starts = window.variables(
        "starts", {(t, d, z): None for t in window.steps for d in designs for z in zones}
    )
    counted = {}
    for design, (lake, group) in designs.items():
        plant = window.layout.powerhouses[lake].plant
        cost = window.series(
            "start_cost", np.full(len(window.scenario.timeline), group[0].start_cost), beyond=0
        )
        before = window.given.running_before[design]
        for t in window.steps:
            for zone in zones:
                running = sum(
                    plant.running(mode, group) * in_mode[t, lake, zone, m]
                    for m, mode in enumerate(plant.modes)
                )
                counted[t, design, zone] = starts[t, design, zone] >= running - before
                window.costs["generation"].append(cost[t] * starts[t, design, zone])
                before = running
    window.constrain("count_starts", counted)


def _add_operating_level(window: WindowModel) -> None:
    scenario = window.scenario
    levels = {lake: house.min_operating_elevation for lake, house in window.layout.powerhouses.items()}
    slots: list[Index] = [
        (t, lake) for t in window.steps for lake, level in levels.items() if level is not None
    ]
    submerged = window.variables("intake_submerged", dict.fromkeys(slots, 1), binary=True)
    needs_level, needs_intake = {}, {}
    for (t, lake), binary in submerged.items():
        curve = scenario.reservoirs[lake].storage_curve
        bottom, needed = float(curve.y[0]), float(curve(levels[lake] or 0.0))
        flow = window.flow[f"{scenario.places[lake]}.plant"][t]
        spare = window.plan.storage[t, lake] - bottom - (needed - bottom) * binary
        needs_level[t, lake] = spare / window.layout.storage_units[lake] >= 0
        needs_intake[t, lake] = flow <= window.given.most_plant_flow[t, lake] * binary
        window.choices.append(Choice(t, [binary], lake))
    window.constrain("intake_level", needs_level, rating=True)
    window.constrain("intake_flow", needs_intake, rating=True)


def _add_head_following(window: WindowModel) -> None:
    """Value a change of head from the previous pass's plan, and stay near enough to it for that to hold."""
    given, storage = window.given, window.plan.storage
    lakes = [lake for lake, house in window.layout.powerhouses.items() if house.follows_head]
    straying = window.variables("straying", {(t, lake): None for t in window.steps for lake in lakes})
    near = {}
    for (t, lake), slack in straying.items():
        change = storage[t, lake] - given.reference_storage[t, lake]
        earlier = storage[t - 1, lake] - given.reference_storage[t - 1, lake] if t else 0
        window.costs["generation"].append(-given.head_gain[t, lake] * (earlier + change) / 2)
        for side, sign in enumerate((1, -1)):
            near[t, lake, side] = (
                given.trust_applies[lake] * sign * change <= given.trust_radius[lake] + slack
            )
        window.breaches["straying"].append((t, slack))
    window.constrain("trust_region", near)


def add_generation(window: WindowModel) -> None:
    layout, scenario = window.layout, window.scenario
    _add_segments(window, [lake for lake in layout.powerhouses if fills_in_order(layout, lake)])
    _add_points(window, [lake for lake in layout.powerhouses if not fills_in_order(layout, lake)])
    for lake, house in layout.powerhouses.items():
        window.flow[f"{scenario.places[lake]}.plant"] = [
            sum(window.plan.zone_flow[t, lake]) for t in window.steps
        ]
        for zone, price in enumerate(house.price):
            per_mw = window.series("revenue_per_mw", price * 24 * scenario.timeline.days, beyond=0)
            window.costs["generation"] += [-per_mw[t] * window.power[t, lake, zone] for t in window.steps]
    _add_operating_level(window)
    _add_head_following(window)
