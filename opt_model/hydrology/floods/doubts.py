"""Signs that one log-Pearson III curve does not describe a river's floods."""

from collections.abc import Iterator

import numpy as np
from scipy.special import bdtrc

from opt_model.hydrology.floods.annual import AnnualFloods
from opt_model.hydrology.floods.curves import FloodCurve
from opt_model.hydrology.floods.maxima import Season

_SHORT_YEARS = 30
_SEASON_MONTHS, _LARGEST = 4, 5


def doubts_of_record(floods: AnnualFloods) -> Iterator[str]:
    gauged = floods.is_gauged
    if gauged.sum() < _SHORT_YEARS:
        yield f"With only {gauged.sum()} years of measured floods, rare floods are poorly known."
    yield from _trend(floods)


def doubts(floods: AnnualFloods, curve: FloodCurve) -> Iterator[str]:
    yield from doubts_of_record(floods)
    yield from _mixed_population(floods)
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
    if curve.expected_aep(curve.flow(1e-3)) < 0.5e-3:
        yield (
            f"The expected curve gives smaller rare floods than the best fit, whose skew is {skew:.2f}. That is a sign"
            " that log-Pearson III fits these floods poorly. Check any decision against the larger of the two."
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
    seasons = (Season(first, _SEASON_MONTHS) for first in range(12))
    season = max(seasons, key=lambda own: int(own.holds(months[_LARGEST:]).sum()))
    outside = ~season.holds(months)
    usual = (outside[_LARGEST:].sum() + 0.5) / (len(months) - _LARGEST + 1)
    count = int(outside[:_LARGEST].sum())
    if count >= 2 and bdtrc(count - 1, _LARGEST, usual) < 0.05:
        yield (
            f"Most yearly floods come from {season}, but {count} of the {_LARGEST} largest came in other"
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
