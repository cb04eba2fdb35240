"""What every part of the scenario schema shares."""

import datetime
import re
from typing import Annotated, Any

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    WithJsonSchema,
)

KeyPath = tuple[str | int, ...]

MAX_NUMBER = 1e15
"""The solver takes much larger ones as infinite."""

_DURATION = re.compile(r"(\d+(?:\.\d+)?)\s*(min|h|d|w|y)", re.IGNORECASE)
_SECONDS = {"min": 60, "h": 3600, "d": 86400, "w": 7 * 86400, "y": 365.25 * 86400}
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?")


class Section(BaseModel):
    """A mapping in a scenario file. Its fields' docstrings become the scenario reference."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )


def _not_yes_or_no(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("This must be a number, not true or false.")
    return value


def _not_huge(number: float) -> float:
    if abs(number) > MAX_NUMBER:
        raise ValueError(
            f"{number:g} is too large. Keep within {MAX_NUMBER:g}, or leave an endless limit out."
        )
    return number


def _name(text: str) -> str:
    if "." in text or not text.strip() or not text.isprintable():
        raise ValueError(f"{text!r} cannot be a name. Use printable text without a dot.")
    return text


def parse_duration(value: Any) -> np.timedelta64:
    if value == 0 and not isinstance(value, bool):
        return np.timedelta64(0, "s")
    match = _DURATION.fullmatch(value.strip()) if isinstance(value, str) else None
    if not match or float(match[1]) * _SECONDS[match[2].lower()] > 1e13:
        raise ValueError(f"{value!r} is not a duration. Write it as 30min, 6h, 5d, 2w or 1y.")
    return np.timedelta64(round(float(match[1]) * _SECONDS[match[2].lower()]), "s")


def parse_moment(value: Any) -> np.datetime64:
    """A bare date keeps the unit of days, so that a caller can tell it from that day's midnight."""
    text = value.isoformat() if isinstance(value, datetime.date) else str(value).strip()
    remedy = "Write it as 2001-07-17 or 2001-07-17T06:30, in local standard time with no offset."
    if not _MOMENT.fullmatch(text):
        raise ValueError(f"{text!r} is not a date. {remedy}")
    try:
        return np.datetime64(text, "D") if len(text) == len("2001-07-17") else np.datetime64(text, "s")
    except ValueError:
        raise ValueError(f"{text!r} is not in the calendar. {remedy}") from None


Number = Annotated[float, BeforeValidator(_not_yes_or_no), AfterValidator(_not_huge)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_not_yes_or_no), AfterValidator(_not_huge)]
NotNegative = Annotated[float, Field(ge=0), BeforeValidator(_not_yes_or_no), AfterValidator(_not_huge)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_not_yes_or_no)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_not_yes_or_no)]
Name = Annotated[str, AfterValidator(_name)]
Duration = Annotated[
    np.timedelta64, PlainValidator(parse_duration), WithJsonSchema({"type": "string", "format": "span"})
]
Moment = Annotated[
    np.datetime64, PlainValidator(parse_moment), WithJsonSchema({"type": "string", "format": "moment"})
]
