"""Ranked goals, shortages that are put off, and shortages that are shared."""

import numpy as np
import pytest

from opt_model import InputError
from tests.simulation import audit
from tests.simulation.by_hand import gate, lake, near, plant, system, values
from tests.simulation.random_systems import random_system


def wants(flow, priority=None, **keys):
    return {"flow": flow, **({"priority": priority} if priority else {"shortage_cost": 100}), **keys}


def supplied(result, *names):
    return [result[f"{name}.flow_m3s"][0] for name in names]


@pytest.mark.parametrize("exact", [False, True])
def test_each_priority_is_met_before_the_next_and_all_before_any_money(operate, exact):
    demands = {
        "mill": wants(5, shortage_cost=1e7),
        "farm": wants(4, 7, shortage_cost=1e6),
        "town": wants(3, 2),
    }
    result = operate(system(1, lake(5, demands=demands, plant=plant(9)), price=1e5), exact=exact)
    assert supplied(result, "lake.town", "lake.farm", "lake.mill", "lake.plant") == near([3, 2, 0, 0])
    assert result.summary["shortage_penalty"] == near(5e7)


def test_a_cost_weighs_terms_of_one_priority_and_can_switch_a_term_off(operate):
    demands = {"farm": wants(4, 1, shortage_cost=values(1, 0)), "town": wants(3, 1, shortage_cost=2)}
    result = operate(system(2, lake(0, inflow=5, demands=demands, plant=plant(9)), price=1, look_ahead=1))
    assert result["lake.town.flow_m3s"] == near([3, 3])
    assert result["lake.farm.flow_m3s"] == near([2, 0])


@pytest.mark.parametrize(("level", "river", "flows"), [(1, 2, [4, 1, 0]), (2, 1, [4, 4, 2])])
def test_penalty_terms_are_ranked_too(operate, level, river, flows):
    keys = {"elevation_penalty": [{"below": 5, "priority": level}], "outlets": {"gate": gate(99, to="river")}}
    points = {"river": {"flow_penalty": [{"below": 4, "priority": river}]}}
    assert operate(system(3, lake(10, **keys), points=points))["river.flow_m3s"] == near(flows)


def test_a_hard_limit_outranks_every_priority(operate):
    result = operate(system(1, lake(10, min_elevation=8, demands={"town": wants(5, 1)})))
    assert result["lake.town.flow_m3s"] == near([2])


def test_a_term_needs_a_cost_or_a_priority(scenario_from):
    with pytest.raises(InputError, match=r"town\.shortage_cost.*give a `priority`"):
        scenario_from(system(1, lake(10, demands={"town": {"flow": 1}})))


@pytest.mark.parametrize(
    "need",
    [
        {"demands": {"town": wants(10, shortage_cost=100_000)}},
        {"demands": {"town": wants(10, 1)}},
        {"flow_penalty": [{"below": 10, "cost": 100_000}]},
    ],
)
def test_a_shortage_is_put_off_since_it_may_never_come(operate, need):
    keys = {"inflow": 4, "water_value": 1000, "outlets": {"gate": gate(99, to="river")}}
    result = operate(system(20, lake(45, **keys), points={"river": need}, look_ahead=14))
    assert result["lake.gate.flow_m3s"] == near([10] * 7 + [7] + [4] * 12)


@pytest.mark.parametrize("priority", [None, 1])
@pytest.mark.parametrize("exact", [False, True])
def test_equal_demands_share_a_shortage_in_proportion_if_asked(operate, priority, exact):
    """The dry creek cannot be reached, and that must not upset the others' shares."""
    reservoir = lake(6, demands={"town": wants(8, priority)}, outlets={"gate": gate(99, to="river")})
    points = {
        "river": {"demands": {"farm": wants(4, priority)}},
        "creek": {"demands": {"mill": wants(9, priority)}},
    }
    content = system(1, reservoir, points=points)
    assert supplied(operate(content, exact=exact), "lake.town", "river.farm") == near([6, 0])
    shared = operate(content | {"share_shortages": True}, exact=exact)
    assert supplied(shared, "lake.town", "river.farm") == near([4, 2])


def test_the_default_path_equals_the_exact_one_with_random_priorities(scenario_from):
    """In the second window, the tightest caps on the priorities make HiGHS miss the cheapest plan."""
    content, rng = random_system(0, extras=False), np.random.default_rng(0)
    for place in (*content["reservoirs"].values(), *content["points"].values()):
        place["demands"] = {"town": wants(30), "farm": wants(20)}
        for term in (*place.get("elevation_penalty", place.get("flow_penalty")), *place["demands"].values()):
            term |= {"priority": int(rng.integers(1, 3))} if rng.random() < 0.5 else {}
    quick, exact, _, _ = audit.objectives(scenario_from(content | {"share_shortages": True}))
    assert audit.relative_gaps(quick, exact).max() < 1e-6
