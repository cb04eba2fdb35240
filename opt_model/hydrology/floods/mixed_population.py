"""Floods of two causes, such as snowmelt and rain, told apart by season and fitted separately.

Bulletin 17C asks for this where one curve cannot follow the sharp bend that a mixed population has.
"""

from dataclasses import dataclass, replace

import numpy as np

from opt_model.errors import InputError
from opt_model.hydrology.floods.bulletin_17c import FloodFit, fit_floods
from opt_model.hydrology.floods.curves import FloodCurve
from opt_model.hydrology.floods.maxima import RecordedFloods, Season

_SEASON_MONTHS = (3, 4, 5)
_WIDER = 1.5
"""The other season's floods must scatter this many times as much as the ordinary ones."""
_RARE = 1e-3


@dataclass(frozen=True, eq=False)
class MixedPopulation:
    ordinary: Season
    """When most yearly floods come."""
    great: Season
    """The rest of the year, in which the greatest come."""
    curve: FloodCurve
    """Of the year's largest flood from either."""


def _scatter(recorded: RecordedFloods, season: Season) -> float:
    """Of the larger half of a season's yearly floods, as a share of the median."""
    floods, _ = replace(recorded, season=season).annual(season.first)
    median = np.median(floods.low) if len(floods) else 0.0
    return float(np.log(floods.low[floods.low >= median] / median).mean()) if median > 0 else np.inf


def mixed_population(recorded: RecordedFloods, single: FloodFit) -> MixedPopulation | None:
    """None unless the single curve bends beyond chance, and two seasons' curves give larger rare floods."""
    floods = single.floods
    if single.station.skew < 2 * np.sqrt(6 / len(floods)):
        return None
    months = floods.months[np.argsort(-floods.low, kind="stable")]
    seasons = [
        season
        for season in (Season(first, length) for first in range(12) for length in _SEASON_MONTHS)
        if season.holds(months).mean() >= 0.5 and season.holds(months[:3]).sum() <= 1
    ]
    if not seasons:
        return None
    ordinary = min(seasons, key=lambda season: _scatter(recorded, season))
    if _scatter(recorded, ordinary.rest) < _WIDER * _scatter(recorded, ordinary):
        return None
    try:
        great, usual = (
            fit_floods(replace(recorded, season=season).annual(season.first)[0]).curve
            for season in (ordinary.rest, ordinary)
        )
    except InputError:
        return None
    curve = replace(great, other=usual)
    is_larger = curve.expected_flow(_RARE) > single.curve.expected_flow(_RARE)
    return MixedPopulation(ordinary, ordinary.rest, curve) if is_larger else None
