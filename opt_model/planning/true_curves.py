"""The outlets' true curves against a window: whether they can deliver a plan, and how much of them it can reach."""

from opt_model.aliases import Flags, Floats
from opt_model.formulation.vectors import Plan
from opt_model.jit.compiled import compiled, compiled_within
from opt_model.physics.curves import VOLUME_HM3_PER_M3S_DAY
from opt_model.physics.lookup import along, locate
from opt_model.physics.outlets import WEIR, Outlets, capacities, share_out, storage_after, take_as_set
from opt_model.planning.arrays import Network, System, Window
from opt_model.planning.outlook import live_steps

MOST, FLOWS, SHARES = range(3)
"""Rows of `Window.by_outlet`."""
_ROUNDING_HM3 = 1e-7
_MARGIN = 0.02


@compiled_within
def set_outlets(
    outlets: Outlets,
    network: Network,
    plan: Plan,
    t: int,
    lake: int,
    shares: Floats,
    stuck: Flags,
    by_outlet: Floats,
) -> float:
    """Work out each outlet's flow under one step of a plan. Return by how much the plan asks the impossible."""
    most, flows = by_outlet[MOST], by_outlet[FLOWS]
    capacities(outlets, lake, plan.storage[t, lake], shares, most)
    miss = 0.0
    for route in range(outlets.first_route[lake], outlets.first_route[lake + 1]):
        if network.is_ramped[route]:
            miss = max(miss, take_as_set(outlets, lake, route, plan.outlet_flow[t], most, stuck, flows))
        else:
            miss = max(miss, share_out(outlets, lake, route, plan.spill[t, route], most, stuck, flows))
    return miss


@compiled_within
def find_undeliverable(system: System, window: Window, step: int) -> bool:
    """Mark the steps and reservoirs at which the plan asks the impossible. Return whether there are any."""
    plan, live = window.plan, live_steps(system, window, step)
    steps, lakes = plan.storage.shape
    found = False
    for t in range(steps):
        for lake in range(lakes):
            fails = False
            if t < live:
                share, stuck = window.share[t], window.stuck[t]
                fails = (
                    set_outlets(system.outlets, system.network, plan, t, lake, share, stuck, window.by_outlet)
                    > 1e-8
                )
                if plan.storage[t, lake] < system.plants.intake_storage[lake] - 1e-9:
                    for zone in range(plan.zone_flow.shape[2]):
                        fails = fails or plan.zone_flow[t, lake, zone] > 1e-9
            window.undeliverable[t, lake] = fails
            found = found or fails
    return found


@compiled_within
def _set_points(outlets: Outlets, window: Window, t: int, lake: int, low: float, high: float) -> None:
    """Give the model the points of the ratings from `low` to `high`, with the outer two moved onto those."""
    given, count = window.given, outlets.point_count[lake]
    points = outlets.points
    first, _ = locate(points, lake, count, low - _ROUNDING_HM3)
    last = locate(points, lake, count, high + _ROUNDING_HM3)[0] + 1
    # Points that almost coincide would make the program ill conditioned.
    low = max(low - _MARGIN * (points[lake, first + 1] - points[lake, first]), points[lake, first])
    high += _MARGIN * (points[lake, last] - points[lake, last - 1])
    if last < count - 1:
        high = min(high, points[lake, last])
    for point in range(count):
        is_reachable = given.rating_reachable[t, lake, point] = first <= point <= last
        storage = low if point == first else high if point == last else outlets.points[lake, point]
        given.rating_storage[t, lake, point] = storage - given.start_storage[lake] if is_reachable else 0.0
        segment, share = locate(outlets.points, lake, count, storage) if is_reachable else (0, 0.0)
        for outlet in range(outlets.first_outlet[lake], outlets.first_outlet[lake + 1]):
            flow = window.share[t, outlet] * along(outlets.rating, outlet, segment, share)
            given.rating_flow[t, outlet, point] = flow if is_reachable else 0.0
    for outlet in range(outlets.first_outlet[lake], outlets.first_outlet[lake + 1]):
        given.most_flow[t, outlet] = given.rating_flow[t, outlet, last]
        given.stuck[t, outlet] = window.stuck[t, outlet]


@compiled_within
def set_reach(system: System, window: Window, step: int, is_whole: bool) -> None:
    """Give the model the part of each rating that the window can reach, or with `is_whole` all of it."""
    given, outlets, feeds = window.given, system.outlets, system.network.feeds
    steps, places = window.forecast.shape
    lakes, live = len(given.start_storage), live_steps(system, window, step)
    for lake in range(lakes):
        if outlets.first_outlet[lake] == outlets.first_outlet[lake + 1]:
            continue
        bottom, top = outlets.points[lake, 0], outlets.points[lake, outlets.point_count[lake] - 1]
        low = high = all_water = given.start_storage[lake]
        is_fed = False
        for place in range(places):
            is_fed = is_fed or feeds[lake, place]
            if feeds[lake, place] and place < lakes:
                all_water += given.start_storage[place] - outlets.points[place, 0]
        for t in range(steps):
            volume = system.days[step + t] * VOLUME_HM3_PER_M3S_DAY if t < live else 0.0
            for place in range(places):
                if feeds[lake, place] or place == lake:
                    gain = (
                        given.inflow[t, place] + given.most_unmet_loss[t, place] + given.in_transit[t, place]
                    )
                    all_water += volume * gain
            # The lowest has everything open. The highest has only what cannot be shut.
            unstoppable = window.by_outlet[SHARES]
            for outlet in range(outlets.first_outlet[lake], outlets.first_outlet[lake + 1]):
                is_free = outlets.kind[outlet] == WEIR or window.stuck[t, outlet]
                unstoppable[outlet] = window.share[t, outlet] if is_free else 0.0
            taken = given.most_plant_flow[t, lake] + system.network.most_demand[lake]
            water = low + volume * (given.inflow[t, lake] - taken)
            low = storage_after(outlets, lake, water, volume, window.share[t])
            water = (
                all_water
                if is_fed or is_whole
                else high + volume * (given.inflow[t, lake] + given.most_unmet_loss[t, lake])
            )
            high = storage_after(outlets, lake, water, volume, unstoppable)
            # Even the whole rating ends where the water does. Carried further, it would be ill conditioned for a pond.
            _set_points(
                outlets, window, t, lake, bottom if is_whole else low, max(high, top) if is_whole else high
            )


@compiled
def check_plan(system: System, window: Window, step: int) -> bool:
    return not find_undeliverable(system, window, step)


@compiled
def reach_ratings(system: System, window: Window, step: int, is_whole: bool) -> None:
    set_reach(system, window, step, is_whole)
