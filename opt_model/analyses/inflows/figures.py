"""The figures that set synthetic inflows beside the record."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from opt_model.aliases import Floats
from opt_model.hydrology.checks import Comparison
from opt_model.report.plots import BLUE, GREEN, GREY, PURPLE, VERMILION, thinned, translucent
from opt_model.report.units import Unit

PLAIN = Unit("", 1.0)
_RETURN_PERIODS = [1, 2, 5, 10, 20, 50, 100, 200, 500]


def _band(x: Sequence[object], low: Floats, high: Floats, name: str, *, legend: bool = True) -> go.Scatter:
    known = ~np.isnan(low + high)
    along = [value for value, keep in zip(x, known, strict=True) if keep]
    return go.Scatter(
        x=[*along, *along[::-1]],
        y=[*low[known].tolist(), *high[known][::-1].tolist()],
        fill="toself",
        fillcolor=translucent(BLUE, 0.18),
        mode="none",
        hoverinfo="skip",
        name=name,
        legendgroup=name,
        showlegend=legend and bool(along),
    )


def side_by_side(panels: Sequence[tuple[Comparison, Sequence[object], str, str, Unit]]) -> go.Figure:
    """Each panel is a comparison, its x values, the titles of its axes, and the unit of its values."""
    figure = make_subplots(cols=len(panels), horizontal_spacing=0.1)
    for column, (compared, x, x_title, y_title, unit) in enumerate(panels, 1):
        first = column == 1
        traces = [
            _band(x, unit(compared.low), unit(compared.high), "95 % of synthetic sequences", legend=first)
        ]
        for name, values, style in (
            ("Synthetic", compared.synthetic, {"mode": "lines", "line": {"color": BLUE}}),
            ("Recorded", compared.recorded, {"mode": "markers", "marker": {"color": VERMILION, "size": 7}}),
        ):
            traces.append(
                go.Scatter(x=list(x), y=unit(values), name=name, legendgroup=name, showlegend=first, **style)
            )
        figure.add_traces(traces, rows=1, cols=column)
        figure.update_xaxes(title=x_title, col=column)
        figure.update_yaxes(title=f"{y_title} ({unit.label})" if unit.label else y_title, col=column)
    return figure


def return_periods(count: int) -> Floats:
    """Of annual maxima in ascending order, by their median plotting positions."""
    return (count + 0.4) / (np.arange(count, 0, -1) - 0.3)


def maxima_figure(one_day: Comparison, three_days: Comparison, flow: Unit) -> go.Figure:
    years = return_periods(len(one_day.recorded)).tolist()
    figure = side_by_side(
        [
            (compared, years, "Return period (years)", f"{name} maximum", flow)
            for compared, name in ((one_day, "1-day"), (three_days, "3-day"))
        ]
    )
    if one_day.recorded[0] > 0 and three_days.recorded[0] > 0:
        figure.update_yaxes(type="log", dtick="D2", tickformat=",")
    return figure.update_xaxes(type="log", tickvals=_RETURN_PERIODS)


def tail_figure(floods: pd.DataFrame, recorded: Floats, flow: Unit) -> go.Figure:
    years = (1 / floods.index.to_numpy()).tolist()
    curves = {str(name): flow(column.to_numpy()) for name, column in floods.items()}
    figure = go.Figure(_band(years, curves["low"], curves["high"], "90 % interval"))
    for key, name, line in (
        ("synthetic", "Synthetic", {"color": BLUE, "width": 3}),
        ("gev", "GEV", {"color": GREEN, "dash": "dash"}),
        ("log_pearson", "Log-Pearson III", {"color": PURPLE, "dash": "dot"}),
    ):
        figure.add_scatter(x=years, y=curves[key], name=name, mode="lines", line=line)
    seen = return_periods(len(recorded))
    rarer = seen >= 2
    figure.add_scatter(
        x=seen[rarer], y=flow(recorded[rarer]), name="Recorded", mode="markers", marker={"color": VERMILION}
    )
    figure.add_vline(seen[-1], line={"color": GREY, "width": 1})
    figure.add_annotation(
        x=np.log10(seen[-1]),
        y=1,
        yref="paper",
        xanchor="left",
        text=" Extrapolated from here on",
        showarrow=False,
    )
    figure.update_xaxes(title="Return period (years)", type="log", dtick=1, tickformat=",", range=[0.2, 6.3])
    return figure.update_yaxes(title=f"1-day maximum ({flow.label})", type="log", dtick="D2", tickformat=",")


def hydrograph_figure(
    recorded: "pd.Series[float] | None", synthetic: "pd.Series[float]", flow: Unit
) -> go.Figure:
    """The first ten years of each, on the same scale."""
    panels = [("Recorded", recorded, VERMILION)] if recorded is not None else []
    panels.append(("Member 1", synthetic, BLUE))
    figure = make_subplots(rows=len(panels), shared_yaxes="all", vertical_spacing=0.12)
    for row, (name, series, colour) in enumerate(panels, 1):
        times = series.index.to_numpy()
        shown = thinned(series.to_numpy()[times < times[0] + np.timedelta64(3653, "D")])
        x = np.datetime_as_string(times[shown], unit="m")
        y = flow(series.to_numpy()[shown].astype(np.float64))
        figure.add_scatter(
            x=x, y=y, name=name, mode="lines", line={"color": colour, "width": 1}, row=row, col=1
        )
    return figure.update_yaxes(title=f"Flow ({flow.label})").update_layout(showlegend=True)
