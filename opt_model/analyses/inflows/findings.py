"""What `opt-model inflows` found. The fields are the keys of its `summary.json`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from opt_model.analyses.results import unlisted
from opt_model.hydrology.validation import Validation


@dataclass(frozen=True)
class SiteFlows:
    """Over all members and steps."""

    mean_m3s: float
    min_m3s: float
    max_m3s: float
    max_member: int
    max_time: str


@dataclass(frozen=True)
class InflowsFindings:
    version: str
    scenario: str
    input_hashes: Mapping[str, str]
    overrides: Mapping[str, object]
    members: int
    seed: int
    from_: np.datetime64
    until: np.datetime64
    generator: str
    volume_scale: float
    flood_scale: float
    sites: Mapping[str, SiteFlows]
    checks: Sequence[object]
    floods: Sequence[object]
    """These two are the rows of the validation's tables."""
    warnings: Sequence[str]
    validation: Validation | None = unlisted()
