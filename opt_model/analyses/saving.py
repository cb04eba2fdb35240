"""What every result class does alike: writing its files, and holding on to a report that was read back."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from opt_model.execution.folders import read_text, result_folder, write_csv, write_json
from opt_model.report.units import units_of

REPORT = "report.html"


@contextmanager
def saving(
    folder: str | Path, tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any], report: str
) -> Iterator[Path]:
    """Write a CSV file for each table, the summary and the report. Yield the place for any further files."""
    with result_folder(folder) as staging:
        for name, table in tables.items():
            write_csv(staging / f"{name}.csv", table)
        write_json(staging / "summary.json", summary)
        (staging / REPORT).write_text(report, encoding="utf-8")
        yield staging


def save(
    folder: str | Path, tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any], report: str
) -> Path:
    with saving(folder, tables, summary, report):
        return Path(folder) / REPORT


class SavedReport:
    """A report as it was written. Drawing it again would take the scenario, which a folder does not hold."""

    def __init__(self, folder: Path) -> None:
        self.text = read_text(folder / REPORT)

    def __call__(self, units: str) -> str:
        units_of(units)
        if units != "si":
            warnings.warn(
                "A loaded result keeps its report in the units that it was written in. For others, run it again.",
                stacklevel=3,
            )
        return self.text
