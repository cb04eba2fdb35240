import pandas as pd

import opt_model

SCRIPT = "</script><script>alert(1)</script>"
TAG = "<img src=x onerror=alert(2)>"


def test_a_runs_report_draws_offline_and_keeps_names_as_text(scenario_from, open_report, tmp_path):
    lake = {
        "storage_curve": [[100, 0], [110, 8.64]],
        "initial_elevation": 100,
        "inflow": 10,
        "water_value": 1,
        "levels": {TAG: 105},
        "outlets": {"<b>%{x}": {"type": "weir", "rating": [[100, 0], [110, 5]]}},
    }
    scenario = scenario_from(
        {
            "format": 1,
            "name": SCRIPT,
            "period": {"start": "2001-01-01", "end": "2001-01-08"},
            "reservoirs": {"=1+1": lake},
            "outages": {
                "forced": [{"facility": "=1+1.<b>%{x}", "from": "2001-01-03", "until": "2001-01-05"}]
            },
        }
    )
    result = opt_model.run(scenario)
    page = open_report(result.save(tmp_path / "out", units="us"))
    text = page.locator("body").inner_text()
    assert SCRIPT in text
    assert TAG in text
    assert "344.49 ft" in text  # 105 m
    assert any("<b>%{x}" in entry for entry in page.locator(".legendtext").all_text_contents())

    assert "'=1+1.elevation_m" in pd.read_csv(tmp_path / "out" / "series.csv")
    pd.testing.assert_frame_equal(
        opt_model.load_results(tmp_path / "out").series, result.series, check_dtype=False
    )


def test_a_loaded_result_draws_its_report_in_either_units(pond, scenario_from, tmp_path):
    result = opt_model.run(scenario_from(pond, {"period.end": "2001-01-09"}))
    first = result.save(tmp_path / "si").read_text(encoding="utf-8")
    in_feet = opt_model.load_results(tmp_path / "si").save(tmp_path / "us", units="us")
    assert "32.81" in in_feet.read_text(encoding="utf-8")  # the crest, at 10 m
    back = opt_model.load_results(tmp_path / "us").save(tmp_path / "back")
    assert back.read_text(encoding="utf-8") == first
