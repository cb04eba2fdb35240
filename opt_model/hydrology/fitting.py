"""Fits a generator to recorded flows."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from opt_model.durations import DAYS_PER_YEAR
from opt_model.errors import Fault, InputError
from opt_model.hydrology.calibration import calibrated_background, with_recorded_correlation
from opt_model.hydrology.daily import DailyFlows
from opt_model.hydrology.generator import InflowGenerator, Method, Site
from opt_model.hydrology.parma import fit_parma, fit_persistence
from opt_model.hydrology.quantiles import fit_quantiles
from opt_model.hydrology.seasons import MONTH_NAMES, MONTH_OF_DAY, YEAR, monthly_means
from opt_model.hydrology.separation import RecordedStorms, separate_storms
from opt_model.hydrology.storm_fitting import fit_site_storms, site_positions
from opt_model.hydrology.storm_sizes import DEFAULT_TAIL_SHAPE, LARGEST_TAIL_SHAPE
from opt_model.hydrology.storms import Storms
from opt_model.readers.record import Record

LEAST_YEARS = 5
_SHORT_YEARS = 20
_LEAST_SHARED_YEARS = 2
_LEAST_STORMS = 10
_TRIAL_YEARS = 500
_OWN_MEMBERS = "or bring your own members with synthetic_inflows.ensemble."


def fit_generator(
    records: Mapping[str, "Record | pd.Series[float]"],
    *,
    method: Method = "storms",
    tail_shape: float | None = None,
) -> InflowGenerator:
    """Fit to each site's record of daily or finer flows, in m3/s, with NaN or no row in its gaps.

    `tail_shape` is the Pareto shape of storms too rare for the record to show. The default is 0.05.
    """
    _check_options(method, tail_shape)
    daily = DailyFlows.of(records)
    _check_records(daily)
    recorded = [separate_storms(flows) for flows in daily.values] if method == "storms" else []
    _check_storms(daily, recorded)
    sites, scores, storms = [], [], []
    for number, (name, flows) in enumerate(zip(daily.sites, daily.values, strict=True)):
        background = recorded[number].background if recorded else flows
        quantiles, site_scores = fit_quantiles(background, daily.season, lognormal_tail=not recorded)
        scores.append(site_scores)
        means = monthly_means(flows, daily.season)
        if recorded:
            shape = DEFAULT_TAIL_SHAPE if tail_shape is None else tail_shape
            storms.append(fit_site_storms(recorded[number], site_scores, daily.season, shape))
            highs = [np.nanmax(background[year]) for year in daily.full_years(number)]
            persistence = fit_persistence(site_scores, daily.season)
            quantiles = calibrated_background(
                quantiles, persistence, storms[-1], means, np.array(highs), float(np.nanmax(flows))
            )
        else:
            quantiles = quantiles.with_monthly_means(means)
        years = float((~np.isnan(flows)).sum() / DAYS_PER_YEAR)
        sites.append(Site(name, quantiles, years, daily.median_annual_flood(number)))
    regional = Storms(tuple(storms), site_positions(recorded)) if recorded else None
    generator = InflowGenerator(tuple(sites), fit_parma(np.array(scores), daily.season), regional)
    generator = with_recorded_correlation(generator, daily)
    return replace(generator, warnings=tuple(_doubts(generator, daily)))


def _doubts(generator: InflowGenerator, daily: DailyFlows) -> Iterator[str]:
    """A quick look for a poor fit, so that a study warns of one without the whole validation."""
    trial = generator.daily_flows(daily.first_day, _TRIAL_YEARS * YEAR, member=0)
    for number, site in enumerate(generator.sites):
        if round(site.record_years) < _SHORT_YEARS:
            yield (
                f"{site.name}: the record has only {site.record_years:.0f} years of flows, so rare floods and"
                " droughts are poorly known."
            )
        synthetic = np.median(trial[number].reshape(-1, YEAR).max(axis=1))
        recorded = np.array([np.nanmax(daily.values[number, year]) for year in daily.full_years(number)])
        gap = synthetic - site.median_annual_flood
        # A sign test: about half the recorded maxima should lie on each side of the synthetic median.
        beyond_chance = abs(np.sign(recorded - synthetic).sum()) > 1.96 * np.sqrt(len(recorded))
        if beyond_chance and abs(gap) > 0.1 * abs(site.median_annual_flood):
            size = f"{100 * abs(gap / site.median_annual_flood):.0f} % " if site.median_annual_flood else ""
            yield (
                f"{site.name}: the generator's median annual flood is {size}{'above' if gap > 0 else 'below'} the"
                " record's. Read the report of `opt-model inflows` before relying on its floods."
            )


def _check_options(method: str, tail_shape: float | None) -> None:
    if method not in ("storms", "parma"):
        raise InputError(Fault(f"{method!r} is not a generator.", "Use storms or parma.", place="method"))
    if tail_shape is not None and (method == "parma" or not 0 <= tail_shape <= LARGEST_TAIL_SHAPE):
        cause = f"This is a number from 0 to {LARGEST_TAIL_SHAPE}, and only the storms generator takes it."
        raise InputError(Fault(cause, "Change it, or leave it out.", place="tail_shape"))


def _check_records(daily: DailyFlows) -> None:
    known = ~np.isnan(daily.values)
    faults = []
    for name, flows, present in zip(daily.sites, daily.values, known, strict=True):
        # Persistence is fitted to runs of three days.
        runs = daily.season[2:][present[2:] & present[1:-1] & present[:-2]]
        years = np.bincount(MONTH_OF_DAY[runs], minlength=12) / np.bincount(MONTH_OF_DAY)
        unseen = np.bincount(daily.season[present], minlength=YEAR) == 0
        thin = (years < LEAST_YEARS - 1) | (np.bincount(MONTH_OF_DAY, unseen) > 7)
        if present.sum() < LEAST_YEARS * YEAR - 31:
            cause = f"The record has {present.sum():,} days of flows, and a fit needs {LEAST_YEARS} years."
            faults.append(Fault(cause, f"Use a longer record, {_OWN_MEMBERS}", place=name))
        elif thin.any():
            months = ", ".join(MONTH_NAMES[month] for month in np.flatnonzero(thin))
            cause = f"The record has under {LEAST_YEARS - 1} years of unbroken daily flows in {months}."
            faults.append(Fault(cause, f"Fill in those months, {_OWN_MEMBERS}", place=name))
        elif np.nanmin(flows) == np.nanmax(flows):
            cause = "The recorded flow never changes, so there is nothing to fit."
            faults.append(Fault(cause, "Give this inflow as a number.", place=name))
    for first, second in combinations(range(len(known)), 2) if not faults else ():
        if (shared := (known[first] & known[second]).sum()) < _LEAST_SHARED_YEARS * YEAR:
            cause = (
                f"These records have {shared:,} days in common. It takes {_LEAST_SHARED_YEARS} years"
                " to tell whether their floods come together."
            )
            place = f"{daily.sites[first]} and {daily.sites[second]}"
            faults.append(Fault(cause, f"Use records that overlap, {_OWN_MEMBERS}", place=place))
    if faults:
        raise InputError(faults)


def _check_storms(daily: DailyFlows, recorded: list[RecordedStorms]) -> None:
    faults = [
        Fault(
            f"The record has {len(storms.days)} flood peaks, and the storms generator needs {_LEAST_STORMS}.",
            "Use a longer record, or set synthetic_inflows.generator to parma.",
            place=name,
        )
        for name, storms in zip(daily.sites, recorded, strict=False)
        if len(storms.days) < _LEAST_STORMS
    ]
    if faults:
        raise InputError(faults)
