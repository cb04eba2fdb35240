"""A program's linear relaxation in HiGHS, which keeps its basis from one solve to the next."""

from typing import NamedTuple

import highspy
import numpy as np
import scipy

from opt_model.aliases import Floats
from opt_model.solver.lexicographic import HIGHS_OPTIONS, cost_scale
from opt_model.solver.linear_program import Program, row_count

_MOST_ENTRIES_CHANGED_SINGLY = 200


class Solution(NamedTuple):
    levels: Floats
    """The value of each objective."""
    x: Floats
    """Without the logicals."""


def solution_at(program: Program, x: Floats) -> Solution:
    return Solution(program.cost[:, : len(x)] @ x + program.constant, x)


def answer_at(program: Program, x: Floats) -> Floats:
    entries = (program.readout, program.readout_column, program.readout_start)
    readout = scipy.sparse.csr_array(entries, shape=(len(program.readout_constant), len(x)))
    return np.asarray(readout @ x + program.readout_constant)


def matrix_of(program: Program) -> "scipy.sparse.csc_array":
    """Without the logicals."""
    rows = row_count(program)
    entries = (program.matrix[:-rows], program.row[:-rows], program.column_start[:-rows])
    return scipy.sparse.csc_array(entries, shape=(rows, len(program.lower) - rows))


def new_highs() -> highspy.Highs:
    highs = highspy.Highs()
    for option, value in HIGHS_OPTIONS.items():
        highs.setOptionValue(option, value)
    return highs


def pass_model(
    highs: highspy.Highs, matrix: "scipy.sparse.csc_array", lower: Floats, upper: Floats, is_binary: Floats
) -> None:
    """The bounds are those of the columns and then those of the rows. The costs are left at zero."""
    rows, columns = matrix.shape
    highs.passModel(
        *(
            columns,
            rows,
            matrix.nnz,
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
        ),
        *(np.zeros(columns), lower[:columns], upper[:columns], lower[columns:], upper[columns:]),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        is_binary.astype(np.int32),
    )


class WarmRelaxation:
    def __init__(self, program: Program) -> None:
        self.program, self.highs = program, new_highs()
        self.highs.setOptionValue("presolve", "off")
        self.columns = len(program.lower) - row_count(program)
        self._all_columns = np.arange(self.columns, dtype=np.int32)
        self._all_rows = np.arange(row_count(program), dtype=np.int32)
        self._entries = np.full(len(program.matrix), np.nan)
        """The matrix as HiGHS has it."""

    def _take_matrix(self) -> None:
        program, highs = self.program, self.highs
        changed = np.flatnonzero(program.matrix != self._entries)
        if highs.getNumCol() and len(changed) <= _MOST_ENTRIES_CHANGED_SINGLY:
            for entry, column in zip(
                changed, program.column_start.searchsorted(changed, "right") - 1, strict=True
            ):
                highs.changeCoeff(program.row[entry], column, program.matrix[entry])
        else:
            basis = highs.getBasis()
            pass_model(highs, matrix_of(program), program.lower, program.upper, np.zeros(self.columns))
            if basis.valid:
                highs.setBasis(basis)
        self._entries[:] = program.matrix

    def _run(self) -> bool:
        """Whether HiGHS finds an optimum. Where it proves nothing from the last basis, it starts again."""
        status = highspy.HighsModelStatus
        self.highs.run()
        if self.highs.getModelStatus() not in (status.kOptimal, status.kInfeasible):
            self.highs.clearSolver()
            self.highs.run()
        return bool(self.highs.getModelStatus() == status.kOptimal)

    def _in_order(self, lower: Floats, upper: Floats, levels: range) -> Floats | None:
        """After each objective, what cannot move without loss is fixed, which needs no cap on its value."""
        program, highs, columns = self.program, self.highs, self.columns
        x = None
        for level in levels:
            cost = program.cost[level, :columns] * cost_scale(program, level)
            if x is not None and not cost[lower[:columns] < upper[:columns]].any():
                continue
            highs.changeColsBounds(columns, self._all_columns, lower[:columns], upper[:columns])
            highs.changeRowsBounds(len(self._all_rows), self._all_rows, lower[columns:], upper[columns:])
            highs.changeColsCost(columns, self._all_columns, cost)
            if not self._run():
                return x if level > program.cost_level else None
            found = highs.getSolution()
            x, reduced = np.array(found.col_value), np.append(found.col_dual, found.row_dual)
            tolerance = 2e-9 + 2e-12 * np.abs(cost).max()
            lower, upper = (
                np.where(reduced < -tolerance, upper, lower),
                np.where(reduced > tolerance, lower, upper),
            )
            basic = highs.getBasicVariables()[1]
            is_tied = lower < upper
            is_tied[np.where(basic >= 0, basic, columns - 1 - basic)] = False
            if not is_tied.any():
                break
        return x

    def minimise(self, lower: Floats, upper: Floats) -> Solution | None:
        """The optimum within these bounds, or None if HiGHS finds none."""
        program = self.program
        self._take_matrix()
        end = len(program.cost)
        unbreached = upper.copy()
        unbreached[program.breach_columns] = 0.0
        x = self._in_order(lower, unbreached, range(program.cost_level, end))
        x = self._in_order(lower, upper, range(end)) if x is None else x
        return None if x is None else solution_at(program, x)
