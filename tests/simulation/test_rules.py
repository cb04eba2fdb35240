"""Ranked rules, by hand and against a plain simulator. One metre holds 1 m3/s for a day."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from opt_model import InputError, load_scenario, run
from opt_model.simulation.held_back import held_back
from opt_model.simulation.operator import Operator
from tests.simulation.by_hand import gate, lake, near, out, system, unit, values, weir, worth

PLANT = {"units": {"U": unit(20)}, "to": "river"}
RULES = {"operator": {"policy": "rules"}}


def dam(rules, inflow=(10, 10, 10, 10), start=50, outlets=None, more=(), **keys):
    own = lake(start, inflow=values(*inflow), guide_curve=50, rules=rules, **dict(more))
    own["outlets"] = outlets or {"G": gate(100, to="river")}
    return system(
        len(inflow),
        own,
        **{"points": {"river": {}}} | ({"price": 10} if "plant" in own else {}) | RULES | keys,
    )


def series(content):
    return run(load_scenario(content)).series


def released(content):
    found = series(content)
    return found["river.flow_m3s"].tolist(), found["lake.governing_rule"].tolist()


@pytest.mark.parametrize(
    ("rules", "options", "flows", "governing"),
    [
        ([], {"start": 200}, [100, 70, 10, 10], ""),
        ([], {"start": 35}, [0, 5, 10, 10], ""),
        ([{"name": "fish", "min_release": 5}], {"start": 37}, [5, 5, 7, 10], ["fish", "fish", "", ""]),
        ([{"max_release": values(30, 20, 20, 20)}], {"start": 85}, [30, 20, 15, 10], ["1", "1", "", ""]),
        (
            [{"max_release": {"by": "elevation", "table": [[60, 20], [80, 30], [90, 40]]}}],
            {"start": 100},
            [40, 25, 15, 10],
            "11  ",
        ),
        (
            [{"min_release": {"by": "inflow", "table": [[0, 0], [20, 10]]}}],
            {"start": 0, "inflow": (4, 12, 30, 0)},
            [2, 6, 10, 0],
            "111 ",
        ),
        (
            [{"min_release": {"by": "inflow", "lag": "1d", "table": [[0, 0], [40, 20]]}}],
            {"start": 10, "inflow": (4, 12, 30, 0)},
            [2, 2, 6, 15],
            "1111",
        ),
        ([{"max_rise": 15}], {"inflow": (10, 50, 50, 10)}, [10, 25, 40, 45], " 11 "),
        ([{"max_fall": 15}], {"inflow": (50, 10, 10, 10)}, [50, 35, 20, 5], " 111"),
        ([{"max_release": 4, "when": {"from": "01-02", "until": "01-04"}}], {}, [10, 4, 4, 22], " 11 "),
        ([{"max_release": 4, "when": {"from": "12-01", "until": "01-02"}}], {}, [4, 16, 10, 10], "1   "),
        ([{"max_release": 4, "when": {"below": 60}}], {}, [4, 4, 22, 4], "11 1"),
        (
            [{"max_release": 15, "when": {"above": "guide_curve"}}],
            {"inflow": (30, 120, 10, 10)},
            [30, 100, 15, 15],
            "  11",
        ),
        (
            [{"min_release": 25, "when": {"inflow_above": 15, "inflow_below": 30}}],
            {"inflow": (10, 20, 40, 15)},
            [10, 25, 35, 15],
            " 1  ",
        ),
        ([{"min_release": 500}], {"start": 900}, [100] * 4, None),
    ],
)
def test_each_kind_of_rule(rules, options, flows, governing):
    found, names = released(dam(rules, **options))
    assert found == near(flows)
    assert governing is None or names == ([name.strip() for name in governing] or [""] * 4)


@pytest.mark.parametrize("by", [["elevation", "inflow"], ["inflow", "elevation"]])
def test_a_gate_regulation_schedule_is_read_between_its_curves(by):
    rows = np.array([[20, 0, 0], [20, 40, 8], [40, 0, 4], [40, 40, 28]])
    table = rows if by[0] == "elevation" else rows[:, [1, 0, 2]]
    # At 25 m and 20 m3/s: 4 on the lower curve and 16 on the upper. Then 38 m, and beyond both ends.
    flows, _ = released(dam([{"min_release": {"by": by, "table": table.tolist()}}], (20, 30, 0, 0), start=25))
    assert flows[:3] == near([7, 6 + 0.9 * 16, 4])


AT_LEAST_30 = [
    {"min_release": 30},
    {"min_release": {"by": "elevation", "table": [[0, 30]]}},
    {"min_release": {"by": "inflow", "table": [[0, 0], [20, 60]]}},
    {"min_release": 30, "of": "G"},
    {"min_flow": 32, "at": "river"},
    {"max_fall": 0},
]
AT_MOST_5 = [
    {"max_release": 5},
    {"max_release": {"by": "inflow", "lag": "1d", "table": [[0, 0], [20, 10]]}},
    {"max_release": 5, "of": "G"},
    {"max_flow": 7, "at": "river"},
]


@pytest.mark.parametrize(("least", "most"), list(itertools.product(AT_LEAST_30, AT_MOST_5)))
def test_of_two_rules_in_conflict_the_first_wins(least, most):
    for rules, flow in (([least, most], 30), ([most, least], 5)):
        content = dam(
            rules,
            (10,),
            outlets={"G": gate(100, to="river", initial_flow=30)},
            points={"river": {"inflow": 2}},
        )
        trace = Operator(load_scenario(content)).run()
        assert (trace.flow("lake.G")[0], trace.columns["lake.governing_rule"][0]) == (near(flow), "1")


@pytest.mark.parametrize(("order", "flows"), [(1, [15, 20, 25, 30]), (-1, [30] * 4)])
def test_a_rate_of_rise_against_a_least_release(order, flows):
    rules, outlets = [{"max_rise": 5}, {"min_release": 30}], {"G": gate(100, to="river", initial_flow=10)}
    assert released(dam(rules[::order], (25, 25, 25, 25), 30, outlets))[0] == near(flows)


def test_turbines_come_first_and_a_rule_for_one_outlet_moves_the_water_to_another():
    outlets = {"valve": gate(15), "G": gate(100)}
    rules = [
        {"min_release": 3, "of": "G"},
        {"max_release": 0, "of": "valve", "when": {"above": 60}},
        {"max_release": 40},
    ]
    found = series(dam(rules, (10, 10), 95, outlets, {"plant": PLANT}))
    assert found[["lake.plant.flow_m3s", "lake.valve.flow_m3s", "lake.G.flow_m3s"]].to_numpy() == near(
        np.array([[20, 0, 20], [20, 0, 5]])
    )
    assert found["lake.plant.energy_mwh"].tolist() == near([480, 480])
    rules = [{"min_release": 30}, {"max_release": 30}, {"max_release": 8, "of": "plant"}]
    found = series(dam(rules, (10,), 50, outlets, {"plant": PLANT}))
    assert found[["lake.plant.flow_m3s", "lake.valve.flow_m3s", "lake.G.flow_m3s"]].to_numpy() == near(
        np.array([[8, 15, 7]])
    )


def test_a_weir_counts_towards_the_release_and_outranks_a_rule():
    outlets = {"G": gate(100, to="river"), "W": weir(60, 1, to="river")}
    assert released(dam([{"max_release": 20}], (10, 80), 80, outlets))[0] == near([20, 45])


@pytest.mark.parametrize("policy", ["rules", "optimise"])
def test_a_limit_downstream_allows_for_its_inflow_and_the_travel_time(policy):
    points = {
        "river": {"to": "town", "travel_time": "1d", "initial_flow": 0},
        "town": {"inflow": values(0, 5, 30, 10)},
    }
    more = {"elevation_penalty": [{"above": 50, "cost": 1000}]}
    found = series(
        dam(
            [{"max_flow": 25, "at": "town"}], start=200, more=more, points=points, operator={"policy": policy}
        )
    )
    assert found["lake.G.flow_m3s"].tolist()[:3] == near([20, 0, 15])
    assert found["town.flow_m3s"].tolist() == near([0, 25, 30, 25])


def test_hard_limits_and_an_emergency_outrank_the_rules():
    assert released(dam([{"min_release": 30}], more={"min_elevation": 20}))[0] == near([30, 20, 10, 10])
    assert released(dam([{"max_release": 0}], more={"emergency_elevation": 65}))[0] == near([0, 5, 10, 10])
    assert released(dam([], start=90, more={"max_drawdown": 15}))[0] == near([25, 25, 20, 10])


def test_demands_are_served_within_their_licences_and_a_failed_gate_is_stood_in_for():
    demands = {"city": {"flow": 4, "shortage_cost": 1, "licence": {"yearly_volume": 10 * 0.0864}}}
    outlets = {"G": gate(100), "H": gate(5)}
    found = series(dam([], outlets=outlets, more={"demands": demands}, outages={"forced": [out("G", 1, 2)]}))
    assert found["lake.city.flow_m3s"].tolist() == near([4, 4, 2, 0])
    assert found["lake.G.flow_m3s"].tolist() == near([6, 0, 9, 10])
    assert found["lake.H.flow_m3s"].tolist() == near([0, 5, 0, 0])


def test_a_rise_is_put_down_to_the_greatest_release_that_applies():
    rules = [{"min_release": 8}, {"max_release": 1, "when": {"above": 900}}, {"max_release": 5}]
    assert held_back(Operator(load_scenario(dam(rules))).run(), 2, 0) == "reservoirs.lake.rules.2.max_release"


def test_with_routing_the_rules_are_read_every_hour():
    # From 50 m the lake gains 1 m an hour, until it is above 55.5 m after six hours.
    content = dam([{"max_release": 0, "when": {"below": 55.5}}, {"max_release": 24}], (24,), flood_routing={})
    assert series(content)[["lake.elevation_m", "lake.G.flow_m3s"]].to_numpy() == near(np.array([[56, 18]]))


@pytest.mark.parametrize("exact", [False, True])
def test_the_planner_chooses_within_the_range(exact):
    rules = [
        {"min_release": 4},
        {"max_release": 12, "of": "plant"},
        {"max_release": 2, "when": {"from": "01-04"}},
    ]
    more = {"plant": PLANT, "water_value": worth(15)}
    content = dam(rules, more=more, price=values(10, 30, 10, 30), operator={"policy": "optimise"})
    found = run(load_scenario(content), exact=exact).series
    assert found["lake.plant.flow_m3s"].tolist() == near([4, 12, 4, 4])
    assert found["lake.governing_rule"].tolist()[:3] == ["1", "2", "1"]


HOLD_50 = {"elevation_penalty": [{"above": 50, "cost": 1000}, {"below": 50, "cost": 1000}]}


@pytest.mark.parametrize("kind", ["min_release", "max_release"])
@pytest.mark.parametrize("way", ["lake", "pass"])
def test_the_planner_reads_a_rule_with_what_it_sends_down_itself(kind, way):
    flows = [10, 30, 0, 0, 5, 0]
    rules = [{kind: {"by": "inflow", "table": [[0, 0], [100, 100]]}}]
    content = dam(rules, [0] * 6, more=HOLD_50, operator={}, points={"river": {}, "pass": {"to": "lake"}})
    content["reservoirs"]["up"] = lake(50, inflow=values(*flows), outlets={"G": gate(100, to=way)}, **HOLD_50)
    assert released(content)[0] == near(flows)


@pytest.mark.parametrize("routing", [{}, False])
def test_two_lakes_keep_one_limit_with_unequal_travel_times(routing):
    rules = [{"max_flow": 15, "at": "river"}]
    points = {"river": {}, "reach": {"to": "river", "travel_time": "2d", "initial_flow": 0}}
    content = dam(rules, [0, 0, 30, 30, 0, 0], points=points, flood_routing=routing)
    content["reservoirs"]["far"] = lake(75, guide_curve=50, rules=rules, outlets={"G": gate(100, to="reach")})
    assert released(content)[0] == near([0, 0, 15, 15, 15, 15])


def test_a_plan_is_made_again_when_a_rule_lets_go():
    rules = [{"max_release": 0, "when": {"below": 55.5}}]
    committed = dam(rules, [6] * 3, more=HOLD_50, operator={}, commit=3)
    assert released(committed)[0][:2] == near([0, 12])
    # Routed, the rule lapses after six hours, and not at midnight.
    assert (
        series(dam(rules, [24], more=HOLD_50, operator={}, flood_routing={}))["lake.peak_elevation_m"][0]
        < 57.5
    )


def random_rule(rng):
    table = [[x, float(rng.uniform(0, 60))] for x in np.sort(rng.uniform(0, 100, 3)).tolist()]
    lag = {"lag": f"{rng.integers(1, 3)}d"} if rng.random() < 0.5 else {}
    amount = [
        float(rng.uniform(0, 60)),
        {"by": "elevation", "table": table},
        {"by": "inflow", "table": table} | lag,
    ]
    kind = str(rng.choice(["min_release", "max_release", "max_flow", "min_flow", "max_rise", "max_fall"]))
    rule = {kind: amount[0 if kind in ("max_rise", "max_fall") else rng.integers(3)]}
    when = {name: float(rng.uniform(20, 80)) for name in ("above", "inflow_below") if rng.random() < 0.3}
    return rule | {"when": when} | ({"at": "river"} if kind.endswith("flow") else {})


def plainly(rules, inflows, local, guide, capacity):
    """The interface's words, step by step."""
    level, last, flows = 50.0, None, []
    for day, inflow in enumerate(inflows):
        low, high = 0.0, min(capacity, level + inflow)
        for rule in rules:
            (kind, amount), when = next(iter(rule.items())), rule["when"]
            if level <= when.get("above", -1) or inflow >= when.get("inflow_below", np.inf):
                continue
            if isinstance(amount, dict):
                lagged = inflows[max(day - int(amount.get("lag", "0d")[0]), 0)]
                amount = np.interp(
                    level if amount["by"] == "elevation" else lagged, *np.array(amount["table"]).T
                )
            if kind in ("max_rise", "max_fall"):
                if last is None:
                    continue
                amount = last + amount if kind == "max_rise" else last - amount
            amount = min(max(amount - local[day] * kind.endswith("flow"), low), high)
            low, high = (amount, high) if kind in ("min_release", "min_flow", "max_fall") else (low, amount)
        last = min(max(level + inflow - guide[day], low), high)
        level += inflow - last
        flows.append(last)
    return flows


@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_random_rule_sets_agree_with_a_plain_simulator(seed):
    rng = np.random.default_rng(seed)
    rules = [random_rule(rng) for _ in range(rng.integers(1, 7))]
    inflows, local, guide = (
        rng.uniform(low, high, 25).tolist() for low, high in ((0, 70), (0, 20), (30, 70))
    )
    outlets = {"G": gate(25, to="river"), "H": gate(30, to="river")}
    content = dam(rules, inflows, outlets=outlets, more={"plant": PLANT})
    content["reservoirs"]["lake"] |= {"guide_curve": values(*guide), "storage_curve": [[0, 0], [1e4, 864]]}
    for outlet in outlets.values():
        outlet["rating"][1][0] = 1e4
    trace = Operator(load_scenario(content | {"points": {"river": {"inflow": values(*local)}}})).run()
    assert trace.arrivals("river") == near(plainly(rules, inflows, local, guide, 75))


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ([{"min_release": 5, "when": {"from": "06-01", "until": "07-01"}}], "cover no step"),
        ([{"min_release": 5, "when": {"above": 60, "below": 40}}], "cannot all hold"),
        ([{"min_release": 5, "when": {"above": 4600}}], "outside the storage curve"),
        ([{"max_release": 115000}], "pass only 100 m3/s"),
        (
            [{"name": "dry", "max_release": 20}, {"max_release": 30, "when": {"above": 60}}],
            "rule dry outranks it",
        ),
    ],
)
def test_a_rule_that_can_never_apply_is_warned_of(rules, words):
    assert any("can never apply" in text and words in text for text in load_scenario(dam(rules)).warnings)
    assert (
        load_scenario(dam([{"max_release": 20, "when": {"above": 60}}, {"max_release": 30}])).warnings == ()
    )


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"name": "idle"}, "limits nothing"),
        ({"max_flow": 5}, "`at`"),
        ({"max_release": 5, "of": "H"}, "no outlet or plant named"),
        ({"max_flow": 5, "at": "sea"}, "no point named"),
        ({"max_release": {"by": "elevation", "lag": "1d", "table": [[0, 1]]}}, "Only an inflow"),
        (
            {"max_release": {"by": ["elevation", "inflow"], "table": [[0, 1, 2], [1, 2, 3]]}},
            "family of curves",
        ),
    ],
)
def test_a_faulty_rule_is_refused(rule, words):
    with pytest.raises(InputError, match=words):
        load_scenario(dam([rule]))
