"""The plots of a fitted outage log."""

from collections import Counter
from collections.abc import Iterator
from textwrap import shorten

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike
from plotly.subplots import make_subplots

from opt_model.aliases import Floats
from opt_model.analyses.fit.words import MODEL_NAMES
from opt_model.reliability import kaplan_meier
from opt_model.reliability.history import OutageHistory
from opt_model.reliability.lifetimes import Lifetime, floats
from opt_model.reliability.log_fit import LogFit
from opt_model.reliability.repair_fit import RepairFit
from opt_model.reliability.repairs import Repair
from opt_model.reliability.selection import Facility
from opt_model.report.components import components_figure
from opt_model.report.plots import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, plot_text, translucent
from opt_model.streams import random_stream

_LINES = {
    "weibull": {"color": VERMILION, "width": 2.5},
    "weibull3": {"color": ORANGE, "width": 1.5, "dash": "dashdot"},
    "exponential": {"color": GREEN, "width": 1.5, "dash": "dash"},
    "weibull_least_squares": {"color": SKY, "width": 1.5, "dash": "longdash"},
    "polynomial_hazard": {"color": PURPLE, "width": 1.5, "dash": "dot"},
}
_AGE = "Time since the last repair (years)"
_MOST_CAUSES = 8
SIMULATED_CYCLES = 3000


def _band(figure: go.Figure, x: ArrayLike, low: ArrayLike, high: ArrayLike, name: str, shape: str) -> None:
    edge = {
        "x": x,
        "mode": "lines",
        "line": {"width": 0, "shape": shape},
        "hoverinfo": "skip",
        "legendgroup": name,
    }
    figure.add_scatter(y=low, showlegend=False, **edge)
    figure.add_scatter(y=high, name=name, fill="tonexty", fillcolor=translucent(BLUE, 0.15), **edge)


def _steps(curve: pd.DataFrame) -> dict[str, Floats]:
    """A Kaplan-Meier curve and its limits, from 1 before the first step to a point beyond the last."""
    return {
        name: np.concatenate([[1], curve[name], curve[name].iloc[-1:]])
        for name in ("reliability", "low", "high")
    }


def _step_figure(x: ArrayLike, steps: dict[str, Floats], name: str) -> go.Figure:
    figure = go.Figure(layout={"legend": {"traceorder": "normal"}})
    _band(figure, x, steps["low"], steps["high"], "95 % limits", "hv")
    line = {"color": BLUE, "shape": "hv", "width": 2.5}
    return figure.add_scatter(x=x, y=steps["reliability"], name=name, mode="lines", line=line)


def _models(fit: LogFit) -> Iterator[tuple[Lifetime, dict[str, object]]]:
    for name, one in fit.lifetimes.items():
        yield one.model, {"name": MODEL_NAMES[name], "mode": "lines", "line": _LINES[name]}


def _log_axis(title: str, low: float, high: float) -> dict[str, object]:
    steps = (1, 2, 5) if high / low < 1000 else (1,)
    ticks = [step * 10.0**power for power in range(-7, 6) for step in steps]
    return {"title": title, "type": "log", "tickvals": ticks, "ticktext": [f"{tick:g}" for tick in ticks]}


def reliability_figure(fit: LogFit) -> go.Figure:
    curve, lifetimes = fit.kaplan_meier, fit.history.lifetimes
    longest = float(lifetimes["years"].max())
    ages = np.concatenate([[0], curve["years"], [longest]])
    steps = _steps(curve)
    figure = _step_figure(ages, steps, "Kaplan-Meier")
    if fit.method == "mle":
        unfinished = floats(lifetimes.loc[~lifetimes["failed"], "years"])
        heights = steps["reliability"][np.searchsorted(ages, unfinished, side="right") - 1]
        marker = {"symbol": "line-ns-open", "size": 11, "color": BLUE}
        figure.add_scatter(x=unfinished, y=heights, name="Unfinished lifetime", mode="markers", marker=marker)
    smooth = np.linspace(0, longest, 200)
    for model, style in _models(fit):
        figure.add_scatter(x=smooth, y=model.survival(smooth), **style)
    return figure.update_layout(
        xaxis={"title": _AGE, "range": [0, 1.01 * longest]},
        yaxis={"title": "Chance of no failure yet", "range": [0, 1.02]},
    )


def weibull_figure(fit: LogFit) -> go.Figure:
    """On log axes the cumulative hazard of a Weibull model is a line, whose slope is the shape."""
    steps = fit.kaplan_meier[fit.kaplan_meier["reliability"] > 0]
    ages, hazards = floats(steps["years"]), -np.log(floats(steps["reliability"]))
    figure = go.Figure()
    hover = {
        "customdata": 100 * (1 - steps["reliability"]),
        "hovertemplate": "%{x:.3g} years, %{customdata:.1f} % failed<extra></extra>",
    }
    figure.add_scatter(
        x=ages,
        y=hazards,
        name="Kaplan-Meier steps",
        mode="markers",
        marker={"color": BLUE, "size": 8},
        **hover,
    )
    smooth = np.geomspace(ages.min() / 1.3, ages.max() * 1.3, 100)
    for model, style in _models(fit):
        figure.add_scatter(x=smooth, y=model.cumulative_hazard(smooth), hoverinfo="name", **style)
    percent = np.array([0.01, 0.1, 0.5, 1, 2, 5, 10, 20, 40, 63, 90, 99])
    axis = {
        "title": "Share that has failed (%)",
        "type": "log",
        "range": np.log10([hazards.min() / 2.5, hazards.max() * 2]),
    }
    axis |= {"tickvals": -np.log1p(-percent / 100), "ticktext": [f"{tick:g}" for tick in percent]}
    return figure.update_layout(xaxis=_log_axis(_AGE, smooth[0], smooth[-1]), yaxis=axis)


def repair_figure(history: OutageHistory, repair: RepairFit) -> go.Figure:
    failures = history.failures
    days = np.maximum(floats(failures["days"]), history.resolution_days / 2)
    curve = kaplan_meier(days, failures["repaired"])
    smooth: Floats = np.geomspace(days.min() / 2, days.max() * 3, 200)
    times = np.concatenate([smooth[:1], curve["years"], [days.max()]])
    figure = _step_figure(times, {name: 1 - values for name, values in _steps(curve).items()}, "Observed")
    figure.add_scatter(
        x=smooth, y=1 - repair.model.survival(smooth), name="Lognormal", mode="lines", line=_LINES["weibull"]
    )
    return figure.update_layout(
        xaxis=_log_axis("Time to repair (days)", smooth[0], smooth[-1]),
        yaxis={"title": "Share of repairs done", "range": [0, 1.02]},
    )


def cause_counts(history: OutageHistory) -> dict[str, int]:
    """The failures from each of the commonest causes, and from the rest together."""
    spellings: dict[str, str] = {}
    causes = (" ".join(str(cause).split()) or "Not stated" for cause in history.failures["cause"])
    counts = Counter(spellings.setdefault(cause.casefold(), cause) for cause in causes).most_common()
    if len(counts) > _MOST_CAUSES:
        rest = counts[_MOST_CAUSES - 1 :]
        counts[_MOST_CAUSES - 1 :] = [(f"{len(rest)} other causes", sum(count for _, count in rest))]
    return dict(counts)


def causes_figure(fit: LogFit) -> go.Figure:
    """With hazards in proportion, a cause's reliability is the whole's to the power of its share."""
    years = np.linspace(0, float(fit.main.model.quantile(0.995)), 150)
    whole, failures = fit.main.model.survival(years), len(fit.history.failures)
    parts = {
        f"{shorten(cause, 44, placeholder='…')} ({count})": whole ** (count / failures)
        for cause, count in cause_counts(fit.history).items()
    }
    return components_figure(years, whole, parts)


def cycles_figure(lifetime: Lifetime, repair: Repair) -> go.Figure:
    """Simulated times to failure against times to repair, as in figure 3.7 of Zhou (2015)."""
    draws = random_stream(0, 0, "cycles to draw").random((2, SIMULATED_CYCLES))
    years, days = lifetime.quantile(draws[0]), repair.quantile(draws[1])
    figure = make_subplots(
        2, 2, shared_xaxes=True, shared_yaxes=True, column_widths=[5, 1], row_heights=[1, 4],
        horizontal_spacing=0.01, vertical_spacing=0.02,
    )  # fmt: skip
    marker = {"color": translucent(BLUE, 0.35), "size": 4}
    figure.add_scatter(x=years, y=days, mode="markers", marker=marker, name="Cycle", row=2, col=1)
    bars, line = {"marker_color": translucent(BLUE, 0.35)}, {"mode": "lines", "line": _LINES["weibull"]}
    edges = np.linspace(0, years.max(), 41)
    middles, fitted = edges[:-1] + np.diff(edges) / 2, -SIMULATED_CYCLES * np.diff(lifetime.survival(edges))
    figure.add_bar(x=middles, y=np.histogram(years, edges)[0], name="Simulated", row=1, col=1, **bars)
    figure.add_scatter(x=middles, y=fitted, name="Fitted", row=1, col=1, **line)
    # Repair times span powers of ten, so their bins are of equal ratio.
    edges = np.geomspace(days.min(), days.max(), 41)
    counts, fitted = np.histogram(days, edges)[0], -SIMULATED_CYCLES * np.diff(repair.survival(edges))
    outline = {"x": np.repeat(np.pad(counts, 1), 2)[1:-1], "y": np.repeat(edges, 2), "mode": "none"}
    side = {"showlegend": False, "row": 2, "col": 2}
    figure.add_scatter(**outline, fill="toself", fillcolor=bars["marker_color"], name="Simulated", **side)
    figure.add_scatter(x=fitted, y=np.sqrt(edges[:-1] * edges[1:]), name="Fitted", **side, **line)
    figure.update_xaxes(title="Time to failure (years)", row=2, col=1)
    figure.update_yaxes(_log_axis("Time to repair (days)", edges[0], edges[-1]), row=2, col=1)
    figure.update_yaxes(type="log", showgrid=False, ticks="", row=2, col=2)
    figure.update_yaxes(title="Cycles", row=1, col=1).update_xaxes(title="Cycles", row=2, col=2)
    return figure.update_layout(bargap=0)


def availability_figure(table: pd.DataFrame, steady: float) -> go.Figure:
    figure, years = go.Figure(), table["years"]
    _band(
        figure,
        years,
        table["simulated_low"],
        table["simulated_high"],
        "95 % limits of the simulation",
        "linear",
    )
    figure.add_scatter(
        x=years, y=table["simulated"], name="Simulated", mode="markers", marker={"color": BLUE, "size": 5}
    )
    figure.add_scatter(
        x=years, y=table["renewal"], name="Renewal equation", mode="lines", line=_LINES["weibull"]
    )
    figure.add_scatter(
        x=years.iloc[[0, -1]],
        y=[steady, steady],
        name="Long run",
        mode="lines",
        line={"color": GREY, "dash": "dash"},
    )
    return figure.update_layout(
        xaxis_title="Time since new (years)", yaxis_title="Chance of working", legend={"traceorder": "normal"}
    )


def timeline_figure(history: OutageHistory) -> go.Figure:
    rows = {facility: row for row, facility in enumerate(history.facilities)}
    outages = history.outages
    heights = [rows[Facility(*pair)] for pair in zip(outages["project"], outages["facility"], strict=True)]
    starts, ends = ([str(time) for time in outages[name]] for name in ("start", "end"))
    texts = [
        plot_text(f"{start}, {days:.3g} days. {cause}")
        for start, days, cause in zip(starts, outages["days"], outages["cause"], strict=True)
    ]
    figure = go.Figure()
    figure.add_scatter(
        x=[time for pair in zip(starts, ends, strict=True) for time in (*pair, None)],
        y=[level for height in heights for level in (height, height, None)],
        mode="lines",
        line={"color": VERMILION, "width": 9},
        hoverinfo="skip",
    )
    marker = {"symbol": "line-ns-open", "size": 14, "color": VERMILION, "line": {"width": 2}}
    figure.add_scatter(x=starts, y=heights, mode="markers", marker=marker, text=texts, hoverinfo="text")
    labels = {"tickvals": list(rows.values()), "ticktext": [plot_text(str(facility)) for facility in rows]}
    return figure.update_layout(
        xaxis={"type": "date", "range": [str(history.start), str(history.end)]},
        yaxis={**labels, "range": [len(rows) - 0.5, -0.5]},
        showlegend=False,
    )
