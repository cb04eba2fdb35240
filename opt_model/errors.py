"""Faults in what the user gave us."""

from collections.abc import Iterable
from dataclasses import dataclass

MOST_FAULTS = 10
"""Of one kind, that are listed one by one."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input: where it is, why it is wrong and what to do."""

    cause: str
    remedy: str = ""
    file: str = ""
    line: int | None = None
    place: str = ""
    """A scenario key, a column or a command-line flag."""

    def __str__(self) -> str:
        where = [self.file, f"line {self.line}" if self.line else "", self.place]
        prefix = ", ".join(part for part in where if part)
        text = " ".join(part for part in (self.cause, self.remedy) if part)
        return f"{prefix}: {text}" if prefix else text


class InputError(ValueError):
    """Bad input. `faults` lists everything that was found."""

    def __init__(self, faults: Fault | Iterable[Fault]) -> None:
        self.faults = (faults,) if isinstance(faults, Fault) else tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(str(fault) for fault in self.faults)


class SolverError(RuntimeError):
    """A window that should have had a plan was left without one."""
