"""Tables with a row a month or a year, laid out again with a row for each value."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from opt_model.readers.formats.cells import Kind, bare_name, name_key
from opt_model.readers.formats.grid import as_cells, grid_of_columns, matches
from opt_model.readers.layout.sheet import Sheet
from opt_model.readers.quantities.unit_columns import unit_columns
from opt_model.readers.times.date_spellings import month_number
from opt_model.readers.times.dates import read_dates
from opt_model.readers.times.roles import named_roles, time_roles
from opt_model.readers.times.time_columns import DATE_REMEDY

_DAY_COLUMN = re.compile(r"([a-z]*?) ?0?(\d\d?)")
_HYDAT_NAMES = {"flow": "FLOW (m3/s)", "level": "LEVEL (m)"}


def one_value_a_row(sheet: Sheet) -> Sheet:
    """The sheet itself, unless it has a column for each day of the month or each month of the year."""
    roles = named_roles(sheet)
    year = roles.get("year", roles.get("water_year"))
    if len(sheet.header) < 12:
        return sheet
    days: dict[str, dict[int, int]] = {}
    for column, name in enumerate(sheet.header):
        if match := _DAY_COLUMN.fullmatch(bare_name(name)):
            days.setdefault(match[1], {})[int(match[2])] = column
    for stem, columns in days.items():
        if sorted(columns) != list(range(1, 32)):
            continue
        is_hydat = "station number" in map(name_key, sheet.header)
        name = _HYDAT_NAMES.get(stem, stem) if is_hydat else stem if len(stem) > 3 else "value"
        name += "".join(re.findall(r" ?[(\[].*", sheet.header[columns[1]]))
        if year is not None and "month" in roles:
            return _melt(sheet, [year, roles["month"]], "day", columns, name)
        if Kind.DATE in sheet.kinds:
            width = len(sheet.header)
            return _melt(_with_year_and_month(sheet), [width, width + 1], "day", columns, name)
    months = {month_number(bare_name(name).split(" ")[0]): column for column, name in enumerate(sheet.header)}
    months.pop(0, None)
    named = sum(month_number(bare_name(name).split(" ")[0]) > 0 for name in sheet.header)
    if len(months) != 12 or named != 12:
        return sheet
    if year is None:
        if Kind.DATE in sheet.kinds or (len(sheet.body) > 1 and "day" not in roles):
            return sheet
        long = _melt(sheet, [roles["day"]] if "day" in roles else [], "month", months, _name(sheet, months))
        return long.take(matches(long.body.column(len(long.header) - 1), "[0-9]"))
    if min(months, key=months.__getitem__) != 1 or "year" not in roles:
        return _melt_water_years(sheet, year, months)
    return _melt(
        sheet, [year, *([roles["day"]] if "day" in roles else [])], "month", months, _name(sheet, months)
    )


def _with_year_and_month(sheet: Sheet) -> Sheet:
    """The sheet with two more columns, from the date that names each row's month."""
    date = time_roles(sheet).get("date", sheet.kinds.index(Kind.DATE))
    months = read_dates(sheet, [date]).times.astype("datetime64[M]")
    if np.isnat(months).any():
        raise sheet.error("This is not a date.", DATE_REMEDY, int(np.isnat(months).argmax()), date)
    if months[0] > months[-1]:
        sheet, months = sheet.take(np.arange(len(months))[::-1]), months[::-1]
    year, month = np.divmod(months.astype(np.int64), 12)
    columns = [
        *map(sheet.body.column, range(len(sheet.header))),
        *(as_cells(part.astype(str).tolist()) for part in (year + 1970, month + 1)),
    ]
    body = replace(
        grid_of_columns(sheet.body.source, columns, sheet.body.lines), delimiter=sheet.body.delimiter
    )
    return replace(
        sheet,
        header=[*sheet.header, "year", "month"],
        body=body,
        options=sheet.options.model_copy(update={"time_column": None}),
    )


def _name(sheet: Sheet, months: dict[int, int]) -> str:
    """A name for the values that keeps any unit in the months' headers."""
    return re.sub(r"^[^\W\d_]+\.?", "value", sheet.header[months[1]])


def _melt(sheet: Sheet, kept: list[int], part: str, columns: dict[int, int], name: str) -> Sheet:
    body = sheet.body
    numbers = sorted(columns)
    row, position = np.divmod(np.arange(len(body) * len(numbers)), len(numbers))
    values = pa.concat_arrays([body.column(columns[number]) for number in numbers])
    cells = [
        *(body.column(column).take(row) for column in kept),
        as_cells([str(number) for number in numbers]).take(position),
        values.take(position * len(body) + row),
    ]
    grid = replace(grid_of_columns(body.source, cells, body.lines[row]), delimiter=body.delimiter)
    # A column of units is not among those kept, so it becomes a note.
    units = [f"Units: {entry.text}" for entries in unit_columns(sheet).values() for entry in entries]
    header = [*(sheet.header[column] for column in kept), part, name]
    return replace(sheet, header=header, body=grid, notes=sheet.notes + units)


def _melt_water_years(sheet: Sheet, year: int, months: dict[int, int]) -> Sheet:
    """Rows that start in October are the water years of North America, named by the year that they end in."""
    labels = sheet.body.column(year).to_pylist()
    is_named = "year" not in named_roles(sheet)
    if not (
        is_named
        and min(months, key=months.__getitem__) == 10
        and all(re.fullmatch("[0-9]{4}", label) for label in labels)
    ):
        cause = (
            "The months do not run from January to December of a calendar year, so their years are in doubt."
        )
        remedy = "Give calendar years, or head the column `water year` if rows end in September of that year."
        raise sheet.error(cause, remedy, column=year)
    dates = [f"{int(label) - (month >= 10):04}-{month:02}" for label in labels for month in range(1, 13)]
    long = _melt(sheet, [], "month", months, _name(sheet, months))
    grid = grid_of_columns(long.body.source, [as_cells(dates), long.body.column(1)], long.body.lines)
    sheet.warnings.append("Each water year was taken to end in September of the year that names it.")
    long = replace(long, header=["date", long.header[1]], body=replace(grid, delimiter=sheet.body.delimiter))
    return long.take(np.argsort(np.array(dates), kind="stable"))
