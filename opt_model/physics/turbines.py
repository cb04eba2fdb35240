"""The power of a plant at the best loading of its units: the thesis's equations C-6 and C-7."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from opt_model.aliases import Flags, Floats, Integers
from opt_model.jit.compiled import compiled_within
from opt_model.physics.lookup import (
    Curves,
    along,
    floats,
    integers,
    locate,
    pack_curves,
    padded,
    read,
    starts_of,
)
from opt_model.physics.plant import MW_PER_M3S_M, Plant

_STOPPED = -1.0
_SAME_FLOW = 1e-9
# Columns of `Turbines.figures`, by machine. The last five are working space.
EFFICIENCY, MAX_FLOW, MAX_POWER, LOW, HIGH, LIMIT, AT, END = range(8)
# Columns of `Turbines.counts`, by machine. The last two are working space.
UNIT_BITS, UNIT_COUNT, DESIGN, ELEVATIONS, NODES, PIECES, PIECE, NODE = range(8)


class Turbines(NamedTuple):
    first_machine: Integers
    """By plant."""
    has_own_curves: Flags
    has_tables: Flags
    head_loss: Floats
    tailwater: Curves
    level_below: Floats
    """Of a lake that is the tailwater. This and the next are set before a plant's power is asked for."""
    spill: Floats
    """That which adds to the plant's flow on the tailwater curve."""
    bands: Floats
    """By plant, mode and machine: the least and most flow."""
    figures: Floats
    counts: Integers
    elevations: Floats
    top_flows: Floats
    shares: Floats
    powers: Floats
    piece_ends: Integers
    node_flow: Floats
    node_power: Floats


def _counts(plant: Plant) -> list[list[int]]:
    names = [unit.name for unit in plant.units]
    rows = []
    for index, machine in enumerate(plant.machines):
        needs = plant.curves[index].available if plant.curves else frozenset([machine.name])
        bits, count = (
            (0, needs) if isinstance(needs, int) else (sum(1 << names.index(name) for name in needs), 0)
        )
        design = next((number for number, group in enumerate(plant.designs) if machine in group), index)
        shares, powers = machine.table
        rows.append([bits, count, design, len(powers), len(shares), len(machine.concave_pieces) - 1, 0, 0])
    return rows


def pack_turbines(plants: Sequence[Plant | None]) -> Turbines:
    machines = list(itertools.chain(*(plant.machines for plant in plants if plant)))
    shares = padded([machine.table[0] for machine in machines])
    stopped = (_STOPPED, _STOPPED)
    bands = [
        [[band or stopped for band in mode] for mode in p.modes] if p else np.zeros((0, 0, 2)) for p in plants
    ]
    families = [machine.production for machine in machines]
    return Turbines(
        first_machine=starts_of([len(plant.machines) if plant else 0 for plant in plants]),
        has_own_curves=np.array([bool(plant and plant.curves) for plant in plants]),
        has_tables=np.array([bool(plant and any(m.production for m in plant.machines)) for plant in plants]),
        head_loss=floats([plant.head_loss if plant else 0 for plant in plants]),
        tailwater=pack_curves([plant.tailwater if plant else None for plant in plants]),
        level_below=np.full(len(plants), -np.inf),
        spill=np.zeros(len(plants)),
        bands=padded(bands, 3),
        figures=floats([[m.efficiency, m.max_flow, m.max_power, 0, 0, 0, 0, 0] for m in machines]).reshape(
            -1, 8
        ),
        counts=integers([row for plant in plants if plant for row in _counts(plant)]).reshape(-1, 8),
        elevations=padded([family.values if family else [0] for family in families]),
        top_flows=padded(
            [[curve.x[-1] for curve in family.curves] if family else [0] for family in families]
        ),
        shares=shares,
        powers=padded([machine.table[1] for machine in machines], 2),
        piece_ends=integers(padded([machine.concave_pieces for machine in machines])),
        node_flow=np.zeros_like(shares),
        node_power=np.zeros_like(shares),
    )


@compiled_within
def _bit_count(bits: int) -> int:
    count = 0
    while bits:
        count += bits & 1
        bits >>= 1
    return count


@compiled_within
def _read_table(turbines: Turbines, machine: int, elevation: float) -> None:
    """Set a machine's curve at this elevation, between those above and below at equal shares of full flow."""
    count, figures = turbines.counts[machine, ELEVATIONS], turbines.figures
    below, weight = locate(turbines.elevations, machine, count, elevation) if count > 1 else (0, 0.0)
    above, weight = min(below + 1, count - 1), min(weight, 1.0)
    top = (1 - weight) * turbines.top_flows[machine, below] + weight * turbines.top_flows[machine, above]
    limit, flow, power = top, turbines.node_flow, turbines.node_power
    for node in range(turbines.counts[machine, NODES]):
        flow[machine, node] = top * turbines.shares[machine, node]
        power[machine, node] = (1 - weight) * turbines.powers[machine, below, node]
        power[machine, node] += weight * turbines.powers[machine, above, node]
        if node > 0 and power[machine, node - 1] < figures[machine, MAX_POWER] <= power[machine, node]:
            rise = power[machine, node] - power[machine, node - 1]
            limit = along(
                flow, machine, node - 1, (figures[machine, MAX_POWER] - power[machine, node - 1]) / rise
            )
    figures[machine, HIGH] = min(figures[machine, HIGH], limit)


@compiled_within
def select(turbines: Turbines, plant: int, mode: int, available: int, elevation: float) -> bool:
    """Ready the machines of one mode, given the available units as bits. Return whether those can run it."""
    first, after = turbines.first_machine[plant], turbines.first_machine[plant + 1]
    figures, counts = turbines.figures, turbines.counts
    is_possible, has_curve, spare = True, False, 0
    for machine in range(first, after):
        bits = counts[machine, UNIT_BITS]
        if turbines.has_own_curves[plant]:
            fits = bits == available if bits else counts[machine, UNIT_COUNT] == _bit_count(available)
            works, has_curve = fits and not has_curve, has_curve or fits
        else:
            # Equal units stand in for each other, so only how many of them are available matters.
            if machine == first or counts[machine, DESIGN] != counts[machine - 1, DESIGN]:
                spare = 0
                for other in range(machine, after):
                    if (
                        counts[other, DESIGN] == counts[machine, DESIGN]
                        and counts[other, UNIT_BITS] & available
                    ):
                        spare += 1
            works, spare = spare > 0, spare - 1
        low, high = (
            turbines.bands[plant, mode, machine - first, 0],
            turbines.bands[plant, mode, machine - first, 1],
        )
        works = works and high != _STOPPED
        figures[machine, LOW] = low if works else 0.0
        figures[machine, HIGH] = min(high, figures[machine, MAX_FLOW]) if works else 0.0
        if figures[machine, EFFICIENCY] == 0:
            _read_table(turbines, machine, elevation)
        if (low > 0 and not works) or figures[machine, LOW] > figures[machine, HIGH] + _SAME_FLOW:
            is_possible = False
    return is_possible


@compiled_within
def _net_head(turbines: Turbines, plant: int, flow: float, elevation: float) -> float:
    tailwater = max(
        read(turbines.tailwater, plant, flow + turbines.spill[plant]), turbines.level_below[plant]
    )
    return float(elevation - tailwater - turbines.head_loss[plant] * flow * flow)


@compiled_within
def _set_limits(figures: Floats, first: int, after: int, head: float) -> float:
    """Set the most that each machine takes at this head, and return their sum."""
    total = 0.0
    for machine in range(first, after):
        limit = figures[machine, HIGH]
        rate = MW_PER_M3S_M * figures[machine, EFFICIENCY] * head
        if rate * limit > figures[machine, MAX_POWER]:
            limit = figures[machine, MAX_POWER] / rate
        figures[machine, LIMIT] = limit
        total += limit
    return total


@compiled_within
def flow_range(turbines: Turbines, plant: int, elevation: float) -> tuple[float, float]:
    """The least and most flow of the selected machines. The most is the lower if they cannot run."""
    first, after = turbines.first_machine[plant], turbines.first_machine[plant + 1]
    figures = turbines.figures
    least, by_tables = 0.0, 0.0
    for machine in range(first, after):
        least += figures[machine, LOW]
        by_tables += figures[machine, HIGH] if figures[machine, EFFICIENCY] == 0 else 0.0
    # More flow loses head, which lets a unit at max_power take more: rise to where the two agree.
    most = 0.0
    for _ in range(500):
        previous, most = most, _set_limits(figures, first, after, _net_head(turbines, plant, most, elevation))
        if most - previous <= 1e-13 * most:
            break
    for machine in range(first, after):
        if figures[machine, LIMIT] < figures[machine, LOW] - _SAME_FLOW:
            return least, -1.0
    if most > by_tables and _net_head(turbines, plant, most, elevation) <= 0:
        with_head = by_tables
        for _ in range(60):
            middle = (with_head + most) / 2
            if _net_head(turbines, plant, middle, elevation) > 0:
                with_head = middle
            else:
                most = middle
        most = with_head
    return least, most


@compiled_within
def _fill_pieces(turbines: Turbines, first: int, after: int, flow: float) -> float:
    """The most power with each machine kept to its present concave piece, or -1 if they cannot take `flow`."""
    figures, counts, flows, powers = (
        turbines.figures,
        turbines.counts,
        turbines.node_flow,
        turbines.node_power,
    )
    power = 0.0
    for machine in range(first, after):
        piece = counts[machine, PIECE]
        start = max(
            flows[machine, turbines.piece_ends[machine, piece]],
            min(figures[machine, LOW], figures[machine, LIMIT]),
        )
        end = min(flows[machine, turbines.piece_ends[machine, piece + 1]], figures[machine, LIMIT])
        if start > end:
            return -1.0
        node, share = locate(flows, machine, counts[machine, NODES], start)
        figures[machine, AT], figures[machine, END], counts[machine, NODE] = start, end, node
        power += along(powers, machine, node, share)
        flow -= start
    if flow < -_SAME_FLOW:
        return -1.0
    while flow > 0:
        best, steepest = -1, -1.0
        for machine in range(first, after):
            node = counts[machine, NODE]
            if figures[machine, AT] < figures[machine, END]:
                slope = (powers[machine, node + 1] - powers[machine, node]) / (
                    flows[machine, node + 1] - flows[machine, node]
                )
                if slope > steepest:
                    best, steepest = machine, slope
        if best < 0:
            return power if flow <= _SAME_FLOW else -1.0
        reached = min(flows[best, counts[best, NODE] + 1], figures[best, END])
        power += steepest * min(flow, reached - figures[best, AT])
        flow -= reached - figures[best, AT]
        figures[best, AT] = reached
        counts[best, NODE] += 1
    return power


@compiled_within
def _search_pieces(turbines: Turbines, first: int, after: int, flow: float) -> float:
    """Try each machine on each concave piece of its curve. Of equal machines, only one order is tried."""
    figures, counts = turbines.figures, turbines.counts
    for machine in range(first, after):
        counts[machine, PIECE] = 0
    best = 0.0
    while True:
        best = max(best, _fill_pieces(turbines, first, after, flow))
        machine = after - 1
        while machine >= first:
            last = counts[machine, PIECES] - 1 if figures[machine, HIGH] > 0 else 0
            before = machine - 1
            if (
                before >= first
                and counts[before, DESIGN] == counts[machine, DESIGN]
                and figures[before, LOW] == figures[machine, LOW]
                and figures[before, HIGH] == figures[machine, HIGH]
            ):
                last = counts[before, PIECE]
            if counts[machine, PIECE] < last:
                counts[machine, PIECE] += 1
                break
            counts[machine, PIECE] = 0
            machine -= 1
        if machine < first:
            return best


@compiled_within
def best_power(turbines: Turbines, plant: int, flow: float, elevation: float) -> float:
    """MW from the selected machines. Flow beyond what they take at this head adds nothing."""
    first, after = turbines.first_machine[plant], turbines.first_machine[plant + 1]
    figures = turbines.figures
    head = max(0.0, _net_head(turbines, plant, flow, elevation))
    flow = min(flow, _set_limits(figures, first, after, head))
    least = 0.0
    for machine in range(first, after):
        least += min(figures[machine, LOW], figures[machine, LIMIT])
    # A flow short of the least, when the lake gives out, is the least for part of the time.
    part = flow / least if flow < least else 1.0
    if turbines.has_tables[plant]:
        for machine in range(first, after):
            if figures[machine, EFFICIENCY] > 0:
                turbines.node_flow[machine, 1] = figures[machine, MAX_FLOW]
                turbines.node_power[machine, 1] = (
                    MW_PER_M3S_M * figures[machine, EFFICIENCY] * head * figures[machine, MAX_FLOW]
                )
        return part * _search_pieces(turbines, first, after, max(flow, least))
    power, rest = 0.0, max(flow - least, 0.0)
    for machine in range(first, after):
        low = min(figures[machine, LOW], figures[machine, LIMIT])
        added = min(rest, figures[machine, LIMIT] - low)
        power += MW_PER_M3S_M * figures[machine, EFFICIENCY] * head * (low + added)
        rest -= added
    return part * power
