import json
import subprocess
import sys

import pandas as pd
import pytest

import opt_model

POND = """
    format: 1
    period: {start: 2001-01-01, end: 2001-01-10}
    reservoirs:
      pond:
        storage_curve: [[100, 0], [110, 8.64]]
        initial_elevation: 100
        inflow: 10
        water_value: 1
        levels: {half: 105}
"""


def test_run_prints_only_json_and_takes_overrides(command, scenario_file, tmp_path):
    out = tmp_path / "out"
    done = command("run", scenario_file(POND), "--out", out, "--json", "--set", "reservoirs.pond.inflow=8")
    assert done.returncode == 0, done.stderr
    summary = json.loads(done.stdout)
    assert summary == json.loads((out / "summary.json").read_text()) == opt_model.load_results(out).summary
    assert summary["reservoirs"]["pond"]["max_elevation_m"] == pytest.approx(108)
    assert summary["reservoirs"]["pond"]["levels"]["half"]["steps_above"] == 4


def test_a_breach_ends_with_status_3_and_keeps_the_results_so_far(command, scenario_file, tmp_path):
    done = command("run", scenario_file(POND + "        max_elevation: 103.5\n"), "--out", tmp_path / "out")
    assert done.returncode == 3
    for fact in ("2001-01-04", "reservoirs.pond.max_elevation", "0.5"):
        assert fact in done.stderr
    assert len(pd.read_csv(tmp_path / "out" / "series.csv")) == 4


def test_bad_input_ends_with_status_2_and_lists_every_fault(command, scenario_file, tmp_path):
    text = POND.replace("inflow:", "inflw:").replace("[110, 8.64]", "[90, 8.64]")
    done = command("run", scenario_file(text), "--out", tmp_path / "out")
    assert (done.returncode, done.stdout) == (2, "")
    assert "2 faults" in done.stderr
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "out").exists()


def test_a_copied_example_stands_alone_and_is_not_copied_over(command, tmp_path):
    assert "daisy-lake" in command("example").stdout
    assert command("example", "daisy-lake", "mine", cwd=tmp_path).returncode == 0
    copy, bundled = (
        opt_model.load_scenario(name) for name in (tmp_path / "mine/scenario.yaml", "daisy-lake")
    )
    assert (copy.inflows == bundled.inflows).all()
    assert not any(".." in name for name in copy.input_hashes)
    (tmp_path / "mine/scenario.yaml").write_text("edited")
    with pytest.raises(opt_model.InputError, match="different file"):
        opt_model.copy_example("daisy-lake", tmp_path / "mine")


def test_the_command_starts_without_heavy_imports():
    code = "import sys, opt_model.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "typer" in loaded.split()
    assert not {"numpy", "pandas", "pyomo", "numba", "plotly", "pydantic"} & set(loaded.split())


def test_a_plain_run_leaves_the_slowest_imports_alone(scenario_file, tmp_path):
    code = "import sys, opt_model; opt_model.run(sys.argv[1]).save(sys.argv[2]); print(*sys.modules)"
    words = [sys.executable, "-c", code, scenario_file(POND), tmp_path / "out"]
    loaded = set(subprocess.run(words, capture_output=True, text=True, check=True).stdout.split())
    assert "pyomo.core" in loaded
    assert not {"scipy.stats", "scipy.optimize", "pyomo.environ"} & loaded
