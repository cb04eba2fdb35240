"""Warnings of rules that can never apply, and of keys that the chosen policy does not use."""

from collections.abc import Iterator, Sequence

import numpy as np

from opt_model.aliases import Floats
from opt_model.scenario.model.operating_rules import Rule
from opt_model.scenario.model.places import Reservoir
from opt_model.scenario.model.system import Scenario


def _extremes(rule: Rule) -> tuple[Floats, Floats]:
    """By step, the least and the most that a rule's bound can be."""
    if rule.bound is not None:
        return rule.bound, rule.bound
    flows = rule.table.flows if rule.table else np.zeros(1)
    return np.full(len(rule.when.above), flows.min()), np.full(len(rule.when.above), flows.max())


def _outranks(higher: Rule, rule: Rule) -> bool:
    """Whether a rule of the same kind is at least as strict, whenever this one applies."""
    own, other = rule.when, higher.when
    covers = other.in_season & (other.above <= own.above) & (other.below >= own.below)
    covers &= (other.inflow_above <= own.inflow_above) & (other.inflow_below >= own.inflow_below)
    (least, most), (its_least, its_most) = _extremes(rule), _extremes(higher)
    is_stricter = its_most <= least if rule.kind.startswith("max") else its_least >= most
    is_alike = (higher.kind, higher.flows, higher.at) == (rule.kind, rule.flows, rule.at)
    return is_alike and bool((covers & is_stricter)[own.can_hold].all())


def _never_applies(scenario: Scenario, lake: Reservoir, rule: Rule, higher: Sequence[Rule]) -> str | None:
    when, curve = rule.when, lake.storage_curve
    if not when.in_season.any():
        return "its dates cover no step of the period"
    if not when.can_hold.any():
        return "its conditions cannot all hold at once"
    if not (when.can_hold & (when.above < curve.x[-1]) & (when.below > curve.x[0])).any():
        return f"its level lies outside the storage curve, {curve.x[0]:g} to {curve.x[-1]:g} m"
    outlets = [scenario.outlets[name] for name in rule.flows if name in scenario.outlets]
    if len(outlets) == len(rule.flows):
        if all(outlet.type == "weir" for outlet in outlets):
            return "nobody can change the flow of a weir"
        capacity = sum(float(outlet.rating(curve.x[-1])) for outlet in outlets)
        if rule.kind == "max_release" and _extremes(rule)[0].min() > capacity:
            return f"the outlets pass only {capacity:g} m3/s, even at the top of the storage curve"
    first = next((other for other in higher if _outranks(other, rule)), None)
    return f"rule {first.name} outranks it, and is always at least as strict" if first else None


def _unused_by_rules(scenario: Scenario) -> Iterator[str]:
    kept = {rule.at for lake in scenario.reservoirs for rule in lake.rules if rule.kind == "min_flow"}
    kept |= {limit.place for limit in scenario.limits if limit.side == "below"}
    for point in scenario.points:
        if point.demands and point.name not in kept:
            yield (
                f"points.{point.name}.demands: With `policy: rules`, no water is released for these. They take "
                f"what passes. To supply them, give a reservoir the rule {{min_flow: 0, at: {point.name}}}."
            )
    for limit in scenario.limits:
        if limit.priority.name == "final_elevation" and limit.side == "above":
            yield f"{limit.key}: With `policy: rules`, nobody steers for this, so it may well be breached."
        elif limit.quantity == "power" and limit.side == "below":
            yield f"{limit.key}: With `policy: rules`, nobody steers for this. Give the plant a min_release."


def rule_doubts(scenario: Scenario) -> Iterator[str]:
    for lake in scenario.reservoirs:
        for rank, rule in enumerate(lake.rules):
            if reason := _never_applies(scenario, lake, rule, lake.rules[:rank]):
                yield f"{rule.key}: This rule can never apply, since {reason}."
        if lake.guide_curve is not None and not (scenario.operator.follows_rules or lake.elevation_penalty):
            yield (
                f"reservoirs.{lake.name}.guide_curve: The optimiser does not aim for it. Give the reservoir an "
                "elevation_penalty, or set `operator.policy: rules`."
            )
    if scenario.operator.follows_rules:
        yield from _unused_by_rules(scenario)
