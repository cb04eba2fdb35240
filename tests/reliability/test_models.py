import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import quad

from opt_model import InputError
from opt_model.reliability import (
    BlockDiagram,
    Exponential,
    ExponentialRepair,
    FixedRepair,
    LognormalRepair,
    PolynomialHazard,
    Weibull,
    at_least,
    handbook_lifetime,
    parallel,
    series,
    with_k_factors,
)

SHARES = np.array([0.06, 0.3, 0.5, 0.9, 0.9999])
BRIDGE = parallel(series("a", "d"), series("b", "e"), series("a", "c", "e"), series("b", "c", "d"))
LIFETIMES = [
    Weibull(0.6, 3),
    Weibull(3, 2, 1.5),
    Exponential(4),
    PolynomialHazard((0.04124, 0.10777, 0.04107)),
    PolynomialHazard((-0.2, 0.5)),
    with_k_factors(Weibull(2, 5), 2, 1.25),
    BlockDiagram(BRIDGE, {name: Weibull(0.8 + n / 2, 2 + n) for n, name in enumerate("abcde")}),
]


@pytest.mark.parametrize("lifetime", LIFETIMES, ids=lambda lifetime: lifetime.describe())
def test_a_lifetime_agrees_with_its_own_survival_curve(lifetime):
    assert lifetime.survival(lifetime.quantile(SHARES)) == pytest.approx(1 - SHARES, rel=2e-4)
    assert lifetime.mean_years == pytest.approx(quad(lifetime.survival, 0, np.inf)[0], rel=1e-4)
    # The share of all time that is spent in lifetimes shorter than t is (integral of R to t - t R(t)) / mean.
    age = float(lifetime.length_biased_quantile(0.7))
    assert (
        quad(lifetime.survival, 0, age)[0] - age * lifetime.survival(age)
    ) / lifetime.mean_years == pytest.approx(0.7, abs=2e-4)


def test_weibull_agrees_with_scipy():
    assert Weibull(1.3, 4, 0.5).quantile(SHARES) == pytest.approx(stats.weibull_min(1.3, 0.5, 4).ppf(SHARES))


@pytest.mark.parametrize(
    ("repair", "reference"),
    [
        (LognormalRepair(1.1, 1.2), stats.lognorm(1.2, scale=math.exp(1.1))),
        (ExponentialRepair(6), stats.expon(scale=6)),
    ],
)
def test_repairs_agree_with_scipy(repair, reference):
    assert repair.quantile(SHARES) == pytest.approx(reference.ppf(SHARES))
    assert repair.survival([0, 2, 50]) == pytest.approx(reference.sf([0, 2, 50]))
    assert repair.mean_days == pytest.approx(reference.mean())
    assert repair.limited_mean(7) == pytest.approx(quad(reference.sf, 0, 7)[0])
    assert reference.expect(ub=float(repair.length_biased_quantile(0.4))) / reference.mean() == pytest.approx(
        0.4
    )
    assert repair.scaled(0.5).quantile(SHARES) == pytest.approx(reference.ppf(SHARES) / 2)


@pytest.mark.parametrize(
    "build",
    [
        lambda: Weibull(0, 1),
        lambda: Weibull(1, math.nan),
        lambda: Exponential(-1),
        lambda: PolynomialHazard((0, 1, -0.1)),
        lambda: PolynomialHazard((0, 1, -2, 1)),
        lambda: PolynomialHazard((0.1, 0)),
        lambda: LognormalRepair(1, 0),
        lambda: FixedRepair(0),
        lambda: at_least(3, "a", "b"),
        lambda: parallel("pump", "pump"),
        lambda: BlockDiagram(series("a", "b"), {"a": Exponential(1)}),
        lambda: BlockDiagram(series("a"), {"a": Exponential(1), "b": Exponential(1)}),
    ],
)
def test_parameters_that_describe_nothing_are_refused(build):
    with pytest.raises(InputError):
        build()


@pytest.mark.parametrize(("needed", "mean"), [(3, 1 / 3), (2, 1 / 3 + 1 / 2), (1, 1 / 3 + 1 / 2 + 1)])
def test_m_out_of_n_has_the_binomial_reliability_and_the_harmonic_mean_life(needed, mean):
    diagram = BlockDiagram(at_least(needed, *"abc"), dict.fromkeys("abc", Exponential(1)))
    assert diagram.survival(0.7) == pytest.approx(stats.binom.sf(needed - 1, 3, math.exp(-0.7)))
    assert diagram.mean_years == pytest.approx(mean, rel=1e-6)


def test_the_bridge_network():
    diagram, r = BlockDiagram(BRIDGE, dict.fromkeys("abcde", Exponential(1))), math.exp(-0.3)
    assert diagram.survival(0.3) == pytest.approx(2 * r**2 + 2 * r**3 - 5 * r**4 + 2 * r**5)
    assert diagram.mean_years == pytest.approx(49 / 60, rel=1e-6)
    assert diagram.minimal_cut_sets() == [("a", "b"), ("d", "e"), ("a", "c", "e"), ("b", "c", "d")]


def test_a_tiny_chance_of_failure_keeps_its_digits():
    diagram = BlockDiagram(parallel(*"abc"), dict.fromkeys("abc", Exponential(1e7)))
    assert diagram.cumulative_hazard(1) == pytest.approx(1e-21, rel=1e-6, abs=0)


def test_failure_shares():
    parts = {"a": Exponential(1), "b": Exponential(1 / 3)}
    # In series the first to fail is to blame, and in parallel the last.
    assert BlockDiagram(series("a", "b"), parts).failure_shares() == pytest.approx({"a": 0.25, "b": 0.75})
    assert BlockDiagram(parallel("a", "b"), parts).failure_shares() == pytest.approx({"a": 0.75, "b": 0.25})


def test_k_factors_multiply_a_handbook_rate():
    lifetime = with_k_factors(handbook_lifetime(10, shape=2), 2, 1.5)
    assert lifetime.mean_years * 8766 == pytest.approx(1e6 / 30)
    assert lifetime.cumulative_hazard(2) / lifetime.cumulative_hazard(1) == pytest.approx(4)


def blocks(parts):
    lists = st.lists(parts, min_size=1, max_size=4, unique=True)
    return lists.flatmap(
        lambda inner: st.integers(1, len(inner)).map(lambda needed: at_least(needed, *inner))
    )


def works(part, failed):
    if isinstance(part, str):
        return part not in failed
    return sum(works(inner, failed) for inner in part.parts) >= part.needed


@given(blocks(st.recursive(st.sampled_from("abcde"), blocks, max_leaves=5)))
def test_any_diagram_agrees_with_listing_every_state(structure):
    names = [name for name in "abcde" if f"'{name}'" in repr(structure)]
    parts = {name: Exponential(1 + number) for number, name in enumerate(names)}
    diagram = BlockDiagram(structure, parts)
    states = [cut for size in range(len(names) + 1) for cut in itertools.combinations(names, size)]
    alive = {name: float(part.survival(1.5)) for name, part in parts.items()}
    chances = (
        math.prod(1 - alive[n] if n in cut else alive[n] for n in names)
        for cut in states
        if works(structure, cut)
    )
    assert diagram.survival(1.5) == pytest.approx(sum(chances))
    fatal = [cut for cut in states if not works(structure, cut)]
    assert diagram.minimal_cut_sets() == [
        cut for cut in fatal if not any(set(other) < set(cut) for other in fatal)
    ]
