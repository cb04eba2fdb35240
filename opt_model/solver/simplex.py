"""A bounded dual simplex that starts from the last basis.

Most solves need a few pivots or none, and a call into HiGHS costs far more than those. An answer is given only
with a proof worked out afresh from the program's own numbers. Without one the status is TROUBLE.
"""

import numpy as np

from opt_model.aliases import Floats
from opt_model.jit.compiled import compiled_within
from opt_model.solver.factors import btran, factorise, ftran, is_stale, update
from opt_model.solver.linear_program import Program
from opt_model.solver.tableau import FAR, Tableau, matrix_changed

OPTIMAL, INFEASIBLE, TROUBLE = 0, 1, 2
_PIVOTED, _STALLED = 3, 4

_SMALLEST_PIVOT = 1e-9
_ROUNDING = 1e-15
_LEAST_EDGE_WEIGHT = 1e-4
_MOST_LEEWAY = 100.0
_REFINEMENTS = 3


@compiled_within
def _improve_duals(program: Program, tableau: Tableau, level: int, is_first: bool) -> float:
    """Move the duals so that no basic column has a reduced cost. Return the largest basic cost."""
    basis, duals, change = tableau.basis, tableau.duals, tableau.direction
    largest = 1.0
    for i in range(len(basis)):
        change[i] = -program.cost[level, basis[i]]
        largest = max(largest, abs(change[i]))
        if not is_first:
            for entry in range(program.column_start[basis[i]], program.column_start[basis[i] + 1]):
                change[i] += duals[program.row[entry]] * program.matrix[entry]
    btran(tableau.factors, change)
    for i in range(len(basis)):
        duals[i] = change[i] if is_first else duals[i] + change[i]
    return largest


@compiled_within
def _price(program: Program, tableau: Tableau, level: int, is_first: bool) -> int:
    """Put each column at the bound its reduced cost calls for. Return how many moved, or -1 if the duals are off."""
    largest, is_sound, moved = _improve_duals(program, tableau, level, is_first), True, 0
    for index in range(tableau.free_count[0]):
        j = tableau.free[index]
        reduced = program.cost[level, j]
        size = largest + abs(reduced)
        for entry in range(program.column_start[j], program.column_start[j + 1]):
            term = tableau.duals[program.row[entry]] * program.matrix[entry]
            reduced -= term
            size += abs(term)
        tolerance = tableau.tolerance[j] = 1e-12 * size
        if tableau.is_basic[j]:
            is_sound &= abs(reduced) <= tolerance
            continue
        at_upper = tableau.at_upper[j]
        if abs(reduced) > tolerance:
            at_upper = reduced < 0
        elif tableau.high[j] >= FAR or tableau.low[j] <= -FAR:
            at_upper = tableau.high[j] < FAR
        moved += at_upper != tableau.at_upper[j]
        tableau.reduced[j], tableau.at_upper[j] = reduced, at_upper
    return moved if is_sound else -1


@compiled_within
def _add_column(program: Program, column: np.uint32, times: float, vector: Floats) -> None:
    for entry in range(program.column_start[column], program.column_start[column + 1]):
        vector[program.row[entry]] += times * program.matrix[entry]


@compiled_within
def _solve_rows(program: Program, tableau: Tableau) -> float:
    """Work out x. Return the tolerance on its bounds, or -1 if the rows do not hold."""
    x, residual, change, basis = tableau.x, tableau.residual, tableau.direction, tableau.basis
    for i in range(len(basis)):
        residual[i] = 0.0
    size, is_far = 1e3, False
    for j in range(len(x)):
        x[j] = 0.0 if tableau.is_basic[j] else tableau.high[j] if tableau.at_upper[j] else tableau.low[j]
        if x[j] != 0:
            _add_column(program, np.uint32(j), x[j], residual)
            if abs(x[j]) >= FAR:
                is_far = True
            else:
                size = max(size, abs(x[j]))
    for _ in range(_REFINEMENTS):
        for i in range(len(basis)):
            change[i] = residual[i]
        ftran(tableau.factors, change)
        for i in range(len(basis)):
            x[basis[i]] += change[i]
            _add_column(program, basis[i], change[i], residual)
        holds = True
        for i in range(len(basis)):
            holds &= abs(residual[i]) <= 1e-13 * size
        if holds or is_far:
            return 1e-12 * size
    return -1.0


@compiled_within
def _leaving_row(tableau: Tableau, tolerance: float) -> int:
    """The basic column that is furthest out of bounds, by dual steepest edge, or -1."""
    best, steepest = -1, 0.0
    for i in range(len(tableau.basis)):
        j = tableau.basis[i]
        below, above = tableau.low[j] - tableau.x[j], tableau.x[j] - tableau.high[j]
        excess = below if below > above else above
        if excess > tolerance and excess * excess > steepest * tableau.edge_weight[j]:
            best, steepest = i, excess * excess / tableau.edge_weight[j]
    return best


@compiled_within
def _form_pivot_row(program: Program, tableau: Tableau, row: int) -> int:
    """Set `inverse_row`, and `alpha` for the columns that may enter. Return how many those are."""
    by_row, inverse_row, alpha = tableau.by_row, tableau.inverse_row, tableau.alpha
    for i in range(len(inverse_row)):
        inverse_row[i] = tableau.direction[i] = tableau.residual[i] = 0.0
    inverse_row[row] = -1.0
    btran(tableau.factors, inverse_row)
    count = 0
    for i in range(len(inverse_row)):
        if abs(inverse_row[i]) > _ROUNDING:
            for index in range(by_row.start[i], by_row.start[i + 1]):
                j = by_row.column[index]
                if tableau.low[j] < tableau.high[j] and not tableau.is_basic[j]:
                    tableau.in_pivot_row[count] = j
                    count += alpha[j] == 0
                    value = alpha[j] + inverse_row[i] * program.matrix[by_row.entry[index]]
                    # Zero would mean that the column is not listed yet.
                    alpha[j] = value if value != 0 else 1e-100
    return count


@compiled_within
def _proves_infeasible(program: Program, tableau: Tableau, tolerance: float) -> bool:
    """Whether `inverse_row` combines the rows into one that no x within bounds can meet."""
    least, most = 0.0, 0.0
    for j in range(len(tableau.x)):
        alpha = tableau.alpha[j] = 0.0
        for entry in range(program.column_start[j], program.column_start[j + 1]):
            alpha += tableau.inverse_row[program.row[entry]] * program.matrix[entry]
        if abs(alpha) > 1e-11:
            low = tableau.low[j] if tableau.low[j] > -FAR else -np.inf
            high = tableau.high[j] if tableau.high[j] < FAR else np.inf
            least += alpha * (low if alpha > 0 else high)
            most += alpha * (high if alpha > 0 else low)
    return least > tolerance / 2 or most < -tolerance / 2


@compiled_within
def _entering_column(
    program: Program, tableau: Tableau, length: int, sign: float, excess: float, shuffle: int
) -> int:
    """The bound-flipping ratio test. The columns that it flips on the way add up in `residual`."""
    alpha, reduced, at_upper = tableau.alpha, tableau.reduced, tableau.at_upper
    candidates, count = tableau.candidates, 0
    for index in range(length):
        j = candidates[count] = tableau.in_pivot_row[index]
        count += (-sign if at_upper[j] else sign) * alpha[j] > _SMALLEST_PIVOT
    while count:
        # Harris's rule: of the ratios that tie within tolerance, take the largest pivot.
        longest = np.inf
        for index in range(count):
            j = candidates[index]
            longest = min(longest, (abs(reduced[j]) + tableau.tolerance[j] / 8) / abs(alpha[j]))
        best, largest, reach, kept = -1, 0.0, 0.0, 0
        for index in range(count):
            j = candidates[index]
            size = abs(alpha[j])
            if abs(reduced[j]) / size > longest:
                candidates[index], candidates[kept] = candidates[kept], j
                kept += 1
                continue
            is_endless = tableau.low[j] <= -FAR if at_upper[j] else tableau.high[j] >= FAR
            reach += np.inf if is_endless else size * (tableau.high[j] - tableau.low[j])
            size *= 1 + (shuffle * (np.int64(j) + 1) * 7919) % 13 if shuffle else 1
            if size > largest:
                best, largest = j, size
        if reach >= excess:
            return best
        for index in range(kept, count):
            j = candidates[index]
            other = tableau.low[j] if at_upper[j] else tableau.high[j]
            _add_column(program, j, other - tableau.x[j], tableau.residual)
            tableau.x[j], at_upper[j] = other, not at_upper[j]
        excess, count = excess - reach, kept
    return -1


@compiled_within
def _pivot(program: Program, tableau: Tableau, row: int, entering: np.uint32, bound: float) -> None:
    """Move x until the column at `row` is at `bound`, and let `entering` take its place."""
    basis, x, direction, weight = tableau.basis, tableau.x, tableau.direction, tableau.edge_weight
    leaving, norm = basis[row], 0.0
    for i in range(len(basis)):
        norm += tableau.inverse_row[i] * tableau.inverse_row[i]
    _add_column(program, entering, -1.0, direction)
    ftran(tableau.factors, direction)
    ftran(tableau.factors, tableau.residual)
    ftran(tableau.factors, tableau.inverse_row)
    step = (x[leaving] + tableau.residual[row] - bound) / direction[row]
    for i in range(len(basis)):
        if direction[i] != 0 or tableau.residual[i] != 0:
            j, ratio = basis[i], direction[i] / direction[row]
            x[j] += tableau.residual[i] - step * direction[i]
            # Forrest and Goldfarb's update of the steepest-edge weights.
            weight[j] = max(
                weight[j] + ratio * (2 * tableau.inverse_row[i] + ratio * norm), _LEAST_EDGE_WEIGHT
            )
    x[entering] += step
    x[leaving], weight[entering] = bound, max(norm / (direction[row] * direction[row]), _LEAST_EDGE_WEIGHT)
    tableau.is_basic[leaving], tableau.is_basic[entering], basis[row] = False, True, entering
    update(tableau.factors, row, direction)


@compiled_within
def _iterate(program: Program, tableau: Tableau, tolerance: float, shuffle: int) -> int:
    """Pivot until x is within its bounds, or the factors are stale."""
    status = OPTIMAL
    while not is_stale(tableau.factors):
        row = _leaving_row(tableau, tolerance)
        if row < 0:
            break
        leaving = tableau.basis[row]
        is_over = tableau.x[leaving] > tableau.high[leaving]
        bound = tableau.high[leaving] if is_over else tableau.low[leaving]
        excess = abs(tableau.x[leaving] - bound) - tolerance / 2
        length = _form_pivot_row(program, tableau, row)
        tableau.work[0] += 4 * (len(tableau.basis) + length) + tableau.factors.entries[0]
        entering = _entering_column(program, tableau, length, 1.0 if is_over else -1.0, excess, shuffle)
        if entering < 0:
            if _proves_infeasible(program, tableau, tolerance):
                return INFEASIBLE
            return _STALLED if status == OPTIMAL else status
        dual_step = tableau.reduced[entering] / tableau.alpha[entering]
        for index in range(length):
            j = tableau.in_pivot_row[index]
            tableau.reduced[j] -= dual_step * tableau.alpha[j]
            tableau.alpha[j] = 0.0
        tableau.reduced[leaving], tableau.at_upper[leaving] = -dual_step, is_over
        _pivot(program, tableau, row, np.uint32(entering), bound)
        status, shuffle = _PIVOTED, shuffle + 1 if shuffle else 0
    return status


@compiled_within
def minimise(program: Program, tableau: Tableau, level: int, is_feasible: bool) -> int:
    """Minimise one row of the costs within the tableau's bounds. `is_feasible` if x is an earlier row's optimum."""
    factors, patience = tableau.factors, 2 * len(tableau.basis) + 50
    leeway, attempts, pivots, x_stands = 1.0, 0, 0, is_feasible
    while attempts < 10 and pivots < 10 * patience + len(tableau.x):
        if is_stale(factors) or attempts > 2:
            factorise(program, factors, tableau.basis, tableau.is_basic, tableau.direction)
            x_stands = False
        tableau.work[0] += len(program.matrix) + 2 * len(tableau.x)
        moved = -1
        for refinement in range(_REFINEMENTS):
            if moved < 0:
                moved = _price(program, tableau, level, refinement == 0)
                # A pass whose duals were off has moved columns too, and has not counted them.
                x_stands &= moved >= 0
        if x_stands and moved == 0:
            return OPTIMAL
        tolerance, x_stands = _solve_rows(program, tableau) if moved >= 0 else -1.0, False
        if tolerance < 0:
            if factors.updates[0] == 0:
                # Even fresh factors fail, so this basis is close to singular.
                for column in range(len(tableau.is_basic)):
                    tableau.is_basic[column] = False
            matrix_changed(tableau)
            attempts += 1
            continue
        # OPTIMAL means that no pivot was needed, so the fresh prices and values are the proof.
        # Many pivots in a row may be a cycle among ties, which an uneven choice breaks.
        before = factors.updates[0]
        status = _iterate(program, tableau, leeway * tolerance, pivots if pivots > patience else 0)
        pivots += factors.updates[0] - before
        attempts += not is_stale(factors)
        if status == _STALLED or (status == INFEASIBLE and is_feasible):
            # Rounding has left a value just out of bounds, and no pivot can bring it back.
            leeway = min(10 * leeway, _MOST_LEEWAY)
        elif status != _PIVOTED:
            return status
    return TROUBLE
