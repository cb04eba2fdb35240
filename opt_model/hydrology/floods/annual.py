"""What is known of each year's largest flood."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from opt_model.aliases import Flags, Floats, Integers
from opt_model.errors import Fault, InputError

_MOST_YEARS = 100_000


@dataclass(frozen=True)
class Perception:
    """From the first year to the last, any flood above this flow (m3/s) would have been recorded."""

    first_year: int
    last_year: int
    flow: float

    @classmethod
    def parse(cls, text: str, unit_factor: float) -> Self:
        """From `FROM-TO:FLOW`, or `YEAR:FLOW`."""
        years, _, flow = str(text).partition(":")
        split = years.find("-", 1)
        try:
            first, last = (years, years) if split < 0 else (years[:split], years[split + 1 :])
            period = cls(int(first), int(last), float(flow) * unit_factor)
            if 0 <= period.last_year - period.first_year < _MOST_YEARS and 0 < period.flow < np.inf:
                return period
        except ValueError:
            pass
        remedy = "Write the first year, the last year and a flow above 0, such as 1890-1929:18000."
        raise InputError(Fault(f"{text!r} is not a perception threshold.", remedy, place="perception"))


@dataclass(frozen=True, eq=False)
class AnnualFloods:
    """Each year's flood lies from `low` to `high`, in m3/s. They are equal where it was measured."""

    years: Integers
    low: Floats
    high: Floats
    months: Integers
    """From 0. -1 where the month is not known."""
    threshold: Floats
    """The year's perception threshold. 0 where any flood would have been recorded."""

    @classmethod
    def of(
        cls, years: Integers, low: Floats, high: Floats | None = None, months: Integers | None = None
    ) -> Self:
        months = np.full(len(years), -1) if months is None else months
        return cls(years, low, low if high is None else high, months, np.zeros(len(years)))

    def __len__(self) -> int:
        return len(self.years)

    @property
    def is_exact(self) -> Flags:
        return np.asarray(self.low == self.high)

    @property
    def typical(self) -> Floats:
        """One flow for each year: the geometric middle of its interval, or the one end that is known."""
        both = (self.low > 0) & np.isfinite(self.high) & ~self.is_exact
        one_end = np.where(np.isfinite(self.high), self.high, self.low)
        return np.where(both, np.sqrt(self.low * one_end), one_end)

    @property
    def is_gauged(self) -> Flags:
        """The systematic record: years in which an ordinary flood would have been measured."""
        measured = self.is_exact | (self.low > 0)
        if not measured.any():
            return measured
        ordinary = np.median(self.typical[measured])
        return np.asarray((self.threshold <= ordinary) & (self.is_exact | (self.high <= ordinary)))

    def with_perception(self, periods: Sequence[Perception]) -> Self:
        """A year of a period that has no flood of its own had one below the threshold."""
        thresholds: dict[int, float] = {}
        for period in periods:
            for year in range(period.first_year, period.last_year + 1):
                if thresholds.setdefault(year, period.flow) != period.flow:
                    cause, remedy = f"Two thresholds cover {year}.", "Give each year one at most."
                    raise InputError(Fault(cause, remedy, place="perception"))
        years = np.union1d(self.years, np.array(list(thresholds), dtype=np.int64))
        threshold = np.array([thresholds.get(year, 0.0) for year in years.tolist()])
        low, high, months = np.zeros(len(years)), threshold.copy(), np.full(len(years), -1)
        own = years.searchsorted(self.years)
        low[own], high[own], months[own] = self.low, self.high, self.months
        return type(self)(years, low, high, months, threshold)

    def censored_below(self, flow: float) -> Self:
        """With floods under `flow` known only to be under it."""
        low, high = np.where(self.low < flow, 0.0, self.low), np.maximum(self.high, flow)
        return replace(self, low=low, high=high)

    def log_observations(self) -> tuple[Floats, Floats, Integers]:
        """In log10: the measured floods, the distinct intervals (two rows of ends), and each one's count."""
        with np.errstate(divide="ignore"):
            ends = np.log10([self.low, self.high])
        intervals, counts = np.unique(ends[:, ~self.is_exact], axis=1, return_counts=True)
        return ends[0, self.is_exact], intervals, counts

    def plotting_positions(self) -> Floats:
        """Each flood's AEP by Hirsch and Stedinger's formula, which is Weibull's where there is no threshold.

        NaN for a year that is known only to lie below a flow.
        """
        seen, flows = self.is_exact | (self.low > 0), self.typical
        limits = np.where(seen, np.minimum(self.threshold, flows), self.high)
        positions, beyond, ceiling = np.full(len(self), np.nan), 0.0, np.inf
        for limit in np.unique(limits)[::-1]:
            band = np.flatnonzero(seen & (flows >= limit) & (flows < ceiling))
            below = ((limits <= limit) & (~seen | (flows < limit))).sum()
            share = (1 - beyond) * len(band) / max(len(band) + below, 1)
            ranks = np.arange(1, len(band) + 1) / (len(band) + 1)
            positions[band[np.argsort(-flows[band], kind="stable")]] = beyond + share * ranks
            beyond, ceiling = beyond + share, limit
        return positions
