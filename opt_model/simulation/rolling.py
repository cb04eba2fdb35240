"""The one loop: plan from what is known, operate the real system, and plan again when that changes."""

import math

import numpy as np

from opt_model.jit.compiled import compiled, compiled_within
from opt_model.planning.arrays import EVAPORATION, LEAKAGE, RAIN
from opt_model.planning.branching import UNSOLVED, Search, solve_window
from opt_model.planning.outlook import losses_at, take_levels
from opt_model.planning.refining import MOST_PASSES, refine
from opt_model.simulation.arrays import NEVER, Run, Simulator
from opt_model.simulation.bounds import ROUNDING_HM3, is_alert
from opt_model.simulation.failures import age_facilities, forget_the_past, try_facilities
from opt_model.simulation.forecasts import see_last_step
from opt_model.simulation.gates import may_change, update_gates
from opt_model.simulation.generation import book_energy, count_starts
from opt_model.simulation.inflows import pack_history, routing_step_s, shape_inflows, slot_at, unpack_history
from opt_model.simulation.knowledge import brief_planner, read_rules_ahead
from opt_model.simulation.quiet import is_quiet, replan_storage
from opt_model.simulation.recording import close_record, let_pass, open_record
from opt_model.simulation.settings import let_orders_stand, rate_plants, take_settings
from opt_model.simulation.water import flow_through

NO_PLAN = 2**40
"""In `Clock.lead`: the next step needs a new plan."""
_RULE_PASSES = 3
"""How often a rule on the inflow is read again with what the plan itself sends down to its lake."""


@compiled_within
def _notices_rise(sim: Simulator, end: float) -> bool:
    """Start the response time of each lake that rises above its plan. Return whether one runs out before `end`."""
    now, answer_at, runs_out = sim.clock.now[0], sim.carried.answer_at, False
    for lake in range(0 if sim.operation.follows_rules else len(answer_at)):
        start, stop, top = (
            sim.carried.storage[lake],
            sim.water.end_storage[lake],
            sim.settings.top_storage[lake],
        )
        if answer_at[lake] == NEVER and stop > top + 2 * ROUNDING_HM3:
            noticed = now + (end - now) * (top - start) / (stop - start) if start < top else now
            answer_at[lake] = math.ceil(noticed - 1e-3) + sim.operation.response_s
            if sim.operation.routing_s == 0 and sim.operation.response_s <= (end - now) / 2:
                answer_at[lake] = now
            runs_out |= answer_at[lake] < end
    return runs_out


@compiled_within
def _interval_end(sim: Simulator, step: int) -> float:
    """The end of the routing step, or the first change of a gate or of the operator's mind before it."""
    now = sim.clock.now[0]
    end = sim.operation.edges[step] + (slot_at(sim, step, now) + 1) * routing_step_s(sim, step)
    if sim.operation.routing_s:
        end = min(end, sim.clock.next_change[0])
        for moment in sim.carried.answer_at:
            end = min(end, moment) if moment > now else end
    return float(end)


@compiled_within
def _take_stock(sim: Simulator, run: Run, step: int) -> bool:
    """Bring the gates up to date within a step. Return whether the plan must be made again."""
    book_energy(sim, run, step)
    is_news = update_gates(sim, run.inputs, step)
    if sim.operation.follows_rules:
        take_settings(sim, step)
    else:
        rate_plants(sim)
    for lake in range(len(sim.gates.is_unanswered)):
        is_fresh = sim.clock.now[0] == sim.operation.edges[step] and not sim.operation.follows_rules
        if sim.gates.is_unanswered[lake] and not is_fresh:
            let_orders_stand(sim, lake)
    return is_news and not sim.operation.follows_rules


@compiled_within
def _operate(sim: Simulator, run: Run, step: int) -> bool:
    """Go on to the step's end and return True, or return False at the moment that a new plan is needed."""
    clock, step_end = sim.clock, sim.operation.edges[step + 1]
    is_whole = (
        clock.now[0] == sim.operation.edges[step] and not len(run.intervals.end) and is_quiet(sim, step)
    )
    while True:
        end = step_end if is_whole else _interval_end(sim, step)
        flow_through(sim, run, step, end, is_whole)
        if not is_whole and _notices_rise(sim, end):
            continue
        has_changed = try_facilities(sim, run, step)
        if has_changed:
            is_whole = False
            # A gate that fails at its order leaves that order standing.
            for flow in range(len(sim.carried.last_order)):
                sim.carried.last_order[flow] = sim.water.order[flow]
        else:
            age_facilities(sim, run, step, end - clock.now[0])
            let_pass(sim, run, step, end, is_whole)
            if end == step_end:
                run.record.is_whole[step - run.inputs.first_step] = is_whole
                return True
        if (has_changed or may_change(sim, step)) and _take_stock(sim, run, step):
            return False
        for lake in range(0 if has_changed or sim.operation.follows_rules else len(sim.carried.storage)):
            storage = sim.carried.storage[lake]
            is_above = storage > sim.settings.top_storage[lake] and not sim.gates.is_unanswered[lake]
            if is_above and is_alert(sim, lake) and storage > replan_storage(sim, lake):
                return False
            if sim.settings.is_outdated[lake]:
                return False


@compiled_within
def _has_met(sim: Simulator, run: Run, at: int) -> bool:
    """Whether the run that the record was copied from had this state, and made a plan here."""
    for index in range(len(sim.carried.vector)):
        earlier = run.record.carried[at, index]
        if abs(sim.carried.vector[index] - earlier) > 1e-10 + 1e-14 * abs(earlier):
            return False
    return bool(run.record.is_planned[at])


@compiled_within
def _begin_step(sim: Simulator, run: Run, step: int) -> None:
    sim.clock.loaded_at[0] = sim.clock.now[0]
    open_record(sim, run, step - run.inputs.first_step)
    if sim.operation.is_persistence:
        see_last_step(sim, run.inputs, step)
    shape_inflows(sim, run.inputs, step)
    unpack_history(sim)
    for lake in range(len(sim.carried.storage)):
        storage = sim.water.day_top[lake] = sim.water.loaded_storage[lake] = sim.carried.storage[lake]
        losses = sim.water.losses[lake]
        losses[EVAPORATION], losses[RAIN], losses[LEAKAGE] = losses_at(sim.system.lakes, lake, step, storage)


@compiled_within
def _end_step(sim: Simulator, run: Run, step: int) -> None:
    book_energy(sim, run, step)
    count_starts(sim, run, step)
    close_record(sim, run, step)
    pack_history(sim, step)
    forget_the_past(sim, run, step)
    clock, at = sim.clock, step - run.inputs.first_step + 1
    is_spent = clock.lead[0] + 1 >= sim.system.commit or run.record.replans[at - 1] > 0
    clock.at[0], clock.lead[0] = at, NO_PLAN if is_spent or sim.operation.follows_rules else clock.lead[0] + 1
    if at == len(run.record.path):
        run.record.is_planned[at] = clock.lead[0] == NO_PLAN
        for index in range(len(sim.carried.vector)):
            run.record.carried[at, index] = sim.carried.vector[index]


@compiled_within
def _replan(sim: Simulator, run: Run, step: int) -> None:
    clock, at = sim.clock, step - run.inputs.first_step
    book_energy(sim, run, step)
    run.record.replans[at] += 1
    if clock.now[0] > sim.operation.edges[step]:
        for place in range(len(sim.water.inflow)):
            sim.water.last_seen[place] = sim.water.local[place, slot_at(sim, step, clock.now[0] - 1)]
        for lake in range(len(sim.carried.answer_at)):
            sim.carried.answer_at[lake] = min(sim.carried.answer_at[lake], clock.now[0])


@compiled
def roll(sim: Simulator, relaxed: Search, whole: Search, run: Run, solves: bool) -> bool:
    """Run to the pause and return False, or return True for the caller to put a plan in the window.

    The caller is asked for every plan unless `solves`. Where `Inputs.jump` allows, and the state has met that
    of the run which the record was copied from, that run's steps are kept.
    """
    clock, record, inputs = sim.clock, run.record, run.inputs
    while True:
        at = clock.at[0]
        step = inputs.first_step + at
        if clock.passes[0]:
            needs_plan = False
            is_misread = clock.passes[0] <= _RULE_PASSES and read_rules_ahead(sim, step, True)
            if clock.passes[0] >= MOST_PASSES or not (refine(sim.system, sim.window, step) or is_misread):
                clock.passes[0] = 0
        elif at >= clock.pause_at[0]:
            return False
        else:
            clock.now[0] = sim.operation.edges[step]
            if may_change(sim, step) and update_gates(sim, inputs, step):
                clock.lead[0] = NO_PLAN
            needs_plan = clock.lead[0] == NO_PLAN
            if needs_plan and inputs.jump[at] > at and _has_met(sim, run, at):
                clock.at[0], clock.next_change[0] = inputs.jump[at], -np.inf
                for index in range(len(sim.carried.vector)):
                    sim.carried.vector[index] = record.carried[inputs.jump[at], index]
                continue
            record.is_planned[at] = needs_plan
            _begin_step(sim, run, step)
        if needs_plan and sim.operation.follows_rules:
            clock.lead[0], clock.planned_at[0], needs_plan = 0, clock.now[0], False
        if not (needs_plan or clock.passes[0]):
            take_settings(sim, step)
            for lake in range(len(sim.gates.is_unanswered)):
                if sim.gates.is_unanswered[lake] and sim.operation.follows_rules:
                    let_orders_stand(sim, lake)
            if _operate(sim, run, step):
                _end_step(sim, run, step)
                continue
            _replan(sim, run, step)
            needs_plan = True
        if needs_plan:
            clock.lead[0], clock.planned_at[0] = 0, clock.now[0]
            brief_planner(sim, inputs, step)
        take_levels(sim.system, sim.window, step)
        clock.passes[0] += 1
        if not solves:
            return True
        record.path[at], record.objective[at] = solve_window(relaxed, whole, sim.system, sim.window, step)
        if record.path[at] == UNSOLVED:
            return True
