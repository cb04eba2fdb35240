"""Minimising a window's priorities one after another, with a solver that knows only one objective."""

from typing import Protocol

import numpy as np

from opt_model.errors import SolverError
from opt_model.physics.curves import Floats

HIGHS_OPTIONS = {
    "threads": 1,
    "output_flag": False,
    # The default gaps and tolerances leave errors well above a millionth of the objective.
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-9,
    "mip_feasibility_tolerance": 1e-9,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
_TIE_WEIGHTS = (1e-3, 1e-5)


class Solver(Protocol):
    def minimise(self, weights: Floats, caps: Floats, *, presolve: bool) -> tuple[Floats, Floats] | None:
        """Minimise a weighted sum of the priorities, each at most its cap.

        Return their values and the plan, or None if no optimum was found.
        """


def _minimise(solver: Solver, weights: Floats, caps: Floats) -> tuple[Floats, Floats] | None:
    # At these tolerances presolve now and then calls a feasible model infeasible.
    return solver.minimise(weights, caps, presolve=True) or solver.minimise(weights, caps, presolve=False)


def _least_breaches(solver: Solver, levels: int, cost_level: int) -> tuple[Floats, tuple[Floats, Floats]]:
    """The caps that hold each breach to its least, and the cheapest plan within them."""
    for slack in (1e-9, 1e-7, 1e-5):
        caps = np.full(levels, np.inf)
        for level in range(cost_level + 1):
            if (found := _minimise(solver, np.eye(levels)[level], caps)) is None:
                break
            if level == cost_level:
                return caps, found
            caps[level] = max(found[0][level], 0.0) * (1 + slack / 1000) + slack
    raise SolverError("HiGHS found no plan, even with the hard limits giving way.")


def solve_in_order(
    solver: Solver, levels: int, cost_level: int, *, ties: bool = True
) -> tuple[float, Floats]:
    """The objective and the plan."""
    unit = np.eye(levels)
    caps = np.where(np.arange(levels) < cost_level, 0.0, np.inf)
    if (found := _minimise(solver, unit[cost_level], caps)) is None:
        caps, found = _least_breaches(solver, levels, cost_level)
    values, plan = found
    objective = float(values[cost_level])
    # A cap on the cost would be a badly scaled row, and the next level would spend its slack. So the cost
    # stays in the objective, and an answer stands only if the cost has not risen.
    for level in range(cost_level + 1, levels if ties else 0):
        for weight in _TIE_WEIGHTS:
            found = _minimise(solver, unit[cost_level] / weight + unit[level], caps)
            if found and found[0][cost_level] <= objective + 1e-7 + 1e-10 * abs(objective):
                values, plan = found
                objective = min(objective, float(values[cost_level]))
                break
        caps[level] = values[level] + 1e-9 + 1e-12 * abs(values[level])
    return objective, plan
