"""Warnings about scenarios that are valid but probably not what was meant."""

from collections.abc import Iterator

import numpy as np

from opt_model.aliases import Floats
from opt_model.physics.curves import LEVEL_TOLERANCE_M, VOLUME_HM3_PER_M3S_DAY
from opt_model.physics.plant import MW_PER_M3S_M
from opt_model.scenario.building.flow_scales import flows_out_of_scale
from opt_model.scenario.building.operating_doubts import operating_doubts
from opt_model.scenario.model.places import Reservoir
from opt_model.scenario.model.system import Scenario

_LARGEST_RESERVOIR_KM2 = 70_000
_MOST_MEAN_MM_A_DAY = 40
_HINTS = {"si": ("hm3", "feet", "Is it in cfs?"), "us": ("acre-ft", "metres", "Check the units of both.")}


def _elevations(scenario: Scenario, lake: Reservoir) -> Iterator[tuple[str, Floats]]:
    yield "initial_elevation", np.array([lake.initial_elevation])
    yield from ((f"levels.{name}", np.array([level])) for name, level in lake.levels.items())
    yield from (
        (f"elevation_penalty.{index}", term.threshold) for index, term in enumerate(lake.elevation_penalty)
    )
    yield from ((f"outlets.{outlet.name}", outlet.rating.x) for outlet in lake.outlets)
    for limit in scenario.limits:
        if limit.place == lake.name and limit.quantity == "elevation":
            yield limit.key.rpartition(".")[2], limit.bound


def _sizes(scenario: Scenario, lake: Reservoir) -> Iterator[tuple[str, str]]:
    curve = lake.storage_curve
    depth, volume = np.ptp(curve.x), np.ptp(curve.y)
    own, other, ask = _HINTS[scenario.units]
    for key, elevations in _elevations(scenario, lake):
        if elevations.min() > curve.x[-1] + depth or elevations.max() < curve.x[0] - depth:
            span = f"{curve.x[0]:g} to {curve.x[-1]:g} m"
            yield (
                key,
                f"This lies far from the storage curve's {span}. Is it in {other}, a storage, or on another datum?",
            )
    if curve.x[-1] + LEVEL_TOLERANCE_M < lake.initial_elevation <= curve.x[-1] + depth:
        yield "initial_elevation", f"This is above the storage curve, which ends at {curve.x[-1]:g} m."
    if volume / depth > _LARGEST_RESERVOIR_KM2:
        yield "storage_curve", f"It gives a surface of {volume / depth:,.0f} km2. Is the storage in {own}?"
    mean = float(np.mean(scenario.inflows[scenario.places.index(lake.name)]))
    if len(scenario.timeline.complete_years) and mean > 0:
        days = volume / (mean * VOLUME_HM3_PER_M3S_DAY)
        if not 1 / 24 < days < 36525:
            filling = (
                f"The mean inflow of {mean:,.4g} m3/s would fill the {volume:,.4g} hm3 in {days:,.3g} days."
            )
            yield "inflow", f"{filling} Check the units of both."
        units = lake.powerhouse.plant.units if lake.powerhouse else ()
        capacity = sum(float(o.rating(curve.x[-1])) for o in lake.outlets) + sum(
            unit.max_flow for unit in units
        )
        if not lake.demands and mean > capacity:
            yield "inflow", f"Its mean, {mean:,.4g} m3/s, is more than the dam can pass. {ask}"


def _surface(scenario: Scenario, lake: Reservoir) -> Iterator[tuple[str, str]]:
    for key, depths in (("evaporation", lake.evaporation_mm_day), ("rain", lake.rain_mm_day)):
        if depths is not None and scenario.timeline.days.sum() > 27 and depths.mean() > _MOST_MEAN_MM_A_DAY:
            yield key, f"Its mean is {depths.mean():,.4g} mm a day. Is it for a month or a year?"
    if lake.area_curve:
        curve = lake.storage_curve
        given = float(lake.area_curve(np.linspace(curve.x[0], curve.x[-1])).mean())
        implied = float(np.ptp(curve.y) / np.ptp(curve.x))
        if not implied / 3 < given < implied * 3:
            yield (
                "area_curve",
                f"Its mean is {given:,.4g} km2, but the storage curve gives {implied:,.4g} km2.",
            )


def _zones_follow_as_listed(scenario: Scenario) -> bool:
    return scenario.timeline.days.min() >= 1 or bool(((scenario.zone_shares > 0).sum(axis=0) == 1).all())


def _plant(scenario: Scenario, lake: Reservoir) -> Iterator[tuple[str, str]]:
    if lake.powerhouse is None:
        return
    plant = lake.powerhouse.plant
    if any(unit.start_cost for unit in plant.units) and not _zones_follow_as_listed(scenario):
        cause = (
            "Some steps lie in two price zones, and starts are counted as if those came in the order listed."
        )
        yield "plant.units", f"{cause} Use a step that fits the zones."
    full_flow = sum(unit.max_flow for unit in plant.units if unit.efficiency)
    gross_head = float(lake.storage_curve.x[-1] - plant.tailwater(full_flow))
    if full_flow and gross_head <= 0:
        yield "plant.tailwater", "It is above the whole storage curve, so the plant has no head."
    elif full_flow and plant.head_loss * full_flow**2 > gross_head / 3:
        yield (
            "plant.head_loss",
            "At full flow it takes over a third of the head. It is a head per flow squared.",
        )
    if np.ptp(plant.tailwater.y) and full_flow > plant.tailwater.x[-1]:
        ends = f"It ends at {plant.tailwater.x[-1]:g} m3/s, and the units take up to {full_flow:g} m3/s"
        yield "plant.tailwater", f"{ends}, so it is continued on its last slope. Extend it."
    for unit in plant.units:
        power = MW_PER_M3S_M * unit.efficiency * unit.max_flow * gross_head if unit.efficiency else 0.0
        if power > 0 and np.isfinite(unit.max_power) and not 1 / 3 < unit.max_power / power < 3:
            text = f"max_power is {unit.max_power:g} MW, but max_flow gives about {power:,.3g} MW. Check the units."
            yield f"plant.units.{unit.name}", text


def doubts(scenario: Scenario) -> Iterator[str]:
    for lake in scenario.reservoirs:
        for key, text in (*_sizes(scenario, lake), *_surface(scenario, lake), *_plant(scenario, lake)):
            yield f"reservoirs.{lake.name}.{key}: {text}"
    yield from flows_out_of_scale(scenario)
    yield from operating_doubts(scenario)
