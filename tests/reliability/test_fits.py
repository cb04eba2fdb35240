import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from benchmarks.outage_fits import LIFETIME, REPAIR, common_cause_coverage, coverage, simulated_history
from opt_model import InputError
from opt_model.reliability import (
    OutageModel,
    fit_exponential,
    fit_lognormal_repair,
    fit_weibull,
    fit_weibull3,
    kaplan_meier,
    regress_polynomial_hazard,
    regress_weibull,
)
from opt_model.reliability.log_fit import fit_history


def censored(count, shape=1.5, location=0.0, seed=1):
    random = np.random.default_rng(seed)
    lives, ends = location + 4 * random.weibull(shape, count), random.uniform(0, 12, count)
    return np.minimum(lives, ends), lives <= ends


def log_likelihood(years, failed, shape, scale, location=0.0):
    model = stats.weibull_min
    return (
        model.logpdf(years[failed], shape, location, scale).sum()
        + model.logsf(years[~failed], shape, location, scale).sum()
    )


def test_a_large_simulated_log_gives_back_its_parameters():
    fit = fit_history(simulated_history(1, projects=600, common_cause=0))
    assert (fit.main.model.shape, fit.main.model.scale_years) == pytest.approx((1.3, 4.9), rel=0.04)
    assert (fit.repair.model.mu, fit.repair.model.sigma) == pytest.approx((REPAIR.mu, REPAIR.sigma), abs=0.09)
    assert fit.common_cause.share < 0.002
    shared = fit_history(simulated_history(1, projects=300, common_cause=0.3))
    assert shared.common_cause.share == pytest.approx(0.3, abs=0.04)
    assert shared.main.model.mean_years == pytest.approx(LIFETIME.mean_years, rel=0.08)


def test_the_limits_cover_about_95_percent():
    shares = coverage(200)
    assert len(shares) == 7
    assert all(0.91 <= share <= 0.985 for share in shares.values()), shares
    assert common_cause_coverage(50) >= 0.9


def test_weibull_agrees_with_scipy_and_its_limits_lie_on_the_profile():
    years, failed = censored(40)
    fit = fit_weibull(years, failed)
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(years, ~failed), floc=0)
    assert (fit.model.shape, fit.model.scale_years) == pytest.approx((shape, scale), rel=1e-4)
    assert fit.log_likelihood == pytest.approx(log_likelihood(years, failed, shape, scale))
    pairs = {
        "shape": lambda limit, free: (limit, free),
        "scale_years": lambda limit, free: (free, limit),
        "mean_years": lambda limit, free: (free, limit / math.gamma(1 + 1 / free)),
    }
    for name, pair in pairs.items():
        for limit in fit.limits[name]:
            best = optimize.minimize_scalar(
                lambda free, pair=pair, limit=limit: -log_likelihood(years, failed, *pair(limit, free)),
                bounds=(0.3, 9),
            )
            assert 2 * (fit.log_likelihood + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=2e-3)


def test_exponential_limits_lie_on_the_likelihood():
    years, failed = censored(15)
    fit = fit_exponential(years, failed)
    assert fit.model.mean_years == pytest.approx(years.sum() / failed.sum())
    drops = [
        fit.log_likelihood - log_likelihood(years, failed, 1, limit) for limit in fit.limits["mean_years"]
    ]
    assert drops == pytest.approx([stats.chi2.ppf(0.95, 1) / 2] * 2)


def test_three_parameters_are_recovered_at_a_true_maximum():
    years, failed = censored(1500, shape=2.5, location=2)
    fit = fit_weibull3(years, failed)
    found = np.array([fit.model.shape, fit.model.scale_years, fit.model.location_years])
    better = optimize.minimize(
        lambda point: -log_likelihood(years, failed, *point), found, method="Nelder-Mead"
    )
    assert -better.fun == pytest.approx(fit.log_likelihood, abs=1e-3)
    for name, truth in (("shape", 2.5), ("scale_years", 4), ("location_years", 2)):
        low, high = fit.limits[name]
        assert 0.8 * truth < low < truth < high < 1.2 * truth


def test_three_parameters_are_refused_where_the_likelihood_has_no_maximum():
    with pytest.raises(InputError, match="no maximum"):
        fit_weibull3(*censored(60, shape=0.6))


@given(st.lists(st.tuples(st.integers(1, 9), st.booleans()), min_size=1, max_size=25))
def test_kaplan_meier_agrees_with_scipy_on_tied_samples(sample):
    years, failed = (np.array(column) for column in zip(*sample, strict=True))
    curve = kaplan_meier(years, failed)
    reference = stats.ecdf(stats.CensoredData.right_censored(years, ~failed)).sf
    assert list(curve["reliability"]) == pytest.approx(reference.evaluate(curve["years"]))
    assert (
        (curve["low"] >= 0) & (curve["low"] <= curve["reliability"]) & (curve["reliability"] <= curve["high"])
    ).all()


def test_open_and_instant_repairs_are_censored():
    fit = fit_lognormal_repair([0, 0, 2, 3, 8, 20, 5, 90], [1, 1, 1, 1, 1, 1, 0, 0], resolution_days=1)
    mu, sigma = stats.norm.fit(stats.CensoredData(np.log([2, 3, 8, 20]), left=[0, 0], right=np.log([5, 90])))
    assert (fit.model.mu, fit.model.sigma) == pytest.approx((mu, sigma), abs=1e-3)


def test_regularisation_solves_the_penalised_normal_equations():
    curve = kaplan_meier(*censored(60)).query("reliability > 0")
    design = np.vander(np.append(0, curve["years"]), 3, increasing=True)
    target = np.append(0, -np.log(curve["reliability"]))
    expected = np.linalg.solve(design.T @ design + np.diag([0, 5, 5]), design.T @ target)
    assert regress_polynomial_hazard(curve, regularisation=5).model.coefficients == pytest.approx(expected)
    assert regress_weibull(curve, regularisation=5).model.shape < regress_weibull(curve).model.shape


def test_a_polynomial_that_would_fall_is_held_to_rise():
    fit = regress_polynomial_hazard(kaplan_meier(*censored(80, shape=0.5)))
    assert "held at 0" in fit.note
    assert (np.diff(fit.model.cumulative_hazard(np.linspace(0, 100, 50))) > 0).all()


@pytest.mark.parametrize(
    ("years", "failed"),
    [([1, -1], None), ([1, np.nan], None), ([1, 2], [True]), ([2, 2, 1], [1, 1, 0]), ([1, 2, 3], [1, 2, 1])],
)
def test_samples_that_settle_nothing_are_refused(years, failed):
    with pytest.raises(InputError):
        fit_weibull(years, failed)


@pytest.mark.parametrize("name", ["weibull", "exponential"])
def test_redrawn_parameters_span_the_fits_limits(name):
    fit = fit_history(simulated_history(3, projects=12, common_cause=0.3))
    model = OutageModel(
        ("A", "B"), fit.lifetime_model(name), fit.repair.model, 0.3, uncertainty=fit.uncertainty(name)
    )
    drawn = [model.for_member(seed=0, member=member) for member in range(800)]
    assert drawn[5] == model.for_member(seed=0, member=5)

    def span(values):
        return tuple(np.quantile(values, [0.025, 0.975]))

    for key, limits in fit.lifetimes[name].limits.items():
        assert span([getattr(one.lifetime, key) for one in drawn]) == pytest.approx(limits, rel=0.05)
    for key in ("mu", "sigma"):
        assert span([getattr(one.repair, key) for one in drawn]) == pytest.approx(
            fit.repair.limits[key], abs=0.06
        )
    assert span([one.common_cause for one in drawn]) == pytest.approx(fit.common_cause.limits, abs=0.04)
