"""`opt-model study`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from opt_model.cli import common
from opt_model.cli import ensemble_options as options
from opt_model.cli.common import ExactOption
from opt_model.errors import Fault, InputError

if TYPE_CHECKING:
    from opt_model.analyses.study.options import MemberOptions
    from opt_model.scenario import Scenario


def _other_study(out: Path, scenario: "Scenario", seed: int, inflows: str) -> list[str]:
    """A warning, if a member is about to be taken for one of the study beside it."""
    from opt_model.execution.folders import read_summary

    try:
        summary = read_summary(out)
        theirs = (summary["kind"], summary["seed"], summary["inflows"], summary["provenance"]["fingerprint"])
    except (InputError, KeyError):
        return []
    if theirs[0] != "study" or theirs[1:] == (seed, inflows, scenario.fingerprint):
        return []
    return [
        f"This is not a member of the study in {out}. That has --seed {theirs[1]} and --inflows {theirs[2]};"
        " the scenario, --set and --years must be the same too."
    ]


def _one_member(
    scenario: "Scenario", member: int, chosen: "MemberOptions", out: Path, *, units: str, as_json: bool
) -> None:
    from opt_model.analyses.run.analysis import run_files
    from opt_model.analyses.study.analysis import run_member
    from opt_model.analyses.study.pairs import CASES
    from opt_model.execution.folders import check_writable
    from opt_model.simulation.first_use import compile_solver

    folders = {case: out / f"member-{member}" / case for case in CASES}
    for folder in folders.values():
        check_writable(folder, run_files(units))
    compile_solver(common.say)
    results, lines = run_member(scenario, member, **asdict(chosen)), []
    for case, result in results.items():
        report = result.save(folders[case], units=units)
        lines += [
            f"Member {member}, {case} case:",
            *result._report.page(units).lines(),
            f"Report: {report}",
            "",
        ]
    warnings = (text for result in results.values() for text in result.summary["warnings"])
    common.warn(dict.fromkeys(warnings))
    common.warn(_other_study(out, scenario, chosen.seed, chosen.inflows))
    common.answer({case: result.summary for case, result in results.items()}, lines, as_json=as_json)


def study(
    scenario: common.ScenarioArgument,
    out: common.OutOption,
    members: options.MembersOption = 100,
    seed: common.SeedOption = 0,
    workers: options.WorkersOption = None,
    inflows: options.InflowsOption = options.InflowChoice.record,
    years: common.YearsOption = None,
    scheduler: options.SchedulerOption = None,
    member: Annotated[
        int | None, typer.Option(metavar="N", help="Run only this member, in full detail, into DIR/member-N.")
    ] = None,
    series: Annotated[bool, typer.Option("--series", help="Keep every member's steps, as Parquet.")] = False,
    fresh: options.FreshOption = False,
    exact: ExactOption = False,
    settings: common.SetOption = None,
    units: common.ScenarioUnitsOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Compare operation without and with gate failures, over many histories of outages."""
    from opt_model.scenario import load_scenario

    if member is not None and scheduler:
        raise InputError(
            Fault("One member runs on this machine.", "Leave out --scheduler.", place="--member")
        )
    kind = inflows.kind
    loaded = load_scenario(scenario, common.overrides(settings), years=years, synthetic=kind == "synthetic")

    from opt_model.analyses.study.analysis import run_study
    from opt_model.analyses.study.options import MemberOptions

    system = common.shown_units(units, loaded)
    if member is not None:
        _one_member(loaded, member, MemberOptions(seed, kind, exact), out, units=system, as_json=as_json)
        return
    with options.resumable(scheduler, fresh) as bar:
        is_first = iter([True])

        def progress(done: int, total: int) -> None:
            if next(is_first, False) and done:
                common.say(f"Resuming after member {done:,} of {total:,}.")
            bar(done, total)

        result = run_study(
            loaded,
            members=members,
            seed=seed,
            inflows=kind,
            exact=exact,
            workers=workers,
            scheduler=scheduler,
            out=out,
            units=system,
            series=series,
            fresh=fresh,
            progress=progress,
        )
    summary = result.summary
    options.finish(summary, result._report.page(system).lines(), out, as_json=as_json)
    for failed in summary["failed_members"]:
        common.say(f"Member {failed['member']} failed: {failed['error']}")
    if summary["failed_members"]:
        raise typer.Exit(1)
