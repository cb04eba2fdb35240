"""A sketch of where the water goes, from upstream at the top."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean
from textwrap import wrap

import plotly.graph_objects as go

from opt_model.report.plots import BLUE, GREY, plot_text, spread
from opt_model.report.words import counted, in_words, listed, titled
from opt_model.scenario.model.places import Point, Reservoir
from opt_model.scenario.model.system import Scenario

_MOST_NAMED = 6
_WIDTH_IN_LETTERS, _ROW_PIXELS = 90, 62
_MARKERS = {
    "reservoir": {"symbol": "triangle-up", "size": 26, "color": BLUE},
    "point": {"symbol": "circle", "size": 13, "color": BLUE},
    "exit": {"symbol": "square", "size": 8, "color": GREY},
}


@dataclass(eq=False)
class _Spot:
    """A place, a link's label, or a bend of a link that passes a row. No two share a position."""

    row: int
    kind: str
    text: str = ""
    feeders: list["_Spot"] = field(default_factory=list)
    x: float = 0.0


def _ways_out(node: Reservoir | Point, step_hours: float) -> dict[str | None, list[str]]:
    """The names of what carries a place's water, by where it goes. None is out of the system."""
    ways = defaultdict(list)
    if isinstance(node, Point):
        ways[node.to].append(f"{node.travel_steps * step_hours:.4g} h of travel" if node.travel_steps else "")
    else:
        for outlet in node.outlets:
            ways[outlet.to].append(in_words(outlet.name))
        if node.powerhouse:
            ways[node.powerhouse.to].append("plant")
    for demand in node.demands:
        ways[demand.to].append(in_words(demand.name))
    return ways


def _label(names: list[str]) -> str:
    names = list(filter(None, names))
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 : -1] = [counted(len(names) - _MOST_NAMED, "other")]
    return listed(names) if names else ""


def _links(scenario: Scenario) -> Iterator[list[_Spot]]:
    """Each link, as the spots that it runs through. Places are in even rows, and labels in odd ones."""
    places = {
        node.name: _Spot(0, "reservoir" if isinstance(node, Reservoir) else "point", titled(node.name))
        for node in scenario.nodes
    }
    nodes = [scenario.nodes[index] for index in scenario.upstream_first]
    for node in nodes:
        for below in node.destinations:
            places[below].row = max(places[below].row, places[node.name].row + 2)
    for node in nodes:
        start = places[node.name]
        yield [start]
        for to, names in _ways_out(node, 24 * scenario.timeline.days[0]).items():
            end = places[to] if to else _Spot(start.row + 2, "exit", "Out of the system")
            bends = (_Spot(row, "bend") for row in range(start.row + 2, end.row))
            yield [start, _Spot(start.row + 1, "label", _label(names)), *bends, end]


def _in_rows(links: list[list[_Spot]]) -> list[list[_Spot]]:
    """Give every spot its own room in its row, as near as may be under those that feed it."""
    for link in links:
        for upper, lower in pairwise(link):
            lower.feeders.append(upper)
    spots = list(dict.fromkeys(spot for link in links for spot in link))
    rows = [[spot for spot in spots if spot.row == row] for row in range(max(s.row for s in spots) + 1)]
    for row in rows:
        for spot in row:
            spot.x = fmean([feeder.x for feeder in spot.feeders] or [0.5])
        row.sort(key=lambda spot: spot.x)
        room = 1 / max(len(row), 2)
        for spot, x in zip(row, spread([spot.x for spot in row], room, room / 2, 1 - room / 2), strict=True):
            spot.x = x
    return rows


def network_figure(scenario: Scenario) -> tuple[go.Figure, int]:
    """The sketch and its height. Where a row is too crowded for its names, they show on pointing."""
    links = list(_links(scenario))
    rows, notes = _in_rows(links), []
    line = {"mode": "lines", "line": {"color": "#999999", "width": 1.5}, "hoverinfo": "skip"}
    x, y = (
        [at for link in links for at in (*map(of, link), None)] for of in (lambda s: s.x, lambda s: s.row)
    )
    figure = go.Figure(go.Scatter(x=x, y=y, **line))
    for kind, marker in _MARKERS.items():
        own = [spot for row in rows for spot in row if spot.kind == kind]
        texts = [plot_text(spot.text) for spot in own]
        at = {"x": [spot.x for spot in own], "y": [spot.row for spot in own]}
        figure.add_scatter(**at, mode="markers", marker=marker, hovertext=texts, hoverinfo="text")
    for row in rows:
        for spot in row:
            letters = _WIDTH_IN_LETTERS // len(row) // (1 if spot.kind == "label" else 2)
            if spot.text and letters >= 6:
                lines = wrap(spot.text, min(letters, 32), max_lines=3, placeholder="…")
                note = {
                    "x": spot.x,
                    "y": spot.row,
                    "text": "<br>".join(map(plot_text, lines)),
                    "showarrow": False,
                }
                beside = {
                    "xanchor": "left",
                    "xshift": 14,
                    "yshift": 9 * (spot.kind != "exit"),
                    "font": {"size": 12 if spot.kind == "exit" else 14},
                }
                notes.append(
                    note | ({"bgcolor": "white", "font": {"size": 12}} if spot.kind == "label" else beside)
                )
    figure.update_layout(
        annotations=notes,
        showlegend=False,
        xaxis={"visible": False, "range": [0, 1]},
        yaxis={"visible": False, "range": [len(rows) - 0.5, -0.5]},
        margin={"l": 0, "r": 0, "t": 5, "b": 5},
    )
    return figure, min(max(_ROW_PIXELS * len(rows), 300), max(380, 42 * len(rows)))
