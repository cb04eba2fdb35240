"""`opt-model water-values`."""

from pathlib import Path
from typing import Annotated

import typer

from opt_model.cli import common


def water_values(
    scenario: common.ScenarioArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Folder for the values and their report.")
    ] = None,
    years: common.YearsOption = None,
    settings: common.SetOption = None,
    units: common.ScenarioUnitsOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Compute the value of stored water by date and level, by stochastic dynamic programming."""
    from opt_model.analyses.water_values import analysis as api
    from opt_model.execution.folders import check_writable
    from opt_model.scenario import load_scenario

    if out:
        check_writable(out, api.WATER_VALUES_FILES)
    loaded = load_scenario(scenario, common.overrides(settings), years=years)
    system = common.shown_units(units, loaded)
    with common.progress_bar("Water values") as progress:
        result = api.water_values(loaded, progress=progress)
    report = result.save(out, units=system) if out else None
    page = result._report.page(system)
    common.warn(page.texts("warning"))
    common.answer(result.summary, page.lines(), as_json=as_json)
    if report:
        common.say(f"Report: {report}")
