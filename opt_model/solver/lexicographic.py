"""Minimising a window's priorities one after another, with a solver that knows only one objective."""

from typing import Protocol

import highspy
import numpy as np

from opt_model.errors import SolverError
from opt_model.physics.curves import Floats
from opt_model.solver.linear_program import Program

HIGHS_OPTIONS = {
    "threads": 1,
    "output_flag": False,
    # The default tolerances and gaps leave errors well above a millionth of the objective.
    "mip_feasibility_tolerance": 1e-9,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    # On models this small, these searches for a first plan take longer than the whole tree.
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
SEARCHES = (
    {"mip_rel_gap": 1e-11, "mip_abs_gap": 1e-8, "mip_max_nodes": 1000},
    {"mip_rel_gap": 1e-8, "mip_abs_gap": 1e-7, "mip_max_nodes": 10_000},
    {"mip_rel_gap": 3e-7, "mip_abs_gap": 1e-6, "mip_max_nodes": highspy.kHighsIInf},
)
"""Each is tried if the one before ran out of nodes. A gap that rounding keeps open would be searched for ever."""
_LARGEST_COST = 1e4
_TIE_WEIGHTS = (1e-1, 1e-3, 1e-5)


class Solver(Protocol):
    def minimise(self, weights: Floats, caps: Floats, *, presolve: bool) -> tuple[Floats, Floats] | None:
        """Minimise a weighted sum of the priorities, each at most its cap.

        Return their values and the plan, or None if no optimum was found.
        """


def _minimise(solver: Solver, weights: Floats, caps: Floats) -> tuple[Floats, Floats] | None:
    # Within tight caps, presolve has called plans optimal that were far from it. So it is only a second opinion
    # on a model that seems to have no plan.
    if found := solver.minimise(weights, caps, presolve=False):
        return found
    # HiGHS also fails if other code in this process gave it more threads.
    highspy.Highs.resetGlobalScheduler(True)
    return solver.minimise(weights, caps, presolve=True)


def _least_breaches(solver: Solver, goals: Floats, cost_level: int) -> tuple[Floats, tuple[Floats, Floats]]:
    """The caps that hold each breach to its least, and the cheapest plan within them."""
    # A later level spends any slack to shave its own breach, and its cap then shuts out every plan that cannot
    # make the same trade. So the first slack buys less than the solver's tolerance.
    for slack in (1e-12, 1e-9, 1e-7, 1e-5):
        caps = np.full(len(goals), np.inf)
        for level in range(cost_level + 1):
            if (found := _minimise(solver, goals[level], caps)) is None:
                break
            if level == cost_level:
                return caps, found
            caps[level] = max(found[0][level], 0.0) * (1 + slack / 1000) + slack
    raise SolverError("HiGHS found no plan, even with the hard limits giving way.")


def solve_in_order(solver: Solver, program: Program, *, ties: bool = True) -> tuple[float, Floats]:
    """The objective and the plan. `program` is any form of the same window, and gives the sizes of its costs."""
    cost_level, goals = program.cost_level, np.eye(len(program.cost))
    # With costs in the millions, rounding exceeds the dual tolerance and HiGHS searches without bounds.
    scale = min(1.0, _LARGEST_COST / np.abs(program.cost[cost_level]).max(initial=1.0))
    goals[cost_level] *= scale
    caps = np.where(np.arange(len(goals)) < cost_level, 0.0, np.inf)
    if (found := _minimise(solver, goals[cost_level], caps)) is None:
        caps, found = _least_breaches(solver, goals, cost_level)
    values, plan = found
    objective = float(values[cost_level])
    # A cap on the cost would be a badly scaled row, and the next level would spend its slack. So the cost
    # stays in the objective, and an answer stands only if the cost has not risen.
    for level in range(cost_level + 1, len(goals) if ties else 0):
        for weight in _TIE_WEIGHTS:
            found = _minimise(solver, goals[cost_level] + weight * scale * goals[level], caps)
            if found and found[0][cost_level] <= objective + 1e-7 + 1e-10 * abs(objective):
                values, plan = found
                objective = min(objective, float(values[cost_level]))
                break
        caps[level] = values[level] + 1e-8 + 1e-12 * abs(values[level])
    return objective, plan
