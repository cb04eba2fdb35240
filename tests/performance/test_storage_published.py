"""Values from Koutsoyiannis and from Vogel and Bolognese, recomputed independently of this code."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import stats

from opt_model import InputError
from opt_model.performance import TwoStateModel
from opt_model.performance.storage import (
    GouldFormula,
    QuickFormula,
    RecordSimulation,
    Simulation,
    StorageChain,
    YearlyInflows,
    simulation_length,
)

RIVER = YearlyInflows(10, 1)
CHAIN = StorageChain(RIVER)
PERIODS = (10, 50, 100, 1000)


@pytest.mark.parametrize(
    ("drift", "exact", "quick"),
    [
        (0.1, (3.415, 9.533, 12.695, 23.918), (3.678, 8.037, 10.007, 16.987)),
        (0.2, (2.411, 5.902, 7.560, 13.247), (2.552, 5.736, 7.175, 12.273)),
        (0.6, (0.960, 2.272, 2.841, 4.754), (0.878, 2.316, 2.966, 5.268)),
        (1.0, (0.334, 1.274, 1.631, 2.774), (0.351, 1.239, 1.640, 3.062)),
    ],
)
def test_storage_for_independent_normal_inflows(drift, exact, quick):
    for relation, expected in ((CHAIN, exact), (QuickFormula(10, 1), quick)):
        solutions = [relation.solve(demand=10 - drift, reliability=1 - 1 / period) for period in PERIODS]
        assert [solution.storage for solution in solutions] == approx(expected, abs=6e-4)
    assert [bool(solution.warnings) for solution in solutions] == [drift < 0.2] * 3 + [True]


@pytest.mark.parametrize(
    ("index", "storage", "approximate", "exact"),
    [(0.2, 3.8244, 0.2084, 0.3448), (0.6, 1.5309, 0.1409, 0.1600), (1.0, 0.7679, 0.1033, 0.1052)],
)
def test_fifty_year_reliability(index, storage, approximate, exact):
    demand = 10 - index
    assert RIVER.resilience_index(demand) == approx(index)
    assert CHAIN.solve(demand=demand, reliability=0.95).storage == approx(storage, abs=1e-4)
    model = TwoStateModel.from_annual_reliability(0.95, recovery=RIVER.recovery(demand))
    assert model.n_year_reliability(50) == approx(approximate, abs=1e-4)
    assert CHAIN.n_year_reliability(storage, demand, 50) == approx(exact, abs=1e-4)


@pytest.mark.parametrize(("correlation", "duration"), [(0, 1.73), (0.4, 2.60)])
def test_correlation_lengthens_failures(correlation, duration):
    simulation = Simulation(YearlyInflows(10, 1, correlation=correlation))
    storage = simulation.solve(demand=9.8, reliability=0.95).storage
    assert simulation.indices(storage, 9.8).mean_duration == approx(duration, abs=0.03)


def test_recovery_for_normal_and_lognormal_inflows():
    assert RIVER.recovery(9.8) == approx(stats.norm.cdf(0.2))
    spread = np.sqrt(np.log(1.25))
    expected = stats.norm.sf((np.log(0.8) + spread**2 / 2) / spread)
    assert YearlyInflows(1, 0.5, distribution="lognormal").recovery(0.8) == approx(expected)
    with pytest.raises(InputError, match="independent"):
        YearlyInflows(10, 1, correlation=0.4).recovery(9.8)


def test_persistence_raises_the_storage():
    assert CHAIN.solve(demand=9.2, reliability=0.98).storage == approx(1.674, abs=6e-4)
    short = Simulation(YearlyInflows(10, 1, correlation=0.4), years=2_000_000)
    assert short.solve(demand=9.8, reliability=0.9).storage == approx(4.23, abs=0.05)
    assert short.solve(demand=9.2, reliability=0.98).storage == approx(2.79, abs=0.04)


def test_long_memory_raises_it_further_but_less_than_the_paper_says():
    inflows = YearlyInflows(10, 1, correlation=0.4, persistence="fgn")
    assert inflows.hurst == approx(0.7427, abs=1e-4)
    # Eight million years still leave 0.3 of doubt in the storage, so four such runs are pooled.
    points = [(7.24 - 0.2, 9.8), (7.24 + 0.2, 9.8), (3.70 - 0.07, 9.2), (3.70 + 0.07, 9.2)]
    runs = (Simulation(inflows, years=8_000_000, replicates=800, seed=seed) for seed in range(4))
    pooled = np.mean([[run.reliability(*point) for point in points] for run in runs], axis=0)
    assert pooled[0] < 0.9 < pooled[1]
    assert pooled[2] < 0.98 < pooled[3]


def test_single_traces_of_fractional_noise_scatter_widely():
    traces = YearlyInflows(10, 1, correlation=0.4, persistence="fgn").generate(10_000, replicates=100)

    storages = [RecordSimulation(trace).solve(demand=9.8, reliability=0.9).storage for trace in traces]
    assert np.percentile(storages, [5, 95]) == approx([3, 21], rel=0.3)


def test_equation_22_promises_more_than_it_gives():
    confidence = 2 * stats.norm.cdf(1.96) - 1  # The paper rounds the score for 95 % to 1.96.
    assert simulation_length(0.01, confidence=confidence, steps_per_year=12) == approx(456_382, abs=1)
    years, within, covered = simulation_length(0.05), 0, 0
    for seed in range(200):
        solution = Simulation(RIVER, years=years, replicates=20, seed=seed).solve(storage=3.8244, demand=9.8)
        within += abs(solution.reliability - 0.95) <= 0.005
        covered += solution.low <= 0.95 <= solution.high
    assert 0.55 < within / 200 < 0.8
    assert 0.91 < covered / 200 < 0.99


def test_gould_formula():
    formula = GouldFormula(100, 50, coefficient=0.6)
    storage = 50 * (stats.norm.ppf(0.95) ** 2 / (4 * 0.5) - 0.6 * 0.5)
    assert formula.solve(demand=75, reliability=0.95).storage == approx(storage)
    assert formula.solve(storage=storage, reliability=0.95).demand == approx(75)
    with pytest.raises(InputError, match="below the mean"):
        formula.solve(storage=10, demand=101)
