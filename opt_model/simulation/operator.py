"""Operating a scenario's reservoirs through inflows and outages."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from opt_model.aliases import Floats, Progress
from opt_model.errors import Fault, InputError, SolverError
from opt_model.formulation.layout import Layout
from opt_model.jit.pinned import pinned
from opt_model.physics.hydrograph import NEIGHBOURS
from opt_model.planning.planner import Planner
from opt_model.planning.water_values import with_water_values
from opt_model.scenario.model.flood_routing import FineInflow
from opt_model.scenario.model.outages import Outage
from opt_model.scenario.model.system import Scenario
from opt_model.simulation import packing, state
from opt_model.simulation.arrays import DAY_S, Inputs, Intervals, Record, Run, Shapes
from opt_model.simulation.draws import FailureDraws, forecast_scores, pack_chances
from opt_model.simulation.inputs import pack_outages, pack_shapes
from opt_model.simulation.logs import merged_events, new_intervals, new_log
from opt_model.simulation.rerunning import jumps
from opt_model.simulation.rolling import NO_PLAN, roll
from opt_model.simulation.trace import State, Trace

PlanFinder = Callable[[int], tuple[int, float]]
"""Given the step at which the window in hand starts, does what a method of `Planner` does."""
Hydrographs = Mapping[str, FineInflow]
"""By place: the course of the inflow within the steps that it covers."""

_PAUSE_S = 0.1
"""About how often the loop comes up for air, so that a progress bar moves and Ctrl-C is heard."""


def with_default_routing(scenario: Scenario) -> Scenario:
    """Routed, unless the scenario says that it is not to be."""
    return replace(scenario, flood_routing=scenario.flood_routing or scenario.default_routing)


class Operator:
    """Compiles a scenario once, and then runs it any number of times. Keep one to a thread."""

    def __init__(self, scenario: Scenario, *, exact: bool = False, like: Planner | None = None) -> None:
        """With `like`, the model is not built again. See `Planner.for_trial`."""
        scenario = with_water_values(scenario)
        self.scenario, self.layout = scenario, Layout(scenario)
        # Rules solve no window, so theirs is the smallest that there can be.
        unused = replace(scenario, horizon=replace(scenario.horizon, look_ahead=1, commit=1))
        planned = Layout(unused) if scenario.operator.follows_rules else self.layout
        self.planner = like.for_trial(planned) if like else Planner(planned)
        self.find_plan: PlanFinder | None = self.planner.exactly if exact else None
        """Takes the place of the compiled solver in every window."""
        simulator = packing.new_simulator(self.layout, self.planner.system, self.planner.window)
        self._simulator, self._parts = pinned(simulator), state.carried_slices(simulator.carried)
        self.initial_state = State(0, 0, simulator.carried.vector.copy())
        routing, leads = scenario.flood_routing, simulator.bounds.side_lead_s
        self._shapes = pack_shapes(scenario, scenario.inflows, routing.inflows if routing else {})
        travel = math.ceil(np.abs(leads).max(initial=0) / DAY_S / scenario.timeline.days[0])
        self._felt = travel + (NEIGHBOURS if routing else 0) + scenario.horizon.is_persistence
        """How many steps to either side, beyond a window's reach, a step's inflow is felt."""
        self._stride = 1

    def run(
        self,
        inflows: Floats | None = None,
        outages: Sequence[Outage] = (),
        *,
        start: State | None = None,
        stop: int | None = None,
        seed: int = 0,
        member: int = 0,
        failures: FailureDraws | None = None,
        hydrographs: Hydrographs | None = None,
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
        scores = forecast_scores(self.scenario, seed, member)
        inputs = self._inputs(inflows, outages, failures, hydrographs, scores, start.planned_at, stop)
        record = packing.new_record(self.layout, stop - start.planned_at, len(self.initial_state.values))
        is_current = len(start.values) == len(self.initial_state.values)
        record.carried[0] = (
            start.values if is_current else state.from_released_state(self.layout, start.values)
        )
        record.is_planned[0] = True
        trace = Trace(
            self.layout, self._parts, inputs, record, tuple(outages), failures, start.step, stop, self
        )
        return self._roll(trace, progress, stop_at_breach)[0]

    def rerun(
        self,
        base: Trace,
        outages: Sequence[Outage],
        inflows: Floats | None = None,
        *,
        failures: FailureDraws | None = None,
        hydrographs: Hydrographs | None = None,
    ) -> Trace:
        """What `run` gives with other outages, inflows or draws, solving only where that can differ from `base`."""
        own = base.inputs.inflow if inflows is None else inflows
        inputs = self._inputs(
            own, outages, failures, hydrographs, base.inputs.forecast_score, base.origin, base.stop
        )
        trace = replace(base, inputs=inputs, listed=tuple(outages), failures=failures)
        inputs.jump[:] = jumps(base, trace, self._felt, self._shapes)
        return self._roll(trace, is_rerun=True)[0]

    def in_detail(self, trace: Trace, first: int, stop: int) -> tuple[Trace, Intervals]:
        """Some steps of a routed run again, with every routing step kept."""
        start = trace.state(first)
        inputs = trace.inputs._replace(first_step=start.planned_at, jump=np.zeros(stop + 1, dtype=np.int64))
        record = packing.new_record(self.layout, stop - start.planned_at, len(start.values))
        record.carried[0] = start.values
        slots = sum(
            state.routing_steps_in(self.scenario, d)
            for d in self.scenario.timeline.days[start.planned_at : stop]
        )
        return self._roll(
            replace(trace, inputs=inputs, record=record, first=start.planned_at, stop=stop),
            intervals=slots + 64,
        )

    def _inputs(
        self,
        inflows: Floats | None,
        outages: Sequence[Outage],
        failures: FailureDraws | None,
        hydrographs: Hydrographs | None,
        scores: Floats,
        first: int,
        stop: int,
    ) -> Inputs:
        scenario, shapes = self.scenario, self._shapes
        inflow = np.require(scenario.inflows if inflows is None else inflows, np.float64, ("C", "W"))
        needed = slice(max(first - self._felt, 0), stop + scenario.horizon.look_ahead + self._felt)
        if inflow.shape != scenario.inflows.shape or not np.isfinite(inflow[:, needed]).all():
            cause = "The inflows do not cover the period."
            raise InputError(Fault(cause, "Load the scenario without `synthetic`, or supply inflows for it."))
        if hydrographs:
            near = slice(*shapes.key.searchsorted([needed.start * len(inflow), needed.stop * len(inflow)]))
            shapes = pack_shapes(scenario, inflow, hydrographs, Shapes._make(part[near] for part in shapes))
        return Inputs(
            first_step=int(first),
            inflow=inflow,
            shapes=shapes,
            forecast_score=scores,
            foreseen=pack_outages(self.layout, outages, foreseen=True),
            unforeseen=pack_outages(self.layout, outages, foreseen=False),
            chances=pack_chances(scenario, failures),
            jump=np.zeros(stop - first + 1, dtype=np.int64),
        )

    def _roll(
        self,
        trace: Trace,
        progress: Progress | None = None,
        stop_at_breach: bool = False,
        intervals: int = 0,
        is_rerun: bool = False,
    ) -> tuple[Trace, Intervals]:
        """A run whose log or intervals overflow is made again with more room."""
        steps, exposures = trace.stop - trace.origin, len(self._simulator.exposures.facility)
        events = 1024 + len(trace.events) + steps * exposures // 4
        while True:
            # A rerun starts from the record of the run that it is made from, which must stay as it is.
            record = Record._make(part.copy() for part in trace.record) if is_rerun else trace.record
            run = Run(trace.inputs, record, new_log(events, steps), new_intervals(self.layout, intervals))
            stop = self._advance(replace(trace, record=record), run, progress, stop_at_breach)
            logged, passed = int(run.log.rows[0]), int(run.intervals.rows[0])
            if logged <= events and passed <= intervals:
                break
            events, intervals = max(2 * logged, events), 2 * passed
        every = merged_events(trace.events, run.log, trace.origin, stop)
        kept = Intervals._make([run.intervals.rows, *(own[:passed] for own in run.intervals[1:])])
        return replace(trace, record=record, events=every, stop=stop, gap=self.planner.largest_gap), kept

    def _advance(self, trace: Trace, run: Run, progress: Progress | None, stop_at_breach: bool) -> int:
        """Return the step at which the run stopped."""
        planner, record, sim, steps = self.planner, trace.record, self._simulator, trace.stop - trace.origin
        clock, arguments = (
            sim.clock,
            (sim, planner.relaxed, planner.whole, pinned(run), self.find_plan is None),
        )
        planner.start_afresh()
        sim.carried.vector[:] = record.carried[0]
        clock.at[0], clock.passes[0], clock.lead[0], clock.next_change[0] = 0, 0, NO_PLAN, -np.inf
        while clock.at[0] < steps:
            checked, began = trace.origin + int(clock.at[0]), time.perf_counter()
            clock.pause_at[0] = min(clock.at[0] + self._stride, steps)
            while roll(*arguments):
                at = int(clock.at[0])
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
            is_quick = time.perf_counter() - began < _PAUSE_S
            self._stride = min(4 * self._stride, 20_000) if is_quick else max(self._stride // 2, 1)
            if progress:
                progress(int(clock.at[0]), steps)
            if stop_at_breach and self.scenario.limits:
                record.carried[clock.at[0]] = sim.carried.vector
                done = replace(trace, first=max(checked, trace.first), stop=trace.origin + int(clock.at[0]))
                if done.first < done.stop and (breaches := done.breaches()):
                    return breaches[0].step + 1
        return trace.stop
