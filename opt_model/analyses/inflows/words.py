"""What the validation of synthetic inflows found, in plain words."""

from collections.abc import Iterator

import numpy as np

from opt_model.hydrology.checks import Check
from opt_model.hydrology.fitness import LIGHTER_TAIL
from opt_model.hydrology.generator import InflowGenerator
from opt_model.hydrology.validation import Validation
from opt_model.report.units import Unit
from opt_model.report.words import figures, titled

RARE = 1e-4
"""The yearly probability at which the summary quotes the tail."""


def one_in(probability: float) -> str:
    return f"1 in {float(f'{1 / probability:.1g}'):,.0f}"


def check_name(check: Check) -> str:
    return (
        f"{check.statistic} ({check.detail})" if check.detail and check.kind != "count" else check.statistic
    )


def check_value(check: Check, value: float, flow: Unit) -> str:
    if check.kind == "count":
        return f"{value:.0f} {check.detail}"
    return figures(flow(value)) if check.kind == "flow" else f"{value:.3f}"


def verdict(validation: Validation, *, is_scaled: bool) -> str:
    subject = "Before they are scaled, the synthetic flows" if is_scaled else "The synthetic flows"
    checks, failed = len(validation.checks), len(validation.disagreements)
    if failed:
        return f"{subject} disagree with the record in {failed} of {checks} checks; see the warnings."
    return f"{subject} agree with the record in all {checks} checks."


def rare_floods(validation: Validation, site: str) -> dict[str, float]:
    return {str(name): float(floods[site, RARE]) for name, floods in validation.floods.items()}


def tail_sentences(validation: Validation, flow: Unit, *, is_scaled: bool) -> Iterator[str]:
    """For each site, where the record ends and what the synthetic floods are beyond it."""
    for site, compared in validation.comparisons.items():
        maxima = compared["maxima_1_day"].recorded
        if not len(maxima):
            continue
        text = (
            f"{titled(site)}: the largest of {len(maxima)} recorded annual floods is"
            f" {figures(flow(maxima[-1]))} {flow.label}."
            " Anything larger is extrapolated."
        )
        rare = rare_floods(validation, site)
        if not np.isnan(rare["synthetic"]):
            limits = f"{figures(flow(rare['low']))} to {figures(flow(rare['high']))}"
            text += (
                f" The {one_in(RARE)} year flood, {1 / RARE / len(maxima):.0f} times rarer than the record"
                f" can show, is {figures(flow(rare['synthetic']))} {flow.label}"
                + (" before scaling" if is_scaled else "")
                + ("." if np.isnan(rare["low"]) else f" (90 % interval {limits}).")
            )
            if not np.isnan(rare["low"]):
                text += " Both rest on an assumed shape of the tail (`synthetic_inflows.tail_shape`)."
        yield text


def cautions(validation: Validation, generator: InflowGenerator | None, flow: Unit) -> Iterator[str]:
    if any(check.kind != "count" and np.isnan(check.low) for check in validation.disagreements):
        yield (
            f"The members hold only {validation.synthetic_years:,} full years, too few to show how much the"
            " statistics vary by chance. They are judged by their tolerances alone, and may disagree by chance."
        )
    for check in validation.disagreements:
        recorded = check_value(check, check.recorded, flow)
        if check.kind == "count":
            yield f"{titled(check.site)}: the record has {recorded} {check.statistic}."
        else:
            unit = f" {flow.label}" if check.kind == "flow" else ""
            synthetic = check_value(check, check.synthetic, flow)
            yield (
                f"{titled(check.site)}: {check_name(check)}: {synthetic}{unit} synthetic, against"
                f" {recorded}{unit} recorded."
            )
    for site in validation.comparisons:
        rare = rare_floods(validation, site)
        if rare["synthetic"] < LIGHTER_TAIL * np.fmin(rare["gev"], rare["log_pearson"]):
            advice = (
                " Try a larger `synthetic_inflows.tail_shape` too." if generator and generator.storms else ""
            )
            yield (
                f"{titled(site)}: the {one_in(RARE)} year flood is {figures(flow(rare['synthetic']))}"
                f" {flow.label}, where"
                f" curves fitted to the recorded maxima give {figures(flow(rare['gev']))} (GEV) and"
                f" {figures(flow(rare['log_pearson']))} (log-Pearson III)."
                f" The record cannot tell which is right.{advice}"
            )
