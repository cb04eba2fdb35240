"""What happened in a run."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from opt_model.formulation.layout import Layout
from opt_model.physics.curves import LEVEL_TOLERANCE_M, Floats
from opt_model.planning.arrays import EVAPORATION, LEAKAGE, RAIN
from opt_model.scenario.model.system import Limit, Outage, Scenario
from opt_model.simulation.arrays import FAILED, NONE, SPELL, Inputs, Intervals, Record
from opt_model.simulation.draws import EVENT, Draws, Events, FailureDraws, as_they_went, draws_in, exposed
from opt_model.solver.highs_mip import Gap

_FLOW_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class State:
    """Everything that a run needs to go on from the start of `step`."""

    step: int
    planned_at: int
    """The start of the window whose plan covers `step`. That plan is made again."""
    values: Floats
    """`Carried.vector` at `planned_at`. It starts with the storages."""

    def with_storage(self, lake: int, storage_hm3: float) -> "State":
        values = self.values.copy()
        values[lake] = storage_hm3
        return replace(self, values=values)


@dataclass(frozen=True)
class Breach:
    step: int
    limit: Limit
    size: float
    """In m, m3/s, MW or hm3, as the limit is."""


class Replayer(Protocol):
    def in_detail(self, trace: "Trace", first: int, stop: int) -> tuple["Trace", Intervals]: ...


@dataclass(frozen=True, eq=False)
class Trace:
    """The steps from `first` up to `stop`. Every array has a row for each."""

    layout: Layout
    parts: Mapping[str, slice]
    """Where each part of `Carried` lies in its vector."""
    inputs: Inputs
    record: Record
    listed: tuple[Outage, ...]
    """The outages that the run was given."""
    failures: FailureDraws | None
    first: int
    stop: int
    operator: Replayer
    events: Events = field(default_factory=lambda: np.empty(0, dtype=EVENT))
    gap: Gap = field(default_factory=Gap)
    """The largest that a search left in any window."""

    @property
    def origin(self) -> int:
        """The step of the first row of `record`."""
        return self.inputs.first_step

    @property
    def scenario(self) -> Scenario:
        return self.layout.scenario

    @property
    def steps(self) -> slice:
        """Picks these steps from a series of the whole period."""
        return slice(self.first, self.stop)

    def rows(self, shift: int = 0) -> slice:
        return slice(self.first - self.origin + shift, self.stop - self.origin + shift)

    def state(self, step: int) -> State:
        """The state at the start of any step from `first` to `stop`."""
        if not self.first <= step <= self.stop:
            raise ValueError(f"Step {step} is outside this run, which has steps {self.first} to {self.stop}.")
        at = step - self.origin
        while not self.record.is_planned[at]:
            at -= 1
        return State(step, self.origin + at, self.record.carried[at].copy())

    @property
    def elevation(self) -> Floats:
        """By step and reservoir, at the step's end."""
        return self.record.elevation[self.rows()]

    @property
    def peaks(self) -> Floats:
        """By step and reservoir: the elevation by which to judge whether a level is passed."""
        routing = self.scenario.flood_routing
        return self.record.peak[self.rows()] if routing and routing.counts_levels else self.elevation

    def carried(self, part: str, *, at_end: bool = False) -> Floats:
        """By step: a part of `Carried`, at the step's start or end."""
        return self.record.carried[self.rows(at_end), self.parts[part]]

    @property
    def storage(self) -> Floats:
        """By step and reservoir, at the step's end."""
        return self.carried("storage", at_end=True)

    @property
    def start_storage(self) -> Floats:
        return self.carried("storage")

    def cut(self, first: int, stop: int) -> "Trace":
        """The part that starts with the plan covering `first`."""
        origin, steps = self.state(first).planned_at, len(self.record.path)
        rows = (part[origin - self.origin : stop - self.origin + len(part) - steps] for part in self.record)
        events = self.events[(self.events["step"] >= origin) & (self.events["step"] < stop)]
        inputs = self.inputs._replace(first_step=origin)
        return replace(self, inputs=inputs, record=Record._make(rows), events=events, first=origin, stop=stop)

    @cached_property
    def all_events(self) -> Events:
        """With the failures that were under way at the start, and the spells that still are at the end."""
        first, last = (
            {name: self.record.carried[row, part] for name, part in self.parts.items()}
            for row in (0, self.stop - self.origin)
        )
        under_way = [
            (self.origin, FAILED, own, first["failed_at"][own], until, 0.0)
            for own, until in enumerate(first["back_at"])
            if until
        ]
        spells = [
            (
                self.stop - 1,
                SPELL,
                own,
                last["spell_began"][entry],
                last["number"][own],
                last["spell_chance"][entry],
            )
            for own, (entry, _) in enumerate(exposed(self.scenario))
            if last["spell_began"][entry] != NONE
        ]
        return np.concatenate([np.array(under_way, dtype=EVENT), self.events, np.array(spells, dtype=EVENT)])

    @cached_property
    def outages(self) -> tuple[Outage, ...]:
        """As they really went."""
        return tuple(as_they_went(self.scenario, self.listed, self.all_events))

    @cached_property
    def draws(self) -> Draws:
        return draws_in(self.scenario, self.all_events)

    def flow(self, name: str) -> Floats:
        """Of an outlet, a demand, `R.plant` or a point."""
        return self.record.flow[self.rows(), self.layout.flows.index(name)]

    def spill(self, lake: str) -> Floats:
        flows = (self.flow(f"{lake}.{outlet.name}") for outlet in self.scenario.reservoir(lake).outlets)
        return sum(flows, np.zeros(self.stop - self.first))

    def is_stuck(self, outlet: str) -> NDArray[np.bool_]:
        return self.record.is_stuck[self.rows(), self.scenario.facilities.index(outlet)]

    def is_available(self, facility: str) -> NDArray[np.bool_]:
        """Whether it is fully working, all through the step."""
        return np.asarray(self.record.time_out[self.rows(), self.scenario.facilities.index(facility)] == 0)

    def arrivals(self, place: str) -> Floats:
        """What reaches a place from upstream."""
        return self.record.arrivals[self.rows(), self.layout.place(place)]

    def _by_zone(self, power: Floats, lake: int) -> Floats:
        """MWh by zone and step."""
        hours = self.scenario.zone_shares[:, self.steps] * (24 * self.scenario.timeline.days[self.steps])
        return np.asarray(power[self.rows(), lake].T * hours)

    def _plant_columns(self, lake: int) -> Iterator[tuple[str, NDArray[Any]]]:
        house, zones, record = self.layout.powerhouses[lake], self.scenario.zones, self.record
        energy = self._by_zone(record.zone_power, lake)
        yield "flow_m3s", self.flow(f"{self.scenario.places[lake]}.plant")
        yield "energy_mwh", energy.sum(axis=0)
        yield "revenue", (energy * house.price[:, self.steps]).sum(axis=0)
        yield "power_mw", energy.sum(axis=0) / (24 * self.scenario.timeline.days[self.steps])
        yield "planned_energy_mwh", self._by_zone(record.planned_power, lake).sum(axis=0)
        plant = house.plant
        running = np.array(
            [sum(plant.running(mode, g) for g in plant.committed_designs) for mode in plant.modes]
        )
        for zone, name in enumerate(zones):
            prefix = f"{name}." if len(zones) > 1 else ""
            if prefix:
                yield f"{prefix}flow_m3s", record.zone_flow[self.rows(), lake, zone]
            if plant.committed_designs:
                is_active = self.scenario.zone_shares[zone, self.steps] > 0
                yield (
                    f"{prefix}units_running",
                    running[record.mode[self.rows(), lake, zone].astype(int)] * is_active,
                )
        if any(unit.start_cost for unit in plant.units):
            yield "start_cost", record.start_cost[self.rows(), lake]

    def _lake_columns(self, lake: int) -> Iterator[tuple[str, NDArray[Any]]]:
        own = self.scenario.reservoirs[lake]
        yield "inflow_m3s", self.record.inflow[self.rows(), lake]
        yield "storage_hm3", self.storage[:, lake]
        yield "elevation_m", self.elevation[:, lake]
        if self.scenario.flood_routing:
            yield "peak_elevation_m", self.record.peak[self.rows(), lake]
        if own.rules or self.scenario.operator.follows_rules:
            names = np.array([*(rule.name for rule in self.scenario.rules), ""])
            yield "governing_rule", names[self.record.governing_rule[self.rows(), lake]]
        if self.layout.feeds(lake):
            yield "upstream_inflow_m3s", self.arrivals(own.name)
        if own.has_losses:
            for name, kind in (("evaporation", EVAPORATION), ("rain", RAIN), ("leakage", LEAKAGE)):
                yield f"{name}_m3s", self.record.losses[self.rows(), lake, kind]
        for outlet in own.outlets:
            yield f"{outlet.name}.flow_m3s", self.flow(f"{own.name}.{outlet.name}")
            yield f"{outlet.name}.available", self.is_available(f"{own.name}.{outlet.name}").astype(np.int8)
        if own.powerhouse:
            yield from ((f"plant.{name}", column) for name, column in self._plant_columns(lake))
            for unit in own.powerhouse.plant.units:
                yield f"{unit.name}.available", self.is_available(f"{own.name}.{unit.name}").astype(np.int8)

    @cached_property
    def columns(self) -> dict[str, NDArray[Any]]:
        """The columns of `series.csv`."""
        scenario = self.scenario
        columns: dict[str, NDArray[Any]] = {"time": scenario.timeline.edges[self.steps]}
        for index, lake in enumerate(scenario.reservoirs):
            columns |= {f"{lake.name}.{name}": column for name, column in self._lake_columns(index)}
        for point in scenario.points:
            columns[f"{point.name}.flow_m3s"] = self.flow(point.name)
            if scenario.inflows[self.layout.place(point.name)].any():
                columns[f"{point.name}.inflow_m3s"] = self.record.inflow[
                    self.rows(), self.layout.place(point.name)
                ]
        for name, demand in scenario.demands.items():
            columns[f"{name}.flow_m3s"] = self.flow(name)
            columns[f"{name}.shortage_m3s"] = np.maximum(demand.flow[self.steps] - self.flow(name), 0.0)
        return columns

    def _level(self, limit: Limit) -> Floats:
        """By step: the level at its end, or for a highest level a peak within it."""
        lake = self.layout.place(limit.place)
        ends, peaks = self.elevation[:, lake], self.record.peak[self.rows(), lake]
        if limit.priority.name != "max_elevation" or not self.scenario.flood_routing:
            return ends
        starts = self.scenario.reservoirs[lake].storage_curve.inverse()(self.start_storage[:, lake])
        # A lake may start a step above a limit that has just come down.
        lowered = np.maximum(np.append(limit.bound[0], limit.bound[:-1]) - limit.bound, 0.0)[self.steps]
        return np.where(peaks > starts + 1e-9, np.maximum(peaks - lowered, ends), ends)

    def _is_overruled(self, limit: Limit) -> NDArray[np.bool_]:
        """By step: whether a release above `emergency_elevation` passes the place of a greatest flow."""
        scenario, place, found = (
            self.scenario,
            self.layout.place(limit.place),
            np.zeros(self.stop - self.origin, bool),
        )
        if limit.side == "above" and limit.quantity in ("flow", "spill", "change"):
            travel = scenario.travel_steps_to(limit.place) if limit.flow == limit.place else {}
            for lake, exits in enumerate(self.layout.exits):
                for lag in {travel[name] for name in exits if name in travel} | (
                    {0.0} if lake == place else set()
                ):
                    for steps in {math.floor(lag), math.ceil(lag)}:
                        found[steps:] |= self.record.is_emergency[: max(len(found) - steps, 0), lake]
        return found[self.rows()]

    def _excess(self, number: int, limit: Limit) -> tuple[Floats, float]:
        """By step, how far a limit is breached; and the most that is rounding."""
        scenario, tolerance = self.scenario, _FLOW_TOLERANCE
        place, sign = self.layout.place(limit.place), 1 if limit.side == "above" else -1
        applies = (
            np.ones(self.stop - self.first, dtype=bool)
            if limit.applies is None
            else limit.applies[self.steps]
        )
        if limit.quantity == "elevation":
            values, tolerance = self._level(limit), LEVEL_TOLERANCE_M
        elif limit.quantity == "drawdown":
            lake, tolerance = scenario.reservoirs[place], LEVEL_TOLERANCE_M
            values = lake.storage_curve.inverse()(self.start_storage[:, place]) - self.elevation[:, place]
            # Nobody lowers a lake that only its weirs and losses drain.
            weirs = [f"{lake.name}.{outlet.name}" for outlet in lake.outlets if outlet.type == "weir"]
            drawn = sum(self.flow(name) for name in self.layout.exits[place] if name not in weirs)
            applies = applies & (drawn > _FLOW_TOLERANCE)
        elif limit.quantity == "spill":
            values = self.spill(limit.place)
        elif limit.quantity == "flow":
            values = self.flow(limit.flow)
        elif limit.quantity == "volume":
            # Water taken earlier is no new breach.
            values = self.carried("limit_memory", at_end=True)[:, number]
            old_share = np.asarray(limit.old_year_share)[self.steps]
            old_part = old_share * self.flow(limit.flow) * scenario.timeline.hm3_per_m3s[self.steps]
            old_year = self.carried("limit_memory")[:, number] + old_part
            values = np.where(old_share > 0, np.maximum(values, old_year), values)
            applies = applies & (self.flow(limit.flow) > tolerance)
        elif limit.quantity == "power":
            # The plan can only keep to its own curve, so that is what is judged.
            planned, is_active = (
                self.record.planned_power[self.rows(), place],
                scenario.zone_shares[:, self.steps].T > 0,
            )
            values = sign * np.where(is_active, sign * planned, -np.inf).max(axis=1)
        else:
            values = self.flow(limit.flow) - self.carried("limit_memory")[:, number]
            if limit.flow in scenario.outlets:
                applies = applies & (
                    ~self.is_stuck(limit.flow) if sign > 0 else self.is_available(limit.flow)
                )
        return np.where(applies, sign * (values - limit.bound[self.steps]), 0.0), tolerance

    def breaches(self, *, in_emergency: bool = False) -> list[Breach]:
        """Every step's breaches of hard limits, in order of time, and then the gravest first.

        Those that `emergency_elevation` orders are no fault, and are given only `in_emergency`.
        """
        found = []
        for number, limit in enumerate(self.scenario.limits):
            excess, tolerance = self._excess(number, limit)
            if (is_breached := excess > tolerance).any():
                steps = np.flatnonzero(is_breached & (self._is_overruled(limit) == in_emergency))
                found += [Breach(self.first + int(i), limit, float(excess[i])) for i in steps]
        return sorted(found, key=lambda breach: (breach.step, -breach.limit.priority))
