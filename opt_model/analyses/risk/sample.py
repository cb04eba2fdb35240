"""From members' trials to yearly probabilities and other yearly means.

The failure case is the year without random failures, plus what they change: each trial with failures counts
with its weight, and the same year without them counts against it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from opt_model.aliases import Floats
from opt_model.analyses.risk.design import RiskDesign
from opt_model.analyses.risk.floods import PARAMETER_DRAWS
from opt_model.analyses.risk.intervals import (
    Estimate,
    counted_interval,
    members_interval,
    share_interval,
    variance_of_mean,
)
from opt_model.analyses.risk.parameters import uncertain_entries
from opt_model.analyses.risk.trials import flood_sampler
from opt_model.analyses.study.pairs import CASES
from opt_model.execution.job import Arrays
from opt_model.physics.curves import LEVEL_TOLERANCE_M

Numbers = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Terms:
    """The terms of a weighted sum over the years of one case at one reservoir."""

    lake: int
    flood: Numbers
    """The row of the same year without random failures."""
    trial: Numbers
    """The row of the trial with failures, or -1."""
    factor: Floats
    """On the flood's weight."""
    peak: Floats
    month: Numbers
    cause: Numbers

    def where(self, is_kept: NDArray[np.bool_]) -> "Terms":
        rows = np.flatnonzero(is_kept)
        return replace(self, **{name: own[rows] for name, own in vars(self).items() if name != "lake"})

    def above(self, elevation: float) -> "Terms":
        """Their sum is the probability of passing it."""
        return self.where(self.peak > elevation + LEVEL_TOLERANCE_M)

    def times(self, outcomes: Floats) -> "Terms":
        """Given an outcome of each peak, such as a damage, their sum is its yearly mean."""
        return replace(self, factor=self.factor * outcomes)


class WeightedSample:
    def __init__(self, design: RiskDesign, members: Sequence[Arrays]) -> None:
        self.design, self.members = design, members
        self.shape = len(members), len(design.years)
        self._columns: Arrays = {}
        self._terms: dict[tuple[str, int], Terms] = {}

    def column(self, name: str) -> NDArray[Any]:
        """One column of all members' rows."""
        if name not in self._columns:
            self._columns[name] = np.concatenate([member[name] for member in self.members if name in member])
        return self._columns[name]

    def plain(self, name: str) -> NDArray[Any]:
        """By member: a result of its plain histories."""
        if (key := f"plain/{name}") not in self._columns:
            self._columns[key] = np.array([member[key] for member in self.members])
        return self._columns[key]

    @cached_property
    def _flood_counts(self) -> list[int]:
        return [len(member["floods/year"]) for member in self.members]

    @cached_property
    def _cells(self) -> Numbers:
        """For each flood, its place in a table by member and year."""
        member = np.repeat(np.arange(len(self.members)), self._flood_counts)
        return np.asarray(member * self.shape[1] + self.column("floods/year"))

    @cached_property
    def trial_floods(self) -> Numbers:
        """For each trial whose failures changed a peak, the row of its flood."""
        offsets = np.cumsum([0, *self._flood_counts])[:-1]
        pairs = zip(self.members, offsets, strict=True)
        rows = [member["trials/flood"] + at for member, at in pairs if "trials/flood" in member]
        return np.concatenate([np.zeros(0, dtype=np.intp), *rows])

    @cached_property
    def inflow_years(self) -> Numbers:
        """By member and year, a label that is the same where the inflow is. An ensemble may repeat a year."""
        if not self.design.source:
            return np.tile(np.arange(self.shape[1]), (self.shape[0], 1))
        return np.unique(self.plain("inflow"), return_inverse=True)[1].reshape(self.shape)

    @cached_property
    def distinct_years(self) -> int:
        return int(self.inflow_years.max()) + 1

    @property
    def shares_inflows(self) -> bool:
        """Whether all members' plain histories have the same recorded years."""
        return not self.design.source and self.design.has_recorded_years

    @cached_property
    def unsolved(self) -> float:
        """The weight of the trials that had no solution."""
        return float(self.plain("unsolved").mean())

    def terms(self, case: str, lake: int) -> Terms:
        if (case, lake) not in self._terms:
            self._terms[case, lake] = self._new_terms(case, lake)
        return self._terms[case, lake]

    def _new_terms(self, case: str, lake: int) -> Terms:
        count, changed, names = len(self._cells), self.trial_floods, ("peak", "month", "cause")
        floods = np.arange(count), np.full(count, -1), np.ones(count)
        if case == "normal":
            peak, month = (self.column(f"floods/normal_{name}")[:, lake] for name in names[:2])
            return Terms(lake, *floods, peak, month, np.zeros(count, dtype=np.intp))
        without = [self.column(f"floods/{name}")[:, lake] for name in names]
        parts = [[*floods, *without]]
        if len(changed):
            ratio, trials = self.column("trials/ratio"), np.arange(len(changed))
            parts.append(
                [changed, trials, ratio, *(self.column(f"trials/{name}")[:, lake] for name in names)]
            )
            parts.append([changed, trials, -ratio, *(column[changed] for column in without)])
        return Terms(lake, *map(np.concatenate, zip(*parts, strict=True)))

    def weights(self, terms: Terms) -> Floats:
        """Under the best-fitting parameters."""
        return np.asarray(terms.factor * self.column("floods/weight")[terms.flood])

    def table(self, terms: Terms, *, expected: bool = False) -> Floats:
        """By member and year. The sum of a row is that member's own unbiased estimate."""
        weights = self.expected_weights(terms) if expected else self.weights(terms)
        cells, size = self._cells[terms.flood], self.shape[0] * self.shape[1]
        sums, sizes = np.bincount(cells, weights, size), np.bincount(cells, np.abs(weights), size)
        # What a trial adds and takes away must cancel, not leave a rounding error that reads as an event.
        return np.where(np.abs(sums) > 1e-13 * sizes, sums, 0.0).reshape(self.shape)

    # Sampling intervals.

    def given_inflows(self, terms: Terms, *, expected: bool = False) -> Estimate:
        """With the limits that more members would narrow. Those of a record's own floods are left out."""
        totals = self.table(terms, expected=expected).sum(axis=1)
        # A dry year that stays below a low level is rare too, and no trial seeks it.
        is_usual = self.design.floods in ("storms", "frequency") and totals.mean() > 0.5
        return members_interval(totals, float(self.column("floods/weight").max()) if is_usual else 0.0)

    def with_floods(self, terms: Terms) -> Estimate:
        """Also allows for the floods where they are a plain sample of years, of which the next might hold the event."""
        if self.design.floods not in ("record", "members"):
            return self.given_inflows(terms)
        table, years = self.table(terms), self.distinct_years
        by_year = np.bincount(self.inflow_years.ravel(), (table - table.mean()).ravel()) / len(table)
        totals = table.sum(axis=1)
        spreads = float(by_year @ by_year) * years / max(years - 1, 1), variance_of_mean(totals)
        unseen = max(1 / years, float(totals.max() - totals.mean()) / len(totals))
        return share_interval(
            float(totals.mean()), max(spreads) if years == table.size else sum(spreads), unseen
        )

    def held_back_keys(self, terms: Terms, elevation: float) -> NDArray[np.str_]:
        """For each term: the key that throttled working outlets as its flood passed this named level, or nothing."""
        return np.asarray(
            self.column("floods/held_back")[terms.flood, self.design.levels.index((terms.lake, elevation))]
        )

    def plain_events(self, case: str, lake: int, elevation: float) -> NDArray[np.bool_]:
        """By member and year, in the histories in which nothing was imposed."""
        return np.asarray(self.plain("peak")[:, CASES.index(case), :, lake] > elevation + LEVEL_TOLERANCE_M)

    def probability(self, case: str, lake: int, elevation: float) -> Estimate:
        found = self.with_floods(self.terms(case, lake).above(elevation))
        if self.design.floods in ("record", "members"):
            peaks = self.column("floods/normal_peak" if case == "normal" else "floods/peak")[:, lake]
            counted = counted_interval(
                peaks.reshape(self.shape) > elevation + LEVEL_TOLERANCE_M, self.inflow_years
            )
            if case == "normal" or not self.design.scenario.draws_failures:
                found = counted
            elif found.estimate >= counted.estimate - 1e-12:
                found = replace(found, high=max(found.high, counted.high))
        if not found.estimate and self.design.flood_source:
            found = Estimate(0.0, 0.0, 1 - 0.05 ** (1 / self.shape[0]))
        elif not found.estimate:
            # This gives the limit for no events, unless the plain histories met one that the trials missed.
            found = counted_interval(self.plain_events(case, lake, elevation), self.inflow_years)
        return replace(found, high=min(found.high + self.unsolved * (case == "failure"), 1.0))

    def relative_error(self, case: str, lake: int, elevation: float) -> float | None:
        """Half the width of `given_inflows`, over the estimate. None if there was no event."""
        return self.given_inflows(self.terms(case, lake).above(elevation)).relative_error

    # The same trials, weighted for other parameters.

    @cached_property
    def flood_weights(self) -> Floats | None:
        """By size class and draw of the floods' parameters."""
        return flood_sampler(self.design).weights_by_draw()

    @cached_property
    def has_outage_draws(self) -> bool:
        return bool(uncertain_entries(self.design))

    @property
    def has_draws(self) -> bool:
        return self.has_outage_draws or self.flood_weights is not None

    def _outage_factors(self, terms: Terms, draw: int) -> Floats:
        if not (self.has_outage_draws and len(self.trial_floods)):
            return terms.factor
        factors = self.column("trials/factors")[terms.trial, terms.lake, draw]
        return np.asarray(terms.factor * np.where(terms.trial >= 0, factors, 1.0))

    def _by_class(self, terms: Terms, floods: bool) -> tuple[Floats, Numbers, Floats]:
        """Weights by class and draw, and each term's class and factor. Without draws, one column of ones."""
        if floods and self.flood_weights is not None:
            table, classes = self.flood_weights, self.column("floods/size_class")[terms.flood]
            scale = np.ones(len(classes))
        else:
            table, classes = np.ones((1, 1)), np.zeros(len(terms.flood), dtype=np.intp)
            scale = self.column("floods/weight")[terms.flood]
        # Each draw of the floods' parameters is paired with one of the outages', and all are used equally.
        repeats = PARAMETER_DRAWS // np.gcd(table.shape[1], PARAMETER_DRAWS) if self.has_outage_draws else 1
        return (np.tile(table, repeats) if repeats > 1 else table), classes, scale

    def expected_weights(self, terms: Terms) -> Floats:
        """Their mean over the parameter draws."""
        table, classes, scale = self._by_class(terms, True)
        draws = PARAMETER_DRAWS if self.has_outage_draws else 1
        means = table.reshape(len(table), -1, draws).mean(axis=1)
        total = sum(self._outage_factors(terms, draw) * means[classes, draw] for draw in range(draws))
        return np.asarray(scale * total / draws)

    def expected(self, terms: Terms) -> float:
        return max(float(self.table(terms, expected=True).sum()) / self.shape[0], 0.0)

    def sums_by_draw(
        self, terms: Terms, bins: Numbers | None = None, *, floods: bool = True, outages: bool = True
    ) -> Floats:
        """By bin and parameter draw: the sum of the terms in that bin. The parameters not named stay as fitted."""
        bins = np.zeros(len(terms.flood), dtype=np.intp) if bins is None else bins
        table, classes, scale = self._by_class(terms, floods)
        draws = PARAMETER_DRAWS if outages and self.has_outage_draws else 1
        sums = np.zeros((bins.max(initial=0) + 1, table.shape[1]))
        for draw in range(draws):
            factors = scale * (self._outage_factors(terms, draw) if outages else terms.factor)
            by_class = sparse.coo_array((factors, (bins, classes)), shape=(len(sums), len(table)))
            sums[:, draw::draws] = by_class @ table[:, draw::draws]
        return sums / self.shape[0]

    def curves_by_draw(self, case: str, lake: int, elevations: Floats) -> Floats:
        """By rising elevation and parameter draw: the probability of passing it."""
        terms = self.terms(case, lake)
        sums = self.sums_by_draw(terms, (elevations + LEVEL_TOLERANCE_M).searchsorted(terms.peak))
        sums = np.pad(sums, ((0, len(elevations) + 1 - len(sums)), (0, 0)))
        return np.clip(np.maximum.accumulate(np.cumsum(sums[:0:-1], axis=0))[::-1], 0.0, 1.0)
