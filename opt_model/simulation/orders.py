"""The operator's orders: the settings in hand, moved as little as the ranked bounds allow.

Each bound is met as far as those before it and the outlets let it be, and then holds back those after it.
"""

from opt_model.jit.compiled import compiled_within
from opt_model.physics.outlets import WEIR
from opt_model.simulation.arrays import BACK_TO_PLAN, GUIDE, NO_FLOW, NONE, RULE, Simulator
from opt_model.simulation.gates import rating_share

_MET = 1e-10


@compiled_within
def follow_settings(sim: Simulator, lake: int) -> None:
    """Set the orders, and how far they can be moved, from `Water.rating` and what is known of the gates."""
    outlets, settings, water, known = sim.system.outlets, sim.settings, sim.water, sim.gates.known
    for route in range(outlets.first_route[lake], outlets.first_route[lake + 1]):
        water.unshared[route] = settings.route[route]
    for position in range(sim.operation.first_exit[lake], sim.operation.first_exit[lake + 1]):
        flow = sim.operation.exits[position]
        order, least = settings.order[flow], 0.0
        if flow >= len(outlets.kind):
            most = order if sim.operation.is_demand[flow] else settings.known_plant_flow[lake]
        else:
            most = rating_share(sim, known, flow) * water.rating[flow]
            if outlets.kind[flow] == WEIR or known.is_stuck[flow]:
                order = least = most
            elif settings.is_pooled[flow]:
                order = min(water.unshared[outlets.route_of[flow]], most)
                water.unshared[outlets.route_of[flow]] -= order
        water.order[flow], water.least[flow], water.most[flow] = min(order, most), least, most


@compiled_within
def _shift(sim: Simulator, lake: int, row: int, raised: int, lowered: int, size: float) -> float:
    """Raise one flow and lower another, either of which may be NONE, by up to `size`. Return by how much."""
    bounds, water = sim.bounds, sim.water
    if raised != NONE:
        size = min(size, water.most[raised] - water.order[raised])
    if lowered != NONE:
        size = min(size, water.order[lowered] - water.least[lowered])
    for is_done in (False, True):
        if size <= 0:
            return 0.0
        for other in range(bounds.first[lake], row + is_done):
            change = int(raised != NONE and bounds.has_flow[other, raised])
            change -= int(lowered != NONE and bounds.has_flow[other, lowered])
            if is_done:
                water.total[other] += change * size
            elif change * bounds.sign[other] > 0:
                size = min(size, bounds.sign[other] * (water.bound[other] - water.total[other]))
    if raised != NONE:
        water.order[raised] += size
    if lowered != NONE:
        water.order[lowered] -= size
    return size


@compiled_within
def _meet(sim: Simulator, lake: int, row: int, short: float) -> None:
    """Open in order, or close in reverse. What the bounds before refuse, they may allow in exchange."""
    operation, has_flow, opens = sim.operation, sim.bounds.has_flow, sim.bounds.sign[row] < 0
    first, last = operation.first_exit[lake], operation.first_exit[lake + 1] - 1
    spares_demands = BACK_TO_PLAN <= sim.bounds.kind[row] <= GUIDE
    for partner_turn in range(-1, last - first + 1):
        partner = NONE
        if partner_turn >= 0:
            partner = operation.exits[last - partner_turn if opens else first + partner_turn]
            if has_flow[row, partner] or operation.is_demand[partner]:
                continue
        for turn in range(last - first + 1):
            flow = operation.exits[first + turn if opens else last - turn]
            if has_flow[row, flow] and not (spares_demands and operation.is_demand[flow]):
                moved = _shift(sim, lake, row, flow if opens else partner, partner if opens else flow, short)
                sim.water.has_moved[row] |= moved > NO_FLOW
                short -= moved
                if short <= _MET:
                    return


@compiled_within
def keep_bounds(sim: Simulator, lake: int) -> None:
    bounds, water, operation = sim.bounds, sim.water, sim.operation
    for row in range(bounds.first[lake], bounds.first[lake + 1]):
        total, sign, wanted = 0.0, bounds.sign[row], water.wanted[row]
        for position in range(operation.first_exit[lake], operation.first_exit[lake + 1]):
            total += water.order[operation.exits[position]] * bounds.has_flow[row, operation.exits[position]]
        water.total[row], water.has_moved[row] = total, False
        if sign * (total - wanted) > _MET:
            _meet(sim, lake, row, sign * (total - wanted))
        water.bound[row] = water.total[row] if sign * (water.total[row] - wanted) > 0 else wanted


@compiled_within
def _holds_back(sim: Simulator, lake: int, row: int) -> bool:
    """Whether a bound is reached, and one of its flows could otherwise go further."""
    water, operation, sign = sim.water, sim.operation, sim.bounds.sign[row]
    if sign * (water.bound[row] - water.total[row]) > NO_FLOW:
        return False
    for position in range(operation.first_exit[lake], operation.first_exit[lake + 1]):
        flow = operation.exits[position]
        room = water.most[flow] - water.order[flow] if sign > 0 else water.order[flow] - water.least[flow]
        if sim.bounds.has_flow[row, flow] and room > NO_FLOW:
            return True
    return False


@compiled_within
def governing_bound(sim: Simulator, lake: int) -> int:
    """The rule that keeps the release from where the guide curve or the plan would have it, or NONE."""
    bounds, water, first, after = sim.bounds, sim.water, sim.bounds.first[lake], sim.bounds.first[lake + 1]
    wanted_sign = 0.0
    for row in range(first, after):
        if bounds.kind[row] == GUIDE and bounds.sign[row] * (water.total[row] - water.wanted[row]) > NO_FLOW:
            wanted_sign = -bounds.sign[row]
    if sim.operation.follows_rules and wanted_sign == 0:
        return NONE
    for row in range(first, after):
        if bounds.kind[row] != RULE or bounds.sign[row] == -wanted_sign or not _holds_back(sim, lake, row):
            continue
        if abs(water.bound[row] - water.wanted[row]) > NO_FLOW:
            # It is not met, so the release is that of the rule which outranks it, if there is one.
            for higher in range(first, row):
                is_opposed = bounds.kind[higher] == RULE and bounds.sign[higher] != bounds.sign[row]
                if is_opposed and _holds_back(sim, lake, higher):
                    return higher
        if wanted_sign or water.has_moved[row] or water.total[row] > NO_FLOW:
            return row
    return NONE
