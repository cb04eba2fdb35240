"""The value of one more hm3, found by planning again with it.

A dual price would be cheaper, but it is not unique where a plan rests on a threshold, and a MILP has none.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from opt_model.aliases import Floats
from opt_model.simulation.operator import Operator

_EXTRA_HM3 = 0.001
_EXTRA_SHARE_OF_STORAGE = 1e-4


@contextmanager
def marginal_values(operator: Operator) -> Iterator[dict[str, Floats]]:
    """Yield a column for each reservoir that asks for one. Runs in the block fill them, by step of the period."""
    scenario, planner, inflow = operator.scenario, operator.planner, operator.planner.window.given.inflow
    lakes = {index: lake for index, lake in enumerate(scenario.reservoirs) if lake.reports_marginal_value}
    values = {index: np.full(len(scenario.timeline), np.nan) for index in lakes}
    usual = operator.find_plan
    solve = usual or planner.quickly

    def with_more_water(
        step: int, objective_of: Callable[[], float]
    ) -> dict[tuple[int, int], tuple[float, float]]:
        """By reservoir and step: the objective with a little more inflow then, and how many hm3 that is."""
        with_more = {}
        for index, lake in lakes.items():
            extra = min(_EXTRA_HM3, _EXTRA_SHARE_OF_STORAGE * float(np.ptp(lake.storage_curve.y)))
            for t, volume in enumerate(scenario.timeline.hm3_per_m3s[step : step + scenario.horizon.commit]):
                forecast = inflow[t, index]
                inflow[t, index] = forecast + extra / volume
                with_more[index, step + t] = objective_of(), extra
                inflow[t, index] = forecast
        return with_more

    def find_plan(step: int) -> tuple[int, float]:
        planner.stopped_short = None
        with_more = with_more_water(step, lambda: solve(step)[1])
        path, objective = solve(step)
        base = objective
        if (search := planner.stopped_short) is not None:
            # A gap would swamp so small a difference, so both plans keep the same discrete choices.
            held = partial(planner.with_last_choices, search, step)
            with_more, base = with_more_water(step, held), held()
        for (index, at), (changed, extra) in with_more.items():
            values[index][at] = round((base - changed) / extra, 3)
        return path, objective

    operator.find_plan = find_plan if lakes else usual
    try:
        yield {f"{lake.name}.marginal_value_per_hm3": values[index] for index, lake in lakes.items()}
    finally:
        operator.find_plan = usual
