"""A time series as read from a file."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from opt_model.errors import Fault
from opt_model.readers.units import OUR_UNITS, Quantity
from opt_model.readers.wording import count, duration_text, some, span_text, time_text

MOST_FLAWS = 200
"""Of one kind, that a record keeps a message for."""


@dataclass(frozen=True)
class Record:
    """Values that each hold over an interval of local standard time."""

    edges: NDArray[np.datetime64]
    """Ascending, in seconds, one more than the values: value i holds from edges[i] to edges[i + 1]."""
    values: NDArray[np.float64]
    """In our units. NaN where the file has no row, a missing-value mark or a flaw."""
    source: str = ""
    column: str = ""
    unit: str = ""
    """The unit that the file is in. Empty where neither the file nor the caller named one."""
    warnings: tuple[str, ...] = ()
    quantity: Quantity = "flow"
    flaws: tuple[tuple[np.datetime64, Fault], ...] = ()
    """Unreadable and conflicting values, by the start of their interval. They matter only if used."""
    seasonal: Mapping[str, float] | None = None
    """The values by month and day (`04-15`) of a file with no years. It repeats, and 2000 stands for every year."""
    unit_is_assumed: bool = False
    """Whether `unit` is only the caller's guess for a file that names none."""

    def gaps(self) -> list[tuple[int, int]]:
        """Each run of missing values, as the indices of its first and last edge."""
        changes = np.flatnonzero(np.diff(np.isnan(self.values), prepend=False, append=False))
        return list(zip(changes[::2].tolist(), changes[1::2].tolist(), strict=True))

    def describe(self) -> str:
        """The period, step, unit, mean, peak and gaps, in one line."""
        seconds = np.diff(self.edges).astype(np.int64)
        known = ~np.isnan(self.values)
        ours = OUR_UNITS[self.quantity]
        parts = [span_text(self.edges[0], self.edges[-1]), f"step {duration_text(np.median(seconds))}"]
        if self.seasonal:
            parts = [f"the same each year, given on {count(len(self.seasonal), 'day')}"]
        if self.column:
            parts.append(f"column {self.column!r}")
        if self.unit or ours:
            parts.append(f"in {self.unit or ours}" + " (assumed)" * (self.unit_is_assumed or not self.unit))
        if known.any():
            mean = np.average(self.values[known], weights=seconds[known])
            peak = int(np.nanargmax(self.values))
            digits = 6 if self.quantity == "elevation" else 4
            parts.append(f"mean {_figure(mean, digits)} {ours}".strip())
            height = f"peak {_figure(self.values[peak], digits)} {ours}".strip()
            parts.append(f"{height} on {time_text(self.edges[peak])[5 if self.seasonal else 0 :]}")
        gaps = self.gaps()
        if not gaps:
            return ", ".join([*parts, "no gaps"])
        spans = some((span_text(self.edges[first], self.edges[last]) for first, last in gaps), len(gaps), 3)
        total = duration_text(seconds[~known].sum(), calendar=False)
        return ", ".join([*parts, f"{count(len(gaps), 'gap')} of {total} in all ({spans})"])

    def to_series(self) -> "pd.Series[float]":
        """The values, labelled by the start of their intervals."""
        return pd.Series(self.values, index=pd.DatetimeIndex(self.edges[:-1], name="time"), name=self.column)


def _figure(value: float, digits: int) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) + 0.5 < 1e15 else f"{value:.{digits}g}"
