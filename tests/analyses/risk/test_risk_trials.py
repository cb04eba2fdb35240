"""A trial solves only a stretch. What it finds must be what a whole run finds, and must not be lost."""

import numpy as np
import pytest

from benchmarks.risk_closed_form import entry, flood_and_outage, lake, load
from opt_model import estimate_risk, load_scenario
from opt_model.analyses.risk.design import RiskDesign
from opt_model.analyses.risk.proposal import FailureProposal
from opt_model.analyses.risk.runs import Run, Simulator
from opt_model.analyses.risk.trials import MemberRunner
from opt_model.analyses.study.outages import on_calendar
from opt_model.errors import SolverError
from opt_model.scenario.building.synthetic import inflow_source
from opt_model.simulation.operator import Operator


@pytest.mark.parametrize(("name", "is_synthetic"), [("cascade", False), ("daisy-lake", True)])
def test_a_trial_finds_the_peak_of_a_whole_run(name, is_synthetic, monkeypatch):
    """The cascade has travel times and flood routing. Daisy Lake's trials have imposed storms too."""
    scenario = load_scenario(name, years=3)
    design = RiskDesign.of(scenario, 0, inflow_source(scenario) if is_synthetic else None)
    draw, with_flood, operator, pairs, last = (
        FailureProposal.draw,
        Simulator.with_flood,
        Operator(scenario),
        [],
        [],
    )

    def remembering(proposal, number, flood, *more):
        last[:] = filter(None, [flood.year == 1 and draw(proposal, number, flood, *more)])
        return last[0] if last else None

    def checking(simulator, base, flood, member, failures=None):
        run = with_flood(simulator, base, flood, member, failures)
        if last:
            drawn = [outage for history in last.pop().histories for outage in history.outages]
            every = [outage for outage in failures.outages if outage.cause == "listed"]
            every += on_calendar(drawn, scenario.timeline.edges[0], design.days[-1])
            whole = Run.of(
                operator.run(flood.inflows, every, stop=flood.stop, seed=0, member=1, failures=failures.draws)
            )
            pairs.append([own.peaks(flood.first, flood.stop)[0] for own in (run, whole)])
        return run

    monkeypatch.setattr(FailureProposal, "draw", remembering)
    monkeypatch.setattr(Simulator, "with_flood", checking)
    MemberRunner([design]).run(1)
    ours, theirs = np.array(pairs).transpose(1, 0, 2)
    assert len(ours) > 3
    assert np.ptp(theirs[:, 0]) > 0.5
    assert ours == pytest.approx(theirs, abs=1e-3)


def test_an_event_that_only_the_plain_histories_met_is_counted_and_warned_of(monkeypatch, tmp_path):
    monkeypatch.setattr(FailureProposal, "draw", lambda *_: None)
    scenario = load(lake([entry([0], 1, (4, 0.1))], years=5))
    summary = estimate_risk(scenario, members=3, workers=1, out=tmp_path / "out").summary
    level = summary["cases"]["failure"]["reservoirs"]["lake"]["levels"]["crest"]
    assert level["annual_probability"]["estimate"] == pytest.approx(level["plain_count"]["years_above"] / 15)
    assert level["annual_probability"]["low"] > 0
    assert any(text.startswith("lake.crest: The plain histories pass") for text in summary["warnings"])


def test_the_weight_of_unsolved_trials_raises_the_upper_limit(monkeypatch):
    """The solver fails in just the trials that pass the crest, so their weight is the crest's probability."""
    content, with_flood = flood_and_outage()[0], Simulator.with_flood
    levels = content["reservoirs"]["lake"]["levels"]
    scenario = load(content)
    solved = estimate_risk(scenario, members=2, workers=1).probabilities.set_index("case").loc["failure"]

    def failing(*arguments):
        run = with_flood(*arguments)
        if run.peaks(arguments[2].first, arguments[2].stop)[0] > levels["crest"]:
            raise SolverError("No plan.")
        return run

    monkeypatch.setattr(Simulator, "with_flood", failing)
    result = estimate_risk(scenario, members=2, workers=1)
    found = result.probabilities.set_index("case")
    assert found.estimate["failure"] == 0
    assert found.high["failure"] - found.high["normal"] == pytest.approx(solved.estimate)
    assert any(f"yearly probability of {solved.estimate:.2g}," in text for text in result.summary["warnings"])
