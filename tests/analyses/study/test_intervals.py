import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import stats

from benchmarks.study_coverage import cost_coverage, probability_coverage
from opt_model.analyses.study.bins import Seasons, added, level_bins, seasonal_quantiles, share_above
from opt_model.analyses.study.intervals import annual_probability, bounded_probability, mean_interval


def shared_years(members, years):
    return np.tile(np.arange(years), (members, 1))


def own_years(members, years):
    return np.arange(members * years).reshape(members, years)


@pytest.mark.parametrize("members", [1, 2, 100])
def test_members_that_repeat_one_record_give_its_exact_binomial_interval(members):
    events = np.tile(np.isin(np.arange(33), [3, 11, 20, 29]), (members, 1))
    exact = stats.binomtest(4, 33).proportion_ci()
    expected = {"estimate": 4 / 33, "low": exact.low, "high": exact.high}
    assert vars(annual_probability(events, shared_years(members, 33))) == pytest.approx(expected)


@pytest.mark.parametrize(("labels", "distinct"), [(shared_years, 33), (own_years, 330)])
def test_no_events_give_the_one_sided_limit_on_distinct_years(labels, distinct):
    interval = annual_probability(np.zeros((10, 33), dtype=bool), labels(10, 33))
    assert (interval.estimate, interval.low) == (0, 0)
    assert (1 - interval.high) ** distinct == pytest.approx(0.05)


def test_no_complete_year_gives_nothing():
    interval = annual_probability(np.zeros((10, 0), dtype=bool), shared_years(10, 0))
    assert vars(interval) == {"estimate": None, "low": None, "high": None}


def test_members_whose_years_all_agree_count_as_few_trials():
    events = np.tile((np.arange(20) % 4 == 0)[:, None], (1, 200))
    interval, exact = (
        annual_probability(events, shared_years(20, 200)),
        stats.binomtest(5, 20).proportion_ci(),
    )
    assert interval.low <= exact.low
    assert interval.high >= exact.high


@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=12)), st.booleans(), st.integers(0, 11))
def test_intervals_are_ordered_and_an_unknown_member_is_bounded_both_ways(events, is_shared, member):
    labels = (shared_years if is_shared else own_years)(*events.shape)
    interval = annual_probability(events, labels)
    assert 0 <= interval.low <= interval.estimate == events.mean() <= interval.high <= 1
    # No number of members may claim more than a record without any event would.
    assert interval.high >= annual_probability(events & False, labels).high
    is_unknown = np.arange(len(events)) == member % len(events)
    bounded = bounded_probability(events, labels, is_unknown)
    assert bounded.low <= interval.estimate <= bounded.estimate <= bounded.high


@pytest.mark.parametrize("cause", ["floods alone", "floods and outages", "outages alone"])
@pytest.mark.parametrize("design", [("record", 30, 33), ("synthetic", 20, 40)])
@pytest.mark.parametrize("probability", [0.01, 0.3])
def test_the_interval_holds_the_true_probability(cause, design, probability):
    # 0.925 is two standard errors of 300 trials below 0.95.
    assert probability_coverage(cause, design, probability, trials=300) >= 0.925


def test_the_interval_of_a_mean_is_students_without_skew_and_covers_with_it():
    values = np.array([1.0, 2, 3, 4, 5])
    low, high = stats.ttest_1samp(values, 0).confidence_interval()
    assert vars(mean_interval(values)) == pytest.approx({"estimate": 3, "low": low, "high": high})
    assert vars(mean_interval(values[:1])) == {"estimate": 1, "low": None, "high": None}
    assert cost_coverage(100, 1.0, trials=500) >= 0.93


@given(arrays(float, (3, 20), elements=st.integers(-300, 300).map(lambda n: n / 37)))
def test_added_counts_give_what_the_pooled_steps_would(levels):
    seasons = Seasons(np.arange(20) % 2, np.array([], dtype="datetime64[s]"))
    first, second, third = (seasons.count(level_bins(member, 0.01)) for member in levels)
    counts = added(added(first, second), third)
    bins, shares = share_above(counts)
    assert shares == pytest.approx([np.mean(levels > edge + 0.001) for edge in bins * 0.01])
    _, found = seasonal_quantiles(counts, np.array([0, 0.5, 1]))
    expected = np.quantile(levels[:, 1::2], [0, 0.5, 1], method="inverted_cdf")
    assert found[1] * 0.01 == pytest.approx(expected, abs=0.01)
