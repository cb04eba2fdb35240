"""A tailwater that is the lake below, and one that should be."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from opt_model.physics.curves import Curve
from opt_model.scenario.building.findings import Findings
from opt_model.scenario.building.places import check_name
from opt_model.scenario.model.places import Reservoir
from opt_model.scenario.model.system import Scenario

_HEAD_TOLERANCE = 0.005
"""A lake may stand over a stated tailwater by this share of the head."""


def steady_tailwater(elevation: float) -> Curve:
    return Curve(np.array([0.0, 1.0]), np.full(2, elevation))


def with_lakes_below(reservoirs: list[Reservoir], findings: Findings) -> list[Reservoir]:
    """Check each tailwater that is a reservoir. With no curve of its own, it is never under that one's bottom."""
    bottoms, checked = {lake.name: float(lake.storage_curve.x[0]) for lake in reservoirs}, []
    for lake in reservoirs:
        house, key = lake.powerhouse, ("reservoirs", lake.name, "plant", "tailwater", "reservoir")
        lower, others = house and house.tailwater_reservoir, [name for name in bottoms if name != lake.name]
        if house and lower and check_name(lower, others, "other reservoir", key, findings):
            curve = house.plant.tailwater
            plant = replace(
                house.plant, tailwater=curve if curve.y.any() else steady_tailwater(bottoms[lower])
            )
            lake = replace(lake, powerhouse=replace(house, plant=plant))
        checked.append(lake)
    return checked


def _drowned(scenario: Scenario, levels: Sequence[float]) -> Iterator[tuple[Reservoir, str, float]]:
    """Each reservoir whose plant's stated tailwater is under the next lake down, with that lake and its level."""
    points, level_of = {p.name: p for p in scenario.points}, dict(zip(scenario.places, levels, strict=False))
    for lake in scenario.reservoirs:
        house = lake.powerhouse
        if not house or house.tailwater_reservoir or not any(unit.efficiency for unit in house.plant.units):
            continue
        below, tailwater = house.to, float(house.plant.tailwater(house.plant.most_flow))
        while below in points:
            below = points[below].to
        if below and level_of[below] - tailwater > _HEAD_TOLERANCE * abs(lake.initial_elevation - tailwater):
            yield lake, below, level_of[below]


def drowned_tailwaters(scenario: Scenario, highest: Sequence[float] | None = None) -> Iterator[str]:
    """Warnings for the initial levels, or for each reservoir's `highest` level where the initial ones gave none."""
    found = list(_drowned(scenario, [lake.initial_elevation for lake in scenario.reservoirs]))
    if highest is not None:
        found = [own for own in _drowned(scenario, highest) if own[0] not in [lake for lake, _, _ in found]]
    for lake, below, level in found:
        yield (
            f"reservoirs.{lake.name}.plant.tailwater: The plant discharges towards {below}, which "
            f"{'starts at' if highest is None else 'reached'} {level:.2f} m, above this tailwater. So its head and "
            f"energy are overstated. Write `tailwater: {{reservoir: {below}}}`."
        )
