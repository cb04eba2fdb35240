"""The report of `opt-model yield`."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from opt_model.analyses.storage_yield import words
from opt_model.analyses.storage_yield.findings import YieldFindings
from opt_model.analyses.storage_yield.words import YieldUnits, percent
from opt_model.report.page import Page
from opt_model.report.plots import BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILION, thinned
from opt_model.report.units import Units


def opening(found: YieldFindings, system: Units) -> Page:
    """The answer and the key figures, which are all that the terminal needs."""
    units = YieldUnits.of(found, system)
    page = Page("Storage, yield and reliability", found.inflows.file or "From inflow statistics")
    page.answer([words.answer(found, units), *words.noise_sentences(found, units)])
    page.key_figure("Active storage", units.text("storage", found.storage))
    page.key_figure("Demand", units.text("demand", found.demand), words.draft_text(found))
    page.key_figure("Reliability", percent(found.reliability), "of years have no failure")
    if found.firm_yield is not None:
        page.key_figure("Firm yield", units.text("demand", found.firm_yield), "never fails on the record")
    page.assumptions(words.assumptions(found, units))
    return page


def yield_page(
    found: YieldFindings, curves: pd.DataFrame, behaviour: pd.DataFrame | None, system: Units
) -> Page:
    page, units = opening(found, system), YieldUnits.of(found, system)
    page.lead_figure(
        _curve_figure(found, curves, units),
        "The greatest demand that is met in the given share of years. Where a curve flattens, more storage "
        "buys little more water.",
    )
    page.warnings(found.warnings)
    page.heading("Findings")
    page.bullets(words.detail_sentences(found, units))
    if behaviour is not None:
        page.heading("The reservoir through the record")
        page.figure(
            _behaviour_figure(behaviour, units),
            "The storage at the end of each step. A year with any shortfall counts as a failed year.",
        )
    if found.inflows.file:
        page.heading("Inputs")
        page.bullets([f"{found.inflows.file}, {found.inflows.read_as}."], small=True)
    return page


def _curve_figure(found: YieldFindings, curves: pd.DataFrame, units: YieldUnits) -> go.Figure:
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
        y=[units.demand(found.mean_inflow)] * 2,
        name="Mean inflow",
        mode="lines",
        line={"color": GREY, "dash": "dash", "width": 1},
    )
    figure.add_scatter(
        x=[units.storage(found.storage)],
        y=[units.demand(found.demand)],
        name=f"This answer ({percent(found.reliability)})",
        mode="markers",
        marker={"color": VERMILION, "size": 14, "symbol": "star"},
    )
    labels = (units.storage.label, units.demand.label)
    storage, demand = labels if found.units else ("the inflow's unit", "the inflow's unit, a year")
    return figure.update_layout(xaxis_title=f"Storage ({storage})", yaxis_title=f"Demand ({demand})")


def _behaviour_figure(behaviour: pd.DataFrame, units: YieldUnits) -> go.Figure:
    moments, stored = behaviour["time"].to_numpy(), units.storage(behaviour["storage_hm3"].to_numpy())
    times = np.datetime_as_string(moments, unit="D")
    shortfall = (behaviour["demand_m3s"] - behaviour["release_m3s"]).to_numpy()
    kept = thinned(stored, shortfall)
    short = kept[shortfall[kept] > 0]
    # The line breaks where years were left out.
    strides = np.diff(moments) / np.timedelta64(1, "D")
    breaks = kept.searchsorted(np.flatnonzero(strides > strides.min(initial=np.inf) + 300) + 1)
    line = {
        "x": np.insert(times[kept], breaks, times[kept][breaks]),
        "y": np.insert(stored[kept], breaks, np.nan),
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
