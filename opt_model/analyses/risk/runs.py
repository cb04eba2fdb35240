"""The simulations that members and trials are made of."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from opt_model.analyses.risk.design import RiskDesign, Steps
from opt_model.analyses.risk.floods import Flood
from opt_model.physics.curves import Floats
from opt_model.scenario.model.system import Outage, Scenario
from opt_model.simulation.maintenance import schedule_maintenance
from opt_model.simulation.operator import Operator, with_default_routing
from opt_model.simulation.trace import Trace


def as_simulated(scenario: Scenario) -> Scenario:
    return with_default_routing(scenario)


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
        return ""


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

    def with_outages(self, base: Run, outages: Sequence[Outage]) -> Run:
        """The whole period again."""
        return Run.of(self.operator.rerun(base.trace, outages))

    def with_flood(
        self,
        base: Run,
        flood: Flood,
        outages: Sequence[Outage],
        member: int,
        failures_from: int | None = None,
    ) -> Run:
        """`base` to the flood's `stop`, with its inflows, and with failures that differ from that step on."""
        changes = [step for step in (flood.first_change, failures_from) if step is not None]
        if not changes:
            return base
        if flood.start_elevations:
            scenario, start = self.design.scenario, base.trace.state(flood.first)
            for name, elevation in flood.start_elevations.items():
                start.values[scenario.places.index(name)] = scenario.reservoir(name).storage_curve(elevation)
            trace = self.operator.run(
                flood.inflows, outages, start=start, stop=flood.stop, seed=self.design.seed, member=member
            )
            return Run.of(trace, base)
        first = max(min(*changes, flood.first) - self.design.scenario.horizon.look_ahead, 0)
        inflows = None if flood.first_change is None else flood.inflows
        return Run.of(self.operator.rerun(base.trace.cut(first, flood.stop), outages, inflows), base)
