"""The findings at one reservoir: its named levels, their causes, and the consequences."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from opt_model.aliases import Floats
from opt_model.analyses.risk.causes import FLOOD_ALONE, HELD_BACK, causes_of
from opt_model.analyses.risk.curves import limit_from_curve
from opt_model.analyses.risk.findings import (
    DamFailure,
    Larger,
    Level,
    OutagesAgainstFloods,
    ParameterRange,
    PlainCount,
    ReservoirRisk,
    Uncertainty,
    YearlyMean,
)
from opt_model.analyses.risk.intervals import (
    Estimate,
    counted_interval,
    difference_interval,
    members_interval,
)
from opt_model.analyses.risk.sample import Terms, WeightedSample
from opt_model.analyses.study.pairs import CASES
from opt_model.physics.curves import LEVEL_TOLERANCE_M


def full_uncertainty(sample: WeightedSample, terms: Terms, estimate: float, most: float = 1.0) -> Uncertainty:
    draws = np.clip(sample.sums_by_draw(terms)[0], 0.0, most)
    return Uncertainty.of(draws if sample.has_draws and draws.any() else np.array([estimate]))


def _parameter_ranges(sample: WeightedSample, terms: Terms, case: str) -> dict[str, ParameterRange]:
    floods, outages = sample.flood_weights is not None, sample.has_outage_draws and case == "failure"
    kinds = {"floods": floods, "outages": outages, "both": floods and outages}
    ranges = {}
    for kind in filter(kinds.get, kinds):
        draws = sample.sums_by_draw(terms, floods=kind != "outages", outages=kind != "floods")[0]
        ranges[kind] = ParameterRange(*np.quantile(np.clip(draws, 0, 1), [0.05, 0.5, 0.95]).tolist())
    return ranges


def _by_cause(sample: WeightedSample, terms: Terms, elevation: float) -> dict[str, Terms]:
    names = causes_of(sample.design.scenario)
    passes_anyway = (
        sample.column("floods/normal_peak")[terms.flood, terms.lake] > elevation + LEVEL_TOLERANCE_M
    )
    causes = np.where(passes_anyway, names.index(FLOOD_ALONE), terms.cause)
    causes[sample.held_back_keys(terms, elevation) != ""] = names.index(HELD_BACK)
    return {name: terms.where(causes == number) for number, name in enumerate(names)}


def held_back_by(sample: WeightedSample, terms: Terms, elevation: float) -> dict[str, float]:
    """By the key that throttled the outlets: its part of the expected probability."""
    keys = sample.held_back_keys(terms, elevation)
    return {str(key): sample.expected(terms.where(keys == key)) for key in np.unique(keys) if key}


def _against_floods(
    sample: WeightedSample, lake: int, elevation: float, by_cause: Mapping[str, Estimate]
) -> OutagesAgainstFloods:
    """Whether outages add more to the probability than the floods give without them."""
    normal, failure = (sample.terms(case, lake).above(elevation) for case in CASES)
    differences = sample.table(failure) - 2 * sample.table(normal)
    margin = difference_interval(differences, shared_years=sample.design.floods == "record")
    larger: Larger = "outages" if margin.low > 0 else "flood_alone" if margin.high < 0 else "undecided"
    if larger == "flood_alone" and by_cause[HELD_BACK].estimate > by_cause[FLOOD_ALONE].estimate:
        larger = "held_back"
    share = None
    if sample.has_draws:
        alone, every = (sample.sums_by_draw(terms)[0] for terms in (normal, failure))
        share = float(np.mean((every > 2 * alone)[every > 0])) if every.max() > 0 else None
    return OutagesAgainstFloods(margin, larger, share)


def _with_causes(level: Level, sample: WeightedSample, terms: Terms) -> Level:
    causes = _by_cause(sample, terms, level.elevation_m)
    whole = level.annual_probability
    totals = {cause: sample.table(own).sum(axis=1) for cause, own in causes.items()}
    by_cause = {
        cause: members_interval(own)
        if own.mean() > 1e-12 * whole.estimate
        else Estimate(0.0, 0.0, whole.high)
        for cause, own in totals.items()
    }
    return replace(
        level,
        by_cause=by_cause,
        expected_by_cause={cause: sample.expected(own) for cause, own in causes.items()},
        held_back_by=held_back_by(sample, terms, level.elevation_m),
        outages_against_floods=_against_floods(sample, terms.lake, level.elevation_m, by_cause),
    )


def _level(sample: WeightedSample, curve: pd.DataFrame, case: str, lake: int, elevation: float) -> Level:
    row, terms = curve[curve["elevation_m"] == elevation].iloc[0], sample.terms(case, lake).above(elevation)
    events = sample.plain_events(case, lake, elevation)
    # As a check on the trials, the count takes a record as given, and so every member's year as its own.
    counted = counted_interval(events, np.arange(events.size).reshape(events.shape))
    limit = None if row["estimate"] else limit_from_curve(sample, curve, case, lake, elevation)
    level = Level(
        elevation,
        Estimate(*row[["estimate", "low", "high"]].tolist()),
        Uncertainty(*row[["expected", "median", "p05", "p95"]].tolist()),
        PlainCount(**vars(counted), years_above=int(events.sum())),
        high_from_curve=limit if limit and limit < row["high"] else None,
        relative_error=sample.relative_error(case, lake, elevation),
        share_beyond_record=None
        if np.isnan(row["share_beyond_record"])
        else float(row["share_beyond_record"]),
    )
    if not sample.expected(terms):
        return level
    by_month = np.bincount(terms.month, sample.weights(terms), 12) / len(sample.members)
    level = replace(
        level,
        expected_interval=sample.given_inflows(terms, expected=True),
        given_the_record=sample.given_inflows(terms) if sample.design.floods == "record" else None,
        parameter_range=_parameter_ranges(sample, terms, case),
        by_month=np.maximum(by_month, 0.0).tolist(),
    )
    return _with_causes(level, sample, terms) if case == "failure" else level


def _yearly_mean(sample: WeightedSample, terms: Terms, outcome: Callable[[Floats], Floats]) -> YearlyMean:
    """Of a function of the year's peak level."""
    top = sample.design.scenario.reservoirs[terms.lake].storage_curve.x[-1]
    worst = float(outcome(np.append(terms.peak, top)).max()) or 1.0
    # As a share of its worst, an outcome has the limits of a probability.
    found = sample.with_floods(terms.times(outcome(terms.peak) / worst))
    found = replace(found, high=min(found.high + sample.unsolved, 1.0)).times(worst)
    return YearlyMean(
        **vars(found),
        full_uncertainty=full_uncertainty(sample, terms.times(outcome(terms.peak)), found.estimate, worst),
    )


def dam_failure(sample: WeightedSample, case: str, lake: int) -> DamFailure | None:
    scenario, terms = sample.design.scenario, sample.terms(case, lake)
    consequences = scenario.consequences.get(scenario.reservoirs[lake].name)
    if not (consequences and consequences.modes):
        return None

    def mean(row: int) -> YearlyMean:
        return _yearly_mean(sample, terms, lambda peaks: consequences.at(peaks)[row])

    chance, lives, damage = map(mean, range(3))
    return DamFailure(chance, lives, damage, chance.full_uncertainty)


def reservoir_risk(sample: WeightedSample, curve: pd.DataFrame, case: str, lake: int) -> ReservoirRisk:
    own = sample.design.scenario.reservoirs[lake]
    consequences, damage = sample.design.scenario.consequences.get(own.name), None
    if consequences and consequences.flood_damage is not None:
        damage = _yearly_mean(sample, sample.terms(case, lake), consequences.flood_damage_at)
    return ReservoirRisk(
        {name: _level(sample, curve, case, lake, elevation) for name, elevation in own.levels.items()},
        dam_failure=dam_failure(sample, case, lake),
        flood_damage_per_year=damage,
    )
