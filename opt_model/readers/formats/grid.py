"""A file as rows of text cells, whatever its format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from opt_model.aliases import Flags
from opt_model.errors import Fault, InputError
from opt_model.readers.formats import limits
from opt_model.readers.options import FileOptions

Cells: TypeAlias = Any
"""A pyarrow array of large strings with no nulls."""
Indices: TypeAlias = NDArray[np.int64]

_BLANKS = " \t\r\n\x0b\x0c\xa0\u2009\u202f\u3000\u200b\u200e\u200f\u2060\ufeff"


def as_cells(texts: Sequence[str]) -> Cells:
    return pa.array(texts, pa.large_string())


def matches(cells: Cells, pattern: str) -> Flags:
    return np.array(pc.match_substring_regex(cells, pattern), dtype=bool)


def lengths(cells: Cells) -> Indices:
    return np.asarray(pc.binary_length(cells), dtype=np.int64)


def distinct(cells: Cells) -> tuple[list[str], Indices]:
    """The different texts in order of appearance, and which of them each cell holds."""
    encoded = cells.dictionary_encode()
    return encoded.dictionary.to_pylist(), np.asarray(encoded.indices, dtype=np.int64)


@dataclass(frozen=True)
class Grid:
    """Rows may differ in width. Cell j of row i is `cells[starts[i] + j * stride]`; no row is empty."""

    source: str
    cells: Cells
    starts: Indices
    widths: Indices
    lines: Indices
    """Where each row is in the file, from 1."""
    stride: int = 1
    delimiter: str = ""
    """Empty for a workbook or a Parquet file."""
    comments: tuple[str, ...] = ()
    """Lines that began with #, or lay outside the rows that were asked for."""
    code_page_assumed: bool = False
    typed_lines: Mapping[int, str] = field(default_factory=dict)
    """The first lines of a file parted by spaces, whose alignment shows which name heads which column."""
    stamps: Literal["start", "end"] | None = None
    """What the times mark, where the format itself says."""

    def __len__(self) -> int:
        return len(self.starts)

    def row(self, index: int) -> list[str]:
        start, width = int(self.starts[index]), int(self.widths[index])
        if self.stride == 1:
            return list(self.cells.slice(start, width).to_pylist())
        return [self.cells[start + column * self.stride].as_py() for column in range(width)]

    def column(self, index: int) -> Cells:
        present = self.widths > index
        places = pa.array(self.starts + index * self.stride, mask=~present)
        return self.cells.take(places).fill_null("")

    def take(self, rows: slice | Indices | Flags) -> "Grid":
        return replace(self, starts=self.starts[rows], widths=self.widths[rows], lines=self.lines[rows])

    def with_cells(self, rows: Indices, column: int, cells: Cells) -> "Grid":
        """The grid with other cells in these rows of a column."""
        order = np.arange(len(self.cells))
        order[self.starts[rows] + column * self.stride] = len(self.cells) + np.arange(len(rows))
        return replace(self, cells=pa.concat_arrays([self.cells, cells]).take(order))


def joined(row: Sequence[str]) -> str:
    return ", ".join(cell for cell in row if cell)


def lines_asked_for(source: str, lines: Indices, options: FileOptions) -> Flags:
    """Which of a file's filled lines lie from `header_row` to `last_row`."""
    if options.header_row and options.header_row not in lines:
        cause = f"`header_row` is {options.header_row}, and the file has nothing on that line."
        raise InputError(Fault(cause, "Count from 1, with the empty lines.", source))
    return (lines >= (options.header_row or 0)) & (lines <= (options.last_row or np.inf))


def grid_of_rows(source: str, cells: Cells, widths: Indices, lines: Indices) -> Grid:
    """A grid of `cells` listed row after row, trimmed, without its empty rows."""
    cells = pc.utf8_trim(cells, _BLANKS)
    if pc.any(pc.or_(pc.starts_with(cells, "'"), pc.starts_with(cells, '="'))).as_py():
        # Two ways of making a spreadsheet keep a cell as text.
        cells = pc.replace_substring_regex(cells, r"""^(?:'(.*?)'?|="(.*)")$""", r"\1\2")
    if not pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        full_width = pc.match_substring_regex(cells, "[\uff01-\uff5e]")
        if pc.any(full_width).as_py():
            cells = pc.if_else(full_width, pc.utf8_normalize(cells, "NFKC"), cells)
    starts = np.cumsum(widths) - widths
    filled = np.flatnonzero(lengths(cells))
    row_of = np.searchsorted(starts + widths, filled, side="right")
    if len(filled):
        limits.check_limit(source, (filled - starts[row_of]).max() + 1, limits.MAX_COLUMNS, "columns")
    keep = np.zeros(len(starts), dtype=bool)
    keep[row_of] = True
    return Grid(source, cells, starts, np.minimum(widths, limits.MAX_COLUMNS), lines).take(keep)


def grid_of_columns(source: str, columns: Sequence[Cells], lines: Indices) -> Grid:
    rows = len(lines)
    return Grid(source, pa.concat_arrays(columns), np.arange(rows), np.full(rows, len(columns)), lines, rows)
