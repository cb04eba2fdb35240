import numpy as np
import pytest

from opt_model.physics.curves import Curve, CurveFamily
from opt_model.simulation.openings import opening_columns, opening_for
from opt_model.simulation.operator import Operator


def test_the_least_opening_that_passes_the_flow():
    # At 5 m the openings 1, 2 and 4 pass 10, 30 and 30; at 10 m they pass 20, 60 and 100.
    flows = ([0, 10, 20], [0, 30, 60], [0, 30, 100])
    family = CurveFamily(
        np.array([1.0, 2, 4]), tuple(Curve(np.array([0.0, 5, 10]), np.array(f)) for f in flows)
    )
    cases = [
        (10, 0, 0),
        (10, 5, 0.25),
        (10, 40, 1.5),
        (10, 70, 2.5),
        (10, 100, 4),
        (7.5, 55, 3),
        (5, 30 + 1e-12, 2),
        (0, 0, 0),
    ]
    elevation, flow, opening = np.array(cases, dtype=float).T
    assert opening_for(family, elevation, flow) == pytest.approx(opening)


def test_a_run_reports_openings_through_outages(scenario_from):
    scenario = scenario_from("""
        format: 1
        period: {start: 2001-01-01, end: 2001-01-04}
        reservoirs:
          lake:
            storage_curve: [[0, 0], [20, 200]]
            initial_elevation: 10
            inflow: {values: [10, 40, 40, 0]}
            elevation_penalty: [{above: 10, cost: 1}]
            outlets:
              radial: {type: gate, rating_by_opening: [[50, 0, 0], [50, 20, 40], [100, 0, 0], [100, 20, 200]]}
              other: {type: gate, rating: [[0, 0], [20, 1]]}
        outages:
          forced:
            - {facility: lake.radial, from: 2001-01-03, until: 2001-01-04, mode: blocked, capacity: 0.5}
            - {facility: lake.radial, from: 2001-01-04, until: 2001-01-05}
        """)
    columns = opening_columns(Operator(scenario).run(outages=scenario.forced_outages))
    # At 10 m, 50 % passes 20 and 100 % passes 100. Half blocked, 40 needs the opening for 80.
    assert columns == {"lake.radial.opening": pytest.approx([25, 62.5, 87.5, 0])}
