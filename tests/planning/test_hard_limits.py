import pytest

from tests.simulation.by_hand import (
    HM3_PER_M,
    above,
    breached,
    exactly,
    gate,
    lake,
    near,
    out,
    plant,
    shortfalls,
    system,
    values,
    weir,
)

BOTH_PATHS = pytest.mark.parametrize("exact", [False, True])


@pytest.mark.parametrize("price", [10, -10])
def test_final_elevation_is_an_equality(operate, price):
    result = operate(system(3, lake(50, final_elevation=38, plant=plant(10)), price=price))
    assert result["lake.plant.flow_m3s"] == near([0, 2, 10])


@BOTH_PATHS
@pytest.mark.parametrize(
    ("keys", "least_flow", "level", "missed"),
    [
        ({"final_elevation": 48}, 5, 45, {"final_elevation": 3}),
        ({"min_elevation": 48}, 5, 48, {"min_flow": 3}),
        ({"min_elevation": 48, "final_elevation": 44}, 0, 48, {"final_elevation": 4}),
        ({"min_elevation": 48, "max_elevation": 45}, 0, 45, {"min_elevation": 3}),
        ({"max_elevation": 30}, 0, 40, {"max_elevation": 10}),
        (
            {"final_elevation": 50, "min_elevation": 48, "max_elevation": 45},
            7,
            45,
            {"min_elevation": 3, "min_flow": 2, "final_elevation": 5},
        ),
    ],
)
def test_limits_give_way_in_order_and_by_the_least_amount(operate, keys, least_flow, level, missed, exact):
    reservoir = lake(50, plant=plant(10, min_flow=least_flow), **keys)
    error = breached(operate, system(1, reservoir, price=1e5), exact=exact)
    assert list(error.result.series["lake.elevation_m"]) == near([level])
    assert shortfalls(error) == near(missed)


def test_no_penalty_or_price_buys_a_breach(operate):
    reservoir = lake(50, min_elevation=45, elevation_penalty=above(0, 1e9), plant=plant(10))
    assert operate(system(2, reservoir, price=1e6))["lake.elevation_m"] == near([45, 45])


def test_a_committed_breach_stops_the_run_and_keeps_the_steps_up_to_it(operate):
    reservoir = lake(50, inflow=values(*[0] * 70, 40, *[0] * 200), max_elevation=55, outlets={"G": gate(10)})
    error = breached(operate, system(271, reservoir, look_ahead=2, commit=1))
    summary = error.result.summary
    assert list(error.result.series["lake.elevation_m"]) == near([50] * 69 + [40, 70])
    assert (summary["steps"], summary["reservoirs"]["lake"]["max_elevation_m"]) == (71, near(70))
    assert "On 2001-03-12, lake cannot meet reservoirs.lake.max_elevation = 55 m: it misses by 15 m" in str(
        error
    )
    assert "reservoirs.lake.outlets" in str(error)


def test_a_breach_only_in_the_look_ahead_is_no_error(operate):
    # While the gate is out the planner expects the lake to pass 65 m, but the gate comes back.
    reservoir = lake(50, inflow=10, max_elevation=65, outlets={"G": gate(30)})
    result = operate(system(4, reservoir, outages={"forced": [out("G", 0, 1)]}))
    assert result["lake.elevation_m"] == near([60, 65, 65, 65])
    assert result.summary["limit_breaches"] == []


def test_a_shortage_that_may_never_come_is_left_to_the_last(operate):
    reservoir = lake(12, inflow=values(0, 0, 0, 20), plant=plant(10, min_flow=5))
    error = breached(operate, system(4, reservoir, price=values(1, 2, 9, 1)))
    assert list(error.result.series["lake.plant.flow_m3s"]) == near([5, 5, 2])


def test_the_message_names_the_limits_and_outages_in_conflict_and_no_others(operate):
    outlets = {"G": gate(30, to="river"), "H": gate(5, to="river"), "idle": gate(0)}
    content = system(
        3,
        lake(50, inflow=values(0, 20, 0), max_elevation=50, min_elevation=49, outlets=outlets),
        points={"river": {"max_flow": 500}},
        outages={"planned": [out("idle", 0, 3)], "forced": [out("G", 1, 2)]},
    )
    (breach,) = breached(operate, content).result.summary["limit_breaches"]
    assert (breach["time"][:10], breach["place"], breach["shortfall"]) == ("2001-01-02", "lake", near(15))
    assert breach["conflicts"] == ["outages.forced.0 (lake.G)"]
    content = system(1, lake(50, min_elevation=48, max_elevation=90, plant=plant(10, min_flow=5)), price=1)
    (breach,) = breached(operate, content).result.summary["limit_breaches"]
    assert breach["conflicts"] == ["reservoirs.lake.min_elevation"]


def test_the_shortfall_is_in_the_unit_of_the_users_file(operate, tmp_path):
    (tmp_path / "fish.csv").write_text("date,flow\n2001-01-01,100\n2001-01-02,500\n")
    points = {"river": {"min_flow": {"file": "fish.csv", "unit": "cfs"}}}
    error = breached(
        operate, system(2, lake(900, outlets={"G": gate(200 * 0.3048**3, to="river")}), points=points)
    )
    assert "On 2001-01-02, river cannot meet points.river.min_flow = 500 cfs: it misses by 300 cfs" in str(
        error
    )


def test_spill_limits_count_every_outlet_and_not_the_plant(operate):
    outlets = {"S": gate(50), "W": weir(0, 0.01, to="river")}
    reservoir = lake(100, inflow=values(16, 19), min_spill=6, max_spill=9, outlets=outlets, plant=plant(10))
    reservoir |= {"water_value": 1, "elevation_penalty": above(values(100, 0))}
    result = operate(system(2, reservoir, look_ahead=1, price=10, points={"river": {}}))
    assert result["lake.S.flow_m3s"] == near([5, 8])


def test_river_limits_count_local_inflow_and_make_the_lake_draw_down_early(operate):
    reservoir = lake(50, inflow=values(0, 0, 0, 20), max_elevation=50, outlets={"G": gate(50, to="river")})
    points = {"river": {"inflow": values(1, 4, 2, 2), "min_flow": 3, "max_flow": 10}}
    assert operate(system(4, reservoir, points=points))["river.flow_m3s"] == near([3, 6, 10, 10])


@pytest.mark.parametrize("commit", [1, 2])
def test_a_gates_ramp_is_carried_across_windows(operate, commit):
    ramped = gate(50, to="river", initial_flow=2, ramp={"rise": 1, "fall": 2, "per": "6h"})
    points = {"river": {"flow_penalty": [{"below": values(*[20] * 5, 0, 0, 0), "cost": 9}]}}
    result = operate(
        system(8, lake(900, outlets={"G": ramped}), look_ahead=commit, commit=commit, points=points)
    )
    assert result["lake.G.flow_m3s"] == near([6, 10, 14, 18, 20, 12, 4, 0])


def test_a_rivers_ramp_starts_early_for_a_flow_that_it_sees_coming(operate):
    points = {"river": {"min_flow": values(0, 0, 0, 9, 0), "ramp": {"rise": 4, "fall": 7, "per": "1d"}}}
    content = system(5, lake(900, outlets={"G": gate(50, to="river")}), look_ahead=3, points=points)
    assert operate(content)["river.flow_m3s"] == near([0, 1, 5, 9, 2])


def test_a_gate_that_fails_breaches_no_ramp_but_must_ramp_up_again(operate):
    outlets = {"G": gate(50, to="river", initial_flow=10, ramp={"rise": 4, "fall": 1, "per": "1d"})}
    content = system(4, lake(900, outlets=outlets), points={"river": {"flow_penalty": exactly(10)}})
    result = operate(content | {"outages": {"forced": [out("G", 1, 2)]}})
    assert result["lake.G.flow_m3s"] == near([10, 0, 4, 8])


def test_a_second_gate_makes_up_for_a_slow_first_one(operate):
    outlets = {
        "slow": gate(9, to="river", initial_flow=0, ramp={"rise": 4, "per": "1d"}),
        "G": gate(50, to="river"),
    }
    result = operate(system(3, lake(900, outlets=outlets), points={"river": {"flow_penalty": exactly(10)}}))
    assert (result["lake.slow.flow_m3s"], result["lake.G.flow_m3s"]) == (near([4, 8, 9]), near([6, 2, 1]))


def test_a_ramp_gives_way_before_the_lake_passes_its_limit(operate):
    outlets = {"G": gate(50, initial_flow=0, ramp={"rise": 4, "per": "1d"})}
    error = breached(operate, system(1, lake(50, inflow=10, max_elevation=50, outlets=outlets)))
    assert shortfalls(error) == near({"rise": 6})


@pytest.mark.parametrize(("look_ahead", "commit"), [(1, 1), (3, 1), (3, 3), (8, 8)])
def test_a_yearly_volume_is_carried_across_windows_and_starts_again_each_year(operate, look_ahead, commit):
    licence = {"max_flow": 4, "yearly_volume": 10 * HM3_PER_M, "already_taken": 3 * HM3_PER_M}
    content = system(
        8,
        lake(900, plant=plant(10, licence=licence)),
        look_ahead=look_ahead,
        commit=commit,
        period={"start": "2003-12-28", "end": "2004-01-04"},
        price=values(*range(20, 12, -1)),
    )
    assert operate(content)["lake.plant.flow_m3s"] == near([4, 3, 0, 0, 4, 4, 2, 0])
    moved = operate(content, {"reservoirs.lake.plant.licence.year_starts": "01-03"})
    assert moved["lake.plant.flow_m3s"] == near([4, 3, 0, 0, 0, 0, 4, 4])


def test_a_licence_that_is_used_up_already_is_no_breach(operate):
    licence = {"yearly_volume": 1, "already_taken": 2}
    assert operate(system(2, lake(900, plant=plant(10, licence=licence)), price=9)).summary[
        "revenue"
    ] == near(0)


def test_a_least_flow_gives_way_to_a_licence(operate):
    house = plant(10, min_flow=4, licence={"yearly_volume": 9 * HM3_PER_M})
    error = breached(operate, system(4, lake(900, plant=house), price=1))
    assert list(error.result.series["lake.plant.flow_m3s"]) == near([4, 4, 1])
    assert "reservoirs.lake.plant.licence.yearly_volume" in str(error)
