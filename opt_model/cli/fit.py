"""`opt-model fit`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from opt_model.cli.common import (
    JsonOption,
    OptionalOutOption,
    ReadOption,
    answer,
    faults_by_flag,
    file_options,
    say,
    warn,
)
from opt_model.errors import Fault, InputError

if TYPE_CHECKING:
    from opt_model.reliability.on_demand import OnDemandFit

_FLAGGED = (
    *("from", "to", "project", "facility", "gate_type", "cause", "exclude_cause", "never_failed"),
    *("degree", "regularisation", "together_minutes", "demands", "failures"),
)
_ON_DEMAND = "Failure on demand (with these, the log may be left out)"


class FitCommand(TyperCommand):
    """The log and its dates are required, unless counts of demands are given."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        has_counts = any(word.partition("=")[0] in ("--demands", "--failures") for word in args)
        waived = [parameter for parameter in self.params if parameter.required and has_counts]
        for parameter in waived:
            parameter.required = False
        try:
            return super().parse_args(ctx, args)
        finally:
            for parameter in waived:
                parameter.required = True


class FitMethod(StrEnum):
    mle = "mle"
    thesis = "thesis"


def _filter(flag: str, metavar: str, text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(
        flag, metavar=metavar, help=f"{text} Repeatable.", rich_help_panel="Which outages"
    )
    return option


def _on_demand(demands: int | None, failures: int | None) -> "OnDemandFit | None":
    from opt_model.reliability.on_demand import fit_on_demand

    if demands is None and failures is None:
        return None
    if demands is None or failures is None:
        raise InputError(
            Fault("--demands and --failures go together.", "Give both, even if no demand failed.")
        )
    return fit_on_demand(demands, failures)


def _without_log(counts: "OnDemandFit", out: Path | None, *, as_json: bool) -> None:
    from opt_model.analyses.fit import on_demand
    from opt_model.analyses.results import Report
    from opt_model.analyses.saving import save

    page, summary = on_demand.on_demand_page(counts), on_demand.on_demand_summary(counts)
    report = save(out, {}, summary, Report(lambda _: page)("si")) if out else None
    answer(summary, [*page.lines(), *on_demand.scenario_entry(counts, None)], as_json=as_json)
    if report:
        say(f"Report: {report}")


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
    out: OptionalOutOption = None,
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
    read: ReadOption = None,
    as_json: JsonOption = False,
    demands: Annotated[
        int | None,
        typer.Option(
            metavar="COUNT", help="Tests and orders to open, of all gates.", rich_help_panel=_ON_DEMAND
        ),
    ] = None,
    failures: Annotated[
        int | None, typer.Option(metavar="COUNT", help="How many of them failed.", rich_help_panel=_ON_DEMAND)
    ] = None,
) -> None:
    """Fit lifetime and repair models to an outage log, or a chance of failure on demand to counts of tests."""
    from opt_model.analyses.fit.analysis import fit_outage_log

    with faults_by_flag(_FLAGGED):
        counts = _on_demand(demands, failures)
        if counts and not (records and start and end):
            if records or start or end:
                raise InputError(Fault("A log needs RECORDS, --from and --to.", "Give all three, or none."))
            _without_log(counts, out, as_json=as_json)
            return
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
            options=file_options(read, of_log=True),
            on_demand=counts,
        )
    report = result.save(out) if out else None
    warn(result.warnings)
    answer(result.summary, result._terminal_lines(), as_json=as_json)
    if report:
        say(f"Report: {report}")
