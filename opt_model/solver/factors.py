"""The sparse LU factors of a basis, with product-form updates, all kept as one file of eta matrices.

They are those of minus the basis, in which a logical column is a unit vector and needs no eta.
"""

from typing import NamedTuple

import numpy as np

from opt_model.aliases import Flags, Floats, Integers
from opt_model.jit.compiled import compiled_within
from opt_model.solver.linear_program import Indices, Program

_SMALLEST_PIVOT = 1e-7
_ROUNDING = 1e-15
_MOST_ENTRIES_A_ROW = 400


class Factors(NamedTuple):
    pivot_row: Indices
    """By eta, as are the next three."""
    inverse_pivot: Floats
    start: Indices
    end: Indices
    row: Indices
    """By entry, as is `value`."""
    value: Floats
    etas: Integers
    """One number, as are the next two."""
    entries: Integers
    updates: Integers
    most_updates: int
    sparsest_first: Indices
    """The columns other than the logicals. In this order they cause little fill."""
    is_pivoted: Flags
    pattern: Indices
    """The rows in which the column in hand may have an entry."""


def new_factors(program: Program, rows: int) -> Factors:
    most_updates = 8 + int(2 * rows**0.5)
    etas, entries = 2 * rows + most_updates, rows * min(rows + most_updates, _MOST_ENTRIES_A_ROW)
    lengths = np.diff(program.column_start)[: len(program.lower) - rows]
    return Factors(
        pivot_row=np.zeros(etas, dtype=np.uint32),
        inverse_pivot=np.zeros(etas),
        start=np.zeros(etas, dtype=np.uint32),
        end=np.zeros(etas, dtype=np.uint32),
        row=np.zeros(entries, dtype=np.uint32),
        value=np.zeros(entries),
        etas=np.zeros(1, dtype=np.int64),
        entries=np.zeros(1, dtype=np.int64),
        updates=np.full(1, most_updates, dtype=np.int64),
        most_updates=most_updates,
        sparsest_first=np.argsort(lengths, kind="stable").astype(np.uint32),
        is_pivoted=np.zeros(rows, dtype=bool),
        pattern=np.zeros(entries + rows, dtype=np.uint32),
    )


@compiled_within
def is_stale(factors: Factors) -> bool:
    is_full = factors.entries[0] + len(factors.is_pivoted) > len(factors.row)
    return bool(is_full | (factors.updates[0] >= factors.most_updates))


@compiled_within
def ftran(factors: Factors, vector: Floats) -> None:
    """Replace a column by minus the basis's inverse times it."""
    for eta in range(factors.etas[0]):
        value = vector[factors.pivot_row[eta]]
        if value != 0:
            value = vector[factors.pivot_row[eta]] = value * factors.inverse_pivot[eta]
            for entry in range(factors.start[eta], factors.end[eta]):
                vector[factors.row[entry]] -= factors.value[entry] * value


@compiled_within
def btran(factors: Factors, vector: Floats) -> None:
    """Replace a row by it times minus the basis's inverse."""
    for eta in range(factors.etas[0] - 1, -1, -1):
        value = vector[factors.pivot_row[eta]]
        for entry in range(factors.start[eta], factors.end[eta]):
            value -= factors.value[entry] * vector[factors.row[entry]]
        vector[factors.pivot_row[eta]] = value * factors.inverse_pivot[eta]


@compiled_within
def update(factors: Factors, pivot_row: int, column: Floats) -> None:
    """Put a column, given in terms of the basis, in the place of the one at `pivot_row`."""
    eta, used = factors.etas[0], factors.entries[0]
    factors.pivot_row[eta], factors.inverse_pivot[eta] = pivot_row, 1 / column[pivot_row]
    factors.start[eta] = used
    for i in range(len(column)):
        if abs(column[i]) > _ROUNDING and i != pivot_row:
            factors.row[used], factors.value[used] = i, column[i]
            used += 1
    factors.end[eta] = factors.entries[0] = used
    factors.etas[0] += 1
    factors.updates[0] += 1


@compiled_within
def _eliminate(program: Program, factors: Factors, column: int, lower_etas: int, work: Floats) -> int:
    """Put minus a column in `work`, apply the L so far, and return the length of its pattern."""
    size = 0
    for entry in range(program.column_start[column], program.column_start[column + 1]):
        factors.pattern[size] = program.row[entry]
        work[program.row[entry]] = -program.matrix[entry]
        size += 1
    for eta in range(lower_etas):
        value = work[factors.pivot_row[eta]]
        if value != 0:
            for entry in range(factors.start[eta], factors.end[eta]):
                i = factors.pattern[size] = factors.row[entry]
                size += work[i] == 0
                work[i] -= factors.value[entry] * value
    return size


@compiled_within
def factorise(program: Program, factors: Factors, basis: Indices, is_basic: Flags, work: Floats) -> None:
    """Left-looking LU with partial pivoting. A column that depends on the others gives way to a logical."""
    rows, is_pivoted = len(basis), factors.is_pivoted
    first_logical = len(is_basic) - rows
    for i in range(rows):
        basis[i], is_pivoted[i], work[i] = first_logical + i, is_basic[first_logical + i], 0.0
    # L's etas fill the file from its start. U's apply in reverse, so they fill it backwards.
    lower_etas, first_upper, used = 0, 2 * rows, 0
    for column in factors.sparsest_first:
        if not is_basic[column]:
            continue
        size = _eliminate(program, factors, column, lower_etas, work)
        best, largest = -1, _SMALLEST_PIVOT if used + 2 * rows <= len(factors.row) else np.inf
        for index in range(size):
            i = factors.pattern[index]
            if abs(work[i]) > largest and not is_pivoted[i]:
                best, largest = i, abs(work[i])
        if best < 0:
            is_basic[column] = False
            for index in range(size):
                work[factors.pattern[index]] = 0.0
            continue
        inverse_pivot, work[best] = 1 / work[best], 0.0
        first_upper -= 1
        for is_upper in (True, False):
            eta, scale = (first_upper, 1.0) if is_upper else (lower_etas, inverse_pivot)
            factors.pivot_row[eta], factors.start[eta] = best, used
            factors.inverse_pivot[eta] = inverse_pivot if is_upper else 1.0
            for index in range(size):
                i = factors.pattern[index]
                if work[i] != 0 and is_pivoted[i] == is_upper:
                    factors.row[used], factors.value[used], work[i] = i, scale * work[i], 0.0
                    used += 1
            factors.end[eta] = used
        if used > factors.start[lower_etas]:
            lower_etas += 1
        basis[best], is_pivoted[best] = column, True
    for eta in range(first_upper, 2 * rows):
        to = lower_etas + eta - first_upper
        factors.pivot_row[to], factors.inverse_pivot[to] = factors.pivot_row[eta], factors.inverse_pivot[eta]
        factors.start[to], factors.end[to] = factors.start[eta], factors.end[eta]
    for i in range(rows):
        is_basic[basis[i]] = True
    factors.etas[0], factors.entries[0], factors.updates[0] = lower_etas + 2 * rows - first_upper, used, 0
