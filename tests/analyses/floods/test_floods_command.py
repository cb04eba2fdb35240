import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import opt_model
from opt_model.cli import app
from opt_model.hydrology.floods import uncertainty

CFS = 0.3048**3


@pytest.fixture
def peaks(tmp_path, monkeypatch):
    monkeypatch.setattr(uncertainty, "_DRAWS", 400)
    flows = np.round(10 ** np.random.default_rng(3).normal(3.5, 0.2, 40))
    pd.DataFrame({"water_year": np.arange(1981, 2021), "peak_cfs": flows}).to_csv(
        tmp_path / "p.csv", index=False
    )
    return tmp_path / "p.csv", np.log10(flows * CFS)


def test_a_complete_record_gives_its_sample_moments_and_loads_again(peaks, tmp_path):
    path, logs = peaks
    arguments = [
        "floods",
        str(path),
        "--low-outlier-threshold",
        "0",
        "--out",
        str(tmp_path / "out"),
        "--json",
    ]
    summary = json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout)
    skew, fitted = stats.skew(logs, bias=False), summary["log_pearson3"]
    moments = [fitted[name] for name in ("mean", "sd", "skew", "station_skew")]
    assert moments == pytest.approx([logs.mean(), logs.std(ddof=1), skew, skew])
    row = next(row for row in summary["quantiles"] if row["aep"] == 0.01)
    assert row["flow_m3s"] == pytest.approx(
        10 ** stats.pearson3.isf(0.01, skew, logs.mean(), logs.std(ddof=1))
    )
    assert row["low"] < row["flow_m3s"] < row["expected_m3s"] < row["high"]
    loaded = opt_model.load_results(tmp_path / "out")
    assert (loaded.summary, len(loaded.annual_floods)) == (summary, 40)
    assert "cfs" in loaded._report.page("us").texts("answer")[0]


def test_options_are_in_the_files_unit_and_the_reports_entry_gives_the_same_curve(peaks, scenario_from):
    result = opt_model.flood_frequency(peaks[0], perception=["1900-1980:15000"], low_outlier_threshold=2000)
    assert result.summary["low_outlier_threshold_m3s"] == pytest.approx(2000 * CFS)
    assert result.annual_floods.high_m3s[0] == pytest.approx(15000 * CFS)
    head = "format: 1\nperiod: {start: 2001-01-01, end: 2001-01-09}\n"
    lake = "reservoirs: {lake: {storage_curve: [[0, 0], [9, 9]], initial_elevation: 1}}\n"
    options = scenario_from(head + lake + result._report.page().texts("code")[0]).floods.fit_options
    assert (options.low_outlier_threshold, options.perception[0].flow) == pytest.approx(
        (2000 * CFS, 15000 * CFS)
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"perception": "1900:1950:5"}, "not a perception threshold"),
        ({"perception": ["1900-1950:5", "1950-1960:6"]}, "Two thresholds cover 1950"),
        ({"regional_skew": 0.2}, "Give both"),
        ({"duration": "2 days"}, "not a duration"),
        ({"low_outlier_threshold": 1e9}, "too few"),
    ],
)
def test_bad_options_are_refused(peaks, options, words):
    with pytest.raises(opt_model.InputError, match=words):
        opt_model.flood_frequency(peaks[0], **options)
