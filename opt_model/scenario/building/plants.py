"""A power plant, from its keys."""

import itertools
import math

import numpy as np

from opt_model.aliases import Floats
from opt_model.physics.curves import Curve, CurveFamily
from opt_model.physics.plant import Plant, PlantCurve, Unit
from opt_model.scenario.building.tailwaters import steady_tailwater
from opt_model.scenario.building.values import Values
from opt_model.scenario.model.places import Powerhouse
from opt_model.scenario.schema.places import (
    PlantCurveSection,
    PlantSection,
    Price,
    TailwaterSection,
    UnitSection,
)
from opt_model.scenario.schema.section import KeyPath

MAX_MODES = 250
MAX_LOADINGS = 20_000


def build_price(written: Price, key: KeyPath, zones: tuple[str, ...], values: Values) -> Floats:
    """The price by zone and step."""
    if not isinstance(written, dict):
        return np.tile(values.series(written, key), (len(zones), 1))
    if set(written) != set(zones) and not values.findings.was_mended(("price_zones",)):
        cause = f"Prices are given for [{', '.join(written)}], but the zones are [{', '.join(zones)}]."
        values.findings.fault(key, cause, "Give one series, or one for each name in price_zones.")
    by_zone = {zone: values.series(series, (*key, zone)) for zone, series in written.items()}
    return np.array([by_zone.get(zone, values.unknown()) for zone in zones])


def _production(
    section: UnitSection | PlantCurveSection, key: KeyPath, values: Values, min_flow: float = 0.0
) -> CurveFamily | None:
    if section.production_by_elevation is not None:
        key = (*key, "production_by_elevation")
        family = values.family(section.production_by_elevation, key)
    else:
        key = (*key, "production")
        curve = values.curve(section.production or [], key)
        family = CurveFamily(np.zeros(1), (curve,)) if curve else None
    if family is None:
        return None
    for curve in family.curves:
        if not (curve.x[0] >= curve.y[0] == 0 or (0 < curve.x[0] <= min_flow and curve.y[0] >= 0)):
            cause = f"The curve starts at {curve.y[0]:g} MW for {curve.x[0]:g} m3/s."
            values.findings.fault(key, cause, "Start it at zero power, or at the unit's min_flow.")
            return None
    from_zero = (Curve(np.append(0.0, c.x), np.append(0.0, c.y)) if c.x[0] else c for c in family.curves)
    return CurveFamily(family.values, tuple(from_zero))


def _unit(name: str, section: UnitSection, key: KeyPath, values: Values) -> Unit:
    fault = values.findings.fault
    forms = [section.efficiency, section.production, section.production_by_elevation]
    if sum(form is not None for form in forms) != 1:
        cause = "A unit needs exactly one way to turn flow into power."
        fault(key, cause, "Give efficiency, production or production_by_elevation.")
    elif section.efficiency and section.max_flow is None:
        fault(key, "A unit with an efficiency needs its largest flow.", "Add max_flow.")
    has_table = section.production is not None or section.production_by_elevation is not None
    production = _production(section, key, values, section.min_flow) if has_table else None
    largest = min(
        section.max_flow or math.inf, max(c.x[-1] for c in production.curves) if production else math.inf
    )
    if section.min_flow > largest:
        fault(
            (*key, "min_flow"), f"This is more than the {largest:g} m3/s that the unit can take.", "Lower it."
        )
    if section.start_cost and not section.min_flow:
        cause = "With no min_flow the unit could idle for nothing, and would never start again."
        fault(key, cause, "Give it a min_flow, or no start_cost.")
    edges = list(itertools.chain(*sorted(section.rough_zones)))
    if any(b <= a for a, b in itertools.pairwise(edges)) or (edges and edges[0] < section.min_flow):
        cause = "These ranges overlap, run backwards or start below min_flow."
        fault((*key, "rough_zones"), cause, "Give separate ranges of [from, to], each from min_flow or more.")
    return Unit(
        name,
        efficiency=section.efficiency or 0.0,
        production=production,
        max_flow=section.max_flow or math.inf,
        max_power=section.max_power or math.inf,
        min_flow=section.min_flow,
        rough_zones=tuple(section.rough_zones),
        start_cost=section.start_cost,
        initially_running=section.initially_running,
    )


def _plant_curves(section: PlantSection, key: KeyPath, values: Values) -> tuple[PlantCurve, ...]:
    fault = values.findings.fault
    for name, unit in section.units.items():
        if unit.model_fields_set:
            fault(
                (*key, "units", name),
                "The plant's curves take the place of a unit's own keys.",
                "Write it as {}.",
            )
    curves: dict[int | frozenset[str], PlantCurve] = {}
    for index, entry in enumerate(section.curves):
        at = (*key, "curves", index)
        available = entry.available if isinstance(entry.available, int) else frozenset(entry.available)
        is_possible = (
            available <= len(section.units) if isinstance(available, int) else available <= set(section.units)
        )
        if not available or not is_possible or available in curves:
            cause = f"This is given twice, or is no number or set of the units [{', '.join(section.units)}]."
            fault((*at, "available"), cause, "Check it against `units`.")
        elif (entry.production is None) == (entry.production_by_elevation is None):
            fault(at, "A curve needs exactly one table.", "Give production or production_by_elevation.")
        else:
            curves[available] = PlantCurve(
                available, Unit(str(index), production=_production(entry, at, values))
            )
    for count in range(1, len(section.units) + 1):
        named = sum(not isinstance(available, int) and len(available) == count for available in curves)
        if count not in curves and named < math.comb(len(section.units), count):
            cause = f"Not every way of having {count} of the units available has a curve."
            fault((*key, "curves"), cause, f"Add one with `available: {count}`.")
    # A named set goes before a count, since the first that fits is used.
    return tuple(sorted(curves.values(), key=lambda curve: isinstance(curve.available, int)))


def _tailwater(section: PlantSection, key: KeyPath, values: Values) -> Curve:
    uses_head = any(unit.efficiency for unit in section.units.values())
    if uses_head and section.tailwater is None:
        values.findings.fault(
            key, "Units with an efficiency need a head.", "Add the plant's tailwater elevation."
        )
    written, key = section.tailwater, (*key, "tailwater")
    if isinstance(written, TailwaterSection):
        if written.table is None and (written.reservoir is None or "by" in written.model_fields_set):
            values.findings.fault((*key, "table"), "This is missing.", "Add it, or give only `reservoir`.")
        written, key = written.table, (*key, "table")
    if written is None or isinstance(written, float):
        return steady_tailwater(written or 0.0)
    return values.curve(written, key) or steady_tailwater(0.0)


def build_powerhouse(section: PlantSection, key: KeyPath, price: Floats, values: Values) -> Powerhouse:
    fault = values.findings.fault
    if section.curves:
        units, curves = tuple(Unit(name) for name in section.units), _plant_curves(section, key, values)
    else:
        units = tuple(
            _unit(name, unit, (*key, "units", name), values) for name, unit in section.units.items()
        )
        curves = ()
    plant = Plant(units, _tailwater(section, key, values), section.head_loss, curves)
    if plant.mode_count > MAX_MODES:
        cause = f"The units can run in {plant.mode_count:,} distinct ways, and the limit is {MAX_MODES}."
        fault((*key, "units"), cause, "Give like units the same figures, or drop some rough zones.")
    if plant.loading_count > MAX_LOADINGS:
        cause = "The units' tables have too many bends to find their best loading."
        fault((*key, "units"), cause, "Use fewer rows, or give the plant's production as `curves`.")
    if any(unit.start_cost for unit in units) and len(price) > 1 and values.timeline.days.max() > 1:
        cause = "Starts between price zones cannot be counted in steps longer than a day."
        fault((*key, "units"), cause, "Use a step of 1d or less, or one zone, or no start_cost.")
    tailwater = section.tailwater if isinstance(section.tailwater, TailwaterSection) else TailwaterSection()
    return Powerhouse(
        plant,
        section.to,
        price,
        section.segments,
        section.follow_head,
        section.min_operating_elevation,
        tailwater.reservoir,
        tailwater.by == "release",
    )
