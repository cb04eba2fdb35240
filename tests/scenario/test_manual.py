"""The examples of docs/scenario.md, each laid over the first as that page says."""

import re
from pathlib import Path

import pytest

import opt_model
from opt_model.scenario.building.document import parse_value

PAGE = (Path(__file__).resolve().parents[2] / "docs" / "scenario.md").read_text(encoding="utf-8")
WHOLE, *PARTS = re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)


@pytest.mark.parametrize("text", PARTS, ids=range(len(PARTS)))
def test_each_example_runs_with_no_warning(scenario_from, text):
    overrides = parse_value(text, place="example")
    for kind in ("reservoirs", "points"):
        for name, keys in overrides.pop(kind, {}).items():
            overrides |= {f"{kind}.{name}.{key}": value for key, value in keys.items()}
    summary = opt_model.run(scenario_from(WHOLE, overrides)).summary
    assert summary["steps"] == 365
    assert summary["warnings"] == []
