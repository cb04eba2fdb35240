"""A scenario's keys, from a file, a dictionary or a scenario that was loaded before."""

import copy
import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from opt_model.errors import Fault, InputError
from opt_model.hashing import file_hash
from opt_model.json_values import plain
from opt_model.scenario.building.document import Document, apply_overrides, read_document
from opt_model.scenario.building.findings import Findings
from opt_model.scenario.building.python_values import as_written
from opt_model.scenario.examples import find_scenario
from opt_model.scenario.model.origin import Origin
from opt_model.scenario.model.system import Scenario

ScenarioSource = Scenario | Mapping[str, Any] | str | Path
_DICTIONARY = "scenario"
"""What messages and reports call a scenario that has no file."""


@dataclass
class Source:
    document: Document
    path: Path | None
    folder: Path
    hashes: dict[str, str]
    """Of the files that have been read, the scenario's own first."""
    overrides: dict[str, Any] = field(default_factory=dict)
    changed_units: bool = False

    def override(self, overrides: Mapping[str, Any]) -> None:
        units = self.document.data.get("units", "si")
        for key, value in plain(apply_overrides(self.document, overrides)).items():
            # They are recorded in the order in which they would have to be given.
            self.overrides.pop(key, None)
            self.overrides[key] = value
        self.changed_units = units != self.document.data.get("units", "si")

    @contextmanager
    def findings(self) -> Iterator[Findings]:
        """Those of one building of it. Its pandas objects are files for as long as that takes."""
        document, own_hash = self.document, dict(list(self.hashes.items())[:1])
        path = self.path or Path(_DICTIONARY)
        findings = Findings(
            path, document.line_of, document.faults, input_hashes=own_hash, folder=self.folder
        )
        if self.changed_units:
            findings.warn(
                ("units",),
                "An override has changed the unit of every number that states none. "
                "To change only what is shown, use --units.",
            )
        if not document.tables:
            yield findings
            return
        with TemporaryDirectory() as folder:
            findings.temporary_folder = Path(folder)
            for name, text in document.tables.items():
                Path(folder, name).write_bytes(text.encode())
            yield findings

    def check_unchanged(self, findings: Findings) -> None:
        for name, digest in findings.input_hashes.items():
            if self.hashes.get(name, digest) != digest:
                cause = "This file has changed since the scenario was loaded."
                findings.faults.append(Fault(cause, "Load the scenario again.", name))

    def origin(self, years: int | None, synthetic: bool) -> Origin:
        document, path = self.document, self.path and self.path.absolute()
        return Origin(
            path, self.folder.absolute(), document.data, document.lines, document.tables, years, synthetic
        )


def _from_dictionary(keys: Mapping[str, Any]) -> Source:
    document = Document()
    try:
        document.data = as_written(keys, document.tables)
    except LookupError as error:
        raise InputError(Fault(str(error), "Check that it does not hold itself.", _DICTIONARY)) from None
    digest = hashlib.sha256(json.dumps(document.data, default=str).encode()).hexdigest()
    return Source(document, None, Path(), {_DICTIONARY: digest})


def open_source(source: ScenarioSource) -> Source:
    if isinstance(source, Scenario):
        origin = source.origin
        document = Document(copy.deepcopy(origin.data), dict(origin.lines), tables=dict(origin.tables))
        return Source(document, origin.path, origin.folder, dict(source.input_hashes), dict(source.overrides))
    if isinstance(source, Mapping):
        return _from_dictionary(source)
    if not isinstance(source, str | os.PathLike):
        remedy = "Give a file, the name of an example, a dictionary, or what load_scenario returned."
        raise InputError(Fault(f"A {type(source).__name__} is not a scenario.", remedy, place="scenario"))
    path = find_scenario(source)
    return Source(read_document(path, keep_faults=True), path, path.parent, {path.name: file_hash(path)})
