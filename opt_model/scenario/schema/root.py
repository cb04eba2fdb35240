"""The keys of a scenario file, format 1."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, PlainValidator, Tag, WithJsonSchema

from opt_model.scenario.building.flood_routing import FloodRoutingSection
from opt_model.scenario.building.random_outages import RandomOutages
from opt_model.scenario.building.risk_settings import DesignFloodSection
from opt_model.scenario.building.synthetic import SyntheticInflows
from opt_model.scenario.model.timeline import DAY, HOUR
from opt_model.scenario.schema.places import PointSection, Price, ReservoirSection
from opt_model.scenario.schema.section import (
    Duration,
    Moment,
    Name,
    NotNegative,
    Positive,
    Section,
    Share,
    parse_duration,
)
from opt_model.scenario.schema.values import Series

SCENARIO_FORMAT = 1


def _step(value: Any) -> np.timedelta64 | None:
    if value in ("1mo", "1month"):
        return None
    remedy = "Use one from 1h to 31d, or 1mo for calendar months."
    try:
        step = parse_duration(value)
    except ValueError:
        raise ValueError(f"{value!r} is not a step. {remedy}") from None
    if not HOUR <= step <= 31 * DAY:
        raise ValueError(f"A step cannot be {value}. {remedy}")
    return step


def _length(value: Any) -> np.timedelta64 | int:
    length = value if type(value) is int else parse_duration(value)
    if not length > 0:
        raise ValueError("This must be at least one step.")
    return length


def _known_format(value: Any) -> Any:
    if type(value) is int and value > SCENARIO_FORMAT:
        raise ValueError(f"This release reads format {SCENARIO_FORMAT}, not {value}. Upgrade opt-model.")
    return value


Step = Annotated[
    np.timedelta64 | None, PlainValidator(_step), WithJsonSchema({"type": "string", "format": "span"})
]
Length = Annotated[
    np.timedelta64 | int,
    PlainValidator(_length),
    WithJsonSchema({"anyOf": [{"type": "string", "format": "span"}, {"type": "integer", "minimum": 1}]}),
]
ZoneHours = Annotated[
    Annotated[Positive, Tag("<hours>")] | Annotated[list[str], Tag("<clock>")],
    Discriminator(lambda value: "<clock>" if isinstance(value, list) else "<hours>"),
]


class Period(Section):
    """The time that is simulated, in local standard time."""

    start: Moment
    """When the first step starts."""
    end: Moment
    """The last step is the one that holds this moment. A bare date means that day's end."""
    step: Step = Field("1d", validate_default=True)
    """From `1h` to `31d`, or `1mo` for calendar months."""


class HorizonSection(Section):
    """What the planner sees, and how often it plans."""

    look_ahead: Length = Field("5d", validate_default=True)
    """Length of a window: a duration, rounded up to whole steps, or a number of steps."""
    commit: Length = 1
    """How much of each plan is carried out before the next is made: a duration or a number of steps."""
    outage_foresight: bool = False
    """Let the planner see forced outages coming."""
    forecast_error: Annotated[NotNegative, Field(le=2)] = 0.0
    """Standard deviation of ln(forecast / true inflow) one day ahead. It grows with the root of the lead time."""


class WeightsSection(Section):
    """Weights of the objective's three parts."""

    elevation: NotNegative = 1.0
    """Multiplies the elevation penalties."""
    release: NotNegative = 1.0
    """Multiplies the flow and shortage penalties."""
    generation: NotNegative = 1.0
    """Multiplies revenue, start costs and the value of the water left."""


class ListedOutage(Section):
    """An outage at a known time."""

    facility: str
    """An outlet or unit, as `reservoir.name`."""
    start: Moment = Field(alias="from")
    """When it goes out. A bare date is the midnight that starts it."""
    until: Moment
    """When it is back."""
    mode: Literal["closed", "stuck", "blocked"] = "closed"
    """It passes nothing, stays at its present opening, or keeps only `capacity` of its rating."""
    capacity: Share | None = None
    """The share of its rating that a `blocked` outlet keeps."""


class MaintenanceSection(Section):
    """A planned outage whose time the optimiser picks."""

    facility: str
    """A unit or outlet, as `reservoir.name`."""
    duration: Duration
    """How long the work takes."""
    start: Moment = Field(alias="from")
    """The earliest that it may start."""
    until: Moment
    """The latest that it may end."""


class Outages(Section):
    """When outlets and units are out."""

    planned: list[ListedOutage] = []
    """The planner sees these coming."""
    forced: list[ListedOutage] = []
    """The planner learns of these when they begin."""
    random: list[RandomOutages] = []
    """Drawn anew for each member of a study. They act as forced outages."""
    maintenance: list[MaintenanceSection] = []
    """Planned outages to be placed at the cheapest time."""


class CriterionSection(Section):
    """Something to report reliability, resilience and vulnerability for. Give one of the first four keys."""

    elevation: str | None = None
    """A reservoir, whose elevation is judged."""
    flow: str | None = None
    """A point, or an outlet as `reservoir.name`, whose flow is judged."""
    power: str | None = None
    """A reservoir, whose plant's mean MW in each step is judged."""
    demand: str | None = None
    """A demand, as `place.name`. By default it must be met in full."""
    at_least: Series | None = None
    """A step below this is a failure."""
    at_most: Series | None = None
    """A step above this is a failure."""


class ScenarioFile(Section):
    """A system of reservoirs, its inflows and outages, and how it is to be operated."""

    format: Annotated[Literal[1], BeforeValidator(_known_format)]
    """The version of this format."""
    name: str = ""
    """The title of its reports. By default, the file's name."""
    description: str = ""
    """Shown in its reports: say where the data comes from."""
    period: Period
    """The time that is simulated, and its step."""
    horizon: HorizonSection = Field(default_factory=lambda: HorizonSection.model_validate({}))
    """What the planner sees."""
    weights: WeightsSection = WeightsSection()
    """Weights of the objective."""
    price_zones: Annotated[dict[Name, ZoneHours], Field(min_length=1, max_length=24)] | None = None
    """Hours a day in each zone, or its clock ranges (`["06:00-22:00"]`), which steps under a day need."""
    price: Price | None = None
    """Per MWh: one series, or one for each zone."""
    reservoirs: dict[Name, ReservoirSection] = Field(max_length=100)
    """The reservoirs, by name."""
    points: dict[Name, PointSection | None] = Field({}, max_length=300)
    """Places without storage, by name."""
    outages: Outages = Outages()
    """Planned, forced and random outages, and maintenance."""
    criteria: dict[Name, CriterionSection] = {}
    """What to report performance indices for, by name."""
    synthetic_inflows: SyntheticInflows = SyntheticInflows()
    """How synthetic inflows are made."""
    flood_routing: FloodRoutingSection | None = None
    """Route the run again at an hourly or finer step. `{}` takes the defaults."""
    design_floods: dict[Name, DesignFloodSection] = {}
    """Floods that `risk` routes under each state of the gates, by name."""


STAND_INS: dict[str, Any] = {
    "format": SCENARIO_FORMAT,
    "period": {"start": "2001-01-01", "end": "2001-01-01"},
    "reservoirs": {},
    "storage_curve": [[0, 0], [1, 1]],
    "initial_elevation": 0,
    "type": "gate",
    "cost": 0,
    "shortage_cost": 0,
}
"""Values that take the place of faulty required ones, only so that the rest of a file can be checked."""
