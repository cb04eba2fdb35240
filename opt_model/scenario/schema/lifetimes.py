"""The ways to write a lifetime, a repair time and an outage log."""

from typing import Annotated, ClassVar, Self

from pydantic import Discriminator, Field, Tag, model_validator

from opt_model.readers.options import LogOptions
from opt_model.reliability.common_cause import TOGETHER_MINUTES
from opt_model.reliability.least_squares import HIGHEST_DEGREE
from opt_model.reliability.log_fit import LifetimeName, Method
from opt_model.scenario.schema.section import (
    Count,
    Duration,
    Moment,
    NotNegative,
    Number,
    Positive,
    Section,
    Share,
)

Texts = Annotated[
    Annotated[str, Tag("<one>")] | Annotated[list[str], Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list | tuple) else "<one>"),
]


class _OneOf(Section):
    """A mapping that takes exactly one of its `choices`."""

    choices: ClassVar[tuple[str, ...]]

    @model_validator(mode="after")
    def _exactly_one(self) -> Self:
        if sum(getattr(self, name) is not None for name in self.choices) != 1:
            raise ValueError(f"Give exactly one of {', '.join(f'`{name}`' for name in self.choices)}.")
        return self


class WeibullLifetime(Section):
    """A Weibull time to failure."""

    shape: Positive
    """Above 1 the facility wears out; below 1 it fails most often soon after a repair."""
    scale_years: Positive
    """The age, beyond the location, by which 63 % have failed."""
    location_years: NotNegative = 0.0
    """The age before which nothing fails."""


class ExponentialLifetime(_OneOf):
    """A constant failure rate."""

    choices = ("mean_years", "rate_per_year")
    mean_years: Positive | None = None
    """The mean time to failure."""
    rate_per_year: Positive | None = None
    """Failures for each year in service."""


class PolynomialLifetime(Section):
    """A polynomial cumulative hazard."""

    coefficients: list[Number] = Field(min_length=2)
    """a0, a1, a2 ... of -ln R = a0 + a1 t + a2 t^2 ..., with t in years."""


class HandbookLifetime(Section):
    """A failure rate from a handbook of parts."""

    failures_per_million_hours: Positive
    """In calendar hours. For a rate in running hours, add the share of time running as a K factor."""
    shape: Positive = 1.0
    """The Weibull shape. The mean life stays the inverse of the rate."""


class ComponentLifetime(_OneOf):
    """The time to failure of one component."""

    choices: ClassVar[tuple[str, ...]] = ("weibull", "exponential", "polynomial_hazard", "handbook")
    weibull: WeibullLifetime | None = None
    """A Weibull model, of two parameters or three."""
    exponential: ExponentialLifetime | None = None
    """A constant failure rate."""
    polynomial_hazard: PolynomialLifetime | None = None
    """A polynomial cumulative hazard."""
    handbook: HandbookLifetime | None = None
    """A handbook's failure rate."""
    k_factors: list[Positive] = Field(default_factory=list)
    """Each multiplies the mean failure rate, for environment, stress, temperature or duty."""


class DiagramBlock(_OneOf):
    """A block of a diagram. Each of its parts is a component's name or another block."""

    choices = ("series", "parallel", "of")
    series: "list[DiagramPart] | None" = Field(None, min_length=1)
    """Parts that must all work."""
    parallel: "list[DiagramPart] | None" = Field(None, min_length=1)
    """Parts of which one is enough."""
    at_least: Count | None = None
    """How many of the parts in `of` must work."""
    of: "list[DiagramPart] | None" = Field(None, min_length=1)
    """The parts that `at_least` counts."""

    @model_validator(mode="after")
    def _counted(self) -> Self:
        if (self.at_least is None) != (self.of is None):
            raise ValueError("`at_least` and `of` go together. Give both or neither.")
        return self


DiagramPart = Annotated[
    Annotated[str, Tag("<name>")] | Annotated[DiagramBlock, Tag("<block>")],
    Discriminator(lambda value: "<block>" if isinstance(value, dict | DiagramBlock) else "<name>"),
]
DiagramBlock.model_rebuild()


class DiagramLifetime(Section):
    """A reliability block diagram."""

    components: dict[str, ComponentLifetime] = Field(min_length=1)
    """Each component's time to failure, by name."""
    structure: DiagramBlock
    """How they are joined. A name that stands in several blocks is one shared component."""


class TimeToFailure(ComponentLifetime):
    """The time from a repair to a facility's next failure."""

    choices = (*ComponentLifetime.choices, "diagram")
    diagram: DiagramLifetime | None = None
    """A block diagram of the facility's components."""


class LognormalTime(Section):
    """Lognormal repair times."""

    mu: Number
    """The mean of ln(days)."""
    sigma: Positive
    """The standard deviation of ln(days)."""


class ExponentialTime(Section):
    """Repairs at a constant rate."""

    mean_days: Positive
    """The mean time to repair."""


class FixedTime(Section):
    """Repairs that all take the same time."""

    days: Positive
    """The time that every repair takes."""


class TimeToRepair(_OneOf):
    """The time that a repair takes."""

    choices = ("lognormal", "exponential", "fixed")
    lognormal: LognormalTime | None = None
    """Lognormal times."""
    exponential: ExponentialTime | None = None
    """Exponential times."""
    fixed: FixedTime | None = None
    """One time for all."""


class Dormant(Section):
    """Failures that lie hidden in a standing gate, which then fails on demand."""

    test_interval: Duration
    """The time between tests. A hidden failure's repair begins at the next."""
    share: Share = 1.0
    """The share of each facility's own failures that are hidden."""
    first_test: Duration | None = None
    """The time from the period's start to the first test. By default each member draws it."""


class Records(LogOptions, Section):
    """An outage log, and the part of it to fit."""

    file: str
    """Path, relative to the scenario file."""
    start: Moment = Field(alias="from")
    """When the log began to be kept."""
    to: Moment
    """When it stopped. A bare date is the midnight that starts it."""
    project: Texts = Field(default_factory=list)
    """Use only these projects: a name or a list."""
    facility: Texts = Field(default_factory=list)
    """Use only these facilities, as `SPOG1` or `CMS.SPOG1`."""
    gate_type: Texts = Field(default_factory=list)
    """Use only facilities of these types."""
    cause: Texts = Field(default_factory=list)
    """Count as failures only outages whose cause contains one of these texts."""
    exclude_cause: Texts = Field(default_factory=list)
    """Do not count outages whose cause contains one of these texts."""
    never_failed: Texts = Field(default_factory=list)
    """Facilities that were in service throughout and have no row in the log."""
    method: Method = "mle"
    """`thesis` counts unfinished lifetimes as failures, to reproduce Zhou (2015)."""
    lifetime: LifetimeName = "weibull"
    """The lifetime model to fit."""
    degree: Annotated[Count, Field(le=HIGHEST_DEGREE)] = 2
    """The degree of a polynomial hazard."""
    regularisation: NotNegative = 0.0
    """The penalty on the coefficients of a least-squares fit."""
    together_minutes: NotNegative = TOGETHER_MINUTES
    """Failures at one project that begin within this of each other share a cause."""
