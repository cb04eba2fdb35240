"""A mixed-integer program as arrays, with several objectives in order and numbers that follow some parameters."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from opt_model.aliases import Floats, Integers
from opt_model.jit.compiled import compiled_within

Indices = NDArray[np.uint32]
"""Unsigned, which spares compiled code its test for an index that counts from the end."""


class Terms(NamedTuple):
    """values[slot] is a sum of coefficients, each times three of the parameters."""

    values: Floats
    slot: Indices
    start: Indices
    coefficient: Floats
    factors: Indices


class Choices(NamedTuple):
    """The discrete decisions, in order of stage. Each is one binary, or a special ordered set of type 2."""

    start: Indices
    column: Indices
    stage: Integers
    owner: Integers
    """-1, or the choice is lazy: it need be made only where the caller refuses a solution for this owner and stage."""


class Program(NamedTuple):
    """Minimise each row of `cost` in turn, with matrix @ x = 0 and lower <= x <= upper.

    The last columns are the logicals: one for each row, which holds that row's value.
    """

    column_start: Indices
    row: Indices
    matrix: Floats
    lower: Floats
    upper: Floats
    cost: Floats
    constant: Floats
    cost_level: int
    """The row of `cost` that is the objective. Those before it outrank it, and those after it settle its ties."""
    breach_columns: Indices
    """The slacks of the levels before the objective, which are tried at zero first."""
    readout_start: Indices
    readout_column: Indices
    readout: Floats
    readout_constant: Floats
    """The answer is readout @ x plus this."""
    choices: Choices
    terms: Terms


def row_count(program: Program) -> int:
    return int(program.row[-1]) + 1


@compiled_within
def evaluate(program: Program, parameters: Floats) -> bool:
    """Put these parameters into a program. Return whether its matrix changed."""
    terms, has_changed = program.terms, False
    for index in range(len(terms.slot)):
        value, slot = 0.0, terms.slot[index]
        for term in range(terms.start[index], terms.start[index + 1]):
            value += (
                terms.coefficient[term]
                * parameters[terms.factors[term, 0]]
                * parameters[terms.factors[term, 1]]
                * parameters[terms.factors[term, 2]]
            )
        has_changed |= (slot < len(program.matrix)) & (value != terms.values[slot])
        terms.values[slot] = value
    return has_changed


@compiled_within
def read_out(program: Program, x: Floats, answer: Floats) -> None:
    for index in range(len(answer)):
        value = program.readout_constant[index]
        for entry in range(program.readout_start[index], program.readout_start[index + 1]):
            value += program.readout[entry] * x[program.readout_column[entry]]
        answer[index] = value
