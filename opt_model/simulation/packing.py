"""A scenario as the arrays of the compiled loop."""

import math

import numpy as np
from scipy.special import ndtr

from opt_model.aliases import Flags, Floats
from opt_model.formulation.layout import Layout
from opt_model.physics.lookup import floats, integers, pack_curves, starts_of
from opt_model.planning.arrays import System, Window
from opt_model.scenario.model.failures import Trigger
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import SECOND
from opt_model.simulation import arrays
from opt_model.simulation.arrays import (
    DAY_S,
    NONE,
    Condition,
    Exposures,
    Operation,
    Simulator,
)
from opt_model.simulation.failures import LARGEST_SCORE
from opt_model.simulation.ranking import pack_bounds, pack_rules
from opt_model.simulation.state import (
    entries_of,
    history_lengths,
    initially_carried,
    routing_step_seconds,
    routing_steps_in,
    travel_times,
)

_REPAIR_SCORES = np.linspace(-LARGEST_SCORE, LARGEST_SCORE, 561)


def _exposures(scenario: Scenario) -> Exposures:
    entries = entries_of(scenario)
    triggers = [entry if isinstance(entry, Trigger) else None for entry in entries]
    none = [0.0] * len(scenario.triggered)
    repairs = [np.maximum(entry.repair.quantile(ndtr(_REPAIR_SCORES)) * DAY_S, 1.0) for entry in entries]
    return Exposures(
        facility=integers([scenario.facilities.index(name) for e in entries for name in e.facilities]),
        entry=integers([number for number, entry in enumerate(entries) for _ in entry.facilities]),
        first=starts_of([len(entry.facilities) for entry in entries]),
        on_demand_entries=len(scenario.on_demand),
        own_chance=floats([entry.own_chance for entry in scenario.on_demand] + none),
        common_chance=floats([entry.common_chance for entry in scenario.on_demand] + none),
        mode=integers([arrays.MODES.index(own.mode if own else "closed") for own in triggers]),
        capacity=floats([own.capacity if own else 0.0 for own in triggers]),
        log_repair_s=np.log(floats(repairs).reshape(-1, len(_REPAIR_SCORES))),
        chance_by_load=pack_curves([own.probability if own else None for own in triggers]),
        is_by_inflow=np.array([bool(own and own.by == "inflow") for own in triggers], dtype=bool),
        is_together=np.array([bool(own and own.together) for own in triggers], dtype=bool),
        repair_waits=np.array([bool(own and own.repair_waits) for own in triggers], dtype=bool),
    )


def outages_count(scenario: Scenario) -> int:
    if scenario.flood_routing:
        return arrays.AT_ONCE
    return arrays.BY_SHARE if scenario.timeline.days[0] > 1 else arrays.BY_MIDPOINT


def _unit_sizes(scenario: Scenario) -> list[float]:
    """Only their ratios within a plant matter."""
    sizes: list[float] = []
    for house in (lake.powerhouse for lake in scenario.reservoirs if lake.powerhouse):
        own = [
            min(unit.max_flow, unit.production.curves[-1].x[-1] if unit.production else math.inf)
            for unit in house.plant.units
        ]
        sizes += own if np.isfinite(own).all() else [1.0] * len(own)
    return sizes


def _operation(layout: Layout, system: System) -> Operation:
    scenario, routing, flows = layout.scenario, layout.scenario.flood_routing, layout.flows
    lakes, lengths = len(scenario.reservoirs), history_lengths(scenario)
    # The points' histories come first, as in released states.
    first_history = starts_of([*lengths[lakes:], *lengths[:lakes]])[:-1]
    outlets, steepest = system.outlets, []
    for lake, count in enumerate(outlets.point_count):
        total = outlets.rating[outlets.first_outlet[lake] : outlets.first_outlet[lake + 1], :count].sum(
            axis=0
        )
        steepest.append(
            (np.diff(total) / np.diff(outlets.points[lake, :count])).max() if total.any() else 0.0
        )
    demands = scenario.demands.values() if scenario.operator.follows_rules else ()
    return Operation(
        edges=floats((scenario.timeline.edges - scenario.timeline.edges[0]) / SECOND),
        routing_s=float(routing.step / SECOND) if routing else 0.0,
        response_s=float(scenario.operator.response_seconds),
        outages_count=outages_count(scenario),
        follows_rules=int(scenario.operator.follows_rules),
        keeps_level=int(bool(routing and routing.keeps_level)),
        is_persistence=int(scenario.horizon.is_persistence),
        forecast_error=float(scenario.horizon.forecast_error),
        peak_ratio=float((routing and routing.peak_ratio) or 0.0),
        is_smooth=np.array([bool(routing and place in routing.smooth) for place in scenario.places]),
        first_exit=starts_of([len(own) for own in layout.exits]),
        exits=integers([flows.index(name) for own in layout.exits for name in own]),
        plant_flow=integers([flows.index(f"{lake.name}.plant") for lake in scenario.reservoirs]),
        demand_flow=integers([flows.index(name) for name in scenario.demands]),
        demands_by_rank=integers([list(scenario.demands).index(name) for name in layout.demands_by_rank]),
        point_flow=integers([NONE] * lakes + [flows.index(point.name) for point in scenario.points]),
        flow_to=integers([layout.place(scenario.destinations.get(name)) for name in flows]),
        is_demand=np.isin(flows, list(scenario.demands)),
        demand=floats([demand.flow for demand in demands]).reshape(-1, len(scenario.timeline)),
        lake_of=integers([layout.place(name.partition(".")[0]) for name in scenario.facilities]),
        unit_size=floats([0.0] * len(scenario.outlets) + _unit_sizes(scenario)),
        storage=pack_curves([lake.storage_curve for lake in scenario.reservoirs]),
        steepest=floats(steepest),
        first_history=integers(np.roll(first_history, lakes)),
        history_length=integers(lengths),
        travel=travel_times(scenario),
    )


def new_simulator(layout: Layout, system: System, window: Window) -> Simulator:
    scenario, bounds = layout.scenario, pack_bounds(layout)
    lakes, places, facilities = len(scenario.reservoirs), len(scenario.places), len(scenario.facilities)
    flows, rows, slots = (
        len(layout.flows),
        len(bounds.kind),
        routing_steps_in(scenario, scenario.timeline.days.max()),
    )

    def flags(size: int) -> Flags:
        return np.zeros(size, dtype=bool)

    def zeros(size: int | tuple[int, int], names: str) -> dict[str, Floats]:
        return {name: np.zeros(size) for name in names.split()}

    conditions = (Condition(np.ones(facilities), flags(facilities), flags(facilities)) for _ in range(5))
    return Simulator(
        system=system,
        window=window,
        operation=_operation(layout, system),
        bounds=bounds,
        rules=pack_rules(scenario, bounds, routing_step_seconds(scenario)),
        exposures=_exposures(scenario),
        carried=initially_carried(layout),
        gates=arrays.Gates._make(
            [*conditions, np.zeros(facilities), flags(facilities), flags(facilities), flags(lakes)]
        ),
        settings=arrays.Settings(
            **zeros(flows, "flow order"),
            **zeros(lakes, "end_storage top_storage plant_share known_plant_flow true_plant_flow"),
            route=np.zeros(len(layout.routes)),
            is_pooled=flags(flows),
            is_drawing_down=flags(lakes),
            has_held=flags(lakes),
            is_outdated=flags(lakes),
            units=np.zeros(lakes, dtype=np.int64),
        ),
        water=arrays.Water(
            **zeros((places, slots), "local course"),
            **zeros(places, "last_seen inflow delayed unmet"),
            **zeros(lakes, "day_top end_storage peak_storage spilled_m3 turbined_m3 loaded_storage"),
            **zeros(flows, "flow order least most rating start_rating"),
            **zeros(rows, "wanted bound total governed_s"),
            history=np.zeros((places, max(history_lengths(scenario)) + slots)),
            arrivals=np.zeros(places + 1),
            losses=np.zeros((lakes, 3)),
            unshared=np.zeros(len(layout.routes)),
            has_moved=flags(rows),
        ),
        clock=arrays.Clock._make([*np.zeros((4, 1), dtype=np.int64), *np.zeros((4, 1))]),
    )


def new_record(layout: Layout, steps: int, carried: int) -> arrays.Record:
    scenario = layout.scenario
    lakes, places, outlets = len(scenario.reservoirs), len(scenario.places), len(layout.outlets)
    by_zone = (steps, lakes, len(scenario.zones))
    return arrays.Record(
        carried=np.zeros((steps + 1, carried)),
        is_planned=np.zeros(steps + 1, dtype=bool),
        path=np.zeros(steps, dtype=np.int8),
        objective=np.zeros(steps),
        replans=np.zeros(steps, dtype=np.int16),
        is_whole=np.zeros(steps, dtype=bool),
        elevation=np.zeros((steps, lakes)),
        peak=np.zeros((steps, lakes)),
        inflow=np.zeros((steps, places)),
        arrivals=np.zeros((steps, places)),
        unmet_loss=np.zeros((steps, places)),
        losses=np.zeros((steps, lakes * any(lake.has_losses for lake in scenario.reservoirs), 3)),
        flow=np.zeros((steps, len(layout.flows))),
        zone_flow=np.zeros(by_zone),
        zone_power=np.zeros(by_zone),
        planned_power=np.zeros(by_zone),
        mode=np.zeros(by_zone),
        start_cost=np.zeros((steps, lakes)),
        time_out=np.zeros((steps, len(scenario.facilities)), dtype=np.float32),
        capacity=np.zeros((steps, outlets), dtype=np.float32),
        is_stuck=np.zeros((steps, outlets), dtype=bool),
        is_throttled=np.zeros((steps, lakes), dtype=bool),
        is_emergency=np.zeros((steps, lakes), dtype=bool),
        governing_rule=np.zeros((steps, lakes), dtype=np.int16),
    )
