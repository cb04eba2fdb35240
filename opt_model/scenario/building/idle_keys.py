"""Keys that were given and have no effect.

These are warnings and not faults, because released scenario files may hold them, and because an override that
removes one key should not have to remove those that served it. A new key with no effect is a fault of its builder.
"""

from collections.abc import Iterator

from opt_model.scenario.building.findings import Findings
from opt_model.scenario.model.places import Reservoir
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.schema.places import Licence, PlantSection, ReservoirSection
from opt_model.scenario.schema.root import ScenarioFile
from opt_model.scenario.schema.section import KeyPath, Section

Idle = Iterator[tuple[KeyPath, str]]


def _given(section: Section, key: KeyPath, names: str, reason: str) -> Idle:
    """Those of `names` that are set to other than their default."""
    for name in names.split():
        if getattr(section, name) != type(section).model_fields[name].default:
            yield (*key, name), reason


def _licence(licence: Licence | None, key: KeyPath) -> Idle:
    if licence and licence.yearly_volume is None:
        yield from _given(licence, (*key, "licence"), "year_starts already_taken", "without a yearly_volume")


def _plant(plant: PlantSection, key: KeyPath) -> Idle:
    yield from _licence(plant.licence, key)
    for name, unit in plant.units.items():
        if not unit.start_cost:
            yield from _given(unit, (*key, "units", name), "initially_running", "without a start_cost")
    units = plant.units.values()
    if not any(unit.efficiency for unit in units):
        yield from _given(plant, key, "tailwater head_loss", "where production tables give the power")
        tables = [unit.production_by_elevation for unit in units]
        if not any(tables + [curve.production_by_elevation for curve in plant.curves]):
            yield from _given(plant, key, "follow_head", "where the power does not depend on the head")


def _reservoir(section: ReservoirSection, lake: Reservoir) -> Idle:
    key: KeyPath = ("reservoirs", lake.name)
    if lake.evaporation_mm_day is None and lake.rain_mm_day is None:
        yield from _given(section, key, "area_curve", "without rain, or evaporation as a depth")
    for name, outlet in section.outlets.items():
        if outlet.type == "weir":
            yield from _given(outlet, (*key, "outlets", name), "initial_flow", "on a weir")
    for name, demand in section.demands.items():
        yield from _licence(demand.licence, (*key, "demands", name))
    if section.plant:
        yield from _plant(section.plant, (*key, "plant"))


def _idle(file: ScenarioFile, scenario: Scenario) -> Idle:
    for lake in scenario.reservoirs:
        yield from _reservoir(file.reservoirs[lake.name], lake)
    for name, point in file.points.items():
        if point and not (point.travel_time or point.ramp):
            yield from _given(point, ("points", name), "initial_flow", "without a travel_time or a ramp")
        for part, demand in point.demands.items() if point else ():
            yield from _licence(demand.licence, ("points", name, "demands", part))
    plants = [lake.plant for lake in file.reservoirs.values() if lake.plant]
    if not plants:
        yield from _given(file, (), "price price_zones", "without a plant")
    elif all(plant.price is not None for plant in plants):
        yield from _given(file, (), "price", "where every plant has a price of its own")
    if not (file.outages.forced or file.outages.random):
        yield from _given(file.horizon, ("horizon",), "outage_foresight", "without forced or random outages")


def warn_of_idle_keys(file: ScenarioFile, scenario: Scenario, findings: Findings) -> None:
    for key, reason in _idle(file, scenario):
        findings.warn(key, f"This has no effect {reason}. Remove it, or add what is missing.")
