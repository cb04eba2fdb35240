"""One offline HTML page, built from blocks. All text given to it stays text.

A page opens with a first screen: the answer, a few key figures, one plot and the assumptions. The warnings
follow it, and then the body in the order in which it was added.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import jinja2
import plotly.graph_objects as go
from markupsafe import Markup, escape
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from opt_model.report.plots import STYLE
from opt_model.report.terminal import is_figure, text_table
from opt_model.report.words import key_in_words
from opt_model.scenario.unit_words import in_units
from opt_model.version import __version__

Block = dict[str, Any]
"""What the template draws, in the types that JSON has. Its `kind` says what it is."""

_NUMBER = r"[-+]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?"
_UNIT = r"%|m[³3]/s|hm[³3]|acre-ft|cfs|ft|m|[MG]Wh?|h|days?|years?|million|billion"
_KEPT_WHOLE = re.compile(
    rf"`(?P<code>[^`]+)`|\d{{4}}-\d\d-\d\d(?: \d\d:\d\d)?|\b1 in {_NUMBER}"
    rf"|(?<![\w.]){_NUMBER} (?:{_UNIT})(?![\w/])|\d[\d.]*e-\d+"
)
_MOST_IN_A_FIGURE = 34
"""Characters. A longer cell is a sentence, and may wrap."""


def _prose(text: object) -> Markup:
    """No line breaks within a date, or between a number and its unit. What is in backquotes is code."""
    pieces, done, text = [], 0, str(text)
    for found in _KEPT_WHOLE.finditer(text):
        tag = Markup("<code>{}</code>" if found["code"] else '<span class="whole">{}</span>')
        pieces += [escape(text[done : found.start()]), tag.format(found["code"] or found[0])]
        done = found.end()
    return Markup("").join([*pieces, text[done:]])


def _cell(text: str) -> Markup:
    """A figure may wrap before its interval in brackets, and nowhere else."""
    parts = re.split(r" (?=\()", text)
    if not re.search(r"\d", text) or max(map(len, parts)) > _MOST_IN_A_FIGURE:
        return _prose(text)
    return Markup(" ").join(Markup('<span class="whole">{}</span>').format(part) for part in parts)


def _script(json_text: str) -> Markup:
    """With "<" escaped, no name can close the script element that holds a figure."""
    return Markup(json_text.replace("<", "\\u003c"))


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(loader=jinja2.PackageLoader("opt_model.report"), autoescape=True)
    environment.filters.update(prose=_prose, cell=_cell, script=_script)
    return environment.get_template("page.html")


def _figure_block(kind: str, figure: go.Figure, caption: str, height: int) -> Block:
    plot = figure.to_plotly_json()
    plot["layout"] |= {"template": {"layout": STYLE}, "height": height}
    return {"kind": kind, "data": to_json_plotly(plot), "caption": caption, "height": height}


def _table_block(kind: str, header: Sequence[str], rows: Iterable[Sequence[object]], caption: str) -> Block:
    cells = [[str(cell) for cell in row] for row in rows]
    in_words = [not all(map(is_figure, column)) for column in zip(*cells, strict=True)] or [True] * len(
        header
    )
    return {"kind": kind, "header": list(header), "rows": cells, "caption": caption, "in_words": in_words}


@dataclass
class Page:
    title: str
    subtitle: str = ""
    blocks: list[Block] = field(default_factory=list)

    # The first screen. These may be called in any order.

    def answer(self, sentences: str | Iterable[str]) -> None:
        """The finding in plain words. The first sentence is set large, and one or two more may qualify it."""
        self._add_each("answer", [sentences] if isinstance(sentences, str) else sentences)

    def key_figure(self, label: str, value: str, note: str = "", *, alarming: bool = False) -> None:
        """One of three to five large figures. `value` is short, and `note` gives its interval or date."""
        self.blocks.append(
            {"kind": "key_figure", "label": label, "value": value, "note": note, "alarming": alarming}
        )

    def lead_figure(self, figure: go.Figure, caption: str, height: int = 380) -> None:
        """The one plot. It is about 700 pixels wide."""
        self.blocks.append(_figure_block("lead_figure", figure, caption, height))

    def assumptions(self, sentences: Iterable[str]) -> None:
        """Up to six short ones, beside the plot. The rest belong in the body."""
        self._add_each("assumption", sentences)

    def warnings(self, warnings: Iterable[str]) -> None:
        self._add_each("warning", map(key_in_words, warnings))

    def terminal_table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """A small table that the terminal prints in place of the key figures. The page does not show it."""
        self.blocks.append(_table_block("terminal_table", header, rows, ""))

    # The body.

    def heading(self, text: str) -> None:
        self._add_each("heading", [text])

    def paragraph(self, text: str) -> None:
        self._add_each("paragraph", [text])

    def bullets(self, items: Iterable[str], *, small: bool = False) -> None:
        self.blocks.append({"kind": "bullets", "items": list(map(key_in_words, items)), "small": small})

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]], caption: str = "") -> None:
        self.blocks.append(_table_block("table", header, rows, caption))

    def figure(self, figure: go.Figure, caption: str, height: int = 420) -> None:
        self.blocks.append(_figure_block("figure", figure, caption, height))

    def code(self, text: str) -> None:
        """Lines to copy, as they are."""
        self._add_each("code", [text])

    def _add_each(self, kind: str, texts: Iterable[str]) -> None:
        self.blocks += [{"kind": kind, "text": text} for text in texts]

    def convert_messages(self, system: str) -> None:
        """Warnings and notes are written in SI units. Put their amounts into those of `system`."""
        for block in self.blocks:
            if block["kind"] in ("warning", "assumption"):
                block["text"] = in_units(block["text"], system)
            elif block["kind"] == "bullets":
                block["items"] = [in_units(item, system) for item in block["items"]]

    def of_kind(self, kind: str) -> list[Block]:
        return [block for block in self.blocks if block["kind"] == kind]

    def texts(self, kind: str) -> list[str]:
        return [block["text"] for block in self.of_kind(kind)]

    def lines(self) -> list[str]:
        """For the terminal: the answer, and a small table."""
        figures = [[own["label"], own["value"], own["note"]] for own in self.of_kind("key_figure")]
        tables = [text_table(own["rows"], own["header"]) for own in self.of_kind("terminal_table")]
        lines = self.texts("answer")
        for table in filter(None, tables or [text_table(figures)]):
            lines += ["", *table]
        return [*lines, ""]

    def html(self) -> str:
        return _template().render(page=self, version=__version__, plotly=Markup(get_plotlyjs()))
