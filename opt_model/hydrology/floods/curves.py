"""A flood-frequency curve with the uncertainty of its parameters."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from opt_model.aliases import Floats
from opt_model.hydrology.floods import pearson
from opt_model.hydrology.floods.expected_moments import Moments
from opt_model.hydrology.floods.uncertainty import bootstrap_sets

_LARGEST_LOG = 12.0


def _line(at: Floats, x: Floats, y: Floats) -> Floats:
    """Straight lines between the rows, continued beyond both ends."""
    piece = np.clip(x.searchsorted(at) - 1, 0, len(x) - 2)
    return np.asarray(y[piece] + (at - x[piece]) * (np.diff(y) / np.diff(x))[piece])


@dataclass(frozen=True)
class Quantile:
    aep: float
    flow_m3s: float
    """By the best curve."""
    low: float | None
    """With `high`, the 5 to 95 % range. None for a curve with no uncertainty."""
    high: float | None
    expected_m3s: float


@dataclass(frozen=True, eq=False)
class FloodCurve:
    """The annual exceedance probability (AEP) of each flow in m3/s.

    A variate follows Pearson III. It is log10 of the flow, or else the normal score that `table` gives it.
    """

    best: Moments
    parameter_sets: Floats | None = None
    """Equally likely rows of mean, standard deviation and skew."""
    upper_bound: float = np.inf
    """Floods that the curve puts above this flow are of just this size."""
    table: Floats | None = None
    """Two rising rows: log10 of flows, and their normal scores."""
    other: "FloodCurve | None" = None
    """Floods of another cause, independent of these. The year's flood is the larger of the two."""

    @classmethod
    def stated(cls, moments: Moments, record_length: int | None, table: Floats | None = None) -> Self:
        return cls(moments, bootstrap_sets(moments, record_length) if record_length else None, table=table)

    @classmethod
    def tabulated(cls, aeps: Floats, flows: Floats, record_length: int | None) -> Self:
        """Straight between its rows on log-normal probability paper. The flows must rise."""
        return cls.stated(Moments(0.0, 1.0, 0.0), record_length, np.array([np.log10(flows), -ndtri(aeps)]))

    @property
    def has_uncertainty(self) -> bool:
        return self.parameter_sets is not None

    @property
    def sets(self) -> int:
        return len(self._rows)

    @cached_property
    def _rows(self) -> Floats:
        return np.array([self.best]) if self.parameter_sets is None else self.parameter_sets

    def _parameters(self, by_set: bool) -> tuple[Floats, Floats, Floats]:
        mean, sd, skew = self._rows.T[:, :, None] if by_set else np.array(self.best)
        return mean, sd, skew

    def _aep(self, flows: Floats, by_set: bool) -> Floats:
        mean, sd, skew = self._parameters(by_set)
        variate = np.log10(np.clip(flows, 1e-300, 1e300))
        if self.table is not None:
            variate = _line(variate, self.table[0], self.table[1])
        chances = pearson.exceedance((variate - mean) / sd, skew)
        if self.other:
            chances = chances + (1 - chances) * self.other._aep(flows, by_set)
        return np.where(flows >= self.upper_bound, 0.0, np.where(flows <= 0, 1.0, chances))

    def _flow_of_one_cause(self, aeps: Floats, by_set: bool) -> Floats:
        """Where there are two causes, the larger of their flows."""
        mean, sd, skew = self._parameters(by_set)
        variate = mean + sd * pearson.frequency_factor(aeps, skew)
        if self.table is not None:
            variate = _line(variate, self.table[1], self.table[0])
        flows = np.maximum(
            10 ** np.minimum(variate, _LARGEST_LOG), self.other._flow(aeps, by_set) if self.other else 0
        )
        return np.asarray(np.minimum(flows, self.upper_bound))

    def _flow(self, aeps: Floats, by_set: bool) -> Floats:
        low = self._flow_of_one_cause(aeps, by_set)
        if self.other is None:
            return low
        high = self._flow_of_one_cause(aeps / 2, by_set)
        for _ in range(30):
            middle = (low + high) / 2
            is_small = self._aep(middle, by_set) > aeps
            low, high = np.where(is_small, middle, low), np.where(is_small, high, middle)
        return high

    def aep(self, flows: ArrayLike) -> Floats:
        return self._aep(np.asarray(flows, dtype=float), by_set=False)

    def flow(self, aeps: ArrayLike) -> Floats:
        return self._flow(np.asarray(aeps, dtype=float), by_set=False)

    def aep_by_set(self, flows: ArrayLike) -> Floats:
        """Parameter set by flow."""
        return self._aep(np.asarray(flows, dtype=float).ravel(), by_set=True)

    def flow_by_set(self, aeps: ArrayLike) -> Floats:
        """Parameter set by AEP."""
        return self._flow(np.asarray(aeps, dtype=float).ravel(), by_set=True)

    def expected_aep(self, flows: ArrayLike) -> Floats:
        """The mean AEP over the parameter sets."""
        return np.asarray(self.aep_by_set(flows).mean(axis=0).reshape(np.shape(flows)))

    @cached_property
    def _expected_scores(self) -> tuple[Floats, Floats]:
        """The expected curve on probability paper: normal scores, and log10 of their flows."""
        scores = np.linspace(-4.5, 8.0, 126)
        # Each flow is near the expected curve's, since the far tails belong to the widest sets.
        shares = np.clip(0.5 + scores / 9, 0.01, 0.999)
        spread = np.sort(self._flow_of_one_cause(pearson.exceedance(scores, 0.0), by_set=True), axis=0)
        flows = spread[(shares * self.sets).astype(int), np.arange(len(scores))]
        flows = np.unique(np.minimum(flows, self.upper_bound * (1 - 1e-12)))
        return -ndtri(np.clip(self.expected_aep(flows), 1e-300, 1 - 1e-16)), np.log10(flows)

    def expected_flow(self, aeps: ArrayLike) -> Floats:
        """The flow whose expected AEP is this: the expected-probability curve."""
        if not self.has_uncertainty:
            return self.flow(aeps)
        scores, logs = self._expected_scores
        wanted = -ndtri(np.asarray(aeps, dtype=float))
        flows = np.where(wanted == -np.inf, 0.0, 10 ** np.interp(wanted, scores, logs))
        is_bounded = (wanted > scores[-1]) & (flows > self.upper_bound * (1 - 1e-9))
        return np.where(is_bounded, self.upper_bound, flows)

    def quantiles(self, aeps: Floats) -> list[Quantile]:
        limits = np.quantile(self.flow_by_set(aeps), [0.05, 0.95], axis=0).tolist()
        low, high = limits if self.has_uncertainty else [[None] * len(aeps)] * 2
        columns = (aeps.tolist(), self.flow(aeps).tolist(), low, high, self.expected_flow(aeps).tolist())
        return [Quantile(*row) for row in zip(*columns, strict=True)]
