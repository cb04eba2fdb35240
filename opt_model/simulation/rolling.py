"""The rolling horizon: plan a window, carry out its first steps, and move on."""

from opt_model.jit.compiled import compiled, compiled_within
from opt_model.physics.curves import Floats
from opt_model.physics.lookup import Integers
from opt_model.planning.arrays import FORCED, PLANNED, Carried, Inputs, Record, System, Window
from opt_model.planning.branching import UNSOLVED, Search, solve_window
from opt_model.planning.outlook import open_window, take_levels
from opt_model.planning.refining import MOST_PASSES, refine
from opt_model.simulation.balance import advance

AT, PAUSE_AT, PASSES = range(3)
"""Entries of the cursor, from which `roll` goes on when it is called again. PASSES is zero between windows."""


@compiled_within
def _learns_something(inputs: Inputs, at: int) -> bool:
    for facility in range(inputs.capacity.shape[2]):
        if inputs.capacity[FORCED, at, facility] != inputs.capacity[FORCED, at - 1, facility]:
            return True
    for kind in (PLANNED, FORCED):
        for outlet in range(inputs.stuck.shape[2]):
            if inputs.stuck[kind, at, outlet] != inputs.stuck[kind, at - 1, outlet]:
                return True
    return False


@compiled_within
def _has_met(carried: Floats, earlier: Floats) -> bool:
    for index in range(len(carried)):
        if abs(carried[index] - earlier[index]) > 1e-10 + 1e-14 * abs(earlier[index]):
            return False
    return True


@compiled_within
def _copy(source: Floats, target: Floats) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@compiled
def roll(
    system: System,
    window: Window,
    relaxed: Search,
    whole: Search,
    inputs: Inputs,
    record: Record,
    carried: Carried,
    cursor: Integers,
    first_step: int,
    solves: bool,
) -> bool:
    """Run to the pause and return False, or return True for the caller to put a plan in the window.

    The caller is asked for every plan unless `solves`. Where `inputs.jump` allows, and the state has met
    that of the run which `record` was copied from, that run's steps are kept.
    """
    steps = len(record.path)
    while True:
        at = cursor[AT]
        step = first_step + at
        if cursor[PASSES] == 0:
            if at >= cursor[PAUSE_AT]:
                return False
            if (
                inputs.jump[at] > at
                and record.is_planned[at]
                and _has_met(carried.vector, record.carried[at])
            ):
                cursor[AT] = inputs.jump[at]
                _copy(record.carried[cursor[AT]], carried.vector)
                continue
            open_window(system, window, inputs, carried, step, at)
        elif cursor[PASSES] >= MOST_PASSES or not refine(system, window, step):
            t = 0
            while t < system.commit and at + t < steps and not (t and _learns_something(inputs, at + t)):
                _copy(carried.vector, record.carried[at + t])
                record.is_planned[at + t] = t == 0
                advance(system, window, inputs, record, carried, step + t, at + t, t)
                t += 1
            if at + t == steps:
                _copy(carried.vector, record.carried[steps])
                record.is_planned[steps] = t == system.commit
            cursor[AT], cursor[PASSES] = at + t, 0
            continue
        take_levels(system, window, step)
        cursor[PASSES] += 1
        if not solves:
            return True
        record.path[at], record.objective[at] = solve_window(relaxed, whole, system, window, step)
        if record.path[at] == UNSOLVED:
            return True
