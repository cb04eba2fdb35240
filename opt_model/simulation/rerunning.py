"""Where a run that differs a little from an earlier one can keep that run's steps."""

from collections.abc import Iterator

import numpy as np

from opt_model.aliases import Integers
from opt_model.physics.lookup import integers
from opt_model.scenario.model.timeline import SECOND
from opt_model.simulation.arrays import DAY_S, SPELL, Shapes
from opt_model.simulation.draws import first_day_apart
from opt_model.simulation.inputs import is_foreseen
from opt_model.simulation.trace import Trace

Stretch = tuple[int, int]
"""A first and a last step."""


def _other_outages(base: Trace, trace: Trace) -> Iterator[Stretch]:
    scenario = base.scenario
    for outage in set(base.listed) ^ set(trace.listed):
        first, last = (scenario.timeline.step_holding(moment) for moment in (outage.start, outage.until))
        yield first - (scenario.horizon.look_ahead - 1) * is_foreseen(scenario, outage), last


def _other_inflows(base: Trace, trace: Trace, felt: int, usual_shapes: Shapes) -> Iterator[Stretch]:
    seen, before, now = base.scenario.horizon.look_ahead - 1, base.inputs, trace.inputs
    changes = [own.shapes.key // len(own.inflow) for own in (before, now) if own.shapes is not usual_shapes]
    if now.inflow is not before.inflow:
        near = slice(max(base.origin - felt, 0), base.stop + seen + 1 + felt)
        changes.append(
            near.start + np.flatnonzero((now.inflow[:, near] != before.inflow[:, near]).any(axis=0))
        )
    for steps in filter(len, changes):
        for own in np.split(steps, np.flatnonzero(np.diff(steps) > 1) + 1):
            yield own[0] - seen - felt, own[-1] + felt


def _other_draws(base: Trace, trace: Trace) -> Iterator[Stretch]:
    """Only a step with a demand or a spell draws anything."""
    if (apart_s := (first_day_apart(base.failures, trace.failures) - 1) * DAY_S) < np.inf:
        events, timeline = base.all_events[base.all_events["time"] >= apart_s], base.scenario.timeline
        for step, kind, seconds in events[["step", "kind", "time"]].tolist():
            yield (
                timeline.step_holding(timeline.edges[0] + int(seconds) * SECOND) if kind == SPELL else step,
                step,
            )


def jumps(base: Trace, trace: Trace, felt: int, usual_shapes: Shapes) -> Integers:
    """By step of the run: the last start of a window before the two can next differ.

    A step's inflow is `felt` this many steps to either side, beyond a window's reach.
    """
    steps = np.arange(base.stop - base.origin + 1)
    differs = np.zeros(len(steps), dtype=bool)
    stretches = (
        _other_outages(base, trace),
        _other_inflows(base, trace, felt, usual_shapes),
        _other_draws(base, trace),
    )
    for first, last in (stretch for own in stretches for stretch in own):
        differs[max(first - base.origin, 0) : max(last + 1 - base.origin, 0)] = True
    changes = np.append(np.flatnonzero(differs), len(steps) + 1)
    # A change can cut short the commit before it.
    alike_until = changes[changes.searchsorted(steps)] - (base.scenario.horizon.commit > 1)
    window_starts: Integers = np.maximum.accumulate(steps * np.append(base.record.is_planned[:-1], True))
    return integers(window_starts[np.clip(alike_until, 0, steps[-1])])
