"""Loading saved results again."""

from importlib import import_module
from pathlib import Path
from typing import Any

from opt_model.errors import Fault, InputError
from opt_model.folders import read_summary

_RESULT_CLASSES = {
    "run": ("run", "RunResult"),
    "yield": ("storage_yield", "YieldResult"),
    "study": ("study", "StudyResult"),
    "risk": ("risk", "RiskResult"),
    "compare": ("compare", "CompareResult"),
}
"""By kind: the module in this package, and its class."""


def load_results(folder: str | Path) -> Any:
    """The results that a command or `save` wrote in `folder`, as the class that made them."""
    summary = read_summary(folder)
    kind = summary.get("kind")
    if not isinstance(kind, str) or kind not in _RESULT_CLASSES:
        cause = f"This release cannot load results of the kind {kind!r}."
        raise InputError(Fault(cause, "Read their CSV and JSON files directly.", str(folder)))
    module, name = _RESULT_CLASSES[kind]
    return getattr(import_module(f"opt_model.api.{module}"), name).load(Path(folder), summary)
