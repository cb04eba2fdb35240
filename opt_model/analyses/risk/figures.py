"""The figures of a risk report."""

import calendar
import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from opt_model.aliases import Floats
from opt_model.analyses.risk.findings import Level
from opt_model.analyses.risk.words import cause_name, cause_shares
from opt_model.report.plots import BLUE, GREY, VERMILION, colours, draw_levels, plot_text, translucent
from opt_model.report.units import Units
from opt_model.report.words import CASE_NAMES, titled

_RAREST = 1e-8
_ALWAYS_SHOWN = 1e-4


def _span(curve: pd.DataFrame, levels: Mapping[str, float]) -> tuple[float, float]:
    """The rarest floods go far above any level that matters, and would flatten the rest."""
    elevations = curve["elevation_m"]
    low, reached = elevations.min(), elevations[curve["expected"] >= _ALWAYS_SHOWN].max()
    high = max([*levels.values()] or [elevations.max() if np.isnan(reached) else reached])
    height = max(high - low, 0.1)
    return low - 0.02 * height, high + 0.25 * height


def stage_frequency_figure(
    curves: pd.DataFrame,
    levels: Mapping[str, float],
    yearly_peaks: Mapping[str, Floats],
    units: Units,
    *,
    is_uncertain: bool,
) -> go.Figure:
    """One reservoir's curves. Where the two cases are the same, only one is drawn."""
    normal, failure = (curves[curves["case"] == case] for case in CASE_NAMES)
    figure, span = go.Figure(layout={"showlegend": True}), _span(failure, levels)
    seen, differ = (
        failure[failure["expected"] > 0],
        not np.array_equal(normal["expected"], failure["expected"]),
    )

    def line(curve: pd.DataFrame, column: str, name: str, colour: str, dash: str = "solid") -> None:
        curve = curve[curve[column] > 0]
        figure.add_scatter(
            x=curve[column],
            y=units.elevation(curve["elevation_m"].to_numpy(dtype=float)),
            mode="lines" if len(curve) > 1 else "markers",
            line={"color": colour, "dash": dash, "width": 2.5 if dash == "solid" else 1.5},
            name=name,
            hovertemplate=f"%{{y:,.2f}} {units.elevation.label}: %{{x:.2e}} a year",
        )

    low, high = ("p05", "p95") if is_uncertain else ("low", "high")
    elevation = units.elevation(seen["elevation_m"].to_numpy(dtype=float))
    figure.add_scatter(
        x=np.maximum([*seen[high], *seen[low][::-1]], _RAREST / 10),
        y=[*elevation, *elevation[::-1]],
        fill="toself",
        fillcolor=translucent(VERMILION, 0.16),
        mode="none",
        hoverinfo="skip",
        name="5 to 95 %" if is_uncertain else "95 % interval",
    )
    if differ:
        line(normal, "expected", CASE_NAMES["normal"], BLUE)
    line(
        failure,
        "expected",
        "Expected" if is_uncertain else CASE_NAMES["failure"] if differ else "Estimate",
        VERMILION,
    )
    if is_uncertain:
        line(failure, "median", "Median", VERMILION, "dash")
    for (name, peaks), symbol in zip(yearly_peaks.items(), ("circle-open", "x"), strict=False):
        figure.add_scatter(
            x=np.arange(1, len(peaks) + 1) / (len(peaks) + 1),
            y=units.elevation(np.sort(peaks)[::-1]),
            mode="markers",
            marker={"color": GREY, "size": 6, "symbol": symbol},
            name=name,
        )
    shown = seen[seen["elevation_m"] <= span[1]]
    floor = np.clip(
        np.nan_to_num(shown[low].min(), nan=1.0) / 2,
        max(_RAREST, np.nan_to_num(shown["expected"].min()) / 300),
        0.01,
    )
    figure.update_xaxes(
        title="Annual exceedance probability",
        type="log",
        range=[0.05, math.log10(floor)],
        exponentformat="e",
        dtick=1,
    )
    figure.update_layout(legend={"font": {"size": 11}})
    figure.update_yaxes(title=f"Peak elevation ({units.elevation.label})")
    draw_levels(figure, levels, span, units.elevation, pixels=310)
    return figure


def cause_figure(levels: Mapping[str, Level]) -> go.Figure:
    figure, names = go.Figure(), [plot_text(titled(name)) for name in levels]
    shares = [cause_shares(level) for level in levels.values()]
    for cause, colour in zip(shares[0], colours(len(shares[0])), strict=True):
        if any(own := [100 * level[cause] for level in shares]):
            name = plot_text(cause_name(cause))
            figure.add_bar(
                y=names, x=own, orientation="h", name=name, marker_color=colour, hovertemplate="%{x:.1f} %"
            )
    figure.update_layout(barmode="stack", showlegend=True, legend_traceorder="normal")
    figure.update_xaxes(title="Share of the yearly probability (%)", range=[0, 100])
    figure.update_yaxes(type="category")
    return figure


def season_figure(levels: Mapping[str, Level]) -> go.Figure:
    figure = go.Figure(layout={"showlegend": True})
    for name, level in levels.items():
        if level.by_month and any(level.by_month):
            shares = 100 * np.array(level.by_month) / sum(level.by_month)
            months = list(calendar.month_abbr)[1:]
            figure.add_bar(x=months, y=shares, name=plot_text(titled(name)), hovertemplate="%{y:.1f} %")
    figure.update_yaxes(title="Share of the yearly probability (%)")
    return figure
