"""`opt-model check`."""

from collections.abc import Iterator, Mapping
from typing import Any

from opt_model.cli import common
from opt_model.cli.common import JsonOption, ScenarioArgument, SetOption, YearsOption


def _inflow(inflow: Mapping[str, float]) -> str:
    return f"local inflow in the period: mean {inflow['mean_m3s']:,.4g} m3/s, peak {inflow['peak_m3s']:,.6g} m3/s"


def _to(place: str | None) -> str:
    return f"to {place}" if place else "out of the system"


def _lines(summary: Mapping[str, Any]) -> Iterator[str]:
    yield f"{summary['name']}: no faults."
    yield f"Period: {summary['from']} until {summary['until']}, {summary['steps']:,} steps of {summary['step']}."
    yield f"Each plan looks {summary['look_ahead_steps']} steps ahead and commits {summary['commit_steps']}."
    for name, lake in summary["reservoirs"].items():
        (bottom, top), (empty, full) = lake["elevation_range_m"], lake["storage_range_hm3"]
        yield f"Reservoir {name}: {bottom:g} to {top:g} m holds {empty:g} to {full:g} hm3"
        yield f"  starts at {lake['initial_elevation_m']:g} m; {_inflow(lake['inflow'])}"
        for part, outlet in lake["outlets"].items():
            yield f"  {part}: {outlet['type']}, {outlet['top_flow_m3s']:,.5g} m3/s at {top:g} m, {_to(outlet['to'])}"
        if plant := lake["plant"]:
            yield f"  plant: {', '.join(plant['units'])}, {_to(plant['to'])}"
        if lake["levels"]:
            yield "  levels: " + ", ".join(
                f"{level} {elevation:g} m" for level, elevation in lake["levels"].items()
            )
    for name, point in summary["points"].items():
        yield f"Point {name}: {_to(point['to'])}; {_inflow(point['inflow'])}"
    yield f"Hard limits: {', '.join(summary['hard_limits']) or 'none'}."
    yield "Outages: " + ", ".join(f"{count} {kind}" for kind, count in summary["outages"].items()) + "."
    yield from summary["understood"]


def check(
    scenario: ScenarioArgument,
    years: YearsOption = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Check a scenario and its files, and say what was understood, without solving."""
    from opt_model.analyses.check import analysis as api
    from opt_model.scenario import load_scenario

    summary = api.check(load_scenario(scenario, common.overrides(settings), years=years))
    common.warn(summary["warnings"])
    common.answer(summary, _lines(summary), as_json=as_json)
