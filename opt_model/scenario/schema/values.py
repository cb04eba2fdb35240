"""The ways to write a series and a table."""

import datetime
import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from opt_model.readers.options import FileOptions
from opt_model.scenario.schema.amounts import Amount, MeasuredSection
from opt_model.scenario.schema.section import Duration, Number, Positive


def _month_day(text: str) -> str:
    try:
        if re.fullmatch(r"\d\d-\d\d", text):
            datetime.date.fromisoformat(f"2000-{text}")
            return text
    except ValueError:
        pass
    raise ValueError(f"{text!r} is not a day of the year. Write month and day, such as 04-15.")


def _fraction(value: Any) -> Any:
    parts = re.fullmatch(r"(\d{1,9}) ?/ ?([1-9]\d{0,8})", value) if isinstance(value, str) else None
    return int(parts[1]) / int(parts[2]) if parts else value


MonthDay = Annotated[str, AfterValidator(_month_day)]
Scale = Annotated[Positive, BeforeValidator(_fraction)]


class SeasonalSeries(MeasuredSection):
    """A series that repeats each year."""

    seasonal: dict[MonthDay, Amount] = Field(min_length=1)
    """Values by month and day (`04-15`). Each holds until the next, around the year."""
    interpolate: bool = False
    """Join the values with lines."""
    unit: str | None = None
    """Unit of the values."""


class ListedSeries(MeasuredSection):
    """A series written out."""

    values: list[Amount]
    """One value for each step."""
    unit: str | None = None
    """Unit of the values."""


class FileSeries(FileOptions, MeasuredSection):
    """A column of values with their dates."""

    file: str
    """Path, relative to the scenario file."""
    column: int | str | None = None
    """The column, by name or by position from 1, where the file has several."""
    unit: str | None = None
    """Unit of the values, where the file does not state it."""
    scale: Number = 1.0
    """Multiplies every value."""
    gaps: Literal["refuse", "interpolate"] = "refuse"
    """What to do about missing values within the period."""
    max_gap: Duration | None = None
    """The longest gap that `interpolate` may fill. By default, 7d."""


class FileTable(FileOptions, MeasuredSection):
    """Columns of numbers, such as a storage curve."""

    file: str
    """Path, relative to the scenario file."""
    columns: list[int | str] | None = None
    """The columns to take, in order, by name or by position from 1."""
    units: list[str] | None = None
    """Their units, where the file does not state them."""
    scale: Scale = 1.0
    """Multiplies the last column. It may be a fraction, such as 1/6."""


class ListedTable(MeasuredSection):
    """A table written out, with its units or a scale."""

    rows: list[list[Amount]]
    """The rows."""
    units: list[str] | None = None
    """The unit of each column."""
    scale: Scale = 1.0
    """Multiplies the last column. It may be a fraction, such as 1/6."""


def _series_form(value: Any) -> str | None:
    if isinstance(value, dict):
        return next((f"<{key}>" for key in ("seasonal", "values", "file") if key in value), None)
    return None if isinstance(value, list) else "<number>"


def _table_form(value: Any) -> str | None:
    if isinstance(value, dict):
        return "<listed>" if "rows" in value else "<file>"
    return "<rows>" if isinstance(value, list) else None


Series = Annotated[
    Annotated[Amount, Tag("<number>")]
    | Annotated[SeasonalSeries, Tag("<seasonal>")]
    | Annotated[ListedSeries, Tag("<values>")]
    | Annotated[FileSeries, Tag("<file>")],
    Discriminator(
        _series_form,
        custom_error_type="series",
        custom_error_message="It must be a number, {seasonal: ...}, {values: [...]} or {file: ...}",
    ),
]
Table = Annotated[
    Annotated[list[list[Amount]], Tag("<rows>")]
    | Annotated[ListedTable, Tag("<listed>")]
    | Annotated[FileTable, Tag("<file>")],
    Discriminator(
        _table_form, custom_error_type="table", custom_error_message="It must be [[x, y], ...] or {file: ...}"
    ),
]
