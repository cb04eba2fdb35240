"""Failures that a flood finds or causes, and outlets that are held back."""

import numpy as np
import pytest

import opt_model
from benchmarks import risk_closed_form as systems
from benchmarks import risk_mixed_failures
from opt_model import estimate_risk


def levels(content, members, **options):
    summary = estimate_risk(content, members=members, workers=1, **options).summary
    return summary["cases"]["failure"]["reservoirs"]["lake"]["levels"]


@pytest.mark.parametrize("system", list(systems.SYSTEMS)[4:])
def test_each_kind_has_its_closed_form_and_its_cause(system):
    content, truth = system()
    crest = levels(content, 3)["crest"]
    found = crest["annual_probability"]
    assert found["low"] < truth < found["high"]
    assert found["estimate"] == pytest.approx(truth, rel=0.5)
    assert crest["by_cause"][systems.SYSTEMS[system]]["estimate"] > 0.9 * found["estimate"]


def test_all_kinds_at_once_agree_with_a_plain_study():
    weighted, plain = risk_mixed_failures.both(400, 4)
    (mean, error), low = plain["low"], weighted.loc["low"]
    assert abs(low.estimate - mean) < 3 * np.hypot(error, (low.high - low.low) / 4) < 1.5 * mean


@pytest.mark.parametrize(
    ("name", "changes", "truths"),
    [
        ("dormant_gates", {}, [0.024]),
        ("short_outages", {}, [5.5e-4]),
        ("five_gates", {"flood_routing": False}, [1.2e-3, 1.34e-5, 7.4e-8]),
    ],
)
def test_the_cases_that_were_once_far_too_low(shared, name, changes, truths):
    found = levels(opt_model.load_scenario(shared / f"faults/risk/{name}.yaml", changes), 4, seed=3)
    for level, truth in zip(found.values(), truths, strict=True):
        interval = level["annual_probability"]
        assert truth / 20 < interval["low"] < truth < interval["high"]


def test_a_limit_that_throttles_working_gates_is_named():
    content = systems.yearly_flood({}) | {"points": {"river": {"max_flow": 20}}}
    content["reservoirs"]["lake"]["outlets"]["G0"]["to"] = "river"
    result = estimate_risk(content, members=2, workers=1)
    crest = result.summary["cases"]["failure"]["reservoirs"]["lake"]["levels"]["crest"]
    assert (crest["by_cause"]["held_back"]["estimate"], crest["by_cause"]["flood_alone"]["estimate"]) == (
        1,
        0,
    )
    assert result.summary["warnings"][0].startswith("`points.river.max_flow` kept working outlets throttled")
    assert "held back by `points.river.max_flow`" in result._report.page().texts("answer")[1]

    alternatives = {
        "emergency": {"set": {"reservoirs.lake.emergency_elevation": 3}},
        "rules": {"set": {"operator.policy": "rules", "reservoirs.lake.guide_curve": 1}},
    }
    found = opt_model.compare(content, {"alternatives": alternatives}, members=2, workers=1).alternatives
    assert dict(zip(found["name"], found["annual_probability"], strict=True)) == {"emergency": 0, "rules": 1}
