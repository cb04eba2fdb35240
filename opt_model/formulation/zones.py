"""Flows and storage within a step, where plants run harder in some price zones than in others.

A zone's *part* of a flow is its mean in the zone times the zone's share of the step, so the parts add up to the
step's mean. All that is not a plant's flow or a spill is steady through the step.
"""

from functools import cached_property
from typing import Any

import numpy as np

from opt_model.aliases import Floats
from opt_model.formulation.window_model import Index, WindowModel
from opt_model.physics.curves import VOLUME_HM3_PER_M3S_DAY
from opt_model.scenario.model.limits import Limit
from opt_model.scenario.model.system import Scenario


def _room_hm3(scenario: Scenario, lake: int) -> Floats:
    """By step: the storage between the lowest and the highest level that a reservoir may cycle through."""
    own, steps = scenario.reservoirs[lake], len(scenario.timeline)
    floors = [own.storage_curve.x[0], *(limit.bound for limit in scenario.level_limits(own.name, "below"))]
    if own.powerhouse and own.powerhouse.min_operating_elevation is not None:
        floors.append(own.powerhouse.min_operating_elevation)
    floor = np.max([np.broadcast_to(level, steps) for level in floors], axis=0)
    tops = [own.storage_curve.x[-1], np.where(own.weir_crest > floor, own.weir_crest, np.inf)]
    tops += [limit.bound for limit in scenario.level_limits(own.name, "above")]
    top = np.min([np.broadcast_to(level, steps) for level in tops], axis=0)
    return np.maximum(own.storage_curve(top) - own.storage_curve(floor), 0.0)


class Zones:
    """It adds variables only for the limits and the small reservoirs that need them."""

    def __init__(self, window: WindowModel) -> None:
        self.window, self.layout, self.scenario = window, window.layout, window.scenario
        self.zones = range(len(self.scenario.zones))
        self.splits_steps = bool(((self.scenario.zone_shares > 0).sum(axis=0) > 1).any())
        self._spill: dict[int, dict[Index, Any]] = {}

    def _points_into(self, place: int) -> list[int]:
        """A travel time shifts a peak out of its zone. That matters to a reservoir, but not to a river's limit."""
        is_lake = place < len(self.scenario.reservoirs)
        return [
            self.layout.place(point.name)
            for point in self.scenario.points
            if self.layout.place(point.to) == place and not (is_lake and point.travel_steps)
        ]

    def _plants_into(self, place: int) -> list[int]:
        own = [
            lake for lake, house in self.layout.powerhouses.items() if self.layout.place(house.to) == place
        ]
        return own + [lake for point in self._points_into(place) for lake in self._plants_into(point)]

    def _routes_into(self, place: int) -> list[int]:
        own = [index for index, route in enumerate(self.layout.routes) if route.to == place]
        return own + [route for point in self._points_into(place) for route in self._routes_into(point)]

    def _plant_excess(self, lake: int, t: int, zone: int) -> Any:
        """The zone's part of a plant's flow, less what it would be if the flow were steady."""
        parts = self.window.plan.zone_flow[t, lake]
        return parts[zone] - self.window.zone_share[zone][t] * sum(parts)

    def _spill_excess(self, route: int, t: int, zone: int) -> Any:
        """Gates may make up in one zone for what a plant does not pass. Weirs and ramped gates stay steady."""
        window, own = self.window, self.layout.routes[route]
        if own.is_ramped or all(self.layout.outlets[outlet][1].type == "weir" for outlet in own.outlets):
            return 0
        if route not in self._spill:
            parts = window.variables(
                "zone_spill", {(s, route, z): None for s in window.steps for z in self.zones}
            )
            sums = {
                (s, route): sum(parts[s, route, z] for z in self.zones) == window.plan.spill[s, route]
                for s in window.steps
            }
            window.constrain("zone_spill_sum", sums)
            self._spill[route] = parts
        return self._spill[route][t, route, zone] - window.zone_share[zone][t] * window.plan.spill[t, route]

    def _arriving_excess(self, place: int, t: int, zone: int) -> Any:
        plants = sum(self._plant_excess(lake, t, zone) for lake in self._plants_into(place))
        return plants + sum(self._spill_excess(route, t, zone) for route in self._routes_into(place))

    def splits(self, limit: Limit) -> bool:
        """Whether a limit is on a flow that can differ between the zones of a step."""
        if not self.splits_steps or limit.quantity != "flow":
            return False
        if limit.flow == f"{limit.place}.plant":
            # A plant's min_flow is its least mean flow.
            return limit.side == "above"
        return limit.flow == limit.place and bool(self._plants_into(self.layout.place(limit.place)))

    def part(self, limit: Limit, t: int, zone: int) -> Any:
        """The zone's part of the flow that a limit `splits`."""
        place = self.layout.place(limit.place)
        if limit.flow != limit.place:
            return self.window.plan.zone_flow[t, place, zone]
        steady = self.window.zone_share[zone][t] * self.window.flow[limit.flow][t]
        return steady + self._arriving_excess(place, t, zone)

    @cached_property
    def _hm3_per_cycle(self) -> Floats:
        """Of 1 m3/s. The zones come round once a day."""
        return np.minimum(self.scenario.timeline.days, 1.0) * VOLUME_HM3_PER_M3S_DAY

    def _is_small(self, lake: int) -> bool:
        """Whether the plants could move more within a day than the reservoir has room for."""
        plants = [*self._plants_into(lake), *([lake] if lake in self.layout.powerhouses else [])]
        flow = sum(self.layout.powerhouses[own].plant.most_flow for own in plants)
        # A plant is furthest from steady when it runs in full for half the time.
        return bool((flow * self._hm3_per_cycle / 4 > _room_hm3(self.scenario, lake)).any())

    def _drawn(self, lake: int, t: int, zone: int) -> Any:
        routes = (index for index, route in enumerate(self.layout.routes) if route.lake == lake)
        released = sum(self._spill_excess(route, t, zone) for route in routes) + self._plant_excess(
            lake, t, zone
        )
        return released - self._arriving_excess(lake, t, zone)

    def add_pondage(self) -> None:
        """What a reservoir gives up in its peak zones, and takes back in the others, must fit in it."""
        window = self.window
        lakes = [
            lake
            for lake in range(len(self.scenario.reservoirs))
            if self.splits_steps and self._is_small(lake)
        ]
        slots = [(t, lake) for lake in lakes for t in window.steps]
        drawn = window.variables(
            "zone_drawdown", {(*slot, zone): None for slot in slots for zone in self.zones}
        )
        room = {r: window.series("room", _room_hm3(self.scenario, r) / self._hm3_per_cycle) for r in lakes}
        window.constrain(
            "count_drawdown",
            {(t, lake, z): own >= self._drawn(lake, t, z) for (t, lake, z), own in drawn.items()},
        )
        window.constrain(
            "pondage", {(t, r): sum(drawn[t, r, z] for z in self.zones) <= room[r][t] for t, r in slots}
        )
