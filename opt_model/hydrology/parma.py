"""A periodic ARMA process of normal scores, at several sites.

Today's score is a weighted sum of the last two and of three exponential averages of all earlier ones, plus
noise. That is an ARMA(5, 3) process in a form that least squares can fit, and whose memory spans years.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from opt_model.aliases import Floats, Integers
from opt_model.hydrology.seasons import YEAR, by_day, knot_weights
from opt_model.jit.compiled import compiled

AVERAGING_DAYS = (7.0, 45.0, 300.0)
STATES = 2 + len(AVERAGING_DAYS)
_GAINS = 1 / np.array(AVERAGING_DAYS)
_INTAKE = np.array([1.0, 0.0, *_GAINS])
_BORROWED_WEIGHT = 0.01
"""The weight in a month's regression of each day outside it, which steadies short records and dry seasons."""
_LARGEST_YEARLY_CARRYOVER = 0.85


@dataclass(frozen=True)
class Persistence:
    """One site's coefficients, at the middle of each month."""

    weights: Floats
    """Month by state."""
    noise: Floats
    """The standard deviation of the innovation."""

    def transitions(self) -> Floats:
        """For each day of the year, the matrix that takes yesterday's state to today's."""
        carried = np.diag([0.0, 0.0, *(1 - _GAINS)])
        carried[1, 0] = 1
        return np.asarray(carried + _INTAKE[:, None] * by_day(self.weights)[:, None, :])

    def yearly_carryover(self) -> float:
        """The share of a disturbance that is left after a year. Below 1, the process is stationary."""
        year = np.eye(STATES)
        with np.errstate(all="ignore"):
            for transition in self.transitions():
                year = transition @ year
        return float(np.abs(np.linalg.eigvals(year)).max()) if np.isfinite(year).all() else np.inf


@dataclass(frozen=True)
class Parma:
    sites: tuple[Persistence, ...]
    correlation: Floats
    """Month by site by site: of the innovations."""

    @cached_property
    def _daily(self) -> tuple[Floats, Floats, Floats, Floats]:
        """For each day of the year: weights, noise loadings, the state's covariance, and the scores' spread."""
        weights = np.stack([by_day(site.weights) for site in self.sites], axis=1)
        noise = np.stack([by_day(site.noise) for site in self.sites], axis=1)
        loadings = noise[:, :, None] * np.linalg.cholesky(by_day(self.correlation))
        covariance = _state_covariance(self.sites, loadings @ loadings.transpose(0, 2, 1))
        return weights, loadings, covariance, np.sqrt(np.diagonal(covariance, axis1=1, axis2=2)[:, ::STATES])

    def scores(self, season: Integers, streams: Sequence[np.random.Generator]) -> Floats:
        """Site by day: standard normal scores, from the stationary state. Each site has its own stream."""
        weights, loadings, covariance, spread = self._daily
        normals = np.array([stream.standard_normal(STATES + len(season)) for stream in streams])
        start = covariance[season[0] - 1]
        root = np.linalg.cholesky(start + 1e-10 * np.diag(np.diag(start)))
        state = (root @ normals[:, :STATES].ravel()).reshape(-1, STATES)
        scores = np.empty((len(self.sites), len(season)))
        _recur(weights, loadings, spread, season, normals, state, scores)
        return scores


@compiled
def _advance(state: Floats, site: int, score: float) -> None:
    state[site, 1] = state[site, 0]
    state[site, 0] = score
    for average in range(len(_GAINS)):
        state[site, 2 + average] += _GAINS[average] * (score - state[site, 2 + average])


@compiled
def _recur(
    weights: Floats,
    loadings: Floats,
    spread: Floats,
    season: Integers,
    normals: Floats,
    state: Floats,
    scores: Floats,
) -> None:
    for day in range(len(season)):
        row = season[day]
        for site in range(len(state)):
            score = 0.0
            for other in range(site + 1):
                score += loadings[row, site, other] * normals[other, STATES + day]
            for term in range(STATES):
                score += weights[row, site, term] * state[site, term]
            _advance(state, site, score)
            scores[site, day] = score / spread[row, site]


@compiled
def _states_before(scores: Floats, state: Floats, states: Floats) -> None:
    for day in range(len(scores)):
        for term in range(STATES):
            states[day, term] = state[0, term]
        # In a gap, the slowest average is the best guess.
        _advance(state, 0, state[0, STATES - 1] if np.isnan(scores[day]) else scores[day])


def _state_covariance(sites: Sequence[Persistence], innovations: Floats) -> Floats:
    """The stationary covariance of all sites' states at the end of each day, given that of the innovations."""
    size = STATES * len(sites)
    transitions = np.zeros((YEAR, size, size))
    for number, site in enumerate(sites):
        block = slice(number * STATES, (number + 1) * STATES)
        transitions[:, block, block] = site.transitions()
    added = np.kron(innovations, np.outer(_INTAKE, _INTAKE))
    year, gathered = np.eye(size), np.zeros((size, size))
    for transition, fresh in zip(transitions, added, strict=True):
        year, gathered = transition @ year, transition @ gathered @ transition.T + fresh
    covariance = scipy.linalg.solve_discrete_lyapunov(year, gathered)
    for day, transition in enumerate(transitions):
        added[day] = covariance = transition @ covariance @ transition.T + added[day]
    return np.asarray(added)


def fit_persistence(scores: Floats, season: Integers) -> Persistence:
    states = np.empty((len(scores), STATES))
    _states_before(scores, np.zeros((1, STATES)), states)
    known = ~np.isnan(scores)
    usable = 2 + np.flatnonzero(known[2:] & known[1:-1] & known[:-2])
    states, today = states[usable], scores[usable]
    weights, noise = np.empty((12, STATES)), np.empty(12)
    for month, near in enumerate(knot_weights(12).T):
        importance = near[season[usable]] + _BORROWED_WEIGHT
        weighted = states.T * importance
        weights[month] = np.linalg.solve(weighted @ states + 1e-3 * np.eye(STATES), weighted @ today)
        noise[month] = np.sqrt(np.average((today - states @ weights[month]) ** 2, weights=importance))
    persistence = Persistence(weights, np.maximum(noise, 1e-3))
    # A record with a trend can look like a random walk, which would wander off for centuries.
    while persistence.yearly_carryover() > _LARGEST_YEARLY_CARRYOVER:
        persistence = Persistence(persistence.weights * 0.999, persistence.noise)
    return persistence


def fit_parma(scores: Floats, season: Integers) -> Parma:
    """Fit each site alone, then correlate their innovations so that their scores correlate as recorded."""
    sites = tuple(fit_persistence(row, season) for row in scores)
    if len(sites) == 1:
        return Parma(sites, np.ones((12, 1, 1)))
    noise = np.stack([by_day(site.noise) for site in sites], axis=1)
    in_step = _state_covariance(sites, noise[:, :, None] * noise[:, None, :])[:, ::STATES, ::STATES]
    known, filled = ~np.isnan(scores), np.nan_to_num(scores)
    correlation = []
    for near in knot_weights(12).T:
        importance = near[season] + _BORROWED_WEIGHT
        squares = (filled**2 * importance) @ known.T
        recorded = (filled * importance) @ filled.T / np.sqrt(np.maximum(squares * squares.T, 1e-12))
        attainable = _unit_diagonal(np.tensordot(near, in_step, axes=1))
        correlation.append(valid_correlation(recorded / np.maximum(attainable, 0.1)))
    return Parma(sites, np.array(correlation))


def _unit_diagonal(covariance: Floats) -> Floats:
    spread = np.sqrt(np.diag(covariance))
    return np.asarray(covariance / np.outer(spread, spread))


def valid_correlation(estimates: Floats) -> Floats:
    """A positive definite correlation matrix near estimates that were made pair by pair."""
    estimates = np.clip(estimates, -1, 1)
    np.fill_diagonal(estimates, 1)
    values, vectors = np.linalg.eigh(estimates)
    return _unit_diagonal((vectors * np.maximum(values, 1e-4)) @ vectors.T)
