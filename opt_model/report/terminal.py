"""Tables in plain text."""

import re
from collections.abc import Sequence

from rich.cells import cell_len

_FIGURE = re.compile(r"[-+]?\D{0,3}\d[\d,.e-]*( ?[^\s\d]+){0,2}|\N{EN DASH}|none|")


def is_figure(cell: str) -> bool:
    """Whether it is a bare number, perhaps with its unit. A column of these is aligned to the right."""
    return bool(_FIGURE.fullmatch(cell))


def text_table(rows: Sequence[Sequence[str]], header: Sequence[str] = ()) -> list[str]:
    if not rows:
        return []
    widths = [max(map(cell_len, column)) for column in zip(*rows, *([header] if header else []), strict=True)]
    to_right = [all(map(is_figure, column)) for column in zip(*rows, strict=True)]
    to_right[0] = False

    def line(cells: Sequence[str]) -> str:
        pads = (" " * (width - cell_len(cell)) for cell, width in zip(cells, widths, strict=True))
        padded = (p + c if right else c + p for c, p, right in zip(cells, pads, to_right, strict=True))
        return ("  " + "   ".join(padded)).rstrip()

    top = [line(header), line(["-" * width for width in widths])] if header else []
    return [*top, *map(line, rows)]
