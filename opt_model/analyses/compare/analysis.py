"""Alternatives to a scenario, ranked by the risk that they remove against the revenue that they lose."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from opt_model.analyses import ensemble_options as options
from opt_model.analyses.compare import comparison
from opt_model.analyses.compare.alternatives import ALTERNATIVES_FILE, AlternativesFile, read_alternatives
from opt_model.analyses.compare.report import compare_report
from opt_model.analyses.ensemble_options import MAX_MEMBERS, Inflows
from opt_model.analyses.provenance import provenance
from opt_model.analyses.results import RESULT_FILES, Report, SavedReport
from opt_model.analyses.risk.design import RiskDesign
from opt_model.analyses.risk.running import LEAST_MEMBERS, Goal, RiskJob, run_members
from opt_model.analyses.risk.summary import basis, basis_warnings
from opt_model.analyses.risk.tally import Tally
from opt_model.analyses.saving import save
from opt_model.errors import Fault, InputError
from opt_model.execution.checkpoint import open_checkpoint
from opt_model.execution.folders import RESULT_FORMAT
from opt_model.execution.tasks import worker_faults
from opt_model.json_values import plain
from opt_model.report.units import units_of
from opt_model.scenario import Scenario, load_scenario
from opt_model.scenario.building.synthetic import inflow_source
from opt_model.scenario.examples import find_scenario
from opt_model.simulation.first_use import compile_solver

DEFAULT_MEMBERS = 20
_FILES = ("alternatives.csv", "sweep.csv", *RESULT_FILES)
_QUANTITIES = ("annual_probability", "risk_removed", "revenue_lost_per_year")
_PARTS = {"estimate": "", "low": "_low", "high": "_high"}


@dataclass(frozen=True, eq=False, repr=False)
class CompareResult:
    summary: dict[str, Any]
    """As in `summary.json`."""
    _report: Report

    def __repr__(self) -> str:
        return f"<CompareResult {self.summary['name']!r}: {len(self.summary['alternatives'])} alternatives>"

    def _table(self, entries: Sequence[dict[str, Any]], labels: Sequence[str]) -> pd.DataFrame:
        rows = [
            [entry[label] for label in labels]
            + [name, *((entry | level)[quantity][part] for quantity in _QUANTITIES for part in _PARTS)]
            for entry in entries
            for name, level in entry["levels"].items()
        ]
        numbers = [quantity + suffix for quantity in _QUANTITIES for suffix in _PARTS.values()]
        return pd.DataFrame(rows, columns=[*labels, "level", *numbers])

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


class _Variants:
    """The scenario under each set of overrides. Sets that come to the same thing are run once."""

    def __init__(self, path: Path, overrides: Mapping[str, Any], years: int | None, synthetic: bool) -> None:
        self.path, self.overrides, self.years, self.synthetic = path, overrides, years, synthetic
        self.base, self.faults = self.load({}), list[Fault]()
        self.scenarios = {self.base.fingerprint: self.base}
        self.changes: dict[str, Mapping[str, Any]] = {self.base.fingerprint: {}}

    def load(self, changes: Mapping[str, Any]) -> Scenario:
        return load_scenario(
            self.path, {**self.overrides, **changes}, years=self.years, synthetic=self.synthetic
        )

    def add(self, changes: Mapping[str, Any], place: str) -> str:
        try:
            scenario = self.load(changes) if changes else self.base
        except InputError as error:
            self.faults += [Fault(str(fault), place=place) for fault in error.faults]
            return ""
        if not np.array_equal(scenario.timeline.complete_years, self.base.timeline.complete_years):
            self.faults.append(
                Fault("This changes the period's years.", "Compare over one period.", place=place)
            )
        if missing := [
            name for name in options.named_levels(self.base) if name not in options.named_levels(scenario)
        ]:
            self.faults.append(Fault(f"This removes the level {missing[0]}.", "Keep it.", place=place))
        self.scenarios.setdefault(scenario.fingerprint, scenario)
        self.changes.setdefault(scenario.fingerprint, changes)
        return scenario.fingerprint

    def groups(self, seed: int, exact: bool) -> list[list[RiskDesign]]:
        """Those that differ only in forced and random outages share a group, and so their normal case."""
        source = inflow_source(self.base) if self.synthetic else None
        base, groups = RiskDesign.of(self.base, seed, source, exact), dict[str, list[RiskDesign]]()
        for fingerprint, scenario in self.scenarios.items():
            changes = self.changes[fingerprint].items()
            others = {
                key: value
                for key, value in changes
                if not key.startswith(("outages.random", "outages.forced"))
            }
            can_stick = {
                f for model in scenario.random_outages if model.mode == "stuck" for f in model.facilities
            }
            can_stick |= {outage.facility for outage in scenario.forced_outages if outage.mode == "stuck"}
            group = groups.setdefault(json.dumps(plain([others, sorted(can_stick)])), [])
            own = (
                group[0].source if group else inflow_source(scenario) if self.synthetic and others else source
            )
            # They all keep the base's memory, which aims the trials, so that all meet the same storms.
            group.append(replace(base, scenario=scenario, source=own))
        return list(groups.values())


def _file(
    path: Path, given: str | Path | Mapping[str, Any] | None, sweep: Mapping[str, Any] | None
) -> tuple[AlternativesFile, dict[str, str]]:
    beside = path.with_name(ALTERNATIVES_FILE)
    file, hashes = read_alternatives(given if given is not None else beside if beside.is_file() else {})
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
    if not name and len(usual) != 1:
        remedy = f"Name one of: {', '.join(known)}." if known else "Give a reservoir `levels`."
        raise InputError(Fault("Alternatives are ranked at one named level.", remedy, place="--level"))
    return options.full_level_name(scenario, name or usual[0])


def _warnings(tallies: Sequence[Tally], found: Mapping[str, Any], reason: str) -> list[str]:
    warnings = [text for tally in tallies for text in basis_warnings(tally)]
    if not found["baseline"]["levels"][found["level"]]["annual_probability"]["estimate"]:
        warnings.append(
            f"Nothing passed {found['level']}, so the ranking tells nothing. Rank by a lower --level."
        )
    if steps := sum(tally.plain("breaches")[:, 1].sum() for tally in tallies):
        warnings.append(
            f"Hard limits could not be met in {steps:,} steps; see `limit_breaches` in summary.json."
        )
    if reason == "time_limit":
        warnings.append(
            f"The time limit ended the run. To repeat it, give --members {found['members']} in its place."
        )
    return list(dict.fromkeys(warnings))


def compare(
    scenario: str | Path,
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
    progress: Callable[[int, int], None] | None = None,
) -> CompareResult:
    """Estimate the risk of a scenario file and of its alternatives, all on the same random numbers.

    `alternatives` is a file or the same as data; by default, `alternatives.yaml` beside the scenario. `sweep`
    is `{"key": ..., "values": [...]}`. `overrides` apply to all. The other options are those of
    `estimate_risk`, but `members` is 20 by default.
    """
    units_of(units)
    faults = options.count_faults("seed", seed, 0) + worker_faults(workers, scheduler)
    faults += [] if members is None else options.count_faults("members", members, LEAST_MEMBERS, MAX_MEMBERS)
    seconds = options.seconds_of(time_limit, faults)
    faults += [] if inflows is None else options.inflows_faults(inflows)
    if not isinstance(scenario, str | Path):
        faults.append(Fault("Alternatives override a scenario file.", "Give its path.", place="scenario"))
    if faults:
        raise InputError(faults)
    path = find_scenario(scenario)
    file, hashes = _file(path, alternatives, sweep)
    synthetic = (inflows or file.inflows) == "synthetic"
    variants = _Variants(path, overrides or {}, years, synthetic)
    base = variants.base
    ranking_level = _ranking_level(base, level or file.level)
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
    flags = {"--seed": seed, "--inflows": synthetic, "--exact": exact, "library versions": made["versions"]}
    with open_checkpoint(out, _FILES, identity | flags, fresh) as checkpoint:
        groups = variants.groups(int(seed), exact)
        sources = [group[0].source for group in groups if group[0].source]
        most = min([MAX_MEMBERS, *(source.max_members for source in sources if source.max_members)])
        members = members or (max(most, LEAST_MEMBERS) if seconds else DEFAULT_MEMBERS)
        for source in sources:
            source.check_members(members)
        if not scheduler:
            compile_solver()
        tallies, reason = run_members(
            RiskJob(groups),
            Goal(members, seconds=seconds),
            workers=workers,
            scheduler=scheduler,
            checkpoint=checkpoint,
            progress=progress,
        )

        by_print = {tally.design.scenario.fingerprint: tally for tally in tallies}
        levels = options.named_levels(base)

        def change(*fingerprints: str) -> dict[str, Any]:
            before, after = (by_print[fingerprint] for fingerprint in fingerprints)
            old, new = (
                {name: options.named_levels(t.design.scenario)[name] for name in levels}
                for t in (before, after)
            )
            return comparison.change(before, old, after, new)

        changes = {name: own.model_dump() | change(*pairs[name]) for name, own in file.alternatives.items()}
        points = [{"value": value, **change(base.fingerprint, fingerprint)} for value, fingerprint in swept]
        found = basis(tallies[0]) | {
            "level": ranking_level,
            "elevation_m": levels[ranking_level][1],
            "baseline": comparison.outcome(tallies[0], levels),
            "alternatives": comparison.ranked(changes, ranking_level),
            "sweep": file.sweep
            and {"key": file.sweep.key, "label": file.sweep.label or file.sweep.key, "points": points},
        }
        found |= {"stopped_by": reason, "warnings": _warnings(tallies, found, reason), "provenance": made}
        summary = plain({"format": RESULT_FORMAT, "kind": "compare", **found})
        result = CompareResult(summary, Report(lambda units: compare_report(base, summary, units)))
        if checkpoint:
            result.save(checkpoint.out, units=units)
            checkpoint.remove()
        return result
