"""What the plots of every report share: colours, style, labelled levels and the thinning of long series."""

import colorsys
import html
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import NDArray

from opt_model.aliases import Floats
from opt_model.report.units import Unit
from opt_model.report.words import in_words

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY = (
    "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#555555",
)  # fmt: skip
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY)
CASE_COLOURS = {"normal": BLUE, "failure": VERMILION}
_MORE_COLOURS = ("#332288", "#999933", "#882255", "#F0E442", "#8C510A", "#99DDBB", "#BBBBBB")

MOST_POINTS = 15_000
"""Of one line in a plot."""
_LABEL_PIXELS = 14

_AXIS = {
    "gridcolor": "#ececec",
    "linecolor": "#999999",
    "zeroline": False,
    "automargin": True,
    "ticks": "outside",
    "title": {"font": {"size": 13}, "standoff": 8},
    "exponentformat": "none",
    "separatethousands": True,
}
STYLE = {
    "font": {"family": "system-ui, sans-serif", "size": 13, "color": "#222222"},
    "colorway": PALETTE + _MORE_COLOURS,
    "plot_bgcolor": "white",
    "margin": {"l": 60, "r": 20, "t": 30, "b": 50},
    "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
    "hoverlabel": {"namelength": -1},
    "xaxis": _AXIS,
    "yaxis": _AXIS,
}


def colours(count: int) -> list[str]:
    """So many colours, no two alike."""
    chosen = [*PALETTE, *_MORE_COLOURS][:count]
    for number in range(count - len(chosen)):
        # Steps of the golden angle never come back to a hue.
        shade = colorsys.hls_to_rgb(number * 0.381966 % 1, (0.38, 0.68, 0.52)[number % 3], 0.6)
        chosen.append("#" + "".join(f"{round(255 * part):02X}" for part in shade))
    return chosen


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = (int(colour[start : start + 2], 16) for start in (1, 3, 5))
    return f"rgba({red},{green},{blue},{opacity})"


def plot_text(text: str) -> str:
    """Users' text for a legend, title or annotation, where Plotly would read tags and templates."""
    return html.escape(text, quote=False).replace("%{", "%&#123;")


def thinned(*series: NDArray[Any], most: int = MOST_POINTS) -> NDArray[np.intp]:
    """Which points of these series to draw: all, or else the ends and each one's extremes in every stretch."""
    count = len(series[0])
    if count <= most:
        return np.arange(count)
    stretch = -(-count * 2 * len(series) // (most - 2 - 2 * len(series)))
    starts, kept = np.arange(0, count, stretch), [np.array([0, count - 1])]
    for values in series:
        rows = np.pad(np.asarray(values, float), (0, -count % stretch), "edge").reshape(-1, stretch)
        for sign in (1, -1):
            kept.append(starts + np.nan_to_num(sign * rows, nan=-np.inf).argmax(axis=1))
    return np.unique(np.concatenate(kept))


def time_axis(times: NDArray[np.datetime64]) -> dict[str, Any]:
    """A trace's `x`. Evenly spaced times take two numbers in place of a list."""
    gaps = np.unique(np.diff(times))
    if len(gaps) == 1:
        return {"x0": str(times[0]), "dx": float(gaps[0] / np.timedelta64(1, "ms"))}
    return {"x": np.datetime_as_string(times, unit="auto").tolist()}


def spread(positions: Sequence[float], gap: float, low: float, high: float) -> Floats:
    """Rising `positions`, moved as little as leaves `gap` between neighbours and, if there is room, all in range."""
    offsets = gap * np.arange(len(positions))
    wanted = np.asarray(positions, float) - offsets
    # Halfway between pushing crowded neighbours up and pushing them down.
    packed = (np.maximum.accumulate(wanted) + np.minimum.accumulate(wanted[::-1])[::-1]) / 2
    return np.asarray(np.maximum(np.minimum(packed, high - offsets[-1]), low) + offsets)


def draw_levels(
    figure: go.Figure,
    levels: Mapping[str, float],
    span: tuple[float, float],
    unit: Unit,
    *,
    pixels: float,
    axis: str = "y",
) -> None:
    """Set `axis` to `span`, and draw the `levels` within it, named in the right margin so that none overprints.

    Levels and span are in metres. `pixels` is about the height of the panel.
    """
    low, high = map(unit, span)
    figure.layout[axis.replace("y", "yaxis")].range = [low, high]
    shown = sorted((unit(level), name) for name, level in levels.items() if span[0] <= level <= span[1])
    if not shown:
        return
    gap = (high - low) * _LABEL_PIXELS / pixels
    places = spread([level for level, _ in shown], gap, low + gap / 2, high - gap / 2)
    texts = [f"{in_words(name)} {level:,.2f}" for level, name in shown]
    line = {"type": "line", "xref": "paper", "yref": axis, "line": {"color": GREY, "width": 1, "dash": "dot"}}
    label = {"xref": "paper", "x": 1.015, "xanchor": "left", "yref": axis, "showarrow": False}
    shapes, labels = [], []
    for (level, _), place, text in zip(shown, places, texts, strict=True):
        shapes += [
            line | {"x0": 0, "x1": 1, "y0": level, "y1": level},
            line | {"x0": 1, "x1": 1.015, "y0": level, "y1": place, "line": {"color": GREY, "width": 1}},
        ]
        labels.append(label | {"y": place, "text": plot_text(text), "font": {"size": 11, "color": GREY}})
    figure.layout.shapes += tuple(shapes)
    figure.layout.annotations += tuple(labels)
    figure.layout.margin.r = max(figure.layout.margin.r or 0, min(25 + 6.5 * max(map(len, texts)), 260))
