"""Alternatives to a scenario, ranked by the risk that they remove against the revenue that they lose."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from opt_model.aliases import Progress
from opt_model.analyses import ensemble_options as options
from opt_model.analyses.compare.alternatives import ALTERNATIVES_FILE, AlternativesFile, read_alternatives
from opt_model.analyses.compare.comparison import change, outcome
from opt_model.analyses.compare.findings import CompareFindings, SweepFindings, SweepPoint
from opt_model.analyses.compare.ranking import ranked
from opt_model.analyses.compare.report import compare_report
from opt_model.analyses.compare.variants import Variants
from opt_model.analyses.provenance import provenance
from opt_model.analyses.results import RESULT_FILES, Report, SavedReport, summary_of
from opt_model.analyses.risk.basis import basis_of, basis_warnings, held_back_warnings, stop_warnings
from opt_model.analyses.risk.options import (
    RECORD_OR_FREQUENCY,
    Inflows,
    RunOptions,
    checked_scenario,
    chosen_inflows,
    inflows_faults,
)
from opt_model.analyses.risk.running import Goal, RiskJob, run_members
from opt_model.analyses.risk.sample import WeightedSample
from opt_model.analyses.saving import save
from opt_model.errors import Fault, InputError
from opt_model.scenario import Scenario, ScenarioSource
from opt_model.scenario.examples import find_scenario

DEFAULT_MEMBERS = 20
_FILES = ("alternatives.csv", "sweep.csv", *RESULT_FILES)
_QUANTITIES = ("annual_probability", "risk_removed", "revenue_lost_per_year")
_LATER_QUANTITIES = ("expected_risk_removed", "lives_saved_per_year", "damage_avoided_per_year")
_PARTS = {"estimate": "", "low": "_low", "high": "_high"}


def _numbers(found: Mapping[str, Any]) -> dict[str, float]:
    quantities = [name for name in (*_QUANTITIES, *_LATER_QUANTITIES) if name in found]
    numbers = {name + suffix: found[name][part] for name in quantities for part, suffix in _PARTS.items()}
    return numbers | dict(found.get("full_uncertainty", {}))


@dataclass(frozen=True, eq=False, repr=False)
class CompareResult:
    summary: dict[str, Any]
    """As in `summary.json`."""
    _report: Report

    def __repr__(self) -> str:
        return f"<CompareResult {self.summary['name']!r}: {len(self.summary['alternatives'])} alternatives>"

    def _table(self, entries: Sequence[dict[str, Any]], labels: Sequence[str]) -> pd.DataFrame:
        """From the summary, since a loaded result has nothing else. Older ones lack the later quantities."""
        rows = [
            {label: entry[label] for label in labels}
            | {"level": name}
            | _numbers(entry | entry.get("benefit", {}) | level)
            for entry in entries
            for name, level in entry["levels"].items()
        ]
        first = [quantity + suffix for quantity in _QUANTITIES for suffix in _PARTS.values()]
        return pd.DataFrame(rows, columns=None if rows else [*labels, "level", *first])

    @property
    def alternatives(self) -> pd.DataFrame:
        """A row for each alternative and level, best first, as in `alternatives.csv`."""
        return self._table(self.summary["alternatives"], ("rank", "name"))

    @property
    def sweep(self) -> pd.DataFrame:
        """A row for each value of the sweep and level, as in `sweep.csv`."""
        return self._table(self.summary["sweep"]["points"] if self.summary["sweep"] else (), ("value",))

    def save(self, folder: str | Path, *, units: str = "si") -> Path:
        """Write the result files, and return the report's path. `units` is `si` or `us`."""
        tables = {"alternatives": self.alternatives, "sweep": self.sweep}
        return save(folder, tables, self.summary, self._report(units))


def load(folder: Path, summary: dict[str, Any]) -> CompareResult:
    return CompareResult(summary, SavedReport(folder))


def _file(
    scenario: ScenarioSource, given: str | Path | Mapping[str, Any] | None, sweep: Mapping[str, Any] | None
) -> tuple[AlternativesFile, dict[str, str]]:
    path = find_scenario(scenario) if isinstance(scenario, str | Path) else None
    path = scenario.origin.path if isinstance(scenario, Scenario) else path
    beside = path and path.with_name(ALTERNATIVES_FILE)
    file, hashes = read_alternatives(
        given if given is not None else beside if beside and beside.is_file() else {}
    )
    if sweep is not None:
        alternatives = file.alternatives if given is not None else {}
        file = file.model_copy(
            update={"sweep": read_alternatives({"sweep": sweep})[0].sweep, "alternatives": alternatives}
        )
    if not (file.alternatives or file.sweep):
        remedy = f"Put {ALTERNATIVES_FILE} beside the scenario, or give --alternatives or --sweep."
        raise InputError(Fault("There is nothing to compare.", remedy))
    return file, hashes


def _ranking_level(scenario: Scenario, name: str) -> str:
    known = list(options.named_levels(scenario))
    usual = [full for full in known if full.endswith(".dam_crest")] or known
    # With consequences the level is only shown, so it need not be chosen.
    if not name and len(usual) != 1 and not (usual and scenario.consequences):
        remedy = f"Name one of: {', '.join(known)}." if known else "Give a reservoir `levels`."
        raise InputError(Fault("Alternatives are ranked at one named level.", remedy, place="--level"))
    return options.full_level_name(scenario, name or usual[-1])


def _warnings(samples: Sequence[WeightedSample], findings: CompareFindings) -> Iterator[str]:
    yield from stop_warnings(findings)
    yield from held_back_warnings(samples[0])
    if (floods := samples[0].design.flood_source) and floods.start_elevations:
        yield (
            "floods.start_elevation: Every alternative meets its floods at these recorded levels, so one that keeps"
            " the lake lower or higher beforehand shows no effect of that. Remove this key to compare such ones."
        )
    yield from (text for sample in samples for text in basis_warnings(sample))
    if (
        findings.ranked_by == "risk_removed"
        and not findings.baseline.levels[findings.level].full_uncertainty.expected
    ):
        yield f"Nothing passed {findings.level}, so the ranking tells nothing. Rank by a lower --level."
    if steps := sum(sample.plain("breaches")[:, 1].sum() for sample in samples):
        yield f"Hard limits could not be met in {steps:,} steps; see `limit_breaches` in summary.json."


def compare(
    scenario: ScenarioSource,
    alternatives: str | Path | Mapping[str, Any] | None = None,
    *,
    sweep: Mapping[str, Any] | None = None,
    level: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    members: int | None = None,
    seed: int = 0,
    inflows: Inflows | None = None,
    years: int | None = None,
    time_limit: float | str | None = None,
    exact: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    units: str = "si",
    fresh: bool = False,
    progress: Progress | None = None,
) -> CompareResult:
    """Estimate the risk of a scenario and of its alternatives, all on the same random numbers.

    `alternatives` is a file or the same as data; by default, `alternatives.yaml` beside the scenario. `sweep`
    is `{"key": ..., "values": [...]}`. `overrides` apply to all. The other options are those of
    `estimate_risk`, but `members` is 20 by default.
    """
    run = RunOptions(members, seed, time_limit, exact, workers, scheduler, out, units, fresh, progress)
    if faults := run.faults() + ([] if inflows is None else inflows_faults(inflows)):
        raise InputError(faults)
    file, hashes = _file(scenario, alternatives, sweep)
    inflows = inflows or file.inflows or RECORD_OR_FREQUENCY
    base = checked_scenario(scenario, inflows, years, [], overrides)
    inflows, variants = chosen_inflows(base, inflows), Variants(base)
    level, levels = _ranking_level(base, level or file.level), options.named_levels(base)
    pairs = {
        name: [
            variants.add(changes, f"alternatives.{name}")
            for changes in (own.baseline, own.baseline | own.set)
        ]
        for name, own in file.alternatives.items()
    }
    swept = [(v, variants.add({file.sweep.key: v}, "sweep")) for v in file.sweep.values] if file.sweep else []
    if not len(base.timeline.complete_years):
        variants.faults.append(Fault("It holds no complete calendar year.", "Lengthen it.", place="period"))
    if variants.faults:
        raise InputError(dict.fromkeys(variants.faults))

    made = provenance(base)
    made["input_sha256"] |= hashes | {
        k: v for own in variants.scenarios.values() for k, v in own.input_hashes.items()
    }
    identity = {
        "the command": "compare",
        "the scenario, its alternatives or --years": list(variants.scenarios),
    }
    with run.checkpoint(_FILES, identity, inflows, made) as checkpoint:
        groups = variants.groups(inflows, run)
        goal = Goal(run.member_count([group[0] for group in groups], DEFAULT_MEMBERS), seconds=run.seconds)
        samples, reason = run_members(RiskJob(groups), goal, run, checkpoint)

        of = {sample.design.scenario.fingerprint: sample for sample in samples}
        changes = {
            name: (file.alternatives[name], change(of[old], of[new], levels))
            for name, (old, new) in pairs.items()
        }
        points = [
            SweepPoint(**vars(change(samples[0], of[new], levels)), value=value) for value, new in swept
        ]
        findings = CompareFindings(
            **vars(basis_of(samples[0], reason)),
            level=level,
            elevation_m=levels[level][1],
            ranked_by="benefit_against_cost" if base.consequences else "risk_removed",
            baseline=outcome(samples[0], levels),
            alternatives=ranked(changes, level),
            sweep=SweepFindings(file.sweep.key, file.sweep.label or file.sweep.key, points)
            if file.sweep
            else None,
            warnings=(),
            provenance=made,
        )
        findings = replace(findings, warnings=tuple(dict.fromkeys(_warnings(samples, findings))))
        report = Report(lambda units: compare_report(samples[0].design.scenario, findings, units))
        result = CompareResult(summary_of("compare", findings), report)
        if checkpoint:
            result.save(checkpoint.out, units=units)
            checkpoint.remove()
    return result
