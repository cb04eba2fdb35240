"""The key `synthetic_inflows`."""

from typing import Annotated, Literal

from pydantic import Field

from opt_model.hydrology.storm_sizes import LARGEST_TAIL_SHAPE
from opt_model.readers.options import FileOptions
from opt_model.scenario.schema.section import NotNegative, Positive, Section


class EnsembleFile(FileOptions, Section):
    """Members of your own: columns `member`, `time`, and one for each place, as `opt-model inflows` writes."""

    file: str
    """Path of a CSV or Parquet file, relative to the scenario file."""
    unit: str | None = None
    """Unit of the flows, where the file does not state it."""


class SyntheticInflows(Section):
    """Where the inflows of `study --inflows synthetic`, `risk` and `inflows` come from."""

    generator: Literal["storms", "parma"] | None = None
    """What to fit to the recorded inflows: `storms` (the default), or a periodic ARMA model alone."""
    tail_shape: Annotated[NotNegative, Field(le=LARGEST_TAIL_SHAPE)] | None = None
    """Pareto shape of storms too rare for the record to show. An assumption; the default is 0.05."""
    parameters: str | None = None
    """A `generator.json` from `opt-model inflows`, to use in place of a new fit."""
    ensemble: EnsembleFile | None = None
    """Your own members, in place of a generator."""
    volume_scale: Positive = 1.0
    """Multiplies every synthetic flow."""
    flood_scale: Positive = 1.0
    """Also multiplies flows from the median annual flood up. It fades out towards half that flow."""
