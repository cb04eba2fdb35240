"""The two FORM notebooks are run, and their models and answers checked."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy.integrate import solve_ivp


def run_notebook(name):
    notebook = json.loads((Path(__file__).parents[2] / "notebooks" / name).read_text(encoding="utf-8"))
    names = {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    return names


@pytest.fixture(scope="module")
def overtopping():
    return run_notebook("5-form-overtopping.ipynb")


@pytest.fixture(scope="module")
def river():
    return run_notebook("6-form-dissolved-oxygen.ipynb")


def test_form_agrees_with_sampling_for_each_gate_state(overtopping):
    table = overtopping["comparison"]
    for state, design in overtopping["designs"].items():
        assert design.calls < 100
        assert design.probability == approx(table["probability"][state, "Importance sampling"], rel=0.15)
        assert table["low"][state, "Monte Carlo"] <= design.probability <= table["high"][state, "Monte Carlo"]
        assert design.sensitivities["importance"]["peak_flow"] > 0.9
    assert (np.diff([design.beta for design in overtopping["designs"].values()]) < -0.3).all()


def test_the_design_flood_just_reaches_the_crest_when_integrated_separately(overtopping):
    lake, x = overtopping["lake"], overtopping["designs"]["One gate out"].values
    curve = lake.storage_curve

    def filling(hour, storage):
        level = np.interp(storage[0], curve.y, curve.x)
        factors = {"gate": x["gate_factor"], "on_off": x["gate_factor"], "weir": x["weir_factor"]}
        outflow = sum(factors[o.type] * o.rating(level) for o in lake.outlets if o.name != "SPOG1")
        gain = x["peak_flow"] * np.interp(hour, overtopping["hours"], overtopping["shape"]) - outflow
        return [0.0036 * (gain if level > x["start_level"] + 1e-9 else max(gain, 0))]

    peak = solve_ivp(filling, (0, 20), [curve(x["start_level"])], max_step=0.05).y.max()
    assert np.interp(peak, curve.y, curve.x) == approx(380.4, abs=0.01)


def test_the_river_has_the_inputs_of_the_paper(river, maier_table, maier_marginals):
    for name, table in (("low_flow", 2), ("summer", 4)):
        published, used = maier_marginals(table) | maier_marginals(6), river[name].marginals
        assert list(used) == list(published)
        for variable, marginal in published.items():
            assert used[variable].from_normal([-6, 0, 3]) == approx(marginal.from_normal([-6, 0, 3]))
    assert river["low_flow"].correlation[:5, :5] == approx(maier_table(3).to_numpy())
    both_steps = np.hstack([river["summer"].correlation[:5, :5], river["lag_one"][:5, :5]])
    assert both_steps == approx(maier_table(5).to_numpy()[:5])
    bands = maier_table(7).loc[6].dropna()
    assert river["severities"] == dict(zip(bands["do_high_mg_l"], bands["severity"], strict=True))


def test_the_oxygen_sag_solves_its_differential_equation(river):
    def change(_, state):
        deficit, waste = state
        return [0.2 * waste + 0.3 - 0.5 * deficit, -0.2 * waste]

    expected = solve_ivp(change, (0, 4), [1, 8], rtol=1e-8).y[:, -1]
    assert river["sag"](1, 8, days=4, decay=0.2, aeration=0.5, sediment=0.3) == approx(expected, rel=1e-4)


def test_form_agrees_with_monte_carlo_on_the_river(river):
    chances = river["comparison"]["probability"].unstack()
    assert chances["FORM"].to_numpy() == approx(chances["Monte Carlo"].to_numpy(), abs=0.05)
    assert chances["SORM"].to_numpy() == approx(chances["Monte Carlo"].to_numpy(), abs=0.01)
    measures = river["measures"].drop("calls")
    assert measures["FORM"].to_numpy() == approx(measures["Monte Carlo"].to_numpy(), rel=0.2)
    assert river["treatment"]["resilience"].is_monotonic_increasing
    assert river["treatment"]["vulnerability"].is_monotonic_decreasing
