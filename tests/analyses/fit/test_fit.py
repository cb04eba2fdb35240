import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from opt_model import InputError, fit_outage_log
from opt_model.analyses.fit.figures import causes_figure, cycles_figure
from opt_model.analyses.fit.report import opening
from opt_model.cli.fit import fit as fit_command
from opt_model.reliability import sample_outages

RADIAL = Path(__file__).resolve().parents[3] / "data" / "gate_outages" / "gate_outages_radial.csv"
WINDOW = {"start": "2003-02-01", "end": "2014-11-18"}
DATES = ("--from", "2003-02-01", "--to", "2014-11-18")


def test_the_command_prints_only_json_and_writes_a_report_that_draws(command, tmp_path, open_report):
    log = tmp_path / "log.csv"
    log.write_text(
        RADIAL.read_text().replace("SPOG2", "<img src=x onerror=alert(1)>").replace("Unknown", "=1+")
    )
    done = command(
        "fit", log, *DATES, "--project", "CMS", "--read", "delimiter=,", "--json", "--out", tmp_path / "out"
    )
    summary = json.loads(done.stdout)
    assert summary == json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["weibull"]["shape"] == pytest.approx(1.281, abs=1e-3)
    assert {"years", "reliability", "low", "high"} <= set(summary["kaplan_meier"][0])
    assert "little can be concluded" in done.stderr
    assert "'=1+ cause" in (tmp_path / "out" / "outages.csv").read_text()
    page = open_report(tmp_path / "out" / "report.html")
    assert page.locator(".plot").count() == 7
    assert "14 failures of 2 facilities" in page.locator(".answer").inner_text()


def test_the_command_refuses_an_end_before_its_start_with_its_line(command, tmp_path):
    log = tmp_path / "log.csv"
    log.write_text(RADIAL.read_text().replace("2008-07-15", "2008-05-15"))
    done = command("fit", log, *DATES)
    assert (done.returncode, done.stdout) == (2, "")
    assert "line 3" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("method", ["mle", "thesis"])
def test_one_failure_gives_a_rate_and_says_what_is_missing(tmp_path, method):
    result = fit_outage_log(RADIAL, project="SFL", method=method, **WINDOW)
    summary = result.summary
    assert summary["weibull"]["shape"] is summary["repair"]["mu"] is summary["availability"] is None
    assert summary["common_cause_limits"] == {"low": 0, "high": 1}
    assert "With only 1 failure, little can be concluded" in result.save(tmp_path).read_text(encoding="utf-8")
    with pytest.raises(InputError, match="Choose exponential"):
        result.outage_model(["A"])


def test_no_failure_gives_the_one_sided_limit():
    # 14 gates for 365 days, over -ln(0.05).
    with pytest.raises(InputError, match=r"mean life is above 4\.67 years"):
        fit_outage_log(RADIAL, start="2003-02-01", end="2004-02-01")


@pytest.mark.parametrize(
    "window", [("2014-11-18", "2003-02-01"), ("01/02/2003", "2014-11-18"), ("2003-02-30", "today")]
)
def test_unusable_windows_are_refused(window):
    with pytest.raises(InputError, match=r"date|window"):
        fit_outage_log(RADIAL, start=window[0], end=window[1])


def test_a_shuffled_table_gives_what_the_file_does():
    from_table = fit_outage_log(pd.read_csv(RADIAL).sample(frac=1, random_state=1), **WINDOW)
    pd.testing.assert_frame_equal(
        from_table.comparison, fit_outage_log(RADIAL, **WINDOW).comparison, rtol=1e-4
    )


@pytest.mark.parametrize("lifetime", ["weibull", "weibull3", "exponential", "polynomial_hazard"])
def test_every_fitted_model_drives_the_generator(lifetime):
    model = fit_outage_log(RADIAL, **WINDOW).outage_model(["A", "B"], lifetime=lifetime)
    outages = sample_outages(model, 20_000 * 365.25, seed=0, member=1)
    assert len(outages) / 2 == pytest.approx(
        20_000 * (1 - model.forced_outage_rate) / model.lifetime.mean_years, rel=0.04
    )


def test_a_log_with_only_a_header_is_refused_by_name(tmp_path):
    (tmp_path / "log.csv").write_text("facility,start,end\n")
    with pytest.raises(InputError, match=r"log\.csv: The log lists no outage"):
        fit_outage_log(tmp_path / "log.csv", **WINDOW)


@pytest.mark.parametrize(
    ("window", "quiet"),
    [({"start": "1993-02-01"}, "first 12.1 years"), ({"end": "2041-11-18"}, "last 27.7 years")],
)
def test_a_window_wider_than_the_log_is_pointed_out(window, quiet):
    (warning,) = (text for text in fit_outage_log(RADIAL, **WINDOW | window).warnings if "not kept" in text)
    assert quiet in warning


@pytest.mark.parametrize("gates", ["radial", "sluice"])
def test_the_true_window_of_a_log_is_not_doubted_whatever_the_filter(gates):
    log = pd.read_csv(RADIAL.with_name(f"gate_outages_{gates}.csv"))
    for project in ((), log["project"].iloc[-1]):
        assert "not kept" not in " ".join(fit_outage_log(log, project=project, **WINDOW).warnings)


def test_a_pool_names_the_project_that_it_understates():
    def understated(**filters):
        return [text for text in fit_outage_log(RADIAL, **WINDOW, **filters).warnings if "the pool" in text]

    (warning,) = understated()
    assert "CMS failed 3.0 times as often" in warning
    assert understated(project=["ELK", "COM", "RUS", "SFL"]) == understated(project="CMS") == []


def test_an_availability_that_rests_on_the_tail_of_repairs_says_so():
    assert "lognormal's tail" not in " ".join(fit_outage_log(RADIAL, project="CMS", **WINDOW).warnings)
    rows = [("A", "2005-04-03", "2005-04-05"), ("A", "2007-02-01", "2007-02-02"), ("B", "2007-02-01", None)]
    result = fit_outage_log(pd.DataFrame(rows, columns=["facility", "start", "end"]), **WINDOW)
    assert result.summary["availability"] < 0.01 < 0.6 < result.summary["observed_availability"]
    assert "lognormal's tail" in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("name", "is_doubted"), [("CSM.SPOG3", True), ("SFL.SPOG1", True), ("cms.SPOG3", False)]
)
def test_a_sound_gate_from_another_project_is_pointed_out(name, is_doubted):
    warnings = fit_outage_log(RADIAL, project="CMS", never_failed=name, **WINDOW).warnings
    assert any("Check the spelling" in text for text in warnings) == is_doubted


@pytest.mark.parametrize(("end", "place"), [("2014-11-18", "--project"), ("2014", "--to")])
def test_the_command_lists_every_fault_by_its_flag(end, place):
    with pytest.raises(InputError) as refusal:
        fit_command(RADIAL, "2003-02-01", end, project=["XYZ"], degree=0, together_minutes=-1)
    assert [fault.place for fault in refusal.value.faults] == ["--degree", "--together-minutes", place]


def test_the_command_gives_a_file_option_as_it_must_be_typed(tmp_path, capsys):
    log = tmp_path / "log.csv"
    log.write_text("facility,start,end\nA,03/04/2005,03/05/2005\n")
    with pytest.raises(InputError, match="`--read date_order=dmy` if the day comes first"):
        fit_command(log, "2003-02-01", "2014-11-18")
    fit_command(log, "2003-02-01", "2014-11-18", read=["date_order=dmy"], as_json=True)
    assert json.loads(capsys.readouterr().out)["observed_availability"] == pytest.approx(1 - 30 / 4308)


def test_the_headline_gives_the_fitted_life_and_repair():
    # One failure in 4,308 - 30 days of service, and then two with repairs of 2 and 8 days.
    rows = [("A", "2005-03-01", "2005-03-31")]
    (answer, _), columns = (lone := first_screen(rows)).texts("answer"), lone.of_kind("key_figure")
    assert "once in 11.7 years" in answer
    assert "too few repairs" in answer
    assert [figure["value"] for figure in columns] == ["11.7 years"]
    rows = [("A", "2005-03-01", "2005-03-03"), ("A", "2009-03-01", "2009-03-09")]
    assert f"takes {4 * np.exp(np.log(2) ** 2 / 2):.2f} days" in first_screen(rows).texts("answer")[0]


def first_screen(rows):
    result = fit_outage_log(pd.DataFrame(rows, columns=["facility", "start", "end"]), **WINDOW)
    return opening(result._fit, result._settings)


def test_the_causes_curves_multiply_to_the_facilitys():
    *causes, whole = causes_figure(fit_outage_log(RADIAL, **WINDOW)._fit).data
    assert causes[0].name == "Ongoing replacement (7)"
    assert np.prod([cause.y for cause in causes], axis=0) == pytest.approx(whole.y)


def test_the_simulated_cycles_follow_the_fitted_models():
    result = fit_outage_log(RADIAL, project="CMS", **WINDOW)
    cycles = cycles_figure(result.lifetime_model(), result.repair_model()).data[0]
    assert np.mean(cycles.x) == pytest.approx(result.lifetime_model().mean_years, rel=0.05)
    assert np.log(cycles.y).mean() == pytest.approx(1.391, abs=0.1)
    assert abs(np.corrcoef(cycles.x, np.log(cycles.y))[0, 1]) < 0.06
