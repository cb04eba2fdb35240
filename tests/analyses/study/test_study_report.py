import copy
import json

import pandas as pd
import pytest

from opt_model import load_results, load_scenario, run_study
from opt_model.analyses.study.figures import exceedance_figure
from opt_model.analyses.study.words import chance_text, study_sentences
from opt_model.report.units import units_of
from opt_model.report.words import figures, percent


def test_numbers_never_round_to_a_certainty():
    assert [percent(p) for p in (0.000012, 0.0999, 0.996, 0.99999, 1)] == [
        "0.0012 %",
        "10 %",
        "99.6 %",
        "over 99.9 %",
        "100 %",
    ]
    assert [figures(x) for x in (-12345.6, 0.99999, 0)] == ["-12,300", "1.00", "0"]
    assert chance_text({"estimate": 0, "low": 0, "high": 0.087}) == "none seen; below 8.7 %"


def test_the_command_reports_in_us_units_and_hostile_names_stay_text(
    pond, scenario_file, command, open_report, tmp_path
):
    name = "=<img src=x onerror=alert(1)>"
    pond["name"] = "</script><script>alert(1)</script>"
    pond["reservoirs"]["lake"]["levels"] = {"<b>crest</b>": 10, "top": 15}
    path = scenario_file(json.dumps(pond).replace("lake", name))
    done = command("study", path, "--out", tmp_path / "out", "--members", 4, "--units", "us", "--json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == json.loads((tmp_path / "out" / "summary.json").read_text())
    page = open_report(tmp_path / "out" / "report.html")
    answer = page.locator(".answer").inner_text()
    assert f"{name} passed <b>crest</b> (32.81 ft) in " in answer
    assert "never passed top (49.21 ft) in either case; with 4 years of inflow" in answer
    assert "Failures lower the revenue of" in answer
    assert "m³/s" not in page.inner_text("body")
    assert page.locator("img").count() == 0
    assert pd.read_csv(tmp_path / "out" / "outages.csv")["facility"].str.startswith("'=").all()

    alone = command("study", path, "--out", tmp_path / "out", "--member", 3, "--years", 4)
    assert alone.returncode == 0, alone.stderr
    assert "not a member of the study" in alone.stderr
    row = load_results(tmp_path / "out").members.query("member == 3 and case == 'failure'").iloc[0]
    assert load_results(tmp_path / "out/member-3/failure").summary["revenue"] == pytest.approx(row["revenue"])


def _bare(pond):
    del (
        pond["outages"],
        pond["criteria"],
        pond["reservoirs"]["lake"]["plant"],
        pond["reservoirs"]["lake"]["levels"],
    )


def _two_lakes(pond):
    pond["reservoirs"]["upper"] = upper = copy.deepcopy(pond["reservoirs"]["lake"]) | {"inflow": 50}
    upper["outlets"]["gate"]["to"] = "lake"


def _hourly_week(pond):
    pond["period"] |= {"end": "2001-01-07", "step": "1h"}
    pond["horizon"] = {"look_ahead": 4}
    pond["outages"]["forced"] = [{"facility": "lake.gate", "from": "2001-01-02", "until": "2001-01-06"}]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (_bare, "names no levels"),
        (_two_lakes, "upper never passed crest (10.00 m) or top (15.00 m)"),
        (_hourly_week, "passed crest (10.00 m) in 2 of 2 members with gate failures, and in 0 without"),
        (lambda pond: pond["period"].update(step="1mo"), "hold no step's midpoint"),
        (lambda pond: pond["period"].update(end="2001-01-01"), "no complete calendar year"),
    ],
)
def test_every_kind_of_scenario_has_a_sensible_report(
    change, words, pond, scenario_from, open_report, tmp_path
):
    change(pond)
    report = run_study(scenario_from(pond), members=2).save(tmp_path / "out")
    text = open_report(report).inner_text("body")
    assert words in text
    assert set(load_results(tmp_path / "out").members["case"]) == {"normal", "failure"}
    assert not {"nan", "NaN", "None", "inf", "NaT"} & set(text.replace("(", " ").split())


def test_the_exceedance_plot_shows_both_cases(pond, scenario_from):
    pond["period"]["end"] = "2001-01-07"
    pond["outages"] = {"forced": [{"facility": "lake.gate", "from": "2001-01-02", "until": "2001-01-06"}]}
    scenario = scenario_from(pond)
    result = run_study(scenario, members=1)
    figure = exceedance_figure(scenario.reservoirs[0], result.exceedance, result.summary, units_of("si"))
    bottom, top = figure.layout.yaxis.range
    assert [bottom < max(curve.y) < top for curve in figure.data] == [True, True]


def test_daisy_lake_on_its_real_record(shared):
    scenario = load_scenario(shared / "cases/daisy_lake/scenario.yaml")
    result = run_study(scenario, members=10, workers=1)
    crest = result.probabilities.query("level == 'dam_crest'")
    assert crest["high"].tolist() == pytest.approx([1 - 0.05 ** (1 / 33)] * 2)
    assert result.members.query("case == 'normal'")["revenue"].nunique() == 1
    assert "with 33 years of inflow" in " ".join(study_sentences(scenario, result.summary, units_of("si")))
