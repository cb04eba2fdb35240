"""The operator, and a reservoir's ranked rules."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from opt_model.aliases import Floats
from opt_model.physics.curves import CurveFamily

Reading = Literal["elevation", "inflow"]


@dataclass(frozen=True)
class OperatorSettings:
    follows_rules: bool = False
    response_seconds: float = 0.0


@dataclass(frozen=True, eq=False)
class RuleTable:
    """A curve of flow by `along`, for each value of the other reading. One curve stands for all values."""

    along: Reading
    family: CurveFamily
    lag_seconds: float = 0.0

    @property
    def flows(self) -> Floats:
        return np.concatenate([curve.y for curve in self.family.curves])


@dataclass(frozen=True, eq=False)
class Conditions:
    """By step. A threshold that is not given is infinite."""

    in_season: NDArray[np.bool_]
    above: Floats
    below: Floats
    inflow_above: Floats
    inflow_below: Floats

    @property
    def can_hold(self) -> NDArray[np.bool_]:
        return self.in_season & (self.above < self.below) & (self.inflow_above < self.inflow_below)

    @property
    def depend_on_state(self) -> bool:
        return bool(np.isfinite([self.above, self.below, self.inflow_above, self.inflow_below]).any())


@dataclass(frozen=True, eq=False)
class Rule:
    name: str
    key: str
    kind: Literal["min_release", "max_release", "min_flow", "max_flow", "max_rise", "max_fall"]
    flows: tuple[str, ...]
    """`R.plant` and `R.outlet`: those that it limits together."""
    at: str | None
    bound: Floats | None
    """By step, unless it has a table. For a change, m3/s a day."""
    table: RuleTable | None
    when: Conditions
    words: str

    @property
    def is_upper(self) -> bool:
        return self.kind in ("max_release", "max_flow", "max_rise")

    @property
    def is_change(self) -> bool:
        return self.kind in ("max_rise", "max_fall")

    def describe(self) -> str:
        return self.words
