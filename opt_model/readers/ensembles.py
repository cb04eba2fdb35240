"""Reading an ensemble of inflows: a member, a time, and a column for each site."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from opt_model.readers.formats.cells import Kind, name_key
from opt_model.readers.formats.grid import Indices
from opt_model.readers.layout.finding import read_sheet
from opt_model.readers.layout.sheet import Sheet
from opt_model.readers.options import FileOptions
from opt_model.readers.quantities.numbers import Numbers, plain_numbers, read_numbers
from opt_model.readers.quantities.settling import settle_unit
from opt_model.readers.quantities.stated_units import in_name
from opt_model.readers.record import Record
from opt_model.readers.series import make_record
from opt_model.readers.times.intervals import find_intervals
from opt_model.readers.times.roles import time_roles
from opt_model.readers.times.time_columns import read_stamps
from opt_model.readers.wording import quoted

_MEMBER = ("member", "trace", "realization", "realisation", "replicate")


def read_ensemble(
    path: str | Path, *, unit: str | None = None, options: FileOptions | None = None
) -> dict[int, dict[str, Record]]:
    """Read what `opt-model inflows` writes, from CSV, a workbook or Parquet: a record by member and site."""
    sheet = read_sheet(path, options or FileOptions())
    member = next((column for column, name in enumerate(sheet.header) if name_key(name) in _MEMBER), None)
    if member is None:
        raise sheet.error(
            "No column is headed `member`.", "Head the columns member, time, and a name for each site."
        )
    roles = time_roles(sheet)
    if "date" in roles:
        # Beside a whole date, a site may be called anything.
        roles = {
            role: column
            for role, column in roles.items()
            if role == "date" or sheet.kinds[column] != Kind.NUMBER
        }
    sites = [
        column
        for column, name in enumerate(sheet.header)
        if name and column not in (member, *roles.values()) and sheet.kinds[column] != Kind.TEXT
    ]
    names = [sheet.header[column] for column in sites]
    if not sites or len(set(names)) < len(names):
        raise sheet.error("Each site needs one column, under a name of its own.", "Correct the header.")
    sheet, stamps = read_stamps(sheet, roles, sites)
    units, numbers = {}, {}
    for column in sites:
        stated = in_name(sheet.header[column], "flow")
        is_flow = stated and stated.unit and stated.unit.quantity == "flow"
        units[column] = settle_unit(sheet, column, stated if is_flow else None, unit, "flow", series=True)
        numbers[column] = read_numbers(sheet, column, "flow")
        sheet.refuse(list(numbers[column].faults.values()), int(numbers[column].flawed.sum()))
    ensemble = {}
    for number, rows in _members(sheet, member).items():
        part = replace(sheet.take(rows), warnings=list(sheet.warnings))
        intervals = find_intervals(part, replace(stamps, times=stamps.times[rows]))
        ensemble[number] = {
            sheet.header[column]: make_record(
                replace(part, warnings=list(part.warnings)),
                intervals,
                column,
                Numbers(numbers[column].values[rows], numbers[column].flawed[rows], {}),
                units[column],
                "flow",
            )
            for column in sites
        }
    return ensemble


def _members(sheet: Sheet, column: int) -> dict[int, Indices]:
    numbers = plain_numbers(sheet.body.column(column))
    valid = (numbers >= 0) & (numbers < 1e9) & (numbers == np.floor(numbers))
    if not valid.all():
        row = int(valid.argmin())
        cause = f"{quoted(sheet.cell(row, column))} is not a member's number."
        raise sheet.error(cause, "Number the members 1, 2, 3 ...", row, column)
    order = np.argsort(numbers, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)
    return {int(numbers[rows[0]]): rows for rows in groups}
