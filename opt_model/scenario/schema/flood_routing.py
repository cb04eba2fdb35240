"""The key `flood_routing`."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from opt_model.scenario.schema.quantities import Elevation, FlowFile
from opt_model.scenario.schema.section import Duration, Name, Number, Section


class FloodRoutingSection(Section):
    """Follow the lakes, the gates and the operator within each step."""

    step: Duration = Field("1h", validate_default=True)
    """From `1min` to `1h`. It must divide the period's step."""
    count_levels_by: Literal["routed_peak", "step_end"] = "routed_peak"
    """The elevation by which `study` and `risk` judge whether a level is passed."""
    flag_above: dict[Name, Elevation] = {}
    """By reservoir: the elevation above which `run` reports an event. By default, its lowest named level."""
    gates: Literal["keep_level", "keep_release"] = "keep_level"
    """Whether gates are opened further within a step to stop the lake from rising above the plan."""
    inflows: dict[Name, FlowFile] = {}
    """By reservoir or point: a finer record of its local inflow, which may cover just the floods."""
    hydrograph: Literal["smooth", "steady"] = "smooth"
    """The shape of the inflow where there is no finer record. By default, `steady` for an inflow stated as numbers."""
    peak_ratio: Annotated[Number, Field(gt=1, le=10)] | None = None
    """For `smooth`: the peak inflow over the mean inflow, in each step whose mean tops its neighbours'."""


Routing = Annotated[
    Annotated[FloodRoutingSection, Tag("<keys>")] | Annotated[Literal[False], Tag("<off>")],
    Discriminator(lambda value: "<off>" if value is False else "<keys>"),
]
