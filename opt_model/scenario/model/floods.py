"""What a scenario states of its floods. The rest is taken from the inflow record when floods are drawn."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from opt_model.aliases import Floats
from opt_model.hydrology.floods.bulletin_17c import FitOptions
from opt_model.hydrology.floods.curves import FloodCurve
from opt_model.hydrology.floods.shapes import Hydrograph
from opt_model.readers import Record
from opt_model.readers.peaks import Peaks


@dataclass(frozen=True, eq=False)
class StatedCurve:
    curve: FloodCurve
    description: str


@dataclass(frozen=True, eq=False)
class FloodSettings:
    at: str | None = None
    duration_hours: float | None = None
    frequency: StatedCurve | Peaks | Record | None = None
    """A curve, or what to fit one to in place of the inflow record."""
    fit_options: FitOptions = field(default_factory=FitOptions)
    fit_is_stated: bool = False
    """The curve is then just that of `opt-model floods`, even where the record has floods of two causes."""
    upper_bound: float = np.inf
    shapes: tuple[Hydrograph, ...] = ()
    shape_places: tuple[str, ...] = ()
    shape_weights: tuple[float, ...] = ()
    peak_ratio: float | None = None
    seasonality: Floats | None = None
    start_elevations: Mapping[str, tuple[Floats, ...]] = field(default_factory=dict)
    """By reservoir and month, sorted. A month may have none."""
