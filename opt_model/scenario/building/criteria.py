"""Performance criteria, from their keys."""

from typing import Any

from opt_model.physics.curves import LEVEL_TOLERANCE_M
from opt_model.scenario.building.places import check_name
from opt_model.scenario.building.values import Values
from opt_model.scenario.model.places import Point, Reservoir
from opt_model.scenario.model.system import Criterion
from opt_model.scenario.schema.root import CriterionSection

_TOLERANCES = {"elevation": LEVEL_TOLERANCE_M, "flow": 1e-6, "power": 1e-6}
_NAMED = {
    "elevation": "reservoir",
    "flow": "point or outlet",
    "power": "reservoir with a plant",
    "demand": "demand",
}


def build_criteria(
    sections: dict[str, CriterionSection], reservoirs: list[Reservoir], points: list[Point], values: Values
) -> tuple[Criterion, ...]:
    nodes: list[Reservoir | Point] = [*reservoirs, *points]
    demands = {f"{node.name}.{demand.name}": demand for node in nodes for demand in node.demands}
    flows = [point.name for point in points] + [f"{r.name}.{o.name}" for r in reservoirs for o in r.outlets]
    columns = {
        "elevation": {lake.name: f"{lake.name}.elevation_m" for lake in reservoirs},
        "flow": {name: f"{name}.flow_m3s" for name in flows},
        "power": {lake.name: f"{lake.name}.plant.power_mw" for lake in reservoirs if lake.powerhouse},
        "demand": {name: f"{name}.flow_m3s" for name in demands},
    }
    counted: dict[str, list[str]] = {}
    for lake in reservoirs:
        for outlet in lake.outlets:
            if outlet.one_of:
                counted.setdefault(f"{lake.name}.{outlet.one_of}", []).append(f"{lake.name}.{outlet.name}")
    criteria = []
    for name, section in sections.items():
        key = ("criteria", name)
        subjects = [(kind, getattr(section, kind)) for kind in columns if getattr(section, kind) is not None]
        bounds = [bound for bound in ("at_least", "at_most") if getattr(section, bound) is not None]
        if len(subjects) != 1 or len(bounds) > 1 or not (bounds or section.demand):
            remedy = "Give one of elevation, flow, power and demand, with either at_least or at_most."
            values.findings.fault(key, "A criterion judges one series against one threshold.", remedy)
            continue
        kind, subject = subjects[0]
        known = [*columns[kind], *(counted if kind == "flow" else ())]
        if not check_name(subject, known, _NAMED[kind], (*key, kind), values.findings):
            continue
        quantity: Any = "flow" if kind == "demand" else kind
        threshold = (
            values.threshold(getattr(section, bounds[0]), (*key, bounds[0]))
            if bounds
            else demands[subject].flow
        )
        side: Any = "above" if bounds == ["at_most"] else "below"
        judged = tuple(
            columns[kind][own] for own in (counted.get(subject) if kind == "flow" else None) or [subject]
        )
        criteria.append(Criterion(name, judged, quantity, side, threshold, _TOLERANCES[quantity]))
    return tuple(criteria)
