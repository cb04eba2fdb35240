"""The fine steps of a stretch of a run, with the outages and inflows that really held in them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from opt_model.physics.curves import Floats
from opt_model.physics.hydrograph import NEIGHBOURS, hydrograph
from opt_model.physics.lookup import Flags, Integers
from opt_model.scenario.model.flood_routing import FloodRouting
from opt_model.scenario.model.timeline import SECOND, Times
from opt_model.simulation.trace import Trace


@dataclass(frozen=True, eq=False)
class FineSteps:
    """Times are seconds from the period's start. Spans and pieces are as `fine_operation` describes them."""

    trace: Trace
    routing: FloodRouting

    def seconds(self, moments: Times | np.datetime64) -> Floats:
        return np.asarray((moments - self.trace.scenario.timeline.edges[0]) / SECOND)

    @cached_property
    def edges(self) -> Floats:
        return self.seconds(self.trace.scenario.timeline.edges[self.trace.first : self.trace.stop + 1])

    @cached_property
    def _outage_times(self) -> Floats:
        """By outage: its start and end, brought within the stretch."""
        moments = np.array([(o.start, o.until) for o in self.trace.outages], dtype="datetime64[s]")
        return np.asarray(np.clip(self.seconds(moments.reshape(-1, 2)), self.edges[0], self.edges[-1]))

    @cached_property
    def span_edges(self) -> Floats:
        cuts = np.sort(np.append(self.edges, self._outage_times), kind="stable")
        return np.asarray(cuts[np.append(True, cuts[1:] > cuts[:-1])])

    @cached_property
    def span_step(self) -> Integers:
        return self.edges.searchsorted(self.span_edges[:-1], side="right") - 1

    @cached_property
    def times(self) -> Floats:
        """The edges of the pieces."""
        step = float(self.routing.step / SECOND)
        grid, between = np.arange(self.edges[0], self.edges[-1] + 1, step), self.span_edges % step > 0
        cuts = self.span_edges[between]
        return np.insert(grid, grid.searchsorted(cuts), cuts) if len(cuts) else grid

    @cached_property
    def first_piece(self) -> Integers:
        """Of each step, and then the number of pieces."""
        return self.times.searchsorted(self.edges)

    def held(self, by_step: Floats) -> Floats:
        return np.repeat(by_step, np.diff(self.first_piece))

    @cached_property
    def condition(self) -> tuple[Floats, Flags]:
        """By span and facility: the share of its rating that it has, and whether it is stuck."""
        facilities = self.trace.scenario.facilities
        share = np.ones((len(self.span_step), len(facilities)))
        is_stuck = np.zeros(share.shape, dtype=bool)
        for outage, ends in zip(
            self.trace.outages, self.span_edges.searchsorted(self._outage_times), strict=True
        ):
            out = (slice(*ends), facilities.index(outage.facility))
            if outage.mode == "stuck":
                is_stuck[out] = True
            else:
                share[out] = np.minimum(share[out], outage.capacity if outage.mode == "blocked" else 0.0)
        return share, is_stuck

    def _shaped(self, place: int) -> Floats:
        trace = self.trace
        first = max(trace.first - NEIGHBOURS, 0)
        means = trace.inputs.inflow[place, first : trace.stop + NEIGHBOURS]
        own = means[trace.first - first : trace.stop - first]
        if not self.routing.is_smooth or (means == own[0]).all():
            return self.held(own)
        # A run of a stretch need not be given the inflows outside it.
        if not np.isfinite(means).all():
            first, means = trace.first, own
        edges = self.seconds(trace.scenario.timeline.edges[first : first + len(means) + 1])
        return hydrograph(means, edges, self.times, peak_ratio=self.routing.peak_ratio)

    def local_inflow(self, place: int) -> Floats:
        """By piece. A finer record gives the shape only of steps that have the inflow which it records."""
        trace, flows = self.trace, self._shaped(place)
        if (fine := self.routing.inflows.get(trace.scenario.places[place])) is None:
            return flows
        means, recorded = trace.inputs.inflow[place, trace.steps], fine.step_means[trace.steps]
        applies = np.isfinite(recorded) & (means == trace.scenario.inflows[place, trace.steps])
        scales = applies & (recorded > 1e-6) & (means >= 0) & (not fine.is_signed)
        scale = np.divide(means, recorded, out=np.ones_like(means), where=scales)
        shape = np.diff(np.interp(self.times, fine.seconds, fine.volumes)) / np.diff(self.times)
        fitted = shape * self.held(scale) + self.held(means - scale * recorded)
        return np.where(self.held(applies.astype(float)) > 0, fitted, flows)
