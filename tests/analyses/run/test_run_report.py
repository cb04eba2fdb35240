from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

import opt_model
from opt_model.analyses.run.opening import opening
from opt_model.report.event import event_figure
from opt_model.report.units import units_of

SCRIPT = "</script><script>alert(1)</script>"
TAG = "<img src=x onerror=alert(2)>"


def test_a_runs_report_draws_offline_and_keeps_names_as_text(scenario_from, open_report, tmp_path):
    lake = {
        "storage_curve": [[100, 0], [110, 8.64]],
        "initial_elevation": 100,
        "inflow": 10,
        "water_value": 1,
        "levels": {TAG: 105},
        "outlets": {"<b>%{x}": {"type": "weir", "rating": [[100, 0], [110, 5]]}},
    }
    scenario = scenario_from(
        {
            "format": 1,
            "name": SCRIPT,
            "period": {"start": "2001-01-01", "end": "2001-01-08"},
            "reservoirs": {"=1+1": lake},
            "outages": {
                "forced": [{"facility": "=1+1.<b>%{x}", "from": "2001-01-03", "until": "2001-01-05"}]
            },
        }
    )
    result = opt_model.run(scenario)
    page = open_report(result.save(tmp_path / "out", units="us"))
    text = page.locator("body").inner_text()
    assert SCRIPT in text
    assert TAG in text
    assert "344.49 ft" in text  # 105 m
    assert any("<b>%{x}" in entry for entry in page.locator(".legendtext").all_text_contents())

    assert "'=1+1.elevation_m" in pd.read_csv(tmp_path / "out" / "series.csv")
    pd.testing.assert_frame_equal(
        opt_model.load_results(tmp_path / "out").series, result.series, check_dtype=False
    )


def test_a_loaded_result_draws_its_report_in_either_units(pond, scenario_from, tmp_path):
    result = opt_model.run(scenario_from(pond, {"period.end": "2001-01-09"}))
    first = result.save(tmp_path / "si").read_text(encoding="utf-8")
    in_feet = opt_model.load_results(tmp_path / "si").save(tmp_path / "us", units="us")
    assert "32.81" in in_feet.read_text(encoding="utf-8")  # the crest, at 10 m
    back = opt_model.load_results(tmp_path / "us").save(tmp_path / "back")
    assert back.read_text(encoding="utf-8") == first


def first_screen(scenario, units="si"):
    try:
        result = opt_model.run(scenario)
    except opt_model.HardLimitError as error:
        result = error.result
    *parts, _ = result._report._draw.args
    return opening(*parts, units_of(units))


def filling(**keys):
    """With no outlet, the lake rises by a tenth of the inflow each day: to 101, 104 and 106 m."""
    lake = {"storage_curve": [[100, 0], [110, 8.64]], "initial_elevation": 100, "water_value": 1}
    return lake | {"inflow": {"values": [10, 30, 20, 0]}} | keys


def four_days(**lakes):
    return {"format": 1, "period": {"start": "2001-01-01", "end": "2001-01-04"}, "reservoirs": lakes}


@pytest.mark.parametrize(
    ("levels", "margins"),
    [
        ({}, ""),
        (
            {"dam_crest": 109, "sill": 102, "normal_max": 105},
            ", 1.00 m above normal max and 3.00 m below dam crest",
        ),
        ({"top": 109, "crest": 108}, ", 2.00 m below crest"),
        ({"crest": 106}, ", at crest"),
        ({"crest": 103.5}, ", 2.50 m above crest"),
    ],
)
def test_the_answer_sets_the_peak_against_the_named_levels(scenario_from, levels, margins):
    page = first_screen(scenario_from(four_days(upper_lake=filling(levels=levels))))
    assert page.texts("answer") == [f"Upper lake peaked at 106.00 m on 2001-01-03{margins}."]


def test_the_answer_is_of_the_reservoir_that_came_nearest_its_top(scenario_from):
    lakes = {
        "bare": filling(),
        "calm": filling(levels={"crest": 107}),
        "high": filling(levels={"beach": 101, "crest": 107}),
        "over": filling(levels={"crest": 105}),
    }
    first, second = first_screen(scenario_from(four_days(**lakes))).texts("answer")
    assert (first[:4], second) == ("Over", "High passed named levels too.")


def test_a_breach_comes_first(scenario_from):
    page = first_screen(scenario_from(four_days(lake=filling(max_elevation=105))), "us")
    assert (
        page.texts("answer")[0]
        == "Lake could not keep to its max elevation on 2001-01-03, and missed it by 3.28 ft."
    )


def test_the_key_figures_and_the_terminal(pond, scenario_from):
    # The plant's 5 MW for four days, at 30 a MWh.
    overrides = {
        "period.end": "2001-01-04",
        "reservoirs.lake.inflow": {"values": [210, 210, 300, 210]},
        "currency": "CAD",
    }
    page = first_screen(scenario_from(pond, overrides))
    assert [(own["label"], own["value"], own["note"]) for own in page.of_kind("key_figure")] == [
        ("Highest level", "5.00 m", "the lowest was 5.00 m"),
        ("Largest daily inflow", "300 m³/s", "on 2001-01-03"),
        ("Largest daily release", "300 m³/s", "on 2001-01-03"),
        ("Revenue", "14,400 CAD", "from 480 MWh"),
    ]
    assert ["Lake", "5.00", "m", "5.00", "m", "300", "m³/s", "300", "m³/s"] in [
        line.split() for line in page.lines()
    ]
    assert "none of the scenario's random failures" in page.texts("answer")[-1]


def test_a_long_plot_keeps_the_flood_and_gives_each_outlet_its_own_colour(scenario_from):
    outlets = {"gate": {"type": "gate", "count": 12, "rating": [[100, 0], [110, 5]]}}
    long = four_days(lake=filling(inflow=1, outlets=outlets, max_elevation=109))
    scenario = scenario_from(long, {"period.end": "2060-12-31"})
    steps = len(scenario.timeline)
    columns = defaultdict(lambda: np.ones(steps), time=scenario.timeline.edges[:-1])
    columns["lake.elevation_m"], columns["lake.inflow_m3s"][12_345] = np.full(steps, 105.0), 59_600
    figure = event_figure(
        scenario, columns, "lake", units_of("si"), height=600, panels=("flows", "level", "storage")
    )
    traces = {trace.name: trace for trace in figure.data}
    assert len(traces["Inflow"].y) < steps
    assert traces["Inflow"].y.max() == 59_600
    assert len({traces[f"Gate{number}"].fillcolor for number in range(1, 13)}) == 12
    assert {"Max elevation", "Storage", "Total release"} <= set(traces)


def test_the_largest_flood_is_shown_as_well_as_the_highest_level(scenario_from):
    inflow = np.full(200, 0.1)
    inflow[20] = 30
    scenario = scenario_from(
        four_days(lake=filling(inflow={"values": inflow.tolist()})), {"period.end": "2001-07-19"}
    )
    captions = [own["caption"] for own in opt_model.run(scenario)._report.page().of_kind("figure")]
    assert captions[1:] == [
        "The largest flood, 30.0 m³/s on 2001-01-21.",
        "The highest level, 104.99 m on 2001-07-19.",
    ]


def test_ranked_goals_cost_nothing_so_their_misses_are_listed(scenario_from):
    terms = [{"above": 103, "priority": 2}, {"below": 100.5, "priority": 1}]
    page = first_screen(scenario_from(four_days(lake=filling(elevation_penalty=terms))))
    (rows,) = (own["rows"] for own in page.of_kind("terminal_table") if own["header"][0] == "Goal")
    assert [row[1:] for row in rows] == [["1", "0", "\N{EN DASH}"], ["2", "3", "3.00 m"]]
