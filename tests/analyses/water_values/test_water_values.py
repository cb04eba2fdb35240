"""The command, its folder, and using that folder in a scenario."""

import pandas as pd
import pytest

from opt_model import InputError, WaterValuesResult, load_results, load_scenario, run, run_study, water_values
from tests.planning.water_values.test_recursion import DEAR_WINTER, monthly, record, three_stages
from tests.simulation.by_hand import gate, lake, plant

KEY = "reservoirs.lake.water_value"


@pytest.fixture(scope="module")
def seasonal():
    keys = {"inflow": record(1, 3, 2), "plant": plant(8), "outlets": {"gate": gate(99)}}
    return load_scenario(monthly({"lake": lake(300, water_value="computed", **keys)}, price=DEAR_WINTER))


@pytest.fixture(scope="module")
def folder(seasonal, tmp_path_factory):
    return water_values(seasonal).save(tmp_path_factory.mktemp("values") / "out").parent


def test_saved_values_give_the_run_that_computed_ones_do(seasonal, folder, tmp_path):
    finite = load_scenario(three_stages())
    water_values(finite).save(tmp_path / "finite")
    for scenario, path in ((seasonal, folder / "water_values.csv"), (finite, tmp_path / "finite")):
        saved = load_scenario(scenario, {KEY: {"computed": {"file": str(path)}}})
        pd.testing.assert_frame_equal(run(saved).series, run(scenario).series)


def test_the_folder_loads_and_its_report_draws(folder, open_report):
    loaded = load_results(folder)
    assert isinstance(loaded, WaterValuesResult)
    assert len(loaded.water_values) == 12 * 32
    assert "one more acre-ft in Lake" in loaded._report.page("us").texts("answer")[0]
    assert "too short" in open_report(folder / "report.html").inner_text("body")


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda rows: rows.drop(columns="to_hm3"), "no column to_hm3"),
        (lambda rows: rows.drop(index=5), "a value for each date and band"),
        (lambda rows: rows.assign(value_per_hm3=rows.from_hm3), "rises with the volume"),
        (lambda rows: rows.assign(value_per_hm3="dear"), "cannot be read as water values"),
        (lambda rows: rows.assign(name="pond"), "no values for `lake`, only for: pond"),
    ],
)
def test_a_damaged_file_is_refused(seasonal, folder, tmp_path, damage, cause):
    damage(pd.read_csv(folder / "water_values.csv")).to_csv(tmp_path / "edited.csv", index=False)
    with pytest.raises(InputError, match=cause):
        load_scenario(seasonal, {KEY: {"computed": {"file": str(tmp_path / "edited.csv")}}})


def test_values_of_another_lake_bring_a_warning(seasonal, folder):
    changes = {
        KEY: {"computed": {"file": str(folder)}},
        "reservoirs.lake.storage_curve": [[0, 0], [1000, 40]],
    }
    assert [text for text in load_scenario(seasonal, changes).warnings if "not this storage curve" in text]


def test_a_study_computes_them_once_and_passes_on_their_warning(seasonal, monkeypatch):
    from opt_model.planning.water_values import valuation

    calls, value_water = [], valuation.value_water
    monkeypatch.setattr(valuation, "value_water", lambda own: calls.append(own) or value_water(own))
    outages = [{"facilities": ["lake.gate"], "time_to_failure": {"exponential": {"mean_years": 1}}}]
    outages[0]["time_to_repair"] = {"fixed": {"days": 40}}
    result = run_study(load_scenario(seasonal, {"outages.random": outages}), members=3, workers=1)
    assert len(calls) == 1
    assert [text for text in result.summary["warnings"] if "too short" in text]
