"""What a dam can pass under each state of its gates, by level-pool routing."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from opt_model.aliases import Floats
from opt_model.physics.curves import LEVEL_TOLERANCE_M
from opt_model.physics.routing import LevelPool
from opt_model.scenario.model.design_floods import DesignFlood
from opt_model.scenario.model.places import Reservoir
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import HOUR

_STEP_HOURS = 0.25
_HOURS_BEFORE, _HOURS_AFTER = 7 * 24, 14 * 24


@dataclass(frozen=True)
class PassableFlow:
    steady_flow_m3s: float
    peak_inflow_m3s: float | None
    """Of the largest flood that stays below the level."""


@dataclass(frozen=True)
class GateState:
    out: Mapping[str, float]
    """The share of its rating that each failed outlet keeps."""
    levels: Mapping[str, PassableFlow]
    design_flood_peaks_m: Mapping[str, float]


@dataclass(frozen=True)
class RoutedDesignFlood:
    peak_inflow_m3s: float
    start_elevation_m: float


@dataclass(frozen=True)
class PassableFloods:
    shape: str | None
    start_elevation_m: float | None
    design_floods: Mapping[str, RoutedDesignFlood]
    states: list[GateState]


def gate_states(scenario: Scenario, lake: Reservoir) -> list[dict[str, float]]:
    """Nothing out, each outlet that can fail, and every number of each group: the share that each outlet out keeps."""
    own = {f"{lake.name}.{outlet.name}": outlet.name for outlet in lake.outlets}
    entries = [(model.facilities, model.mode, model.capacity) for model in scenario.random_outages]
    entries += [((outage.facility,), outage.mode, outage.capacity) for outage in scenario.forced_outages]
    entries += [(entry.facilities, "closed", 0.0) for entry in scenario.on_demand]
    entries += [(entry.facilities, entry.mode, entry.capacity) for entry in scenario.triggered]
    groups = [
        {own[name]: capacity if mode == "blocked" else 0.0 for name in names if name in own}
        for names, mode, capacity in entries
        if mode != "open"
    ]
    singles = [{name: share} for group in groups for name, share in group.items()]
    worst = {name: min(group[name] for group in groups if name in group) for one in singles for name in one}
    some = [dict(list(group.items())[:count]) for group in groups for count in range(2, len(group))]
    states: list[dict[str, float]] = []
    for state in ({}, *singles, *some, *groups, worst):
        if state not in states:
            states.append(state)
    return states


def _recorded_flood(scenario: Scenario, lake: Reservoir) -> DesignFlood | None:
    record = scenario.inflow_records.get(lake.name)
    if record is None or not np.nanmax(record.values) > max(np.nanmin(record.values), 0):
        return None
    hours = (record.edges[:-1] - record.edges[0] + np.diff(record.edges) // 2) / HOUR
    peak = int(np.nanargmax(record.values))
    is_near = (hours >= hours[peak] - _HOURS_BEFORE) & (hours <= hours[peak] + _HOURS_AFTER)
    kept = is_near & np.isfinite(record.values)
    if kept.sum() < 4:
        return None
    name = f"the recorded flood of {record.edges[peak].astype('datetime64[D]')}"
    flows = np.maximum(record.values[kept], 0.0)
    return DesignFlood(name, lake.name, hours[kept] - hours[kept][0], flows, lake.initial_elevation)


@dataclass(frozen=True, eq=False)
class _Spillway:
    lake: Reservoir
    pool: LevelPool
    shares: Floats

    def capacity(self, elevation: float) -> float:
        return float(self.shares @ [float(outlet.rating(elevation)) for outlet in self.lake.outlets])

    def peak(self, flood: DesignFlood, scale: float = 1.0) -> float:
        """The lake is held at its starting level for as long as it can be. Then all that works is wide open."""
        hours = np.arange(0, flood.hours[-1] + _STEP_HOURS, _STEP_HOURS)
        flows = scale * np.interp(hours, flood.hours, flood.flows)
        too_much = np.flatnonzero(flows > self.capacity(flood.start_elevation))
        peak = flood.start_elevation
        # Gates throttle between floods too, so each rise is tried from the starting level, and the worst kept.
        for first in too_much[np.diff(too_much, prepend=-2) > 1]:
            rest = flows[max(first - 1, 0) :]
            routed = self.pool.route(rest, flood.start_elevation, step_hours=_STEP_HOURS, shares=self.shares)
            peak = max(peak, routed.peak_elevation)
        return peak

    def largest(self, shape: DesignFlood, level: float) -> float | None:
        """The peak inflow of the flood of this shape that just reaches the level."""
        if shape.start_elevation > level + LEVEL_TOLERANCE_M:
            return None

        def excess(flow: float) -> float:
            return self.peak(shape, flow / shape.flows.max()) - level - LEVEL_TOLERANCE_M

        enough = max(self.capacity(level), 1.0)
        while excess(enough) <= 0:
            enough *= 2
        return float(brentq(excess, 0.0, enough, rtol=1e-5))


def _states(
    scenario: Scenario, lake: Reservoir, floods: list[DesignFlood], shape: DesignFlood | None
) -> Iterator[GateState]:
    pool = LevelPool(lake.storage_curve, [outlet.rating for outlet in lake.outlets])
    for out in gate_states(scenario, lake):
        spillway = _Spillway(lake, pool, np.array([out.get(outlet.name, 1.0) for outlet in lake.outlets]))
        levels = {
            name: PassableFlow(spillway.capacity(level), spillway.largest(shape, level) if shape else None)
            for name, level in lake.levels.items()
        }
        yield GateState(out, levels, {flood.name: spillway.peak(flood) for flood in floods})


def passable_floods(scenario: Scenario) -> dict[str, PassableFloods]:
    """By reservoir that has outlets."""
    found = {}
    for lake in scenario.reservoirs:
        floods = [flood for flood in scenario.design_floods if flood.reservoir == lake.name]
        shape = floods[0] if floods else _recorded_flood(scenario, lake)
        if lake.outlets and (lake.levels or floods):
            found[lake.name] = PassableFloods(
                shape.name if shape else None,
                shape.start_elevation if shape else None,
                {own.name: RoutedDesignFlood(float(own.flows.max()), own.start_elevation) for own in floods},
                list(_states(scenario, lake, floods, shape)),
            )
    return found
