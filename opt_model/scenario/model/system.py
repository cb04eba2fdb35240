"""A checked scenario, in the model's units, with one value of every series for each step."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from opt_model.aliases import Floats
from opt_model.performance.indices import Side
from opt_model.physics.network import Links, downstream_of, upstream_first
from opt_model.readers import Record
from opt_model.reliability import OutageModel
from opt_model.reliability.uncertainty import ParameterUncertainty
from opt_model.scenario.model.consequences import Consequences, TolerableRisk
from opt_model.scenario.model.design_floods import DesignFlood
from opt_model.scenario.model.failures import OnDemand, Trigger
from opt_model.scenario.model.flood_routing import FloodRouting
from opt_model.scenario.model.floods import FloodSettings
from opt_model.scenario.model.limits import Limit, Priority
from opt_model.scenario.model.observed import Observation
from opt_model.scenario.model.operating_rules import OperatorSettings, Rule
from opt_model.scenario.model.origin import Origin
from opt_model.scenario.model.outages import Maintenance, Outage
from opt_model.scenario.model.places import Demand, Outlet, Point, Rank, Reservoir
from opt_model.scenario.model.synthetic import InflowSettings
from opt_model.scenario.model.timeline import Timeline
from opt_model.scenario.model.water_values import ValueTable
from opt_model.scenario.units import UnitSystem


@dataclass(frozen=True, eq=False)
class Criterion:
    name: str
    columns: tuple[str, ...]
    """The columns of a run's series whose sum is judged."""
    quantity: Literal["elevation", "flow", "power"]
    side: Side
    """The side of the threshold that is a failure."""
    threshold: Floats
    tolerance: float


@dataclass(frozen=True)
class Horizon:
    look_ahead: int
    commit: int
    outage_foresight: bool
    forecast_error: float
    is_persistence: bool
    error_autocorrelation: float
    error_site_correlation: float

    @property
    def is_perfect(self) -> bool:
        return not (self.forecast_error or self.is_persistence)


@dataclass(frozen=True)
class SolverSettings:
    engine: Literal["auto", "highs"]
    gap: float


@dataclass(frozen=True)
class Weights:
    elevation: float
    release: float
    generation: float


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """What `load_scenario` returns."""

    name: str
    description: str
    timeline: Timeline
    horizon: Horizon
    weights: Weights
    solver: SolverSettings
    zones: tuple[str, ...]
    zone_shares: Floats
    """By zone and step: the share of the step that lies in the zone."""
    reservoirs: tuple[Reservoir, ...]
    points: tuple[Point, ...]
    inflows: Floats
    """By place and step. NaN for a record that was loaded only to be fitted to."""
    inflow_records: Mapping[str, Record]
    inflow_settings: InflowSettings
    limits: tuple[Limit, ...]
    planned_outages: tuple[Outage, ...]
    forced_outages: tuple[Outage, ...]
    random_outages: tuple[OutageModel, ...]
    maintenance: tuple[Maintenance, ...]
    criteria: tuple[Criterion, ...]
    warnings: tuple[str, ...]
    understood: tuple[str, ...]
    input_hashes: Mapping[str, str]
    overrides: Mapping[str, object]
    fingerprint: str
    """Changes whenever the scenario's values or the files that it names do."""
    units: UnitSystem = "si"
    """Those in which it was written. Its own numbers are always in SI units."""
    currency: str | None = None
    origin: Origin = field(default_factory=Origin)
    flood_routing: FloodRouting | None = None
    default_routing: FloodRouting | None = None
    """What `risk` takes, where the scenario says nothing of routing."""
    operator: OperatorSettings = field(default_factory=OperatorSettings)
    on_demand: tuple[OnDemand, ...] = ()
    triggered: tuple[Trigger, ...] = ()
    design_floods: tuple[DesignFlood, ...] = ()
    floods: FloodSettings | None = None
    consequences: Mapping[str, Consequences] = field(default_factory=dict)
    """By reservoir that has `failure_modes` or `flood_damage`."""
    tolerable_risk: TolerableRisk | None = None
    observed: tuple[Observation, ...] = ()
    water_values: Mapping[str, ValueTable] = field(default_factory=dict)
    """Computed ones, by reservoir or by the flow of a yearly licence. `with_water_values` fills in the unsaved."""
    shares_shortages: bool = False
    fit_uncertainty: Mapping[int, ParameterUncertainty | None] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {len(self.timeline):,} steps from {self.timeline.label(0)}>"

    @cached_property
    def nodes(self) -> tuple[Reservoir | Point, ...]:
        return (*self.reservoirs, *self.points)

    @cached_property
    def places(self) -> tuple[str, ...]:
        """The reservoirs and then the points, as listed."""
        return tuple(node.name for node in self.nodes)

    @cached_property
    def links(self) -> Links:
        return {node.name: node.destinations for node in self.nodes}

    @cached_property
    def upstream_first(self) -> tuple[int, ...]:
        return tuple(self.places.index(place) for place in upstream_first(self.links))

    @cached_property
    def downstream(self) -> dict[str, set[str]]:
        """For each place, all the others that its water reaches."""
        return {place: downstream_of(place, self.links) for place in self.places}

    def catchment(self, place: str) -> list[int]:
        """The numbers of this place and of every place upstream of it."""
        return [n for n, other in enumerate(self.places) if other == place or place in self.downstream[other]]

    @cached_property
    def outlets(self) -> dict[str, Outlet]:
        return {f"{lake.name}.{outlet.name}": outlet for lake in self.reservoirs for outlet in lake.outlets}

    @cached_property
    def demands(self) -> dict[str, Demand]:
        return {f"{node.name}.{demand.name}": demand for node in self.nodes for demand in node.demands}

    @cached_property
    def facilities(self) -> tuple[str, ...]:
        """The outlets and then the units."""
        units = (
            f"{lake.name}.{unit.name}"
            for lake in self.reservoirs
            if lake.powerhouse
            for unit in lake.powerhouse.plant.units
        )
        return (*self.outlets, *units)

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        return tuple(rule for lake in self.reservoirs for rule in lake.rules)

    @property
    def draws_failures(self) -> bool:
        """Whether any failure is left to chance."""
        return bool(self.random_outages or self.on_demand or self.triggered)

    @cached_property
    def destinations(self) -> dict[str, str | None]:
        """Where each outlet, demand and plant sends its water."""
        leads = {name: way.to for name, way in (self.outlets | self.demands).items()}
        return leads | {
            f"{lake.name}.plant": lake.powerhouse.to for lake in self.reservoirs if lake.powerhouse
        }

    def travel_steps_to(self, point: str) -> dict[str, float]:
        """For each point, outlet, plant and demand whose water passes `point` with no reservoir between."""
        steps = {point: 0.0}
        for node in (self.nodes[place] for place in reversed(self.upstream_first)):
            if isinstance(node, Point) and node.to in steps:
                steps[node.name] = steps[node.to] + node.travel_steps
        return steps | {name: steps[to] for name, to in self.destinations.items() if to in steps}

    @cached_property
    def licences(self) -> dict[str, Limit]:
        """The yearly ones, by the name of their flow."""
        return {limit.flow: limit for limit in self.limits if limit.quantity == "volume"}

    @cached_property
    def ranks(self) -> tuple[Rank, ...]:
        terms = [term for lake in self.reservoirs for term in lake.elevation_penalty]
        terms += [term for point in self.points for term in point.flow_penalty]
        ranks = [term.rank for term in terms] + [demand.rank for demand in self.demands.values()]
        return tuple(rank for rank in ranks if rank)

    def level_limits(self, lake: str, side: Side) -> list[Limit]:
        """A reservoir's `min_elevation` (below) or `max_elevation` (above), if it has that."""
        priority = Priority.min_elevation if side == "below" else Priority.max_elevation
        return [
            own
            for own in self.limits
            if (own.place, own.quantity, own.priority) == (lake, "elevation", priority)
        ]

    def value_of_water(self, lake: Reservoir, storage: Floats | None = None) -> Floats:
        """By step: the weighted worth of one more hm3 at this storage, or in a half-full lake."""
        if (table := self.water_values.get(lake.name)) is None:
            return self.weights.generation * lake.water_value
        edges, steps = table.volumes_hm3, np.arange(len(self.timeline))
        values = np.vstack([table.by_step(self.timeline), np.zeros(len(steps))])
        return values[
            edges[1:].searchsorted(edges.mean() if storage is None else storage, side="right"), steps
        ]

    def reservoir(self, name: str) -> Reservoir:
        return {lake.name: lake for lake in self.reservoirs}[name]

    def inflows_with(self, replacements: Mapping[str, Floats]) -> Floats:
        """The inflows, with those of some places replaced."""
        inflows = self.inflows.copy()
        for place, flows in replacements.items():
            inflows[self.places.index(place)] = flows
        return inflows
