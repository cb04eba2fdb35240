import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from opt_model.hydrology.floods import uncertainty
from opt_model.hydrology.floods.bulletin_17c import FitOptions, fit_record
from opt_model.hydrology.floods.critical_duration import Dam
from opt_model.hydrology.floods.maxima import RecordedFloods
from opt_model.hydrology.floods.mixed_population import mixed_population
from opt_model.hydrology.floods.shapes import FloodShape, Hydrograph
from opt_model.physics.routing import LevelPool
from opt_model.readers import Record


def recorded(series, hours=24.0):
    edges = np.append(series.index, series.index[-1] + pd.Timedelta("1D")).astype("datetime64[s]")
    return RecordedFloods(Record(edges, series.to_numpy()), hours)


def floods_on(month_day, years=12):
    series = pd.Series(-1.0, pd.date_range("2000-01-01", f"{1999 + years}-12-31"))
    for year in range(years):
        series[f"{2000 + year}-{month_day}"] = 100.0 + year
    return series


def test_yearly_volumes_are_those_of_a_rolling_mean_by_water_year(river):
    series = river(years=12)
    floods, left_out = recorded(series, 72.0).annual(first_month=9)
    expected = series.rolling(3, center=True).mean().resample("YE-SEP").max()[1:-1]
    assert floods.years.tolist() == expected.index.year.tolist()
    assert floods.low == pytest.approx(expected.to_numpy())
    assert left_out == [1970, 1982]


def test_years_do_not_start_in_the_flood_season():
    assert recorded(floods_on("01-15")).calm_month() == 9
    assert recorded(floods_on("10-02")).calm_month() not in (8, 9, 10)


def test_a_gap_matters_only_in_the_flood_season_and_never_hides_a_great_flood():
    series = floods_on("06-15")
    series["2002-11-01":"2003-03-31"] = np.nan
    series["2004-06-01":"2004-06-30"] = np.nan
    series["2006-06-15"], series["2006-06-16":"2006-08-01"] = 900, np.nan
    floods, left_out = recorded(series).annual(first_month=0)
    assert left_out == [2004]
    assert floods.years[~floods.is_exact].tolist() == [2006]
    assert (floods.low.max(), floods.high.max()) == (900, np.inf)


def test_rain_floods_over_a_snowmelt_river_are_fitted_apart(monkeypatch, river):
    monkeypatch.setattr(uncertainty, "_DRAWS", 300)
    stream, days = np.random.default_rng(2), pd.date_range("1961-01-01", "2020-12-31")
    melt = 10 ** stream.normal(2, 0.05, 60)[days.year - 1961] * np.exp(
        -(((days.day_of_year - 160) / 25) ** 2)
    )
    series = pd.Series(np.asarray(melt), days)
    series[(days.month == 11) & (days.day == 10)] = 10 ** stream.normal(1.75, 0.3, 60)
    floods = recorded(series)
    single = fit_record(floods, FitOptions())
    mixed = mixed_population(floods, single)
    assert mixed.great.holds(np.array([10, 5])).tolist() == [True, False]
    assert "another cause" in " ".join(single.warnings)
    low, high = np.quantile(mixed.curve.aep_by_set([10 ** (1.75 + 0.3 * 3.719)]), [0.05, 0.95])
    assert low < 1e-4 < high
    assert single.curve.expected_aep(730) < mixed.curve.expected_aep(730)
    plain = recorded(river())
    assert mixed_population(plain, fit_record(plain, FitOptions())) is None


@given(st.lists(st.floats(1, 100), min_size=3, max_size=8), st.sampled_from([0.25, 5, 24]), st.floats(-30, 0))
def test_a_shape_keeps_its_volume_at_any_step(means, step, start):
    flood = Hydrograph("a", 24.0 * np.arange(len(means) + 1), np.array([means]))
    shape = FloodShape.of(flood, flood.smoothed(1.5), 48.0)
    edges = np.arange(start, 260, step)
    volume = 500 * sum(means) * 24 / np.convolve(means, [0.5, 0.5], "valid").max()
    outside = edges[-1] - edges[0] - flood.hours[-1]
    assert shape.inflows(500, edges, 7.0).sum() * step == pytest.approx(volume + 7 * outside)


@pytest.mark.parametrize(("storage_hm3", "hours"), [(0.001, 6), (50, 48), (1e4, 168)])
def test_the_critical_duration_grows_with_the_lake(storage_hm3, hours):
    # A ten-day triangle over a steady outflow: the lake fills only while the flood tops it.
    edges = np.arange(241.0)
    flood = Hydrograph("triangle", edges, 1 - np.abs(edges[None, 1:] - 120.5) / 120)
    dam = Dam(LevelPool([[0, 0], [10, storage_hm3]], [[[0, 1000], [10, 1000]]]), 0, 1000, 10, np.ones(1))
    assert dam.critical_hours([flood], 6, 240) == hours


def test_a_pond_behind_a_weir_follows_the_peak_however_slowly_the_flood_rises():
    edges = np.arange(241.0)
    flood = Hydrograph("triangle", edges, 1 - np.abs(edges[None, 1:] - 120.5) / 120)
    dam = Dam(LevelPool([[0, 0], [10, 1]], [[[0, 0], [10, 1000]]]), 0, 0, 10, np.ones(1))
    assert dam.critical_hours([flood], 1, 240) <= 3
