"""A routed lake to follow by hand: 3.6 km2, so 100 m3/s raises it 0.1 m an hour. The plan holds it at 10 m."""

from types import SimpleNamespace

import numpy as np

from opt_model.simulation.operator import Operator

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


def operate(scenario, **options):
    return Operator(scenario).run(outages=(*scenario.planned_outages, *scenario.forced_outages), **options)


def in_detail(trace):
    """Every routing step of a whole run."""
    again, intervals = trace.operator.in_detail(trace, trace.first, trace.stop)
    return SimpleNamespace(
        times=np.append(0, intervals.end),
        storage=np.vstack([again.start_storage[0], intervals.storage]),
        inflow=intervals.inflow,
        flows=dict(zip(trace.layout.flows, intervals.flow.T, strict=True)),
    )
