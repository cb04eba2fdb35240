"""The types by which a key says what it measures. `building/conversion.py` puts each into SI units."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

from pydantic import GetCoreSchemaHandler, ValidationInfo
from pydantic_core import CoreSchema, core_schema

from opt_model.scenario.schema.amounts import (
    Amount,
    MeasuredSection,
    NotNegativeAmount,
    PositiveAmount,
    Reading,
    Stated,
    StatedRows,
)
from opt_model.scenario.schema.values import FileSeries, Series, Table
from opt_model.scenario.units import Dimension


def measured(value: Any, *dimensions: Dimension) -> Any:
    """A checked number, series or table, marked with what it measures."""
    if isinstance(value, MeasuredSection):
        value.read_as(Reading(dimensions))
    elif isinstance(value, list):
        value = StatedRows(value)
        value.dimensions = dimensions
    elif isinstance(value, float):
        value = value if isinstance(value, Stated) else Stated(value)
        (value.dimension,) = dimensions
    return value


class Measured:
    """Annotates a number or a series with its dimension, or a table with those of its columns.

    Where that depends on other keys, `by` finds it from the keys that its section declares earlier.
    """

    def __init__(
        self, *dimensions: Dimension, by: Callable[[Mapping[str, Any]], tuple[Dimension, ...]] | None = None
    ) -> None:
        self.dimensions, self.by = dimensions, by

    def _mark(self, value: Any, info: ValidationInfo) -> Any:
        try:
            return measured(value, *(self.by(info.data) if self.by else self.dimensions))
        except KeyError:
            # The key that it depends on is faulty, and is reported itself.
            return value

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.with_info_after_validator_function(self._mark, handler(source))


Elevation = Annotated[Amount, Measured("elevation")]
"""A lake's level. It may be given as a storage."""
Length = Annotated[Amount, Measured("length")]
Flow = Annotated[NotNegativeAmount, Measured("flow")]
PositiveFlow = Annotated[PositiveAmount, Measured("flow")]
Volume = Annotated[NotNegativeAmount, Measured("volume")]

ElevationSeries = Annotated[Series, Measured("elevation")]
FlowSeries = Annotated[Series, Measured("flow")]
PowerSeries = Annotated[Series, Measured("power")]
PriceSeries = Annotated[Series, Measured("price")]
VolumeCostSeries = Annotated[Series, Measured("volume_cost")]
FlowCostSeries = Annotated[Series, Measured("flow_cost")]
FlowFile = Annotated[FileSeries, Measured("flow")]

Rating = Annotated[Table, Measured("elevation", "flow")]
