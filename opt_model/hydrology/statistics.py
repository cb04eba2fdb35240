"""The statistics by which a synthetic sequence is compared with a record."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from opt_model.aliases import Floats, Integers
from opt_model.hydrology.daily import LEAST_DAYS_OF_YEAR, DailyFlows
from opt_model.hydrology.seasons import MONTH_OF_DAY, monthly_means

LAGS = (1, 2, 3, 5, 7, 10, 14, 21, 30, 45, 60)
FLOOD_DAYS_BEFORE, FLOOD_DAYS_AFTER = 3, 7
_TOGETHER_DAYS = 2


@dataclass(frozen=True)
class Sample:
    """Stretches of daily flow laid end to end, with gaps between them."""

    values: Floats
    season: Integers
    years: Sequence[slice]

    @classmethod
    def of(cls, stretches: Sequence[DailyFlows]) -> "Sample":
        gap = max(LAGS)
        values = [np.pad(part.values, ((0, 0), (gap, gap)), constant_values=np.nan) for part in stretches]
        starts = gap + np.cumsum([0] + [part.shape[1] for part in values[:-1]])
        years = [
            slice(start + year.start, start + year.stop)
            for start, part in zip(starts, stretches, strict=True)
            for year in part.year_spans
        ]
        return cls(np.hstack(values), np.concatenate([np.pad(part.season, gap) for part in stretches]), years)

    def peak_days(self, site: int) -> Integers:
        """The day of each year's largest flow, or -1 where too many of its days are missing."""
        flows = self.values[site]
        counts = np.cumsum(np.concatenate([[0], ~np.isnan(flows)]))
        filled = np.nan_to_num(flows, nan=-np.inf)
        return np.array(
            [
                year.start + filled[year].argmax()
                if counts[year.stop] - counts[year.start] >= LEAST_DAYS_OF_YEAR
                else -1
                for year in self.years
            ]
        )


def site_statistics(sample: Sample, site: int) -> dict[str, Floats]:
    """Each is an array, and NaN where the sample is too short to give it."""
    flows, season = sample.values[site], sample.season
    means = monthly_means(flows, season)
    anomalies = flows - means[MONTH_OF_DAY[season]]
    peak_days = sample.peak_days(site)
    years = [year for year, day in zip(sample.years, peak_days, strict=True) if day >= 0]
    peak_days = peak_days[peak_days >= 0]
    three_days = np.convolve(flows, np.full(3, 1 / 3), mode="same")
    maxima = flows[peak_days]
    three_day_maxima = np.array([np.fmax.reduce(three_days[year]) for year in years])
    # Missing days count at their month's mean, so that a gap in one season does not shift its year.
    filled = np.nan_to_num(anomalies)
    yearly = np.array([filled[year].mean() for year in years])
    return {
        "monthly_mean": means,
        "monthly_spread": np.sqrt(monthly_means(anomalies**2, season)),
        "autocorrelation": np.array([correlation(flows[:-lag], flows[lag:]) for lag in LAGS]),
        "yearly_spread": np.array([yearly.std(ddof=1) if len(years) > 2 else np.nan]),
        "dry_share": np.array([(flows == 0).sum() / max((~np.isnan(flows)).sum(), 1)]),
        "flood_months": np.bincount(MONTH_OF_DAY[season[peak_days]], minlength=12) / (len(years) or np.nan),
        "flood_shape": _flood_shape(flows, peak_days),
        "maxima_1_day": maxima,
        "maxima_3_days": three_day_maxima,
    }


def _flood_shape(flows: Floats, peak_days: Integers) -> Floats:
    """The largest quarter of the annual floods: their flow on the days around the peak, over that at the peak."""
    largest = peak_days[np.argsort(-flows[peak_days])[: -(-len(peak_days) // 4)]]
    around = flows[largest[:, None] + np.arange(-FLOOD_DAYS_BEFORE, FLOOD_DAYS_AFTER + 1)]
    peaks = (~np.isnan(around)).T @ flows[largest]
    return np.asarray(np.nansum(around, axis=0) / np.where(peaks > 0, peaks, np.nan))


def pair_statistics(sample: Sample, first: int, second: int) -> dict[str, Floats]:
    ours, theirs = sample.peak_days(first), sample.peak_days(second)
    apart = np.abs(ours - theirs)[(ours >= 0) & (theirs >= 0)]
    return {
        "cross_correlation": np.array([correlation(sample.values[first], sample.values[second])]),
        "floods_together": np.array([(apart <= _TOGETHER_DAYS).mean() if len(apart) else np.nan]),
    }


def correlation(first: Floats, second: Floats) -> float:
    known = ~np.isnan(first + second)
    if known.sum() < 3:
        return np.nan
    first, second = first[known], second[known]
    first, second = first - first.mean(), second - second.mean()
    return float(first @ second / (np.sqrt((first @ first) * (second @ second)) or np.nan))
