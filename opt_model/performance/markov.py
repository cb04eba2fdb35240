"""The two-state Markov model of failed and regular years (Vogel 1987; Vogel and Bolognese)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from opt_model.aliases import Floats
from opt_model.errors import Fault, InputError
from opt_model.performance.checks import finite_series, require, require_count, require_share


@dataclass(frozen=True, kw_only=True)
class TwoStateModel:
    """Years that are either regular or failed, each depending only on the one before.

    Methods that take `regular_start` either know that the first year is regular, or (the default) draw it
    from the steady state.
    """

    failure: float
    """f: the chance that a failed year follows a regular one."""
    recovery: float
    """r: the chance that a regular year follows a failed one."""

    def __post_init__(self) -> None:
        require(0 <= self.failure <= 1, "failure", self.failure, "a chance from 0 to 1")
        require(0 < self.recovery <= 1, "recovery", self.recovery, "a chance above 0 and at most 1")

    @classmethod
    def from_annual_reliability(cls, reliability: float, *, recovery: float | None = None) -> "TwoStateModel":
        """Without `recovery`, years are independent: the Bernoulli model."""
        require(0 < reliability <= 1, "reliability", reliability, "a share above 0 and at most 1")
        if recovery is None:
            return cls(failure=1 - reliability, recovery=reliability)
        most = reliability / (1 - reliability) if reliability < 0.5 else 1.0
        require(recovery <= most * (1 + 1e-12), "recovery", recovery, f"at most {most:g} at this reliability")
        return cls(failure=min(1.0, recovery * (1 - reliability) / reliability), recovery=recovery)

    @classmethod
    def from_n_year_reliability(
        cls, reliability: float, years: int, *, recovery: float | None = None, regular_start: bool = False
    ) -> "TwoStateModel":
        """The model whose chance of `years` years without failure is `reliability`."""
        from scipy.optimize import brentq  # Slow to import, and every run imports this package.

        require_share(reliability=reliability)
        require_count(2 if regular_start else 1, years=years)
        if regular_start or recovery is None:
            failure = -math.expm1(math.log(reliability) / (years - regular_start))
            return cls(failure=failure, recovery=1 - failure if recovery is None else recovery)

        def excess(failure: float) -> float:
            return cls(failure=failure, recovery=recovery).n_year_reliability(years) - reliability

        require(excess(1) <= 0, "recovery", recovery, "a smaller chance, or a higher reliability")
        return cls(failure=brentq(excess, 0, 1, xtol=1e-300), recovery=recovery)

    @classmethod
    def fit(cls, failed: ArrayLike) -> "TwoStateModel":
        """Count the changes of state in a series that is true in each failed year."""
        states = finite_series("failed", failed)
        require(np.isin(states, (0, 1)).all(), "failed", "A series of amounts", "true or false for each year")
        before, after = states[:-1] == 1, states[1:] == 1
        if not (before & ~after).any() or before.all():
            cause = "The series does not show both a recovery and what follows a regular year."
            raise InputError(Fault(cause, "Give a longer series.", place="failed"))
        return cls(failure=float(after[~before].mean()), recovery=float((~after[before]).mean()))

    @property
    def annual_reliability(self) -> float:
        return self.recovery / (self.recovery + self.failure)

    @property
    def mean_duration(self) -> float:
        """Of a failure, in years."""
        return 1 / self.recovery

    @property
    def duration_variance(self) -> float:
        return (1 - self.recovery) / self.recovery**2

    def duration_probability(self, years: int) -> float:
        """The chance that a failure lasts exactly so many years."""
        require_count(years=years)
        return self.recovery * (1 - self.recovery) ** (years - 1)

    def n_year_reliability(self, years: int, *, regular_start: bool = False) -> float:
        """The chance of no failure in so many years."""
        require_count(years=years)
        return self._first_regular(regular_start) * (1 - self.failure) ** (years - 1)

    def first_failure_probability(self, year: int, *, regular_start: bool = False) -> float:
        """The chance that the first failure falls in this year, counted from 1."""
        require_count(year=year)
        if year == 1:
            return 1 - self._first_regular(regular_start)
        return self.n_year_reliability(year - 1, regular_start=regular_start) * self.failure

    def first_failure_mean(self, *, regular_start: bool = False) -> float:
        """Vogel's average return period. It exceeds 1 / (1 - reliability) when failures come in runs."""
        return 1 + self._first_regular(regular_start) / self.failure if self.failure else math.inf

    def first_failure_variance(self, *, regular_start: bool = False) -> float:
        regular = self._first_regular(regular_start)
        return regular * (2 - self.failure - regular) / self.failure**2 if self.failure else math.inf

    def first_failure_quantile(self, probability: float, *, regular_start: bool = False) -> float:
        """The year by which the first failure has come with this probability, not rounded to a whole year."""
        require_share(probability=probability)
        surviving = (1 - probability) / self._first_regular(regular_start)
        if surviving >= 1:
            return 1.0
        if self.failure in (0, 1):
            return 2.0 if self.failure else math.inf
        return 1 + math.log(surviving) / math.log1p(-self.failure)

    def failed_years_distribution(self, years: int, *, regular_start: bool = False) -> Floats:
        """The exact chances of 0, 1, ... `years` failed years among `years`."""
        require_count(years=years)
        regular, failed = np.zeros(years + 1), np.zeros(years + 1)
        regular[0] = self._first_regular(regular_start)
        failed[1] = 1 - regular[0]
        for _ in range(years - 1):
            failing = regular * self.failure + failed * (1 - self.recovery)
            regular = regular * (1 - self.failure) + failed * self.recovery
            failed[1:] = failing[:-1]
        return regular + failed

    def _first_regular(self, regular_start: bool) -> float:
        return 1.0 if regular_start else self.annual_reliability


def design_life_probability(annual_probability: float, years: int, *, recovery: float | None = None) -> float:
    """The chance of at least one failure in `years` years.

    Years are independent unless `recovery` gives the chance that a failed year is followed by a regular one.
    Failures that come in runs leave more lives untouched, so independence then errs on the safe side.
    """
    require(0 <= annual_probability <= 1, "annual_probability", annual_probability, "a chance from 0 to 1")
    require_count(years=years)
    if annual_probability == 1:
        return 1.0
    failure = annual_probability
    if recovery is not None:
        TwoStateModel.from_annual_reliability(1 - annual_probability, recovery=recovery)
        failure *= recovery / (1 - annual_probability)
    if failure >= 1:
        return 1.0 if years > 1 else annual_probability
    # Logarithms keep the digits of a probability such as 1e-12.
    return 0.0 - math.expm1(math.log1p(-annual_probability) + (years - 1) * math.log1p(-failure))
