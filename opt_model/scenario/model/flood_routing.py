"""How floods are routed within the steps."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from opt_model.aliases import Floats


@dataclass(frozen=True, eq=False)
class FineInflow:
    """A finer record of an inflow, fitted to the steps of the period that it covers without a gap."""

    seconds: Floats
    """Its edges, from the period's start."""
    volumes: Floats
    """m3 up to each edge."""
    step_means: Floats
    """NaN in the steps that it does not cover."""
    is_signed: bool


@dataclass(frozen=True, eq=False)
class FloodRouting:
    step: np.timedelta64
    counts_levels: bool
    flag_above: Mapping[str, float]
    keeps_level: bool
    inflows: Mapping[str, FineInflow]
    smooth: frozenset[str]
    """The places whose inflow is given a smooth course. The others' is steady within a step."""
    is_steady: bool
    """Whether the scenario asks for no course within a step, even of a flood that is drawn."""
    peak_ratio: float | None
