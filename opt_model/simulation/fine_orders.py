"""What a run's plan tells the operator of one reservoir to do within its steps."""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np

from opt_model.formulation.layout import Layout
from opt_model.physics.curves import VOLUME_HM3_PER_M3S_DAY, Floats
from opt_model.physics.lookup import Flags, floats, integers
from opt_model.physics.network import downstream_of
from opt_model.physics.outlets import KINDS
from opt_model.physics.turbines import flow_range, pack_turbines, select
from opt_model.scenario.model.system import Limit
from opt_model.simulation.fine_operation import Orders, Pool, Spans
from opt_model.simulation.fine_steps import FineSteps
from opt_model.simulation.trace import Trace

_CAPACITY_ELEVATIONS = 9


@lru_cache(maxsize=256)
def _plant_capacity(layout: Layout, lake: int, units: int) -> tuple[Floats, Floats]:
    """Elevations, and the most that these units, given as bits, can take at each."""
    plant, curve = layout.powerhouses[lake].plant, layout.scenario.reservoirs[lake].storage_curve
    turbines, elevations = pack_turbines([plant]), np.linspace(curve.x[0], curve.x[-1], _CAPACITY_ELEVATIONS)
    most = np.zeros(len(elevations))
    for row, elevation in enumerate(elevations):
        for mode in range(len(plant.modes)):
            if select(turbines, 0, mode, units, elevation):
                most[row] = max(most[row], flow_range(turbines, 0, elevation)[1])
    return elevations, most


class Ways:
    """The ways out of a reservoir, in the order in which they are opened."""

    def __init__(self, layout: Layout, lake: int) -> None:
        self.layout, self.lake, self.own = layout, lake, layout.scenario.reservoirs[lake]
        numbers = (number for number, (owner, _) in enumerate(layout.outlets) if owner == lake)
        self.numbers = sorted(numbers, key=lambda number: KINDS[layout.outlets[number][1].type])
        """Of its outlets, among those of all reservoirs."""
        self.outlets = [layout.outlets[number][1] for number in self.numbers]
        self.plant = len(self.own.demands)
        self.outlet_ways = slice(self.plant + 1, None)
        parts = [*(demand.name for demand in self.own.demands), "plant", *(o.name for o in self.outlets)]
        self.names = [f"{self.own.name}.{part}" for part in parts]
        self.to = [way.to if way else None for way in (*self.own.demands, self.own.powerhouse, *self.outlets)]
        self.types = np.array(["demand"] * self.plant + ["plant"] + [outlet.type for outlet in self.outlets])
        first = self.plant + 1
        self.group = integers([*range(first), *(self.to.index(outlet.to, first) for outlet in self.outlets)])

    def pool(self, trace: Trace) -> Pool:
        """As it is when the trace starts."""
        own, storages = self.own, self.layout.rating_points[self.lake]
        elevations = own.storage_curve.inverse()(storages)
        ratings = [np.ones_like(storages)] * (self.plant + 1) + [o.rating(elevations) for o in self.outlets]
        intake = own.powerhouse.min_operating_elevation if own.powerhouse else None
        openings = trace.record.carried[trace.first - trace.origin, len(trace.scenario.reservoirs) :]
        return Pool(
            curves=floats([*ratings, storages]),
            group=self.group,
            is_switched=self.types == "on_off",
            plant=self.plant,
            intake_storage=-np.inf if intake is None else float(own.storage_curve(intake)),
            opening=np.append(np.zeros(self.plant + 1), openings[self.numbers]),
            work=np.zeros((4, len(self.names))),
        )

    def reach(self, point: str) -> list[bool]:
        """Which ways lead to a point with no reservoir between."""
        onward = {point.name: point.to for point in self.layout.scenario.points}

        def leads(place: str | None) -> bool:
            return place == point or (place in onward and leads(onward[str(place)]))

        return [leads(to) for to in self.to]


class Briefing:
    def __init__(self, ways: Ways, fine: FineSteps) -> None:
        self.ways, self.fine, self.trace = ways, fine, fine.trace

    def _room(self, number: int, limit: Limit) -> Floats:
        """How far the plan's flow may move towards a limit."""
        trace, scenario = self.trace, self.trace.scenario
        if limit.quantity in ("power", "volume"):
            return np.zeros(trace.stop - trace.first)
        flow = trace.spill(limit.place) if limit.quantity == "spill" else trace.flow(limit.flow)
        if limit.quantity == "change":
            flow = (
                flow
                - trace.record.carried[
                    trace.rows(), len(scenario.reservoirs) + len(scenario.outlets) + number
                ]
            )
        room = (limit.bound[trace.steps] - flow) * (1 if limit.side == "above" else -1)
        return room if limit.applies is None else np.where(limit.applies[trace.steps], room, np.inf)

    def _limits(self) -> Iterator[tuple[list[bool], Floats, float]]:
        """The hard limits on flows, and the low flows that are penalised, as `Orders` holds them."""
        ways, trace = self.ways, self.trace
        for number, limit in enumerate(trace.scenario.limits):
            if limit.quantity == "spill":
                members = [limit.place == ways.own.name and kind in KINDS for kind in ways.types]
            elif limit.flow == limit.place:
                members = ways.reach(limit.place)
            else:
                members = [name == limit.flow for name in ways.names]
            if any(members):
                yield members, self._room(number, limit), 1.0 if limit.side == "above" else -1.0
        for point in trace.scenario.points:
            for term in point.flow_penalty:
                if term.side == "below" and any(members := ways.reach(point.name)):
                    room = trace.flow(point.name) - term.threshold[trace.steps]
                    yield members, np.where(term.cost[trace.steps] > 0, room, np.inf), -1.0

    def _spill_cost(self) -> Floats:
        """By step: the penalties downstream on one more hm3, had the plan let out all that it stored."""
        trace, ways, scenario, steps = self.trace, self.ways, self.trace.scenario, self.trace.steps
        stored = np.maximum(trace.storage - trace.start_storage, 0.0)[:, ways.lake]
        cost, below = np.zeros(len(stored)), downstream_of(ways.own.name, scenario.links)
        for point in (point for point in scenario.points if point.name in below):
            flow = trace.flow(point.name) + stored / scenario.timeline.hm3_per_m3s[steps]
            # Beyond another reservoir there is no telling when the water passes, so the penalty always counts.
            is_beyond = not any(ways.reach(point.name))
            for term in (term for term in point.flow_penalty if term.side == "above"):
                binds = is_beyond | (flow > term.threshold[steps] - 1e-6)
                cost += binds * term.cost[steps] * scenario.weights.release / VOLUME_HM3_PER_M3S_DAY
        return cost

    def _preferred_storage(self) -> Floats:
        """By step: the lowest threshold above which a planner with working gates would surely spill."""
        scenario, own, steps = self.trace.scenario, self.ways.own, self.trace.steps
        terms = [term for term in own.storage_penalty if term.side == "above"]
        days, weights = scenario.timeline.days[steps], scenario.weights
        lost = weights.generation * np.maximum(own.water_value[steps], 0.0) / scenario.horizon.look_ahead
        spilling, preferred = np.maximum(self._spill_cost(), lost), np.full(len(days), np.inf)
        for top in (term.threshold[steps] for term in terms):
            storing = sum(term.cost[steps] * (term.threshold[steps] <= top) for term in terms)
            is_dearer = weights.elevation * storing * days > spilling
            preferred = np.where(is_dearer, np.minimum(preferred, top), preferred)
        return preferred

    @cached_property
    def orders(self) -> Orders:
        trace, own, lake, steps = self.trace, self.ways.own, self.ways.lake, self.trace.steps
        hard = np.full(trace.stop - trace.first, np.inf)
        for limit in trace.scenario.limits:
            if limit.place == own.name and limit.priority.name == "max_elevation":
                hard = own.storage_curve(limit.bound[steps])
        limits = list(self._limits())
        return Orders(
            storage=np.append(trace.start_storage[:, lake], trace.storage[-1, lake]),
            flow=floats(
                trace.record.flow[trace.rows(), [trace.layout.flows.index(n) for n in self.ways.names]]
            ),
            hm3_per_m3s=floats(trace.scenario.timeline.hm3_per_m3s[steps]),
            preferred_storage=np.minimum(hard, self._preferred_storage()),
            hard_storage=hard,
            members=np.array([limit[0] for limit in limits], dtype=bool).reshape(-1, len(self.ways.names)),
            room=np.maximum(floats([limit[1] for limit in limits]).reshape(-1, len(hard)), 0.0),
            sign=floats([limit[2] for limit in limits]),
        )

    def _most_plant_flow(self, planned_shares: Floats) -> Floats:
        """By span, with the units that really work. With all those of the plan, it is at least the plan's."""
        ways, step, facilities = self.ways, self.fine.span_step, self.trace.scenario.facilities
        most = np.zeros(len(step))
        if not ways.own.powerhouse:
            return most
        units = [facilities.index(f"{ways.own.name}.{unit.name}") for unit in ways.own.powerhouse.plant.units]
        bits = 1 << np.arange(len(units))
        working, planned = (
            (self.fine.condition[0][:, units] > 0) @ bits,
            (planned_shares[:, units] > 0) @ bits,
        )
        elevation = self.trace.elevation[step, ways.lake]
        for those in set(working[np.diff(working, prepend=-1) != 0].tolist()):
            capacity = _plant_capacity(ways.layout, ways.lake, those)
            most[working == those] = np.interp(elevation[working == those], *capacity)
        return np.where(planned & ~working, most, np.maximum(most, self.orders.flow[step, ways.plant]))

    def _was_short_of_working_outlet(self, planned_shares: Floats, planned_stuck: Flags) -> Flags:
        """By span: whether an outlet works that the plan lacked, while it had that group's gates wide open."""
        ways, (share, is_stuck) = self.ways, self.fine.condition
        numbers, found = ways.numbers, np.zeros(len(share), dtype=bool)
        lacked = (share[:, numbers] > planned_shares[:, numbers]) | (
            planned_stuck[:, numbers] & ~is_stuck[:, numbers]
        )
        if not (spans := np.flatnonzero(lacked.any(axis=1))).size:
            return found
        steps, group = self.fine.span_step[spans], ways.group[ways.outlet_ways]
        ratings = np.transpose(
            [outlet.rating(self.trace.elevation[steps, ways.lake]) for outlet in ways.outlets]
        )
        is_throttled = (
            self.orders.flow[steps, ways.outlet_ways] < planned_shares[spans][:, numbers] * ratings - 1e-6
        )
        is_throttled &= ~planned_stuck[spans][:, numbers] & (ways.types[ways.outlet_ways] == "gate")
        found[spans] = (lacked[spans] & ~(is_throttled @ (group[:, None] == group))).any(axis=1)
        return found

    @cached_property
    def spans(self) -> Spans:
        ways, fine, orders, step = self.ways, self.fine, self.orders, self.fine.span_step
        inputs, rows = self.trace.inputs, self.trace.rows()
        planned_shares = np.minimum(*inputs.capacity[:, rows])[step]
        share = orders.flow[step]
        is_stuck = np.zeros(share.shape, dtype=bool)
        is_free = np.isin(ways.types, ("demand", "weir")) | ((ways.types == "on_off") & (share > 0))
        share[:, ways.plant] = self._most_plant_flow(planned_shares)
        share[:, ways.outlet_ways], is_stuck[:, ways.outlet_ways] = (
            by[:, ways.numbers] for by in fine.condition
        )
        ceiling = np.maximum(orders.storage[:-1], orders.storage[1:])[step]
        # Such a plan lets the lake rise for want of an outlet, and so is no guide while the outlet works.
        is_no_guide = self._was_short_of_working_outlet(
            planned_shares, np.logical_or(*inputs.stuck[:, rows])[step]
        )
        ceiling = np.where(is_no_guide, np.minimum(ceiling, orders.preferred_storage[step]), ceiling)
        return Spans(
            step=step,
            first_piece=fine.times.searchsorted(fine.span_edges),
            share=share,
            is_stuck=is_stuck,
            is_free=is_free | is_stuck,
            ceiling=ceiling if fine.routing.keeps_level else np.full(len(step), np.inf),
        )
