"""Forecasts of the local inflows. Nothing else about future inflows reaches the planner or the rules."""

import math

from opt_model.jit.compiled import compiled_within
from opt_model.simulation.arrays import DAY_S, Inputs, Simulator
from opt_model.simulation.inflows import routing_steps, shape_inflows, slot_at


@compiled_within
def forecast(sim: Simulator, inputs: Inputs, place: int, step: int) -> float:
    """Of a step's mean, as it was when the plan in hand was made. It is right on average."""
    operation = sim.operation
    if operation.is_persistence:
        return float(sim.water.last_seen[place])
    flow = float(inputs.inflow[place, step])
    if operation.forecast_error == 0:
        return flow
    lead_days = (operation.edges[step + 1] - sim.clock.planned_at[0]) / DAY_S
    spread = operation.forecast_error * math.sqrt(lead_days)
    return flow * math.exp(spread * inputs.forecast_score[place, step] - spread * spread / 2)


@compiled_within
def forecast_of_rest(sim: Simulator, inputs: Inputs, place: int, step: int) -> float:
    """Of what is left of a step that has begun. An operator who doubts it takes at least what he has just seen."""
    whole, local, total = forecast(sim, inputs, place, step), sim.water.local, 0.0
    if sim.operation.is_persistence:
        return whole
    first, count = slot_at(sim, step, sim.clock.now[0]), routing_steps(sim, step)
    for slot in range(first, count):
        total += local[place, slot]
    rest = total / (count - first)
    if sim.operation.forecast_error == 0 or inputs.inflow[place, step] == 0:
        return rest
    return float(max(rest * whole / inputs.inflow[place, step], sim.water.last_seen[place]))


@compiled_within
def see_last_step(sim: Simulator, inputs: Inputs, step: int) -> None:
    """Note the inflows that were seen just before a step. At the period's start, they are its first."""
    earlier = max(step - 1, 0)
    shape_inflows(sim, inputs, earlier)
    slot = routing_steps(sim, earlier) - 1 if step else 0
    for place in range(len(sim.water.local)):
        sim.water.last_seen[place] = sim.water.local[place, slot]
