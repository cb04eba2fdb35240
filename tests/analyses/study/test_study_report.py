import copy
import json
import re

import pandas as pd
import pytest

from opt_model import load_results, load_scenario, run_study
from opt_model.analyses.study.digest import StudyJob
from opt_model.analyses.study.ensemble import run_members
from opt_model.analyses.study.figures import exceedance_figure
from opt_model.analyses.study.intervals import Interval
from opt_model.analyses.study.pairs import StudyDesign
from opt_model.analyses.study.report import opening
from opt_model.analyses.study.summary import EnsembleStatistics
from opt_model.analyses.study.tables import exceedance_table
from opt_model.analyses.study.words import answer, chance_text, cost_sentences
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
    assert chance_text(Interval(estimate=0, low=0, high=0.087)) == "none seen; below 8.7 %"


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
    assert "never passed top (49.21 ft) in either case. With 4 years of inflow" in answer
    assert "Failures lower the revenue of" in page.inner_text("body")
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
        (_two_lakes, "Upper: how often the lake is high"),
        (_hourly_week, "passed crest (10.00 m) in 2 of 2 members with gate failures, and in 0 without"),
        (lambda pond: pond["period"].update(step="1mo"), "The step is too long for these repairs"),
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
    found, ensemble = findings(scenario)
    table = exceedance_table(scenario, ensemble)
    figure = exceedance_figure(scenario.reservoirs[0], table, found, SI, by_year=False)
    bottom, top = figure.layout.yaxis.range
    assert [bottom < max(curve.y) < top for curve in figure.data] == [True, True]


def test_daisy_lake_on_its_real_record(shared):
    scenario = load_scenario(shared / "cases/daisy_lake/scenario.yaml")
    result = run_study(scenario, members=10, workers=1)
    crest = result.probabilities.query("level == 'dam_crest'")
    assert crest["high"].tolist() == pytest.approx([1 - 0.05 ** (1 / 33)] * 2)
    assert result.members.query("case == 'normal'")["revenue"].nunique() == 1
    assert "With 33 years of inflow" in " ".join(result._report.page().texts("answer"))


SI = units_of("si")


def findings(scenario):
    design = StudyDesign(scenario, 0, None, False)
    ensemble = run_members(StudyJob(design), 1, workers=1)
    return EnsembleStatistics(design, ensemble).findings(series=False), ensemble


@pytest.fixture
def two_years(pond, scenario_from):
    """The pond for two years, with its gate, or its turbine, out for twenty days of the first."""

    def load(out, **overrides):
        pond["period"]["end"] = "2002-12-31"
        pond["outages"] = {
            "forced": [{"facility": f"lake.{out}", "from": "2001-03-01", "until": "2001-03-21"}]
        }
        return scenario_from(pond, {key.replace("__", "."): value for key, value in overrides.items()})

    return load


@pytest.mark.parametrize(
    ("levels", "sentences"),
    [
        (
            {"low": 4, "dam_crest": 10, "top": 15},
            [
                "Lake passed dam crest (10.00 m) in 50 % of years with gate failures, and never without them.",
                "Lake never passed top (15.00 m) in either case. With 2 years of inflow, that shows only that the"
                " yearly chance is below 78 %.",  # 1 - 0.05 ** 0.5
            ],
        ),
        ({"low": 4}, ["Lake passed low (4.00 m) in 100 % of years, with or without gate failures."]),
        (
            {"sky": 19, "top": 15},
            ["Lake never passed top (15.00 m) or sky (19.00 m) in either case.", "With 2 years"],
        ),
        # The weir passes the 200 m3/s that the turbine leaves at 12 m.
        (
            {},
            [
                "Lake reached 12.00 m with gate failures, and 5.00 m without them.",
                "The scenario names no levels",
            ],
        ),
    ],
)
def test_the_answer_is_of_the_highest_level_passed(two_years, levels, sentences):
    said = list(answer(findings(two_years("gate", reservoirs__lake__levels=levels))[0], SI))
    assert [text[: len(start)] for text, start in zip(said, sentences, strict=True)] == sentences


def test_the_answer_is_of_the_reservoir_that_came_nearest_its_top(pond, two_years):
    calm = copy.deepcopy(pond["reservoirs"]["lake"]) | {"levels": {"beach": 4, "crest": 10, "top": 15}}
    pond["reservoirs"] = {"calm": calm, **pond["reservoirs"]}
    first, *_, others, breaches = answer(
        findings(two_years("gate", reservoirs__lake__max_elevation=11))[0], SI
    )
    assert first.startswith("Lake passed crest")
    assert others == "Calm passed named levels too."
    assert re.match(r"Hard limits were breached [1-9]\d* times with gate failures and 0 without", breaches)


def test_the_key_figures_and_costs_have_their_direction_and_currency(two_years):
    # 5 MW for twenty days at 30 a MWh is 72,000, in two years.
    scenario = two_years("G1", currency="$")
    found, _ = findings(scenario)
    assert list(cost_sentences(scenario, found)) == [
        "Failures lower the revenue of $1.31 million a year by $36,000 a year."
    ]
    shown = {own["label"]: own["value"] for own in opening(scenario, found, SI).of_kind("key_figure")}
    assert shown["Revenue lost a year"] == "$36,000"

    scenario = two_years("gate")
    found, _ = findings(scenario)
    unchanged, penalties = cost_sentences(scenario, found)
    assert unchanged == "Failures did not change the revenue of 1.31 million a year."
    assert penalties.startswith("Elevation penalties rise by")
    assert [(own["label"], own["value"]) for own in opening(scenario, found, SI).of_kind("key_figure")] == [
        ("Crest, with failures", "50 %"),
        ("Crest, no failures", "Not seen"),
        ("Highest level", "12.00 m"),
    ]


def test_an_emergency_release_and_the_causes_of_outages_are_counted(two_years):
    overrides = {"reservoirs__lake__max_spill": 150, "reservoirs__lake__emergency_elevation": 8}
    found, _ = findings(two_years("G1", period__end="2001-03-31", **overrides))
    assert found.outages.count_by_cause == {"listed": 1}
    assert (
        sum("emergency elevation in the failure case of 1 of the members" in text for text in found.warnings)
        == 1
    )
