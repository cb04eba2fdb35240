"""What happened in a run."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opt_model.formulation.layout import Layout
from opt_model.physics.curves import LEVEL_TOLERANCE_M, Floats
from opt_model.planning.arrays import EVAPORATION, LEAKAGE, RAIN, Inputs, Record
from opt_model.scenario.model.system import Limit, Outage, Scenario

_FLOW_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class State:
    """Everything that a run needs to go on from the start of `step`."""

    step: int
    planned_at: int
    """The start of the window whose plan covers `step`. That plan is made again."""
    values: Floats
    """`Carried.vector` at `planned_at`. It starts with the storages."""


@dataclass(frozen=True)
class Breach:
    step: int
    limit: Limit
    size: float
    """In m, m3/s, MW or hm3, as the limit is."""


@dataclass(frozen=True, eq=False)
class Trace:
    """The steps from `first` up to `stop`. Every array has a row for each."""

    layout: Layout
    inputs: Inputs
    record: Record
    outages: tuple[Outage, ...]
    origin: int
    """The step of the first row of `inputs` and `record`."""
    first: int
    stop: int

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
    def storage(self) -> Floats:
        """By step and reservoir, at the step's end."""
        return self.record.carried[self.rows(1), : len(self.scenario.reservoirs)]

    @property
    def start_storage(self) -> Floats:
        return self.record.carried[self.rows(), : len(self.scenario.reservoirs)]

    def flow(self, name: str) -> Floats:
        """Of an outlet, a demand, `R.plant` or a point."""
        return self.record.flow[self.rows(), self.layout.flows.index(name)]

    def spill(self, lake: str) -> Floats:
        flows = (self.flow(f"{lake}.{outlet.name}") for outlet in self.scenario.reservoir(lake).outlets)
        return sum(flows, np.zeros(self.stop - self.first))

    def is_stuck(self, facility: str) -> NDArray[np.bool_]:
        index = self.scenario.facilities.index(facility)
        return np.asarray(self.inputs.stuck[:, self.rows(), index : index + 1].any(axis=(0, 2)))

    def is_available(self, facility: str) -> NDArray[np.bool_]:
        """Whether it is fully working."""
        capacity = self.inputs.capacity[:, self.rows(), self.scenario.facilities.index(facility)]
        return np.asarray((capacity[0] == 1) & (capacity[1] == 1) & ~self.is_stuck(facility))

    def arrivals(self, place: str) -> Floats:
        """What reaches a place from upstream."""
        scenario, total = self.scenario, np.zeros(self.stop - self.first)
        ways: dict[str, Any] = {f"{r.name}.plant": r.powerhouse for r in scenario.reservoirs if r.powerhouse}
        for name, way in (scenario.outlets | scenario.demands | ways).items():
            if way.to == place:
                total += self.flow(name)
        newest = self.record.carried.shape[1]
        for point in reversed(scenario.points):
            lag, later = int(point.travel_steps), point.travel_steps % 1
            newest -= lag + 1 if point.travel_steps else 0
            if point.to == place:
                transit = self.record.carried[self.rows(), newest:]
                total += (1 - later) * (transit[:, lag - 1] if lag else self.flow(point.name))
                total += later * transit[:, lag] if later else 0
        return total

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

    def _excess(self, number: int, limit: Limit) -> tuple[Floats, float]:
        """By step, how far a limit is breached; and the most that is rounding."""
        scenario, tolerance = self.scenario, _FLOW_TOLERANCE
        place, sign = self.layout.place(limit.place), 1 if limit.side == "above" else -1
        memory = len(scenario.reservoirs) + len(scenario.outlets) + number
        applies = (
            np.ones(self.stop - self.first, dtype=bool)
            if limit.applies is None
            else limit.applies[self.steps]
        )
        if limit.quantity == "elevation":
            values, tolerance = self.elevation[:, place], LEVEL_TOLERANCE_M
        elif limit.quantity == "spill":
            values = self.spill(limit.place)
        elif limit.quantity == "flow":
            values = self.flow(limit.flow)
        elif limit.quantity == "volume":
            # Water taken earlier is no new breach.
            values = self.record.carried[self.rows(1), memory]
            applies = applies & (self.flow(limit.flow) > tolerance)
        elif limit.quantity == "power":
            # The plan can only keep to its own curve, so that is what is judged.
            planned, is_active = (
                self.record.planned_power[self.rows(), place],
                scenario.zone_shares[:, self.steps].T > 0,
            )
            values = sign * np.where(is_active, sign * planned, -np.inf).max(axis=1)
        else:
            values = self.flow(limit.flow) - self.record.carried[self.rows(), memory]
            if limit.flow in scenario.outlets:
                applies = applies & (
                    ~self.is_stuck(limit.flow) if sign > 0 else self.is_available(limit.flow)
                )
        return np.where(applies, sign * (values - limit.bound[self.steps]), 0.0), tolerance

    def breaches(self) -> list[Breach]:
        """Every step's breaches of hard limits, in order of time, and then the gravest first."""
        found = []
        for number, limit in enumerate(self.scenario.limits):
            excess, tolerance = self._excess(number, limit)
            found += [
                Breach(self.first + int(i), limit, float(excess[i]))
                for i in np.flatnonzero(excess > tolerance)
            ]
        return sorted(found, key=lambda breach: (breach.step, -breach.limit.priority))
