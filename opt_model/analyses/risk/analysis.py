"""The yearly probability of passing each level, by a rare-event method."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from opt_model.aliases import Progress
from opt_model.analyses import ensemble_options as options
from opt_model.analyses.provenance import provenance
from opt_model.analyses.results import RESULT_FILES, Report, SavedReport, summary_of
from opt_model.analyses.risk.curves import UNCERTAINTY_COLUMNS
from opt_model.analyses.risk.options import (
    RECORD_OR_FREQUENCY,
    Inflows,
    RunOptions,
    checked_scenario,
    chosen_inflows,
    design_of,
    inflows_faults,
)
from opt_model.analyses.risk.report import risk_report
from opt_model.analyses.risk.running import Goal, RiskJob, run_members
from opt_model.analyses.risk.summary import summarise
from opt_model.analyses.saving import save
from opt_model.analyses.study.analysis import probability_table
from opt_model.errors import Fault, InputError
from opt_model.execution.folders import read_csv
from opt_model.planning.water_values import with_water_values
from opt_model.scenario import ScenarioSource

DEFAULT_MEMBERS = 100
_MOST_FOR_A_PRECISION = 2000
"""A level that is never passed would otherwise keep the run going for a day."""
_FILES = ("stage_frequency.csv", "levels.csv", *RESULT_FILES)


@dataclass(frozen=True, eq=False, repr=False)
class RiskResult:
    stage_frequency: pd.DataFrame
    """The yearly probability of passing each elevation, by reservoir and case, as in `stage_frequency.csv`."""
    summary: dict[str, Any]
    """As in `summary.json`."""
    _report: Report

    def __repr__(self) -> str:
        return f"<RiskResult {self.summary['name']!r}: {self.summary['members']:,} members>"

    @property
    def probabilities(self) -> pd.DataFrame:
        """The yearly probability of passing each named level, with its interval and its range, as in `levels.csv`."""
        table = probability_table(self.summary)
        if "expected" not in self.stage_frequency or self.stage_frequency.empty:
            return table
        keys = ["reservoir", "case", "elevation_m"]
        return table.merge(self.stage_frequency[[*keys, *UNCERTAINTY_COLUMNS]], how="left", on=keys)

    def save(self, folder: str | Path, *, units: str = "si") -> Path:
        """Write the result files, and return the report's path. `units` is `si` or `us`."""
        tables = {"stage_frequency": self.stage_frequency, "levels": self.probabilities}
        return save(folder, tables, self.summary, self._report(units))


def load(folder: Path, summary: dict[str, Any]) -> RiskResult:
    curves = read_csv(folder / "stage_frequency.csv", texts=["reservoir", "case"])
    return RiskResult(curves, summary, SavedReport(folder))


def estimate_risk(
    scenario: ScenarioSource,
    *,
    members: int | None = None,
    seed: int = 0,
    inflows: Inflows = RECORD_OR_FREQUENCY,
    years: int | None = None,
    precision: float | None = None,
    levels: Sequence[str] = (),
    time_limit: float | str | None = None,
    exact: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    units: str = "si",
    fresh: bool = False,
    progress: Progress | None = None,
) -> RiskResult:
    """Estimate the yearly probability of passing each level, without and with gate failures.

    `inflows` is `record`, `synthetic` or `frequency`. Left out, it is `frequency` where the scenario has the
    key `floods`. It runs `members`, 100 by default. With `precision` (0.25 is +/- 25 %, at `levels` or else at
    every level that was passed) or `time_limit` (seconds, or text such as `5min`) it runs until the first of
    them is reached, and `members` is only a cap. The other options are those of `run_study`.
    """
    run = RunOptions(members, seed, time_limit, exact, workers, scheduler, out, units, fresh, progress)
    levels = [levels] if isinstance(levels, str) else levels
    faults = run.faults() + inflows_faults(inflows) + options.precision_faults(precision)
    if levels and precision is None:
        faults.append(
            Fault("This says where a precision is wanted.", "Give --precision too.", place="--level")
        )
    loaded = with_water_values(checked_scenario(scenario, inflows, years, faults))
    inflows = chosen_inflows(loaded, inflows)
    known = options.named_levels(loaded)
    targets = [known[options.full_level_name(loaded, name)] for name in levels]
    if precision and not known:
        raise InputError(
            Fault("It is judged at named levels.", "Give a reservoir `levels`.", place="--precision")
        )

    made = provenance(loaded)
    identity = {"the command": "risk", "the scenario, its files or --years": loaded.fingerprint}
    with run.checkpoint(_FILES, identity, inflows, made) as checkpoint:
        design = design_of(loaded, inflows, run)
        count = run.member_count([design], DEFAULT_MEMBERS, _MOST_FOR_A_PRECISION if precision else None)
        goal = Goal(count, precision, targets or design.levels, bool(targets), run.seconds)
        (sample,), reason = run_members(RiskJob([[design]]), goal, run, checkpoint)
        findings, curves = summarise(sample, goal, reason, made)
        report = Report(lambda units: risk_report(design.scenario, findings, curves, units))
        result = RiskResult(curves, summary_of("risk", findings), report)
        if checkpoint:
            result.save(checkpoint.out, units=units)
            checkpoint.remove()
    return result
