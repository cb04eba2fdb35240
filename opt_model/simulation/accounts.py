"""The sums of a run: money, water, and what the user should be warned of."""

from collections.abc import Iterable, Iterator

import numpy as np

from opt_model.physics.curves import LEVEL_TOLERANCE_M
from opt_model.planning.planner import PATH_NAMES
from opt_model.scenario.building.tailwaters import drowned_tailwaters
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import Timeline
from opt_model.scenario.model.water_values import held_in_bands
from opt_model.simulation.trace import Trace


def totals(trace: Trace) -> dict[str, float]:
    """Energy, revenue and the unweighted costs."""
    scenario, steps, columns = trace.scenario, trace.steps, trace.columns
    plants = [f"{lake.name}.plant" for lake in scenario.reservoirs if lake.powerhouse]
    daily = {
        "elevation_penalty": [
            term.daily_cost(trace.storage[:, index], steps)
            for index, lake in enumerate(scenario.reservoirs)
            for term in lake.storage_penalty
        ],
        "flow_penalty": [
            term.daily_cost(trace.flow(p.name), steps) for p in scenario.points for term in p.flow_penalty
        ],
        "shortage_penalty": [
            d.shortage_cost[steps] * columns[f"{n}.shortage_m3s"] for n, d in scenario.demands.items()
        ],
    }
    return {
        "revenue": float(sum(columns[f"{plant}.revenue"].sum() for plant in plants)),
        "energy_mwh": float(sum(columns[f"{plant}.energy_mwh"].sum() for plant in plants)),
        **{
            name: float(sum((c * scenario.timeline.days[steps]).sum() for c in costs))
            for name, costs in daily.items()
        },
        "start_cost": float(trace.record.start_cost[trace.rows()].sum()),
    }


def missed_goals(trace: Trace) -> dict[int, float]:
    """By priority, from the first: the weighted sum of what its terms and demands missed, times the days."""
    scenario, steps = trace.scenario, trace.steps
    terms = [
        (term, trace.storage[:, n])
        for n, lake in enumerate(scenario.reservoirs)
        for term in lake.storage_penalty
    ]
    terms += [(term, trace.flow(point.name)) for point in scenario.points for term in point.flow_penalty]
    misses = [(term.rank, term.beyond(values, steps)) for term, values in terms if term.rank]
    misses += [
        (d.rank, trace.columns[f"{name}.shortage_m3s"]) for name, d in scenario.demands.items() if d.rank
    ]
    sums = dict.fromkeys(sorted({rank.priority for rank, _ in misses}), 0.0)
    for rank, miss in misses:
        sums[rank.priority] += float((rank.weight[steps] * miss * scenario.timeline.days[steps]).sum())
    return sums


def _computed_worth(trace: Trace) -> float:
    """Of the water and the licences that are left at the trace's end."""
    scenario, worth = trace.scenario, 0.0
    last = Timeline(scenario.timeline.edges[trace.stop - 1 : trace.stop + 1], scenario.timeline.step)
    for name, table in scenario.water_values.items():
        if licence := scenario.licences.get(name):
            taken = trace.carried("limit_memory", at_end=True)[-1, scenario.limits.index(licence)]
            values, left = table.by_step(last, licence.renewals), licence.bound[0] - taken
        else:
            values, left = table.by_step(last), trace.storage[-1, scenario.places.index(name)]
        worth += float(held_in_bands(table.volumes_hm3, left) @ values[:, 0])
    return worth


def weighted_cost(trace: Trace) -> float:
    """The objective over the whole trace, with the exact revenue and the value of the water left at its end."""
    sums, weights = totals(trace), trace.scenario.weights
    lakes = enumerate(trace.scenario.reservoirs)
    left = sum(float(lake.water_value[trace.stop - 1] * trace.storage[-1, index]) for index, lake in lakes)
    return (
        weights.elevation * sums["elevation_penalty"]
        + weights.release * (sums["flow_penalty"] + sums["shortage_penalty"])
        - weights.generation * (sums["revenue"] - sums["start_cost"] + left)
        - _computed_worth(trace)
    )


def balance_error_hm3(trace: Trace, lake: str) -> float:
    """The largest gap in any step between the change in storage and the flows that are reported."""
    own, index, columns = trace.scenario.reservoir(lake), trace.scenario.places.index(lake), trace.columns
    net = (
        columns[f"{lake}.inflow_m3s"] + trace.arrivals(lake) - trace.spill(lake) - trace.flow(f"{lake}.plant")
    )
    net = net - sum(trace.flow(f"{lake}.{demand.name}") for demand in own.demands)
    if own.has_losses:
        net = (
            net
            + columns[f"{lake}.rain_m3s"]
            - columns[f"{lake}.evaporation_m3s"]
            - columns[f"{lake}.leakage_m3s"]
        )
    change = trace.storage[:, index] - trace.start_storage[:, index]
    return float(np.abs(change - net * trace.scenario.timeline.hm3_per_m3s[trace.steps]).max(initial=0.0))


def windows_by_path(trace: Trace) -> dict[str, int]:
    paths = trace.record.path[trace.rows()][trace.record.is_planned[trace.rows()]]
    if trace.scenario.operator.follows_rules:
        return dict.fromkeys(PATH_NAMES.values(), 0)
    return {name: int((paths == path).sum()) for path, name in PATH_NAMES.items()}


def extrapolation_warnings(scenario: Scenario, highest: Iterable[float]) -> Iterator[str]:
    """Name the tables and tailwaters that the lakes rose above, given each reservoir's highest elevation."""
    highest = list(highest)
    yield from drowned_tailwaters(scenario, highest)
    for lake, reached in zip(scenario.reservoirs, highest, strict=True):
        peak = max(reached, lake.initial_elevation)
        for key, curve in lake.tables.items():
            if peak > curve.x[-1] + LEVEL_TOLERANCE_M:
                yield (
                    f"reservoirs.{lake.name}.{key}: The lake reached {peak:.2f} m, above the last row at "
                    f"{curve.x[-1]:.2f} m, so the table was continued on its last slope. Extend it."
                )


def plant_warnings(trace: Trace) -> Iterator[str]:
    """Name the production curves that the level left, and the least generation that only the plan's curve met."""
    scenario = trace.scenario
    for index, house in trace.layout.powerhouses.items():
        lake = scenario.reservoirs[index]
        levels = (lake.storage_curve.inverse()(trace.start_storage[:, index]) + trace.elevation[:, index]) / 2
        levels = levels[trace.flow(f"{lake.name}.plant") > 1e-6]
        families = (machine.production for machine in house.plant.machines)
        for low, high in sorted({(f.values[0], f.values[-1]) for f in families if f and len(f.values) > 1}):
            if (np.abs(levels - levels.clip(low, high)) > LEVEL_TOLERANCE_M).any():
                yield (
                    f"reservoirs.{lake.name}.plant: It ran at {levels.min():.2f} to {levels.max():.2f} m, and "
                    f"production_by_elevation covers {low:g} to {high:g} m, so the nearest curve was used. Extend it."
                )
    for limit in scenario.limits:
        if limit.quantity == "power" and limit.side == "below":
            index, least = trace.layout.place(limit.place), limit.bound[trace.steps, None]
            power, planned = (
                p[trace.rows(), index] for p in (trace.record.zone_power, trace.record.planned_power)
            )
            is_short = (power < 0.99 * least) & (planned > 0.999 * least)
            if is_short.any():
                first = scenario.timeline.label(trace.first + int(is_short.any(axis=1).argmax()))
                yield (
                    f"{limit.key}: The plan met it, but the exact power fell short, first on {first} and by up to "
                    f"{(least - power)[is_short].max():.4g} MW. Set follow_head, or raise segments."
                )


def emergency_warnings(trace: Trace) -> Iterator[str]:
    """Name the limits that gave way above `emergency_elevation`."""
    breaches = trace.breaches(in_emergency=True)
    for limit in dict.fromkeys(breach.limit for breach in breaches):
        own = [breach for breach in breaches if breach.limit is limit]
        yield (
            f"{limit.key}: The emergency_elevation overruled it in {len(own):,} of the steps, first on "
            f"{trace.scenario.timeline.label(own[0].step)} and by up to {max(b.size for b in own):.4g} m3/s."
        )


def dry_warnings(trace: Trace) -> Iterator[str]:
    unmet = trace.record.unmet_loss[trace.rows()] * trace.scenario.timeline.hm3_per_m3s[trace.steps, None]
    for place, volumes in zip(trace.scenario.places, unmet.T, strict=True):
        if volumes.sum() > 1e-6:
            first = trace.scenario.timeline.label(
                trace.first + int(np.argmax(volumes > volumes.max() * 1e-6))
            )
            yield (
                f"{place} ran dry, first on {first}, so {volumes.sum():.4g} hm3 of losses and negative inflow "
                "could not be taken. The series shows what was."
            )
