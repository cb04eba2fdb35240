"""Models of the time that a repair takes, in days."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, ndtr, ndtri

from opt_model.aliases import Floats
from opt_model.reliability.checks import require_between, require_positive
from opt_model.reliability.lifetimes import floats

MU_RANGE = (-20.0, 20.0)
LARGEST_SIGMA = 10.0


class Repair(ABC):
    """A distribution of the time to repair. Times are in days; methods take numbers or arrays."""

    @property
    @abstractmethod
    def mean_days(self) -> float: ...

    @abstractmethod
    def survival(self, days: ArrayLike) -> Floats:
        """The chance that a repair takes longer than this."""

    @abstractmethod
    def quantile(self, probability: ArrayLike) -> Floats:
        """The time within which this share of repairs is done."""

    @abstractmethod
    def length_biased_quantile(self, probability: ArrayLike) -> Floats:
        """The quantile of the whole repair that is under way at a random moment.

        The moment falls uniformly within it, so a uniform share of it is still to go.
        """

    @abstractmethod
    def limited_mean(self, days: ArrayLike) -> Floats:
        """The mean of min(repair time, days). Over `mean_days`, it is the distribution of what is to go."""

    @abstractmethod
    def scaled(self, factor: float) -> Self:
        """The model with every repair time multiplied by `factor`."""

    @abstractmethod
    def describe(self) -> str:
        """The model and its parameters, in a few words."""


@dataclass(frozen=True)
class LognormalRepair(Repair):
    """ln(days) is normal, with mean `mu` and standard deviation `sigma`."""

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        require_positive(sigma=self.sigma)
        require_between(0, LARGEST_SIGMA, sigma=self.sigma)
        require_between(*MU_RANGE, mu=self.mu)

    @property
    def mean_days(self) -> float:
        return math.exp(self.mu + self.sigma**2 / 2)

    def _score(self, days: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return floats((np.log(np.maximum(floats(days), 0)) - self.mu) / self.sigma)

    def survival(self, days: ArrayLike) -> Floats:
        return ndtr(-self._score(days))

    def quantile(self, probability: ArrayLike) -> Floats:
        return np.exp(self.mu + self.sigma * ndtri(floats(probability)))

    def length_biased_quantile(self, probability: ArrayLike) -> Floats:
        return self.quantile(probability) * math.exp(self.sigma**2)

    def limited_mean(self, days: ArrayLike) -> Floats:
        return self.mean_days * ndtr(self._score(days) - self.sigma) + floats(days) * self.survival(days)

    def scaled(self, factor: float) -> Self:
        return type(self)(self.mu + math.log(factor), self.sigma)

    def describe(self) -> str:
        return f"lognormal, mu {self.mu:.4g}, sigma {self.sigma:.4g}, median {math.exp(self.mu):.3g} days"


@dataclass(frozen=True)
class ExponentialRepair(Repair):
    """A constant rate of repair; `scale_days` is the mean time."""

    scale_days: float

    def __post_init__(self) -> None:
        require_positive(scale_days=self.scale_days)

    @property
    def mean_days(self) -> float:
        return self.scale_days

    def survival(self, days: ArrayLike) -> Floats:
        return np.exp(-np.maximum(floats(days), 0) / self.scale_days)

    def quantile(self, probability: ArrayLike) -> Floats:
        return -self.scale_days * np.log1p(-floats(probability))

    def length_biased_quantile(self, probability: ArrayLike) -> Floats:
        return floats(self.scale_days * gammaincinv(2.0, floats(probability)))

    def limited_mean(self, days: ArrayLike) -> Floats:
        return -self.scale_days * np.expm1(-floats(days) / self.scale_days)

    def scaled(self, factor: float) -> Self:
        return type(self)(self.scale_days * factor)

    def describe(self) -> str:
        return "exponential"


@dataclass(frozen=True)
class FixedRepair(Repair):
    """Every repair takes `days`."""

    days: float

    def __post_init__(self) -> None:
        require_positive(days=self.days)

    @property
    def mean_days(self) -> float:
        return self.days

    def survival(self, days: ArrayLike) -> Floats:
        return floats(floats(days) < self.days)

    def quantile(self, probability: ArrayLike) -> Floats:
        return np.full(np.shape(probability), float(self.days))

    def length_biased_quantile(self, probability: ArrayLike) -> Floats:
        return self.quantile(probability)

    def limited_mean(self, days: ArrayLike) -> Floats:
        return np.minimum(floats(days), self.days)

    def scaled(self, factor: float) -> Self:
        return type(self)(self.days * factor)

    def describe(self) -> str:
        return "always the same"
