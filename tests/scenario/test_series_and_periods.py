import datetime

import numpy as np
import pandas as pd
import pytest

from opt_model import InputError, check, run
from tests.simulation.by_hand import day, gate, lake, near, out, system, values

FOOT, ACRE_FOOT_HM3 = 0.3048, 1233.48183754752e-6


@pytest.fixture
def inflows(scenario_from):
    def read(series, start, end, step="1d", **options):
        content = system(1, lake(5, inflow=series), period={"start": start, "end": end, "step": step})
        return scenario_from(content, **options).inflows[0].tolist()

    return read


@pytest.fixture
def record(tmp_path):
    def write(numbers, start="2001-01-01", every="D"):
        times = pd.date_range(start, periods=len(numbers), freq=every)
        pd.DataFrame({"time": times, "flow": numbers}).to_csv(tmp_path / "flow.csv", index=False)
        return {"file": "flow.csv", "unit": "m3/s"}

    return write


@pytest.mark.parametrize(
    ("end", "step", "steps", "until"),
    [
        ("2001-01-01", "1d", 1, "2001-01-02T00:00:00"),
        ("2001-01-02", "1h", 48, "2001-01-03T00:00:00"),
        ("2001-01-02T00:00", "1h", 25, "2001-01-02T01:00:00"),
        ("2001-01-02 05:59:59", "6h", 5, "2001-01-02T06:00:00"),
        ("2001-01-07", "7d", 1, "2001-01-08T00:00:00"),
        ("2001-01-08", "7d", 2, "2001-01-15T00:00:00"),
        ("2001-02-01", "1mo", 2, "2001-03-01T00:00:00"),
    ],
)
def test_the_last_step_holds_the_periods_end(scenario_from, end, step, steps, until):
    summary = check(scenario_from(system(1, lake(5)), {"period.end": end, "period.step": step}))
    assert (summary["steps"], summary["until"]) == (steps, until)


@pytest.mark.parametrize(
    ("step", "look_ahead", "steps"),
    [
        ("1d", None, 5),
        ("6h", None, 20),
        ("7d", None, 1),
        ("7d", "8d", 2),
        ("6h", 3, 3),
        ("1mo", "31d", 1),
        ("1mo", "70d", 3),
        ("1mo", "366d", 12),
        ("1mo", "10y", 120),
    ],
)
def test_look_ahead_is_a_duration_or_a_count(scenario_from, step, look_ahead, steps):
    overrides = {"period.end": "2012-01-01", "period.step": step, "horizon.look_ahead": look_ahead}
    assert check(scenario_from(system(1, lake(5)), overrides))["look_ahead_steps"] == steps


@pytest.mark.parametrize("year", [2003, 2004])
def test_a_seasonal_value_holds_until_the_next_around_the_year(inflows, year):
    flows = inflows({"seasonal": {"11-01": 3, "03-01": 5, "04-01": 7}}, f"{year}-01-01", f"{year}-12-31")
    months = pd.date_range(f"{year}-01-01", f"{year}-12-31").month
    assert flows == [5 if month == 3 else 7 if 4 <= month <= 10 else 3 for month in months]


def test_a_seasonal_value_for_29_february(inflows):
    series = {"seasonal": {"01-01": 1, "02-29": 2, "03-01": 3}}
    assert inflows(series, "2004-02-28", "2004-03-01") == [1, 2, 3]
    assert inflows(series, "2003-02-28", "2003-03-01") == [1, 3]


def test_a_series_that_changes_within_a_step_gives_its_mean(inflows):
    assert inflows({"seasonal": {"01-01": 0, "01-03": 7}}, day(0), day(7), "7d") == near([5, 7])
    # Around the new year the line runs from 0 to 8 in four days.
    line = {"seasonal": {"12-30": 0, "01-03": 8, "06-01": 8}, "interpolate": True}
    assert inflows(line, "2001-12-30", "2002-01-03") == near([1, 3, 5, 7, 8])
    assert inflows(line, "2001-12-30", "2001-12-30", "7d") == near([40 / 7])


def test_finer_data_is_averaged_and_coarser_data_is_held_with_a_notice(inflows, record, scenario_from):
    assert inflows(record(range(48), every="h"), day(0), day(1)) == near([11.5, 35.5])
    assert inflows(record([2, 6]), day(0), day(1), "12h") == near([2, 2, 6, 6])
    scenario = scenario_from(system(2, lake(5, inflow=record([2, 6]))), {"period.step": "12h"})
    assert any("inflow" in text and "held" in text for text in check(scenario)["warnings"])


def test_a_files_unit_scale_and_gaps(inflows, record):
    series = record([100, np.nan, 300]) | {"unit": "cfs", "scale": 2, "column": "flow"}
    with pytest.raises(InputError, match="2001-01-02"):
        inflows(series, day(0), day(2))
    assert inflows(series | {"gaps": "interpolate"}, day(0), day(2)) == near(
        np.array([200, 400, 600]) * FOOT**3
    )


def test_a_record_shorter_than_the_horizon_need_only_cover_the_period(operate, record):
    result = operate(
        system(3, lake(5, inflow=record([1, 2, 3], "2004-02-28")), look_ahead="30d"),
        {"period.start": "2004-02-28", "period.end": "2004-03-01"},
    )
    assert result["lake.elevation_m"] == near([6, 8, 11])


def test_tables_in_feet_and_acre_feet(operate, tmp_path):
    (tmp_path / "lake.csv").write_text("flow,level,volume\n0,5565,0\n1000,5575,20000\n")
    reservoir = lake(
        1696.212,
        storage_curve={"file": "lake.csv", "columns": ["level", "volume"], "units": ["ft", "acre-ft"]},
        inflow=10,
        outlets={
            "W": {
                "type": "weir",
                "rating": {"file": "lake.csv", "columns": ["level", "flow"], "units": ["ft", "cfs"]},
            }
        },
    )
    rise_ft = 0.864 / (2000 * ACRE_FOOT_HM3 + 0.0864 * 100 * FOOT**3)
    assert operate(system(1, reservoir))["lake.elevation_m"] == near([(5565 + rise_ft) * FOOT])


def test_a_table_in_feet_starts_at_the_same_elevation_in_metres(operate, tmp_path):
    # The conversion comes out a rounding error too high.
    feet, bottom = 1094, 333.4512
    outlets = {}
    for kind, first in (("weir", 0), ("gate", 5)):
        (tmp_path / f"{kind}.csv").write_text(f"level,flow\n{feet},{first}\n{feet + 10},50\n")
        outlets[kind] = {"type": kind, "rating": {"file": f"{kind}.csv", "units": ["ft", "m3/s"]}}
    reservoir = lake(bottom, storage_curve=[[bottom, 0], [bottom + 5, 10]], outlets=outlets)
    assert operate(system(1, reservoir))["lake.elevation_m"] == near([bottom])


def test_years_repeat_seasons_but_not_outages_and_move_the_final_elevation(scenario_from):
    reservoir = lake(
        500, inflow={"seasonal": {"01-01": 1, "01-02": 0}}, final_elevation=499, outlets={"G": gate(9)}
    )
    result = run(scenario_from(system(3, reservoir, outages={"planned": [out("G", 5, 8)]}), years=4))
    assert len(result.series) == 1461
    assert result.series["lake.inflow_m3s"].sum() == 4
    assert (result.series["lake.G.available"] == 0).sum() == 3
    assert list(result.series["lake.elevation_m"][-2:]) == near([504, 499])


def test_years_refuse_a_series_that_is_then_too_short(inflows, record):
    for series in (values(*[1] * 400), record([1, 2] * 200)):
        assert len(inflows(series, day(0), day(399), years=1)) == 365
        with pytest.raises(InputError, match=r"reservoirs\.lake\.inflow"):
            inflows(series, day(0), day(399), years=2)


@pytest.mark.parametrize("years", [0, 1.5, "2", True, 10**30])
def test_years_must_be_a_sensible_whole_number(inflows, years):
    with pytest.raises(InputError):
        inflows(1, day(0), day(0), years=years)


def test_overrides_set_add_and_remove_values(scenario_from):
    content = system(2, lake(5, min_elevation=1, elevation_penalty=[{"above": 9, "cost": 1}]))
    overrides = {
        "period.end": datetime.date(2001, 1, 3),
        "period.start": np.datetime64("2001-01-02"),
        "reservoirs.lake.inflow": {"values": np.array([1.0, 2.0])},
        "reservoirs.lake.min_elevation": None,
        "reservoirs.lake.elevation_penalty.0.above": 7,
        "reservoirs.lake.elevation_penalty.1": {"below": 10, "cost": 1},
        "reservoirs.lake.levels.crest": 7,
    }
    result = run(scenario_from(content, overrides))
    assert list(result.series["lake.elevation_m"]) == near([6, 8])
    assert result.summary["elevation_penalty"] == near(0.0864 * (1 + 4 + 2))
    assert result.summary["provenance"]["overrides"]["period.end"] == "2001-01-03"


@pytest.mark.parametrize("value", [float("nan"), float("inf"), {"values": [1, float("nan")]}, object()])
def test_an_override_that_is_no_number_does_not_remove_the_key(scenario_from, value):
    with pytest.raises(InputError, match="max_elevation"):
        scenario_from(system(2, lake(5, max_elevation=9)), {"reservoirs.lake.max_elevation": value})
