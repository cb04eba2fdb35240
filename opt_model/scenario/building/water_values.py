"""Water values that were computed earlier, from the file that `opt-model water-values` writes."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from opt_model.errors import Fault, InputError
from opt_model.scenario.building.findings import Findings
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.water_values import ANY_YEAR, ValueTable
from opt_model.scenario.schema.root import ScenarioFile
from opt_model.scenario.schema.section import KeyPath
from opt_model.scenario.schema.water_values import ComputedWaterValue

FILE_NAME = "water_values.csv"
_AGAIN = "Write it again with `opt-model water-values`."
_NUMBERS = ["from_hm3", "to_hm3", "value_per_hm3"]


def _table(name: str, rows: pd.DataFrame, repeats: bool) -> ValueTable:
    values = rows.pivot(index="time", columns=["from_hm3", "to_hm3"], values="value_per_hm3")
    values = values.sort_index().sort_index(axis="columns")
    lower, upper = np.array(values.columns.tolist()).T
    if values.isna().any(axis=None) or (lower[1:] != upper[:-1]).any() or (upper <= lower).any():
        raise ValueError(f"`{name}` needs a value for each date and band, and bands that join")
    if (np.diff(values, axis=1) > 0).any():
        raise ValueError(f"a value of `{name}` rises with the volume")
    dates = values.index.to_numpy().astype("datetime64[s]")
    return ValueTable(np.append(lower, upper[-1]), dates, values.to_numpy(), repeats)


def read_tables(path: Path) -> dict[str, ValueTable]:
    if not path.is_file():
        raise InputError(
            Fault("There is no such file.", "Check the path, from the scenario's folder.", str(path))
        )
    try:
        rows = pd.read_csv(path, dtype={"name": str}, keep_default_na=False)
        repeats = "time" not in rows
        columns = ["name", *(["month", "day"] if repeats else []), *_NUMBERS]
        if missing := [column for column in columns if column not in rows]:
            raise ValueError(f"it has no column {', '.join(missing)}")
        rows[_NUMBERS] = rows[_NUMBERS].astype(float)
        if not np.isfinite(rows[_NUMBERS].to_numpy()).all():
            raise ValueError("a number is not finite")
        if repeats:
            rows["time"] = pd.to_datetime(rows[["month", "day"]].assign(year=ANY_YEAR))
        else:
            rows["time"] = pd.to_datetime(rows["time"], format="ISO8601")
        return {str(name): _table(str(name), own, repeats) for name, own in rows.groupby("name")}
    except (OSError, ValueError) as error:
        cause = f"This cannot be read as water values: {str(error).splitlines()[0].rstrip('.')}."
        raise InputError(Fault(cause, _AGAIN, str(path))) from None


def _check_fit(scenario: Scenario, name: str, table: ValueTable, key: KeyPath, findings: Findings) -> None:
    edges, storages = scenario.timeline.edges, scenario.reservoir(name).storage_curve.y
    if not table.repeats and (edges[0] < table.dates[0] or edges[-1] > table.dates[-1]):
        findings.fault(key, "These values are for a period that does not cover this one.", _AGAIN)
    slack = 1e-5 * (1 + abs(storages[-1]))
    if abs(table.volumes_hm3[0] - storages[0]) > slack or table.volumes_hm3[-1] > storages[-1] + slack:
        span = f"{table.volumes_hm3[0]:g} to {table.volumes_hm3[-1]:g} hm3"
        findings.warn(key, f"These values are for {span}, which is not this storage curve. {_AGAIN}")


def with_saved_water_values(scenario: Scenario, file: ScenarioFile, findings: Findings) -> Scenario:
    """A yearly licence takes its values from the first file that has them."""
    found: dict[str, ValueTable] = {}
    for name, section in file.reservoirs.items():
        if not isinstance(section.water_value, ComputedWaterValue):
            continue
        key, written = ("reservoirs", name, "water_value", "computed"), section.water_value.computed.file
        with findings.at(key):
            if findings.input_file(written).is_dir():
                written = f"{written}/{FILE_NAME}"
            tables = read_tables(findings.input_file(written))
            if name not in tables:
                raise InputError(
                    Fault(f"It has no values for `{name}`, only for: {', '.join(tables)}.", _AGAIN)
                )
            _check_fit(scenario, name, tables[name], key, findings)
            findings.note(key, f"{written}, values for {len(tables[name].dates)} dates")
            found = {own: tables[own] for own in (name, *scenario.licences) if own in tables} | found
            for licence in sorted(set(scenario.licences) - set(found)):
                findings.warn(
                    key, f"It has no values for the licence of {licence}, which is spent first. {_AGAIN}"
                )
    return replace(scenario, water_values=found)
