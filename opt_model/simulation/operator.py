"""Operating a scenario's reservoirs through inflows and outages."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from opt_model.errors import Fault, InputError, SolverError
from opt_model.formulation.layout import Layout
from opt_model.jit.pinned import pinned
from opt_model.physics.curves import Floats
from opt_model.planning.arrays import FORCED, PLANNED, Inputs, Record, initially_carried, new_record
from opt_model.planning.planner import Planner
from opt_model.scenario.model.system import Outage, Scenario
from opt_model.simulation.rolling import AT, PAUSE_AT, roll
from opt_model.simulation.trace import State, Trace
from opt_model.streams import random_stream

Progress = Callable[[int, int], None]
PlanFinder = Callable[[int], tuple[int, float]]
"""Given the step at which the window in hand starts, does what a method of `Planner` does."""


class Operator:
    """Compiles a scenario once, and then runs it any number of times. Keep one to a thread."""

    def __init__(self, scenario: Scenario, *, exact: bool = False) -> None:
        self.scenario = scenario
        self.layout = Layout(scenario)
        self.planner = Planner(self.layout)
        self.find_plan: PlanFinder | None = self.planner.exactly if exact else None
        """Takes the place of the compiled solver in every window."""
        self._carried = pinned(initially_carried(self.layout))
        self.initial_state = State(0, 0, self._carried.vector.copy())

    def run(
        self,
        inflows: Floats | None = None,
        outages: Sequence[Outage] = (),
        *,
        start: State | None = None,
        stop: int | None = None,
        seed: int = 0,
        member: int = 0,
        progress: Progress | None = None,
        stop_at_breach: bool = False,
    ) -> Trace:
        """Run from `start` up to the step `stop`, with just these outages. Windows look beyond `stop`.

        `inflows` is by place and step of the whole period. `seed` and `member` pick the forecast errors.
        """
        start = start or self.initial_state
        stop = len(self.scenario.timeline) if stop is None else stop
        if not start.step <= stop <= len(self.scenario.timeline):
            raise ValueError(f"A run from step {start.step} cannot stop at step {stop}.")
        inputs = self._inputs(inflows, outages, start.planned_at, stop)
        if self.scenario.horizon.forecast_error:
            streams = (random_stream(seed, member, "forecast", place) for place in self.scenario.places)
            inputs.forecast_keys[:] = [stream.integers(2**63) for stream in streams]
        record = new_record(self.layout, stop - start.planned_at, len(start.values))
        record.carried[0], record.is_planned[0] = start.values, True
        trace = Trace(self.layout, inputs, record, tuple(outages), start.planned_at, start.step, stop)
        return self._roll(trace, progress, stop_at_breach)

    def rerun(self, base: Trace, outages: Sequence[Outage], inflows: Floats | None = None) -> Trace:
        """What `run` gives with other outages or inflows, solving only where that can differ from `base`."""
        inputs = self._inputs(
            base.inputs.inflow if inflows is None else inflows, outages, base.origin, base.stop
        )
        inputs.forecast_keys[:] = base.inputs.forecast_keys
        steps, look_ahead = base.stop - base.origin, self.scenario.horizon.look_ahead
        differs = (inputs.capacity != base.inputs.capacity[:, : steps + look_ahead]).any(axis=2)
        differs |= (inputs.stuck != base.inputs.stuck[:, : steps + look_ahead]).any(axis=2)
        if inflows is not None:
            changed = (inputs.inflow != base.inputs.inflow)[:, base.origin : base.stop + look_ahead].any(
                axis=0
            )
            differs[PLANNED, : len(changed)] |= changed
        # The planner sees a planned change a window ahead. A forced one can cut short the commit before it.
        affected = np.full(steps + 1, steps)
        for kind, lead in ((PLANNED, look_ahead - 1), (FORCED, 0)):
            changes = np.append(np.flatnonzero(differs[kind]), steps + look_ahead + 1)
            affected = np.minimum(affected, changes[changes.searchsorted(np.arange(steps + 1))] - lead - 1)
        can_resume = np.append(base.record.is_planned[:steps], True)
        inputs.jump[:] = np.maximum.accumulate(np.arange(steps + 1) * can_resume)[np.maximum(affected, 0)]
        record = Record._make(part.copy() for part in base.record)
        return self._roll(replace(base, inputs=inputs, record=record, outages=tuple(outages)), None, False)

    def _inputs(self, inflows: Floats | None, outages: Sequence[Outage], first: int, stop: int) -> Inputs:
        scenario = self.scenario
        inflow = np.require(scenario.inflows if inflows is None else inflows, np.float64, ("C", "W"))
        steps = stop - first + scenario.horizon.look_ahead
        if inflow.shape != scenario.inflows.shape or not np.isfinite(inflow[:, first : first + steps]).all():
            cause = "The inflows do not cover the period."
            raise InputError(Fault(cause, "Load the scenario without `synthetic`, or supply inflows for it."))
        capacity = np.ones((2, steps, len(scenario.facilities)))
        stuck = np.zeros((2, steps, len(scenario.outlets)), dtype=bool)
        for outage in outages:
            facility = scenario.facilities.index(outage.facility)
            kind = PLANNED if outage.planned or scenario.horizon.outage_foresight else FORCED
            out = slice(
                *(
                    max(step - first, 0)
                    for step in scenario.timeline.steps_between(outage.start, outage.until)
                )
            )
            if outage.mode != "stuck":
                left = outage.capacity if outage.mode == "blocked" else 0.0
                capacity[kind, out, facility] = np.minimum(capacity[kind, out, facility], left)
            elif facility < len(scenario.outlets) and self.layout.can_stick[facility]:
                stuck[kind, out, facility] = True
            else:
                raise ValueError(f"The scenario has no outage in which {outage.facility} sticks.")
        keys = np.zeros(len(scenario.places), dtype=np.uint64)
        return Inputs(inflow, capacity, stuck, keys, jump=np.zeros(stop - first + 1, dtype=np.int64))

    def _roll(self, trace: Trace, progress: Progress | None, stop_at_breach: bool) -> Trace:
        planner, record, steps = self.planner, trace.record, trace.stop - trace.origin
        planner.start_afresh()
        self._carried.vector[:] = record.carried[0]
        cursor = np.zeros(3, dtype=np.int64)
        arguments = (
            planner.system,
            planner.window,
            planner.relaxed,
            planner.whole,
            pinned(trace.inputs),
            pinned(record),
            self._carried,
        )
        # Pauses let a progress bar move and Ctrl-C be heard.
        stride = max(steps // 50, 1) if progress or stop_at_breach else 20_000
        while cursor[AT] < steps:
            checked = trace.origin + int(cursor[AT])
            cursor[PAUSE_AT] = min(cursor[AT] + stride, steps)
            while roll(*arguments, cursor, trace.origin, self.find_plan is None):
                at = int(cursor[AT])
                try:
                    record.path[at], record.objective[at] = (self.find_plan or planner.with_highs)(
                        trace.origin + at
                    )
                except SolverError as error:
                    raise SolverError(
                        f"On {self.scenario.timeline.label(trace.origin + at)}: {error}"
                    ) from None
                if progress:
                    progress(at, steps)
            if progress:
                progress(int(cursor[AT]), steps)
            if stop_at_breach and self.scenario.limits:
                record.carried[cursor[AT]] = self._carried.vector
                done = replace(trace, first=max(checked, trace.first), stop=trace.origin + int(cursor[AT]))
                if breaches := done.breaches():
                    return replace(trace, stop=breaches[0].step + 1)
        return trace
