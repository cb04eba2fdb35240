"""Faults, notices and input files, gathered while a scenario is built so that all are reported at once."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from opt_model.errors import Fault, InputError
from opt_model.folders import file_hash
from opt_model.scenario.section import KeyPath


def key_name(key: KeyPath) -> str:
    return ".".join(str(part) for part in key)


@dataclass
class Findings:
    source: Path
    """The scenario file."""
    line_of: Callable[[KeyPath], int | None] = lambda key: None
    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    understood: list[str] = field(default_factory=list)
    """What `check` says was read."""
    input_hashes: dict[str, str] = field(default_factory=dict)

    def fault(self, key: KeyPath, cause: str, remedy: str = "") -> None:
        self.faults.append(Fault(cause, remedy, str(self.source), self.line_of(key), key_name(key)))

    def warn(self, key: KeyPath, text: str) -> None:
        self.warnings.append(f"{key_name(key)}: {text}")

    def note(self, key: KeyPath, text: str) -> None:
        self.understood.append(f"{key_name(key)}: {text}")

    def input_file(self, name: str) -> Path:
        """The path of a file that the scenario names. Its hash goes into the results."""
        path = self.source.parent / name
        if name not in self.input_hashes and path.is_file():
            self.input_hashes[name] = file_hash(path)
        return path

    @contextmanager
    def at(self, key: KeyPath) -> Iterator[None]:
        """Record bad input raised in the block as faults of `key`, and go on."""
        try:
            yield
        except InputError as error:
            for fault in error.faults:
                self.fault(key, str(fault))
