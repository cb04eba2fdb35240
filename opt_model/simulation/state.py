"""What is carried from step to step: its size, and its values when the period starts."""

import math

import numpy as np

from opt_model.aliases import Floats
from opt_model.formulation.layout import Layout
from opt_model.formulation.vectors import Shapes, parts_of
from opt_model.physics.lookup import floats, starts_of
from opt_model.scenario.model.failures import OnDemand, Trigger
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import DAY, SECOND
from opt_model.simulation.arrays import (
    DAY_S,
    NEVER,
    NONE,
    Carried,
)


def routing_steps_in(scenario: Scenario, days: float) -> int:
    """Without flood routing, a step is its own one routing step."""
    return round(days * (DAY / scenario.flood_routing.step)) if scenario.flood_routing else 1


def _slots_a_step(scenario: Scenario) -> int:
    return routing_steps_in(scenario, scenario.timeline.days[0])


def routing_step_seconds(scenario: Scenario) -> float:
    routing = scenario.flood_routing
    return float(routing.step / SECOND if routing else scenario.timeline.days.mean() * DAY_S)


def history_lengths(scenario: Scenario) -> list[int]:
    """By place."""
    lags = [
        max((rule.table.lag_seconds for rule in lake.rules if rule.table), default=0.0)
        / routing_step_seconds(scenario)
        for lake in scenario.reservoirs
    ]
    return [int(delay) + 1 if delay else 0 for delay in (*lags, *travel_times(scenario)[len(lags) :])]


def travel_times(scenario: Scenario) -> Floats:
    steps = [0.0] * len(scenario.reservoirs) + [point.travel_steps for point in scenario.points]
    return (
        floats(steps) if not scenario.flood_routing else np.round(floats(steps) * _slots_a_step(scenario), 9)
    )


def entries_of(scenario: Scenario) -> list[OnDemand | Trigger]:
    return [*scenario.on_demand, *scenario.triggered]


def _initial_parts(layout: Layout) -> dict[str, Floats]:
    scenario, operator = layout.scenario, layout.scenario.operator
    lakes, lengths, entries = len(scenario.reservoirs), history_lengths(scenario), entries_of(scenario)
    openings = []
    for (lake, _), outlet, can_stick in zip(
        layout.outlets, scenario.outlets.values(), layout.can_stick, strict=True
    ):
        rating = float(outlet.rating(scenario.reservoirs[lake].initial_elevation))
        opening = min((outlet.initial_flow or 0.0) / rating, 1.0) if can_stick and rating else 0.0
        openings.append(math.ceil(opening) if outlet.type == "on_off" else opening)
    before = {name: o.initial_flow for name, o in scenario.outlets.items() if o.initial_flow is not None}
    is_known = {name.partition(".")[0] for name in before}
    last_flow = floats(
        [before.get(n, 0.0 if n.partition(".")[0] in is_known else NONE) for n in layout.flows]
    )
    exposed = [name for entry in entries for name in entry.facilities]
    keeps_flows = operator.follows_rules or any(lake.rules for lake in scenario.reservoirs)
    transit = np.repeat(floats([point.initial_flow or 0.0 for point in scenario.points]), lengths[lakes:])
    return {
        "storage": floats([lake.storage_curve(lake.initial_elevation) for lake in scenario.reservoirs]),
        "opening": floats(openings),
        "limit_memory": floats([limit.before_start or 0.0 for limit in scenario.limits]),
        "running": floats([sum(unit.initially_running for unit in group) for _, group in layout.designs]),
        "history": np.append(transit, np.zeros(sum(lengths[:lakes]))),
        "answer_at": np.full(lakes * bool(operator.response_seconds), NEVER),
        "last_flow": last_flow[: None if keeps_flows else 0],
        "last_order": np.maximum(last_flow[: None if operator.response_seconds else 0], 0.0),
        "found_at": np.full(len(scenario.facilities), float(NONE)),
        "shut_s": floats([0.0 if before.get(name) else DAY_S for name in exposed]),
        "failed_at": np.zeros(len(exposed)),
        "back_at": np.zeros(len(exposed)),
        "number": np.zeros(len(exposed)),
        "spell_began": np.full(len(entries), float(NONE)),
        "spell_chance": np.zeros(len(entries)),
        "spells_today": np.zeros(len(entries)),
    }


def initially_carried(layout: Layout) -> Carried:
    parts = _initial_parts(layout)
    vector = np.concatenate(list(parts.values()))
    shapes: Shapes = {name: part.shape for name, part in parts.items()}
    return Carried(vector, **parts_of(vector, shapes))


def carried_slices(carried: Carried) -> dict[str, slice]:
    """Where each part lies in the vector."""
    ends = starts_of([len(part) for part in carried[1:]])
    return {name: slice(*ends[n : n + 2]) for n, name in enumerate(Carried._fields[1:])}


def from_released_state(layout: Layout, values: Floats) -> Floats:
    """The first release carried only the parts up to `history`, and that by whole steps."""
    carried, scenario = initially_carried(layout), layout.scenario
    start, count = carried_slices(carried)["history"].start, _slots_a_step(scenario)
    carried.vector[:start], filled = values[:start], 0
    for point, length in zip(
        scenario.points, history_lengths(scenario)[len(scenario.reservoirs) :], strict=True
    ):
        steps = int(point.travel_steps) + 1 if length else 0
        carried.history[filled : filled + length] = np.repeat(values[start : start + steps], count)[:length]
        start, filled = start + steps, filled + length
    return carried.vector
