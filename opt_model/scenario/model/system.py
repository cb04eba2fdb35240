"""A checked scenario, in the model's units, with one value of every series for each step."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from opt_model.aliases import Floats
from opt_model.physics.curves import Curve, CurveFamily
from opt_model.physics.network import Links, downstream_of, upstream_first
from opt_model.physics.plant import Plant
from opt_model.readers import Record
from opt_model.reliability import OutageModel
from opt_model.reliability.uncertainty import ParameterUncertainty
from opt_model.scenario.model.consequences import Consequences, TolerableRisk
from opt_model.scenario.model.design_floods import DesignFlood
from opt_model.scenario.model.failures import OnDemand, Trigger
from opt_model.scenario.model.flood_routing import FloodRouting
from opt_model.scenario.model.floods import FloodSettings
from opt_model.scenario.model.observed import Observation
from opt_model.scenario.model.operating_rules import OperatorSettings, Rule
from opt_model.scenario.model.origin import Origin
from opt_model.scenario.model.synthetic import InflowSettings
from opt_model.scenario.model.timeline import Timeline, Times
from opt_model.scenario.model.water_values import ValueTable
from opt_model.scenario.units import UnitSystem

Side = Literal["below", "above"]
OutageMode = Literal["closed", "stuck", "blocked", "open"]


@dataclass(frozen=True, eq=False)
class Rank:
    """Of a penalty term or a demand that has a `priority`. Its cost in money is then zero."""

    priority: int
    weight: Floats
    """Against the others of the same priority."""


@dataclass(frozen=True, eq=False)
class Penalty:
    side: Side
    threshold: Floats
    """Elevation or flow."""
    cost: Floats
    rank: Rank | None = None

    def beyond(self, values: Floats | float, steps: slice = slice(None)) -> Floats:
        beyond = values - self.threshold[steps] if self.side == "above" else self.threshold[steps] - values
        return np.maximum(beyond, 0.0)

    def daily_cost(self, values: Floats | float, steps: slice = slice(None)) -> Floats:
        return self.cost[steps] * self.beyond(values, steps)


@dataclass(frozen=True, eq=False)
class Outlet:
    name: str
    type: Literal["gate", "on_off", "weir"]
    rating: Curve
    """Flow by elevation, fully open."""
    to: str | None
    openings: CurveFamily | None = None
    """The rating at each opening."""
    initial_flow: float | None = None
    one_of: str | None = None
    """The name that it shares with the others that a `count` made."""

    @property
    def crest(self) -> float:
        """The elevation above which it passes water."""
        return float(self.rating.x[max(int(self.rating.y.searchsorted(0.0, side="right")) - 1, 0)])


@dataclass(frozen=True, eq=False)
class Demand:
    name: str
    flow: Floats
    shortage_cost: Floats
    to: str | None
    rank: Rank | None = None


@dataclass(frozen=True, eq=False)
class Powerhouse:
    plant: Plant
    to: str | None
    price: Floats
    """By zone and step."""
    segments: int
    follows_head: bool
    min_operating_elevation: float | None
    tailwater_reservoir: str | None = None
    """The lake whose level is the tailwater, where that is above the plant's own tailwater curve."""
    tailwater_is_by_release: bool = False
    """Whether that curve is read at the plant's flow and the spill together."""


@dataclass(frozen=True, eq=False)
class Reservoir:
    name: str
    storage_curve: Curve
    """Storage by elevation."""
    initial_elevation: float
    water_value: Floats
    """Zero where it is computed."""
    has_computed_value: bool
    levels: Mapping[str, float]
    elevation_penalty: tuple[Penalty, ...]
    outlets: tuple[Outlet, ...]
    powerhouse: Powerhouse | None
    demands: tuple[Demand, ...]
    evaporation_mm_day: Floats | None
    evaporation_m3s: Floats | None
    """Where it is given as a flow, in place of a depth."""
    rain_mm_day: Floats | None
    area_curve: Curve | None
    """Square kilometres by elevation. Without it, the area is the slope of the storage curve."""
    leakage: Curve | None
    reports_marginal_value: bool
    emergency_elevation: float | None = None
    guide_curve: Floats | None = None
    rules: tuple[Rule, ...] = ()

    @property
    def destinations(self) -> set[str]:
        exits = (*self.outlets, *self.demands, self.powerhouse)
        return {way.to for way in exits if way and way.to}

    @cached_property
    def storage_penalty(self) -> tuple[Penalty, ...]:
        """The elevation penalty, with its thresholds as storages."""
        return tuple(
            replace(term, threshold=self.storage_curve(term.threshold)) for term in self.elevation_penalty
        )

    @property
    def tables(self) -> dict[str, Curve]:
        """Those that are read at its level, by their keys."""
        tables = {"storage_curve": self.storage_curve, "leakage": self.leakage, "area_curve": self.area_curve}
        tables |= {f"outlets.{outlet.name}.rating": outlet.rating for outlet in self.outlets}
        return {key: table for key, table in tables.items() if table}

    @property
    def weir_crest(self) -> float:
        """Of its lowest weir. Infinite without one."""
        return min((outlet.crest for outlet in self.outlets if outlet.type == "weir"), default=np.inf)

    @property
    def has_losses(self) -> bool:
        return any(
            loss is not None
            for loss in (self.evaporation_mm_day, self.evaporation_m3s, self.rain_mm_day, self.leakage)
        )


@dataclass(frozen=True, eq=False)
class Point:
    name: str
    to: str | None
    flow_penalty: tuple[Penalty, ...]
    demands: tuple[Demand, ...]
    travel_steps: float
    initial_flow: float | None

    @property
    def destinations(self) -> set[str]:
        return {to for to in (self.to, *(demand.to for demand in self.demands)) if to}


class Priority(IntEnum):
    """The order in which hard limits give way, first to last."""

    final_elevation = 0
    generation = 1
    ramp = 2
    min_flow = 3
    max_flow = 4
    licence = 5
    max_drawdown = 6
    min_elevation = 7
    max_elevation = 8


@dataclass(frozen=True, eq=False)
class Limit:
    """A hard limit."""

    key: str
    """Where the scenario sets it."""
    priority: Priority
    place: str
    quantity: Literal["elevation", "drawdown", "spill", "power", "flow", "change", "volume"]
    flow: str
    """For the last three quantities, whose flow: `R.outlet`, `R.plant`, `R.demand` or a point."""
    side: Side
    """The side of the bound that is a breach."""
    bound: Floats
    applies: NDArray[np.bool_] | None = None
    """The steps in which it holds, where that is not all of them."""
    year_begins: NDArray[np.bool_] | None = None
    """For a volume, the steps at which the count starts again."""
    before_start: float | None = None
    """For a change, the flow before the period. For a volume, what has been taken already."""
    unit: str = ""
    """The unit of the file that the bound came from."""
    renewals: Times | None = None
    """For a volume, the starts of the licence years, from before the period to after it."""
    old_year_share: Floats | None = None
    """For a volume, the share of each step that lies before a renewal within it."""

    @property
    def si_unit(self) -> str:
        return {"elevation": "m", "drawdown": "m", "power": "MW", "volume": "hm3"}.get(self.quantity, "m3/s")


@dataclass(frozen=True)
class Outage:
    facility: str
    start: np.datetime64
    until: np.datetime64
    mode: OutageMode = "closed"
    capacity: float = 0.0
    """The share of its rating that a `blocked` outlet keeps."""
    planned: bool = False
    cause: str = "listed"
    repair: np.timedelta64 | None = None
    """Of a hidden failure, which a test finds this long before `until` unless a demand does so sooner."""


@dataclass(frozen=True)
class Maintenance:
    facility: str
    duration: np.timedelta64
    start: np.datetime64
    until: np.datetime64
    """The work lies wholly between `start` and `until`."""

    def first_steps(self, timeline: Timeline) -> list[int]:
        """The steps at whose start the work may begin."""
        starts = timeline.edges[:-1]
        ends = starts + self.duration
        fits = (
            (starts >= self.start)
            & (ends <= min(self.until, timeline.edges[-1]))
            & (ends > timeline.midpoints)
        )
        return list(np.flatnonzero(fits).tolist())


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
