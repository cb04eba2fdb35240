"""The ways to find the plan of the window in hand."""

import copy
import math
from functools import cached_property, partial

from pyomo.common.gc_manager import PauseGC

from opt_model.aliases import Flags, Floats
from opt_model.formulation.build import build_window
from opt_model.formulation.cuts import add_cuts
from opt_model.formulation.layout import Layout
from opt_model.jit.pinned import pinned
from opt_model.planning.arrays import new_window, pack_system
from opt_model.planning.branching import BRANCHING, EXACT, HIGHS, RELAXATION, UNSOLVED, solve_window
from opt_model.planning.exact import HighsThroughPyomo, set_parameters
from opt_model.planning.program import Compiler
from opt_model.planning.true_curves import check_plan, reach_ratings
from opt_model.solver import branch_and_bound
from opt_model.solver.branch_and_bound import Search, forget, new_search
from opt_model.solver.highs import answer_at
from opt_model.solver.highs_mip import Gap
from opt_model.solver.highs_search import HighsSearch
from opt_model.solver.lexicographic import solve_in_order

PATH_NAMES = {RELAXATION: "relaxation", BRANCHING: "branch_and_bound", HIGHS: "highs", EXACT: "exact"}
MOST_RESERVOIR_STEPS_OF_SMALL = 20
"""A window with no more reservoirs times steps is searched to its very optimum, whatever `solver.gap` is."""


class Planner:
    """Each method puts a plan in `window`, and returns how it was found and its objective."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        # Looking for garbage among so many new objects would take as long as making them.
        with PauseGC():
            model = build_window(layout)
            add_cuts(model)
            compiler = Compiler(model)
            programs = [
                compiler.program(model.adjacency_constraints | own)
                for own in (model.rating_constraints, set())
            ]
        self._series = model.series_table
        self.system = pinned(pack_system(layout, self._series))
        self.window = pinned(new_window(layout, len(self._series)))
        is_used = layout.scenario.solver.engine == "auto"
        self.relaxed, self.whole = (
            new_search(own, self.window.undeliverable, is_used=is_used) for own in programs
        )
        self._is_small = self.window.undeliverable.size <= MOST_RESERVOIR_STEPS_OF_SMALL
        self.start_afresh()

    def for_trial(self, layout: Layout) -> "Planner":
        """A planner that shares this one's model and working space, and allows `solver.gap` in any window.

        Its scenario may differ in where limits apply, in its forecasts, its commit and its gap.
        """
        trial = copy.copy(self)
        trial.layout, trial.system, trial._is_small = layout, pinned(pack_system(layout, self._series)), False
        return trial

    def start_afresh(self) -> None:
        """Forget all earlier windows, so that a run does not depend on what was solved before it."""
        forget(self.relaxed)
        forget(self.whole)
        self._highs: dict[int, HighsSearch] = {}
        self.largest_gap = Gap()
        """The largest that any search has left since then."""
        self.stopped_short: Search | None = None
        """The last search to leave a gap."""

    def quickly(self, step: int) -> tuple[int, float]:
        path, objective = solve_window(self.relaxed, self.whole, self.system, self.window, step)
        return self.with_highs(step) if path == UNSOLVED else (path, objective)

    def with_highs(self, step: int) -> tuple[int, float]:
        """Relax and check, and then the MILP over the segments that the window can reach."""
        for search in (self.relaxed, self.whole):
            if search is self.whole:
                reach_ratings(self.system, self.window, step, False)
            objective, gap = self._search(search, step)
            if not self.window.undeliverable.any():
                break
        self.largest_gap = self.largest_gap.widened(gap)
        self.stopped_short = search if gap.share else self.stopped_short
        return HIGHS, objective

    def with_last_choices(self, search: Search, step: int) -> float:
        """The window's objective with the choices that HiGHS last made in `search`, or NaN. It sets no plan."""
        reach_ratings(self.system, self.window, step, False)
        branch_and_bound.set_parameters(search, self.window.given_vector)
        solution = self._highs[id(search)].with_last_choices()
        return float(solution.levels[search.program.cost_level]) if solution else math.nan

    def exactly(self, step: int, *, ties: bool = True) -> tuple[int, float]:
        reach_ratings(self.system, self.window, step, True)
        set_parameters(self._pyomo.window, self.window.given_vector)
        branch_and_bound.set_parameters(self.relaxed, self.window.given_vector)
        objective, self.window.plan_vector[:] = solve_in_order(self._pyomo, self.relaxed.program, ties=ties)
        return EXACT, objective

    def _search(self, search: Search, step: int) -> tuple[float, Gap]:
        branch_and_bound.set_parameters(search, self.window.given_vector)
        if id(search) not in self._highs:
            gap = self.layout.scenario.solver.gap
            self._highs[id(search)] = HighsSearch(search.program, gap, is_small=self._is_small)
        take_plan = partial(self._take_plan, search, step)
        solution, left = self._highs[id(search)].solve(step, take_plan)
        take_plan(solution.x)
        return float(solution.levels[search.program.cost_level]), left

    def _take_plan(self, search: Search, step: int, x: Floats) -> Flags:
        """Put a solution in the window, and return where the true curves refuse it."""
        self.window.plan_vector[:] = answer_at(search.program, x)
        check_plan(self.system, self.window, step)
        return self.window.undeliverable

    @cached_property
    def _pyomo(self) -> HighsThroughPyomo:
        return HighsThroughPyomo(build_window(self.layout))
