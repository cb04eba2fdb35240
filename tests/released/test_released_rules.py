"""A scenario with rules, floods and consequences, and the results that came with those features."""

import json
from pathlib import Path

import pandas as pd
import pytest

import opt_model

FOLDER = Path(__file__).with_name("format-1-rules")


def test_the_scenario_gives_its_result():
    now, then = opt_model.run(FOLDER / "scenario.yaml").series, opt_model.load_results(FOLDER / "run").series
    pd.testing.assert_frame_equal(now[then.columns], then, check_dtype=False, atol=1e-6)


@pytest.mark.parametrize("kind", ["run", "risk", "floods", "water-values"])
def test_the_results_open_whole(kind, tmp_path):
    opt_model.load_results(FOLDER / kind).save(tmp_path, units="us")
    for path in (FOLDER / kind).glob("*.csv"):
        then = pd.read_csv(path)
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / path.name)[then.columns], then)
    now, then = (json.loads((own / "summary.json").read_bytes()) for own in (tmp_path, FOLDER / kind))
    assert now.items() >= then.items()
    assert (tmp_path / "report.html").stat().st_size >= (FOLDER / kind / "report.html").stat().st_size
