"""The keys of a scenario file, format 1."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, PlainValidator, Tag, WithJsonSchema

from opt_model.scenario.schema.consequences import TolerableRiskSection
from opt_model.scenario.schema.design_floods import DesignFloodSection
from opt_model.scenario.schema.flood_routing import Routing
from opt_model.scenario.schema.floods import FloodsSection
from opt_model.scenario.schema.observed import Observed
from opt_model.scenario.schema.operating_rules import OperatorSection
from opt_model.scenario.schema.outages import Outages
from opt_model.scenario.schema.places import PointSection, Price, ReservoirSection
from opt_model.scenario.schema.quantities import Measured
from opt_model.scenario.schema.section import (
    Moment,
    Name,
    NotNegative,
    Positive,
    Section,
    parse_duration,
)
from opt_model.scenario.schema.synthetic import SyntheticInflows
from opt_model.scenario.schema.values import Series
from opt_model.scenario.units import UnitSystem

SCENARIO_FORMAT = 1


def _step(value: Any) -> np.timedelta64 | None:
    if value in ("1mo", "1month"):
        return None
    remedy = "Use one from 1h to 31d, or 1mo for calendar months."
    try:
        step = parse_duration(value)
    except ValueError:
        raise ValueError(f"{value!r} is not a step. {remedy}") from None
    if not np.timedelta64(1, "h") <= step <= np.timedelta64(31, "D"):
        raise ValueError(f"A step cannot be {value}. {remedy}")
    return step


def _length(value: Any) -> np.timedelta64 | int:
    length = value if type(value) is int else parse_duration(value)
    if not np.asarray(length).astype(np.int64) > 0:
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


Threshold = Annotated[
    Series,
    Measured(by=lambda keys: ("elevation" if keys["elevation"] else "power" if keys["power"] else "flow",)),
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
    forecast: Literal["perfect", "persistence"] = "perfect"
    """With `persistence`, the window has the last inflow that was seen, in every step."""
    forecast_error_autocorrelation: Annotated[NotNegative, Field(lt=1)] = 0.7
    """The correlation between the errors for two days in a row."""
    forecast_error_site_correlation: Annotated[NotNegative, Field(le=1)] = 0.7
    """The correlation between the errors at any two places."""


class SolverSection(Section):
    """How windows are solved."""

    engine: Literal["auto", "highs"] = "auto"
    """`auto` tries the built-in simplex first. `highs` solves every window with HiGHS, which is slower."""
    gap: Annotated[NotNegative, Field(le=0.1)] = 1e-4
    """A search that runs long stops once its plan is within this share of the best objective."""


class WeightsSection(Section):
    """Weights of the objective's three parts."""

    elevation: NotNegative = 1.0
    """Multiplies the elevation penalties."""
    release: NotNegative = 1.0
    """Multiplies the flow and shortage penalties."""
    generation: NotNegative = 1.0
    """Multiplies revenue, start costs and the value of the water left."""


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
    at_least: Threshold | None = None
    """A step below this is a failure."""
    at_most: Threshold | None = None
    """A step above this is a failure."""


class ScenarioFile(Section):
    """A system of reservoirs, its inflows and outages, and how it is to be operated."""

    format: Annotated[Literal[1], BeforeValidator(_known_format)]
    """The version of this format."""
    name: str = ""
    """The title of its reports. By default, the file's name."""
    description: str = ""
    """Shown in its reports: say where the data comes from."""
    units: UnitSystem = "si"
    """The units of numbers that state none, here and in data files. `us` is ft, acre-ft, cfs, acres and in/day."""
    currency: Annotated[str, Field(min_length=1, max_length=12)] | None = None
    """What money is in, such as `USD` or `$`. It labels the reports, and converts nothing."""
    period: Period
    """The time that is simulated, and its step."""
    horizon: HorizonSection = Field(default_factory=lambda: HorizonSection.model_validate({}))
    """What the planner sees."""
    operator: OperatorSection = OperatorSection()
    """The policy, and the time that a surprise takes to answer."""
    weights: WeightsSection = WeightsSection()
    """Weights of the objective."""
    share_shortages: bool = False
    """Let demands of equal priority and cost share a shortage in proportion, and not in the order listed."""
    solver: SolverSection = SolverSection()
    """Which solver is used, and how near to the optimum a long search must come."""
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
    flood_routing: Routing | None = None
    """Route at an hourly or finer step. `{}` takes the defaults, as `risk` does unless this is `false`."""
    observed: Observed = {}
    """Records that `run` is scored against: `R.storage`, `R.elevation`, `R.release`, `R.plant.power` or `P.flow`."""
    design_floods: dict[Name, DesignFloodSection] = {}
    """Floods that `risk` routes under each state of the gates, by name."""
    floods: FloodsSection | None = None
    """The flood-frequency curve, shapes and seasons from which `risk` and `compare` draw floods."""
    tolerable_risk: TolerableRiskSection | None = None
    """The limits against which `risk` sets the chance and the consequences of a dam's failure."""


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
