"""The floods of a member's trials. Every source of floods gives them in one form, for one estimator."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from opt_model.aliases import Floats
from opt_model.analyses.risk.design import TRIALS, RiskDesign, flood_index, latin_hypercube, pick
from opt_model.scenario.model.flood_routing import FineInflow
from opt_model.streams import random_stream

PARAMETER_DRAWS = 100
"""Of the outage parameters, and of the storms generator's."""


@dataclass(frozen=True, eq=False)
class Flood:
    """The inflows of one year of a member."""

    year: int
    """Its number among the complete years."""
    first: int
    stop: int
    """The year's peak level is that of the steps from `first` up to `stop`."""
    weight: float
    """The share of all years that it stands for, under the best-fitting parameters."""
    inflows: Floats
    """By place and step of the whole period."""
    first_change: int | None = None
    """The step from which they may not be the member's own."""
    _: KW_ONLY
    size_class: int = 0
    """Its row of `FloodSampler.weights_by_draw`."""
    aep: float = 1.0
    """Roughly its annual exceedance probability."""
    trials: tuple[float, ...] = (1.0,)
    """For each trial of it with failures, the multiple of its weight that the trial stands for."""
    hydrographs: Mapping[str, FineInflow] = field(default_factory=dict)
    start_elevations: Mapping[str, float] = field(default_factory=dict)
    """Of the reservoirs that are set to a recorded level at `first`."""

    @property
    def earliest(self) -> int:
        """The first step that a run of it must hold."""
        return self.first if self.first_change is None else min(self.first, self.first_change)


class FloodSampler(ABC):
    groups: tuple[int, ...] = (TRIALS,)
    """The numbers of consecutive trials whose floods are alike, so that their failures are stratified together."""

    @abstractmethod
    def floods(self, member: int, own: Floats) -> Iterator[Flood]:
        """Given the member's own inflows. Their weights sum to 1 on average."""

    def weights_by_draw(self) -> Floats | None:
        """By size class and parameter draw: a flood's weight. None if the floods have no uncertain parameters."""
        return None


class YearSampler(FloodSampler):
    """The member's years as they are. Failures are tried most often in those with the largest floods."""

    def __init__(self, design: RiskDesign) -> None:
        self.design = design

    def floods(self, member: int, own: Floats) -> Iterator[Flood]:
        years, index = self.design.years.tolist(), flood_index(own)
        peaks = np.array([index[first:stop].max() for first, stop in years])
        by_rank = 1 / (len(peaks) - np.sort(peaks).searchsorted(peaks))
        shares = 0.4 / len(peaks) + 0.6 * by_rank / by_rank.sum()
        uniforms = latin_hypercube(random_stream(self.design.seed, member, "trials"), self.groups, 1)
        chosen = [pick(shares, uniform) for (uniform,) in uniforms]
        for year, (first, stop) in enumerate(years):
            trials = (1 / (TRIALS * shares[year]),) * chosen.count(year)
            yield Flood(year, first, stop, 1 / len(years), own, trials=trials)
