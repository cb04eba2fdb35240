"""What each limit, rule and level asks of a reservoir's release in the interval in hand."""

import numpy as np

from opt_model.jit.compiled import compiled_within
from opt_model.physics.lookup import read
from opt_model.simulation.arrays import (
    BACK_TO_PLAN,
    DAY_S,
    DRAWDOWN,
    EMERGENCY,
    GUIDE,
    HM3_PER_M3,
    LICENCE,
    NO_FLOW,
    PENALTY,
    RAMP,
    RULE,
    Run,
    Simulator,
)
from opt_model.simulation.forecasts import forecast
from opt_model.simulation.inflows import earlier_flow, routing_step_s, slot_at
from opt_model.simulation.rules import last_total, rule_bound

ROUNDING_HM3 = 1e-8
"""A lake this near its plan is on it."""


@compiled_within
def is_alert(sim: Simulator, lake: int) -> bool:
    """Whether the operator has had time to answer the lake's rise above its plan."""
    return sim.operation.response_s == 0 or bool(sim.carried.answer_at[lake] <= sim.clock.now[0])


@compiled_within
def level_to_keep(sim: Simulator, lake: int, row: int, step: int, end: float) -> float:
    """The storage that a bound keeps the lake from passing by the time `end`. It leaves room for the plan."""
    kind, sign, storage = sim.bounds.kind[row], sim.bounds.sign[row], sim.bounds.series[row, step]
    edges, planned = sim.operation.edges, sim.settings.end_storage[lake]
    if kind == EMERGENCY:
        return float(storage)
    if kind == GUIDE:
        share = (end - edges[step]) / (edges[step + 1] - edges[step])
        return float(storage - (1 - share) * (storage - sim.bounds.series[row, max(step - 1, 0)]))
    if kind == BACK_TO_PLAN:
        applies = sim.settings.has_held[lake] or sim.settings.is_drawing_down[lake]
        return float(planned - ROUNDING_HM3) if applies else -np.inf
    if kind == DRAWDOWN:
        share = min(DAY_S / (edges[step + 1] - edges[step]), 1.0) if sim.operation.routing_s else 1.0
        lowest = read(sim.system.lakes.elevation, lake, sim.water.day_top[lake]) - share * storage
        return read(sim.operation.storage, lake, lowest) - ROUNDING_HM3
    if sim.operation.follows_rules:
        return float(storage)
    return float(min(storage, planned) - ROUNDING_HM3 if sign > 0 else max(storage, planned) + ROUNDING_HM3)


@compiled_within
def _for_level(sim: Simulator, lake: int, row: int, step: int, end: float, supply: float) -> float:
    """The release that keeps a level, with `supply` m3/s to let out or to store."""
    kind, sign, now = sim.bounds.kind[row], sim.bounds.sign[row], sim.clock.now[0]
    level = level_to_keep(sim, lake, row, step, end)
    is_foreseen = kind == EMERGENCY and sim.settings.top_storage[lake] >= level - ROUNDING_HM3
    if sign < 0 and not (sim.operation.follows_rules or is_foreseen or is_alert(sim, lake)):
        return -np.inf
    excess, seconds = sim.carried.storage[lake] - level, end - now
    if kind != GUIDE and sign * excess < 0:
        if sign > 0 or kind == EMERGENCY:
            excess = 0.0
        else:
            # A lake that is too high already is brought back by the step's end.
            seconds = sim.operation.edges[step + 1] - now
    return float(supply + excess / (seconds * HM3_PER_M3))


@compiled_within
def _beside(sim: Simulator, run: Run, row: int, step: int, end: float) -> float:
    """What else will pass a bound's point along with this release."""
    bounds, edges, now, total = sim.bounds, sim.operation.edges, sim.clock.now[0], 0.0
    for side in range(bounds.first_side[row], bounds.first_side[row + 1]):
        place, lead = bounds.side_place[side], bounds.side_lead_s[side]
        if lead < 0:
            slot, delay = slot_at(sim, step, now), -lead / routing_step_s(sim, step)
            total += earlier_flow(
                sim, place, slot, delay, slot, sim.water.flow[sim.operation.point_flow[place]]
            )
        elif lead == 0 and (bounds.kind[row] == RULE or sim.operation.follows_rules):
            total += sim.water.inflow[place]
        else:
            # Of the steps in which the release arrives, the worst counts.
            worst = -np.inf
            for moment in (now + lead, end + lead - 1):
                later = min(
                    step + int((moment - edges[step]) / (edges[step + 1] - edges[step])), len(edges) - 2
                )
                worst = max(worst, bounds.sign[row] * forecast(sim, run.inputs, place, later))
            total += bounds.sign[row] * worst
    for other in range(bounds.first_other[row], bounds.first_other[row + 1]):
        flow_number = bounds.other_flow[other]
        is_taken = bounds.other_sign[other] < 0
        total += -sim.settings.order[flow_number] if is_taken else sim.water.flow[flow_number]
    return total


@compiled_within
def _for_rule(sim: Simulator, lake: int, row: int, step: int, end: float) -> float:
    rule, now = sim.bounds.source[row], sim.clock.now[0]
    inflow, slot = sim.water.inflow[lake] + sim.water.arrivals[lake], slot_at(sim, step, now)
    lagged = earlier_flow(sim, lake, slot, sim.rules.lag[rule], slot, inflow)
    elevation, before = (
        read(sim.system.lakes.elevation, lake, sim.carried.storage[lake]),
        last_total(sim, row),
    )
    if before < 0:
        return float(sim.bounds.sign[row] * np.inf)
    return before + rule_bound(sim, rule, step, elevation, inflow, lagged, end - now)


@compiled_within
def limit_bound(sim: Simulator, row: int, step: int) -> float:
    kind, limit, bound = sim.bounds.kind[row], sim.bounds.source[row], sim.bounds.series[row, step]
    if kind == RAMP:
        return float(sim.carried.limit_memory[limit] + bound)
    if kind == LICENCE:
        left, old_share = (
            bound - sim.carried.limit_memory[limit],
            sim.system.limits.old_year_share[limit, step],
        )
        if sim.system.limits.year_begins[limit, step]:
            left = min(bound / (1 - old_share), left / old_share) if old_share else bound
        seconds = sim.operation.edges[step + 1] - sim.operation.edges[step]
        return float(left / (seconds * HM3_PER_M3))
    return float(bound)


@compiled_within
def _has_let_go(sim: Simulator, row: int, bound: float, planned: float) -> bool:
    """Whether a rule that held the plan back now allows a tenth more."""
    given, rule, t, sign = sim.window.given, sim.bounds.source[row], sim.clock.lead[0], sim.bounds.sign[row]
    if sim.operation.follows_rules or sim.rules.is_change[rule] or not given.rule_applies[t, rule]:
        return False
    then = given.rule_bound[t, rule]
    return bool(sign * (then - planned) < NO_FLOW and sign * (bound - then) > 0.1 * max(then, 1.0))


@compiled_within
def read_bounds(sim: Simulator, run: Run, lake: int, step: int, end: float, supply: float) -> None:
    """Set what each bound wants of the sum of its flows, from now until `end`."""
    bounds, operation, settings = sim.bounds, sim.operation, sim.settings
    for row in range(bounds.first[lake], bounds.first[lake + 1]):
        kind, sign, planned = bounds.kind[row], bounds.sign[row], 0.0
        for position in range(operation.first_exit[lake], operation.first_exit[lake + 1]):
            flow = operation.exits[position]
            if bounds.has_flow[row, flow]:
                planned += settings.flow[flow]
        if kind <= GUIDE:
            wanted = _for_level(sim, lake, row, step, end, supply)
        elif kind == RULE:
            bound, beside = _for_rule(sim, lake, row, step, end), _beside(sim, run, row, step, end)
            wanted = bound - beside
            if not operation.follows_rules:
                wanted += sign * max(sim.window.plan.rule_breach[sim.clock.lead[0], bounds.source[row]], 0.0)
            settings.is_outdated[lake] |= _has_let_go(sim, row, bound, planned + beside)
        else:
            wanted = limit_bound(sim, row, step) - _beside(sim, run, row, step, end)
            # The plan has weighed this limit against the others, so it only holds back what goes further.
            if not operation.follows_rules and sign * (planned - wanted) > 0:
                is_paid = kind == PENALTY and sign > 0 and planned > wanted + 1e-6
                wanted = np.inf if is_paid else planned
        sim.water.wanted[row] = wanted
