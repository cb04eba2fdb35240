"""The part of `opt-model fit` that estimates a probability of failure on demand."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from scipy.special import betainc, betaincinv

from opt_model.analyses.results import summary_of
from opt_model.reliability.on_demand import OnDemandFit
from opt_model.reliability.repairs import LognormalRepair
from opt_model.report.page import Page
from opt_model.report.plots import BLUE, VERMILION
from opt_model.report.words import counted, figures, percent
from opt_model.version import __version__

_ASSUMPTIONS = (
    "Every demand had the same chance of failing, whatever happened at the others.",
    "A test is as hard as a real demand. A dry or partial lift is easier, and then the chance is too low.",
    "The gates fail one by one. If they share a supply or controls, add `common_cause` to the entry.",
)
_CAPTION = "How sure the counts make it that the chance is below each value (the Jeffreys posterior)."


def on_demand_sentence(fit: OnDemandFit) -> str:
    limits = f"{percent(fit.low)} to {percent(fit.high)}" if fit.failures else f"up to {percent(fit.high)}"
    return (
        f"With {counted(fit.failures, 'failure')} in {counted(fit.demands, 'demand')}, the chance that a gate"
        f" fails on demand is {percent(fit.probability)} (95 % limits: {limits})."
    )


def scenario_entry(fit: OnDemandFit, repair: LognormalRepair | None) -> Sequence[str]:
    """What only the user knows is in capitals, and a scenario is refused until it is filled in."""
    repair_times = (
        f"{{lognormal: {{mu: {repair.mu:.3f}, sigma: {repair.sigma:.3f}}}}}"
        if repair
        else "{fixed: {days: DAYS}}"
    )
    return [
        "outages:",
        "  on_demand:",
        "    - facilities: [RESERVOIR.GATE]",
        f"      probability: {np.format_float_positional(fit.probability, 3, fractional=False)}",
        f"      time_to_repair: {repair_times}",
    ]


def _posterior_figure(fit: OnDemandFit) -> go.Figure:
    shapes = (fit.failures + 0.5, fit.demands - fit.failures + 0.5)
    chances = np.linspace(0, max(float(betaincinv(*shapes, 0.999)), fit.high), 300)
    figure = go.Figure(
        go.Scatter(x=100 * chances, y=betainc(*shapes, chances), line_color=BLUE, showlegend=False)
    )
    figure.add_scatter(
        x=[100 * fit.probability],
        y=[float(betainc(*shapes, fit.probability))],
        error_x={
            "array": [100 * (fit.high - fit.probability)],
            "arrayminus": [100 * (fit.probability - fit.low)],
        },
        marker={"color": VERMILION, "size": 10},
        mode="markers",
        name="Estimate, with exact 95 % limits",
    )
    return figure.update_layout(
        xaxis_title="Chance of failure on demand (%)", yaxis_title="Probability that it is lower"
    )


def _add_entry(page: Page, fit: OnDemandFit, repair: LognormalRepair | None) -> None:
    page.paragraph("Paste this into the scenario, and fill in what is in capitals.")
    page.code("\n".join(scenario_entry(fit, repair)))


def add_on_demand(page: Page, fit: OnDemandFit, repair: LognormalRepair | None) -> None:
    """A section of the report of a log."""
    page.answer(on_demand_sentence(fit))
    page.heading("Failure on demand")
    page.paragraph(on_demand_sentence(fit))
    page.bullets(_ASSUMPTIONS)
    page.figure(_posterior_figure(fit), _CAPTION, height=340)
    _add_entry(page, fit, repair)


def on_demand_page(fit: OnDemandFit) -> Page:
    """The whole report, where there is no log."""
    page = Page("Failure on demand", "From counts of tests and failures.")
    page.answer(on_demand_sentence(fit))
    page.key_figure("Estimate", percent(fit.probability), f"1 in {figures(1 / fit.probability, 2)} demands")
    page.key_figure(
        "Observed share", percent(fit.failures / fit.demands), f"{fit.failures:,} of {fit.demands:,}"
    )
    page.key_figure("Upper limit", percent(fit.high), "exact, of a 95 % interval")
    page.lead_figure(_posterior_figure(fit), _CAPTION)
    page.assumptions(_ASSUMPTIONS)
    page.heading("For the scenario")
    _add_entry(page, fit, None)
    return page


def on_demand_summary(fit: OnDemandFit) -> dict[str, Any]:
    return summary_of("fit", {"version": __version__, "on_demand": fit})
