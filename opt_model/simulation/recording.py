"""Letting an interval pass: what it adds to the step's record, and to what is carried."""

import numpy as np

from opt_model.jit.compiled import compiled_within
from opt_model.physics.lookup import read
from opt_model.planning.arrays import EVAPORATION, LEAKAGE, PLAIN, RAIN, VOLUME
from opt_model.simulation.arrays import DAY_S, EMERGENCY, HM3_PER_M3, LEVEL, NEVER, NONE, RULE, Run, Simulator
from opt_model.simulation.bounds import ROUNDING_HM3, is_alert
from opt_model.simulation.inflows import routing_step_s, slot_at
from opt_model.simulation.orders import governing_bound
from opt_model.simulation.water import has_spare_capacity, net_gain


@compiled_within
def open_record(sim: Simulator, run: Run, at: int) -> None:
    record = run.record
    for index in range(len(sim.carried.vector)):
        record.carried[at, index] = sim.carried.vector[index]
    record.replans[at], run.log.is_new[at] = 0, True
    for place in range(record.inflow.shape[1]):
        record.inflow[at, place] = record.arrivals[at, place] = record.unmet_loss[at, place] = 0.0
    for flow in range(record.flow.shape[1]):
        record.flow[at, flow] = 0.0
    for facility in range(record.time_out.shape[1]):
        record.time_out[at, facility] = 0.0
    for outlet in range(record.capacity.shape[1]):
        record.capacity[at, outlet], record.is_stuck[at, outlet] = 0.0, False
    for row in range(len(sim.water.governed_s)):
        sim.water.governed_s[row] = 0.0
    for lake in range(record.peak.shape[1]):
        record.peak[at, lake], record.start_cost[at, lake] = sim.carried.storage[lake], 0.0
        record.is_throttled[at, lake] = record.is_emergency[at, lake] = False
        for zone in range(record.zone_flow.shape[2]):
            record.zone_flow[at, lake, zone] = record.zone_power[at, lake, zone] = 0.0
            record.planned_power[at, lake, zone] = 0.0
        for kind in range(record.losses.shape[2] if record.losses.shape[1] else 0):
            record.losses[at, lake, kind] = 0.0


@compiled_within
def _note_gates(sim: Simulator, run: Run, at: int, part: float) -> None:
    record, true, water = run.record, sim.gates.true, sim.water
    for facility in range(len(true.share)):
        if true.share[facility] < 1 or true.is_stuck[facility]:
            record.time_out[at, facility] += part
    for outlet in range(record.capacity.shape[1]):
        record.capacity[at, outlet] += part * true.share[outlet]
        record.is_stuck[at, outlet] |= true.is_stuck[outlet]
        if sim.system.network.can_stick[outlet] and not true.is_stuck[outlet]:
            most = true.share[outlet] * water.rating[outlet]
            sim.carried.opening[outlet] = water.flow[outlet] / most if most > 1e-9 else 0.0


@compiled_within
def _note_lake(
    sim: Simulator, run: Run, lake: int, at: int, seconds: float, part: float, is_quiet: bool
) -> None:
    record, water, bounds, start = run.record, sim.water, sim.bounds, sim.carried.storage[lake]
    highest = water.peak_storage[lake] if is_quiet else water.end_storage[lake]
    if highest > max(start, record.peak[at, lake]) + ROUNDING_HM3:
        is_surprised = highest > sim.settings.top_storage[lake] + ROUNDING_HM3 and not is_alert(sim, lake)
        is_waiting = sim.gates.is_unanswered[lake] or (is_surprised and not sim.operation.follows_rules)
        record.is_throttled[at, lake] = not is_waiting and has_spare_capacity(sim, lake)
    record.peak[at, lake] = max(record.peak[at, lake], highest)
    sim.carried.storage[lake] = water.end_storage[lake]
    is_new_day = (sim.clock.now[0] + seconds - sim.operation.edges[run.inputs.first_step + at]) % DAY_S == 0
    water.day_top[lake] = max(-np.inf if is_new_day else water.day_top[lake], water.end_storage[lake])
    water.turbined_m3[lake] += seconds * water.flow[sim.operation.plant_flow[lake]]
    if sim.system.plants.tailwater_is_by_release[lake]:
        for outlet in range(sim.system.outlets.first_outlet[lake], sim.system.outlets.first_outlet[lake + 1]):
            water.spilled_m3[lake] += seconds * water.flow[outlet]
    has_rules = False
    for row in range(bounds.first[lake], bounds.first[lake + 1]):
        has_rules |= bounds.kind[row] == RULE
        if water.has_moved[row]:
            record.is_emergency[at, lake] |= bounds.kind[row] == EMERGENCY
            sim.settings.has_held[lake] |= bounds.kind[row] == LEVEL and bounds.sign[row] < 0
    governing = governing_bound(sim, lake) if has_rules and not sim.gates.is_unanswered[lake] else NONE
    if governing != NONE:
        water.governed_s[governing] += seconds
    # What an empty lake cannot give is taken from its leakage, its evaporation and then a negative inflow.
    for kind in (RAIN, LEAKAGE, EVAPORATION):
        if sim.system.lakes.has_losses[lake]:
            cut = 0.0 if kind == RAIN else min(water.unmet[lake], max(water.losses[lake, kind], 0.0))
            record.losses[at, lake, kind] += part * (water.losses[lake, kind] - cut)
            water.unmet[lake] -= cut


@compiled_within
def _note_interval(sim: Simulator, run: Run, end: float) -> None:
    intervals, water, row = run.intervals, sim.water, run.intervals.rows[0]
    intervals.rows[0] += 1
    if row < len(intervals.end):
        intervals.end[row] = end
        for lake in range(len(water.end_storage)):
            intervals.storage[row, lake] = water.end_storage[lake]
            supply = water.inflow[lake] + water.arrivals[lake] + net_gain(sim, lake)
            intervals.inflow[row, lake] = supply + water.unmet[lake]
        for flow in range(len(water.flow)):
            intervals.flow[row, flow] = water.flow[flow]


@compiled_within
def let_pass(sim: Simulator, run: Run, step: int, end: float, is_quiet: bool) -> None:
    record, water, operation, carried, now = (
        run.record,
        sim.water,
        sim.operation,
        sim.carried,
        sim.clock.now[0],
    )
    at, seconds, lakes = step - run.inputs.first_step, end - now, len(water.end_storage)
    part, slot = seconds / (operation.edges[step + 1] - operation.edges[step]), slot_at(sim, step, now)
    if len(run.intervals.end):
        _note_interval(sim, run, end)
    _note_gates(sim, run, at, part)
    for flow in range(len(water.flow)):
        record.flow[at, flow] += part * water.flow[flow]
    for place in range(len(water.inflow)):
        record.unmet_loss[at, place] += part * water.unmet[place]
        record.arrivals[at, place] += part * water.arrivals[place]
        if place < lakes:
            _note_lake(sim, run, place, at, seconds, part, is_quiet)
        record.inflow[at, place] += part * (
            water.inflow[place] + water.unmet[place] * (water.inflow[place] < 0)
        )
        if operation.history_length[place] and not is_quiet:
            length, index = routing_step_s(sim, step), operation.history_length[place] + slot
            is_lake = place < lakes
            passed = (
                water.inflow[place] + water.arrivals[place]
                if is_lake
                else water.flow[operation.point_flow[place]]
            )
            earlier = water.history[place, index] if now > operation.edges[step] + slot * length else 0.0
            water.history[place, index] = earlier + passed * seconds / length
    for flow in range(len(carried.last_flow)):
        carried.last_flow[flow] = water.flow[flow]
    for flow in range(len(carried.last_order)):
        carried.last_order[flow] = water.order[flow]
    sim.clock.now[0] = end


@compiled_within
def close_record(sim: Simulator, run: Run, step: int) -> None:
    record, limits, carried, at = run.record, sim.system.limits, sim.carried, step - run.inputs.first_step
    for lake in range(len(carried.storage)):
        elevation = record.elevation[at, lake] = read(sim.system.lakes.elevation, lake, carried.storage[lake])
        is_routed = sim.operation.routing_s > 0
        record.peak[at, lake] = (
            read(sim.system.lakes.elevation, lake, record.peak[at, lake]) if is_routed else elevation
        )
        record.governing_rule[at, lake], longest = NONE, 0.0
        for row in range(sim.bounds.first[lake], sim.bounds.first[lake + 1]):
            if sim.water.governed_s[row] > longest:
                record.governing_rule[at, lake], longest = sim.bounds.source[row], sim.water.governed_s[row]
    for limit in range(len(limits.kind)):
        if limits.kind[limit] == VOLUME:
            seconds = sim.operation.edges[step + 1] - sim.operation.edges[step]
            seconds *= 1 - limits.old_year_share[limit, step]
            before = 0.0 if limits.year_begins[limit, step] else carried.limit_memory[limit]
            carried.limit_memory[limit] = before + record.flow[at, limits.flow[limit]] * seconds * HM3_PER_M3
        elif limits.kind[limit] != PLAIN:
            carried.limit_memory[limit] = record.flow[at, limits.flow[limit]]
    for lake in range(len(carried.answer_at)):
        # The next plan answers any rise, but an operator who is fighting one stays at his post.
        is_above = carried.storage[lake] > sim.settings.top_storage[lake] + ROUNDING_HM3
        is_holding = False
        for row in range(sim.bounds.first[lake], sim.bounds.first[lake + 1]):
            if sim.bounds.kind[row] <= LEVEL and sim.bounds.sign[row] < 0:
                is_over = is_above and carried.storage[lake] > sim.bounds.series[row, step] + ROUNDING_HM3
                is_holding |= sim.water.has_moved[row] or is_over
        carried.answer_at[lake] = max(carried.answer_at[lake], sim.clock.now[0]) if is_holding else NEVER
