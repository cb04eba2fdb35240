from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from opt_model import load_scenario, run
from opt_model.scenario.building.document import read_document
from opt_model.scenario.examples import example_files

CASES = Path(__file__).parent
FOOT, CFS = 0.3048, 0.3048**3
GATES = ("SPOG1", "SPOG2")


@pytest.mark.parametrize("exact", [False, True])
def test_stuck_gate(exact):
    result = run(CASES / "by_hand/stuck_gate.yaml", exact=exact)
    series, lake = result.series, result.summary["reservoirs"]["lake"]
    assert list(series["lake.elevation_m"]) == pytest.approx([5, 7, 9, 10.5, 11.25, 8.25, 5.25], abs=1e-6)
    assert list(series["lake.gate.flow_m3s"]) == pytest.approx([200, 0, 0, 0, 0, 500, 500], abs=1e-5)
    assert list(series["lake.crest.flow_m3s"]) == pytest.approx([0, 0, 0, 50, 125, 0, 0], abs=1e-5)
    assert lake["levels"]["crest"]["steps_above"] == 2
    assert result.summary["elevation_penalty"] == pytest.approx(1000 * 8.64 * 21.25)


@pytest.mark.parametrize(("name", "best"), [("discrete", 401.3), ("continuous", 308.2915)])
@pytest.mark.parametrize(("commit", "exact"), [(12, False), (12, True), (1, False), (5, False)])
def test_four_reservoirs(name, best, commit, exact):
    scenario = load_scenario(CASES / f"four_reservoir/{name}.yaml", {"horizon.commit": commit})
    assert run(scenario, exact=exact).summary["revenue"] / 24 == pytest.approx(best, abs=5e-5)


def test_hourly_flood_through_an_ungated_reservoir(shared):
    result = run(shared / "cases/flood_routing/scenario.yaml")
    assert result.summary["reservoirs"]["lake"]["max_elevation_m"] / FOOT == pytest.approx(5572.920, abs=6e-4)
    assert result.series["lake.spillway.flow_m3s"].max() / CFS == pytest.approx(1617.82, rel=0.01)


def check_daisy_physics(series, lake):
    """Every rule of the interface that can be seen in the results, from the scenario's own tables."""
    level = series["daisy.elevation_m"].to_numpy()
    curve = np.array(lake["storage_curve"], dtype=float).T
    storage = np.interp(np.append(lake["initial_elevation"], level), *curve)
    flows = {name: series[f"daisy.{name}.flow_m3s"].to_numpy() for name in lake["outlets"]}
    most = {
        name: np.interp(level, *np.array(outlet["rating"], dtype=float).T)
        * series[f"daisy.{name}.available"].to_numpy()
        for name, outlet in lake["outlets"].items()
    }
    net = series["daisy.inflow_m3s"] - sum(flows.values()) - series["daisy.plant.flow_m3s"]
    np.testing.assert_allclose(np.diff(storage), net * 0.0864, rtol=0, atol=1e-6)
    np.testing.assert_allclose(series["river.flow_m3s"], sum(flows.values()), rtol=0, atol=1e-6)
    for name in ("weirs", "overtopping"):
        np.testing.assert_allclose(flows[name], most[name], rtol=0, atol=1e-6)
    before = np.zeros(len(level))
    for name in ("HCV", *GATES):
        rest = sum(flows[gate] for gate in ("HCV", *GATES)) - before
        np.testing.assert_allclose(flows[name], np.clip(rest, 0, most[name]), rtol=0, atol=1e-6)
        before += most[name]
    is_open = flows["LLOG"] > 0
    np.testing.assert_allclose(flows["LLOG"], most["LLOG"] * is_open, rtol=0, atol=1e-6)
    assert (sum(flows[name] for name in ("HCV", *GATES, "LLOG")) >= before - 1e-6)[is_open].all()

    gross_head = (np.append(lake["initial_elevation"], level[:-1]) + level) / 2 - 38
    energy = 0
    for zone, hours in (("HLH", 16), ("LLH", 8)):
        flow = series[f"daisy.plant.{zone}.flow_m3s"].to_numpy()
        assert flow.max() <= 65 + 1e-9
        energy += hours * np.minimum(0.00979 * 0.88 * flow * (gross_head - 0.0135 * flow**2), 157)
    np.testing.assert_allclose(series["daisy.plant.energy_mwh"], energy, rtol=1e-8, atol=1e-6)


def test_daisy_lake_on_the_real_record_keeps_to_its_physics(shared):
    path = shared / "cases/daisy_lake/scenario.yaml"
    outages = [{"facility": f"daisy.{g}", "from": "1984-09-01", "until": "1985-08-01"} for g in GATES]
    result = run(load_scenario(path, {"outages.forced": outages}))
    assert len(result.series) == len(pd.date_range("1984-01-01", "2016-12-31"))
    assert result.series["daisy.LLOG.flow_m3s"].any()
    check_daisy_physics(result.series, read_document(path).data["reservoirs"]["daisy"])


@pytest.mark.parametrize("commit", [1, 3])
def test_a_flood_with_both_gates_out_overtops_and_the_run_goes_on(commit):
    overrides = {
        "period.start": "2004-02-24",
        "period.end": "2004-03-14",
        "horizon.commit": commit,
        "reservoirs.daisy.inflow": {"values": [50] * 4 + [2300] * 4 + [50] * 12},
        "outages.forced": [
            {"facility": f"daisy.{gate}", "from": "2004-02-27", "until": "2004-03-05"} for gate in GATES
        ],
    }
    result = run(load_scenario("daisy-lake-ideal", overrides))
    series, daisy = result.series, result.summary["reservoirs"]["daisy"]
    # The lake settles where the valve, the low-level gate, the weirs, the crest and the plant pass the flood.
    assert daisy["max_elevation_m"] == pytest.approx(381.57, abs=0.03)
    assert daisy["levels"]["dam_crest"]["steps_above"] == 4
    assert len(series) == 20
    assert str(series["time"][5].date()) == "2004-02-29"
    assert series["daisy.elevation_m"].iloc[-1] < 378
    lake = read_document(CASES.parents[1] / "scenarios/daisy-lake-ideal/scenario.yaml").data["reservoirs"][
        "daisy"
    ]
    check_daisy_physics(series, lake)


def test_the_ideal_example_is_daisy_lake_without_the_assumed_operation():
    real, ideal = (read_document(example_files()[name]).data for name in ("daisy-lake", "daisy-lake-ideal"))
    for keys in (real, ideal):
        del keys["name"], keys["description"]
    del real["operator"], real["flood_routing"], real["horizon"]["forecast_error"]
    del (
        real["outages"]["on_demand"],
        real["outages"]["triggered"],
        real["reservoirs"]["daisy"]["max_drawdown"],
    )
    assert real == ideal
