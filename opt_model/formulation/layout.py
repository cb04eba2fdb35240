"""How the parts of a scenario are numbered, for the model and the code that feeds it alike."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from opt_model.aliases import Floats
from opt_model.physics.plant import Unit
from opt_model.reliability import OutageModel
from opt_model.scenario.model.failures import Trigger
from opt_model.scenario.model.places import Demand, Outlet, Powerhouse, Reservoir
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import DAY


@dataclass(frozen=True)
class Route:
    """All of a reservoir's outlets that lead to one place."""

    lake: int
    to: int
    outlets: tuple[int, ...]
    is_ramped: bool
    """A ramp or a rule needs one gate's own flow, so the plan sets each outlet and not just their sum."""


@dataclass(frozen=True, eq=False)
class Layout:
    """Reservoirs are numbered as listed, and points after them. -1 is outside the system."""

    scenario: Scenario

    def place(self, name: str | None) -> int:
        return -1 if name is None else self.scenario.places.index(name)

    @cached_property
    def outlets(self) -> list[tuple[int, Outlet]]:
        """An operator who works within the step can have an on/off outlet open for any part of it."""
        scenario, routing = self.scenario, self.scenario.flood_routing
        is_switched = routing and routing.keeps_level and routing.step < scenario.timeline.days[0] * DAY
        return [
            (lake, replace(outlet, type="gate") if is_switched and outlet.type == "on_off" else outlet)
            for lake, own in enumerate(scenario.reservoirs)
            for outlet in own.outlets
        ]

    @cached_property
    def exits(self) -> list[list[str]]:
        """By reservoir: the flows that leave it, in the order in which they are opened."""
        demands = self.demands_by_rank
        return [
            [
                *(name for name in demands if name.partition(".")[0] == lake.name),
                *(f"{lake.name}.{part}" for part in ("plant", *(outlet.name for outlet in lake.outlets))),
            ]
            for lake in self.scenario.reservoirs
        ]

    @cached_property
    def demands_by_rank(self) -> list[str]:
        """Those with a priority come first, and the rest as listed."""
        demands = self.scenario.demands
        return sorted(demands, key=lambda name: rank.priority if (rank := demands[name].rank) else np.inf)

    @cached_property
    def demands(self) -> list[tuple[int, Demand]]:
        return [(place, demand) for place, node in enumerate(self.scenario.nodes) for demand in node.demands]

    @cached_property
    def powerhouses(self) -> dict[int, Powerhouse]:
        return {lake: own.powerhouse for lake, own in enumerate(self.scenario.reservoirs) if own.powerhouse}

    @cached_property
    def designs(self) -> list[tuple[int, list[Unit]]]:
        """The groups of equal units whose running the plan decides."""
        return [
            (lake, group)
            for lake, house in self.powerhouses.items()
            for group in house.plant.committed_designs
        ]

    @cached_property
    def flows(self) -> list[str]:
        """The names of the flows that a step records: outlets, plants, demands and points."""
        scenario = self.scenario
        plants = (f"{lake.name}.plant" for lake in scenario.reservoirs)
        return [*scenario.outlets, *plants, *scenario.demands, *(point.name for point in scenario.points)]

    @cached_property
    def routes(self) -> list[Route]:
        ramped = {
            self.flows.index(limit.flow) for limit in self.scenario.limits if limit.quantity == "change"
        }
        ramped |= set(self.foreseen_to_stick)
        for rule in self.scenario.rules:
            outlets = {
                name: self.scenario.outlets[name].to for name in rule.flows if name in self.scenario.outlets
            }
            owner = rule.flows[0].partition(".")[0]
            ramped |= {
                index
                for index, (name, outlet) in enumerate(self.scenario.outlets.items())
                if name.partition(".")[0] == owner and name not in outlets and outlet.to in outlets.values()
            }
        groups: dict[tuple[int, int], list[int]] = {}
        # A route takes its place in the order from its first gate or on/off outlet.
        for index, (lake, outlet) in sorted(
            enumerate(self.outlets), key=lambda o: (o[1][0], o[1][1].type == "weir")
        ):
            groups.setdefault((lake, self.place(outlet.to)), []).append(index)
        return [
            Route(lake, to, tuple(sorted(own)), bool(ramped & set(own))) for (lake, to), own in groups.items()
        ]

    @cached_property
    def can_stick(self) -> list[bool]:
        """By outlet: whether it can stick, or open by itself."""
        scenario, modes = self.scenario, ("stuck", "open")
        listed = {
            o.facility for o in (*scenario.planned_outages, *scenario.forced_outages) if o.mode in modes
        }
        entries: tuple[OutageModel | Trigger, ...] = (*scenario.random_outages, *scenario.triggered)
        drawn = {name for entry in entries if entry.mode in modes for name in entry.facilities}
        return [name in listed | drawn for name in scenario.outlets]

    @cached_property
    def foreseen_to_stick(self) -> list[int]:
        scenario = self.scenario
        planned = {outage.facility for outage in scenario.planned_outages if outage.mode == "stuck"}
        return [
            index
            for index, name in enumerate(scenario.outlets)
            if name in planned or (scenario.horizon.outage_foresight and self.can_stick[index])
        ]

    @cached_property
    def rating_points(self) -> list[Floats]:
        return [_rating_points(lake) for lake in self.scenario.reservoirs]

    @cached_property
    def storage_units(self) -> list[float]:
        """By reservoir, the hm3 in which the model counts its storage: 1, or less for a pond of under 1 hm3.

        Solvers are exact to about 1e-9 of a unit. That much of a hm3 moves a tiny pond's outflow enough to trade on.
        """
        sizes = [float(np.ptp(lake.storage_curve.y)) for lake in self.scenario.reservoirs]
        return [1.0 if size >= 1 else 2.0 ** (math.floor(math.log2(size)) - 4) for size in sizes]

    def feeds(self, place: int) -> list[int]:
        """The places upstream of this one."""
        return [other for other in self.scenario.catchment(self.scenario.places[place]) if other != place]

    def next_reservoir(self, place: int) -> int:
        """Where the water that passes a point is next stored."""
        lakes = len(self.scenario.reservoirs)
        while place >= lakes:
            place = self.place(self.scenario.points[place - lakes].to)
        return place


def _rating_points(lake: Reservoir) -> Floats:
    """The storages between which every rating is straight. The last segment gives the slope beyond."""
    curve = lake.storage_curve
    elevations = np.unique(np.concatenate([curve.x, *(outlet.rating.x for outlet in lake.outlets)]))
    elevations = elevations[elevations >= curve.x[0]]
    elevations = elevations[np.diff(elevations, prepend=-np.inf) > 1e-9]
    storages = curve(elevations)
    bends = np.zeros(len(storages) - 2, dtype=bool)
    for outlet in lake.outlets:
        slopes = np.diff(outlet.rating(elevations)) / np.diff(storages)
        bends |= np.abs(np.diff(slopes)) > 1e-11 * np.maximum(slopes[:-1], slopes[1:])
    return storages.compress(np.concatenate([[True], bends, [True]]))
