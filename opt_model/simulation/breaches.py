"""Where a run did not keep its hard limits."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from opt_model.aliases import Floats
from opt_model.physics.curves import LEVEL_TOLERANCE_M
from opt_model.scenario.model.limits import Limit

if TYPE_CHECKING:
    from opt_model.simulation.trace import Trace

_FLOW_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Breach:
    step: int
    limit: Limit
    size: float
    """In m, m3/s, MW or hm3, as the limit is."""


def _level(trace: "Trace", limit: Limit) -> Floats:
    """By step: the level at its end, or for a highest level a peak within it."""
    lake = trace.layout.place(limit.place)
    ends, peaks = trace.elevation[:, lake], trace.record.peak[trace.rows(), lake]
    if limit.priority.name != "max_elevation" or not trace.scenario.flood_routing:
        return ends
    starts = trace.scenario.reservoirs[lake].storage_curve.inverse()(trace.start_storage[:, lake])
    # A lake may start a step above a limit that has just come down.
    lowered = np.maximum(np.append(limit.bound[0], limit.bound[:-1]) - limit.bound, 0.0)[trace.steps]
    return np.where(peaks > starts + 1e-9, np.maximum(peaks - lowered, ends), ends)


def _is_overruled(trace: "Trace", limit: Limit) -> NDArray[np.bool_]:
    """By step: whether a release above `emergency_elevation` passes the place of a greatest flow."""
    scenario, place, found = (
        trace.scenario,
        trace.layout.place(limit.place),
        np.zeros(trace.stop - trace.origin, bool),
    )
    if limit.side == "above" and limit.quantity in ("flow", "spill", "change"):
        travel = scenario.travel_steps_to(limit.place) if limit.flow == limit.place else {}
        for lake, exits in enumerate(trace.layout.exits):
            for lag in {travel[name] for name in exits if name in travel} | (
                {0.0} if lake == place else set()
            ):
                for steps in {math.floor(lag), math.ceil(lag)}:
                    found[steps:] |= trace.record.is_emergency[: max(len(found) - steps, 0), lake]
    return found[trace.rows()]


def _excess(trace: "Trace", number: int, limit: Limit) -> tuple[Floats, float]:
    """By step, how far a limit is breached; and the most that is rounding."""
    scenario, tolerance = trace.scenario, _FLOW_TOLERANCE
    place, sign = trace.layout.place(limit.place), 1 if limit.side == "above" else -1
    applies = (
        np.ones(trace.stop - trace.first, dtype=bool) if limit.applies is None else limit.applies[trace.steps]
    )
    if limit.quantity == "elevation":
        values, tolerance = _level(trace, limit), LEVEL_TOLERANCE_M
    elif limit.quantity == "drawdown":
        lake, tolerance = scenario.reservoirs[place], LEVEL_TOLERANCE_M
        values = lake.storage_curve.inverse()(trace.start_storage[:, place]) - trace.elevation[:, place]
        # Nobody lowers a lake that only its weirs and losses drain.
        weirs = [f"{lake.name}.{outlet.name}" for outlet in lake.outlets if outlet.type == "weir"]
        drawn = sum(trace.flow(name) for name in trace.layout.exits[place] if name not in weirs)
        applies = applies & (drawn > _FLOW_TOLERANCE)
    elif limit.quantity == "spill":
        values = trace.spill(limit.place)
    elif limit.quantity == "flow":
        values = trace.flow(limit.flow)
    elif limit.quantity == "volume":
        # Water taken earlier is no new breach.
        values = trace.carried("limit_memory", at_end=True)[:, number]
        old_share = np.asarray(limit.old_year_share)[trace.steps]
        old_part = old_share * trace.flow(limit.flow) * scenario.timeline.hm3_per_m3s[trace.steps]
        old_year = trace.carried("limit_memory")[:, number] + old_part
        values = np.where(old_share > 0, np.maximum(values, old_year), values)
        applies = applies & (trace.flow(limit.flow) > tolerance)
    elif limit.quantity == "power":
        # The plan can only keep to its own curve, so that is what is judged.
        planned, is_active = (
            trace.record.planned_power[trace.rows(), place],
            scenario.zone_shares[:, trace.steps].T > 0,
        )
        values = sign * np.where(is_active, sign * planned, -np.inf).max(axis=1)
    else:
        values = trace.flow(limit.flow) - trace.carried("limit_memory")[:, number]
        if limit.flow in scenario.outlets:
            applies = applies & (~trace.is_stuck(limit.flow) if sign > 0 else trace.is_available(limit.flow))
    return np.where(applies, sign * (values - limit.bound[trace.steps]), 0.0), tolerance


def find_breaches(trace: "Trace", *, in_emergency: bool = False) -> list[Breach]:
    """Every step's breaches of hard limits, in order of time, and then the gravest first.

    Those that `emergency_elevation` orders are no fault, and are given only `in_emergency`.
    """
    found = []
    for number, limit in enumerate(trace.scenario.limits):
        excess, tolerance = _excess(trace, number, limit)
        if (is_breached := excess > tolerance).any():
            steps = np.flatnonzero(is_breached & (_is_overruled(trace, limit) == in_emergency))
            found += [Breach(trace.first + int(i), limit, float(excess[i])) for i in steps]
    return sorted(found, key=lambda breach: (breach.step, -breach.limit.priority))
