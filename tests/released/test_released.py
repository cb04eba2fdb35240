"""Programs, scenarios and results from earlier releases. The reports in these folders are cut down to a title."""

import json
from pathlib import Path

import pandas as pd
import pytest

import opt_model
from tests.released.public_api import offered, promised

FORMAT_1 = Path(__file__).with_name("format-1")


def test_nothing_public_is_gone_or_changed():
    assert sorted(set(promised()) - set(offered())) == []


def test_nothing_is_public_by_accident():
    assert sorted(set(offered()) - set(promised())) == []


def test_a_scenario_of_format_1_gives_its_result():
    now, then = (
        opt_model.run(FORMAT_1 / "scenario.yaml").series,
        opt_model.load_results(FORMAT_1 / "run").series,
    )
    pd.testing.assert_frame_equal(now[then.columns], then, check_dtype=False, atol=1e-6)


@pytest.mark.parametrize("kind", ["run", "study", "risk", "compare", "fit", "inflows", "yield"])
def test_results_of_format_1_open_whole(kind, tmp_path):
    opt_model.load_results(FORMAT_1 / kind).save(tmp_path)
    for path in (FORMAT_1 / kind).glob("[!.]*"):
        if path.suffix == ".csv":
            then = pd.read_csv(path)
            pd.testing.assert_frame_equal(pd.read_csv(tmp_path / path.name)[then.columns], then)
        elif path.suffix == ".json":
            assert (
                json.loads((tmp_path / path.name).read_text()).items() >= json.loads(path.read_text()).items()
            )
        else:
            assert (tmp_path / path.name).stat().st_size >= path.stat().st_size


def test_a_loaded_report_says_that_it_cannot_change_its_units(tmp_path):
    with pytest.warns(UserWarning, match="units that it was written in"):
        opt_model.load_results(FORMAT_1 / "study").save(tmp_path, units="us")
