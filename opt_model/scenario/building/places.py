"""Reservoirs and points, from their keys."""

import difflib
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from opt_model.aliases import Floats
from opt_model.physics.curves import Curve, CurveFamily
from opt_model.physics.network import loops
from opt_model.scenario.building.findings import Findings
from opt_model.scenario.building.values import Values
from opt_model.scenario.building.weirs import weir_rating
from opt_model.scenario.model.places import Demand, Outlet, Penalty, Point, Powerhouse, Rank, Reservoir
from opt_model.scenario.schema.places import (
    DemandSection,
    OutletSection,
    PenaltyTerm,
    PointSection,
    ReservoirSection,
    WeirEquation,
)
from opt_model.scenario.schema.section import KeyPath
from opt_model.scenario.schema.values import Series
from opt_model.scenario.schema.water_values import ComputedWaterValue
from opt_model.scenario.units import unit_size

MAX_ON_OFF_IN_GROUP = 12
MAX_TRAVEL_STEPS = 2_000
_SAME_ELEVATION_M = 1e-9
"""Allows for rounding where one of two elevations was given in feet."""
_NO_CURVE = Curve(np.array([0.0, 1.0]), np.array([0.0, 1.0]))
"""Stands in after a fault. No scenario is returned with it."""


def check_name(name: str, known: Collection[str], what: str, key: KeyPath, findings: Findings) -> bool:
    if name not in known:
        close = difflib.get_close_matches(name, list(known), 1)
        remedy = (
            f"Did you mean `{close[0]}`?"
            if close
            else f"Use one of: {', '.join(known) or '(there is none)'}."
        )
        findings.fault(key, f"There is no {what} named `{name}`.", remedy)
    return name in known


def _cost(
    written: Series | None, priority: int | None, key: KeyPath, values: Values
) -> tuple[Floats, Rank | None]:
    """The cost in money, and the rank that takes its place."""
    if written is None and priority is None and not values.findings.was_mended((*key[:-1], "priority")):
        values.findings.fault(key, "This is missing.", "Add it, or give a `priority`.")
    one = unit_size(None, "storage_cost" if "elevation_penalty" in key[2:3] else "flow_cost", values.units)
    cost = values.series(one if written is None else written, key, signed=False)
    return (cost, None) if priority is None else (np.zeros_like(cost), Rank(priority, cost))


def _penalties(terms: Sequence[PenaltyTerm], key: KeyPath, values: Values) -> tuple[Penalty, ...]:
    penalties = []
    for index, term in enumerate(terms):
        at = (*key, index)
        cost, rank = _cost(term.cost, term.priority, (*at, "cost"), values)
        if term.below is not None and term.above is None:
            penalties.append(Penalty("below", values.threshold(term.below, (*at, "below")), cost, rank))
        elif term.above is not None and term.below is None:
            penalties.append(Penalty("above", values.threshold(term.above, (*at, "above")), cost, rank))
        else:
            values.findings.fault(at, "A term has one side.", "Give either below or above.")
    return tuple(penalties)


def _demands(sections: Mapping[str, DemandSection], key: KeyPath, values: Values) -> tuple[Demand, ...]:
    demands = []
    for name, section in sections.items():
        flow = values.series(section.flow, (*key, name, "flow"), signed=False)
        cost, rank = _cost(section.shortage_cost, section.priority, (*key, name, "shortage_cost"), values)
        demands.append(Demand(name, flow, cost, section.to, rank))
    return tuple(demands)


def _check_rating_start(
    rating: Curve, bottom: float | None, controlled: bool, key: KeyPath, values: Values
) -> None:
    fault = values.findings.fault
    if rating.y[0] < 0:
        fault(key, f"Its first flow is {rating.y[0]:g}.", "Flows must not be negative.")
    elif rating.y[0] > 0 and not (
        controlled and (bottom is None or rating.x[0] <= bottom + _SAME_ELEVATION_M)
    ):
        cause = f"The flow would jump from nothing to {rating.y[0]:g} m3/s at {rating.x[0]:g} m."
        fault(key, cause, "Add a first row at the elevation where the flow is zero.")
    elif not controlled and bottom is not None and rating(bottom - _SAME_ELEVATION_M) > 0:
        cause = f"Water would flow here from an empty reservoir, at {bottom:g} m."
        fault(key, cause, "Extend the storage curve down to where this flow is zero.")


def _outlets(
    name: str, section: OutletSection, key: KeyPath, storage: Curve | None, values: Values
) -> list[Outlet]:
    fault, bottom = values.findings.fault, float(storage.x[0]) if storage else None
    for gate_key in ("rating_by_opening", "ramp"):
        if getattr(section, gate_key) is not None and section.type != "gate":
            fault((*key, gate_key), "Only a gate has this.", "Remove it, or change the type.")
    rating, openings = None, None
    if section.rating is not None and section.rating_by_opening is None:
        key = (*key, "rating")
        if isinstance(section.rating, WeirEquation):
            rating = weir_rating(section.rating, storage.x[-1], key, values.findings) if storage else None
        else:
            rating = values.curve(section.rating, key)
    elif section.rating_by_opening is not None and section.rating is None:
        key = (*key, "rating_by_opening")
        openings = values.family(section.rating_by_opening, key)
        rating = _widest(openings, key, values.findings) if openings else None
    else:
        fault(key, "An outlet needs exactly one rating.", "Give rating, or for a gate rating_by_opening.")
    for curve in openings.curves if openings else [rating] if rating else []:
        _check_rating_start(curve, bottom, section.type != "weir", key, values)
    return [
        Outlet(
            own,
            section.type,
            rating or _NO_CURVE,
            section.to,
            openings,
            section.initial_flow,
            name if section.count else None,
        )
        for own in section.names(name)
    ]


def _widest(openings: CurveFamily, key: KeyPath, findings: Findings) -> Curve:
    elevations = np.unique(np.concatenate([curve.x for curve in openings.curves]))
    falls = np.argwhere(np.diff([curve(elevations) for curve in openings.curves], axis=0) < -1e-9)
    if openings.values[0] < 0 or (openings.values[0] == 0 and openings.curves[0].y.any()):
        findings.fault(key, "An opening is negative, or passes water at zero.", "Measure openings from shut.")
    elif len(falls):
        opening, elevation = openings.values[falls[0, 0] + 1], elevations[falls[0, 1]]
        cause = f"At {elevation:g} m, the opening {opening:g} passes less than the one before it."
        findings.fault(key, cause, "Flow must not fall as the gate opens. Give every curve the same range.")
    return openings.curves[-1]


def _check_part_names(section: ReservoirSection, key: KeyPath, findings: Findings) -> None:
    taken = {"plant"}
    for at, names in (
        (("outlets",), section.outlets),
        (("plant", "units"), section.plant.units if section.plant else {}),
        (("demands",), section.demands),
    ):
        for name in names:
            if name in taken:
                cause = "A reservoir's outlets, units and demands share one set of names, and `plant` is reserved."
                findings.fault((*key, *at, name), cause, f"Rename `{name}`.")
            taken.add(name)
    for name, outlet in section.outlets.items():
        for own in outlet.names(name) if outlet.count else ():
            if own in taken:
                cause = f"This makes an outlet named `{own}`, and that name is taken."
                findings.fault((*key, "outlets", name, "count"), cause, "Rename one of the two.")
            taken.add(own)
    switched = [
        outlet.to
        for outlet in section.outlets.values()
        if outlet.type == "on_off"
        for _ in range(outlet.count or 1)
    ]
    if any(switched.count(to) > MAX_ON_OFF_IN_GROUP for to in switched):
        cause = f"Up to {MAX_ON_OFF_IN_GROUP} on_off outlets may share a destination."
        findings.fault((*key, "outlets"), cause, "Merge those that open together.")


def build_reservoir(
    name: str, section: ReservoirSection, powerhouse: Powerhouse | None, values: Values
) -> Reservoir:
    key = ("reservoirs", name)
    _check_part_names(section, key, values.findings)
    curve = values.curve(section.storage_curve, (*key, "storage_curve"), strictly=True)
    bottom = float(curve.x[0]) if curve else None
    for elevation_key in ("initial_elevation", "final_elevation"):
        elevation = getattr(section, elevation_key)
        if bottom is not None and elevation is not None and elevation < bottom - _SAME_ELEVATION_M:
            cause = f"{elevation:g} m is below the storage curve, which starts at {bottom:g} m."
            values.findings.fault((*key, elevation_key), cause, "Check its unit and its datum.")
    leakage = area = None
    if section.leakage is not None and (leakage := values.curve(section.leakage, (*key, "leakage"))):
        _check_rating_start(leakage, bottom, True, (*key, "leakage"), values)
    if section.area_curve is not None:
        area = values.curve(section.area_curve, (*key, "area_curve"))
        if area and area.y[0] < 0:
            values.findings.fault((*key, "area_curve"), "Its first area is negative.", "Correct it.")
    evaporation = values.optional(section.evaporation, (*key, "evaporation"))
    is_flow = values.second_dimension(section.evaporation, (*key, "evaporation")) == "flow"
    stated = None if isinstance(section.water_value, str | ComputedWaterValue) else section.water_value
    return Reservoir(
        name=name,
        storage_curve=curve or _NO_CURVE,
        initial_elevation=section.initial_elevation,
        water_value=values.series(stated or 0.0, (*key, "water_value")),
        has_computed_value=stated is None,
        levels=dict(section.levels),
        elevation_penalty=_penalties(section.elevation_penalty, (*key, "elevation_penalty"), values),
        outlets=tuple(
            outlet
            for n, o in section.outlets.items()
            for outlet in _outlets(n, o, (*key, "outlets", n), curve, values)
        ),
        powerhouse=powerhouse,
        demands=_demands(section.demands, (*key, "demands"), values),
        evaporation_mm_day=None if is_flow else evaporation,
        evaporation_m3s=evaporation if is_flow else None,
        rain_mm_day=values.optional(section.rain, (*key, "rain"), signed=False),
        area_curve=area,
        leakage=leakage,
        reports_marginal_value=section.report_marginal_value,
    )


def build_point(name: str, section: PointSection, values: Values) -> Point:
    key = ("points", name)
    findings, step = values.findings, values.timeline.step
    travel_steps = 0.0
    if section.travel_time:
        at = (*key, "travel_time")
        if step is None or section.to is None:
            findings.fault(
                at, "Travel time needs a `to`, and steps of one length.", "Remove it, or supply those."
            )
        elif (travel_steps := float(section.travel_time / step)) > MAX_TRAVEL_STEPS:
            findings.fault(at, f"This is over the limit of {MAX_TRAVEL_STEPS:,} steps.", "Check its unit.")
        elif section.initial_flow is None:
            findings.warn(at, "The river below starts dry. Give the point an initial_flow if it does not.")
    penalties = _penalties(section.flow_penalty, (*key, "flow_penalty"), values)
    demands = _demands(section.demands, (*key, "demands"), values)
    return Point(name, section.to, penalties, demands, travel_steps, section.initial_flow)


def check_network(
    reservoirs: Mapping[str, ReservoirSection], points: Mapping[str, PointSection], findings: Findings
) -> None:
    exits: list[tuple[KeyPath, str | None]] = []
    for name, lake in reservoirs.items():
        exits += [(("reservoirs", name, "outlets", n), outlet.to) for n, outlet in lake.outlets.items()]
        exits += [(("reservoirs", name, "demands", n), demand.to) for n, demand in lake.demands.items()]
        exits.append((("reservoirs", name, "plant"), lake.plant.to if lake.plant else None))
    for name, point in points.items():
        exits += [(("points", name, "demands", n), demand.to) for n, demand in point.demands.items()]
        exits.append((("points", name), point.to))
        if name in reservoirs:
            findings.fault(("points", name), "A reservoir has this name too.", "Rename one of them.")
    links: dict[str, set[str]] = {name: set() for name in (*reservoirs, *points)}
    dropped = [str(key[1]) for key in findings.mended if len(key) == 2 and key[0] in ("reservoirs", "points")]
    for key, to in exits:
        if (
            to is not None
            and to not in dropped
            and check_name(to, links, "reservoir or point", (*key, "to"), findings)
        ):
            links[str(key[1])].add(to)
    for loop in loops(links):
        key = next(key for key, to in reversed(exits) if key[1] in loop and to in loop)
        cause = f"Water flows in a loop through {', '.join(loop)}."
        findings.fault((*key, "to"), cause, "Send it downstream, or leave `to` out.")
