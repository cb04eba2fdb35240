"""Planted histories and storms, weighted, must have the law of those left to chance."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from opt_model import load_scenario
from opt_model.analyses.risk import planting
from opt_model.analyses.risk.histories import Luck, Turn
from opt_model.analyses.risk.limits import members_interval, share_interval
from opt_model.analyses.risk.storms import with_storm
from opt_model.hydrology import LargestStorm
from opt_model.reliability import (
    Dormancy,
    ExponentialRepair,
    FixedRepair,
    LognormalRepair,
    OutageModel,
    Weibull,
    sample_outages,
)
from opt_model.scenario.building.synthetic import inflow_source

REPAIRS = [LognormalRepair(2, 1.3), ExponentialRepair(30), FixedRepair(20)]
MODELS = {
    "wearing out": OutageModel(("a", "b"), Weibull(2.5, 0.8), REPAIRS[0], 0.3),
    "long run": OutageModel(("a", "b"), Weibull(0.6, 0.7), REPAIRS[1], start="long_run"),
    "dormant": OutageModel(
        ("a", "b"), Weibull(1.3, 1), REPAIRS[2], 0.4, start="long_run", dormancy=Dormancy(120, share=0.6)
    ),
}


@given(
    shape=st.sampled_from([0.6, 1, 3]),
    repair=st.sampled_from(REPAIRS),
    common=st.sampled_from([0, 0.3, 1]),
    prevented=st.sampled_from([0, 0.5]),
    dormancy=st.sampled_from([None, Dormancy(90, share=0.5)]),
    member=st.integers(1, 1000),
)
def test_an_unplanted_history_is_the_one_that_a_study_draws(
    shape, repair, common, prevented, dormancy, member
):
    model = OutageModel(
        ("a", "b"), Weibull(shape, 1), repair, common, common_cause_prevented=prevented, dormancy=dormancy
    )
    ours = Luck(model, 4000, seed=3, member=member).history(4000).outages
    theirs = sample_outages(model, 4000, seed=3, member=member)
    ours, theirs = (
        sorted((o.facility, o.start_days, min(o.end_days, 4000), o.cause) for o in own)
        for own in (ours, theirs)
    )
    assert [(o[0], o[3]) for o in ours] == [(o[0], o[3]) for o in theirs]
    assert np.allclose([o[1:3] for o in ours], [o[1:3] for o in theirs])


def _measures(outages):
    """Facility a is out on day 200; both are; a is out for the whole of days 150 to 200."""

    def covers(name, first, last):
        return any(o.facility == name and o.start_days <= first and last < o.end_days for o in outages)

    return covers("a", 200, 200), covers("a", 200, 200) and covers("b", 200, 200), covers("a", 150, 200)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_a_trials_own_luck_keeps_the_past_and_the_law(model):
    ours, plain = [], []
    for member in range(1000):
        luck = Luck(model, 365, seed=0, member=member)
        own, turned = luck.history(365).outages, luck.history(365, turn=Turn(120, 0)).outages
        before, after = (
            [(o.facility, o.start_days) for o in run if o.start_days < 120] for run in (own, turned)
        )
        assert before == after
        for rows, run in ((plain, own), (ours, turned)):
            rows.append([sum(o.start_days >= 120 for o in run), *_measures(run)])
    differences = np.subtract(ours, plain)
    assert (np.abs(differences.mean(axis=0)) <= 3.5 * stats.sem(differences)).all()
    assert np.corrcoef(np.array(ours)[:, 0], np.array(plain)[:, 0])[0, 1] < 0.3


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_weighted_plantings_agree_with_plain_draws(model):
    anchors = np.arange(100.5, 300, 10)
    aim = planting.Aim(anchors, anchors / anchors.sum(), planting.IN_ORDINARY_YEARS, 365, 30, 0.8)
    stream, weighted = np.random.default_rng(1), []
    aims = [aim, aim, replace(aim, turn=Turn(90, 2)), replace(aim, turn=Turn(90, 3))]
    for member in range(300):
        planter = planting.Planter([Luck(model, 365, seed=0, member=member)], planting.styles(1, 30))
        trials = [planter.plant(own, stream.random(4), stream.random((3, 4))) for own in aims]
        rows = [
            trial.weight * np.array([1, *_measures(trial.histories[0].outages)]) for trial in trials if trial
        ]
        weighted.append(sum(rows, np.zeros(4)) / 4)
    plain = np.array([[1, *_measures(sample_outages(model, 365, seed=1, member=m))] for m in range(1500)])
    error = np.hypot(stats.sem(weighted), stats.sem(plain))
    assert (np.abs(np.mean(weighted, axis=0) - plain.mean(axis=0)) <= 3.5 * error).all()
    assert (error[:2] < 0.25 * plain.mean(axis=0)[:2]).all()


def test_storms_planted_by_size_have_the_generators_law_and_little_scatter():
    source = inflow_source(load_scenario("daisy-lake", years=1))
    edges = source.edges

    def planted(number, chance):
        storm = LargestStorm(edges[0], edges[-1], chance)
        return with_storm(source, 0, number, edges, storm, np.random.default_rng(number))["daisy"]

    ours = np.array([planted(number, (number + 0.5) / 600) for number in range(600)])
    plain = np.array([source.member(1, number)["daisy"] for number in range(1, 1501)])
    for measure in (np.max, np.argmax, np.mean):
        assert stats.ks_2samp(measure(ours, axis=1), measure(plain, axis=1)).pvalue > 0.005
    rare = np.array([planted(number, 1e-4) for number in range(40)])
    assert np.log(rare.max(axis=1)).std() < 0.2
    assert len(set(rare.argmax(axis=1))) > 10


@given(share=st.floats(1e-12, 1), members=st.integers(2, 200), noise=st.sampled_from([0, 1e-16, 1e-11, 0.5]))
def test_members_that_agree_but_for_rounding_have_finite_limits(share, members, noise):
    found = members_interval(share * (1 + noise * np.sin(np.arange(members))))
    assert 0 <= found["low"] <= found["estimate"] <= found["high"] <= 1
    if noise < 1e-9:
        assert found["high"] == pytest.approx(found["low"])


@pytest.mark.parametrize("events", [1, 5, 50])
def test_equal_weights_give_nearly_the_exact_binomial_upper_limit(events):
    years = 1000
    share = events / years
    found = share_interval(share, share * (1 - share) / years, 1 / years)
    exact = stats.binomtest(events, years).proportion_ci()
    assert found["low"] == pytest.approx(exact.low, rel=0.02)
    assert found["high"] == pytest.approx(exact.high, rel=0.02)
