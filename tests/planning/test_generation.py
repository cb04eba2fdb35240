import itertools

import numpy as np
import pytest

from tests.simulation.by_hand import breached, lake, near, out, plant, shortfalls, system, unit, values, worth

K = 0.00979
ZONES = {"peak": 16, "night": 8}
CONVEX = [[0, 0], [5, 1], [10, 10]]


def through(flows, units, *, level=50, price=-1, **keys):
    """A lake that stays at one level while the plant is made to take these flows."""
    house = {"units": units, "min_flow": values(*flows), **keys}
    reservoir = lake(level, inflow=values(*flows), water_value=worth(1e4), plant=house)
    return system(len(flows), reservoir, look_ahead=1, price=price)


def test_energy_uses_the_mean_level_and_each_zones_own_head_loss(operate):
    # 8 m3/s-days go: 10 m3/s at the peak and 4 at night. The lake falls from 100 to 92 m.
    house = {"tailwater": 20, "head_loss": 0.05, "units": {"G": {"efficiency": 0.9, "max_flow": 10}}}
    content = system(1, lake(100, min_elevation=92, plant=house), price_zones=ZONES)
    result = operate(content | {"price": {"night": 10, "peak": 50}})
    peak, night = 16 * K * 0.9 * 10 * (76 - 5), 8 * K * 0.9 * 4 * (76 - 0.8)
    assert result["lake.plant.flow_m3s"] == near([8])
    assert result["lake.plant.energy_mwh"] == near([peak + night])
    assert result["lake.plant.revenue"] == near([50 * peak + 10 * night])
    assert result.summary["revenue"] == near(50 * peak + 10 * night)


def test_a_unit_takes_no_more_than_reaches_its_power_and_reports_no_more(operate):
    # Planned at 100 m, 4.895 MW needs 5 m3/s. The mean level is then 97.5 m, or 107.5 m in the rising lake.
    house = {"tailwater": 0, "units": {"G": {"efficiency": 1, "max_flow": 10, "max_power": 4.895}}}
    for inflow, power in ((0, K * 5 * 97.5), (20, 4.895)):
        result = operate(system(1, lake(100, inflow=inflow, plant=house), price=1))
        assert result["lake.plant.flow_m3s"] == near([5])
        assert result["lake.plant.energy_mwh"] == near([24 * power])


def test_the_flow_at_full_power_allows_for_head_loss(operate):
    units = {name: {"efficiency": 1, "max_flow": 10, "max_power": K * 4 * (100 - 6.4)} for name in "AB"}
    result = operate(system(1, lake(100, plant={"tailwater": 0, "head_loss": 0.1, "units": units}), price=1))
    assert result["lake.plant.flow_m3s"] == near([8])


@pytest.mark.parametrize(("segments", "flow"), [(8, 10), (1, 0), (2, 8), (16, 9)])
def test_the_plan_stops_at_the_last_segment_that_pays(operate, segments, flow):
    # Power is K (100 q - q^3 / 8). A segment from a to b pays if 100 - (a^2 + ab + b^2) / 8 is over 68.5.
    house = {"tailwater": 0, "head_loss": 0.125, "units": {"G": {"efficiency": 1, "max_flow": 16}}}
    house |= {"segments": segments} if segments != 8 else {}
    result = operate(system(1, lake(100, water_value=worth(K * 68.5), plant=house), price=1))
    assert result["lake.plant.flow_m3s"] == near([flow])


def test_a_plant_with_no_head_makes_nothing(operate):
    house = {"tailwater": 60, "units": {"G": {"efficiency": 1, "max_flow": 10}}}
    result = operate(system(1, lake(50, plant=house), price=10))
    assert (result["lake.plant.flow_m3s"], result["lake.plant.energy_mwh"]) == (near([0]), near([0]))


@pytest.mark.parametrize("price", [-30, 0, 30])
def test_the_most_efficient_unit_is_loaded_first_at_any_price(operate, price):
    units = {"old": {"efficiency": 0.6, "max_flow": 10}, "new": {"efficiency": 0.9, "max_flow": 6}}
    content = through([4, 10, 4], units, price=price, tailwater=0) | {
        "outages": {"forced": [out("new", 2, 3)]}
    }
    assert operate(content)["lake.plant.power_mw"] == near([K * 50 * sum_ for sum_ in (3.6, 7.8, 2.4)])


@pytest.mark.parametrize("price", [-30, 0, 30])
def test_units_that_must_be_committed_are_also_at_their_best_loading_at_any_price(operate, price):
    units = {
        name: {"efficiency": e, "max_flow": 10, "min_flow": 2} for name, e in (("old", 0.6), ("new", 0.9))
    }
    result = operate(through([4, 11, 15], units, price=price, tailwater=0))
    assert result["lake.plant.power_mw"] == near([K * 50 * sum_ for sum_ in (3.6, 9.3, 12)])
    assert result["lake.plant.units_running"] == [1, 2, 2]


@pytest.mark.parametrize("seed", range(6))
def test_best_loading_of_curves_of_any_shape_equals_brute_force(operate, seed):
    # With whole-numbered bends, some best loading of a whole-numbered flow is whole-numbered.
    rng = np.random.default_rng(seed)
    tables = [np.append(0, np.cumsum(rng.uniform(0, 3, rng.integers(2, 6)))) for _ in range(3)]
    tables[2] = tables[seed % 3]
    units = {f"G{n}": {"production": list(enumerate(table))} for n, table in enumerate(tables)}
    units["formula"] = {"efficiency": 0.8, "max_flow": 3}
    tables.append(K * 0.8 * 200 * np.arange(4))
    best = {}
    for flows in itertools.product(*(range(len(table)) for table in tables)):
        power = sum(table[flow] for table, flow in zip(tables, flows, strict=True))
        best[sum(flows)] = max(best.get(sum(flows), 0), power)
    result = operate(through(list(best), units, level=200, tailwater=0))
    assert result["lake.plant.power_mw"] == near(list(best.values()))


def test_a_table_is_cut_off_by_max_flow_and_max_power(operate):
    units = {"A": unit(10, max_flow=3), "B": unit(10, max_power=4), "C": unit(2)}
    assert operate(system(1, lake(100, plant={"units": units}), price=1))["lake.plant.flow_m3s"] == near([9])


def test_a_table_may_start_at_the_flow_that_makes_no_power(operate):
    result = operate(through([1, 6], {"G": {"production": [[2, 0], [10, 16]]}}))
    assert result["lake.plant.power_mw"] == near([0, 8])


@pytest.mark.parametrize("exact", [False, True])
def test_a_convex_curve_is_run_flat_out_and_not_spread_thin(operate, exact):
    house = {"segments": 2, "units": {"G": {"production": CONVEX}}}
    result = operate(system(3, lake(14, plant=house), commit=3, price=values(11, 10, 12)), exact=exact)
    assert result["lake.plant.flow_m3s"] == near([4, 0, 10])
    assert result.summary["revenue"] == near(24 * (11 * 0.8 + 120))


def test_production_by_elevation_is_read_between_its_curves(operate):
    family = [[40, 0, 0], [40, 5, 4], [40, 10, 6], [80, 0, 0], [80, 5, 8], [80, 10, 14]]
    result = operate(through([5, 7.5], {"G": {"production_by_elevation": family}}))
    assert result["lake.plant.power_mw"] == near([5, 6.5])
    assert not [text for text in result.summary["warnings"] if "production_by_elevation" in text]


@pytest.mark.parametrize(("level", "power"), [(30, 6), (90, 14)])
def test_beyond_a_production_family_the_nearest_curve_is_used_with_a_warning(operate, level, power):
    family = [[40, 0, 0], [40, 10, 6], [80, 0, 0], [80, 10, 14]]
    result = operate(through([10], {"G": {"production_by_elevation": family}}, level=level))
    assert result["lake.plant.power_mw"] == near([power])
    assert any("plant" in text and "40 to 80 m" in text for text in result.summary["warnings"])


def test_plant_curves_are_picked_by_the_units_available(operate):
    curves = [
        {"available": 2, "production": [[0, 0], [20, 18]]},
        {"available": 1, "production": [[0, 0], [10, 8]]},
        {"available": ["B"], "production": [[0, 0], [7, 5]]},
    ]
    house = {"units": {"A": {}, "B": {}}, "curves": curves}
    outages = {"planned": [out("B", 1, 2), out("A", 2, 4)], "forced": [out("B", 3, 4)]}
    result = operate(system(4, lake(500, plant=house), price=1, outages=outages))
    assert result["lake.plant.flow_m3s"] == near([20, 10, 7, 0])
    assert result["lake.plant.power_mw"] == near([18, 8, 5, 0])


def test_tailwater_rises_with_the_plants_flow(operate):
    units = {"G": {"efficiency": 1, "max_flow": 20}}
    result = operate(through([5, 15], units, tailwater=[[0, 10], [10, 14], [20, 15]]))
    assert result["lake.plant.power_mw"] == near([K * 5 * 38, K * 15 * 35.5])


def test_least_and_most_generation_hold_in_every_zone(operate):
    house = {"units": {"G": {"production": [[0, 0], [10, 20]]}}, "min_generation": 4, "max_generation": 15}
    result = operate(system(1, lake(100, plant=house), price_zones=ZONES, price={"peak": 9, "night": -9}))
    assert result["lake.plant.peak.flow_m3s"] == near([7.5])
    assert result["lake.plant.night.flow_m3s"] == near([2])
    assert result["lake.plant.energy_mwh"] == near([16 * 15 + 8 * 4])


def test_least_generation_is_breached_when_the_forecast_water_does_not_come(operate):
    reservoir = lake(0, inflow=5, plant=plant(20, min_generation=5.01))
    content = system(1, reservoir, price=1, horizon={"forecast_error": 0.5})
    for seed in range(4):
        error = breached(operate, content, seed=seed)
        power = error.result.series["lake.plant.power_mw"][0]
        assert shortfalls(error) == near({"min_generation": 5.01 - power})


def test_a_run_warns_when_the_true_head_takes_generation_under_its_least(operate):
    # The plan takes 5 m3/s at 20 m, but the mean level is 17.5 m.
    house = {"tailwater": 0, "min_generation": K * 100, "units": {"G": {"efficiency": 1, "max_flow": 10}}}
    result = operate(system(1, lake(20, plant=house), price=-1))
    assert result["lake.plant.power_mw"] == near([K * 5 * 17.5])
    assert any("min_generation" in text and "follow_head" in text for text in result.summary["warnings"])


@pytest.mark.parametrize("exact", [False, True])
def test_turbines_stop_at_their_least_operating_level(operate, exact):
    reservoir = lake(35, inflow=values(0, 0, -5, 2, 9), plant=plant(10, min_operating_elevation=20))
    result = operate(system(5, reservoir, look_ahead=1, price=10), exact=exact)
    assert result["lake.plant.flow_m3s"] == near([10, 5, 0, 0, 6])


@pytest.mark.parametrize(("commit", "start"), [(1, 10), (4, 10), (12, 10), (12, 2)])
@pytest.mark.parametrize("prices", [[20, 22, 60, 58, 21, 20, 19, 55, 62, 20, 25, 50], range(40, 28, -1)])
def test_following_head_plans_energy_to_one_percent_and_earns_nearly_the_most(operate, prices, commit, start):
    # Under falling prices, a plan that did not value head would empty the lake at once and keep it so.
    house = {"tailwater": 0, "follow_head": True, "units": {"G": {"efficiency": 1, "max_flow": 8}}}
    reservoir = lake(start, inflow=3, max_elevation=20, min_elevation=2, plant=house)
    result = operate(system(12, reservoir, commit=commit, price=values(*prices)))
    assert result["lake.plant.planned_energy_mwh"] == pytest.approx(result["lake.plant.energy_mwh"], rel=0.01)

    # Dynamic programming over levels a tenth of a metre apart.
    levels = np.arange(20, 201) / 10
    flow, mean = levels[:, None] + 3 - levels, (levels[:, None] + levels) / 2
    best = np.zeros(len(levels))
    for price in prices[::-1]:
        best = np.where(abs(flow - 4) < 4 + 1e-9, 24 * K * price * flow * mean + best, -np.inf).max(axis=1)
    assert result.summary["revenue"] == pytest.approx(best[10 * start - 20], rel=0.01)


def test_a_unit_keeps_above_its_least_flow_and_out_of_its_rough_zone(operate):
    house = {"units": {"G": unit(10, min_flow=2, rough_zones=[[4, 7]])}}
    flows = [
        operate(system(1, lake(water, plant=house), price=10))["lake.plant.flow_m3s"][0]
        for water in (1, 3, 6, 8)
    ]
    assert flows == near([0, 3, 4, 8])


@pytest.mark.parametrize("seed", range(4))
def test_commitment_with_start_costs_equals_brute_force(operate, seed):
    rng = np.random.default_rng(seed)
    prices = rng.uniform(-40, 40, 7).round(1)
    designs = {"A": (4, 10, 1500, False), "B": (3, 6, 700, True)}

    def profit(running, least, most, start_cost, was_running):
        starts = np.diff([int(was_running), *running]).clip(0).sum()
        return 24 * np.dot(running, np.maximum(prices * least, prices * most)) - start_cost * starts

    schedules = list(itertools.product([0, 1], repeat=7))
    best = sum(max(profit(s, *design) for s in schedules) for design in designs.values())
    units = {
        name: unit(most, min_flow=least, start_cost=cost, initially_running=running)
        for name, (least, most, cost, running) in designs.items()
    }
    summary = operate(system(7, lake(900, plant={"units": units}), price=values(*prices))).summary
    assert summary["revenue"] - summary["start_cost"] == near(best)


def test_a_unit_pays_to_start_again_after_an_outage(operate):
    house = {"units": {"G": unit(10, min_flow=1, start_cost=100, initially_running=True)}}
    result = operate(system(4, lake(900, plant=house), price=10, outages={"forced": [out("G", 1, 2)]}))
    assert result["lake.plant.start_cost"] == near([0, 0, 100, 0])


def test_a_unit_that_is_out_or_takes_no_water_is_not_counted_as_running(operate):
    house = {"units": {name: unit(10, rough_zones=[[4, 7]]) for name in "AB"}}
    content = system(
        3, lake(900, plant=house), price=values(10, 10, -10), outages={"forced": [out("A", 1, 2)]}
    )
    assert operate(content)["lake.plant.units_running"] == [2, 1, 0]


def test_zones_by_clock_split_the_steps_that_they_cross(operate):
    # The peak is 07:00 to 22:00, so it has 0, 5, 6 and 4 hours of the day's four steps.
    content = system(
        1,
        lake(900, plant=plant(10)),
        look_ahead=2,
        price_zones={"peak": ["07:00-22:00"], "night": ["22:00-07:00"]},
        price={"peak": 30, "night": -5},
    )
    result = operate(content, {"period.step": "6h"})
    assert result["lake.plant.energy_mwh"] == near([0, 50, 60, 40])
    assert result["lake.plant.flow_m3s"] == near([0, 50 / 6, 10, 40 / 6])
    assert operate(content)["lake.plant.revenue"] == near([15 * 10 * 30])


def test_a_plants_own_price_replaces_the_scenarios_in_every_zone(operate):
    content = system(
        1, lake(900, plant=plant(10, price=7)), price_zones=ZONES, price={"peak": 90, "night": -9}
    )
    assert operate(content).summary["revenue"] == near(24 * 10 * 7)
