import datetime

import pandas as pd
import pytest

from opt_model import InputError, check, load_scenario, run
from tests.simulation.by_hand import lake, near, system

LAKE = "reservoirs.lake."
DAYS = pd.date_range("2001-01-01", periods=3)


@pytest.mark.parametrize(
    "inflow",
    [
        pd.Series([1.0, 2, 3], DAYS),
        pd.Series([1.0, 2, 3]),
        pd.Series([1000, 2000, 3000], DAYS.to_period(), name="flow (L/s)"),
        {"file": pd.Series([500, 1000, 1500], DAYS), "unit": "L/s", "scale": 2},
        {"file": pd.DataFrame({"date": DAYS, "a": 9, "b": [1, 2, 3]}), "column": "b"},
        {"seasonal": pd.Series({"01-01": 1, "01-02": 2, "01-03": 3})},
    ],
)
def test_a_pandas_object_stands_for_a_series(inflow):
    assert load_scenario(system(3, lake(5, inflow=inflow))).inflows[0] == near([1, 2, 3])
    assert load_scenario(system(3, lake(5)), {LAKE + "inflow": inflow}).inflows[0] == near([1, 2, 3])


@pytest.mark.parametrize(
    "curve",
    [pd.DataFrame({"storage (m3)": [0, 4e6], "elevation": [0, 10]}), pd.Series([0, 4], [0, 10])],
)
def test_a_pandas_object_stands_for_a_table(curve):
    assert load_scenario(system(1, lake(5, storage_curve=curve))).reservoirs[0].storage_curve(5) == near(2)


def test_a_gap_in_a_series_is_refused_as_in_a_file(tmp_path):
    with pytest.raises(InputError, match=r"lake.inflow: pandas-\w+.csv.*2001-01-02"):
        load_scenario(system(3, lake(5, inflow=pd.Series([1, None, 3], DAYS))))


def test_a_dictionary_is_taken_wherever_a_file_is_and_is_left_as_it_was():
    keys = system(3, lake(5, inflow=pd.Series([1.0, 2, 3], DAYS)))
    keys["period"] |= {"start": DAYS[0], "step": datetime.timedelta(days=1)}
    assert check(keys)["steps"] == 3
    assert run(keys).series["lake.elevation_m"].tolist() == near([6, 8, 11])
    load_scenario(keys, {LAKE + "initial_elevation": 7})
    assert keys["reservoirs"]["lake"]["initial_elevation"] == 5


def test_a_scenario_takes_more_overrides(scenario_file, tmp_path, monkeypatch):
    pd.Series([1.0, 2, 3], DAYS, name="flow").to_csv(tmp_path / "flow.csv", index_label="date")
    path = scenario_file(system(3, lake(5, inflow={"file": "flow.csv"})))
    first, second = {LAKE + "initial_elevation": 7}, {LAKE + "inflow.scale": 2}
    monkeypatch.chdir(tmp_path)
    loaded, at_once = load_scenario(path.name, first), load_scenario(path, first | second)
    monkeypatch.chdir(tmp_path.parent)
    path.unlink()
    again = load_scenario(loaded, second)
    assert (again.reservoirs[0].initial_elevation, again.inflows[0]) == (7, near([2, 4, 6]))
    assert (again.fingerprint, again.overrides) == (at_once.fingerprint, at_once.overrides)
    assert load_scenario(loaded) is loaded
    (tmp_path / "flow.csv").write_text((tmp_path / "flow.csv").read_text().replace("3.0", "4.0"))
    with pytest.raises(InputError, match=r"flow.csv: This file has changed"):
        load_scenario(loaded, second)


def test_other_pandas_values_give_another_fingerprint():
    one, other = (load_scenario(system(3, lake(5, inflow=pd.Series(flow, DAYS)))) for flow in (1.0, 2.0))
    assert one.fingerprint != other.fingerprint
    assert load_scenario(other, {"name": "again"}).inflows[0] == near([2, 2, 2])


def test_what_is_no_scenario_is_refused():
    with pytest.raises(InputError, match="not a scenario"):
        load_scenario(5)
