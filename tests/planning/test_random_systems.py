"""These seeds are quick for the whole MILP. `benchmarks/random_systems.py` takes every seed in a range."""

import numpy as np
import pandas as pd
import pytest

from opt_model import SolverError, load_scenario
from opt_model.analyses.run.analysis import run_result
from opt_model.formulation.zones import Zones
from opt_model.planning.branching import BRANCHING, HIGHS, RELAXATION
from opt_model.planning.exact import SEARCHES
from opt_model.simulation.operator import Operator
from tests.simulation import audit
from tests.simulation.random_systems import random_system

SYSTEMS = [(seed, False) for seed in (0, 2, 4, 6, 9, 11, 12)] + [(seed, True) for seed in (1, 2, 4, 5, 6)]


def listed(scenario):
    return (*scenario.planned_outages, *scenario.forced_outages)


@pytest.mark.parametrize(("seed", "extras"), SYSTEMS)
def test_the_default_path_finds_the_optimum_of_the_whole_milp(scenario_from, tmp_path, seed, extras):
    content = random_system(seed, extras=extras)
    quick, exact, paths, trace = audit.objectives(scenario_from(content))
    assert audit.relative_gaps(quick, exact).max() < 1e-6
    assert {RELAXATION, BRANCHING} & set(paths)

    run_result(trace).save(tmp_path / "results")
    series = pd.read_csv(tmp_path / "results" / "series.csv")
    assert audit.imbalance_hm3(content, series) < 1e-6
    assert audit.beyond_ratings_m3s(content, series) < 1e-6


def test_slack_on_one_breach_does_not_shut_out_the_cheapest_plan(scenario_from, monkeypatch):
    """In its third window, a hair more of one breach buys less of another, but only in a plan that earns 6 % less."""
    # That needs the licence to bound the step's mean flow alone.
    monkeypatch.setattr(Zones, "splits", lambda *_: False)
    scenario = scenario_from(random_system(13, extras=True))
    operator, objectives = Operator(scenario), []

    def both_ways_in_the_third(step):
        if step != 2:
            return operator.planner.quickly(step)
        _, exact = operator.planner.exactly(step, ties=False)
        path, quick = operator.planner.quickly(step)
        objectives.append([exact, quick])
        return path, quick

    operator.find_plan = both_ways_in_the_third
    operator.run(outages=listed(scenario), stop=3)
    assert objectives[0] == pytest.approx([-487092.009] * 2, abs=0.01)


def test_the_audit_notices_lost_water_and_a_flow_beyond_its_rating(scenario_from):
    content = random_system(0, extras=False)
    scenario = scenario_from(content)
    series = run_result(Operator(scenario).run(outages=listed(scenario))).series
    series.loc[3, "R0.O0.flow_m3s"] += 1000
    assert audit.imbalance_hm3(content, series) == pytest.approx(86.4)
    assert audit.beyond_ratings_m3s(content, series) > 500


@pytest.mark.parametrize(("seed", "extras"), [(2, False), (6, False), (14, False), (1, True)])
def test_ties_are_settled_alike_on_every_path(scenario_from, seed, extras):
    scenario = scenario_from(random_system(seed, extras=extras))
    operator = Operator(scenario)
    quick = operator.run(outages=listed(scenario))
    for find_plan in (operator.planner.with_highs, operator.planner.exactly):
        operator.find_plan = find_plan
        other = operator.run(outages=listed(scenario))
        assert other.storage == pytest.approx(quick.storage, abs=1e-4)
        assert other.record.flow == pytest.approx(quick.record.flow, abs=1e-3)


def test_a_window_too_large_for_the_compiled_search_goes_to_highs(scenario_from, monkeypatch):
    scenario = scenario_from(random_system(2, extras=False))
    expected = Operator(scenario).run(outages=listed(scenario))
    monkeypatch.setattr("opt_model.solver.branch_and_bound.MOST_ROWS", 1)
    found = Operator(scenario).run(outages=listed(scenario))
    assert set(found.record.path[found.record.is_planned[:-1]]) == {HIGHS}
    assert found.storage == pytest.approx(expected.storage, abs=1e-4)


@pytest.mark.parametrize(("commit", "foresight"), [(1, False), (3, False), (3, True)])
def test_sharing_work_with_the_normal_case_changes_nothing(commit, foresight):
    outages = [
        {"facility": f"daisy.{gate}", "from": start, "until": until}
        for start, until in [
            ("2001-01-01", "2001-01-03"),
            ("2001-05-20", "2001-06-30"),
            ("2002-12-30", "2003-02-01"),
        ]
        for gate in ("SPOG1", "SPOG2", "G1")
    ]
    settings = {"outages.forced": outages, "horizon.commit": commit, "horizon.outage_foresight": foresight}
    scenario = load_scenario("daisy-lake-ideal", settings, years=2)
    operator = Operator(scenario)
    normal = operator.run()
    shared, whole = operator.rerun(normal, listed(scenario)), operator.run(outages=listed(scenario))
    assert np.abs(whole.storage - normal.storage).max() > 1
    assert shared.storage == pytest.approx(whole.storage, abs=1e-8)
    assert shared.record.flow == pytest.approx(whole.record.flow, abs=1e-6)


def test_a_search_that_runs_out_of_nodes_goes_on_with_a_wider_gap(scenario_from, monkeypatch):
    scenario = scenario_from(random_system(2, extras=False))
    operator = Operator(scenario)
    quick = operator.run(outages=listed(scenario))
    searches = (SEARCHES[0] | {"mip_max_nodes": 0}, *SEARCHES[1:])
    operator.find_plan = operator.planner.exactly
    monkeypatch.setattr("opt_model.planning.exact.SEARCHES", searches[:1])
    with pytest.raises(SolverError):
        operator.run(outages=listed(scenario))
    monkeypatch.setattr("opt_model.planning.exact.SEARCHES", searches)
    assert operator.run(outages=listed(scenario)).storage == pytest.approx(quick.storage, abs=1e-2)
