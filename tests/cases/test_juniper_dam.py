"""The bundled flood-control dam does what its operator would expect."""

from pathlib import Path

import pandas as pd
import pytest

import opt_model
from opt_model.scenario.building.document import read_document

FT, CFS = 0.3048, 0.3048**3
ALTERNATIVES = read_document(Path(__file__).parents[2] / "scenarios/juniper-dam/alternatives.yaml").data
OPTIMISED = ALTERNATIVES["alternatives"]["optimise_with_forecast"]["set"]


def flood(peak_cfs, overrides):
    flows = [1500] * 8 + [share * peak_cfs for share in (0.3, 1, 0.5, 0.2, 0.1)] + [2000] * 12
    inflow = pd.Series(flows, pd.date_range("2001-01-01", periods=len(flows)))
    changes = {
        "period.end": "2001-01-25",
        "reservoirs.juniper.inflow": inflow,
        "points.town.inflow": 1000,
        "observed": None,
        "floods": None,
    }
    return opt_model.run(opt_model.load_scenario("juniper-dam", overrides | changes)).series


def test_a_moderate_flood_is_stored_and_a_forecast_lowers_its_peak():
    by_rules, optimised = flood(45000, {}), flood(45000, OPTIMISED)
    for series in (by_rules, optimised):
        assert series["town.flow_m3s"].max() == pytest.approx(20000 * CFS, rel=0.01)
    assert by_rules["juniper.elevation_m"].iloc[-1] == pytest.approx(1008 * FT)
    assert optimised["juniper.peak_elevation_m"].max() < by_rules["juniper.peak_elevation_m"].max() - FT


def test_in_a_great_flood_the_dam_comes_before_the_town():
    series = flood(150000, {})
    assert series["juniper.governing_rule"][9] == "gate regulation schedule"
    assert series["town.flow_m3s"].max() > 80000 * CFS
    assert 1040 * FT < series["juniper.peak_elevation_m"].max() < 1052 * FT
