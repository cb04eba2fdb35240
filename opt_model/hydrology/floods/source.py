"""All that a flood is drawn from: its size, its shape, its month and the level at which it meets each lake."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from opt_model.aliases import Floats
from opt_model.hydrology.floods.curves import FloodCurve
from opt_model.hydrology.floods.shapes import FloodShape

_SUMMARY_AEPS = np.array([1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6])


@dataclass(frozen=True, eq=False)
class FloodSource:
    places: tuple[str, ...]
    """Those whose inflow a flood replaces, in the order of a shape's rows."""
    duration_hours: float
    """A flood's size is its largest mean inflow over this time. 0 stands for its peak."""
    curve: FloodCurve
    shapes: tuple[FloodShape, ...]
    shape_weights: Floats
    seasonality: Floats
    """By month: the chance that the year's flood peaks in it."""
    start_elevations: Mapping[str, tuple[Floats, ...]]
    """By reservoir and month: recorded levels, sorted. Other reservoirs are as their operation left them."""
    described: tuple[str, ...]
    """What was stated, and what was chosen."""
    tail: str
    """What is assumed of floods beyond the record, and which way that errs."""
    warnings: tuple[str, ...]

    @property
    def at(self) -> str:
        """The place whose inflow the curve describes."""
        return self.places[0]

    def start_elevation(self, reservoir: str, month: int, share: ArrayLike) -> Floats:
        """The level that this share of the month's recorded levels lie below. Months count from 0."""
        levels = self.start_elevations[reservoir][month]
        return np.asarray(levels[np.minimum((np.asarray(share) * len(levels)).astype(int), len(levels) - 1)])

    def summary(self) -> dict[str, Any]:
        curve = self.curve
        return {
            "at": self.at,
            "places": list(self.places),
            "duration_hours": self.duration_hours,
            "log_pearson3": curve.best._asdict() if curve.table is None and not curve.other else None,
            "parameter_sets": curve.sets if curve.has_uncertainty else 0,
            "upper_bound_m3s": curve.upper_bound if np.isfinite(curve.upper_bound) else None,
            "quantiles": [asdict(row) for row in curve.quantiles(_SUMMARY_AEPS)],
            "shapes": [
                {"name": shape.name, "weight": float(weight), "hours": float(shape.hours[-1])}
                for shape, weight in zip(self.shapes, self.shape_weights, strict=True)
            ],
            "seasonality": self.seasonality.tolist(),
            "stated_start_elevations": list(self.start_elevations),
            "described": list(self.described),
            "tail": self.tail,
        }
