"""Storage and river flow, with the convex penalties on them: f_V and f_R of the thesis's equation C-1.

Each quantity is a stack of bands between the thresholds of its penalty. The cost rises from band to band,
so they fill from the bottom with no binaries.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from opt_model.aliases import Floats
from opt_model.formulation.window_model import Threshold, WindowModel
from opt_model.scenario.model.places import Penalty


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


def _add_shortfall(window: WindowModel, terms: Sequence[Penalty], bands: list[list[Any]]) -> None:
    """The part of a river's penalty that is for too little flow, less a constant. `bands` is by band and step."""
    if any(term.side == "below" and term.cost.any() for term in terms):
        only_below = [replace(term, cost=term.cost * (term.side == "below")) for term in terms]
        _, slopes, _ = _bands(only_below, 0.0, window.scenario.timeline.days)
        # The top band lies above every threshold.
        for slope, band in zip(slopes[:-1], bands, strict=False):
            cost = window.series("shortfall_cost", slope, beyond=0) if slope.any() else []
            window.shortfalls += [(t, own * band[t]) for t, own in enumerate(cost)]


def _stack(window: WindowModel, name: str, place: int, terms: Sequence[Penalty], bottom: float) -> list[Any]:
    """Add the bands of a storage or a flow, and return their total by step."""
    steps, part = window.steps, "elevation" if name == "storage" else "release"
    priced = [term for term in terms if not term.rank]
    widths, slopes, at_bottom = _bands(priced, bottom, window.scenario.timeline.days)
    most: list[Any] = [*(window.series("band_width", width) for width in widths), [None] * len(steps)]
    unit = window.layout.storage_units[place] if name == "storage" else 1.0
    flat = window.variables(
        f"{name}_band",
        {
            (t, place, b): None if own[t] is None else own[t] / unit
            for b, own in enumerate(most)
            for t in steps
        },
    )
    bands = [[unit * flat[t, place, band] for t in steps] for band in range(len(most))]
    window.costs[part] += list(window.series("bottom_cost", at_bottom, beyond=0))
    for slope, band in zip(slopes, bands, strict=True):
        window.costs[part] += [c * band[t] for t, c in enumerate(window.series("band_cost", slope, beyond=0))]
    window.thresholds[place] = [
        Threshold(
            highest=float(top.max()),
            level=[bottom + sum(own[t] for own in most[: band + 1]) for t in steps],
            above=[sum(own[t] for own in bands[band + 1 :]) for t in steps],
            is_floor=bool(slopes[band].min() < 0),
            is_ceiling=bool(slopes[band + 1].max() > 0),
        )
        for band, top in enumerate(bottom + widths.cumsum(axis=0))
    ]
    if name == "flow":
        _add_shortfall(window, priced, bands)
    totals = [bottom + sum(band[t] for band in bands) for t in steps]
    for term in terms:
        if term.rank:
            threshold, sign = window.series("threshold", term.threshold), 1 if term.side == "above" else -1
            window.add_goal(term.rank, [sign * (totals[t] - threshold[t]) for t in steps])
    return totals


def add_storage(window: WindowModel) -> None:
    for lake, own in enumerate(window.scenario.reservoirs):
        for t, storage in enumerate(
            _stack(window, "storage", lake, own.storage_penalty, float(own.storage_curve.y[0]))
        ):
            window.plan.storage[t, lake] = storage


def add_point_flows(window: WindowModel) -> None:
    for point in window.scenario.points:
        window.flow[point.name] = _stack(
            window, "flow", window.layout.place(point.name), point.flow_penalty, 0.0
        )
