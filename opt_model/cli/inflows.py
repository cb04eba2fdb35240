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
    units: common.UnitsOption = common.UnitSystem.si,
    as_json: common.JsonOption = False,
) -> None:
    """Draw synthetic inflows, and set them beside the record."""
    from opt_model.analyses.inflows.analysis import INFLOWS_FILES, synthetic_inflows
    from opt_model.execution.folders import check_writable

    check_writable(out, INFLOWS_FILES)
    with common.progress_bar("Validating") as progress:
        result = synthetic_inflows(
            scenario,
            members=members,
            years=years,
            seed=seed,
            overrides=common.overrides(settings),
            progress=progress,
        )
    with common.progress_bar("Writing members") as progress:
        report = result.save(out, units=units.value, progress=progress)
    common.warn(result.warnings_in(units.value))
    common.answer(result.summary, result._report.page(units).lines(), as_json=as_json)
    common.say(f"Report: {report}")
