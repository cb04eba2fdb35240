"""The ways to find the plan of the window in hand."""

from functools import cached_property

from opt_model.formulation.build import build_window
from opt_model.formulation.layout import Layout
from opt_model.jit.pinned import pinned
from opt_model.planning.arrays import new_window, pack_system
from opt_model.planning.branching import (
    BRANCHING,
    EXACT,
    HIGHS,
    RELAXATION,
    UNSOLVED,
    new_search,
    solve_window,
)
from opt_model.planning.exact import HighsThroughPyomo, set_parameters
from opt_model.planning.program import Compiler
from opt_model.planning.true_curves import check_plan, reach_ratings
from opt_model.solver.highs import HighsOnArrays
from opt_model.solver.lexicographic import Solver, solve_in_order
from opt_model.solver.linear_program import Program, fill_in
from opt_model.solver.tableau import forget_basis

PATH_NAMES = {RELAXATION: "relaxation", BRANCHING: "branch_and_bound", HIGHS: "highs", EXACT: "exact"}


class Planner:
    """Each method puts a plan in `window`, and returns how it was found and its objective."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        model = build_window(layout)
        self._compiler = Compiler(model)
        self.system = pinned(pack_system(layout, model.series_table))
        self.window = pinned(new_window(layout, len(model.series_table)))
        self.relaxed = new_search(
            self._compiler.program(model.rating_constraints | model.adjacency_constraints)
        )
        self.whole = new_search(self._compiler.program(model.adjacency_constraints))

    def start_afresh(self) -> None:
        forget_basis(self.relaxed.tableau)
        forget_basis(self.whole.tableau)

    def quickly(self, step: int) -> tuple[int, float]:
        path, objective = solve_window(self.relaxed, self.whole, self.system, self.window, step)
        return self.with_highs(step) if path == UNSOLVED else (path, objective)

    def with_highs(self, step: int) -> tuple[int, float]:
        """Relax and check, and then the MILP over the segments that the window can reach."""
        objective = self._solve(HighsOnArrays(self._relaxed_for_highs, self.window.given_vector))
        if not check_plan(self.system, self.window, step):
            reach_ratings(self.system, self.window, step, False)
            objective = self._solve(HighsOnArrays(self._whole_for_highs, self.window.given_vector))
        return HIGHS, objective

    def exactly(self, step: int, *, ties: bool = True) -> tuple[int, float]:
        reach_ratings(self.system, self.window, step, True)
        set_parameters(self._pyomo.window, self.window.given_vector)
        return EXACT, self._solve(self._pyomo, ties=ties)

    def _solve(self, solver: Solver, *, ties: bool = True) -> float:
        fill_in(self._relaxed_for_highs, self.window.given_vector)
        objective, plan = solve_in_order(solver, self._relaxed_for_highs, ties=ties)
        self.window.plan_vector[:] = plan
        return objective

    @cached_property
    def _relaxed_for_highs(self) -> Program:
        return self._compiler.program(self._compiler.window.rating_constraints)

    @cached_property
    def _whole_for_highs(self) -> Program:
        return self._compiler.program(())

    @cached_property
    def _pyomo(self) -> HighsThroughPyomo:
        return HighsThroughPyomo(build_window(self.layout))
