import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from opt_model.hydrology import fit_generator, load_generator, validate_generator
from opt_model.hydrology.daily import DailyFlows
from opt_model.hydrology.frequency import gev_floods, largest_storm_sizes, log_pearson_floods
from opt_model.hydrology.statistics import Sample, site_statistics
from opt_model.hydrology.validation import validate_ensemble
from opt_model.readers import read_series

DATA = Path(__file__).resolve().parents[2] / "data"
RARE = np.array([0.5, 1e-2, 1e-4])


@pytest.fixture(scope="module")
def rivers(river):
    return [river(20, seed) for seed in range(100, 140)]


def by_year(flows):
    return flows.groupby(flows.index.year)


def day_before_largest(flows):
    peaks = pd.DatetimeIndex(by_year(flows).idxmax()[by_year(flows).count() > 330])
    largest = flows[peaks].nlargest(len(peaks) // 10).index
    return flows.shift()[largest].sum() / flows[largest].sum()


@pytest.mark.parametrize("shape", [-0.2, 0.0, 0.25])
def test_gev_by_l_moments_recovers_the_distribution(shape):
    truth = stats.genextreme(-shape, 200, 50)
    assert gev_floods(truth.ppf((np.arange(200_000) + 0.5) / 200_000), RARE) == pytest.approx(
        truth.isf(RARE), rel=0.01
    )


@pytest.mark.parametrize("sign", [-1, 1])
def test_log_pearson_matches_scipy(sign):
    logs = 5 + sign * np.random.default_rng(0).gamma(4, 0.2, 40)
    expected = np.exp(stats.pearson3.isf(RARE, stats.skew(logs, bias=False), logs.mean(), logs.std(ddof=1)))
    assert log_pearson_floods(np.exp(logs), RARE) == pytest.approx(expected)


def test_statistics_match_pandas(river):
    flows = river(12)
    flows["1974-02-01":"1974-06-01"] = np.nan
    found = site_statistics(Sample.of([DailyFlows.of({"a": flows})]), 0)
    months = flows.groupby(flows.index.month)
    assert found["monthly_mean"] == pytest.approx(months.mean().to_numpy())
    assert found["monthly_spread"] == pytest.approx(months.std(ddof=0).to_numpy())
    assert found["autocorrelation"][[0, -1]] == pytest.approx([flows.autocorr(1), flows.autocorr(60)])
    assert found["maxima_1_day"] == pytest.approx(by_year(flows).max().drop(1974).to_numpy())
    three_days = by_year(flows.rolling(3, center=True).mean()).max()
    assert found["maxima_3_days"] == pytest.approx(three_days.drop(1974).to_numpy())
    assert found["yearly_spread"][0] == pytest.approx(by_year(flows).mean().drop(1974).std(), rel=0.01)


@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (lambda flows: flows, set()),
        (lambda flows: flows * 1.5, {"monthly mean", "median 1-day annual flood"}),
        (
            lambda flows: flows.rolling(5, min_periods=1).mean(),
            {"lag-one correlation", "day before a large flood, over its peak"},
        ),
        (
            lambda flows: flows.clip(upper=70),
            {"1-day annual maxima outside the 95 % band", "largest flood in a record's length"},
        ),
        (lambda flows: flows.shift(180, freq="D"), {"share of annual floods in a month"}),
    ],
)
def test_the_checks_pass_the_same_river_and_catch_another(river, rivers, spoil, expected):
    members = [{"a": spoil(flows)} for flows in rivers]
    failed = {check.statistic for check in validate_ensemble(members, {"a": river(20, 4)}).disagreements}
    assert failed >= expected if expected else len(failed) <= 2


def test_the_checks_catch_sites_that_lost_their_correlation(river):
    members = [{"a": river(10, seed), "b": river(10, 50 + seed)} for seed in range(4)]
    table = validate_ensemble(members, {"a": river(10), "b": river(10)}).table
    assert table[table.site == "a and b"].agrees.tolist() == [False, False]


@pytest.fixture(scope="module")
def cheakamus(shared):
    gauge = read_series(shared / "data/flows/cheakamus_08GA072.csv")
    record = replace(gauge, values=2.55 * gauge.values)
    return record.to_series(), fit_generator({"lake": record})


@pytest.mark.parametrize("seed", range(2))
def test_the_cheakamus_record(cheakamus, seed):
    record, generator = cheakamus
    flows = generator.generate("2001-01-01", 4000, seed=seed)["lake"]
    full = by_year(record).count() > 330
    maxima, recorded = by_year(flows).max(), by_year(record).max()[full]
    months = flows.groupby(flows.index.month).mean() / record.groupby(record.index.month).mean()
    assert months.to_numpy() == pytest.approx(1, abs=0.05)
    assert flows.autocorr() == pytest.approx(record.autocorr(), abs=0.03)
    assert by_year(flows).mean().std() == pytest.approx(by_year(record).mean()[full].std(), rel=0.2)
    assert maxima.median() == pytest.approx(recorded.median(), rel=0.1)
    # The record's figure rests on three floods, whose own ratios run from 0.32 to 0.65.
    assert day_before_largest(flows) == pytest.approx(day_before_largest(record), abs=0.15)
    assert record.max() < maxima.max() < 10 * record.max()
    ranked = np.sort(np.random.default_rng(0).choice(maxima, (4000, len(recorded))))
    low, high = np.quantile(ranked, [0.025, 0.975], axis=0)
    assert ((low < np.sort(recorded)) & (np.sort(recorded) < high)).all()


def test_the_validation_prefers_storms_to_parma_for_sudden_floods(cheakamus):
    record, _ = cheakamus
    parma = validate_generator(fit_generator({"lake": record}, method="parma"), {"lake": record})
    assert "day before a large flood, over its peak" in {check.statistic for check in parma.disagreements}


def test_the_bundled_parameters_are_the_cheakamus_fit(cheakamus):
    bundled = load_generator(DATA / "daisy_lake_generator.json").generate("2001-01-01", 5)
    assert bundled.to_numpy() == pytest.approx(cheakamus[1].generate("2001-01-01", 5).to_numpy(), rel=0.02)


def test_the_bundled_inflow_comes_from_its_parameters_and_gives_their_floods_back():
    made = runpy.run_path(str(DATA / "daisy_lake_make_inflow.py"))["inflow_text"]()
    record = read_series(DATA / "daisy_lake_synthetic_inflow.csv")
    assert [float(line.split(",")[1]) for line in made.splitlines()[1:]] == pytest.approx(
        record.values, abs=0.011
    )
    original, refitted = load_generator(DATA / "daisy_lake_generator.json"), fit_generator({"lake": record})
    expected = largest_storm_sizes(original.storms.sites[0], RARE)
    assert largest_storm_sizes(refitted.storms.sites[0], RARE) == pytest.approx(expected, rel=0.2)
