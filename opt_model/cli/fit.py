"""`opt-model fit`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from opt_model.cli.common import JsonOption, answer, say, warn
from opt_model.errors import Fault, InputError

if TYPE_CHECKING:
    from opt_model.readers import FileOptions


class FitMethod(StrEnum):
    mle = "mle"
    thesis = "thesis"


def _file_options(settings: list[str]) -> "FileOptions":
    from pydantic import ValidationError

    from opt_model.readers import FileOptions
    from opt_model.scenario.document import parse_value

    values = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals or key not in FileOptions.model_fields:
            remedy = f"Write it as KEY=VALUE, with one of {', '.join(FileOptions.model_fields)}."
            raise InputError(Fault(f"{setting!r} sets nothing.", remedy, place="--read"))
        values[key] = text if key in ("delimiter", "decimal") else parse_value(text, place=f"--read {key}")
    try:
        return FileOptions.model_validate(values)
    except ValidationError as failure:
        raise InputError(
            Fault(error["msg"].removeprefix("Value error, "), place=f"--read {error['loc'][0]}")
            for error in failure.errors()
        ) from None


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
    from opt_model.api.fit import fit_outage_log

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
        options=_file_options(read) if read else None,
    )
    report = result.save(out) if out else None
    warn(result.warnings)
    answer(result.summary, result.lines, as_json=as_json)
    if report:
        say(f"Report: {report}")
