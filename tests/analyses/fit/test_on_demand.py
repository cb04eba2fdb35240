import json
from pathlib import Path

import pytest
from ruamel.yaml import YAML
from scipy.stats import binom
from typer.testing import CliRunner

from opt_model import InputError, load_results
from opt_model.cli import app
from opt_model.reliability import fit_on_demand

RADIAL = Path(__file__).resolve().parents[3] / "data" / "gate_outages" / "gate_outages_radial.csv"


def fit(*arguments):
    return CliRunner().invoke(app, ["fit", *map(str, arguments)], catch_exceptions=False)


@pytest.mark.parametrize(("demands", "failures"), [(10, 1), (240, 2), (5000, 37)])
def test_the_limits_leave_the_binomial_tails(demands, failures):
    found = fit_on_demand(demands, failures)
    assert binom.cdf(failures, demands, found.high) == pytest.approx(0.025)
    assert binom.sf(failures - 1, demands, found.low) == pytest.approx(0.025)


def test_no_failure_is_no_proof_of_a_perfect_gate():
    found = fit_on_demand(99, 0)
    assert (found.low, found.probability, found.high) == pytest.approx((0, 0.005, 1 - 0.025 ** (1 / 99)))
    assert fit_on_demand(3, 3).high == 1


@pytest.mark.parametrize("counts", [(0, 0), (10, -1), (10, 11), (10.5, 1)])
def test_impossible_counts_are_refused(counts):
    with pytest.raises(InputError):
        fit_on_demand(*counts)


def test_counts_need_no_log_and_give_an_entry_to_paste(tmp_path):
    printed = fit("--demands", 249, "--failures", 2, "--out", tmp_path).stdout
    assert "With 2 failures in 249 demands, the chance that a gate fails on demand is 1.0 %" in printed
    assert "  on_demand:\n    - facilities: [RESERVOIR.GATE]\n      probability: 0.01\n" in printed
    assert load_results(tmp_path).summary["on_demand"]["probability"] == 0.01
    assert fit().exit_code == 2
    with pytest.raises(InputError, match="go together"):
        fit("--demands", 249)
    with pytest.raises(InputError, match="all three"):
        fit(RADIAL, "--demands", 249, "--failures", 2)


def test_a_log_lends_the_entry_its_repair_times():
    words = (
        RADIAL,
        "--from",
        "2003-02-01",
        "--to",
        "2014-11-18",
        "--project",
        "CMS",
        "--demands=99",
        "--failures=0",
    )
    assert "time_to_repair: {lognormal: {mu: 1.391, sigma: 1.641}}" in fit(*words).stdout
    assert json.loads(fit(*words, "--json").stdout)["on_demand"]["probability"] == 0.005


def test_the_entry_is_a_scenarios_once_its_blanks_are_filled(pond, scenario_from):
    printed = fit("--demands", 249, "--failures", 2).stdout
    entry = printed[printed.index("outages:") :].replace("RESERVOIR.GATE", "lake.gate")
    with pytest.raises(InputError, match="days"):
        scenario_from(pond | YAML(typ="safe").load(entry))
    (model,) = scenario_from(pond | YAML(typ="safe").load(entry.replace("DAYS", "2"))).on_demand
    assert (model.probability, model.repair.mean_days) == (0.01, 2)
