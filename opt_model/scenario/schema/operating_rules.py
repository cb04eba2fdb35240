"""The keys of the operator, and of a reservoir's ranked rules."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from opt_model.scenario.schema.quantities import ElevationSeries, FlowSeries, Measured
from opt_model.scenario.schema.section import Duration, Section
from opt_model.scenario.schema.values import MonthDay, Series, Table
from opt_model.scenario.units import Dimension

Reading = Literal["elevation", "inflow"]


class OperatorSection(Section):
    """Who decides the releases, and how soon."""

    policy: Literal["optimise", "rules"] = "optimise"
    """`rules` follows each reservoir's `guide_curve` and `rules`, with no optimiser."""
    response_time: Duration | None = None
    """How long the settings stand after a failure comes to light, or the lake rises above its plan. By default, 0."""


def _columns(keys: Mapping[str, Any]) -> tuple[Dimension, ...]:
    by = [keys["by"]] if isinstance(keys["by"], str) else keys["by"]
    columns: list[Dimension] = ["flow" if reading == "inflow" else "elevation" for reading in by]
    return (*columns, "flow")


class RuleTable(Section):
    """A flow that depends on the lake's level, on its inflow, or on both."""

    by: Annotated[
        Annotated[Reading, Tag("<one>")]
        | Annotated[list[Reading], Field(min_length=1, max_length=2), Tag("<both>")],
        Discriminator(lambda value: "<both>" if isinstance(value, list) else "<one>"),
    ]
    """`elevation`, `inflow`, or `[elevation, inflow]`."""
    lag: Duration | None = None
    """Read the inflow of this long before."""
    table: Annotated[Table, Measured(by=_columns)]
    """A column for each of `by`, and then the flow. It holds its end values beyond its ends."""


RuleFlow = Annotated[
    Annotated[FlowSeries, Tag("<series>")] | Annotated[RuleTable, Tag("<by>")],
    Discriminator(
        lambda value: "<by>" if isinstance(value, dict) and {"by", "table"} & set(value) else "<series>"
    ),
]
RuleLevel = Annotated[
    Annotated[Literal["guide_curve"], Tag("<guide>")] | Annotated[ElevationSeries, Tag("<series>")],
    Discriminator(lambda value: "<guide>" if isinstance(value, str) and "guide" in value else "<series>"),
]
FlowChange = Annotated[Series, Measured("flow_change")]


class WhenSection(Section):
    """When a rule applies. All that are given must hold."""

    above: RuleLevel | None = None
    """The lake is above this level, or above `guide_curve`."""
    below: RuleLevel | None = None
    """The lake is below this level, or below `guide_curve`."""
    inflow_above: FlowSeries | None = None
    """All that flows into the lake is more than this, m3/s."""
    inflow_below: FlowSeries | None = None
    """All that flows into the lake is less than this, m3/s."""
    start: MonthDay | None = Field(default=None, alias="from")
    """The first day of each year on which it applies."""
    until: MonthDay | None = None
    """The first day of each year on which it no longer applies."""


class RuleSection(Section):
    """An operating rule. A release is the plant's flow and all the outlets' together."""

    name: str | None = None
    """What the results call it. By default, its number from 1."""
    min_release: RuleFlow | None = None
    """The least release, m3/s."""
    max_release: RuleFlow | None = None
    """The greatest release, m3/s."""
    min_flow: RuleFlow | None = None
    """The least flow at the point `at`, m3/s."""
    max_flow: RuleFlow | None = None
    """The greatest flow at the point `at`, m3/s."""
    max_rise: FlowChange | None = None
    """The most that the release may rise in a day, m3/s."""
    max_fall: FlowChange | None = None
    """The most that the release may fall in a day, m3/s."""
    of: str | None = None
    """An outlet, or `plant`: the rule is then of its flow alone."""
    at: str | None = None
    """A point downstream, for `min_flow` and `max_flow`. Its local inflow and the travel time are allowed for."""
    when: WhenSection = WhenSection()
    """When it applies. By default, always."""
