"""`series.dss`: a run's series as HEC-DSS records."""

import re
import shutil
import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from opt_model.errors import Fault, InputError
from opt_model.readers.formats.dss import dss_library, scratch_file

DSS_FILE = "series.dss"
_UNITS = {
    "_per_hm3": "per hm3",
    "_per_acre_ft": "per AC-FT",
    "_m3s": "CMS",
    "_cfs": "CFS",
    "_hm3": "hm3",
    "_acre_ft": "AC-FT",
    "_m": "M",
    "_ft": "FT",
    "_mw": "MW",
    "_mwh": "MWH",
}
_TYPES = {"storage": "INST-VAL", "elevation": "INST-VAL"} | dict.fromkeys(
    ("energy", "planned_energy", "revenue", "start_cost"), "PER-CUM"
)
_INTERVALS = {3600 * hours: f"{hours}Hour" for hours in (1, 2, 3, 4, 6, 8, 12)} | {
    86400: "1Day",
    604800: "1Week",
}
_NO_VALUE = float(np.finfo(np.float32).min)


def check_dss(edges: NDArray[np.datetime64]) -> None:
    """Refuse, before the work, steps that could not be written."""
    dss_library()
    if edges[0] < np.datetime64("1000") or edges[-1] > np.datetime64("5900"):
        cause = "HEC-DSS files are written only for the years 1000 to 5899."
        raise InputError(Fault(cause, "Move the period, or use series.csv."))


def write_dss(path: Path, series: pd.DataFrame, name: str, until: np.datetime64) -> None:
    """A record /NAME/PLACE/PARAMETER//INTERVAL/OPT-MODEL/ for each column of numbers, stamped at the steps' ends."""
    edges = np.append(series["time"].to_numpy().astype("datetime64[s]"), until.astype("datetime64[s]"))
    check_dss(edges)
    library, interval, ends = dss_library(), _interval(edges), edges[1:].tolist()
    written: dict[str, str] = {}
    with scratch_file() as scratch:
        with library.HecDss(str(scratch)) as file:
            for column in map(str, series.select_dtypes(["number", "bool"])):
                place, _, parameter = column.rpartition(".")
                ending = next(filter(parameter.endswith, _UNITS), "")
                parameter = parameter.removesuffix(ending)
                parts = map(_part, (name, place, parameter.replace("_", "-")))
                pathname = f"/{'/'.join(parts)}//{interval or 'IR-Century'}/OPT-MODEL/"
                if (other := written.setdefault(pathname, column)) != column:
                    cause = f"{other} and {column} would both be {pathname} in HEC-DSS."
                    raise InputError(Fault(cause, "Give them names that differ in their letters A to Z."))
                kind = library.RegularTimeSeries if interval else library.IrregularTimeSeries
                record = kind.create(
                    np.nan_to_num(series[column].to_numpy(dtype=float), nan=_NO_VALUE),
                    times=ends,
                    units=_UNITS.get(ending, ""),
                    data_type=_TYPES.get(parameter, "PER-AVER"),
                    time_granularity_seconds=60,
                    path=pathname,
                )
                if status := file.put(record):
                    raise OSError(f"HEC-DSS could not store {pathname} (status {status}).")
        shutil.copyfile(scratch, path)


def _interval(edges: NDArray[np.datetime64]) -> str | None:
    """The E part for regular steps; None for steps that HEC-DSS has no name for."""
    months = edges.astype("datetime64[M]")
    if (edges == months).all() and (np.diff(months).astype(int) == 1).all():
        return "1Month"
    steps = np.unique(np.diff(edges).astype(np.int64))
    return _INTERVALS.get(int(steps[0])) if len(steps) == 1 else None


def _part(text: str) -> str:
    """Pathnames are in plain capitals, and a stroke parts them."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[^A-Z0-9 ._-]", "_", letters.upper())[:64]
