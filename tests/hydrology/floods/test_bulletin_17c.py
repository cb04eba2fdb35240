import numpy as np
import pandas as pd
import pytest
from scipy import stats

from opt_model.errors import InputError
from opt_model.hydrology.floods import pearson, uncertainty
from opt_model.hydrology.floods.annual import AnnualFloods, Perception
from opt_model.hydrology.floods.bulletin_17c import FitOptions, fit_floods, fit_peaks
from opt_model.hydrology.floods.curves import FloodCurve
from opt_model.hydrology.floods.expected_moments import Moments, expected_moments, station_skew_mse
from opt_model.hydrology.floods.grubbs_beck import low_outlier_threshold, p_value
from opt_model.readers.peaks import read_peaks

CFS = 0.3048**3


def floods_of(flows):
    return AnnualFloods.of(np.arange(len(flows)) + 1950, np.asarray(flows, dtype=float))


def lognormal(count, sd=0.25):
    """In an order with no trend."""
    flows = 10 ** stats.norm.ppf((np.arange(count) + 0.5) / count, 2, sd)
    return np.random.default_rng(0).permutation(flows)


@pytest.mark.parametrize("skew", [-1.3, -0.004, 0, 0.006, 0.7, 1.9])
def test_pearson_functions_match_scipy(skew):
    truth, z, aeps = stats.pearson3(skew), np.array([-0.9, 0, 1.2]), np.array([0.99, 0.5, 1e-3, 1e-7])
    assert pearson.exceedance(z, skew) == pytest.approx(truth.sf(z), rel=1e-5)
    assert pearson.frequency_factor(aeps, skew) == pytest.approx(truth.isf(aeps), abs=1e-4)
    assert pearson.log_density(z, skew) == pytest.approx(truth.logpdf(z), abs=1e-4)
    grid = np.linspace(-0.5, 1.0, 3001)
    by_quadrature = [np.trapezoid(grid**k * truth.pdf(grid), grid) for k in range(4)]
    moments = pearson.moments_between(grid[:1], grid[-1:], skew)[:, 0]
    assert moments == pytest.approx(np.divide(by_quadrature, by_quadrature[0]), abs=1e-4)


@pytest.mark.parametrize("number", range(1, 8))
def test_the_bulletins_examples_are_met_with_thresholds_found_by_the_test(shared, number, monkeypatch):
    monkeypatch.setattr(uncertainty, "_DRAWS", 40)
    folder = shared / "data" / "bulletin_17c"
    moments, quantiles, periods = (
        pd.read_csv(folder / f"{name}.csv").query(f"example == {number}")
        for name in ("answers_moments", "answers_quantiles", "perception_thresholds")
    )
    answer = moments.iloc[0].dropna()
    options = FitOptions(
        tuple(Perception(first, last, flow * CFS) for _, first, last, flow in periods.to_numpy()),
        answer.get("regional_skew"),
        answer.get("regional_skew_mse"),
    )
    fit = fit_peaks(read_peaks(next(folder.glob(f"example{number}_*"))), options)
    expected = (
        answer.mean_log10 + np.log10(CFS),
        answer.sd_log10,
        answer.get("weighted_skew", answer.station_skew),
    )
    assert fit.curve.best == pytest.approx(expected, abs=5e-4)
    assert fit.station.skew == pytest.approx(answer.station_skew, abs=5e-4)
    threshold = answer.get("low_outlier_threshold_cfs", 380 if number == 6 else 0)
    assert fit.low_outlier_threshold / CFS == pytest.approx(threshold)
    assert fit.low_outliers == answer.get("censored", fit.low_outliers)
    # The quantiles that are given for example 1 are those of its station skew.
    assert FloodCurve(fit.station).flow(quantiles.aep) / CFS == pytest.approx(
        quantiles.flow_cfs.to_numpy(), rel=5e-3
    )


def test_expected_moments_recover_a_curve_whose_lower_two_thirds_are_hidden():
    flows = 10 ** stats.pearson3.ppf((np.arange(20_000) + 0.5) / 20_000, 0.5, 2, 0.3)
    assert expected_moments(floods_of(flows).censored_below(130)) == pytest.approx((2, 0.3, 0.5), abs=0.01)


def test_a_historical_period_makes_the_skew_more_precise_but_less_than_gauging_would():
    gauged, moments = floods_of(lognormal(50)), Moments(2, 0.25, 0.1)
    historical = gauged.with_perception([Perception(1750, 1949, 250)])
    errors = [station_skew_mse(own, moments) for own in (gauged, historical, floods_of(lognormal(250)))]
    assert errors[0] == pytest.approx(10 ** (-0.322 - 0.914 * np.log10(5)), rel=1e-3)
    assert errors[0] > 1.2 * errors[1] > 1.2**2 * errors[2]


@pytest.mark.parametrize(("rank", "statistic"), [(1, -2.9), (5, -2.0), (15, -1.7)])
def test_the_grubbs_beck_probability_matches_simulation(rank, statistic):
    samples = np.sort(np.random.default_rng(0).standard_normal((20_000, 40)))
    rest = samples[:, rank:]
    simulated = ((samples[:, rank - 1] - rest.mean(axis=1)) / rest.std(axis=1, ddof=1) < statistic).mean()
    assert p_value(40, rank, statistic) == pytest.approx(simulated, abs=0.01)


def test_low_outliers_that_mask_each_other_are_found_and_clean_records_have_none():
    flows = lognormal(45)
    assert low_outlier_threshold(flows) == 0
    assert 2.2 < low_outlier_threshold(np.append(flows, [2, 2.1, 2.2, 0, 0])) <= np.sort(flows)[1]


def test_dry_years_are_censored_even_with_no_threshold():
    fit = fit_floods(floods_of([0, *lognormal(20), 0]), FitOptions(low_outlier_threshold=0))
    assert (fit.low_outliers, fit.low_outlier_threshold) == (2, lognormal(20).min())
    assert np.isfinite(fit.curve.parameter_sets).all()


def test_with_a_known_skew_of_zero_the_expected_curve_is_students_t():
    flows, aeps = lognormal(20), np.array([0.1, 0.01, 0.001])
    curve = fit_floods(floods_of(flows), FitOptions(regional_skew=0, regional_skew_mse=1e-4)).curve
    factors = (np.log10(curve.expected_flow(aeps)) - 2) / np.log10(flows).std(ddof=1)
    assert factors == pytest.approx(stats.t.isf(aeps, 19) * np.sqrt(1 + 1 / 20), rel=0.03)


def test_the_posterior_matches_quadrature_with_censored_years():
    flows = 10 ** stats.pearson3.ppf((np.arange(30) + 0.5) / 30, 0.6, 2, 0.25)
    floods = floods_of(flows).with_perception([Perception(1900, 1949, 400)])
    mean, log_sd, skew = np.meshgrid(
        np.linspace(1.8, 2.2, 21), np.linspace(-2, -0.8, 25), np.linspace(-1.45, 1.95, 35)
    )
    curves = stats.pearson3(skew[..., None], mean[..., None], np.exp(log_sd)[..., None])
    logs = curves.logpdf(np.log10(flows)).sum(axis=-1) + 50 * curves.logcdf(np.log10(400))[..., 0]
    weights = np.exp(logs - (skew / np.where(skew < 0, 0.55, 1.0)) ** 2 / 2)
    expected = np.average(curves.sf(np.log10(900))[..., 0], weights=weights)
    assert fit_floods(floods).curve.expected_aep(900) == pytest.approx(expected, rel=0.1)


def test_the_range_usually_holds_the_truth(monkeypatch):
    monkeypatch.setattr(uncertainty, "_DRAWS", 200)
    parent, stream = stats.genextreme(-0.15, 100, 40), np.random.default_rng(0)
    curves = [fit_floods(floods_of(parent.isf(stream.random(50)))).curve for _ in range(15)]
    low, high = np.quantile(
        [curve.aep_by_set([parent.isf(1e-4)])[:, 0] for curve in curves], [0.05, 0.95], axis=1
    )
    assert ((low <= 1e-4) & (high >= 1e-4)).sum() >= 11


def test_the_bootstrap_has_the_standard_errors_of_its_record_length():
    sets = FloodCurve.stated(Moments(2, 0.3, 0), 200).parameter_sets
    assert sets.std(axis=0) == pytest.approx([0.3 / 200**0.5, 0.3 / 400**0.5, (6 / 200) ** 0.5], rel=0.08)


def test_two_causes_combine_as_independent_chances_under_a_bound():
    rain, melt = FloodCurve(Moments(1.8, 0.3, 0.2)), FloodCurve(Moments(2.1, 0.08, 0))
    both = FloodCurve(rain.best, other=melt, upper_bound=900)
    flows = np.array([80, 150, 600])
    assert both.aep(flows) == pytest.approx(1 - (1 - rain.aep(flows)) * (1 - melt.aep(flows)))
    assert both.flow(both.aep(flows)) == pytest.approx(flows)
    assert (both.flow(1e-9), both.aep(900)) == (900, 0)


def test_plotting_positions_are_weibulls_and_a_historical_flood_takes_its_period():
    floods = floods_of([10, 30, 20, 500])
    assert floods.plotting_positions() == pytest.approx([0.8, 0.4, 0.6, 0.2])
    positions = floods.with_perception([Perception(1854, 1949, 400)]).plotting_positions()
    assert positions[-1] == pytest.approx(1 / 100 / 2)
    assert np.isnan(positions[:-4]).all()


def test_a_trend_and_a_flood_far_off_the_curve_bring_warnings(monkeypatch):
    monkeypatch.setattr(uncertainty, "_DRAWS", 200)
    assert fit_floods(floods_of(lognormal(40))).warnings == ()
    assert "have grown" in fit_floods(floods_of(np.sort(lognormal(40)))).warnings[0]
    assert "1990 lies far above" in " ".join(fit_floods(floods_of([*lognormal(40, 0.1), 900])).warnings)


@pytest.mark.parametrize(
    ("flows", "words"), [(lognormal(9), "needs 10"), ([5.0] * 20, "alike"), ([0] * 20, "too few")]
)
def test_records_that_give_no_curve_are_refused(flows, words):
    with pytest.raises(InputError, match=words):
        fit_floods(floods_of(flows))
