"""`opt-model fit`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from opt_model.cli.common import JsonOption, answer, faults_by_flag, file_options, say, warn

_FLAGGED = (
    *("from", "to", "project", "facility", "gate_type", "cause", "exclude_cause", "never_failed"),
    *("degree", "regularisation", "together_minutes"),
)


class FitMethod(StrEnum):
    mle = "mle"
    thesis = "thesis"


def _filter(flag: str, metavar: str, text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(
        flag, metavar=metavar, help=f"{text} Repeatable.", rich_help_panel="Which outages"
    )
    return option


def fit(
    records: Annotated[
        Path,
        typer.Argument(
            metavar="RECORDS", help="An outage log: a row for each outage, with facility, start and end."
        ),
    ],
    start: Annotated[str, typer.Option("--from", metavar="DATE", help="When the log began to be kept.")],
    end: Annotated[
        str,
        typer.Option(
            "--to", metavar="DATE", help="When it stopped; a bare date is the midnight that starts it."
        ),
    ],
    method: Annotated[
        FitMethod, typer.Option(help="thesis counts unfinished lifetimes as failures, as Zhou (2015) does.")
    ] = FitMethod.mle,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Folder for the report and tables.")] = None,
    project: Annotated[list[str] | None, _filter("--project", "NAME", "Use only this project.")] = None,
    facility: Annotated[list[str] | None, _filter("--facility", "NAME", "Use only this facility.")] = None,
    gate_type: Annotated[list[str] | None, _filter("--gate-type", "TYPE", "Use only this type.")] = None,
    cause: Annotated[
        list[str] | None, _filter("--cause", "TEXT", "Count only causes that contain this.")
    ] = None,
    exclude_cause: Annotated[
        list[str] | None, _filter("--exclude-cause", "TEXT", "Do not count causes that contain this.")
    ] = None,
    never_failed: Annotated[
        list[str] | None,
        _filter("--never-failed", "PROJECT.NAME", "Add a facility that has no row in the log."),
    ] = None,
    degree: Annotated[int, typer.Option(help="Degree of the polynomial hazard.")] = 2,
    regularisation: Annotated[float, typer.Option(help="Penalty on least-squares coefficients.")] = 0.0,
    together_minutes: Annotated[
        float, typer.Option(help="Failures that begin within this of each other share a cause.")
    ] = 15.0,
    read: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="How to read the file, such as date_order=dmy. Repeatable."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Fit lifetime and repair models to an outage log."""
    from opt_model.analyses.fit.analysis import fit_outage_log

    with faults_by_flag(_FLAGGED):
        result = fit_outage_log(
            records,
            start=start,
            end=end,
            method="thesis" if method is FitMethod.thesis else "mle",
            project=project or (),
            facility=facility or (),
            gate_type=gate_type or (),
            cause=cause or (),
            exclude_cause=exclude_cause or (),
            never_failed=never_failed or (),
            degree=degree,
            regularisation=regularisation,
            together_minutes=together_minutes,
            options=file_options(read),
        )
    report = result.save(out) if out else None
    warn(result.warnings)
    answer(result.summary, result.lines, as_json=as_json)
    if report:
        say(f"Report: {report}")
