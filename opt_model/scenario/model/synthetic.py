"""Where synthetic inflows come from."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from opt_model.hydrology.generator import InflowGenerator
from opt_model.readers import Record
from opt_model.scenario.schema.synthetic import SyntheticInflows


@dataclass(frozen=True, eq=False)
class InflowSettings:
    section: SyntheticInflows = field(default_factory=SyntheticInflows)
    generator: InflowGenerator | None = None
    """Read from `parameters`."""
    members: Mapping[int, Mapping[str, Record]] | None = None
    """Read from `ensemble`."""
