"""The state of the simplex, which passes from one solve to the next, and the bounds that it works within."""

from typing import NamedTuple

import numpy as np

from opt_model.aliases import Flags, Floats, Integers
from opt_model.jit.compiled import compiled_within
from opt_model.solver.factors import Factors, new_factors
from opt_model.solver.linear_program import Indices, Program

FAR = 1e8
"""Stands in for a missing bound, so that any basis can be made dual feasible."""


class ByRow(NamedTuple):
    """The entries of the program's matrix, row by row."""

    start: Indices
    column: Indices
    entry: Indices


class Tableau(NamedTuple):
    factors: Factors
    by_row: ByRow
    basis: Indices
    """By row, as are the next four."""
    duals: Floats
    inverse_row: Floats
    """The leaving row of the basis's inverse."""
    direction: Floats
    """Whatever is being put in terms of the basis."""
    residual: Floats
    is_basic: Flags
    """By column, as are the rest of the arrays."""
    at_upper: Flags
    x: Floats
    low: Floats
    high: Floats
    reduced: Floats
    tolerance: Floats
    """The largest reduced cost that counts as zero."""
    edge_weight: Floats
    alpha: Floats
    """The pivot row. It is zero between pivots."""
    in_pivot_row: Indices
    candidates: Indices
    free: Indices
    """The columns that may move."""
    free_count: Integers
    """One number, as is `work`."""
    work: Integers
    """Roughly how many numbers have been handled. Unlike the clock, it is the same on every machine."""


def new_tableau(program: Program, rows: int) -> Tableau:
    """`rows` is that of the program, or zero for one that the simplex is not to solve."""
    columns = len(program.lower)
    entries = np.argsort(program.row, kind="stable").astype(np.uint32)
    by_row = ByRow(
        start=np.searchsorted(program.row[entries], np.arange(rows + 1)).astype(np.uint32),
        column=np.repeat(np.arange(columns, dtype=np.uint32), np.diff(program.column_start))[entries],
        entry=entries,
    )
    return Tableau(
        factors=new_factors(program, rows),
        by_row=by_row,
        basis=np.zeros(rows, dtype=np.uint32),
        duals=np.zeros(rows),
        inverse_row=np.zeros(rows),
        direction=np.zeros(rows),
        residual=np.zeros(rows),
        is_basic=np.zeros(columns, dtype=bool),
        at_upper=np.zeros(columns, dtype=bool),
        x=np.zeros(columns),
        low=np.zeros(columns),
        high=np.zeros(columns),
        reduced=np.zeros(columns),
        tolerance=np.zeros(columns),
        edge_weight=np.ones(columns),
        alpha=np.zeros(columns),
        in_pivot_row=np.zeros(columns, dtype=np.uint32),
        candidates=np.zeros(columns, dtype=np.uint32),
        free=np.zeros(columns, dtype=np.uint32),
        free_count=np.zeros(1, dtype=np.int64),
        work=np.zeros(1, dtype=np.int64),
    )


def forget_basis(tableau: Tableau) -> None:
    """Start as new, so that the last digits of an answer do not depend on what was solved before."""
    tableau.is_basic[:] = tableau.at_upper[:] = False
    tableau.edge_weight[:] = 1.0
    matrix_changed(tableau)


@compiled_within
def matrix_changed(tableau: Tableau) -> None:
    tableau.factors.updates[0] = tableau.factors.most_updates


@compiled_within
def start_from(tableau: Tableau, lower: Floats, upper: Floats) -> bool:
    """Take these bounds. Return whether any x lies within them."""
    count, is_possible = 0, True
    for j in range(len(lower)):
        low, high = lower[j] if lower[j] > -FAR else -FAR, upper[j] if upper[j] < FAR else FAR
        tableau.low[j], tableau.high[j], tableau.free[count] = low, high, j
        count += low < high
        is_possible &= lower[j] <= upper[j]
    tableau.free_count[0] = count
    return is_possible


@compiled_within
def keep_optimal(tableau: Tableau) -> int:
    """Fix the columns that cannot move without loss. Return how many others can, or -1 if one is at FAR."""
    count, ties = 0, 0
    for index in range(tableau.free_count[0]):
        j = tableau.free[index]
        if abs(tableau.x[j]) >= FAR / 2:
            return -1
        is_tied = abs(tableau.reduced[j]) <= tableau.tolerance[j] and tableau.low[j] < tableau.high[j]
        if tableau.is_basic[j] or is_tied:
            tableau.free[count] = j
            count += 1
            ties += not tableau.is_basic[j]
        else:
            tableau.low[j] = tableau.high[j] = tableau.x[j]
    tableau.free_count[0] = count
    return ties
