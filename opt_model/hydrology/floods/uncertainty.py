"""Equally likely sets of a curve's parameters: rows of mean, standard deviation and skew."""

from typing import NamedTuple

import numpy as np

from opt_model.aliases import Floats
from opt_model.hydrology.floods import pearson
from opt_model.hydrology.floods.annual import AnnualFloods
from opt_model.hydrology.floods.expected_moments import Moments
from opt_model.hydrology.metropolis import posterior_draws
from opt_model.streams import random_stream

SETS = 1000
_DRAWS = 3 * SETS
_LARGEST_SKEW = 2.0
"""From here on the density is infinite at the distribution's bound."""


class SkewPrior(NamedTuple):
    """Normal on each side of its mode.

    Below 0, the default has the scatter of skews about Bulletin 17B's national map. Above 0 it is wider, since
    pulling a high skew down makes rare floods too small.
    """

    mode: float = 0.0
    sd_below: float = 0.55
    sd_above: float = 1.0

    def cost(self, skews: Floats) -> Floats:
        return np.asarray(
            ((skews - self.mode) / np.where(skews < self.mode, self.sd_below, self.sd_above)) ** 2 / 2
        )


def thinned(rows: Floats) -> Floats:
    """`SETS` rows at most, spread evenly over the 10,000-year floods that they give, in random order."""
    if len(rows) <= SETS:
        return rows
    order = np.argsort(rows[:, 0] + rows[:, 1] * pearson.frequency_factor(1e-4, rows[:, 2]))
    kept = order[((np.arange(SETS) + 0.5) * len(rows) / SETS).astype(int)]
    return np.asarray(rows[np.sort(kept)])


def posterior_sets(floods: AnnualFloods, best: Moments, prior: SkewPrior) -> Floats:
    """Draws from the Bayesian posterior. The prior is flat in the mean and in the log of the standard deviation."""
    exact, intervals, counts = floods.log_observations()

    def costs(rows: Floats) -> Floats:
        mean, log_sd, skew = rows.T[:, :, None]
        sd = np.exp(log_sd)
        measured = (pearson.log_density((exact - mean) / sd, skew) - log_sd).sum(axis=1)
        chances = pearson.chance_between((intervals[0] - mean) / sd, (intervals[1] - mean) / sd, skew)
        with np.errstate(divide="ignore"):
            likelihood = measured + (np.log(chances) * counts).sum(axis=1)
        cost = prior.cost(rows[:, 2]) - likelihood
        return np.where(np.abs(rows[:, 2]) < _LARGEST_SKEW, cost, np.inf)

    # Each record has its own stream, so that two causes' sets are independent.
    stream = random_stream(0, 0, "flood frequency", f"{best.sd:.3f}")
    # A skew near 0 allows any flood, so the chains can start there whatever the record holds.
    spread = np.array([best.sd, 0.7, 0.7]) / np.sqrt(len(exact))
    starts = [best.mean, np.log(best.sd), 0.0] + spread * stream.standard_normal((_DRAWS, 3))
    rows = posterior_draws(costs, starts, stream, steps=160)
    rows[:, 1] = np.exp(rows[:, 1])
    return thinned(rows)


def bootstrap_sets(stated: Moments, record_length: int) -> Floats:
    """The moments of made-up records of that length from the stated curve: a parametric bootstrap."""
    stream = random_stream(0, 0, "flood frequency")
    records = (pearson.sample(stated.skew, (100, record_length), stream) for _ in range(_DRAWS // 100))
    rows = np.concatenate([pearson.sample_moments(record) for record in records])
    return thinned(rows * [stated.sd, stated.sd, 1.0] + [stated.mean, 0.0, 0.0])
