"""What goes into a window and what comes out, each as named parts of one vector."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from numpy.typing import NDArray

from opt_model.formulation.layout import Layout

Part = NDArray[Any]
"""Numbers while a window is solved; Pyomo's parameters or expressions while the model is built."""

Shapes = Mapping[str, tuple[int, ...]]


class Given(NamedTuple):
    """All that changes from one window to the next. The first index of most is the step."""

    start_storage: Part
    inflow: Part
    """By place: the forecast, less evaporation and leakage, plus rain."""
    most_unmet_loss: Part
    in_transit: Part
    """By place: what arrives of the water that set out before the window."""
    limit_memory: Part
    """By limit: the flow before the window, or the volume taken so far."""
    limit_applies: Part
    most_fall: Part
    """By reservoir: the hm3 that `max_drawdown` lets it lose."""
    rule_bound: Part
    rule_applies: Part
    rule_memory: Part
    """By rule on a change: the release before the window."""
    will_stick: Part
    """By outlet: whether it will be stuck at an opening that the plan has yet to give it."""
    stays_stuck: Part
    """By reservoir: whether such an outlet stays stuck beyond the window."""
    windows_stuck: Part
    """By reservoir: for how many windows' length."""
    running_before: Part
    point_flow: Part
    """By reservoir, mode and point: the plant's curve at best loading."""
    point_power: Part
    mode_possible: Part
    segment_slope: Part
    most_plant_flow: Part
    reference_storage: Part
    """The previous pass's plan, from which heads and losses are taken."""
    head_gain: Part
    trust_radius: Part
    trust_applies: Part
    rating_storage: Part
    """By reservoir and point: the storages at which its ratings bend, less the start storage."""
    rating_reachable: Part
    rating_flow: Part
    """By outlet and point: what it can pass there, with its outages."""
    most_flow: Part
    stuck: Part
    series: Part
    """The window's rows of the table that `WindowModel.series` collects."""


class Plan(NamedTuple):
    """A window's decisions. The first index is the step."""

    storage: Part
    spill: Part
    """By route."""
    outlet_flow: Part
    """Only on ramped routes."""
    zone_flow: Part
    """By reservoir and zone: that zone's part of the plant's mean flow."""
    mode: Part
    delivery: Part
    rule_breach: Part
    """By rule: how far it gives way to hard limits, to higher rules and to what the outlets can pass."""


def given_shapes(layout: Layout, series: int) -> Shapes:
    scenario, houses = layout.scenario, layout.powerhouses.values()
    steps, lakes, outlets = scenario.horizon.look_ahead, len(scenario.reservoirs), len(layout.outlets)
    modes = max((len(house.plant.modes) for house in houses), default=0)
    segments = max((house.segments for house in houses), default=0)
    points = max(map(len, layout.rating_points))
    by_place, by_lake = (steps, len(scenario.places)), (steps, lakes)
    return {
        "start_storage": (lakes,),
        "inflow": by_place,
        "most_unmet_loss": by_place,
        "in_transit": by_place,
        "limit_memory": (len(scenario.limits),),
        "limit_applies": (steps, len(scenario.limits)),
        "most_fall": (steps, lakes * any(limit.quantity == "drawdown" for limit in scenario.limits)),
        "rule_bound": (steps, len(scenario.rules)),
        "rule_applies": (steps, len(scenario.rules)),
        "rule_memory": (len(scenario.rules),),
        "will_stick": (steps, outlets * bool(layout.foreseen_to_stick)),
        "stays_stuck": (lakes * bool(layout.foreseen_to_stick),),
        "windows_stuck": (lakes * bool(layout.foreseen_to_stick),),
        "running_before": (len(layout.designs),),
        "point_flow": (*by_lake, modes, segments + 1),
        "point_power": (*by_lake, modes, segments + 1),
        "mode_possible": (*by_lake, modes),
        "segment_slope": (*by_lake, segments),
        "most_plant_flow": by_lake,
        "reference_storage": by_lake,
        "head_gain": by_lake,
        "trust_radius": (lakes,),
        "trust_applies": (lakes,),
        "rating_storage": (*by_lake, points),
        "rating_reachable": (*by_lake, points),
        "rating_flow": (steps, outlets, points),
        "most_flow": (steps, outlets),
        "stuck": (steps, outlets),
        "series": (series, steps),
    }


def plan_shapes(layout: Layout) -> Shapes:
    scenario = layout.scenario
    steps, lakes = scenario.horizon.look_ahead, len(scenario.reservoirs)
    return {
        "storage": (steps, lakes),
        "spill": (steps, len(layout.routes)),
        "outlet_flow": (steps, len(layout.outlets)),
        "zone_flow": (steps, lakes, len(scenario.zones)),
        "mode": (steps, lakes, len(scenario.zones)),
        "delivery": (steps, len(layout.demands)),
        "rule_breach": (steps, len(scenario.rules)),
    }


def size_of(shapes: Shapes) -> int:
    return sum(math.prod(shape) for shape in shapes.values())


def parts_of(vector: Part, shapes: Shapes) -> dict[str, Part]:
    """Views of consecutive stretches of `vector`."""
    parts, start = {}, 0
    for name, shape in shapes.items():
        parts[name] = vector[start : start + math.prod(shape)].reshape(shape)
        start += math.prod(shape)
    return parts
