"""Solving a window in compiled code: the relaxation first, then branch and bound where the true curves refuse it."""

from typing import NamedTuple

import numpy as np

from opt_model.jit.compiled import compiled, compiled_within
from opt_model.jit.pinned import pinned
from opt_model.physics.curves import Floats
from opt_model.physics.lookup import Flags, Integers
from opt_model.planning.arrays import System, Window
from opt_model.planning.true_curves import find_undeliverable, set_reach
from opt_model.solver.linear_program import Program, Terms, row_count
from opt_model.solver.simplex import INFEASIBLE, OPTIMAL, TROUBLE, keep_optimal, minimise, start_from
from opt_model.solver.tableau import FREE_COLUMNS, Tableau, matrix_changed, new_tableau

UNSOLVED, RELAXATION, BRANCHING, HIGHS, EXACT = range(5)
"""The ways in which a window's plan is found."""

MOST_ROWS = 1000
_WORK_BEFORE_HIGHS = 1e9
_NOTHING = 1e-10
_BRANCHED = -1
# Columns of `Search.path`.
_CHOICE, _SPLIT, _IS_UPPER, _IS_SECOND = range(4)


class Search(NamedTuple):
    program: Program
    tableau: Tableau
    lower: Floats
    upper: Floats
    path: Integers
    """The branches from the root to the present node."""
    levels: Floats
    """The present node's value at each priority."""
    best_levels: Floats
    best: Floats
    most_nodes: int
    has_ratings: int


def new_search(program: Program) -> Search:
    columns, levels = len(program.lower), len(program.cost)
    search = Search(
        program=program,
        tableau=new_tableau(program, MOST_ROWS),
        lower=np.zeros(columns),
        upper=np.zeros(columns),
        path=np.zeros((len(program.choice_column) + 1, 4), dtype=np.int64),
        levels=np.zeros(levels),
        best_levels=np.zeros(levels),
        best=np.zeros(columns),
        most_nodes=int(_WORK_BEFORE_HIGHS / (row_count(program) ** 2 + 10 * columns)) + 20,
        has_ratings=int((program.choice_owner >= 0).any()),
    )
    return pinned(search)


@compiled_within
def evaluate(terms: Terms, given: Floats, matrix_size: int) -> bool:
    """Put a window's given values into a program. Return whether its matrix changed."""
    has_changed = False
    for index in range(len(terms.slot)):
        value, slot = 0.0, terms.slot[index]
        for term in range(terms.start[index], terms.start[index + 1]):
            factors = terms.factors[np.uintp(term)]
            value += (
                terms.coefficient[np.uintp(term)] * given[factors[0]] * given[factors[1]] * given[factors[2]]
            )
        has_changed |= (slot < matrix_size) & (value != terms.values[slot])
        terms.values[slot] = value
    return has_changed


@compiled_within
def read_plan(program: Program, x: Floats, plan: Floats) -> None:
    for index in range(len(plan)):
        value = program.readout_constant[index]
        for entry in range(program.readout_start[index], program.readout_start[index + 1]):
            value += program.readout[np.uintp(entry)] * x[np.uintp(program.readout_column[np.uintp(entry)])]
        plan[index] = value


@compiled_within
def _value(program: Program, x: Floats, level: int) -> float:
    value = program.constant[level]
    for column in range(len(x)):
        value += program.cost[level, column] * x[column]
    return float(value)


@compiled_within
def _has_costs(program: Program, tableau: Tableau, level: int) -> bool:
    for index in range(tableau.counters[FREE_COLUMNS]):  # noqa: SIM110, since Numba has no generator expressions
        if program.cost[level, tableau.free[index]] != 0:
            return True
    return False


@compiled_within
def _find_branch(program: Program, x: Floats, undeliverable: Flags, path: Integers, depth: int) -> bool:
    """Put on the path the earliest choice that x has not made, with the nearer side first."""
    for choice in range(len(program.choice_owner)):
        owner = program.choice_owner[choice]
        if owner >= 0 and not undeliverable[owner]:
            continue
        start, size = (
            program.choice_start[choice],
            program.choice_start[choice + 1] - program.choice_start[choice],
        )
        first, last, total, centre = size, -1, 0.0, 0.0
        for member in range(size):
            weight = x[program.choice_column[start + member]]
            if weight > _NOTHING:
                first, last = min(first, member), member
                total, centre = total + weight, centre + member * weight
        if size == 1 and _NOTHING < total < 1 - _NOTHING:
            split, is_upper = 0, total > 0.5
        elif last - first > 1:
            split = min(max(round(centre / total), first + 1), last - 1)
            is_upper = centre / total > split
        else:
            continue
        path[depth, _CHOICE], path[depth, _SPLIT] = choice, split
        path[depth, _IS_UPPER], path[depth, _IS_SECOND] = is_upper, False
        return True
    return False


@compiled_within
def _set_bounds(search: Search, depth: int, may_breach: bool) -> None:
    program, path = search.program, search.path
    for column in range(len(search.lower)):
        search.lower[column], search.upper[column] = program.lower[column], program.upper[column]
    for column in program.breach_columns:
        search.upper[column] = program.upper[column] if may_breach else 0.0
    for branch in range(depth):
        start, end = (
            program.choice_start[path[branch, _CHOICE]],
            program.choice_start[path[branch, _CHOICE] + 1],
        )
        split, is_upper = start + path[branch, _SPLIT], path[branch, _IS_UPPER]
        if end - start > 1:
            for member in range(start if is_upper else split + 1, split if is_upper else end):
                search.upper[program.choice_column[member]] = 0.0
        elif is_upper:
            search.lower[program.choice_column[start]] = 1.0
        else:
            search.upper[program.choice_column[start]] = 0.0


@compiled_within
def _solve_node(
    search: Search, system: System, window: Window, step: int, depth: int, first_level: int, has_best: bool
) -> int:
    """Minimise each priority in turn. A node that cannot beat the best plan so far counts as INFEASIBLE."""
    program, tableau, last_level = search.program, search.tableau, len(search.levels) - 1
    if not start_from(tableau, search.lower, search.upper):
        return INFEASIBLE
    ties, is_better, is_checked = 1, not has_best, False
    for level in range(first_level, last_level + 1):
        if level == first_level or (ties and _has_costs(program, tableau, level)):
            status = minimise(program, tableau, level, level > first_level)
            if status != OPTIMAL:
                return status
            ties, is_checked = keep_optimal(tableau), False
            if ties < 0:
                return TROUBLE
        if len(program.choice_owner) or level == program.cost_level:
            value = search.levels[level] = _value(program, tableau.x, level)
            if not is_better and abs(value - search.best_levels[level]) > 1e-8 + 1e-11 * abs(value):
                if value > search.best_levels[level]:
                    return INFEASIBLE
                is_better = True
        # A node that must branch anyway need not settle its ties, except the root, which often then need not.
        may_branch = level == last_level or (depth > 0 and level == program.cost_level)
        if may_branch and is_better and not is_checked and len(program.choice_owner):
            if search.has_ratings:
                read_plan(program, tableau.x, window.plan_vector)
                find_undeliverable(system, window, step)
            if _find_branch(program, tableau.x, window.undeliverable, search.path, depth):
                return _BRANCHED
            is_checked = True
    return OPTIMAL if is_better else INFEASIBLE


@compiled_within
def _explore(search: Search, system: System, window: Window, step: int, may_breach: bool) -> int:
    """Depth-first branch and bound. Ratings are branched on only where the true curves refuse a node's plan."""
    program, x, path = search.program, search.tableau.x, search.path
    depth, has_best = 0, False
    for _ in range(search.most_nodes):
        _set_bounds(search, depth, may_breach)
        status = _solve_node(
            search, system, window, step, depth, 0 if may_breach else program.cost_level, has_best
        )
        if status == _BRANCHED and depth + 1 < len(path):
            depth += 1
            continue
        if status != OPTIMAL and status != INFEASIBLE:
            return TROUBLE
        if status == OPTIMAL:
            has_best = True
            for column in range(len(x)):
                search.best[column] = x[column]
            for level in range(len(search.levels)):
                search.best_levels[level] = search.levels[level]
        while depth and path[depth - 1, _IS_SECOND]:
            depth -= 1
        if not depth:
            return OPTIMAL if has_best else INFEASIBLE
        path[depth - 1, _IS_UPPER], path[depth - 1, _IS_SECOND] = not path[depth - 1, _IS_UPPER], True
    return TROUBLE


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
        if evaluate(program.terms, window.given_vector, len(program.matrix)):
            matrix_changed(search.tableau)
        status = INFEASIBLE
        for may_breach in (False, True):
            if status == INFEASIBLE:
                status = _explore(search, system, window, step, may_breach)
        if status != OPTIMAL:
            break
        read_plan(program, search.best, window.plan_vector)
        if has_ratings or not find_undeliverable(system, window, step):
            return path, search.best_levels[program.cost_level]
    return UNSOLVED, np.nan
