"""Depth-first branch and bound over a program's choices, with its objectives taken in order at each node."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from opt_model.aliases import Flags, Floats, Integers
from opt_model.jit.compiled import compiled, compiled_within
from opt_model.jit.pinned import pinned
from opt_model.solver.linear_program import Program, evaluate, row_count
from opt_model.solver.simplex import INFEASIBLE, OPTIMAL, TROUBLE, minimise
from opt_model.solver.tableau import (
    Tableau,
    forget_basis,
    keep_optimal,
    matrix_changed,
    new_tableau,
    start_from,
)

MOST_ROWS = 10_000
MOST_WORK, WORK_AFTER_GIVING_UP = 60_000_000, 6_000_000
"""Beyond the root, before a search is given up. The first takes about a tenth of a second."""
NOTHING = 1e-10
"""The largest value of a binary or a weight that counts as zero."""
_BRANCHED = -1


class Path(NamedTuple):
    """The branches from the root to the present node, by depth."""

    choice: Integers
    split: Integers
    """The member of a set that both sides keep."""
    is_upper: Flags
    is_second: Flags


class Search(NamedTuple):
    program: Program
    tableau: Tableau
    path: Path
    levels: Floats
    """The present node's value of each objective."""
    best_levels: Floats
    best: Floats
    is_refused: Flags
    """By stage and owner: where the lazy choices must be made."""
    gave_up: Flags
    """One flag, for the last search. The next is likely to be as long."""


Referee = Callable[[Search, Any], None]
"""Given the caller's context too, marks in `is_refused` where the tableau's solution will not do."""


def new_search(program: Program, is_refused: Flags, *, is_used: bool = True) -> Search:
    """A search that is not used, or is too large, has no rows, and always ends in TROUBLE."""
    rows, depth = row_count(program), len(program.choices.column) + 1
    search = Search(
        program=program,
        tableau=new_tableau(program, rows if is_used and rows <= MOST_ROWS else 0),
        path=Path(
            choice=np.zeros(depth, dtype=np.int64),
            split=np.zeros(depth, dtype=np.int64),
            is_upper=np.zeros(depth, dtype=bool),
            is_second=np.zeros(depth, dtype=bool),
        ),
        levels=np.zeros(len(program.cost)),
        best_levels=np.zeros(len(program.cost)),
        best=np.zeros(len(program.lower)),
        is_refused=is_refused,
        gave_up=np.zeros(1, dtype=bool),
    )
    return pinned(search)


def forget(search: Search) -> None:
    forget_basis(search.tableau)
    search.gave_up[0] = False


@compiled
def set_parameters(search: Search, parameters: Floats) -> None:
    if evaluate(search.program, parameters):
        matrix_changed(search.tableau)


@compiled_within
def _value(program: Program, x: Floats, level: int) -> float:
    value = program.constant[level]
    for column in range(len(x)):
        value += program.cost[level, column] * x[column]
    return float(value)


@compiled_within
def _has_costs(program: Program, tableau: Tableau, level: int) -> bool:
    for index in range(tableau.free_count[0]):  # noqa: SIM110, since Numba has no generator expressions
        if program.cost[level, tableau.free[index]] != 0:
            return True
    return False


@compiled_within
def _find_branch(search: Search, depth: int) -> bool:
    """Put on the path the earliest choice that x has not made, with the nearer side first."""
    choices, x, path = search.program.choices, search.tableau.x, search.path
    for choice in range(len(choices.owner)):
        if choices.owner[choice] >= 0 and not search.is_refused[choices.stage[choice], choices.owner[choice]]:
            continue
        start = np.int64(choices.start[choice])
        size = choices.start[choice + 1] - start
        first, last, total, centre = size, -1, 0.0, 0.0
        for member in range(size):
            weight = x[choices.column[start + member]]
            if weight > NOTHING:
                first, last = min(first, member), member
                total, centre = total + weight, centre + member * weight
        if size == 1 and NOTHING < total < 1 - NOTHING:
            split, is_upper = 0, total > 0.5
        elif last - first > 1:
            split = min(max(round(centre / total), first + 1), last - 1)
            is_upper = centre / total > split
        else:
            continue
        path.choice[depth], path.split[depth] = choice, split
        path.is_upper[depth], path.is_second[depth] = is_upper, False
        return True
    return False


@compiled_within
def _set_bounds(search: Search, depth: int, may_breach: bool) -> bool:
    """Give the tableau the bounds of the present node. Return whether any x lies within them."""
    program, tableau, path, choices = search.program, search.tableau, search.path, search.program.choices
    is_possible = start_from(tableau, program.lower, program.upper)
    if not may_breach:
        for column in program.breach_columns:
            tableau.high[column] = 0.0
    for branch in range(depth):
        start = np.int64(choices.start[path.choice[branch]])
        end = np.int64(choices.start[path.choice[branch] + 1])
        split, is_upper = start + path.split[branch], path.is_upper[branch]
        if end - start > 1:
            for member in range(start if is_upper else split + 1, split if is_upper else end):
                tableau.high[choices.column[member]] = 0.0
        elif is_upper:
            tableau.low[choices.column[start]] = 1.0
        else:
            tableau.high[choices.column[start]] = 0.0
    return is_possible


@compiled_within
def _solve_node(
    search: Search, referee: Referee, context: Any, depth: int, first_level: int, has_best: bool
) -> int:
    """Minimise each objective in turn. A node that cannot beat the best solution so far counts as INFEASIBLE."""
    program, tableau, last_level = search.program, search.tableau, len(search.levels) - 1
    has_choices = len(program.choices.owner) > 0
    ties, is_better, is_checked = 1, not has_best, False
    for level in range(first_level, last_level + 1):
        if level == first_level or (ties and _has_costs(program, tableau, level)):
            status = minimise(program, tableau, level, level > first_level)
            if status != OPTIMAL:
                return status
            ties, is_checked = keep_optimal(tableau), False
            if ties < 0:
                return TROUBLE
        if has_choices or level == program.cost_level:
            value = search.levels[level] = _value(program, tableau.x, level)
            if not is_better and abs(value - search.best_levels[level]) > 1e-8 + 1e-11 * abs(value):
                if value > search.best_levels[level]:
                    return INFEASIBLE
                is_better = True
        # A node that must branch anyway need not settle its ties, except the root, which often then need not.
        may_branch = level == last_level or (depth > 0 and level == program.cost_level)
        if may_branch and is_better and has_choices and not is_checked:
            referee(search, context)
            if _find_branch(search, depth):
                return _BRANCHED
            is_checked = True
    return OPTIMAL if is_better else INFEASIBLE


@compiled_within
def explore(search: Search, referee: Referee, context: Any, may_breach: bool) -> int:
    """Put the optimum in `best`. The status is TROUBLE too if the search grows long."""
    tableau, path = search.tableau, search.path
    first_level = 0 if may_breach else search.program.cost_level
    depth, has_best, tableau.work[0] = 0, False, 0
    most_work, search.gave_up[0] = WORK_AFTER_GIVING_UP if search.gave_up[0] else MOST_WORK, False
    while tableau.work[0] < most_work:
        status = INFEASIBLE
        if _set_bounds(search, depth, may_breach):
            status = _solve_node(search, referee, context, depth, first_level, has_best)
        if not depth:
            tableau.work[0] = 0
        if status == _BRANCHED and depth + 1 < len(path.choice):
            depth += 1
            continue
        if status != OPTIMAL and status != INFEASIBLE:
            return TROUBLE
        if status == OPTIMAL:
            has_best = True
            for column in range(len(tableau.x)):
                search.best[column] = tableau.x[column]
            for level in range(len(search.levels)):
                search.best_levels[level] = search.levels[level]
        while depth and path.is_second[depth - 1]:
            depth -= 1
        if not depth:
            return OPTIMAL if has_best else INFEASIBLE
        path.is_upper[depth - 1], path.is_second[depth - 1] = not path.is_upper[depth - 1], True
    search.gave_up[0] = True
    return TROUBLE
