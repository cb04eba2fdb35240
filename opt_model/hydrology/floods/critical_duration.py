"""The critical inflow duration: for how long a flood that threatens the dam brings more than the dam passes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from opt_model.aliases import Floats
from opt_model.hydrology.floods.shapes import FloodShape, Hydrograph
from opt_model.physics.routing import LevelPool, RoutedFlood

DURATIONS_HOURS = np.array(
    [1, 2, 3, 6, 12, *(24 * np.array([1, 2, 3, 4, 5, 7, 10, 15, 20, 30, 45, 60, 90, 120]))]
)
_SHARE_STORED = 0.9


@dataclass(frozen=True, eq=False)
class Dam:
    """A lake that is held at its starting level for as long as its outlets can."""

    pool: LevelPool
    start_elevation: float
    start_capacity: float
    """What the outlets can pass at that level."""
    top_elevation: float
    feeds: Floats
    """By a hydrograph's place: 1 if its water reaches this lake, or else 0."""

    def _routed(self, flows: Floats) -> RoutedFlood:
        return self.pool.route(np.maximum(flows, self.start_capacity), self.start_elevation)

    def storing_hours(self, flood: Hydrograph) -> float:
        """The shortest time that holds most of the inflow above the peak outflow, in a flood that reaches the top."""
        shape = FloodShape(flood.name, flood.hours, flood.flows)
        flows = np.pad(self.feeds @ shape.inflows(1.0, np.arange(flood.hours[-1] + 1)), 1)
        low, high = -20.0, 20.0
        for _ in range(20):
            middle = (low + high) / 2
            is_enough = self._routed(np.exp(middle) * flows).peak_elevation >= self.top_elevation
            low, high = (low, middle) if is_enough else (middle, high)
        flows = np.exp(high) * flows
        stored = np.cumsum(np.maximum(flows - self._routed(flows).outflow.max(), 0.0))
        gains = ((stored[hours:] - stored[:-hours]).max() for hours in range(1, len(stored)))
        return next(hours for hours, gain in enumerate(gains, 1) if gain >= _SHARE_STORED * stored[-1])

    def critical_hours(self, floods: Sequence[Hydrograph], least: float, most: float) -> float:
        """The customary duration nearest to the floods' median `storing_hours`, from `least` to `most` hours."""
        median = np.median([self.storing_hours(flood) for flood in floods])
        allowed = DURATIONS_HOURS[(least <= DURATIONS_HOURS) & (most >= DURATIONS_HOURS)]
        return float(allowed[np.abs(np.log(allowed / median)).argmin()]) if len(allowed) else least
