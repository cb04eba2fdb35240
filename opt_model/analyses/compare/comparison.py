"""What alternatives change, member by member on the same random numbers."""

from collections.abc import Iterable

import numpy as np

from opt_model.aliases import Floats
from opt_model.analyses.compare.findings import Benefit, Change, LevelChange, LevelOutcome, Outcome
from opt_model.analyses.ensemble_options import named_levels
from opt_model.analyses.risk.intervals import Estimate, difference_interval
from opt_model.analyses.risk.levels import dam_failure, full_uncertainty
from opt_model.analyses.risk.sample import Terms, WeightedSample

_FEW_DIFFERENCES = 5
_NO_CHANGE = Estimate(0.0, 0.0, 0.0)


def _passing(sample: WeightedSample, level: str) -> Terms:
    """Each scenario is judged at its own levels, so that a crest can be raised."""
    lake, elevation = named_levels(sample.design.scenario)[level]
    return sample.terms("failure", lake).above(elevation)


def _level_outcome(sample: WeightedSample, level: str) -> LevelOutcome:
    found = sample.probability("failure", *named_levels(sample.design.scenario)[level])
    return LevelOutcome(found, full_uncertainty(sample, _passing(sample, level), found.estimate))


def outcome(sample: WeightedSample, levels: Iterable[str]) -> Outcome:
    lakes = enumerate(sample.design.scenario.reservoirs)
    failures = {
        lake.name: found for number, lake in lakes if (found := dam_failure(sample, "failure", number))
    }
    return Outcome(
        revenue_per_year=difference_interval(
            sample.plain("revenue") / sample.shape[1], shared_years=sample.shares_inflows
        ),
        limit_breaches=int(sample.plain("breaches")[:, 1].sum()),
        levels={name: _level_outcome(sample, name) for name in levels},
        dam_failure=failures or None,
    )


def paired(before: Floats, after: Floats, shared_years: bool) -> Estimate:
    """The mean difference, from tables by member and year."""
    found = difference_interval(before - after, shared_years=shared_years)
    if np.count_nonzero((before != after).any(axis=1)) >= min(_FEW_DIFFERENCES, len(before)):
        return found
    # So few members cannot show the spread. Three events of the largest weight may have been missed.
    mean, unseen = found.estimate, 3 * float(max(before.max(), after.max())) / len(before)
    return Estimate(mean, min(found.low, mean - unseen), max(found.high, mean + unseen))


def share_removed(before: Floats, after: Floats, removed: Estimate, shared_years: bool) -> Estimate:
    """Its interval holds zero just when that of the risk `removed` does, so that the two tell one story."""
    total, left = float(before.sum()) / len(before), float(after.sum() / before.sum())
    if removed.low == removed.high == 0:
        return Estimate(1 - left, 1 - left, 1 - left)
    # To first order, the error of a ratio is that of the differences from a constant share.
    error = paired(before * left, after, shared_years)
    low, high = 1 - left + error.low / total, 1 - left + error.high / total
    least, most = removed.low / total, removed.high / total
    if least <= 0 <= most:
        low, high = min(low, least), max(high, most)
    elif low <= 0 <= high:
        low, high = (least, high) if least > 0 else (low, most)
    return Estimate(1 - left, min(low, 1 - left), max(min(high, 1.0), 1 - left))


def _shares_floods(baseline: WeightedSample, other: WeightedSample) -> bool:
    return "record" in (baseline.design.floods, other.design.floods)


def _level_change(
    baseline: WeightedSample, other: WeightedSample, level: str, new: LevelOutcome
) -> LevelChange:
    shared, old = _shares_floods(baseline, other), _level_outcome(baseline, level).annual_probability

    def removed(expected: bool) -> tuple[Estimate, Estimate | None]:
        before, after = (own.table(_passing(own, level), expected=expected) for own in (baseline, other))
        found = _NO_CHANGE if baseline is other else paired(before, after, shared)
        if baseline is not other and not (before.any() or after.any()):
            found = Estimate(0.0, -new.annual_probability.high, old.high)
        return found, share_removed(
            before, after, found, shared
        ) if before.sum() > 0 and after.any() else None

    return LevelChange(new.annual_probability, new.full_uncertainty, old, *removed(False), *removed(True))


def _losses(sample: WeightedSample) -> Floats:
    """Expected dam failures, lives lost and all damage, each by member and year."""
    scenario, tables = sample.design.scenario, np.zeros((3, *sample.shape))
    for name, consequences in scenario.consequences.items():
        terms = sample.terms("failure", scenario.places.index(name))
        losses = consequences.at(terms.peak)
        losses[2] += consequences.flood_damage_at(terms.peak)
        tables += [sample.table(terms.times(loss), expected=True) for loss in losses]
    return tables


def _benefit(baseline: WeightedSample, other: WeightedSample) -> Benefit | None:
    if not baseline.design.scenario.consequences:
        return None
    pairs = zip(_losses(baseline), _losses(other), strict=True)
    return Benefit(
        *(
            _NO_CHANGE if baseline is other else paired(*pair, _shares_floods(baseline, other))
            for pair in pairs
        )
    )


def change(baseline: WeightedSample, other: WeightedSample, levels: Iterable[str]) -> Change:
    """The other's outcome, and how it differs."""
    found, lost = (
        outcome(other, levels),
        (baseline.plain("revenue") - other.plain("revenue")) / baseline.shape[1],
    )
    return Change(
        revenue_per_year=found.revenue_per_year,
        limit_breaches=found.limit_breaches,
        levels={name: _level_change(baseline, other, name, level) for name, level in found.levels.items()},
        revenue_lost_per_year=difference_interval(lost, shared_years=baseline.shares_inflows),
        dam_failure=found.dam_failure,
        benefit=_benefit(baseline, other),
    )
