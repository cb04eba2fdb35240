import math
import pickle
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import quad

from opt_model import InputError
from opt_model.reliability import (
    BlockDiagram,
    Dormancy,
    Exponential,
    ExponentialRepair,
    FixedRepair,
    LognormalRepair,
    OutageModel,
    PolynomialHazard,
    Weibull,
    parallel,
    renewal_availability,
    sample_outages,
    simulated_availability,
    steady_availability,
)

YEAR = 365.25
GATES = OutageModel(("lake.A", "lake.B"), Weibull(1.28, 1.72), LognormalRepair(1.39, 1.64), 0.29)
LIFETIMES = [
    Weibull(0.7, 2),
    Weibull(3, 2, 0.5),
    PolynomialHazard((0.04, 0.1, 0.04)),
    BlockDiagram(parallel("a", "b"), {"a": Exponential(1), "b": Weibull(2, 2)}),
]

models = st.builds(
    OutageModel,
    st.just(("A", "B")),
    st.sampled_from(LIFETIMES),
    st.sampled_from([LognormalRepair(3, 1.7), FixedRepair(200)]),
    st.sampled_from([0, 0.3, 1]),
    common_cause_prevented=st.sampled_from([0, 0.5, 1]),
    start=st.sampled_from(["new", "long_run"]),
    dormancy=st.sampled_from([None, Dormancy(90, share=0.5)]),
)


def history(model, years, facility=None, member=1):
    outages = sample_outages(model, years * YEAR, seed=7, member=member)
    return [outage for outage in outages if facility in (None, outage.facility)]


def lives(outages):
    return np.array([later.start_days - earlier.end_days for earlier, later in pairwise(outages)]) / YEAR


def share_out(outages):
    return sum(outage.end_days - outage.start_days for outage in outages) / outages[-1].end_days


def test_lifetimes_and_repairs_follow_their_distributions():
    outages = history(replace(GATES, common_cause=0), 8000, "lake.A")
    assert stats.kstest(lives(outages), stats.weibull_min(1.28, scale=1.72).cdf).pvalue > 0.01
    repairs = np.log([outage.end_days - outage.start_days for outage in outages])
    assert stats.kstest(repairs, stats.norm(1.39, 1.64).cdf).pvalue > 0.01
    assert abs(stats.spearmanr(lives(outages), repairs[1:]).statistic) < 0.05


@pytest.mark.parametrize("lifetime", LIFETIMES, ids=lambda lifetime: lifetime.describe())
@pytest.mark.parametrize("share", [0.29, 0.9])
def test_the_stretch_keeps_the_mean_life(lifetime, share):
    model = replace(GATES, lifetime=lifetime, common_cause=share)
    mean = quad(
        lambda t: model.own_lifetime.survival(t) * math.exp(-model.common_rate_per_year * t), 0, np.inf
    )[0]
    assert mean == pytest.approx(lifetime.mean_years, rel=1e-4)


def test_the_stretch_of_a_constant_rate():
    assert replace(GATES, lifetime=Exponential(3), common_cause=0.4).stretch == pytest.approx(1 / 0.6)


@pytest.mark.parametrize("share", [0, 0.29, 1])
@pytest.mark.parametrize("facilities", [("lake.A",), GATES.facilities])
def test_common_causes_leave_each_gates_failure_rate(share, facilities):
    model = replace(GATES, facilities=facilities, common_cause=share)
    outages = history(model, 30_000, "lake.A")
    assert lives(outages).mean() == pytest.approx(model.lifetime.mean_years, rel=0.025)
    assert np.mean([outage.cause == "common" for outage in outages]) == pytest.approx(share, abs=0.012)
    assert share_out(outages) == pytest.approx(model.forced_outage_rate, rel=0.1)


def test_a_common_event_takes_all_out_and_lengthens_an_outage_under_way():
    outages = history(replace(GATES, repair=FixedRepair(100)), 500)
    first, second = ([outage for outage in outages if outage.facility == name] for name in GATES.facilities)
    lengthened = 0
    for event in (outage for outage in first if outage.cause == "common"):
        (other,) = [outage for outage in second if outage.start_days <= event.start_days < outage.end_days]
        assert other.end_days == pytest.approx(event.end_days)
        lengthened += other.start_days < event.start_days
    assert lengthened > 3


def test_preventing_common_causes_removes_those_failures_and_adds_none():
    model = replace(GATES, lifetime=Exponential(2), common_cause=0.4)
    for prevented in (0.5, 1):
        remedied = replace(model, common_cause_prevented=prevented)
        outages = history(remedied, 30_000, "lake.A")
        assert lives(outages).mean() == pytest.approx(2 / (1 - 0.4 * prevented), rel=0.03)
        assert remedied.own_rate_per_year == pytest.approx(0.3)
    assert {outage.cause for outage in outages} == {"independent"}


@given(models, st.integers(1, 10**6))
def test_a_longer_run_only_adds_to_the_end_and_outages_never_overlap(model, member):
    short, long = history(model, 15, member=member), history(model, 150, member=member)
    assert short == [outage for outage in long if outage.start_days < 15 * YEAR] == long[: len(short)]
    for name in model.facilities:
        own = [outage for outage in long if outage.facility == name]
        assert all(outage.end_days > max(outage.start_days, 0) for outage in own)
        assert (lives(own) >= 0).all()


@given(models)
def test_adding_a_facility_leaves_the_others_draws(model):
    wider = history(replace(model, facilities=(*model.facilities, "0 new")), 60)
    assert [outage for outage in wider if outage.facility != "0 new"] == history(model, 60)


def test_seeds_members_and_facilities_differ_and_a_pickled_model_does_not():
    model = replace(GATES, common_cause=0)
    runs = [
        sample_outages(model, 9000, seed=seed, member=member) for seed, member in ((0, 1), (0, 2), (1, 1))
    ]
    starts = [outage.start_days for run in runs for outage in run]
    assert len(set(starts)) == len(starts) > 30
    assert history(pickle.loads(pickle.dumps(GATES)), 40) == history(GATES, 40)


def test_faster_repair_meets_the_same_luck():
    model = replace(GATES, common_cause=0)
    slow = history(model, 60, "lake.A")
    fast = history(replace(model, repair=model.repair.scaled(0.5)), 60, "lake.A")[: len(slow)]
    assert lives(fast) == pytest.approx(lives(slow))
    assert [o.end_days - o.start_days for o in fast] == pytest.approx(
        [(o.end_days - o.start_days) / 2 for o in slow]
    )


def test_a_dormant_gate_has_the_textbook_chance_of_failing_on_demand():
    # With a constant rate and instant repair it is 1 - (1 - exp(-x)) / x, where x = rate x test interval.
    model = OutageModel(("A",), Exponential(2), FixedRepair(1e-3), dormancy=Dormancy(90))
    x = 90 / (2 * YEAR)
    assert share_out(history(model, 40_000)) == pytest.approx(1 - (1 - math.exp(-x)) / x, rel=0.02)
    assert model.forced_outage_rate == pytest.approx(1 - (1 - math.exp(-x)) / x, rel=0.03)


def test_hidden_failures_are_found_on_the_test_dates():
    dormancy = Dormancy(100, share=0.3, first_test_days=40)
    outages = history(OutageModel(("A",), Exponential(1), FixedRepair(5), dormancy=dormancy), 5000)
    hidden = np.array(
        [outage.end_days for outage in outages if outage.end_days - outage.start_days > 5.000001]
    )
    assert len(hidden) / len(outages) == pytest.approx(0.3, abs=0.02)
    assert hidden % 100 == pytest.approx(45)


@pytest.mark.parametrize("options", [{}, {"common_cause": 0.5}, {"dormancy": Dormancy(150)}], ids=str)
def test_a_long_run_start_is_already_steady(options):
    model = OutageModel(("A",), Weibull(4, 1), LognormalRepair(4, 0.8), start="long_run", **options)
    steady = 1 - share_out(history(replace(model, start="new"), 20_000))
    assert list(simulated_availability(model, [0, 0.3, 0.9], members=1500)["availability"]) == pytest.approx(
        [steady] * 3, abs=0.035
    )


def test_the_renewal_equation_gives_the_two_state_markov_curve():
    years = np.array([0, 0.001, 0.02, 0.1, 0.5, 3, 40])
    for days in (0.5, 20, 400):
        failure, repair = 1 / 2, YEAR / days
        out = failure / (failure + repair) * -np.expm1(-(failure + repair) * years)
        assert 1 - renewal_availability(Exponential(2), ExponentialRepair(days), years) == pytest.approx(
            out, rel=1e-3
        )


@pytest.mark.parametrize("lifetime", LIFETIMES, ids=lambda lifetime: lifetime.describe())
def test_simulated_availability_agrees_with_the_renewal_equation(lifetime):
    repair, years = LognormalRepair(4.5, 1), np.linspace(0.2, 8, 14)
    exact = renewal_availability(lifetime, repair, years)
    simulated = simulated_availability(OutageModel(("A",), lifetime, repair), years, members=3000)
    errors = (simulated["availability"] - exact) / np.sqrt(exact * (1 - exact) / 3000 + 1e-9)
    assert np.abs(errors).max() < 3.5
    assert 1 - renewal_availability(lifetime, repair, 80) == pytest.approx(
        1 - steady_availability(lifetime, repair), rel=3e-3
    )


def test_repairs_that_outlast_the_gaps_between_common_events_end_the_draw():
    outages = history(OutageModel(("A",), Exponential(0.1), FixedRepair(5000), 1), 1)
    assert len(outages) == 1


@pytest.mark.parametrize(
    "options",
    [
        {"facilities": ("A", "A")},
        {"common_cause": 1.2},
        {"start": "old"},
        {"lifetime": PolynomialHazard((0.5, 1)), "common_cause": 0.9},
    ],
)
def test_impossible_models_are_refused(options):
    with pytest.raises(InputError):
        replace(GATES, **options)
