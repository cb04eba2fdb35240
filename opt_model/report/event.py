"""A reservoir step by step: inflow, releases, outages and level."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import NDArray
from plotly.subplots import make_subplots

from opt_model.report.plots import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, plot_text, translucent
from opt_model.report.units import Units
from opt_model.scenario.model.system import Reservoir, Scenario
from opt_model.scenario.model.timeline import Times

Columns = Mapping[str, NDArray[Any]]

_WAY_COLOURS = (GREEN, SKY, BLUE, ORANGE, PURPLE, VERMILION, "#F0E442", GREY)
_MOST_POINTS = 15_000


def _x(times: Times) -> dict[str, Any]:
    """Evenly spaced times take two numbers in place of a list."""
    gaps = np.unique(np.diff(times))
    if len(gaps) == 1:
        return {"x0": str(times[0]), "dx": float(gaps[0] / np.timedelta64(1, "ms"))}
    return {"x": np.datetime_as_string(times).tolist()}


def _ways(lake: Reservoir) -> list[str]:
    plant = ["plant"] if lake.powerhouse else []
    return plant + [demand.name for demand in lake.demands] + [outlet.name for outlet in lake.outlets]


def _add_flows(
    figure: go.Figure, columns: Columns, lake: Reservoir, edges: Times, block: int, units: Units
) -> None:
    starts = np.arange(0, len(edges) - 1, block)
    x = _x(np.append(edges[starts], edges[-1]))

    def line(flows: NDArray[Any], name: str, **style: Any) -> go.Scatter:
        means = units.flow(np.add.reduceat(flows, starts) / np.diff(starts, append=len(flows)))
        y = np.append(means, means[-1]).astype(np.float32)
        return go.Scatter(
            **x, y=y, name=plot_text(name), mode="lines", line_shape="hv", yhoverformat=",.1f", **style
        )

    for index, way in enumerate(_ways(lake)):
        flows, colour = columns[f"{lake.name}.{way}.flow_m3s"], _WAY_COLOURS[index % len(_WAY_COLOURS)]
        if flows.max() > 1e-6:
            style = {"stackgroup": "releases", "fillcolor": translucent(colour, 0.75), "line_color": colour}
            figure.add_trace(line(flows, way, line_width=0, **style), row=1, col=1)
    inflow = columns[f"{lake.name}.inflow_m3s"] + columns.get(f"{lake.name}.upstream_inflow_m3s", 0.0)
    width = 2 if len(starts) < 400 else 0.7
    figure.add_trace(line(inflow, "Inflow", line_color="black", line_width=width), row=1, col=1)


def _add_outages(figure: go.Figure, out: Mapping[str, NDArray[np.bool_]], edges: Times) -> None:
    for position, is_out in enumerate(out.values()):
        changes = np.flatnonzero(np.diff(is_out, prepend=False, append=False)).reshape(-1, 2)
        x = [time for spell in changes for time in (*np.datetime_as_string(edges[spell]).tolist(), None)]
        style = {"mode": "lines", "line": {"color": VERMILION, "width": 12}, "hoverinfo": "skip"}
        figure.add_trace(go.Scatter(x=x, y=[position] * len(x), showlegend=False, **style), row=2, col=1)
    names = [f"{plot_text(name)} out" for name in out]
    span = [len(out) - 0.4, -0.6]
    figure.update_yaxes(
        tickvals=list(range(len(out))), ticktext=names, range=span, fixedrange=True, row=2, col=1
    )


def _add_levels(
    figure: go.Figure, lake: Reservoir, lowest: float, highest: float, row: int, units: Units
) -> None:
    """Draw the named levels up to the first that the lake stays under, with labels spread along the axis."""
    levels = sorted(lake.levels.items(), key=lambda level: level[1])
    top = next((elevation for _, elevation in levels if elevation > highest), highest)
    shown = [(name, elevation) for name, elevation in levels if elevation <= top]
    for index, (name, elevation) in enumerate(shown):
        figure.add_hline(
            y=units.elevation(elevation), line={"color": GREY, "width": 1, "dash": "dot"}, row=row, col=1
        )
        figure.add_annotation(
            text=f"{plot_text(name)} {units.elevation.text(elevation)}",
            x=(0.005, 0.995, 0.2, 0.8)[index % 4],
            xref=f"x{row} domain",
            xanchor="right" if index % 2 else "left",
            y=units.elevation(elevation),
            yref=f"y{row}",
            yanchor="bottom",
            showarrow=False,
            font={"size": 11, "color": GREY},
            bgcolor="rgba(255,255,255,0.7)",
        )
    bottom = min([lowest, *(elevation for _, elevation in shown)])
    margin = max(0.1 * (top - bottom), 0.05)
    figure.update_yaxes(
        range=[units.elevation(bottom - margin / 2), units.elevation(top + margin)], row=row, col=1
    )


def event_figure(
    scenario: Scenario, columns: Columns, lake: str, units: Units, *, normal: Columns | None = None
) -> go.Figure:
    """`columns` are consecutive rows of a run's series. `normal` is the same steps without gate failures.

    Over 15,000 steps are drawn in blocks, with each block's mean flows and its highest level.
    """
    own, steps = scenario.reservoir(lake), len(columns["time"])
    first = scenario.timeline.step_holding(columns["time"][0])
    edges, block = scenario.timeline.edges[first : first + steps + 1], -(-steps // _MOST_POINTS)
    parts = [name.partition(".")[2] for name in scenario.facilities if name.partition(".")[0] == lake]
    out = {part: np.asarray(columns[f"{lake}.{part}.available"] == 0) for part in parts}
    out = {part: is_out for part, is_out in out.items() if is_out.any()}
    heights = [1, min(0.11 * len(out), 0.8), 1] if out else [1, 1]
    figure = make_subplots(
        rows=len(heights), cols=1, shared_xaxes=True, row_heights=heights, vertical_spacing=0.035
    )
    _add_flows(figure, columns, own, edges, block, units)
    if out:
        _add_outages(figure, out, edges)

    cases = {
        "Level, normal operation": (normal, BLUE, "dash"),
        "Level, with gate failures": (columns, VERMILION, "solid"),
    }
    starts, drawn = np.arange(0, steps, block), []
    for name, (case, colour, dash) in (cases if normal else {"Level": (columns, BLUE, "solid")}).items():
        drawn.append(np.maximum.reduceat(np.asarray((case or columns)[f"{lake}.elevation_m"]), starts))
        line = {"color": colour, "dash": dash, "width": 2 if steps < 400 else 1}
        style = {
            "name": name,
            "mode": "lines" if steps > 45 else "lines+markers",
            "line": line,
            "yhoverformat": ",.2f",
        }
        ends = edges[np.minimum(starts + block, steps)]
        figure.add_trace(
            go.Scatter(**_x(ends), y=units.elevation(drawn[-1]), **style), row=len(heights), col=1
        )
    _add_levels(figure, own, float(np.min(drawn)), float(np.max(drawn)), len(heights), units)
    figure.update_yaxes(title_text=f"Flow ({units.flow.label})", rangemode="tozero", row=1, col=1)
    figure.update_yaxes(title_text=f"Elevation ({units.elevation.label})", row=len(heights), col=1)
    figure.update_xaxes(type="date", range=np.datetime_as_string(edges[[0, -1]]).tolist())
    figure.update_layout(hovermode="x unified", legend_traceorder="normal")
    return figure
