"""Hard limits: the thesis's table C.1 and equation C-5. Each has a slack, so that a window always has a plan."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from opt_model.formulation.window_model import Index, WindowModel
from opt_model.scenario.model.system import Limit


def _add_volumes(window: WindowModel) -> dict[Index, Any]:
    """By step and limit, the volume taken so far in the licence year."""
    yearly = {n: limit for n, limit in enumerate(window.scenario.limits) if limit.quantity == "volume"}
    taken = window.variables("volume_taken", {(t, number): None for t in window.steps for number in yearly})
    counted = {}
    for number, limit in yearly.items():
        kept = window.series("same_year", 1.0 - np.asarray(limit.year_begins), beyond=1)
        for t in window.steps:
            before = taken[t - 1, number] if t else window.given.limit_memory[number]
            added = window.hm3_per_m3s[t] * window.flow[limit.flow][t]
            counted[t, number] = taken[t, number] == kept[t] * before + added
    window.constrain("count_volume", counted)
    return taken


def _excesses(
    window: WindowModel, number: int, limit: Limit, taken: dict[Index, Any]
) -> Iterator[tuple[Index, Any]]:
    """By step and zone, how far the limited quantity is above its bound."""
    layout, place = window.layout, window.layout.place(limit.place)
    is_elevation = limit.quantity == "elevation"
    values = window.scenario.reservoirs[place].storage_curve(limit.bound) if is_elevation else limit.bound
    bound = window.series("limit", values)
    before = window.given.limit_memory[number]
    routes = [index for index, route in enumerate(layout.routes) if route.lake == place]
    for t in window.steps:
        if limit.quantity == "power":
            for zone, share in enumerate(window.zone_share):
                yield (t, zone), window.power[t, place, zone] - share[t] * bound[t]
        elif is_elevation:
            yield (t, 0), window.plan.storage[t, place] - bound[t]
        elif limit.quantity == "spill":
            yield (t, 0), sum(window.plan.spill[t, route] for route in routes) - bound[t]
        elif limit.quantity == "flow":
            yield (t, 0), window.flow[limit.flow][t] - bound[t]
        elif limit.quantity == "change":
            yield (t, 0), window.flow[limit.flow][t] - before - bound[t]
            before = window.flow[limit.flow][t]
        else:
            yield (t, 0), taken[t, number] - bound[t]


def add_limits(window: WindowModel) -> None:
    limits, taken = window.scenario.limits, _add_volumes(window)
    excess: dict[Index, Any] = {
        (t, number, zone): above if limit.side == "above" else -above
        for number, limit in enumerate(limits)
        for (t, zone), above in _excesses(window, number, limit, taken)
    }
    breach = window.variables("breach", dict.fromkeys(excess))
    relations: dict[str, dict[Index, Any]] = defaultdict(dict)
    for index, slack in breach.items():
        t, number, _ = index
        family = limits[number].priority.name
        relations[family][index] = window.given.limit_applies[t, number] * excess[index] <= slack
        window.breaches[family].append((t, slack))
    for family, own in relations.items():
        window.constrain(f"{family}_limit", own)
