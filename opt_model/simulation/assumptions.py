"""What a scenario assumes of the forecast, the operator and the routing, and where its step is too long for it."""

from collections.abc import Iterator, Sequence

import numpy as np

from opt_model.physics.curves import VOLUME_HM3_PER_M3S_DAY
from opt_model.reliability import OutageModel
from opt_model.scenario.model.failures import OnDemand, Trigger
from opt_model.scenario.model.places import Reservoir
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import DAY, HOUR, SECOND
from opt_model.simulation.outage_spans import counted_span

_LOW, _HIGH = "which understates the risk", "which may overstate the risk"
_ROUTE = "Set `flood_routing: {}`."


def _forecast(scenario: Scenario) -> str:
    horizon = scenario.horizon
    days = horizon.look_ahead * float(scenario.timeline.days.mean())
    if scenario.operator.follows_rules:
        return "The operator follows the rules and the guide curve, and never lowers the lake on a forecast."
    if horizon.is_persistence:
        return f"The planner has no forecast, and expects the last inflow to go on, {_HIGH}."
    span = f"{days:.3g} day{'s' * (days != 1)}"
    if horizon.forecast_error:
        error = f"errors of {horizon.forecast_error:.0%} a day ahead"
        return f"The planner sees {span} ahead, with {error}. A rare flood may be missed by more."
    return f"The planner knows the next {span} of inflow exactly, {_LOW}."


def _operator(scenario: Scenario) -> str:
    routing, seconds = scenario.flood_routing, scenario.operator.response_seconds
    if not (routing and (routing.keeps_level or scenario.operator.follows_rules)):
        return f"The gates are set once a step, whatever the lake does within it, {_HIGH}."
    if seconds:
        return f"The operator answers a failure or a rising lake after {seconds / 3600:.3g} h, and makes no mistake."
    return f"The operator answers a failure or a rising lake at once, {_LOW}."


def _routing(scenario: Scenario) -> str:
    routing = scenario.flood_routing
    if not (routing and routing.counts_levels):
        return f"Levels are those at the ends of steps, and miss the peaks between them, {_LOW}."
    minutes = routing.step / SECOND / 60
    routed = f"Floods are routed every {'hour' if minutes == 60 else f'{minutes:g} minutes'}"
    if routing.peak_ratio:
        return f"{routed}, with peaks of {routing.peak_ratio:g} times the step's mean."
    if routing.smooth - set(routing.inflows) and scenario.timeline.days[0] * DAY > HOUR:
        return f"{routed}, smoothed from the steps' means. Real peaks are sharper, {_LOW}."
    return f"{routed}."


def assumptions(scenario: Scenario) -> list[str]:
    """Each in one sentence or two, with the way in which it errs."""
    found = [_forecast(scenario), _operator(scenario), _routing(scenario)]
    if scenario.horizon.outage_foresight and not scenario.operator.follows_rules:
        found.append(f"The planner sees failures coming, {_LOW}.")
    return found


def failure_assumptions(scenario: Scenario) -> list[str]:
    """What a command that draws failures leaves out."""
    missing = [
        words
        for words, entries in (("on demand", scenario.on_demand), ("because of a flood", scenario.triggered))
        if not entries
    ]
    has_gates = any(outlet.type != "weir" for outlet in scenario.outlets.values())
    return [f"No gate fails {' or '.join(missing)}, {_LOW}."] if missing and has_gates else []


def _largest_inflow(scenario: Scenario, lake: Reservoir) -> float:
    """Of the lake and all places above it, in a step or on record."""
    above = scenario.catchment(lake.name)
    flows = scenario.inflows[above]
    if np.isfinite(flows).all():
        return float(flows.sum(axis=0).max())
    records = (scenario.inflow_records.get(scenario.places[place]) for place in above)
    return sum(float(np.nanmax(r.values if r else own)) for r, own in zip(records, flows, strict=True))


def _too_long_for_lake(scenario: Scenario, lake: Reservoir) -> Iterator[str]:
    tops = [float(term.threshold.max()) for term in lake.elevation_penalty if term.side == "above"]
    tops += [] if lake.guide_curve is None else [float(lake.guide_curve.max())]
    usual, curve = min(tops, default=lake.initial_elevation), lake.storage_curve
    name, level = max(lake.levels.items(), key=lambda item: item[1], default=("", usual))
    if level <= usual:
        usual, level, name = curve.x[0], curve.x[-1], ""
    flow = _largest_inflow(scenario, lake)
    days = float(curve(level) - curve(usual)) / (max(flow, 1e-9) * VOLUME_HM3_PER_M3S_DAY)
    if days < scenario.timeline.days.min() * (2 if name else 1):
        yield (
            f"period.step: The step is too long for {lake.name}. An inflow of {flow:.4g} m3/s would raise it from "
            f"{usual:g} to {level:g} m in {24 * days:.3g} h, but levels are seen and gates are set only once a step. "
            f"{_ROUTE}"
        )


def _too_long_for_outages(scenario: Scenario) -> Iterator[str]:
    days = float(scenario.timeline.days.min())
    groups: dict[str, Sequence[OutageModel | OnDemand | Trigger]] = {
        "random": scenario.random_outages,
        "on_demand": scenario.on_demand,
        "triggered": scenario.triggered,
    }
    for kind, entries in groups.items():
        for number, entry in enumerate(entries):
            if (share := 1 - float(entry.repair.survival(days * (1 - 1e-9)))) > 0.1:
                effect = "spread over the whole step" if days > 1 else "counted as a whole step or not at all"
                yield (
                    f"outages.{kind}.{number}: The step is too long for these repairs. {share:.0%} of them take less "
                    f"than a step, and are {effect}, which can hide a peak. {_ROUTE}"
                )
    for outage in (*scenario.planned_outages, *scenario.forced_outages):
        start, until = counted_span(scenario, outage)
        edges = scenario.timeline.edges[[0, -1]]
        if (start, until) != tuple(np.clip(np.array([outage.start, outage.until]), *edges)) and (
            start,
            until,
        ) != (outage.start, outage.until):
            yield (
                f"outages: The outage of {outage.facility} from {outage.start.astype('datetime64[D]')} is rounded to "
                f"whole steps, {(until - start) / DAY:g} days for {(outage.until - outage.start) / DAY:.3g}. {_ROUTE}"
            )


def step_warnings(scenario: Scenario) -> list[str]:
    """Where the results of a scenario without flood routing depend on its step."""
    if scenario.flood_routing:
        return []
    found = [text for lake in scenario.reservoirs for text in _too_long_for_lake(scenario, lake)]
    if scenario.operator.response_seconds % (scenario.timeline.days.min() * 86400):
        found.append(f"operator.response_time: Without flood routing, it is rounded to whole steps. {_ROUTE}")
    if not (scenario.horizon.is_perfect or scenario.operator.follows_rules):
        found.append(
            f"horizon: Without flood routing, nobody answers a wrong forecast until the next plan. {_ROUTE}"
        )
    return [*found, *_too_long_for_outages(scenario)]
