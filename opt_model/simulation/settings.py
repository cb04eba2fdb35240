"""From the plan in hand, or from the demands alone under `policy: rules`, to the settings of a step."""

import numpy as np

from opt_model.jit.compiled import compiled_within
from opt_model.physics.lookup import read
from opt_model.physics.outlets import GATE, WEIR
from opt_model.physics.turbines import flow_range, select
from opt_model.planning.outlook import set_tailwater
from opt_model.planning.true_curves import FLOWS, MOST, SHARES, set_outlets
from opt_model.simulation.arrays import NO_FLOW, Condition, Simulator
from opt_model.simulation.gates import rating_share, working_units


@compiled_within
def _most_plant_flow(sim: Simulator, lake: int, condition: Condition) -> float:
    (units, share), t, most = working_units(sim, condition, lake), sim.clock.lead[0], 0.0
    is_as_planned = units == sim.window.units[t, lake] and share == sim.window.plant_share[t, lake]
    if is_as_planned and not sim.operation.follows_rules:
        return float(sim.window.given.most_plant_flow[t, lake])
    elevation = read(sim.system.lakes.elevation, lake, sim.carried.storage[lake])
    set_tailwater(
        sim.system, lake, sim.carried.storage, sim.carried.storage, sim.window.reference_spill[t, lake]
    )
    for mode in range(sim.system.plants.modes[lake]):
        if select(sim.system.turbines, lake, mode, units, elevation):
            least, own = flow_range(sim.system.turbines, lake, elevation)
            most = max(most, own if own >= least - 1e-9 else 0.0)
    return share * most


@compiled_within
def rate_plants(sim: Simulator) -> None:
    """Work out what each plant can take, really and as far as is known."""
    settings, gates = sim.settings, sim.gates
    for lake in range(len(settings.units)):
        if sim.system.plants.modes[lake]:
            settings.units[lake], settings.plant_share[lake] = working_units(sim, gates.true, lake)
            settings.known_plant_flow[lake] = _most_plant_flow(sim, lake, gates.known)
            settings.true_plant_flow[lake] = settings.known_plant_flow[lake]
            if working_units(sim, gates.known, lake)[0] != settings.units[lake]:
                settings.true_plant_flow[lake] = _most_plant_flow(sim, lake, gates.true)


@compiled_within
def _set_outlets(sim: Simulator, lake: int) -> bool:
    """The gates of a route stand in for each other. Return whether the plan has any route wide open."""
    outlets, network, settings, window = sim.system.outlets, sim.system.network, sim.settings, sim.window
    first, after, planned = outlets.first_outlet[lake], outlets.first_outlet[lake + 1], window.by_outlet
    stuck, has_wide_open = sim.gates.known.is_stuck, False
    for outlet in range(first, after):
        planned[SHARES, outlet] = rating_share(sim, sim.gates.known, outlet)
    set_outlets(outlets, network, window.plan, sim.clock.lead[0], lake, planned[SHARES], stuck, planned)
    for route in range(outlets.first_route[lake], outlets.first_route[lake + 1]):
        total, most = 0.0, 0.0
        for outlet in range(first, after):
            if outlets.route_of[outlet] != route:
                continue
            flow = settings.flow[outlet] = settings.order[outlet] = planned[FLOWS, outlet]
            is_controlled = outlets.kind[outlet] != WEIR and not stuck[outlet]
            settings.is_pooled[outlet] = (
                is_controlled and outlets.kind[outlet] == GATE and not network.is_ramped[route]
            )
            if settings.is_pooled[outlet]:
                total, most = total + flow, most + planned[MOST, outlet]
            elif is_controlled and flow > NO_FLOW and flow >= planned[MOST, outlet] - 1e-8:
                settings.order[outlet], has_wide_open = np.inf, True
        is_wide_open = total > NO_FLOW and total >= most - 1e-8
        settings.route[route] = np.inf if is_wide_open else total
        has_wide_open |= is_wide_open
    return has_wide_open


@compiled_within
def _take_plan(sim: Simulator, step: int) -> None:
    settings, plan, operation, t = sim.settings, sim.window.plan, sim.operation, sim.clock.lead[0]
    rest = (operation.edges[step + 1] - sim.clock.now[0]) / (
        operation.edges[step + 1] - operation.edges[step]
    )
    for demand in range(len(operation.demand_flow)):
        flow = operation.demand_flow[demand]
        settings.flow[flow] = settings.order[flow] = max(plan.delivery[t, demand], 0.0)
    for lake in range(len(settings.units)):
        start, end = plan.storage[t - 1, lake] if t else sim.carried.storage[lake], plan.storage[t, lake]
        # A plan made within a step has its rise ahead of it in part, and its fall is made up by the step's end.
        settings.end_storage[lake] = end if rest == 1 else min(start + rest * (end - start), end)
        settings.top_storage[lake] = max(start, settings.end_storage[lake])
        settings.is_drawing_down[lake] = _set_outlets(sim, lake) and end < start and operation.routing_s > 0
        settings.has_held[lake], settings.is_outdated[lake], turbined = False, False, 0.0
        for zone in range(plan.zone_flow.shape[2]):
            turbined += max(plan.zone_flow[t, lake, zone], 0.0)
        settings.flow[operation.plant_flow[lake]] = settings.order[operation.plant_flow[lake]] = turbined
    for flow in range(len(settings.flow)):
        sim.water.flow[flow] = settings.flow[flow]


@compiled_within
def take_settings(sim: Simulator, step: int) -> None:
    settings, operation = sim.settings, sim.operation
    rate_plants(sim)
    if not operation.follows_rules:
        _take_plan(sim, step)
        return
    for flow in range(len(settings.flow)):
        settings.order[flow], sim.water.flow[flow] = 0.0, max(sim.carried.last_flow[flow], 0.0)
    for demand in range(len(operation.demand_flow)):
        settings.order[operation.demand_flow[demand]] = operation.demand[demand, step]


@compiled_within
def let_orders_stand(sim: Simulator, lake: int) -> None:
    """Until a failure is answered, the last orders are the settings."""
    for position in range(sim.operation.first_exit[lake], sim.operation.first_exit[lake + 1]):
        flow = sim.operation.exits[position]
        if not sim.operation.is_demand[flow]:
            sim.settings.order[flow], sim.settings.is_pooled[flow] = sim.carried.last_order[flow], False
