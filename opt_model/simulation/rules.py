"""Reading an operating rule."""

import numpy as np

from opt_model.jit.compiled import compiled_within
from opt_model.physics.lookup import read
from opt_model.simulation.arrays import DAY_S, NONE, Rules, Simulator

_SAME_LEVEL_M = 1e-6
"""A lake that is held on its guide curve is neither above it nor below."""


@compiled_within
def _look_up(rules: Rules, rule: int, elevation: float, inflow: float) -> float:
    along, across = (inflow, elevation) if rules.is_along_inflow[rule] else (elevation, inflow)
    curve, last = rules.first_curve[rule], rules.first_curve[rule + 1] - 1
    while curve < last and rules.curve_value[curve + 1] <= across:
        curve += 1
    flow = read(rules.curves, curve, along)
    if curve < last and across > rules.curve_value[curve]:
        share = (across - rules.curve_value[curve]) / (
            rules.curve_value[curve + 1] - rules.curve_value[curve]
        )
        flow += share * (read(rules.curves, curve + 1, along) - flow)
    return flow


@compiled_within
def rule_bound(
    sim: Simulator, rule: int, step: int, elevation: float, inflow: float, lagged: float, seconds: float
) -> float:
    """A flow, or the change that `seconds` allow. It is infinite if the rule does not apply."""
    rules, row = sim.rules, sim.rules.bound[rule]
    value, sign = sim.bounds.series[row, step], sim.bounds.sign[row]
    is_at_level = (
        rules.above[rule, step] + _SAME_LEVEL_M < elevation < rules.below[rule, step] - _SAME_LEVEL_M
    )
    is_at_inflow = rules.inflow_above[rule, step] + 1e-9 < inflow < rules.inflow_below[rule, step] - 1e-9
    if not (is_at_level and is_at_inflow and abs(value) < np.inf):
        return float(sign * np.inf)
    if rules.first_curve[rule] < rules.first_curve[rule + 1]:
        return _look_up(rules, rule, elevation, lagged)
    return float(sign * value * seconds / DAY_S if rules.is_change[rule] else value)


@compiled_within
def last_total(sim: Simulator, row: int) -> float:
    """What a rule on a change starts from: negative if that is not known, and zero for any other rule."""
    total = 0.0
    for flow in range(len(sim.carried.last_flow) if sim.rules.is_change[sim.bounds.source[row]] else 0):
        if sim.bounds.has_flow[row, flow]:
            if sim.carried.last_flow[flow] == NONE:
                return float(NONE)
            total += sim.carried.last_flow[flow]
    return total
