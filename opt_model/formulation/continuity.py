"""Conservation of water over the network: the thesis's equation C-4."""

import math
from collections import defaultdict
from typing import Any

from opt_model.formulation.layout import Layout
from opt_model.formulation.window_model import Index, WindowModel
from opt_model.scenario.model.limits import Priority

UNMET_LOSS, UNMET_LOSS_DOWNSTREAM = "unmet_loss", "unmet_loss_downstream"


def _net_transfers(window: WindowModel) -> dict[Index, list[Any]]:
    """By step and place, the flows that arrive (+) and leave (-)."""
    layout, plan = window.layout, window.plan
    transfers: dict[Index, list[Any]] = defaultdict(list)

    def move(flows: Any, source: int, to: int, travel_steps: float = 0.0) -> None:
        lag = math.floor(travel_steps)
        later = travel_steps - lag
        for t in window.steps:
            transfers[t, source].append(-flows[t])
            transfers[t + lag, to].append((1 - later) * flows[t])
            if later:
                transfers[t + lag + 1, to].append(later * flows[t])

    for index, route in enumerate(layout.routes):
        move(plan.spill[:, index], route.lake, route.to)
    for lake, house in layout.powerhouses.items():
        move(window.flow[f"{window.scenario.places[lake]}.plant"], lake, layout.place(house.to))
    for index, (place, demand) in enumerate(layout.demands):
        move(plan.delivery[:, index], place, layout.place(demand.to))
    for point in window.scenario.points:
        move(window.flow[point.name], layout.place(point.name), layout.place(point.to), point.travel_steps)
    return transfers


def _can_be_made_up(layout: Layout, place: int) -> bool:
    """Whether a reservoir upstream could cover a place's losses, when no limit of the place's own asks for that."""
    scenario = layout.scenario
    has_floor = any(
        limit.priority == Priority.min_elevation
        and limit.place == scenario.places[place]
        and limit.bound.max() > scenario.reservoirs[place].storage_curve.x[0]
        for limit in scenario.limits
    )
    return not has_floor and any(other < len(scenario.reservoirs) for other in layout.feeds(place))


def add_continuity(window: WindowModel) -> None:
    given, storage = window.given, window.plan.storage
    lakes, places = len(window.scenario.reservoirs), range(len(window.scenario.places))
    # A loss cannot be taken from an empty lake or a dry river.
    unmet = window.variables(
        "unmet_loss", {(t, p): given.most_unmet_loss[t, p] for t in window.steps for p in places}
    )
    for place in places:
        family = UNMET_LOSS_DOWNSTREAM if _can_be_made_up(window.layout, place) else UNMET_LOSS
        window.breaches[family] += [(t, unmet[t, place]) for t in window.steps]
    transfers = _net_transfers(window)
    continuity, point_balance = {}, {}
    for (t, place), unmet_loss in unmet.items():
        net_flow = given.inflow[t, place] + given.in_transit[t, place] + unmet_loss + sum(transfers[t, place])
        if place < lakes:
            before = storage[t - 1, place] if t else given.start_storage[place]
            continuity[t, place] = storage[t, place] == before + window.hm3_per_m3s[t] * net_flow
        else:
            point_balance[t, place] = net_flow == 0
    window.constrain("continuity", continuity)
    window.constrain("point_balance", point_balance)
