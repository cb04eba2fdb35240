"""One interval of the real system. The operator gives the orders, and the true gates and inflows give the result."""

from opt_model.jit.compiled import compiled_within
from opt_model.physics.balance import BACKWARD, PULS, STIFF, implicit_balance
from opt_model.physics.lookup import along, locate
from opt_model.physics.outlets import WEIR
from opt_model.planning.arrays import EVAPORATION, LEAKAGE, RAIN
from opt_model.planning.outlook import spared_loss
from opt_model.simulation.arrays import HM3_PER_M3, NO_FLOW, Run, Simulator
from opt_model.simulation.bounds import limit_bound, read_bounds
from opt_model.simulation.gates import rating_share
from opt_model.simulation.inflows import earlier_flow, slot_at
from opt_model.simulation.orders import follow_settings, keep_bounds

Pool = tuple[Simulator, int, bool]
"""A reservoir, and whether the operator regulates it."""


@compiled_within
def read_ratings(sim: Simulator, lake: int, storage: float, weight: float) -> None:
    outlets, water = sim.system.outlets, sim.water
    segment, share = locate(outlets.points, lake, outlets.point_count[lake], storage)
    for outlet in range(outlets.first_outlet[lake], outlets.first_outlet[lake + 1]):
        rating = along(outlets.rating, outlet, segment, share)
        water.rating[outlet] = rating + (1 - weight) * (water.start_rating[outlet] - rating)


@compiled_within
def outflow(pool: Pool, storage: float, weight: float) -> float:
    """Set the orders and the flows of an interval that ends at `storage`, and return their sum."""
    sim, lake, is_regulated = pool
    water, true, kind, total = sim.water, sim.gates.true, sim.system.outlets.kind, 0.0
    read_ratings(sim, lake, storage, weight)
    follow_settings(sim, lake)
    if is_regulated:
        keep_bounds(sim, lake)
    for position in range(sim.operation.first_exit[lake], sim.operation.first_exit[lake + 1]):
        flow = sim.operation.exits[position]
        passed = water.order[flow]
        if flow < len(kind):
            most = rating_share(sim, true, flow) * water.rating[flow]
            passed = most if kind[flow] == WEIR or true.is_stuck[flow] else min(passed, most)
        elif not sim.operation.is_demand[flow]:
            passed = min(passed, sim.settings.true_plant_flow[lake])
        water.flow[flow] = passed
        total += passed
    return total


_balance = implicit_balance(outflow)


@compiled_within
def net_gain(sim: Simulator, lake: int) -> float:
    """Rain, less evaporation and leakage."""
    losses = sim.water.losses
    return float(losses[lake, RAIN] - losses[lake, EVAPORATION] - losses[lake, LEAKAGE])


@compiled_within
def _store(sim: Simulator, run: Run, lake: int, step: int, end: float, may_regulate: bool) -> None:
    water, operation, outlets, settings = sim.water, sim.operation, sim.system.outlets, sim.settings
    start, volume = sim.carried.storage[lake], (end - sim.clock.now[0]) * HM3_PER_M3
    supply, bottom = water.inflow[lake] + water.arrivals[lake] + net_gain(sim, lake), outlets.points[lake, 0]
    spared = spared_loss(sim.system.lakes, lake, start, water.inflow[lake] + net_gain(sim, lake), volume)
    supply += spared
    has_bounds = sim.bounds.first[lake] < sim.bounds.first[lake + 1]
    is_regulated = may_regulate and has_bounds and not sim.gates.is_unanswered[lake]
    if is_regulated:
        read_bounds(sim, run, lake, step, end, supply)
    else:
        for row in range(sim.bounds.first[lake], sim.bounds.first[lake + 1]):
            water.has_moved[row] = False
    weight, may_be_stiff = BACKWARD, False
    if operation.routing_s:
        weight, may_be_stiff = PULS, may_regulate and operation.steepest[lake] * volume > STIFF
        read_ratings(sim, lake, start, BACKWARD)
        for outlet in range(outlets.first_outlet[lake], outlets.first_outlet[lake + 1]):
            water.start_rating[outlet] = water.rating[outlet]
    first, after, plant = (
        operation.first_exit[lake],
        operation.first_exit[lake + 1],
        operation.plant_flow[lake],
    )
    storage = start + volume * supply
    for position in range(first, after):
        storage -= volume * water.flow[operation.exits[position]]
    pool, intake = (sim, lake, is_regulated), sim.system.plants.intake_storage[lake]
    most = settings.known_plant_flow[lake]
    for attempt in range(3):
        storage, _ = _balance(pool, start, supply, volume, storage, bottom, weight, may_be_stiff)
        if storage >= intake - 1e-10 or intake <= bottom or water.flow[plant] == 0:
            break
        # The turbines stop at their intake.
        excess = outflow(pool, intake, weight) - supply - (start - intake) / volume
        settings.known_plant_flow[lake] = 0.0 if attempt else max(water.flow[plant] - excess, 0.0)
    settings.known_plant_flow[lake] = most

    # An empty lake fails its outlets first, then its turbines, its demands, and last its losses.
    left = start + volume * supply
    for position in range(first, after):
        left -= volume * water.flow[operation.exits[position]]
    short = max(bottom - left, 0.0) / volume if storage == bottom else 0.0
    for position in range(after - 1, first - 1, -1):
        flow = operation.exits[position]
        cut = min(short, water.flow[flow])
        water.flow[flow], short = water.flow[flow] - cut, short - cut
        water.arrivals[operation.flow_to[flow]] += water.flow[flow]
    water.end_storage[lake], water.unmet[lake] = max(left, bottom), short + spared


@compiled_within
def _demand_at_point(sim: Simulator, demand: int, step: int) -> float:
    """Under `policy: rules`, a licence is all that holds it back."""
    bounds, flow = sim.bounds, sim.operation.demand_flow[demand]
    wanted = sim.settings.order[flow]
    for row in range(bounds.first[-1], len(bounds.kind)):
        if bounds.has_flow[row, flow]:
            wanted = min(wanted, max(limit_bound(sim, row, step), 0.0))
    return float(wanted)


@compiled_within
def _pass(sim: Simulator, place: int, step: int, is_whole: bool) -> None:
    """A point's demands take what there is, in order of rank."""
    water, operation, network = sim.water, sim.operation, sim.system.network
    supply = water.inflow[place] + water.arrivals[place]
    water.unmet[place], left = max(-supply, 0.0), max(supply, 0.0)
    for demand in operation.demands_by_rank:
        if network.demand_place[demand] == place:
            taken = water.flow[operation.demand_flow[demand]] = min(_demand_at_point(sim, demand, step), left)
            water.arrivals[network.demand_to[demand]] += taken
            left -= taken
    water.flow[operation.point_flow[place]] = left
    if operation.travel[place] > 0:
        slot = slot_at(sim, step, sim.clock.now[0])
        left = (
            water.delayed[place]
            if is_whole
            else earlier_flow(sim, place, slot, operation.travel[place], slot, left)
        )
    water.arrivals[network.point_to[place]] += left


@compiled_within
def flow_through(sim: Simulator, run: Run, step: int, end: float, is_quiet: bool) -> None:
    """Work out what would happen from now until `end`. Nothing that is carried changes."""
    water, slot = sim.water, slot_at(sim, step, sim.clock.now[0])
    for place in range(len(water.inflow)):
        water.inflow[place] = run.inputs.inflow[place, step] if is_quiet else water.local[place, slot]
    for place in range(len(water.arrivals)):
        water.arrivals[place] = 0.0
    for place in sim.system.network.upstream_first:
        if place >= len(water.end_storage):
            _pass(sim, place, step, is_quiet)
            continue
        if sim.clock.now[0] == 0:
            # Before the period, the inflow is taken to have been as it is at the start.
            for age in range(sim.operation.history_length[place]):
                water.history[place, age] = water.inflow[place] + water.arrivals[place]
        _store(sim, run, place, step, end, not is_quiet)


@compiled_within
def has_spare_capacity(sim: Simulator, lake: int) -> bool:
    """Whether the gates that work could pass a hundredth more than they do."""
    outlets, true, most, passed = sim.system.outlets, sim.gates.true, 0.0, 0.0
    for outlet in range(outlets.first_outlet[lake], outlets.first_outlet[lake + 1]):
        if outlets.kind[outlet] != WEIR and not true.is_stuck[outlet]:
            most += true.share[outlet] * sim.water.rating[outlet]
            passed += sim.water.flow[outlet]
    return most > 1.01 * passed + NO_FLOW
