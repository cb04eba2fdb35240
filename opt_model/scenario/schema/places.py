"""The keys of reservoirs and points."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from opt_model.scenario.schema.amounts import NotNegativeAmount, PositiveAmount
from opt_model.scenario.schema.consequences import ByPeakLevel, FailureModeSection
from opt_model.scenario.schema.operating_rules import RuleSection
from opt_model.scenario.schema.quantities import (
    Elevation,
    ElevationSeries,
    Flow,
    FlowCostSeries,
    FlowSeries,
    Length,
    Measured,
    PositiveFlow,
    PowerSeries,
    PriceSeries,
    Rating,
    Volume,
)
from opt_model.scenario.schema.section import Count, Duration, Name, NotNegative, Positive, Section
from opt_model.scenario.schema.values import MonthDay, Series, Table
from opt_model.scenario.schema.water_values import WaterValue

Price = Annotated[
    Annotated[PriceSeries, Tag("<one>")] | Annotated[dict[str, PriceSeries], Tag("<zones>")],
    Discriminator(
        lambda value: (
            "<zones>"
            if isinstance(value, dict) and not {"seasonal", "values", "file"} & set(value)
            else "<one>"
        )
    ),
]


Production = Annotated[Table, Measured("flow", "power")]
ProductionByElevation = Annotated[Table, Measured("elevation", "flow", "power")]


class PenaltyTerm(Section):
    """One term of a penalty. Give `below` or `above`."""

    below: Series | None = None
    above: Series | None = None
    cost: Series | None = None
    priority: Count | None = None


class ElevationPenalty(PenaltyTerm):
    """One term of a reservoir's penalty. Give `below` or `above`."""

    below: ElevationSeries | None = None
    """The elevation under which the cost is paid."""
    above: ElevationSeries | None = None
    """The elevation over which the cost is paid."""
    cost: Annotated[Series, Measured("storage_cost")] | None = None
    """Per hm3 beyond the elevation, for each day."""
    priority: Count | None = None
    """Meet it as well as can be before higher numbers and before all costs. `cost` is then only a weight."""


class FlowPenalty(PenaltyTerm):
    """One term of a point's penalty. Give `below` or `above`."""

    below: FlowSeries | None = None
    """The flow under which the cost is paid."""
    above: FlowSeries | None = None
    """The flow over which the cost is paid."""
    cost: FlowCostSeries | None = None
    """Per m3/s beyond the flow, for each day."""
    priority: Count | None = None
    """Meet it as well as can be before higher numbers and before all costs. `cost` is then only a weight."""


class Ramp(Section):
    """A hard limit on how fast a flow changes."""

    rise: FlowSeries | None = None
    """The most that it may rise in the time `per`, m3/s."""
    fall: FlowSeries | None = None
    """The most that it may fall in the time `per`, m3/s."""
    per: Duration
    """The time that `rise` and `fall` refer to, such as `1h` or `1d`."""


class Licence(Section):
    """Hard limits on the water that may be taken."""

    max_flow: FlowSeries | None = None
    """The most in any step, m3/s."""
    yearly_volume: Volume | None = None
    """The most in a licence year, hm3."""
    year_starts: MonthDay = "01-01"
    """The first day of the licence year."""
    already_taken: Volume = 0.0
    """What was taken in the first licence year before the period starts, hm3."""


class DemandSection(Section):
    """Water to be supplied."""

    flow: FlowSeries
    """The flow wanted, m3/s."""
    shortage_cost: FlowCostSeries | None = None
    """Per m3/s not supplied, for each day. It is weighted as the flow penalties are."""
    priority: Count | None = None
    """Meet it as well as can be before higher numbers and before all costs. `shortage_cost` is then only a weight."""
    to: str | None = None
    """Where the water goes. Without it, the water leaves the system."""
    licence: Licence | None = None
    """Limits on what may be supplied."""


class WeirEquation(Section):
    """The rating of a free overflow: flow = coefficient x length x (elevation - crest)^1.5."""

    crest: Elevation
    """The elevation of the crest."""
    length: Annotated[PositiveAmount, Measured("length")]
    """The effective length of the crest, m."""
    coefficient: Annotated[PositiveAmount, Measured("weir_coefficient")]
    """About 1.7 m^0.5/s (3.1 ft^0.5/s) for a broad crest, and 2.1 (3.8) for an ogee."""


OutletRating = Annotated[
    Annotated[Rating, Tag("<table>")] | Annotated[WeirEquation, Tag("<weir>")],
    Discriminator(
        lambda value: (
            "<weir>" if isinstance(value, dict) and set(value) & set(WeirEquation.model_fields) else "<table>"
        )
    ),
]


class OutletSection(Section):
    """A way out of a reservoir that makes no power."""

    type: Literal["gate", "on_off", "weir"]
    """A `gate` passes anything up to its rating, an `on_off` outlet the rating or nothing, a `weir` the rating."""
    count: Annotated[Count, Field(le=100)] | None = None
    """Makes this many alike, numbered from 1. The other keys describe one of them, and the name means all."""
    rating: OutletRating | None = None
    """What it passes fully open: a table of elevation and flow, or the weir equation."""
    rating_by_opening: Annotated[Table, Measured("number", "elevation", "flow")] | None = None
    """Opening, elevation, flow: in place of a gate's `rating`. Results then give the opening, in this table's unit."""
    to: str | None = None
    """Where the water goes. Without it, the water leaves the system."""
    ramp: Ramp | None = None
    """How fast a gate's flow may change."""
    initial_flow: Flow | None = None
    """Its flow before the period, m3/s, for `ramp` and for a gate that starts stuck."""

    def names(self, name: str) -> tuple[str, ...]:
        """Those of the single outlets, if this section is called `name`."""
        return tuple(f"{name}{number + 1}" for number in range(self.count)) if self.count else (name,)


class UnitSection(Section):
    """A turbine and generator. Give `efficiency` and `max_flow`, or a production table."""

    efficiency: Annotated[Positive, Field(le=1)] | None = None
    """MW = 0.00979 x efficiency x flow x head."""
    production: Production | None = None
    """Flow, MW. Its last row is the most that the unit takes."""
    production_by_elevation: ProductionByElevation | None = None
    """Elevation, flow, MW: a curve for each reservoir elevation."""
    max_flow: PositiveFlow | None = None
    """The most that it can take, m3/s."""
    max_power: Annotated[PositiveAmount, Measured("power")] | None = None
    """The most that it can make, MW."""
    min_flow: Flow = 0.0
    """The least at which it can run, m3/s."""
    rough_zones: list[tuple[Flow, PositiveFlow]] = []
    """Ranges of flow, `[from, to]`, in which it must not run."""
    start_cost: NotNegative = 0.0
    """Paid each time it starts."""
    initially_running: bool = False
    """Whether it is running when the period starts."""


class PlantCurveSection(Section):
    """The plant's production while certain units are available. Give one of the two tables."""

    available: Annotated[
        Annotated[Count, Tag("<count>")] | Annotated[list[str], Tag("<names>")],
        Discriminator(lambda value: "<names>" if isinstance(value, list) else "<count>"),
    ]
    """How many units are available, or their names."""
    production: Production | None = None
    """Flow, MW: the whole plant's curve."""
    production_by_elevation: ProductionByElevation | None = None
    """Elevation, flow, MW: the whole plant's curve at each reservoir elevation."""


class TailwaterSection(Section):
    """A tailwater that follows the lake below, or the whole release. With both, the higher counts."""

    reservoir: str | None = None
    """The reservoir whose level it is."""
    by: Literal["plant", "release"] = "plant"
    """The flow that `table` is read at: the plant's, or the plant's and all the outlets' together."""
    table: Annotated[Table, Measured("flow", "length")] | None = None
    """Flow, elevation."""


def _tailwater_form(value: Any) -> str:
    if isinstance(value, dict) and set(value) & set(TailwaterSection.model_fields):
        return "<section>"
    return "<table>" if isinstance(value, list | dict) else "<number>"


class PlantSection(Section):
    """A power plant."""

    units: dict[Name, UnitSection] = Field(min_length=1, max_length=60)
    """The units, by name. Under `curves` each is just `{}`."""
    curves: list[PlantCurveSection] = []
    """Production of the whole plant for each number or set of available units, in place of the units' own."""
    to: str | None = None
    """Where the water goes. Without it, the water leaves the system."""
    price: Price | None = None
    """Per MWh, in place of the scenario's price: one series, or one for each zone."""
    tailwater: (
        Annotated[
            Annotated[Length, Tag("<number>")]
            | Annotated[Table, Measured("flow", "length"), Tag("<table>")]
            | Annotated[TailwaterSection, Tag("<section>")],
            Discriminator(_tailwater_form),
        ]
        | None
    ) = None
    """An elevation, a table of the plant's flow and elevation, or the keys below. Needed with `efficiency`."""
    head_loss: Annotated[NotNegativeAmount, Measured("head_loss")] = 0.0
    """The head lost, in m, is this times the square of the plant's flow."""
    segments: Annotated[Count, Field(le=200)] = 8
    """The equal steps of flow into which the plan cuts the plant's curve."""
    follow_head: bool = False
    """Plan with the head of each step, and not that of the window's start."""
    min_operating_elevation: Elevation | None = None
    """The turbines run only in steps that end at or above this elevation."""
    min_flow: FlowSeries | None = None
    """Hard limit: the plant's least mean flow in a step, m3/s."""
    min_generation: PowerSeries | None = None
    """Hard limit: the least power in every price zone, MW."""
    max_generation: PowerSeries | None = None
    """Hard limit: the most power in every price zone, MW."""
    licence: Licence | None = None
    """Limits on the water that the plant may take."""


class ReservoirSection(Section):
    """A place that stores water."""

    storage_curve: Annotated[Table, Measured("length", "volume")]
    """Elevation, storage. Storage never goes below its first row."""
    initial_elevation: Elevation
    """The elevation at the period's start, m."""
    inflow: FlowSeries = 0.0
    """Local inflow, m3/s. It may be negative."""
    water_value: WaterValue = 0.0
    """The worth of each hm3 left at a window's end, read at its last step. Or `computed`, by date and storage."""
    levels: dict[Name, Elevation] = {}
    """Named elevations that the results report on. They do not steer the plan."""
    elevation_penalty: list[ElevationPenalty] = []
    """Costs of being outside the preferred elevations."""
    min_elevation: ElevationSeries | None = None
    """Hard limit: the lowest elevation at the end of a step, m."""
    max_elevation: ElevationSeries | None = None
    """Hard limit: the highest elevation at the end of a step, m."""
    final_elevation: Elevation | None = None
    """Hard limit: the elevation at the period's end, m."""
    max_drawdown: Annotated[Series, Measured("level_change")] | None = None
    """Hard limit: the most that the lake may be lowered in a day, m."""
    emergency_elevation: Elevation | None = None
    """From here up, working outlets open as far as is needed to stop the rise, whatever a plan, rule or limit says."""
    guide_curve: ElevationSeries | None = None
    """The level that the operator aims for under `policy: rules`, m."""
    rules: list[RuleSection] = Field([], max_length=100)
    """Operating rules. The first outranks the second, and so on."""
    min_spill: FlowSeries | None = None
    """Hard limit: the least flow of all outlets together, m3/s."""
    max_spill: FlowSeries | None = None
    """Hard limit: the most flow of all outlets together, m3/s."""
    outlets: dict[Name, OutletSection] = {}
    """Gates, on/off outlets and weirs, in the order in which they are used."""
    plant: PlantSection | None = None
    """The power plant."""
    demands: dict[Name, DemandSection] = {}
    """Water supplied from the reservoir."""
    evaporation: Annotated[Series, Measured("evaporation")] | None = None
    """Evaporation from the surface, mm a day. With a unit such as cfs, it is a flow."""
    rain: Annotated[Series, Measured("depth_rate")] | None = None
    """Rain on the surface, mm a day."""
    area_curve: Annotated[Table, Measured("elevation", "area")] | None = None
    """Elevation, area in km2. Without it, the area is the slope of the storage curve."""
    leakage: Rating | None = None
    """Elevation, flow. The water leaves the system."""
    report_marginal_value: bool = False
    """Add the value of one more hm3 in each step to a run's series."""
    failure_modes: dict[Name, FailureModeSection] = {}
    """The ways in which the dam can fail, by name. They are independent, given the peak level."""
    flood_damage: ByPeakLevel | None = None
    """The year's peak elevation, and the damage if the dam does not fail."""


class PointSection(Section):
    """A place without storage."""

    inflow: FlowSeries = 0.0
    """Local inflow, m3/s."""
    to: str | None = None
    """Where the water goes. Without it, the water leaves the system."""
    travel_time: Duration | None = None
    """How long the water takes from here to `to`."""
    initial_flow: Flow | None = None
    """Its flow before the period, m3/s, for `travel_time` and `ramp`."""
    flow_penalty: list[FlowPenalty] = []
    """Costs of being outside the preferred flows."""
    min_flow: FlowSeries | None = None
    """Hard limit: the least flow, m3/s."""
    max_flow: FlowSeries | None = None
    """Hard limit: the most flow, m3/s."""
    ramp: Ramp | None = None
    """How fast its flow may change."""
    demands: dict[Name, DemandSection] = {}
    """Water taken here, before the point's flow is counted."""
