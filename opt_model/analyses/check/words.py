"""A scenario in words, for the terminal and the report alike."""

from collections.abc import Iterator

import numpy as np

from opt_model.report.terminal import text_table
from opt_model.report.thresholds import limit_name
from opt_model.report.units import Unit, Units
from opt_model.report.words import counted, in_words, listed, step_in_words, titled
from opt_model.scenario.model.limits import Limit
from opt_model.scenario.model.places import Reservoir
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import moment_text
from opt_model.scenario.unit_words import in_units


def destination(place: str | None) -> str:
    return f"to {in_words(place)}" if place else "out of the system"


def mean_inflow(scenario: Scenario, place: str) -> float:
    return float(np.average(scenario.inflows[scenario.places.index(place)], weights=scenario.timeline.days))


def amounts(scenario: Scenario) -> str:
    counts = {
        "reservoir": len(scenario.reservoirs),
        "outlet": len(scenario.outlets),
        "turbine": len(scenario.facilities) - len(scenario.outlets),
        "rule": sum(len(lake.rules) for lake in scenario.reservoirs),
        "point": len(scenario.points),
        "demand": len(scenario.demands),
    }
    return listed([counted(count, thing) for thing, count in counts.items() if count])


def period_text(scenario: Scenario) -> str:
    timeline = scenario.timeline
    steps = f"{counted(len(timeline), 'step')} of {step_in_words(timeline.step_text)}"
    return f"from {moment_text(timeline.edges[0])} until {moment_text(timeline.edges[-1])}, in {steps}"


def _short(value: float, unit: Unit) -> str:
    return np.format_float_positional(unit(value) + 0.0, 6, fractional=False, trim="-")


def _amount(value: float, unit: Unit) -> str:
    return f"{float(_short(value, unit)):,.10g} {unit.label}"


def _bound_text(limit: Limit, units: Units) -> str:
    unit = units.of(limit.si_unit)
    bound = limit.bound if limit.applies is None or not limit.applies.any() else limit.bound[limit.applies]
    low, high = (
        _amount(value, unit)
        for value in np.sort(np.abs(bound) if limit.quantity == "change" else bound)[[0, -1]]
    )
    text = low if low == high else f"{low} to {high}"
    return text + {"change": " a step", "drawdown": " a step", "volume": " a year"}.get(limit.quantity, "")


def limit_rows(scenario: Scenario, units: Units) -> list[list[str]]:
    by_key = {limit.key: limit for limit in scenario.limits}
    return [[titled(own.place), limit_name(own), _bound_text(own, units)] for own in by_key.values()]


def _inflow(scenario: Scenario, place: str, units: Units) -> str:
    flows = scenario.inflows[scenario.places.index(place)]
    if not flows.any():
        return "no local inflow"
    return (
        f"local inflow: mean {units.flow.rounded(mean_inflow(scenario, place), 4)}, peak"
        f" {_amount(flows.max(), units.flow)}"
    )


def _reservoir_lines(scenario: Scenario, lake: Reservoir, units: Units) -> Iterator[str]:
    curve, height = lake.storage_curve, units.elevation
    (bottom, top), (empty, full) = (
        [_amount(end, unit) for end in ends[[0, -1]]]
        for ends, unit in ((curve.x, height), (curve.y, units.volume))
    )
    yield f"Reservoir {lake.name}: {bottom} to {top} holds {empty} to {full}"
    yield f"  starts at {_amount(lake.initial_elevation, height)}; {_inflow(scenario, lake.name, units)}"
    if lake.levels:
        yield "  levels: " + ", ".join(
            f"{in_words(name)} {_amount(level, height)}" for name, level in lake.levels.items()
        )
    if lake.has_computed_value:
        yield "  water value: computed, by date and storage"
    if house := lake.powerhouse:
        yield f"  plant: {', '.join(unit.name for unit in house.plant.units)}, {destination(house.to)}"
    rows = [
        [o.name, o.type, units.flow.rounded(o.rating(curve.x[-1]).item(), 4), destination(o.to)]
        for o in lake.outlets
    ]
    yield from text_table(rows, ["Outlet", "Type", f"At {top}", "Goes"])


def check_lines(scenario: Scenario, units: Units) -> Iterator[str]:
    horizon = scenario.horizon
    yield f"{scenario.name}: no faults."
    yield f"It has {amounts(scenario)}, {period_text(scenario)}."
    if scenario.operator.follows_rules:
        yield "It is operated by its rules, with no optimiser."
    else:
        yield f"Each plan looks {counted(horizon.look_ahead, 'step')} ahead and commits {horizon.commit}."
    for lake in scenario.reservoirs:
        yield from ("", *_reservoir_lines(scenario, lake, units))
    yield ""
    for point in scenario.points:
        yield f"Point {point.name}: {destination(point.to)}; {_inflow(scenario, point.name, units)}"
    yield "Hard limits:" if scenario.limits else "Hard limits: none."
    yield from text_table(
        [[key, _bound_text(own, units)] for key, own in {own.key: own for own in scenario.limits}.items()]
    )
    outages = (f"{count} {in_words(kind)}" for kind, count in outage_counts(scenario).items() if count)
    yield f"Outages: {', '.join(outages) or 'none'}."
    yield from (in_units(line, units.system) for line in scenario.understood)


def outage_counts(scenario: Scenario) -> dict[str, int]:
    return {
        "planned": len(scenario.planned_outages),
        "forced": len(scenario.forced_outages),
        "random": len(scenario.random_outages),
        "maintenance": len(scenario.maintenance),
        "on_demand": len(scenario.on_demand),
        "triggered": len(scenario.triggered),
    }
