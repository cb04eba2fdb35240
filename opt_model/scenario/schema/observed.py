"""The key `observed`: what the real system did."""

import math
from typing import Annotated, Any

from pydantic import AfterValidator, ValidatorFunctionWrapHandler, WrapValidator

from opt_model.scenario.schema.amounts import Stated
from opt_model.scenario.schema.quantities import measured
from opt_model.scenario.schema.values import Series
from opt_model.scenario.units import Dimension

DIMENSIONS: dict[str, Dimension] = {
    "storage": "volume",
    "elevation": "elevation",
    "release": "flow",
    "plant.power": "power",
    "flow": "flow",
}
"""By what follows the place in a name."""


def _with_gaps(written: Any, check: ValidatorFunctionWrapHandler) -> Any:
    """In a list of values, null is a gap. The first number stands in for it while the list is checked."""
    values = written.get("values") if isinstance(written, dict) else None
    if not isinstance(values, list) or None not in values:
        return check(written)
    stand_in = next((value for value in values if value is not None), None)
    series = check(written | {"values": [stand_in if value is None else value for value in values]})
    for index in (index for index, value in enumerate(values) if value is None):
        gap = Stated(math.nan)
        gap.unit = getattr(series.values[index], "unit", None)
        series.values[index] = gap
    return series


def _with_dimensions(series: dict[str, Series]) -> dict[str, Series]:
    return {
        name: measured(one, DIMENSIONS.get(name.partition(".")[2], "number")) for name, one in series.items()
    }


Observed = Annotated[
    dict[str, Annotated[Series, WrapValidator(_with_gaps)]], AfterValidator(_with_dimensions)
]
