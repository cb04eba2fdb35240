"""Python's values as a scenario file would give them. A pandas object becomes a data file."""

import datetime
import hashlib
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

MAX_DEPTH = 40


def _csv(given: "pd.Series[Any] | pd.DataFrame") -> str:
    frame = given.to_frame(given.name or "value") if isinstance(given, pd.Series) else given
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.set_axis(frame.index.to_timestamp())
    is_unnamed = not any(frame.index.names)
    numbers_the_rows = is_unnamed and pd.api.types.is_integer_dtype(frame.index) and frame.shape[1] > 1
    if is_unnamed and frame.index.nlevels == 1:
        frame = frame.rename_axis("time" if isinstance(frame.index, pd.DatetimeIndex) else "x")
    return frame.to_csv(index=not numbers_the_rows, lineterminator="\n")


def _from_pandas(given: "pd.Series[Any] | pd.DataFrame", key: str, tables: dict[str, str]) -> Any:
    if key in ("values", "rows"):
        return given.to_numpy().tolist()
    if isinstance(given, pd.Series):
        if key in ("seasonal", "levels"):
            return given.to_dict()
        if isinstance(given.index, pd.RangeIndex) and given.index.name is None and key != "file":
            return {"values": given.tolist()}
    text = _csv(given)
    name = f"pandas-{hashlib.sha256(text.encode()).hexdigest()[:12]}.csv"
    tables[name] = text
    return name if key == "file" else {"file": name}


def as_written(value: Any, tables: dict[str, str], key: str = "", depth: int = 0) -> Any:
    """The value of `key` as plain data. The text of each data file that this names is put into `tables`.

    NaN stays NaN, to be refused: None would remove its key.
    """
    if depth > MAX_DEPTH:
        raise LookupError(f"This is nested over {MAX_DEPTH} deep.")
    if isinstance(value, pd.Series | pd.DataFrame):
        value = _from_pandas(value, key, tables)
    if isinstance(value, Mapping):
        return {str(name): as_written(item, tables, str(name), depth + 1) for name, item in value.items()}
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return f"{pd.Timedelta(value).total_seconds() / 60:.12g}min"
    if isinstance(value, np.datetime64):
        return str(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [as_written(item, tables, "", depth + 1) for item in value]
    return value
