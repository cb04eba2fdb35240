"""The steps of a period."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from opt_model.aliases import Floats
from opt_model.physics.curves import VOLUME_HM3_PER_M3S_DAY

Times = NDArray[np.datetime64]
_Moments = TypeVar("_Moments", np.datetime64, Times)
SECOND, HOUR, DAY = (np.timedelta64(seconds, "s") for seconds in (1, 3600, 86400))


@dataclass(frozen=True, eq=False)
class Steps:
    edges: Times
    """Step `i` runs from `edges[i]` to `edges[i + 1]`."""

    def __len__(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def days(self) -> Floats:
        return np.asarray(np.diff(self.edges) / DAY, dtype=float)

    @cached_property
    def hm3_per_m3s(self) -> Floats:
        return self.days * VOLUME_HM3_PER_M3S_DAY


@dataclass(frozen=True, eq=False)
class Timeline(Steps):
    step: np.timedelta64 | None
    """None where the steps are calendar months."""

    @cached_property
    def midpoints(self) -> Times:
        return np.asarray(self.edges[:-1] + np.diff(self.edges) // 2)

    @cached_property
    def years(self) -> NDArray[np.int64]:
        """The calendar year in which each step starts."""
        return self.edges[:-1].astype("datetime64[Y]").astype(np.int64) + 1970

    @cached_property
    def complete_years(self) -> NDArray[np.int64]:
        """The calendar years that the period covers from end to end."""
        first = (self.edges[0] - SECOND).astype("datetime64[Y]").astype(np.int64) + 1971
        return np.arange(first, self.edges[-1].astype("datetime64[Y]").astype(np.int64) + 1970)

    @property
    def step_text(self) -> str:
        if self.step is None:
            return "1mo"
        return f"{self.step / HOUR:g}h" if self.step % DAY else f"{self.step / DAY:g}d"

    def steps_between(self, start: np.datetime64, until: np.datetime64) -> tuple[int, int]:
        """The first and the after-last of the steps whose midpoint is from `start` and before `until`."""
        first, after = self.midpoints.searchsorted(np.array([start, until], dtype="datetime64[s]"))
        return int(first), int(after)

    def step_holding(self, moment: np.datetime64) -> int:
        """-1 before the period, and the number of steps after it."""
        return int(self.edges.searchsorted(moment.astype("datetime64[s]"), side="right")) - 1

    def label(self, step: int) -> str:
        return moment_text(self.edges[step])


def moment_text(moment: np.datetime64 | str) -> str:
    return str(np.datetime64(moment).astype("datetime64[m]")).removesuffix("T00:00").replace("T", " ")


def add_years(moment: _Moments, years: int) -> _Moments:
    month = moment.astype("datetime64[M]")
    later: _Moments = (month + np.timedelta64(12 * years, "M")).astype("datetime64[s]") + (moment - month)
    return later


def step_count(start: np.datetime64, last_moment: np.datetime64, step: np.timedelta64 | None) -> int:
    if step is None:
        return int((last_moment.astype("datetime64[M]") - start.astype("datetime64[M]")).astype(int)) + 1
    return int((last_moment - start) // step) + 1


def make_timeline(start: np.datetime64, steps: int, step: np.timedelta64 | None) -> Timeline:
    counts = np.arange(steps + 1)
    edges = (
        start.astype("datetime64[M]") + counts * np.timedelta64(1, "M")
        if step is None
        else start + counts * step
    )
    return Timeline(edges.astype("datetime64[s]"), step)
