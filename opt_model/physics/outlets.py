"""What outlets pass, and how a release is shared among them.

A route is all of a reservoir's outlets that lead to one place: the group of gates and on/off outlets, and the weirs.
"""

from typing import NamedTuple

from opt_model.aliases import Flags, Floats, Integers
from opt_model.jit.compiled import compiled_within
from opt_model.physics.balance import BACKWARD, implicit_balance
from opt_model.physics.lookup import along, locate

GATE, ON_OFF, WEIR = 0, 1, 2
KINDS = {"gate": GATE, "on_off": ON_OFF, "weir": WEIR}
_SAME_FLOW = 1e-6


class Outlets(NamedTuple):
    first_outlet: Integers
    """By reservoir."""
    first_route: Integers
    """By reservoir."""
    route_of: Integers
    kind: Integers
    point_count: Integers
    points: Floats
    """By reservoir: the storages between which all its ratings are straight."""
    rating: Floats
    """By outlet: its flow at each of those."""
    first_choice: Integers
    """By route."""
    choices: Integers
    """Sets of a route's on/off outlets, as bits: the smallest first, and then the earliest."""


@compiled_within
def capacities(outlets: Outlets, lake: int, storage: float, shares: Floats, most: Floats) -> None:
    """Set `most` to what each outlet of a reservoir can pass, given the share of its rating that it has."""
    segment, share = locate(outlets.points, lake, outlets.point_count[lake], storage)
    for outlet in range(outlets.first_outlet[lake], outlets.first_outlet[lake + 1]):
        most[outlet] = shares[outlet] * along(outlets.rating, outlet, segment, share)


@compiled_within
def _fill(
    outlets: Outlets,
    lake: int,
    route: int,
    choice: int,
    spill: float,
    most: Floats,
    stuck: Flags,
    flows: Floats,
) -> float:
    """Open the chosen on/off outlets, and give the gates the rest in order. Return how far the rules are missed."""
    first, after = outlets.first_outlet[lake], outlets.first_outlet[lake + 1]
    rest, group, before, needed = spill, spill, 0.0, 0.0
    for outlet in range(first, after):
        if outlets.route_of[outlet] != route:
            continue
        kind = outlets.kind[outlet]
        is_open = kind == WEIR or stuck[outlet]
        if kind == ON_OFF:
            if choice & 1 and not is_open:
                is_open, needed = True, before
            choice >>= 1
        flows[outlet] = most[outlet] if is_open else 0.0
        rest -= flows[outlet]
        if kind == WEIR:
            group -= most[outlet]
        else:
            before += most[outlet]
    for outlet in range(first, after):
        if outlets.route_of[outlet] == route and outlets.kind[outlet] == GATE and not stuck[outlet]:
            flows[outlet] = min(max(rest, 0.0), most[outlet])
            rest -= flows[outlet]
    return max(abs(rest), needed - group)


@compiled_within
def share_out(
    outlets: Outlets, lake: int, route: int, spill: float, most: Floats, stuck: Flags, flows: Floats
) -> float:
    """Share a route's spill among its outlets. Return by how much the nearest that they can do misses it."""
    best, least = 0, float("inf")
    for index in range(outlets.first_choice[route], outlets.first_choice[route + 1]):
        miss = _fill(outlets, lake, route, outlets.choices[index], spill, most, stuck, flows)
        if miss <= _SAME_FLOW:
            return miss
        if miss < least:
            best, least = outlets.choices[index], miss
    return _fill(outlets, lake, route, best, spill, most, stuck, flows)


@compiled_within
def take_as_set(
    outlets: Outlets, lake: int, route: int, wanted: Floats, most: Floats, stuck: Flags, flows: Floats
) -> float:
    """Give each outlet of a route the nearest it can to its own wanted flow. Return the largest miss."""
    miss, group, before, needed = 0.0, 0.0, 0.0, 0.0
    for outlet in range(outlets.first_outlet[lake], outlets.first_outlet[lake + 1]):
        if outlets.route_of[outlet] != route:
            continue
        kind = outlets.kind[outlet]
        if kind == WEIR or stuck[outlet]:
            flows[outlet] = most[outlet]
        elif kind == GATE:
            flows[outlet] = min(max(wanted[outlet], 0.0), most[outlet])
        elif wanted[outlet] > max(most[outlet] / 2, _SAME_FLOW):
            flows[outlet], needed = most[outlet], before
        else:
            flows[outlet] = 0.0
        miss = max(miss, abs(flows[outlet] - wanted[outlet]))
        if kind != WEIR:
            group += flows[outlet]
            before += most[outlet]
    return max(miss, needed - group)


@compiled_within
def _at_shares(pool: tuple[Outlets, int, Floats], storage: float, weight: float) -> float:
    (outlets, lake, shares), total = pool, 0.0
    segment, share = locate(outlets.points, lake, outlets.point_count[lake], storage)
    for outlet in range(outlets.first_outlet[lake], outlets.first_outlet[lake + 1]):
        total += shares[outlet] * along(outlets.rating, outlet, segment, share)
    return total


_balance = implicit_balance(_at_shares)


@compiled_within
def storage_after(outlets: Outlets, lake: int, water: float, hm3_per_m3s: float, shares: Floats) -> float:
    """The storage that is left of `water` when each outlet runs all step at its share of the end rating."""
    bottom = outlets.points[lake, 0]
    return _balance((outlets, lake, shares), water, 0.0, hm3_per_m3s, water, bottom, BACKWARD, False)[0]
