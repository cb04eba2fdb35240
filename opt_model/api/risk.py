"""The yearly probability of passing each level, by a rare-event method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from opt_model.api import risk_options as options
from opt_model.api.provenance import provenance
from opt_model.api.study import MAX_MEMBERS, Inflows, _count_faults, _scenario
from opt_model.errors import Fault, InputError
from opt_model.folders import RESULT_FORMAT, plain, read_csv, read_text, result_folder, write_csv, write_json
from opt_model.operation.first_use import compile_solver
from opt_model.report.risk import risk_report
from opt_model.report.units import units_of
from opt_model.scenario import Scenario
from opt_model.scenario.synthetic import inflow_source
from opt_model.study.risk.design import RiskDesign
from opt_model.study.risk.running import LEAST_MEMBERS, Goal, RiskJob, run_members
from opt_model.study.risk.summary import RiskSummariser
from opt_model.study.risk.tally import Tally
from opt_model.study.tasks import worker_faults

DEFAULT_MEMBERS = 100
_MOST_FOR_A_PRECISION = 2000
"""A level that is never passed would otherwise keep the run going for a day."""
_FILES = ("stage_frequency.csv", "levels.csv", "summary.json", "report.html")
_INTERVAL = ("estimate", "low", "high")


@dataclass(frozen=True, eq=False, repr=False)
class RiskResult:
    stage_frequency: pd.DataFrame
    """The yearly probability of passing each elevation, by reservoir and case, as in `stage_frequency.csv`."""
    summary: dict[str, Any]
    """As in `summary.json`."""
    _report: Callable[[str], str]

    def __repr__(self) -> str:
        return f"<RiskResult {self.summary['name']!r}: {self.summary['members']:,} members>"

    @property
    def probabilities(self) -> pd.DataFrame:
        """The yearly probability of passing each named level, with its 95 % interval, as in `levels.csv`."""
        rows = [
            {"reservoir": lake, "level": name, "elevation_m": level["elevation_m"], "case": case}
            | level["annual_probability"]
            for case, found in self.summary["cases"].items()
            for lake, reservoir in found["reservoirs"].items()
            for name, level in reservoir["levels"].items()
        ]
        table = pd.DataFrame(rows, columns=["reservoir", "level", "elevation_m", "case", *_INTERVAL])
        return table.astype(dict.fromkeys(_INTERVAL, float))

    def save(self, folder: str | Path, *, units: str = "si") -> Path:
        """Write the result files, and return the report's path. `units` is `si` or `us`."""
        with result_folder(folder) as staging:
            write_csv(staging / "stage_frequency.csv", self.stage_frequency)
            write_csv(staging / "levels.csv", self.probabilities)
            write_json(staging / "summary.json", self.summary)
            (staging / "report.html").write_text(self._report(units), encoding="utf-8")
        return Path(folder) / "report.html"

    @classmethod
    def load(cls, folder: Path, summary: dict[str, Any]) -> "RiskResult":
        report = read_text(folder / "report.html")
        return cls(
            read_csv(folder / "stage_frequency.csv", texts=["reservoir", "case"]), summary, lambda _: report
        )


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
        _count_faults("seed", seed, 0)
        + worker_faults(workers, scheduler)
        + options.precision_faults(precision)
    )
    faults += [] if members is None else _count_faults("members", members, LEAST_MEMBERS, MAX_MEMBERS)
    if levels and precision is None:
        faults.append(
            Fault("This says where a precision is wanted.", "Give --precision too.", place="--level")
        )
    seconds = options.seconds_of(time_limit, faults)
    loaded = _scenario(scenario, inflows, years, faults)
    known = options.named_levels(loaded)
    targets = [known[options.full_level_name(loaded, name)] for name in levels]
    if precision and not known:
        raise InputError(
            Fault("It is judged at named levels.", "Give a reservoir `levels`.", place="--precision")
        )

    made = provenance(loaded)
    identity = {"the command": "risk", "the scenario, its files or --years": loaded.fingerprint}
    flags = {"--seed": seed, "--inflows": inflows, "--exact": exact, "library versions": made["versions"]}
    checkpoint = options.open_checkpoint(out, _FILES, identity | flags, fresh)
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
        curves, summary, lambda system: risk_report(loaded, summary, curves, units_of(system)).html()
    )
    if checkpoint:
        result.save(checkpoint.out, units=units)
        checkpoint.remove()
    return result
