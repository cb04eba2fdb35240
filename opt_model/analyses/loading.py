"""Loading saved results again."""

from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from opt_model.analyses.results import REPORT, SavedReport
from opt_model.analyses.saving import saving
from opt_model.errors import Fault, InputError
from opt_model.execution.folders import read_csv, read_summary, read_text


@dataclass(frozen=True, eq=False)
class SavedResult:
    """The folder of `check`, or of `fit` or `inflows`, whose own classes hold models that are not in the files."""

    tables: dict[str, pd.DataFrame] = field(repr=False)
    """Each CSV file, by its name without `.csv`."""
    summary: dict[str, Any] = field(repr=False)
    _report: SavedReport = field(repr=False)
    _texts: dict[str, str] = field(repr=False)

    def save(self, folder: str | Path, *, units: str = "si") -> Path:
        """Write the result files, and return the report's path."""
        with saving(folder, self.tables, self.summary, self._report(units)) as staging:
            for name, text in self._texts.items():
                (staging / name).write_text(text, encoding="utf-8")
        return Path(folder) / REPORT


def _load_fit(folder: Path, summary: dict[str, Any]) -> SavedResult:
    if "repair" not in summary:  # Only counts of demands were given.
        return SavedResult({}, summary, SavedReport(folder), {})
    times, names = ["start", "end"], ["project", "facility"]
    tables = {
        "lifetimes": read_csv(folder / "lifetimes.csv", times=times, texts=names),
        "outages": read_csv(folder / "outages.csv", times=times, texts=[*names, "cause"]),
        "kaplan_meier": read_csv(folder / "kaplan_meier.csv"),
    }
    if summary["repair"]["mu"] is not None:
        tables["availability"] = read_csv(folder / "availability.csv")
    return SavedResult(tables, summary, SavedReport(folder), {})


def _load_inflows(folder: Path, summary: dict[str, Any]) -> SavedResult:
    tables = {"inflows": read_csv(folder / "inflows.csv", times=["time"])}
    names = () if summary["generator"] == "ensemble" else ("generator.json",)
    return SavedResult(
        tables, summary, SavedReport(folder), {name: read_text(folder / name) for name in names}
    )


_MODULES = {
    "run": "run",
    "yield": "storage_yield",
    "study": "study",
    "risk": "risk",
    "compare": "compare",
    "floods": "floods",
    "water-values": "water_values",
}
"""By kind: the module of this package that has its `load`."""


def load_results(folder: str | Path) -> Any:
    """The results that a command or `save` wrote in `folder`.

    They come as the class that made them, or as a `SavedResult` from `check`, `fit` and `inflows`.
    """
    folder, summary = Path(folder), read_summary(folder)
    kind = summary.get("kind")
    if kind == "check":
        return SavedResult({}, summary, SavedReport(folder), {})
    if kind in ("fit", "inflows"):
        return (_load_fit if kind == "fit" else _load_inflows)(folder, summary)
    if not isinstance(kind, str) or kind not in _MODULES:
        cause = f"This release cannot load results of the kind {kind!r}."
        raise InputError(
            Fault(cause, "Upgrade opt-model, or read the CSV and JSON files directly.", str(folder))
        )
    return import_module(f"opt_model.analyses.{_MODULES[kind]}.analysis").load(folder, summary)
