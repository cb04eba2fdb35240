from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013
from scipy import stats

from opt_model import InputError
from opt_model.performance.storage import (
    Losses,
    RecordSimulation,
    Simulation,
    StorageChain,
    YearlyInflows,
    firm_yield,
    sequent_peak,
)

records = st.lists(st.integers(1, 20), min_size=2, max_size=15)


def test_double_cycling_joins_the_droughts_at_both_ends():
    inflows = [2, 9, 9, 9, 1, 3]
    assert sequent_peak(inflows, 5, double_cycle=False) == 6
    assert sequent_peak(inflows, 5) == 9
    assert sequent_peak(inflows, 6) == inf
    assert firm_yield(inflows, 9) == approx(5)
    assert firm_yield(inflows, 1000) == approx(5.5)  # A first filling is not a yield.


@given(records, st.floats(0.1, 0.999))
def test_the_sequent_peak_is_the_worst_run_and_the_storage_that_never_fails(inflows, share):
    demand, twice = share * np.mean(inflows), inflows * 2
    runs = [twice[start:stop] for stop in range(len(twice) + 1) for start in range(stop + 1)]
    worst = max(demand * len(run) - sum(run) for run in runs)
    assert sequent_peak(inflows, demand) == approx(worst, abs=1e-9)
    assert RecordSimulation(inflows).solve(demand=demand, reliability=1).storage == approx(worst, abs=1e-6)


@given(records, st.floats(0, 60), st.floats(1, 25), st.sampled_from(["steady", "sudden"]))
def test_water_is_conserved_and_the_record_ends_as_it_starts(inflows, storage, demand, timing):
    record = RecordSimulation(inflows, timing=timing)
    steps = record.behaviour(storage, demand)
    gain = steps["inflow"] - steps["release"] - steps["spill"]
    assert gain.to_numpy() == approx(steps["storage"] - np.roll(steps["storage"], 1), abs=1e-8)
    assert steps["storage"].between(0, storage).all()
    assert record.indices(storage, demand).annual_reliability == record.reliability(storage, demand)


def test_a_share_of_years_that_is_met_exactly_counts_as_met():
    record = RecordSimulation([20, 1, 20, 2, 20, 3, 20, 4, 20, 20])
    assert [record.solve(demand=5, reliability=share).storage for share in (0.6, 0.7, 0.9, 0.91)] == approx(
        [0, 1, 3, 4]
    )


def test_losses_and_a_seasonal_demand_by_hand():
    losses = Losses(storage=[0, 4, 8], area=[1, 3, 4], evaporation=[2, 0], leakage=[0, 0, 2])
    record = RecordSimulation([3, 1], years=[1, 1], losses=losses, demand_pattern=[1, 3])
    # From 10: the area is 4.5 and loses 1 of depth; 3 a year leaks for half a year; a quarter of 8 is drawn.
    assert record.behaviour(10, 8, start=10)["storage"].tolist() == approx([10 + 3 - 4.5 - 1.5 - 2, 0])
    assert record.behaviour(10, 8, start=10)["release"].tolist() == approx([2, 5 + 1 - 0.25])


def test_a_leaking_lake_settles_between_empty_and_full():
    record = RecordSimulation([10, 10], losses=Losses(leakage=[0, 0.1]))
    assert record.behaviour(100, 6)["storage"].tolist() == approx([40, 40])


@pytest.mark.parametrize("timing", ["steady", "sudden"])
@pytest.mark.parametrize("distribution", ["normal", "lognormal", "gamma"])
def test_simulation_agrees_with_the_chain(distribution, timing):
    inflows = YearlyInflows(100, 80, distribution=distribution)
    exact = StorageChain(inflows, timing=timing).solve(storage=250, reliability=0.95).demand
    simulated = Simulation(inflows, years=200_000, timing=timing).solve(storage=250, reliability=0.95)
    assert simulated.demand == approx(exact, abs=simulated.high - simulated.low)
    assert simulated.low < simulated.demand < simulated.high < 1.03 * simulated.low


@pytest.mark.parametrize("storage", [0.5, 3, 20])
def test_the_chain_matches_the_closed_form_for_exponential_inflows(storage):
    # With demand above the storage, each year ends where an exponential excess over the shortfall puts it.
    # So E exp(S) = q + (1 - q) (1 + c), and 1 - q = exp(-demand) E exp(S).
    demand = storage + 0.5
    expected = np.exp(-demand) / (1 - storage * np.exp(-demand))
    chain = StorageChain(YearlyInflows(1, 1, distribution="gamma"))
    assert chain.reliability(storage, demand) == approx(expected, rel=1e-5)


def test_the_chain_at_its_extremes():
    chain = StorageChain(YearlyInflows(100, 10))
    assert chain.reliability(0, 90) == approx(stats.norm.cdf(1))
    assert chain.solve(demand=80, reliability=0.9).storage == 0
    assert (chain.reliability(5000, 1), chain.reliability(5000, 1000)) == approx((1, 0))
    # Without drift, the chance of failure tends to 1 / (sqrt(2) (storage / sd + 2 x 0.5826)).
    assert 1 - chain.reliability(9000, 100) == approx(1 / (np.sqrt(2) * 901.1652), rel=1e-3)
    assert chain.solve(storage=20, demand=105).warnings


@pytest.mark.parametrize("persistence", ["ar1", "fgn"])
@pytest.mark.parametrize("distribution", ["normal", "lognormal", "gamma"])
def test_generated_inflows_have_the_statistics_asked_for(distribution, persistence):
    inflows = YearlyInflows(10, 7, correlation=0.4, persistence=persistence, distribution=distribution)
    scores = (inflows.generate(100, replicates=3001) - 10) / 7
    assert (scores.mean(), scores.std(), scores[:, 0].std()) == approx((0, 1, 1), abs=0.06)
    assert (scores[:, 1:] * scores[:, :-1]).mean() == approx(0.4, abs=0.02)
    of_a_century = 100 ** (inflows.hurst - 1) if persistence == "fgn" else np.sqrt(1.4 / 0.6 / 100)
    assert scores.mean(axis=1).std() == approx(of_a_century, rel=0.06)


def test_months_keep_the_yearly_volumes_and_the_seasons_of_dry_years():
    totals = np.arange(50.0, 150, 4)
    table = np.column_stack([np.full(25, 30), totals - 30])
    fitted = YearlyInflows.fit(table)
    steps = fitted.generate(20_000).reshape(-1, 2)
    assert steps.sum(axis=1) == approx(YearlyInflows.fit(totals).generate(20_000)[0])
    assert steps[steps.sum(axis=1) < 70, 0].mean() == approx(30, rel=0.1)
    assert steps[:, 0].mean() == approx(30, rel=0.03)


def test_a_dry_season_needs_storage_within_the_year():
    inflows = YearlyInflows(120, 0.01, seasons=[1] * 3 + [0] * 9)
    simulation = Simulation(inflows, years=10_000)
    assert simulation.solve(demand=60, reliability=0.9).storage == approx(45, rel=1e-3)
    indices = simulation.indices(30, 60)
    assert (indices.time_reliability, indices.max_cumulative_deficit) == approx((0.75, 15))


def test_a_simulation_says_when_it_is_too_short():
    simulation = Simulation(YearlyInflows(100, 10), years=10_000)
    with pytest.raises(InputError, match="slow to settle"):
        simulation.solve(demand=101, reliability=0.99)  # Only the first filling could give this.
    unsettled = simulation.solve(storage=60, demand=103)
    assert "too hopeful" in unsettled.warnings[-1]
    assert unsettled.low is None
    assert "Only 0 of" in simulation.solve(storage=50, demand=50).warnings[0]
    with pytest.raises(InputError, match="too few failures"):
        simulation.solve(demand=90, reliability=0.9999)


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"demand": 90}, "exactly two"),
        ({"demand": 90, "reliability": 95}, "0.95 for 95 %"),
        ({"demand": 90, "reliability": 1}, "some chance of failure"),
        ({"demand": 120, "reliability": 0.9}, "No storage"),
        ({"storage": 0, "reliability": 0.9999}, "smallest demand"),
        ({"storage": np.nan, "demand": 1}, "not a storage"),
    ],
)
def test_questions_without_an_answer_are_refused(question, message):
    with pytest.raises(InputError, match=message):
        StorageChain(YearlyInflows(100, 40)).solve(**question)


def test_a_part_of_a_year_is_refused():
    with pytest.raises(InputError, match="whole years"):
        RecordSimulation(np.ones(30), years=np.arange(30) // 12)


@pytest.mark.parametrize("demand", [30, 47.3, 61, 70])
def test_a_sudden_inflow_needs_room_for_the_whole_demand(demand):
    chain = StorageChain(YearlyInflows(100, 10), timing="sudden")
    storage = chain.solve(demand=demand, reliability=0.9).storage
    assert storage == approx(demand)
    assert chain.reliability(storage, demand) >= 0.9
