import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from opt_model.errors import InputError
from opt_model.physics.hydrograph import hydrograph
from opt_model.physics.routing import LevelPool

FOOT = 0.3048
# 3.6 km2 and 100 m3/s for each metre: a linear reservoir with a time constant of 10 hours.
STORAGE, RATING = [[0, 0], [10, 36]], [[0, 0], [10, 1000]]


def test_matches_hec_hms(shared):
    table, hms = (
        np.loadtxt(shared / "data" / "routing" / f"cherry_cricket_{name}.csv", delimiter=",", skiprows=1)
        for name in ("resmodel", "hms_results")
    )
    pool = LevelPool(table[:, :2] * [FOOT, 43560 * FOOT**3 / 1e6], [table[:, ::2] * [FOOT, FOOT**3]])
    flood = pool.route(hms[:, 1] * FOOT**3, 5565 * FOOT)
    assert flood.elevation / FOOT == pytest.approx(hms[:, 2], abs=1e-4)
    assert flood.outflow / FOOT**3 == pytest.approx(hms[:, 4], abs=1e-3)
    assert flood.peak_elevation / FOOT == pytest.approx(5572.9426, abs=1e-4)


def test_converges_to_the_linear_reservoir_at_second_order():
    errors = []
    for step in (1, 0.5):
        hours = np.arange(0, 48.01, step)
        flood = LevelPool(STORAGE, [RATING]).route(20 * hours, 0, step_hours=step)
        errors.append(np.abs(flood.outflow - 20 * (hours - 10 * (1 - np.exp(-hours / 10)))).max())
    assert errors[0] < 0.07
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.01)


def test_a_gate_that_is_out_stores_the_inflow():
    shares = np.ones((2, 12))
    shares[:, 3:8] = 0
    flood = LevelPool(STORAGE, [RATING, RATING]).route(np.full(13, 400), 2, shares=shares)
    assert flood.elevation[:9] == pytest.approx([2, 2, 2, 2, 2.4, 2.8, 3.2, 3.6, 4])
    assert flood.peak_elevation == pytest.approx(4)


def test_a_small_pond_does_not_overshoot():
    flood = LevelPool([[0, 0], [10, 0.01]], [RATING]).route(np.full(6, 500), 0)
    assert flood.elevation[1:] == pytest.approx(5)


def test_an_empty_lake_passes_only_its_inflow():
    flood = LevelPool(STORAGE, [[[0, 900], [10, 1000]]]).route(np.full(6, 10), 1)
    assert (flood.storage[-1], flood.outflow[-1]) == (0, 10)


@given(st.lists(st.floats(0, 5000), min_size=2, max_size=30), st.floats(0, 12))
def test_water_is_conserved(inflow, start):
    flood = LevelPool([[0, 0], [4, 10], [10, 50]], [[[3, 0], [5, 100], [9, 900]]]).route(inflow, start)
    net = np.array(inflow) - flood.outflow
    assert np.diff(flood.storage) == pytest.approx(0.0036 * (net[:-1] + net[1:]) / 2, abs=1e-3)


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="out of order"):
        LevelPool(STORAGE[::-1], [])
    with pytest.raises(InputError, match="first flow is 5"):
        LevelPool(STORAGE, [[[2, 5], [3, 9]]])
    with pytest.raises(InputError) as caught:
        LevelPool(STORAGE, [RATING]).route([1, np.nan], -1, step_hours=0, shares=[1, 1])
    assert [fault.place for fault in caught.value.faults] == [
        "inflow",
        "start_elevation",
        "step_hours",
        "shares",
    ]


def by_step(means, pieces, **options):
    edges = np.arange(len(means) + 1.0)
    times = np.arange(len(means) * pieces + 1) / pieces
    return hydrograph(np.array(means, dtype=float), edges, times, **options).reshape(-1, pieces)


@given(st.lists(st.floats(-50, 3000), min_size=1, max_size=12), st.none() | st.floats(1.01, 10))
def test_a_hydrograph_keeps_each_volume_and_sign(means, ratio):
    flows = by_step(means, 16, peak_ratio=ratio)
    assert flows.mean(axis=1) == pytest.approx(means, rel=1e-9, abs=1e-9)
    assert (flows[np.array(means) >= 0] >= 0).all()


def test_a_hydrograph_recovers_a_smooth_flood():
    days = (np.arange(12 * 24) + 0.5) / 24
    true = 50 + 800 * (days / 4) ** 8 * np.exp(8 * (1 - days / 4))
    flows = by_step(true.reshape(-1, 24).mean(axis=1), 24).ravel()
    assert flows.max() == pytest.approx(true.max(), rel=0.015)
    assert np.abs(flows - true).max() < 0.025 * true.max()


@pytest.mark.parametrize("ratio", [1.05, 1.5, 4])
def test_a_stated_peak_is_met_without_a_jump(ratio):
    flows = by_step([100, 100, 100, 300, 600, 400, 200], 8192, peak_ratio=ratio)
    assert flows.max() == pytest.approx(600 * ratio, rel=1e-3)
    assert np.abs(np.diff(flows.ravel())).max() < 5
    assert flows[:3] == pytest.approx(100)
