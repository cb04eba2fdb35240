"""Solving a window in compiled code: the relaxation first, then branch and bound where the true curves refuse it."""

import numpy as np

from opt_model.jit.compiled import compiled, compiled_within
from opt_model.planning.arrays import System, Window
from opt_model.planning.true_curves import find_undeliverable, set_reach
from opt_model.solver.branch_and_bound import Search as Search
from opt_model.solver.branch_and_bound import explore, set_parameters
from opt_model.solver.linear_program import read_out
from opt_model.solver.simplex import INFEASIBLE, OPTIMAL

UNSOLVED, RELAXATION, BRANCHING, HIGHS, EXACT = range(5)
"""The ways in which a window's plan is found."""


@compiled_within
def _ask_true_curves(search: Search, context: tuple[System, Window, int, bool]) -> None:
    system, window, step, has_ratings = context
    if has_ratings:
        read_out(search.program, search.tableau.x, window.plan_vector)
        find_undeliverable(system, window, step)


@compiled
def solve_window(
    relaxed: Search, whole: Search, system: System, window: Window, step: int
) -> tuple[int, float]:
    """Set the window's plan. Return how it was found, and its objective."""
    for path in (RELAXATION, BRANCHING):
        has_ratings = path == BRANCHING
        search = whole if has_ratings else relaxed
        program = search.program
        if not len(search.tableau.basis):
            break
        if has_ratings:
            set_reach(system, window, step, not has_ratings)
        set_parameters(search, window.given_vector)
        status = INFEASIBLE
        for may_breach in (False, True):
            if status == INFEASIBLE:
                status = explore(search, _ask_true_curves, (system, window, step, has_ratings), may_breach)
        if status != OPTIMAL:
            break
        read_out(program, search.best, window.plan_vector)
        if has_ratings or not find_undeliverable(system, window, step):
            return path, search.best_levels[program.cost_level]
    return UNSOLVED, np.nan
