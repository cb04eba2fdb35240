from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from opt_model import load_scenario, run
from opt_model.errors import InputError
from opt_model.scenario.model.outages import Outage
from opt_model.simulation.flood_routing import routed_events
from opt_model.simulation.operator import Operator
from tests.simulation.routed_lake import FLOOD, INFLOW, LAKE, OUTLETS, failure, in_detail, operate

FOOT = 0.3048


@pytest.fixture(scope="module")
def cascade():
    """The example's flood, with the upper lake full and short outages of a gate and a unit lower down."""
    period = {"period.start": "2007-10-25", "period.end": "2007-11-20", "outages.maintenance": []}
    scenario = load_scenario("cascade", period | {"reservoirs.upper.initial_elevation": 911})
    start = np.datetime64("2007-11-12T14:20:00")
    short = [Outage(name, start, start + np.timedelta64(5, "h")) for name in ("middle.gate", "lower.G1")]
    return Operator(scenario).run(outages=[*scenario.forced_outages, *short])


def test_it_is_off_unless_asked_for(scenario_from):
    trace = operate(scenario_from(LAKE.replace("flood_routing: {}", "flood_routing:")))
    assert np.array_equal(trace.peaks, trace.elevation)
    assert routed_events(trace) == []
    assert "floods are not routed" in trace.scenario.warnings[0]
    assert scenario_from(LAKE, {"flood_routing": False}).default_routing is None


def test_an_outage_that_covers_no_midpoint_is_seen_and_made_up_for(lake):
    trace = lake(failure("03T13:10", "03T18:40"))
    (event,) = routed_events(trace)
    assert event.routed_peak == pytest.approx(10.55)
    assert event.peak_time == np.datetime64("2001-01-03T18:40")
    # The plan is made again when the gate is back, and the excess is let out by midnight.
    assert trace.peaks[:, 0] == pytest.approx([10, 10, 10.55, 10, 10, 10, 10, 10])
    assert event.hours_above(10.249) == pytest.approx(3 + 16 / 3 * 0.3 / 0.55)
    assert trace.record.replans.tolist() == [0, 0, 2, 0, 0, 0, 0, 0]
    counted = lake(failure("03T13:10", "03T18:40"), {"flood_routing.count_levels_by": "step_end"})
    assert counted.peaks == pytest.approx(10)


def test_a_short_outage_over_the_midpoint_is_not_a_whole_day(lake):
    assert lake(failure("03T11:00", "03T13:00")).peaks.max() == pytest.approx(10.2)
    assert lake(failure("03T11:00", "03T13:00"), {"flood_routing": False}).peaks.max() == pytest.approx(12.4)


def test_an_outage_does_not_empty_a_lake_that_is_holding_back_a_flood(lake):
    # The plan stores all above 50 m3/s whether or not the gate fails, so working hours are no reason to let it out.
    protected = {"points.river.flow_penalty": [{"above": 50, "cost": 1e5}], "period.end": "2001-01-03"}
    assert lake(protected).peaks.max() == pytest.approx(13.6)
    assert lake(protected, failure("02T11:00", "02T13:00")).peaks.max() == pytest.approx(13.7)


def test_a_blocked_gate_keeps_its_share(lake):
    trace = lake(failure("03T13:00", "03T23:00", mode="blocked", capacity=0.1))
    assert trace.peaks.max() == pytest.approx(10 + 10 * 0.06)


def test_a_gate_sticks_at_the_opening_of_that_moment(lake):
    # It sticks at 300 m3/s, 18 hours after the plan raised it from 100. Then 380 comes for ten hours.
    inflow = {INFLOW: {"values": [100, 100, 300, 380, 100, 100, 100, 100]}}
    assert lake(inflow, failure("03T18:00", "04T10:00", mode="stuck")).peaks.max() == pytest.approx(10.8)


def test_a_gate_that_opens_by_itself_drains_the_lake(lake):
    trace = lake(failure("03T06:00", "03T16:00", mode="open"))
    assert in_detail(trace).storage.min() / 3.6 == pytest.approx(10 - 10 * 0.3)


@pytest.mark.parametrize("kind", ["gate", "on_off"])
def test_another_outlet_stands_in(lake, kind):
    spare = {f"{OUTLETS}.spare": {"type": kind, "rating": [[0, 60], [30, 60]], "to": "river"}}
    assert lake(spare, failure("03T13:00", "03T18:00")).peaks.max() == pytest.approx(10.2)


def test_a_unit_that_trips_loses_only_its_own_flow_and_energy(lake):
    units = {name: {"production": [[0, 0], [flow, flow]]} for name, flow in (("G1", 70), ("G2", 50))}
    trace = lake(
        {"reservoirs.lake.plant": {"units": units}, OUTLETS: {}}, failure("03T13:00", "03T17:00", "lake.G2")
    )
    assert (trace.peaks.max(), trace.peaks[-1, 0]) == pytest.approx((10.12, 10))
    # One m3/s makes one MW.
    assert trace.columns["lake.plant.energy_mwh"] == pytest.approx(24 * trace.flow("lake.plant"))


def test_hard_flow_limits_hold_until_the_hard_level(lake):
    capped = {INFLOW: {"values": [100, 100, 200, 300, 200, 100, 100, 100]}, "points.river.max_flow": 300}
    trace = lake(capped, {"flood_routing.hydrograph": "smooth"})
    assert in_detail(trace).flows["river"].max() == pytest.approx(300)
    # The inflow is 300 + 50/3 (1 - 12 u^2), u days from noon. Half of its excess makes up the morning's deficit.
    assert trace.peaks.max() == pytest.approx(10 + 0.024 * (2 / 3) * (50 / 3) / 12**0.5, abs=1e-4)
    trace = lake(capped, {"flood_routing.hydrograph": "smooth", "reservoirs.lake.max_elevation": 10.05})
    assert in_detail(trace).flows["river"].max() > 305
    assert trace.peaks.max() == pytest.approx(10.05)


def test_a_weir_agrees_with_an_ode_solver(lake):
    rating = np.array([[10, 0], [11, 100], [12, 300], [15, 1200]])
    weir = {OUTLETS: {"weir": {"type": "weir", "rating": rating.tolist()}}, INFLOW: FLOOD}
    level, ends = 10.0, []
    for inflow in FLOOD["values"]:
        rise = lambda _, z, inflow=inflow: (inflow - np.interp(z, *rating.T)) / 1000  # noqa: E731
        level = solve_ivp(rise, (0, 24), [level], rtol=1e-9, atol=1e-9).y[0, -1]
        ends.append(level)
    assert lake(weir, {"flood_routing.step": "10min"}).elevation[:, 0] == pytest.approx(ends, abs=1e-4)
    assert max(ends) > lake(weir, {"flood_routing": False}).elevation.max() + 0.1


def test_a_small_pond_does_not_swing(lake):
    pond = {"reservoirs.lake.storage_curve": [[0, 0], [30, 0.03]], INFLOW: FLOOD}
    trace = lake(pond, {OUTLETS: {"weir": {"type": "weir", "rating": [[10, 0], [20, 1000]]}}})
    assert trace.peaks.max() == pytest.approx(17, abs=1e-6)


def test_an_empty_lake_gives_only_what_comes_in(lake):
    supply = {"reservoirs.lake.demands.city": {"flow": 900, "shortage_cost": 1e9}, INFLOW: FLOOD}
    detail = in_detail(lake(supply, {"flood_routing.hydrograph": "smooth"}))
    net = detail.inflow[:, 0] - detail.flows["lake.city"] - detail.flows["lake.gate"]
    assert detail.storage.min() == 0
    assert np.diff(detail.storage[:, 0]) == pytest.approx(net * 0.0036, abs=1e-9)


def test_the_shared_flood_matches_hec_hms(shared):
    scenario = load_scenario(
        shared / "cases" / "flood_routing" / "scenario.yaml", {"flood_routing.step": "1h"}
    )
    assert operate(scenario).peaks.max() / FOOT == pytest.approx(5572.9426, abs=2e-4)


def test_steady_inflows_reproduce_the_plan():
    keys = {f"reservoirs.{name}.inflow": 30 for name in ("upper", "middle", "lower")}
    keys |= {"period.start": "2001-04-15", "period.end": "2001-06-15", "outages": {}}
    keys |= {"points.canyon.travel_time": "2d", "points.valley.travel_time": "1d"}
    routed, daily = (
        operate(load_scenario("cascade", keys | more)) for more in ({}, {"flood_routing": False})
    )
    assert np.ptp(routed.elevation, axis=0).min() > 0.9
    assert routed.storage == pytest.approx(daily.storage, abs=1e-6)


def test_water_is_conserved_down_a_cascade(cascade):
    detail, scenario = in_detail(cascade), cascade.scenario
    times, flows = detail.times, detail.flows
    for index, own in enumerate(scenario.reservoirs):
        outflow = sum(flow for name, flow in flows.items() if name.startswith(f"{own.name}."))
        change = (detail.inflow[:, index] - outflow) * np.diff(times) / 1e6
        assert np.diff(detail.storage[:, index]) == pytest.approx(change, abs=1e-8)
    assert flows["canyon"] == pytest.approx(flows["upper.plant"] + flows["upper.gate"] + flows["upper.weir"])
    # The middle lake gets its own inflow, the canyon's flow until 18 hours before the end, and what was on its way.
    sent = flows["canyon"] @ np.diff(np.minimum(times, times[-1] - 18 * 3600)) + 15 * 18 * 3600
    assert detail.inflow[:, 1] @ np.diff(times) == pytest.approx(sent + scenario.inflows[1].sum() * 86400)


def test_it_converges_as_the_step_shrinks(cascade):
    def peaks(minutes):
        routing = replace(cascade.scenario.flood_routing, step=np.timedelta64(60 * minutes, "s"))
        return Operator(replace(cascade.scenario, flood_routing=routing)).run(outages=cascade.listed).peaks

    finest = peaks(1)
    errors = [np.abs(peaks(minutes) - finest).max() for minutes in (60, 5)]
    assert errors[0] < 0.005
    assert errors[1] < errors[0] / 2


@pytest.mark.parametrize("example", ["cascade", "daisy-lake-ideal"])
def test_a_quiet_step_gives_what_its_routing_steps_give(example):
    keys = {
        "flood_routing.step": "1h",
        "period.start": "2007-06-01",
        "period.end": "2007-12-31",
        "outages": {},
    }
    trace = operate(load_scenario(example, keys))
    again, _ = trace.operator.in_detail(trace, trace.first, trace.stop)
    assert trace.record.is_whole.mean() > 0.2
    assert not again.record.is_whole.any()
    assert again.peaks == pytest.approx(trace.peaks, abs=1e-6)
    assert again.record.zone_power == pytest.approx(trace.record.zone_power, abs=1e-4)
    assert again.record.flow == pytest.approx(trace.record.flow, abs=0.05)


def test_a_run_resumes_with_the_water_in_transit(cascade):
    first = cascade.scenario.timeline.step_holding(np.datetime64("2007-11-13"))
    rest = cascade.operator.run(outages=cascade.listed, start=cascade.state(first))
    assert rest.peaks == pytest.approx(cascade.peaks[first:], abs=1e-7)
    assert rest.arrivals("middle") == pytest.approx(cascade.arrivals("middle")[first:], abs=1e-6)


def test_a_state_of_the_first_release_resumes(cascade):
    # It had the parts up to the water in transit, and that by whole steps.
    initial = cascade.operator.initial_state
    points = cascade.scenario.points
    transit = [
        point.initial_flow
        for point in points
        for _ in range(int(point.travel_steps) + 1)
        if point.travel_steps
    ]
    released = replace(initial, values=np.append(initial.values[: cascade.parts["history"].start], transit))
    again = cascade.operator.run(outages=cascade.listed, start=released, stop=5)
    assert again.storage == pytest.approx(cascade.storage[:5], abs=1e-7)


def test_a_finer_record_gives_the_shape_of_its_own_flood_only(scenario_from, tmp_path):
    rows = (f"2001-01-03 {hour:02}:00,{1200 if hour in (6, 7) else 0}" for hour in range(24))
    (tmp_path / "hourly.csv").write_text("\n".join(["time,flow_m3s", *rows]))
    given = {"flood_routing.inflows.lake": {"file": "hourly.csv"}}
    scenario = scenario_from(LAKE, given)
    operator = Operator(scenario)
    # Six hours at the planned 100 m3/s draw the lake down 0.6 m. Then it gains 1.1 m an hour until it is
    # back at the plan, and 0.8 m an hour with the gate wide open. The hour in which it opens is taken whole.
    assert operator.run().peaks.max() == pytest.approx(11.0)
    assert "hourly.csv" in scenario.input_hashes
    assert operator.run(scenario.inflows * 1.5).peaks.max() == pytest.approx(10)
    doubled = scenario_from(LAKE, given | {INFLOW: 200})
    assert any("100 against 200" in warning for warning in doubled.warnings)
    assert in_detail(operate(doubled)).inflow.max() == pytest.approx(2400)


def test_an_inflow_file_that_is_finer_is_used_unasked(scenario_from, tmp_path):
    hours = np.datetime64("2001-01-01T00:00") + np.arange(192) * np.timedelta64(1, "h")
    flows = 100 + 900 * (np.arange(192) == 80)
    (tmp_path / "hourly.csv").write_text("\n".join(["time,flow_m3s", *map("{},{}".format, hours, flows)]))
    trace = operate(scenario_from(LAKE, {INFLOW: {"file": "hourly.csv"}}))
    assert in_detail(trace).inflow[:, 0] == pytest.approx(flows)


def test_an_inflow_stated_as_numbers_is_steady_unless_told_otherwise(lake):
    assert in_detail(lake({INFLOW: FLOOD})).inflow[:, 0].tolist() == np.repeat(FLOOD["values"], 24).tolist()
    assert in_detail(lake({INFLOW: FLOOD, "flood_routing.hydrograph": "smooth"})).inflow.max() > 750


def test_faults_are_listed_together(scenario_from):
    keys = {"step": "7min", "flag_above": {"river": 3}, "hydrograph": "steady", "peak_ratio": 2}
    with pytest.raises(InputError) as caught:
        scenario_from(LAKE, {"flood_routing": keys})
    places = {fault.place.removeprefix("flood_routing.") for fault in caught.value.faults}
    assert places == {"step", "flag_above.river", "peak_ratio"}


def test_a_run_reports_the_routed_lake(scenario_from, tmp_path, open_report):
    result = run(scenario_from(LAKE, failure("03T13:10", "03T18:40")))
    (event,) = result.summary["routed_events"]
    assert (event["step_peak_m"], event["routed_peak_m"]) == pytest.approx((10, 10.55))
    assert event["facilities_out"] == ["lake.gate"]
    assert result.summary["reservoirs"]["lake"]["max_elevation_m"] == pytest.approx(10.55)
    assert result.summary["reservoirs"]["lake"]["levels"]["road"]["steps_above"] == 1
    assert "10.55" in open_report(result.save(tmp_path / "out")).inner_text("body")
