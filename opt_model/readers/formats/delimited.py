"""CSV and its kin: from bytes to a grid."""

import codecs
import csv
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from opt_model.errors import Fault, InputError
from opt_model.readers.formats import limits
from opt_model.readers.formats.cells import Kind, kind_of
from opt_model.readers.formats.grid import (
    Cells,
    Grid,
    Indices,
    as_cells,
    grid_of_rows,
    lengths,
    lines_asked_for,
    matches,
)
from opt_model.readers.options import FileOptions

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = "\t;|,"
_CHUNK = 100_000
# Each byte that is not UTF-8 is read on its own, since files pasted together can hold both encodings.
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}


def read_delimited(source: str, data: bytes, options: FileOptions) -> Grid:
    text, assumed = _decode(source, data, options.encoding)
    if "\r" in text:
        text = re.sub(r"\r+\n", "\n", text) if "\r\r\n" in text[:10_000] else text.replace("\r\n", "\n")
        text = text.replace("\r", "\n")
    limits.check_limit(source, text.count("\n"), limits.MAX_ROWS, "rows")
    if re.match(r"\s*(<(!doctype|html|\?xml|table)|\{\s*\"|\[\s*[{\[])", text[:200], re.IGNORECASE):
        cause = "This is a web page, XML or JSON, not a table."
        raise InputError(Fault(cause, "Save the table as CSV or as an .xlsx workbook.", source))
    lines = pc.split_pattern(as_cells([text]), "\n").flatten()
    declared = re.match(r'"?sep=(.)"?\W*\n', text[:200], re.IGNORECASE)
    # "#1" may name a gate, so a comment needs a space after its mark, unless it is above all else.
    blank = lengths(lines) == 0
    above = np.logical_and.accumulate(blank | matches(lines, r"^#(?:\D|$)"))
    comment = (above & ~blank) | matches(lines, r"^\s*#(?:\s|$)")
    filled = np.flatnonzero(~blank)
    comment[filled[~lines_asked_for(source, filled + 1, options)]] = True
    if options.header_row and comment[options.header_row - 1]:
        at = options.header_row - 1
        lines = pa.concat_arrays([lines[:at], as_cells([lines[at].as_py().lstrip("# ")]), lines[at + 1 :]])
        comment[at] = False
    comments = tuple(lines.filter(comment).slice(0, 2000).to_pylist())
    keep = ~comment
    keep[0] &= not declared
    lines, numbers = lines.filter(keep), np.flatnonzero(keep) + 1
    delimiter = options.delimiter or (declared[1] if declared else _sniff(lines))
    typed = {}
    if delimiter == " ":
        typed = dict(zip(numbers.tolist(), lines[:2000].to_pylist(), strict=False))
        lines = pc.replace_substring_regex(pc.utf8_trim_whitespace(lines), r"[ \t]+", " ")
        lines = pc.replace_substring_regex(lines, r" ([(\[]|[AaPp][Mm]\b)", "\xa0\\1")
    limits.check_limit(
        source, pc.sum(pc.count_substring(lines, delimiter)).as_py() or 0, limits.MAX_CELLS, "cells"
    )
    if pc.any(pc.match_substring(lines, '"')).as_py():
        grid = _split_quoted(source, lines, numbers, delimiter)
    else:
        rows = pc.split_pattern(lines, delimiter)
        grid = grid_of_rows(source, rows.flatten(), np.asarray(rows.value_lengths(), dtype=np.int64), numbers)
    return replace(grid, delimiter=delimiter, comments=comments, code_page_assumed=assumed, typed_lines=typed)


def _decode(source: str, data: bytes, given: str | None) -> tuple[str, bool]:
    """The text, and whether its code page had to be assumed."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), given)
    head = data[:2000]
    if encoding is None and head.rstrip(b"\0").count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    assumed = False
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            remedy = "Set `encoding` to the right one, or save the file as CSV UTF-8."
            raise InputError(Fault(f"This file is not {encoding} text.", remedy, source)) from error
        # Digits and dates are alike in every Windows code page, so only names can come out wrong.
        text, assumed = data.decode(errors="surrogateescape").translate(_WESTERN), True
    text = text.lstrip("\ufeff").removeprefix("ï»¿").rstrip("\0\x1a")
    is_binary = "\0" in text and len(re.findall("[\x01-\x08\x0e-\x1a]", text[:2000])) > 3
    if (
        is_binary
        or re.search(r"[\d.,]\0+[\d.]", text if "\0" in text else "")
        or (given and re.search("[\ud800-\udfff]", text))
    ):
        remedy = "Save it as CSV or as an .xlsx workbook, or name its `encoding`."
        raise InputError(Fault("This is neither text nor a workbook.", remedy, source))
    # Fixed-width exports pad their texts with NULs.
    return text.replace("\0", ""), assumed


def _data_cells(line: str, delimiter: str) -> int:
    """How many dates and numbers this delimiter finds in the line."""
    cells = (
        line.split()
        if delimiter == " "
        else next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    )
    # A cell with a tab inside it is the halves of two.
    texts = (cell.strip().strip("\"'") for cell in cells[:40])
    return sum("\t" not in text and kind_of(text) not in (Kind.TEXT, Kind.MISSING) for text in texts)


def _sniff(lines: Cells) -> str:
    """The delimiter that finds most dates and numbers. The comma comes last, as numbers may hold it."""
    lines = lines.slice(0, 5000)
    lines = lines.filter(matches(lines, "[0-9]"))
    picks = np.unique(np.linspace(0, len(lines) - 1, min(len(lines), 60), dtype=np.int64))
    sample = [line[:2000] for line in lines.take(picks).to_pylist()]
    found = {
        mark: sum(_data_cells(line, mark) for line in sample if mark in line)
        for mark in _DELIMITERS
        if any(mark in line for line in sample)
    }
    best = max(found, key=found.__getitem__, default=",")
    if best == "," and _has_spaces_and_decimal_commas(lines.slice(0, 60).to_pylist()):
        return " "
    parted = sum(best in line and _data_cells(line, best) > 0 for line in sample)
    spaced = sum(_data_cells(line, " ") >= 2 for line in sample)
    return " " if parted <= len(sample) / 2 and spaced > parted else best


def _has_spaces_and_decimal_commas(lines: list[str]) -> bool:
    """Whether "2001-01-12 14,5" is a day and its value, not an hour and its value."""
    rows = [line.split() for line in lines if re.fullmatch(r"\s*[\d./-]+(,\d+)?(\s+-?\d+(,\d+)?)+\s*", line)]
    if len(rows) <= len(lines) / 2:
        return False
    return len({row[0] for row in rows}) == len(rows) and len({row[1].partition(",")[0] for row in rows}) > 1


def _each_line(lines: Cells) -> Iterator[str]:
    for start in range(0, len(lines), _CHUNK):
        for line in lines.slice(start, _CHUNK).to_pylist():
            yield line + "\n"


def _split_quoted(source: str, lines: Cells, numbers: Indices, delimiter: str) -> Grid:
    reader = csv.reader(_each_line(lines), delimiter=delimiter, skipinitialspace=True)
    chunks, cells, widths, firsts = [], [], [], []
    first = 0
    unclosed = False
    try:
        for row in reader:
            runs_on = reader.line_num > first + 1 or reader.line_num == len(numbers)
            if runs_on and (unclosed := _swallows_rows(row, delimiter)):
                break
            cells += row
            widths.append(len(row))
            firsts.append(first)
            first = reader.line_num
            if len(cells) > _CHUNK:
                chunks.append(as_cells(cells))
                cells = []
    except csv.Error:
        unclosed = True
    if unclosed:
        cause = "A quotation mark opens here and is not closed, so the rows after it would be lost."
        raise InputError(Fault(cause, "Close it or remove it.", source, int(numbers[first])))
    flat = pa.concat_arrays([*chunks, as_cells(cells)])
    return grid_of_rows(source, flat, np.array(widths, dtype=np.int64), numbers[firsts])


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines holds rows of data, not a remark."""
    later = [line for cell in row for line in cell.split("\n")[1:]]
    if len(row) == 1 and row[0].endswith("\n"):
        later.append(row[0].partition("\n")[0])
    return any(
        _data_cells(line[:2000].replace('"', ""), delimiter) >= (1 if line.count(delimiter) > 1 else 2)
        for line in later
    )
