"""Faults, notices and input files, gathered while a scenario is built so that all are reported at once."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from opt_model.errors import Fault, InputError
from opt_model.hashing import file_hash
from opt_model.scenario.schema.section import KeyPath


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
    mended: set[KeyPath] = field(default_factory=set)
    """Keys whose faulty values were dropped or replaced. What follows from that is no new fault."""
    folder: Path | None = None
    """Where the paths of data files start from, if not beside `source`."""
    temporary_folder: Path | None = None
    """Holds the pandas objects that were given in place of files. Messages do not name it."""
    _dropped_items: dict[KeyPath, list[int]] = field(default_factory=dict)

    def original(self, key: KeyPath) -> KeyPath:
        """`key` with its list items numbered as in the file."""
        numbered: KeyPath = ()
        for part in key:
            if isinstance(part, int):
                for dropped in sorted(self._dropped_items.get(numbered, ())):
                    part += dropped <= part
            numbered = (*numbered, part)
        return numbered

    def drop_item(self, key: KeyPath) -> None:
        key = self.original(key)
        self._dropped_items.setdefault(key[:-1], []).append(int(key[-1]))

    def was_mended(self, key: KeyPath) -> bool:
        """Whether `key`, something that holds it, or one of its own keys was faulty."""
        key = self.original(key)
        return any(key[: len(mended)] == mended or key == mended[:-1] for mended in self.mended)

    def _shown(self, text: str) -> str:
        return text.replace(f"{self.temporary_folder}{os.sep}", "") if self.temporary_folder else text

    def fault(self, key: KeyPath, cause: str, remedy: str = "") -> None:
        original = self.original(key)
        fault = Fault(
            self._shown(cause), remedy, str(self.source), self.line_of(original), key_name(original)
        )
        if not self.was_mended(key) and fault not in self.faults:
            self.faults.append(fault)

    def warn(self, key: KeyPath, text: str) -> None:
        self.warnings.append(f"{key_name(key)}: {self._shown(text)}")

    def note(self, key: KeyPath, text: str) -> None:
        self.understood.append(f"{key_name(key)}: {text}")

    def unreported(self) -> "Findings":
        """Findings to be thrown away, for reading something whose faults are reported elsewhere."""
        return Findings(self.source, folder=self.folder, temporary_folder=self.temporary_folder)

    def input_file(self, name: str) -> Path:
        """The path of a file that the scenario names. Its hash goes into the results."""
        path = (self.folder or self.source.parent) / name
        if self.temporary_folder and os.path.isfile(self.temporary_folder / name):
            path = self.temporary_folder / name
        if name not in self.input_hashes and os.path.isfile(path):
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
