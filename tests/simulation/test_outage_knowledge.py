import numpy as np
import pytest

from tests.simulation.by_hand import (
    above,
    exactly,
    gate,
    lake,
    near,
    on_off,
    out,
    plant,
    system,
    values,
    weir,
)


def flood(days=6, **keys):
    """10 m3/s comes in and the gate can pass 30. The plan would rest at 50 m, and hates to be above it."""
    reservoir = lake(50, inflow=10, water_value=1, elevation_penalty=above(50), outlets={"G": gate(30)})
    return system(days, reservoir, **keys)


@pytest.mark.parametrize(
    ("start", "until", "available"),
    [
        ("2001-01-02", "2001-01-04", [1, 0, 0, 1]),
        ("2001-01-02T12:00", "2001-01-03T12:00", [1, 0, 1, 1]),
        ("2001-01-02T12:01", "2001-01-03T12:01", [1, 1, 0, 1]),
        ("2001-01-02T13:00", "2001-01-03T11:00", [1, 1, 1, 1]),
        ("2001-01-02T11:59", "2001-01-02T12:01", [1, 0, 1, 1]),
        ("1990-01-01", "2001-01-02", [0, 1, 1, 1]),
        ("2001-01-04", "2050-01-01", [1, 1, 1, 0]),
    ],
)
def test_a_facility_is_out_when_it_is_out_at_the_steps_midpoint(operate, start, until, available):
    result = operate(flood(4, outages={"forced": [{"facility": "lake.G", "from": start, "until": until}]}))
    assert result["lake.G.available"] == available
    assert [flow > 0 for flow in result["lake.G.flow_m3s"]] == list(map(bool, available))


@pytest.mark.parametrize("commit", [1, 2, 6])
@pytest.mark.parametrize(
    ("kind", "foresight", "levels"),
    [
        ("planned", False, [50, 50, 30, 40, 50, 50]),
        ("forced", True, [50, 50, 30, 40, 50, 50]),
        ("forced", False, [50, 50, 50, 60, 70, 50]),
    ],
)
def test_only_an_outage_that_is_seen_coming_is_prepared_for(operate, kind, foresight, levels, commit):
    content = flood(commit=commit, horizon={"outage_foresight": foresight}, outages={kind: [out("G", 3, 5)]})
    assert operate(content)["lake.elevation_m"] == near(levels)


def test_a_planned_outage_is_seen_only_within_the_window(operate):
    result = operate(flood(look_ahead=2, outages={"planned": [out("G", 3, 5)]}))
    assert result["lake.elevation_m"] == near([50, 50, 40, 50, 60, 50])


@pytest.mark.parametrize(("foresight", "small_gate"), [(False, [5, 0, 0]), (True, [0, 0, 0])])
def test_a_forced_outage_is_taken_to_last_the_whole_window(operate, foresight, small_gate):
    # 15 must go by the third day. Without G that takes H on all three days.
    outlets = {"G": gate(30), "H": gate(5)}
    reservoir = lake(50, inflow=values(0, 0, 15), elevation_penalty=above(50), outlets=outlets)
    content = system(
        3, reservoir, horizon={"outage_foresight": foresight}, outages={"forced": [out("G", 0, 1)]}
    )
    assert operate(content)["lake.H.flow_m3s"] == near(small_gate)


def test_news_starts_a_fresh_commit(operate):
    # Each window spends its water at its last step, so the flows show where windows end. The idle gate
    # fails on day 1 and is back on day 5: the windows start on days 0, 1, 4, 5 and 8.
    reservoir = lake(0, inflow=1, plant=plant(100), outlets={"G2": gate(0)})
    content = system(10, reservoir, look_ahead=3, commit=3, price=10, outages={"forced": [out("G2", 1, 5)]})
    result = operate(content)
    assert result["lake.plant.flow_m3s"] == near([0, 0, 0, 4, 0, 0, 0, 4, 0, 2])
    assert sum(result.summary["windows"].values()) == 5


def test_outages_that_touch_or_overlap_are_no_news(operate):
    reservoir = lake(0, inflow=1, plant=plant(100), outlets={"G2": gate(0)})
    forced = [out("G2", 0, 1), out("G2", 1, 5), out("G2", 4, 9)]
    result = operate(system(6, reservoir, look_ahead=3, commit=3, price=10, outages={"forced": forced}))
    assert result["lake.plant.flow_m3s"] == near([0, 0, 3, 0, 0, 3])


@pytest.mark.parametrize(("kind", "flows"), [("planned", [10, 0, 0]), ("forced", [0, 0, 10])])
def test_a_unit_outage_on_the_dearest_day(operate, kind, flows):
    content = system(3, lake(10, plant=plant(10)), commit=3, price=values(20, 30, 10))
    result = operate(content | {"outages": {kind: [out("G", 1, 2)]}})
    assert result["lake.plant.flow_m3s"] == near(flows)
    assert result["lake.G.available"] == [1, 0, 1]


def test_a_weir_that_is_out_passes_nothing(operate):
    content = system(2, lake(10, inflow=6, outlets={"W": weir(10, 1)}), outages={"forced": [out("W", 0, 1)]})
    assert operate(content)["lake.elevation_m"] == near([16, 16])


@pytest.mark.parametrize("kind", ["planned", "forced"])
@pytest.mark.parametrize("commit", [1, 4])
def test_a_stuck_gate_keeps_its_share_of_the_rating(operate, kind, commit):
    # On the first day it passes 10 of 50 at 50 m. Stuck at a fifth, h = h0 + 22 - h / 5.
    outlets = {"G": {"type": "gate", "rating": [[0, 0], [1000, 1000]], "to": "river"}}
    content = system(
        4,
        lake(50, inflow=values(10, 22, 22, 0), outlets=outlets),
        commit=commit,
        points={"river": {"flow_penalty": [term | {"cost": values(9, 0, 0, 9)} for term in exactly(10)]}},
        outages={kind: [out("G", 1, 3, mode="stuck")]},
    )
    result = operate(content)
    assert result["lake.G.flow_m3s"] == near([10, 12, 82 / 6, 10])
    assert result["lake.G.available"] == [1, 0, 0, 1]


@pytest.mark.parametrize(("outlet", "flows"), [(gate, [4, 4, 2, 0]), (on_off, [8, 2, 0, 0])])
def test_an_outlet_stuck_open_drains_the_lake_and_no_more(operate, outlet, flows):
    reservoir = lake(10, water_value=1000, outlets={"G": outlet(8, initial_flow=4)})
    result = operate(system(4, reservoir, outages={"forced": [out("G", 0, 9, mode="stuck")]}))
    assert result["lake.G.flow_m3s"] == near(flows)
    assert result.summary["reservoirs"]["lake"]["balance_error_hm3"] < 1e-9


def test_a_blocked_gate_keeps_its_capacity_and_the_worst_outage_counts(operate):
    forced = [out("G", 0, 3, mode="blocked", capacity=0.2), out("G", 1, 2)]
    planned = [out("G", 2, 4, mode="blocked", capacity=0.1)]
    result = operate(flood(5, outages={"forced": forced, "planned": planned}))
    assert result["lake.G.flow_m3s"] == near([6, 0, 3, 3, 30])
    assert result["lake.G.available"] == [0, 0, 0, 0, 1]


def test_forecast_errors_have_the_stated_spread_and_the_lake_gets_the_true_inflow(operate):
    # Aiming at 500 m, the gate lets out the forecast and yesterday's error.
    reservoir = lake(500, inflow=10, water_value=1, elevation_penalty=above(500), outlets={"G": gate(400)})
    content = system(3000, reservoir, look_ahead=1, horizon={"forecast_error": 0.1})
    result = operate(content)
    forecast = 10 + 500 - np.array(result["lake.elevation_m"])
    assert set(result["lake.inflow_m3s"]) == {10}
    assert np.log(forecast).std() == pytest.approx(0.1, rel=0.05)
    assert forecast.mean() == pytest.approx(10, rel=0.006)
    assert result.summary["reservoirs"]["lake"]["balance_error_hm3"] < 1e-9
    assert operate(content)["lake.elevation_m"] == result["lake.elevation_m"]
    assert operate(content, seed=1)["lake.elevation_m"] != result["lake.elevation_m"]


def test_forecast_errors_grow_with_the_root_of_the_lead_time(operate):
    reservoir = lake(500, inflow=10, water_value=1, elevation_penalty=above(500), outlets={"G": gate(400)})
    result = operate(system(4000, reservoir, look_ahead=4, commit=4, horizon={"forecast_error": 0.03}))
    # After a window's first step, the release is that step's forecast.
    spread = np.log(np.reshape(result["lake.G.flow_m3s"], (-1, 4))[:, 1:]).std(axis=0)
    assert spread == pytest.approx(0.03 * np.sqrt([2, 3, 4]), rel=0.07)
