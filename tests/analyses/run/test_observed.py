import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

import opt_model
from opt_model.performance.goodness_of_fit import goodness_of_fit

# With no outlet, the lake gains 1 m, or 0.864 hm3, a day.
FILLING = {
    "format": 1,
    "period": {"start": "2001-01-01", "end": "2001-01-04"},
    "reservoirs": {
        "lake": {
            "storage_curve": [[100, 0], [110, 8.64]],
            "initial_elevation": 100,
            "inflow": 10,
            "water_value": 1,
        }
    },
}


def test_the_scores_by_hand():
    # Twice the observed: the correlation is 1, and the spread and the mean are both doubled.
    found = goodness_of_fit(np.array([2.0, 4, 99, 6]), np.array([1, 2, np.nan, 3]))
    assert (found.nse, found.kge, found.rmse, found.bias, found.steps) == approx(
        (1 - 14 / 2, 1 - math.sqrt(2), math.sqrt(14 / 3), 2, 3)
    )
    mean_only = goodness_of_fit(np.full(3, 2.0), np.array([1.0, 2, 3]))
    assert (mean_only.nse, mean_only.kge) == approx((0, 1 - math.sqrt(2)))  # Knoben et al. (2019)
    steady = goodness_of_fit(np.array([1.0, 2]), np.array([0.1 + 0.2, 0.3]))
    assert steady.nse is steady.kge is None


def scores(scenario_from, observed, **more):
    return opt_model.run(scenario_from(FILLING | {"observed": observed} | more)).summary["observed"]


def test_a_list_may_have_gaps_and_units(scenario_from):
    found = scores(scenario_from, {"lake.elevation": {"values": [None, "0.864 hm3", None, "2.592 hm3"]}})
    assert found["lake.elevation"] == approx({"nse": 0, "kge": 1 - 1 / 102, "rmse": 1, "bias": 1, "steps": 2})


def test_a_file_may_have_gaps_and_need_not_cover_the_period(scenario_from, tmp_path):
    acre_feet = 0.864e6 / 1233.48183754752
    rows = f"2001-01-02,{2 * acre_feet}\n2001-01-03,\n2001-01-04,{4 * acre_feet}\n2001-01-05,1\n"
    (tmp_path / "stored.csv").write_text(f"date,storage\n{rows}")
    found = scores(scenario_from, {"lake.storage": {"file": "stored.csv", "unit": "acre-ft"}})
    assert found["lake.storage"] == approx({"nse": 1, "kge": 1, "rmse": 0, "bias": 0, "steps": 2}, abs=1e-9)


def test_hourly_levels_are_read_at_the_days_end_and_flows_over_whole_days(scenario_from, tmp_path):
    hours = pd.date_range("2001-01-01", periods=60, freq="h", name="time")
    table = pd.DataFrame({"level_m": 100 + np.arange(1, 61) / 24, "flow_m3s": np.arange(60.0)}, hours)
    table.iloc[30] = np.nan
    table.to_csv(tmp_path / "hours.csv")
    names = {"lake.elevation": "level_m", "lake.release": "flow_m3s"}
    found = scores(scenario_from, {name: {"file": "hours.csv", "column": own} for name, own in names.items()})
    assert (found["lake.elevation"]["rmse"], found["lake.elevation"]["steps"]) == approx((0, 2), abs=1e-9)
    assert (found["lake.release"]["bias"], found["lake.release"]["steps"]) == approx((-11.5, 1))


def test_a_runs_own_us_series_scores_perfectly(pond, scenario_from, tmp_path):
    pond["period"]["end"] = "2001-01-06"
    pond["reservoirs"]["lake"]["inflow"] = {"values": [0, 5, 900, 700, 30, 0]}
    pond["reservoirs"]["lake"]["outlets"]["gate"]["to"] = "river"
    pond["points"] = {"river": {}}
    first = opt_model.run(scenario_from(pond))
    first.save(tmp_path / "out", units="us")
    us = pd.read_csv(tmp_path / "out" / "series_us.csv")
    assert us["lake.inflow_cfs"][2] == approx(900 / 0.3048**3)
    assert us["lake.storage_acre_ft"].to_numpy() == approx(first.series["lake.storage_hm3"] * 810.713194)
    us["release_cfs"] = us[[f"lake.{way}.flow_cfs" for way in ("gate", "weir", "plant")]].sum(axis=1)
    us.to_csv(tmp_path / "real.csv", index=False)
    columns = {
        "lake.storage": "lake.storage_acre_ft",
        "lake.elevation": "lake.elevation_ft",
        "lake.release": "release_cfs",
        "lake.plant.power": "lake.plant.power_mw",
        "river.flow": "river.flow_cfs",
    }
    pond["observed"] = {name: {"file": "real.csv", "column": column} for name, column in columns.items()}
    found = opt_model.run(scenario_from(pond)).summary["observed"]
    assert {name: own["rmse"] for name, own in found.items()} == approx(dict.fromkeys(columns, 0), abs=1e-7)


def test_mistakes_are_pointed_out(scenario_from, tmp_path):
    with pytest.raises(opt_model.InputError, match=r"Did you mean `lake\.storage`"):
        scenario_from(FILLING | {"observed": {"lake.storag": 3}})
    (tmp_path / "old.csv").write_text("date,flow_m3s\n1990-01-01,3\n1990-01-02,4\n")
    observed = {"lake.release": {"file": "old.csv"}, "lake.elevation": 335}
    summary = opt_model.run(scenario_from(FILLING | {"observed": observed})).summary
    assert summary["observed"]["lake.release"] == {
        "nse": None,
        "kge": None,
        "rmse": None,
        "bias": None,
        "steps": 0,
    }
    assert all(
        words in " ".join(summary["warnings"]) for words in ("no value within the period", "its datum")
    )
