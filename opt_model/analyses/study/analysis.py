"""Normal against gate-failure operation, in pairs that share their inflows."""

import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from opt_model.aliases import Progress
from opt_model.analyses import ensemble_options as options
from opt_model.analyses.ensemble_options import Inflows
from opt_model.analyses.provenance import provenance
from opt_model.analyses.results import REPORT, RESULT_FILES, Report, SavedReport, summary_of
from opt_model.analyses.run.analysis import RunResult, run_result
from opt_model.analyses.saving import saving
from opt_model.analyses.study.digest import StudyJob
from opt_model.analyses.study.ensemble import Ensemble, run_members
from opt_model.analyses.study.options import MemberOptions
from opt_model.analyses.study.pairs import CASES, PairRunner, StudyDesign
from opt_model.analyses.study.report import study_report
from opt_model.analyses.study.series import SERIES_FOLDER, kept_series, series_name
from opt_model.analyses.study.summary import EnsembleStatistics
from opt_model.analyses.study.tables import study_tables
from opt_model.errors import Fault, InputError
from opt_model.execution.checkpoint import FOLDER as CHECKPOINT_FOLDER
from opt_model.execution.checkpoint import open_checkpoint
from opt_model.execution.folders import check_writable, read_csv
from opt_model.execution.tasks import worker_faults
from opt_model.planning.water_values import with_water_values
from opt_model.report.units import units_of
from opt_model.scenario import ScenarioSource
from opt_model.simulation.first_use import compile_solver

MAX_MEMBER_YEARS = 1_000_000

_TEXT_COLUMNS = {
    "members": ("case", "error"),
    "outages": ("facility", "mode", "cause"),
    "years": ("case",),
    "exceedance": ("reservoir", "case"),
    "seasons": ("reservoir", "case", "quantity"),
    "events": ("reservoir", "event", "case"),
}
_COUNTS = {"member", "year", "complete", "planned", "steps", "years_above", "steps_above", "limit_breaches"}
_FILES = (*(f"{table}.csv" for table in _TEXT_COLUMNS), *RESULT_FILES)


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult:
    """Each table is as in the CSV file of its name."""

    members: pd.DataFrame
    """A row for each member and case."""
    outages: pd.DataFrame
    """A row for each outage of each member's failure case."""
    years: pd.DataFrame
    """Each calendar year's highest levels, by member and case."""
    exceedance: pd.DataFrame
    """The shares of steps and of years above each elevation."""
    seasons: pd.DataFrame
    """Quantiles of level and release through the year."""
    events: pd.DataFrame
    """The steps around the worst events, in both cases."""
    summary: dict[str, Any]
    """As in `summary.json`."""
    _report: Report
    _series_files: Sequence[Path] = field(default=())

    def __repr__(self) -> str:
        return f"<StudyResult {self.summary['name']!r}: {self.summary['members']:,} members>"

    @property
    def probabilities(self) -> pd.DataFrame:
        """The yearly probability of passing each named level, with its 95 % interval."""
        return probability_table(self.summary)

    def series(self, member: int) -> pd.DataFrame:
        """Every step of both cases of one member, if the study was run with `series=True`."""
        for path in self._series_files:
            if path.name == series_name(member):
                return pd.read_parquet(path).astype({"time": "datetime64[s]"})
        remedy = "Run the study with series=True, or this member alone with run_member."
        raise InputError(Fault(f"No series were kept for member {member}.", remedy))

    def save(self, folder: str | Path, *, units: str = "si") -> Path:
        """Write the result files, and return the report's path. `units` is `si` or `us`."""
        tables = {name: getattr(self, name) for name in _TEXT_COLUMNS}
        with saving(folder, tables, self.summary, self._report(units)) as staging:
            for path in self._series_files:
                _duplicate(path, staging / SERIES_FOLDER / path.name)
        return Path(folder) / REPORT


def probability_table(summary: dict[str, Any]) -> pd.DataFrame:
    """A row for each named level and case, from the summary of a study or of a risk."""
    parts = ["estimate", "low", "high"]
    rows = [
        (lake, name, level["elevation_m"], case, *(level["annual_probability"][part] for part in parts))
        for case, found in summary["cases"].items()
        for lake, reservoir in found["reservoirs"].items()
        for name, level in reservoir["levels"].items()
    ]
    table = pd.DataFrame(rows, columns=["reservoir", "level", "elevation_m", "case", *parts])
    return table.astype(dict.fromkeys(parts, float))


def load(folder: Path, summary: dict[str, Any]) -> StudyResult:
    times = {
        "members": [f"{lake}.max_elevation_time" for lake in summary["cases"]["normal"]["reservoirs"]],
        "outages": ["from", "until"],
        "seasons": ["time"],
        "events": ["time"],
    }
    tables = {
        name: _with_floats(read_csv(folder / f"{name}.csv", times=times.get(name, ()), texts=texts))
        for name, texts in _TEXT_COLUMNS.items()
    }
    return StudyResult(
        **tables, summary=summary, _report=SavedReport(folder), _series_files=_series_in(folder, summary)
    )


def _with_floats(table: pd.DataFrame) -> pd.DataFrame:
    """A column of whole metres reads back as integers, which it was not."""
    whole = (name for name in table.select_dtypes("integer") if str(name).rpartition(".")[2] not in _COUNTS)
    return table.astype(dict.fromkeys(whole, float))


def _series_in(folder: str | Path, summary: dict[str, Any]) -> list[Path]:
    failed = {member["member"] for member in summary["failed_members"]}
    members = range(1, summary["members"] + 1) if summary["series"] else ()
    return [Path(folder, SERIES_FOLDER, series_name(m)).absolute() for m in members if m not in failed]


def _duplicate(source: Path, target: Path) -> None:
    """Series may fill many gigabytes, so those of a checkpoint only get a second name, if the disk allows."""
    target.parent.mkdir(exist_ok=True)
    if source.parent.name == CHECKPOINT_FOLDER:
        with suppress(OSError):
            os.link(source, target)
    if not target.exists():
        shutil.copyfile(source, target)


def _result(
    design: StudyDesign, ensemble: Ensemble, series_files: Sequence[Path], *, series: bool
) -> StudyResult:
    found, tables = (
        EnsembleStatistics(design, ensemble).findings(series=series),
        study_tables(design.scenario, ensemble),
    )
    report = Report(partial(study_report, design.scenario, found, tables))
    return StudyResult(
        **tables, summary=summary_of("study", found), _report=report, _series_files=series_files
    )


def run_study(
    scenario: ScenarioSource,
    *,
    members: int = 100,
    seed: int = 0,
    inflows: Inflows = "record",
    years: int | None = None,
    exact: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    units: str = "si",
    series: bool = False,
    fresh: bool = False,
    progress: Progress | None = None,
) -> StudyResult:
    """Operate a scenario, or the one in that file, without and with gate failures, `members` times.

    `workers` is a number of processes (by default all cores, if that pays), and `scheduler` the address of
    a Dask cluster. Neither changes the results. With `out`, the results are saved there, in `units`; the
    same call then resumes an unfinished study unless `fresh`, and `series` keeps every step as Parquet.
    Members that could not be run are listed in `summary["failed_members"]`.
    """
    units_of(units)
    chosen = MemberOptions(seed, inflows, exact)
    faults = chosen.faults("members", members) + worker_faults(workers, scheduler)
    if series and out is None:
        faults.append(Fault("Series are kept on disk.", "Give `out` too.", place="series"))
    scenario = with_water_values(options.checked_scenario(scenario, inflows, years, faults))
    if (total := members * len(np.unique(scenario.timeline.years))) > MAX_MEMBER_YEARS:
        cause = f"These members have {total:,} years in all, and the limit is {MAX_MEMBER_YEARS:,}."
        raise InputError(Fault(cause, "Use fewer. For rare levels, use `opt-model risk`.", place="--members"))

    made, files = provenance(scenario), list(_FILES)
    if series and out is not None:
        check_writable(Path(out, SERIES_FOLDER), ())
        files += [f"{SERIES_FOLDER}/{series_name(member + 1)}" for member in range(members)]
    identity = {"the command": "study", "the scenario, its files or --years": scenario.fingerprint}
    flags = chosen.flags | {"--series": series, "library versions": made["versions"]}
    with open_checkpoint(out, files, identity | flags, fresh) as checkpoint:
        design = chosen.design(scenario, members)
        if not scheduler:
            compile_solver()
        ensemble = run_members(
            StudyJob(design, series),
            members,
            workers=workers,
            scheduler=scheduler,
            checkpoint=checkpoint,
            progress=progress,
        )
        kept = kept_series(checkpoint, members, ensemble.failed) if checkpoint and series else ()
        result = _result(design, ensemble, kept, series=series)
        if checkpoint:
            result.save(checkpoint.out, units=units)
            checkpoint.remove()
            return replace(result, _series_files=_series_in(checkpoint.out, result.summary))
        return result


def run_member(
    scenario: ScenarioSource,
    member: int,
    *,
    seed: int = 0,
    inflows: Inflows = "record",
    years: int | None = None,
    exact: bool = False,
) -> dict[str, RunResult]:
    """One member of the study that has these options, in full detail, by case: `normal` and `failure`."""
    chosen = MemberOptions(seed, inflows, exact)
    faults = chosen.faults("member", member)
    scenario = with_water_values(options.checked_scenario(scenario, inflows, years, faults))
    design = chosen.design(scenario, member)
    source = design.source
    origin = f"inflows from {source.describe()}" if source else "the scenario's inflows"
    labelled = replace(
        scenario,
        description=f"Member {member} of a study with seed {seed} and {origin}. {scenario.description}",
        observed=() if source else scenario.observed,
        warnings=(*scenario.warnings, *(source.warnings if source else ())),
    )
    traces = PairRunner(replace(design, scenario=labelled)).run(member)
    results = {case: run_result(trace, seed=seed) for case, trace in zip(CASES, traces, strict=True)}
    for case, result in results.items():
        result.summary.update(member=int(member), case=case, inflows=inflows)
    return results
