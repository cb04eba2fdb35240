"""One run of the rolling horizon, with the outages that the scenario lists."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from opt_model.aliases import Floats, Progress
from opt_model.analyses.results import REPORT, RESULT_FILES, Report, SavedReport, summary_of
from opt_model.analyses.run.dss_series import DSS_FILE, write_dss
from opt_model.analyses.run.export import window_text
from opt_model.analyses.run.findings import LimitBreach
from opt_model.analyses.run.marginal_value import marginal_values
from opt_model.analyses.run.report import run_report
from opt_model.analyses.run.summary import run_findings
from opt_model.analyses.run.us_series import in_us_units
from opt_model.analyses.run.words import breach_message
from opt_model.analyses.saving import saving
from opt_model.errors import Fault, InputError
from opt_model.execution.folders import read_csv
from opt_model.report.units import units_of
from opt_model.scenario import Scenario, ScenarioSource, load_scenario
from opt_model.scenario.model.outages import Outage
from opt_model.scenario.schema.section import parse_moment
from opt_model.simulation.flood_routing import routed_events
from opt_model.simulation.maintenance import schedule_maintenance
from opt_model.simulation.openings import opening_columns
from opt_model.simulation.operator import Operator
from opt_model.simulation.trace import State, Trace


def run_files(units: str) -> list[str]:
    return ["series.csv", *(["series_us.csv"] if units == "us" else []), *RESULT_FILES]


@dataclass(frozen=True, eq=False)
class RunResult:
    series: pd.DataFrame = field(repr=False)
    """A row for each step, as in `series.csv`."""
    summary: dict[str, Any] = field(repr=False)
    """As in `summary.json`."""
    _report: Report = field(repr=False)

    def save(self, folder: str | Path, *, units: str = "si", dss: bool = False) -> Path:
        """Write the result files, and return the report's path.

        `units="us"` also adds `series_us.csv`, and `dss` adds the series in those units as `series.dss`.
        """
        tables = {"series": self.series} | ({"series_us": in_us_units(self.series)} if units == "us" else {})
        with saving(folder, tables, self.summary, self._report(units)) as staging:
            if dss:
                series, until = tables.get("series_us", self.series), np.datetime64(self.summary["until"])
                write_dss(staging / DSS_FILE, series, self.summary["name"], until)
        return Path(folder) / REPORT


def load(folder: Path, summary: dict[str, Any]) -> RunResult:
    series = read_csv(folder / "series.csv", times=["time"], texts=[".governing_rule"])
    return RunResult(series, summary, SavedReport(folder))


class HardLimitError(RuntimeError):
    """A hard limit could not be met. `result` holds the run up to the step of the breach, with that step."""

    def __init__(self, result: RunResult) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        breaches = self.result.summary["limit_breaches"]
        return "\n".join(breach_message(LimitBreach(**breach), units_of("si")) for breach in breaches)


def run_result(
    trace: Trace,
    more_columns: Mapping[str, Floats] | None = None,
    *,
    seed: int = 0,
    outages_left_out: bool | None = None,
) -> RunResult:
    """The result of any trace. `more_columns` are series of the whole period."""
    columns = trace.columns | opening_columns(trace)
    columns |= {name: values[trace.steps] for name, values in (more_columns or {}).items()}
    events = routed_events(trace)
    found = run_findings(trace, events, seed, outages_left_out)
    # A closure would keep the result, and an error that holds it, from passing between processes.
    report = Report(partial(run_report, trace.scenario, columns, found, events))
    return RunResult(pd.DataFrame(columns), summary_of("run", found), report)


def _step_at(scenario: Scenario, moment: object, place: str, *, may_be_end: bool = False) -> int:
    timeline = scenario.timeline
    try:
        when = parse_moment(moment)
    except ValueError as error:
        raise InputError(Fault(str(error), place=place)) from None
    step = timeline.step_holding(when)
    if not (0 <= step < len(timeline) or (may_be_end and when == timeline.edges[-1])):
        period = f"{timeline.label(0)} until {timeline.label(len(timeline))}"
        raise InputError(
            Fault(f"{moment} is outside the period, {period}.", "Give a time within it.", place=place)
        )
    return step


def _state_after(earlier: object, scenario: Scenario, seed: int) -> State:
    if not isinstance(earlier, RunResult):
        remedy = "Give what `run` returned, or what `load_results` read from its folder."
        raise InputError(Fault("This is not the result of a run.", remedy, place="resume"))
    if scenario.horizon.forecast_error and earlier.summary["seed"] != seed:
        cause = f"The earlier run drew its forecasts with seed {earlier.summary['seed']}."
        raise InputError(Fault(cause, "Resume with the same seed.", place="resume"))
    if earlier.summary["provenance"]["fingerprint"] != scenario.fingerprint:
        cause = "The earlier run was made from another scenario, or from files that have changed since."
        raise InputError(Fault(cause, "Resume with the same inputs, or start a new run.", place="resume"))
    state = earlier.summary["state"]
    return State(state["step"], state["planned_at"], np.array(state["values"], dtype=float))


def _listed_outages(operator: Operator, seed: int) -> tuple[Outage, ...]:
    scenario = operator.scenario
    return (*scenario.planned_outages, *schedule_maintenance(operator, seed=seed), *scenario.forced_outages)


def run(
    scenario: ScenarioSource,
    *,
    exact: bool = False,
    seed: int = 0,
    until: object = None,
    resume: RunResult | None = None,
    progress: Progress | None = None,
) -> RunResult:
    """Operate a scenario, or the one in that file, with its planned and forced outages.

    `exact` solves every window as the whole MILP. `seed` picks the forecast errors. The run stops before
    the step that holds `until`, and `resume` goes on from where such a run stopped. A breach of a hard
    limit raises `HardLimitError`, which holds the results so far.
    """
    scenario = load_scenario(scenario)
    start = None if resume is None else _state_after(resume, scenario, seed)
    stop = len(scenario.timeline) if until is None else _step_at(scenario, until, "until", may_be_end=True)
    if stop <= (start.step if start else 0):
        raise InputError(
            Fault("No step is left to run.", "Give a later time, or start a new run.", place="until")
        )
    operator = Operator(scenario, exact=exact)
    outages = _listed_outages(operator, seed)
    with marginal_values(operator) as values:
        trace = operator.run(
            outages=outages, start=start, stop=stop, seed=seed, progress=progress, stop_at_breach=True
        )
    result = run_result(trace, values, seed=seed, outages_left_out=scenario.draws_failures)
    if result.summary["limit_breaches"]:
        raise HardLimitError(result)
    return result


def write_window(scenario: ScenarioSource, at: object, path: str | Path, *, seed: int = 0) -> Path:
    """Write the MILP of the window whose plan covers the moment `at`, as a new `.lp` or `.mps` file."""
    scenario, path = load_scenario(scenario), Path(path)
    form = path.suffix.lower().removeprefix(".")
    if form not in ("lp", "mps"):
        raise InputError(Fault("The format is taken from the name.", "End it in .lp or .mps.", str(path)))
    if path.exists() or not path.parent.is_dir():
        raise InputError(Fault("It exists already, or its folder does not.", "Give another name.", str(path)))
    step, operator = _step_at(scenario, at, "at"), Operator(scenario)
    text = window_text(operator, _listed_outages(operator, seed), step, form, seed)
    with path.open("x", encoding="utf-8") as stream:
        stream.write(text)
    return path
