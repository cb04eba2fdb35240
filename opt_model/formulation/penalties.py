"""Storage and river flow, with the convex penalties on them: f_V and f_R of the thesis's equation C-1.

Each quantity is a stack of bands between the thresholds of its penalty. The cost rises from band to band,
so they fill from the bottom with no binaries.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from opt_model.formulation.window_model import Index, Threshold, WindowModel
from opt_model.physics.curves import Floats
from opt_model.scenario.model.system import Penalty


def _bands(terms: Sequence[Penalty], bottom: float, days: Floats) -> tuple[Floats, Floats, Floats]:
    """By band and step, the widths and the costs per unit; and by step, the cost at the bottom."""
    thresholds = np.array([np.maximum(term.threshold, bottom) for term in terms]).reshape(-1, len(days))
    costs = np.array([term.cost for term in terms]).reshape(-1, len(days))
    order = np.argsort(thresholds, axis=0, kind="stable")
    widths = np.diff(np.take_along_axis(thresholds, order, axis=0), axis=0, prepend=bottom)
    # The slope starts at minus every `below` cost, and each threshold passed adds its own.
    lowest = -sum((term.cost for term in terms if term.side == "below"), np.zeros(len(days)))
    slopes = np.cumsum(np.vstack([lowest, np.take_along_axis(costs, order, axis=0)]), axis=0)
    at_bottom = sum((term.daily_cost(bottom) for term in terms), np.zeros(len(days)))
    return widths, slopes * days, at_bottom * days


def _stack(
    window: WindowModel, name: str, stacks: dict[int, tuple[Sequence[Penalty], float]], cost: str
) -> Any:
    """Add the bands of some places, and return each place's total by step."""
    most: dict[Index, Any] = {}
    slope: dict[Index, Any] = {}
    numbers = {}
    for place, (terms, bottom) in stacks.items():
        widths, slopes, at_bottom = _bands(terms, bottom, window.scenario.timeline.days)
        numbers[place] = bottom + widths.cumsum(axis=0), slopes
        window.costs[cost] += list(window.series("bottom_cost", at_bottom, beyond=0))
        for band, own_slope in enumerate(slopes):
            width = (
                window.series("band_width", widths[band]) if band < len(terms) else [None] * len(window.steps)
            )
            most |= {(t, place, band): width[t] for t in window.steps}
            slope |= {
                (t, place, band): c for t, c in enumerate(window.series("band_cost", own_slope, beyond=0))
            }
    bands = window.variables(name, most)
    for place, (tops, slopes) in numbers.items():
        bottom = stacks[place][1]
        window.thresholds[place] = [
            Threshold(
                highest=float(top.max()),
                level=[bottom + sum(most[t, place, b] for b in range(band + 1)) for t in window.steps],
                above=[sum(bands[t, place, b] for b in range(band + 1, len(slopes))) for t in window.steps],
                is_floor=bool(slopes[band].min() < 0),
                is_ceiling=bool(slopes[band + 1].max() > 0),
            )
            for band, top in enumerate(tops)
        ]
    window.costs[cost] += [slope[index] * band for index, band in bands.items()]
    return {
        place: [bottom + sum(bands[t, place, band] for band in range(len(terms) + 1)) for t in window.steps]
        for place, (terms, bottom) in stacks.items()
    }


def add_storage(window: WindowModel) -> None:
    lakes = enumerate(window.scenario.reservoirs)
    stacks: Any = {lake: (own.storage_penalty, float(own.storage_curve.y[0])) for lake, own in lakes}
    for lake, storage in _stack(window, "storage_band", stacks, "elevation").items():
        for t in window.steps:
            window.plan.storage[t, lake] = storage[t]


def add_point_flows(window: WindowModel) -> None:
    stacks: Any = {
        window.layout.place(point.name): (point.flow_penalty, 0.0) for point in window.scenario.points
    }
    for place, flow in _stack(window, "flow_band", stacks, "release").items():
        window.flow[window.scenario.places[place]] = flow


def add_demands(window: WindowModel) -> None:
    demands = [demand for _, demand in window.layout.demands]
    wanted = [window.series("demand", demand.flow, beyond=0) for demand in demands]
    delivery = window.variables(
        "delivery", {(t, d): own[t] for d, own in enumerate(wanted) for t in window.steps}
    )
    for d, name in enumerate(window.scenario.demands):
        cost = window.series(
            "shortage_cost", demands[d].shortage_cost * window.scenario.timeline.days, beyond=0
        )
        window.flow[name] = [delivery[t, d] for t in window.steps]
        for t in window.steps:
            window.plan.delivery[t, d] = delivery[t, d]
            window.costs["release"].append(cost[t] * (wanted[d][t] - delivery[t, d]))
