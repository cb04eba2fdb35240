"""How an operator follows the plan within a step.

A way is anything by which water leaves: demands, the plant, gates, on/off outlets and weirs, in that order.
A span is a step of the run, or a part of one between the moments at which outages begin and end.
A piece is a fine step, or such a part of one.
"""

from typing import NamedTuple

from opt_model.jit.compiled import compiled_within
from opt_model.physics.curves import Floats
from opt_model.physics.lookup import Flags, Integers

SHARE, AT_START, MOST, FLOW = range(4)
"""Rows of `Pool.work`."""


class Pool(NamedTuple):
    """A reservoir's ways, and what it carries from one piece to the next."""

    curves: Floats
    """A rating for each way, and then the storages that they are given at. Plant and demands have ones."""
    group: Integers
    """By way. Outlets that lead to one place stand in for each other."""
    is_switched: Flags
    plant: int
    intake_storage: float
    opening: Floats
    """By way: its flow as a share of its rating, when it was last free to move."""
    work: Floats


class Orders(NamedTuple):
    """What the plan tells the operator, by step of the run."""

    storage: Floats
    """At each step's start, and the last step's end."""
    flow: Floats
    """By step and way."""
    hm3_per_m3s: Floats
    preferred_storage: Floats
    hard_storage: Floats
    """Above this, the limits on flows give way."""
    members: Flags
    """By limit and way: whether the way's flow counts towards the limit."""
    room: Floats
    """By limit and step: how far the plan's flow may rise, or for a lower limit fall."""
    sign: Floats
    """By limit: 1 for an upper limit, and -1 for a lower."""


class Spans(NamedTuple):
    step: Integers
    first_piece: Integers
    share: Floats
    """By span and way: the share of its rating that it has. For the plant and demands, m3/s."""
    is_stuck: Flags
    is_free: Flags
    """Whether it passes all that it can, whatever the operator wants."""
    ceiling: Floats
    """The storage above which the operator lets out all that comes in."""


@compiled_within
def _move(pool: Pool, orders: Orders, step: int, way: int, change: float, keeps_limits: bool) -> float:
    """Change a way's flow by as much of `change` as it can, and return the rest."""
    flows, sign = pool.work[FLOW], 1.0 if change > 0 else -1.0
    size = min(change, pool.work[MOST, way] - flows[way]) if change > 0 else min(-change, flows[way])
    if size <= 0:
        return change
    for limit in range(len(orders.sign) if keeps_limits else 0):
        if orders.members[limit, way] and orders.sign[limit] == sign:
            room = orders.room[limit, step]
            for other in range(len(flows)):
                if orders.members[limit, other]:
                    room -= sign * (flows[other] - orders.flow[step, other])
            size = min(size, max(room, 0.0))
    flows[way] += sign * size
    return float(change - sign * size)


@compiled_within
def _adjust(
    pool: Pool, orders: Orders, spans: Spans, span: int, group: int, change: float, keeps_limits: bool
) -> float:
    """Open the ways of a group, or with -1 of all groups, in order; or close them in reverse. Return the change."""
    ways, rest = len(pool.group), change
    for turn in range(ways):
        if abs(rest) < 1e-10:
            break
        way = turn if change > 0 else ways - 1 - turn
        if not spans.is_free[span, way] and (group < 0 or pool.group[way] == group):
            rest = _move(pool, orders, spans.step[span], way, rest, keeps_limits)
    return change - rest


@compiled_within
def release(
    pool: Pool, orders: Orders, spans: Spans, span: int, extra: float, least: float, keeps_limits: bool
) -> float:
    """Set each way's flow for the planned release and `extra`, or for `least` if that is more. Return their sum."""
    work, step, total, wanted, differs = pool.work, spans.step[span], 0.0, 0.0, False
    for way in range(len(pool.group)):
        most, planned = work[MOST, way], orders.flow[step, way]
        work[FLOW, way] = most if spans.is_free[span, way] else min(planned, most)
        differs = differs or work[FLOW, way] != planned
        total, wanted = total + work[FLOW, way], wanted + planned
    for group in range(len(pool.group) if differs else 0):
        short = 0.0
        for way in range(group, len(pool.group)):
            if pool.group[way] == group:
                short += orders.flow[step, way] - work[FLOW, way]
        total += _adjust(pool, orders, spans, span, group, short, keeps_limits)
    if extra < 0:
        extra = min(extra + max(wanted - total, 0.0), 0.0)
    return total + _adjust(pool, orders, spans, span, -1, max(extra, least - total), keeps_limits)


@compiled_within
def correction(orders: Orders, step: int, storage: float) -> float:
    """What to add to a step's planned release, for the lake to end it where the plan does."""
    planned = orders.storage[step + 1]
    uncorrected = planned + storage - orders.storage[step]
    # Nobody raises a lake beyond its preferred range just because the plan feared that it would be there.
    aim = min(planned, max(uncorrected, storage, orders.preferred_storage[step]))
    return float((uncorrected - aim) / orders.hm3_per_m3s[step])
