"""The simulations that members and trials are made of."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from opt_model.aliases import Floats
from opt_model.analyses.risk.design import RiskDesign, Steps
from opt_model.analyses.risk.floods import Flood
from opt_model.physics.curves import LEVEL_TOLERANCE_M
from opt_model.scenario.model.outages import Outage
from opt_model.simulation.draws import FailureDraws
from opt_model.simulation.held_back import held_back
from opt_model.simulation.maintenance import schedule_maintenance
from opt_model.simulation.operator import Operator
from opt_model.simulation.trace import Trace


@dataclass(frozen=True, eq=False)
class Run:
    trace: Trace
    elevation: Floats
    """By step from the period's start, and reservoir: the elevation by which levels are judged."""

    @classmethod
    def of(cls, trace: Trace, past: "Run | None" = None) -> "Run":
        own = trace.peaks
        return cls(trace, np.vstack([past.elevation[: trace.first], own]) if past else own)

    @property
    def inflows(self) -> Floats:
        return self.trace.inputs.inflow

    def peaks(self, first: int, stop: int) -> tuple[Floats, Steps]:
        """By reservoir: the highest elevation in those steps, and the first step at it."""
        year = self.elevation[first:stop]
        highest = year.max(axis=0)
        return highest, first + np.argmax(year >= highest - 1e-6, axis=0)

    def held_back(self, lake: int, elevation: float, first: int, stop: int) -> str:
        """The key that kept working outlets throttled when the lake first passed the elevation in those steps."""
        passed = np.flatnonzero(self.elevation[first:stop, lake] > elevation + LEVEL_TOLERANCE_M)
        return (held_back(self.trace, first + int(passed[0]), lake) if len(passed) else None) or ""

    def largest_inflow(self, lake: int, first: int, stop: int) -> float:
        """The largest mean of all that flowed into the lake in one of those steps."""
        arrivals = self.trace.arrivals(self.trace.scenario.places[lake])
        return float(
            (
                self.inflows[lake, first:stop] + arrivals[first - self.trace.first : stop - self.trace.first]
            ).max()
        )


class Failures(NamedTuple):
    outages: Sequence[Outage]
    draws: FailureDraws | None
    first_change: int
    """The step from which they may not be the member's own."""


class Simulator:
    def __init__(self, design: RiskDesign) -> None:
        self.design, self.operator = design, Operator(design.scenario, exact=design.exact)
        self._shared_normal: Run | None = None

    def normal(self, member: int) -> Run:
        """The whole period, with only the planned outages."""
        if self._shared_normal:
            return self._shared_normal
        scenario, seed, source = self.design.scenario, self.design.seed, self.design.source
        inflows = scenario.inflows_with(source.member(seed, member)) if source else None
        maintenance = schedule_maintenance(self.operator, inflows, seed=seed, member=member)
        planned = (*scenario.planned_outages, *maintenance)
        normal = Run.of(self.operator.run(inflows, planned, seed=seed, member=member))
        if not (source or scenario.horizon.forecast_error):
            self._shared_normal = normal
        return normal

    def with_outages(self, base: Run, outages: Sequence[Outage], draws: FailureDraws | None = None) -> Run:
        """The whole period again."""
        return Run.of(self.operator.rerun(base.trace, outages, failures=draws))

    def with_flood(self, base: Run, flood: Flood, member: int, failures: Failures | None = None) -> Run:
        """`base` to the flood's `stop`, with its inflows, and with these failures in place of its own."""
        if not failures and flood.first_change is None:
            return base
        outages, draws, first = failures or Failures(base.trace.listed, None, flood.first)
        scenario, hydrographs = self.design.scenario, flood.hydrographs
        if flood.start_elevations:
            start = base.trace.state(flood.first)
            for name, elevation in flood.start_elevations.items():
                storage = float(scenario.reservoir(name).storage_curve(elevation))
                start = start.with_storage(scenario.places.index(name), max(storage, 0.0))
            trace = self.operator.run(
                flood.inflows,
                outages,
                start=start,
                stop=flood.stop,
                seed=self.design.seed,
                member=member,
                failures=draws,
                hydrographs=hydrographs,
            )
            return Run.of(trace, base)
        stretch = base.trace.cut(max(min(first, flood.earliest) - scenario.horizon.look_ahead, 0), flood.stop)
        trace = self.operator.rerun(stretch, outages, flood.inflows, failures=draws, hydrographs=hydrographs)
        return Run.of(trace, base)
