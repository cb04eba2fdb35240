"""What changes within a step: a level's threshold, a licence year, and the price zones."""

import pytest

from opt_model import run
from tests.simulation.by_hand import gate, lake, near, plant, system

ZONES = {
    "price_zones": {"peak": ["08:00-16:00"], "off_peak": ["16:00-08:00"]},
    "price": {"peak": 100, "off_peak": 20},
}
FALLING = {"seasonal": {"06-01": 130, "11-01": 130, "12-01": 110, "02-01": 110}, "interpolate": True}


@pytest.mark.parametrize(
    "keys", [{"max_elevation": FALLING}, {"elevation_penalty": [{"above": FALLING, "cost": 1000}]}]
)
def test_a_level_threshold_is_that_of_a_long_steps_last_day(operate, keys):
    content = system(1, lake(130, inflow=10, water_value=1, outlets={"gate": gate(900)}, **keys))
    result = operate(content | {"period": {"start": "2030-10-01", "end": "2030-11-30", "step": "1mo"}})
    assert result["lake.elevation_m"] == near([130, 110 + 20 / 60])


@pytest.mark.parametrize(("step", "exact"), [("1mo", False), ("1mo", True), ("10d", False)])
def test_a_licence_year_that_starts_within_a_step_takes_its_share_of_that_step(step, exact):
    farms = {"flow": 5, "shortage_cost": 4000, "licence": {"yearly_volume": 60, "year_starts": "04-15"}}
    content = system(1, lake(500, inflow=15, water_value=1000, demands={"farms": farms}), look_ahead=2)
    content["period"] = {"start": "2030-01-01", "end": "2032-06-30", "step": step}
    daily = (
        run(content, exact=exact).series.set_index("time")["lake.farms.flow_m3s"].resample("D").ffill()
        * 0.0864
    )
    assert [daily[f"{year}-04-15" : f"{year + 1}-04-14"].sum() for year in (2030, 2031)] == near([60, 60])


def pond(room, **keys):
    """`room` is in m3/s for a day."""
    return lake(room, inflow=30, max_elevation=room, **keys)


@pytest.mark.parametrize(("room", "peak_flow"), [(0.01, 30.03), (10, 60), (500, 90)])
@pytest.mark.parametrize("exact", [False, True])
def test_a_plant_peaks_only_on_the_storage_that_it_has(operate, room, peak_flow, exact):
    content = system(1, pond(room, plant=plant(90), final_elevation=room), **ZONES)
    assert operate(content, exact=exact)["lake.plant.peak.flow_m3s"] == near([peak_flow])


def test_a_pond_can_peak_on_what_a_plant_above_it_sends(operate):
    content = system(1, pond(0.001, plant=plant(90), final_elevation=0.001) | {"inflow": 0}, **ZONES)
    content["reservoirs"]["upper"] = pond(500, plant=plant(90, to="lake"), final_elevation=500)
    assert operate(content)["lake.plant.peak.flow_m3s"] == near([90])


@pytest.mark.parametrize(("limit", "flows"), [({"min_flow": 20}, [50, 20]), ({"max_flow": 40}, [40, 25])])
def test_a_rivers_limit_holds_in_each_zone(operate, limit, flows):
    content = system(
        1, pond(500, plant=plant(90, to="river"), final_elevation=500), points={"river": limit}, **ZONES
    )
    result = operate(content)
    assert [result[f"lake.plant.{zone}.flow_m3s"][0] for zone in ("peak", "off_peak")] == near(flows)


def test_daily_zones_earn_what_hourly_steps_do_at_a_pond_without_storage(operate):
    reservoir = {
        "storage_curve": [[100, 0], [101, 0.01], [103, 0.03]],
        "initial_elevation": 101,
        "max_elevation": 101,
        "min_elevation": 100.9,
        "inflow": 30,
        "outlets": {"gate": {"type": "gate", "rating": [[100, 200], [103, 300]], "to": "river"}},
        "plant": {"to": "river", "tailwater": 50, "units": {"G1": {"max_flow": 90, "efficiency": 0.9}}},
    }
    content = system(10, reservoir, points={"river": {"min_flow": 20}}, look_ahead=5, **ZONES)
    assert operate(content).summary["revenue"] == pytest.approx(151_071, rel=0.005)
