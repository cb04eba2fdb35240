"""Hard limits, from their keys."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from opt_model.performance.indices import Side
from opt_model.scenario.building.findings import key_name
from opt_model.scenario.building.values import Values, dates_each_year
from opt_model.scenario.model.limits import Limit, Priority
from opt_model.scenario.model.timeline import DAY
from opt_model.scenario.schema.places import Licence, PointSection, Ramp, ReservoirSection
from opt_model.scenario.schema.section import KeyPath, Section

_BOUNDS: dict[str, tuple[Priority, Any, Side]] = {
    "min_elevation": (Priority.min_elevation, "elevation", "below"),
    "max_elevation": (Priority.max_elevation, "elevation", "above"),
    "min_spill": (Priority.min_flow, "spill", "below"),
    "max_spill": (Priority.max_flow, "spill", "above"),
    "min_flow": (Priority.min_flow, "flow", "below"),
    "max_flow": (Priority.max_flow, "flow", "above"),
    "min_generation": (Priority.generation, "power", "below"),
    "max_generation": (Priority.generation, "power", "above"),
}


def _bounds(section: Section, key: KeyPath, flow: str, values: Values) -> Iterator[Limit]:
    """A limit for each key of `section` that is a plain least or most."""
    for name, (priority, quantity, side) in _BOUNDS.items():
        if (written := getattr(section, name, None)) is not None:
            is_level, at = quantity == "elevation", (*key, name)
            bound = values.threshold(written, at) if is_level else values.series(written, at, signed=False)
            limit = Limit(key_name((*key, name)), priority, str(key[1]), quantity, flow, side, bound)
            record = values.records.get((*key, name))
            yield replace(limit, unit=record.unit) if record else limit


def _licence(licence: Licence | None, key: KeyPath, flow: str, values: Values) -> Iterator[Limit]:
    if licence is None:
        return
    key = (*key, "licence")
    if licence.max_flow is None and licence.yearly_volume is None:
        values.findings.fault(key, "This licence limits nothing.", "Give max_flow or yearly_volume.")
    yield from (replace(limit, priority=Priority.licence) for limit in _bounds(licence, key, flow, values))
    if licence.yearly_volume is not None:
        timeline = values.timeline
        renewals = dates_each_year([licence.year_starts], timeline)
        starts, ends = timeline.edges[:-1], timeline.edges[1:]
        following = renewals[renewals.searchsorted(starts)]
        year_begins = (following < ends) & (following > starts[0])
        yield Limit(
            key_name((*key, "yearly_volume")),
            Priority.licence,
            str(key[1]),
            "volume",
            flow,
            "above",
            np.full(len(timeline), licence.yearly_volume),
            year_begins=year_begins,
            renewals=renewals,
            old_year_share=year_begins * ((following - starts) / (ends - starts)),
            before_start=licence.already_taken,
        )


def _ramp(
    ramp: Ramp | None, key: KeyPath, flow: str, before: float | None, values: Values
) -> Iterator[Limit]:
    if ramp is None:
        return
    key = (*key, "ramp")
    if not ramp.per or (ramp.rise is None and ramp.fall is None):
        values.findings.fault(key, "This ramp limits nothing.", "Give rise or fall, and a `per` above zero.")
        return
    sides: tuple[tuple[str, Side, int], ...] = (("rise", "above", 1), ("fall", "below", -1))
    for name, side, sign in sides:
        if (rate := values.optional(getattr(ramp, name), (*key, name), signed=False)) is not None:
            bound = sign * rate * values.timeline.days / (ramp.per / DAY)
            # With no flow known before the period, its first step is free.
            applies = np.arange(len(bound)) >= (before is None)
            yield Limit(
                key_name((*key, name)),
                Priority.ramp,
                str(key[1]),
                "change",
                flow,
                side,
                bound,
                applies,
                None,
                before,
            )


def _final_elevation(name: str, elevation: float, steps: int) -> Iterator[Limit]:
    sides: tuple[Side, ...] = ("below", "above")
    for side in sides:
        key, bound, applies = (
            f"reservoirs.{name}.final_elevation",
            np.full(steps, elevation),
            np.arange(steps),
        )
        yield Limit(key, Priority.final_elevation, name, "elevation", "", side, bound, applies == steps - 1)


def build_limits(
    reservoirs: Mapping[str, ReservoirSection], points: Mapping[str, PointSection], values: Values
) -> tuple[Limit, ...]:
    limits: list[Limit] = []
    for name, lake in reservoirs.items():
        key: KeyPath = ("reservoirs", name)
        limits += _bounds(lake, key, "", values)
        if (fall := values.optional(lake.max_drawdown, (*key, "max_drawdown"), signed=False)) is not None:
            at, bound = key_name((*key, "max_drawdown")), fall * values.timeline.days
            limits.append(Limit(at, Priority.max_drawdown, name, "drawdown", "", "above", bound))
        if lake.final_elevation is not None:
            limits += _final_elevation(name, lake.final_elevation, len(values.timeline))
        for part, outlet in lake.outlets.items():
            for flow in outlet.names(f"{name}.{part}"):
                limits += _ramp(outlet.ramp, (*key, "outlets", part), flow, outlet.initial_flow, values)
        if lake.plant:
            limits += _bounds(lake.plant, (*key, "plant"), f"{name}.plant", values)
            limits += _licence(lake.plant.licence, (*key, "plant"), f"{name}.plant", values)
        for part, demand in lake.demands.items():
            limits += _licence(demand.licence, (*key, "demands", part), f"{name}.{part}", values)
    for name, point in points.items():
        key = ("points", name)
        limits += _bounds(point, key, name, values)
        limits += _ramp(point.ramp, key, name, point.initial_flow, values)
        for part, demand in point.demands.items():
            limits += _licence(demand.licence, (*key, "demands", part), f"{name}.{part}", values)
    return tuple(limits)
