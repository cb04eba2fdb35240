"""From members' trials to the yearly probability of passing an elevation.

The failure case is the year without random outages, plus what they change: each trial with outages counts
with its weight, and the same year without them counts against it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opt_model.analyses.risk.causes import CAUSES, FLOOD_ALONE
from opt_model.analyses.risk.design import RiskDesign
from opt_model.analyses.risk.limits import members_interval, share_interval, variance_of_mean
from opt_model.analyses.risk.parameters import DRAWS
from opt_model.analyses.study.intervals import UNKNOWN, Interval, annual_probability
from opt_model.analyses.study.pairs import CASES
from opt_model.execution.job import Arrays
from opt_model.physics.curves import LEVEL_TOLERANCE_M, Floats

Numbers = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Terms:
    """The weighted years of one case at one reservoir."""

    flood: Numbers
    """The row of the same year without random outages."""
    weight: Floats
    peak: Floats
    month: Numbers
    cause: Numbers
    trial: Numbers
    """The row of the trial with outages, or -1."""


class Tally:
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
        """For each trial whose outages changed a peak, the row of its flood."""
        offsets = np.cumsum([0, *self._flood_counts[:-1]])
        rows = [
            m["outages/flood"] + at
            for m, at in zip(self.members, offsets, strict=True)
            if "outages/flood" in m
        ]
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

    @cached_property
    def unsolved(self) -> float:
        """The weight of the trials that had no solution."""
        return float(self.plain("unsolved").mean())

    def terms(self, case: str, lake: int) -> Terms:
        if (case, lake) not in self._terms:
            self._terms[case, lake] = self._new_terms(case, lake)
        return self._terms[case, lake]

    def _new_terms(self, case: str, lake: int) -> Terms:
        weight, changed = self.column("floods/weight"), self.trial_floods
        rows, none = np.arange(len(weight)), np.full(len(weight), -1)
        if case == "normal":
            peak, month = (self.column(f"floods/normal_{name}")[:, lake] for name in ("peak", "month"))
            return Terms(rows, weight, peak, month, np.full(len(rows), FLOOD_ALONE), none)
        peak, month, cause = (self.column(f"floods/{name}")[:, lake] for name in ("peak", "month", "cause"))
        if not len(changed):
            return Terms(rows, weight, peak, month, cause, none)
        added, trials = self.column("outages/weight"), np.arange(len(changed))
        peak, month, cause = (
            np.concatenate([without, self.column(f"outages/{name}")[:, lake], without[changed]])
            for name, without in (("peak", peak), ("month", month), ("cause", cause))
        )
        floods, weights = np.concatenate([rows, changed, changed]), np.concatenate([weight, added, -added])
        return Terms(floods, weights, peak, month, cause, np.concatenate([none, trials, trials]))

    def above(self, case: str, lake: int, elevation: float) -> Terms:
        terms = self.terms(case, lake)
        kept = np.flatnonzero(terms.peak > elevation + LEVEL_TOLERANCE_M)
        return Terms(**{name: column[kept] for name, column in vars(terms).items()})

    def table(self, case: str, lake: int, elevation: float) -> Floats:
        """By member and year. The sum of a row is that member's own unbiased estimate."""
        terms = self.above(case, lake, elevation)
        cells, size = self._cells[terms.flood], self.shape[0] * self.shape[1]
        sums, sizes = np.bincount(cells, terms.weight, size), np.bincount(cells, np.abs(terms.weight), size)
        # What a trial adds and takes away must cancel, not leave a rounding error that reads as an event.
        return np.where(np.abs(sums) > 1e-13 * sizes, sums, 0.0).reshape(self.shape)

    def _counted(self, case: str, lake: int, elevation: float) -> Interval:
        """Without random outages or planted storms, years are simply counted, as in a study."""
        peaks = self.column("floods/normal_peak" if case == "normal" else "floods/peak")[:, lake]
        return annual_probability(
            peaks.reshape(self.shape) > elevation + LEVEL_TOLERANCE_M, self.inflow_years
        )

    def given_inflows(self, case: str, lake: int, elevation: float) -> Interval:
        """With the limits that more members would narrow. Those of a record's own floods are left out."""
        totals = self.table(case, lake, elevation).sum(axis=1)
        # A dry year that stays below a low level is rare too, and no trial aims at it.
        is_usual = self.design.floods == "storms" and totals.mean() > 0.5
        return members_interval(totals, float(self.column("floods/weight").max()) if is_usual else 0.0)

    def plain_events(self, case: str, lake: int, elevation: float) -> NDArray[np.bool_]:
        """By member and year, in the histories in which nothing was planted."""
        return np.asarray(self.plain("peak")[:, CASES.index(case), :, lake] > elevation + LEVEL_TOLERANCE_M)

    def _with_floods(self, case: str, lake: int, elevation: float) -> Interval:
        """Where the floods are a plain sample of years, of which the next might hold the event."""
        table, years = self.table(case, lake, elevation), self.distinct_years
        by_year = np.bincount(self.inflow_years.ravel(), (table - table.mean()).ravel()) / len(table)
        totals = table.sum(axis=1)
        between_years, between_members = (
            float(by_year @ by_year) * years / max(years - 1, 1),
            variance_of_mean(totals),
        )
        variance = (
            max(between_years, between_members) if years == table.size else between_years + between_members
        )
        unseen = max(1 / years, float(totals.max() - totals.mean()) / len(totals))
        found, counted = (
            share_interval(float(totals.mean()), variance, unseen),
            self._counted(case, lake, elevation),
        )
        if (found["estimate"] or 0.0) >= (counted["estimate"] or 0.0) - 1e-12:
            found["high"] = max(found["high"] or 0.0, counted["high"] or 0.0)
        return found

    def probability(self, case: str, lake: int, elevation: float) -> Interval:
        if not self.shape[1]:
            return UNKNOWN.copy()
        if self.design.floods in ("storms", "stated"):
            found = self.given_inflows(case, lake, elevation)
        elif case == "normal" or not self.design.scenario.random_outages:
            found = self._counted(case, lake, elevation)
        else:
            found = self._with_floods(case, lake, elevation)
        if not found["estimate"]:
            # This gives the limit for no events, unless the plain histories met one that the trials missed.
            found = annual_probability(self.plain_events(case, lake, elevation), self.inflow_years)
        found["high"] = min((found["high"] or 0.0) + self.unsolved * (case == "failure"), 1.0)
        return found

    def relative_error(self, case: str, lake: int, elevation: float) -> float | None:
        """Half the width of `given_inflows`, over the estimate. None if there was no event."""
        found = self.given_inflows(case, lake, elevation)
        return (
            ((found["high"] or 0.0) - (found["low"] or 0.0)) / 2 / found["estimate"]
            if found["estimate"]
            else None
        )

    def splits(self, case: str, lake: int, elevation: float) -> tuple[Floats, Floats]:
        """Members' estimates by cause, and by the month of the year's peak."""
        terms = self.above(case, lake, elevation)
        passes_anyway = self.column("floods/normal_peak")[terms.flood, lake] > elevation + LEVEL_TOLERANCE_M
        member, members = self._cells[terms.flood] // self.shape[1], self.shape[0]
        by_cause, by_month = (
            np.bincount(member * kinds + kind, terms.weight, members * kinds).reshape(members, kinds)
            for kind, kinds in (
                (np.where(passes_anyway, FLOOD_ALONE, terms.cause), len(CAUSES)),
                (terms.month, 12),
            )
        )
        return by_cause.astype(float), by_month.astype(float)

    def share_beyond_record(self, case: str, lake: int, elevation: float) -> float | None:
        """Of the probability: what comes from years with a flood larger than any on record."""
        terms = self.above(case, lake, elevation)
        total, beyond = terms.weight.sum(), self.column("floods/beyond_record")[terms.flood, lake]
        is_known = self.design.source and np.isfinite(self.design.record_peaks).any()
        return float(np.clip(terms.weight @ beyond / total, 0, 1)) if total > 0 and is_known else None

    def redrawn(self, case: str, lake: int, elevation: float, storms: Floats | None, outages: bool) -> Floats:
        """The estimate under each draw of the storms' parameters, the outages', or both."""
        terms = self.above(case, lake, elevation)
        factors = np.ones((len(terms.weight), DRAWS), dtype=np.float32)
        if storms is not None:
            factors *= storms[self.column("floods/stratum")[terms.flood]]
        if outages and (has_trial := terms.trial >= 0).any():
            factors[has_trial] *= self.column("outages/factors")[terms.trial[has_trial], lake]
        return np.asarray(np.clip(terms.weight @ factors / self.shape[0], 0, 1))
