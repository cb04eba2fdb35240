"""The given values that a window works out from what it has been told."""

import numpy as np

from opt_model.aliases import Floats
from opt_model.jit.compiled import compiled_within
from opt_model.physics.curves import VOLUME_HM3_PER_M3S_DAY
from opt_model.physics.lookup import along, locate, read
from opt_model.physics.turbines import best_power, flow_range, select
from opt_model.planning.arrays import EVAPORATION, FALL, RAIN, RISE, Lakes, System, Window

_M3S_PER_MM_DAY_KM2 = 1000 / 86400
_NEARLY_EMPTY = 0.1
"""A share of a storage curve's range."""


@compiled_within
def live_steps(system: System, window: Window, step: int) -> int:
    """How many of a window's steps lie within the period."""
    return min(len(window.forecast), len(system.days) - step)


@compiled_within
def storage_slope(lakes: Lakes, lake: int, storage: float) -> float:
    """hm3 per m, which is km2."""
    curve = lakes.elevation
    # Plans come to rest on the curve's rows, where rounding must not pick the side.
    segment, _ = locate(curve.x, lake, curve.counts[lake], storage - 1e-6)
    rise = curve.y[lake, segment + 1] - curve.y[lake, segment]
    return float((curve.x[lake, segment + 1] - curve.x[lake, segment]) / rise)


@compiled_within
def losses_at(lakes: Lakes, lake: int, step: int, storage: float) -> tuple[float, float, float]:
    """Evaporation, rain and leakage in m3/s, for a step that starts with this storage."""
    if not lakes.has_losses[lake]:
        return 0.0, 0.0, 0.0
    elevation = read(lakes.elevation, lake, storage)
    area = read(lakes.area, lake, elevation) if lakes.has_area[lake] else storage_slope(lakes, lake, storage)
    evaporation = lakes.weather[lake, EVAPORATION, step] * area * _M3S_PER_MM_DAY_KM2
    evaporation += lakes.evaporation_m3s[lake, step]
    rain = lakes.weather[lake, RAIN, step] * area * _M3S_PER_MM_DAY_KM2
    return evaporation, rain, read(lakes.leakage, lake, elevation)


@compiled_within
def spared_loss(lakes: Lakes, lake: int, storage: float, own_flow: float, hm3_per_m3s: float) -> float:
    """The part of a net loss that a nearly empty lake has no water for. What arrives from upstream does not pay it.

    A small pond that is kept up from upstream does lose more in a step than it holds.
    """
    if own_flow >= 0:
        return 0.0
    bottom, top = lakes.elevation.x[lake, 0], lakes.elevation.x[lake, lakes.elevation.counts[lake] - 1]
    if storage - bottom > _NEARLY_EMPTY * (top - bottom):
        return 0.0
    return float(max(-own_flow - max(storage - bottom, 0.0) / hm3_per_m3s, 0.0))


@compiled_within
def own_inflow(system: System, window: Window, lake: int, step: int, t: int, storage: float) -> float:
    """The forecast local inflow and rain, less the losses of a step that starts with this storage."""
    evaporation, rain, leakage = losses_at(system.lakes, lake, step + t, storage)
    return float(window.forecast[t, lake] + (rain - evaporation - leakage))


@compiled_within
def set_tailwater(system: System, lake: int, start: Floats, end: Floats, spill: float) -> None:
    """Ready a plant's tailwater, for a time in which the reservoirs go from the storages `start` to `end`."""
    below = system.plants.lake_below[lake]
    if below >= 0:
        system.turbines.level_below[lake] = mean_elevation(system.lakes, below, start[below], end[below])
    if system.plants.tailwater_is_by_release[lake]:
        system.turbines.spill[lake] = spill


@compiled_within
def expect_tailwater(system: System, window: Window, lake: int, t: int) -> None:
    """The lake below stays at its first level, as the plant's own does, unless the plan follows the head."""
    given, follows_head = window.given, system.plants.follows_head[lake]
    start = given.reference_storage[t - 1] if follows_head and t else given.start_storage
    end = given.reference_storage[t] if follows_head else given.start_storage
    set_tailwater(system, lake, start, end, window.reference_spill[t, lake])


@compiled_within
def _expect_limits(system: System, window: Window, step: int) -> None:
    limits, given, live = system.limits, window.given, live_steps(system, window, step)
    for limit in range(len(limits.kind)):
        kind, outlet = limits.kind[limit], limits.flow[limit]
        for t in range(len(window.forecast)):
            applies = t < live and limits.applies[limit, step + t]
            # A gate that fails does not keep to its ramp, and nobody is at fault.
            if (kind == RISE or kind == FALL) and outlet < window.share.shape[1]:  # noqa: SIM109
                applies = (
                    applies and not window.stuck[t, outlet] and (kind == RISE or window.share[t, outlet] == 1)
                )
            given.limit_applies[t, limit] = applies


@compiled_within
def _expect_drawdown(system: System, window: Window, lake: int, step: int) -> None:
    """The hm3 in each step's greatest fall, for a lake that falls as fast as it may. The first step's is exact."""
    curve, given = system.lakes.elevation, window.given
    level = read(curve, lake, given.start_storage[lake])
    for t in range(len(window.forecast)):
        fall = system.lakes.max_fall[lake, min(step + t, len(system.days) - 1)]
        level, given.most_fall[t, lake] = max(level, curve.y[lake, 0] + fall), 0.0
        for sign in (1.0, -1.0):
            segment, share = locate(curve.y, lake, curve.counts[lake], level)
            given.most_fall[t, lake] += sign * along(curve.x, lake, segment, share)
            level -= fall if sign > 0 else 0.0


@compiled_within
def open_window(system: System, window: Window, step: int) -> None:
    """Complete a window that has been told the state, the forecast and the outages."""
    given = window.given
    for row in range(len(system.series)):
        for t in range(len(window.forecast)):
            given.series[row, t] = system.series[row, step + t]
    for lake in range(len(given.start_storage)):
        given.trust_applies[lake] = given.trust_radius[lake] = 0.0
        for t in range(len(window.forecast)):
            given.reference_storage[t, lake] = given.start_storage[lake]
            given.head_gain[t, lake] = window.reference_spill[t, lake] = 0.0
        if given.most_fall.shape[1]:
            _expect_drawdown(system, window, lake, step)
    _expect_limits(system, window, step)


@compiled_within
def mean_elevation(lakes: Lakes, lake: int, start: float, end: float) -> float:
    return (read(lakes.elevation, lake, start) + read(lakes.elevation, lake, end)) / 2


@compiled_within
def _cut_curves(system: System, window: Window, lake: int, t: int, elevation: float) -> None:
    """Cut the plant's curve in each mode into equal steps of flow."""
    given, turbines, segments = window.given, system.turbines, system.plants.segments[lake]
    given.most_plant_flow[t, lake], running = 0.0, window.plant_share[t, lake]
    for mode in range(system.plants.modes[lake]):
        is_possible = select(turbines, lake, mode, window.units[t, lake], elevation)
        least, most = flow_range(turbines, lake, elevation)
        if not is_possible or most < least - 1e-9:
            is_possible, least, most = False, 0.0, 0.0
        given.mode_possible[t, lake, mode] = is_possible
        given.most_plant_flow[t, lake] = max(given.most_plant_flow[t, lake], running * most)
        for point in range(segments + 1):
            flow = least + (most - least) * point / segments
            given.point_flow[t, lake, mode, point] = running * flow
            given.point_power[t, lake, mode, point] = (
                running * best_power(turbines, lake, flow, elevation) if flow > 0 else 0.0
            )
    width = given.point_flow[t, lake, 0, 1] - given.point_flow[t, lake, 0, 0]
    for segment in range(segments):
        rise = given.point_power[t, lake, 0, segment + 1] - given.point_power[t, lake, 0, segment]
        given.segment_slope[t, lake, segment] = rise / width if width > 0 else 0.0


@compiled_within
def _repeat_curves(system: System, window: Window, lake: int, t: int) -> None:
    given, segments = window.given, system.plants.segments[lake]
    given.most_plant_flow[t, lake] = given.most_plant_flow[t - 1, lake]
    for mode in range(system.plants.modes[lake]):
        given.mode_possible[t, lake, mode] = given.mode_possible[t - 1, lake, mode]
        for point in range(segments + 1):
            given.point_flow[t, lake, mode, point] = given.point_flow[t - 1, lake, mode, point]
            given.point_power[t, lake, mode, point] = given.point_power[t - 1, lake, mode, point]
    for segment in range(segments):
        given.segment_slope[t, lake, segment] = given.segment_slope[t - 1, lake, segment]


@compiled_within
def take_levels(system: System, window: Window, step: int) -> None:
    """Set what depends on the reservoirs' levels, from the reference storages."""
    given, outlets, live = window.given, system.outlets, live_steps(system, window, step)
    steps, places = window.forecast.shape
    for t in range(steps):
        for place in range(places):
            given.inflow[t, place] = window.forecast[t, place]
            given.most_unmet_loss[t, place] = max(0.0, -window.forecast[t, place])
    for lake in range(len(given.start_storage)):
        start, previous = given.start_storage[lake], np.nan
        elevation, own_water = read(system.lakes.elevation, lake, start), start
        has_moving_tailwater = (
            system.plants.lake_below[lake] >= 0 or system.plants.tailwater_is_by_release[lake]
        )
        for t in range(steps):
            before = given.reference_storage[t - 1, lake] if t else start
            if t < live:
                # In the look-ahead, a lake can lose only what its earlier losses have left it.
                own_water = before if t < system.commit else own_water
                flow = own_inflow(system, window, lake, step, t, before)
                volume = system.days[step + t] * VOLUME_HM3_PER_M3S_DAY
                flow += spared_loss(system.lakes, lake, own_water, flow, volume)
                if own_water + flow * volume > outlets.points[lake, 0] - 1e-9:
                    own_water += flow * volume
                given.inflow[t, lake], drain = flow, -flow
                for outlet in range(outlets.first_outlet[lake], outlets.first_outlet[lake + 1]):
                    if window.stuck[t, outlet]:
                        drain += window.share[t, outlet] * outlets.rating[outlet, 0]
                given.most_unmet_loss[t, lake] = max(0.0, drain)
            if system.plants.follows_head[lake]:
                elevation = mean_elevation(system.lakes, lake, before, given.reference_storage[t, lake])
            is_alike = elevation == previous and window.units[t, lake] == window.units[t - 1, lake]
            if has_moving_tailwater:
                is_alike = False
                expect_tailwater(system, window, lake, t)
            if is_alike and window.plant_share[t, lake] == window.plant_share[t - 1, lake]:
                _repeat_curves(system, window, lake, t)
            elif system.plants.modes[lake]:
                _cut_curves(system, window, lake, t, elevation)
                previous = elevation
