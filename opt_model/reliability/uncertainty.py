"""What a short log leaves unknown about the parameters, in a form that members can draw from.

These are posterior distributions under the usual flat priors, so their ranges are close to the fit's limits.
Each draw is an inverse transform of uniform numbers.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import betaincinv, gammaincinv, logsumexp, ndtri

from opt_model.aliases import Floats
from opt_model.reliability.lifetimes import SHAPE_RANGE, Exponential, Lifetime, Weibull
from opt_model.reliability.repairs import LARGEST_SIGMA, MU_RANGE, LognormalRepair, Repair

_LOG_SHAPES = np.linspace(math.log(SHAPE_RANGE[0]) + 1e-9, math.log(SHAPE_RANGE[1]) - 1e-9, 1500)


@dataclass(frozen=True)
class LifetimeUncertainty:
    failure_years: tuple[float, ...]
    unfinished_years: tuple[float, ...]
    constant_rate: bool

    @cached_property
    def _log_years(self) -> Floats:
        return np.log(self.failure_years + self.unfinished_years)

    @cached_property
    def _shape_shares(self) -> Floats:
        """The distribution function of the Weibull shape, with the scale integrated out."""
        count, shapes = len(self.failure_years), np.exp(_LOG_SHAPES)
        exposure = np.array([np.logaddexp.reduce(shape * self._log_years) for shape in shapes])
        log_mass = (count - 1) * _LOG_SHAPES + shapes * self._log_years[:count].sum() - count * exposure
        mass = np.exp(log_mass - log_mass.max())
        return np.asarray((np.cumsum(mass) - mass / 2) / mass.sum())

    def draw(self, for_shape: float, for_scale: float) -> Lifetime:
        # Given the shape, the sum of all cumulative hazards is a gamma variable.
        hazard = float(gammaincinv(len(self.failure_years), 1 - for_scale))
        if self.constant_rate:
            return Exponential(sum(self.failure_years + self.unfinished_years) / hazard)
        shape = math.exp(np.interp(for_shape, self._shape_shares, _LOG_SHAPES))
        return Weibull(
            shape, math.exp((float(logsumexp(shape * self._log_years)) - math.log(hazard)) / shape)
        )


@dataclass(frozen=True)
class RepairUncertainty:
    count: int
    """The finished repairs to which a lognormal model was fitted."""

    def draw(self, fitted: Repair, for_sigma: float, for_mu: float) -> Repair:
        if not isinstance(fitted, LognormalRepair):
            raise TypeError("Only a lognormal repair model can be redrawn.")
        chi_squared = 2 * float(gammaincinv((self.count - 1) / 2, 1 - for_sigma))
        sigma = min(fitted.sigma * math.sqrt(self.count / chi_squared), LARGEST_SIGMA)
        mu = fitted.mu + sigma * float(ndtri(for_mu)) / math.sqrt(self.count)
        return LognormalRepair(float(np.clip(mu, *MU_RANGE)), sigma)


@dataclass(frozen=True)
class CommonCauseUncertainty:
    """The outages of one shared event are one observation, so what is uncertain is the share of events."""

    shared_events: int
    lone_events: int
    outages_per_shared_event: float

    def outage_share(self, event_share: float) -> float:
        shared = event_share * self.outages_per_shared_event
        return shared / (shared + 1 - event_share)

    def draw(self, uniform: float) -> float:
        return self.outage_share(float(betaincinv(self.shared_events + 0.5, self.lone_events + 0.5, uniform)))


@dataclass(frozen=True)
class ParameterUncertainty:
    """The parts of an outage model that each member redraws. A part that is None is taken as known."""

    lifetime: LifetimeUncertainty | None = None
    repair: RepairUncertainty | None = None
    common_cause: CommonCauseUncertainty | None = None
