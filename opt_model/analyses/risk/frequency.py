"""Floods from a frequency curve, stratified by size.

A flood's peak level does not depend on how likely the flood was. So each is routed once, and the curve of
every parameter set comes from weighting it again by that set's chance of its size class.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from opt_model.aliases import Floats
from opt_model.analyses.risk.design import RiskDesign, pick
from opt_model.analyses.risk.floods import Flood, FloodSampler
from opt_model.errors import Fault, InputError
from opt_model.hydrology.floods.curves import FloodCurve
from opt_model.hydrology.floods.shapes import FloodShape
from opt_model.hydrology.floods.source import FloodSource
from opt_model.scenario.model.flood_routing import FineInflow
from opt_model.scenario.model.timeline import HOUR
from opt_model.streams import random_stream

_CLASSES = 1024
_RAREST_BEST, _RAREST_EXPECTED = 1e-8, 1e-6
_MOST_OVER_100_YEAR_FLOOD = 1000.0
_SHARE_BY_PROBABILITY = 0.3
"""Of the size classes. The others are spread evenly over the logarithm of the AEP."""
_GROUP = 4
_RECESSION_DAYS = 3.0
_LATTICE_STEPS = np.sqrt([1.25, 2, 3, 7]) - [0.5, 1, 1, 2]
"""Multiples of these irrational numbers fill the unit cube evenly."""


@dataclass(frozen=True, eq=False)
class SizeClasses:
    """Narrow ranges of flood size, which are drawn equally often. The last ones share all floods beyond."""

    curve: FloodCurve
    edges: Floats

    @classmethod
    def of(cls, curve: FloodCurve) -> "SizeClasses":
        def aeps(rarest: float) -> Floats:
            return np.asarray(ndtr(np.linspace(3.5, ndtri(rarest), 120)))

        flows = np.append(curve.flow(aeps(_RAREST_BEST)), curve.expected_flow(aeps(_RAREST_EXPECTED)))
        is_bounded = flows.max() >= curve.upper_bound
        most = min(_MOST_OVER_100_YEAR_FLOOD * float(curve.flow(0.01)), curve.upper_bound * (1 - 1e-9))
        flows = np.unique(np.clip(flows, 1e-9, most))
        both = np.array([curve.aep(flows), curve.expected_aep(flows)])
        rarity = -np.log(np.maximum(both, _RAREST_BEST)).sum(axis=0)
        position = _SHARE_BY_PROBABILITY * (1 - both.mean(axis=0))
        position += (1 - _SHARE_BY_PROBABILITY) * rarity / max(rarity[-1], 1e-9)
        # All floods beyond an upper bound are of that one size, which may carry much of the risk.
        below_top = _CLASSES - _CLASSES // (16 if is_bounded else 64)
        wanted = np.linspace(position[0], position[-1], below_top + 1)
        return cls(curve, np.exp(np.interp(wanted, position, np.log(flows))))

    def _chances(self, aeps: Floats) -> Floats:
        """Along the last axis, from the AEPs of the edges. The first class holds all smaller floods."""
        between = -np.diff(aeps[..., 1:], prepend=1.0)
        at_top = _CLASSES - between.shape[-1]
        return np.concatenate([between, aeps[..., -1:].repeat(at_top, -1) / at_top], -1).clip(0.0)

    @cached_property
    def aeps(self) -> Floats:
        return self.curve.aep(self.edges)

    @cached_property
    def chances(self) -> Floats:
        return self._chances(self.aeps)

    def chances_by_set(self) -> Floats:
        return self._chances(self.curve.aep_by_set(self.edges))

    def size(self, position: float) -> float:
        """At a position from 0 to `_CLASSES`."""
        return float(np.interp(position, np.arange(len(self.edges)), self.edges))


def _volume_start(shape: FloodShape, duration_hours: float) -> float:
    """The whole hour of the shape from which its mean over the duration is largest."""
    if not duration_hours:
        return float(shape.hours[shape.flows[0].argmax()])
    starts = np.arange(0.0, shape.hours[-1])
    totals = np.append(0.0, np.cumsum(shape.flows[0] * np.diff(shape.hours)))
    volumes = np.interp(starts + duration_hours, shape.hours, totals) - np.interp(starts, shape.hours, totals)
    return float(starts[volumes.argmax()])


def check_period(design: RiskDesign, source: FloodSource) -> None:
    longest = max(source.shapes, key=lambda shape: shape.hours[-1])
    if len(design.years) and longest.hours[-1] > 24 * design.days[-1]:
        cause = f"{longest.name} lasts {longest.hours[-1] / 24:.0f} days, which is longer than the period."
        raise InputError(
            Fault(cause, "Cut it to the flood itself, or lengthen the period.", place="floods.shapes")
        )


class FrequencySampler(FloodSampler):
    """Each flood is a year of the member's operation, into which that year's largest flood is put."""

    def __init__(self, design: RiskDesign, source: FloodSource) -> None:
        self.design, self.source, self.classes = design, source, SizeClasses.of(source.curve)
        self.groups = (_GROUP,) * (design.curve_floods // _GROUP)
        self.rows = [design.scenario.places.index(place) for place in source.places]
        self.hours = 24 * design.days
        self.volume_starts = [_volume_start(shape, source.duration_hours) for shape in source.shapes]

    @cached_property
    def _seasons(self) -> tuple[Floats, list[tuple[int, float]]]:
        """Cumulative chances of each month and rank of its recorded levels, in the order of the first lake's level.

        That level decides the peak of most floods, so it is what the trials should be spread evenly over.
        """
        recorded = next(iter(self.source.start_elevations.values()), (np.zeros(1),) * 12)
        rows = sorted(
            (level, month, (rank + 0.5) / len(levels), chance / len(levels))
            for month, (levels, chance) in enumerate(zip(recorded, self.source.seasonality, strict=True))
            for rank, level in enumerate(levels.tolist())
            if chance
        )
        return np.cumsum([row[3] for row in rows]), [(row[1], row[2]) for row in rows]

    def _start_hour(self, shape: int, year: int, month: int, within: float) -> float:
        """When a flood that peaks in this month begins, in hours from the period's start."""
        timeline, own = self.design.scenario.timeline, self.source.shapes[shape]
        months = np.datetime64(f"{timeline.complete_years[year]:04}-{month + 1:02}") + np.arange(2).astype(
            "m8[M]"
        )
        begins, ends = (months.astype("datetime64[s]") - timeline.edges[0]) / HOUR
        start = math.floor(
            np.clip(begins + within * (ends - begins) - own.peak_hour, 0, self.hours[-1] - own.hours[-1])
        )
        if self.design.scenario.flood_routing:
            return float(start)
        # The steps' means are all that is simulated, so they must hold the flood's whole size.
        lead = self.volume_starts[shape]
        return float(self.hours[self.design.step_holding((start + lead) / 24)] - lead)

    def _capped(self, own: Floats, size: float, first: int, stop: int) -> tuple[Floats, int]:
        """The inflows with no flood larger than the drawn one in these steps, and the first that this changes."""
        inflows, steps = (
            own.copy(),
            min(round(self.source.duration_hours / 24 / self.design.step_days), stop - first),
        )
        flows, steps = own[self.rows[0], first:stop], max(steps, 1)
        if flows.max() <= size:
            return inflows, stop
        means = np.convolve(flows, np.ones(steps) / steps, mode="valid")
        largest = np.lib.stride_tricks.sliding_window_view(np.pad(means, steps - 1), steps).max(axis=1)
        inflows[self.rows, first:stop] *= size / np.maximum(largest, size)
        return inflows, first + int(np.argmax(largest > size))

    def _put(
        self, shape: FloodShape, size: float, start: float, inflows: Floats, span: slice
    ) -> dict[str, FineInflow]:
        """Put the flood into these steps of `inflows`, and give its course within them."""
        edges, ordinary = self.hours[span.start : span.stop + 1], inflows[self.rows, span]
        inflows[self.rows, span] = shape.inflows(size, edges - start, ordinary)
        if not self.design.scenario.flood_routing:
            return {}
        seconds = np.union1d(edges * 3600, np.round((start + shape.hours) * 3600))
        steps = np.minimum((edges * 3600).searchsorted(seconds[:-1], side="right") - 1, len(edges) - 2)
        pieces, found = shape.inflows(size, seconds / 3600 - start, ordinary[:, steps]), {}
        for place, row, flows in zip(self.source.places, self.rows, pieces, strict=True):
            means = np.full(inflows.shape[1], np.nan)
            means[span] = inflows[row, span]
            volumes = np.append(0.0, np.cumsum(flows * np.diff(seconds)))
            found[place] = FineInflow(seconds, volumes, means, bool(flows.min() < 0))
        return found

    def _flood(self, own: Floats, position: float, uniforms: Floats) -> Flood:
        design, source, (season, form, when, within) = self.design, self.source, uniforms.tolist()
        chances, seasons = self._seasons
        month, rank = seasons[min(int(chances.searchsorted(season, side="right")), len(seasons) - 1)]
        number, year = pick(source.shape_weights, form), int(when * len(design.years))
        shape, start = source.shapes[number], self._start_hour(number, year, month, within)
        ends = min(start + shape.hours[-1], self.hours[-1])
        span = slice(design.step_holding(start / 24), int(self.hours.searchsorted(ends)))
        travel = sum(point.travel_steps for point in design.scenario.points) * design.step_days
        over = min(design.step_holding(ends / 24 + _RECESSION_DAYS + travel) + 1, own.shape[1])
        # Recorded levels stand for all that went before, so then only the flood itself is simulated.
        first, stop = (span.start, over) if source.start_elevations else design.years[year].tolist()
        size, stop = self.classes.size(position), max(stop, over)
        inflows, first_change = self._capped(own, size, first, stop)
        hydrographs, size_class = self._put(shape, size, start, inflows, span), int(position)
        return Flood(
            year,
            first,
            stop,
            float(self.classes.chances[size_class]) * _CLASSES / design.curve_floods,
            inflows,
            min(first_change, span.start),
            size_class=size_class,
            aep=float(self.classes.aeps[min(size_class, len(self.classes.aeps) - 1)]),
            hydrographs=hydrographs,
            start_elevations={
                lake: float(source.start_elevation(lake, month, rank)) for lake in source.start_elevations
            },
        )

    def floods(self, member: int, own: Floats) -> Iterator[Flood]:
        count, stream = self.design.curve_floods, random_stream(self.design.seed, member, "trials")
        positions = (np.arange(count) + stream.random(count)) * _CLASSES / count
        lattice = (stream.random(len(_LATTICE_STEPS)) + np.arange(count)[:, None] * _LATTICE_STEPS) % 1
        for position, uniforms in zip(positions.tolist(), lattice, strict=True):
            yield self._flood(own, position, uniforms)

    def weights_by_draw(self) -> Floats | None:
        if not self.source.curve.has_uncertainty:
            return None
        return np.asarray(self.classes.chances_by_set().T * _CLASSES / self.design.curve_floods)
