"""Flood frequency by Bulletin 17C: the function behind `opt-model floods`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from opt_model.analyses.floods.findings import FloodFindings, findings_of
from opt_model.analyses.floods.report import floods_page
from opt_model.analyses.results import RESULT_FILES, Report, SavedReport, as_json, summary_of
from opt_model.analyses.saving import save
from opt_model.errors import Fault, InputError
from opt_model.execution.folders import read_csv
from opt_model.hashing import file_hash
from opt_model.hydrology.floods.annual import Perception
from opt_model.hydrology.floods.bulletin_17c import FitOptions, FloodFit, fit_peaks, fit_record
from opt_model.hydrology.floods.maxima import HOUR, RecordedFloods, duration_text, step_hours
from opt_model.hydrology.floods.mixed_population import MixedPopulation, mixed_population
from opt_model.hydrology.floods.shapes import COARSE_HOURS
from opt_model.readers import FileOptions, Record, read_series, unit_factor
from opt_model.readers.peaks import Peaks, read_peaks
from opt_model.scenario.schema.section import parse_duration
from opt_model.version import __version__

FLOODS_FILES = ("quantiles.csv", "annual_floods.csv", *RESULT_FILES)


@dataclass(frozen=True, eq=False, repr=False)
class FloodsResult:
    quantiles: pd.DataFrame
    """By annual exceedance probability: the best fit, its 5 to 95 % range, the expected curve and the GEV."""
    annual_floods: pd.DataFrame
    """A row for each year: the ends of its flood, its perception threshold and its plotting position."""
    summary: dict[str, Any]
    """As in `summary.json`."""
    _report: Report

    def __repr__(self) -> str:
        return f"<FloodsResult {self.summary['name']!r}: {self.summary['years']:,} years>"

    def save(self, folder: str | Path, *, units: str = "si") -> Path:
        """Write the result files, and return the report's path. `units` is `si` or `us`."""
        tables = {"quantiles": self.quantiles, "annual_floods": self.annual_floods}
        return save(folder, tables, self.summary, self._report(units))


def load(folder: Path, summary: dict[str, Any]) -> FloodsResult:
    tables = (read_csv(folder / name) for name in ("quantiles.csv", "annual_floods.csv"))
    return FloodsResult(next(tables), next(tables), summary, SavedReport(folder))


def _hours(duration: str | None) -> float | None:
    try:
        return None if duration is None else float(parse_duration(duration) / HOUR)
    except ValueError as error:
        raise InputError(Fault(str(error), place="duration")) from None


def _fit_series(
    record: Record, hours: float | None, options: FitOptions
) -> tuple[FloodFit, MixedPopulation | None, float]:
    recorded = RecordedFloods(record, step_hours(record) if hours is None else hours)
    fit, warnings = fit_record(recorded, options), list(record.warnings)
    if hours is None and recorded.duration_hours >= COARSE_HOURS:
        warnings.append(
            f"These floods are {duration_text(recorded.duration_hours)} means, as the record is. Instantaneous"
            " peaks are higher: for those, use a file of yearly peaks."
        )
    # Historical floods and a regional skew belong to the whole year, and cannot be shared between seasons.
    is_plain = not options.perception and options.regional_skew is None
    mixed = mixed_population(recorded, fit) if is_plain else None
    return replace(fit, warnings=(*warnings, *fit.warnings)), mixed, recorded.duration_hours


def _tables(found: FloodFindings) -> tuple[pd.DataFrame, pd.DataFrame]:
    floods = found.fit.floods
    gev = [row["flow_m3s"] for row in found.gev.quantiles]
    years = {
        "year": floods.years,
        "low_m3s": floods.low,
        "high_m3s": np.where(np.isfinite(floods.high), floods.high, np.nan),
        "perception_threshold_m3s": floods.threshold,
        "low_outlier": floods.high < found.low_outlier_threshold_m3s,
        "plotting_aep": floods.plotting_positions(),
    }
    return pd.DataFrame(as_json(found.quantiles)).assign(gev_m3s=gev), pd.DataFrame(years)


def flood_frequency(
    record: str | Path,
    *,
    duration: str | None = None,
    unit: str | None = None,
    perception: Sequence[str] | str = (),
    regional_skew: float | None = None,
    regional_skew_mse: float | None = None,
    low_outlier_threshold: float | None = None,
    year_start: int | None = None,
    column: str | int | None = None,
    options: FileOptions | None = None,
) -> FloodsResult:
    """Fit log-Pearson III by Bulletin 17C to a file of yearly floods, or to a series of flows.

    From a series it takes each year's largest mean over `duration`, such as `2d`; by default, over one step.
    `perception` lists periods as `FROM-TO:FLOW`. Flows in options are in the file's unit. The multiple
    Grubbs-Beck test finds the low-outlier threshold unless it is given, and 0 means none.
    """
    hours, path = _hours(duration), Path(record)
    read: Peaks | Record = read_peaks(path, column=column, unit=unit, options=options) or read_series(
        path, column=column, unit=unit, options=options
    )
    has_flows = perception or low_outlier_threshold
    size = unit_factor(read.unit, "flow") if read.unit and has_flows else 1.0
    periods = [perception] if isinstance(perception, str) else perception
    fit_options = FitOptions(
        tuple(Perception.parse(period, size) for period in periods),
        regional_skew,
        regional_skew_mse,
        low_outlier_threshold and low_outlier_threshold * size,
        year_start,
    )
    if isinstance(read, Peaks):
        fit, mixed = fit_peaks(read, fit_options), None
    else:
        fit, mixed, hours = _fit_series(read, hours, fit_options)
    if not read.unit:
        fit = replace(
            fit, warnings=("The file names no unit, so its flows were taken as metric.", *fit.warnings)
        )
    stated = {
        "column": column,
        "unit": unit,
        "perception": list(periods) or None,
        "regional_skew": regional_skew,
        "regional_skew_mse": regional_skew_mse,
        "low_outlier_threshold": low_outlier_threshold,
        "year_start": year_start,
    } | (options.model_dump(exclude_defaults=True) if options else {})
    provenance = {
        "versions": {"opt-model": __version__},
        "input_sha256": {path.name: file_hash(path)},
        "options": as_json({key: value for key, value in stated.items() if value is not None}),
    }
    found = findings_of(path.name, hours, fit, mixed, provenance)
    return FloodsResult(
        *_tables(found), summary_of("floods", found), Report(lambda units: floods_page(found, units))
    )
