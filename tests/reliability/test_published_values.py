"""Zhou (2015), chapter 3, and the censored fits of the same logs, each recomputed independently."""

from functools import cache
from pathlib import Path

import pytest

from opt_model import fit_outage_log

LOGS = Path(__file__).resolve().parents[2] / "data" / "gate_outages"


@cache
def fitted(gates, **options):
    return fit_outage_log(LOGS / f"gate_outages_{gates}.csv", start="2003-02-01", end="2014-11-18", **options)


def step_at(result, years):
    curve = result.kaplan_meier
    return curve[curve["years"] <= years].iloc[-1]


@pytest.mark.parametrize(
    ("years", "left", "variance", "low", "high"),
    [
        (0.12668, 46, 0.0004, 0.937, 1.020),
        (0.18557, 45, 0.0009, 0.900, 1.015),
        (0.32018, 44, 0.0013, 0.866, 1.006),
        (0.32334, 43, 0.0017, 0.835, 0.995),
        (5.47110, 10, 0.0036, 0.096, 0.330),
        (6.32011, 3, 0.0013, -0.006, 0.134),
        (8.35574, 1, 0.0004, -0.020, 0.063),
    ],
)
def test_table_3_1(years, left, variance, low, high):
    step = step_at(fitted("radial", method="thesis"), years + 1e-5)
    assert step["years"] == pytest.approx(years, abs=1e-5)
    assert step["reliability"] == pytest.approx(left / 47)
    assert step["variance"] == pytest.approx(variance, abs=5e-5)
    assert (step["plain_low"], step["plain_high"]) == pytest.approx((low, high), abs=5e-4)


def test_thesis_curve_and_fits():
    result = fitted("radial", method="thesis")
    summary = result.summary
    assert (summary["failures"], summary["unfinished_lifetimes"]) == (33, 14)
    assert sum(0 < step["reliability"] < 1 for step in summary["kaplan_meier"]) == 31
    assert list(step_at(result, 1)[["reliability", "low", "high"]]) == pytest.approx(
        [0.85106, 0.71280, 0.92606], abs=1e-5
    )
    assert step_at(result, 2)["reliability"] == pytest.approx(0.68085, abs=1e-5)
    weibull, polynomial = summary["weibull"], summary["polynomial_hazard"]
    assert [weibull[key] for key in ("shape", "scale_years", "r_squared")] == pytest.approx(
        [1.15, 3.7948, 0.9688], abs=1e-4
    )
    assert polynomial["coefficients"] == pytest.approx([0.04124, 0.10777, 0.04107], abs=1e-5)
    assert polynomial["r_squared"] == pytest.approx(0.9711, abs=1e-4)
    assert "counts 14 unfinished lifetimes as failures" in summary["warnings"][0]


def test_the_thesis_method_shortens_the_mean_life_by_a_fifth():
    thesis, censored = (
        fitted("radial", method=name).summary["weibull"]["mean_years"] for name in ("thesis", "mle")
    )
    assert thesis / censored == pytest.approx(0.8, abs=0.005)


def test_values_that_differ_from_the_printed_ones():
    assert step_at(fitted("sluice", method="thesis"), 1)["reliability"] == pytest.approx(0.763, abs=5e-4)
    assert fitted("radial", method="thesis").summary["availability"] == pytest.approx(0.989, abs=5e-4)
    assert fitted("sluice", method="thesis").summary["availability"] == pytest.approx(0.979, abs=5e-4)


@pytest.mark.parametrize(
    ("gates", "curve", "weibull", "repair", "availability", "shared"),
    [
        (
            "radial",
            (0.8713, 0.7357, 0.9401, 0.7547),
            (1.3208, 0.9822, 1.7143, 4.9110),
            (1.1529, 1.7478),
            (0.99124, 0.99226),
            19 / 33,
        ),
        (
            "sluice",
            (0.7886, 0.6213, 0.8882, 0.6759),
            (0.7128, 0.4954, 0.9805, 5.5209),
            (0.8716, 2.3909),
            (0.98367, 0.98371),
            3 / 26,
        ),
    ],
)
def test_censored_fits(gates, curve, weibull, repair, availability, shared):
    result = fitted(gates)
    summary, fit = result.summary, result.summary["weibull"]
    assert (
        *step_at(result, 1)[["reliability", "low", "high"]],
        step_at(result, 2)["reliability"],
    ) == pytest.approx(curve, abs=1e-4)
    assert (fit["shape"], *fit["limits"]["shape"].values(), fit["scale_years"]) == pytest.approx(
        weibull, abs=1e-4
    )
    assert (summary["repair"]["mu"], summary["repair"]["sigma"]) == pytest.approx(repair, abs=1e-4)
    assert (summary["availability"], summary["observed_availability"]) == pytest.approx(
        availability, abs=1e-5
    )
    assert summary["common_cause"] == pytest.approx(shared)


def test_cheakamus_alone():
    summary = fitted("radial", project="CMS").summary
    assert (summary["weibull"]["shape"], summary["weibull"]["scale_years"]) == pytest.approx(
        (1.281, 1.724), abs=1e-3
    )
    assert (summary["repair"]["mu"], summary["repair"]["sigma"]) == pytest.approx((1.391, 1.641), abs=1e-3)
    assert (summary["common_cause"], summary["common_cause_events"]) == (pytest.approx(4 / 14), 2)
    (together,) = summary["all_out"]
    assert (together["observed_days"], together["independent_days"]) == pytest.approx(
        (14.425, 1.404), abs=1e-3
    )
    pooled = fitted("radial").summary["exponential"]["rate_per_year"]
    assert summary["exponential"]["rate_per_year"] / pooled == pytest.approx(3, abs=0.05)
    assert "little can be concluded" in summary["warnings"][0]


def test_gates_came_back_together_in_seven_of_eight_shared_events():
    ends = [
        event["end"].nunique()
        for gates in ("radial", "sluice")
        for _, event in fitted(gates).outages.groupby(["project", "start"])
        if len(event) > 1
    ]
    assert sorted(ends) == [1] * 7 + [2]
    assert sum(fitted(gates).summary["common_cause_events"] for gates in ("radial", "sluice")) == 8
