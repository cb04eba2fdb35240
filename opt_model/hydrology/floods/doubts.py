"""Signs that one log-Pearson III curve does not describe a river's floods."""

import calendar
from collections.abc import Iterator

import numpy as np
from scipy.special import bdtrc

from opt_model.hydrology.floods.annual import AnnualFloods
from opt_model.hydrology.floods.curves import FloodCurve

_SHORT_YEARS = 30
_SEASON_MONTHS, _LARGEST = 4, 5


def doubts(floods: AnnualFloods, curve: FloodCurve) -> Iterator[str]:
    gauged = floods.is_gauged
    if gauged.sum() < _SHORT_YEARS:
        yield f"With only {gauged.sum()} years of measured floods, rare floods are poorly known."
    yield from _mixed_population(floods)
    yield from _trend(floods)
    largest = int(floods.low.argmax())
    if (chance := len(floods) * float(curve.expected_aep(floods.low[largest]))) < 0.05:
        yield (
            f"The flood of {floods.years[largest]} lies far above the curve, which gives it a chance of only"
            f" {100 * chance:.1g} % in {len(floods):,} years. If it is no error, rare floods are likely to be"
            " larger than the curve says."
        )
    mean, sd, skew = curve.best
    if skew < 0 and (ceiling := mean - 2 * sd / skew - np.log10(floods.low[largest])) < np.log10(2):
        yield (
            f"With its skew of {skew:.2f}, the best-fitting curve allows no flood over {10**ceiling:.2f} times the"
            " largest on record. Use the expected curve for rare floods, and a regional skew if there is one."
        )
    if (under := floods.is_exact & (floods.low < floods.threshold * (1 - 1e-9))).any():
        yield (
            f"The flood of {floods.years[under][0]} is below that year's perception threshold, and was used as"
            " measured. Check the threshold's years and unit."
        )


def _mixed_population(floods: AnnualFloods) -> Iterator[str]:
    """Rain floods above a snowmelt river's yearly freshet, for one, show as great floods out of season."""
    dated = floods.months >= 0
    months = floods.months[dated][np.argsort(-floods.typical[dated], kind="stable")]
    if len(months) < 3 * _LARGEST:
        return
    in_season = (months - np.arange(12)[:, None]) % 12 < _SEASON_MONTHS
    first = int(in_season[:, _LARGEST:].sum(axis=1).argmax())
    outside = ~in_season[first]
    usual = (outside[_LARGEST:].sum() + 0.5) / (len(months) - _LARGEST + 1)
    count = int(outside[:_LARGEST].sum())
    if count >= 2 and bdtrc(count - 1, _LARGEST, usual) < 0.05:
        start, end = (calendar.month_name[month % 12 + 1] for month in (first, first + _SEASON_MONTHS - 1))
        yield (
            f"Most yearly floods come from {start} to {end}, but {count} of the {_LARGEST} largest came in other"
            " months. They may have another cause, such as rain against snowmelt. One curve through such a mixed"
            " population usually makes rare floods too small: fit each kind apart, and state the combined curve."
        )


def _trend(floods: AnnualFloods) -> Iterator[str]:
    """The Mann-Kendall test, at the 1 % level."""
    flows = floods.high[floods.is_gauged][-2000:]
    count = len(flows)
    score = np.triu(np.sign(flows - flows[:, None])).sum()
    if abs(score) > 2.576 * np.sqrt(count * (count - 1) * (2 * count + 5) / 18):
        yield (
            f"The yearly floods have {'grown' if score > 0 else 'shrunk'} over the record by more than chance"
            f" explains. The curve takes them as unchanging, so it may be too {'low' if score > 0 else 'high'} today."
        )
