"""What the planner is told: forecasts, the outages that are foreseen or have come to light, and the true levels.

This is the only way into a window. `planning` cannot import the types that hold the truth.
"""

import numpy as np

from opt_model.jit.compiled import compiled_within
from opt_model.physics.lookup import read
from opt_model.planning.outlook import live_steps, open_window
from opt_model.simulation.arrays import (
    AT_ONCE,
    BY_MIDPOINT,
    BY_SHARE,
    HM3_PER_M3,
    NO_FLOW,
    STUCK,
    Inputs,
    Outages,
    Simulator,
)
from opt_model.simulation.forecasts import forecast, forecast_of_rest
from opt_model.simulation.gates import copy_condition, covered, impose, rating_share, working_units
from opt_model.simulation.inflows import earlier_flow, routing_steps, slot_at
from opt_model.simulation.rules import last_total, rule_bound


@compiled_within
def _expect_sticking(sim: Simulator, foreseen: Outages, row: int, step: int, t: int) -> None:
    """A gate that has yet to stick will keep whatever opening the plan gives it beforehand."""
    outlet, edges, given = foreseen.facility[row], sim.operation.edges, sim.window.given
    live, lake = live_steps(sim.system, sim.window, step), sim.operation.lake_of[outlet]
    given.will_stick[t, outlet] = 1.0
    beyond = min(foreseen.until[row], edges[-1]) - edges[step + live]
    if beyond > 0:
        given.stays_stuck[lake] = 1.0
        given.windows_stuck[lake] = max(
            given.windows_stuck[lake], beyond / (edges[step + live] - edges[step])
        )


@compiled_within
def _expect_outages(sim: Simulator, foreseen: Outages, step: int) -> None:
    """A failure that has come to light is taken to last the whole window."""
    window, gates, edges = sim.window, sim.gates, sim.operation.edges
    expected, live = gates.expected, live_steps(sim.system, window, step)
    counts = BY_SHARE if sim.operation.outages_count == AT_ONCE else sim.operation.outages_count
    for lake in range(len(window.given.stays_stuck)):
        window.given.stays_stuck[lake] = window.given.windows_stuck[lake] = 0.0
    for t in range(len(window.forecast)):
        copy_condition(gates.surprises if t else gates.known, expected)
        for outlet in range(window.given.will_stick.shape[1]):
            window.given.will_stick[t, outlet] = 0.0
        for row in range(len(foreseen.start) if 0 < t < live else 0):
            if foreseen.start[row] >= edges[step + t + 1]:
                break
            facility, mode = foreseen.facility[row], foreseen.mode[row]
            how = BY_MIDPOINT if mode == STUCK else counts
            part = covered(
                foreseen.start[row], foreseen.until[row], edges[step + t], edges[step + t + 1], how
            )
            if part > 0 and mode == STUCK and not window.stuck[t - 1, facility]:
                _expect_sticking(sim, foreseen, row, step, t)
            elif part > 0:
                impose(expected, facility, mode, foreseen.capacity[row], part)
        for outlet in range(window.share.shape[1]):
            window.share[t, outlet] = rating_share(sim, expected, outlet)
            window.stuck[t, outlet] = expected.is_stuck[outlet]
        for outlet in range(window.given.will_stick.shape[1]):
            if window.stuck[t, outlet] or window.share[t, outlet] == 0:
                window.given.will_stick[t, outlet] = 0.0
        for lake in range(window.units.shape[1]):
            window.units[t, lake], window.plant_share[t, lake] = working_units(sim, expected, lake)


@compiled_within
def _expect_transit(sim: Simulator, step: int) -> None:
    given, travel = sim.window.given, sim.operation.travel
    steps, places = sim.window.forecast.shape
    for t in range(steps):
        for place in range(places):
            given.in_transit[t, place] = 0.0
    for place in range(places):
        if travel[place] > 0:
            count, present = routing_steps(sim, step), slot_at(sim, step, sim.clock.now[0])
            for ahead in range(min(int(travel[place]) + 1, count * live_steps(sim.system, sim.window, step))):
                flow = earlier_flow(sim, place, present + ahead, travel[place], present, 0.0)
                given.in_transit[ahead // count, sim.system.network.point_to[place]] += flow / count


@compiled_within
def _expected_inflow(sim: Simulator, lake: int, step: int, t: int, is_planned: bool) -> float:
    """The forecast, with what the plan sends down to the lake. Before there is one, with all inflows upstream."""
    window, plan, outlets = sim.window, sim.window.plan, sim.system.outlets
    inflow = window.forecast[t, lake]
    if is_planned:
        before = plan.storage[t - 1, lake] if t else window.given.start_storage[lake]
        seconds = sim.operation.edges[step + t + 1] - sim.operation.edges[step + t]
        arriving = (plan.storage[t, lake] - before) / (seconds * HM3_PER_M3) - window.given.inflow[t, lake]
        for route in range(outlets.first_route[lake], outlets.first_route[lake + 1]):
            arriving += plan.spill[t, route]
        for zone in range(plan.zone_flow.shape[2]):
            arriving += plan.zone_flow[t, lake, zone]
        for demand in range(plan.delivery.shape[1]):
            arriving += plan.delivery[t, demand] * (sim.system.network.demand_place[demand] == lake)
        return float(inflow + arriving if arriving > NO_FLOW else inflow)
    for place in range(window.forecast.shape[1]):
        inflow += window.forecast[t, place] * sim.system.network.feeds[lake, place]
    return float(inflow)


@compiled_within
def read_rules_ahead(sim: Simulator, step: int, is_planned: bool) -> bool:
    """Read each rule at the lake's present level and the inflow that is expected. Return whether any has changed."""
    given, has_changed, live = sim.window.given, False, live_steps(sim.system, sim.window, step)
    count, present = routing_steps(sim, step), slot_at(sim, step, sim.clock.now[0])
    for rule in range(len(given.rule_memory)):
        lake, lag = sim.rules.lake[rule], sim.rules.lag[rule]
        elevation = read(sim.system.lakes.elevation, lake, sim.carried.storage[lake])
        given.rule_memory[rule] = last_total(sim, sim.rules.bound[rule])
        for t in range(len(sim.window.forecast)):
            bound = np.inf
            if t < live and (t or given.rule_memory[rule] >= 0):
                inflow = _expected_inflow(sim, lake, step, t, is_planned)
                then = _expected_inflow(sim, lake, step, max(t - int(lag / count), 0), is_planned)
                lagged = earlier_flow(sim, lake, present + t * count, lag, present, then) if step else then
                seconds = sim.operation.edges[step + t + 1] - sim.operation.edges[step + t]
                bound = rule_bound(sim, rule, step + t, elevation, inflow, lagged, seconds)
            applies = abs(bound) < np.inf
            has_changed |= applies != (given.rule_applies[t, rule] > 0)
            has_changed |= applies and abs(bound - given.rule_bound[t, rule]) > NO_FLOW
            given.rule_applies[t, rule], given.rule_bound[t, rule] = applies, bound if applies else 0.0
    return has_changed


@compiled_within
def brief_planner(sim: Simulator, inputs: Inputs, step: int) -> None:
    """Open a window now. One that opens within a step is as long as any other."""
    window, given, carried = sim.window, sim.window.given, sim.carried
    has_begun, live = sim.clock.now[0] > sim.operation.edges[step], live_steps(sim.system, window, step)
    for place in range(window.forecast.shape[1]):
        for t in range(len(window.forecast)):
            window.forecast[t, place] = forecast(sim, inputs, place, step + t) if t < live else 0.0
        if has_begun:
            window.forecast[0, place] = forecast_of_rest(sim, inputs, place, step)
    for lake in range(len(carried.storage)):
        given.start_storage[lake] = carried.storage[lake]
    for design in range(len(carried.running)):
        given.running_before[design] = carried.running[design]
    for limit in range(len(carried.limit_memory)):
        given.limit_memory[limit] = carried.limit_memory[limit]
    _expect_outages(sim, inputs.foreseen, step)
    _expect_transit(sim, step)
    read_rules_ahead(sim, step, False)
    open_window(sim.system, window, step)
