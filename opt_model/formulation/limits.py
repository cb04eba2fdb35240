"""Hard limits: the thesis's table C.1 and equation C-5. Each has a slack, so that a window always has a plan."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from opt_model.formulation.window_model import Index, WindowModel
from opt_model.formulation.zones import Zones
from opt_model.scenario.model.limits import Limit


def _add_volumes(window: WindowModel) -> None:
    yearly = {n: limit for n, limit in enumerate(window.scenario.limits) if limit.quantity == "volume"}
    taken = window.variables("volume_taken", {(t, number): None for t in window.steps for number in yearly})
    counted = {}
    for number, limit in yearly.items():
        kept = window.series("same_year", 1.0 - np.asarray(limit.year_begins), beyond=1)
        share = window.series("new_year_share", 1.0 - np.asarray(limit.old_year_share), beyond=1)
        for t in window.steps:
            before = taken[t - 1, number] if t else window.given.limit_memory[number]
            added = share[t] * window.hm3_per_m3s[t] * window.flow[limit.flow][t]
            counted[t, number] = taken[t, number] == kept[t] * before + added
    window.constrain("count_volume", counted)
    window.taken = taken


def _old_year_excesses(window: WindowModel, number: int, limit: Limit) -> Iterator[tuple[Index, Any]]:
    """Where a licence year ends within a step, the step's first part counts towards it."""
    shares = np.asarray(limit.old_year_share)
    if shares.any():
        share, ends = (window.series("old_year", own, beyond=0) for own in (shares, np.ceil(shares)))
        for t in window.steps:
            before = window.taken[t - 1, number] if t else window.given.limit_memory[number]
            added = share[t] * window.hm3_per_m3s[t] * window.flow[limit.flow][t]
            yield (t, 1), ends[t] * (before - float(limit.bound[0])) + added


def _excesses(window: WindowModel, zones: Zones, number: int, limit: Limit) -> Iterator[tuple[Index, Any]]:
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
        elif limit.quantity == "drawdown":
            start = window.plan.storage[t - 1, place] if t else window.given.start_storage[place]
            yield (t, 0), start - window.plan.storage[t, place] - window.given.most_fall[t, place]
        elif zones.splits(limit):
            for zone, share in enumerate(window.zone_share):
                yield (t, zone), zones.part(limit, t, zone) - share[t] * bound[t]
        elif is_elevation:
            yield (t, 0), (window.plan.storage[t, place] - bound[t]) / layout.storage_units[place]
        elif limit.quantity == "spill":
            yield (t, 0), sum(window.plan.spill[t, route] for route in routes) - bound[t]
        elif limit.quantity == "flow":
            yield (t, 0), window.flow[limit.flow][t] - bound[t]
        elif limit.quantity == "change":
            yield (t, 0), window.flow[limit.flow][t] - before - bound[t]
            before = window.flow[limit.flow][t]
        else:
            yield (t, 0), window.taken[t, number] - bound[t]
    if limit.quantity == "volume":
        yield from _old_year_excesses(window, number, limit)


def add_limits(window: WindowModel) -> None:
    limits, zones = window.scenario.limits, Zones(window)
    _add_volumes(window)
    zones.add_pondage()
    excess: dict[Index, Any] = {
        (t, number, zone): above if limit.side == "above" else -above
        for number, limit in enumerate(limits)
        for (t, zone), above in _excesses(window, zones, number, limit)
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
