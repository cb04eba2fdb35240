"""A flood to be routed under each state of the gates."""

from dataclasses import dataclass

from opt_model.aliases import Floats


@dataclass(frozen=True, eq=False)
class DesignFlood:
    name: str
    reservoir: str
    hours: Floats
    flows: Floats
    start_elevation: float
