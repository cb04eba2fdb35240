import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from opt_model import InputError
from opt_model.reliability.common_cause import fit_common_cause
from opt_model.reliability.history import outage_history
from opt_model.reliability.selection import Selection

START = np.datetime64("2010-01-01T00:00:00")


def moment(day):
    return np.datetime64("NaT", "s") if day is None else START + np.timedelta64(round(day * 86400), "s")


def history_of(*rows, **selection):
    """Rows are (PROJECT.facility, first day, last day, cause), in a window of 100 days."""
    log = pd.DataFrame(
        [(*name.split("."), moment(start), moment(end), "".join(cause)) for name, start, end, *cause in rows],
        columns=["project", "facility", "start", "end", "cause"],
    )
    return outage_history(log, start=START, end=moment(100), selection=Selection(**selection))


def lives(history):
    return [
        (round(years * 365.25, 6), failed)
        for years, failed in history.lifetimes[["years", "failed"]].to_numpy()
    ]


def test_lifetimes_run_from_repair_to_failure_and_the_last_is_unfinished():
    history = history_of(("D.A", 10, 12), ("D.A", 40, 45))
    assert lives(history) == [(10, True), (28, True), (55, False)]
    assert list(history.outages["days"]) == [2, 5]
    assert history.observed_availability == pytest.approx(0.93)
    assert history.warnings == ()


@pytest.mark.parametrize(
    ("rows", "expected", "outages", "notice"),
    [
        (
            [(40, 45), (10, 12)],
            [(10, True), (28, True), (55, False)],
            [(2, True, True), (5, True, True)],
            "out of order were sorted: line 2",
        ),
        (
            [(10, 20), (12, 14), (20, 30)],
            [(10, True), (70, False)],
            [(20, True, True)],
            "joined to it, as one outage: line 2, line 3",
        ),
        ([(90, None)], [(90, True)], [(10, True, False)], "still open"),
        ([(90, 130)], [(90, True)], [(10, True, False)], "still open"),
        ([(-5, 10)], [(90, False)], [(10, False, True)], "under way at the window's start"),
        ([(-9, -5), (100, 101)], [(100, False)], [], "only outside the window"),
        ([(30, 30)], [(30, True), (70, False)], [(0, True, True)], "end when they start"),
    ],
)
def test_untidy_rows_are_handled_and_reported(rows, expected, outages, notice):
    history = history_of(*(("D.A", *row) for row in rows))
    assert lives(history) == expected
    assert list(history.outages[["days", "failed", "repaired"]].itertuples(index=False, name=None)) == outages
    assert notice in " ".join(history.warnings)


def test_an_end_before_its_start_and_a_forgotten_end_are_refused_with_their_rows():
    with pytest.raises(InputError) as caught:
        history_of(("D.A", 1, 2), ("D.A", 20, 10), ("D.B", 5, None), ("D.B", 50, 51))
    assert [fault.line for fault in caught.value.faults] == [2, 3]


def test_another_cause_censors_a_lifetime_and_keeps_its_facility_in_the_sample():
    rows = (
        ("D.A", 10, 20, "Planned work"),
        ("D.A", 50, 55, "Motor burnt out"),
        ("D.B", 30, 31, "planned test"),
    )
    expected = [(10, False), (30, True), (45, False), (30, False), (69, False)]
    assert (
        lives(history_of(*rows, cause="MOTOR"))
        == lives(history_of(*rows, exclude_cause=["planned"]))
        == expected
    )


def test_filters_and_facilities_that_never_failed():
    rows = ("D.A", 10, 20), ("E.A", 10, 20), ("E.B", 10, 20), ("e.b", 50, 51)

    def names(**selection):
        return [str(facility) for facility in history_of(*rows, **selection).facilities]

    assert names() == ["D.A", "E.A", "E.B"]
    assert names(facility="a") == ["D.A", "E.A"]
    assert names(facility=["E.A", "B"]) == ["E.A", "E.B"]
    assert names(project="D", never_failed=["C", "F.A"]) == ["D.A", "D.C", "F.A"]
    assert lives(history_of(*rows, project="D", never_failed="C"))[-1] == (100, False)


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        ({"project": ["D", "X"]}, "No row has 'X'. The log has 'D', 'E'"),
        ({"gate_type": "radial"}, "no such column"),
        ({"exclude_cause": "planed"}, "No cause contains"),
        ({"project": "D", "facility": "B"}, "No row passes"),
        ({"never_failed": "C"}, "several projects"),
        ({"never_failed": "d.a"}, "has rows in the log"),
    ],
)
def test_a_filter_that_matches_nothing_is_refused(selection, message):
    with pytest.raises(InputError, match=message):
        history_of(("D.A", 10, 20, "planned"), ("E.B", 10, 20), **selection)


def test_only_failures_that_begin_together_at_one_project_are_shared():
    history = history_of(
        ("D.A", 10, 20), ("D.B", 10.005, 14), ("E.A", 10, 20), ("D.A", 50, 60), ("D.B", 58, 70)
    )
    fit = fit_common_cause(history)
    assert (fit.share, fit.shared_events) == (pytest.approx(2 / 5), 1)
    assert list(fit.all_out.iloc[0]) == ["D", 2, pytest.approx(5.995), 2, pytest.approx(20 * 15.995 / 100)]
    assert fit_common_cause(history, together_minutes=0).share == 0


@given(
    st.lists(
        st.tuples(st.sampled_from(["D.A", "D.B"]), st.integers(-20, 120), st.integers(0, 40)), min_size=1
    )
)
def test_every_day_is_either_working_or_out(rows):
    history = history_of(*((name, start, start + days) for name, start, days in rows))
    out = {name: set() for name, _, _ in rows}
    for name, start, days in rows:
        out[name] |= set(range(max(start, 0), min(start + days, 100)))
    assert history.outages["days"].sum() == pytest.approx(sum(map(len, out.values())))
    assert history.working_years * 365.25 + history.outages["days"].sum() == pytest.approx(100 * len(out))
    assert history.lifetimes["failed"].sum() == len(history.failures)
    if len(out) == 2:
        assert fit_common_cause(history).all_out["observed_days"][0] == pytest.approx(
            len(out["D.A"] & out["D.B"])
        )
