"""Windows whose search runs long: the gap, the engine, and what must not depend on either."""

import _thread
import threading
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.large_windows import chain
from opt_model import load_scenario, run
from opt_model.analyses.run.conflicts import keys_in_conflict
from opt_model.analyses.solver_gap import gap_warnings
from opt_model.planning.branching import HIGHS
from opt_model.simulation.operator import Operator
from opt_model.solver import highs_mip
from opt_model.solver.highs_mip import Gap
from tests.simulation.random_systems import random_system, with_tiny_pond


def hard(**solver):
    """Two small lakes at their ceilings pass flows that lie in their units' rough zones."""
    content = chain(2, 12, commitment=True) | {"solver": {"engine": "highs", **solver}}
    for lake in content["reservoirs"].values():
        lake |= {"inflow": 10.5, "initial_elevation": 118, "water_value": 3 * lake["water_value"]}
    return load_scenario(content)


def test_a_plan_is_within_the_gap_that_is_reported():
    operator, losses = Operator(hard(gap=0.001)), []
    best = Operator(hard(gap=0)).planner

    def beside_the_optimum(step):
        best.window.given_vector[:], best.window.share[:] = planner.window.given_vector, planner.window.share
        path, objective = planner.with_highs(step)
        losses.append(objective - best.with_highs(step)[1])
        return path, objective

    planner, operator.find_plan = operator.planner, beside_the_optimum
    operator.run(stop=3)
    assert 0 < planner.largest_gap.share <= 0.001
    assert -1e-3 < min(losses) <= max(losses) <= planner.largest_gap.cost + 1e-3


def test_a_run_does_not_depend_on_what_was_solved_before():
    operator = Operator(hard(gap=0.001))
    first = operator.run(stop=4)
    operator.run(2 * operator.scenario.inflows, stop=2)
    assert np.array_equal(operator.run(stop=4).record.flow, first.record.flow)


def test_a_gap_is_warned_of_only_when_it_matters():
    tight, wide = (Operator(hard(gap=gap)).run(stop=2) for gap in (1e-5, 0.1))
    assert tight.gap.share <= 1e-5 < wide.gap.share <= 0.1
    assert not list(gap_warnings(tight))
    assert "Lower it from 0.1" in next(gap_warnings(replace(wide, gap=Gap(0.05, 5000))))
    assert "limit of nodes" in next(gap_warnings(replace(tight, gap=Gap(0.001, 1))))


def test_the_key_in_conflict_is_found_among_many_in_a_few_runs(monkeypatch):
    content = chain(8, 2)
    for lake in content["reservoirs"].values():
        lake |= {"min_elevation": 101, "max_elevation": 124}
    content["reservoirs"]["r1"] |= {"min_elevation": 116, "min_spill": 30}
    trace, runs, original = Operator(load_scenario(content)).run(stop=1), [], Operator.run
    monkeypatch.setattr(Operator, "run", lambda *given, **named: runs.append(1) or original(*given, **named))
    assert keys_in_conflict(trace, trace.breaches()[0]) == ["reservoirs.r1.min_elevation"]
    assert len(runs) <= 10


def test_a_gap_does_not_swamp_the_marginal_value():
    scenario = load_scenario(hard(gap=0.1), {"reservoirs.r2.report_marginal_value": True})
    values = run(scenario, until="2030-04-15T03:00").series["r2.marginal_value_per_hm3"]
    assert values.between(0, 24_000).all()


def test_highs_alone_gives_the_same_run():
    runs = [
        Operator(load_scenario("cascade", {"solver.engine": engine})).run(stop=60)
        for engine in ("auto", "highs")
    ]
    assert set(runs[1].record.path) == {HIGHS} != set(runs[0].record.path)
    assert runs[1].storage == pytest.approx(runs[0].storage, abs=1e-6)


def test_ctrl_c_stops_a_search(monkeypatch):
    searches, original = [], highs_mip.HighsMip._run

    def interrupted(self, effort):
        heard, cancel = threading.Event(), self.highs.cancelSolve
        self.highs.cancelSolve = lambda: (cancel(), heard.set())
        self.highs.cbMipImprovingSolution.subscribe(
            lambda _: heard.is_set() or (_thread.interrupt_main(), heard.wait(10))
        )
        searches.append(self.highs)
        original(self, effort)

    monkeypatch.setattr(highs_mip.HighsMip, "_run", interrupted)
    with pytest.raises(KeyboardInterrupt):
        Operator(hard(gap=0)).run(stop=1)
    assert [highs.getModelStatus().name for highs in searches] == ["kInterrupt"]


def test_a_tiny_pond_trades_no_breach_within_the_solvers_tolerance():
    """Counted in hm3, its fifth window had objectives 10 % apart by the two ways."""
    content = with_tiny_pond(random_system(3, extras=True), 3)
    content["horizon"]["look_ahead"] = 2
    scenario = load_scenario(content)
    operator, objectives = Operator(scenario), []

    def both_ways_in_the_fifth(step):
        if step == 4:
            objectives.extend(way(step)[1] for way in (operator.planner.with_highs, operator.planner.quickly))
        return operator.planner.quickly(step)

    operator.find_plan = both_ways_in_the_fifth
    operator.run(outages=(*scenario.planned_outages, *scenario.forced_outages), stop=5)
    assert objectives[0] == pytest.approx(objectives[1], rel=1e-6)
