"""Adjusts the background flow by trial runs, so that with the storms it adds up to the record."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtr

from opt_model.aliases import Floats
from opt_model.hydrology.daily import DailyFlows
from opt_model.hydrology.generator import InflowGenerator
from opt_model.hydrology.parma import Parma, Persistence, valid_correlation
from opt_model.hydrology.quantiles import SeasonalQuantiles
from opt_model.hydrology.seasons import YEAR, monthly_means
from opt_model.hydrology.statistics import correlation
from opt_model.hydrology.storms import SiteStorms, Storms
from opt_model.streams import random_stream

_TRIAL_YEARS = 1000
_UPPER_SPREADS = (0.3, 1.2)
_LEAST_HIGHS = 4
_MAKES_THE_FLOODS = 0.8
_LARGEST_SHIFT = 0.8


def calibrated_background(
    quantiles: SeasonalQuantiles,
    persistence: Persistence,
    storms: SiteStorms,
    means: Floats,
    highs: Floats,
    largest_flood: float,
) -> SeasonalQuantiles:
    """`means` are the record's, by month, and `highs` the yearly maxima of its background.

    High background flows are more persistent in a river than in a normal process, which would reach them in too
    many years. So their spread is set to give the recorded yearly maxima.
    """
    stream_for = partial(random_stream, 0, 0, "calibration")
    season = np.tile(np.arange(YEAR), _TRIAL_YEARS)
    scores = Parma((persistence,), np.ones((12, 1, 1))).scores(season, [stream_for("background")])
    (drawn,) = Storms((storms,), np.zeros((1, 1))).draw(scores, season, stream_for)
    overlap = drawn.combined(len(season), np.add) - drawn.combined(len(season))
    targets = means - monthly_means(storms.daily_means(), np.arange(YEAR)) + monthly_means(overlap, season)
    if len(highs) < _LEAST_HIGHS:
        return quantiles.with_monthly_means(targets)

    def trial_highs(trial: SeasonalQuantiles) -> Floats:
        return np.asarray(trial.flows_at(scores[0], season).reshape(-1, YEAR).max(axis=1))

    if highs.min() > 0 and highs.max() > _MAKES_THE_FLOODS * largest_flood:
        # On a snowmelt river the background is the flood, so its maxima must also scatter as the record's do.
        for _ in range(4):
            quantiles = quantiles.with_monthly_means(targets)
            quantiles = _with_lognormal_highs(quantiles, trial_highs(quantiles), highs)
        return quantiles
    low, high = _UPPER_SPREADS
    for _ in range(6):
        middle = (low + high) / 2
        adjusted = quantiles.with_upper_spread(middle).with_monthly_means(targets)
        low, high = (low, middle) if trial_highs(adjusted).mean() > highs.mean() else (middle, high)
    return adjusted


def _with_lognormal_highs(quantiles: SeasonalQuantiles, trial: Floats, recorded: Floats) -> SeasonalQuantiles:
    """With high flows remapped, so that the trial's yearly maxima follow a lognormal fit to the recorded ones."""
    scores = np.arange(-2.0, 2.6, 0.5)
    now = np.log(np.quantile(trial, ndtr(scores)))
    # Beyond the trial's reach its maxima are taken to go on along the slope of their upper half.
    now = np.append(now, now[-1] + 6 * (now[-1] - now[-4]) / 1.5)
    wanted = np.log(recorded).mean() + np.log(recorded).std(ddof=1) * np.append(scores, scores[-1] + 6)
    unchanged = min(now[0], wanted[0]) - np.log(2)
    logs = np.log(np.maximum(quantiles.flows, 1e-300))
    shifts = np.interp(logs, np.append(unchanged, now), np.append(0.0, wanted - now))
    return replace(quantiles, flows=quantiles.flows * np.exp(shifts))


def with_recorded_correlation(generator: InflowGenerator, record: DailyFlows) -> InflowGenerator:
    """With the innovations' correlations shifted until the flows correlate as recorded.

    A storm at one site is often a lesser rise at another, which the storms and the background each miss.
    """
    if len(generator.sites) == 1:
        return generator

    def fisher(correlations: Floats) -> Floats:
        return np.arctanh(np.clip(np.nan_to_num(correlations), -0.9999, 0.9999))

    recorded = fisher(
        np.array([[correlation(ours, theirs) for theirs in record.values] for ours in record.values])
    )
    fitted, largest = fisher(generator.parma.correlation), np.nanmax(record.values, axis=1, keepdims=True)
    shift = np.zeros_like(recorded)
    for _ in range(4):
        # Floods beyond the record are cut off, since one of them could decide a correlation alone.
        trial = np.minimum(generator.daily_flows(record.first_day, 400 * YEAR, member=0), largest)
        shift = np.clip(
            shift + 1.5 * (recorded - fisher(np.corrcoef(trial))), -_LARGEST_SHIFT, _LARGEST_SHIFT
        )
        shifted = np.array([valid_correlation(month) for month in np.tanh(fitted + shift)])
        generator = replace(generator, parma=replace(generator.parma, correlation=shifted))
    return generator
