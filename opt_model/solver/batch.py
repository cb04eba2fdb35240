"""Many copies of one small linear program, which HiGHS solves as one, each time from its last basis."""

from collections.abc import Iterable, Mapping

import highspy
import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from opt_model.errors import SolverError
from opt_model.solver.highs import pass_model


class Batch:
    """Minimise cost @ x, with 0 <= x <= upper, and each row equal to its right side.

    Add the columns and rows, and then `close` it. `cost`, `upper` and `right` then have a row for each copy,
    and may be changed between solves.
    """

    def __init__(self) -> None:
        self._costs: list[float] = []
        self._uppers: list[float] = []
        self._rights: list[float] = []
        self._entries: list[tuple[float, int, int]] = []

    def columns(self, upper: ArrayLike = np.inf, cost: ArrayLike = 0.0) -> list[int]:
        """Add one column for each bound or cost, and return their numbers."""
        uppers, costs = np.broadcast_arrays(np.atleast_1d(upper), np.atleast_1d(cost))
        self._uppers += uppers.tolist()
        self._costs += costs.tolist()
        return list(range(len(self._costs) - len(costs), len(self._costs)))

    def row(self, coefficients: Mapping[int, float] | None = None, right: float = 0.0) -> int:
        self._rights.append(right)
        for column, coefficient in (coefficients or {}).items():
            self.enter(len(self._rights) - 1, [column], coefficient)
        return len(self._rights) - 1

    def enter(self, row: int, columns: Iterable[int], coefficient: float) -> None:
        self._entries += [(coefficient, row, column) for column in columns]

    def close(self, copies: int) -> None:
        self.cost, self.upper, self.right = (
            np.tile(np.array(own, dtype=float), (copies, 1))
            for own in (self._costs, self._uppers, self._rights)
        )
        values, rows, columns = zip(*self._entries, strict=True)
        one = scipy.sparse.csc_array((values, (rows, columns)), shape=(len(self._rights), len(self._costs)))
        matrix = scipy.sparse.block_diag([one] * copies, format="csc")
        matrix.eliminate_zeros()
        self._highs, zeros = highspy.Highs(), np.zeros(sum(matrix.shape))
        for option, value in {"threads": 1, "output_flag": False, "presolve": "off"}.items():
            self._highs.setOptionValue(option, value)
        pass_model(self._highs, matrix, zeros, zeros, np.zeros(self.cost.size))
        self._passed = [np.zeros(own.size) for own in (self.cost, self.upper, self.right)]

    def _pass_changes(self) -> None:
        # With costs in the millions, rounding exceeds the dual tolerance. A power of 16 seldom changes.
        scale = 16.0 ** -max(np.ceil(np.log2(max(np.abs(self.cost).max(), 1.0) / 1e5) / 4), 0.0)
        cost, upper, right = new = [own.flatten() for own in (scale * self.cost, self.upper, self.right)]
        costs, uppers, rights = (
            np.flatnonzero(own != old).astype(np.int32) for own, old in zip(new, self._passed, strict=True)
        )
        self._highs.changeColsCost(len(costs), costs, cost[costs])
        self._highs.changeColsBounds(len(uppers), uppers, np.zeros(len(uppers)), upper[uppers])
        self._highs.changeRowsBounds(len(rights), rights, right[rights], right[rights])
        self._passed = new

    def solve(self) -> NDArray[np.float64]:
        """The solution, by copy and column."""
        self._pass_changes()
        for _ in range(2):
            self._highs.run()
            if self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                return np.array(self._highs.getSolution().col_value).reshape(self.cost.shape)
            # HiGHS also fails if other code in this process gave it more threads.
            highspy.Highs.resetGlobalScheduler(True)
            self._highs.clearSolver()
        raise SolverError(
            f"HiGHS ended with: {self._highs.modelStatusToString(self._highs.getModelStatus())}."
        )
