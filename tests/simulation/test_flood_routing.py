from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from opt_model import load_scenario, run
from opt_model.analyses.run.routed_figures import routed_sentences
from opt_model.errors import InputError
from opt_model.report.units import units_of
from opt_model.scenario.model.system import Outage
from opt_model.simulation import fine_run
from opt_model.simulation.fine_run import FineRun
from opt_model.simulation.flood_routing import peak_elevations, routed_events
from opt_model.simulation.operator import Operator
from tests.simulation.random_systems import random_system

# 3.6 km2, so 100 m3/s raises the lake by 0.1 m an hour. The plan holds it at 10 m.
LAKE = """
    format: 1
    period: {start: 2001-01-01, end: 2001-01-08}
    price: 50
    reservoirs:
      lake:
        storage_curve: [[0, 0], [30, 108]]
        initial_elevation: 10
        inflow: 100
        levels: {road: 10.25}
        elevation_penalty: [{above: 10, cost: 1000}, {below: 10, cost: 1.0e+6}]
        outlets:
          gate: {type: gate, rating: [[0, 400], [30, 400]], to: river}
    points: {river: {}}
    flood_routing: {}
    """
INFLOW, OUTLETS = "reservoirs.lake.inflow", "reservoirs.lake.outlets"
FLOOD = {"values": [100, 100, 100, 300, 700, 400, 150, 100]}


def failure(start, until, facility="lake.gate", **keys):
    return {
        "outages.forced": [
            {"facility": facility, "from": f"2001-01-{start}", "until": f"2001-01-{until}", **keys}
        ]
    }


def operate(scenario):
    return Operator(scenario).run(outages=scenario.forced_outages)


@pytest.fixture
def lake(scenario_from):
    return lambda *overrides: operate(scenario_from(LAKE, {k: v for o in overrides for k, v in o.items()}))


def whole(trace):
    (stretch,) = FineRun(trace, trace.scenario.flood_routing, keeps_flows=True)
    return stretch


@pytest.fixture(scope="module")
def cascade():
    """The example's flood, with the upper lake full and short outages of a gate and a unit lower down."""
    period = {"period.start": "2007-09-20", "period.end": "2007-11-30", "outages.maintenance": []}
    scenario = load_scenario("cascade", period | {"reservoirs.upper.initial_elevation": 911})
    start = np.datetime64("2007-11-12T14:20:00")
    short = [Outage(name, start, start + np.timedelta64(5, "h")) for name in ("middle.gate", "lower.G1")]
    return Operator(scenario).run(outages=[*scenario.forced_outages, *short])


def test_it_costs_nothing_when_unused(scenario_from):
    trace = operate(scenario_from(LAKE.replace("flood_routing: {}", "flood_routing:")))
    assert np.shares_memory(peak_elevations(trace), trace.elevation)
    assert routed_events(trace) == []
    assert "floods are not routed" in trace.scenario.warnings[0]


def test_an_outage_that_covers_no_midpoint_is_seen(lake):
    trace = lake(failure("03T13:10", "03T18:40"))
    (event,) = routed_events(trace)
    assert (event.step_peak, event.routed_peak) == pytest.approx((10, 10.55))
    assert event.peak_time == np.datetime64("2001-01-03T18:40")
    # The next day's setting lets the excess out.
    assert peak_elevations(trace)[:, 0] == pytest.approx([10, 10, 10.55, 10.55, 10, 10, 10, 10])
    assert event.hours_above(10.249) == pytest.approx(3 + 16 / 3 + 24 * 0.3 / 0.55)
    counted = lake(failure("03T13:10", "03T18:40"), {"flood_routing.count_levels_by": "step_end"})
    assert peak_elevations(counted) == pytest.approx(10)


@pytest.mark.parametrize(("gates", "peak"), [("keep_level", 10.2), ("keep_release", 12.4)])
def test_a_short_outage_over_the_midpoint_is_not_a_whole_day(lake, gates, peak):
    trace = lake(failure("03T11:00", "03T13:00"), {"flood_routing.gates": gates})
    assert (trace.elevation.max(), peak_elevations(trace).max()) == pytest.approx((12.4, peak))


def test_an_outage_does_not_empty_a_lake_that_is_holding_back_a_flood(lake):
    # The plan stores all above 50 m3/s whether or not the gate fails, so working hours are no reason to let it out.
    protected = {"points.river.flow_penalty": [{"above": 50, "cost": 1e5}], "period.end": "2001-01-03"}
    normal, failed = lake(protected), lake(protected, failure("02T11:00", "02T13:00"))
    assert peak_elevations(normal).max() == pytest.approx(13.6)
    assert peak_elevations(failed).max() >= 13.6


def test_a_blocked_gate_keeps_its_share(lake):
    trace = lake(failure("03T13:00", "03T23:00", mode="blocked", capacity=0.1))
    assert peak_elevations(trace).max() == pytest.approx(10 + 10 * 0.06)


def test_a_gate_sticks_at_the_opening_of_that_moment(lake):
    # It sticks at 300 m3/s, six hours after the plan raised it from 100. Then 380 comes for ten hours.
    inflow = {
        INFLOW: {"values": [100, 100, 300, 380, 100, 100, 100, 100]},
        "flood_routing.hydrograph": "steady",
    }
    trace = lake(inflow, failure("03T18:00", "04T10:00", mode="stuck"))
    assert peak_elevations(trace).max() == pytest.approx(10.8)


@pytest.mark.parametrize("kind", ["gate", "on_off"])
def test_another_outlet_stands_in(lake, kind):
    spare = {f"{OUTLETS}.spare": {"type": kind, "rating": [[0, 60], [30, 60]], "to": "river"}}
    assert peak_elevations(lake(spare, failure("03T13:00", "03T18:00"))).max() == pytest.approx(10.2)


def test_a_unit_that_trips_loses_only_its_own_flow(lake):
    units = {name: {"production": [[0, 0], [flow, flow]]} for name, flow in (("G1", 70), ("G2", 50))}
    plant = {"reservoirs.lake.plant": {"units": units}, OUTLETS: {}}
    peaks = peak_elevations(lake(plant, failure("03T13:00", "03T17:00", "lake.G2")))
    assert (peaks.max(), peaks[-1, 0]) == pytest.approx((10.12, 10))


def test_hard_flow_limits_hold_until_the_hard_level(lake):
    capped = {INFLOW: {"values": [100, 100, 200, 300, 200, 100, 100, 100]}, "points.river.max_flow": 300}
    trace = lake(capped)
    assert whole(trace).flows["river"].max() == pytest.approx(300)
    # The inflow is 300 + 50/3 (1 - 12 u^2), u days from noon. Half of its excess makes up the morning's deficit.
    assert peak_elevations(trace).max() == pytest.approx(10 + 0.024 * (2 / 3) * (50 / 3) / 12**0.5, abs=1e-4)
    trace = lake(capped, {"reservoirs.lake.max_elevation": 10.05})
    assert whole(trace).flows["river"].max() > 305
    assert peak_elevations(trace).max() == pytest.approx(10.05)


def test_a_weir_agrees_with_an_ode_solver(lake):
    rating = np.array([[10, 0], [11, 100], [12, 300], [15, 1200]])
    weir = {OUTLETS: {"weir": {"type": "weir", "rating": rating.tolist()}}, INFLOW: FLOOD}
    trace = lake(weir, {"flood_routing.hydrograph": "steady", "flood_routing.step": "10min"})
    level, ends = 10.0, []
    for inflow in FLOOD["values"]:
        rise = lambda _, z, inflow=inflow: (inflow - np.interp(z, *rating.T)) / 1000  # noqa: E731
        level = solve_ivp(rise, (0, 24), [level], rtol=1e-9, atol=1e-9).y[0, -1]
        ends.append(level)
    assert whole(trace).storage[0][144::144] / 3.6 == pytest.approx(ends, abs=1e-4)
    assert max(ends) > trace.elevation.max() + 0.1


def test_a_small_pond_does_not_swing(lake):
    pond = {"reservoirs.lake.storage_curve": [[0, 0], [30, 0.03]], "flood_routing.hydrograph": "steady"}
    trace = lake(pond, {OUTLETS: {"weir": {"type": "weir", "rating": [[10, 0], [20, 1000]]}}, INFLOW: FLOOD})
    assert peak_elevations(trace).max() == pytest.approx(17, abs=1e-6)


def test_an_empty_lake_gives_only_what_comes_in(lake):
    supply = {"reservoirs.lake.demands.city": {"flow": 900, "shortage_cost": 1e9}, INFLOW: FLOOD}
    stretch = whole(lake(supply))
    net = stretch.inflow[0] - stretch.flows["lake.city"] - stretch.flows["lake.gate"]
    assert stretch.storage[0].min() == 0
    assert np.diff(stretch.storage[0]) == pytest.approx(net * 0.0036, abs=1e-9)


def test_the_shared_flood_matches_hec_hms(shared):
    scenario = load_scenario(
        shared / "cases" / "flood_routing" / "scenario.yaml", {"flood_routing.step": "1h"}
    )
    (event,) = routed_events(operate(scenario))
    assert event.routed_peak / 0.3048 == pytest.approx(5572.9426, abs=2e-4)


def test_steady_inflows_reproduce_the_plan():
    inflows = {f"reservoirs.{name}.inflow": 30 for name in ("upper", "middle", "lower")}
    period = {"period.start": "2001-04-15", "period.end": "2001-06-15", "outages": {}}
    trace = operate(
        load_scenario(
            "cascade",
            inflows | period | {"points.canyon.travel_time": "2d", "points.valley.travel_time": "1d"},
        )
    )
    stretch = whole(trace)
    assert np.ptp(trace.elevation, axis=0).min() > 0.9
    for index in range(3):
        line = np.interp(
            stretch.fine.times, stretch.fine.edges, [trace.start_storage[0, index], *trace.storage[:, index]]
        )
        assert stretch.storage[index] == pytest.approx(line, abs=1e-6)


def test_water_is_conserved_down_a_cascade(cascade):
    stretch, scenario = whole(cascade), cascade.scenario
    times, flows = stretch.fine.times, stretch.flows
    for index, own in enumerate(scenario.reservoirs):
        outflow = sum(flow for name, flow in flows.items() if name.startswith(f"{own.name}."))
        change = (stretch.inflow[index] - outflow) * np.diff(times) / 1e6
        assert np.diff(stretch.storage[index]) == pytest.approx(change, abs=1e-8)
    assert flows["canyon"] == pytest.approx(flows["upper.plant"] + flows["upper.gate"] + flows["upper.weir"])
    # The middle lake gets its own inflow, the canyon's flow until 18 hours before the end, and what was on its way.
    sent = flows["canyon"] @ np.diff(np.minimum(times, times[-1] - 18 * 3600)) + 15 * 18 * 3600
    assert stretch.inflow[1] @ np.diff(times) == pytest.approx(sent + scenario.inflows[1].sum() * 86400)


def test_it_converges_as_the_step_shrinks(cascade):
    def peaks(minutes):
        routing = replace(cascade.scenario.flood_routing, step=np.timedelta64(60 * minutes, "s"))
        layout = replace(cascade.layout, scenario=replace(cascade.scenario, flood_routing=routing))
        return peak_elevations(replace(cascade, layout=layout))

    errors = [np.abs(peaks(minutes) - peaks(1)).max() for minutes in (60, 5)]
    assert errors[0] < 0.005
    assert errors[1] < errors[0] / 5


def test_neither_memory_blocks_nor_kept_flows_change_the_result(cascade, monkeypatch):
    peaks, events = peak_elevations(cascade), routed_events(cascade)
    monkeypatch.setattr(fine_run, "PIECES_AT_ONCE", 50)
    assert peak_elevations(cascade) == pytest.approx(peaks, abs=1e-7)
    for event, again in zip(events, routed_events(cascade), strict=True):
        assert again.elevation == pytest.approx(event.elevation, abs=1e-7)
    highest = [max(e.routed_peak for e in events if e.lake is own) for own in cascade.scenario.reservoirs]
    assert highest == pytest.approx(peaks.max(axis=0), abs=1e-7)


def test_a_stretch_starts_from_the_water_in_transit(cascade):
    first = cascade.scenario.timeline.step_holding(np.datetime64("2007-11-14"))
    stretch = whole(replace(cascade, first=first))
    arrived = stretch.inflow[1] - stretch.fine.local_inflow(1)
    assert arrived[:18] == pytest.approx(cascade.flow("canyon")[first - 1])


def test_a_finer_record_gives_the_shape_of_its_own_flood_only(scenario_from, tmp_path):
    rows = (f"2001-01-03 {hour:02}:00,{1200 if hour in (6, 7) else 0}" for hour in range(24))
    (tmp_path / "hourly.csv").write_text("\n".join(["time,flow_m3s", *rows]))
    given = {"flood_routing.inflows.lake": {"file": "hourly.csv"}}
    scenario = scenario_from(LAKE, given)
    operator = Operator(scenario)
    # Six hours at the planned 100 m3/s draw the lake down 0.6 m. Then it gains 1.1 m an hour until it is
    # back at the plan, and 0.8 m an hour with the gate wide open. The hour in which it opens is taken whole.
    assert peak_elevations(operator.run()).max() == pytest.approx(11.0)
    assert "hourly.csv" in scenario.input_hashes
    assert peak_elevations(operator.run(scenario.inflows * 1.5)).max() == pytest.approx(10)
    doubled = scenario_from(LAKE, given | {INFLOW: 200})
    assert any("100 against 200" in warning for warning in doubled.warnings)
    assert whole(operate(doubled)).inflow[0].max() == pytest.approx(2400)


def test_an_inflow_file_that_is_finer_is_used_unasked(scenario_from, tmp_path):
    hours = np.datetime64("2001-01-01T00:00") + np.arange(192) * np.timedelta64(1, "h")
    flows = 100 + 900 * (np.arange(192) == 80)
    (tmp_path / "hourly.csv").write_text("\n".join(["time,flow_m3s", *map("{},{}".format, hours, flows)]))
    assert whole(operate(scenario_from(LAKE, {INFLOW: {"file": "hourly.csv"}}))).inflow[0] == pytest.approx(
        flows
    )


def test_faults_are_listed_together(scenario_from):
    keys = {"step": "7min", "flag_above": {"river": 3}, "hydrograph": "steady", "peak_ratio": 2}
    with pytest.raises(InputError) as caught:
        scenario_from(LAKE, {"flood_routing": keys})
    places = {fault.place.removeprefix("flood_routing.") for fault in caught.value.faults}
    assert places == {"step", "flag_above.river", "peak_ratio"}


def test_a_run_reports_both_peaks(scenario_from, tmp_path, open_report):
    result = run(scenario_from(LAKE, failure("03T13:10", "03T18:40")))
    (event,) = result.summary["routed_events"]
    assert (event["step_peak_m"], event["routed_peak_m"]) == pytest.approx((10, 10.55))
    assert event["facilities_out"] == ["lake.gate"]
    (sentence,) = routed_sentences(result.summary, units_of("si"))
    assert "10.55 m on 2001-01-03 18:40, and was above road for 21.4 h" in sentence
    assert "+0.55" in open_report(result.save(tmp_path / "out")).inner_text("body")


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5])
def test_random_systems_conserve_water_within_their_ratings(scenario_from, seed):
    trace = operate(scenario_from(random_system(seed, extras=True) | {"flood_routing": {"step": "30min"}}))
    stretch, peaks = whole(trace), peak_elevations(trace)
    for index, own in enumerate(trace.scenario.reservoirs):
        storage, flows = stretch.storage[index], stretch.flows
        outflow = sum(flow for name, flow in flows.items() if name.startswith(f"{own.name}."))
        error = np.diff(storage) - (stretch.inflow[index] - outflow) * np.diff(stretch.fine.times) / 1e6
        # Only an empty lake may fail to give its losses.
        assert error[storage[1:] > own.storage_curve.y[0]] == pytest.approx(0, abs=1e-8)
        elevation = own.storage_curve.inverse()(storage)
        assert peaks[:, index].max() == pytest.approx(elevation.max(), abs=1e-6)
        for outlet in own.outlets:
            flow, most = (
                flows[f"{own.name}.{outlet.name}"],
                outlet.rating(np.maximum(elevation[:-1], elevation[1:])),
            )
            assert ((flow >= 0) & (flow <= most + 1e-6)).all()
