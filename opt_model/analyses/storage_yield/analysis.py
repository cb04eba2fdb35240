"""Storage, demand and reliability of a supply reservoir: the function behind `opt-model yield`."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from opt_model.analyses.results import Report, summary_of
from opt_model.analyses.saving import save
from opt_model.analyses.storage_yield.findings import SupplyFailures, YieldFindings
from opt_model.analyses.storage_yield.options import Inflows, Method, YieldOptions
from opt_model.analyses.storage_yield.report import yield_page
from opt_model.analyses.storage_yield.words import yield_lines
from opt_model.errors import InputError
from opt_model.execution.folders import read_csv
from opt_model.performance.storage import RecordSimulation, Simulation, StorageChain
from opt_model.performance.storage.calendar_steps import HM3_A_YEAR_PER_M3S, Gaps, Step, WholeYears
from opt_model.performance.storage.inflows import Distribution, Persistence
from opt_model.performance.storage.relation import (
    OutOfReachError,
    Relation,
    Solution,
    Timing,
    question_faults,
)
from opt_model.readers import FileOptions
from opt_model.report.units import units_of
from opt_model.version import __version__

_METHODS = {RecordSimulation: "record", Simulation: "simulation", StorageChain: "chain"}


class YieldResult:
    """With a record, storage is in hm3 and demand in m3/s. Otherwise both are in the unit of the mean."""

    def __init__(
        self, findings: YieldFindings, curves: Callable[[], pd.DataFrame], behaviour: pd.DataFrame | None
    ) -> None:
        self.summary = summary_of("yield", findings)
        """What `--json` prints."""
        self.storage, self.demand, self.reliability = findings.storage, findings.demand, findings.reliability
        self.warnings = list(findings.warnings)
        self.behaviour = behaviour
        """The reservoir in each step of the record, or None where the inflows were not the recorded ones."""
        self._findings, self._curves = findings, cache(curves)

    def __repr__(self) -> str:
        lines = yield_lines(self._findings, units_of("si"))
        return "\n".join([*lines, *(f"Warning: {text}" for text in self.warnings)])

    @property
    def curves(self) -> pd.DataFrame:
        """The greatest demand for a range of storages and reliabilities. It is worked out on first use."""
        return self._curves().copy()

    def save(self, folder: str | Path, *, units: str = "si") -> Path:
        """Write the report, the summary and the tables into `folder`, and give the report's path."""
        report = Report(partial(yield_page, self._findings, self.curves, self.behaviour))
        tables = {"curves": self.curves} | ({} if self.behaviour is None else {"behaviour": self.behaviour})
        return save(folder, tables, self.summary, report(units))


def load(folder: Path, summary: dict[str, Any]) -> YieldResult:
    behaviour = read_csv(folder / "behaviour.csv", times=["time"]) if summary["method"] == "record" else None
    findings = TypeAdapter(YieldFindings).validate_python(summary)
    result = YieldResult(findings, read_csv(folder / "curves.csv").copy, behaviour)
    result.summary = summary
    return result


def storage_yield(
    record: str | Path | None = None,
    *,
    mean: float | None = None,
    sd: float | None = None,
    storage: float | None = None,
    demand: float | None = None,
    reliability: float | None = None,
    inflows: Inflows | None = None,
    distribution: Distribution | None = None,
    correlation: float | None = None,
    persistence: Persistence | None = None,
    monthly_inflow: Sequence[float] | None = None,
    monthly_demand: Sequence[float] | None = None,
    timing: Timing = "steady",
    evaporation_mm: float | None = None,
    area_km2: float | None = None,
    leakage: float | None = None,
    method: Method = "best",
    years: int | None = None,
    seed: int = 0,
    column: str | int | None = None,
    unit: str | None = None,
    options: FileOptions | None = None,
    gaps: Gaps | None = None,
    step: Step | None = None,
    year_starts: int | None = None,
) -> YieldResult:
    """Give two of `storage`, `demand` and `reliability` (the share of years without failure) for the third.

    With a `record`, which is a file of flows, storage is in hm3 and demand in m3/s. With the `mean` and `sd`
    of the yearly inflow, storage and the yearly demand are in their unit. The other arguments are the options
    of `opt-model yield`. For arrays, and for losses that follow a table, use `opt_model.performance.storage`.
    """
    arguments = locals()
    setup = YieldOptions(**{name: arguments[name] for name in YieldOptions.__dataclass_fields__})
    if faults := question_faults(storage, demand, reliability) + setup.faults():
        raise InputError(faults)
    relation, steps, described = setup.build(reliability)
    per_demand = 1.0 if steps is None else HM3_A_YEAR_PER_M3S
    try:
        solution = relation.solve(
            storage=storage, demand=demand and demand * per_demand, reliability=reliability
        )
    except OutOfReachError as error:
        hint = "" if steps is None else " With a record, the demand is in m³/s and the storage in hm³."
        raise OutOfReachError(replace(fault, remedy=fault.remedy + hint) for fault in error.faults) from None
    per_answer = per_demand if solution.solved == "demand" else 1.0
    findings = YieldFindings(
        version=__version__,
        storage=float(solution.storage),
        demand=float(demand or solution.demand / per_demand),
        reliability=float(solution.reliability),
        solved=solution.solved,
        low=solution.low and solution.low / per_answer,
        high=solution.high and solution.high / per_answer,
        units=None if steps is None else {"storage": "hm3", "demand": "m3/s"},
        method=_METHODS.get(type(relation), "formula"),
        mean_inflow=relation.mean_inflow / per_demand,
        inflows=described,
        settings=setup.reservoir,
        failures=_failures(relation, solution),
        warnings=[*(steps.warnings if steps else ()), *solution.warnings, *_step_cautions(solution, steps)],
    )
    behaviour = None
    if isinstance(relation, Simulation):
        findings = replace(findings, simulated_years=relation.years, seed=seed)
    elif isinstance(relation, RecordSimulation) and steps:
        findings = replace(
            findings,
            sequent_peak_storage=_never_failing(relation, demand=solution.demand).storage,
            firm_yield=_never_failing(relation, storage=solution.storage).demand / HM3_A_YEAR_PER_M3S,
        )
        behaviour = _behaviour(relation, solution, steps)
    return YieldResult(findings, partial(_curves, relation, solution, per_demand), behaviour)


def _failures(relation: Relation, solution: Solution) -> SupplyFailures | None:
    if not isinstance(relation, RecordSimulation | Simulation):
        return None
    indices = relation.indices(solution.storage, solution.demand)
    return SupplyFailures(
        annual_reliability=indices.annual_reliability,
        time_reliability=indices.time_reliability,
        volume_reliability=indices.volume_reliability,
        mean_duration_years=indices.mean_duration,
        mean_shortfall=indices.mean_cumulative_deficit,
    )


def _never_failing(relation: RecordSimulation, **known: float) -> Solution:
    try:
        return relation.solve(reliability=1, **known)
    except OutOfReachError:
        return Solution(math.inf, 0.0, 1.0, "storage")


def _step_cautions(solution: Solution, steps: WholeYears | None) -> Iterator[str]:
    if steps is None or steps.step == "day":
        return
    if solution.storage < solution.demand * (1 if steps.step == "year" else 1 / 6):
        yield (
            f"Steps of a {steps.step} hide the dry spells within them, which matter to so small a storage. "
            "The answer may be too hopeful."
        )


def _behaviour(relation: RecordSimulation, solution: Solution, steps: WholeYears) -> pd.DataFrame:
    volumes = relation.behaviour(solution.storage, solution.demand)
    flows = volumes.drop(columns="storage").div(steps.lengths * HM3_A_YEAR_PER_M3S, axis=0).add_suffix("_m3s")
    return pd.DataFrame({"time": steps.starts}).join(flows).assign(storage_hm3=volumes["storage"])


def _curves(relation: Relation, solution: Solution, per_demand: float) -> pd.DataFrame:
    on_record = isinstance(relation, RecordSimulation)
    shares = {0.8, 0.9, 1.0} if on_record else {0.9, 0.99}
    if solution.solved != "reliability":
        shares.add(solution.reliability)
    # Points crowd towards no storage, where the curves bend most. One of them is the answer's own.
    parts = np.arange(19) / 12 if on_record else np.arange(9) / 6
    storages = (solution.storage or relation.mean_inflow / 4) * parts**2
    curves = relation.curves(storages[storages <= relation.largest_storage], sorted(shares))
    return curves.assign(demand=curves["demand"] / per_demand)
