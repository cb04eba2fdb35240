"""One step of the real system. The plan gives the settings; the true curves and inflows give the result."""

import numpy as np

from opt_model.jit.compiled import compiled_within
from opt_model.physics.curves import VOLUME_HM3_PER_M3S_DAY, Floats
from opt_model.physics.lookup import read
from opt_model.physics.outlets import WEIR, Outlets, capacities
from opt_model.physics.turbines import best_power, flow_range, select
from opt_model.planning.arrays import (
    EVAPORATION,
    FORCED,
    LEAKAGE,
    PLAIN,
    PLANNED,
    RAIN,
    VOLUME,
    Carried,
    Inputs,
    Record,
    System,
    Window,
)
from opt_model.planning.outlook import losses_at
from opt_model.planning.true_curves import FLOWS, MOST, SHARES, TARGETS, set_outlets

_SAME = 1e-7
"""Flows or powers this close are equal."""


@compiled_within
def _overdraft(
    outlets: Outlets, lake: int, by_outlet: Floats, storage: float, water: float, volume: float
) -> float:
    """Set the outlets' flows for a step that ends at `storage`. Return how much more than `water` that needs."""
    capacities(outlets, lake, storage, by_outlet[SHARES], by_outlet[MOST])
    needed = storage
    for outlet in range(outlets.first_outlet[lake], outlets.first_outlet[lake + 1]):
        by_outlet[FLOWS, outlet] = min(by_outlet[TARGETS, outlet], by_outlet[MOST, outlet])
        needed += volume * by_outlet[FLOWS, outlet]
    return needed - water


@compiled_within
def _settle(
    outlets: Outlets, lake: int, by_outlet: Floats, guess: float, water: float, volume: float
) -> float:
    """Set the flows at which the step balances. Return the hm3 by which they overdraw an empty reservoir."""
    bottom, tolerance = outlets.points[lake, 0], 1e-12 + 1e-15 * abs(water)
    near = max(guess, bottom)
    near_miss = _overdraft(outlets, lake, by_outlet, near, water, volume)
    if abs(near_miss) <= tolerance:
        return 0.0
    # The overdraft rises at least as fast as the storage, so these two lie either side of its root.
    far = max(near - near_miss, bottom)
    far_miss = _overdraft(outlets, lake, by_outlet, far, water, volume)
    if far == bottom and far_miss > 0:
        return far_miss
    for _ in range(200):
        if abs(far_miss) <= tolerance or near == far or near_miss * far_miss > 0:
            break
        storage = far - far_miss * (far - near) / (far_miss - near_miss)
        miss = _overdraft(outlets, lake, by_outlet, storage, water, volume)
        near, near_miss = (far, far_miss) if miss * far_miss < 0 else (near, near_miss / 2)
        far, far_miss = storage, miss
    return 0.0


@compiled_within
def _cut(flows: Floats, index: int, short: float) -> float:
    """Take what can be taken of a shortfall from one flow, and return the rest."""
    cut = min(short, max(flows[index], 0.0))
    flows[index] -= cut
    return float(short - cut)


@compiled_within
def _take_demands(
    system: System, window: Window, flows: Floats, place: int, t: int, short: float
) -> tuple[float, float]:
    """Set the deliveries from a place, less `short`, the last listed first. Return their sum and what is short."""
    first = len(window.stuck_now) + len(system.plants.to)
    total = 0.0
    for demand in range(len(system.network.demand_place) - 1, -1, -1):
        if system.network.demand_place[demand] == place:
            flows[first + demand] = max(window.plan.delivery[t, demand], 0.0)
            short = _cut(flows, first + demand, short)
            total += flows[first + demand]
    return total, short


@compiled_within
def _best_loading(
    system: System, lake: int, units: int, planned_mode: int, flow: float, elevation: float
) -> tuple[int, float]:
    """The mode that makes most of a flow with the fewest units, and its MW. Units with a start cost run as planned."""
    plants, turbines = system.plants, system.turbines
    select(turbines, lake, planned_mode, units, elevation)
    best, most_power = planned_mode, best_power(turbines, lake, flow, elevation) if flow > 0 else 0.0
    for mode in range(plants.modes[lake] if plants.modes[lake] > 1 else 0):
        is_open, more_running = True, 0.0
        for design in range(len(plants.design_lake)):
            if plants.design_lake[design] == lake:
                more = plants.design_running[design, mode] - plants.design_running[design, best]
                is_open = is_open and (more == 0 or plants.start_cost[design] == 0)
                more_running += more
        if is_open and select(turbines, lake, mode, units, elevation):
            least, most = flow_range(turbines, lake, elevation)
            if least - _SAME <= flow <= most + _SAME:
                power = best_power(turbines, lake, flow, elevation)
                if power > most_power + _SAME or (power >= most_power - _SAME and more_running < 0):
                    best, most_power = mode, power
    return best, most_power


@compiled_within
def _planned_power(window: Window, segments: int, t: int, lake: int, mode: int, flow: float) -> float:
    """MW on the plan's own curve. A flow short of the mode's least is that least for part of the time."""
    flows, powers = window.given.point_flow[t, lake, mode], window.given.point_power[t, lake, mode]
    if flow <= flows[0]:
        return float(powers[0] * flow / flows[0]) if flow > 0 else 0.0
    position = (flow - flows[0]) / (flows[1] - flows[0]) if flows[1] > flows[0] else 0.0
    segment = min(int(position), segments - 1)
    return float(powers[segment] + (position - segment) * (powers[segment + 1] - powers[segment]))


@compiled_within
def _generate(
    system: System,
    window: Window,
    record: Record,
    lake: int,
    step: int,
    at: int,
    t: int,
    part: float,
    elevation: float,
) -> None:
    """Record each zone's power at `part` of its planned flow: the exact figure, and that of the plan's curve."""
    plants = system.plants
    for zone in range(len(plants.zone_share)):
        share, mode = plants.zone_share[zone, step], round(window.plan.mode[t, lake, zone])
        flow = part * max(window.plan.zone_flow[t, lake, zone], 0.0) / share if share > 0 else 0.0
        record.planned_power[at, lake, zone] = _planned_power(
            window, plants.segments[lake], t, lake, mode, flow
        )
        mode, power = _best_loading(system, lake, window.units[t, lake], mode, flow, elevation)
        record.zone_flow[at, lake, zone], record.mode[at, lake, zone] = flow, mode
        record.zone_power[at, lake, zone] = min(power, plants.max_generation[lake, step])


@compiled_within
def _advance_lake(
    system: System, window: Window, record: Record, carried: Carried, lake: int, step: int, at: int, t: int
) -> None:
    outlets, by_outlet, plan, flows = system.outlets, window.by_outlet, window.plan, record.flow[at]
    first, after, plant = (
        outlets.first_outlet[lake],
        outlets.first_outlet[lake + 1],
        len(window.stuck_now) + lake,
    )
    start, volume = carried.storage[lake], system.days[step] * VOLUME_HM3_PER_M3S_DAY
    evaporation, rain, leakage = losses_at(system.lakes, lake, step, start)
    supply = record.inflow[at, lake] + window.arrivals[lake] + rain - evaporation - leakage

    # A gate that the plan has wide open stays so, whatever the level turns out to be.
    set_outlets(outlets, system.network, plan, t, lake, by_outlet[SHARES], window.stuck_now, by_outlet)
    for outlet in range(first, after):
        flow = by_outlet[FLOWS, outlet]
        is_wide_open = flow > 1e-6 and flow >= by_outlet[MOST, outlet] - 1e-10
        is_free = outlets.kind[outlet] == WEIR or window.stuck_now[outlet] or is_wide_open
        by_outlet[TARGETS, outlet] = np.inf if is_free else flow
    planned = 0.0
    for zone in range(plan.zone_flow.shape[2]):
        planned += max(plan.zone_flow[t, lake, zone], 0.0)
    flows[plant] = min(planned, window.given.most_plant_flow[t, lake])
    delivered, _ = _take_demands(system, window, flows, lake, t, 0.0)
    water = start + volume * (supply - delivered)
    if flows[plant] > 0 and system.plants.intake_storage[lake] > outlets.points[lake, 0]:
        spare = (
            -_overdraft(outlets, lake, by_outlet, system.plants.intake_storage[lake], water, volume) / volume
        )
        flows[plant] = min(flows[plant], max(spare, 0.0))
    short = (
        _settle(outlets, lake, by_outlet, plan.storage[t, lake], water - volume * flows[plant], volume)
        / volume
    )

    spill = 0.0
    for outlet in range(after - 1, first - 1, -1):
        flows[outlet] = by_outlet[FLOWS, outlet]
        short = _cut(flows, outlet, short)
        spill += flows[outlet]
        window.arrivals[system.network.route_to[outlets.route_of[outlet]]] += flows[outlet]
        if system.network.can_stick[outlet] and not window.stuck_now[outlet]:
            most = by_outlet[MOST, outlet]
            carried.opening[outlet] = flows[outlet] / most if most > 1e-9 else 0.0
    delivered, unmet = _take_demands(system, window, flows, lake, t, _cut(flows, plant, short))
    window.arrivals[system.plants.to[lake]] += flows[plant]
    end = max(start + volume * (supply + unmet - spill - flows[plant] - delivered), outlets.points[lake, 0])
    carried.storage[lake], record.unmet_loss[at, lake] = end, unmet
    if system.lakes.has_losses[lake]:
        losses = record.losses[at, lake]
        losses[EVAPORATION], losses[RAIN], losses[LEAKAGE] = evaporation, rain, leakage
        unmet = _cut(losses, EVAPORATION, _cut(losses, LEAKAGE, unmet))
    if record.inflow[at, lake] < 0:
        record.inflow[at, lake] += unmet
    record.elevation[at, lake] = read(system.lakes.elevation, lake, end)
    if system.plants.modes[lake]:
        elevation = (read(system.lakes.elevation, lake, start) + record.elevation[at, lake]) / 2
        _generate(
            system, window, record, lake, step, at, t, flows[plant] / planned if planned else 0.0, elevation
        )


@compiled_within
def _advance_point(
    system: System, window: Window, record: Record, carried: Carried, place: int, at: int, t: int
) -> None:
    network, flows = system.network, record.flow[at]
    supply = record.inflow[at, place] + window.arrivals[place]
    wanted, _ = _take_demands(system, window, flows, place, t, 0.0)
    delivered, unmet = _take_demands(system, window, flows, place, t, max(wanted - supply, 0.0))
    record.unmet_loss[at, place] = unmet
    if record.inflow[at, place] < 0:
        record.inflow[at, place] += unmet
    flow = flows[len(flows) - len(network.point_to) + place] = max(supply - delivered, 0.0)
    if network.travel_steps[place] > 0:
        lag, newest, transit = int(network.travel_steps[place]), network.first_transit[place], carried.transit
        later = network.travel_steps[place] - lag
        arriving = (1 - later) * (transit[newest + lag - 1] if lag else flow) + later * transit[newest + lag]
        for age in range(lag, 0, -1):
            transit[newest + age] = transit[newest + age - 1]
        transit[newest], flow = flow, arriving
    window.arrivals[network.point_to[place]] += flow


@compiled_within
def _remember(system: System, record: Record, carried: Carried, step: int, at: int) -> None:
    limits, plants = system.limits, system.plants
    for limit in range(len(limits.kind)):
        if limits.kind[limit] == VOLUME:
            taken = record.flow[at, limits.flow[limit]] * system.days[step] * VOLUME_HM3_PER_M3S_DAY
            carried.limit_memory[limit] = taken + (
                0.0 if limits.year_begins[limit, step] else carried.limit_memory[limit]
            )
        elif limits.kind[limit] != PLAIN:
            carried.limit_memory[limit] = record.flow[at, limits.flow[limit]]
    for lake in range(len(plants.to)):
        record.start_cost[at, lake] = 0.0
    for design in range(len(plants.design_lake)):
        lake = plants.design_lake[design]
        for zone in range(len(plants.zone_share)):
            if plants.zone_share[zone, step] > 0:
                running = plants.design_running[design, int(record.mode[at, lake, zone])]
                record.start_cost[at, lake] += plants.start_cost[design] * max(
                    running - carried.running[design], 0.0
                )
                carried.running[design] = running


@compiled_within
def advance(
    system: System,
    window: Window,
    inputs: Inputs,
    record: Record,
    carried: Carried,
    step: int,
    at: int,
    t: int,
) -> None:
    """Carry out step `t` of the plan, which is `step` of the period and step `at` of the run."""
    network, outlets, lakes = system.network, len(window.stuck_now), len(carried.storage)
    for outlet in range(outlets):
        share = min(inputs.capacity[PLANNED, at, outlet], inputs.capacity[FORCED, at, outlet])
        is_stuck = window.stuck_now[outlet] = (
            inputs.stuck[PLANNED, at, outlet] or inputs.stuck[FORCED, at, outlet]
        )
        window.by_outlet[SHARES, outlet] = share * carried.opening[outlet] if is_stuck else share
    # The last of the arrivals, at index -1, takes the water that leaves the system.
    for place in range(len(window.arrivals)):
        window.arrivals[place] = 0.0
    for place in network.upstream_first:
        record.inflow[at, place] = inputs.inflow[place, step]
        if place < lakes:
            _advance_lake(system, window, record, carried, place, step, at, t)
        else:
            _advance_point(system, window, record, carried, place, at, t)
        for demand in range(len(network.demand_place)):
            if network.demand_place[demand] == place:
                window.arrivals[network.demand_to[demand]] += record.flow[at, outlets + lakes + demand]
    _remember(system, record, carried, step, at)
