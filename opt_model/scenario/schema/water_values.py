"""The ways to write a reservoir's `water_value`."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Tag

from opt_model.scenario.schema.quantities import VolumeCostSeries
from opt_model.scenario.schema.section import Section


class WaterValuesFile(Section):
    """Water values that were computed earlier."""

    file: str
    """The `water_values.csv` that `opt-model water-values` wrote, or its folder."""


class ComputedWaterValue(Section):
    """Water values by date and storage."""

    computed: WaterValuesFile
    """Where they were saved."""


def _form(value: Any) -> str:
    if isinstance(value, dict):
        return "<saved>" if "computed" in value else "<series>"
    return "<computed>" if isinstance(value, str) and value.lower().startswith("comp") else "<series>"


WaterValue = Annotated[
    Annotated[VolumeCostSeries, Tag("<series>")]
    | Annotated[Literal["computed"], Tag("<computed>")]
    | Annotated[ComputedWaterValue, Tag("<saved>")],
    Discriminator(_form),
]
