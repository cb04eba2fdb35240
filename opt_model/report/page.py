"""One offline HTML page, built from blocks. All text given to it stays text."""

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import jinja2
import plotly.graph_objects as go
from markupsafe import Markup
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from opt_model.version import __version__

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY = (
    "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#555555",
)  # fmt: skip
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY)

_AXIS = {
    "gridcolor": "#e8e8e8",
    "linecolor": "#999999",
    "zeroline": False,
    "automargin": True,
    "ticks": "outside",
}
_STYLE = {
    "font": {"family": "system-ui, sans-serif", "size": 13, "color": "#222222"},
    "colorway": PALETTE,
    "plot_bgcolor": "white",
    "margin": {"l": 70, "r": 25, "t": 30, "b": 65},
    "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
    "hoverlabel": {"namelength": -1},
    "xaxis": _AXIS,
    "yaxis": _AXIS,
}


def plot_text(text: str) -> str:
    """Users' text for a legend, title or annotation, where Plotly would read tags and templates."""
    return html.escape(text, quote=False).replace("%{", "%&#123;")


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = (int(colour[start : start + 2], 16) for start in (1, 3, 5))
    return f"rgba({red},{green},{blue},{opacity})"


@dataclass
class Page:
    title: str
    subtitle: str = ""
    blocks: list[dict[str, Any]] = field(default_factory=list)

    def answer(self, sentences: Iterable[str]) -> None:
        """The finding in plain words, with which a report opens."""
        self.blocks.append({"kind": "answer", "items": list(sentences)})

    def warnings(self, warnings: Iterable[str]) -> None:
        if items := list(warnings):
            self.blocks.append({"kind": "warnings", "items": items})

    def heading(self, text: str) -> None:
        self.blocks.append({"kind": "heading", "text": text})

    def paragraph(self, text: str) -> None:
        self.blocks.append({"kind": "paragraph", "text": text})

    def bullets(self, items: Iterable[str]) -> None:
        self.blocks.append({"kind": "bullets", "items": list(items)})

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]], caption: str = "") -> None:
        self.blocks.append({"kind": "table", "header": header, "rows": list(rows), "caption": caption})

    def figure(self, figure: go.Figure, caption: str, height: int = 420) -> None:
        plot = figure.to_plotly_json()
        plot["layout"] |= {"template": {"layout": _STYLE}, "height": height}
        # "<" is escaped so that no name can close the script element that holds the figure.
        data = Markup(to_json_plotly(plot).replace("<", "\\u003c"))
        self.blocks.append({"kind": "figure", "data": data, "caption": caption, "height": height})

    def html(self) -> str:
        environment = jinja2.Environment(loader=jinja2.PackageLoader("opt_model.report"), autoescape=True)
        template = environment.get_template("page.html")
        return template.render(page=self, version=__version__, plotly=Markup(get_plotlyjs()))
