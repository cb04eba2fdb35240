"""The lines that a plot of levels or flows is read against: guide curves, hard limits and penalties."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from opt_model.aliases import Floats
from opt_model.report.plots import GREEN, ORANGE, PURPLE
from opt_model.report.units import Unit
from opt_model.report.words import figures, in_words, titled
from opt_model.scenario.model.limits import Limit
from opt_model.scenario.model.operating_rules import Rule
from opt_model.scenario.model.places import Penalty, Point, Reservoir
from opt_model.scenario.model.system import Scenario

GUIDE_STYLE = {"color": GREEN, "width": 2, "dash": "dash"}


@dataclass(frozen=True, eq=False)
class Threshold:
    name: str
    values: Floats
    """By step of the whole period. NaN where it does not hold."""
    style: dict[str, Any]


def limit_name(limit: Limit) -> str:
    """`reservoirs.lake.plant.min_flow` is `Plant min flow`."""
    return titled(
        limit.key.partition(f".{limit.place}.")[2].removeprefix("outlets.").removeprefix("demands.")
    )


def rule_name(rule: Rule) -> str:
    return f"Rule {rule.name}" if rule.name.isdecimal() else titled(rule.name)


def guide_curve(lake: Reservoir) -> list[Threshold]:
    return [] if lake.guide_curve is None else [Threshold("Guide curve", lake.guide_curve, GUIDE_STYLE)]


def level_thresholds(scenario: Scenario, lake: Reservoir) -> list[Threshold]:
    """The guide curve, the emergency elevation, and the highest and lowest level that the lake is allowed."""
    limits = [
        Threshold(limit_name(limit), limit.bound, {"color": PURPLE, "width": 1.5, "dash": _dash(limit)})
        for limit in scenario.limits
        if limit.place == lake.name and limit.quantity == "elevation" and limit.applies is None
    ]
    if lake.emergency_elevation is not None:
        level = np.full(len(scenario.timeline), lake.emergency_elevation)
        limits.append(
            Threshold("Emergency elevation", level, {"color": ORANGE, "width": 1.5, "dash": "dash"})
        )
    return [*guide_curve(lake), *limits]


def _dash(limit: Limit) -> str:
    return "longdash" if limit.side == "above" else "dashdot"


def penalty_thresholds(terms: Sequence[Penalty], unit: Unit) -> Iterator[Threshold]:
    """Each is named by its priority, or its cost for a day and each `unit` beyond it."""
    for term in terms:
        costs = " to ".join(
            dict.fromkeys(figures(cost * unit.size) for cost in (term.cost.min(), term.cost.max()))
        )
        weight = f"priority {term.rank.priority}" if term.rank else f"{costs} per {unit.label}"
        yield Threshold(f"Penalty {term.side}: {weight}", term.threshold, {"width": 1.5})


def flow_thresholds(scenario: Scenario, node: Reservoir | Point) -> Iterator[Threshold]:
    for limit in scenario.limits:
        if limit.place == node.name and limit.quantity in ("flow", "spill"):
            yield Threshold(limit_name(limit), limit.bound, {"dash": "dash"})
    for lake in scenario.reservoirs:
        for rule in lake.rules:
            if (rule.at or lake.name) == node.name and rule.bound is not None and not rule.is_change:
                in_season = np.where(rule.when.can_hold, rule.bound, np.nan)
                yield Threshold(
                    f"{rule_name(rule)}, at {'most' if rule.is_upper else 'least'}", in_season, {}
                )
    yield from (
        Threshold(f"Demand {in_words(demand.name)}", demand.flow, {"dash": "dot"}) for demand in node.demands
    )


def corners(values: Floats) -> np.typing.NDArray[np.intp]:
    """The ends of a series, and the points at which it bends. A line through these is the whole series."""
    # A gap is a bend too, but only at its edges.
    filled = np.nan_to_num(values, nan=-1 - np.abs(np.nan_to_num(values)).max())
    bends = np.flatnonzero(np.abs(np.diff(filled, 2)) > 1e-9 * np.abs(filled).max()) + 1
    return np.unique(np.concatenate([[0, len(values) - 1], bends]))
