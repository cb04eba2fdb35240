import json
import pickle

import highspy
import numpy as np
import pandas as pd
import pytest

from opt_model import InputError, load_results, run, write_window
from tests.simulation.by_hand import (
    HM3_PER_M,
    above,
    breached,
    day,
    gate,
    lake,
    near,
    on_off,
    out,
    plant,
    system,
    unit,
    values,
    weir,
    worth,
)


def everything(commit=1, forecast_error=0):
    """Two lakes with all that is carried from step to step."""
    rng = np.random.default_rng(3)
    upper = lake(
        50,
        inflow=values(*rng.uniform(0, 25, 12)),
        water_value=worth(15),
        evaporation=30,
        elevation_penalty=above(55, 9000),
        outlets={
            "G": gate(20, to="reach", initial_flow=3, ramp={"rise": 5, "fall": 5, "per": "1d"}),
            "W": weir(60, 2, to="reach"),
        },
        plant={
            "to": "reach",
            "segments": 1,
            "licence": {"yearly_volume": 45 * HM3_PER_M},
            "units": {"U": unit(8, min_flow=3, start_cost=900)},
        },
    )
    return system(
        12,
        reservoirs={"lake": upper, "lower": lake(10, plant=plant(15), report_marginal_value=True)},
        look_ahead=3,
        commit=commit,
        horizon={"forecast_error": forecast_error},
        price=values(*rng.uniform(0, 40, 12)),
        points={"reach": {"to": "lower", "travel_time": "36h", "initial_flow": 4}},
        outages={"forced": [out("G", 5, 8, mode="stuck")], "planned": [out("U", 2, 3)]},
    )


def test_the_columns_and_keys_of_the_interface(scenario_from, tmp_path):
    reservoir = lake(
        50,
        inflow=1 / 3,
        levels={"at": 49.9995, "under": 49.998, "over": 51},
        max_elevation=50,
        water_value=worth(100),
        outlets={"S": gate(9, to="river")},
        plant=plant(0.25),
    )
    result = run(scenario_from(system(2, reservoir, price=7, points={"river": {"inflow": 2}})))
    result.save(tmp_path / "out")
    written = pd.read_csv(tmp_path / "out/series.csv")
    assert list(written["time"]) == ["2001-01-01T00:00:00", "2001-01-02T00:00:00"]
    expected = {
        "lake.inflow_m3s": 1 / 3,
        "lake.storage_hm3": 4.32,
        "lake.elevation_m": 50,
        "lake.S.flow_m3s": 1 / 12,
        "lake.S.available": 1,
        "lake.plant.flow_m3s": 0.25,
        "lake.plant.energy_mwh": 6,
        "lake.plant.revenue": 42,
        "lake.G.available": 1,
        "river.flow_m3s": 25 / 12,
    }
    assert written.iloc[1][list(expected)].to_dict() == pytest.approx(expected, rel=1e-9)
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    own = summary["reservoirs"]["lake"]
    assert [summary[key] for key in ("format", "revenue", "elevation_penalty", "flow_penalty")] == near(
        [1, 84, 0, 0]
    )
    assert [own[key] for key in ("max_elevation_m", "min_elevation_m", "balance_error_hm3")] == near(
        [50, 50, 0]
    )
    assert {name: level["steps_above"] for name, level in own["levels"].items()} == {
        "at": 0,
        "under": 2,
        "over": 0,
    }
    loaded = load_results(tmp_path / "out")
    assert loaded.summary == result.summary
    pd.testing.assert_frame_equal(loaded.series, result.series, check_dtype=False, rtol=1e-11)


@pytest.mark.parametrize(("commit", "forecast_error"), [(1, 0), (3, 0), (2, 0.2)])
def test_a_run_split_in_two_equals_the_whole(scenario_from, commit, forecast_error):
    scenario = scenario_from(everything(commit, forecast_error))
    whole = run(scenario, seed=4)
    for split in (1, 5, 7, 11):
        first = run(scenario, until=day(split), seed=4)
        second = run(scenario, resume=first, seed=4)
        assert len(first.series) == split
        joined = pd.concat([first.series, second.series], ignore_index=True)
        pd.testing.assert_frame_equal(joined, whole.series, atol=1e-7)
        assert first.summary["revenue"] + second.summary["revenue"] == near(whole.summary["revenue"])


def test_a_run_resumes_from_its_folder_in_several_parts(scenario_from, tmp_path):
    scenario = scenario_from(everything(3))
    run(scenario, until=day(1)).save(tmp_path / "first")
    second = run(scenario, resume=load_results(tmp_path / "first"), until=day(2))
    expected = run(scenario).series[2:].reset_index(drop=True)
    pd.testing.assert_frame_equal(run(scenario, resume=second).series, expected, atol=1e-7)


def test_resuming_something_else_is_refused(scenario_from):
    content = system(4, lake(50, inflow=1), horizon={"forecast_error": 0.1})
    scenario = scenario_from(content)
    first = run(scenario, until=day(2), seed=1)
    for other, options, cause in (
        (
            scenario_from(content, {"reservoirs.lake.inflow": 2}),
            {"resume": first, "seed": 1},
            "another scenario",
        ),
        (scenario, {"resume": first}, "seed 1"),
        (scenario, {"resume": "results"}, "not the result of a run"),
        (scenario, {"resume": first, "until": day(1), "seed": 1}, "No step is left"),
        (scenario, {"until": day(9)}, "outside the period"),
        (scenario, {"until": "tomorrow"}, "not a date"),
    ):
        with pytest.raises(InputError, match=cause):
            run(other, **options)


def test_the_results_of_a_breach_can_be_saved_and_passed_between_processes(operate, tmp_path):
    error = breached(operate, system(5, lake(50, inflow=10, max_elevation=75)))
    error.result.save(tmp_path / "out")
    assert list(load_results(tmp_path / "out").series["lake.elevation_m"]) == near([60, 70, 80])
    assert str(pickle.loads(pickle.dumps(error))) == str(error)


def solved(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_rel_gap", 0)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    return highs.getModelStatus(), highs.getObjectiveValue()


@pytest.mark.parametrize("form", ["lp", "mps"])
def test_a_written_window_has_the_optimum_found_by_hand(scenario_from, tmp_path, form):
    # The first day ends at 63 m: 70 less the plant's 2 and the sluice's 5. Then 56 m, and 54 m with it shut.
    reservoir = lake(
        50,
        inflow=values(20, 0, 0),
        water_value=100,
        elevation_penalty=[*above(53.5, 1000), {"below": 53.5, "cost": 500}],
        outlets={"S": on_off(5), "W": weir(100, 1)},
        plant=plant(2),
    )
    scenario = scenario_from(system(3, reservoir, look_ahead=2, price=10))
    status, objective = solved(write_window(scenario, day(1), tmp_path / f"window.{form}"))
    assert status == highspy.HighsModelStatus.kOptimal
    assert objective == near(HM3_PER_M * (1000 * 3 - 100 * 54) - 24 * 10 * 4)


@pytest.mark.parametrize("form", ["lp", "mps"])
def test_a_written_window_is_infeasible_only_when_a_hard_limit_cannot_be_met(scenario_from, tmp_path, form):
    flooded = scenario_from(system(2, lake(50, inflow=10, max_elevation=65, outlets={"G": gate(1)})))
    assert (
        solved(write_window(flooded, day(0), tmp_path / f"a.{form}"))[0]
        == highspy.HighsModelStatus.kInfeasible
    )
    # This lake runs dry whatever is done, so nothing can be sold until the last day's inflow.
    dry = scenario_from(system(3, lake(3, inflow=values(-2, -2, 1), plant=plant(5)), price=10))
    assert solved(write_window(dry, day(0), tmp_path / f"b.{form}")) == (
        highspy.HighsModelStatus.kOptimal,
        near(-240, 1e-3),
    )


def test_a_window_is_never_written_over_a_file(scenario_from, tmp_path):
    scenario = scenario_from(system(1, lake(50)))
    (tmp_path / "mine.lp").write_text("mine")
    for name in ("mine.lp", "window.txt", "missing/window.lp"):
        with pytest.raises(InputError):
            write_window(scenario, day(0), tmp_path / name)
    assert (tmp_path / "mine.lp").read_text() == "mine"


def test_a_window_too_large_to_build_is_refused(operate):
    units = {f"G{n}": unit(10 + n, min_flow=1) for n in range(7)}
    with pytest.raises(InputError, match=r"horizon\.look_ahead"):
        operate(system(100, lake(50, plant={"units": units, "segments": 200}), price=1))
