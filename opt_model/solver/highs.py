"""HiGHS on a compiled program, for the windows that are too large or too hard for the compiled search."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from opt_model.physics.curves import Floats
from opt_model.solver.lexicographic import HIGHS_OPTIONS, SEARCHES
from opt_model.solver.linear_program import Program, fill_in, row_count


class HighsOnArrays:
    """A new solver for each window, so that no answer depends on an earlier one."""

    def __init__(self, program: Program, given: Floats) -> None:
        fill_in(program, given)
        self.program = program
        rows = row_count(program)
        self.columns = columns = len(program.lower) - rows
        self.capped = np.flatnonzero(np.arange(len(program.cost)) != program.cost_level)
        self.cap_rows = np.arange(rows, rows + len(self.capped), dtype=np.int32)
        matrix = sparse.csc_array((program.matrix, program.row, program.column_start))[:, :columns]
        matrix = sparse.vstack([matrix, sparse.csc_array(program.cost[self.capped, :columns])], format="csc")
        matrix.eliminate_zeros()
        self.no_floor = np.full(len(self.capped), -np.inf)

        model = highspy.HighsLp()
        model.num_row_, model.num_col_ = matrix.shape
        model.col_cost_ = np.zeros(columns)
        model.col_lower_, model.col_upper_ = program.lower[:columns], program.upper[:columns]
        model.row_lower_ = np.append(program.lower[columns:], self.no_floor)
        model.row_upper_ = np.append(program.upper[columns:], -self.no_floor)
        model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
        model.a_matrix_.value_ = matrix.data
        if len(program.binary_columns):
            kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
            model.integrality_ = [
                kinds[int(flag)] for flag in np.isin(np.arange(columns), program.binary_columns)
            ]
        self.highs = highspy.Highs()
        self.solution: Any = None
        """The last priority's plan, from which the search for the next starts."""
        for option, value in HIGHS_OPTIONS.items():
            self.highs.setOptionValue(option, value)
        self.highs.passModel(model)

    def minimise(self, weights: Floats, caps: Floats, *, presolve: bool) -> tuple[Floats, Floats] | None:
        highs, program = self.highs, self.program
        costs = program.cost[:, : self.columns]
        highs.changeColsCost(self.columns, np.arange(self.columns, dtype=np.int32), weights @ costs)
        highs.changeRowsBounds(
            len(self.capped), self.cap_rows, self.no_floor, (caps - program.constant)[self.capped]
        )
        highs.setOptionValue("presolve", "choose" if presolve else "off")
        for search in SEARCHES:
            for option, value in search.items():
                highs.setOptionValue(option, value)
            if self.solution is not None and len(program.binary_columns):
                highs.setSolution(self.solution)
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kSolutionLimit:
                break
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            highs.clearSolver()
            return None
        self.solution = highs.getSolution()
        x = np.array(self.solution.col_value)
        entries = (program.readout, program.readout_column, program.readout_start)
        readout = sparse.csr_array(entries, shape=(len(program.readout_constant), self.columns))
        return costs @ x + program.constant, readout @ x + program.readout_constant
