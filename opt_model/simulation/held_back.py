"""Why working gates were not wide open while a lake rose."""

from opt_model.scenario.model.limits import Limit
from opt_model.scenario.model.operating_rules import Rule
from opt_model.simulation.arrays import NONE
from opt_model.simulation.trace import Trace

_NEAR = 0.98
"""A flow whose mean over the step is this share of its limit was held to it."""


def _flow_in(trace: Trace, name: str, step: int, lag: float) -> float:
    """The higher of a flow in the steps in which a release of `step` passes."""
    first = min(step + int(lag), trace.stop - 1) - trace.first
    return float(trace.flow(name)[first : first + 1 + (lag % 1 > 0)].max())


def _is_reached(trace: Trace, limit: Limit, lake: int, step: int) -> bool:
    exits, name, row = trace.layout.exits[lake], trace.scenario.places[lake], step - trace.first
    travel = trace.scenario.travel_steps_to(limit.place) if limit.flow == limit.place else {limit.flow: 0.0}
    lags = [travel[own] for own in exits if own in travel]
    if limit.quantity == "spill":
        return limit.place == name and trace.spill(name)[row] >= _NEAR * limit.bound[step]
    if not lags or limit.quantity not in ("flow", "change") or limit.flow.endswith(".plant"):
        return False
    number = trace.scenario.limits.index(limit)
    before = trace.carried("limit_memory")[row, number] if limit.quantity == "change" else 0.0
    return bool(_flow_in(trace, limit.flow, step, min(lags)) - before >= _NEAR * limit.bound[step])


def _applies(trace: Trace, rule: Rule, lake: int, step: int) -> bool:
    when, row = rule.when, step - trace.origin
    level, inflow = (
        trace.record.peak[row, lake],
        trace.record.inflow[row, lake] + trace.record.arrivals[row, lake],
    )
    is_at_inflow = when.inflow_above[step] < inflow < when.inflow_below[step]
    return bool(when.in_season[step] and when.above[step] < level < when.below[step] and is_at_inflow)


def held_back(trace: Trace, step: int, lake: int) -> str | None:
    """The key that kept working outlets throttled while the lake rose in this step, if they were."""
    scenario, row, own = trace.scenario, step - trace.origin, trace.scenario.reservoirs[lake]
    if not trace.record.is_throttled[row, lake]:
        return None
    for limit in scenario.limits:
        if limit.side == "above" and _is_reached(trace, limit, lake, step):
            return limit.key
    if (number := trace.record.governing_rule[row, lake]) != NONE:
        governing = scenario.rules[number]
        # A least release governs a rising lake only because a greatest one, of lower rank, allows no more.
        for rule in own.rules[own.rules.index(governing) :]:
            if rule.is_upper and (rule is governing or _applies(trace, rule, lake, step)):
                return rule.key
    if scenario.operator.follows_rules:
        return f"reservoirs.{own.name}.guide_curve"
    for point in scenario.points:
        travel = scenario.travel_steps_to(point.name)
        for lag in [travel[name] for name in trace.layout.exits[lake] if name in travel][:1]:
            for index, term in enumerate(point.flow_penalty):
                if (
                    term.side == "above"
                    and _flow_in(trace, point.name, step, lag) >= _NEAR * term.threshold[step]
                ):
                    return f"points.{point.name}.flow_penalty.{index}"
    if scenario.flood_routing and not scenario.flood_routing.keeps_level:
        return "flood_routing.gates"
    return f"reservoirs.{own.name}.elevation_penalty"
