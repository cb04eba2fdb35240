"""What is carried from stage to stage, and the grid of volumes on which it is valued."""

from dataclasses import dataclass

import numpy as np

from opt_model.aliases import Floats
from opt_model.physics.lookup import floats
from opt_model.physics.network import downstream_of
from opt_model.physics.turbines import best_power, flow_range, pack_turbines, select
from opt_model.scenario.model.limits import Limit
from opt_model.scenario.model.places import Powerhouse, Reservoir
from opt_model.scenario.model.system import Scenario

_BANDS_ALONE, _BANDS_AMONG_SEVERAL = 32, 16
_PLANT_SEGMENTS = 3
_PLANT_LEVELS = 9


@dataclass(frozen=True, eq=False)
class Store:
    """A reservoir, or what is left of a yearly licence."""

    name: str
    volumes_hm3: Floats
    """The edges of its bands."""
    initial_hm3: float
    licence: Limit | None = None


def _usual_top(scenario: Scenario, lake: Reservoir) -> float:
    """The highest elevation at which water can be kept."""
    curve = lake.storage_curve
    tops = [limit.bound.max() for limit in scenario.level_limits(lake.name, "above")]
    return float(min(top for top in (curve.x[-1], lake.weir_crest, *tops) if top > curve.x[0]))


def _bands(scenario: Scenario, lake: Reservoir, count: int) -> Floats:
    curve = lake.storage_curve
    edges = np.linspace(curve.y[0], float(curve(_usual_top(scenario, lake))), count + 1)
    above = min(2 * edges[-1] - edges[-2], curve.y[-1])
    return np.append(edges, above) if above > edges[-1] + 1e-3 * (edges[1] - edges[0]) else edges


def stores_of(scenario: Scenario) -> list[Store]:
    """The reservoirs as listed, and then the licences."""
    count = _BANDS_ALONE if len(scenario.reservoirs) + len(scenario.licences) == 1 else _BANDS_AMONG_SEVERAL
    stores = [
        Store(lake.name, _bands(scenario, lake, count), float(lake.storage_curve(lake.initial_elevation)))
        for lake in scenario.reservoirs
    ]
    for name, limit in scenario.licences.items():
        volume = float(limit.bound[0])
        left = max(volume - (limit.before_start or 0.0), 0.0)
        stores.append(Store(name, np.linspace(0, max(volume, 1e-3), count + 1), left, limit))
    return stores


def side_by_side(scenario: Scenario) -> list[list[int]]:
    """The groups of reservoirs that lead to the same reservoirs and river ends, and so stand in for each other."""
    groups: dict[frozenset[str], list[int]] = {}
    lakes = {lake.name for lake in scenario.reservoirs}
    for index, lake in enumerate(scenario.reservoirs):
        below = downstream_of(lake.name, scenario.links)
        if ends := frozenset(place for place in below if place in lakes or not scenario.links[place]):
            groups.setdefault(ends, []).append(index)
    return [group for group in groups.values() if len(group) > 1]


@dataclass(frozen=True, eq=False)
class Production:
    """A plant's concave production function, with all its units, at some elevations."""

    elevations: Floats
    widths: Floats
    """By elevation: the m3/s of each of its equal segments."""
    rates: Floats
    """By segment and elevation: MW per m3/s."""

    def at(self, elevation: Floats) -> tuple[Floats, Floats]:
        """The segments' width, and by segment their rates, at each of these elevations."""
        width, *rates = (np.interp(elevation, self.elevations, own) for own in (self.widths, *self.rates))
        return width, np.array(rates)


def lower_hull(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The points of the greatest convex function under these. `x` must not fall."""
    hull: list[tuple[float, float]] = []
    for point in zip(x.tolist(), y.tolist(), strict=True):
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (point[0] - x0) < (point[1] - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append(point)
    return floats([x for x, _ in hull]), floats([y for _, y in hull])


def production_of(house: Powerhouse, lowest: float, highest: float) -> Production:
    plant, elevations = house.plant, np.linspace(lowest, highest, _PLANT_LEVELS)
    turbines, all_units = pack_turbines([plant]), (1 << len(plant.units)) - 1
    widths, rates = np.zeros(len(elevations)), np.zeros((_PLANT_SEGMENTS, len(elevations)))
    for index, elevation in enumerate(elevations):
        points = {0.0: 0.0}
        for mode in range(len(plant.modes)):
            if select(turbines, 0, mode, all_units, elevation):
                least, most = flow_range(turbines, 0, elevation)
                for flow in np.linspace(least, most, 2 * _PLANT_SEGMENTS + 1) if most >= least else ():
                    points[flow] = max(points.get(flow, 0.0), best_power(turbines, 0, flow, elevation))
        flows, less_power = lower_hull(floats(sorted(points)), -floats([points[q] for q in sorted(points)]))
        if width := flows[-1] / _PLANT_SEGMENTS:
            power = -np.interp(width * np.arange(_PLANT_SEGMENTS + 1), flows, less_power)
            widths[index], rates[:, index] = width, np.diff(power) / width
    if np.allclose(rates, rates[0]):
        return Production(elevations, widths * _PLANT_SEGMENTS, rates[:1])
    return Production(elevations, widths, rates)
