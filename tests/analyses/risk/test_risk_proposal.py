"""Imposed failures and storms, weighted, must have the law of those left to chance."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from opt_model import load_scenario
from opt_model.analyses.risk import outage_proposal
from opt_model.analyses.risk.intervals import members_interval, share_interval
from opt_model.analyses.risk.proposal import FailureProposal
from opt_model.analyses.risk.storms import with_storm
from opt_model.hydrology import LargestStorm
from opt_model.reliability import (
    Dormancy,
    ExponentialRepair,
    FixedRepair,
    LognormalRepair,
    OutageModel,
    Weibull,
)
from opt_model.reliability.sampling import Branch, OutageSampler
from opt_model.scenario.building.synthetic import inflow_source

REPAIRS = [LognormalRepair(2, 1.3), ExponentialRepair(30), FixedRepair(20)]
MODELS = {
    "wearing out": OutageModel(("a", "b"), Weibull(2.5, 0.8), REPAIRS[0], 0.3),
    "long run": OutageModel(("a", "b"), Weibull(0.6, 0.7), REPAIRS[1], start="long_run"),
    "dormant": OutageModel(
        ("a", "b"), Weibull(1.3, 1), REPAIRS[2], 0.4, start="long_run", dormancy=Dormancy(120, share=0.6)
    ),
}


def _measures(outages):
    """Facility a is out on day 200; both are; a is out for the whole of days 150 to 200."""

    def covers(name, first, last):
        return any(o.facility == name and o.start_days <= first and last < o.end_days for o in outages)

    return covers("a", 200, 200), covers("a", 200, 200) and covers("b", 200, 200), covers("a", 150, 200)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_a_branch_keeps_the_past_and_the_law(model):
    ours, plain = [], []
    for member in range(500):
        sampler = OutageSampler(model, 0, member, found_by_demand=True, warm_up=True)
        own, branched = sampler.history(365).outages, sampler.history(365, branch=Branch(120, 0)).outages
        before, after = (
            [(o.facility, o.start_days) for o in run if o.start_days < 120] for run in (own, branched)
        )
        assert before == after
        for rows, run in ((plain, own), (ours, branched)):
            rows.append([sum(o.start_days >= 120 for o in run), *_measures(run)])
    differences = np.subtract(ours, plain)
    assert (np.abs(differences.mean(axis=0)) <= 3.5 * stats.sem(differences)).all()
    assert np.corrcoef(np.array(ours)[:, 0], np.array(plain)[:, 0])[0, 1] < 0.3


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_weighted_trials_agree_with_plain_draws(model):
    days = np.arange(100.5, 300, 10)
    target = outage_proposal.Target(days, days / days.sum(), outage_proposal.IN_ORDINARY_YEARS, 90, 365)
    scenario = SimpleNamespace(random_outages=[model], on_demand=(), triggered=())
    weighted = []
    for member in range(150):
        # Trials branch from their member in a short period, and not in a long one.
        design = SimpleNamespace(
            scenario=scenario,
            seed=0,
            step_days=1,
            memory_days=30,
            floods="record",
            years=range(1 + member % 2 * 99),
        )
        proposal = FailureProposal(design, member, [6])
        trials = filter(None, (proposal.draw(number, SimpleNamespace(aep=1), target) for number in range(6)))
        rows = [
            proposal.weight(own, None) * np.array([1, *_measures(own.histories[0].outages)]) for own in trials
        ]
        weighted.append(sum(rows, np.zeros(4)) / 6)
    samplers = (OutageSampler(model, 1, member, found_by_demand=True) for member in range(1000))
    plain = np.array([[1, *_measures(sampler.history(365).outages)] for sampler in samplers])
    error = np.hypot(stats.sem(weighted), stats.sem(plain))
    assert (np.abs(np.mean(weighted, axis=0) - plain.mean(axis=0)) <= 3.5 * error).all()
    assert (error[:2] < 0.25 * plain.mean(axis=0)[:2]).all()


def test_storms_imposed_by_size_have_the_generators_law_and_little_scatter():
    source = inflow_source(load_scenario("daisy-lake", years=1))
    edges = source.edges

    def imposed(number, chance):
        storm = LargestStorm(edges[0], edges[-1], chance)
        return with_storm(source, 0, number, edges, storm, np.random.default_rng(number))["daisy"]

    ours = np.array([imposed(number, (number + 0.5) / 600) for number in range(600)])
    plain = np.array([source.member(1, number)["daisy"] for number in range(1, 1501)])
    for measure in (np.max, np.argmax, np.mean):
        assert stats.ks_2samp(measure(ours, axis=1), measure(plain, axis=1)).pvalue > 0.005
    rare = np.array([imposed(number, 1e-4) for number in range(40)])
    assert np.log(rare.max(axis=1)).std() < 0.2
    assert len(set(rare.argmax(axis=1))) > 10


@given(share=st.floats(1e-12, 1), members=st.integers(2, 200), noise=st.sampled_from([0, 1e-16, 1e-11, 0.5]))
def test_members_that_agree_but_for_rounding_have_finite_limits(share, members, noise):
    found = members_interval(share * (1 + noise * np.sin(np.arange(members))))
    assert 0 <= found.low <= found.estimate <= found.high <= 1
    if noise < 1e-9:
        assert found.high == pytest.approx(found.low)


@pytest.mark.parametrize("events", [1, 5, 50])
def test_equal_weights_give_nearly_the_exact_binomial_upper_limit(events):
    years = 1000
    share = events / years
    found = share_interval(share, share * (1 - share) / years, 1 / years)
    exact = stats.binomtest(events, years).proportion_ci()
    assert found.low == pytest.approx(exact.low, rel=0.02)
    assert found.high == pytest.approx(exact.high, rel=0.02)
