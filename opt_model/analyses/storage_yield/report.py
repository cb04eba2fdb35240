"""The report of `opt-model yield`."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from opt_model.analyses.storage_yield.words import Summary, YieldUnits, answer_lines, method_lines, percent
from opt_model.report.page import Page
from opt_model.report.plots import BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILION

_MOST_POINTS = 60_000


def yield_page(summary: Summary, curves: pd.DataFrame, behaviour: pd.DataFrame | None, system: str) -> Page:
    units = YieldUnits.of(summary, system)
    page = Page("Storage, yield and reliability", summary["inflows"].get("file", "From inflow statistics"))
    page.answer(answer_lines(summary, system))
    page.warnings(summary["warnings"])
    page.heading("What each storage can supply")
    page.figure(
        _curve_figure(summary, curves, units),
        "The greatest demand that is met in the given share of years. Where a curve flattens, more storage "
        "buys little more water.",
        height=460,
    )
    if behaviour is not None:
        page.heading("The reservoir through the record")
        page.figure(
            _behaviour_figure(behaviour, units),
            "The storage at the end of each step. A year with any shortfall counts as a failed year.",
        )
    page.heading("How this was worked out")
    page.bullets(method_lines(summary, system))
    return page


def _curve_figure(summary: Summary, curves: pd.DataFrame, units: YieldUnits) -> go.Figure:
    figure = go.Figure()
    for number, share in enumerate(curves["reliability"].unique()):
        curve = curves[curves["reliability"] == share]
        figure.add_scatter(
            x=units.storage(curve["storage"].to_numpy()),
            y=units.demand(curve["demand"].to_numpy()),
            name=f"{percent(share)} of years",
            mode="lines+markers",
            marker={"size": 5, "symbol": number},
            line={"color": (BLUE, GREEN, ORANGE, PURPLE)[number]},
        )
    figure.add_scatter(
        x=[0, units.storage(float(curves["storage"].max()))],
        y=[units.demand(summary["mean_inflow"])] * 2,
        name="Mean inflow",
        mode="lines",
        line={"color": GREY, "dash": "dash", "width": 1},
    )
    figure.add_scatter(
        x=[units.storage(summary["storage"])],
        y=[units.demand(summary["demand"])],
        name=f"This answer ({percent(summary['reliability'])})",
        mode="markers",
        marker={"color": VERMILION, "size": 14, "symbol": "star"},
    )
    labels = (units.storage.label, units.demand.label)
    storage, demand = labels if summary["units"] else ("the inflow's unit", "the inflow's unit, a year")
    return figure.update_layout(xaxis_title=f"Storage ({storage})", yaxis_title=f"Demand ({demand})")


def _behaviour_figure(behaviour: pd.DataFrame, units: YieldUnits) -> go.Figure:
    times = np.datetime_as_string(behaviour["time"].to_numpy(), unit="D")
    stored = units.storage(behaviour["storage_hm3"].to_numpy())
    short = np.flatnonzero(behaviour["release_m3s"] < behaviour["demand_m3s"])
    # A very long record is drawn by the lowest storage of each group of steps.
    size = -(-len(stored) // _MOST_POINTS)
    lowest = np.minimum.reduceat(stored, np.arange(0, len(stored), size))
    short = short[np.unique(short // size, return_index=True)[1]]
    # The line breaks where years were left out.
    strides = np.diff(behaviour["time"].to_numpy()[::size]) / np.timedelta64(1, "D")
    breaks = np.flatnonzero(strides > strides.min(initial=np.inf) + 300) + 1
    line = {
        "x": np.insert(times[::size], breaks, times[::size][breaks]),
        "y": np.insert(lowest, breaks, np.nan),
    }
    figure = go.Figure(layout={"showlegend": True, "xaxis": {"type": "date"}})
    figure.add_scatter(**line, name="Storage", mode="lines", line={"color": BLUE, "width": 1})
    marker = {"color": VERMILION, "size": 7}
    figure.add_scatter(
        x=times[short],
        y=stored[short],
        name="Demand not met",
        mode="markers",
        marker=marker,
        cliponaxis=False,
    )
    return figure.update_yaxes(title=f"Storage ({units.storage.label})", rangemode="tozero")
