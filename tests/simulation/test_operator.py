"""What the operator knows, and when he acts on it."""

from dataclasses import replace

import numpy as np
import pytest

from opt_model import HardLimitError, load_scenario, run
from opt_model.scenario.model.outages import Outage
from opt_model.simulation.assumptions import assumptions, step_warnings
from opt_model.simulation.draws import forecast_scores
from opt_model.simulation.held_back import held_back
from opt_model.simulation.operator import Operator
from tests.simulation.routed_lake import INFLOW, LAKE, OUTLETS, failure, in_detail, operate

SPARE = {f"{OUTLETS}.spare": {"type": "gate", "rating": [[0, 400], [30, 400]], "to": "river"}}
JUMP = {INFLOW: {"values": [100, 100, 300, 300, 100, 100, 100, 100]}}
BLIND = {"horizon.forecast": "persistence"}


def hidden(facility, start, test, repair_hours):
    repair = np.timedelta64(3600 * repair_hours, "s")
    moments = (np.datetime64(f"2001-01-{day}", "s") for day in (start, test))
    return Outage(facility, next(moments), next(moments) + repair, repair=repair)


@pytest.mark.parametrize(("response", "peak"), [("0h", 10), ("90min", 10.15), ("20h", 10.5)])
def test_a_failure_is_answered_after_the_response_time(lake, response, peak):
    trace = lake(SPARE, failure("03T13:00", "03T18:00"), {"operator.response_time": response})
    assert trace.peaks.max() == pytest.approx(peak)


def test_a_planned_outage_is_no_surprise(lake):
    planned = {"outages.planned": failure("03T13:00", "03T18:00")["outages.forced"]}
    assert lake(SPARE, planned, {"operator.response_time": "2h"}).peaks.max() == pytest.approx(10)


@pytest.mark.parametrize(
    ("response", "peak"), [("0h", 10), ("20min", 10 + 0.2 / 3), ("2h", 10.4), ("5h", 11)]
)
def test_a_rise_above_the_plan_is_answered_after_the_response_time(lake, response, peak):
    assert lake(JUMP, BLIND, {"operator.response_time": response}).peaks.max() == pytest.approx(
        peak, abs=1e-6
    )


def test_without_routing_a_persistence_forecast_is_a_day_late(lake):
    trace = lake(JUMP, BLIND, {"flood_routing": False})
    assert trace.flow("lake.gate")[:4] == pytest.approx([100, 100, 100, 400])
    assert trace.elevation[2, 0] == pytest.approx(14.8)
    assert any("nobody answers a wrong forecast" in text for text in step_warnings(trace.scenario))


def test_gates_that_are_set_once_a_day_do_not_answer_the_lake(lake):
    assert lake(JUMP, BLIND, {"flood_routing.gates": "keep_release"}).peaks[2, 0] == pytest.approx(14.8)


def test_a_hidden_failure_is_not_prepared_for_and_a_demand_starts_its_repair(scenario_from):
    # The flood needs the spare. A planner who knew that it had failed would lower the lake beforehand.
    keys = {
        INFLOW: {"values": [100, 100, 100, 600, 100, 100, 100, 100]},
        "reservoirs.lake.elevation_penalty.1.cost": 1,
    }
    operator = Operator(scenario_from(LAKE, SPARE | keys))
    dormant = hidden("lake.spare", "01T05", "30", 6)
    trace = operator.run(outages=[dormant])
    assert trace.elevation[:3, 0] == pytest.approx(10)
    assert trace.peaks.max() == pytest.approx(10 + 6 * 0.2)
    assert trace.outages[0].until == np.datetime64("2001-01-04T06:00")
    assert operator.run(outages=[replace(dormant, repair=None)]).elevation[2, 0] < 6


def test_a_test_finds_a_hidden_failure_and_one_in_use_shows_at_once(scenario_from):
    operator = Operator(scenario_from(LAKE, SPARE))
    idle, in_use = hidden("lake.spare", "02", "04", 6), hidden("lake.gate", "06T03", "30", 6)
    trace = operator.run(outages=[idle, in_use])
    assert [str(outage.until) for outage in trace.outages] == ["2001-01-04T06:00:00", "2001-01-06T09:00:00"]
    assert trace.peaks.max() == pytest.approx(10)


@pytest.mark.parametrize("routing", [{}, False])
def test_an_emergency_outranks_a_limit_and_the_run_says_so(scenario_from, routing):
    keys = JUMP | {"points.river.max_flow": 150, "flood_routing": routing}
    throttled = operate(scenario_from(LAKE, keys))
    assert throttled.peaks.max() == pytest.approx(17.2)
    assert held_back(throttled, 3, 0) == "points.river.max_flow"
    result = run(scenario_from(LAKE, keys | {"reservoirs.lake.emergency_elevation": 12}))
    assert result.summary["reservoirs"]["lake"]["max_elevation_m"] == pytest.approx(12)
    assert any(
        "max_flow: The emergency_elevation overruled it in 2 " in w for w in result.summary["warnings"]
    )


def test_a_flood_that_beats_wide_open_gates_is_not_held_back(lake):
    trace = lake({INFLOW: {"values": [100, 100, 700, 100, 100, 100, 100, 100]}})
    assert trace.peaks.max() == pytest.approx(17.2)
    assert held_back(trace, 2, 0) is None


@pytest.mark.parametrize(
    "more", [{}, {"flood_routing": False}, {"flood_routing": False, "horizon.commit": 5}]
)
def test_the_lake_is_not_lowered_faster_than_max_drawdown(lake, more):
    curve = {"reservoirs.lake.storage_curve": [[0, 0], [12, 43.2], [13, 53.2], [30, 400]]}
    trace = lake(curve, more, {"reservoirs.lake.initial_elevation": 14.2, "reservoirs.lake.max_drawdown": 1})
    assert trace.elevation[:6, 0] == pytest.approx([13.2, 12.2, 11.2, 10.2, 10, 10], abs=1e-6)
    assert trace.breaches() == []


def test_max_drawdown_counts_from_a_peak_within_the_day(lake):
    trace = lake(failure("03T06:00", "03T16:00"), {"reservoirs.lake.max_drawdown": 0.2})
    assert trace.peaks[2, 0] == pytest.approx(11)
    assert trace.elevation[2:5, 0] == pytest.approx([10.8, 10.6, 10.4], abs=1e-6)


@pytest.mark.parametrize("policy", ["optimise", "rules"])
def test_the_failure_of_an_idle_gate_does_not_freeze_the_others(lake, policy):
    keys = {"operator": {"policy": policy, "response_time": "2d"}, "reservoirs.lake.guide_curve": 10}
    assert lake(SPARE, JUMP, keys, failure("02T12:00", "08", "lake.spare")).peaks.max() == pytest.approx(10)


@pytest.mark.parametrize("routing", [{}, False])
def test_a_plan_that_breaks_a_rule_to_keep_a_hard_limit_is_carried_out(lake, routing):
    keys = {INFLOW: {"values": [50, 50, 50, 700, 50, 50, 50, 50]}, "flood_routing": routing}
    trace = lake(keys, {"reservoirs.lake.max_elevation": 11, "reservoirs.lake.rules": [{"max_release": 50}]})
    assert trace.peaks.max() == pytest.approx(11)
    assert trace.breaches() == []


def test_a_gate_that_opens_by_itself_breaches_max_drawdown(scenario_from):
    with pytest.raises(HardLimitError, match="max_drawdown"):
        run(scenario_from(LAKE, failure("03", "04", mode="open") | {"reservoirs.lake.max_drawdown": 1}))


def test_forecast_errors_persist_in_time_and_between_places(scenario_from):
    scenario = scenario_from(LAKE, {"period.end": "2050-12-31", "horizon.forecast_error": 0.2})
    here, there = forecast_scores(scenario, 0, 1)
    assert here.std() == pytest.approx(1, abs=0.03)
    assert np.corrcoef(here[1:], here[:-1])[0, 1] == pytest.approx(0.7, abs=0.02)
    assert np.corrcoef(here, there)[0, 1] == pytest.approx(0.7, abs=0.03)


def test_each_assumption_says_which_way_it_errs(scenario_from):
    ideal = assumptions(scenario_from(LAKE))
    assert ["understates" in text for text in ideal] == [True, True, False]
    wary = assumptions(scenario_from(LAKE, BLIND | {"operator.response_time": "2h"}))
    assert "overstate" in wary[0]
    assert "after 2 h" in wary[1]


@pytest.mark.parametrize(
    ("name", "highest"),
    [("routing_pond_spike", 105.7), ("forecast_overtops_pond", 105.5), ("on_off_overtops_pond", 107)],
)
def test_ponds_stay_within_what_their_outlets_allow(name, highest, fault):
    assert operate(load_scenario(fault(name))).peaks.max() <= highest
    (warning, *_) = step_warnings(load_scenario(fault(name), {"flood_routing": False}))
    assert "The step is too long for pond" in warning


def test_a_step_that_is_long_beside_the_repairs_is_warned_of(scenario_from):
    entry = {"facilities": ["lake.gate"], "probability": 0.01, "time_to_repair": {"fixed": {"days": 0.25}}}
    keys = {"outages.on_demand": [entry], "reservoirs.lake.levels.road": 29}
    assert step_warnings(scenario_from(LAKE, keys)) == []
    (warning,) = step_warnings(scenario_from(LAKE, keys | {"flood_routing": False}))
    assert "too long for these repairs. 100%" in warning


@pytest.mark.parametrize("routing", [{}, False])
def test_a_gate_that_is_foreseen_to_stick_is_left_passing_the_inflow(fault, routing):
    trace = operate(load_scenario(fault("foreseen_stuck_gate"), {"flood_routing": routing}))
    assert trace.elevation[:-1, 0] == pytest.approx(114, abs=0.6)


@pytest.mark.parametrize("kind", ["planned", "forced"])
@pytest.mark.parametrize("routing", [{}, False])
def test_in_a_long_step_an_outage_counts_by_its_share(fault, kind, routing):
    outage = {"facility": "lake.G1", "from": "2030-09-14", "until": "2030-09-18"}
    scenario = load_scenario(fault("monthly_outage"), {"outages": {kind: [outage]}, "flood_routing": routing})
    assert operate(scenario).flow("lake.plant") == pytest.approx([30, 26, 30])
    energy = operate(scenario).columns["lake.plant.energy_mwh"]
    assert energy[1] / energy[0] == pytest.approx(26 / 31, rel=0.003)


def test_in_weekly_steps_a_short_outage_counts_by_its_share_and_rounding_is_owned_up_to(fault):
    def weekly(until):
        outage = {"facility": "lake.G1", "from": "2030-08-09", "until": until}
        return load_scenario(fault("monthly_outage"), {"outages.planned": [outage], "period.step": "7d"})

    assert operate(weekly("2030-08-11")).flow("lake.plant")[:3] == pytest.approx([30, 150 / 7, 30])
    assert "14 days for 16" in step_warnings(weekly("2030-08-25"))[0]


def test_a_rerun_gives_what_a_run_gives(scenario_from):
    keys = {"period.end": "2001-03-01", "horizon.forecast_error": 0.3, "operator.response_time": "2h"}
    operator = Operator(scenario_from(LAKE, SPARE | keys | {"flood_routing.hydrograph": "smooth"}))
    outages = [hidden("lake.spare", "05", "28", 30), hidden("lake.gate", "12T07", "28", 50)]
    inflows = operator.scenario.inflows.copy()
    inflows[0, 40:43] = 500, 900, 300
    again = operator.rerun(operator.run(seed=1), outages, inflows)
    whole = operator.run(inflows, outages, seed=1)
    assert again.peaks == pytest.approx(whole.peaks, abs=1e-7)
    assert again.record.flow == pytest.approx(whole.record.flow, abs=1e-5)
    assert again.outages == whole.outages
    assert in_detail(again).storage.max() / 3.6 == pytest.approx(whole.peaks.max())
