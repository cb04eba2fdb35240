import itertools

import numpy as np
import pytest

from opt_model.errors import InputError
from opt_model.scenario.model.outages import Outage
from opt_model.simulation import maintenance
from opt_model.simulation.accounts import weighted_cost
from opt_model.simulation.maintenance import maintenance_warnings, schedule_maintenance
from opt_model.simulation.operator import Operator

START = np.datetime64("2001-01-01")


def job(unit, days, first, until):
    return {
        "facility": f"lake.{unit}",
        "duration": f"{days}d",
        "from": str(START + first),
        "until": str(START + until),
    }


def out(unit, first, until):
    return {"facility": f"lake.{unit}", "from": str(START + first), "until": str(START + until)}


def plant(prices, jobs, inflow=20, plant_keys=(), **outages):
    unit = {"production": [[0, 0], [10, 10]]}
    lake = {
        "storage_curve": [[0, 0], [10, 3]],
        "initial_elevation": 10,
        "inflow": inflow,
        "water_value": 100,
        "max_elevation": 10,
        "outlets": {"gate": {"type": "gate", "rating": [[0, 500], [10, 500]]}},
        "plant": {"units": {"G1": unit, "G2": unit}, **dict(plant_keys)},
    }
    return {
        "format": 1,
        "period": {"start": str(START), "end": str(START + len(prices) - 1)},
        "horizon": {"look_ahead": 3},
        "price": {"values": list(prices)},
        "reservoirs": {"lake": lake},
        "outages": {"maintenance": jobs, **outages},
    }


def days_of(outages):
    return [int((outage.start - START) // np.timedelta64(1, "D")) for outage in outages]


def starts(scenario, **options):
    return days_of(schedule_maintenance(Operator(scenario, **options)))


def costs_by_brute_force(operator):
    scenario, costs = operator.scenario, {}
    edges = scenario.timeline.edges
    for steps in itertools.product(*(work.first_steps(scenario.timeline) for work in scenario.maintenance)):
        outages = [
            Outage(work.facility, edges[step], edges[step] + work.duration, planned=True)
            for work, step in zip(scenario.maintenance, steps, strict=True)
        ]
        pairs = itertools.combinations(outages, 2)
        if not any(a.facility == b.facility and a.start < b.until and b.start < a.until for a, b in pairs):
            costs[steps] = weighted_cost(operator.run(outages=outages))
    return costs


def random_plant(seed, jobs, days=24):
    random = np.random.default_rng(seed)
    return plant(
        random.uniform(10, 90, days).tolist(), jobs, {"values": random.uniform(2, 24, days).tolist()}
    )


def test_the_whole_range_is_seen_and_ties_go_to_the_earliest(scenario_from):
    prices = [50, 40, 40] + [50] * 20 + [10] * 5 + [50] * 2
    assert starts(scenario_from(plant(prices, [job("G1", 2, 0, 30)]))) == [23]


def test_the_exact_operator_agrees(scenario_from):
    scenario = scenario_from(plant([50, 50, 10, 50], [job("G1", 1, 1, 4)]))
    assert starts(scenario, exact=True) == starts(scenario) == [2]


@pytest.mark.parametrize("seed", range(3))
def test_joint_search_equals_brute_force(scenario_from, seed):
    jobs = [job("G1", 3, 6, 14), job("G2", 4, 7, 15), job("G1", 2, 9, 14)]
    operator = Operator(scenario_from(random_plant(seed, jobs)))
    costs = costs_by_brute_force(operator)
    earliest_best = next(steps for steps, cost in costs.items() if cost < min(costs.values()) + 1e-4)
    assert tuple(days_of(schedule_maintenance(operator))) == earliest_best
    assert maintenance_warnings(operator.scenario) == []


@pytest.mark.parametrize("seed", range(2))
def test_after_turns_no_single_move_helps(scenario_from, monkeypatch, seed):
    monkeypatch.setattr(maintenance, "MOST_COMBINATIONS", 5)
    operator = Operator(scenario_from(random_plant(seed, [job("G1", 4, 2, 16), job("G2", 5, 6, 20)])))
    costs, found = costs_by_brute_force(operator), tuple(days_of(schedule_maintenance(operator)))
    neighbours = [cost for steps, cost in costs.items() if steps[0] == found[0] or steps[1] == found[1]]
    assert costs[found] == pytest.approx(min(neighbours))
    assert "placed by turns" in maintenance_warnings(operator.scenario)[0]


def test_turns_leave_room_for_later_jobs(scenario_from, monkeypatch):
    monkeypatch.setattr(maintenance, "MOST_COMBINATIONS", 1)
    prices = [50, 50, 50, 1, 1, 1, 60, 60, 60]
    assert starts(scenario_from(plant(prices, [job("G1", 3, 0, 9), job("G1", 3, 3, 6)]))) == [0, 3]


def test_jobs_years_apart_are_each_placed(scenario_from):
    prices = np.full(900, 50)
    prices[[7, 806]] = 5
    assert starts(scenario_from(plant(prices.tolist(), [job("G1", 1, 800, 810), job("G2", 1, 0, 10)]))) == [
        806,
        7,
    ]


def test_a_breach_counts_before_cost(scenario_from):
    must_run = {"min_flow": {"values": [0, 0, 15, 0, 0]}}
    assert starts(scenario_from(plant([50, 40, 1, 30, 50], [job("G1", 1, 0, 5)], plant_keys=must_run))) == [3]


def test_work_neither_hides_in_a_planned_outage_nor_knows_a_forced_one(scenario_from):
    prices, jobs = [50, 50, 50, 50, 40, 50], [job("G1", 1, 0, 6)]
    assert starts(
        scenario_from(plant(prices, jobs, planned=[out("G1", 0, 2)], forced=[out("G1", 2, 3)]))
    ) == [4]


def test_work_that_cannot_fit_is_refused(scenario_from):
    with pytest.raises(InputError, match=r"lake\.G1 cannot be fitted in"):
        starts(scenario_from(plant([50] * 6, [job("G1", 3, 0, 5), job("G1", 3, 0, 5)])))
