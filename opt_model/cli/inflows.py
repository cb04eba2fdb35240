"""`opt-model inflows`."""

from typing import Annotated

import typer

from opt_model.cli import common


def inflows(
    scenario: common.ScenarioArgument,
    out: common.OutOption,
    members: Annotated[int, typer.Option(min=1, help="How many sequences to write.")] = 100,
    years: common.YearsOption = None,
    seed: common.SeedOption = 0,
    settings: common.SetOption = None,
    units: common.ScenarioUnitsOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Draw synthetic inflows, and set them beside the record."""
    from opt_model.analyses.inflows.analysis import INFLOWS_FILES, synthetic_inflows
    from opt_model.execution.folders import check_writable
    from opt_model.scenario import load_scenario

    check_writable(out, INFLOWS_FILES)
    loaded = load_scenario(scenario, common.overrides(settings), years=years, synthetic=True)
    system = common.shown_units(units, loaded)
    with common.progress_bar("Validating") as progress:
        result = synthetic_inflows(loaded, members=members, seed=seed, progress=progress)
    with common.progress_bar("Writing members") as progress:
        report = result.save(out, units=system, progress=progress)
    common.warn(result.warnings_in(system))
    common.answer(result.summary, result._report.page(system).lines(), as_json=as_json)
    common.say(f"Report: {report}")
