"""A scenario and a window as the plain arrays that compiled code works on."""

import itertools
from typing import NamedTuple

import numpy as np

from opt_model.aliases import Flags, Floats, Integers
from opt_model.formulation.layout import Layout
from opt_model.formulation.vectors import Given, Plan, given_shapes, parts_of, plan_shapes, size_of
from opt_model.physics.lookup import Curves, floats, integers, pack_curves, padded, starts_of
from opt_model.physics.outlets import KINDS, Outlets
from opt_model.physics.turbines import Turbines, pack_turbines
from opt_model.scenario.model.limits import Limit

PLAIN, RISE, FALL, VOLUME = range(4)
"""What a limit must remember from step to step."""
EVAPORATION, RAIN, LEAKAGE = range(3)


class Lakes(NamedTuple):
    elevation: Curves
    """By storage."""
    area: Curves
    has_area: Flags
    leakage: Curves
    has_losses: Flags
    weather: Floats
    """By reservoir, EVAPORATION or RAIN, and step, in mm a day."""
    evaporation_m3s: Floats
    """By reservoir and step: that which is given as a flow."""
    max_fall: Floats
    """By reservoir and step, in m. It has no steps unless some reservoir has `max_drawdown`."""


class Plants(NamedTuple):
    to: Integers
    modes: Integers
    """Zero for a reservoir without a plant."""
    segments: Integers
    follows_head: Flags
    lake_below: Integers
    """The reservoir that is its tailwater, or -1."""
    tailwater_is_by_release: Flags
    intake_storage: Floats
    first_unit: Integers
    """Among the facilities."""
    price: Floats
    """By reservoir, zone and step."""
    max_generation: Floats
    zone_share: Floats
    design_lake: Integers
    design_running: Floats
    """By design and mode."""
    start_cost: Floats


class Network(NamedTuple):
    upstream_first: Integers
    feeds: Flags
    """By reservoir and place."""
    route_to: Integers
    is_ramped: Flags
    can_stick: Flags
    demand_place: Integers
    demand_to: Integers
    most_demand: Floats
    """By place, as are the rest."""
    point_to: Integers


class Limits(NamedTuple):
    kind: Integers
    flow: Integers
    applies: Flags
    year_begins: Flags
    old_year_share: Floats
    """Of a step in which a licence year begins: the part before that."""


class System(NamedTuple):
    outlets: Outlets
    turbines: Turbines
    lakes: Lakes
    plants: Plants
    network: Network
    limits: Limits
    days: Floats
    series: Floats
    commit: int


class Window(NamedTuple):
    given_vector: Floats
    given: Given
    plan_vector: Floats
    plan: Plan
    forecast: Floats
    share: Floats
    """By step and outlet: the share of its rating that the planner expects it to have."""
    stuck: Flags
    units: Integers
    """By step and reservoir: the units that the planner expects, as bits."""
    plant_share: Floats
    """Likewise: the share of the step that those units have, where that is longer than a day."""
    reference_spill: Floats
    """Likewise: the previous pass's, from which the tailwater is taken."""
    undeliverable: Flags
    by_outlet: Floats
    """Working space, by `true_curves`."""


def _outlets(layout: Layout) -> Outlets:
    lakes = layout.scenario.reservoirs
    route_of = {outlet: index for index, route in enumerate(layout.routes) for outlet in route.outlets}
    choices = []
    for route in layout.routes:
        bits = [1 << bit for bit in range(sum(layout.outlets[o][1].type == "on_off" for o in route.outlets))]
        choices.append([sum(c) for size in range(len(bits) + 1) for c in itertools.combinations(bits, size)])
    elevations = [
        lake.storage_curve.inverse()(points) for lake, points in zip(lakes, layout.rating_points, strict=True)
    ]
    return Outlets(
        first_outlet=starts_of([len(lake.outlets) for lake in lakes]),
        first_route=starts_of(
            [sum(route.lake == lake for route in layout.routes) for lake in range(len(lakes))]
        ),
        route_of=integers([route_of[outlet] for outlet in range(len(layout.outlets))]),
        kind=integers([KINDS[outlet.type] for _, outlet in layout.outlets]),
        point_count=integers([len(points) for points in layout.rating_points]),
        points=padded(layout.rating_points),
        rating=padded([outlet.rating(elevations[lake]) for lake, outlet in layout.outlets]),
        first_choice=starts_of([len(own) for own in choices]),
        choices=integers(list(itertools.chain(*choices))),
    )


def _lakes(layout: Layout) -> Lakes:
    lakes = layout.scenario.reservoirs
    has_losses = np.array([lake.has_losses for lake in lakes])
    none = np.zeros(len(layout.scenario.timeline) * has_losses.any())
    weather = [
        [none if s is None else s for s in (lake.evaporation_mm_day, lake.rain_mm_day)] for lake in lakes
    ]
    falls = {limit.place: limit.bound for limit in layout.scenario.limits if limit.quantity == "drawdown"}
    return Lakes(
        elevation=pack_curves([lake.storage_curve.inverse() for lake in lakes]),
        area=pack_curves([lake.area_curve for lake in lakes]),
        has_area=np.array([lake.area_curve is not None for lake in lakes]),
        leakage=pack_curves([lake.leakage for lake in lakes]),
        has_losses=has_losses,
        weather=floats(weather),
        evaporation_m3s=floats(
            [none if lake.evaporation_m3s is None else lake.evaporation_m3s for lake in lakes]
        ),
        max_fall=floats(
            [falls.get(lake.name, np.zeros(len(layout.scenario.timeline) * bool(falls))) for lake in lakes]
        ),
    )


def _plants(layout: Layout) -> Plants:
    scenario = layout.scenario
    houses = [lake.powerhouse for lake in scenario.reservoirs]
    max_generation = np.full((len(houses), len(scenario.timeline)), np.inf)
    for limit in scenario.limits:
        if limit.quantity == "power" and limit.side == "above":
            max_generation[layout.place(limit.place)] = limit.bound
    intakes = [house.min_operating_elevation if house else None for house in houses]
    plants = [(layout.powerhouses[lake].plant, group) for lake, group in layout.designs]
    return Plants(
        to=integers([layout.place(house.to if house else None) for house in houses]),
        modes=integers([len(house.plant.modes) if house else 0 for house in houses]),
        segments=integers([house.segments if house else 0 for house in houses]),
        follows_head=np.array([bool(house and house.follows_head) for house in houses]),
        lake_below=integers([layout.place(house.tailwater_reservoir if house else None) for house in houses]),
        tailwater_is_by_release=np.array([bool(house and house.tailwater_is_by_release) for house in houses]),
        intake_storage=floats(
            [
                -np.inf if at is None else float(r.storage_curve(at))
                for r, at in zip(scenario.reservoirs, intakes, strict=True)
            ]
        ),
        first_unit=starts_of([len(house.plant.units) if house else 0 for house in houses])
        + len(layout.outlets),
        price=floats([house.price if house else np.zeros_like(scenario.zone_shares) for house in houses]),
        max_generation=max_generation,
        zone_share=floats(scenario.zone_shares),
        design_lake=integers([lake for lake, _ in layout.designs]),
        design_running=padded(
            [[plant.running(mode, group) for mode in plant.modes] for plant, group in plants]
        ),
        start_cost=floats([group[0].start_cost for _, group in layout.designs]),
    )


def _network(layout: Layout) -> Network:
    scenario = layout.scenario
    lakes, places = len(scenario.reservoirs), range(len(scenario.places))
    point_to = [-1] * lakes + [layout.place(point.to) for point in scenario.points]
    return Network(
        upstream_first=integers(scenario.upstream_first),
        feeds=np.array([np.isin(places, layout.feeds(lake)) for lake in range(lakes)]),
        route_to=integers([route.to for route in layout.routes]),
        is_ramped=np.array([route.is_ramped for route in layout.routes], dtype=bool),
        can_stick=np.array(layout.can_stick, dtype=bool),
        demand_place=integers([place for place, _ in layout.demands]),
        demand_to=integers([layout.place(demand.to) for _, demand in layout.demands]),
        most_demand=floats([sum(demand.flow.max() for demand in node.demands) for node in scenario.nodes]),
        point_to=integers(point_to),
    )


def _limit_kind(limit: Limit) -> int:
    if limit.quantity == "change":
        return RISE if limit.side == "above" else FALL
    return VOLUME if limit.quantity == "volume" else PLAIN


def _limits(layout: Layout) -> Limits:
    limits = layout.scenario.limits
    applies = np.ones((len(limits), len(layout.scenario.timeline)), dtype=bool)
    year_begins, old_year_share = ~applies, np.zeros(applies.shape)
    for number, limit in enumerate(limits):
        applies[number] = True if limit.applies is None else limit.applies
        year_begins[number] = False if limit.year_begins is None else limit.year_begins
        old_year_share[number] = 0.0 if limit.old_year_share is None else limit.old_year_share
    flows = [layout.flows.index(limit.flow) if limit.flow else -1 for limit in limits]
    return Limits(
        integers([_limit_kind(limit) for limit in limits]),
        integers(flows),
        applies,
        year_begins,
        old_year_share,
    )


def pack_system(layout: Layout, series_table: list[Floats]) -> System:
    scenario = layout.scenario
    return System(
        outlets=_outlets(layout),
        turbines=pack_turbines(
            [lake.powerhouse.plant if lake.powerhouse else None for lake in scenario.reservoirs]
        ),
        lakes=_lakes(layout),
        plants=_plants(layout),
        network=_network(layout),
        limits=_limits(layout),
        days=floats(scenario.timeline.days),
        series=padded(series_table),
        commit=scenario.horizon.commit,
    )


def new_window(layout: Layout, series: int) -> Window:
    scenario = layout.scenario
    steps, lakes, outlets = scenario.horizon.look_ahead, len(scenario.reservoirs), len(layout.outlets)
    shapes = given_shapes(layout, series)
    # The last value stays 1, for the terms with fewer than three factors.
    given, plan = np.append(np.zeros(size_of(shapes)), 1.0), np.zeros(size_of(plan_shapes(layout)))
    return Window(
        given_vector=given,
        given=Given(**parts_of(given, shapes)),
        plan_vector=plan,
        plan=Plan(**parts_of(plan, plan_shapes(layout))),
        forecast=np.zeros((steps, len(scenario.places))),
        share=np.zeros((steps, outlets)),
        stuck=np.zeros((steps, outlets), dtype=bool),
        units=np.zeros((steps, lakes), dtype=np.int64),
        plant_share=np.ones((steps, lakes)),
        reference_spill=np.zeros((steps, lakes)),
        undeliverable=np.zeros((steps, lakes), dtype=bool),
        by_outlet=np.zeros((3, outlets)),
    )
