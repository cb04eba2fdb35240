"""The peaks of a run when it is routed again at a fine step, and the events that they belong to."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from opt_model.physics.curves import LEVEL_TOLERANCE_M, Floats
from opt_model.scenario.model.flood_routing import FloodRouting
from opt_model.scenario.model.system import Outage, Reservoir
from opt_model.scenario.model.timeline import HOUR, SECOND, Times
from opt_model.simulation.fine_run import FineRun, FineStretch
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
    """The run's own, at each of `step_edges`."""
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


def routed_peaks(trace: Trace, routing: FloodRouting) -> Floats:
    """By step and reservoir: the highest elevation from the step's start to its end."""
    peaks = np.empty_like(trace.elevation)
    for stretch in FineRun(trace, routing) if len(peaks) else ():
        own, edges = stretch.fine.trace, stretch.fine.first_piece
        for lake, storage in stretch.storage.items():
            highest = np.maximum(np.maximum.reduceat(storage, edges[:-1]), storage[edges[1:]])
            curve = trace.scenario.reservoirs[lake].storage_curve
            peaks[own.first - trace.first : own.stop - trace.first, lake] = curve.inverse()(highest)
    return peaks


def peak_elevations(trace: Trace) -> Floats:
    """By step and reservoir: the elevation by which to judge whether a level is passed."""
    routing = trace.scenario.flood_routing
    return routed_peaks(trace, routing) if routing and routing.counts_levels else trace.elevation


def _flagged(trace: Trace, routing: FloodRouting) -> Iterator[tuple[int, int, int]]:
    """The reservoir, first step and stop of each event. Both its highest levels are always in one."""
    peaks, timeline = routed_peaks(trace, routing), trace.scenario.timeline
    margin = math.ceil(_MARGIN_DAYS / timeline.days[0])
    for index, lake in enumerate(trace.scenario.reservoirs):
        both = np.array([peaks[:, index], trace.elevation[:, index]])
        is_flagged = both.max(axis=0) > routing.flag_above.get(lake.name, np.inf) + LEVEL_TOLERANCE_M
        is_flagged[np.argmax(both >= both.max(axis=1, keepdims=True) - 1e-7, axis=1)] = True
        steps = np.flatnonzero(is_flagged) + trace.first
        for own in np.split(steps, np.flatnonzero(np.diff(steps) > 2 * margin) + 1):
            yield index, max(int(own[0]) - margin, trace.first), min(int(own[-1]) + margin + 1, trace.stop)


def _rows(stretch: FineStretch, lake: int, first: int, stop: int, names: list[str]) -> Floats:
    """For each piece of those steps: its start and end times and storages, its inflow and the named flows."""
    fine, own = stretch.fine, stretch.fine.trace
    pieces = slice(*fine.first_piece[[max(first, own.first) - own.first, min(stop, own.stop) - own.first]])
    ends = (fine.times[:-1], fine.times[1:], stretch.storage[lake][:-1], stretch.storage[lake][1:])
    return np.array(
        [row[pieces] for row in (*ends, stretch.inflow[lake], *(stretch.flows[n] for n in names))]
    )


def _event(trace: Trace, index: int, first: int, stop: int, names: list[str], rows: Floats) -> RoutedEvent:
    lake, edges = trace.scenario.reservoirs[index], trace.scenario.timeline.edges
    elevation, steps = lake.storage_curve.inverse(), slice(first - trace.first, stop - trace.first)
    seconds = np.append(rows[0, 0], rows[1])
    volumes = np.append(0.0, np.cumsum(rows[4] * np.diff(seconds)))
    step_seconds = (edges[first : stop + 1] - edges[0]) / SECOND
    return RoutedEvent(
        lake=lake,
        times=edges[0] + seconds.astype(np.int64) * SECOND,
        elevation=elevation(np.append(rows[2, 0], rows[3])),
        inflow=rows[4],
        releases={name.partition(".")[2]: flow for name, flow in zip(names, rows[5:], strict=True)},
        step_edges=edges[first : stop + 1],
        step_elevation=elevation(
            np.append(trace.start_storage[steps.start, index], trace.storage[steps, index])
        ),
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
    run = FineRun(trace, routing, keeps_flows=True)
    names = [
        [n for n in ways.names if ways.own.powerhouse or n != ways.names[ways.plant]] for ways in run.ways
    ]
    parts: dict[tuple[int, int, int], list[Floats]] = {event: [] for event in _flagged(trace, routing)}
    for stretch in run:
        for (lake, first, stop), own in parts.items():
            if first < stretch.fine.trace.stop and stop > stretch.fine.trace.first:
                own.append(_rows(stretch, lake, first, stop, names[lake]))
    return [_event(trace, *event, names[event[0]], np.hstack(own)) for event, own in parts.items()]
