import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from opt_model import InputError, load_scenario
from opt_model.hydrology.floods import uncertainty
from opt_model.scenario.building.flood_source import flood_source

CFS = 0.3048**3
CURVE = {"log_pearson3": {"mean": 2, "sd": 0.2, "skew": 0}}
LAKE = {
    "storage_curve": [[0, 0], [20, 100]],
    "initial_elevation": 5,
    "levels": {"crest": 10},
    "outlets": {"weir": {"type": "weir", "rating": [[5, 0], [20, 3000]]}},
}
FILES = {
    "shape.csv": "hour,flow\n0,0\n24,40\n48,0\n",
    "both.csv": "date,upper,lake\n2001-01-01,1,2\n2001-01-02,30,10\n2001-01-03,2,2\n",
    "gap.csv": "date,flow\n2001-01-01,1\n2001-01-02,\n2001-01-03,2\n2001-01-04,2\n",
    "levels.csv": "date,level_m\n2001-01-30,6\n2001-01-31,7\n2001-02-01,9\n",
    "sets.csv": "mean_log,sd_log,skew_log,log_likelihood\n3,0.2,0,-10\n3.1,0.3,0.1,-9\n3.3,0.2,0,-12\n",
    "table.csv": "aep,flow\n0.5,100\n0.01,1000\n",
    "peaks.csv": "year,flow\n" + "".join(f"{1980 + n},{100 + 37 * (n * 7 % 20)}\n" for n in range(20)),
}


@pytest.fixture
def source(scenario_from, tmp_path, monkeypatch):
    monkeypatch.setattr(uncertainty, "_DRAWS", 200)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")

    def source(reservoirs=None, units="si", **floods):
        stated = {"duration": "1d", "frequency": CURVE, "shapes": [{"file": "shape.csv"}]} | floods
        scenario = {
            "format": 1,
            "units": units,
            "period": {"start": "2001-01-01", "end": "2001-12-31"},
            "reservoirs": reservoirs or {"lake": LAKE},
            "floods": {key: value for key, value in stated.items() if value is not None},
        }
        return flood_source(scenario_from(scenario))

    return source


def test_a_stated_curve_with_no_record_length_is_exact_and_says_so(source):
    floods = pickle.loads(pickle.dumps(source(upper_bound=800)))
    assert floods.curve.aep([200, 800]) == pytest.approx([stats.norm.sf(np.log10(2) / 0.2), 0])
    assert not floods.curve.has_uncertainty
    assert any("no `record_length`" in warning for warning in floods.warnings)
    assert any("equally likely in every month" in warning for warning in floods.warnings)
    assert floods.shapes[0].inflows(90, np.array([0.0, 24, 48])) == pytest.approx(np.array([[90, 90]]))


@pytest.mark.parametrize(
    ("frequency", "units", "flow"),
    [
        (CURVE | {"unit": "cfs"}, "si", 100 * CFS),
        (CURVE, "us", 100 * CFS),
        (CURVE | {"unit": "m3/s"}, "us", 100),
        ({"table": [[0.01, 1000], [0.5, 100]]}, "si", 100),
        ({"table": [[0.5, 100], [0.01, 1000]], "unit": "cfs", "record_length": 50}, "si", 100 * CFS),
        ({"table": [[0.5, 100], [0.01, 1000]], "unit": "cfs"}, "us", 100 * CFS),
        ({"table": {"file": "table.csv"}, "unit": "cfs"}, "si", 100 * CFS),
        ({"parameter_sets": {"file": "sets.csv"}, "unit": "cfs"}, "si", 10**3.095 * CFS),
    ],
)
def test_the_median_flood_is_in_the_stated_unit(source, frequency, units, flow):
    assert source(frequency=frequency, units=units).curve.flow(0.5) == pytest.approx(flow, rel=1e-4)


def test_a_table_is_straight_on_probability_paper_within_and_beyond_its_rows(source):
    curve = source(frequency={"table": [[0.5, 100], [0.01, 1000]]}).curve
    assert curve.aep([10**2.5, 1e4]) == pytest.approx(
        stats.norm.sf(stats.norm.isf(0.01) * np.array([0.5, 2]))
    )


def test_a_fit_to_yearly_peaks_takes_its_options_in_the_files_unit(source):
    fit = {"file": "peaks.csv", "perception": "1900-1979:900", "low_outlier_threshold": 150}
    metric, us = (source(frequency={"fit": fit}, units=units, duration=None) for units in ("si", "us"))
    assert us.curve.flow(0.01) == pytest.approx(metric.curve.flow(0.01) * CFS)
    assert "100 years, 2 of them censored" in metric.described[0]
    assert (metric.duration_hours, metric.shapes[0].flows.max()) == (0, 1)


def test_a_cascades_shape_is_scaled_by_its_own_place_and_daily_means_take_a_peak_ratio(source):
    lakes = {"upper": LAKE, "lake": LAKE}
    floods = source(lakes, at="lake", shapes=[{"file": "both.csv"}], peak_ratio=1.6)
    assert floods.places == ("lake", "upper")
    days = floods.shapes[0].inflows(100, 24.0 * np.arange(4))
    assert days == pytest.approx(np.array([[20, 100, 20], [10, 300, 20]]))
    assert floods.shapes[0].flows[0].max() == pytest.approx(1.6, rel=0.05)
    assert any(
        "daily means" in own for own in source(lakes, at="lake", shapes=[{"file": "both.csv"}]).warnings
    )


def test_start_elevations_are_those_of_the_floods_month(source):
    floods = source(seasonality=[3, 1] + [0] * 10, start_elevation={"file": "levels.csv"})
    assert floods.seasonality[:2].tolist() == [0.75, 0.25]
    assert floods.start_elevation("lake", 0, [0.2, 0.7, 1]).tolist() == [6, 7, 7]
    assert source(start_elevation={"lake": "50 hm3"}).start_elevation("lake", 5, 0.5) == 10


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"at": "river"}, "no reservoir or point"),
        ({"reservoirs": {"a": LAKE, "b": LAKE}}, "whose inflow"),
        ({"frequency": CURVE | {"fit": {}}}, "both give a curve"),
        ({"frequency": {"table": [[2, 100], [100, 900]]}}, "between 0 and 1"),
        ({"frequency": {"table": [[0.5, 100], [0.99, 900]]}}, "must rise as the probability falls"),
        ({"frequency": {"fit": {"file": "peaks.csv", "regional_skew": 0.1}}}, "Give both"),
        ({"frequency": None}, "no recorded inflow"),
        ({"shapes": None}, "floods.shapes: lake has no recorded inflow"),
        ({"duration": "3d"}, "less than `duration`"),
        ({"shapes": [{"file": "gap.csv"}]}, "has a gap"),
        ({"seasonality": [0] * 12}, "No month"),
        ({"start_elevation": 30}, "outside the storage curve"),
        ({"start_elevation": {"file": "levels.csv"}}, "no recorded level then"),
    ],
)
def test_faults_are_named(source, keys, words):
    with pytest.raises(InputError, match=words):
        source(**keys)


def test_with_no_key_everything_comes_from_the_record_and_is_said(scenario_from, tmp_path):
    days = pd.date_range("1991-01-01", "2010-12-31")
    sizes = np.random.default_rng(0).permutation(10 ** stats.norm.ppf(np.arange(0.025, 1, 0.05), 2.3, 0.15))
    flows = 2 + sizes[days.year - 1991] * 0.3 ** np.abs(days.day_of_year - 70)
    pd.DataFrame({"date": days, "big": flows, "small": flows / 4}).to_csv(tmp_path / "in.csv", index=False)
    lakes = {
        name: LAKE | {"inflow": {"file": "in.csv", "column": name}, "levels": {"crest": 5.1}}
        for name in ("small", "big")
    }
    period = {"start": "2001-01-01", "end": "2001-12-31"}
    floods = flood_source(scenario_from({"format": 1, "period": period, "reservoirs": lakes}))
    assert (floods.places, floods.duration_hours, floods.seasonality[2]) == (("big", "small"), 24, 1)
    assert floods.curve.best.mean == pytest.approx(np.log10(sizes + 2).mean())
    assert floods.shapes[0].flows[1] == pytest.approx(floods.shapes[0].flows[0] / 4)
    said = " ".join(floods.described + floods.warnings)
    assert all(
        words in said for words in ("Bulletin 17C to 20 years", "critical", "daily means", "scaled with it")
    )


@pytest.mark.parametrize("can_fail", [False, True])
def test_it_warns_when_a_longer_flood_governs_with_the_gate_out(source, scenario_from, tmp_path, can_fail):
    # A pond with a great gate follows the peak. With the gate shut, it stores the whole flood.
    days = pd.date_range("1991-01-01", "2010-12-31")
    flows = 2 + (100 + 37 * (days.year * 7 % 20)) * 0.7 ** np.abs(days.day_of_year - 70)
    pd.DataFrame({"date": days, "flow": flows}).to_csv(tmp_path / "in.csv", index=False)
    gate = {"type": "gate", "rating": [[0, 0], [20, 30000]]}
    scenario = {
        "format": 1,
        "period": {"start": "2001-01-01", "end": "2001-12-31"},
        "reservoirs": {"lake": LAKE | {"inflow": {"file": "in.csv"}, "outlets": {"gate": gate}}},
        "outages": {
            "planned": [{"facility": "lake.gate", "from": "2001-03-01", "until": "2001-04-01"}] * can_fail
        },
    }
    floods = flood_source(scenario_from(scenario))
    advised = re.findall(r"duration: (\d+h)", " ".join(floods.warnings))
    assert len(advised) == can_fail
    for duration in advised:
        again = flood_source(scenario_from(scenario | {"floods": {"duration": duration}}))
        assert again.duration_hours > 2 * floods.duration_hours


@pytest.mark.parametrize(("name", "flow", "truth"), [("snowmelt", 2200, 1.1e-4), ("heavy_tail", 2841, 1e-4)])
def test_the_range_holds_the_true_chance_of_topping_the_gate(shared, name, flow, truth):
    floods = flood_source(load_scenario(shared / "faults" / "risk" / f"{name}.yaml"))
    low, high = np.quantile(floods.curve.aep_by_set([flow]), [0.05, 0.95])
    assert floods.duration_hours == 24
    assert low < truth < high
    assert truth / 4 < floods.curve.expected_aep(flow) < 4 * truth


@pytest.mark.parametrize(
    "text",
    [
        "Percent chance exceedance,Flow (m3/s)\n50,100\n1,1000\n",
        "Flow (m3/s),Return period (yr)\n100,2\n1000,100\n",
        "AEP (%),Recurrence interval,Flow (m3/s)\n50,2,100\n1,100,1000\n",
        "AEP (%),Flow (m3/s)\n0.5,100\n0.01,1000\n",
    ],
)
def test_a_flood_studys_table_may_have_percentages_or_return_periods(source, tmp_path, text):
    (tmp_path / "study.csv").write_text(text, encoding="utf-8")
    curve = source(frequency={"table": {"file": "study.csv"}}).curve
    assert curve.flow(np.array([0.5, 0.01])) == pytest.approx([100, 1000])
