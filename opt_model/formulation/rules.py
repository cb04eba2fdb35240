"""Operating rules. Each has a slack, and is met as well as it can be before the next is looked at."""

import math
from typing import Any

from opt_model.formulation.window_model import Index, WindowModel
from opt_model.scenario.model.operating_rules import Rule


def rule_family(rank: int) -> str:
    return f"rule_{rank}"


def _release(window: WindowModel, rule: Rule, t: int) -> Any:
    """The sum of a rule's flows. A route that it does not wholly cover has a variable for each outlet."""
    layout, total, left = window.layout, 0, list(rule.flows)
    for index, route in enumerate(layout.routes):
        names = [layout.flows[outlet] for outlet in route.outlets]
        if set(names) <= set(left):
            total, left = total + window.plan.spill[t, index], [name for name in left if name not in names]
    return total + sum(window.flow[name][t] for name in left)


def _limited(window: WindowModel, number: int, rule: Rule) -> dict[int, Any]:
    """By the step at which the rule is read: what it limits."""
    if rule.at:
        travel = window.scenario.travel_steps_to(rule.at)
        lag = math.ceil(min(travel[name] for name in rule.flows))
        return dict(enumerate(window.flow[rule.at][lag:]))
    flows = [_release(window, rule, t) for t in window.steps]
    before = [window.given.rule_memory[number], *flows] if rule.is_change else [0] * len(flows)
    return {t: flows[t] - before[t] for t in window.steps}


def add_rules(window: WindowModel) -> None:
    scenario, given = window.scenario, window.given
    ranks = [rank for lake in scenario.reservoirs for rank in range(len(lake.rules))]
    excess: dict[Index, Any] = {
        (t, number): (1 if rule.is_upper else -1) * (limited - given.rule_bound[t, number])
        for number, rule in enumerate(scenario.rules)
        for t, limited in _limited(window, number, rule).items()
    }
    slack = window.variables("rule_breach", dict.fromkeys(excess))
    window.constrain(
        "rule", {index: given.rule_applies[index] * excess[index] <= slack[index] for index in slack}
    )
    for (t, number), variable in slack.items():
        window.plan.rule_breach[t, number] = variable
        window.breaches[rule_family(ranks[number])].append((t, variable))
