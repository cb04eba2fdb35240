"""`estimate_risk` against closed forms, and against counting years."""

import numpy as np
import pandas as pd
import pytest

import opt_model
from benchmarks import risk_closed_form as systems
from benchmarks.risk_closed_form import entry, estimate, lake, load
from opt_model import InputError, estimate_risk


def crest(result, case="failure", name="lake"):
    return result.summary["cases"][case]["reservoirs"][name]["levels"]["crest"]


def write_record(path, flows, start="2001-01-01"):
    pd.DataFrame({"date": pd.date_range(start, periods=len(flows)), "flow_m3s": flows}).to_csv(
        path, index=False
    )
    return {"file": str(path)}


@pytest.mark.parametrize("system", list(systems.SYSTEMS)[:4])
def test_a_closed_form_near_one_in_a_hundred_thousand(system):
    content, truth = system()
    result = estimate_risk(load(content), members=25, workers=1)
    found = crest(result)["annual_probability"]
    assert 3e-6 < truth < 5e-5
    assert found["low"] < truth < found["high"] < 2.2 * found["low"]
    assert crest(result)["by_cause"][systems.SYSTEMS[system]]["estimate"] == pytest.approx(found["estimate"])
    assert crest(result)["outages_against_floods"]["larger"] == "outages"
    assert sum(crest(result)["by_month"]) == pytest.approx(found["estimate"])
    assert crest(result, "normal")["annual_probability"]["estimate"] == 0
    for _, curve in result.stage_frequency.groupby("case"):
        assert (np.diff(curve["estimate"]) <= 0).all()


def test_intervals_cover_the_truth_over_seeds():
    content, truth = systems.flood_and_outage()
    scenario = load(content)
    found = [estimate(scenario, members=4, seed=seed) for seed in range(10)]
    assert sum(own["low"] <= truth <= own["high"] for own in found) >= 8
    assert np.mean([own["estimate"] for own in found]) == pytest.approx(truth, rel=0.12)


def _two_floods():
    """Two floods a day apart: most outages that catch one catch both, and the year still counts once."""
    content = lake([entry([0], 1, (2.5, 0.5))], years=2)
    content["reservoirs"]["lake"]["inflow"] = {
        "seasonal": {"10-01": 500, "10-02": 0, "10-03": 500, "10-04": 0}
    }
    return content


def _long_memory():
    """The gate is barely larger than the inflow, so an outage's water stays for years. Monthly steps."""
    content = lake([entry([0], 6, (4.5, 0.7))], fill_days=220, years=8, step="1mo")
    content["reservoirs"]["lake"]["outlets"]["G0"] = {"type": "gate", "rating": [[0, 11], [1e5, 11]]}
    return content


def _cascade():
    """A blocked gate above, and a gate that sticks below, with a listed outage of each kind."""
    content = lake([entry([0], 0.12, (3, 0.7), mode="stuck")], fill_days=5, years=2, step="7d")
    below = content["reservoirs"]["lake"]
    gate = {"type": "gate", "rating": [[0, 25], [1e5, 25]]}
    content["reservoirs"]["upper"] = below | {"outlets": {"G0": gate | {"to": "lake"}}, "levels": {}}
    below |= {
        "inflow": {"seasonal": {"01-01": 1, "12-10": 12}},
        "outlets": {"G0": gate | {"rating": [[0, 60], [1e5, 60]]}},
    }
    content["outages"]["random"].append(
        entry([0], 0.5, (3, 0.7), mode="blocked", capacity=0.2) | {"facilities": ["upper.G0"]}
    )
    content["outages"]["planned"] = [{"facility": "upper.G0", "from": "2001-03-01", "until": "2001-04-01"}]
    content["outages"]["forced"] = [{"facility": "upper.G0", "from": "2002-06-01", "until": "2002-07-20"}]
    return content | {"horizon": {"look_ahead": 3, "commit": 2}}


@pytest.mark.parametrize(("system", "members"), [(_two_floods, 300), (_long_memory, 300), (_cascade, 400)])
def test_it_agrees_with_a_plain_study(system, members):
    scenario = load(system())
    found = estimate(scenario, members=20)
    study = opt_model.run_study(scenario, members=members, seed=1, workers=1)
    counted = study.members.query("case == 'failure'")
    shares = counted["lake.crest.years_above"] / len(scenario.timeline.complete_years)
    error = np.hypot(shares.sem(), (found["high"] - found["low"]) / 4)
    assert abs(found["estimate"] - shares.mean()) < 3 * error < 0.8 * shares.mean()


def test_a_listed_outage_across_new_year_counts_in_both_years_exactly():
    content = lake([], years=4)
    content["outages"]["forced"] = [{"facility": "lake.G0", "from": "2001-12-01", "until": "2002-01-05"}]
    result = estimate_risk(load(content), members=3, workers=1)
    assert crest(result)["annual_probability"]["estimate"] == pytest.approx(0.5)
    assert crest(result)["by_cause"]["one_gate_out"]["estimate"] == pytest.approx(0.5)
    assert crest(result, "normal")["annual_probability"] == {
        "estimate": 0,
        "low": 0,
        "high": pytest.approx(1 - 0.05**0.25),
    }


def test_a_recorded_flood_counts_once_however_many_members_share_it(tmp_path):
    flows = np.zeros(3652)
    flows[1000] = 500
    content = lake([entry([0], 10, (1, 1), start="long_run")], years=10)
    content["reservoirs"]["lake"]["inflow"] = write_record(tmp_path / "flows.csv", flows)
    result = estimate_risk(load(content), members=20, workers=1)
    mean = np.exp(1.5)
    level, truth = crest(result), mean / (3652.5 + mean) / 10
    assert level["given_the_record"]["low"] < truth < level["given_the_record"]["high"] < 2 * truth
    assert level["annual_probability"]["high"] > 1 - 0.05**0.1
    assert level["by_month"][8] == pytest.approx(level["annual_probability"]["estimate"], rel=0.01)
    assert any("only those of the 10 years" in warning for warning in result.summary["warnings"])


def test_hourly_steps():
    content, truth = systems.flood_and_outage()
    content["period"] |= {"end": "2001-12-31", "step": "6h"}
    content["reservoirs"]["lake"]["levels"]["crest"] = 2
    # One step of the flood is enough, so any outage that covers one of its four midpoints counts.
    law = systems.lognormal(1, 1)
    expected = truth * (1 + 3 * law.expect(lambda days: min(days, 0.25)) / law.mean())
    found = estimate(load(content), members=10)
    assert found["low"] < expected < found["high"] < 2 * expected


def test_without_a_complete_year_there_is_no_probability(tmp_path):
    content = lake([entry([0], 1, (1, 1))])
    content["period"]["end"] = "2001-06-30"
    result = estimate_risk(load(content), out=tmp_path / "out")
    assert crest(result)["annual_probability"] == {"estimate": None, "low": None, "high": None}


def test_breaches_of_hard_limits_are_counted():
    content = lake([entry([0], 100, (3, 1))])
    content["reservoirs"]["lake"]["max_elevation"] = 5
    content["outages"]["forced"] = [{"facility": "lake.G0", "from": "2001-03-01", "until": "2001-03-08"}]
    summary = estimate_risk(load(content), members=2, workers=1).summary
    # The lake is over 5 m at the end of the fifth, sixth and seventh days.
    assert summary["cases"]["failure"]["limit_breaches"] == summary["limit_breaches"] == 2 * 3
    assert summary["trials_with_breaches"] > 0


def test_it_stops_at_a_precision_or_a_time_limit():
    scenario = load(systems.flood_and_outage()[0])
    result = estimate_risk(scenario, precision=0.3, levels=["crest"], workers=1)
    assert result.summary["stopped_by"] == "precision"
    assert crest(result)["relative_error"] <= 0.3
    hurried = estimate_risk(scenario, precision=0.001, time_limit=1e-3, workers=1).summary
    assert (hurried["stopped_by"], hurried["members"]) == ("time_limit", 2)
    assert any("was not reached" in warning for warning in hurried["warnings"])


def test_a_stopped_run_resumes_to_the_same_result(tmp_path):
    scenario, out = load(systems.flood_and_outage()[0]), tmp_path / "out"

    def stop(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        estimate_risk(scenario, members=5, workers=1, out=out, progress=stop)
    with pytest.raises(InputError, match="--seed"):
        estimate_risk(scenario, members=5, seed=1, out=out)
    assert len(list(out.rglob("task-*"))) == 3
    resumed = estimate_risk(scenario, members=5, workers=1, out=out)
    assert resumed.summary == estimate_risk(scenario, members=5, workers=1).summary
    loaded = opt_model.load_results(out)
    assert loaded.summary == resumed.summary
    pd.testing.assert_frame_equal(loaded.stage_frequency, resumed.stage_frequency)


def test_parameter_range_follows_the_closed_form(tmp_path):
    """With a constant rate fitted to n failures the risk is in proportion to a gamma(n) variable."""
    from scipy import stats

    starts = pd.date_range("1960-01-01", periods=8, freq="2000D")
    log = pd.DataFrame(
        {"project": "P", "facility": "G", "start": starts, "end": starts + pd.to_timedelta(range(1, 9), "D")}
    )
    log.to_csv(tmp_path / "log.csv", index=False)
    content = systems.flood_and_outage()[0]
    records = {
        "file": str(tmp_path / "log.csv"),
        "from": "1950-01-01",
        "to": "2010-01-01",
        "lifetime": "exponential",
    }
    content["outages"]["random"][0] |= {"records": records}
    del content["outages"]["random"][0]["time_to_failure"]
    level = crest(estimate_risk(load(content), members=4, workers=1))
    found = [
        level["parameter_range"]["outages"][side] / level["annual_probability"]["estimate"]
        for side in ("low", "high")
    ]
    assert found == pytest.approx(stats.gamma(8).ppf([0.05, 0.95]) / 8, rel=0.2)


def test_passable_floods_of_a_lake_with_steady_gates():
    """A triangle of peak Q over two days stores (Q - q)^2 / Q flow-days above a steady outflow q."""
    content = lake(
        [entry([0, 1], 1, (1, 1))],
        gates=2,
        design_floods={"PMF": {"hydrograph": [[0, 0], [24, 1], [48, 0]], "peak": 400}},
    )
    own = content["reservoirs"]["lake"]
    own["outlets"] = {name: {"type": "gate", "rating": [[0, 100], [1e5, 100]]} for name in own["outlets"]}
    own["levels"] = {"crest": 1 + 0.0864 * 300**2 / 400}
    content["period"]["end"] = "2001-01-31"
    states = estimate_risk(load(content)).summary["passable_floods"]["lake"]["states"]
    assert [list(state["out"]) for state in states] == [[], ["G0"], ["G1"], ["G0", "G1"]]
    rises = [state["design_flood_peaks_m"]["PMF"] - 1 for state in states]
    assert rises == pytest.approx([0.0864 * (400 - q) ** 2 / 400 for q in (200, 100, 100, 0)], rel=2e-3)
    assert states[1]["levels"]["crest"] == pytest.approx(
        {"steady_flow_m3s": 100, "peak_inflow_m3s": 400}, rel=2e-3
    )


def test_bad_options_and_floods_are_all_named():
    with pytest.raises(InputError) as error:
        estimate_risk("daisy-lake", members=1, precision=25, time_limit="soon")
    assert {fault.place for fault in error.value.faults} == {"--members", "--precision", "--time-limit"}
    with pytest.raises(InputError) as error:
        load(
            lake(
                [],
                design_floods={
                    "a": {"hydrograph": [[1, 5], [0, 5]]},
                    "b": {"hydrograph": [[0, 1], [1, 1]], "reservoir": "x"},
                },
            )
        )
    assert {fault.place for fault in error.value.faults} == {
        "design_floods.a.hydrograph",
        "design_floods.b.reservoir",
    }
