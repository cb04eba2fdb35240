"""The facilities as they really are, and as far as the operator knows them."""

import numpy as np

from opt_model.jit.compiled import compiled_within
from opt_model.simulation.arrays import (
    AT_ONCE,
    BLOCKED,
    BY_SHARE,
    NO_FLOW,
    NONE,
    OPEN,
    STUCK,
    Condition,
    Inputs,
    Simulator,
)


@compiled_within
def all_working(condition: Condition) -> None:
    for facility in range(len(condition.share)):
        condition.share[facility], condition.is_stuck[facility] = 1.0, False
        condition.is_open[facility] = False


@compiled_within
def copy_condition(source: Condition, target: Condition) -> bool:
    """Return whether they differed."""
    differs = False
    for facility in range(len(source.share)):
        differs |= target.share[facility] != source.share[facility]
        differs |= target.is_stuck[facility] != source.is_stuck[facility]
        target.share[facility], target.is_stuck[facility] = source.share[facility], source.is_stuck[facility]
        target.is_open[facility] = source.is_open[facility]
    return differs


@compiled_within
def covered(start: float, until: float, begin: float, end: float, counts: int) -> float:
    """How much of a span an outage counts for, from 0 to 1."""
    if counts == BY_SHARE:
        return max(min(until, end) - max(start, begin), 0.0) / (end - begin)
    moment = begin if counts == AT_ONCE else (begin + end) / 2
    return 1.0 if start <= moment < until else 0.0


@compiled_within
def impose(condition: Condition, facility: int, mode: int, capacity: float, part: float) -> None:
    left = capacity if mode == BLOCKED else 0.0
    if mode == STUCK or mode == OPEN:  # noqa: SIM109
        condition.is_stuck[facility] |= part >= 0.5
        condition.is_open[facility] |= part >= 0.5 and mode == OPEN
    elif part == 1:
        condition.share[facility] = min(condition.share[facility], left)
    else:
        condition.share[facility] = max(condition.share[facility] - part * (1 - left), 0.0)


@compiled_within
def rating_share(sim: Simulator, condition: Condition, outlet: int) -> float:
    is_held = condition.is_stuck[outlet] and not condition.is_open[outlet]
    return float(condition.share[outlet] * (sim.carried.opening[outlet] if is_held else 1.0))


@compiled_within
def flow_of(sim: Simulator, facility: int) -> int:
    """An outlet's own flow, or that of a unit's plant."""
    is_unit = facility >= len(sim.system.outlets.kind)
    return int(sim.operation.plant_flow[sim.operation.lake_of[facility]]) if is_unit else facility


@compiled_within
def _note_change(sim: Simulator, moment: float, judged_at: float) -> None:
    if judged_at < moment < sim.clock.next_change[0]:
        sim.clock.next_change[0] = moment


@compiled_within
def _judged_at(sim: Simulator, step: int) -> float:
    now = sim.clock.now[0]
    return float(now if sim.operation.outages_count == AT_ONCE else (now + sim.operation.edges[step + 1]) / 2)


@compiled_within
def _apply(
    sim: Simulator,
    step: int,
    facility: int,
    mode: int,
    capacity: float,
    start: float,
    found: float,
    until: float,
    is_foreseen: bool,
) -> float:
    """Put one outage into each condition that knows of it. Return how much of the present span it covers."""
    gates, counts, judged_at = sim.gates, sim.operation.outages_count, _judged_at(sim, step)
    now, end = sim.clock.now[0], sim.operation.edges[step + 1]
    answered = found if is_foreseen else found + sim.operation.response_s
    for moment in (start, found, min(answered, until), until):
        _note_change(sim, moment, judged_at)
    part = covered(start, until, now, end, counts)
    if part > 0:
        impose(gates.true, facility, mode, capacity, part)
        # Nobody plans a month in ignorance of an outage that he answers within it.
        known_by = end - 1 if counts == BY_SHARE else judged_at
        if answered <= known_by:
            impose(gates.known, facility, mode, capacity, part)
            if not is_foreseen:
                impose(gates.surprises, facility, mode, capacity, part)
        elif found <= known_by:
            gates.is_pending[facility] = True
            is_ordered = sim.carried.last_order[flow_of(sim, facility)] > NO_FLOW
            gates.is_unanswered[sim.operation.lake_of[facility]] |= is_ordered or mode == OPEN
        else:
            gates.hidden_since[facility] = max(gates.hidden_since[facility], start, 0.0)
    return part


@compiled_within
def may_change(sim: Simulator, step: int) -> bool:
    return sim.operation.outages_count == BY_SHARE or bool(sim.clock.next_change[0] <= _judged_at(sim, step))


@compiled_within
def update_gates(sim: Simulator, inputs: Inputs, step: int) -> bool:
    """Work out the conditions from now on. Return whether that is news to the planner."""
    gates, carried, exposures = sim.gates, sim.carried, sim.exposures
    # A planner who looks a step at a time has allowed for planned outages, but not for how far a gate is open.
    watched = gates.known if sim.operation.outages_count == AT_ONCE else gates.surprises
    copy_condition(watched, gates.before)
    for facility in range(len(gates.hidden_since)):
        gates.before.is_stuck[facility] = gates.known.is_stuck[facility]
        gates.hidden_since[facility], gates.is_under_repair[facility] = NONE, False
        gates.is_pending[facility] = False
    for lake in range(len(gates.is_unanswered)):
        gates.is_unanswered[lake] = False
    for condition in (gates.true, gates.known, gates.surprises):
        all_working(condition)
    sim.clock.next_change[0] = np.inf
    for is_foreseen in (True, False):
        table = inputs.foreseen if is_foreseen else inputs.unforeseen
        for row in range(len(table.start)):
            facility, start, found, until = (
                table.facility[row],
                table.start[row],
                table.found[row],
                table.until[row],
            )
            if until <= sim.clock.now[0]:
                continue
            if start >= sim.operation.edges[step + 1]:
                _note_change(sim, start, -np.inf)
                break
            if NONE < carried.found_at[facility] < found and start <= carried.found_at[facility]:
                found, until = carried.found_at[facility], until - found + carried.found_at[facility]
            mode = table.mode[row]
            part = _apply(sim, step, facility, mode, table.capacity[row], start, found, until, is_foreseen)
            gates.is_under_repair[facility] |= part > 0 and table.is_repair[row] and mode != BLOCKED
    for own in range(len(exposures.facility)):
        if carried.back_at[own] > sim.clock.now[0]:
            facility, entry, start = exposures.facility[own], exposures.entry[own], carried.failed_at[own]
            mode, capacity = exposures.mode[entry], exposures.capacity[entry]
            part = _apply(sim, step, facility, mode, capacity, start, start, carried.back_at[own], False)
            gates.is_under_repair[facility] |= part > 0 and mode != BLOCKED
    is_news = False
    for facility in range(len(gates.hidden_since)):
        is_news |= gates.before.share[facility] != watched.share[facility]
        is_news |= gates.before.is_stuck[facility] != gates.known.is_stuck[facility]
    return is_news


@compiled_within
def working_units(sim: Simulator, condition: Condition, lake: int) -> tuple[int, float]:
    """A plant's units that work for any of the step, as bits; and the share of their time that they have."""
    first_unit, bits, size, working = sim.system.plants.first_unit, 0, 0.0, 0.0
    for unit in range(first_unit[lake], first_unit[lake + 1]):
        if condition.share[unit] > 0:
            bits |= 1 << (unit - first_unit[lake])
            size += sim.operation.unit_size[unit]
            working += sim.operation.unit_size[unit] * condition.share[unit]
    return bits, working / size if bits else 1.0
