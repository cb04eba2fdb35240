"""Log-Pearson III by the expected moments algorithm of Bulletin 17C (England and others, 2019, appendix 7)."""

from typing import NamedTuple

import numpy as np

from opt_model.aliases import Floats
from opt_model.errors import Fault, InputError
from opt_model.hydrology.floods.annual import AnnualFloods
from opt_model.hydrology.floods.pearson import chance_between, moments_between

_LEAST_SKEW = -1.41
_MOST_ITERATIONS = 20_000


class Moments(NamedTuple):
    """Of log10 of the flow in m3/s."""

    mean: float
    sd: float
    skew: float


def expected_moments(floods: AnnualFloods, skew: float | None = None) -> Moments:
    """With `skew`, only the mean and the standard deviation are fitted."""
    exact, intervals, counts = floods.log_observations()
    years, measured = len(floods), len(exact)
    largest = np.log10(floods.low.max())
    second_factor, third_factor = measured / (measured - 1), measured**2 / ((measured - 1) * (measured - 2))
    now = Moments(exact.mean(), exact.std(ddof=1), skew or 0.0)
    for _ in range(_MOST_ITERATIONS):
        low, high = (intervals - now.mean) / now.sd
        unseen, m1, m2, m3 = moments_between(low, high, now.skew) @ counts * now.sd ** np.arange(4)
        mean = (exact.sum() + unseen * now.mean + m1) / years
        shift = now.mean - mean
        second = m2 + 2 * shift * m1 + shift**2 * unseen
        third = m3 + 3 * shift * m2 + 3 * shift**2 * m1 + shift**3 * unseen
        sd = np.sqrt((second_factor * ((exact - mean) ** 2).sum() + second) / years)
        fitted = (third_factor * ((exact - mean) ** 3).sum() + third) / (years * sd**3)
        # A negative skew puts a ceiling on floods, which must not lie under one that has happened.
        least = max(_LEAST_SKEW, -2 * sd / max(largest - mean, 1e-9))
        before, now = (
            now,
            Moments(float(mean), float(sd), float(max(fitted if skew is None else skew, least))),
        )
        if np.abs(np.subtract(now, before)).max() < 1e-9:
            return now
    remedy = "Check the perception thresholds and their unit, or set the low-outlier threshold yourself."
    raise InputError(Fault("The expected moments algorithm does not settle on these floods.", remedy))


def _skew_variance(limits: Floats, counts: Floats, skew: float) -> float:
    """To first order, where so many years hide every flood below each standardised limit."""
    bottom, top = np.full_like(limits, -np.inf), np.full_like(limits, np.inf)
    hidden = chance_between(bottom, limits, skew)

    def imbalance(mean: float, sd: float, trial_skew: float) -> Floats:
        """The distribution's first three raw moments, less what the hidden years are taken to add to them."""
        ends = np.append(bottom, -np.inf), (np.append(limits, np.inf) - mean) / sd
        _, m1, m2, m3 = moments_between(*ends, trial_skew) * sd ** np.arange(4)[:, None]
        raw = [mean + m1, mean**2 + 2 * mean * m1 + m2, mean**3 + 3 * mean**2 * m1 + 3 * mean * m2 + m3]
        return np.asarray(np.array(raw) @ np.append(-counts * hidden, counts.sum()))

    at, steps = np.array([0.0, 1.0, skew]), 0.01 * np.eye(3)
    slopes = np.column_stack([(imbalance(*(at + step)) - imbalance(*(at - step))) / 0.02 for step in steps])
    below, above = moments_between(bottom, limits, skew)[1:], moments_between(limits, top, skew, order=6)
    powers, whole = np.arange(1, 4), np.array([0.0, 1.0, skew])
    products = above[powers[:, None] + powers] * (1 - hidden) + below[:, None] * below * hidden
    covariance = products @ counts - counts.sum() * np.outer(whole, whole)
    row = np.linalg.inv(slopes)[2]
    return float(row @ covariance @ row)


def station_skew_mse(floods: AnnualFloods, station: Moments) -> float:
    """Bulletin 17B's formula, for the length of a complete record that would give as precise a skew."""
    unseen = (floods.low == 0) & ~floods.is_exact
    thresholds, counts = np.unique(np.where(unseen, floods.high, floods.threshold), return_counts=True)
    with np.errstate(divide="ignore"):
        limits = (np.log10(thresholds) - station.mean) / station.sd
    complete = _skew_variance(np.array([-np.inf]), np.ones(1), station.skew)
    years = complete / _skew_variance(limits, counts.astype(float), station.skew)
    size = abs(station.skew)
    level = -0.33 + 0.08 * size if size <= 0.9 else -0.52 + 0.3 * size
    return float(10**level * (years / 10) ** -max(0.94 - 0.26 * size, 0.55))
