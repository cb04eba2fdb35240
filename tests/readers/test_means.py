import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from opt_model.readers import Record, step_means


def days(first, last):
    return np.arange(f"2001-01-{first:02}", f"2001-01-{last + 2:02}", dtype="datetime64[D]")


@given(st.data())
def test_means_match_a_count_of_every_second(data):
    cuts = st.sets(st.integers(1, 199), max_size=12).map(sorted)
    own, steps = [0, *data.draw(cuts), 200], data.draw(cuts.filter(lambda found: len(found) > 1))
    values = np.array([data.draw(st.floats(-1e3, 1e3)) for _ in own[1:]])
    means, _ = step_means(Record(np.array(own, "datetime64[s]"), values), np.array(steps, "datetime64[s]"))
    each_second = np.repeat(values, np.diff(own))
    assert means == pytest.approx([part.mean() for part in np.split(each_second, steps)[1:-1]], abs=1e-9)


def test_coarser_data_is_held_with_a_notice(series):
    means, notices = step_means(series("month,q¦2000-12,1¦2001-01,2"), days(1, 3))
    assert means.tolist() == [2, 2, 2]
    assert "(1 month) is longer than the model's (1 day)" in notices[0]


GAPPY = "date,q¦2001-01-01,1¦2001-01-02,2¦2001-01-03,-999¦2001-01-05,8¦2001-01-06,9¦2001-01-20,9¦2001-01-21,"


def test_gaps_are_named_and_matter_only_inside_the_period(series, refusal):
    record = series(GAPPY)
    assert step_means(record, days(5, 6))[0].tolist() == [8, 9]
    message = refusal(step_means, record, days(1, 20))
    assert "2001-01-03 to 2001-01-04 (2 days)" in message
    assert "2001-01-07 to 2001-01-19 (13 days)" in message
    assert "3 gaps of 16 days in all (2001-01-03 to 2001-01-04," in record.describe()


def test_filling_is_limited_and_reported(series, refusal):
    record = series(GAPPY)
    means, notices = step_means(record, days(1, 6), gaps="interpolate")
    assert means.tolist() == [1, 2, 4, 6, 8, 9]
    assert notices == ("Filled 1 gap (2 days in all) by linear interpolation: 2001-01-03 to 2001-01-04.",)
    # The whole gap's length counts, however little of it the period touches.
    assert "max_gap: 13d" in refusal(step_means, record, days(6, 7), gaps="interpolate")
    assert step_means(record, days(6, 7), gaps="interpolate", max_gap=np.timedelta64(13, "D"))[
        0
    ].tolist() == [9, 9]
    assert "either end" in refusal(step_means, record, days(20, 21), gaps="interpolate")


def test_the_record_must_cover_the_period(series, refusal):
    assert "covers 2001-01-01 to 2001-01-21, and the period needs 2001-01-20 to 2001-01-22" in refusal(
        step_means, series(GAPPY), days(20, 22)
    )


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("2001-01-02,2¦2001-01-02,5", "2001-01-02 has two different values: '5' here and '2' on line 3"),
        ("2001-01-02,2..5", "'2..5' is not a number"),
    ],
)
def test_flaws_are_never_filled_but_do_not_block_another_period(series, refusal, rows, words):
    record = series(f"date,q¦2001-01-01,1¦{rows}¦2001-01-03,3")
    assert record.warnings
    assert words in refusal(step_means, record, days(1, 3), gaps="interpolate")
    assert step_means(record, days(3, 3))[0].tolist() == [3]


def test_describe(series):
    record = series("date,flow_cfs¦2001-01-01,100¦2001-01-02,300")
    assert record.describe() == (
        "2001-01-01 to 2001-01-02, step 1 day, column 'flow_cfs', in cfs, mean 5.663 m3/s,"
        " peak 8.495 m3/s on 2001-01-02, no gaps"
    )
    assert record.to_series()["2001-01-02"] == pytest.approx(8.495, abs=1e-3)
