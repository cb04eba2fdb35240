"""What a window leaves to the future: stored water, water on its way, and the rest of each yearly licence."""

import math
from typing import Any

import numpy as np

from opt_model.aliases import Floats
from opt_model.formulation.window_model import Index, WindowModel


def _in_transit(window: WindowModel, lake: int) -> Any:
    """The hm3 that are on their way to a reservoir at the window's end."""
    layout, total = window.layout, 0
    for point in window.scenario.points:
        if point.travel_steps and layout.next_reservoir(layout.place(point.to)) == lake:
            lag, later = math.floor(point.travel_steps), point.travel_steps % 1
            is_live = [*window.is_live, *[0] * (lag + 1)]
            for t, flow in enumerate(window.flow[point.name]):
                arrived = (1 - later) * is_live[t + lag] + later * is_live[t + lag + 1]
                total += (1 - arrived) * window.hm3_per_m3s[t] * flow
    return total


def _add_concave(window: WindowModel, stacks: dict[int, tuple[Any, Floats, Floats]], name: str) -> None:
    """Each amount is a stack of bands with these edges, and one above. Their costs rise, so they fill in order."""
    widths: dict[Index, float | None] = {
        (number, band): width
        for number, (_, edges, _) in stacks.items()
        for band, width in enumerate([*np.diff(edges).tolist(), None])
    }
    bands, sums = window.variables(f"{name}_band", widths), {}
    for number, (amount, _, costs) in stacks.items():
        own, costs = [bands[number, b] for b in range(len(costs) + 1)], np.vstack([costs, costs[-1].clip(0)])
        sums[number] = sum(own) == amount
        window.costs["future"] += [
            window.series(name, c)[-1] * band for c, band in zip(costs, own, strict=True)
        ]
    window.constrain(f"{name}_sum", sums)


def add_end_values(window: WindowModel) -> None:
    scenario, tables, timeline = window.scenario, window.scenario.water_values, window.scenario.timeline
    stored, taken = {}, {}
    for lake, own in enumerate(scenario.reservoirs):
        water = window.plan.storage[-1, lake] + _in_transit(window, lake)
        if own.has_computed_value and (table := tables.get(own.name)):
            bottom = float(own.storage_curve.y[0])
            # Saved values may be for a lake with another bottom.
            edges = np.append(bottom, np.maximum(table.volumes_hm3[1:], bottom))
            stored[lake] = water - bottom, edges, -table.by_step(timeline)
        else:
            window.costs["generation"].append(-window.series("water_value", own.water_value)[-1] * water)
    for name, limit in scenario.licences.items():
        if table := tables.get(name):
            # The table is by what is left, and the window counts what has been taken.
            edges = np.append(0.0, np.maximum(limit.bound[0] - table.volumes_hm3[-2::-1], 0.0))
            number = scenario.limits.index(limit)
            taken[number] = (
                window.taken[window.steps[-1], number],
                edges,
                table.by_step(timeline, limit.renewals)[::-1],
            )
    _add_concave(window, stored, "water_value")
    _add_concave(window, taken, "licence_value")
