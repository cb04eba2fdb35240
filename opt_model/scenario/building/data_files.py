"""A scenario's series and tables, read in the units that their keys call for."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from opt_model.aliases import Floats
from opt_model.errors import InputError
from opt_model.readers import Record, read_series, read_table
from opt_model.readers.layout.sheet import Period
from opt_model.readers.tables import Table as TableInFile
from opt_model.readers.units import Quantity
from opt_model.scenario.building.findings import Findings
from opt_model.scenario.schema.amounts import Reading
from opt_model.scenario.schema.section import KeyPath
from opt_model.scenario.schema.values import FileSeries, FileTable, ListedTable, Table
from opt_model.scenario.units import UNITS, Dimension, given_as, is_storage, unit_size


def _quantity(unit: str | None, dimension: Dimension) -> Quantity:
    return UNITS[given_as(unit, dimension)].read_as


def _for_reader(unit: str | None, dimension: Dimension) -> str | None:
    """The readers do not know every dimension. They take the others' numbers as they are."""
    return unit if dimension == "number" or UNITS[dimension].read_as != "number" else None


def _in_header(header: str, dimension: Dimension) -> str | None:
    """The unit that ends a header such as `Area (acres)` or `area_ha`."""
    header = header.strip(" )]")
    endings = (header[gap.end() :].replace("_", " ") for gap in re.finditer(r"^|[ _(\[,]+", header))
    return next((ending for ending in endings if ending and UNITS[dimension].size(ending)), None)


def _left_to_convert(
    given: str | None, found: str, header: str, dimension: Dimension, reading: Reading
) -> tuple[str, float]:
    """A column's unit, and the factor that the reader has not applied."""
    units = UNITS[dimension]
    if dimension == "number" or (found and units.read_as != "number"):
        return found, 1.0
    unit = given or (_in_header(header, dimension) if units.read_as == "number" else None)
    return unit or (units.us if reading.system == "us" else ""), unit_size(unit, dimension, reading.system)


def read_record(path: Path, written: FileSeries, period: Period | None = None) -> Record:
    """A file's series in SI units. Its quantity is the key's second dimension where the file's unit says so."""
    (dimension,) = written.reading.dimensions

    def read(quantity: Quantity) -> Record:
        unit = _for_reader(written.unit, dimension)
        return read_series(
            path, quantity=quantity, column=written.column, unit=unit, options=written, period=period
        )

    try:
        record = read(_quantity(written.unit, dimension))
    except InputError as refusal:
        second = UNITS[dimension].second
        if second is None or written.unit:
            raise
        try:
            record = read(UNITS[second].read_as)
        except InputError:
            raise refusal from None
        if not record.unit or record.unit_is_assumed:
            raise
    unit, size = _left_to_convert(written.unit, record.unit, record.column, dimension, written.reading)
    return replace(record, values=record.values * size, unit=unit)


def _read_table(path: Path, written: FileTable) -> TableInFile:
    reading, given = written.reading, written.units
    dimensions = reading.dimensions
    units: list[str | None] = (
        [*given] if given and len(given) == len(dimensions) else [None] * len(dimensions)
    )
    table = read_table(
        path,
        quantities=list(map(_quantity, units, dimensions)),
        columns=written.columns,
        units=list(map(_for_reader, units, dimensions)) if units == given else given,
        options=written,
    )
    values, names = table.values.copy(), []
    for column, dimension in enumerate(dimensions):
        name, size = _left_to_convert(
            units[column], table.units[column], table.columns[column], dimension, reading
        )
        names.append(name)
        values[:, column] *= size
        if is_storage(units[column], dimension):
            values[:, column] = reading.elevations(values[:, column])
    return replace(table, values=values, units=tuple(names))


def table_rows(written: Table, key: KeyPath, findings: Findings) -> tuple[Floats, list[str]] | None:
    """The numbers of a table and how to name each row, or None after a fault."""
    if findings.was_mended(key):
        return None
    if isinstance(written, FileTable):
        with findings.at(key):
            table = _read_table(findings.input_file(written.file), written)
            for warning in table.warnings:
                findings.warn(key, warning)
            read = (
                f"{name!r} in {unit}" if unit else repr(name)
                for name, unit in zip(table.columns, table.units, strict=True)
            )
            scaled = "" if written.scale == 1 else f"; the last then scaled by {written.scale:g}"
            findings.note(
                key, f"{len(table.values)} rows of {written.file}, columns {', '.join(read)}{scaled}"
            )
            table.values[:, -1] *= written.scale
            return table.values, [f"line {line} of {written.file}" for line in table.lines]
        return None
    listed, scale = (written.rows, written.scale) if isinstance(written, ListedTable) else (written, 1.0)
    if not listed:
        findings.fault(key, "This table has 0 rows.", "Give its rows, as [[x, y], ...].")
        return None
    rows = np.array(listed, dtype=float)
    rows[:, -1] *= scale
    return rows, [f"row {index + 1}" for index in range(len(rows))]
