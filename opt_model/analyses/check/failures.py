"""How a scenario's gates and turbines fail, as that was understood."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from opt_model.reliability import BlockDiagram
from opt_model.report.components import components_figure
from opt_model.report.page import Page
from opt_model.report.plots import BLUE
from opt_model.report.units import Units
from opt_model.report.words import figures, listed, percent, titled
from opt_model.scenario.model.failures import Trigger
from opt_model.scenario.model.system import Scenario


def _names(facilities: Sequence[str]) -> str:
    return listed([titled(name) for name in facilities])


def _add_random(page: Page, scenario: Scenario) -> None:
    names = [_names(model.facilities) for model in scenario.random_outages]
    page.table(
        ["Fail at random", "Mean life (years)", "Mean repair (days)", "Common cause", "Time out"],
        (
            [
                name,
                *map(figures, (own.lifetime.mean_years, own.repair.mean_days)),
                *map(percent, (own.common_cause, own.forced_outage_rate)),
            ]
            for name, own in zip(names, scenario.random_outages, strict=True)
        ),
    )
    for name, model in zip(names, scenario.random_outages, strict=True):
        if isinstance(diagram := model.lifetime, BlockDiagram):
            years = np.linspace(0, float(diagram.quantile(0.99)), 150)
            parts = {titled(part): lifetime.survival(years) for part, lifetime in diagram.components}
            caption = (
                f"{name}: the chance of no failure yet, of each component and of the whole block diagram."
            )
            page.figure(components_figure(years, diagram.survival(years), parts), caption)


def _add_trigger(page: Page, trigger: Trigger, units: Units) -> None:
    unit, curve = units.flow if trigger.by == "inflow" else units.elevation, trigger.probability
    figure = go.Figure(go.Scatter(x=unit(curve.x), y=100 * curve.y, line_color=BLUE)).update_layout(
        xaxis_title=f"{titled(trigger.by)} ({unit.label})",
        yaxis={"title": "Chance of having failed (%)", "rangemode": "tozero"},
    )
    how = "all together" if trigger.together else "each by itself"
    repair = f"{figures(trigger.repair.mean_days)} days" + " once the flood has passed" * trigger.repair_waits
    caption = (
        f"{titled(trigger.name)}: {_names(trigger.facilities)} fail {how}. A repair takes a mean of {repair}."
    )
    page.figure(figure, caption, height=280)


def add_failures(page: Page, scenario: Scenario, units: Units) -> None:
    if scenario.random_outages or scenario.on_demand or scenario.triggered:
        page.heading("Failures")
    if scenario.random_outages:
        _add_random(page, scenario)
    if scenario.on_demand:
        page.table(
            ["Fail on demand", "Chance at each demand", "Mean repair (days)", "Common cause"],
            (
                [
                    _names(own.facilities),
                    percent(own.probability),
                    figures(own.repair.mean_days),
                    percent(own.common_cause),
                ]
                for own in scenario.on_demand
            ),
        )
    for trigger in scenario.triggered:
        _add_trigger(page, trigger, units)
