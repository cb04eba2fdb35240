"""Hard limits, and the order in which they give way."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from opt_model.aliases import Floats
from opt_model.performance.indices import Side
from opt_model.scenario.model.timeline import Times


class Priority(IntEnum):
    """The order in which hard limits give way, first to last."""

    final_elevation = 0
    generation = 1
    ramp = 2
    min_flow = 3
    max_flow = 4
    licence = 5
    max_drawdown = 6
    min_elevation = 7
    max_elevation = 8


@dataclass(frozen=True, eq=False)
class Limit:
    """A hard limit."""

    key: str
    """Where the scenario sets it."""
    priority: Priority
    place: str
    quantity: Literal["elevation", "drawdown", "spill", "power", "flow", "change", "volume"]
    flow: str
    """For the last three quantities, whose flow: `R.outlet`, `R.plant`, `R.demand` or a point."""
    side: Side
    """The side of the bound that is a breach."""
    bound: Floats
    applies: NDArray[np.bool_] | None = None
    """The steps in which it holds, where that is not all of them."""
    year_begins: NDArray[np.bool_] | None = None
    """For a volume, the steps at which the count starts again."""
    before_start: float | None = None
    """For a change, the flow before the period. For a volume, what has been taken already."""
    unit: str = ""
    """The unit of the file that the bound came from."""
    renewals: Times | None = None
    """For a volume, the starts of the licence years, from before the period to after it."""
    old_year_share: Floats | None = None
    """For a volume, the share of each step that lies before a renewal within it."""

    @property
    def si_unit(self) -> str:
        return {"elevation": "m", "drawdown": "m", "power": "MW", "volume": "hm3"}.get(self.quantity, "m3/s")
