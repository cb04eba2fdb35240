"""The facilities and failures of an outage log that an analysis is about."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from opt_model.errors import Fault, InputError
from opt_model.readers.wording import listed

Names = str | Sequence[str]


class Facility(NamedTuple):
    project: str
    name: str

    def __str__(self) -> str:
        return f"{self.project}.{self.name}" if self.project else self.name


class Entry(NamedTuple):
    """One row of the log."""

    start: np.datetime64
    end: np.datetime64
    line: int
    gate_type: str
    cause: str


def _many(names: Names) -> list[str]:
    return [str(name).strip() for name in ([names] if isinstance(names, str) else names)]


def _folded(names: Names) -> set[str]:
    return {name.casefold() for name in _many(names)}


def _texts(log: pd.DataFrame, column: str) -> list[str]:
    if column not in log:
        return [""] * len(log)
    return ["" if pd.isna(cell) else str(cell).strip() for cell in log[column]]


def _times(log: pd.DataFrame, column: str) -> list[np.datetime64]:
    try:
        times = pd.to_datetime(log[column], format="ISO8601")
        if times.dt.tz is None:
            return list(times.to_numpy().astype("datetime64[s]"))
    except (ValueError, TypeError, AttributeError):
        pass
    raise InputError(Fault("These are not all times.", "Give local times, with no zone.", place=column))


def entries_by_facility(log: pd.DataFrame, warnings: list[str]) -> dict[Facility, list[Entry]]:
    """The rows of each facility, in the log's order. Names that differ only in case are one facility."""
    if missing := [name for name in ("facility", "start", "end") if name not in log]:
        raise InputError(Fault(f"The log has no column {listed(missing)}.", "Add it, or rename yours."))
    lines = log["line"].tolist() if "line" in log else range(1, len(log) + 1)
    rows = zip(
        _times(log, "start"),
        _times(log, "end"),
        lines,
        _texts(log, "gate_type"),
        _texts(log, "cause"),
        strict=True,
    )
    spellings: dict[tuple[str, str], Facility] = {}
    projects: dict[str, str] = {}
    entries: dict[Facility, list[Entry]] = {}
    for project, name, row in zip(_texts(log, "project"), _texts(log, "facility"), rows, strict=True):
        written = Facility(projects.setdefault(project.casefold(), project), name)
        facility = spellings.setdefault((project.casefold(), name.casefold()), written)
        notice = f"{Facility(project, name)} was taken to be {facility}."
        if facility != (project, name) and notice not in warnings:
            warnings.append(notice)
        entries.setdefault(facility, []).append(Entry(*row))
    return entries


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Each filter is a name or several, in any case. An empty one lets everything pass."""

    project: Names = ()
    facility: Names = ()
    """As SPOG1, or with its project, as CMS.SPOG1."""
    gate_type: Names = ()
    cause: Names = ()
    """Only outages whose cause contains one of these texts are failures."""
    exclude_cause: Names = ()
    """Outages whose cause contains one of these texts are not failures."""
    never_failed: Names = ()
    """Facilities that were in service throughout and have no row in the log."""

    def is_failure(self, entry: Entry) -> bool:
        cause, wanted = entry.cause.casefold(), _folded(self.cause)
        if any(text in cause for text in _folded(self.exclude_cause)):
            return False
        return not wanted or any(text in cause for text in wanted)

    def describe(self) -> str:
        parts = {"project": self.project, "facility": self.facility, "type": self.gate_type}
        parts |= {"cause": self.cause, "cause not": self.exclude_cause, "never failed": self.never_failed}
        return "; ".join(f"{label} {', '.join(_many(names))}" for label, names in parts.items() if names)

    def apply(self, entries: dict[Facility, list[Entry]]) -> dict[Facility, list[Entry]]:
        """The chosen facilities, each with all its rows: an outage for any cause ends a lifetime."""
        labels = {
            "project": {facility: {facility.project} for facility in entries},
            "facility": {facility: {facility.name, str(facility)} for facility in entries},
            "gate_type": {facility: {row.gate_type for row in rows} for facility, rows in entries.items()},
        }
        chosen, faults = dict(entries), list(self._unknown_causes(entries))
        for key, of_facility in labels.items():
            known = sorted(set().union(*of_facility.values()) - {""})
            remedy = f"The log has {listed(known)}." if known else "The log has no such column."
            unknown = (name for name in _many(getattr(self, key)) if name.casefold() not in _folded(known))
            faults += [Fault(f"No row has {name!r}.", remedy, place=key) for name in unknown]
            if wanted := _folded(getattr(self, key)):
                chosen = {
                    one: rows for one, rows in chosen.items() if wanted & _folded(list(of_facility[one]))
                }
        if not chosen and not faults:
            faults.append(Fault("No row passes all the filters.", "Loosen one."))
        if not faults:
            self._add_never_failed(chosen, entries, faults)
        if faults:
            raise InputError(faults)
        return chosen

    def _unknown_causes(self, entries: dict[Facility, list[Entry]]) -> Iterable[Fault]:
        causes = sorted({row.cause for rows in entries.values() for row in rows} - {""})
        remedy = f"The log has {listed(causes)}." if causes else "The log gives no causes."
        for key in ("cause", "exclude_cause"):
            for text in _many(getattr(self, key)):
                if not text or not any(text.casefold() in cause.casefold() for cause in causes):
                    yield Fault(f"No cause contains {text!r}.", remedy, place=key)

    def _add_never_failed(
        self, chosen: dict[Facility, list[Entry]], entries: Iterable[Facility], faults: list[Fault]
    ) -> None:
        projects = {facility.project.casefold(): facility.project for facility in chosen}
        taken = {str(facility).casefold() for facility in entries}
        for text in _many(self.never_failed):
            project, dot, name = text.partition(".")
            if dot and any(projects):
                facility = Facility(projects.get(project.casefold(), project), name)
            elif len(projects) == 1:
                facility = Facility(next(iter(projects.values())), text)
            else:
                cause = f"{text!r} could be at any of several projects."
                faults.append(Fault(cause, f"Write it as PROJECT.{text}.", place="never_failed"))
                continue
            if str(facility).casefold() in taken or not facility.name:
                cause = f"{str(facility)!r} has rows in the log, is listed twice or has no name."
                faults.append(Fault(cause, "List only facilities that the log lacks.", place="never_failed"))
            taken.add(str(facility).casefold())
            chosen[facility] = []
