"""Warnings of limits, thresholds and demands that are far out of scale with the flows: usually a slip of units."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from opt_model.aliases import Floats
from opt_model.performance.indices import Side
from opt_model.scenario.model.places import Reservoir
from opt_model.scenario.model.system import Scenario

_FAR = 3
"""A cfs taken for a m3/s is 35 times too large."""
_FAR_IN_PART_OF_A_YEAR = 10


@dataclass(frozen=True)
class _River:
    """All that lies upstream of a place, in m3/s."""

    mean: float
    peak: float
    capacity: float
    """The most that its dams can release."""
    stored: float
    """The flow that would empty its full lakes over the period."""
    keeps_all: bool
    """None of its water can leave by another way."""


def _local_inflow(scenario: Scenario, place: str) -> tuple[float, float]:
    """The mean and the peak. A record may hold larger floods than the period does."""
    flows, record = scenario.inflows[scenario.places.index(place)], scenario.inflow_records.get(place)
    known = flows if record is None else record.values
    return float(np.nanmean(known if np.isnan(flows).any() else flows)), float(np.nanmax(known))


def _capacity(lake: Reservoir) -> float:
    turbines = 0.0
    if lake.powerhouse:
        plant = lake.powerhouse.plant
        for unit in [curve.machine for curve in plant.curves] or plant.units:
            table = max(curve.x[-1] for curve in unit.production.curves) if unit.production else np.inf
            turbines += min(unit.max_flow, table)
    return turbines + sum(float(outlet.rating(lake.storage_curve.x[-1])) for outlet in lake.outlets)


def _river(scenario: Scenario, place: str) -> _River:
    above = {scenario.places[number] for number in scenario.catchment(place)}
    lakes = [lake for lake in scenario.reservoirs if lake.name in above]
    mean, peak = np.sum([_local_inflow(scenario, other) for other in sorted(above)], axis=0)
    exits = [way.to for lake in lakes for way in (*lake.outlets, lake.powerhouse) if way]
    has_demands = any(node.demands for node in scenario.nodes if node.name in above)
    return _River(
        mean,
        peak,
        capacity=sum(map(_capacity, lakes)),
        stored=sum(np.ptp(lake.storage_curve.y) for lake in lakes) / scenario.timeline.hm3_per_m3s.sum(),
        keeps_all=not has_demands and all(to in above for to in exits),
    )


def _stated_flows(scenario: Scenario) -> Iterator[tuple[str, str, Side, Floats]]:
    """The key, its place, the side of it that is unwanted, and its flows."""
    for limit in scenario.limits:
        if limit.quantity in ("flow", "spill"):
            yield limit.key, limit.place, limit.side, limit.bound
    for lake in scenario.reservoirs:
        for rule in lake.rules:
            # A least release for floods alone may well be large.
            is_plain = rule.is_upper or not rule.when.depend_on_state
            if rule.bound is not None and is_plain and not rule.is_change:
                flows = rule.bound if rule.is_upper else rule.bound * rule.when.in_season
                yield rule.key, rule.at or lake.name, "above" if rule.is_upper else "below", flows
    for point in scenario.points:
        for index, term in enumerate(point.flow_penalty):
            yield f"points.{point.name}.flow_penalty.{index}", point.name, term.side, term.threshold
    for node in scenario.nodes:
        kind = "reservoirs" if isinstance(node, Reservoir) else "points"
        for demand in node.demands:
            yield f"{kind}.{node.name}.demands.{demand.name}.flow", node.name, "below", demand.flow


def _mismatch(side: Side, flows: Floats, river: _River, is_point: bool, far: float) -> str | None:
    if side == "below":
        if flows.mean() > far * river.mean + river.stored and river.mean > 0:
            return (
                f"It asks for {flows.mean():g} m3/s on average, and the mean inflow is {river.mean:g} m3/s."
            )
    elif flows.min() > max(far * river.peak, river.peak + river.capacity) and river.peak > 0:
        return (
            f"At {flows.min():g} m3/s it can never be reached: the largest inflow is {river.peak:g} m3/s, "
            f"and the dams can release {river.capacity:g} m3/s."
        )
    elif is_point and river.keeps_all and 0 < far * flows.max() < river.mean:
        return f"It allows {flows.max():g} m3/s at most, and the mean inflow is {river.mean:g} m3/s."
    return None


def flows_out_of_scale(scenario: Scenario) -> Iterator[str]:
    far = _FAR if scenario.timeline.days.sum() >= 365 else _FAR_IN_PART_OF_A_YEAR
    rivers: dict[str, _River] = {}
    for key, place, side, flows in _stated_flows(scenario):
        river = rivers[place] = rivers.get(place) or _river(scenario, place)
        is_point = key.startswith("points.") and ".demands." not in key
        if text := _mismatch(side, flows, river, is_point, far):
            yield f"{key}: {text} Check its unit: you may write it after the number, as cfs or m3/s."
