"""The keys that settle what a file leaves open."""

import datetime
import re
import zoneinfo
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, field_validator, model_validator

_OFFSET = re.compile(r"(?:UTC|GMT)?([+-]?)(\d\d?):(\d\d)", re.IGNORECASE)
_SOME_TIME = datetime.datetime(2001, 2, 3, tzinfo=datetime.UTC)
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class FileOptions(BaseModel):
    """How to read a file that does not speak for itself. Most files need none of these."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    sheet: str | int | None = None
    """The workbook's sheet, by name or by position from 1. Needed when several sheets hold data."""
    path: str | None = None
    """The record in a HEC-DSS file, such as `/BASIN/LAKE/FLOW//1Day/OBS/`. Its D part may be empty."""
    header_row: Annotated[int, Field(ge=1)] | None = None
    """The line that names the columns. The data follow it."""
    last_row: Annotated[int, Field(ge=1)] | None = None
    """The last line of data."""
    encoding: str | None = None
    """The text encoding, such as `cp1250`, of a file that is not UTF-8, UTF-16 or Western European."""
    delimiter: str | None = None
    """The character between cells, or `tab` or `space`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other of the two is then the thousands separator."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in dates such as 01/02/2003."""
    time_format: str | None = None
    """How dates and times are written, in the codes of Python's `strptime`, such as `%d.%m.%Y %Hh`."""
    first_year: Annotated[int, Field(ge=0, le=9900)] | None = None
    """The earliest year that a two-digit year can mean: with 1950, 50 is 1950 and 49 is 2049."""
    time_column: str | int | None = None
    """The column of dates, by name or by position from 1."""
    stamps: Literal["start", "end"] | None = None
    """Whether a row's time is the start or the end of the interval that its value covers."""
    spacing: Literal["regular", "irregular"] = "regular"
    """With `irregular`, each value holds until the next row, however far off, so absent rows are no gap."""
    every_year: bool = False
    """Leave out the years of the dates, and repeat them each year. A spreadsheet gives 15-Mar a hidden year."""
    interpolate: bool | None = None
    """Whether lines join the values of a file by day of the year. By default, only levels and storages."""
    utc_offset: Annotated[float, Field(ge=-12, le=14)] | None = None
    """Hours that local standard time is ahead of UTC, such as -8. Times with an offset are moved to it."""
    time_zone: str | None = None
    """The zone, such as `America/Vancouver`, whose clocks the file follows through daylight saving."""
    missing: tuple[str | float, ...] = ()
    """Further marks that mean "no value", beside the usual ones (blanks, -999, NA, Ice ...)."""
    not_missing: tuple[float, ...] = ()
    """Numbers that look like missing-value marks and are real, such as a price of -999."""
    where: dict[str, str | int] | None = None
    """Read only the rows with these cells, such as `{station: 08GA072}`."""

    _assumed_units: dict[str, str] = PrivateAttr(default_factory=dict)

    @model_validator(mode="after")
    def _rows_in_order(self) -> Self:
        if self.header_row and self.last_row and self.last_row <= self.header_row:
            raise ValueError("`last_row` must come after `header_row`. Both are the file's line numbers.")
        return self

    @field_validator("time_format")
    @classmethod
    def _known_codes(cls, text: str | None) -> str | None:
        if text is None:
            return None
        try:
            datetime.datetime.strptime(_SOME_TIME.strftime(text), text)
            is_known = bool(re.search("%[YymbBjcx]", text))
        except (ValueError, re.error):
            is_known = False
        if not is_known:
            raise ValueError(
                f"{text!r} is not a format of dates. Use strptime's codes, as in %d.%m.%Y %H:%M."
            )
        return text

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            b"0000".decode(name or "utf-8", errors="ignore")
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is not a text encoding. Use one such as utf-8 or cp1250.") from None
        return name

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, text: str | None) -> str | None:
        text = text and _DELIMITER_NAMES.get(text.lower(), text)
        if text is not None and (len(text) != 1 or text.isalnum() or text in '"\r\n\0'):
            raise ValueError(f'{text!r} cannot be a delimiter. Use one such as ",", ";", tab or space.')
        return text

    @field_validator("utc_offset", mode="before")
    @classmethod
    def _hours(cls, value: Any) -> Any:
        if isinstance(value, str) and (match := _OFFSET.fullmatch(value.strip())):
            return (int(match[2]) + int(match[3]) / 60) * (-1 if match[1] == "-" else 1)
        return value

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                zoneinfo.ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{name!r} is not a time zone. Use a name such as America/Vancouver.") from None
        return name

    @field_validator("missing", "not_missing", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return (value,) if isinstance(value, str | int | float) else value


Options = TypeVar("Options", bound=FileOptions)


def assuming(options: Options, units: Mapping[str, str]) -> Options:
    """These options, with the unit of each quantity in which a column is taken to be if nobody names one."""
    copy = options.model_copy()
    copy._assumed_units = dict(units)
    return copy


def assumed_unit(options: FileOptions, quantity: str) -> str | None:
    return options._assumed_units.get(quantity)


LogPart = Literal["facility", "start", "end", "project", "gate_type", "cause"]
LogColumns = dict[LogPart, str | int | tuple[str | int, str | int]]


class LogOptions(FileOptions):
    """How to read an outage log."""

    columns: LogColumns | None = None
    """The columns of `facility`, `start`, `end`, `project`, `gate_type` or `cause`, by name or by position
    from 1, where their headers do not tell. A date and a time in two columns are given as a list."""
