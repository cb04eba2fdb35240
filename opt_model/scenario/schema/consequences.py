"""The keys `failure_modes`, `flood_damage` and `tolerable_risk`."""

from typing import Annotated

from pydantic import Field

from opt_model.scenario.schema.quantities import Measured
from opt_model.scenario.schema.section import Positive, Section
from opt_model.scenario.schema.values import Table

ByPeakLevel = Annotated[Table, Measured("elevation", "number")]


class FailureModeSection(Section):
    """A way in which the dam can fail. Each table is by the year's peak elevation, and is flat beyond its ends."""

    fragility: ByPeakLevel
    """The probability that the dam fails in this way, from 0 to 1."""
    lives_lost: ByPeakLevel | None = None
    """The lives lost if it does."""
    damage: ByPeakLevel | None = None
    """All the damage if it does, including what the flood would have done anyway."""


class TolerableRiskSection(Section):
    """The limits of your own guideline, which `risk` draws on its f-N and F-N charts."""

    annual_probability: Annotated[Positive, Field(le=1)] | None = None
    """The highest tolerable yearly probability that a dam fails."""
    lives_per_year: Positive | None = None
    """The highest tolerable average loss of life in a year."""
    societal: Annotated[Table, Measured("number", "number")] | None = None
    """The F-N line: rows of N, and the highest tolerable yearly probability of losing N lives or more."""
    source: str = ""
    """The guideline's name, for the charts."""
