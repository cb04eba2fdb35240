"""Whether a routed step can be taken at once.

It can if no gate changes, no flow depends on the level, and no lake reaches a level at which the operator would act.
The releases are then steady, so the step's means give the same result as its routing steps.
"""

import numpy as np

from opt_model.jit.compiled import compiled_within
from opt_model.physics.balance import BACKWARD
from opt_model.physics.lookup import read
from opt_model.simulation.arrays import GUIDE, HM3_PER_M3, NO_FLOW, NONE, RULE, Simulator
from opt_model.simulation.bounds import level_to_keep
from opt_model.simulation.failures import is_loaded
from opt_model.simulation.inflows import earlier_flow, routing_steps
from opt_model.simulation.water import net_gain, outflow

REPLAN_RISE_M = 0.5
"""A lake this far above its plan shows that the forecast was wrong, and the plan is made again."""
_MOST_RESHARED = 0.005
"""The share of the release that may pass from one open gate of a route to another as the level changes."""


@compiled_within
def replan_storage(sim: Simulator, lake: int) -> float:
    operation = sim.operation
    if not (operation.keeps_level and (operation.is_persistence or operation.forecast_error)):
        return np.inf
    top = read(sim.system.lakes.elevation, lake, sim.settings.top_storage[lake])
    return read(operation.storage, lake, top + REPLAN_RISE_M)


@compiled_within
def _leaves_operator_alone(sim: Simulator, lake: int, step: int, low: float, high: float) -> bool:
    bounds, now, start, is_clear = sim.bounds, sim.clock.now[0], sim.water.day_top[lake], True
    sim.water.day_top[lake] = high
    for row in range(bounds.first[lake], bounds.first[lake + 1]):
        is_clear &= bounds.kind[row] != RULE
        if bounds.kind[row] <= GUIDE:
            level = level_to_keep(sim, lake, row, step, now + 1)
            is_clear &= low >= level if bounds.sign[row] > 0 else high <= level
    sim.water.day_top[lake] = start
    return is_clear and high <= replan_storage(sim, lake)


@compiled_within
def _has_steady_flows(sim: Simulator, lake: int, low: float, high: float) -> bool:
    """Whether the same outlets pass the planned release at both levels."""
    operation, water, settings, outlets = sim.operation, sim.water, sim.settings, len(sim.system.outlets.kind)
    for storage in (high, low):
        release, pooled = outflow((sim, lake, False), storage, BACKWARD), 0.0
        for position in range(operation.first_exit[lake], operation.first_exit[lake + 1]):
            flow = operation.exits[position]
            change = water.flow[flow] - settings.flow[flow]
            is_shared = (
                flow < outlets
                and settings.is_pooled[flow]
                and min(water.flow[flow], settings.flow[flow]) > NO_FLOW
            )
            if abs(change) > (_MOST_RESHARED * release if is_shared else 1e-8):
                return False
            pooled += change
        if abs(pooled) > 1e-8:
            return False
    return True


@compiled_within
def _is_quiet_lake(sim: Simulator, lake: int, step: int, count: int) -> bool:
    operation, water, exposures = sim.operation, sim.water, sim.exposures
    first, after, net = operation.first_exit[lake], operation.first_exit[lake + 1], net_gain(sim, lake)
    for position in range(first, after):
        net -= sim.settings.flow[operation.exits[position]]
    storage = low = high = sim.carried.storage[lake]
    volume, highest_inflow = operation.routing_s * HM3_PER_M3, -np.inf
    for slot in range(count):
        storage += volume * (water.course[lake, slot] + net)
        low, high = min(low, storage), max(high, storage)
        highest_inflow = max(highest_inflow, water.course[lake, slot])
    water.peak_storage[lake] = high
    floor = (
        sim.system.plants.intake_storage[lake] if sim.settings.flow[operation.plant_flow[lake]] else -np.inf
    )
    if low < max(floor, sim.system.outlets.points[lake, 0]) - 1e-11:
        return False
    if not (_leaves_operator_alone(sim, lake, step, low, high) and _has_steady_flows(sim, lake, low, high)):
        return False
    for entry in range(exposures.on_demand_entries, len(exposures.mode)):
        if operation.lake_of[exposures.facility[exposures.first[entry]]] == lake:
            load = (
                highest_inflow
                if exposures.is_by_inflow[entry]
                else read(sim.system.lakes.elevation, lake, high)
            )
            if sim.carried.spell_began[entry] != NONE or is_loaded(sim, entry, load):
                return False
    for position in range(first, after):
        flow = operation.exits[position]
        for slot in range(count if operation.flow_to[flow] != NONE and sim.settings.flow[flow] else 0):
            water.course[operation.flow_to[flow], slot] += sim.settings.flow[flow]
    return True


@compiled_within
def _is_quiet_point(sim: Simulator, place: int, count: int) -> bool:
    operation, water, network, taken = sim.operation, sim.water, sim.system.network, 0.0
    for demand in range(len(network.demand_place)):
        if network.demand_place[demand] == place:
            flow = sim.settings.order[operation.demand_flow[demand]]
            taken += flow
            for slot in range(count if network.demand_to[demand] != NONE else 0):
                water.course[network.demand_to[demand], slot] += flow
    water.delayed[place] = 0.0
    for slot in range(count):
        flow = water.course[place, slot] - taken
        if flow < -1e-9:
            return False
        if operation.travel[place] > 0:
            water.history[place, operation.history_length[place] + slot] = flow
            flow = earlier_flow(sim, place, slot, operation.travel[place], slot, flow)
            water.delayed[place] += flow / count
        if network.point_to[place] != NONE:
            water.course[network.point_to[place], slot] += flow
    return True


@compiled_within
def is_quiet(sim: Simulator, step: int) -> bool:
    water, count = sim.water, routing_steps(sim, step)
    if count == 1 or sim.operation.follows_rules or sim.clock.next_change[0] < sim.operation.edges[step + 1]:
        return False
    for place in range(len(water.local)):
        for slot in range(count):
            water.course[place, slot] = water.local[place, slot]
    for place in sim.system.network.upstream_first:
        if place < len(water.end_storage):
            if sim.gates.is_unanswered[place] or not _is_quiet_lake(sim, place, step, count):
                return False
        elif not _is_quiet_point(sim, place, count):
            return False
    return True
