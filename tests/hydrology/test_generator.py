import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from opt_model import InputError
from opt_model.hydrology import fit_generator, generator_json, load_generator
from opt_model.hydrology.frequency import storm_floods
from opt_model.hydrology.generator import LargestStorm
from opt_model.hydrology.parma import Parma, Persistence, fit_persistence
from opt_model.hydrology.seasons import days_of_year
from opt_model.hydrology.separation import separate_storms
from opt_model.hydrology.storm_sizes import fit_storm_sizes
from opt_model.hydrology.stress import Stress

NEW_YEAR = np.datetime64("2001-01-01")


def annual_maxima(flows):
    return flows.groupby(flows.index.year).max().to_numpy()


def monthly(flows):
    return flows.groupby(flows.index.month).mean().to_numpy()


@given(st.integers(-150_000, 400_000), st.integers(1, 1500))
def test_days_of_the_year_follow_the_calendar(first, count):
    days = pd.DatetimeIndex(np.arange(first, first + count).astype("datetime64[D]"))
    expected = days.day_of_year - 1 - (days.is_leap_year & (days.day_of_year >= 60))
    assert days_of_year(np.datetime64(first, "D"), count).tolist() == expected.tolist()


@given(st.integers(0, 3000), st.integers(1, 900), st.integers(1, 900), st.integers(0, 99))
def test_a_longer_period_only_adds_to_the_end(generator, start, days, more, member):
    short = generator.daily_flows(NEW_YEAR + start, days, member=member)
    assert np.array_equal(
        short, generator.daily_flows(NEW_YEAR + start, days + more, member=member)[:, :days]
    )
    assert (short > 0).all()


def test_a_member_depends_on_its_seed_and_number_alone(generator, river):
    member = generator.generate("2004-02-29", 2, seed=3, member=7)
    assert member.index[[0, -1]].tolist() == [pd.Timestamp("2004-02-29"), pd.Timestamp("2006-02-28")]
    for same in (pickle.loads(pickle.dumps(generator)), fit_generator({"lake": river()})):
        assert same.generate("2004-02-29", 2, seed=3, member=7).equals(member)
    for seed, number in ((3, 8), (4, 7)):
        assert (generator.generate("2004-02-29", 2, seed=seed, member=number) != member).all(axis=None)


def test_the_first_day_is_like_that_day_in_any_later_year(generator):
    flows = np.array(
        [generator.daily_flows(np.datetime64("2001-12-01"), 731, member=m)[0] for m in range(1000)]
    )
    assert stats.ks_2samp(flows[:, 0], flows[:, 730]).pvalue > 0.01
    assert stats.ks_2samp(flows[:, :60].mean(axis=1), flows[:, 365:425].mean(axis=1)).pvalue > 0.01


def test_scores_are_standard_normal_and_a_periodic_autoregression_is_recovered():
    weights = np.zeros((12, 5))
    weights[:, 0] = 0.7 + 0.2 * np.cos(np.arange(12) * np.pi / 6)
    season = np.tile(np.arange(365), 400)
    process = Parma((Persistence(weights, np.linspace(0.5, 0.7, 12)),), np.ones((12, 1, 1)))
    scores = process.scores(season, [np.random.default_rng(0)])[0]
    assert scores.reshape(400, 5, 73).std(axis=(0, 2)) == pytest.approx(1, abs=0.04)
    steady = Parma((Persistence(weights, np.sqrt(1 - weights[:, 0] ** 2)),), np.ones((12, 1, 1)))
    fitted = fit_persistence(steady.scores(season, [np.random.default_rng(0)])[0], season)
    # Each month borrows from the others, which blunts the swing of 0.2 a little.
    assert fitted.weights[:, 0] == pytest.approx(weights[:, 0], abs=0.07)


def test_storms_and_background_add_up_to_the_record(river):
    flows = river(8).to_numpy()
    storms = separate_storms(flows)
    total = np.pad(storms.background, (3, 10))
    for day, hydrograph in zip(storms.days, storms.hydrographs, strict=True):
        total[day : day + 14] += hydrograph
    assert total[3:-10] == pytest.approx(flows)
    assert flows.argmax() in storms.days


def test_storm_sizes_recover_a_pareto_distribution():
    stream, truth = np.random.default_rng(0), stats.genpareto(0.2, 50, 30)
    sizes = fit_storm_sizes(truth.rvs(1200, random_state=stream), stream.integers(365, size=1200), 0.2)
    shares = np.array([0.5, 0.1, 0.01, 0.002])
    fitted = sizes.at(-np.log(shares), np.arange(365)[:, None]).mean(axis=0)
    assert fitted == pytest.approx(truth.isf(shares), rel=0.12)
    # With one shape throughout, the pieces join into that very distribution.
    whole = replace(sizes, threshold=50, log_scale=np.log([30, 1, 1, 1, 1]), common_shape=0.2, rare_shape=0.2)
    assert whole.at(-np.log([0.5, 0.01, 1e-9]), np.zeros(3, int)) == pytest.approx(
        truth.isf([0.5, 0.01, 1e-9])
    )


@pytest.mark.parametrize("method", ["storms", "parma"])
def test_a_made_up_river_keeps_its_statistics(river, method):
    record = river()
    flows = fit_generator({"lake": record}, method=method).generate("2001-01-01", 1500)["lake"]
    assert monthly(flows) == pytest.approx(monthly(record), rel=0.04)
    assert flows.autocorr() == pytest.approx(record.autocorr(), abs=0.1 if method == "storms" else 0.2)
    assert flows.max() > record.max()
    if method == "storms":
        assert np.median(annual_maxima(flows)) == pytest.approx(
            np.median(annual_maxima(river(300, 9))), rel=0.15
        )


def test_years_given_their_largest_storm_make_up_plain_years(generator):
    plain = annual_maxima(generator.generate("2001-01-01", 10_000)["lake"])
    shares = np.array([0.9, 0.5, 0.1, 0.02])
    assert storm_floods(generator, shares, 1)[0] == pytest.approx(np.quantile(plain, 1 - shares), rel=0.06)


def test_a_rarer_storm_changes_nothing_but_the_flood(generator):
    span = NEW_YEAR + 365, NEW_YEAR + 730
    rare, rarer = (
        generator.daily_flows(NEW_YEAR, 1095, largest_storm=LargestStorm(*span, chance))[0]
        for chance in (1e-3, 1e-6)
    )
    changed = np.flatnonzero(rare != rarer)
    assert 362 <= changed[0] <= changed[-1] <= min(changed[0] + 13, 739)
    assert rarer.max() > 1.5 * rare.max()
    with pytest.raises(ValueError, match="within the days drawn"):
        generator.daily_flows(NEW_YEAR, 400, largest_storm=LargestStorm(*span, 0.1))


def test_the_tail_shape_moves_only_floods_beyond_the_record(generator, river):
    heavier = fit_generator({"lake": river()}, tail_shape=0.4)

    def peak(fitted, chance):
        return fitted.daily_flows(
            NEW_YEAR, 365, largest_storm=LargestStorm(NEW_YEAR, NEW_YEAR + 365, chance)
        ).max()

    assert peak(heavier, 0.2) == pytest.approx(peak(generator, 0.2), rel=0.01)
    assert peak(heavier, 1e-6) > 2 * peak(generator, 1e-6)


def test_redrawn_parameters_scatter_about_the_fit(generator):
    def size(fitted):
        return fitted.storms.sites[0].sizes.at(np.array([4.0]), np.array([0]))[0]

    low, high = np.quantile([size(generator.redrawn(seed=0, number=n)) for n in range(100)], [0.05, 0.95])
    assert (
        0.6 * size(generator)
        < low
        < 0.97 * size(generator)
        < 1.03 * size(generator)
        < high
        < 2 * size(generator)
    )


def test_sites_keep_their_correlation_and_shared_floods(river):
    records = pd.DataFrame(
        {"a": river(), "copy": 3 * river(), "near": river(own_seed=2, shared=0.6), "far": river(seed=5)}
    )
    flows = fit_generator(dict(records.items())).generate("2001-01-01", 600)
    assert flows.corr().to_numpy() == pytest.approx(records.corr().to_numpy(), abs=0.06)
    peaks = flows.groupby(flows.index.year).idxmax()
    together = {site: (peaks[site] == peaks["a"]).mean() for site in flows}
    assert together["copy"] > 0.97
    assert 0.3 < together["near"] < 0.7
    assert together["far"] < 0.05
    # Sharing storms leaves each site its own floods.
    alone = fit_generator({"near": records["near"]}).generate("2001-01-01", 1000)["near"]
    assert stats.ks_2samp(annual_maxima(flows["near"]), annual_maxima(alone)).pvalue > 0.01


@pytest.mark.parametrize("method", ["storms", "parma"])
def test_a_stream_that_dries_up(river, method):
    record = (river() - 9).clip(lower=0).where(lambda flows: flows.index.month != 8, 0)
    flows = fit_generator({"creek": record}, method=method).generate("2001-01-01", 500)["creek"]
    assert flows.min() == 0
    assert (flows == 0).mean() == pytest.approx((record == 0).mean(), abs=0.08)
    assert flows.mean() == pytest.approx(record.mean(), rel=0.05)


def test_negative_net_inflows(river):
    record = river() - 8
    flows = fit_generator({"lake": record}).generate("2001-01-01", 500)["lake"]
    assert (flows < 0).mean() == pytest.approx((record < 0).mean(), abs=0.05)
    assert monthly(flows) == pytest.approx(monthly(record), abs=0.5)
    assert flows.min() > record.min() - 5


def test_gaps_count_for_nothing(river):
    record = river()
    record["1975-03-10":"1979-08-01"] = np.nan
    record.iloc[::53] = np.nan
    with_marks, without_rows = fit_generator({"lake": record}), fit_generator({"lake": record.dropna()})
    flows = with_marks.generate("2001-01-01", 1000)["lake"]
    assert monthly(flows) == pytest.approx(monthly(record), rel=0.05)
    assert monthly(without_rows.generate("2001-01-01", 1000)["lake"]) == pytest.approx(
        monthly(flows), rel=0.01
    )
    assert with_marks.sites[0].record_years == pytest.approx(record.count() / 365.25)


def test_hourly_records_and_days_from_nine_o_clock_give_the_daily_fit(river):
    daily = river(6)
    expected = fit_generator({"lake": daily})
    assert "only 6 years" in expected.warnings[0]
    hours = pd.date_range(daily.index[0], periods=24 * len(daily), freq="h")
    for record in (daily.reindex(hours, method="ffill"), daily.shift(9, freq="h")):
        site = fit_generator({"lake": record}).sites[0]
        assert site.median_annual_flood == pytest.approx(expected.sites[0].median_annual_flood)
        assert site.quantiles.flows == pytest.approx(expected.sites[0].quantiles.flows, rel=0.05)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda flows: {"a": flows[:1400]}, "1,400 days of flows, and a fit needs 5 years"),
        (lambda flows: {"a": flows[flows.index.month != 2]}, "daily flows in Feb"),
        (lambda flows: {"a": flows.resample("MS").mean()}, "need daily flows"),
        (lambda flows: {"a": flows * 0}, "never changes"),
        (lambda flows: {"a": flows * np.nan}, "holds no flows"),
        (lambda flows: {"a": flows[:4000], "b": flows[3900:]}, "100 days in common"),
        (lambda flows: {"a": flows * 0 + np.arange(len(flows))}, "flood peaks"),
        (lambda flows: {"a": flows.reset_index(drop=True)}, "indexed by"),
        (lambda flows: {}, "no record"),
    ],
)
def test_records_that_cannot_be_fitted_are_refused_with_a_remedy(river, spoil, message):
    with pytest.raises(InputError, match=message) as refusal:
        fit_generator(spoil(river()))
    assert all(fault.remedy for fault in refusal.value.faults)


def test_a_fit_that_misses_the_floods_says_so(generator, river):
    record = river()
    regulated = record.where(record.index.year % 5 == 0, record.clip(upper=15))
    assert "median annual flood is" in fit_generator({"lake": regulated}).warnings[0]
    assert generator.warnings == ()


def test_saved_parameters_draw_the_same_flows(generator, tmp_path):
    (tmp_path / "g.json").write_text(generator_json(generator))
    assert (
        load_generator(tmp_path / "g.json")
        .generate("2001-05-05", 9)
        .equals(generator.generate("2001-05-05", 9))
    )


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda whole: whole.update(format=2), "format 2"),
        (lambda whole: whole["generator"].pop("parma"), "'parma' is missing"),
        (lambda whole: whole["generator"]["sites"][0]["quantiles"]["flows"].pop(), "has the shape"),
        (lambda whole: whole["generator"]["storms"]["sites"][0].update(rate=[-1] * 12), "from 0 to 1"),
        (lambda whole: whole["generator"]["parma"]["sites"][0].update(weights=[[1.1] * 5] * 12), "drift"),
        (lambda whole: whole["generator"]["storms"].update(sites=[]), "same sites"),
    ],
)
def test_damaged_parameters_are_refused(generator, tmp_path, spoil, message):
    whole = json.loads(generator_json(generator))
    spoil(whole)
    (tmp_path / "g.json").write_text(json.dumps(whole))
    with pytest.raises(InputError, match=message):
        load_generator(tmp_path / "g.json")


@given(st.floats(0.1, 3), st.floats(0.1, 3))
def test_stress_scales_floods_exactly_and_keeps_flows_in_order(volume, flood):
    flows = np.linspace(-10, 300, 311)
    scaled = Stress(volume, flood)(flows, 100)
    assert scaled[flows >= 100] == pytest.approx(volume * flood * flows[flows >= 100])
    assert scaled[flows <= 5] == pytest.approx(volume * flows[flows <= 5])
    assert (np.diff(scaled) > 0).all()
