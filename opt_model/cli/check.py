"""`opt-model check`."""

from pathlib import Path
from typing import Annotated

import typer

from opt_model.cli import common


def check(
    scenario: common.ScenarioArgument,
    years: common.YearsOption = None,
    settings: common.SetOption = None,
    as_json: common.JsonOption = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Folder for a report that draws what was understood.")
    ] = None,
    units: common.ScenarioUnitsOption = None,
) -> None:
    """Check a scenario and its files, and say what was understood, without solving."""
    from opt_model.analyses.check import analysis as api
    from opt_model.analyses.check.words import check_lines
    from opt_model.report.units import units_of
    from opt_model.scenario import load_scenario

    loaded = load_scenario(scenario, common.overrides(settings), years=years)
    system = common.shown_units(units, loaded)
    summary = api.check(loaded, out=out, units=system)
    common.warn(summary["warnings"])
    report = [f"Report: {out / 'report.html'}"] if out else []
    common.answer(summary, [*check_lines(loaded, units_of(system)), *report], as_json=as_json)
