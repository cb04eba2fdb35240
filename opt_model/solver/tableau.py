"""The simplex's working space, and the upkeep of its basis's inverse from one window to the next."""

from typing import NamedTuple

import numpy as np

from opt_model.jit.compiled import compiled_within
from opt_model.physics.curves import Floats
from opt_model.physics.lookup import Flags, Integers
from opt_model.solver.linear_program import Program, row_count

UPDATES_BETWEEN_INVERSIONS = 300
# Entries of `Tableau.counters`.
UPDATES, FREE_COLUMNS = range(2)


class Tableau(NamedTuple):
    basis: Integers
    is_basic: Flags
    at_upper: Flags
    inverse: Floats
    x: Floats
    low: Floats
    high: Floats
    reduced: Floats
    tolerance: Floats
    """By column: the largest reduced cost that counts as zero."""
    alpha: Floats
    free: Integers
    """The columns whose bounds differ."""
    candidates: Integers
    by_row: Floats
    """Three rows of working space."""
    counters: Integers


def new_tableau(program: Program, most_rows: int) -> Tableau:
    """Working space for `program`. It has no rows if the program is too large for a dense inverse."""
    rows = row_count(program) if row_count(program) <= most_rows else 0
    columns = len(program.lower)
    return Tableau(
        basis=np.zeros(rows, dtype=np.int64),
        is_basic=np.zeros(columns, dtype=bool),
        at_upper=np.zeros(columns, dtype=bool),
        inverse=np.zeros((rows, rows)),
        x=np.zeros(columns),
        low=np.zeros(columns),
        high=np.zeros(columns),
        reduced=np.zeros(columns),
        tolerance=np.zeros(columns),
        alpha=np.zeros(columns),
        free=np.zeros(columns, dtype=np.int64),
        candidates=np.zeros(columns, dtype=np.int64),
        by_row=np.zeros((3, rows)),
        counters=np.zeros(2, dtype=np.int64),
    )


def forget_basis(tableau: Tableau) -> None:
    """Start as new, so that a run's last digits do not depend on what was solved before it."""
    tableau.is_basic[:] = tableau.at_upper[:] = False
    tableau.counters[UPDATES] = UPDATES_BETWEEN_INVERSIONS


@compiled_within
def matrix_changed(tableau: Tableau) -> None:
    tableau.counters[UPDATES] = UPDATES_BETWEEN_INVERSIONS


@compiled_within
def express(program: Program, inverse: Floats, column: int, by_row: Floats) -> None:
    """Set by_row[0] to a column in terms of the basis."""
    for i in range(len(inverse)):
        by_row[0, i] = 0.0
    for entry in range(program.column_start[column], program.column_start[column + 1]):
        row, value = np.uintp(program.row[entry]), program.matrix[entry]
        for i in range(len(inverse)):
            by_row[0, i] += inverse[i, row] * value


@compiled_within
def pivot(inverse: Floats, pivot_row: int, by_row: Floats) -> None:
    rows, scale = len(inverse), 1.0 / by_row[0, pivot_row]
    for k in range(rows):
        by_row[2, k] = inverse[pivot_row, k] * scale
    for i in range(rows):
        factor = by_row[0, i]
        if abs(factor) > 1e-15:
            for k in range(rows):
                inverse[i, k] -= factor * by_row[2, k]
    for k in range(rows):
        inverse[pivot_row, k] = by_row[2, k]


@compiled_within
def invert(program: Program, tableau: Tableau) -> None:
    """Invert the basis afresh. A column that has come to depend on the others gives way to a row's own."""
    basis, is_basic, inverse, by_row = tableau.basis, tableau.is_basic, tableau.inverse, tableau.by_row
    rows = len(basis)
    first_own = len(is_basic) - rows
    for i in range(rows):
        basis[i] = first_own + i
        for k in range(rows):
            inverse[i, k] = 0.0
        inverse[i, i] = -1.0
    for column in range(first_own):
        if is_basic[column]:
            express(program, inverse, column, by_row)
            best, largest = -1, 1e-7
            for i in range(rows):
                if abs(by_row[0, i]) > largest and not is_basic[basis[i]]:
                    best, largest = i, abs(by_row[0, i])
            if best < 0:
                is_basic[column] = False
            else:
                pivot(inverse, best, by_row)
                basis[best] = column
    for i in range(rows):
        is_basic[basis[i]] = True
    tableau.counters[UPDATES] = 0
