"""Failures on demand, and failures that a load triggers."""

import numpy as np
import pytest
from scipy import stats

from opt_model.errors import InputError
from opt_model.simulation.draws import COMMON, FailureDraws, Proposal
from opt_model.simulation.operator import Operator
from tests.simulation.routed_lake import INFLOW, LAKE, OUTLETS

SIX_HOURS = {"fixed": {"days": 0.25}}
GATES = {f"{OUTLETS}.gate.count": 3, f"{OUTLETS}.gate.rating": [[0, 100], [30, 100]]}


def on_demand(probability, repair=SIX_HOURS, **keys):
    return {
        "outages.on_demand": [
            {"facilities": ["lake.gate"], "probability": probability, "time_to_repair": repair} | keys
        ]
    }


def triggered(table, **keys):
    entry = {"name": "debris", "facilities": ["lake.gate"], "by": "inflow", "time_to_repair": SIX_HOURS}
    return {"outages.triggered": [entry | {"probability": table} | keys]}


def inflow(*flows):
    return {
        INFLOW: {"values": list(flows)},
        "period.end": str(np.datetime64("2001-01-01") + np.timedelta64(len(flows) - 1, "D")),
    }


def spans(trace):
    return [(str(outage.start)[8:13], str(outage.until)[8:13], outage.cause) for outage in trace.outages]


def failed_gates(trace, days):
    """By flood, `days` apart: how many gates failed in it."""
    starts = [
        (o.start - trace.scenario.timeline.edges[0]) // np.timedelta64(days, "D") for o in trace.outages
    ]
    return np.bincount(starts, minlength=trace.stop // days)


def test_a_demand_is_an_opening_after_a_day_shut_but_not_the_first_after_a_repair(lake):
    trace = lake(inflow(100, 100, 0, 100, 100), on_demand(1), failures=FailureDraws(0, 1))
    assert spans(trace) == [("01T00", "01T06", "on_demand"), ("04T00", "04T06", "on_demand")]
    assert trace.peaks[:, 0] == pytest.approx([10.6, 10, 10, 10.6, 10])


def test_a_gate_that_starts_open_meets_no_demand_and_none_fails_in_the_normal_case(lake):
    assert (
        lake(on_demand(1), {f"{OUTLETS}.gate.initial_flow": 100}, failures=FailureDraws(0, 1)).outages == ()
    )
    assert lake(on_demand(1)).outages == ()


def test_the_next_gate_is_tried_only_after_the_response_time(lake):
    keys = on_demand(1, facilities=["lake.gate1"]) | {"operator.response_time": "2h"}
    assert lake(GATES, keys, failures=FailureDraws(0, 1)).peaks.max() == pytest.approx(10.2)


@pytest.mark.parametrize("common", [0, 0.5])
def test_three_gates_fail_as_the_binomial_says(lake, common):
    floods = inflow(*[0, 0, 0, 300] * 1500) | {"horizon.look_ahead": 1}
    trace = lake(
        GATES,
        floods,
        on_demand(0.48, {"fixed": {"days": 0.1}}, common_cause=common),
        failures=FailureDraws(0, 1),
    )
    together = 0.48 * common
    expected = (1 - together) * stats.binom.pmf(range(4), 3, (0.48 - together) / (1 - together)) + [
        0,
        0,
        0,
        together,
    ]
    assert common or expected == pytest.approx([0.141, 0.389, 0.359, 0.111], abs=1e-3)
    assert stats.chisquare(np.bincount(failed_gates(trace, 4)), 1500 * expected).pvalue > 0.01


def test_repair_times_follow_their_law(lake):
    repair = {"lognormal": {"mu": -2, "sigma": 0.5}}
    trace = lake(inflow(*[0, 0, 0, 100] * 2000), on_demand(1, repair), failures=FailureDraws(0, 1))
    days = [(outage.until - outage.start) / np.timedelta64(1, "D") for outage in trace.outages]
    assert len(days) == 2000
    assert stats.kstest(np.log(days), stats.norm(-2, 0.5).cdf).pvalue > 0.01


@pytest.mark.parametrize(("waits", "until"), [(False, "02T06"), (True, "04T06")])
def test_a_trigger_fails_once_in_a_spell_and_its_repair_may_wait(lake, waits, until):
    keys = triggered([[150, 0], [200, 1]], repair_waits=waits, mode="blocked", capacity=0.5)
    trace = lake(inflow(100, 300, 300, 100, 100), keys, failures=FailureDraws(0, 1))
    assert spans(trace) == [("02T00", until, "debris")]
    assert trace.peaks.max() == pytest.approx(10 + 0.1 * (48 if waits else 6))


def test_a_trigger_by_elevation_fails_when_the_lake_gets_there(lake):
    keys = triggered([[10.95, 0], [11, 1]], by="elevation")
    trace = lake(inflow(100, 500, 100, 100), keys, failures=FailureDraws(0, 1))
    assert spans(trace) == [("02T10", "02T16", "debris")]


@pytest.mark.parametrize("together", [False, True])
def test_a_spell_fails_with_the_chance_at_its_highest_load(lake, together):
    # The table holds its last value, 0.3, beyond 200 m3/s.
    floods = inflow(*[10, 160, 250, 180] * 800) | {"horizon.look_ahead": 1, "flood_routing": False}
    trace = lake(
        GATES, floods, triggered([[150, 0], [200, 0.3]], together=together), failures=FailureDraws(0, 1)
    )
    counts = np.bincount(failed_gates(trace, 4), minlength=4)
    assert len(trace.draws.spells) == (800 if together else 2400)
    if together:
        assert counts[1] == counts[2] == 0
        assert stats.binomtest(counts[3], 800, 0.3).pvalue > 0.01
    else:
        assert stats.chisquare(counts, 800 * stats.binom.pmf(range(4), 3, 0.3)).pvalue > 0.01


def test_alternatives_meet_the_same_luck_and_a_rerun_equals_a_run(scenario_from):
    keys = (
        GATES
        | inflow(*[0, 0, 0, 280, 0, 0] * 40)
        | on_demand(0.1, common_cause=0.3)
        | triggered([[150, 0], [300, 0.2]])
    )
    operator, draws = Operator(scenario_from(LAKE, keys)), FailureDraws(3, 1)
    whole, again = operator.run(failures=draws), operator.rerun(operator.run(), (), failures=draws)
    assert (again.outages, again.draws) == (whole.outages, whole.draws)
    assert again.peaks == pytest.approx(whole.peaks, abs=1e-7)
    safer = Operator(scenario_from(LAKE, keys | {"outages.triggered.0.probability.1.1": 0.1})).run(
        failures=draws
    )
    fewer, more = ({(o.facility, o.start) for o in t.outages if o.cause == "debris"} for t in (safer, whole))
    assert set() < fewer < more


def test_a_proposal_changes_only_its_own_days(scenario_from):
    operator = Operator(
        scenario_from(LAKE, GATES | inflow(*[0, 0, 280] * 10) | on_demand(1e-5, common_cause=0.1))
    )
    plain = operator.run(failures=FailureDraws(0, 1))
    tilted = FailureDraws(0, 1, Proposal(7, 12, 12, 15, own_chance=[0], common_chance=[1]))
    trace = operator.rerun(plain, (), failures=tilted)
    assert [(draw.facility, draw.day) for draw in trace.draws.demands if draw.failed] == [(COMMON, 14)]
    assert trace.peaks == pytest.approx(operator.run(failures=tilted).peaks, abs=1e-7)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (triggered([[150, 0], [200, 30]]), "outside 0 to 1"),
        (triggered([[150, 0], [200, 1]], name="held_back"), "another cause"),
        (triggered([[150, 0], [200, 1]], mode="blocked"), "go together"),
        (
            on_demand(0.1) | {f"{OUTLETS}.gate": {"type": "weir", "rating": [[10, 0], [30, 9]]}},
            "cannot be opened",
        ),
    ],
)
def test_bad_entries_are_refused(scenario_from, keys, words):
    with pytest.raises(InputError, match=words):
        scenario_from(LAKE, keys)
