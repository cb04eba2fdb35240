"""A run again at a fine step: each place in turn, from upstream down."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from opt_model.physics.curves import Floats
from opt_model.planning.arrays import EVAPORATION, LEAKAGE, RAIN
from opt_model.scenario.model.flood_routing import FloodRouting
from opt_model.scenario.model.system import Point
from opt_model.scenario.model.timeline import DAY, SECOND
from opt_model.simulation.fine_balance import route_lake
from opt_model.simulation.fine_orders import Briefing, Ways
from opt_model.simulation.fine_steps import FineSteps
from opt_model.simulation.trace import Trace

PIECES_AT_ONCE = 100_000
"""About how many fine steps are held in memory."""


@dataclass(frozen=True, eq=False)
class FineStretch:
    """Consecutive steps of a run, routed."""

    fine: FineSteps
    storage: dict[int, Floats]
    """By reservoir, at each of `fine.times`."""
    inflow: dict[int, Floats]
    """By reservoir and piece: local and from upstream, with rain and less evaporation and leakage."""
    flows: dict[str, Floats]
    """By the names in `Layout.flows`, and piece. It is whole only if that was asked for."""


class _Reach:
    """The water on its way from a point. It arrives later, and otherwise unchanged."""

    def __init__(self, travel_steps: float, newest_first: Floats, step_seconds: float, now: float) -> None:
        self.delay = travel_steps * step_seconds
        self.times = now + step_seconds * np.arange(-len(newest_first), 1.0)
        self.flows = newest_first[::-1]

    def arrivals(self, times: Floats, flows: Floats) -> Floats:
        kept = max(int(self.times.searchsorted(times[0] - self.delay)) - 1, 0)
        self.times, self.flows = np.append(self.times[kept:-1], times), np.append(self.flows[kept:], flows)
        volumes = np.append(0.0, np.cumsum(self.flows * np.diff(self.times)))
        return np.asarray(np.diff(np.interp(times - self.delay, self.times, volumes)) / np.diff(times))


def _reaches(trace: Trace) -> dict[str, _Reach]:
    timeline, reaches = trace.scenario.timeline, {}
    carried, now = (
        trace.record.carried[trace.first - trace.origin],
        timeline.edges[trace.first] - timeline.edges[0],
    )
    for point in reversed(trace.scenario.points):
        if point.travel_steps and timeline.step is not None:
            carried, own = np.split(carried, [-int(point.travel_steps) - 1])
            reaches[point.name] = _Reach(point.travel_steps, own, timeline.step / SECOND, now / SECOND)
    return reaches


class FineRun:
    """Iterate over it once, for the stretches in order."""

    def __init__(self, trace: Trace, routing: FloodRouting, *, keeps_flows: bool = False) -> None:
        self.trace, self.routing, scenario = trace, routing, trace.scenario
        lakes = range(len(scenario.reservoirs))
        self.ways = [Ways(trace.layout, lake) for lake in lakes]
        self.pools = [ways.pool(trace) for ways in self.ways]
        self.storage, self.reaches = trace.start_storage[0].copy(), _reaches(trace)
        feeders = {scenario.places[place] for lake in lakes for place in trace.layout.feeds(lake)}
        self.followed = set(scenario.places) if keeps_flows else feeders
        """The places whose outflows are needed."""

    def __iter__(self) -> Iterator[FineStretch]:
        trace, scenario = self.trace, self.trace.scenario
        steps = max(int(PIECES_AT_ONCE * (self.routing.step / DAY) / scenario.timeline.days[0]), 1)
        for first in range(trace.first, trace.stop, steps):
            fine = FineSteps(replace(trace, first=first, stop=min(first + steps, trace.stop)), self.routing)
            stretch = FineStretch(fine, {}, {}, {})
            arrivals: dict[str | None, Floats] = {}
            for place in scenario.upstream_first:
                node = scenario.nodes[place]
                if isinstance(node, Point) and node.name not in self.followed:
                    continue
                inflow = fine.local_inflow(place)
                if node.name in arrivals:
                    inflow += arrivals[node.name]
                passed = (
                    self._pass(node, inflow, stretch)
                    if isinstance(node, Point)
                    else self._store(place, inflow, stretch)
                )
                for to, flow in passed:
                    arrivals[to] = arrivals[to] + flow if to in arrivals else flow
            yield stretch

    def _store(self, lake: int, inflow: Floats, stretch: FineStretch) -> list[tuple[str | None, Floats]]:
        """Route a reservoir, and return what it sends where."""
        ways, fine = self.ways[lake], stretch.fine
        if ways.own.has_losses:
            losses = fine.trace.record.losses[fine.trace.rows(), lake]
            inflow += fine.held(losses[:, RAIN] - losses[:, EVAPORATION] - losses[:, LEAKAGE])
        briefing, storage = Briefing(ways, fine), np.empty(len(fine.times))
        flows = np.empty((len(inflow), len(ways.names) * (ways.own.name in self.followed)))
        storage[0] = self.storage[lake]
        route_lake(self.pools[lake], briefing.orders, briefing.spans, (fine.times, inflow, storage, flows))
        self.storage[lake], stretch.storage[lake], stretch.inflow[lake] = storage[-1], storage, inflow
        stretch.flows.update(zip(ways.names, flows.T, strict=False))
        return [(to, flow) for to, flow in zip(ways.to, flows.T, strict=False) if to]

    def _pass(self, point: Point, inflow: Floats, stretch: FineStretch) -> list[tuple[str | None, Floats]]:
        """Take a point's demands, and return what it sends where."""
        fine, flow, passed = stretch.fine, np.maximum(inflow, 0.0), []
        for demand in point.demands:
            name = f"{point.name}.{demand.name}"
            taken = stretch.flows[name] = np.minimum(fine.held(fine.trace.flow(name)), flow)
            passed.append((demand.to, taken))
            flow = flow - taken
        stretch.flows[point.name] = flow
        reach = self.reaches.get(point.name)
        return [*passed, (point.to, reach.arrivals(fine.times, flow) if reach else flow)]
