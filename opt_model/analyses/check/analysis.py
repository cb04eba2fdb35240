"""What a scenario was understood to say."""

from functools import partial
from pathlib import Path
from typing import Any

from opt_model.analyses.check.words import mean_inflow, outage_counts
from opt_model.execution.folders import RESULT_FORMAT
from opt_model.json_values import plain
from opt_model.report.units import units_of
from opt_model.scenario import Scenario, ScenarioSource, load_scenario
from opt_model.scenario.model.places import Reservoir
from opt_model.simulation.assumptions import step_warnings


def _inflow(scenario: Scenario, place: str) -> dict[str, Any]:
    return {
        "mean_m3s": mean_inflow(scenario, place),
        "peak_m3s": scenario.inflows[scenario.places.index(place)].max(),
    }


def _reservoir(scenario: Scenario, lake: Reservoir) -> dict[str, Any]:
    curve, house = lake.storage_curve, lake.powerhouse
    return {
        "elevation_range_m": curve.x[[0, -1]],
        "storage_range_hm3": curve.y[[0, -1]],
        "initial_elevation_m": lake.initial_elevation,
        "inflow": _inflow(scenario, lake.name),
        "levels": lake.levels,
        "outlets": {
            o.name: {"type": o.type, "to": o.to, "top_flow_m3s": o.rating(curve.x[-1]).item()}
            for o in lake.outlets
        },
        "plant": house and {"units": [unit.name for unit in house.plant.units], "to": house.to},
    }


def _maintenance_warnings(scenario: Scenario) -> list[str]:
    if not scenario.maintenance:
        return []
    # This loads the solver, which a check otherwise has no need of.
    from opt_model.simulation.maintenance import maintenance_warnings

    return maintenance_warnings(scenario)


def _save(scenario: Scenario, summary: dict[str, Any], out: str | Path, units: str) -> None:
    from opt_model.analyses.check.report import check_report
    from opt_model.analyses.results import Report
    from opt_model.analyses.saving import save

    save(out, {}, summary, Report(partial(check_report, scenario, summary["warnings"]))(units))


def check(scenario: ScenarioSource, *, out: str | Path | None = None, units: str = "si") -> dict[str, Any]:
    """Check a scenario without solving it, and say what was understood. An `InputError` lists every fault.

    With `out`, a report that draws what was understood is saved in that folder, in `units`.
    """
    units_of(units)
    scenario = load_scenario(scenario)
    timeline = scenario.timeline
    summary = {
        "format": RESULT_FORMAT,
        "kind": "check",
        "name": scenario.name,
        "from": timeline.edges[0],
        "until": timeline.edges[-1],
        "steps": len(timeline),
        "step": timeline.step_text,
        "look_ahead_steps": scenario.horizon.look_ahead,
        "commit_steps": scenario.horizon.commit,
        "price_zones": scenario.zones,
        "reservoirs": {lake.name: _reservoir(scenario, lake) for lake in scenario.reservoirs},
        "points": {
            point.name: {"to": point.to, "inflow": _inflow(scenario, point.name)} for point in scenario.points
        },
        "hard_limits": list(dict.fromkeys(limit.key for limit in scenario.limits)),
        "outages": outage_counts(scenario),
        "understood": scenario.understood,
        "warnings": [*scenario.warnings, *_maintenance_warnings(scenario), *step_warnings(scenario)],
    }
    summary = dict(plain(summary))
    if out is not None:
        _save(scenario, summary, out, units)
    return summary
