"""A trial solves only a stretch. What it finds must be what a whole run finds, and must not be lost."""

import numpy as np
import pytest

from benchmarks.risk_closed_form import entry, lake, load
from opt_model import estimate_risk, load_scenario
from opt_model.analyses.risk import planting, trials
from opt_model.analyses.risk.design import RiskDesign
from opt_model.analyses.study.outages import on_calendar
from opt_model.scenario.building.synthetic import inflow_source
from opt_model.simulation.flood_routing import peak_elevations
from opt_model.simulation.operator import Operator


@pytest.mark.parametrize(("name", "is_synthetic"), [("cascade", False), ("daisy-lake", True)])
def test_a_trial_finds_the_peak_of_a_whole_run(name, is_synthetic, monkeypatch):
    """The cascade has travel times and flood routing. Daisy Lake's trials have planted storms too."""
    scenario = load_scenario(name, years=3)
    design = RiskDesign.of(scenario, 0, inflow_source(scenario) if is_synthetic else None, False)
    runner, plant, pairs, last = trials.MemberRunner([design]), planting.Planter.plant, [], []
    again, operator = runner.again, Operator(scenario)

    def remembering(*arguments):
        last[:] = filter(None, [plant(*arguments)])
        return last[0] if last else None

    def checking(base, trial, first_change, outages):
        run = again(base, trial, first_change, outages)
        if last and (planted := last.pop()) and trial.year == 1:
            drawn = [outage for history in planted.histories for outage in history.outages]
            every = [o for o in outages if o.cause == "listed"]
            every += on_calendar(drawn, scenario.timeline.edges[0], design.days[-1])
            first, stop = design.years[1]
            whole = peak_elevations(operator.run(trial.inflows, every, stop=stop))
            pairs.append((run.peaks(first, stop)[0], whole[first:].max(axis=0)))
        return run

    monkeypatch.setattr(planting.Planter, "plant", remembering)
    monkeypatch.setattr(runner, "again", checking)
    runner.run(1)
    ours, theirs = np.array(pairs).transpose(1, 0, 2)
    assert len(ours) > 3
    assert np.ptp(theirs[:, 0]) > 0.5
    assert ours == pytest.approx(theirs, abs=1e-3)


def test_an_event_that_only_the_plain_histories_met_is_counted_and_warned_of(monkeypatch, tmp_path):
    monkeypatch.setattr(planting.Planter, "plant", lambda *_: None)
    scenario = load(lake([entry([0], 1, (4, 0.1))], years=5))
    summary = estimate_risk(scenario, members=3, workers=1, out=tmp_path / "out").summary
    level = summary["cases"]["failure"]["reservoirs"]["lake"]["levels"]["crest"]
    assert level["annual_probability"]["estimate"] == pytest.approx(level["plain_count"]["years_above"] / 15)
    assert level["annual_probability"]["low"] > 0
    assert any(text.startswith("lake.crest: The plain histories pass") for text in summary["warnings"])
