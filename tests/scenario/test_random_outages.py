import math
from pathlib import Path

import pytest
from pydantic import ValidationError

from opt_model import InputError, load_scenario
from opt_model.reliability import Dormancy, FixedRepair, LognormalRepair, Weibull, sample_outages
from opt_model.scenario.building.findings import Findings
from opt_model.scenario.building.random_outages import build_outage_model
from opt_model.scenario.schema.outages import RandomOutages

LOGS = Path(__file__).resolve().parents[2] / "data" / "gate_outages"
RECORDS = {"file": "gate_outages_radial.csv", "from": "2003-02-01", "to": "2014-11-18", "project": "CMS"}
STATED = {
    "time_to_failure": {"weibull": {"shape": 1.15, "scale_years": 3.795}},
    "time_to_repair": {"lognormal": {"mu": 1.153, "sigma": 1.748}},
}


def build(**keys):
    findings = Findings(LOGS / "scenario.yaml")
    entry = RandomOutages.model_validate({"facilities": ["lake.A", "lake.B"], **keys})
    return build_outage_model(entry, ("outages", "random", 0), findings), findings


def test_stated_models():
    dormant = {"test_interval": "2w", "share": 0.5}
    model, findings = build(**STATED, dormant=dormant, start="long_run", mode="blocked", capacity=0.4)
    assert (model.lifetime, model.repair) == (Weibull(1.15, 3.795), LognormalRepair(1.153, 1.748))
    assert (model.common_cause, model.start, model.mode, model.capacity) == (0, "long_run", "blocked", 0.4)
    assert model.dormancy == Dormancy(14, share=0.5)
    assert findings.warnings == []


def test_records_are_fitted_described_and_hashed():
    model, findings = build(records=RECORDS)
    assert (model.lifetime.shape, model.repair.mu, model.common_cause) == pytest.approx(
        (1.281, 1.391, 4 / 14), abs=1e-3
    )
    assert "14 failures" in findings.understood[0]
    assert "little can be concluded" in findings.warnings[0]
    assert list(findings.input_hashes) == [RECORDS["file"]]


def test_the_bundled_example_takes_its_model_from_the_cheakamus_rows():
    model = load_scenario("daisy-lake").random_outages[0]
    assert (model.lifetime.shape, model.lifetime.scale_years) == pytest.approx((1.281, 1.724), abs=1e-3)


def test_keys_beside_records_win_and_are_not_redrawn():
    model, _ = build(
        records=RECORDS, common_cause=0, time_to_repair={"fixed": {"days": 4}}, redraw_parameters=True
    )
    drawn = model.for_member(seed=0, member=1)
    assert (drawn.common_cause, drawn.repair) == (0, FixedRepair(4))
    assert drawn.lifetime != model.lifetime


def test_faster_repair_also_scales_redrawn_repairs():
    slow, fast = (
        build(records=RECORDS, redraw_parameters=True, repair_factor=factor)[0].for_member(seed=0, member=1)
        for factor in (1, 0.5)
    )
    assert fast.repair.mean_days == pytest.approx(slow.repair.mean_days / 2)
    assert (fast.lifetime, fast.common_cause) == (slow.lifetime, slow.common_cause)


def test_a_diagram_with_a_shared_component():
    components = {
        "grid": {"exponential": {"rate_per_year": 0.5}},
        "diesel": {"exponential": {"mean_years": 4}, "k_factors": [2]},
        "hoist": {"handbook": {"failures_per_million_hours": 1e6 / 87660}},
    }
    structure = {
        "at_least": 1,
        "of": [{"series": ["grid", "hoist"]}, {"series": ["hoist", {"parallel": ["diesel"]}]}],
    }
    model, findings = build(
        **STATED | {"time_to_failure": {"diagram": {"components": components, "structure": structure}}}
    )
    assert model.lifetime.survival(1) == pytest.approx(math.exp(-0.1) * (1 - (1 - math.exp(-0.5)) ** 2))
    assert "shares of the failures" in findings.understood[-1]


@pytest.mark.parametrize(
    ("keys", "messages"),
    [
        ({}, ["no lifetime model", "no repair model"]),
        (STATED | {"redraw_parameters": True, "mode": "blocked"}, ["Only fitted", "go together"]),
        (
            STATED | {"time_to_failure": {"polynomial_hazard": {"coefficients": [0, 1, -1]}}},
            ["does not rise"],
        ),
        (STATED | {"time_to_failure": {"exponential": {"mean_years": 1e-7}}}, ["shorter than an hour"]),
        (STATED | {"dormant": {"test_interval": "0d"}}, ["above 0"]),
        ({"records": RECORDS | {"project": "CSM"}}, ["No row has 'CSM'"]),
        ({"records": RECORDS | {"project": "SFL"}}, ["no weibull fit", "finished repairs"]),
        ({"records": RECORDS | {"file": "absent.csv"}}, ["absent.csv"]),
        ({"records": RECORDS | {"method": "thesis"}, "redraw_parameters": True}, ["fitted by mle"]),
    ],
)
def test_all_faults_are_recorded(keys, messages):
    model, findings = build(**keys)
    assert model is None
    assert all(message in str(fault) for message, fault in zip(messages, findings.faults, strict=True))


def test_two_lifetime_models_at_once_are_refused():
    with pytest.raises(ValidationError, match="exactly one"):
        build(time_to_failure=STATED["time_to_failure"] | {"exponential": {"mean_years": 1}})


def test_a_faulty_component_is_one_fault():
    components = {"a": {"exponential": {"mean_years": 1}}, "b": {"exponential": {"mean_years": 0}}}
    diagram = {"components": components, "structure": {"series": ["a", "b"]}}
    with pytest.raises(InputError) as caught:
        load_scenario("daisy-lake", {"outages.random.0.time_to_failure": {"diagram": diagram}})
    assert [fault.place.rsplit(".", 3)[1:] for fault in caught.value.faults] == [
        ["b", "exponential", "mean_years"]
    ]


def test_a_facility_in_two_entries_fails_independently_in_each():
    entry = {"facilities": ["daisy.SPOG1", "daisy.SPOG2"], **STATED, "common_cause": 0.3}
    models = load_scenario(
        "daisy-lake", {"outages.random": [entry, entry | {"mode": "stuck"}]}
    ).random_outages
    closed, stuck = (
        {one.start_days for one in sample_outages(model, 1e5, seed=0, member=1)} for model in models
    )
    assert len(closed) > 50
    assert not closed & stuck
