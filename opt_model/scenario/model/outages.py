"""Times for which an outlet or a unit is out of service."""

from dataclasses import dataclass

import numpy as np

from opt_model.reliability.outage_model import Mode
from opt_model.scenario.model.timeline import Timeline


@dataclass(frozen=True)
class Outage:
    facility: str
    start: np.datetime64
    until: np.datetime64
    mode: Mode = "closed"
    capacity: float = 0.0
    """The share of its rating that a `blocked` outlet keeps."""
    planned: bool = False
    cause: str = "listed"
    repair: np.timedelta64 | None = None
    """Of a hidden failure, which a test finds this long before `until` unless a demand does so sooner."""


@dataclass(frozen=True)
class Maintenance:
    facility: str
    duration: np.timedelta64
    start: np.datetime64
    until: np.datetime64
    """The work lies wholly between `start` and `until`."""

    def first_steps(self, timeline: Timeline) -> list[int]:
        """The steps at whose start the work may begin."""
        starts = timeline.edges[:-1]
        ends = starts + self.duration
        fits = (
            (starts >= self.start)
            & (ends <= min(self.until, timeline.edges[-1]))
            & (ends > timeline.midpoints)
        )
        return list(np.flatnonzero(fits).tolist())
