"""Warnings that a scenario will not be operated as its author probably expects."""

from collections.abc import Collection, Iterator

import numpy as np

from opt_model.aliases import Floats
from opt_model.scenario.building.tailwaters import drowned_tailwaters
from opt_model.scenario.model.places import Point, Reservoir
from opt_model.scenario.model.system import Scenario


def _has_level_limit(scenario: Scenario, lake: Reservoir, side: str) -> bool:
    return any(
        (limit.place, limit.quantity, limit.side) == (lake.name, "elevation", side)
        for limit in scenario.limits
    )


def _drains(scenario: Scenario, lake: Reservoir) -> Iterator[str]:
    has_target = _has_level_limit(scenario, lake, "below") or any(
        term.side == "below" and (term.rank or term.cost.any()) for term in lake.elevation_penalty
    )
    looks_short = scenario.horizon.look_ahead < len(scenario.timeline)
    if (
        lake.powerhouse
        and looks_short
        and not has_target
        and not (lake.water_value.any() or lake.has_computed_value)
    ):
        yield (
            f"reservoirs.{lake.name}: With no water_value, no `below` penalty and no min_elevation, "
            "each plan sees no use for water after its window, and will drain the lake."
        )


def _gates_reach(scenario: Scenario, lake: Reservoir) -> set[str]:
    first = {outlet.to for outlet in lake.outlets if outlet.type != "weir" and outlet.to}
    return first.union(*(scenario.downstream[place] for place in first))


def _loss_by_spilling(scenario: Scenario, lake: Reservoir, storage: Floats | None = None) -> Floats:
    """What a hm3 is worth in the lake at this storage, less what it is worth in one below."""
    reached = _gates_reach(scenario, lake)
    below = [scenario.value_of_water(other) for other in scenario.reservoirs if other.name in reached]
    return np.asarray(scenario.value_of_water(lake, storage) - (np.max(below, axis=0) if below else 0.0))


def _dead_penalties(scenario: Scenario, lake: Reservoir) -> Iterator[str]:
    """Each `above` term at which keeping a hm3 for a whole window costs less than it is worth."""
    if all(outlet.type == "weir" for outlet in lake.outlets):
        return
    key, timeline = f"reservoirs.{lake.name}", scenario.timeline
    terms = {index: term for index, term in enumerate(lake.elevation_penalty) if term.side == "above"}
    window_days = timeline.days * scenario.horizon.look_ahead
    for index, term in terms.items():
        loss = _loss_by_spilling(scenario, lake, lake.storage_curve(term.threshold))
        daily = sum(other.cost * (other.threshold <= term.threshold) for other in terms.values())
        paid = scenario.weights.elevation * daily * window_days
        for other in terms.values():
            paid = np.where(other.threshold <= term.threshold, np.inf, paid) if other.rank else paid
        if (is_dead := (paid < loss) & (term.cost > 0)).any():
            step = int(np.argmax(is_dead))
            when = "" if is_dead.all() else f" in {is_dead.sum():,} steps, first on {timeline.label(step)}"
            yield (
                f"{key}.elevation_penalty.{index}: Over a whole look_ahead, water above {term.threshold[step]:g} m "
                f"costs {paid[step]:g} per hm3, and its water_value is {loss[step]:g} per hm3. So no plan will open "
                f"a gate to hold that level{when}. Raise the cost, or lengthen look_ahead."
            )
    is_watched = lake.levels and scenario.random_outages
    is_valued = lake.has_computed_value or (_loss_by_spilling(scenario, lake) > 0).any()
    if is_watched and not terms and is_valued and not _has_level_limit(scenario, lake, "above"):
        yield (
            f"{key}: It has a water_value and no `above` penalty, so no plan will open a gate to hold the level "
            "down. Add one, or set max_elevation."
        )


def _can_exceed(scenario: Scenario, lake: Reservoir, flows: Collection[str], bound: float) -> bool:
    """Whether those of the lake's outlets, with a gate among them, pass more than `bound` when it is full."""
    outlets = [outlet for outlet in lake.outlets if f"{lake.name}.{outlet.name}" in flows]
    capacity = sum(float(outlet.rating(lake.storage_curve.x[-1])) for outlet in outlets)
    return any(outlet.type != "weir" for outlet in outlets) and bound < capacity


def _throttling_limits(scenario: Scenario, lake: Reservoir) -> Iterator[str]:
    for limit in scenario.limits:
        if limit.side == "above" and limit.quantity in ("flow", "spill", "change"):
            flows: Collection[str] = scenario.travel_steps_to(limit.flow) if limit.flow else ()
            if limit.quantity == "spill" and limit.place == lake.name:
                flows = scenario.outlets
            if _can_exceed(scenario, lake, flows, limit.bound.min()):
                yield limit.key


def _throttling_rules(scenario: Scenario, lake: Reservoir) -> Iterator[str]:
    """Those that still hold at the highest named level, and that no schedule for high water outranks."""
    highest = max(lake.levels.values())
    for rule in lake.rules:
        holds = rule.when.can_hold & (rule.when.below >= highest) & np.isinf(rule.when.inflow_below)
        if rule.kind == "min_release" and holds.any() and (rule.table or rule.when.depend_on_state):
            return
        if rule.is_upper and holds.any():
            bound = rule.table.flows.max() if rule.table else np.asarray(rule.bound)[holds].min()
            if _can_exceed(scenario, lake, rule.flows, bound):
                yield rule.key


def _holds_floods_back(scenario: Scenario, lake: Reservoir) -> Iterator[str]:
    if lake.emergency_elevation is not None or not lake.levels:
        return
    # A max_elevation outranks every other hard limit.
    limits = () if _has_level_limit(scenario, lake, "above") else _throttling_limits(scenario, lake)
    if keys := dict.fromkeys([*limits, *_throttling_rules(scenario, lake)]):
        yield (
            f"reservoirs.{lake.name}: {' and '.join(keys)} will keep its gates throttled in a flood, however high "
            "the lake rises. Give it an emergency_elevation, above which the operator opens them regardless."
        )


def _has_needs(scenario: Scenario, node: Reservoir | Point) -> bool:
    penalty = node.flow_penalty if isinstance(node, Point) else node.elevation_penalty
    return bool(node.demands or penalty or any(limit.place == node.name for limit in scenario.limits))


def _out_of_sight(scenario: Scenario, lake: Reservoir) -> Iterator[str]:
    """The places that a release does not reach within the window in which it is decided."""
    horizon, nodes = scenario.horizon, dict(zip(scenario.places, scenario.nodes, strict=True))
    if horizon.commit >= len(scenario.timeline):
        return
    # A window that runs to the period's end misses nothing that is simulated.
    sight = horizon.look_ahead - horizon.commit if horizon.look_ahead < len(scenario.timeline) else np.inf
    for first in sorted(lake.destinations):
        place, steps, slowest = first, 0.0, None
        while isinstance(point := nodes[place], Point) and point.to:
            slowest = point if slowest is None or point.travel_steps > slowest.travel_steps else slowest
            place, steps = point.to, steps + point.travel_steps
            if steps > sight and _has_needs(scenario, nodes[place]):
                yield (
                    f"points.{slowest.name}.travel_time: Water from {lake.name} takes {steps:g} steps to reach "
                    f"{place}, so it arrives after the plan's window has ended, and is not released for what is "
                    f"wanted there. Raise horizon.look_ahead to {int(np.ceil(steps)) + horizon.commit} steps or more."
                )


def operating_doubts(scenario: Scenario) -> Iterator[str]:
    for lake in scenario.reservoirs:
        for doubt in () if scenario.operator.follows_rules else (_drains, _dead_penalties, _out_of_sight):
            yield from doubt(scenario, lake)
        yield from _holds_floods_back(scenario, lake)
    yield from drowned_tailwaters(scenario)
    fed = {place for lake in scenario.reservoirs for place in scenario.downstream[lake.name]}
    for point in scenario.points:
        if (
            point.name in fed
            and not scenario.operator.follows_rules
            and (scenario.inflows[scenario.places.index(point.name)] < 0).any()
        ):
            yield (
                f"points.{point.name}.inflow: It is negative at times. The plan will then release water "
                "to cover that loss where it can, and not let the river run dry."
            )
