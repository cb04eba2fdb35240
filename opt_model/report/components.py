"""The reliability of a facility beside that of each of its parts, as in figure 2.3 of Zhou (2015)."""

from collections.abc import Mapping

import plotly.graph_objects as go

from opt_model.aliases import Floats
from opt_model.report.plots import colours, plot_text


def components_figure(years: Floats, whole: Floats, parts: Mapping[str, Floats]) -> go.Figure:
    figure = go.Figure()
    for (name, reliability), colour in zip(parts.items(), colours(len(parts)), strict=True):
        figure.add_scatter(x=years, y=reliability, name=plot_text(name), mode="lines", line_color=colour)
    line = {"color": "black", "width": 3}
    figure.add_scatter(x=years, y=whole, name="The whole facility", mode="lines", line=line)
    return figure.update_layout(
        xaxis={"title": "Time since the last repair (years)"},
        yaxis={"title": "Reliability", "range": [0, 1.02]},
        legend={"orientation": "v", "x": 1.01, "y": 1, "yanchor": "top"},
    )
