"""A scenario at each size limit that the manual states runs, and gives what can be worked out by hand."""

import numpy as np
import pytest

from opt_model import load_scenario
from opt_model.physics.plant import MW_PER_M3S_M
from opt_model.scenario.building.document import MAX_BYTES
from opt_model.scenario.building.period import MAX_LOOK_AHEAD, MAX_STEPS
from opt_model.scenario.building.places import MAX_ON_OFF_IN_GROUP, MAX_TRAVEL_STEPS
from opt_model.scenario.building.plants import MAX_LOADINGS, MAX_MODES
from opt_model.scenario.building.values import MAX_TABLE_ROWS
from opt_model.scenario.schema.section import MAX_NUMBER
from opt_model.simulation.operator import Operator

FULL = {"storage_curve": [[100, 0], [120, 100]], "initial_elevation": 110, "max_elevation": 110, "inflow": 10}
"""It is kept at its ceiling, so what flows in flows out."""
GATE = {"type": "gate", "rating": [[100, 5000], [120, 5000]]}


def system(steps=2, look_ahead=1, *, lake=None, **more):
    end = np.datetime64("2030-01-01T00:00") + np.timedelta64(steps - 1, "h")
    return {
        "format": 1,
        "period": {"start": "2030-01-01", "end": str(end), "step": "1h"},
        "horizon": {"look_ahead": look_ahead, "commit": look_ahead},
        "reservoirs": {"lake": FULL | {"water_value": 1e5, "outlets": {"gate": GATE}} | (lake or {})},
    } | more


def plant(units, **more):
    """Power is worth less than the water, so only what cannot be stored is used."""
    return system(lake={"plant": {"tailwater": 10, "units": units, **more}}, price=50)


def traced(content):
    return Operator(load_scenario(content)).run()


def test_the_longest_window():
    content = plant({"G": {"max_flow": 30, "efficiency": 0.9}})
    content |= {key: system(MAX_LOOK_AHEAD, MAX_LOOK_AHEAD)[key] for key in ("period", "horizon")}
    content["price"] = {"values": np.linspace(40, 50, MAX_LOOK_AHEAD).tolist()}
    assert traced(content).flow("lake.plant") == pytest.approx(10)


def test_the_longest_period():
    flow = traced(system(MAX_STEPS, 24)).flow("lake.gate")
    assert (len(flow), flow.min(), flow.max()) == pytest.approx((MAX_STEPS, 10, 10))


def test_the_longest_travel_time():
    reach = {"travel_time": f"{MAX_TRAVEL_STEPS}h", "initial_flow": 3, "to": "mouth"}
    lake = {"outlets": {"gate": GATE | {"to": "reach"}}}
    trace = traced(system(MAX_TRAVEL_STEPS + 1, lake=lake, points={"reach": reach, "mouth": {}}))
    assert trace.flow("mouth")[-2:] == pytest.approx([3, 10])


def test_the_most_reservoirs_and_points():
    lakes = {
        f"r{n}": FULL
        | {"water_value": 200 - n, "outlets": {"gate": GATE | {"to": f"r{n + 1}" if n < 99 else "p0"}}}
        for n in range(100)
    }
    points = {f"p{n}": {"inflow": 1, "to": f"p{n + 1}" if n < 299 else None} for n in range(300)}
    assert traced(system(reservoirs=lakes, points=points)).flow("p299") == pytest.approx(100 * 10 + 300)


def test_the_longest_curves():
    rise = np.linspace(0, 20, MAX_TABLE_ROWS)
    lake = {
        "storage_curve": np.column_stack([100 + rise, rise**1.5 / 100]).tolist(),
        "max_elevation": None,
        "inflow": 5 * 10**1.5,
        "outlets": {
            "weir": {"type": "weir", "rating": np.column_stack([100 + rise, 5 * rise**1.5]).tolist()}
        },
    }
    assert traced(system(2, 2, lake=lake)).elevation == pytest.approx(110, abs=1e-5)


def test_the_most_price_zones():
    content = plant({"G": {"max_flow": 240, "efficiency": 0.9}})
    content |= {
        "period": {"start": "2030-01-01", "end": "2030-01-02"},
        "price_zones": {f"z{n}": 1 for n in range(24)},
        "price": {f"z{n}": 20 + n for n in range(24)},
    }
    assert traced(content).flow("lake.plant") == pytest.approx(10)


def test_the_most_on_off_outlets():
    sluice = {"type": "on_off", "rating": [[100, 1], [120, 1]]}
    trace = traced(system(2, 2, lake={"outlets": {f"s{n}": sluice for n in range(MAX_ON_OFF_IN_GROUP)}}))
    assert trace.spill("lake") == pytest.approx(10)


def test_the_most_units_and_segments():
    units = {f"G{n}": {"max_flow": 0.5, "efficiency": 0.9 - n / 1000} for n in range(60)}
    power = traced(plant(units, segments=200)).columns["lake.plant.power_mw"]
    assert power == pytest.approx(MW_PER_M3S_M * 100 * 10 * (0.9 - 0.0095))


def test_the_most_ways_to_run_units():
    sizes = {1: 4, 2: 4, 3: 4, 4: 1}
    units = {
        f"G{size}_{n}": {"max_flow": size, "min_flow": size / 2, "efficiency": 0.9}
        for size, count in sizes.items()
        for n in range(count)
    }
    trace = traced(plant(units))
    assert len(trace.scenario.reservoirs[0].powerhouse.plant.modes) == MAX_MODES
    assert trace.flow("lake.plant") == pytest.approx(10)


def test_the_most_combinations_of_pieces():
    units = {f"G{n}": {"production": [[0, 0], [1, 0.1], [2, 1 + n / 100]]} for n in range(14)}
    trace = traced(plant(units))
    assert 0.8 * MAX_LOADINGS < trace.scenario.reservoirs[0].powerhouse.plant.loading_count <= MAX_LOADINGS
    assert trace.columns["lake.plant.power_mw"] == pytest.approx(1.13 + 1.12 + 1.11 + 1.10 + 1.09)


def test_the_largest_file(scenario_file):
    inflow = np.random.default_rng(0).uniform(10, 99, MAX_BYTES // 26)
    path = scenario_file(system(len(inflow), 24, lake={"inflow": {"values": inflow.tolist()}}))
    assert 0.9 * MAX_BYTES < path.stat().st_size <= MAX_BYTES
    assert np.allclose(traced(path).flow("lake.gate"), inflow)


def test_the_largest_number():
    lake = {"max_elevation": None, "elevation_penalty": [{"above": 110, "cost": MAX_NUMBER}]}
    assert traced(system(3, 3, lake=lake)).flow("lake.gate") == pytest.approx(10)
