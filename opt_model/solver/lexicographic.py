"""Minimising a program's objectives one after another, with a solver that knows only one objective."""

from typing import Any, Protocol

import highspy
import numpy as np

from opt_model.aliases import Floats
from opt_model.errors import SolverError
from opt_model.solver.linear_program import Program

HIGHS_OPTIONS: dict[str, Any] = {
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
_LARGEST_COST = 1e4
_TIE_WEIGHTS = (1e-1, 1e-3, 1e-5)

Found = tuple[Floats, Floats]
"""The value of each objective, and the solver's answer."""


class Solver(Protocol):
    def minimise(self, weights: Floats, caps: Floats, *, presolve: bool) -> Found | None:
        """Minimise a weighted sum of the priorities, each at most its cap.

        Return their values and the plan, or None if no optimum was found.
        """


def _minimise(solver: Solver, weights: Floats, caps: Floats) -> Found | None:
    # Within tight caps, presolve has called plans optimal that were far from it. So it is only a second opinion
    # on a model that seems to have no plan.
    if found := solver.minimise(weights, caps, presolve=False):
        return found
    # HiGHS also fails if other code in this process gave it more threads.
    highspy.Highs.resetGlobalScheduler(True)
    return solver.minimise(weights, caps, presolve=True)


def _in_turn(solver: Solver, goals: Floats, cost_level: int, slack: float) -> tuple[Floats, Found] | None:
    caps = np.full(len(goals), np.inf)
    for level in range(cost_level):
        if (found := _minimise(solver, goals[level], caps)) is None:
            return None
        caps[level] = max(found[0][level], 0.0) * (1 + slack / 1000) + slack
    found = _minimise(solver, goals[cost_level], caps)
    return found and (caps, found)


def _least_breaches(solver: Solver, goals: Floats, cost_level: int) -> tuple[Floats, Found]:
    """The caps that hold each breach to its least, and the cheapest plan within them."""
    # A later level spends any slack to shave its own breach, and its cap then shuts out every plan that cannot
    # make the same trade. But with caps as tight as its tolerance, HiGHS cuts off plans that keep to them.
    tight, loose = (_in_turn(solver, goals, cost_level, slack) for slack in (1e-12, 2e-8))
    if tight and loose:
        cost, looser_cost = tight[1][0][cost_level], loose[1][0][cost_level]
        return loose if looser_cost < cost - 1e-5 * (1 + abs(cost)) else tight
    if best := tight or loose or _in_turn(solver, goals, cost_level, 1e-5):
        return best
    raise SolverError("HiGHS found no plan, even with the hard limits giving way.")


def cost_scale(program: Program, level: int) -> float:
    """With costs in the millions, rounding exceeds the dual tolerance and HiGHS searches without bounds."""
    return float(min(1.0, _LARGEST_COST / np.abs(program.cost[level]).max(initial=1.0)))


def _goals(program: Program) -> Floats:
    """By level, the weights that minimise it alone."""
    return np.diag([cost_scale(program, level) for level in range(len(program.cost))])


def cheapest_within(solver: Solver, program: Program, least: Floats | None) -> tuple[Floats, Found | None]:
    """The caps that hold the breaches to a relaxation's, or to none, and the cheapest solution within them."""
    caps = np.zeros(len(program.cost)) if least is None else np.where(least > 1e-9, least + 1e-12, 0.0)
    caps[program.cost_level :] = np.inf
    return caps, _minimise(solver, _goals(program)[program.cost_level], caps)


def least_cost(solver: Solver, program: Program, least: Floats | None = None) -> tuple[Floats, Found]:
    """The caps on the breaches, and the cheapest solution. `program` is any form of the solver's own."""
    caps, found = cheapest_within(solver, program, least)
    return (caps, found) if found else _least_breaches(solver, _goals(program), program.cost_level)


def settle_ties(solver: Solver, program: Program, caps: Floats, found: Found) -> Found:
    """Of the solutions that cost no more than `found`, the best by the levels after the cost."""
    cost_level, goals, caps = program.cost_level, _goals(program), caps.copy()
    objective, scale = float(found[0][cost_level]), cost_scale(program, cost_level)
    # A cap on the cost would be a badly scaled row, and the next level would spend its slack. So the cost
    # stays in the objective, and an answer stands only if the cost has not risen.
    for level in range(cost_level + 1, len(goals)):
        for weight in _TIE_WEIGHTS:
            new = _minimise(solver, goals[cost_level] + weight * scale * goals[level], caps)
            if new and new[0][cost_level] <= objective + 1e-7 + 1e-10 * abs(objective):
                found, objective = new, min(objective, float(new[0][cost_level]))
                break
        caps[level] = found[0][level] + 1e-8 + 1e-12 * abs(found[0][level])
    return found


def solve_in_order(solver: Solver, program: Program, *, ties: bool = True) -> tuple[float, Floats]:
    """The objective and the solver's answer."""
    caps, found = least_cost(solver, program)
    values, answer = settle_ties(solver, program, caps, found) if ties else found
    return float(values[program.cost_level]), answer
