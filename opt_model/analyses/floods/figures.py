"""The flood-frequency curve on probability paper, and the record in time."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
from scipy.special import ndtr, ndtri

from opt_model.aliases import Floats
from opt_model.analyses.floods.findings import FloodFindings
from opt_model.report.plots import BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILION, translucent
from opt_model.report.units import Unit

_TICKS = (0.99, 0.9, 0.5, 0.1, 0.01, 0.001, 0.0001)
_SCORES = np.linspace(-2.5, 4.3, 35)
_POINT = "%{text}: %{y:,.4~r}<extra></extra>"


def _line(scores: Floats, flows: Floats, name: str, **style: Any) -> go.Scatter:
    texts = [f"{name}, AEP {aep:.2g}" for aep in ndtr(-scores)]
    return go.Scatter(
        x=scores, y=flows, name=name, mode="lines", line=style, text=texts, hovertemplate=_POINT
    )


def _flood_points(found: FloodFindings, x: Floats, unit: Unit) -> list[go.Scatter]:
    floods = found.fit.floods
    flows, is_low = floods.typical, floods.high < found.low_outlier_threshold_m3s
    seen = (floods.low > 0) & np.isfinite(x)
    groups = (
        ("Gauged", seen & floods.is_gauged & ~is_low, {"color": "#222222", "size": 6}),
        (
            "Historical or inexact",
            seen & ~floods.is_gauged,
            {"color": ORANGE, "size": 8, "symbol": "diamond"},
        ),
        (
            "Low outlier",
            seen & floods.is_gauged & is_low,
            {"color": GREY, "size": 6, "symbol": "circle-open"},
        ),
    )
    above = np.where(np.isfinite(floods.high), floods.high - flows, 0.0)
    return [
        go.Scatter(
            x=x[own],
            y=unit(flows[own]),
            error_y={"array": unit(above[own]), "arrayminus": unit((flows - floods.low)[own]), "width": 0},
            name=name,
            mode="markers",
            marker=marker,
            text=floods.years[own].astype(str),
            hovertemplate=_POINT,
        )
        for name, own, marker in groups
        if own.any()
    ]


def probability_plot(found: FloodFindings, unit: Unit) -> go.Figure:
    curve, aeps = found.fit.curve, ndtr(-_SCORES)
    low, high = unit(np.quantile(curve.flow_by_set(aeps), [0.05, 0.95], axis=0))
    gev = unit(found.fit.gev.flow(aeps))
    band = {"fill": "toself", "fillcolor": translucent(BLUE, 0.15), "line": {"width": 0}, "hoverinfo": "skip"}
    figure = go.Figure(
        [
            go.Scatter(
                x=[*_SCORES, *_SCORES[::-1]], y=[*high, *low[::-1]], name="5 to 95 %", mode="lines", **band
            ),
            _line(_SCORES, unit(curve.flow(aeps)), "Log-Pearson III", color=BLUE),
            _line(_SCORES, unit(curve.expected_flow(aeps)), "Expected", color=VERMILION, dash="dash"),
            _line(_SCORES, np.where(gev > 0, gev, np.nan), "GEV", color=GREEN, dash="dot"),
            *_flood_points(found, -ndtri(found.fit.floods.plotting_positions()), unit),
        ]
    )
    if mixed := found.mixed_population:
        scores, flows = np.array([(-ndtri(row.aep), row.expected_m3s) for row in mixed.quantiles]).T
        figure.add_trace(_line(scores, unit(flows), "Two seasons, expected", color=PURPLE))
    seen = unit(found.fit.floods.low[found.fit.floods.low > 0])
    bottom, top = max(seen.min(), np.median(seen) / 300) / 1.3, max(high[-1], seen.max()) * 1.2
    figure.update_layout(
        xaxis={
            "title": "Annual exceedance probability",
            "tickangle": 0,
            "tickvals": -ndtri(_TICKS),
            "ticktext": [np.format_float_positional(aep) for aep in _TICKS],
            "range": [_SCORES[0] - 0.1, _SCORES[-1] + 0.1],
        },
        yaxis={"title": f"Flow ({unit.label})", "range": np.log10([bottom, top]), **_log_axis(bottom, top)},
        legend={"traceorder": "normal"},
    )
    return figure


def _log_axis(bottom: float, top: float) -> dict[str, Any]:
    powers = 10.0 ** np.arange(np.floor(np.log10(bottom)), np.log10(top) + 1)
    ticks = np.outer(powers, [1, 2, 5] if top < 1e4 * bottom else [1]).ravel()
    return {"type": "log", "tickvals": ticks, "tickformat": ",~r"}


def record_plot(found: FloodFindings, unit: Unit) -> go.Figure:
    floods = found.fit.floods
    figure = go.Figure(_flood_points(found, floods.years.astype(float), unit))
    if floods.threshold.any():
        # One bar for each run of years with the same threshold.
        changes = (np.diff(floods.threshold) != 0) | (np.diff(floods.years) > 1)
        runs = [
            run
            for run in np.split(np.arange(len(floods)), np.flatnonzero(changes) + 1)
            if floods.threshold[run[0]]
        ]
        figure.add_bar(
            x=[floods.years[run].mean() for run in runs],
            y=[unit(floods.threshold[run[0]]) for run in runs],
            width=[len(run) for run in runs],
            name="Below the perception threshold",
            marker={"color": translucent(GREY, 0.2), "line": {"width": 0}},
        )
    figure.update_layout(
        xaxis={"title": "Year", "tickformat": "d"},
        yaxis={"title": f"Flow ({unit.label})", "rangemode": "tozero"},
        showlegend=True,
    )
    return figure
