"""Models of the time from a repair to the next failure, in years."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from opt_model.aliases import Floats
from opt_model.errors import Fault, InputError
from opt_model.reliability.checks import require_between, require_not_negative, require_positive

SHAPE_RANGE = (0.05, 100.0)

# The cumulative hazard at failure is a unit exponential variable under every model, so one trapezoid
# rule in its logarithm gives any expectation: E[g(T)] = sum(WEIGHTS * g(age_at_hazard(HAZARDS))).
_LOG_HAZARDS = np.arange(-32, 4.6, 0.02)
HAZARDS = np.exp(_LOG_HAZARDS)
WEIGHTS = 0.02 * HAZARDS * np.exp(-HAZARDS)
_LOG_AGE_RANGE = (-60.0, 40.0)


def floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)


class Lifetime(ABC):
    """A distribution of the time to failure. Ages are in years; methods take numbers or arrays."""

    @abstractmethod
    def cumulative_hazard(self, years: ArrayLike) -> Floats:
        """-ln R at each age."""

    @abstractmethod
    def describe(self) -> str:
        """The model and its parameters, in a few words."""

    def survival(self, years: ArrayLike) -> Floats:
        """The reliability R: the chance of lasting beyond each age."""
        return np.exp(-self.cumulative_hazard(years))

    def quantile(self, probability: ArrayLike) -> Floats:
        """The age by which this share of facilities has failed."""
        with np.errstate(divide="ignore"):
            return self.age_at_hazard(-np.log1p(-floats(probability)))

    def age_at_hazard(self, hazard: ArrayLike) -> Floats:
        """The inverse of `cumulative_hazard`."""
        with np.errstate(divide="ignore"):
            return floats(np.exp(np.interp(np.log(floats(hazard)), _LOG_HAZARDS, self._log_ages)))

    @cached_property
    def _log_ages(self) -> Floats:
        low, high = (np.full(HAZARDS.shape, end) for end in _LOG_AGE_RANGE)
        for _ in range(42):
            middle = (low + high) / 2
            reached = self.cumulative_hazard(np.exp(middle)) >= HAZARDS
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return high

    @property
    def mean_years(self) -> float:
        return float(WEIGHTS @ self.age_at_hazard(HAZARDS))

    def length_biased_quantile(self, probability: ArrayLike) -> Floats:
        """The quantile of the whole lifetime that is under way at a random moment of the long run."""
        mass = WEIGHTS * self.age_at_hazard(HAZARDS)
        shares = (np.cumsum(mass) - mass / 2) / mass.sum()
        return self.age_at_hazard(np.exp(np.interp(floats(probability), shares, _LOG_HAZARDS)))


@dataclass(frozen=True)
class Weibull(Lifetime):
    """R = exp(-((t - location) / scale) ^ shape). Nothing fails before `location_years`."""

    shape: float
    scale_years: float
    location_years: float = 0.0

    def __post_init__(self) -> None:
        require_between(*SHAPE_RANGE, shape=self.shape)
        require_positive(scale_years=self.scale_years)
        require_not_negative(location_years=self.location_years)

    def cumulative_hazard(self, years: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return (np.maximum(floats(years) - self.location_years, 0) / self.scale_years) ** self.shape

    def age_at_hazard(self, hazard: ArrayLike) -> Floats:
        return self.location_years + self.scale_years * floats(hazard) ** (1 / self.shape)

    @property
    def mean_years(self) -> float:
        return self.location_years + self.scale_years * math.gamma(1 + 1 / self.shape)

    def describe(self) -> str:
        location = f", location {self.location_years:.4g} years" if self.location_years else ""
        return f"Weibull, shape {self.shape:.4g}, scale {self.scale_years:.4g} years{location}"


@dataclass(frozen=True)
class Exponential(Lifetime):
    """A constant failure rate of 1 / `scale_years`, which is also the mean life."""

    scale_years: float

    def __post_init__(self) -> None:
        require_positive(scale_years=self.scale_years)

    def cumulative_hazard(self, years: ArrayLike) -> Floats:
        return np.maximum(floats(years), 0) / self.scale_years

    def age_at_hazard(self, hazard: ArrayLike) -> Floats:
        return floats(hazard) * self.scale_years

    @property
    def mean_years(self) -> float:
        return self.scale_years

    def describe(self) -> str:
        return f"exponential, {1 / self.scale_years:.4g} failures a year"


def always_rises(coefficients: ArrayLike) -> bool:
    """Whether the polynomial, constant term first, never falls for t >= 0 and grows without end."""
    polynomial = Polynomial(floats(coefficients)).trim()
    if polynomial.degree() < 1 or polynomial.coef[-1] <= 0:
        return False
    slope = polynomial.deriv()
    turns = np.maximum(np.append(slope.deriv().roots().real, 0), 0)
    return bool(np.all(slope(turns) >= -1e-12))


@dataclass(frozen=True)
class PolynomialHazard(Lifetime):
    """R = exp(-(a0 + a1 t + a2 t^2 ...)), at most 1. With a0 > 0, some repairs fail again at once."""

    coefficients: tuple[float, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "coefficients", tuple(float(value) for value in self.coefficients))
        usable = len(self.coefficients) > 1 and np.isfinite(self.coefficients).all()
        if not usable or not always_rises(self.coefficients):
            cause = "This cumulative hazard does not rise at every age, so it describes no lifetime."
            raise InputError(Fault(cause, "Check the signs; the constant term comes first."))
        if self.coefficients[0] > 1:
            cause = "With a constant term above 1, most repairs would fail again at once."
            raise InputError(Fault(cause, "Check the order; the constant term comes first."))

    def cumulative_hazard(self, years: ArrayLike) -> Floats:
        ages = floats(years)
        return np.where(ages < 0, 0.0, np.maximum(np.polyval(self.coefficients[::-1], ages), 0))

    def describe(self) -> str:
        powers = ["", " t", *(f" t^{power}" for power in range(2, len(self.coefficients)))]
        terms = (f"{value:.4g}{power}" for value, power in zip(self.coefficients, powers, strict=True))
        return "cumulative hazard " + " + ".join(terms).replace("+ -", "- ")


@dataclass(frozen=True)
class Stretched(Lifetime):
    """Another model with every lifetime multiplied by `factor`."""

    base: Lifetime
    factor: float

    def __post_init__(self) -> None:
        require_positive(factor=self.factor)

    def cumulative_hazard(self, years: ArrayLike) -> Floats:
        return self.base.cumulative_hazard(floats(years) / self.factor)

    def age_at_hazard(self, hazard: ArrayLike) -> Floats:
        return self.factor * self.base.age_at_hazard(hazard)

    @property
    def mean_years(self) -> float:
        return self.factor * self.base.mean_years

    def describe(self) -> str:
        return f"{self.base.describe()}, with lifetimes multiplied by {self.factor:.4g}"
