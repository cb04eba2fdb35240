"""What the computing of water values found. The fields are the keys of `summary.json`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from opt_model.aliases import Floats
from opt_model.analyses.provenance import provenance
from opt_model.analyses.results import unlisted
from opt_model.planning.water_values.valuation import Valuation
from opt_model.scenario import Scenario
from opt_model.scenario.model.water_values import ValueTable


@dataclass(frozen=True)
class UsualValue:
    """Per hm3, at the volumes that the record's years lead to. The lowest and highest are of the median year."""

    median: float
    lowest: float
    highest: float
    table: ValueTable = unlisted()
    by_date: Floats = unlisted()
    volumes_hm3: Floats = unlisted()
    """The 10th, 50th and 90th percentile of the years, by date."""


@dataclass(frozen=True)
class ValueFindings:
    name: str
    repeats_each_year: bool
    stages: int
    inflow_years: int
    hydrologic_states: int
    expected_cost: float
    """The weighted objective, with revenue negative: of a year where the values repeat, or else of the period."""
    has_settled: bool
    reservoirs: dict[str, UsualValue]
    licences: dict[str, UsualValue]
    warnings: list[str]
    provenance: dict[str, Any]
    valuation: Valuation = unlisted()


def _usual(table: ValueTable, simulated: Floats) -> UsualValue:
    volumes = np.percentile(simulated, [10, 50, 90], axis=1)
    bands = table.volumes_hm3[1:-1].searchsorted(volumes[1])
    by_date = table.values[np.arange(len(bands)), bands]
    lowest, median, highest = np.percentile(by_date, [0, 50, 100]).tolist()
    return UsualValue(median, lowest, highest, table=table, by_date=by_date, volumes_hm3=volumes)


def findings_of(scenario: Scenario, valuation: Valuation) -> ValueFindings:
    solution = valuation.solution
    usual = {
        name: _usual(table, solution.volumes[:, :, store])
        for store, (name, table) in enumerate(valuation.tables.items())
    }
    return ValueFindings(
        name=scenario.name,
        repeats_each_year=valuation.stages.repeats,
        stages=len(valuation.stages),
        inflow_years=valuation.inflows.years,
        hydrologic_states=len(valuation.inflows.outcomes[0].chance),
        expected_cost=solution.expected_cost,
        has_settled=solution.has_settled,
        reservoirs={lake.name: usual[lake.name] for lake in scenario.reservoirs},
        licences={name: usual[name] for name in scenario.licences},
        warnings=[*valuation.warnings, *scenario.warnings],
        provenance=provenance(scenario),
        valuation=valuation,
    )
