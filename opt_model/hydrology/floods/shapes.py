"""Flood hydrographs, scaled to a size of 1 so that a drawn flood is a multiple of one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opt_model.aliases import Floats
from opt_model.errors import Fault, InputError
from opt_model.hydrology.floods.maxima import HOUR, RecordedFloods, duration_text, moving_means, running_total
from opt_model.physics.hydrograph import hydrograph
from opt_model.readers.record import Record

COARSE_HOURS = 12.0
"""Means over this long or longer hide a flood's peak."""
_FEWEST_SHAPES, _MOST_SHAPES = 3, 8
_LONGEST_LIMB_HOURS = 45 * 24.0
_FLOOD_IS_OVER = 0.35
"""The share of its size at which a recorded flood is taken to begin and end."""


@dataclass(frozen=True, eq=False)
class Hydrograph:
    """A flood as it was recorded or stated."""

    name: str
    hours: Floats
    """The edges of its steps, from 0."""
    flows: Floats
    """Place by step: mean flows. The first place is the one that the frequency curve describes."""

    @property
    def step_hours(self) -> float:
        return float(np.median(np.diff(self.hours)))

    @property
    def peak_hour(self) -> float:
        top = int(self.flows[0].argmax())
        return float(self.hours[top : top + 2].mean())

    def size(self, duration_hours: float) -> float:
        """The largest mean over the duration, or for 0 the peak."""
        if not duration_hours:
            return float(self.flows[0].max())
        return float(moving_means(self.hours, self.flows[0], duration_hours)[1].max())

    def smoothed(self, peak_ratio: float | None) -> "Hydrograph":
        """In hourly steps that keep the volume of each longer one."""
        if self.step_hours < COARSE_HOURS:
            return self
        hours = np.union1d(self.hours, np.arange(0.0, self.hours[-1]))
        flows = [hydrograph(row, self.hours, hours, peak_ratio=peak_ratio) for row in self.flows]
        return Hydrograph(self.name, hours, np.array(flows))


@dataclass(frozen=True, eq=False)
class FloodShape(Hydrograph):
    """A flood of size 1."""

    @classmethod
    def of(cls, given: Hydrograph, shaped: Hydrograph, duration_hours: float) -> Self:
        """`shaped` is `given` itself, or the same flood in finer steps."""
        if given.hours[-1] < duration_hours * (1 - 1e-9):
            cause = f"{given.name} lasts {given.hours[-1]:g} hours, so it has no {duration_text(duration_hours)} mean."
            raise InputError(
                Fault(cause, "Give the whole flood, or shorten `duration`.", place="floods.shapes")
            )
        # A curve of daily means is of calendar days, which a span that may start at any hour would exceed.
        size = (given if duration_hours >= given.step_hours else shaped).size(duration_hours)
        return cls(given.name, shaped.hours, shaped.flows / size)

    def inflows(self, size: float, edge_hours: Floats, ordinary: ArrayLike = 0.0) -> Floats:
        """Place by step: the means between hours from the flood's start, with `ordinary` flows outside it."""
        totals = [np.interp(edge_hours, self.hours, running_total(self.hours, row)) for row in self.flows]
        lengths = np.diff(edge_hours)
        outside = 1 - np.diff(np.clip(edge_hours, 0.0, self.hours[-1])) / lengths
        return np.asarray(size * np.diff(totals) / lengths + outside * np.asarray(ordinary))


def means_between(record: Record, edges: NDArray[np.datetime64]) -> Floats:
    """NaN for a step that the record does not cover."""
    own, wanted = ((times - edges[0]) / HOUR for times in (record.edges, edges))
    flows, known = (
        np.diff(np.interp(wanted, own, running_total(own, values))) / np.diff(wanted)
        for values in (np.nan_to_num(record.values), np.isfinite(record.values).astype(float))
    )
    return np.where(known > 1 - 1e-6, flows, np.nan)


def recorded_hydrographs(recorded: RecordedFloods, others: Sequence[Record]) -> list[Hydrograph]:
    """The largest floods that were recorded whole, with what flowed at the `others` on the same dates."""
    hours, duration, edges = recorded.hours, recorded.duration_hours, recorded.record.edges
    flows = np.array([recorded.record.values, *(means_between(other, edges) for other in others)])
    gaps = np.concatenate([[-1], np.flatnonzero(np.isnan(flows).any(axis=0)), [flows.shape[1]]])
    margin = min(max(duration, 72.0), _LONGEST_LIMB_HOURS)
    found: list[Hydrograph] = []
    for start in recorded.largest:
        first, stop = hours.searchsorted(start, side="right") - 1, hours.searchsorted(start + duration)
        gap_before, gap_after = gaps[gaps < stop][-1], gaps[gaps >= min(stop, gaps[-1])][0]
        if gap_before >= first - 1 or gap_after <= stop:
            continue
        low = np.flatnonzero(flows[0] < _FLOOD_IS_OVER * flows[0, first:stop].mean())
        rise, fall = (
            hours[low[low < first].max(initial=0)],
            hours[low[low >= stop].min(initial=-1 % len(hours))],
        )
        begins = start - np.clip(start - rise, margin, _LONGEST_LIMB_HOURS)
        ends = start + duration + np.clip(fall - start - duration, margin, _LONGEST_LIMB_HOURS)
        first, stop = (
            max(hours.searchsorted(begins), gap_before + 1),
            min(hours.searchsorted(ends), gap_after),
        )
        peak = edges[0] + np.timedelta64(int(recorded.peak_hours(np.array([start]))[0] * 3600), "s")
        name = f"the flood of {peak.astype('datetime64[D]')}"
        # Net inflows can be negative, which a great flood would not multiply.
        flood = Hydrograph(name, hours[first : stop + 1] - hours[first], flows[:, first:stop].clip(0.0))
        # A flood of under half the greatest says little of what a great one looks like.
        if len(found) >= _FEWEST_SHAPES and flood.size(duration) < found[0].size(duration) / 2:
            break
        found.append(flood)
        if len(found) == _MOST_SHAPES:
            break
    if not found:
        cause = "No large flood was recorded whole" + (" at all the places." if others else ".")
        raise InputError(Fault(cause, "Give `floods.shapes`.", recorded.record.source))
    return found
