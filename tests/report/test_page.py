import numpy as np
import plotly.graph_objects as go
import pytest
from hypothesis import given
from hypothesis import strategies as st

from opt_model.report.page import Page
from opt_model.report.plots import colours, draw_levels, spread, thinned
from opt_model.report.units import units_of
from opt_model.report.words import in_words, key_in_words, money, titled


def test_names_and_keys_are_written_as_words():
    assert [in_words(name) for name in ("normal_max", "daisy.SPOG1", "at 1.5")] == [
        "normal max",
        "daisy SPOG1",
        "at 1.5",
    ]
    assert titled("upper_lake") == "Upper lake"
    assert key_in_words("outages.random.0.records: Few.") == "Outages, random, entry 1, records: Few."
    assert key_in_words("inflow_1965.csv: SHA-256") == "inflow_1965.csv: SHA-256"


@pytest.mark.parametrize(
    ("amount", "currency", "text"),
    [
        (12_345_678, "$", "$12.3 million"),
        (-1234, "€", "-€1,230"),
        (999_999, "CAD", "1.00 million CAD"),
        (52.04, None, "52.0"),
    ],
)
def test_money_has_the_currency_if_there_is_one(amount, currency, text):
    assert money(amount, currency) == text


def test_no_colour_repeats():
    assert len(set(colours(200))) == 200


@given(st.integers(41, 3000), st.integers(0, 99))
def test_thinning_keeps_every_series_extremes_and_ends(count, seed):
    flow, level = np.random.default_rng(seed).lognormal(size=(2, count))
    level[::3] = np.nan
    kept = thinned(flow, level, most=40)
    assert len(kept) <= 40
    assert {0, count - 1, flow.argmax(), flow.argmin(), np.nanargmax(level), np.nanargmin(level)} <= set(kept)
    assert kept.max() == count - 1


def test_labels_move_only_when_they_are_crowded():
    assert spread([1, 5, 5, 10], 1, 0, 9.5) == pytest.approx([1, 4.5, 5.5, 9.5])


def test_the_terminal_has_the_answer_and_an_aligned_table():
    page = Page("Pond")
    page.answer("It holds.")
    page.key_figure("Highest level", "12.50 m", "on a Monday")
    page.key_figure("Spill", "3 m")
    assert page.lines() == [
        "It holds.",
        "",
        "  Highest level   12.50 m   on a Monday",
        "  Spill               3 m",
        "",
    ]


def test_close_levels_do_not_overprint_and_numbers_do_not_break(open_report, tmp_path):
    figure = go.Figure(go.Scatter(y=[0, 10]))
    levels = {f"level_{number}": 9.9 + number / 100 for number in range(6)}
    draw_levels(figure, levels, (0, 10), units_of("si").elevation, pixels=300)
    page = Page("Pond")
    page.lead_figure(figure, "Levels.")
    page.table(["A"] * 30, [["name"] + ["100.00 %"] * 29])
    (tmp_path / "report.html").write_text(page.html(), encoding="utf-8")
    shown = open_report(tmp_path / "report.html")
    boxes = [label.bounding_box() for label in shown.locator(".annotation-text").all()]
    assert len(boxes) == 6
    assert min(np.diff(sorted(box["y"] for box in boxes))) >= 12
    assert shown.locator("tbody tr").bounding_box()["height"] < 40
