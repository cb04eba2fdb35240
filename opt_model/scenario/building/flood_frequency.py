"""The key `floods.frequency`: a stated curve, or what to fit one to."""

import re

import numpy as np

from opt_model.aliases import Floats
from opt_model.errors import Fault, InputError
from opt_model.hydrology.floods.annual import Perception
from opt_model.hydrology.floods.bulletin_17c import FitOptions
from opt_model.hydrology.floods.curves import FloodCurve
from opt_model.hydrology.floods.expected_moments import Moments
from opt_model.hydrology.floods.uncertainty import thinned
from opt_model.readers import Record, read_series, read_table
from opt_model.readers.formats.cells import name_key
from opt_model.readers.layout.finding import read_sheet
from opt_model.readers.options import assuming
from opt_model.readers.peaks import Peaks, read_peaks
from opt_model.scenario.building.data_files import table_rows
from opt_model.scenario.building.findings import Findings
from opt_model.scenario.model.floods import StatedCurve
from opt_model.scenario.schema.floods import FloodFitSection, FrequencySection, ParameterSetsFile
from opt_model.scenario.schema.section import KeyPath
from opt_model.scenario.schema.values import FileTable, Table
from opt_model.scenario.units import UnitSystem, unit_size

KEY = ("floods", "frequency")
_PARAMETER_WORDS = (
    {"mean", "mu"},
    {"sd", "std", "stdev", "dev", "deviation", "sigma"},
    {"skew", "skewness", "gamma"},
)
_FEW_SETS = 100
_CHANCE = re.compile(r"\b(aep|ace)\b|probab|chance|exceed", re.IGNORECASE)
_PERIOD = re.compile(r"return|recurrence|\bari\b|\b1 in\b", re.IGNORECASE)
_PERCENT = re.compile(r"%|per ?cent", re.IGNORECASE)


def check_frequency(section: FrequencySection, findings: Findings) -> bool:
    given = [
        name
        for name in ("log_pearson3", "parameter_sets", "table", "fit")
        if getattr(section, name) is not None
    ]
    if len(given) != 1 and given != ["log_pearson3", "parameter_sets"]:
        cause = f"`{given[0]}` and `{given[-1]}` both give a curve." if given else "This gives no curve."
        findings.fault(KEY, cause, "Give one of log_pearson3, parameter_sets, table and fit.")
        return False
    if section.record_length and given[-1] in ("parameter_sets", "fit"):
        findings.fault((*KEY, "record_length"), f"`{given[-1]}` has its own uncertainty.", "Remove this key.")
    return True


def _parameter_sets(written: ParameterSetsFile, findings: Findings) -> tuple[Floats, Floats]:
    """The rows, and the best of them: the likeliest if the file says which, or else their medians."""
    path = findings.input_file(written.file)
    words = [set(name_key(name).split()) for name in read_sheet(path, written).header]
    named = [[n for n, own in enumerate(words, 1) if own & wanted] for wanted in _PARAMETER_WORDS]
    columns: list[int | str] = list(written.columns or [found[0] for found in named if len(found) == 1])
    if len(columns) != 3:
        cause = "The headers do not show which columns hold the mean, the standard deviation and the skew."
        raise InputError(Fault(cause, "List them, in that order, under `columns`.", written.file))
    columns += [n for n, own in enumerate(words, 1) if "likelihood" in own][:1]
    table = read_table(path, quantities=["number"] * len(columns), columns=columns, options=written)
    rows = table.values[:, :3]
    if (wrong := (np.abs(rows) > [9, 3, 3]).any(axis=1) | (rows[:, 1] <= 0)).any():
        cause = "These are not the mean, standard deviation and skew of log10 of a flow."
        raise InputError(Fault(cause, "Check `columns`.", written.file, table.lines[int(wrong.argmax())]))
    if len(rows) < _FEW_SETS:
        findings.warn(
            (*KEY, "parameter_sets"), f"{len(rows)} sets are too few to show the curve's uncertainty well."
        )
    return rows, rows[table.values[:, 3].argmax()] if len(columns) > 3 else np.median(rows, axis=0)


def _table_in_file(written: FileTable, key: KeyPath, findings: Findings) -> Floats | None:
    """Rows of AEP and flow. Flood studies also give the chance as a percentage, or as a return period."""
    sheet = read_sheet(findings.input_file(written.file), written)
    chances = [n for n, name in enumerate(sheet.header, 1) if _CHANCE.search(name) or _PERIOD.search(name)]
    others = [n for n in range(1, len(sheet.header) + 1) if n not in chances]
    if written.columns is None and chances and len(others) == 1:
        written = written.model_copy(update={"columns": [chances[0], others[0]]})
    if not (table := table_rows(written, key, findings)):
        return None
    rows, name = table[0], sheet.header[sheet.find(written.columns[0], "columns")] if written.columns else ""
    if _PERIOD.search(name) and rows[:, 0].min() > 1:
        rows[:, 0] = 1 / rows[:, 0]
        findings.note(key, f"{name!r} holds return periods, each 1 over the yearly probability")
    elif _PERCENT.search(name) and rows[:, 0].max() >= 1:
        rows[:, 0] /= 100
        findings.note(key, f"{name!r} holds percentages")
    elif _PERCENT.search(name):
        # A cell that a spreadsheet shows as 1 % holds 0.01.
        doubt = f"All of {name!r} are under 1, so 0.01 was taken as 1 %. If it is 0.01 %, divide them by 100."
        findings.warn(key, doubt)
    return rows


def _tabulated(written: Table, record_length: int | None, findings: Findings) -> FloodCurve | None:
    key, rows = (*KEY, "table"), None
    if isinstance(written, FileTable):
        with findings.at(key):
            rows = _table_in_file(written, key, findings)
    elif table := table_rows(written, key, findings):
        rows = table[0]
    if rows is None:
        return None
    aeps, flows = rows[np.argsort(-rows[:, 0])].T
    if len(aeps) < 2 or not (aeps[0] < 1 and aeps[-1] > 0 and flows[0] > 0):
        remedy = (
            "Give two or more rows: a yearly probability between 0 and 1, such as 0.01, and a flow above 0."
        )
        findings.fault(key, "This is not a flood-frequency curve.", remedy)
    elif (np.diff(aeps) == 0).any() or (np.diff(flows) <= 0).any():
        remedy = "Give the probability of exceeding each flow, and put a greatest flood in `upper_bound`."
        findings.fault(key, "The flow must rise as the probability falls.", remedy)
    else:
        return FloodCurve.tabulated(aeps, flows, record_length)
    return None


def stated_curve(section: FrequencySection, system: UnitSystem, findings: Findings) -> StatedCurve | None:
    sets, length = section.parameter_sets, section.record_length
    unit = (sets and sets.unit) or section.unit
    size = unit_size(unit, "flow", system)
    uncertainty = f", with the uncertainty of {length:,} years of record" if length else ""
    if section.table is not None:
        curve = _tabulated(section.table, length, findings)
        return StatedCurve(curve, f"the stated table{uncertainty}") if curve else None
    shift = np.array([np.log10(size), 0.0, 0.0])
    rows, best = _parameter_sets(sets, findings) if sets else (None, np.zeros(3))
    if stated := section.log_pearson3:
        best = np.array([stated.mean, stated.sd, stated.skew])
    moments = Moments(*(best + shift).tolist())
    if rows is None:
        return StatedCurve(
            FloodCurve.stated(moments, length), f"the stated log-Pearson III curve{uncertainty}"
        )
    curve = FloodCurve(moments, thinned(rows + shift) if len(rows) > 1 else None)
    return StatedCurve(curve, f"the {len(rows):,} stated sets of log-Pearson III parameters")


def floods_to_fit(
    section: FloodFitSection, unit: str | None, system: UnitSystem, findings: Findings
) -> Peaks | Record | None:
    if section.file is None:
        return None
    path, unit = findings.input_file(section.file), section.unit or unit
    options = assuming(section, {"flow": "cfs"}) if system == "us" else section
    if peaks := read_peaks(path, column=section.column, unit=unit, options=options):
        findings.note(
            (*KEY, "fit"), f"{section.file}, {len(peaks.years)} yearly floods in {peaks.unit or 'm3/s'}"
        )
        return peaks
    found = read_series(path, column=section.column, unit=unit, options=options)
    findings.note((*KEY, "fit"), f"{section.file}, {found.describe()}")
    for warning in found.warnings:
        findings.warn((*KEY, "fit"), warning)
    return found


def fit_options(section: FloodFitSection, unit: str | None, system: UnitSystem) -> FitOptions:
    """`unit` is that of the record."""
    periods = [section.perception] if isinstance(section.perception, str) else section.perception
    lowest = section.low_outlier_threshold
    size = unit_size(unit or None, "flow", system) if periods or lowest else 1.0
    return FitOptions(
        tuple(Perception.parse(period, size) for period in periods),
        section.regional_skew,
        section.regional_skew_mse,
        lowest and lowest * size,
        section.year_start,
    )
