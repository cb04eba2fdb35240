"""A window's program as arrays: what `program.py` makes, and what the simplex and HiGHS both solve."""

from typing import NamedTuple

import numpy as np

from opt_model.physics.curves import Floats
from opt_model.physics.lookup import Integers


class Terms(NamedTuple):
    """values[slot] is a sum of coefficients, each times three of the window's given values."""

    values: Floats
    slot: np.typing.NDArray[np.uint32]
    start: np.typing.NDArray[np.uint32]
    coefficient: Floats
    factors: np.typing.NDArray[np.uint32]


class Program(NamedTuple):
    """Minimise each row of `cost` in turn, with matrix @ x = 0 and lower <= x <= upper."""

    column_start: Integers
    row: Integers
    matrix: Floats
    lower: Floats
    upper: Floats
    cost: Floats
    constant: Floats
    cost_level: int
    """The row of `cost` that is the objective. Those before it are breaches."""
    breach_columns: Integers
    binary_columns: Integers
    readout_start: Integers
    readout_column: Integers
    readout: Floats
    readout_constant: Floats
    """The plan is readout @ x plus this."""
    choice_start: Integers
    choice_column: Integers
    choice_owner: Integers
    terms: Terms


def row_count(program: Program) -> int:
    return int(program.row[-1]) + 1


def fill_in(program: Program, given: Floats) -> None:
    """Put a window's given values into a program that only HiGHS solves."""
    terms = program.terms
    products = terms.coefficient * given[terms.factors].prod(axis=1)
    terms.values[terms.slot] = np.add.reduceat(products, terms.start[:-1])
