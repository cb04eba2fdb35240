"""Members' full series, as a Parquet file each."""

from collections.abc import Container
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from opt_model.analyses.study.pairs import CASES
from opt_model.execution.checkpoint import Checkpoint
from opt_model.execution.job import Outcome

SERIES_FOLDER = "series"


def series_name(member: int) -> str:
    return f"member-{member:05}.parquet"


def keep_series(checkpoint: Checkpoint, outcome: Outcome) -> None:
    tables = []
    for case in CASES:
        prefix = f"series/{case}/"
        columns = {key.removeprefix(prefix): c for key, c in outcome.arrays.items() if key.startswith(prefix)}
        steps = len(columns["time"])
        labels = {"member": np.full(steps, outcome.number), "case": pa.repeat(case, steps)}
        tables.append(pa.table(labels | columns))
    table = pa.concat_tables(tables)
    checkpoint.write_file(
        series_name(outcome.number), lambda to: pq.write_table(table, to, compression="zstd")
    )


def kept_series(checkpoint: Checkpoint, members: int, failed: Container[int]) -> list[Path]:
    names = [series_name(member) for member in range(1, members + 1) if member not in failed]
    if not all(checkpoint.has_file(name) for name in names):
        raise checkpoint.changed()
    return [checkpoint.folder / name for name in names]
