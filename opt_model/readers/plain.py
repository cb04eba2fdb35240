"""Readers of clean CSV files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from opt_model.errors import Fault, InputError
from opt_model.readers.options import FileOptions
from opt_model.readers.record import Record
from opt_model.readers.units import Quantity, find_units, unit_factor


@dataclass(frozen=True)
class Table:
    values: NDArray[np.float64]
    lines: tuple[int, ...]
    warnings: tuple[str, ...] = ()


def _frame(path: str | Path) -> pd.DataFrame:
    try:
        with open(path, encoding="utf-8") as stream:
            skip = int("PARAM =" in stream.readline())
        return pd.read_csv(path, skiprows=skip)
    except (OSError, ValueError) as error:
        raise InputError(Fault(f"This file cannot be read ({error}).", file=str(path))) from error


def _unit(name: str, unit: str | None, quantity: Quantity) -> tuple[str, float]:
    unit = unit or next((found.name for found, _, _ in find_units(name)), "")
    return unit, unit_factor(unit, quantity) if unit and quantity != "number" else 1.0


def read_series(
    path: str | Path,
    *,
    quantity: Quantity = "flow",
    column: str | int | None = None,
    unit: str | None = None,
    options: FileOptions | None = None,
) -> Record:
    frame = _frame(path)
    if "PARAM" in frame:
        frame, column = frame[frame["PARAM"].astype(str) == "1"], 4
    name = column if isinstance(column, str) else frame.columns[(column or 0) - 1]
    dates = frame[next((name for name in frame.columns if name.lower() == "date"), frame.columns[0])]
    times = pd.to_datetime(dates.astype(str)).to_numpy().astype("datetime64[s]")
    step = np.diff(times).min()
    if step >= np.timedelta64(28, "D"):
        coarse = times.astype("datetime64[Y]" if step > np.timedelta64(360, "D") else "datetime64[M]")
        edges = np.arange(coarse[0], coarse[-1] + 2).astype("datetime64[s]")
    else:
        edges = np.arange(times[0], times[-1] + 2 * step, step)
    unit, factor = _unit(name, unit, quantity)
    values = np.full(len(edges) - 1, np.nan)
    values[np.searchsorted(edges, times, side="right") - 1] = frame[name].to_numpy(dtype=float) * factor
    return Record(edges, values, str(path), name, unit, (), quantity)


def read_table(
    path: str | Path,
    *,
    quantities: Sequence[Quantity],
    columns: Sequence[str | int] | None = None,
    units: Sequence[str] | None = None,
    options: FileOptions | None = None,
) -> Table:
    frame = _frame(path)
    names = [
        name if isinstance(name, str) else frame.columns[name - 1]
        for name in columns or range(1, len(quantities) + 1)
    ]
    factors = [
        _unit(name, units[index] if units else None, quantities[index])[1] for index, name in enumerate(names)
    ]
    return Table(frame[names].to_numpy(dtype=float) * factors, tuple(range(2, len(frame) + 2)))


def read_outage_log(path: str | Path, *, options: FileOptions | None = None) -> pd.DataFrame:
    frame = _frame(path).reindex(columns=["project", "facility", "gate_type", "start", "end", "cause"])
    for name in frame.columns:
        frame[name] = (
            pd.to_datetime(frame[name]).astype("datetime64[s]")
            if name in ("start", "end")
            else frame[name].astype(object).fillna("").astype(str)
        )
    frame.attrs["warnings"] = ()
    return frame.assign(line=np.arange(len(frame)) + 2)


def read_ensemble(
    path: str | Path, *, unit: str | None = None, options: FileOptions | None = None
) -> dict[int, dict[str, Record]]:
    frame = pd.read_parquet(path) if str(path).endswith(".parquet") else _frame(path)
    members = {}
    for member, rows in frame.groupby("member"):
        times = np.array(rows["time"].astype(str).to_list(), dtype="datetime64[s]")
        edges = np.append(times, times[-1] + (times[-1] - times[-2]))
        members[int(str(member))] = {
            site: Record(
                edges, rows[site].to_numpy(dtype=float) * unit_factor(unit or "m3/s", "flow"), str(path), site
            )
            for site in frame.columns[2:]
        }
    return members
