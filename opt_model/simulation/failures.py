"""Failures that depend on the operation: those that a demand finds or brings about, and those that a load triggers.

A draw depends only on its facility and its date, so that alternatives meet the same luck.
"""

import math

import numpy as np

from opt_model.jit.compiled import compiled_within
from opt_model.physics.lookup import along, read
from opt_model.simulation.arrays import (
    COMMON_DRAW,
    DAY_S,
    FAILED,
    FOUND,
    NEVER,
    NO_FLOW,
    NONE,
    OWN_DRAW,
    REPAIR_BEGAN,
    SPELL,
    Chances,
    Run,
    Simulator,
)
from opt_model.simulation.gates import flow_of

LARGEST_SCORE = 7.0
"""Repair times are tabulated for normal scores this far to either side."""
_REPAIRED = -1.0
"""In `Carried.shut_s`: the next opening is the first after a repair, and so no demand."""
_FAILS, _REPAIR_SIZE, _REPAIR_ANGLE = range(3)


@compiled_within
def _mix(key: np.uint64, counter: int) -> np.uint64:
    """SplitMix64."""
    bits = key + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@compiled_within
def _uniform(chances: Chances, key: np.uint64, day: float, ordinal: int, purpose: int) -> float:
    if day >= chances.fresh_from_day:
        key = _mix(key ^ np.uint64(0x5851F42D4C957F2D), chances.trial)
    bits = _mix(key, (int(day) << 24) + (ordinal << 2) + purpose)
    return (float(bits >> np.uint64(11)) + 0.5) / 2.0**53


@compiled_within
def _repair_s(
    sim: Simulator, chances: Chances, entry: int, key: np.uint64, day: float, ordinal: int
) -> float:
    size = math.sqrt(-2 * math.log(_uniform(chances, key, day, ordinal, _REPAIR_SIZE)))
    score = size * math.cos(2 * math.pi * _uniform(chances, key, day, ordinal, _REPAIR_ANGLE))
    table = sim.exposures.log_repair_s
    position = min(max((score / LARGEST_SCORE + 1) / 2, 0.0), 1 - 1e-12) * (table.shape[1] - 1)
    return float(max(np.rint(math.exp(along(table, entry, int(position), position % 1))), 1.0))


@compiled_within
def _log(run: Run, step: int, kind: int, subject: int, time: float, value: float, chance: float) -> None:
    log, row = run.log, run.log.rows[0]
    if row < len(log.step):
        log.step[row], log.kind[row], log.subject[row] = step, kind, subject
        log.time[row], log.value[row], log.chance[row] = time, value, chance
    log.rows[0] += 1


@compiled_within
def _fail(sim: Simulator, run: Run, step: int, own: int, repair_s: float) -> None:
    carried, now = sim.carried, sim.clock.now[0]
    if carried.back_at[own] <= now:
        carried.failed_at[own] = now
    carried.back_at[own] = max(carried.back_at[own], now + repair_s)
    _log(run, step, FAILED, own, now, now + repair_s, 0.0)


@compiled_within
def _is_in_use(sim: Simulator, facility: int) -> bool:
    """Whether it passes water, or is ordered to."""
    flow = flow_of(sim, facility)
    return bool(max(sim.water.order[flow], sim.water.flow[flow]) > NO_FLOW)


@compiled_within
def _meet_demands(sim: Simulator, run: Run, step: int, entry: int) -> bool:
    exposures, chances, carried = sim.exposures, run.inputs.chances, sim.carried
    day, has_failed = np.floor(sim.clock.now[0] / DAY_S), False
    is_tilted = chances.from_day <= day < chances.until_day
    for own in range(exposures.first[entry], exposures.first[entry + 1]):
        facility = exposures.facility[own]
        can_open = sim.gates.true.share[facility] > 0 and not sim.gates.true.is_stuck[facility]
        if not (carried.shut_s[own] >= DAY_S and can_open and _is_in_use(sim, facility)):
            continue
        carried.shut_s[own] = 0.0
        for is_common in (True, False):
            usual = exposures.common_chance[entry] if is_common else exposures.own_chance[entry]
            if usual == 0:
                continue
            tilted = chances.common_chance[entry] if is_common else chances.own_chance[entry]
            key = chances.entry_key[entry] if is_common else chances.own_key[own]
            number = _uniform(chances, key, day, 0, _FAILS)
            fails = chances.can_fail > 0 and number < (tilted if is_tilted else usual)
            _log(run, step, COMMON_DRAW if is_common else OWN_DRAW, own, day * DAY_S, 1.0 * fails, 0.0)
            if fails:
                for other in range(exposures.first[entry], exposures.first[entry + 1]):
                    if is_common or other == own:
                        _fail(sim, run, step, other, _repair_s(sim, chances, entry, key, day, 0))
                if is_common:
                    return True
                has_failed = True
    return has_failed


@compiled_within
def load(sim: Simulator, entry: int) -> float:
    lake = sim.operation.lake_of[sim.exposures.facility[sim.exposures.first[entry]]]
    if sim.exposures.is_by_inflow[entry]:
        return float(sim.water.inflow[lake] + sim.water.arrivals[lake])
    return read(sim.system.lakes.elevation, lake, sim.carried.storage[lake])


@compiled_within
def is_loaded(sim: Simulator, entry: int, value: float) -> bool:
    first_row = sim.exposures.chance_by_load.x[entry, 0]
    return bool(value > first_row + 1e-9 * (1 + abs(first_row)))


@compiled_within
def _spell_key(sim: Simulator, chances: Chances, own: int) -> np.uint64:
    entry = sim.exposures.entry[own]
    key: np.uint64 = chances.entry_key[entry] if sim.exposures.is_together[entry] else chances.own_key[own]
    return key


@compiled_within
def _bear_load(sim: Simulator, run: Run, step: int, entry: int) -> bool:
    exposures, chances, carried = sim.exposures, run.inputs.chances, sim.carried
    value, has_failed = load(sim, entry), False
    if not is_loaded(sim, entry, value):
        return False
    begins = carried.spell_began[entry] == NONE
    if begins:
        carried.spell_began[entry] = sim.clock.now[0]
        carried.spells_today[entry] += 1
    day, ordinal = carried.spell_began[entry] / DAY_S, int(carried.spells_today[entry])
    curves, before = exposures.chance_by_load, carried.spell_chance[entry]
    chance = max(read(curves, entry, min(value, curves.x[entry, curves.counts[entry] - 1])), before)
    carried.spell_chance[entry] = chance
    for own in range(exposures.first[entry], exposures.first[entry + 1]):
        key = _spell_key(sim, chances, own)
        if begins:
            scale = chances.scale[entry] if chances.from_day <= day < chances.until_day else 1.0
            number = _uniform(chances, key, day, ordinal, _FAILS) * scale
            carried.number[own] = number if chances.can_fail else 1.0
        if before <= carried.number[own] < chance:
            waits, has_failed = exposures.repair_waits[entry], True
            _fail(sim, run, step, own, NEVER if waits else _repair_s(sim, chances, entry, key, day, ordinal))
    return has_failed


@compiled_within
def try_facilities(sim: Simulator, run: Run, step: int) -> bool:
    """Put the interval's orders and loads to the test. Return whether any failure began, or came to light."""
    has_changed = False
    for facility in range(len(sim.carried.found_at)):
        if sim.gates.hidden_since[facility] != NONE and _is_in_use(sim, facility):
            sim.carried.found_at[facility] = max(sim.gates.hidden_since[facility], sim.clock.now[0])
            has_changed = True
            _log(run, step, FOUND, facility, sim.carried.found_at[facility], 0.0, 0.0)
        if sim.gates.is_pending[facility] and not sim.gates.is_unanswered[sim.operation.lake_of[facility]]:
            has_changed |= sim.water.order[flow_of(sim, facility)] > NO_FLOW
    for entry in range(len(sim.exposures.mode)):
        if entry < sim.exposures.on_demand_entries:
            has_changed |= _meet_demands(sim, run, step, entry)
        else:
            has_changed |= _bear_load(sim, run, step, entry)
    return has_changed


@compiled_within
def _end_spell(sim: Simulator, run: Run, step: int, entry: int) -> None:
    exposures, chances, carried, now = sim.exposures, run.inputs.chances, sim.carried, sim.clock.now[0]
    began, ordinal = carried.spell_began[entry], int(carried.spells_today[entry])
    for own in range(exposures.first[entry], exposures.first[entry + 1]):
        _log(run, step, SPELL, own, began, carried.number[own], carried.spell_chance[entry])
        if carried.back_at[own] >= NEVER:
            key = _spell_key(sim, chances, own)
            carried.back_at[own] = now + _repair_s(sim, chances, entry, key, began / DAY_S, ordinal)
            sim.clock.next_change[0] = min(sim.clock.next_change[0], carried.back_at[own])
            _log(run, step, REPAIR_BEGAN, own, now, carried.back_at[own], 0.0)
        carried.number[own] = 0.0
    carried.spell_began[entry], carried.spell_chance[entry] = NONE, 0.0


@compiled_within
def age_facilities(sim: Simulator, run: Run, step: int, seconds: float) -> None:
    """Note what an interval that is about to pass does to the gates that stand shut, and to the spells."""
    exposures, carried = sim.exposures, sim.carried
    for own in range(exposures.first[exposures.on_demand_entries]):
        facility = exposures.facility[own]
        if sim.gates.is_under_repair[facility]:
            carried.shut_s[own] = _REPAIRED
        elif sim.water.flow[facility] > NO_FLOW:
            carried.shut_s[own] = 0.0
        elif carried.shut_s[own] != _REPAIRED:
            carried.shut_s[own] = min(carried.shut_s[own] + seconds, DAY_S)
    for entry in range(exposures.on_demand_entries, len(exposures.mode)):
        if carried.spell_began[entry] != NONE and not is_loaded(sim, entry, load(sim, entry)):
            _end_spell(sim, run, step, entry)


@compiled_within
def forget_the_past(sim: Simulator, run: Run, step: int) -> None:
    """At a step's end, clear what can no longer matter, so that runs which have come together are seen to."""
    carried, now, table = sim.carried, sim.clock.now[0], run.inputs.unforeseen
    for own in range(len(carried.back_at)):
        if carried.back_at[own] <= now:
            carried.failed_at[own] = carried.back_at[own] = 0.0
    for entry in range(len(carried.spell_began)):
        if carried.spell_began[entry] == NONE and int(now / DAY_S) > int(sim.operation.edges[step] / DAY_S):
            carried.spells_today[entry] = 0.0
    for facility in range(len(carried.found_at)):
        if carried.found_at[facility] != NONE:
            matters = False
            for row in range(len(table.start)):
                is_found = table.start[row] <= carried.found_at[facility] < table.found[row]
                matters |= table.facility[row] == facility and is_found and now < table.until[row]
            if not matters:
                carried.found_at[facility] = NONE
