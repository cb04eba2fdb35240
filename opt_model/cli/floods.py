"""`opt-model floods`."""

from pathlib import Path
from typing import Annotated

import typer

from opt_model.cli import common

_FLAGGED = (
    *("duration", "unit", "column", "perception", "year_start"),
    *("regional_skew", "regional_skew_mse", "low_outlier_threshold"),
)


def floods(
    record: Annotated[
        Path,
        typer.Argument(
            metavar="RECORD", help="A series of flows, a table of yearly floods, or a USGS peak file."
        ),
    ],
    duration: Annotated[
        str | None,
        typer.Option(metavar="SPAN", help="Take each year's largest mean over this time, such as 2d."),
    ] = None,
    unit: Annotated[
        str | None, typer.Option(metavar="U", help="Unit of the flows, if the file names none.")
    ] = None,
    perception: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FROM-TO:FLOW",
            help="In these years, any flood above this flow would have been noted. Repeatable.",
        ),
    ] = None,
    regional_skew: Annotated[float | None, typer.Option(metavar="G", help="A regional study's skew.")] = None,
    regional_skew_mse: Annotated[
        float | None, typer.Option(metavar="M", help="Its mean square error.")
    ] = None,
    low_outlier_threshold: Annotated[
        float | None,
        typer.Option(
            metavar="FLOW", help="Censor floods below this; 0 for none. By default, a test sets it."
        ),
    ] = None,
    year_start: Annotated[
        int | None,
        typer.Option(
            metavar="MONTH", help="The month in which years start. By default 10, unless floods come then."
        ),
    ] = None,
    column: Annotated[str | None, typer.Option(metavar="NAME", help="The column of flows.")] = None,
    read: common.ReadOption = None,
    out: common.OptionalOutOption = None,
    units: common.UnitsOption = common.UnitSystem.si,
    as_json: common.JsonOption = False,
) -> None:
    """Fit a flood-frequency curve by Bulletin 17C. Flows in options are in the file's unit."""
    from opt_model.analyses.floods.analysis import FLOODS_FILES, flood_frequency
    from opt_model.execution.folders import check_writable

    if out:
        check_writable(out, FLOODS_FILES)
    with common.faults_by_flag(_FLAGGED):
        result = flood_frequency(
            record,
            duration=duration,
            unit=unit,
            perception=perception or (),
            regional_skew=regional_skew,
            regional_skew_mse=regional_skew_mse,
            low_outlier_threshold=low_outlier_threshold,
            year_start=year_start,
            column=column,
            options=common.file_options(read),
        )
    report = result.save(out, units=units.value) if out else None
    page = result._report.page(units.value)
    common.warn(page.texts("warning"))
    common.answer(result.summary, page.lines(), as_json=as_json)
    if report:
        common.say(f"Report: {report}")
