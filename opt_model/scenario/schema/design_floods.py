"""The key `design_floods`."""

from typing import Annotated

from opt_model.scenario.schema.quantities import Elevation, Measured, PositiveFlow
from opt_model.scenario.schema.section import Section
from opt_model.scenario.schema.values import Table


class DesignFloodSection(Section):
    """A flood that `risk` routes through one reservoir under each state of its gates."""

    reservoir: str = ""
    """The reservoir that it flows into. Needed where there are several."""
    hydrograph: Annotated[Table, Measured("number", "flow")]
    """Hours from its start, and the whole inflow at that moment. Straight lines join the rows."""
    peak: PositiveFlow | None = None
    """Scales the hydrograph to this peak flow."""
    start_elevation: Elevation | None = None
    """The lake's level when the flood arrives. By default, its `initial_elevation`."""
