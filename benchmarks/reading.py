"""CPU time to read a daily record, against pandas reading the same clean file with no checks."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from opt_model.readers import read_series


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def compare(years: int, folder: Path) -> None:
    days = np.arange("1000-01-01", f"{1000 + years}-01-01", dtype="datetime64[D]")
    flows = np.random.default_rng(0).lognormal(3, 1, len(days)).round(2)
    path = folder / "inflow.csv"
    pd.DataFrame({"date": days.astype(str), "flow": flows}).to_csv(path, index=False)
    plain = cpu_seconds(lambda: pd.read_csv(path, parse_dates=["date"], date_format="%Y-%m-%d"))
    ours = cpu_seconds(lambda: read_series(path))
    print(
        f"{years:>5} years, {len(days):>9,} rows: {ours:.2f} s, {ours / plain:.1f} times pandas ({plain:.2f} s)"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        for length in (1, 33, 5000):
            compare(length, Path(name))
