"""Stage-frequency curves, as in `stage_frequency.csv`."""

from dataclasses import astuple

import numpy as np
import pandas as pd

from opt_model.aliases import Floats
from opt_model.analyses.risk.sample import Terms, WeightedSample
from opt_model.physics.curves import LEVEL_TOLERANCE_M

UNCERTAINTY_COLUMNS = ("expected", "median", "p05", "p95")
COLUMNS = (
    *("reservoir", "case", "elevation_m", "estimate", "low", "high", "share_beyond_record"),
    *UNCERTAINTY_COLUMNS,
)
ROUGH = 0.75
"""An estimate whose relative error is larger rests on a handful of trials."""
_EVEN_POINTS = 100
_AEPS = np.append(np.linspace(0.98, 0.1, 23), np.logspace(-1, -8, 85))


def _elevations(sample: WeightedSample, lake: int) -> Floats:
    """Evenly in elevation and in AEP, from the lowest yearly peak to the rarest that matters; and the named levels."""
    terms = sample.terms("failure", lake)
    order = np.argsort(-terms.peak)
    aeps = np.maximum.accumulate(np.cumsum(sample.weights(terms)[order])) / len(sample.members)
    by_aep = terms.peak[order][np.minimum(aeps.searchsorted(_AEPS), len(order) - 1)]
    bottom = min(terms.peak.min(), sample.terms("normal", lake).peak.min())
    grid = np.append(np.linspace(bottom, by_aep.max(), _EVEN_POINTS), by_aep)
    named = list(sample.design.scenario.reservoirs[lake].levels.values())
    return np.union1d(np.round(grid - 3 * LEVEL_TOLERANCE_M, 3), named)


def _share_beyond_record(sample: WeightedSample, terms: Terms) -> float:
    """Of the probability: what comes from years with a flood larger than any on record. NaN if unknown."""
    weights, beyond = sample.weights(terms), sample.column("floods/beyond_record")[terms.flood, terms.lake]
    is_known = weights.sum() > 0 and np.isfinite(sample.design.record_peaks).any()
    return float(np.clip(weights @ beyond / weights.sum(), 0, 1)) if is_known else np.nan


def stage_frequency(sample: WeightedSample, case: str, lake: int) -> pd.DataFrame:
    elevations, terms = _elevations(sample, lake), sample.terms(case, lake)
    estimate, low, high = np.array([astuple(sample.probability(case, lake, own)) for own in elevations]).T
    # Weights that sum to a little over or under their mean must not make a higher level the likelier.
    estimate = np.maximum.accumulate(estimate[::-1])[::-1]
    draws = sample.curves_by_draw(case, lake, elevations) if sample.has_draws else estimate[:, None]
    # Where only a plain history passed a level, there is no trial to weight again.
    draws = np.where(draws.any(axis=1, keepdims=True), draws, estimate[:, None])
    columns = (
        *(sample.design.scenario.reservoirs[lake].name, case, elevations),
        *(estimate, low, np.maximum(high, estimate)),
        [_share_beyond_record(sample, terms.above(elevation)) for elevation in elevations],
        *(draws.mean(axis=1), *np.quantile(draws, [0.5, 0.05, 0.95], axis=1)),
    )
    curve = pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)))
    if sample.design.flood_source and (limit := limit_from_curve(sample, curve, case, lake, np.inf)):
        # These floods are no sample of years, so it is the curve that bounds the levels which none reached.
        curve.loc[estimate == 0, "high"] = limit
    return curve


def limit_from_curve(
    sample: WeightedSample, curve: pd.DataFrame, case: str, lake: int, elevation: float
) -> float | None:
    """A level is passed no more often than a lower one, whose upper limit may be far smaller."""
    lower = curve[(curve["elevation_m"] < elevation) & (curve["estimate"] > 0)]
    for below, high in zip(lower["elevation_m"][::-1], lower["high"][::-1], strict=True):
        if (sample.relative_error(case, lake, below) or 0.0) <= ROUGH:
            return float(high)
    return None
