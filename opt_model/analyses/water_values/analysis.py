"""The value of stored water by date and storage: the function behind `opt-model water-values`."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from opt_model.aliases import Progress
from opt_model.analyses.results import RESULT_FILES, Report, SavedReport, summary_of
from opt_model.analyses.saving import save
from opt_model.analyses.water_values.findings import findings_of
from opt_model.analyses.water_values.report import values_page
from opt_model.execution.folders import read_csv
from opt_model.planning.water_values.valuation import value_water
from opt_model.scenario import Scenario, ScenarioSource, load_scenario
from opt_model.scenario.building.water_values import FILE_NAME
from opt_model.scenario.model.water_values import ValueTable

WATER_VALUES_FILES = (FILE_NAME, *RESULT_FILES)


@dataclass(frozen=True, eq=False, repr=False)
class WaterValuesResult:
    water_values: pd.DataFrame
    """A row for each reservoir or licence, date and band of volume, as in `water_values.csv`."""
    summary: dict[str, Any]
    """As in `summary.json`."""
    _report: Report

    def __repr__(self) -> str:
        return f"<WaterValuesResult {self.summary['name']!r}: {', '.join(self.summary['reservoirs'])}>"

    def save(self, folder: str | Path, *, units: str = "si") -> Path:
        """Write the result files, and return the report's path. `units` is `si` or `us`."""
        return save(folder, {Path(FILE_NAME).stem: self.water_values}, self.summary, self._report(units))


def load(folder: Path, summary: dict[str, Any]) -> WaterValuesResult:
    times = [] if summary["repeats_each_year"] else ["time"]
    return WaterValuesResult(
        read_csv(folder / FILE_NAME, times=times, texts=["name"]), summary, SavedReport(folder)
    )


def _rows(scenario: Scenario, name: str, table: ValueTable) -> pd.DataFrame:
    dates, edges = pd.DatetimeIndex(np.repeat(table.dates, table.values.shape[1])), table.volumes_hm3
    is_lake = name not in scenario.licences
    levels = (
        scenario.reservoir(name).storage_curve.inverse()(edges) if is_lake else np.full(len(edges), np.nan)
    )
    when: dict[str, Any] = {"month": dates.month, "day": dates.day} if table.repeats else {"time": dates}
    bands = {"from_hm3": edges[:-1], "to_hm3": edges[1:], "from_m": levels[:-1], "to_m": levels[1:]}
    columns = {column: np.tile(own, len(table.dates)) for column, own in bands.items()}
    return pd.DataFrame({"name": name, **when, **columns, "value_per_hm3": table.values.ravel()})


def water_values(scenario: ScenarioSource, *, progress: Progress | None = None) -> WaterValuesResult:
    """Compute the marginal value of water in every reservoir, and of every yearly licence, by date and volume.

    The scenario's own `water_value` plays no part. `progress` counts the years of the recursion.
    """
    scenario = load_scenario(scenario)
    found = findings_of(scenario, value_water(scenario, progress))
    rows = pd.concat([_rows(scenario, *own) for own in found.valuation.tables.items()], ignore_index=True)
    return WaterValuesResult(
        rows, summary_of("water-values", found), Report(partial(values_page, scenario, found))
    )
