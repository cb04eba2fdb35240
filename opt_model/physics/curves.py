"""Tables that are linear between their rows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from opt_model.aliases import Floats

VOLUME_HM3_PER_M3S_DAY = 0.0864
LEVEL_TOLERANCE_M = 0.001
"""A step is above a level only by more than this, because the optimiser parks exactly on thresholds."""


@dataclass(frozen=True, eq=False)
class Curve:
    """Holds its first value below the first row, and continues on its last slope above the last."""

    x: Floats
    y: Floats

    def __call__(self, x: ArrayLike) -> Floats:
        at = np.asarray(x, dtype=float)
        last_slope = (self.y[-1] - self.y[-2]) / (self.x[-1] - self.x[-2])
        return np.asarray(np.interp(at, self.x, self.y) + last_slope * np.maximum(at - self.x[-1], 0.0))

    def inverse(self) -> "Curve":
        """The same table read the other way. It must rise at every row."""
        return Curve(self.y, self.x)


@dataclass(frozen=True, eq=False)
class CurveFamily:
    """A curve for each value of a third quantity, such as elevation or gate opening. The values rise."""

    values: Floats
    curves: tuple[Curve, ...]
