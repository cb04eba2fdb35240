"""The figures of a risk report."""

import calendar
import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from opt_model.analyses.risk.words import CAUSE_NAMES
from opt_model.analyses.study.words import Facts
from opt_model.report.plots import BLUE, GREY, PALETTE, VERMILION, plot_text, translucent
from opt_model.report.units import Units
from opt_model.report.words import CASE_NAMES

_COLOURS = {"normal": BLUE, "failure": VERMILION}
_RAREST = 1e-8


def _add_case(figure: go.Figure, curve: pd.DataFrame, case: str, floor: float, units: Units) -> None:
    elevation, colour = units.elevation(curve["elevation_m"].to_numpy(dtype=float)), _COLOURS[case]
    figure.add_scatter(
        x=[*curve["high"], *np.maximum(curve["low"], floor / 10)[::-1]],
        y=[*elevation, *elevation[::-1]],
        fill="toself",
        fillcolor=translucent(colour, 0.18),
        mode="none",
        hoverinfo="skip",
        legendgroup=case,
        showlegend=False,
    )
    is_beyond = (curve["share_beyond_record"] > 0.5).to_numpy()
    first = int(is_beyond.argmax()) if is_beyond.any() else len(curve)
    for rows, dash in ((slice(first + 1), "solid"), (slice(first, None), "dash")):
        figure.add_scatter(
            x=curve["estimate"].to_numpy()[rows],
            y=elevation[rows],
            mode="lines" if len(curve) > 1 else "markers",
            line={"color": colour, "dash": dash},
            name=CASE_NAMES[case],
            legendgroup=case,
            showlegend=dash == "solid",
            hovertemplate=f"%{{y:,.2f}} {units.elevation.label}: %{{x:.2e}} a year",
        )


def stage_frequency_figure(curves: pd.DataFrame, levels: Mapping[str, float], units: Units) -> go.Figure:
    seen, figure = curves[curves["estimate"] > 0], go.Figure()
    floor = min(max(seen["estimate"].min() / 2, _RAREST), 0.01)
    for case in CASE_NAMES:
        _add_case(figure, seen[seen["case"] == case], case, floor, units)
    for name, level in levels.items():
        figure.add_hline(
            y=units.elevation(level),
            line={"color": GREY, "width": 1, "dash": "dot"},
            annotation={"text": plot_text(name), "font": {"color": GREY, "size": 11}},
            annotation_position="top left",
        )
    figure.update_xaxes(
        title="Yearly probability of passing the elevation",
        type="log",
        range=[0.05, math.log10(floor)],
        exponentformat="e",
        dtick=1,
    )
    figure.update_yaxes(title=f"Elevation ({units.elevation.label})")
    return figure


def cause_figure(levels: Mapping[str, Facts]) -> go.Figure:
    figure, names = go.Figure(), [plot_text(name) for name in levels]
    chances = np.array(
        [[level["by_cause"][cause]["estimate"] for cause in CAUSE_NAMES] for level in levels.values()]
    )
    shares = 100 * chances / chances.sum(axis=1, keepdims=True)
    for label, colour, own in zip(CAUSE_NAMES.values(), PALETTE, shares.T, strict=False):
        if own.any():
            figure.add_bar(
                y=names, x=own, orientation="h", name=label, marker_color=colour, hovertemplate="%{x:.1f} %"
            )
    figure.update_layout(barmode="stack", showlegend=True, legend_traceorder="normal")
    figure.update_xaxes(title="Share of the yearly probability (%)", range=[0, 100])
    figure.update_yaxes(type="category")
    return figure


def season_figure(levels: Mapping[str, Facts]) -> go.Figure:
    figure = go.Figure(layout={"showlegend": True})
    for name, level in levels.items():
        shares = 100 * np.array(level["by_month"]) / sum(level["by_month"])
        figure.add_bar(
            x=list(calendar.month_abbr)[1:], y=shares, name=plot_text(name), hovertemplate="%{y:.1f} %"
        )
    figure.update_yaxes(title="Share of the yearly probability (%)")
    return figure
