"""The true inflows within a step, and the water that is on its way."""

from opt_model.jit.compiled import compiled_within
from opt_model.physics.hydrograph import fill_step
from opt_model.simulation.arrays import Inputs, Simulator


@compiled_within
def routing_step_s(sim: Simulator, step: int) -> float:
    """Without flood routing, the step is its own one routing step."""
    operation = sim.operation
    return float(operation.routing_s or operation.edges[step + 1] - operation.edges[step])


@compiled_within
def routing_steps(sim: Simulator, step: int) -> int:
    edges = sim.operation.edges
    return int((edges[step + 1] - edges[step]) / routing_step_s(sim, step) + 0.5)


@compiled_within
def slot_at(sim: Simulator, step: int, time: float) -> int:
    """The number, within the step, of the routing step that holds this moment."""
    return int((time - sim.operation.edges[step]) / routing_step_s(sim, step))


@compiled_within
def _known_shape(inputs: Inputs, place: int, step: int) -> int:
    """A record gives the shape only of a step that has the inflow which it records."""
    shapes, key = inputs.shapes, step * len(inputs.inflow) + place
    low, high = 0, len(shapes.key)
    while low < high:
        middle = (low + high) // 2
        if shapes.key[middle] < key:
            low = middle + 1
        else:
            high = middle
    is_known = low < len(shapes.key) and shapes.key[low] == key
    return low if is_known and shapes.mean[low] == inputs.inflow[place, step] else -1


@compiled_within
def shape_inflows(sim: Simulator, inputs: Inputs, step: int) -> None:
    local, count = sim.water.local, routing_steps(sim, step)
    for place in range(len(local)):
        row = _known_shape(inputs, place, step)
        if row < 0 and count > 1 and sim.operation.is_smooth[place]:
            fill_step(inputs.inflow[place], step, sim.operation.peak_ratio, local[place], count)
        else:
            for slot in range(count):
                local[place, slot] = (
                    inputs.shapes.flows[row, slot] if row >= 0 else inputs.inflow[place, step]
                )


@compiled_within
def unpack_history(sim: Simulator) -> None:
    for place in range(len(sim.water.history)):
        first, length = sim.operation.first_history[place], sim.operation.history_length[place]
        for age in range(length):
            sim.water.history[place, length - 1 - age] = sim.carried.history[first + age]


@compiled_within
def pack_history(sim: Simulator, step: int) -> None:
    for place in range(len(sim.water.history)):
        first, length = sim.operation.first_history[place], sim.operation.history_length[place]
        for age in range(length):
            newest = length + routing_steps(sim, step) - 1
            sim.carried.history[first + age] = sim.water.history[place, newest - age]


@compiled_within
def earlier_flow(sim: Simulator, place: int, slot: int, delay: float, present: int, flow: float) -> float:
    """A place's flow `delay` routing steps before `slot`. From the slot `present` on, it is taken to be `flow`."""
    lag, length, history = int(delay), sim.operation.history_length[place], sim.water.history
    newer = history[place, length + slot - lag] if slot - lag < present else flow
    if delay == lag:
        return float(newer)
    older = history[place, length + slot - lag - 1] if slot - lag - 1 < present else flow
    return float((1 - (delay - lag)) * newer + (delay - lag) * older)
