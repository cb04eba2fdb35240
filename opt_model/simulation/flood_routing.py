"""The floods of a routed run, at the routing step."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from opt_model.aliases import Floats
from opt_model.physics.curves import LEVEL_TOLERANCE_M
from opt_model.scenario.model.flood_routing import FloodRouting
from opt_model.scenario.model.outages import Outage
from opt_model.scenario.model.places import Reservoir
from opt_model.scenario.model.timeline import HOUR, SECOND, Times
from opt_model.simulation.trace import Trace

_MARGIN_DAYS = 2
"""An event runs from this long before its first flagged step to this long after its last."""


@dataclass(frozen=True, eq=False)
class RoutedEvent:
    """One reservoir through one flood."""

    lake: Reservoir
    times: Times
    """The edges of the fine steps, and the moments at which outages begin and end."""
    elevation: Floats
    """At each of `times`."""
    inflow: Floats
    """Between each two: local and from upstream, with rain and less evaporation and leakage."""
    releases: Mapping[str, Floats]
    """Likewise, by the name of the outlet or demand, or `plant`."""
    step_edges: Times
    step_elevation: Floats
    """At each of `step_edges`."""
    step_inflow: Floats
    outages: tuple[Outage, ...]
    """Of this reservoir's facilities, during the event."""

    @property
    def routed_peak(self) -> float:
        return float(self.elevation.max())

    @property
    def step_peak(self) -> float:
        return float(self.step_elevation.max())

    @property
    def peak_time(self) -> np.datetime64:
        """The first moment at the peak, where the lake is held there."""
        return np.datetime64(self.times[np.argmax(self.elevation >= self.routed_peak - 1e-7)], "s")

    @property
    def outflow(self) -> Floats:
        return sum(self.releases.values(), np.zeros_like(self.inflow))

    def hours_above(self, level: float) -> float:
        excess = self.elevation - level - LEVEL_TOLERANCE_M
        high, change = np.maximum(excess[:-1], excess[1:]), np.abs(np.diff(excess))
        shares = np.clip(high / np.maximum(change, 1e-300), 0.0, 1.0)
        return float(shares @ (np.diff(self.times) / HOUR))

    def summary(self) -> dict[str, Any]:
        return {
            "reservoir": self.lake.name,
            "from": self.times[0],
            "until": self.times[-1],
            "step_peak_m": self.step_peak,
            "routed_peak_m": self.routed_peak,
            "routed_peak_time": self.peak_time,
            "peak_inflow_m3s": float(self.inflow.max()),
            "peak_outflow_m3s": float(self.outflow.max()),
            "hours_above": {name: self.hours_above(level) for name, level in self.lake.levels.items()},
            "facilities_out": list(dict.fromkeys(outage.facility for outage in self.outages)),
        }


def _flagged(trace: Trace, routing: FloodRouting) -> Iterator[tuple[int, int, int]]:
    """The reservoir, first step and stop of each event. Both its highest levels are always in one."""
    peaks, timeline = trace.record.peak[trace.rows()], trace.scenario.timeline
    margin = math.ceil(_MARGIN_DAYS / timeline.days[0])
    for index, lake in enumerate(trace.scenario.reservoirs):
        both = np.array([peaks[:, index], trace.elevation[:, index]])
        is_flagged = both.max(axis=0) > routing.flag_above.get(lake.name, np.inf) + LEVEL_TOLERANCE_M
        is_flagged[np.argmax(both >= both.max(axis=1, keepdims=True) - 1e-7, axis=1)] = True
        steps = np.flatnonzero(is_flagged) + trace.first
        for own in np.split(steps, np.flatnonzero(np.diff(steps) > 2 * margin) + 1):
            yield index, max(int(own[0]) - margin, trace.first), min(int(own[-1]) + margin + 1, trace.stop)


def _event(trace: Trace, index: int, first: int, stop: int) -> RoutedEvent:
    scenario, (again, intervals) = trace.scenario, trace.operator.in_detail(trace, first, stop)
    lake, edges = scenario.reservoirs[index], scenario.timeline.edges
    elevation, steps = lake.storage_curve.inverse(), slice(first - again.first, None)
    step_seconds = (edges[first : stop + 1] - edges[0]) / SECOND
    rows, start = intervals.end > step_seconds[0], again.start_storage[steps.start, index]
    seconds, inflow = np.append(step_seconds[0], intervals.end[rows]), intervals.inflow[rows, index]
    volumes = np.append(0.0, np.cumsum(inflow * np.diff(seconds)))
    names = (n for n in trace.layout.exits[index] if lake.powerhouse or n != f"{lake.name}.plant")
    return RoutedEvent(
        lake=lake,
        times=edges[0] + seconds.astype(np.int64) * SECOND,
        elevation=elevation(np.append(start, intervals.storage[rows, index])),
        inflow=inflow,
        releases={n.partition(".")[2]: intervals.flow[rows, trace.layout.flows.index(n)] for n in names},
        step_edges=edges[first : stop + 1],
        step_elevation=elevation(np.append(start, again.storage[steps, index])),
        step_inflow=np.diff(np.interp(step_seconds, seconds, volumes)) / np.diff(step_seconds),
        outages=tuple(
            outage
            for outage in trace.outages
            if outage.facility.partition(".")[0] == lake.name
            and outage.start < edges[stop]
            and outage.until > edges[first]
        ),
    )


def routed_events(trace: Trace) -> list[RoutedEvent]:
    """The flagged events, by reservoir and then in order of time. There are none without `flood_routing`."""
    routing = trace.scenario.flood_routing
    if routing is None or trace.first == trace.stop:
        return []
    return [_event(trace, *event) for event in _flagged(trace, routing)]
