"""Floods from a frequency curve, against the curve itself: a pond's level is a reading of its inflow."""

from statistics import NormalDist
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import opt_model
from opt_model import estimate_risk, load_scenario
from opt_model.analyses.risk.words import probability_sentence

FLOOD = stats.lognorm(0.25 * np.log(10), scale=100)
CURVE = {"log_pearson3": {"mean": 2, "sd": 0.25, "skew": 0}}


def pond(tmp_path, frequency=CURVE, floods=(), **keys):
    """Its level in m is a hundredth of the inflow. Each flood is steady for one day."""
    shape = tmp_path / "shape.csv"
    times = pd.date_range("2000-01-01", periods=48, freq="h")
    pd.DataFrame({"time": times, "flow_m3s": np.repeat([0, 1, 0], [12, 24, 12])}).to_csv(shape, index=False)
    lake = {
        "storage_curve": [[0, 0], [1000, 0.001]],
        "initial_elevation": 0,
        "levels": {"common": 1, "dam_crest": 8},
        "outlets": {"weir": {"type": "weir", "rating": [[0, 0], [1000, 1e5]]}},
    }
    stated = {"duration": "1d", "frequency": frequency, "shapes": [{"file": str(shape)}]}
    return {
        "format": 1,
        "period": {"start": "2001-01-01", "end": "2001-12-31"},
        "horizon": {"look_ahead": 1},
        "reservoirs": {"lake": lake | keys},
        "floods": stated | {"seasonality": [1, *[0] * 10, 3]} | dict(floods),
    }


def lake_of(result):
    return result.summary["cases"]["failure"]["reservoirs"]["lake"]


@pytest.mark.parametrize("routing", [{}, False])
def test_a_pond_has_the_probabilities_of_its_curve(tmp_path, routing):
    result = estimate_risk(pond(tmp_path) | {"flood_routing": routing}, members=2, workers=1)
    assert result.summary["inflows"] == "frequency"
    curve = result.stage_frequency.query("case == 'failure' and 1 <= elevation_m < 15")
    # A single point may be off by the width of one stratum.
    ratios = curve.estimate.to_numpy() / FLOOD.sf(100 * curve.elevation_m)
    assert ratios == pytest.approx(1, abs=0.25)
    assert ratios.mean() == pytest.approx(1, abs=0.04)
    assert curve.expected.equals(curve.estimate)
    months = np.array(lake_of(result)["levels"]["common"]["by_month"]) / 0.5
    assert months[[0, 11]] == pytest.approx([0.25, 0.75], abs=0.06)


def test_the_range_is_that_of_the_parameter_sets(tmp_path):
    means = np.linspace(1.8, 2.2, 41)
    pd.DataFrame({"mean": means, "sd": 0.25, "skew": 0.0}).to_csv(tmp_path / "sets.csv", index=False)
    frequency = {"parameter_sets": {"file": str(tmp_path / "sets.csv")}, "unit": "m3/s"}
    result = estimate_risk(pond(tmp_path, frequency), members=2, workers=1)
    by_set = [NormalDist(mean, 0.25).cdf(2 * mean - np.log10(800)) for mean in means]
    truth = [np.mean(by_set), *np.quantile(by_set, [0.5, 0.05, 0.95])]
    level = lake_of(result)["levels"]["dam_crest"]
    assert list(level["full_uncertainty"].values()) == pytest.approx(truth, rel=0.1)
    assert level["annual_probability"]["estimate"] == pytest.approx(FLOOD.sf(800), rel=0.1)
    assert (
        result._report.page()
        .texts("answer")[0]
        .startswith(
            "The expected yearly probability that Lake passes the level dam crest (8.00 m) is "
            + f"{level['full_uncertainty']['expected']:.1e}".replace("e-0", "e-")
        )
    )


def test_floods_beyond_an_upper_bound_are_of_that_size(tmp_path):
    content = pond(tmp_path, floods={"upper_bound": 500}, levels={"under": 4.99, "over": 5.01})
    levels = lake_of(estimate_risk(content, members=2, workers=1))["levels"]
    assert levels["under"]["annual_probability"]["estimate"] == pytest.approx(FLOOD.sf(499), rel=0.03)
    assert levels["over"]["annual_probability"]["estimate"] == 0


def test_no_ordinary_flood_tops_the_years_largest(tmp_path):
    content = pond(tmp_path, inflow={"seasonal": {"01-01": 0, "06-01": 300, "06-02": 0}})
    level = lake_of(estimate_risk(content, members=2, workers=1))["levels"]["common"]
    assert level["annual_probability"]["estimate"] == pytest.approx(0.5, abs=0.02)
    recorded = lake_of(estimate_risk(content, inflows="record", members=2, workers=1))["levels"]["common"]
    assert recorded["annual_probability"]["estimate"] == 1


def test_consequences_and_the_ranking_by_them(tmp_path):
    mode = {"fragility": [[4, 0], [10, 1]], "lives_lost": [[0, 20]], "damage": [[0, 1e9]]}
    content = pond(tmp_path, failure_modes={"overtopping": mode})
    truth = integrate.quad(lambda flow: FLOOD.sf(flow) / 600, 400, 1000)[0]
    found = lake_of(estimate_risk(content, members=2, workers=1))["dam_failure"]
    for name, loss in {"annual_probability": 1, "lives_per_year": 20, "damage_per_year": 1e9}.items():
        assert found[name]["estimate"] == pytest.approx(loss * truth, rel=0.03)

    def armour(share, cost):
        fragility = [[4, 0], [10, share]]
        return {
            "set": {"reservoirs.lake.failure_modes.overtopping.fragility": fragility},
            "cost_per_year": cost,
        }

    alternatives = {"alternatives": {"strong": armour(0.1, 5e6), "cheap": armour(0.5, 1e5)}}
    cheap, strong = opt_model.compare(load_scenario(content), alternatives, members=2, workers=1).summary[
        "alternatives"
    ]
    assert (cheap["name"], cheap["verdict"], cheap["cost_per_life_saved"]) == ("cheap", "removes_risk", 0)
    assert cheap["benefit_cost_ratio"] == pytest.approx(0.5 * truth * 1e9 / 1e5, rel=0.03)
    assert strong["cost_per_life_saved"] == pytest.approx((5e6 - 0.9e9 * truth) / (18 * truth), rel=0.05)


def test_the_example_of_rmc_rfa(shared):
    result = estimate_risk(shared / "cases/rfa/scenario.yaml", members=8, workers=1)
    crest = lake_of(result)["levels"]["dam_crest"]
    expected, full = crest["expected_interval"], crest["full_uncertainty"]
    assert expected["low"] < 5.5e-5 < expected["high"] < 2 * expected["low"]
    assert full["median"] / full["expected"] == pytest.approx(3.8 / 5.5, rel=0.05)


@pytest.mark.parametrize(("p95", "is_explained"), [(1e-5, True), (1e-4, False)])
def test_a_mean_above_its_own_range_is_explained(p95, is_explained):
    uncertainty = SimpleNamespace(expected=2e-5, p05=1e-9, p95=p95)
    sentence = probability_sentence(
        SimpleNamespace(has_parameter_uncertainty=True), "it", None, uncertainty, None
    )
    assert ("The mean is above that range" in sentence) == is_explained
