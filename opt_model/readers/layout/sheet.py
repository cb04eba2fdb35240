"""A file's table: its header, its rows of data and the notes around them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from opt_model.aliases import Flags
from opt_model.errors import MOST_FAULTS, Fault, InputError
from opt_model.readers.formats.cells import Kind, bare_name, kind_of, name_key
from opt_model.readers.formats.grid import Grid, Indices, distinct, lengths
from opt_model.readers.options import FileOptions
from opt_model.readers.wording import listed, quoted

Period = tuple[np.datetime64, np.datetime64]
# Why each key has no effect, if no stage of reading uses it.
_IDLE = {
    "every_year": "this is not read as a series",
    "sheet": "this is not a workbook",
    "encoding": "this is not a text file",
    "delimiter": "this is not a text file",
    "date_order": "no date is written like 01/02/2003",
    "first_year": "no year has two digits",
    "time_column": "no column of times is read",
    "stamps": "no time could be either the start or the end of an interval",
    "spacing": "no intervals are read",
    "interpolate": "this is not a series by day of the year (`gaps: interpolate` fills gaps)",
    "time_zone": "no times of day are read",
    "utc_offset": "no time names its zone, so none was moved (if they are in UTC, add `time_zone: UTC`)",
}


@dataclass(frozen=True)
class Sheet:
    header: list[str]
    """A name for each column, with its unit in brackets if that had a row of its own; "" for none."""
    body: Grid
    options: FileOptions
    header_line: int | None = None
    notes: list[str] = field(default_factory=list)
    """Titles, comments and footnotes."""
    warnings: list[str] = field(default_factory=list)
    """Each stage of reading adds to these."""
    used_keys: set[str] = field(default_factory=set)
    """The options that have had an effect. Each stage adds to these too."""
    period: Period | None = None
    """When the values are needed, which settles a century."""

    def all_warnings(self) -> tuple[str, ...]:
        """Those of every stage, and one for each key that was given in vain."""
        used = self.used_keys | ({"encoding", "delimiter"} if self.body.delimiter else {"sheet"})
        idle = [
            f"`{key}` has no effect: {why}."
            for key, why in _IDLE.items()
            if key not in used and getattr(self.options, key) != FileOptions.model_fields[key].default
        ]
        return tuple(dict.fromkeys([*self.warnings, *idle]))

    @cached_property
    def kinds(self) -> list[Kind]:
        """What each column mostly holds, judged from cells spread over its length."""
        kinds = []
        for index in range(len(self.header)):
            cells = self.body.column(index)
            filled = np.flatnonzero(lengths(cells))
            picks = filled[np.linspace(0, len(filled) - 1, min(len(filled), 60), dtype=np.int64)]
            found = [
                kind for cell in cells.take(picks).to_pylist() if (kind := kind_of(cell)) != Kind.MISSING
            ]
            kinds.append(max(Kind, key=Counter[Kind](found).__getitem__) if found else Kind.MISSING)
        return kinds

    def name(self, column: int) -> str:
        return self.header[column] or str(column + 1)

    def names(self, columns: Iterable[int]) -> str:
        return listed(self.name(column) for column in columns)

    def cell(self, row: int, column: int) -> str:
        cells = self.body.row(row)
        return cells[column] if column < len(cells) else ""

    def take(self, rows: Indices | Flags) -> "Sheet":
        return replace(self, body=self.body.take(rows))

    def fault(self, cause: str, remedy: str, row: int | None = None, column: int | None = None) -> Fault:
        """A fault of one row of data, or else of the header."""
        line = self.header_line if row is None else int(self.body.lines[row])
        place = (
            ""
            if column is None
            else f"column {quoted(self.header[column]) if self.header[column] else column + 1}"
        )
        return Fault(cause, remedy, self.body.source, line, place)

    def error(self, cause: str, remedy: str, row: int | None = None, column: int | None = None) -> InputError:
        return InputError(self.fault(cause, remedy, row, column))

    def refuse(self, faults: list[Fault], total: int | None = None) -> None:
        """Raise the first few of `faults`, if there are any."""
        rest = (len(faults) if total is None else total) - MOST_FAULTS
        shown = sorted(faults, key=lambda fault: fault.line or 0)[:MOST_FAULTS]
        if rest > 0:
            shown.append(Fault(f"There are {rest:,} more faults like these.", file=self.body.source))
        if shown:
            raise InputError(shown)

    def find(self, wanted: str | int, key: str) -> int:
        """The column with this name, or at this position from 1. `key` is the option that asked for it."""
        text = str(wanted).strip()
        columns = range(len(self.header))
        if isinstance(wanted, int) and 1 <= wanted <= len(columns):
            return wanted - 1
        squeezed = name_key(text).replace(" ", "")
        for spell in (None, name_key, bare_name):
            found = [
                column
                for column, name in enumerate(self.header)
                if name
                and (name == text if spell is None else spell(name).replace(" ", "") == squeezed != "")
            ]
            if len(found) > 1:
                positions = " or ".join(str(column + 1) for column in found)
                raise self.error(
                    f"Several columns are named {quoted(text)}.", f"Give `{key}` the position: {positions}."
                )
            if found:
                return found[0]
        if text.isdecimal() and 1 <= int(text[:9]) <= len(columns):
            return int(text) - 1
        has = f"The columns are {self.names(columns)}." if any(self.header) else "The file has no header."
        remedy = f"{has} Give `{key}` a name, or a position from 1 to {len(columns)}."
        if not self.options.header_row and any(text.casefold() in note.casefold() for note in self.notes):
            remedy += " If the names are on another line, give its number as `header_row`."
        raise self.error(f"There is no column {quoted(text)}.", remedy)

    def rows_asked_for(self) -> "Sheet":
        """The rows that the `where` option picks."""
        sheet = self
        for name, wanted in (self.options.where or {}).items():
            column = sheet.find(name, "where")
            texts, codes = distinct(sheet.body.column(column))
            # YAML and spreadsheets both drop a station number's leading zeros.
            same = [
                text.casefold().lstrip("0") == str(wanted).strip().casefold().lstrip("0") for text in texts
            ]
            if not any(same):
                remedy = f"Give `where` one of {listed(texts)}."
                raise sheet.error(f"No row has {quoted(str(wanted))}.", remedy, column=column)
            sheet = sheet.take(np.array(same)[codes])
        return sheet
