"""A flood-frequency analysis by Bulletin 17C, from yearly floods or from a record of flows."""

import calendar
from dataclasses import dataclass, replace

import numpy as np

from opt_model.errors import Fault, InputError
from opt_model.hydrology.floods.annual import AnnualFloods, Perception
from opt_model.hydrology.floods.curves import FloodCurve
from opt_model.hydrology.floods.doubts import doubts
from opt_model.hydrology.floods.expected_moments import Moments, expected_moments, station_skew_mse
from opt_model.hydrology.floods.gev import Gev, fit_gev
from opt_model.hydrology.floods.grubbs_beck import low_outlier_threshold
from opt_model.hydrology.floods.maxima import RecordedFloods
from opt_model.hydrology.floods.uncertainty import SkewPrior, posterior_sets
from opt_model.readers.peaks import Peaks
from opt_model.readers.wording import some

LEAST_YEARS = 10
_LEAST_MEASURED = 5


@dataclass(frozen=True)
class FitOptions:
    """Flows are in m3/s."""

    perception: tuple[Perception, ...] = ()
    regional_skew: float | None = None
    regional_skew_mse: float | None = None
    low_outlier_threshold: float | None = None
    """None leaves it to the multiple Grubbs-Beck test, and 0 means none."""
    year_start: int | None = None
    """The month, from 1, in which the years of a record of flows start."""

    def __post_init__(self) -> None:
        faults = []
        if (self.regional_skew is None) != (self.regional_skew_mse is None):
            cause = "A regional skew is weighted by its mean square error."
            faults.append(Fault(cause, "Give both, or neither.", place="regional_skew_mse"))
        for name, low, high in (
            ("regional_skew", -1.4, 1.9),
            ("regional_skew_mse", 1e-4, 100),
            ("low_outlier_threshold", 0, 1e15),
            ("year_start", 1, 12),
        ):
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                remedy = f"Give {low:g} or more." if high > 100 else f"Give {low:g} to {high:g}."
                faults.append(Fault("This is out of range.", remedy, place=name))
        if faults:
            raise InputError(faults)


@dataclass(frozen=True, eq=False)
class FloodFit:
    floods: AnnualFloods
    """With the years of the perception thresholds, and with the low outliers as they were measured."""
    options: FitOptions
    curve: FloodCurve
    station: Moments
    station_skew_mse: float
    low_outlier_threshold: float
    gev: Gev
    """Of the gauged years alone."""
    notes: tuple[str, ...] = ()
    """What was chosen."""
    warnings: tuple[str, ...] = ()

    @property
    def low_outliers(self) -> int:
        return int((self.floods.high < self.low_outlier_threshold).sum())


def _threshold(floods: AnnualFloods, stated: float | None) -> float:
    # A flood that did not pass its gauge's base is of unknown size, and the test takes it as the smallest.
    tested = np.where(floods.is_exact & (floods.high > floods.threshold * (1 + 1e-9)), floods.high, 0.0)
    found = low_outlier_threshold(tested[floods.is_gauged]) if stated is None else stated
    if not found and (floods.high == 0).any():
        # Zero has no logarithm, so dry years are censored whatever was asked for.
        return float(floods.high[floods.high > 0].min(initial=np.inf))
    return found


def fit_floods(floods: AnnualFloods, options: FitOptions = FitOptions()) -> FloodFit:
    floods = floods.with_perception(options.perception)
    if (gauged := int(floods.is_gauged.sum())) < LEAST_YEARS:
        cause = f"There are {gauged} years of measured floods, and a frequency curve needs {LEAST_YEARS}."
        raise InputError(Fault(cause, "Use a longer record, or a curve from a regional study."))
    threshold = _threshold(floods, options.low_outlier_threshold)
    censored = floods.censored_below(threshold)
    measured = censored.low[censored.is_exact]
    if len(measured) < _LEAST_MEASURED or np.ptp(measured) <= 1e-6 * measured.max():
        above = " above the low-outlier threshold" if threshold else ""
        cause = f"The measured floods{above} are too few, or too much alike, to give a curve."
        raise InputError(Fault(cause, "Check the record and the threshold, or use a curve from a study."))
    best = station = expected_moments(censored)
    mse, prior = station_skew_mse(floods, station), SkewPrior()
    if options.regional_skew is not None and options.regional_skew_mse:
        share = mse / (mse + options.regional_skew_mse)
        best = expected_moments(censored, station.skew + share * (options.regional_skew - station.skew))
        prior = SkewPrior(options.regional_skew, *[np.sqrt(options.regional_skew_mse)] * 2)
    curve = FloodCurve(best, posterior_sets(censored, best, prior))
    gev = fit_gev(floods.high[floods.is_gauged])
    return FloodFit(floods, options, curve, station, mse, threshold, gev, (), tuple(doubts(floods, curve)))


def fit_peaks(peaks: Peaks, options: FitOptions) -> FloodFit:
    """A historic flood counts only within a perception period, since it was noted for its size."""
    if options.year_start is not None:
        cause = "The file has one flood for each year already."
        raise InputError(Fault(cause, "Leave this out, or give a series of flows.", place="year_start"))
    covered = np.zeros(len(peaks.years), dtype=bool)
    for period in options.perception:
        covered |= (peaks.years >= period.first_year) & (peaks.years <= period.last_year)
    kept = covered | ~peaks.is_historic
    fit = fit_floods(
        AnnualFloods.of(peaks.years[kept], peaks.low[kept], peaks.high[kept], peaks.months[kept]), options
    )
    warnings = list(peaks.warnings)
    if not kept.all():
        warnings.append(
            f"The historic floods of {_years(peaks.years[~kept].tolist())} were left out, which may make the curve"
            " too low. To use them, give a perception threshold for their period."
        )
    span = np.arange(fit.floods.years[0], fit.floods.years[-1])
    if absent := np.setdiff1d(span, fit.floods.years).tolist():
        warnings.append(
            f"Nothing is known of {_years(absent)}. If the floods before such a gap were noted only because they"
            " were large, give a perception threshold for those years."
        )
    return replace(fit, warnings=(*warnings, *fit.warnings))


def fit_record(recorded: RecordedFloods, options: FitOptions) -> FloodFit:
    month = recorded.calm_month() if options.year_start is None else options.year_start - 1
    floods, left_out = recorded.annual(month)
    fit = fit_floods(floods, options)
    why = "" if options.year_start or month == 9 else ", because October is in this river's flood season"
    notes = [f"Years start on 1 {calendar.month_name[month + 1]}{why}."]
    if left_out:
        notes.append(f"Too little of the flood season was recorded in {_years(left_out)} to use.")
    warnings = [
        f"A value that cannot be read counts as a gap. {fault}" for _, fault in recorded.record.flaws[:3]
    ]
    if cut := floods.years[~floods.is_exact].tolist():
        warnings.append(
            f"The record has gaps at or near the largest floods of {_years(cut)}, so those floods count as at"
            " least what was measured."
        )
    return replace(fit, notes=tuple(notes), warnings=(*warnings, *fit.warnings))


def _years(years: list[int]) -> str:
    runs = np.split(np.array(years), np.flatnonzero(np.diff(years) > 1) + 1)
    return some((f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs), len(runs), 6)
