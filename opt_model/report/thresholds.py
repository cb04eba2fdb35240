"""The lines that a plot of levels or flows is read against: guide curves, hard limits and penalties."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from opt_model.physics.curves import Floats
from opt_model.report.plots import GREEN, PURPLE
from opt_model.report.units import Unit
from opt_model.report.words import figures, in_words, titled
from opt_model.scenario.model.system import Limit, Penalty, Point, Reservoir, Scenario

GUIDE_STYLE = {"color": GREEN, "width": 2, "dash": "dash"}


@dataclass(frozen=True, eq=False)
class Threshold:
    name: str
    values: Floats
    """By step of the whole period."""
    style: dict[str, Any]


def limit_name(limit: Limit) -> str:
    """`reservoirs.lake.plant.min_flow` is `Plant min flow`."""
    return titled(
        limit.key.partition(f".{limit.place}.")[2].removeprefix("outlets.").removeprefix("demands.")
    )


def guide_curve(lake: Reservoir) -> list[Threshold]:
    curve = getattr(lake, "guide_curve", None)
    return [] if curve is None else [Threshold("Guide curve", curve, GUIDE_STYLE)]


def level_thresholds(scenario: Scenario, lake: Reservoir) -> list[Threshold]:
    """The guide curve, and the highest and lowest level that the lake is allowed."""
    limits = [
        Threshold(limit_name(limit), limit.bound, {"color": PURPLE, "width": 1.5, "dash": _dash(limit)})
        for limit in scenario.limits
        if limit.place == lake.name and limit.quantity == "elevation" and limit.applies is None
    ]
    return [*guide_curve(lake), *limits]


def _dash(limit: Limit) -> str:
    return "longdash" if limit.side == "above" else "dashdot"


def penalty_thresholds(terms: Sequence[Penalty], unit: Unit) -> Iterator[Threshold]:
    """Each is named by its cost for a day, in `unit` beyond it."""
    for term in terms:
        costs = " to ".join(
            dict.fromkeys(figures(cost * unit.size) for cost in (term.cost.min(), term.cost.max()))
        )
        yield Threshold(f"Penalty {term.side}: {costs} per {unit.label}", term.threshold, {"width": 1.5})


def flow_thresholds(scenario: Scenario, node: Reservoir | Point) -> Iterator[Threshold]:
    for limit in scenario.limits:
        if limit.place == node.name and limit.quantity in ("flow", "spill"):
            yield Threshold(limit_name(limit), limit.bound, {"dash": "dash"})
    yield from (
        Threshold(f"Demand {in_words(demand.name)}", demand.flow, {"dash": "dot"}) for demand in node.demands
    )


def corners(values: Floats) -> np.typing.NDArray[np.intp]:
    """The ends of a series, and the points at which it bends. A line through these is the whole series."""
    bends = np.flatnonzero(np.abs(np.diff(values, 2)) > 1e-9 * np.abs(values).max(initial=0)) + 1
    return np.unique(np.concatenate([[0, len(values) - 1], bends]))
