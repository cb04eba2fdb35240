"""The key `floods`."""

from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag, model_validator

from opt_model.readers.options import FileOptions
from opt_model.scenario.schema.quantities import Elevation, Measured, PositiveFlow
from opt_model.scenario.schema.section import Count, Duration, Name, NotNegative, Number, Positive, Section
from opt_model.scenario.schema.values import FileSeries, Table


class LogPearsonSection(Section):
    """The moments of log10 of the yearly flood."""

    mean: Annotated[Number, Field(ge=-6, le=9)]
    """The mean."""
    sd: Annotated[Positive, Field(le=3)]
    """The standard deviation."""
    skew: Annotated[Number, Field(ge=-3, le=3)]
    """The skew."""


class ParameterSetsFile(FileOptions, Section):
    """Equally likely log-Pearson III curves, a row each, as RMC-BestFit exports them."""

    file: str
    """Path, relative to the scenario file."""
    columns: Annotated[list[int | str], Field(min_length=3, max_length=3)] | None = None
    """The columns of the mean, standard deviation and skew of log10, where their headers do not say."""
    unit: str | None = None
    """Unit of the flows whose logarithms these describe."""


class FloodFitSection(FileOptions, Section):
    """A fit by Bulletin 17C, with the options of `opt-model floods`. Flows are in the record's unit."""

    file: str | None = None
    """Yearly floods, or a series of flows. By default, the inflow record."""
    column: int | str | None = None
    """The file's column, where it has several."""
    unit: str | None = None
    """Unit of the file's flows, where it does not state it."""
    duration: Duration | None = None
    """The same as `floods.duration`."""
    perception: list[str] | str = []
    """Periods such as `1890-1929:18000`, in which any flood above that flow would have been recorded."""
    regional_skew: Number | None = None
    """A skew from a regional study, to weight the station's with."""
    regional_skew_mse: Positive | None = None
    """Its mean square error."""
    low_outlier_threshold: NotNegative | None = None
    """Floods below this are censored; 0 means none. By default, the multiple Grubbs-Beck test sets it."""
    year_start: Annotated[Count, Field(le=12)] | None = None
    """The month in which years start. By default October, unless that is in the flood season."""


class FrequencySection(Section):
    """The flood-frequency curve. Give one of the first four keys, or the first two together."""

    log_pearson3: LogPearsonSection | None = None
    """A log-Pearson III curve."""
    parameter_sets: ParameterSetsFile | None = None
    """Many such curves, which carry their uncertainty."""
    table: Annotated[Table, Measured("number", "flow")] | None = None
    """Rows of annual exceedance probability and flow."""
    fit: FloodFitSection | None = None
    """A curve to be fitted."""
    unit: str | None = None
    """Unit of the curve's flows. By default, the scenario's."""
    record_length: Annotated[Count, Field(ge=10, le=10_000)] | None = None
    """The effective years of record behind `log_pearson3` or `table`, which give it its uncertainty."""

    @model_validator(mode="before")
    @classmethod
    def _unit_of_table(cls, keys: Any) -> Any:
        if not (isinstance(keys, dict) and keys.get("unit") and isinstance(keys.get("table"), list | dict)):
            return keys
        table = {"rows": keys["table"]} if isinstance(keys["table"], list) else keys["table"]
        return keys | {"table": {"units": ["-", keys["unit"]]} | table}


class ShapeSection(FileOptions, Section):
    """A flood hydrograph at any step. Only its shape matters, since it is scaled."""

    file: str
    """Flows by date and time, or by a first column headed `hour`."""
    column: int | str | None = None
    """The column, where the file has several."""
    columns: dict[Name, int | str] | None = None
    """In a cascade, the column of each place. Not needed where the headers are the places' names."""
    unit: str | None = None
    """Unit of the flows, where the file does not state it."""
    weight: NotNegative = 1.0
    """How often it is drawn, against the other shapes."""


def _start_form(value: Any) -> str:
    if isinstance(value, dict):
        return "<file>" if "file" in value else "<each>"
    return "<number>"


_Level = Annotated[Elevation, Tag("<number>")]
_Levels = Annotated[FileSeries, Measured("elevation"), Tag("<file>")]
StartElevation = Annotated[
    _Level | _Levels,
    Discriminator(
        _start_form, custom_error_type="level", custom_error_message="It must be a level or {file: ...}"
    ),
]


class FloodsSection(Section):
    """The floods that `risk` and `compare` draw. What is left out comes from the inflow record."""

    at: str | None = None
    """The place whose inflow the curve describes. By default, the only one with an inflow."""
    duration: Duration | None = None
    """The curve is of the year's largest mean inflow over this time. By default, the critical one."""
    frequency: FrequencySection | None = None
    """The curve. By default it is fitted to the inflow record by Bulletin 17C."""
    upper_bound: PositiveFlow | None = None
    """No flood's mean over `duration` is larger, such as the probable maximum flood's."""
    shapes: Annotated[list[ShapeSection], Field(max_length=100)] = []
    """Hydrographs. By default, those of the record's largest floods."""
    peak_ratio: Annotated[Number, Field(gt=1, le=10)] | None = None
    """For shapes of daily means: the peak flow over the mean of its day."""
    seasonality: Annotated[list[NotNegative], Field(min_length=12, max_length=12)] | None = None
    """How often floods come in each month, from January. By default, as the record's largest did."""
    start_elevation: (
        Annotated[
            _Level | _Levels | Annotated[dict[Name, StartElevation], Tag("<each>")],
            Discriminator(_start_form),
        ]
        | None
    ) = None
    """Recorded levels to draw from by month, or one level; or either by reservoir. By default, as simulated."""
