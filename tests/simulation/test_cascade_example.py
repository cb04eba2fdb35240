import numpy as np

from opt_model import load_scenario, run
from opt_model.analyses.study.outages import random_outages
from opt_model.simulation.operator import Operator


def test_the_upper_gate_failing_floods_the_places_below():
    failed, working = run("cascade"), run(load_scenario("cascade", {"outages.forced": []}))
    assert failed.summary["limit_breaches"] == failed.summary["warnings"] == []
    assert working.series["town.flow_m3s"].max() < 300 < failed.series["town.flow_m3s"].max()
    hours = [
        sum(
            e["hours_above"]["campground"]
            for e in result.summary["routed_events"]
            if e["reservoir"] == "middle"
        )
        for result in (working, failed)
    ]
    assert hours[0] == 0 < hours[1]
    lowest = [result.summary["reservoirs"]["lower"]["max_elevation_m"] for result in (working, failed)]
    assert lowest[0] < 310.001 < lowest[1]
    assert 0 < working.series["upper.gate.opening"].max() <= 4


def test_random_failures_upstream_raise_the_peaks_downstream():
    scenario = load_scenario(
        "cascade", {"period.start": "2007-01-01", "period.end": "2007-12-31", "outages.maintenance": []}
    )
    operator = Operator(scenario)
    normal = operator.run()
    members = (operator.rerun(normal, random_outages(scenario, seed=0, member=m)) for m in range(1, 41))
    highest = np.max([trace.peaks.max(axis=0) for trace in members], axis=0)
    assert (highest > normal.peaks.max(axis=0) + np.array([1, 0.5, 0.005])).all()
