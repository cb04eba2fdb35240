"""What every result has: a summary that comes from typed findings, and a report in either system of units."""

import dataclasses
import json
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from opt_model.errors import Fault, InputError
from opt_model.execution.folders import RESULT_FORMAT, read_text
from opt_model.json_values import plain
from opt_model.report.page import Page
from opt_model.report.units import SYSTEMS, Units, units_of

REPORT, PAGES = "report.html", "report.json"
RESULT_FILES = ("summary.json", REPORT, PAGES)
"""What every result folder holds, beside its tables."""


def optional() -> Any:
    """A dataclass field that `summary.json` has only when it is not None."""
    return dataclasses.field(default=None, kw_only=True, metadata={"summary": "optional"})


def unlisted(**options: Any) -> Any:
    """A dataclass field that is for the report alone, and that `summary.json` never has."""
    return dataclasses.field(kw_only=True, repr=False, metadata={"summary": "never"}, **options)


def as_json(value: Any) -> Any:
    """`value` in the types that JSON has. A dataclass's fields are its keys, and `from_` is `from`."""
    if dataclasses.is_dataclass(value):
        parts = ((own, getattr(value, own.name)) for own in dataclasses.fields(value))
        return {
            own.name.removesuffix("_"): as_json(part)
            for own, part in parts
            if own.metadata.get("summary") not in ("never", "optional" if part is None else "never")
        }
    if isinstance(value, Mapping):
        return {str(key): as_json(part) for key, part in value.items()}
    return [as_json(part) for part in value] if isinstance(value, list | tuple) else plain(value)


def summary_of(kind: str, findings: object) -> dict[str, Any]:
    """The `summary.json` of findings."""
    return {"format": RESULT_FORMAT, "kind": kind, **as_json(findings)}


class Report:
    """A result's report, drawn when it is first wanted.

    A folder does not hold the scenario or the fitted models, so `report.json` keeps the page's content in both
    systems of units, and a loaded result draws its report from that.
    """

    def __init__(self, draw: Callable[[Units], Page]) -> None:
        self._draw, self._pages = draw, dict[str, Page]()

    def page(self, units: str = "si") -> Page:
        if units not in self._pages:
            self._pages[units] = self._draw(units_of(units))
            self._pages[units].convert_messages(units)
        return self._pages[units]

    def __call__(self, units: str) -> dict[str, str]:
        """The text of the report's files, by name."""
        html, pages = self.page(units).html(), {system: vars(self.page(system)) for system in SYSTEMS}
        return {REPORT: html, PAGES: json.dumps(pages, ensure_ascii=False, separators=(",", ":"))}


class SavedReport(Report):
    """The report of a result folder. One from before `report.json` can only be written again as it is."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / PAGES
        self._is_fixed = not self._path.exists()
        self._text = read_text(folder / REPORT if self._is_fixed else self._path)
        super().__init__(self._read)

    def _read(self, units: Units) -> Page:
        try:
            return Page(**json.loads(self._text)[units.system])
        except (ValueError, KeyError, TypeError) as error:
            cause = f"This result file is missing or damaged ({error})."
            raise InputError(Fault(cause, "Run the command again.", str(self._path))) from error

    def __call__(self, units: str) -> dict[str, str]:
        if not self._is_fixed:
            return super().__call__(units)
        if units_of(units).system != "si":
            warnings.warn(
                f"This folder has no {PAGES}, so its report keeps the units that it was written in. "
                "For others, run it again.",
                stacklevel=3,
            )
        return {REPORT: self._text}
