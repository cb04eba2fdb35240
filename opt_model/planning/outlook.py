"""What the planner knows when a window starts, written into the window's given values."""

import math

import numpy as np

from opt_model.jit.compiled import compiled_within
from opt_model.physics.curves import VOLUME_HM3_PER_M3S_DAY
from opt_model.physics.lookup import locate, read
from opt_model.physics.turbines import best_power, flow_range, select
from opt_model.planning.arrays import (
    EVAPORATION,
    FALL,
    FORCED,
    PLANNED,
    RAIN,
    RISE,
    Carried,
    Inputs,
    Lakes,
    System,
    Window,
)

_M3S_PER_MM_DAY_KM2 = 1000 / 86400


@compiled_within
def live_steps(system: System, window: Window, step: int) -> int:
    """How many of a window's steps lie within the period."""
    return min(len(window.forecast), len(system.days) - step)


@compiled_within
def storage_slope(lakes: Lakes, lake: int, storage: float) -> float:
    """hm3 per m, which is km2."""
    curve = lakes.elevation
    segment, _ = locate(curve.x, lake, curve.counts[lake], storage)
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
def _uniform(key: np.uint64, counter: int) -> float:
    """SplitMix64. A draw depends on its number alone, so a rerun of any stretch sees the same forecasts."""
    bits = key + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) + 0.5) / 2.0**53


@compiled_within
def _forecast(system: System, window: Window, inputs: Inputs, step: int) -> None:
    """The log of the error is a random walk over lead time, and the forecast is right on average."""
    steps, places = window.forecast.shape
    live = live_steps(system, window, step)
    for place in range(places):
        error = 0.0
        for t in range(steps):
            window.forecast[t, place] = inputs.inflow[place, step + t] if t < live else 0.0
            if system.forecast_error > 0 and t < live:
                key, counter = inputs.forecast_keys[place], 2 * (step * 2**20 + t)
                size = math.sqrt(-2 * math.log(_uniform(key, counter)))
                spread = system.forecast_error * math.sqrt(system.days[step + t])
                error += (
                    spread * size * math.cos(2 * math.pi * _uniform(key, counter + 1)) - spread * spread / 2
                )
                window.forecast[t, place] *= math.exp(error)


@compiled_within
def _expect_outages(system: System, window: Window, inputs: Inputs, carried: Carried, at: int) -> None:
    """A forced outage at the first step is taken to last the whole window. No later one is seen."""
    capacity, first_unit = inputs.capacity, system.plants.first_unit
    steps, outlets = window.share.shape
    for t in range(steps):
        for outlet in range(outlets):
            share = min(capacity[PLANNED, at + t, outlet], capacity[FORCED, at, outlet])
            is_stuck = inputs.stuck[PLANNED, at + t, outlet] or inputs.stuck[FORCED, at, outlet]
            window.share[t, outlet] = share * carried.opening[outlet] if is_stuck else share
            window.stuck[t, outlet] = is_stuck
        for lake in range(len(first_unit) - 1):
            bits = 0
            for unit in range(first_unit[lake], first_unit[lake + 1]):
                if capacity[PLANNED, at + t, unit] > 0 and capacity[FORCED, at, unit] > 0:
                    bits |= 1 << (unit - first_unit[lake])
            window.units[t, lake] = bits


@compiled_within
def _expect_transit(system: System, window: Window, carried: Carried, step: int) -> None:
    network, given = system.network, window.given
    steps, places = window.forecast.shape
    live = live_steps(system, window, step)
    for t in range(steps):
        for place in range(places):
            given.in_transit[t, place] = given.transit_value[t, place] = 0.0
    for place in range(places):
        if network.travel_steps[place] == 0:
            continue
        lag, newest, lake = (
            int(network.travel_steps[place]),
            network.first_transit[place],
            network.next_lake[place],
        )
        later = network.travel_steps[place] - lag
        value = system.lakes.water_value[lake, step + live - 1] if lake >= 0 else 0.0
        for t in range(live):
            if t < lag:
                given.in_transit[t, network.point_to[place]] += (1 - later) * carried.transit[
                    newest + lag - t - 1
                ]
            if t <= lag:
                given.in_transit[t, network.point_to[place]] += later * carried.transit[newest + lag - t]
            on_its_way = 1.0 if t + lag >= live else later if t + lag + 1 >= live else 0.0
            given.transit_value[t, place] = (
                on_its_way * value * system.days[step + t] * VOLUME_HM3_PER_M3S_DAY
            )


@compiled_within
def _expect_limits(system: System, window: Window, carried: Carried, step: int) -> None:
    limits, given, live = system.limits, window.given, live_steps(system, window, step)
    for limit in range(len(limits.kind)):
        given.limit_memory[limit] = carried.limit_memory[limit]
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
def open_window(system: System, window: Window, inputs: Inputs, carried: Carried, step: int, at: int) -> None:
    """Start the window at `step` of the period, which is step `at` of the run."""
    given = window.given
    for row in range(len(system.series)):
        for t in range(len(window.forecast)):
            given.series[row, t] = system.series[row, step + t]
    for lake in range(len(carried.storage)):
        given.start_storage[lake] = carried.storage[lake]
        given.trust_applies[lake] = given.trust_radius[lake] = 0.0
        for t in range(len(window.forecast)):
            given.reference_storage[t, lake] = carried.storage[lake]
            given.head_gain[t, lake] = 0.0
    for design in range(len(carried.running)):
        given.running_before[design] = carried.running[design]
    _forecast(system, window, inputs, step)
    _expect_outages(system, window, inputs, carried, at)
    _expect_transit(system, window, carried, step)
    _expect_limits(system, window, carried, step)


@compiled_within
def mean_elevation(lakes: Lakes, lake: int, start: float, end: float) -> float:
    return (read(lakes.elevation, lake, start) + read(lakes.elevation, lake, end)) / 2


@compiled_within
def _cut_curves(system: System, window: Window, lake: int, t: int, elevation: float) -> None:
    """Cut the plant's curve in each mode into equal steps of flow."""
    given, turbines, segments = window.given, system.turbines, system.plants.segments[lake]
    given.most_plant_flow[t, lake] = 0.0
    for mode in range(system.plants.modes[lake]):
        is_possible = select(turbines, lake, mode, window.units[t, lake], elevation)
        least, most = flow_range(turbines, lake, elevation)
        if not is_possible or most < least - 1e-9:
            is_possible, least, most = False, 0.0, 0.0
        given.mode_possible[t, lake, mode] = is_possible
        given.most_plant_flow[t, lake] = max(given.most_plant_flow[t, lake], most)
        for point in range(segments + 1):
            flow = given.point_flow[t, lake, mode, point] = least + (most - least) * point / segments
            given.point_power[t, lake, mode, point] = (
                best_power(turbines, lake, flow, elevation) if flow > 0 else 0.0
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
        elevation = read(system.lakes.elevation, lake, start)
        for t in range(steps):
            before = given.reference_storage[t - 1, lake] if t else start
            if t < live:
                evaporation, rain, leakage = losses_at(system.lakes, lake, step + t, before)
                given.inflow[t, lake] += rain - evaporation - leakage
                drain = -given.inflow[t, lake]
                for outlet in range(outlets.first_outlet[lake], outlets.first_outlet[lake + 1]):
                    if window.stuck[t, outlet]:
                        drain += window.share[t, outlet] * outlets.rating[outlet, 0]
                given.most_unmet_loss[t, lake] = max(0.0, drain)
            if system.plants.follows_head[lake]:
                elevation = mean_elevation(system.lakes, lake, before, given.reference_storage[t, lake])
            if elevation == previous and window.units[t, lake] == window.units[t - 1, lake]:
                _repeat_curves(system, window, lake, t)
            elif system.plants.modes[lake]:
                _cut_curves(system, window, lake, t, elevation)
                previous = elevation
