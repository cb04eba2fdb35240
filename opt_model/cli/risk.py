"""`opt-model risk` and `opt-model compare`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from opt_model.cli import common
from opt_model.cli import ensemble_options as options
from opt_model.cli.common import ExactOption
from opt_model.errors import Fault, InputError

if TYPE_CHECKING:
    from opt_model.analyses.compare.analysis import CompareResult
    from opt_model.analyses.risk.analysis import RiskResult


class FloodChoice(StrEnum):
    frequency = "frequency"
    record = "record"
    synthetic = "synthetic"


FloodsOption = Annotated[
    FloodChoice | None,
    typer.Option(
        "--inflows",
        help="Where floods come from: a frequency curve (the default with the key `floods`), the record (the default"
        " without it), or a generator.",
    ),
]
TimeLimitOption = Annotated[
    str | None, typer.Option("--time-limit", metavar="SPAN", help="Run members for this long: 90s, 5min, 2h.")
]


def _finish(result: "RiskResult | CompareResult", system: str, out: Path, *, as_json: bool) -> None:
    options.finish(result.summary, result._report.page(system).lines(), out, as_json=as_json)


def risk(
    scenario: common.ScenarioArgument,
    out: common.OutOption,
    members: Annotated[
        int | None,
        typer.Option(metavar="N", help="How many histories to draw: 100, or as many as are needed."),
    ] = None,
    seed: common.SeedOption = 0,
    workers: options.WorkersOption = None,
    inflows: FloodsOption = None,
    years: common.YearsOption = None,
    precision: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Run until the interval is this narrow: 0.25 is +/- 25 %."),
    ] = None,
    level: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A level at which to reach that precision. Repeatable."),
    ] = None,
    time_limit: TimeLimitOption = None,
    scheduler: options.SchedulerOption = None,
    fresh: options.FreshOption = False,
    exact: ExactOption = False,
    settings: common.SetOption = None,
    units: common.ScenarioUnitsOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Estimate the yearly probability of passing each level, however rare, without and with gate failures."""
    from opt_model.scenario import load_scenario

    loaded = load_scenario(
        scenario, common.overrides(settings), years=years, synthetic=inflows == "synthetic"
    )

    from opt_model.analyses.risk.analysis import estimate_risk
    from opt_model.analyses.risk.options import RECORD_OR_FREQUENCY

    system = common.shown_units(units, loaded)
    with options.resumable(scheduler, fresh) as progress:
        result = estimate_risk(
            loaded,
            members=members,
            seed=seed,
            inflows=inflows.value if inflows else RECORD_OR_FREQUENCY,
            precision=precision,
            levels=level or (),
            time_limit=time_limit,
            exact=exact,
            workers=workers,
            scheduler=scheduler,
            out=out,
            units=system,
            fresh=fresh,
            progress=progress,
        )
    _finish(result, system, out, as_json=as_json)


def _sweep(text: str) -> dict[str, Any]:
    from opt_model.scenario.building.document import parse_value

    key, _, values = text.partition("=")
    if not (key.strip() and "," in values):
        raise InputError(Fault(f"{text!r} sweeps nothing.", "Write it as key.path=1,2,3.", place="--sweep"))
    return {"key": key.strip(), "values": parse_value(f"[{values}]", place="--sweep")}


def compare(
    scenario: common.ScenarioArgument,
    out: common.OutOption,
    alternatives: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default, alternatives.yaml beside the scenario.")
    ] = None,
    sweep: Annotated[
        str | None, typer.Option(metavar="KEY.PATH=A,B,C", help="Try one scenario value at each of these.")
    ] = None,
    level: Annotated[str | None, typer.Option(metavar="NAME", help="The level by which to rank.")] = None,
    members: Annotated[
        int | None, typer.Option(metavar="N", help="How many histories to draw: 20, or as time allows.")
    ] = None,
    seed: common.SeedOption = 0,
    workers: options.WorkersOption = None,
    inflows: FloodsOption = None,
    years: common.YearsOption = None,
    time_limit: TimeLimitOption = None,
    scheduler: options.SchedulerOption = None,
    fresh: options.FreshOption = False,
    exact: ExactOption = False,
    settings: common.SetOption = None,
    units: common.ScenarioUnitsOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Rank alternatives by the risk that they remove against the revenue that they lose."""
    overrides, swept = common.overrides(settings), None if sweep is None else _sweep(sweep)

    from opt_model.analyses.compare import analysis as api
    from opt_model.scenario import load_scenario

    system = common.shown_units(units, load_scenario(scenario, overrides, years=years, synthetic=True))
    with options.resumable(scheduler, fresh) as progress:
        result = api.compare(
            scenario,
            alternatives,
            sweep=swept,
            level=level,
            overrides=overrides,
            members=members,
            seed=seed,
            inflows=inflows.value if inflows else None,
            years=years,
            time_limit=time_limit,
            exact=exact,
            workers=workers,
            scheduler=scheduler,
            out=out,
            units=system,
            fresh=fresh,
            progress=progress,
        )
    _finish(result, system, out, as_json=as_json)
