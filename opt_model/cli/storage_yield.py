"""`opt-model yield`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from opt_model.cli.common import (
    JsonOption,
    SeedOption,
    UnitsOption,
    UnitSystem,
    answer,
    faults_by_flag,
    file_options,
    say,
    warn,
)
from opt_model.errors import Fault, InputError

_ASK, _STATISTICS, _RECORD, _LAKE, _METHOD = (
    "Give two of these",
    "Inflow statistics",
    "The record",
    "The reservoir",
    "The method",
)
_FLAGS = {
    "options": "--read",
    "record": "RECORD",
    "volumes": "RECORD",
    "area": "--area-km2",
    "evaporation": "--evaporation-mm",
}


def _option(panel: str, metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


def _months(text: str | None, flag: str) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        fault = Fault(f"{text!r} is not a list of numbers.", "Give 12, with commas between.", place=flag)
        raise InputError(fault) from None


def storage_yield(
    record: Annotated[
        Path | None, typer.Argument(metavar="RECORD", help="A file of flows. Or give --mean and --sd.")
    ] = None,
    storage: Annotated[
        float | None, _option(_ASK, "VOLUME", "Active storage: hm3 with a RECORD, else the unit of --mean.")
    ] = None,
    demand: Annotated[
        float | None, _option(_ASK, "AMOUNT", "Mean demand: m3/s with a RECORD, else a volume a year.")
    ] = None,
    reliability: Annotated[
        float | None, _option(_ASK, "SHARE", "Share of years without a failure, such as 0.95.")
    ] = None,
    mean: Annotated[float | None, _option(_STATISTICS, "VOLUME", "Mean of the yearly inflow.")] = None,
    sd: Annotated[float | None, _option(_STATISTICS, "VOLUME", "Its standard deviation.")] = None,
    distribution: Annotated[
        str | None,
        _option(_STATISTICS, "NAME", "normal (default), lognormal or gamma (default for a RECORD)."),
    ] = None,
    correlation: Annotated[
        float | None, _option(_STATISTICS, "RHO", "From one year to the next. Default: 0, or the RECORD's.")
    ] = None,
    persistence: Annotated[
        str | None, _option(_STATISTICS, "NAME", "ar1 (default), or fgn for fractional Gaussian noise.")
    ] = None,
    monthly_inflow: Annotated[
        str | None,
        _option(_STATISTICS, "JAN,...,DEC", "Proportions of the year's inflow, for monthly steps."),
    ] = None,
    inflows: Annotated[
        str | None, _option(_RECORD, "KIND", "record (default), or synthetic: years drawn from a fit to it.")
    ] = None,
    step: Annotated[str | None, _option(_RECORD, "STEP", "day, month or year. Default: the finest.")] = None,
    year_starts: Annotated[int | None, _option(_RECORD, "MONTH", "Such as 10 for water years.")] = None,
    gaps: Annotated[
        str | None, _option(_RECORD, "RULE", "refuse (default), interpolate, or skip their years.")
    ] = None,
    column: Annotated[str | None, _option(_RECORD, "NAME", "The column of flows.")] = None,
    unit: Annotated[str | None, _option(_RECORD, "NAME", "The unit of the file alone, such as cfs.")] = None,
    read: Annotated[
        list[str] | None, _option(_RECORD, "KEY=VALUE", "How to read it, such as date_order=dmy. Repeatable.")
    ] = None,
    monthly_demand: Annotated[
        str | None, _option(_LAKE, "JAN,...,DEC", "Relative rates of demand. Default: constant.")
    ] = None,
    timing: Annotated[
        str, _option(_LAKE, "NAME", "steady, or sudden: a step's inflow all comes before its demand.")
    ] = "steady",
    evaporation_mm: Annotated[
        float | None, _option(_LAKE, "DEPTH", "A year, less rain on the lake. Volumes must then be in hm3.")
    ] = None,
    area_km2: Annotated[float | None, _option(_LAKE, "AREA", "The lake's mean surface.")] = None,
    leakage: Annotated[float | None, _option(_LAKE, "SHARE", "Of the stored water, a year.")] = None,
    method: Annotated[
        str, _option(_METHOD, "NAME", "best (exact where that is possible), simulation or formula.")
    ] = "best",
    years: Annotated[int | None, _option(_METHOD, "COUNT", "Synthetic years to simulate.")] = None,
    seed: SeedOption = 0,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Folder for the report and curves.")] = None,
    units: UnitsOption = UnitSystem.si,
    as_json: JsonOption = False,
) -> None:
    """Storage, demand or reliability of a supply reservoir, from the other two."""
    given: dict[str, Any] = dict(locals())
    from opt_model.analyses.results import RESULT_FILES
    from opt_model.analyses.storage_yield import analysis as api
    from opt_model.analyses.storage_yield.report import opening
    from opt_model.execution.folders import check_writable
    from opt_model.report.units import units_of

    arguments = {name: given[name] for name in given.keys() - {"read", "out", "units", "as_json"}}
    arguments["monthly_inflow"] = _months(monthly_inflow, "--monthly-inflow")
    arguments["monthly_demand"] = _months(monthly_demand, "--monthly-demand")
    if out:
        check_writable(out, ("curves.csv", *RESULT_FILES))
    with faults_by_flag(given, **_FLAGS):
        result = api.storage_yield(**arguments, options=file_options(read))
        report = result.save(out, units=units.value) if out else None
    if record and units is UnitSystem.us:
        warn(["--units us changes only what is shown. --storage is taken in hm³, and --demand in m³/s."])
    warn(result.warnings)
    page = opening(result._findings, units_of(units))
    answer(result.summary, [*page.lines(), *page.texts("assumption")], as_json=as_json)
    if report:
        say(f"Report: {report}")
