"""Lognormal repair times by maximum likelihood."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import chdtri, log_ndtr, stdtrit

from opt_model.aliases import Floats
from opt_model.reliability.lifetimes import floats
from opt_model.reliability.likelihood import Limits
from opt_model.reliability.repairs import LARGEST_SIGMA, LognormalRepair
from opt_model.reliability.sample import NoFitError, checked_sample


@dataclass(frozen=True)
class RepairFit:
    model: LognormalRepair
    count: int
    """The repairs whose length is known."""
    limits: Mapping[str, Limits]
    """95 % limits of `mu`, `sigma` and `mean_days`."""


def _censored_normal(known: Floats, above: Floats, below: Floats) -> tuple[float, float]:
    if not len(above) + len(below):
        return float(known.mean()), float(known.std())

    def cost(point: Floats) -> float:
        mu, sigma = point[0], math.exp(point[1])
        tails = log_ndtr((mu - above) / sigma).sum() + log_ndtr((below - mu) / sigma).sum()
        return float(len(known) * point[1] + np.sum((known - mu) ** 2) / (2 * sigma**2) - tails)

    every = np.concatenate([known, above, below])
    found = scipy.optimize.minimize(cost, np.array([every.mean(), math.log(every.std())]), method="BFGS").x
    return float(found[0]), math.exp(found[1])


def _limits(model: LognormalRepair, count: int) -> dict[str, Limits]:
    """Student's and chi-squared limits, joined for the mean by adding their margins in quadrature."""
    mu, sigma = model.mu, model.sigma
    margin = float(stdtrit(count - 1, 0.975)) * sigma / math.sqrt(count - 1)
    low, high = (sigma * math.sqrt(count / chdtri(count - 1, tail)) for tail in (0.025, 0.975))
    down, up = (math.hypot(margin, (limit**2 - sigma**2) / 2) for limit in (low, high))
    longest = model.mean_days * math.exp(up) if up < 200 else math.inf
    return {
        "mu": (mu - margin, mu + margin),
        "sigma": (low, high),
        "mean_days": (model.mean_days * math.exp(-down), longest),
    }


def fit_lognormal_repair(
    days: ArrayLike, finished: ArrayLike | None = None, *, resolution_days: float = 1 / 1440
) -> RepairFit:
    """`finished` is false for repairs still under way. A time of 0 means less than `resolution_days`."""
    instant = floats(days) == 0
    times, ended = checked_sample(np.where(instant, resolution_days, floats(days)), finished)
    logs = np.log(times)
    known = logs[ended & ~instant]
    if len(np.unique(known)) < 2:
        raise NoFitError("A lognormal model needs finished repairs of 2 or more different lengths.")
    mu, sigma = _censored_normal(known, logs[~ended & ~instant], logs[ended & instant])
    if sigma > LARGEST_SIGMA:
        raise NoFitError("The repair times are too far apart for a lognormal model.")
    model = LognormalRepair(mu, sigma)
    return RepairFit(model, len(known), _limits(model, len(known)))
