import json
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

from opt_model import InputError, load_results, storage_yield
from opt_model.analyses.storage_yield.words import percent
from opt_model.cli.common import UnitSystem
from opt_model.cli.storage_yield import storage_yield as yield_command
from opt_model.performance.storage import sequent_peak

DAY_HM3 = 0.0864


@pytest.fixture
def record(tmp_path):
    """Write daily flows of 20 m3/s from July 2000 to 2012, with the given spans changed."""

    def write(*spans, name="flow.csv", header="flow_m3s"):
        flows = pd.Series(20.0, index=pd.date_range("2000-07-01", "2012-12-31", name="date"), name=header)
        for first, last, flow in spans:
            flows[first:last] = flow
        flows.to_csv(tmp_path / name)
        return tmp_path / name

    return write


DROUGHTS = [("2003-07-01", "2003-07-30", 2), ("2008-02-01", "2008-02-10", 2)]


def test_the_command_gives_the_exact_storage(command):
    done = command("yield", "--mean", 100, "--sd", 20, "--demand", 96, "--reliability", 0.9, "--json")
    summary = json.loads(done.stdout)
    assert (summary["storage"], summary["demand"], summary["reliability"]) == approx(
        (48.22, 96, 0.9), abs=0.01
    )


def test_the_command_lists_every_fault_by_its_flag():
    with pytest.raises(InputError) as refusal:
        yield_command(mean=100, sd=0, demand=9, reliability=95, gaps="skip")
    assert {fault.place for fault in refusal.value.faults} == {"--sd", "--reliability", "--gaps"}


def test_any_two_give_the_third():
    point = {"storage": 2.841 * 30, "demand": 82, "reliability": 0.99}
    for unknown, value in point.items():
        result = storage_yield(mean=100, sd=30, **(point | {unknown: None}))
        assert result.summary[unknown] == approx(value, rel=2e-4)
    quick = storage_yield(mean=100, sd=30, demand=82, reliability=0.99, method="formula")
    assert quick.storage == approx(2.966 * 30, abs=0.02)
    simulated = storage_yield(mean=100, sd=30, demand=82, reliability=0.99, years=200_000).summary
    assert simulated["low"] < point["storage"] < simulated["high"]


def test_a_record_is_in_cubic_metres_a_second_and_hm3(record):
    path = record(*DROUGHTS)
    result = storage_yield(path, demand=10, reliability=0.9)
    assert result.storage == approx(8 * 10 * DAY_HM3)
    assert result.summary["sequent_peak_storage"] == approx(8 * 30 * DAY_HM3)
    assert result.summary["firm_yield"] == approx(2 + 8 / 3)
    assert result.summary["failures"]["mean_duration_years"] * 365.25 == approx(20)
    assert storage_yield(path, storage=result.storage, demand=10).reliability == 11 / 12
    assert storage_yield(path, storage=8 * 30 * DAY_HM3, reliability=1).demand == approx(10)
    in_cfs = storage_yield(record(*DROUGHTS, header="flow"), unit="cfs", demand=0.28316846592, reliability=1)
    assert in_cfs.storage == approx(8 * 30 * DAY_HM3 * 0.028316846592)


def test_coarse_steps_hide_a_dry_spell_and_say_so(record):
    result = storage_yield(record(DROUGHTS[1]), demand=10, reliability=1, step="month")
    assert result.storage == 0
    assert "too hopeful" in result.warnings[-1]


def test_water_years_losses_and_seasonal_demand(record):
    path = record(("2003-12-20", "2004-01-10", 0))
    assert storage_yield(path, storage=0, demand=10).reliability == 10 / 12
    assert storage_yield(path, storage=0, demand=10, year_starts=10).reliability == 11 / 12
    summer = [0] * 5 + [1] * 3 + [0] * 4
    peaked = storage_yield(path, storage=0, reliability=1, monthly_demand=summer, year_starts=10)
    assert peaked.demand == approx(20 * 92 / 365.25)
    # A metre a year from 31.5576 km2 is 1 m3/s.
    lossy = storage_yield(record(), storage=5, reliability=1, evaporation_mm=1000, area_km2=31.5576)
    assert lossy.demand == approx(19)


def test_gaps_are_refused_skipped_or_filled(record):
    path = record(*DROUGHTS, ("2005-03-01", "2005-03-03", np.nan))
    with pytest.raises(InputError, match="missing in 2005"):
        storage_yield(path, storage=1, demand=10)
    for gaps, years in (("skip", 11), ("interpolate", 12)):
        result = storage_yield(path, storage=1, demand=10, gaps=gaps)
        assert result.reliability == (years - 2) / years
        assert "2005" in result.warnings[0]
    with pytest.raises(InputError, match="--gaps skip"):
        storage_yield(record(("2005-03-01", "2005-05-03", np.nan)), storage=1, demand=10, gaps="interpolate")


def test_a_real_record_agrees_with_the_sequent_peak_and_with_its_synthetic_years(shared):
    path = shared / "data/flows/cheakamus_08GA072.csv"
    result = storage_yield(path, demand=15, reliability=0.8, gaps="skip")
    volumes = result.behaviour["inflow_m3s"] * DAY_HM3
    assert result.summary["sequent_peak_storage"] == approx(sequent_peak(volumes, 15 * DAY_HM3))
    synthetic = storage_yield(
        path, demand=15, reliability=0.8, gaps="skip", inflows="synthetic", years=10_000
    )
    assert synthetic.storage == approx(result.storage, rel=0.1)


def test_monthly_statistics_follow_the_calendar_whenever_the_year_starts():
    seasons = {"monthly_inflow": [1] + [0] * 11, "monthly_demand": [1] + [0] * 11, "years": 10_000}
    result = storage_yield(mean=100, sd=1, demand=50, reliability=0.9, year_starts=10, **seasons)
    assert result.storage == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"correlation": 0.3}, "needs synthetic"),
        ({"mean": 3}, "already describes"),
        ({"evaporation_mm": 500}, "needed together"),
        ({"monthly_demand": [1, 2]}, "12 numbers"),
        ({"monthly_demand": [1] * 12, "step": "year"}, "no months"),
        ({"method": "formula"}, "cannot take"),
        ({"timing": "slow"}, "'steady' or 'sudden'"),
    ],
)
def test_options_that_would_do_nothing_are_refused(record, options, message):
    with pytest.raises(InputError, match=message):
        storage_yield(record(), storage=1, demand=1, **options)


def test_the_report_opens_and_the_results_load(record, tmp_path, open_report):
    result = storage_yield(record(*DROUGHTS, name="<b>flow.csv"), demand=10, reliability=0.9)
    text = open_report(result.save(tmp_path / "out", units="us")).inner_text("body")
    assert "5,604 acre-ft" in text
    assert "<b>flow.csv" in text
    loaded = load_results(tmp_path / "out")
    assert repr(loaded) == repr(result)
    pd.testing.assert_frame_equal(loaded.behaviour, result.behaviour, check_dtype=False)
    firm = loaded.curves.query("reliability == 1 and storage < 40")
    assert firm["demand"].to_numpy() == approx(2 + firm["storage"].to_numpy() / (30 * DAY_HM3))


def test_a_share_below_one_never_reads_as_certainty():
    assert [percent(share) for share in (0.9, 0.975, 0.99996, 1)] == ["90 %", "97.5 %", "99.996 %", "100 %"]


def test_units_that_are_easy_to_mistake_are_named(tmp_path, capsys):
    path = tmp_path / "years.csv"
    path.write_text("year,inflow\n" + "".join(f"{1960 + n},{700 + 30 * (n % 7)}\n" for n in range(30)))
    assert "each year's volume" in storage_yield(path, demand=700, reliability=1).warnings[0]
    with pytest.raises(InputError, match="the demand is in m³/s"):
        storage_yield(path, unit="hm3", demand=700, reliability=1)
    yield_command(path, unit="hm3", demand=20, reliability=1, units=UnitSystem.us)
    said = capsys.readouterr().err
    assert "--demand in m³/s" in said
    assert "names no unit" not in said


def test_limits_from_a_fitted_record_say_what_they_leave_out(record):
    result = storage_yield(record(*DROUGHTS), demand=19.8, reliability=0.9, inflows="synthetic", years=10_000)
    assert "leaves out the error in statistics that rest on 12 recorded years" in repr(result)


@pytest.mark.parametrize(
    ("text", "pattern"),
    [
        ("year\tflow_m3s\n2001\t1,200\n2002\t1,300\n", "decimal=,"),
        ("year,site,flow_m3s\n2001,A,1.2\n2002,A,1.3\n2001,B,5\n2002,B,6\n", "where=[^']+"),
    ],
)
def test_a_file_option_that_a_fault_offers_can_be_typed_as_it_stands(tmp_path, capsys, text, pattern):
    (tmp_path / "flow.csv").write_text(text)
    with pytest.raises(InputError) as refusal:
        yield_command(tmp_path / "flow.csv", storage=0, reliability=1)
    offered = re.search(f"`--read '({pattern})'`", str(refusal.value))[1]
    yield_command(tmp_path / "flow.csv", storage=0, reliability=1, read=[offered], as_json=True)
    assert json.loads(capsys.readouterr().out)["demand"] == approx(1.2)


@pytest.mark.parametrize(
    ("question", "answer"),
    [
        (
            {"demand": 10, "reliability": 1},
            "A storage of 20.74 hm³ is needed to meet a demand of 10 m³/s in 100 %",
        ),
        ({"storage": 2.592, "reliability": 1}, "A demand of 3 m³/s can be met in 100 % of years"),
        ({"storage": 1, "demand": 10}, "In 83.33 % of years, a storage of 1 hm³ meets"),
    ],
)
def test_the_terminal_opens_with_what_was_asked_for(record, capsys, question, answer):
    yield_command(record(*DROUGHTS), **question)
    printed = capsys.readouterr().out
    assert printed.startswith(answer)
    assert "  Firm yield  " in printed
