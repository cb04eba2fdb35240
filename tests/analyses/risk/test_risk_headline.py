"""Each sentence of the headline says what the figures do."""

from dataclasses import replace

import pandas as pd
import pytest

from benchmarks.risk_closed_form import entry, flood_and_outage, lake
from opt_model import estimate_risk
from opt_model.analyses.risk import options
from opt_model.analyses.risk.findings import Level, OutagesAgainstFloods
from opt_model.analyses.risk.words import chance, verdict
from opt_model.hydrology.fitness import Fitness


def headline(content, **more):
    result = estimate_risk(content, members=2, workers=1, **more)
    level = result.summary["cases"]["failure"]["reservoirs"]["lake"]["levels"]["crest"]
    return result._report.page().texts("answer"), level


def with_floods(tmp_path, flood_years, outage_years, years=20):
    """Each of those floods passes the crest alone, and so does each of those outages."""
    content = lake([], years=years, step="1mo", flood_routing=False)
    flows = pd.Series(10.0, pd.date_range("2001-01-01", f"{2000 + years}-12-31"), name="flow_m3s")
    for year in flood_years:
        flows[f"{2001 + year}-06-01"] = 1e5
    flows.to_csv(tmp_path / "flows.csv", index_label="date")
    own = content["reservoirs"]["lake"]
    own |= {"inflow": {"file": str(tmp_path / "flows.csv")}}
    own["outlets"] = {"G0": {"type": "gate", "rating": [[0, 2000], [1e5, 2000]]}}
    content["outages"]["forced"] = [
        {"facility": "lake.G0", "from": f"{2001 + year}-03-01", "until": f"{2001 + year}-04-01"}
        for year in outage_years
    ]
    return content


def test_the_first_sentence_has_the_estimate_and_its_interval():
    (first, second), level = headline(flood_and_outage()[0])
    estimate, low, high = level["annual_probability"].values()
    assert first == (
        f"The yearly probability that Lake passes the level crest (18.27 m) is {chance(estimate)}, or 1 in"
        f" {float(f'{1 / estimate:.2g}'):,.0f}, with a 95 % sampling interval of {chance(low)} to {chance(high)}."
    )
    assert second == "Gate failures are the larger cause: all of the probability needs a gate failure."


@pytest.mark.parametrize(
    ("floods", "outages", "larger", "finding", "share"),
    [
        (9, 1, "flood_alone", "Floods alone are the larger cause", "10 %"),
        (1, 9, "outages", "Gate failures are the larger cause", "90 %"),
        (2, 3, "undecided", "These trials cannot tell whether gate failures or floods matter more", "60 %"),
    ],
)
def test_the_verdict_follows_the_causes(tmp_path, floods, outages, larger, finding, share):
    (_, second, third), level = headline(with_floods(tmp_path, range(floods), range(10, 10 + outages)))
    assert level["annual_probability"]["estimate"] == pytest.approx((floods + outages) / 20)
    assert level["outages_against_floods"]["larger"] == larger
    assert second == f"{finding}: {share} of the probability needs a gate failure."
    assert third == "The floods are only those of the 20 years on record, so the true risk may be far higher."


@pytest.mark.parametrize(
    ("agreeing", "start"), [(0.46, "The records are too short"), (0.99, "Gate failures are")]
)
def test_a_verdict_needs_nearly_all_the_parameter_draws(agreeing, start):
    level = replace(
        Level(*[None] * 7),
        expected_by_cause={"flood_alone": 1, "held_back": 0, "one_gate_out": 3},
        outages_against_floods=OutagesAgainstFloods(None, "outages", agreeing),
    )
    assert verdict(level).startswith(start)
    assert "75 %" in verdict(level)


def test_a_level_that_is_never_passed_has_a_limit_and_no_zero():
    (first,), level = headline(lake([entry([0], 1, (0, 0.01))]))
    assert level["annual_probability"]["estimate"] == 0
    assert first.startswith("No trial shows that Lake passes the level crest")
    assert first.endswith(f"is below {chance(level['high_from_curve'])}.")


def test_synthetic_floods_that_fail_their_checks_bear_no_headline(monkeypatch):
    monkeypatch.setattr(options, "generator_fitness", lambda *_: Fitness(("Its floods are too small.",)))
    changes = {"outages": None, "synthetic_inflows.generator": "parma"}
    scenario = options.load_scenario("daisy-lake-ideal", changes, years=1, synthetic=True)
    result = estimate_risk(scenario, inflows="synthetic", members=2, workers=1)
    page = result._report.page()
    assert result.summary["headline_withheld"] == ["Its floods are too small."]
    assert page.texts("answer")[0].startswith("There is no headline")
    assert "--inflows frequency" in page.texts("answer")[1]
    assert "too small" in result.summary["warnings"][0]
    assert not any(map(str.isdigit, "".join(page.lines())))
