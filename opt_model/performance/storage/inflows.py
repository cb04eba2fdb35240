"""Yearly inflows by their statistics: independent, AR(1) or fractional Gaussian noise."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, signal, special

from opt_model.aliases import Floats
from opt_model.performance.checks import (
    finite_series,
    require,
    require_above_zero,
    require_count,
    require_one_of,
)
from opt_model.performance.marginals import Marginal, score_correlation
from opt_model.streams import random_stream

Distribution = Literal["normal", "lognormal", "gamma"]
Persistence = Literal["ar1", "fgn"]

_SCORES = np.linspace(-8, 8, 4097)


@dataclass(frozen=True, eq=False)
class YearlyInflows:
    """The volume that flows in each year. Normal inflows can be negative, like inflows net of losses."""

    mean: float
    sd: float
    correlation: float = field(default=0.0, kw_only=True)
    """Between one year's volume and the next. With 0, years are independent."""
    persistence: Persistence = field(default="ar1", kw_only=True)
    """How the correlation dies away: geometrically, or slowly, as in fractional Gaussian noise."""
    distribution: Distribution = field(default="normal", kw_only=True)
    seasons: ArrayLike | None = field(default=None, kw_only=True, repr=False)
    """The proportions in which a year's volume falls in its steps, such as 12 months. With a row for each
    recorded year, a synthetic year borrows the row of one about as wet, so give them as volumes."""

    def __post_init__(self) -> None:
        require_above_zero(mean=self.mean, sd=self.sd)
        require_one_of(("ar1", "fgn"), persistence=self.persistence)
        require_one_of(("normal", "lognormal", "gamma"), distribution=self.distribution)
        least = -0.5 if self.persistence == "fgn" else -1
        require(least < self.correlation < 1, "correlation", self.correlation, f"one between {least} and 1")
        require(self._shares.size, "seasons", "A table without water", "proportions that sum to more than 0")

    @classmethod
    def fit(
        cls, volumes: ArrayLike, *, distribution: Distribution = "gamma", persistence: Persistence = "ar1"
    ) -> "YearlyInflows":
        """By the moments of yearly volumes, or of a table with a row a year and a column a month.

        A negative correlation, which in a river is taken for chance, becomes 0. That is the safe side.
        """
        table = np.asarray(volumes, dtype=float)
        totals = finite_series("volumes", table.sum(axis=1) if table.ndim == 2 else table)
        require(len(totals) >= 10, "volumes", f"A record of {len(totals)} years", "10 years or more")
        require(np.ptp(totals) > 0, "volumes", "The same volume every year", "a record that varies")
        departures = totals - totals.mean()
        return cls(
            float(totals.mean()),
            float(totals.std(ddof=1)),
            correlation=max(0.0, float(departures[1:] @ departures[:-1] / (departures @ departures))),
            persistence=persistence,
            distribution=distribution,
            seasons=table if table.ndim == 2 else None,
        )

    @property
    def steps_per_year(self) -> int:
        return int(self._shares.shape[1])

    @property
    def hurst(self) -> float:
        return math.log(2 + 2 * self.correlation) / math.log(4) if self.persistence == "fgn" else 0.5

    @cached_property
    def marginal(self) -> Marginal:
        kinds = {"normal": Marginal.normal, "lognormal": Marginal.lognormal, "gamma": Marginal.gamma}
        return kinds[self.distribution](self.mean, self.sd)

    def resilience_index(self, demand: float) -> float:
        """m, or the drift: the mean's excess over the demand, in sds. Below 1, droughts span years."""
        return (self.mean - demand) / self.sd

    def recovery(self, demand: float) -> float:
        """r, the chance that a failed year is followed by a regular one. It needs independent years."""
        wanted = "independent inflows, or take the mean duration from a Simulation"
        require(self.correlation == 0, "correlation", self.correlation, wanted)
        return float(self.marginal.distribution.sf(demand))

    def generate(self, years: int, *, replicates: int = 1, seed: int = 0) -> Floats:
        """The volume of each step, a row for each independent trace. Each starts in the steady state."""
        require_count(2, years=years)
        require_count(replicates=replicates)
        years, replicates = int(years), int(replicates)
        scores = self._scores(replicates, years, random_stream(seed, 0, "yearly inflow"))
        volumes = self._volumes(scores)
        rows = len(self._shares)
        if rows == 1:
            return volumes if self.steps_per_year == 1 else np.asarray(np.kron(volumes, self._shares))
        # The blur keeps every drought from having the one pattern of the driest recorded year.
        blur = random_stream(seed, 0, "seasons").uniform(-0.5, 0.5, scores.shape) * math.sqrt(rows)
        ranks = np.abs(special.ndtr(scores) * rows + blur)
        ranks = np.minimum(rows - np.abs(rows - ranks), rows - 1).astype(np.intp)
        return np.asarray((self._shares[ranks] * volumes[..., None]).reshape(replicates, -1))

    @cached_property
    def _shares(self) -> Floats:
        """A row for each pattern, from the driest year's to the wettest's."""
        table = np.atleast_2d(np.asarray(1.0 if self.seasons is None else self.seasons, dtype=float))
        require(table.ndim == 2 and np.isfinite(table).all(), "seasons", "This table", "rows of numbers")
        totals = table.sum(axis=1)
        order = np.argsort(totals)[np.count_nonzero(totals <= 0) :]
        return np.asarray(table[order] / totals[order, None])

    def _scores(self, replicates: int, years: int, random: np.random.Generator) -> Floats:
        if self.correlation and self.persistence == "fgn":
            return self._fractional_scores(replicates, years, random)
        noise = random.standard_normal((replicates, years))
        if not self.correlation:
            return noise
        memory = float(score_correlation(self.marginal, self.marginal, self.correlation, "correlation"))
        noise[:, 1:] *= math.sqrt(1 - memory**2)
        return np.asarray(signal.lfilter([1.0], [1.0, -memory], noise))

    def _fractional_scores(self, replicates: int, years: int, random: np.random.Generator) -> Floats:
        """By embedding the correlations in a circle (Davies and Harte), which is exact at every lag."""
        half = fft.next_fast_len(years)
        lags, power = np.arange(half + 1.0), 2 * self.hurst
        wanted = ((lags + 1) ** power + np.abs(lags - 1) ** power) / 2 - lags**power
        adjusted = score_correlation(self.marginal, self.marginal, wanted, "correlation")
        spectrum = np.real(fft.fft(np.concatenate([adjusted, adjusted[-2:0:-1]])))
        possible = -np.minimum(spectrum, 0).mean() < 1e-3
        require(possible, "correlation", self.correlation, "a weaker one for so skewed a distribution")
        amplitudes = np.sqrt(np.maximum(spectrum, 0) / (2 * half))
        scores = np.empty((replicates + 1, years))
        for row in range(0, replicates, 2):
            pair = fft.fft(amplitudes * random.standard_normal(4 * half).view(complex))[:years]
            scores[row], scores[row + 1] = pair.real, pair.imag
        return scores[:replicates]

    def _volumes(self, scores: Floats) -> Floats:
        if self.distribution == "normal":
            return self.mean + self.sd * scores
        # A fine table of quantiles is many times quicker than the gamma's own inverse.
        table, volumes = self.marginal.from_normal(_SCORES), np.empty_like(scores)
        slopes = np.diff(table, append=table[-1])
        for row, trace in enumerate(scores):
            places = (np.clip(trace, _SCORES[0], _SCORES[-1]) - _SCORES[0]) / (_SCORES[1] - _SCORES[0])
            cells = places.astype(np.intp)
            volumes[row] = table[cells] + (places - cells) * slopes[cells]
        return volumes
