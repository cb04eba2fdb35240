"""`compare`, and both commands as a user meets them."""

import json
from dataclasses import replace

import pytest
from typer.testing import CliRunner

import opt_model
from benchmarks import risk_closed_form as systems
from opt_model import InputError
from opt_model.analyses.compare.alternatives import read_alternatives
from opt_model.analyses.risk.runs import Run
from opt_model.cli import app
from opt_model.scenario.examples import find_scenario
from opt_model.solver.highs_mip import Gap

FASTER = {"outages.random.0.repair_factor": 0.5}


def with_a_plant():
    """The flood comes on a day when a unit could sell 10 m3/s, too little to matter to the level."""
    content, truth = systems.flood_and_outage()
    plant = {"units": {"U": {"production": [[0, 0], [10, 10]]}}}
    content["reservoirs"]["lake"] |= {"plant": plant, "water_value": 0}
    content["reservoirs"]["lake"]["elevation_penalty"][1]["cost"] = 1e6
    return content | {"price": 10}, truth


def test_alternatives_with_known_effects_are_ranked(scenario_file, tmp_path, open_report):
    content, truth = with_a_plant()
    alternatives = {
        "nothing": {"set": {"description": "the same"}},
        "<b>slower</b>": {"set": {"outages.random.0.repair_factor": 2}},
        "faster": {"set": FASTER},
        "cheap power": {"set": {"price": 4, "outages.random.0.repair_factor": 0.1}, "cost_per_year": 60},
        "higher crest": {"set": {"reservoirs.lake.levels.crest": 100}},
    }
    sweep = {"key": "outages.random.0.repair_factor", "values": [0.5, 1, 2]}
    file = {"alternatives": alternatives, "sweep": sweep}
    result = opt_model.compare(scenario_file(content), file, members=8, workers=1, out=tmp_path / "out")
    table = result.alternatives.set_index("name")
    assert list(table.index) == ["higher crest", "faster", "cheap power", "nothing", "<b>slower</b>"]
    # The risk is in proportion to the mean repair time.
    for name, share in {"higher crest": 1, "faster": 0.5, "cheap power": 0.9, "<b>slower</b>": -1}.items():
        # Three standard errors, since one of four 95 % intervals misses too often.
        width = table.risk_removed_high[name] - table.risk_removed_low[name]
        assert abs(table.risk_removed[name] - share * truth) < 0.75 * width < abs(share) * truth
    assert (
        table.risk_removed_low["nothing"]
        < table.risk_removed["nothing"]
        == 0
        < table.risk_removed_high["nothing"]
    )
    assert table.revenue_lost_per_year["cheap power"] == pytest.approx(10 * 24 * 6)
    cheap = result.summary["alternatives"][2]
    assert cheap["cost_per_risk_removed"] == pytest.approx(1500 / table.risk_removed["cheap power"])
    assert list(result.sweep.risk_removed) == [
        table.risk_removed["faster"],
        0,
        table.risk_removed["<b>slower</b>"],
    ]
    assert opt_model.load_results(tmp_path / "out").alternatives.equals(result.alternatives)
    assert "<b>slower</b>" in open_report(tmp_path / "out" / "report.html").inner_text("body")


def test_every_faulty_alternative_is_named(scenario_file):
    path = scenario_file(systems.one_gate()[0])
    file = {"alternatives": {"a": {"set": {"no_such_key": 1}}, "b": {"set": {"period.end": "2005-12-31"}}}}
    with pytest.raises(InputError) as error:
        opt_model.compare(path, file)
    assert [fault.place for fault in error.value.faults] == ["alternatives.a", "alternatives.b"]
    with pytest.raises(InputError, match="nothing to compare"):
        opt_model.compare(path)
    with pytest.raises(InputError, match=r"alternatives\.a\.set"):
        opt_model.compare(path, {"alternatives": {"a": {"description": "no overrides"}}})


def test_the_bundled_alternatives_load():
    file, _ = read_alternatives(find_scenario("daisy-lake").with_name("alternatives.yaml"))
    loaded = [
        opt_model.load_scenario("daisy-lake", own.baseline | own.set, years=1)
        for own in file.alternatives.values()
    ]
    assert len({scenario.fingerprint for scenario in loaded}) == len(file.alternatives)


def test_the_risk_command_on_workers_gives_what_one_process_does(
    command, scenario_file, tmp_path, open_report
):
    path = scenario_file(systems.flood_and_outage()[0])
    done = command(
        "risk", path, "--out", tmp_path / "out", "--members", 4, "--workers", 2, "--units", "us", "--json"
    )
    assert done.returncode == 0, done.stderr
    assert "leaked" not in done.stderr
    assert json.loads(done.stdout) == opt_model.estimate_risk(path, members=4, workers=1).summary
    text = open_report(tmp_path / "out" / "report.html").inner_text("body")
    assert "59.95 ft" in text
    assert "none seen (below 0.78)" in text


@pytest.mark.parametrize("share", [0.0, 0.02])
def test_a_search_that_ended_at_its_limit_of_nodes_is_warned_of(scenario_file, monkeypatch, share):
    monkeypatch.setattr(
        Run, "of", lambda trace, *past, of=Run.of: of(replace(trace, gap=Gap(share, 0)), *past)
    )
    found = opt_model.estimate_risk(scenario_file(systems.flood_and_outage()[0]), members=2, workers=1)
    assert any("wide gap in 2 of 2 members" in text for text in found.summary["warnings"]) == bool(share)


def test_a_sweep_from_the_command_line(scenario_file, tmp_path):
    path = scenario_file(systems.flood_and_outage()[0])
    options = ["--members", "2", "--sweep", "outages.random.0.repair_factor=0.5,1"]
    done = CliRunner().invoke(app, ["compare", str(path), "--out", str(tmp_path / "out"), *options])
    assert done.exit_code == 0, done.output
    assert list(opt_model.load_results(tmp_path / "out").sweep["value"]) == [0.5, 1]


def test_synthetic_floods_reach_one_in_a_million(tmp_path):
    """With no outlet but a weir and next to no storage, the level is a reading of the flow."""
    weir = {"type": "weir", "rating": [[1, 0], [2, 1000]]}
    changes = {
        "reservoirs.daisy": {
            "storage_curve": [[0, 0], [100, 0.001]],
            "initial_elevation": 1,
            "inflow": {"file": "../../data/daisy_lake_synthetic_inflow.csv"},
            "levels": {"always": 1.01, "common": 1.5, "rare": 7},
            "outlets": {"weir": weir},
        },
        "horizon.look_ahead": 1,
    }
    changes |= {"flood_routing": False} | dict.fromkeys(("outages", "criteria", "design_floods"))
    scenario = opt_model.load_scenario("daisy-lake-ideal", changes, years=2)
    result = opt_model.estimate_risk(
        scenario, inflows="synthetic", members=6, workers=1, out=tmp_path / "out"
    )
    levels = result.summary["cases"]["failure"]["reservoirs"]["daisy"]["levels"]
    generator = opt_model.scenario.building.synthetic.inflow_source(scenario).generator
    flows = generator.generate("2001-01-01", 4000, seed=5)["daisy"]
    counted = (flows.groupby(flows.index.year).max() > 501).mean()
    assert levels["common"]["annual_probability"]["estimate"] == pytest.approx(counted, rel=0.3)
    always = levels["always"]["annual_probability"]
    assert 0.9 < always["low"] < 0.99 < always["estimate"] == always["high"] == 1
    assert any("continued on their last slope: outlets.weir" in text for text in result.summary["warnings"])
    rare = levels["rare"]
    assert 0 < rare["annual_probability"]["low"] < rare["annual_probability"]["high"] < 2e-5
    assert rare["share_beyond_record"] == pytest.approx(1)
    assert (
        rare["parameter_range"]["floods"]["low"]
        < rare["annual_probability"]["estimate"]
        < rare["parameter_range"]["floods"]["high"]
    )
