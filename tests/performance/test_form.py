import json
from math import exp, log, sqrt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013
from scipy import stats

from opt_model import InputError
from opt_model.performance import form
from opt_model.performance.form import ConvergenceError, Marginal, Variables, first_order

PROBLEMS = json.loads((Path(__file__).parents[2] / "data/form/benchmarks.json").read_text())
MARGINS = {
    "B1": lambda x1, x2: x1 - x2,
    "B2": lambda x1, x2: x1 - x2,
    "B3": lambda x1, x2, x3: x1 * x2 - x3,
    "B4": lambda x1, x2, x3: 1 - x2 / (1000 * x3) - (x1 / (200 * x3)) ** 2,
    "B5": lambda x1, x2: 2.5 - (x1 + x2) / sqrt(2) + 0.1 * (x1 - x2) ** 2,
    "B6": lambda x1, x2, x3, x4, x5, x6: x1 + 2 * x2 + 2 * x3 + x4 - 5 * x5 - 5 * x6,
    "B7": lambda x1, x2: x1**3 + x2**3 - 18,
}
KINDS = {
    "norm": Marginal.normal,
    "lognorm": Marginal.lognormal,
    "gumbel_r": Marginal.gumbel,
    "uniform": lambda mean, sd: Marginal.uniform(mean - sqrt(3) * sd, mean + sqrt(3) * sd),
}
STANDARD = Variables({"a": Marginal.normal(0, 1), "b": Marginal.normal(0, 1)})
SUPPLY = Variables({"R": Marginal.lognormal(10, 1.5), "L": Marginal.lognormal(7, 1.75)})
LAG_ONE = {("R", "R"): 0.8, ("L", "L"): 0.5}


def surplus(x):
    return x["R"] - x["L"]


@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda problem: problem["id"])
def test_benchmarks_match_openturns(problem):
    marginals = [KINDS[one["type"]](one["mean"], one["sd"]) for one in problem["marginals"]]
    variables = Variables({f"x{n}": one for n, one in enumerate(marginals, 1)}, problem["pearson"])
    assert variables.score_correlation == approx(np.array(problem["nataf"]), abs=1e-6)
    calls = []
    design = first_order(lambda x: calls.append(x) or MARGINS[problem["id"]](**x), variables)
    assert design.calls == len(calls) < 150
    assert design.beta == approx(problem["beta"], abs=1e-5)
    assert list(design.values.values()) == approx(problem["design_point"], rel=1e-3)
    curved = form.second_order(design)
    for formula in ("breitung", "hohenbichler", "tvedt"):
        assert getattr(curved, formula) == approx(problem[formula], rel=0.001)
    sampled = form.importance_sampling(design, samples=40_000, vectorised=True)
    assert sampled.probability == approx(problem["pf_is"], abs=sampled.high - sampled.low)
    assert sampled.high - sampled.low < 0.07 * sampled.probability


def test_the_plain_iteration_cycles_on_b7():
    point, distances = np.zeros(2), []
    for _ in range(200):
        x = np.array([10, 9.9]) + 5 * point
        gradient = 15 * x**2
        point = (gradient @ point - MARGINS["B7"](*x)) / (gradient @ gradient) * gradient
        distances.append(np.linalg.norm(point))
    assert np.abs(np.array(distances[-50:]) - PROBLEMS[6]["beta"]).min() > 0.5


@settings(max_examples=25)
@given(st.floats(0.2, 5), st.floats(0.05, 1), st.floats(0.05, 1), st.floats(-0.4, 0.6), st.integers(-9, 9))
def test_two_lognormals_match_the_closed_form_in_any_unit(mean, first, second, correlation, power):
    marginals = {"R": Marginal.lognormal(mean, first * mean), "L": Marginal.lognormal(1, second)}
    design = first_order(lambda x: 10.0**power * surplus(x), Variables(marginals, {("R", "L"): correlation}))
    a, b = log(1 + first**2), log(1 + second**2)
    spread = sqrt(a + b - 2 * log(1 + correlation * first * second))
    assert design.beta == approx((log(mean) - a / 2 + b / 2) / spread, abs=1e-4)


def test_a_likely_failure_is_the_complement_of_its_opposite():
    def margin(x):
        return MARGINS["B5"](x["a"], x["b"])

    design = first_order(lambda x: -margin(x), STANDARD)
    assert design.beta == approx(-2.5)
    assert form.second_order(design).tvedt == approx(1 - PROBLEMS[4]["tvedt"], abs=1e-6)
    sampled = form.importance_sampling(design)
    assert sampled.low < 1 - PROBLEMS[4]["pf_is"] < sampled.high < sampled.low + 0.002


def test_monte_carlo_brackets_the_exact_answer():
    sampled = form.monte_carlo(surplus, SUPPLY, samples=5000)
    assert sampled.low < stats.norm.cdf(-1.305618) < sampled.high < sampled.low + 0.02
    assert sampled == form.monte_carlo(surplus, SUPPLY, samples=5000, vectorised=True)
    assert form.monte_carlo(lambda x: 1, SUPPLY, samples=100).high == approx(1 - 0.025**0.01)


def test_sensitivities_match_a_new_search():
    def design(mean=10, sd=1.5):
        marginals = {"R": Marginal.gumbel(mean, sd), "L": Marginal.lognormal(7, 1.75)}
        return first_order(surplus, Variables(marginals, {("R", "L"): 0.3}), tolerance=1e-6)

    base = design()
    row = base.sensitivities.loc["R"]
    assert row["beta_per_mean"] == approx((design(mean=10.001).beta - base.beta) / 0.001, rel=1e-3)
    assert row["beta_per_sd"] == approx((design(sd=1.501).beta - base.beta) / 0.001, rel=3e-3)
    linear = first_order(lambda x: 9 - 3 * x["a"] - 4 * x["b"], STANDARD)
    assert linear.sensitivities["importance"].tolist() == approx([0.36, 0.64])


@pytest.mark.parametrize(
    "margin",
    [
        lambda x: 1 + (x["a"] - 1) ** 2 + x["b"] ** 2,
        lambda x: exp(x["a"]),
        lambda x: 1.0 if x["a"] < 2 else -1.0,
        lambda x: 50 - x["a"],
    ],
)
def test_a_search_that_does_not_converge_says_so(margin):
    with pytest.raises(ConvergenceError, match="did not converge"):
        first_order(margin, STANDARD)


def test_a_start_gets_the_search_off_a_plateau():
    def margin(x):
        return min(1, 3 - x["a"])

    with pytest.raises(ConvergenceError, match="no slope"):
        first_order(margin, STANDARD)
    assert first_order(margin, STANDARD, start={"a": 5, "b": 1}).beta == approx(3)


def test_a_nearer_failure_that_the_slope_does_not_show_is_found():
    assert first_order(lambda x: 3 - x["a"] - x["b"] ** 2, STANDARD).beta == approx(sqrt(2.75))
    assert first_order(lambda x: min(5 - x["a"], 9 + 3 * x["b"]), STANDARD).beta == approx(3)


def test_a_point_that_is_not_the_nearest_is_found_out():
    with pytest.raises(ConvergenceError, match="not its nearest"):
        form.second_order(first_order(lambda x: 3 - x["a"] - 0.2 * x["b"] ** 2, STANDARD))


@pytest.mark.parametrize("margin", [lambda x: np.nan, lambda x: x["a"] > 2, lambda x: None])
def test_a_model_that_gives_no_margin_is_refused(margin):
    with pytest.raises(InputError, match="model"):
        form.monte_carlo(margin, STANDARD, samples=5)


def test_two_modes():
    first, second = (first_order(lambda x, name=name: 6 - x[name], STANDARD) for name in "ab")
    tail = stats.norm.sf(6)
    assert form.two_modes(first, second).both == approx(tail**2, rel=1e-6, abs=0)
    assert form.two_modes(first, first).either == approx(tail, rel=1e-6, abs=0)
    # Two half-planes through the origin overlap in a wedge, here of three eighths of the circle.
    wedge = form.two_modes(*(first_order(lambda x, k=k: x["a"] + k * x["b"], STANDARD) for k in (0, 1)))
    assert (wedge.both, wedge.either) == approx((3 / 8, 5 / 8))


def test_resilience():
    design = first_order(surplus, SUPPLY)
    result = form.resilience(design, LAG_ONE)
    assert (design.beta, result.correlation, result.resilience) == approx(
        (1.305618, -0.586563, 0.624872), abs=1e-5
    )
    assert form.resilience(design, {}).resilience == approx(design.reliability)
    unsigned = stats.multivariate_normal(cov=[[1, 0.586563], [0.586563, 1]]).cdf([-design.beta, design.beta])
    assert unsigned / design.probability == approx(0.9975, abs=2e-4)


def test_resilience_equals_two_searches_over_both_steps():
    variables = Variables(SUPPLY.marginals, {("R", "L"): -0.3})
    lag_one = LAG_ONE | {("R", "L"): -0.35, ("L", "R"): -0.1}
    joint = variables.two_steps(lag_one)
    failed, recovered = first_order(surplus, joint), first_order(lambda x: x["L_next"] - x["R_next"], joint)
    assert form.resilience(first_order(surplus, variables), lag_one).resilience == approx(
        form.two_modes(failed, recovered).both / failed.probability, abs=1e-5
    )


@pytest.mark.parametrize(("sign", "fails"), [(1, "below"), (-1, "above")])
def test_vulnerability_is_not_divided_by_the_chance_of_failure(sign, fails):
    severities = {sign * 3: 15.2, sign * 6: 1, sign * 5: 2.7}
    result = form.vulnerability(lambda x: sign * (7 + 2 * x["a"]), STANDARD, severities, fails=fails)
    six, five, three = stats.norm(7, 2).cdf([6, 5, 3])
    expected = six - five + 2.7 * (five - three) + 15.2 * three
    assert (result.vulnerability, result.given_failure) == approx((expected, expected / six))
    assert result.reliability == approx(1 - six)


def test_the_willamette_correlations_stay_possible(maier_table, maier_marginals):
    yearly = Variables(maier_marginals(2), maier_table(3))
    table = maier_table(5).to_numpy()
    seasonal = Variables(maier_marginals(4), table[:5, :5]).two_steps(table[:5, 5:])
    assert seasonal.correlation == approx(table)
    smallest = [np.linalg.eigvalsh(one.score_correlation)[0] for one in (yearly, seasonal)]
    assert smallest == approx([0.19804, 0.03044], abs=1e-5)


@pytest.mark.parametrize(("lower", "upper"), [(-1, 2), (9, 12), (-np.inf, -9), (0, np.inf)])
def test_bounds_cut_off_and_rescale(lower, upper):
    marginal = Marginal.normal(0, 1).shifted(5).bounded(lower=lower + 5, upper=upper + 5)
    exact, scores = stats.truncnorm(lower, upper, loc=5), np.linspace(-4, 4, 9)
    assert marginal.from_normal(scores) == approx(exact.ppf(stats.norm.cdf(scores)))
    assert (marginal.mean, marginal.sd) == approx((exact.mean(), exact.std()), rel=1e-5)


def test_samples_have_the_correlation_asked_for_whatever_the_order_of_its_table():
    marginals = {
        "a": Marginal.gamma(1, 1),
        "b": Marginal.gumbel(0, 1).bounded(lower=0),
        "c": KINDS["norm"](0, 1),
    }
    table = pd.DataFrame([[1, 0, 0], [0, 1, -0.5], [0, -0.5, 1]], index=list("cba"), columns=list("cba"))
    sampled = Variables(marginals, table).sample(40_000).corr()
    assert sampled.to_numpy() == approx(table.loc[list("abc"), list("abc")].to_numpy(), abs=0.015)


@pytest.mark.parametrize(
    ("correlations", "message"),
    [
        ({("a", "b"): -0.6}, "from -0.500 to 1.000"),
        ({("a", "b"): 0.9, ("b", "c"): 0.9}, "cannot all hold"),
        ({("a", "d"): 0.1}, "pair of names"),
        ({("a", "b"): 0.1, ("b", "a"): 0.2}, "symmetric"),
        ({("a", "b"): np.nan}, "from -1 to 1"),
        (np.eye(2), "3 rows"),
    ],
)
def test_impossible_correlations_are_refused(correlations, message):
    with pytest.raises(InputError, match=message):
        Variables(dict.fromkeys("abc", Marginal.lognormal(1, 1)), correlations)
