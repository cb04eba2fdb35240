"""The power that the turbined water makes, on the plant's exact curve."""

from opt_model.jit.compiled import compiled_within
from opt_model.physics.turbines import best_power, flow_range, select
from opt_model.planning.arrays import System, Window
from opt_model.planning.outlook import mean_elevation, set_tailwater
from opt_model.simulation.arrays import Run, Simulator

_SAME = 1e-7
"""Flows or powers this close are equal."""


@compiled_within
def _best_loading(
    system: System, lake: int, units: int, planned_mode: int, flow: float, elevation: float, is_planned: bool
) -> tuple[int, float]:
    """The mode that makes most of a flow with the fewest units, and its MW. Units with a start cost run as planned."""
    plants, turbines = system.plants, system.turbines
    is_possible = select(turbines, lake, planned_mode, units, elevation)
    best = planned_mode
    most_power = best_power(turbines, lake, flow, elevation) if flow > 0 and is_possible else 0.0
    for mode in range(plants.modes[lake] if plants.modes[lake] > 1 else 0):
        is_open, more_running = True, 0.0
        for design in range(len(plants.design_lake)):
            if plants.design_lake[design] == lake:
                more = plants.design_running[design, mode] - plants.design_running[design, best]
                is_open = is_open and (more == 0 or plants.start_cost[design] == 0 or not is_planned)
                more_running += more
        if is_open and select(turbines, lake, mode, units, elevation):
            least, most = flow_range(turbines, lake, elevation)
            # A flow that no plan chose may lie in a rough zone. The units then run above it for part of the time.
            if least - _SAME <= flow <= most + _SAME or not is_planned:
                power = best_power(turbines, lake, flow, elevation) if flow > 0 else 0.0
                if power > most_power + _SAME or (power >= most_power - _SAME and more_running < 0):
                    best, most_power = mode, power
    return best, most_power


@compiled_within
def _planned_power(window: Window, segments: int, t: int, lake: int, mode: int, flow: float) -> float:
    """MW on the plan's own curve. A flow short of the mode's least is that least for part of the time."""
    flows, powers = window.given.point_flow[t, lake, mode], window.given.point_power[t, lake, mode]
    if flow <= flows[0]:
        return float(powers[0] * flow / flows[0]) if flow > 0 else 0.0
    position = (flow - flows[0]) / (flows[1] - flows[0]) if flows[1] > flows[0] else 0.0
    segment = min(int(position), segments - 1)
    return float(powers[segment] + (position - segment) * (powers[segment + 1] - powers[segment]))


@compiled_within
def _generate(sim: Simulator, run: Run, lake: int, step: int, mean_flow: float, part: float) -> None:
    """Share a mean flow among the price zones as the plan does, and any more by the room that each has left."""
    plants, window, settings, record = sim.system.plants, sim.window, sim.settings, run.record
    t, at, planned = (
        sim.clock.lead[0],
        step - run.inputs.first_step,
        settings.flow[sim.operation.plant_flow[lake]],
    )
    elevation = mean_elevation(
        sim.system.lakes, lake, sim.water.loaded_storage[lake], sim.carried.storage[lake]
    )
    units, running, most = settings.units[lake], settings.plant_share[lake], settings.true_plant_flow[lake]
    is_planned = mean_flow <= planned + _SAME and units == window.units[t, lake]
    is_planned = is_planned and not sim.operation.follows_rules
    for zone in range(len(plants.zone_share)):
        share, mode = plants.zone_share[zone, step], round(window.plan.mode[t, lake, zone])
        flow = max(window.plan.zone_flow[t, lake, zone], 0.0) / share if share > 0 else 0.0
        if mean_flow <= planned + _SAME:
            flow *= mean_flow / planned if planned else 0.0
        elif share > 0:
            flow += (most - flow) * (mean_flow - planned) / (most - planned)
        best, power = _best_loading(sim.system, lake, units, mode, flow / running, elevation, is_planned)
        power = min(running * power, plants.max_generation[lake, step])
        on_curve = _planned_power(window, plants.segments[lake], t, lake, mode, flow) if is_planned else power
        record.zone_flow[at, lake, zone] += part * flow
        record.zone_power[at, lake, zone] += part * power
        record.planned_power[at, lake, zone] += part * on_curve
        record.mode[at, lake, zone] = best


@compiled_within
def book_energy(sim: Simulator, run: Run, step: int) -> None:
    """Record the power since the loading last changed. It changes with the plan, the units and the step."""
    water, clock, edges = sim.water, sim.clock, sim.operation.edges
    seconds = clock.now[0] - clock.loaded_at[0]
    for lake in range(len(water.turbined_m3)):
        if seconds > 0 and sim.system.plants.modes[lake]:
            part = seconds / (edges[step + 1] - edges[step])
            spill = water.spilled_m3[lake] / seconds
            set_tailwater(sim.system, lake, water.loaded_storage, sim.carried.storage, spill)
            _generate(sim, run, lake, step, water.turbined_m3[lake] / seconds, part)
    for lake in range(len(water.turbined_m3)):
        water.turbined_m3[lake] = water.spilled_m3[lake] = 0.0
        water.loaded_storage[lake] = sim.carried.storage[lake]
    clock.loaded_at[0] = clock.now[0]


@compiled_within
def count_starts(sim: Simulator, run: Run, step: int) -> None:
    plants, record, at, running = (
        sim.system.plants,
        run.record,
        step - run.inputs.first_step,
        sim.carried.running,
    )
    for design in range(len(plants.design_lake)):
        lake = plants.design_lake[design]
        for zone in range(len(plants.zone_share)):
            if plants.zone_share[zone, step] > 0:
                units = plants.design_running[design, int(record.mode[at, lake, zone])]
                record.start_cost[at, lake] += plants.start_cost[design] * max(units - running[design], 0.0)
                running[design] = units
