"""What happened in a run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from opt_model.aliases import Floats
from opt_model.formulation.layout import Layout
from opt_model.planning.arrays import EVAPORATION, LEAKAGE, RAIN
from opt_model.scenario.model.outages import Outage
from opt_model.scenario.model.system import Scenario
from opt_model.simulation.arrays import FAILED, NONE, SPELL, Inputs, Intervals, Record
from opt_model.simulation.breaches import Breach, find_breaches
from opt_model.simulation.draws import Draws, FailureDraws, as_they_went, draws_in, exposed
from opt_model.simulation.logs import EVENT, Events
from opt_model.solver.highs_mip import Gap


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

    def breaches(self, *, in_emergency: bool = False) -> list[Breach]:
        return find_breaches(self, in_emergency=in_emergency)
