"""The plain path: the whole MILP, through Pyomo's own interface to HiGHS."""

import highspy
import numpy as np
import pyomo.core as pyo
from pyomo.contrib.solver.common.results import Results, TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from opt_model.aliases import Floats
from opt_model.formulation.objective import COST
from opt_model.formulation.window_model import WindowModel
from opt_model.solver.lexicographic import HIGHS_OPTIONS

SEARCHES = (
    {"mip_rel_gap": 1e-11, "mip_abs_gap": 1e-8, "mip_max_nodes": 1000},
    {"mip_rel_gap": 1e-8, "mip_abs_gap": 1e-7, "mip_max_nodes": 10_000},
    {"mip_rel_gap": 3e-7, "mip_abs_gap": 1e-6, "mip_max_nodes": highspy.kHighsIInf},
)
"""Each is tried if the one before ran out of nodes. A gap that rounding keeps open would be searched for ever."""
_NO_CAP = 1e20


def set_parameters(window: WindowModel, given: Floats) -> None:
    for parameter, value in zip(window.parameters, given[:-1].tolist(), strict=True):
        parameter.set_value(value)


class HighsThroughPyomo:
    def __init__(self, window: WindowModel) -> None:
        """Takes over `window`, and gives its model a weight and a cap for each priority."""
        self.window, model = window, window.model
        priorities = list(window.priorities.values())
        levels = range(len(priorities))
        model.priority_weight = pyo.Param(levels, mutable=True, initialize=1.0)
        model.priority_cap = pyo.Param(levels, mutable=True, initialize=_NO_CAP)
        model.objective.expr = sum(model.priority_weight[level] * priorities[level] for level in levels)
        capped = (level for level, name in enumerate(window.priorities) if name != COST)
        window.constrain("priority_held", {(k,): priorities[k] <= model.priority_cap[k] for k in capped})
        self.solver = Highs()
        self.solver.config.load_solutions = False
        self.solver.config.warmstart_discrete_vars = True
        self.solver.config.raise_exception_on_nonoptimal_result = False
        self.solver.config.solver_options.update(HIGHS_OPTIONS)
        # Only parameters change, and looking for other changes takes longer than many a solve.
        for check in self.solver.config.auto_updates:
            self.solver.config.auto_updates[check] = check == "update_parameters"

    def _solve(self) -> Results:
        try:
            return self.solver.solve(self.window.model)
        except RuntimeError as error:
            # Pyomo turns a Ctrl-C that lands in its capture of the solver's output into this.
            if "KeyboardInterrupt" in str(error):
                raise KeyboardInterrupt from None
            raise

    def minimise(self, weights: Floats, caps: Floats, *, presolve: bool) -> tuple[Floats, Floats] | None:
        window, model = self.window, self.window.model
        model.priority_weight.store_values(dict(enumerate(weights.tolist())))
        model.priority_cap.store_values(dict(enumerate(np.minimum(caps, _NO_CAP).tolist())))
        self.solver.config.solver_options["presolve"] = "choose" if presolve else "off"
        for search in SEARCHES:
            self.solver.config.solver_options.update(search)
            if (results := self._solve()).termination_condition != TerminationCondition.iterationLimit:
                break
        if results.termination_condition != TerminationCondition.convergenceCriteriaSatisfied:
            return None
        results.solution_loader.load_vars()
        values = np.array([pyo.value(priority) for priority in window.priorities.values()], dtype=float)
        return values, np.array([pyo.value(decision) for decision in window.decisions], dtype=float)
