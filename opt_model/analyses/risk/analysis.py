"""The yearly probability of passing each level, by a rare-event method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from opt_model.analyses import ensemble_options as options
from opt_model.analyses.ensemble_options import MAX_MEMBERS, Inflows
from opt_model.analyses.provenance import provenance
from opt_model.analyses.results import RESULT_FILES, Report, SavedReport
from opt_model.analyses.risk.design import RiskDesign
from opt_model.analyses.risk.report import risk_report
from opt_model.analyses.risk.running import LEAST_MEMBERS, Goal, RiskJob, run_members
from opt_model.analyses.risk.summary import RiskSummariser
from opt_model.analyses.risk.tally import Tally
from opt_model.analyses.saving import save
from opt_model.analyses.study.analysis import probability_table
from opt_model.errors import Fault, InputError
from opt_model.execution.checkpoint import open_checkpoint
from opt_model.execution.folders import RESULT_FORMAT, read_csv
from opt_model.execution.tasks import worker_faults
from opt_model.json_values import plain
from opt_model.report.units import units_of
from opt_model.scenario import Scenario
from opt_model.scenario.building.synthetic import inflow_source
from opt_model.simulation.first_use import compile_solver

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
        """The yearly probability of passing each named level, with its 95 % interval, as in `levels.csv`."""
        return probability_table(self.summary)

    def save(self, folder: str | Path, *, units: str = "si") -> Path:
        """Write the result files, and return the report's path. `units` is `si` or `us`."""
        tables = {"stage_frequency": self.stage_frequency, "levels": self.probabilities}
        return save(folder, tables, self.summary, self._report(units))


def load(folder: Path, summary: dict[str, Any]) -> RiskResult:
    curves = read_csv(folder / "stage_frequency.csv", texts=["reservoir", "case"])
    return RiskResult(curves, summary, SavedReport(folder))


def _shortfall(goal: Goal, tally: Tally, reason: str) -> list[str]:
    warnings = []
    if reason == "time_limit":
        warnings.append(
            f"The time limit ended the run after {len(tally.members):,} members. To repeat these results, give"
            f" --members {len(tally.members)} in its place."
        )
    if goal.precision and tally.members and not goal.is_precise(tally):
        warnings.append(
            f"The precision of {100 * goal.precision:g} % was not reached. Allow more members or time."
        )
    return warnings


def estimate_risk(
    scenario: Scenario | str | Path,
    *,
    members: int | None = None,
    seed: int = 0,
    inflows: Inflows = "record",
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
    progress: Callable[[int, int], None] | None = None,
) -> RiskResult:
    """Estimate the yearly probability of passing each level, without and with gate failures.

    It runs `members`, 100 by default. With `precision` (0.25 is +/- 25 %, at `levels` or else at every level
    that was passed) or `time_limit` (seconds, or text such as `5min`) it runs until the first of them is
    reached, and `members` is only a cap. The other options are those of `run_study`.
    """
    units_of(units)
    levels = [levels] if isinstance(levels, str) else levels
    faults = (
        options.count_faults("seed", seed, 0)
        + worker_faults(workers, scheduler)
        + options.precision_faults(precision)
    )
    faults += [] if members is None else options.count_faults("members", members, LEAST_MEMBERS, MAX_MEMBERS)
    if levels and precision is None:
        faults.append(
            Fault("This says where a precision is wanted.", "Give --precision too.", place="--level")
        )
    seconds = options.seconds_of(time_limit, faults)
    loaded = options.checked_scenario(scenario, inflows, years, faults)
    known = options.named_levels(loaded)
    targets = [known[options.full_level_name(loaded, name)] for name in levels]
    if precision and not known:
        raise InputError(
            Fault("It is judged at named levels.", "Give a reservoir `levels`.", place="--precision")
        )

    made = provenance(loaded)
    identity = {"the command": "risk", "the scenario, its files or --years": loaded.fingerprint}
    flags = {"--seed": seed, "--inflows": inflows, "--exact": exact, "library versions": made["versions"]}
    with open_checkpoint(out, _FILES, identity | flags, fresh) as checkpoint:
        source = inflow_source(loaded) if inflows == "synthetic" else None
        if members is None:
            most = MAX_MEMBERS if seconds else _MOST_FOR_A_PRECISION
            most = min(most, (source and source.max_members) or most)
            members = max(most, LEAST_MEMBERS) if precision or seconds else DEFAULT_MEMBERS
        if source:
            source.check_members(members)
        design = RiskDesign.of(loaded, int(seed), source, exact)
        goal = Goal(members, precision, targets or list(known.values()), bool(targets), seconds)
        tally, reason = Tally(design, []), "members"
        if len(design.years):
            if not scheduler:
                compile_solver()
            (tally,), reason = run_members(
                RiskJob([[design]]),
                goal,
                workers=workers,
                scheduler=scheduler,
                checkpoint=checkpoint,
                progress=progress,
            )

        summariser = RiskSummariser(tally)
        found, curves = summariser.summary(), summariser.curves
        found["warnings"] += _shortfall(goal, tally, reason)
        summary = plain(
            {"format": RESULT_FORMAT, "kind": "risk", **found, "stopped_by": reason, "provenance": made}
        )
        result = RiskResult(
            curves, summary, Report(lambda units: risk_report(loaded, summary, curves, units))
        )
        if checkpoint:
            result.save(checkpoint.out, units=units)
            checkpoint.remove()
        return result
