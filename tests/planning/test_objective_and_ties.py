import numpy as np
import pytest
from scipy.optimize import linprog

from tests.simulation.by_hand import HM3_PER_M, above, gate, lake, near, plant, system, values, worth

BOTH_PATHS = pytest.mark.parametrize("exact", [False, True])
ZONES = {"peak": 16, "night": 8}


@BOTH_PATHS
def test_water_is_kept_as_long_as_it_costs_nothing(operate, exact):
    result = operate(system(4, lake(15, plant=plant(10)), commit=4, price=30), exact=exact)
    assert result["lake.plant.flow_m3s"] == near([0, 0, 5, 10])


@BOTH_PATHS
def test_water_worth_just_its_price_is_kept(operate, exact):
    result = operate(system(2, lake(15, water_value=worth(27), plant=plant(10)), price=27), exact=exact)
    assert result["lake.plant.flow_m3s"] == near([0, 0])


@BOTH_PATHS
def test_the_upstream_reservoir_keeps_its_water_first_however_they_are_listed(operate, exact):
    reservoirs = {
        "lower": lake(6, outlets={"G": gate(50, to="river")}),
        "upper": lake(100, outlets={"G": gate(50, to="lower")}),
    }
    points = {"river": {"flow_penalty": [{"below": 4, "cost": 10}]}}
    result = operate(system(3, reservoirs=reservoirs, points=points), exact=exact)
    assert result["upper.G.flow_m3s"] == near([0, 2, 4])


@BOTH_PATHS
def test_a_release_goes_to_the_plant_and_then_to_groups_and_zones_as_listed(operate, exact):
    outlets = {"Z": gate(5, to="south"), "A": gate(5, to="north"), "Y": gate(5, to="south")}
    reservoir = lake(50, inflow=values(2, 5, 13, 18), max_elevation=50, outlets=outlets, plant=plant(6))
    content = system(4, reservoir, price=0, price_zones=ZONES, points={"north": {}, "south": {}})
    result = operate(content, exact=exact)
    assert result["lake.plant.peak.flow_m3s"] == near([3, 6, 6, 6])
    assert result["lake.plant.night.flow_m3s"] == near([0, 3, 6, 6])
    assert [result[f"lake.{name}.flow_m3s"] for name in "ZYA"] == [
        near([0, 0, 5, 5]),
        near([0, 0, 2, 5]),
        near([0, 0, 0, 2]),
    ]


def test_the_water_value_is_read_at_the_windows_last_step(operate):
    reservoir = lake(100, water_value=values(0, worth(40), worth(20), worth(40)), plant=plant(10))
    result = operate(system(4, reservoir, look_ahead=2, price=30))
    assert result["lake.plant.flow_m3s"] == near([0, 10, 0, 0])


def test_a_look_ahead_longer_than_the_period_is_cut_short(operate):
    content = system(2, lake(15, plant=plant(10)), look_ahead="30d", commit=7, price=values(30, 20))
    assert operate(content)["lake.plant.flow_m3s"] == near([10, 5])


@pytest.mark.parametrize("seed", range(6))
def test_the_objective_is_that_of_a_linear_program_written_from_the_interface(operate, seed):
    rng = np.random.default_rng(seed)
    steps, days = 6, float(rng.choice([1, 7]))
    inflow, side = rng.uniform(0, 30, steps), rng.uniform(0, 5, steps)
    prices, weights = rng.uniform(-10, 60, (2, steps)), rng.uniform(0.3, 3, 3)
    low, high, value = rng.uniform(30, 50, steps), rng.uniform(40, 70, steps), worth(rng.uniform(5, 40))
    reservoir = lake(
        50,
        inflow=values(*inflow),
        water_value=value,
        elevation_penalty=[{"below": values(*low), "cost": 4000}, {"above": values(*high), "cost": 2500}],
        outlets={"S": gate(25, to="river")},
        plant=plant(12),
    )
    river = {"inflow": values(*side), "flow_penalty": [{"below": 6, "cost": 700}, {"above": 9, "cost": 150}]}
    content = system(
        steps,
        reservoir,
        commit=int(rng.integers(1, 7)),
        period={
            "start": "2001-01-01",
            "end": str(np.datetime64("2001-01-01") + 5 * int(days)),
            "step": f"{days}d",
        },
        weights=dict(zip(("elevation", "release", "generation"), weights, strict=True)),
        price_zones=ZONES,
        price={"peak": values(*prices[0]), "night": values(*prices[1])},
        points={"river": river},
    )
    result = operate(content)
    summary = result.summary
    found = weights @ [
        summary["elevation_penalty"],
        summary["flow_penalty"],
        -summary["revenue"] - value * result["lake.storage_hm3"][-1],
    ]

    # Blocks of columns: peak flow, night flow, spill, level, and the four amounts beyond a threshold.
    one, none = np.eye(steps), np.zeros((steps, steps))
    costs = [
        -weights[2] * 16 * days * prices[0],
        -weights[2] * 8 * days * prices[1],
        none[0],
        -weights[2] * value * HM3_PER_M * one[-1],
        *(np.full(steps, weights[0] * cost * HM3_PER_M * days) for cost in (4000, 2500)),
        *(np.full(steps, weights[1] * cost * days) for cost in (700, 150)),
    ]
    balance = [days * one * 2 / 3, days * one / 3, days * one, one - np.eye(steps, k=-1), *[none] * 4]
    beyond = [
        [none, none, none, -one, -one, none, none, none],
        [none, none, none, one, none, -one, none, none],
        [none, none, -one, none, none, none, -one, none],
        [none, none, one, none, none, none, none, -one],
    ]
    best = linprog(
        np.concatenate(costs),
        np.block(beyond),
        np.concatenate([-low, high, side - 6, 9 - side]),
        np.hstack(balance),
        days * inflow + 50 * one[0],
        [(0, most) for most in (12, 12, 25, *[None] * 5) for _ in range(steps)],
    )
    assert found == pytest.approx(best.fun, rel=1e-8)


def test_penalties_are_per_day_and_per_hm3_of_a_bent_storage_curve(operate):
    # The lake rests at 15 m and 40 hm3, which is 35 hm3 above 5 m and 12 hm3 below 17 m.
    penalty = [*above(5, 100), {"below": 17, "cost": 10}]
    reservoir = lake(15, storage_curve=[[0, 0], [10, 10], [20, 70]], elevation_penalty=penalty)
    period = {"start": "2001-01-01", "end": "2001-01-01T17:00", "step": "6h"}
    points = {"river": {"inflow": 3, "flow_penalty": [{"below": 5, "cost": 8}]}}
    summary = operate(system(1, reservoir, period=period, points=points, weights={"elevation": 9})).summary
    assert summary["elevation_penalty"] == near(0.75 * (3500 + 120))
    assert summary["flow_penalty"] == near(0.75 * 16)


@pytest.mark.parametrize("commit", [1, 3])
def test_the_marginal_value_of_water_is_its_best_unfilled_use(operate, commit):
    # The plant is full on the first day, and what more there is would run on the third or, later, be left.
    reservoir = lake(15, water_value=worth(5), plant=plant(10), report_marginal_value=True)
    result = operate(system(4, reservoir, commit=commit, price=values(50, 10, 30, 2)))
    expected = [worth(price) for price in (30, 30, 30, 5)]
    assert result["lake.marginal_value_per_hm3"] == near(expected, 0.01)


def test_the_marginal_value_of_water_is_negative_in_a_flood(operate):
    reservoir = lake(60, elevation_penalty=above(50), outlets={"G": gate(1)}, report_marginal_value=True)
    assert operate(system(3, reservoir))["lake.marginal_value_per_hm3"] == near([-3000, -2000, -1000], 0.01)
