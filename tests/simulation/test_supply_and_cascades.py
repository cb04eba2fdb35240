import numpy as np
import pytest

from tests.simulation.by_hand import (
    breached,
    gate,
    lake,
    near,
    plant,
    shortfalls,
    system,
    values,
    worth,
)


def demand(flow, cost, **keys):
    return {"flow": flow, "shortage_cost": cost, **keys}


def test_scarce_water_goes_to_the_dearest_shortage(operate):
    demands = {"farm": demand(4, 10), "town": demand(3, 100, to="drain")}
    result = operate(system(3, lake(14, demands=demands), points={"drain": {}}))
    assert result["lake.town.flow_m3s"] == result["drain.flow_m3s"] == near([3, 3, 3])
    assert result["lake.farm.shortage_m3s"] == near([0, 3, 4])
    assert result.summary["shortage_penalty"] == near(70)


def test_a_demand_at_a_point_is_taken_before_its_flow_is_counted(operate):
    points = {
        "river": {"inflow": 1, "min_flow": 2, "demands": {"farm": demand(5, 10, licence={"max_flow": 4})}}
    }
    result = operate(system(1, lake(50, outlets={"G": gate(50, to="river")}), points=points))
    assert [result[f"{name}.flow_m3s"][0] for name in ("lake.G", "river.farm", "river")] == near([5, 4, 2])


@pytest.mark.parametrize("commit", [1, 3])
def test_evaporation_and_rain_act_on_the_surface(operate, commit):
    result = operate(system(3, lake(50, evaporation=values(8, 8, 2), rain=values(0, 3, 12)), commit=commit))
    assert result["lake.elevation_m"] == near([49.992, 49.987, 49.997])
    assert result["lake.evaporation_m3s"] == near([0.008, 0.008, 0.002])


def test_an_area_curve_replaces_the_slope_of_the_storage_curve(operate):
    result = operate(system(1, lake(50, evaporation=5, area_curve=[[0, 0], [100, 17.28]])))
    assert result["lake.evaporation_m3s"] == near([0.5])


@pytest.mark.parametrize("commit", [1, 6])
def test_leakage_follows_the_level_and_the_plan_allows_for_it(operate, commit):
    # A tenth leaks away each day, so the rest is sold on the last day, down to the limit.
    reservoir = lake(100, leakage=[[0, 0], [1000, 100]], min_elevation=20, plant=plant(100))
    result = operate(system(6, reservoir, commit=commit, price=values(0, 0, 0, 0, 0, 10)))
    assert result["lake.elevation_m"] == near([90, 81, 72.9, 65.61, 59.049, 20], 1e-5)
    assert result.summary["reservoirs"]["lake"]["balance_error_hm3"] < 1e-9


def test_negative_inflow_takes_only_what_is_there_and_says_so(operate):
    result = operate(system(4, lake(5, inflow=values(-3, -3, -3, 4))))
    assert result["lake.elevation_m"] == near([2, 0, 0, 4])
    assert result["lake.inflow_m3s"] == near([-3, -2, 0, 4])
    assert any(
        "ran dry, first on 2001-01-02" in text and "0.3456" in text for text in result.summary["warnings"]
    )


def test_a_losing_reach_is_made_up_for(operate):
    points = {"river": {"inflow": -2, "min_flow": 3}}
    result = operate(system(2, lake(50, outlets={"G": gate(50, to="river")}), points=points))
    assert result["lake.G.flow_m3s"] == near([5, 5])


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("below", ["river", "pond"])
def test_a_loss_downstream_never_forces_a_lake_under_its_least_elevation(operate, below, exact):
    reservoirs = {
        "lake": lake(50, min_elevation=50, outlets={"G": gate(50, to=below)}),
        "pond": lake(0, inflow=-2),
    }
    result = operate(system(3, reservoirs=reservoirs, points={"river": {"inflow": -2}}), exact=exact)
    assert result["lake.elevation_m"] == near([50, 50, 50])


def test_a_losing_rivers_least_flow_gives_way_before_the_lakes_least_elevation(operate):
    reservoir = lake(51, min_elevation=50, outlets={"G": gate(50, to="river")})
    error = breached(operate, system(1, reservoir, points={"river": {"inflow": -2, "min_flow": 3}}))
    assert shortfalls(error) == near({"min_flow": 3})


def test_losses_that_take_a_lake_under_its_least_elevation_are_a_breach(operate):
    error = breached(operate, system(4, lake(55, inflow=-2, min_elevation=50, plant=plant(10)), price=10))
    assert list(error.result.series["lake.elevation_m"]) == near([53, 51, 49])
    assert shortfalls(error) == near({"min_elevation": 1})


def two_lakes(days, travel_time, upper, lower, *, reach=(), **keys):
    points = {"reach": {"to": "lower", "travel_time": travel_time, **dict(reach)}}
    return system(days, reservoirs={"lower": lower, "upper": upper}, points=points, **keys)


@pytest.mark.parametrize(("look_ahead", "commit"), [(1, 1), (3, 2), (6, 1)])
@pytest.mark.parametrize(
    ("travel_time", "arrivals"),
    [("2d", [2, 2, 8, 0, 4, 0]), ("6h", [6.5, 2, 3, 1, 0, 0]), ("36h", [2, 5, 4, 2, 2, 0]), ("9d", [2] * 6)],
)
def test_water_arrives_after_its_travel_time(operate, travel_time, arrivals, look_ahead, commit):
    upper = lake(50, inflow=values(8, 0, 4, 0, 0, 0), max_elevation=50, outlets={"G": gate(50, to="reach")})
    lower = lake(50, max_elevation=50, min_elevation=50, outlets={"G": gate(50)})
    result = operate(
        two_lakes(
            6, travel_time, upper, lower, reach={"initial_flow": 2}, look_ahead=look_ahead, commit=commit
        )
    )
    assert result["lower.upstream_inflow_m3s"] == near(arrivals)
    assert result["lower.G.flow_m3s"] == near(arrivals)
    assert result.summary["reservoirs"]["lower"]["balance_error_hm3"] < 1e-9


def test_water_is_sent_early_enough_for_the_dear_day(operate):
    upper, lower = lake(10, outlets={"G": gate(50, to="reach")}), lake(0, plant=plant(10))
    result = operate(two_lakes(5, "2d", upper, lower, price=values(90, 80, 1, 50, 2)))
    assert result["upper.G.flow_m3s"] == near([0, 10, 0, 0, 0])
    assert result.summary["revenue"] == near(24 * 10 * 50)


@pytest.mark.parametrize("travel_time", ["6h", "36h", "5d"])
@pytest.mark.parametrize(("value_below", "flow"), [(21, 10), (19, 0)])
def test_water_in_transit_is_valued_as_where_it_is_going(operate, travel_time, value_below, flow):
    upper = lake(100, water_value=worth(30), plant=plant(10, to="reach"))
    result = operate(
        two_lakes(4, travel_time, upper, lake(0, water_value=worth(value_below)), look_ahead=2, price=10)
    )
    assert result["upper.plant.flow_m3s"] == near([flow] * 4)


def test_travel_times_add_up_along_a_river(operate):
    points = {
        "second": {"to": "lake", "travel_time": "12h"},
        "first": {"to": "second", "travel_time": "1d", "inflow": values(8, 0, 0, 0)},
    }
    result = operate(system(4, lake(0), look_ahead=2, points=points))
    assert result["second.flow_m3s"] == near([0, 8, 0, 0])
    assert result["lake.elevation_m"] == near([0, 4, 8, 8])
    assert result.summary["reservoirs"]["lake"]["balance_error_hm3"] < 1e-9


@pytest.mark.parametrize(
    ("step", "end", "days"),
    [
        ("1h", "2004-01-01T02:00", [1 / 24] * 3),
        ("6h", "2004-01-01", [0.25] * 4),
        ("7d", "2004-01-15", [7] * 3),
        ("1mo", "2004-03-01", [31, 29, 31]),
    ],
)
def test_steps_from_an_hour_to_a_month(operate, step, end, days):
    period = {"start": "2004-01-01", "end": end, "step": step}
    reservoir = lake(500, inflow=5, evaporation=10, plant=plant(3), demands={"town": demand(1, 1e4)})
    result = operate(system(1, reservoir, look_ahead=2, period=period, price=10))
    assert result["lake.elevation_m"] == near(500 + 0.99 * np.cumsum(days))
    assert result["lake.plant.energy_mwh"] == near(72 * np.array(days))
