from itertools import pairwise, product
from math import prod, sqrt

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import stats
from scipy.special import comb

from opt_model import InputError
from opt_model.performance import TwoStateModel, design_life_probability


def at_least(distribution, counts):
    return [distribution[count:].sum() for count in counts]


@pytest.mark.parametrize(
    ("mean", "sd", "variation"),
    [
        (1, 0, 0),
        (1.25, 0.56, 0.45),
        (2, 1.41, 0.71),
        (3, 2.45, 0.82),
        (4, 3.46, 0.87),
        (5, 4.47, 0.89),
        (10, 9.49, 0.95),
        (25, 24.49, 0.98),
    ],
)
def test_vogel_table_1(mean, sd, variation):
    model = TwoStateModel(failure=0.1, recovery=1 / mean)
    spread = sqrt(model.duration_variance)
    assert (model.mean_duration, spread, spread / mean) == approx((mean, sd, variation), abs=0.005)
    assert sum(years * model.duration_probability(years) for years in range(1, 999)) == approx(mean)


@pytest.mark.parametrize(
    ("reliability", "years", "variation", "conditional", "unconditional"),
    [
        (0.5, 20, 0.95, 29, (29, 30, 31)),
        (0.5, 40, 0.97, 58, (58, 59, 60)),
        (0.5, 100, 0.99, 144, (145, 146, 147)),
        (0.75, 20, 0.98, 68, (70, 75, 80)),
        (0.75, 40, 0.99, 137, (140, 144, 149)),
        (0.75, 100, 1.00, 346, (348, 353, 358)),
        (0.95, 20, 1.00, 372, (390, 427, 464)),
        (0.95, 40, 1.00, 762, (780, 817, 854)),
        (0.95, 100, 1.00, 1932, (1950, 1987, 2024)),
    ],
)
def test_vogel_table_2(reliability, years, variation, conditional, unconditional):
    model = TwoStateModel.from_n_year_reliability(reliability, years, regular_start=True)
    mean = model.first_failure_mean(regular_start=True)
    root = reliability ** (1 / (years - 1))
    assert mean == approx(conditional, abs=0.5)
    assert mean == approx((2 - root) / (1 - root))  # Equation 16.
    computed = sqrt(model.first_failure_variance(regular_start=True)) / mean
    assert computed == approx(variation, abs=0.005)
    assert computed == approx(sqrt(1 - model.failure) / (1 + model.failure))  # Equation 18, with its root.
    for duration, expected in zip((1, 3, 5), unconditional, strict=True):
        model = TwoStateModel.from_n_year_reliability(reliability, years, recovery=1 / duration)
        assert model.first_failure_mean() == approx(expected, abs=0.5)


def test_time_to_first_failure():
    model = TwoStateModel(failure=0.1, recovery=0.3)
    assert (model.first_failure_mean(), model.first_failure_variance()) == approx((8.5, 86.25))
    years = np.arange(1, 600)
    chances = np.array([model.first_failure_probability(year) for year in years])
    assert (chances.sum(), chances @ years, chances @ (years - 8.5) ** 2) == approx((1, 8.5, 86.25))


@pytest.mark.parametrize("regular_start", [False, True])
def test_quantiles_invert_the_distribution(regular_start):
    model = TwoStateModel(failure=0.1, recovery=0.3)
    by_year_7 = sum(
        model.first_failure_probability(year, regular_start=regular_start) for year in range(1, 8)
    )
    assert model.first_failure_quantile(by_year_7, regular_start=regular_start) == approx(7)
    assert model.first_failure_quantile(0.1) == 1
    assert model.first_failure_quantile(0.1, regular_start=True) == approx(2)  # Equation 21.


def test_failed_years_in_the_pacific_northwest():
    model = TwoStateModel(failure=0.01113614, recovery=0.45286975)
    assert at_least(model.failed_years_distribution(100, regular_start=True), (1, 2, 3, 5, 10, 15)) == approx(
        (0.67000, 0.49949, 0.36336, 0.18133, 0.02498, 0.00271), abs=1e-5
    )
    independent = TwoStateModel.from_annual_reliability(1 - 0.024).failed_years_distribution(100)
    assert at_least(independent, (1, 2, 3, 5)) == approx((0.91190, 0.69526, 0.43156, 0.09342), abs=1e-5)
    assert independent == approx(stats.binom.pmf(np.arange(101), 100, 0.024))


def test_failed_years_sum_to_one_where_equation_22_does_not():
    n, r, f = 50, 0.2, 0.05
    ratio = f * r / ((1 - f) * (1 - r))
    printed = (1 - f) ** (n - 1) + sum(
        (1 - r) ** x * (1 - f) ** (n - x - 1) * comb(x - 1, j) * comb(n + 1 - x, j + 1) * ratio ** (j + 1)
        for x in range(1, n + 1)
        for j in range(x)
    )
    assert printed == approx(0.886, abs=5e-4)
    assert TwoStateModel(failure=f, recovery=r).failed_years_distribution(n).sum() == approx(1)


def test_failed_years_match_every_path_counted():
    moves = {(0, 0): 0.8, (0, 1): 0.2, (1, 0): 0.3, (1, 1): 0.7}
    expected = np.zeros(8)
    for path in product((0, 1), repeat=7):
        expected[sum(path)] += (0.6, 0.4)[path[0]] * prod(moves[move] for move in pairwise(path))
    assert TwoStateModel(failure=0.2, recovery=0.3).failed_years_distribution(7) == approx(expected)


def test_fitting_counts_changes_of_state():
    assert TwoStateModel.fit([0, 0, 1, 1, 1, 0, 0, 0, 1]) == TwoStateModel(failure=2 / 5, recovery=1 / 3)
    for series in ([0, 0, 0], [0, 1, 1], [1, 0], [0, 2.5, 0]):
        with pytest.raises(InputError):
            TwoStateModel.fit(series)


def test_design_life():
    assert design_life_probability(0.01, 100) == approx(1 - 0.99**100)
    assert design_life_probability(1e-18, 100) == approx(1e-16, rel=1e-9, abs=0)
    assert (design_life_probability(0, 50), design_life_probability(1, 50)) == (0, 1)
    assert design_life_probability(0.024, 100, recovery=0.45286975) == approx(1 - 0.976 * 0.33, abs=1e-6)
    with pytest.raises(InputError, match="recovery"):
        design_life_probability(0.9, 10, recovery=0.5)
