import numpy as np
import pytest

from opt_model import check, load_results, load_scenario
from opt_model.analyses.check.figures import capacity_by_gates_out, penalty_curves
from opt_model.analyses.check.network import network_figure
from opt_model.analyses.check.report import check_report
from opt_model.report.thresholds import corners, flow_thresholds
from opt_model.report.units import units_of
from tests.simulation.by_hand import gate, lake, near, out, system, unit, values, weir

LAKE = "reservoirs.lake."
SOUND = system(
    365,
    lake(
        50,
        storage_curve=[[0, 0], [100, 50]],
        inflow=10,
        water_value=100,
        levels={"crest": 90},
        outlets={"S": gate(30, to="river"), "W": weir(90, 5)},
        plant={"tailwater": 0, "units": {"G": {"efficiency": 0.9, "max_flow": 20, "max_power": 16}}},
    ),
    look_ahead=5,
    price=30,
    points={"river": {}},
)


def test_check_says_what_was_understood(scenario_from, tmp_path):
    (tmp_path / "flow.csv").write_text("date,stage (ft),flow (cfs)\n2001-01-01,3,100\n2001-01-02,4,300\n")
    overrides = {
        "period.end": "2001-01-02",
        LAKE + "inflow": {"file": "flow.csv", "column": "flow (cfs)", "scale": 2},
        LAKE + "final_elevation": 50,
        "outages.forced": [out("S", 0, 1)],
    }
    summary = check(scenario_from(SOUND, overrides))
    own = summary["reservoirs"]["lake"]
    assert own["inflow"] == near({"mean_m3s": 400 * 0.3048**3, "peak_m3s": 600 * 0.3048**3})
    assert own["outlets"]["W"] == {"type": "weir", "to": None, "top_flow_m3s": near(50)}
    assert own["plant"] == {"units": ["G"], "to": None}
    assert summary["hard_limits"] == [LAKE + "final_elevation"]
    assert summary["outages"]["forced"] == 1
    (understood,) = summary["understood"]
    assert all(words in understood for words in ("flow.csv", "cfs", "2001-01-02", "scaled by 2"))


def test_sound_scenarios_give_no_warning(scenario_from):
    assert check(scenario_from(SOUND))["warnings"] == []
    enough = {LAKE + "elevation_penalty": [{"above": 80, "cost": 21}]}
    assert check(scenario_from(SOUND, enough))["warnings"] == []
    assert check("cascade")["warnings"] == []


STARTS = {"units": {"G": unit(5, min_flow=1, start_cost=9)}}
CLOCK = {"peak": ["07:00-22:00"], "night": ["22:00-07:00"]}


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({LAKE + "water_value": None}, "will drain the lake"),
        ({LAKE + "elevation_penalty": [{"above": 80, "cost": 19}]}, "no plan will open a gate"),
        ({LAKE + "levels.crest": 295}, "in feet"),
        ({LAKE + "initial_elevation": 164}, "initial_elevation"),
        ({LAKE + "storage_curve": [[0, 0], [100, 50e6]]}, "Is the storage in hm3?"),
        ({LAKE + "inflow": 353}, "Is it in cfs?"),
        ({LAKE + "plant.units.G.max_power": 16000}, "max_power"),
        ({LAKE + "plant.head_loss": 2}, "head_loss"),
        ({LAKE + "plant.tailwater": 120}, "no head"),
        ({LAKE + "plant.tailwater": [[0, 0], [10, 1]]}, "plant.tailwater"),
        ({LAKE + "evaporation": 900}, "mm a day"),
        ({LAKE + "area_curve": [[0, 5e5], [100, 5e5]]}, "km2"),
        ({LAKE + "inflow": values(*[10] * 400)}, "first 365 of its 400"),
        ({"outages.forced": [out("S", 400, 410)]}, "changes no step"),
        ({"points.river.inflow": -1}, "release water"),
        ({LAKE + "plant": STARTS, "period.step": "6h", "price_zones": CLOCK}, "starts"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_likely_mistakes_are_warned_of(scenario_from, overrides, words):
    assert any(words in text for text in check(scenario_from(SOUND, overrides))["warnings"])


def test_the_report_draws_the_curves_and_the_seasons(scenario_from, open_report, tmp_path):
    overrides = {
        LAKE + "outlets.S.count": 2,
        LAKE + "outlets.<b>": {
            "type": "gate",
            "rating_by_opening": [[1, 0, 0], [1, 100, 4], [2, 0, 0], [2, 100, 8]],
        },
        LAKE + "elevation_penalty": [{"above": {"seasonal": {"01-01": 80, "07-01": 70}}, "cost": 21}],
        LAKE + "max_elevation": "300 ft",
        "points.river.flow_penalty": [{"below": 2, "cost": 5}, {"above": 40, "priority": 1}],
    }
    summary = check(scenario_from(SOUND, overrides), out=tmp_path / "out", units="us")
    assert load_results(tmp_path / "out").summary == summary
    page = open_report(tmp_path / "out" / "report.html")
    text = page.inner_text("body")
    assert "no faults and no warnings" in text
    assert "1 reservoir, 4 outlets, 1 turbine and 1 point" in text
    assert "Lake\tMax elevation\t300 ft" in text
    assert "36,500 acre-ft" in text  # 45 hm3, at the crest
    drawn = " ".join(page.locator(".plot text").all_text_contents())
    for words in (
        "S1 and S2",
        "S1 and 1 like it",
        "Opening 2",
        "Penalty above: priority 1",
        "3 gates out",
        "On 2001-07-01",
        "Penalty below: 0.142 per cfs",
        "<b>",
    ):
        assert words in drawn


def test_the_answer_counts_the_warnings(scenario_from):
    page = check_report(scenario_from(SOUND), ["One.", "Two."], units_of("si"))
    assert page.texts("answer")[0] == "The scenario has no faults, but 2 warnings to read."


def test_capacity_loses_the_largest_gates_first_and_keeps_the_weirs(scenario_from):
    (own,) = scenario_from(SOUND, {LAKE + "outlets.small": gate(7)}).reservoirs
    assert capacity_by_gates_out(own, np.array([100.0]))[:, 0] == near([87, 57, 50])


def test_the_penalty_function_is_the_cost_of_a_day(scenario_from):
    terms = [{"above": {"seasonal": {"01-01": 80, "07-01": 70}}, "cost": 21}, {"below": 10, "cost": 4}]
    scenario = scenario_from(SOUND, {LAKE + "elevation_penalty": terms})
    (own,) = scenario.reservoirs
    costs = penalty_curves(own.storage_penalty, scenario.timeline, np.array([0.0, 50, 90]), own.storage_curve)
    # A metre is half a hm3.
    assert costs == {"On 2001-01-01": near([20, 0, 105]), "On 2001-07-01": near([20, 0, 210])}


def test_no_two_parts_of_the_sketch_share_a_place():
    figure, _ = network_figure(load_scenario("cascade", {"reservoirs.upper.outlets.weir.to": "town"}))
    spots = {note.text: (note.x, note.y) for note in figure.layout.annotations}
    assert len({(note.x, note.y) for note in figure.layout.annotations}) == len(figure.layout.annotations)
    rows = [spots[name][1] for name in ("Upper", "Canyon", "Middle", "Valley", "Lower", "Town")]
    assert rows == sorted(set(rows))


def test_the_report_has_the_rules_and_every_kind_of_failure(scenario_from, open_report, tmp_path):
    repair = {"facilities": ["lake.S"], "time_to_repair": {"fixed": {"days": 2}}}
    parts = {"hoist": {"exponential": {"mean_years": 9}}, "motor": {"exponential": {"mean_years": 5}}}
    overrides = {
        LAKE + "guide_curve": {"seasonal": {"01-01": 40, "06-01": 60}},
        LAKE + "emergency_elevation": 88,
        LAKE + "rules": [
            {"name": "fish_flow", "min_release": 5, "when": {"from": "04-01", "until": "07-01", "above": 20}},
            {
                "min_release": {
                    "by": ["elevation", "inflow"],
                    "table": [[70, 0, 0], [70, 50, 9], [80, 0, 5], [80, 50, 20]],
                }
            },
            {"max_flow": 25, "at": "river", "when": {"above": "guide_curve"}},
        ],
        "outages": {
            "random": [
                repair
                | {
                    "time_to_failure": {
                        "diagram": {"components": parts, "structure": {"series": list(parts)}}
                    }
                }
            ],
            "on_demand": [repair | {"probability": 0.012}],
            "triggered": [repair | {"name": "debris", "by": "inflow", "probability": [[20, 0], [90, 0.3]]}],
        },
    }
    scenario = scenario_from(SOUND, overrides)
    check(scenario, out=tmp_path / "out")
    page = open_report(tmp_path / "out" / "report.html")
    text = page.inner_text("body") + " ".join(page.locator(".plot text").all_text_contents())
    expected = (
        "1\tFish flow\t",
        "Fish flow holds above",
        "Rule 3, at most",
        "Guide curve",
        "Emergency elevation",
    )
    for words in (*expected, "Elevation 80.0 m", "Lake S\t1.2 %", "Debris: Lake S fail", "Hoist"):
        assert words in text

    (fish,) = flow_thresholds(scenario, scenario.reservoirs[0])
    kept = corners(fish.values)
    assert [scenario.timeline.label(step) for step in kept[fish.values[kept] == 5]] == [
        "2001-04-01",
        "2001-06-30",
    ]
