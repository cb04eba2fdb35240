"""Lifetime models by maximum likelihood with right censoring, with 95 % profile-likelihood limits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import gammaln, lambertw

from opt_model.aliases import Flags, Floats
from opt_model.reliability.lifetimes import SHAPE_RANGE, Exponential, Lifetime, Weibull, floats
from opt_model.reliability.sample import NORMAL_95, NoFitError, checked_sample

Limits = tuple[float, float]

# Parameters whose log-likelihood lies within this of the greatest form the 95 % region.
_DROP = NORMAL_95**2 / 2


@dataclass(frozen=True)
class LifetimeFit:
    model: Lifetime
    limits: Mapping[str, Limits] = field(default_factory=dict)
    """95 % limits of the parameters and of `mean_years`. Least squares gives none."""
    log_likelihood: float | None = None
    aic: float | None = None
    """Akaike's criterion. Lower is better, and a gap under 2 means little."""
    r_squared: float | None = None
    """Of a least-squares fit, on the scale on which it was made."""
    note: str = ""


def _hazard_factors(room: Floats, failures: int) -> tuple[Floats, Floats]:
    """How far all hazards can be scaled down and up before the log-likelihood falls by `room`.

    A factor x costs failures * (x - 1 - ln x), and Lambert's function solves that.
    """
    argument = -np.exp(-1 - np.maximum(room, 1e-6 * failures / 100) / failures)
    return floats(-lambertw(argument, 0).real), floats(-lambertw(argument, -1).real)


def fit_exponential(years: ArrayLike, failed: ArrayLike | None = None) -> LifetimeFit:
    """A constant failure rate: the failures over the time in service."""
    ages, ended = checked_sample(years, failed)
    if not (failures := int(ended.sum())):
        raise NoFitError("A failure rate needs at least one failure.")
    mean = float(ages.sum()) / failures
    less, more = _hazard_factors(floats(_DROP), failures)
    limits = (mean / float(more), mean / float(less))
    log_likelihood = -failures * (math.log(mean) + 1)
    return LifetimeFit(Exponential(mean), {"mean_years": limits}, log_likelihood, 2 - 2 * log_likelihood)


class _Profile:
    """The Weibull log-likelihood at one location, with the scale at its best for each shape."""

    def __init__(self, ages: Floats, ended: Flags, location: float = 0.0) -> None:
        self.location, self.failures = location, int(ended.sum())
        self._logs = np.log(ages[ages > location] - location)
        self._longest = float(self._logs.max())
        self._failure_logs = float(np.log(ages[ended] - location).sum())
        low, high = SHAPE_RANGE
        if self._slope(high) >= 0 or self._slope(low) <= 0:
            self.shape = high if self._slope(high) >= 0 else low
        else:
            self.shape = float(scipy.optimize.brentq(self._slope, low, high))
        self.best = float(self.log_likelihood(self.shape))

    def _slope(self, shape: float) -> float:
        weights = np.exp(shape * (self._logs - self._longest))
        return float(1 / shape + self._failure_logs / self.failures - weights @ self._logs / weights.sum())

    def log_scale(self, shapes: ArrayLike) -> Floats:
        powers = np.exp(np.multiply.outer(floats(shapes), self._logs - self._longest))
        return floats(self._longest + np.log(powers.sum(axis=-1) / self.failures) / floats(shapes))

    def log_likelihood(self, shapes: ArrayLike) -> Floats:
        shapes = floats(shapes)
        each = np.log(shapes) - shapes * self.log_scale(shapes) - 1
        return floats(self.failures * each + (shapes - 1) * self._failure_logs)

    def model(self) -> Weibull:
        if self.shape in SHAPE_RANGE:
            raise NoFitError("The failure ages are too alike, or too far apart, to settle a Weibull shape.")
        return Weibull(self.shape, math.exp(self.log_scale(self.shape)), self.location)

    def limits(self, floor: float) -> dict[str, Limits]:
        """The extent of the region in which the log-likelihood is at least `floor`."""

        def room(shape: float) -> float:
            return float(self.log_likelihood(shape)) - floor

        low, high = (
            end if room(end) >= 0 else float(scipy.optimize.brentq(room, end, self.shape))
            for end in SHAPE_RANGE
        )
        shapes = low * (high / low) ** ((1 - np.cos(np.linspace(0, np.pi, 201))) / 2)
        factors = _hazard_factors(self.log_likelihood(shapes) - floor, self.failures)
        log_scales = self.log_scale(shapes) - np.log(factors) / shapes
        scales, means = np.exp(log_scales), self.location + np.exp(log_scales + gammaln(1 + 1 / shapes))
        return {
            "shape": (low, high),
            "scale_years": (float(scales.min()), float(scales.max())),
            "mean_years": (float(means.min()), float(means.max())),
        }


def _enough(years: ArrayLike, failed: ArrayLike | None, needed: int, model: str) -> tuple[Floats, Flags]:
    ages, ended = checked_sample(years, failed)
    if len(np.unique(ages[ended])) < needed:
        raise NoFitError(f"{model} needs failures at {needed} or more different ages.")
    return ages, ended


def fit_weibull(years: ArrayLike, failed: ArrayLike | None = None) -> LifetimeFit:
    """The two-parameter Weibull model. `failed` is false for lifetimes that had not ended."""
    profile = _Profile(*_enough(years, failed, 2, "A Weibull model"))
    return LifetimeFit(
        profile.model(), profile.limits(profile.best - _DROP), profile.best, 4 - 2 * profile.best
    )


def fit_weibull3(years: ArrayLike, failed: ArrayLike | None = None) -> LifetimeFit:
    """The Weibull model with a location, an age before which nothing fails.

    The likelihood always grows without bound as the location nears the earliest failure. The estimate is
    the greatest maximum short of that, and small samples often have none.
    """
    ages, ended = _enough(years, failed, 3, "A three-parameter Weibull model")
    earliest = float(ages[ended].min())
    gaps = np.concatenate([np.linspace(1, 0.1, 30, endpoint=False), np.geomspace(0.1, 1e-6, 25)])
    profiles = [_Profile(ages, ended, earliest * (1 - gap)) for gap in gaps]
    heights = np.array([profile.best for profile in profiles])
    falls = np.diff(heights) < 0
    peaks = np.flatnonzero(falls & np.append(True, ~falls[:-1]))
    if not len(peaks):
        raise NoFitError("The likelihood has no maximum at a location below the earliest failure.")
    peak = int(peaks[heights[peaks].argmax()])
    bounds = (profiles[max(peak - 1, 0)].location, profiles[peak + 1].location)
    search = scipy.optimize.minimize_scalar(
        lambda at: -_Profile(ages, ended, at).best, bounds=bounds, method="bounded"
    )
    best = max(profiles[peak], _Profile(ages, ended, float(search.x)), key=lambda profile: profile.best)
    trough = peak + int(heights[peak:].argmin())
    limits = _joint_limits(ages, ended, best, profiles[trough].location)
    if heights[trough] >= best.best - _DROP:
        limits["location_years"] = (limits["location_years"][0], earliest)
    return LifetimeFit(best.model(), limits, best.best, 6 - 2 * best.best)


def _joint_limits(ages: Floats, ended: Flags, best: _Profile, latest: float) -> dict[str, Limits]:
    floor = best.best - _DROP

    def room(location: float) -> float:
        return _Profile(ages, ended, location).best - floor

    low, high = (
        end if room(end) >= 0 else float(scipy.optimize.brentq(room, end, best.location))
        for end in (0.0, latest)
    )
    locations = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, 21))) / 2
    profiles = [best, *(_Profile(ages, ended, location) for location in locations)]
    slices = [profile.limits(floor) for profile in profiles if profile.best > floor]
    joint = {
        name: (min(one[name][0] for one in slices), max(one[name][1] for one in slices)) for name in slices[0]
    }
    return joint | {"location_years": (low, high)}
