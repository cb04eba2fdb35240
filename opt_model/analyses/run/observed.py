"""A run beside what was observed."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go

from opt_model.aliases import Floats
from opt_model.performance.goodness_of_fit import GoodnessOfFit, goodness_of_fit
from opt_model.report.event import Columns, steps_of
from opt_model.report.page import Page
from opt_model.report.plots import BLUE, thinned, time_axis
from opt_model.report.thresholds import corners, guide_curve
from opt_model.report.units import Units
from opt_model.report.words import NONE, figures, in_words, titled
from opt_model.scenario.model.observed import Observation
from opt_model.scenario.model.system import Scenario

_UNITS = {"storage": "hm3", "elevation": "m", "release": "m3/s", "plant.power": "MW", "flow": "m3/s"}


def _simulated(scenario: Scenario, columns: Columns, observed: Observation) -> Floats:
    if observed.quantity != "release":
        return columns[f"{observed.name}_{_UNITS[observed.quantity].replace('/', '').lower()}"]
    lake = scenario.reservoir(observed.place)
    ways = [outlet.name for outlet in lake.outlets] + ["plant"] * bool(lake.powerhouse)
    return sum((columns[f"{lake.name}.{way}.flow_m3s"] for way in ways), np.zeros(len(columns["time"])))


def observed_scores(scenario: Scenario, columns: Columns) -> dict[str, GoodnessOfFit]:
    steps = steps_of(scenario, columns)
    return {
        own.name: goodness_of_fit(_simulated(scenario, columns, own), own.values[steps])
        for own in scenario.observed
    }


def observed_name(observed: Observation) -> str:
    return f"{titled(observed.place)} {in_words(observed.quantity)}"


def efficiency_text(score: float | None) -> str:
    return NONE if score is None else f"{score:,.2f}"


def observed_figure(scenario: Scenario, columns: Columns, observed: Observation, units: Units) -> go.Figure:
    steps, unit = steps_of(scenario, columns), units.of(_UNITS[observed.quantity])
    is_state = observed.quantity in ("storage", "elevation")
    times = scenario.timeline.edges[1:][steps] if is_state else columns["time"]
    real, simulated = observed.values[steps], _simulated(scenario, columns, observed)
    figure = go.Figure()

    def add(name: str, values: Floats, kept: np.typing.NDArray[np.intp], **style: object) -> None:
        figure.add_scatter(
            **time_axis(times[kept]), y=unit(values[kept]), name=name, **({"mode": "lines"} | style)
        )

    # A reading between two gaps makes no line, so it gets a dot.
    kept = thinned(real, np.isnan(real))
    is_known = np.pad(~np.isnan(real[kept]), 1)
    dots = 5 * (is_known[1:-1] & ~is_known[:-2] & ~is_known[2:])
    marks = {"mode": "lines+markers", "marker_size": dots} if dots.any() else {}
    add("Observed", real, kept, line={"color": "black", "width": 1.2}, **marks)
    add("Simulated", simulated, thinned(simulated), line={"color": BLUE, "width": 1.2}, opacity=0.85)
    for guide in guide_curve(scenario.reservoir(observed.place)) if is_state else ():
        levels, curve = guide.values[steps], scenario.reservoir(observed.place).storage_curve
        values = curve(levels) if observed.quantity == "storage" else levels
        add(guide.name, values, corners(values), line=guide.style)
    title = f"{titled(observed.quantity)} ({unit.label})"
    return figure.update_layout(
        xaxis_type="date", yaxis={"title": title, "hoverformat": ",.2f"}, hovermode="x unified"
    )


def score_table(
    scenario: Scenario, scores: Mapping[str, GoodnessOfFit], units: Units
) -> tuple[list[str], list[list[str]]]:
    rows = []
    for observed in scenario.observed:
        score, unit = scores[observed.name], units.of(_UNITS[observed.quantity])
        errors = (
            NONE if error is None else f"{figures(round(unit(error), 6))} {unit.label}"
            for error in (score.rmse, score.bias)
        )
        rows.append(
            [
                observed_name(observed),
                *map(efficiency_text, (score.nse, score.kge)),
                *errors,
                f"{score.steps:,}",
            ]
        )
    return ["Against the observed", "NSE", "KGE", "RMSE", "Bias", "Steps"], rows


def add_observed(
    page: Page, scenario: Scenario, columns: Columns, scores: Mapping[str, GoodnessOfFit], units: Units
) -> None:
    if not scores:
        return
    page.heading("Simulated and observed")
    page.table(
        *score_table(scenario, scores, units),
        "The Nash-Sutcliffe (NSE) and Kling-Gupta (KGE) efficiencies are 1 for a perfect match. An NSE of 0 is no"
        " better than the observed mean. Bias is simulated less observed. Gaps are left out.",
    )
    # The first is on the first screen.
    for observed in [own for own in scenario.observed if scores[own.name].steps][1:]:
        page.figure(
            observed_figure(scenario, columns, observed, units), f"{observed_name(observed)}.", height=340
        )
