"""What a run meets, as the arrays of the compiled loop: outages, and the course of inflows within steps."""

from collections.abc import Mapping, Sequence

import numpy as np

from opt_model.aliases import Floats, Integers
from opt_model.formulation.layout import Layout
from opt_model.physics.lookup import floats, integers
from opt_model.scenario.model.flood_routing import FineInflow
from opt_model.scenario.model.outages import Outage
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import SECOND
from opt_model.simulation.arrays import MODES, Outages, Shapes
from opt_model.simulation.outage_spans import counted_span
from opt_model.simulation.state import routing_steps_in


def is_foreseen(scenario: Scenario, outage: Outage) -> bool:
    return outage.planned or scenario.horizon.outage_foresight


def pack_outages(layout: Layout, outages: Sequence[Outage], *, foreseen: bool) -> Outages:
    scenario = layout.scenario
    own = sorted(
        (o for o in outages if is_foreseen(scenario, o) == foreseen), key=lambda outage: outage.start
    )
    facility = [scenario.facilities.index(outage.facility) for outage in own]
    for number, outage in zip(facility, own, strict=True):
        if outage.mode in ("stuck", "open") and not (
            number < len(layout.outlets) and layout.can_stick[number]
        ):
            raise ValueError(f"The scenario has no outage in which {outage.facility} sticks.")
    spans = np.array([counted_span(scenario, outage) for outage in own], dtype="datetime64[s]").reshape(-1, 2)
    start, until = ((spans - scenario.timeline.edges[0]) / SECOND).T
    repair = floats([np.inf if o.repair is None or foreseen else o.repair / SECOND for o in own])
    order = np.argsort(start, kind="stable")
    return Outages(
        facility=integers(facility)[order],
        mode=integers([MODES.index(outage.mode) for outage in own])[order],
        capacity=floats([outage.capacity for outage in own])[order],
        start=start[order],
        found=np.maximum(start, until - repair)[order],
        until=until[order],
        is_repair=np.array([not outage.planned for outage in own], dtype=bool)[order],
    )


def _fitted(scenario: Scenario, fine: FineInflow, means: Floats, steps: Integers) -> Floats:
    """By step and routing step: a finer record's course, scaled to each step's mean, or else moved to it."""
    timeline, routing = scenario.timeline, scenario.flood_routing
    assert routing
    starts = (timeline.edges[steps] - timeline.edges[0]) / SECOND
    length, count = routing.step / SECOND, routing_steps_in(scenario, timeline.days.max())
    course = (
        np.diff(np.interp(starts[:, None] + length * np.arange(count + 1), fine.seconds, fine.volumes))
        / length
    )
    recorded = fine.step_means[steps]
    scales = (recorded > 1e-6) & (means >= 0) & (not fine.is_signed)
    scale = np.divide(means, recorded, out=np.ones_like(means), where=scales)
    return floats(course * scale[:, None] + (means - scale * recorded)[:, None])


def pack_shapes(
    scenario: Scenario, inflows: Floats, records: Mapping[str, FineInflow], more: Shapes | None = None
) -> Shapes:
    """The steps that `records` cover, for these inflows; and those of `more` that they do not."""
    width = routing_steps_in(scenario, scenario.timeline.days.max())
    parts = [Shapes(integers([]), floats([]), np.zeros((0, width)))]
    for name, fine in records.items() if scenario.flood_routing else ():
        place = scenario.places.index(name)
        steps = np.flatnonzero(np.isfinite(fine.step_means + inflows[place]))
        means = inflows[place, steps]
        parts.append(Shapes(steps * len(inflows) + place, means, _fitted(scenario, fine, means, steps)))
    key, mean, flows = (np.concatenate(own) for own in zip(*parts, *([more] if more else []), strict=True))
    _, first = np.unique(key, return_index=True)
    return Shapes(key[first], mean[first], flows[first])
