import pickle
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from opt_model import InputError
from opt_model.performance import failure_events, tally_performance
from opt_model.performance.indices import Tally

SUPPLY = [10, 7, 4, 10, 12, 9, 10, 8]
amounts = st.lists(st.integers(0, 9), min_size=1, max_size=30)
quick = settings(max_examples=60, deadline=None, derandomize=True)


def test_every_index_of_a_short_series():
    tally = tally_performance(
        SUPPLY, 10, step_lengths=[1, 2, 3, 1, 1, 1, 1, 2], years=[1, 1, 1, 2, 2, 3, 3, 4]
    )
    assert tally.indices().to_dict() == pytest.approx(
        {
            "failures": 3,
            "time_reliability": 4 / 12,
            "annual_reliability": 1 / 4,
            "volume_reliability": 1 - 29 / 120,
            "return_period_years": 4 / 3,
            "resilience": 2 / 3,  # The last step has no successor, so it is no chance to recover.
            "mean_duration": 8 / 3,
            "max_duration": 5,
            "mean_peak_deficit": (6 + 1 + 2) / 3,
            "max_peak_deficit": 6,
            "mean_cumulative_deficit": 29 / 3,
            "max_cumulative_deficit": 24,
            "mean_deficit": 29 / 8,
            "expected_deficit": 29 / 12,
        }
    )
    assert tally.yearly_recovery == 1 / 2


def test_indices_that_need_a_failure_are_undefined_without_one():
    indices = tally_performance([5, 6], 5, years=[1, 2]).indices().to_dict()
    assert {name: value for name, value in indices.items() if value is not None} == {
        "failures": 0,
        "time_reliability": 1,
        "annual_reliability": 1,
        "volume_reliability": 1,
        "expected_deficit": 0,
    }


def test_a_level_parked_on_its_threshold_is_sound_and_has_no_volume():
    indices = tally_performance([380.0005, 380.5], 380, fails="above", tolerance=0.001).indices()
    assert (indices.time_reliability, indices.max_peak_deficit) == (0.5, 0.5)
    assert indices.volume_reliability is None
    assert tally_performance([370], 371, by_volume=False).indices().volume_reliability is None


def test_only_complete_years_count():
    years = [2000, 2001, 2001, 2002]
    assert tally_performance([0, 1, 1, 0], 1, years=years, complete_years=[2001]).failed_years == 0
    assert (
        tally_performance([0, 1, 1, 0], 1, years=years, complete_years=[]).indices().annual_reliability
        is None
    )


@quick
@given(amounts)
def test_failures_match_a_plain_loop(values):
    runs = [[5 - value for value in run] for short, run in groupby(values, lambda value: value < 5) if short]
    events = failure_events(values, 5)
    assert events.duration.tolist() == [len(run) for run in runs]
    assert events.peak_deficit.tolist() == [max(run) for run in runs]
    assert events.cumulative_deficit.tolist() == [sum(run) for run in runs]
    assert tally_performance(np.negative(values), -5, fails="above").failures == len(runs)


@quick
@given(amounts, amounts)
def test_tallies_add_to_that_of_the_joined_series(first, second):
    first = [*first, 9]
    pooled = sum((tally_performance(part, 5) for part in (first, second)), Tally())
    assert pooled == tally_performance(first + second, 5)
    assert pickle.loads(pickle.dumps(pooled)) == Tally.from_array(pooled.to_array()) == pooled


@quick
@given(st.lists(st.integers(0, 9), min_size=12, max_size=12))
def test_the_three_reliabilities_are_ordered_under_constant_demand(values):
    indices = tally_performance(values, 5, years=np.arange(12) // 4).indices()
    assert indices.annual_reliability <= indices.time_reliability <= indices.volume_reliability


def test_a_varying_demand_can_break_that_order():
    indices = tally_performance([1, 1, 1, 0], [1, 1, 1, 9]).indices()
    assert (indices.time_reliability, indices.volume_reliability) == (0.75, 0.25)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([1, np.nan], {}, "Value 2 of 2 is missing"),
        ([], {}, "one value a step"),
        ([1, 2], {"step_lengths": [1, 2, 3]}, "2 values"),
        ([1, 2], {"step_lengths": 0}, "above 0"),
        ([1, 2], {"fails": "under"}, "'below' or 'above'"),
        ([1, 2], {"years": [2, 1]}, "order of time"),
    ],
)
def test_bad_series_are_refused(values, options, message):
    with pytest.raises(InputError, match=message):
        tally_performance(values, 1, **options)
