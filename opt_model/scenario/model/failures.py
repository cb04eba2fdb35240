"""Failures that depend on what the gates are asked to do, and on the flood."""

from dataclasses import dataclass
from typing import Literal

from opt_model.physics.curves import Curve
from opt_model.reliability.outage_model import Mode
from opt_model.reliability.repairs import Repair

ON_DEMAND = "on_demand"


@dataclass(frozen=True, eq=False)
class OnDemand:
    facilities: tuple[str, ...]
    probability: float
    """That one of them fails at a demand, from either cause."""
    common_cause: float
    repair: Repair

    @property
    def common_chance(self) -> float:
        return self.probability * self.common_cause

    @property
    def own_chance(self) -> float:
        """Given that they did not all fail together."""
        common = self.common_chance
        return (self.probability - common) / (1 - common) if common < 1 else 0.0


@dataclass(frozen=True, eq=False)
class Trigger:
    name: str
    facilities: tuple[str, ...]
    by: Literal["inflow", "elevation"]
    probability: Curve
    """By load: the chance of having failed by the time that the load reaches it."""
    together: bool
    mode: Mode
    capacity: float
    repair: Repair
    repair_waits: bool

    @property
    def reservoir(self) -> str:
        return self.facilities[0].partition(".")[0]
