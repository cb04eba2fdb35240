"""Reading the largest flood of each year: a table by year, or a USGS peak-flow file."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from opt_model.errors import Fault, InputError
from opt_model.readers.formats.cells import Kind, bare_name, name_key
from opt_model.readers.formats.files import read_grid
from opt_model.readers.formats.grid import Grid
from opt_model.readers.layout.finding import read_sheet
from opt_model.readers.layout.selection import one_series, value_column
from opt_model.readers.layout.sheet import Sheet
from opt_model.readers.options import FileOptions
from opt_model.readers.quantities.meanings import meaning_of
from opt_model.readers.quantities.numbers import plain_numbers, read_numbers
from opt_model.readers.quantities.settling import settle_unit
from opt_model.readers.quantities.stated_units import in_name
from opt_model.readers.times.roles import time_roles
from opt_model.readers.times.time_columns import read_stamps
from opt_model.readers.wording import count, some

_YEAR_NAMES = ("water year", "wateryear", "water yr", "wy", "year", "yr")
_FEWEST_DATED, _MOST_DATED = 3, 2000
_LOW, _HIGH = {"low", "lower", "min", "minimum"}, {"high", "upper", "max", "maximum"}
_NOT_FLOWS = {"month", "day", "hour", "minute", "id", "station", "site", "rank", "code", "no", "param"}
_USGS_DOUBTS = {
    "1": "are daily means, which are lower than peaks",
    "3": "were affected by a dam failure",
    "5": "may be affected by regulation or diversion",
    "6": "are affected by regulation or diversion",
    "C": "are affected by changes to the land or the channel",
}


@dataclass(frozen=True, eq=False)
class Peaks:
    """Each year's flood lies from `low` to `high`, in m3/s. The years rise."""

    years: NDArray[np.int64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]
    months: NDArray[np.int64]
    """From 0. -1 where the file does not say."""
    is_historic: NDArray[np.bool_]
    """Marked by the file as lying outside the systematic record."""
    unit: str
    """The unit that the file is in. Empty where nobody named one."""
    warnings: tuple[str, ...]


def read_peaks(
    path: str | Path,
    *,
    column: str | int | None = None,
    unit: str | None = None,
    options: FileOptions | None = None,
) -> Peaks | None:
    """None if the file does not have a row for each year, as a series of flows does not."""
    options = options or FileOptions()
    if Path(path).suffix.lower() == ".dss":
        return None
    grid = read_grid(path, options)
    if {"peak_dt", "peak_va"} <= set(grid.row(0)):
        return _usgs_peaks(grid, unit, options)
    sheet = read_sheet(path, options)
    names = [bare_name(name) for name in sheet.header]
    at = next((names.index(name) for name in _YEAR_NAMES if name in names), None)
    if at is None:
        return _dated_peaks(sheet, column, unit)
    if len(sheet.body.column(at).unique()) < len(sheet.body) / 8 or "jan" in " ".join(names):
        return None
    sheet, _ = one_series(sheet, "flow", column)
    columns = _flow_columns(sheet, at) if column is None else [sheet.find(column, "column")]
    ends, units = zip(*(_flows(sheet, own, unit) for own in columns), strict=True)
    if len(set(units)) > 1:
        raise sheet.error("The low and the high flows are not in one unit.", "Name it in both headers.")
    low, high = ends[0], ends[-1]
    if len(columns) > 1:
        # One end alone is a flood that was at least, or at most, so large.
        low, high = np.where(np.isnan(low) & (high >= 0), 0.0, low), np.where(np.isnan(high), np.inf, high)
    months = plain_numbers(sheet.body.column(names.index("month"))) if "month" in names else low * np.nan
    years = plain_numbers(sheet.body.column(at))
    return _checked(sheet, years, low, high, months, np.zeros(len(low), dtype=bool), units[0])


def _dated_peaks(sheet: Sheet, column: str | int | None, unit: str | None) -> Peaks | None:
    """A date and a flow for each year. The years start in whichever month gives each of them one flood."""
    if not _FEWEST_DATED <= len(sheet.body) <= _MOST_DATED or Kind.DATE not in sheet.kinds:
        return None
    try:
        roles = time_roles(sheet)
        index = value_column(sheet, set(roles.values()), "flow", column)
        sheet, stamps = read_stamps(replace(sheet, warnings=[]), roles, [index])
    except InputError:
        return None
    months = stamps.times.astype("datetime64[M]").astype(np.int64)
    if np.median(np.diff(np.sort(months))) < 8:
        return None
    first = max((9, *range(12)), key=lambda month: len(np.unique((months - month) // 12)))
    years = 1970.0 + (months - first) // 12 + (first > 0)
    flows, name = _flows(sheet, index, unit)
    return _checked(
        sheet, years, flows, flows, (months % 12 + 1).astype(float), np.zeros(len(flows), dtype=bool), name
    )


def _flow_columns(sheet: Sheet, year: int) -> list[int]:
    words = [set(name_key(name).split()) for name in sheet.header]
    found = [
        column
        for column, kind in enumerate(sheet.kinds)
        if kind == Kind.NUMBER
        and column != year
        and not words[column] & (_NOT_FLOWS | {"year"})
        and not meaning_of(sheet.header[column], "flow").is_foreign("flow")
    ]
    if len(found) == 1:
        return found
    low, high = ([column for column in found if words[column] & end] for end in (_LOW, _HIGH))
    # `min` and `max` are more often a year's lowest and highest flow than the ends of one flood's interval.
    if len(found) == 2 and len(low) == len(high) == 1 and words[low[0]] & {"low", "lower"}:
        return low + high
    cause = f"The floods could be in any of {sheet.names(found)}." if found else "No column holds flows."
    raise sheet.error(cause, "Name one with `column: NAME`, or head two of them `low` and `high`.")


def _flows(sheet: Sheet, column: int, unit: str | None) -> tuple[NDArray[np.float64], str]:
    stated = in_name(sheet.header[column], "flow")
    found = settle_unit(sheet, column, stated, unit, "flow", series=True)
    if found and found.quantity != "flow":
        raise sheet.error(f"{found.name} is not a unit of flow.", "Give mean flows.", column=column)
    numbers = read_numbers(sheet, column, "flow", series=False)
    is_endless = np.array(
        [cell.lower() in ("inf", "infinity") for cell in sheet.body.column(column).to_pylist()]
    )
    sheet.refuse([fault for row, fault in numbers.faults.items() if not is_endless[row]])
    return numbers.values * (found.factor if found else 1.0), found.name if found else ""


def _usgs_peaks(grid: Grid, unit: str | None, options: FileOptions) -> Peaks:
    header = grid.row(0)
    has_widths = len(grid) > 1 and re.fullmatch(r"\d+[sdn]", grid.row(1)[0])
    body = grid.take(slice(2 if has_widths else 1, None))
    if not len(body):
        raise InputError(Fault("This file holds no peaks.", "Check that it was saved whole.", grid.source))
    header[header.index("peak_va")] = "peak_va (cfs)"
    sheet, _ = one_series(Sheet(header, body, options, int(grid.lines[0])).rows_asked_for(), "flow", None)
    flows, name = _flows(sheet, header.index("peak_va (cfs)"), unit)
    cells = sheet.body.column(header.index("peak_dt")).to_pylist()
    dates = [re.fullmatch(r"(\d{4})(?:-(\d\d))?(?:-\d\d)?", cell) for cell in cells]
    years = np.array([float(date[1]) if date else np.nan for date in dates])
    months = np.array([float(date[2] or 0) if date else 0.0 for date in dates])
    cells = (
        sheet.body.column(header.index("peak_cd")).to_pylist() if "peak_cd" in header else [""] * len(flows)
    )

    def coded(*codes: str) -> NDArray[np.bool_]:
        return np.array([bool(set(codes) & set(re.findall(r"B[dm]|\w", cell))) for cell in cells])

    sheet.warnings.extend(
        f"{marked} of the peaks {doubt} (USGS code {code}), and were used as they are."
        for code, doubt in _USGS_DOUBTS.items()
        if (marked := coded(code).sum())
    )
    low = np.where(coded("4"), 0.0 * flows, flows)
    high = np.where(coded("8"), np.inf, flows)
    return _checked(sheet, years + (months >= 10), low, high, months, coded("7", "O"), name)


def _checked(
    sheet: Sheet,
    years: NDArray[np.float64],
    low: NDArray[np.float64],
    high: NDArray[np.float64],
    months: NDArray[np.float64],
    is_historic: NDArray[np.bool_],
    unit: str,
) -> Peaks:
    known = ~np.isnan(low) & ((low != 0) | np.isfinite(high))
    rows = np.flatnonzero(known)[np.argsort(years[known], kind="stable")]
    repeated = np.zeros(len(years), dtype=bool)
    repeated[rows[1:]] = np.diff(years[rows]) == 0
    problems = (
        (
            ~(np.abs(years) < 1e5) | (years % 1 != 0),
            "This row has no year.",
            "Write it in full, such as 1965.",
        ),
        (repeated, "This year has a flood already.", "Keep only each year's largest."),
        (low < 0, "A flood cannot be negative.", "Leave the cell empty if it is not known."),
        (low > high, "The low flow is above the high one.", "Swap them."),
    )
    sheet.refuse(
        [
            sheet.fault(cause, remedy, row)
            for wrong, cause, remedy in problems
            for row in np.flatnonzero(wrong & known).tolist()
        ]
    )
    if not len(rows):
        raise sheet.error("No year has a flood.", "Check the column.")
    if blank := [f"{year:.0f}" for year in years[~known]]:
        sheet.warnings.append(
            f"Left out {count(len(blank), 'year')} with no flow: {some(blank, len(blank))}."
        )
    from_zero = np.where((months >= 1) & (months <= 12), months - 1, -1).astype(np.int64)
    warnings = sheet.all_warnings()
    return Peaks(
        years[rows].astype(np.int64),
        low[rows],
        high[rows],
        from_zero[rows],
        is_historic[rows],
        unit,
        warnings,
    )
