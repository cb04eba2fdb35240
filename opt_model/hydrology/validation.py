"""Sets synthetic flows beside the record, and says where they disagree."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from opt_model.aliases import Floats, Progress
from opt_model.durations import DAYS_PER_YEAR
from opt_model.errors import Fault, InputError
from opt_model.hydrology.checks import Check, Comparison, pair_checks, site_checks
from opt_model.hydrology.daily import DailyFlows
from opt_model.hydrology.frequency import (
    flood_limits,
    gev_floods,
    log_pearson_floods,
    slow_flood_sites,
    slow_floods,
    storm_floods,
)
from opt_model.hydrology.generator import InflowGenerator
from opt_model.hydrology.statistics import Sample, pair_statistics, site_statistics
from opt_model.readers.record import Record

PROBABILITIES = 10.0 ** -np.arange(1, 6.1, 0.5)
_SYNTHETIC_YEARS = 12_000
_LEAST_SAMPLES_FOR_BAND = 40
_LEAST_RECORDS_FOR_RANKS = 10
_LEAST_MAXIMA = 5

Records = Mapping[str, "Record | pd.Series[float]"]
Statistics = dict[str, Floats]


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """What `validate_generator` returns."""

    comparisons: Mapping[str, Mapping[str, Comparison]]
    """By site and statistic."""
    checks: tuple[Check, ...]
    floods: pd.DataFrame
    """By site and yearly probability, the 1-day flood in m3/s: `synthetic`, its 90 % interval from the record's
    length (`low`, `high`), and `gev` and `log_pearson` fitted to the recorded maxima. NaN where there is none."""
    synthetic_years: int
    largest_synthetic: Mapping[str, float]
    """The largest daily flow in all those years."""

    def __repr__(self) -> str:
        return f"<Validation: {len(self.disagreements)} of {len(self.checks)} checks disagree>"

    @property
    def table(self) -> pd.DataFrame:
        """A row for each check."""
        return pd.DataFrame([check.row() for check in self.checks])

    @property
    def disagreements(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if not check.agrees)


def compare_with_records(
    generator: InflowGenerator,
    records: Records,
    seed: int,
    progress: Progress | None = None,
) -> Validation:
    """The checks, without the floods that are too rare for the synthetic years to show."""
    if unknown := [name for name in records if name not in generator.names]:
        remedy = f"Name the records as its sites: {', '.join(generator.names)}."
        raise InputError(Fault(f"The generator has no site {unknown[0]!r}.", remedy))
    record = DailyFlows.of(records)
    rows, days = [generator.names.index(site) for site in record.sites], record.values.shape[1]
    count = int(np.clip(_SYNTHETIC_YEARS * DAYS_PER_YEAR / days, 100, 500))

    def samples() -> Iterator[Sample]:
        for member in range(1, count + 1):
            flows = generator.daily_flows(record.first_day, days, seed=seed, member=member)[rows]
            yield Sample.of([replace(record, values=np.where(np.isnan(record.values), np.nan, flows))])
            if progress:
                progress(member, count)

    return _compare(record, samples())


def validate_generator(
    generator: InflowGenerator,
    records: Records,
    *,
    seed: int = 0,
    progress: Progress | None = None,
) -> Validation:
    """Compare the records with many synthetic sequences that have the same dates and the same gaps."""
    validation = compare_with_records(generator, records, seed, progress)
    rows = [generator.names.index(site) for site in records]
    if not generator.storms:
        return validation
    floods = storm_floods(generator, PROBABILITIES, seed)
    columns = np.array([floods, *flood_limits(generator, floods, PROBABILITIES, seed)])
    for site in set(records) & set(slow_flood_sites(generator, floods[:, 4], PROBABILITIES[4])):
        row, seen = generator.names.index(site), validation.floods["synthetic"][site].to_numpy()
        slow = slow_floods(seen, PROBABILITIES, generator.sites[row].record_years)
        columns[:, row] = np.fmax(columns[:, row], slow)
    synthetic, low, high = columns[:, rows].reshape(3, -1)
    return replace(validation, floods=validation.floods.assign(synthetic=synthetic, low=low, high=high))


def validate_ensemble(members: Sequence[Records], records: Records) -> Validation:
    """Members shorter than the record are taken several at a time, to about its length."""
    record = DailyFlows.of(records)
    daily = [DailyFlows.of({site: member[site] for site in record.sites}) for member in members]
    groups = len(daily) // max(1, round(record.values.shape[1] / daily[0].values.shape[1])) or 1
    return _compare(record, (Sample.of(daily[group::groups]) for group in range(groups)))


def _compare(record: DailyFlows, samples: Iterable[Sample]) -> Validation:
    sites = record.sites
    pairs = list(combinations(range(len(sites)), 2))

    def statistics(sample: Sample) -> list[Statistics]:
        singles = [site_statistics(sample, site) for site in range(len(sites))]
        return singles + [pair_statistics(sample, *pair) for pair in pairs]

    recorded, synthetic = statistics(Sample.of([record])), [statistics(sample) for sample in samples]
    compared = [
        _comparisons(ours, [sample[part] for sample in synthetic]) for part, ours in enumerate(recorded)
    ]
    checks = [check for site, part in zip(sites, compared, strict=False) for check in site_checks(site, part)]
    for (first, second), part in zip(pairs, compared[len(sites) :], strict=True):
        checks += pair_checks(f"{sites[first]} and {sites[second]}", part)
    pooled = [
        np.concatenate([sample[site]["maxima_1_day"] for sample in synthetic]) for site in range(len(sites))
    ]
    floods = [_floods(ours["maxima_1_day"], theirs) for ours, theirs in zip(recorded, pooled, strict=False)]
    return Validation(
        dict(zip(sites, compared, strict=False)),
        tuple(checks),
        pd.concat(floods, keys=sites, names=["site"]),
        min(len(maxima) for maxima in pooled),
        {site: float(max(maxima, default=np.nan)) for site, maxima in zip(sites, pooled, strict=True)},
    )


def _comparisons(recorded: Statistics, samples: Sequence[Statistics]) -> dict[str, Comparison]:
    comparisons = {}
    for name, ours in recorded.items():
        theirs = [sample[name] for sample in samples]
        if name.startswith("maxima"):
            comparisons[name] = _ranked(ours, np.concatenate(theirs))
            medians = [np.array([np.median(maxima) if len(maxima) else np.nan]) for maxima in (ours, *theirs)]
            comparisons[f"median_{name}"] = _banded(medians[0], medians[1:])
        else:
            comparisons[name] = _banded(ours, theirs)
    return comparisons


def _banded(recorded: Floats, samples: Sequence[Floats]) -> Comparison:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # A statistic may be all NaN.
        mean, (low, high) = np.nanmean(samples, axis=0), np.nanquantile(samples, [0.025, 0.975], axis=0)
    if len(samples) < _LEAST_SAMPLES_FOR_BAND:
        low = high = np.full_like(mean, np.nan)
    return Comparison(recorded, mean, low, high)


def _ranked(recorded: Floats, pooled: Floats) -> Comparison:
    """Each recorded maximum, from the smallest, beside the same rank among as many synthetic years."""
    pooled, count = pooled[~np.isnan(pooled)], len(recorded)
    ranks = np.arange(1, count + 1)
    shares = betaincinv(ranks, count + 1 - ranks, np.array([[0.5], [0.025], [0.975]]))
    limits = np.quantile(pooled, shares) if len(pooled) and count else shares * np.nan
    # A limit that lies beyond all the synthetic years is not known.
    known = np.minimum(shares, 1 - shares) * len(pooled) >= 0.5
    known[1:] &= len(pooled) >= _LEAST_RECORDS_FOR_RANKS * count
    return Comparison(np.sort(recorded), *np.where(known, limits, np.nan))


def _floods(recorded: Floats, synthetic: Floats) -> pd.DataFrame:
    table = pd.DataFrame(
        np.nan,
        pd.Index(PROBABILITIES, name="probability"),
        ["synthetic", "low", "high", "gev", "log_pearson"],
    )
    if len(seen := PROBABILITIES[PROBABILITIES * len(synthetic) >= _LEAST_MAXIMA]):
        table.loc[seen, "synthetic"] = np.quantile(synthetic, 1 - seen)
    if len(recorded) >= _LEAST_MAXIMA:
        table["gev"] = gev_floods(recorded, PROBABILITIES)
        table["log_pearson"] = log_pearson_floods(recorded, PROBABILITIES)
    return table
