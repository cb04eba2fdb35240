"""The alternatives file of `compare`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from opt_model.errors import InputError
from opt_model.hashing import file_hash
from opt_model.json_values import plain
from opt_model.scenario.building.document import read_document
from opt_model.scenario.building.findings import Findings
from opt_model.scenario.building.validation import validate
from opt_model.scenario.schema.section import Name, Number, Section

ALTERNATIVES_FILE = "alternatives.yaml"
_MOST = 50


class Alternative(Section):
    """One thing that might be done."""

    description: str = ""
    """Shown in the report."""
    set: Annotated[dict[str, Any], Field(min_length=1)]
    """Scenario values by dotted key, as `--set` takes them."""
    baseline: dict[str, Any] = {}
    """Values that both it and what it is compared with have, such as dormant failures for a test interval."""
    cost_per_year: Number = 0.0
    """What it costs beside lost revenue, in the currency of the prices."""


class Sweep(Section):
    """One scenario value, tried in turn at each of several."""

    key: str
    """The dotted key."""
    values: Annotated[list[Any], Field(min_length=2, max_length=_MOST)]
    label: str = ""
    """Its name and unit in the report. By default, the key."""


class AlternativesFile(Section):
    format: Literal[1] = 1
    level: str = ""
    """The level by which to rank, as `reservoir.level`. By default `dam_crest`, or the only named level."""
    inflows: Literal["record", "synthetic", "frequency"] | None = None
    """Used unless `--inflows` is given. By default `frequency` if the scenario has `floods`, or else `record`."""
    alternatives: Annotated[dict[Name, Alternative], Field(max_length=_MOST)] = {}
    sweep: Sweep | None = None


def read_alternatives(source: str | Path | Mapping[str, Any]) -> tuple[AlternativesFile, dict[str, str]]:
    """From a YAML file or the same as data; and the file's hash by its name."""
    if isinstance(source, Mapping):
        data, findings = plain(source), Findings(Path("alternatives"))
    else:
        path = Path(source)
        document = read_document(path)
        data, findings = (
            document.data,
            Findings(path, document.line_of, input_hashes={path.name: file_hash(path)}),
        )
    file = validate(AlternativesFile, data, findings, {"set": {"": 0}, "key": "", "values": [0, 0]})
    if findings.faults:
        raise InputError(findings.faults)
    return file, findings.input_hashes
