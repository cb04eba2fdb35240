"""A dual simplex that starts from the previous window's basis.

Most windows need a few pivots or none, and a call into HiGHS costs far more than those. An answer is given only
with a proof worked out afresh from the program's own numbers. Without one the status is TROUBLE, and HiGHS takes over.
"""

import numpy as np

from opt_model.jit.compiled import compiled_within
from opt_model.physics.curves import Floats
from opt_model.solver.linear_program import Program
from opt_model.solver.tableau import (
    FREE_COLUMNS,
    UPDATES,
    UPDATES_BETWEEN_INVERSIONS,
    Tableau,
    express,
    invert,
    matrix_changed,
    pivot,
)

OPTIMAL, INFEASIBLE, TROUBLE = 0, 1, 2
_PIVOTED, _STALLED = 3, 4

FAR = 1e8
"""Stands in for a missing bound, so that any basis can be made dual feasible."""
_SMALLEST_PIVOT = 1e-9
_MOST_LEEWAY = 100.0
_REFINEMENTS = 3


@compiled_within
def _improve_duals(program: Program, tableau: Tableau, level: int, is_first: bool) -> float:
    """Move the duals in by_row[0] so that no basic column has a reduced cost. Return the largest basic cost."""
    basis, inverse, by_row = tableau.basis, tableau.inverse, tableau.by_row
    rows, largest = len(basis), 1.0
    for i in range(rows):
        by_row[1, i] = program.cost[level, basis[i]]
        largest = max(largest, abs(by_row[1, i]))
        if is_first:
            by_row[0, i] = 0.0
        else:
            for entry in range(program.column_start[basis[i]], program.column_start[basis[i] + 1]):
                by_row[1, i] -= by_row[0, program.row[entry]] * program.matrix[entry]
    for i in range(rows):
        left = by_row[1, i]
        if left != 0:
            for k in range(rows):
                by_row[0, k] += left * inverse[i, k]
    return largest


@compiled_within
def _price(program: Program, tableau: Tableau, level: int, is_first: bool) -> bool:
    """Work out the reduced costs, and put each column at the bound they call for. False if the duals are off."""
    by_row, cost = tableau.by_row, program.cost
    largest, is_sound = _improve_duals(program, tableau, level, is_first), True
    for index in range(tableau.counters[FREE_COLUMNS]):
        j = np.uintp(tableau.free[index])
        reduced = cost[level, j]
        size = largest + abs(reduced)
        for entry in range(program.column_start[j], program.column_start[j + np.uintp(1)]):
            term = by_row[0, np.uintp(program.row[np.uintp(entry)])] * program.matrix[np.uintp(entry)]
            reduced -= term
            size += abs(term)
        tolerance = tableau.tolerance[j] = 1e-12 * size
        if tableau.is_basic[j]:
            is_sound = is_sound and abs(reduced) <= tolerance
            continue
        if abs(reduced) > tolerance:
            tableau.at_upper[j] = reduced < 0
        elif tableau.high[j] >= FAR or tableau.low[j] <= -FAR:
            tableau.at_upper[j] = tableau.high[j] < FAR
        tableau.reduced[j] = reduced
    return is_sound


@compiled_within
def _add_column(program: Program, column: int, times: float, by_row: Floats) -> None:
    for entry in range(program.column_start[column], program.column_start[column + 1]):
        by_row[1, np.uintp(program.row[np.uintp(entry)])] += times * program.matrix[np.uintp(entry)]


@compiled_within
def _absorb(tableau: Tableau) -> None:
    """Move the basic values so that they cancel by_row[1]."""
    inverse, by_row = tableau.inverse, tableau.by_row
    for i in range(len(inverse)):
        by_row[2, i] = 0.0
    for k in range(len(inverse)):
        if by_row[1, k] != 0:
            for i in range(len(inverse)):
                by_row[2, i] += inverse[i, k] * by_row[1, k]
    for i in range(len(inverse)):
        tableau.x[np.uintp(tableau.basis[i])] -= by_row[2, i]


@compiled_within
def _solve_rows(program: Program, tableau: Tableau) -> float:
    """Work out x. Return the tolerance on its bounds, or -1 if the rows do not hold."""
    x, by_row, basis = tableau.x, tableau.by_row, tableau.basis
    for i in range(len(basis)):
        by_row[1, i] = 0.0
    size, is_far = 1e3, False
    for j in range(len(x)):
        x[j] = 0.0 if tableau.is_basic[j] else tableau.high[j] if tableau.at_upper[j] else tableau.low[j]
        if x[j] != 0:
            _add_column(program, j, x[j], by_row)
            if abs(x[j]) >= FAR:
                is_far = True
            else:
                size = max(size, abs(x[j]))
    for _ in range(_REFINEMENTS):
        _absorb(tableau)
        if is_far:
            return 1e-12 * size
        for i in range(len(basis)):
            _add_column(program, basis[i], -by_row[2, i], by_row)
        residual = 0.0
        for i in range(len(basis)):
            residual += abs(by_row[1, i])
        if residual <= 1e-13 * size:
            return 1e-12 * size
    return -1.0


@compiled_within
def _leaving_row(tableau: Tableau, tolerance: float) -> int:
    """The basic column that is furthest out of bounds, by steepest edge, or -1."""
    best, steepest = -1, 0.0
    for i in range(len(tableau.basis)):
        j = np.uintp(tableau.basis[i])
        excess = max(tableau.low[j] - tableau.x[j], tableau.x[j] - tableau.high[j])
        if excess > tolerance:
            norm = 0.0
            for k in range(len(tableau.basis)):
                norm += tableau.inverse[i, k] ** 2
            if excess * excess > steepest * norm:
                best, steepest = i, excess * excess / norm
    return best


@compiled_within
def _proves_infeasible(program: Program, tableau: Tableau, row: int, tolerance: float) -> bool:
    """Whether this row of the inverse combines the rows into one that no x within bounds can meet."""
    least, most = 0.0, 0.0
    for j in range(len(tableau.x)):
        alpha = 0.0
        for entry in range(program.column_start[j], program.column_start[j + 1]):
            alpha += tableau.inverse[row, program.row[entry]] * program.matrix[entry]
        if abs(alpha) > 1e-11:
            low = tableau.low[j] if tableau.low[j] > -FAR else -np.inf
            high = tableau.high[j] if tableau.high[j] < FAR else np.inf
            least += alpha * (low if alpha > 0 else high)
            most += alpha * (high if alpha > 0 else low)
    return least > tolerance / 2 or most < -tolerance / 2


@compiled_within
def _entering_column(
    program: Program, tableau: Tableau, row: int, sign: float, excess: float, shuffle: int
) -> int:
    """The ratio test. Columns that it passes on the way flip to their other bound, and add up in by_row[1]."""
    alpha, reduced, at_upper, candidates = (
        tableau.alpha,
        tableau.reduced,
        tableau.at_upper,
        tableau.candidates,
    )
    count = 0
    for index in range(tableau.counters[FREE_COLUMNS]):
        j = np.uintp(tableau.free[index])
        value = 0.0
        for entry in range(program.column_start[j], program.column_start[j + np.uintp(1)]):
            value += (
                tableau.inverse[row, np.uintp(program.row[np.uintp(entry)])] * program.matrix[np.uintp(entry)]
            )
        alpha[j] = value
        candidates[count] = j
        count += ((-sign if at_upper[j] else sign) * value > _SMALLEST_PIVOT) & (not tableau.is_basic[j])
    while count:
        # Harris's rule: of the ratios that tie within tolerance, take the largest pivot.
        longest = np.inf
        for index in range(count):
            j = np.uintp(candidates[index])
            longest = min(longest, (abs(reduced[j]) + tableau.tolerance[j] / 8) / abs(alpha[j]))
        best, largest, reach, kept = -1, 0.0, 0.0, 0
        for index in range(count):
            column = candidates[index]
            j = np.uintp(column)
            size = abs(alpha[j])
            if abs(reduced[j]) / size > longest:
                candidates[index], candidates[kept] = candidates[kept], column
                kept += 1
                continue
            is_endless = tableau.low[j] <= -FAR if at_upper[j] else tableau.high[j] >= FAR
            reach += np.inf if is_endless else size * (tableau.high[j] - tableau.low[j])
            size *= 1 + (shuffle * (column + 1) * 7919) % 13 if shuffle else 1
            if size > largest:
                best, largest = column, size
        if reach >= excess:
            return best
        for index in range(kept, count):
            column = candidates[index]
            other = tableau.low[column] if at_upper[column] else tableau.high[column]
            _add_column(program, column, other - tableau.x[column], tableau.by_row)
            tableau.x[column], at_upper[column] = other, not at_upper[column]
        excess, count = excess - reach, kept
    return -1


@compiled_within
def _iterate(program: Program, tableau: Tableau, tolerance: float) -> int:
    basis, x, by_row, counters = tableau.basis, tableau.x, tableau.by_row, tableau.counters
    patience = 2 * len(basis) + 50
    for iteration in range(10 * patience + len(x)):
        row = _leaving_row(tableau, tolerance)
        if row < 0:
            return _PIVOTED if iteration else OPTIMAL
        leaving = basis[row]
        is_over = x[leaving] > tableau.high[leaving]
        bound = tableau.high[leaving] if is_over else tableau.low[leaving]
        for i in range(len(basis)):
            by_row[1, i] = 0.0
        # Many pivots in a row may be a cycle among ties, which an uneven choice breaks.
        shuffle = iteration if iteration > patience else 0
        excess = abs(x[leaving] - bound) - tolerance / 2
        entering = _entering_column(program, tableau, row, 1.0 if is_over else -1.0, excess, shuffle)
        if entering < 0:
            return (
                INFEASIBLE
                if _proves_infeasible(program, tableau, row, tolerance)
                else _PIVOTED
                if iteration
                else _STALLED
            )
        _absorb(tableau)
        dual_step = tableau.reduced[entering] / tableau.alpha[entering]
        for index in range(counters[FREE_COLUMNS]):
            j = np.uintp(tableau.free[index])
            tableau.reduced[j] -= dual_step * tableau.alpha[j]
        tableau.reduced[leaving] = -dual_step
        express(program, tableau.inverse, entering, by_row)
        step = (x[leaving] - bound) / by_row[0, row]
        for i in range(len(basis)):
            x[basis[i]] -= step * by_row[0, i]
        x[entering] += step
        x[leaving], tableau.at_upper[leaving] = bound, is_over
        tableau.is_basic[leaving], tableau.is_basic[entering], basis[row] = False, True, entering
        pivot(tableau.inverse, row, by_row)
        counters[UPDATES] += 1
    return TROUBLE


@compiled_within
def minimise(program: Program, tableau: Tableau, level: int, is_feasible: bool) -> int:
    """Minimise one row of the costs within the tableau's bounds. `is_feasible` if an earlier row has shown that."""
    leeway = 1.0
    for attempt in range(10):
        if tableau.counters[UPDATES] >= UPDATES_BETWEEN_INVERSIONS or attempt > 2:
            invert(program, tableau)
        tolerance = -1.0
        for refinement in range(_REFINEMENTS):
            if _price(program, tableau, level, refinement == 0):
                tolerance = _solve_rows(program, tableau)
                break
        if tolerance < 0:
            if tableau.counters[UPDATES] == 0:
                # Even a fresh inverse fails, so this basis is close to singular.
                for column in range(len(tableau.is_basic)):
                    tableau.is_basic[column] = False
            matrix_changed(tableau)
            continue
        # OPTIMAL means no pivot was needed, so the fresh prices and values are the proof.
        status = _iterate(program, tableau, leeway * tolerance)
        if status == _STALLED or (status == INFEASIBLE and is_feasible):
            # Rounding has left a value just out of bounds, and no pivot can bring it back.
            leeway = min(10 * leeway, _MOST_LEEWAY)
        elif status != _PIVOTED:
            return status
    return TROUBLE


@compiled_within
def start_from(tableau: Tableau, lower: Floats, upper: Floats) -> bool:
    """Take these bounds. Return whether any x lies within them."""
    count, is_possible = 0, True
    for j in range(len(lower)):
        tableau.low[j], tableau.high[j] = max(lower[j], -FAR), min(upper[j], FAR)
        tableau.free[count] = j
        count += tableau.low[j] < tableau.high[j]
        is_possible &= lower[j] <= upper[j]
    tableau.counters[FREE_COLUMNS] = count
    return is_possible


@compiled_within
def keep_optimal(tableau: Tableau) -> int:
    """Fix the columns that cannot move without loss. Return how many others can, or -1 if one is at FAR."""
    count, ties = 0, 0
    for index in range(tableau.counters[FREE_COLUMNS]):
        j = np.uintp(tableau.free[index])
        if abs(tableau.x[j]) >= FAR / 2:
            return -1
        if tableau.is_basic[j] or abs(tableau.reduced[j]) <= tableau.tolerance[j]:
            tableau.free[count] = j
            count += 1
            ties += not tableau.is_basic[j]
        else:
            tableau.low[j] = tableau.high[j] = tableau.x[j]
    tableau.counters[FREE_COLUMNS] = count
    return ties
