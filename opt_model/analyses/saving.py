"""What every result class does alike: writing its files."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from opt_model.analyses.results import REPORT
from opt_model.execution.folders import result_folder, write_csv, write_json


@contextmanager
def saving(
    folder: str | Path,
    tables: Mapping[str, pd.DataFrame],
    summary: Mapping[str, Any],
    report: Mapping[str, str],
) -> Iterator[Path]:
    """Write a CSV file for each table, the summary and the report. Yield the place for any further files."""
    with result_folder(folder) as staging:
        for name, table in tables.items():
            write_csv(staging / f"{name}.csv", table)
        write_json(staging / "summary.json", summary)
        for name, text in report.items():
            (staging / name).write_text(text, encoding="utf-8")
        yield staging


def save(
    folder: str | Path,
    tables: Mapping[str, pd.DataFrame],
    summary: Mapping[str, Any],
    report: Mapping[str, str],
) -> Path:
    with saving(folder, tables, summary, report):
        return Path(folder) / REPORT
