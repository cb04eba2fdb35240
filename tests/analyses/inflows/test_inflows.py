import json
import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from opt_model import InputError, load_scenario, synthetic_inflows
from opt_model.analyses.inflows.words import verdict
from opt_model.report.words import figures
from opt_model.scenario.building.synthetic import inflow_source

SCENARIO = """
format: 1
period: {start: 2003-07-01, end: 2005-06-30, step: 1d}
reservoirs:
  "<b>lake":
    storage_curve: [[0, 0], [10, 100]]
    initial_elevation: 5
    inflow: {file: record.csv, scale: 2}
    outlets: {gate: {type: gate, rating: [[0, 0], [10, 500]]}}
"""
LAKE = "<b>lake"


@pytest.fixture(scope="module")
def folder(tmp_path_factory, command):
    """A scenario whose record has a gap and ends before its period, and the command's results for it."""
    folder = tmp_path_factory.mktemp("inflows")
    days = pd.date_range("1980-01-01", "1999-12-31", name="date")
    showers = pd.Series(np.random.default_rng(0).lognormal(1, 1.2, len(days)), days, name="flow_m3s")
    showers.ewm(alpha=0.4).mean().drop(days[400:440]).to_csv(folder / "record.csv")
    (folder / "scenario.yaml").write_text(SCENARIO)
    done = command(
        "inflows",
        "scenario.yaml",
        "--members",
        3,
        "--seed",
        5,
        "--out",
        "out",
        "--units",
        "us",
        "--json",
        cwd=folder,
    )
    assert done.returncode == 0, done.stderr
    (folder / "printed.json").write_text(done.stdout)
    return folder


def source_of(folder, years=None, **overrides):
    overrides = {key.replace("__", "."): value for key, value in overrides.items()}
    return inflow_source(load_scenario(folder / "scenario.yaml", overrides, years=years, synthetic=True))


def saved(folder, **overrides):
    return source_of(folder, synthetic_inflows__parameters="out/generator.json", **overrides)


def test_the_command_writes_the_members_that_a_study_uses(folder):
    table = pd.read_csv(folder / "out/inflows.csv")
    assert list(table) == ["member", "time", LAKE]
    assert table.groupby("member").size().to_dict() == {1: 731, 2: 731, 3: 731}
    assert table.time.iloc[[0, -1]].tolist() == ["2003-07-01T00:00:00", "2005-06-30T00:00:00"]
    source = pickle.loads(pickle.dumps(source_of(folder)))
    assert table[table.member == 2][LAKE].to_numpy() == pytest.approx(source.member(5, 2)[LAKE], rel=1e-11)
    assert np.array_equal(saved(folder, years=4).member(5, 2)[LAKE][:731], source.member(5, 2)[LAKE])
    summary = json.loads((folder / "printed.json").read_text())
    assert summary == json.loads((folder / "out/summary.json").read_text())
    assert summary["sites"][LAKE]["max_m3s"] == pytest.approx(table[LAKE].max())
    recorded = pd.read_csv(folder / "record.csv").flow_m3s.mean()
    assert summary["sites"][LAKE]["mean_m3s"] == pytest.approx(2 * recorded, rel=0.1)
    assert all(row["low"] <= row["synthetic"] <= row["high"] for row in summary["floods"])


def test_the_report(folder, open_report):
    text = open_report(folder / "out/report.html").inner_text("body")
    summary = json.loads((folder / "printed.json").read_text())
    assert f"{len(summary['checks'])} checks" in text.splitlines()[4]
    assert f"Largest flow\n{figures(summary['sites'][LAKE]['max_m3s'] / 0.3048**3)} cfs" in text
    for words in (
        f"{LAKE}: beyond the record",
        "extrapolated",
        "Both rest on an assumed shape of the tail",
        "cfs",
        "Log-Pearson III",
        "lag-one correlation",
    ):
        assert words in text


def test_other_steps_average_or_hold_the_days(folder):
    daily = saved(folder).member(0, 1)[LAKE]
    six_hourly, weekly = saved(folder, period__step="6h"), saved(folder, period__step="7d")
    assert six_hourly.member(0, 1)[LAKE] == pytest.approx(np.repeat(daily, 4))
    assert weekly.member(0, 1)[LAKE][:104] == pytest.approx(daily[:728].reshape(-1, 7).mean(axis=1))
    assert "Peaks within a day" in six_hourly.warnings[-1]
    assert "averaged" in weekly.warnings[-1]


@pytest.mark.parametrize(
    "origin", [{"parameters": "out/generator.json"}, {"ensemble": {"file": "out/inflows.csv"}}]
)
def test_stress_tests_scale_the_same_members(folder, origin):
    plain = source_of(folder, synthetic_inflows=origin).member(5, 1)[LAKE]
    stress = origin | {"volume_scale": 0.5, "flood_scale": 1.4}
    scaled = source_of(folder, synthetic_inflows=stress).member(5, 1)[LAKE]
    assert scaled.min() == pytest.approx(0.5 * plain.min())
    assert 0.55 * plain.max() < scaled.max() <= 0.7 * plain.max() + 1e-9
    weekly = source_of(folder, synthetic_inflows=stress, period__step="17d", period__end="2005-06-01").member(
        5, 1
    )
    assert weekly[LAKE][:40] == pytest.approx(scaled[:680].reshape(-1, 17).mean(axis=1))


def test_an_ensemble_file_gives_its_members_back(folder, tmp_path):
    own = {"synthetic_inflows.ensemble.file": "out/inflows.csv"}
    result = synthetic_inflows(folder / "scenario.yaml", members=3, seed=99, overrides=own)
    assert result.flows[LAKE].to_numpy() == pytest.approx(
        pd.read_csv(folder / "out/inflows.csv")[LAKE].to_numpy()
    )
    report = result.save(tmp_path).read_text(encoding="utf-8")
    assert "ensemble file of 3 members" in report
    assert "may disagree by chance" in report
    with pytest.raises(InputError, match="has 3 members, and 4 were asked for"):
        synthetic_inflows(folder / "scenario.yaml", members=4, overrides=own)
    with pytest.raises(InputError, match=r"Member 1.*covers"):
        synthetic_inflows(folder / "scenario.yaml", members=2, years=3, overrides=own)


def test_a_monthly_ensemble_is_used_and_said_to_be_unchecked(folder, tmp_path):
    months = pd.date_range("2003-07-01", periods=24, freq="MS").strftime("%Y-%m-%d")
    rows = [f"{member},{month},{10 + member}\n" for member in (0, 7) for month in months]
    (folder / "monthly.csv").write_text(f"member,time,{LAKE}\n" + "".join(rows))
    own = {"synthetic_inflows.ensemble.file": "monthly.csv"}
    result = synthetic_inflows(folder / "scenario.yaml", members=2, overrides=own)
    assert result.member(2)[LAKE].to_numpy() == pytest.approx(17)
    report = result.save(tmp_path).read_text(encoding="utf-8")
    assert "not compared with a record" in report
    assert "numbered from 0 to 7" in report


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({f"reservoirs__{LAKE}__inflow": 5}, "nothing to fit"),
        ({"synthetic_inflows": {"generator": "parma", "tail_shape": 0.2}}, "Only the storms generator"),
        ({"synthetic_inflows": {"parameters": "out/generator.json", "tail_shape": 0}}, "no effect beside"),
        ({"synthetic_inflows": {"parameters": "out/summary.json"}}, "not a generator's parameters"),
        ({"synthetic_inflows": {"parameters": "nowhere.json"}}, "cannot be read"),
        ({"synthetic_inflows": {"flood_scale": 0}}, "flood_scale"),
        (
            {
                "points": {"creek": {"inflow": {"file": "record.csv"}}},
                "synthetic_inflows__parameters": "out/generator.json",
            },
            "no flows for 'creek'",
        ),
    ],
)
def test_faults(folder, overrides, message):
    with pytest.raises(InputError, match=message):
        source_of(folder, **overrides)


def test_the_answer_counts_the_checks_that_disagree():
    def said(failed, **options):
        return verdict(SimpleNamespace(checks=range(12), disagreements=range(failed)), **options)

    assert said(0, is_scaled=False) == "The synthetic flows agree with the record in all 12 checks."
    assert said(2, is_scaled=True).startswith(
        "Before they are scaled, the synthetic flows disagree with the record in 2 of 12"
    )
