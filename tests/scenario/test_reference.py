import copy
import json
import re
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator
from pydantic import ValidationError

from opt_model.scenario.building.document import Document, apply_overrides, read_document
from opt_model.scenario.examples import example_files
from opt_model.scenario.schema.reference import json_schema, key_reference
from opt_model.scenario.schema.root import ScenarioFile

DOCS = Path(__file__).resolve().parents[2] / "docs"
SCHEMA = json_schema()
SECTIONS = {"top": SCHEMA, **SCHEMA["$defs"]}
DAISY = read_document(example_files()["daisy-lake"]).data


def complaints(data):
    return [error.message for error in Draft202012Validator(SCHEMA).iter_errors(data)]


def loader_takes(data):
    try:
        ScenarioFile.model_validate(data)
    except ValidationError:
        return False
    return True


def test_the_committed_files_are_what_the_command_prints(command):
    for name, flags in (("scenario.schema.json", []), ("scenario-keys.md", ["--markdown"])):
        remedy = f"Run: opt-model schema {' '.join(flags)} > docs/{name}"
        assert (DOCS / name).read_text(encoding="utf-8") == command("schema", *flags).stdout, remedy


def test_it_is_a_valid_json_schema_with_no_keyword_of_pydantic():
    Draft202012Validator.check_schema(SCHEMA)
    assert not re.findall(r'"(?:gt|ge|lt|le|discriminator)":', json.dumps(SCHEMA))


def test_every_key_has_a_description_and_a_row():
    page = key_reference()
    for name, section in SECTIONS.items():
        assert section["description"] in page, name
        for key, value in section["properties"].items():
            assert value.get("description"), (name, key)
            row = rf"^\| `{key}` \|.*\| {re.escape(value['description'])} \|$"
            assert re.search(row, page, re.MULTILINE), (name, key)


@pytest.mark.parametrize("path", example_files().values(), ids=example_files())
def test_the_examples_are_valid(path):
    assert complaints(read_document(path).data) == []


def test_the_shared_cases_are_valid(shared):
    paths = sorted((shared / "cases").rglob("*.yaml"))
    assert paths
    for path in paths:
        assert complaints(read_document(path).data) == [], path


@pytest.mark.parametrize(
    ("key", "value", "is_valid"),
    [
        ("horizn", {}, False),
        ("reservoirs.daisy.water_valeu", 1, False),
        ("reservoirs.daisy.outlets.HCV.ratting", [[0, 0], [1, 1]], False),
        ("reservoirs.daisy.inflow.colum", "flow", False),
        ("price.HLH.interpolat", True, False),
        ("outages.random.0.records.projects", "CMS", False),
        ("reservoirs.daisy.initial_elevation", None, False),
        ("reservoirs.daisy.outlets.HCV.type", "valve", False),
        ("reservoirs.daisy.plant.units.G1.efficiency", 88, False),
        ("reservoirs.daisy.plant.units.G1.efficiency", 1, True),
        ("flood_routing.peak_ratio", 1, False),
        ("period.start", "01/02/2001", False),
        ("period.start", "2001-01-01 06:00", True),
        ("period.step", "daily", False),
        ("period.step", "1mo", True),
        ("horizon.look_ahead", "1.5 W", True),
        ("horizon.look_ahead", 0, False),
        ("name", 2030, True),
        ("price", 40, True),
        ("price", {"values": [40]}, True),
        ("points.sea", {}, True),
        ("reservoirs.daisy.inflow.missing", "dry", True),
        ("reservoirs.daisy.inflow.not_missing", -999, True),
        ("reservoirs.daisy.inflow.utc_offset", "-03:30", True),
        ("reservoirs.daisy.inflow.utc_offset", 15, False),
    ],
)
def test_an_editor_and_the_loader_agree(key, value, is_valid):
    document = Document(copy.deepcopy(DAISY))
    apply_overrides(document, {key: value})
    assert loader_takes(document.data) == is_valid
    assert (complaints(document.data) == []) == is_valid
