"""From the options of `opt-model yield` to the method that answers them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from opt_model.aliases import Floats
from opt_model.analyses.storage_yield.findings import InflowBasis, ReservoirSettings, YearlyStatistics
from opt_model.errors import Fault, InputError
from opt_model.hashing import file_hash
from opt_model.performance.storage import (
    Losses,
    QuickFormula,
    RecordSimulation,
    Simulation,
    StorageChain,
    YearlyInflows,
)
from opt_model.performance.storage.calendar_steps import Gaps, Step, WholeYears, finest_step, whole_years
from opt_model.performance.storage.inflows import Distribution, Persistence
from opt_model.performance.storage.relation import Relation, Timing
from opt_model.readers import FileOptions, read_series

Method = Literal["best", "simulation", "formula"]
Inflows = Literal["record", "synthetic"]

_MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_FOR_RECORDS = ("inflows", "column", "unit", "options", "gaps", "step")
_FOR_STATISTICS = ("mean", "sd", "monthly_inflow")
_FOR_SYNTHETIC = ("distribution", "correlation", "persistence", "years")
_BEYOND_FORMULA = ("correlation", "monthly_inflow", "monthly_demand", "evaporation_mm", "leakage", "years")


@dataclass(frozen=True)
class YieldOptions:
    """The arguments of `storage_yield`, but for the question itself."""

    record: str | Path | None
    mean: float | None
    sd: float | None
    inflows: Inflows | None
    distribution: Distribution | None
    correlation: float | None
    persistence: Persistence | None
    monthly_inflow: Sequence[float] | None
    monthly_demand: Sequence[float] | None
    timing: Timing
    evaporation_mm: float | None
    area_km2: float | None
    leakage: float | None
    method: Method
    years: int | None
    seed: int
    column: str | int | None
    unit: str | None
    options: FileOptions | None
    gaps: Gaps | None
    step: Step | None
    year_starts: int | None

    def faults(self) -> list[Fault]:
        """An option that would have no effect is a fault, so that none is taken to have had one."""
        if self.record is None:
            faults = self._unused(_FOR_RECORDS, "This needs a record.")
            if self.mean is None or self.sd is None:
                faults.append(Fault("There are no inflows.", "Give a record, or both mean and sd."))
        else:
            faults = self._unused(_FOR_STATISTICS, "The record already describes the inflows.")
            if self.inflows != "synthetic":
                faults += self._unused(_FOR_SYNTHETIC, "This needs synthetic inflows (--inflows synthetic).")
            elif self.step == "day":
                faults.append(Fault("Synthetic inflows have no days.", "Use month or year.", place="step"))
        if self.method == "formula":
            faults += self._unused(("record", *_BEYOND_FORMULA), "The quick formula cannot take this.")
            if self.distribution not in (None, "normal") or self.timing != "steady":
                faults.append(Fault("The quick formula is for steady normal inflows.", place="method"))
        if (self.evaporation_mm is None) != (self.area_km2 is None):
            faults.append(Fault("Evaporation and area are needed together.", "Give both, or neither."))
        if self.persistence and self.record is None and self.correlation is None:
            faults.append(Fault("This needs a correlation.", "Give one, such as 0.4.", place="persistence"))
        return faults + self._value_faults()

    def _unused(self, names: Sequence[str], cause: str) -> list[Fault]:
        return [
            Fault(cause, "Leave it out.", place=name) for name in names if getattr(self, name) is not None
        ]

    def _value_faults(self) -> list[Fault]:
        wanted: dict[str, tuple[Callable[[Any], bool], str]] = {
            "mean": (lambda value: 0 < value < math.inf, "a number above 0"),
            "sd": (lambda value: 0 < value < math.inf, "a number above 0"),
            "leakage": (lambda value: 0 <= value < 1, "a share of the stored water, from 0 to below 1"),
            "year_starts": (lambda value: value in range(1, 13), "a month from 1 to 12"),
            "inflows": (lambda value: value in ("record", "synthetic"), "record or synthetic"),
            "method": (
                lambda value: value in ("best", "simulation", "formula"),
                "best, simulation or formula",
            ),
            "monthly_inflow": (_is_monthly, "12 numbers of 0 or more, from January"),
            "monthly_demand": (_is_monthly, "12 numbers of 0 or more, from January"),
        }
        return [
            Fault(f"{value} cannot be used here.", f"Give {remedy}.", place=name)
            for name, (holds, remedy) in wanted.items()
            if (value := getattr(self, name)) is not None and not holds(value)
        ]

    def build(self, reliability: float | None) -> tuple[Relation, WholeYears | None, InflowBasis]:
        """The method, the record's years if there is one, and a description of the inflows."""
        if self.record is None:
            return self._from_statistics(reliability)
        record = read_series(self.record, column=self.column, unit=self.unit, options=self.options)
        step = self.step or finest_step(record)
        step = "month" if step == "day" and self.inflows == "synthetic" else step
        steps = whole_years(record, step, self.year_starts, self.gaps or "refuse")
        self._check_monthly_demand(step != "year")
        years = np.unique(steps.years)
        described = InflowBasis(
            step,
            file=Path(self.record).name,
            sha256=file_hash(Path(self.record)),
            read_as=record.describe(),
            first_year=int(years[0]),
            last_year=int(years[-1]),
            record_years=len(years),
            year_starts=int(steps.months[0]) + 1,
        )
        if self.inflows != "synthetic":
            relation = RecordSimulation(
                steps.volumes,
                years=steps.years,
                step_lengths=steps.lengths,
                timing=self.timing,
                losses=self._losses,
                demand_pattern=self._demand_rates[steps.months],
            )
            return relation, steps, described
        fitted = YearlyInflows.fit(
            steps.volumes.reshape(len(years), -1),
            distribution=self.distribution or "gamma",
            persistence=self.persistence or "ar1",
        )
        fitted = fitted if self.correlation is None else replace(fitted, correlation=self.correlation)
        described = replace(described, step=_step_of(fitted), yearly=_statistics(fitted))
        return self._relation(fitted, steps.months[0], reliability), steps, described

    def _from_statistics(self, reliability: float | None) -> tuple[Relation, None, InflowBasis]:
        assert self.mean is not None
        assert self.sd is not None
        first = (self.year_starts or 1) - 1
        self._check_monthly_demand(self.monthly_inflow is not None)
        model = YearlyInflows(
            self.mean,
            self.sd,
            correlation=self.correlation or 0.0,
            persistence=self.persistence or "ar1",
            distribution=self.distribution or "normal",
            seasons=None if self.monthly_inflow is None else np.roll(self.monthly_inflow, -first),
        )
        return (
            self._relation(model, first, reliability),
            None,
            InflowBasis(_step_of(model), yearly=_statistics(model)),
        )

    def _relation(self, model: YearlyInflows, first_month: int, reliability: float | None) -> Relation:
        if self.method == "formula":
            return QuickFormula(model.mean, model.sd)
        yearly = model.steps_per_year == 1
        if self.method == "best" and yearly and not (model.correlation or self._losses or self.years):
            return StorageChain(model, timing=self.timing)
        # Enough years for a thousand failures, as far as a few seconds allow.
        usual = 1_000_000 if yearly else 200_000
        needed = 1000 / (1 - reliability) if reliability and reliability < 1 else 0
        return Simulation(
            model,
            years=round(min(10 * usual, max(usual, needed))) if self.years is None else self.years,
            seed=self.seed,
            timing=self.timing,
            losses=self._losses,
            demand_pattern=1.0 if yearly else np.roll(self._demand_rates * _MONTH_DAYS, -first_month),
        )

    def _check_monthly_demand(self, has_months: bool) -> None:
        if not has_months and (faults := self._unused(["monthly_demand"], "The inflows have no months.")):
            raise InputError(faults)

    @property
    def reservoir(self) -> ReservoirSettings:
        return ReservoirSettings(**{own.name: getattr(self, own.name) for own in fields(ReservoirSettings)})

    @property
    def _demand_rates(self) -> Floats:
        return np.ones(12) if self.monthly_demand is None else np.array(self.monthly_demand, dtype=float)

    @property
    def _losses(self) -> Losses | None:
        if not (self.evaporation_mm or self.leakage):
            return None
        depth = (self.evaporation_mm or 0) / 1000
        return Losses(area=self.area_km2 or 0, evaporation=depth, leakage=(0, self.leakage or 0))


def _is_monthly(given: ArrayLike) -> bool:
    values = np.asarray(given, dtype=float)
    return values.shape == (12,) and values.min() >= 0 and 0 < values.sum() < math.inf


def _step_of(model: YearlyInflows) -> str:
    return "year" if model.steps_per_year == 1 else "month"


def _statistics(model: YearlyInflows) -> YearlyStatistics:
    return YearlyStatistics(**{own.name: getattr(model, own.name) for own in fields(YearlyStatistics)})
