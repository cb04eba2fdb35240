import numpy as np
import pandas as pd
import pytest

from opt_model import InputError, SolverError, load_results, run, run_member, run_study
from opt_model.analyses.study import pairs

TABLES = ("members", "outages", "years", "exceedance", "seasons", "events")


def level(result, case, name="crest"):
    return result.summary["cases"][case]["reservoirs"]["lake"]["levels"][name]


def outage(facility, start, until):
    return {"facility": f"lake.{facility}", "from": start, "until": until}


def test_listed_outages_give_the_answer_by_hand(pond, scenario_from):
    pond["period"] |= {"start": "2000-07-01", "end": "2004-12-31"}
    pond["outages"] = {
        "planned": [outage("G1", "2001-03-01", "2001-03-03")],
        "forced": [
            outage("gate", "2000-08-02", "2000-08-06"),
            outage("gate", "2002-01-02", "2002-01-06"),
            outage("G1", "2003-05-01", "2003-05-04"),
        ],
    }
    result = run_study(scenario_from(pond), members=3)
    # 2000 is not complete, so it counts in years_above and not in the probability.
    assert result.members["lake.crest.years_above"].tolist() == [0, 2] * 3
    assert result.members["lake.max_elevation_m"].tolist() == pytest.approx([5, 11.25] * 3)
    assert level(result, "failure")["annual_probability"]["estimate"] == 1 / 4
    assert level(result, "failure")["design_life_probability"]["10"]["estimate"] == pytest.approx(
        1 - 0.75**10
    )
    assert level(result, "normal")["annual_probability"] == {"estimate": 0, "low": 0, "high": 1 - 0.05**0.25}
    # A day of the unit is 5 MW x 24 h x 30. Both cases lose the two planned days.
    assert result.summary["cases"]["normal"]["revenue"] == pytest.approx((1645 - 2) * 3600)
    assert list(result.summary["failure_effect"]["revenue"].values()) == pytest.approx([-3 * 3600] * 3)
    indices = result.summary["cases"]["failure"]["criteria"]["dry_crest"]
    assert (indices["annual_reliability"], indices["mean_duration"]) == (0.75, 2)
    assert result.outages.query("member == 2")["planned"].tolist() == [0, 1, 0, 0]
    assert set(result.outages["cause"]) == {"listed"}
    event = result.events.query("event == 'highest' and case == 'failure'").set_index("time")
    assert event["lake.elevation_m"]["2000-08-01":"2000-08-05"].tolist() == pytest.approx(
        [5, 7, 9, 10.5, 11.25]
    )


def test_a_member_is_a_run_with_its_outages_listed(pond, scenario_from):
    result = run_study(scenario_from(pond), members=3)
    rows = result.outages.query("member == 3")
    listed = [
        {"facility": f, "from": str(a), "until": str(b)}
        for f, a, b in rows[["facility", "from", "until"]].values
    ]
    replay = run(scenario_from(pond | {"outages": {"forced": listed}})).summary
    row = result.members.query("member == 3 and case == 'failure'").iloc[0]
    assert row["lake.crest.steps_above"] == replay["reservoirs"]["lake"]["levels"]["crest"]["steps_above"] > 0
    assert [row["revenue"], row["elevation_penalty"]] == pytest.approx(
        [replay["revenue"], replay["elevation_penalty"]]
    )


def test_the_yearly_probability_is_that_of_a_poisson_process(pond, scenario_from):
    # Every outage lasts four days and tops the crest on its third and fourth, so a year passes
    # if one begins in a span of 366 days. The wait for the next is exponential, less time spent out.
    pond["outages"]["random"] = [
        {
            "facilities": ["lake.gate"],
            "time_to_failure": {"weibull": {"shape": 1, "scale_years": 3}},
            "time_to_repair": {"lognormal": {"mu": np.log(4), "sigma": 1e-6}},
        }
    ]
    result = run_study(scenario_from(pond, years=20), members=60, workers=1)
    interval = level(result, "failure")["annual_probability"]
    assert interval["estimate"] == pytest.approx(1 - np.exp(-1 / 3), abs=0.04)
    assert interval["low"] < 1 - np.exp(-1 / 3) < interval["high"]
    assert result.summary["outages"]["facilities"]["lake.gate"]["per_year"] == pytest.approx(1 / 3, rel=0.15)


def test_the_kept_statistics_are_those_of_the_full_series(gauged_pond, scenario_file, tmp_path):
    path, options = scenario_file(gauged_pond), {"inflows": "synthetic", "years": 15, "seed": 2}
    result = run_study(path, members=3, out=tmp_path / "out", series=True, **options)
    series = pd.concat(result.series(member) for member in (1, 2, 3))
    normal, failure = (series[series["case"] == case] for case in pairs.CASES)
    assert normal["lake.inflow_m3s"].tolist() == failure["lake.inflow_m3s"].tolist()
    assert result.summary["distinct_inflow_years"] == 45

    yearly = failure.groupby(["member", failure["time"].dt.year])["lake.elevation_m"].max()
    assert level(result, "failure")["annual_probability"]["estimate"] == (yearly > 10.001).mean() > 0
    assert result.years.query("case == 'failure'")["lake.max_elevation_m"].tolist() == yearly.tolist()
    for row in result.exceedance.query("case == 'failure'")[::25].itertuples():
        assert row.share_of_steps == pytest.approx(
            (failure["lake.elevation_m"] > row.elevation_m + 0.001).mean()
        )
        assert row.share_of_years == pytest.approx((yearly > row.elevation_m + 0.001).mean())
    early = failure[failure["time"].dt.day_of_year <= 5]
    releases = early["lake.gate.flow_m3s"] + early["lake.weir.flow_m3s"] + early["lake.plant.flow_m3s"]
    band = result.seasons.query("case == 'failure' and quantity == 'release_m3s'").iloc[0]
    assert [band["median"], band["max"]] == pytest.approx([releases.median(), releases.max()], rel=0.003)
    assert result.summary["events"][0]["elevation_m"] == pytest.approx(yearly.max(), abs=1e-6)

    alone = run_member(path, 2, **options)["failure"].series
    assert alone["lake.elevation_m"].tolist() == failure.query("member == 2")["lake.elevation_m"].tolist()


def test_results_load_again_whole(pond, scenario_from, tmp_path):
    result = run_study(scenario_from(pond), members=2, out=tmp_path / "a", series=True)
    load_results(tmp_path / "a").save(tmp_path / "b")
    loaded = load_results(tmp_path / "b")
    assert loaded.summary == result.summary
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(result, name))
    pd.testing.assert_frame_equal(loaded.series(2), result.series(2))
    assert loaded.probabilities.query("level == 'top'")["estimate"].tolist() == [0, 0]


def test_a_member_does_not_depend_on_how_many_there_are(pond, scenario_from):
    scenario = scenario_from(pond)
    few, more = run_study(scenario, members=2), run_study(scenario, members=4)
    pd.testing.assert_frame_equal(few.members, more.members[:4], check_exact=True)
    assert not few.outages.equals(run_study(scenario, members=2, seed=1).outages)


def test_a_year_that_an_ensemble_repeats_counts_once(pond, scenario_from, tmp_path):
    days = pd.date_range("2001-01-01", "2002-12-31")
    members = [
        pd.DataFrame({"member": m, "time": days, "lake": np.where(days.year == 2001, 100, m)})
        for m in (1, 2, 3)
    ]
    pd.concat(members).to_csv(tmp_path / "members.csv", index=False)
    pond["synthetic_inflows"] = {"ensemble": {"file": "members.csv"}}
    result = run_study(scenario_from(pond, years=2, synthetic=True), members=3, inflows="synthetic")
    assert level(result, "normal")["annual_probability"]["high"] == pytest.approx(1 - 0.05 ** (1 / 4))


def test_a_forecast_error_gives_each_member_its_own_normal_case(pond, scenario_from):
    result = run_study(
        scenario_from(pond | {"horizon": {"forecast_error": 0.3, "commit": 3}}, years=1), members=2
    )
    assert result.members.query("case == 'normal'")["elevation_penalty"].nunique() == 2


def test_a_breach_is_counted_and_the_study_goes_on(pond, scenario_from):
    pond["period"]["end"] = "2001-01-07"
    pond["outages"] = {"forced": [outage("gate", "2001-01-02", "2001-01-06")]}
    scenario = scenario_from(pond, {"reservoirs.lake.max_elevation": 10})
    result, exact = run_study(scenario, members=2), run_study(scenario, members=2, exact=True)
    assert result.members["limit_breaches"].tolist() == [0, 2, 0, 2]
    (limit,) = result.summary["cases"]["failure"]["breached_limits"]
    assert (limit["members"], limit["largest"]) == (2, pytest.approx(1.25))
    assert level(result, "failure")["annual_probability"] == {"estimate": None, "low": None, "high": None}
    pd.testing.assert_frame_equal(exact.members, result.members, atol=1e-3)


def test_extrapolated_tables_and_dry_lakes_are_warned_of(pond, scenario_from):
    pond["outages"] = {"forced": [outage("gate", "2001-01-02", "2001-01-06")]}
    changes = {
        "reservoirs.lake.outlets.weir.rating": [[10, 0], [11, 100]],
        "reservoirs.lake.inflow": {"seasonal": {"01-01": 210, "06-01": -50}},
    }
    warnings = " ".join(run_study(scenario_from(pond, changes, years=1), members=2).summary["warnings"])
    assert "weir.rating: The lake reached 11.25 m" in warnings
    assert "failure case of 2 of the members. In member 1, lake ran dry" in warnings


def test_a_goal_that_only_failures_make_it_miss_is_warned_of(pond, scenario_from):
    pond["reservoirs"]["lake"]["elevation_penalty"] = [{"above": 10, "priority": 1}]
    result = run_study(scenario_from(pond), members=2, workers=1)
    (warning,) = (text for text in result.summary["warnings"] if "priority" in text)
    highest = result.summary["cases"]["failure"]["reservoirs"]["lake"]["max_elevation_m"]
    assert "missed in the failure case of 2 of the members" in warning
    assert "Lake not above its threshold (priority 1)" in warning
    assert f"by up to {highest - 10:.4g} m." in warning


def test_a_member_that_fails_is_reported_and_bounded(pond, scenario_from, monkeypatch, tmp_path):
    def outages(scenario, *, seed, member):
        if member == 1:
            raise SolverError("no plan")
        return []

    monkeypatch.setattr(pairs, "random_outages", outages)
    scenario = scenario_from(pond)
    result = run_study(scenario, members=4, workers=1, out=tmp_path / "out")
    assert result.summary["failed_members"] == [{"member": 1, "error": "SolverError: no plan"}]
    interval = level(result, "failure")["annual_probability"]
    assert (interval["low"], interval["estimate"]) == (0, 0.25)
    assert interval["high"] > 1 - 0.05**0.25
    assert load_results(tmp_path / "out").members["revenue"].isna().tolist() == [True] * 2 + [False] * 6
    assert "Incomplete: 1 of 4 members" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    with pytest.raises(SolverError, match="No member could be run"):
        run_study(scenario, members=1)


def test_bad_options_are_all_listed_before_any_work(pond, scenario_from, tmp_path):
    scenario = scenario_from(pond)
    with pytest.raises(InputError) as raised:
        run_study(scenario, members=10**9, seed=-1, workers=0, inflows="made up", years=0, series=True)
    assert len(raised.value.faults) == 6
    (tmp_path / "members.csv").write_text("mine")
    with pytest.raises(InputError, match="will not be replaced"):
        run_study(scenario, out=tmp_path, progress=lambda *_: pytest.fail("The work began."))
    with pytest.raises(InputError, match="nothing to fit"):
        run_study(scenario, inflows="synthetic")


def test_routing_counts_a_peak_that_the_steps_do_not_see(pond, scenario_from, tmp_path):
    # Shut for 11 hours, between two midpoints: 200 m3/s lifts the lake by 2 x 11/24 m.
    pond["outages"] = {"forced": [outage("gate", "2001-03-01T00:00", "2001-03-01T11:00")]}
    pond["reservoirs"]["lake"]["levels"] = {"crest": 5.5}
    assert level(run_study(scenario_from(pond, years=1), members=1), "failure")["members_above"] == 0
    routed = run_study(scenario_from(pond | {"flood_routing": {}}, years=1), members=1)
    assert level(routed, "failure")["annual_probability"]["estimate"] == 1
    assert routed.events["lake.routed_peak_m"].max() == pytest.approx(5 + 2 * 11 / 24, abs=0.01)
    assert "routed peak" in routed.save(tmp_path / "out").read_text(encoding="utf-8")


def test_scheduled_maintenance_is_in_both_cases(pond, scenario_from):
    job = {"facility": "lake.G1", "duration": "2d", "from": "2001-03-01", "until": "2001-03-08"}
    pond |= {"outages": {"maintenance": [job]}, "price": {"seasonal": {"03-04": 10, "03-06": 30}}}
    result = run_study(scenario_from(pond, years=1), members=2)
    assert result.outages["from"].astype(str).tolist() == ["2001-03-04"] * 2
    assert result.members["revenue"].tolist() == pytest.approx([363 * 3600] * 4)
