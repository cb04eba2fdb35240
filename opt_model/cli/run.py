"""`opt-model run` and `opt-model window`."""

from pathlib import Path
from typing import Annotated

import typer

from opt_model.cli import common
from opt_model.cli.common import (
    ExactOption,
    JsonOption,
    OutOption,
    ScenarioArgument,
    SeedOption,
    SetOption,
    YearsOption,
)

HARD_LIMIT_STATUS = 3


def run(
    scenario: ScenarioArgument,
    out: OutOption,
    exact: ExactOption = False,
    years: YearsOption = None,
    seed: SeedOption = 0,
    settings: SetOption = None,
    units: common.ScenarioUnitsOption = None,
    as_json: JsonOption = False,
    dss: Annotated[bool, typer.Option("--dss", help="Also write the series as HEC-DSS, in --units.")] = False,
) -> None:
    """Run the rolling horizon once, with the listed planned and forced outages."""
    from opt_model.execution.folders import check_writable
    from opt_model.scenario import load_scenario

    loaded = load_scenario(scenario, common.overrides(settings), years=years)

    from opt_model.analyses.run import analysis as api
    from opt_model.analyses.run.dss_series import DSS_FILE, check_dss
    from opt_model.analyses.run.findings import LimitBreach
    from opt_model.analyses.run.words import breach_message
    from opt_model.report.units import units_of
    from opt_model.simulation.first_use import compile_solver

    system = common.shown_units(units, loaded)
    check_writable(out, (*api.run_files(system), *[DSS_FILE] * dss))
    if dss:
        check_dss(loaded.timeline.edges)
    compile_solver(common.say)
    with common.progress_bar("Running") as progress:
        try:
            result = api.run(loaded, exact=exact, seed=seed, progress=progress)
        except api.HardLimitError as error:
            result = error.result
    report, summary = result.save(out, units=system, dss=dss), result.summary
    common.warn(summary["warnings"])
    common.answer(summary, [*result._report.page(system).lines(), f"Report: {report}"], as_json=as_json)
    if summary["limit_breaches"]:
        for breach in summary["limit_breaches"]:
            common.say(breach_message(LimitBreach(**breach), units_of(system)))
        common.say(f"The run stopped there. Its results so far are in {out}.")
        raise typer.Exit(HARD_LIMIT_STATUS)


def window(
    scenario: ScenarioArgument,
    at: Annotated[
        str, typer.Option("--at", metavar="DATE", help="A date or time that the window's plan covers.")
    ],
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="A new file, ending in .lp or .mps.")],
    seed: SeedOption = 0,
    settings: SetOption = None,
) -> None:
    """Write one window's MILP as an LP or MPS file."""
    from opt_model.analyses.run.analysis import write_window
    from opt_model.scenario import load_scenario
    from opt_model.simulation.first_use import compile_solver

    loaded = load_scenario(scenario, common.overrides(settings))
    compile_solver(common.say)
    print(f"Wrote {write_window(loaded, at, out, seed=seed)}")
