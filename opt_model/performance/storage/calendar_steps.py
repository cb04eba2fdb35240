"""A flow record as the volumes of whole years, in days, months or years."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from opt_model.aliases import Floats
from opt_model.durations import DAYS_PER_YEAR
from opt_model.errors import Fault, InputError
from opt_model.performance.checks import require, require_one_of
from opt_model.readers import step_means
from opt_model.readers.record import Record
from opt_model.readers.wording import count, some

Step = Literal["day", "month", "year"]
Gaps = Literal["refuse", "interpolate", "skip"]

HM3_A_YEAR_PER_M3S = DAYS_PER_YEAR * 86400 / 1e6
_DAY = np.timedelta64(86400, "s")


@dataclass(frozen=True, eq=False)
class WholeYears:
    step: Step
    starts: NDArray[np.datetime64]
    lengths: Floats
    """In years of 365.25 days."""
    volumes: Floats
    """In hm3."""
    years: NDArray[np.int64]
    """For each step, the calendar year in which its year starts."""
    warnings: tuple[str, ...]

    @property
    def months(self) -> NDArray[np.int64]:
        """With January as 0."""
        return self.starts.astype("datetime64[M]").astype(np.int64) % 12


def finest_step(record: Record) -> Step:
    days = np.median(np.diff(record.edges) / _DAY)
    return "day" if days < 27 else "month" if days < 360 else "year"


def whole_years(record: Record, step: Step, first_month: int | None, gaps: Gaps) -> WholeYears:
    """Years start in January by default, or where those of a yearly record do."""
    require_one_of(("day", "month", "year"), step=step)
    require_one_of(("refuse", "interpolate", "skip"), gaps=gaps)
    require(first_month in (None, *range(1, 13)), "year_starts", first_month, "a month from 1 to 12")
    bounds = _year_bounds(record, first_month)
    missing = np.concatenate([[0], np.cumsum(np.isnan(record.values))])
    firsts, afters = (
        record.edges.searchsorted(bounds[:-1], "right") - 1,
        record.edges.searchsorted(bounds[1:]),
    )
    broken = missing[afters] > missing[firsts]
    labels = bounds[:-1].astype("datetime64[Y]").astype(np.int64) + 1970
    named = some(map(str, labels[broken]), int(broken.sum()), 12)
    warnings = list(record.warnings)
    if not record.unit and (own_step := finest_step(record)) != "day":
        warnings.append(
            f"The file names no unit, so its values were taken as mean flows in m³/s. If they are each "
            f"{own_step}'s volume, give the unit, such as --unit hm3."
        )
    if broken.any() and gaps == "skip" and not broken.all():
        record = replace(record, values=np.nan_to_num(record.values), flaws=())
        warnings.append(
            f"Left out {count(int(broken.sum()), 'year')} with missing values ({named}), and joined the rest. "
            "A drought that ran through one of them is understated."
        )
    elif broken.any() and gaps != "interpolate":
        remedy = "Set gaps to skip (--gaps skip) to leave those years out, or to interpolate for short gaps."
        flaws = [fault for time, fault in record.flaws if bounds[0] <= time < bounds[-1]]
        raise InputError([*flaws[:5], Fault(f"Values are missing in {named}.", remedy, record.source)])
    span = bounds[[0, -1]].astype("datetime64[D]" if step == "day" else "datetime64[M]")
    one = np.timedelta64(1, "D" if step == "day" else "M")
    edges = bounds if step == "year" else np.arange(span[0], span[1] + one).astype("datetime64[s]")
    try:
        flows, notices = step_means(record, edges, gaps="interpolate")
    except InputError as error:
        remedy = "It cannot be interpolated. Fill it in, or set gaps to skip (--gaps skip)."
        raise InputError(
            replace(fault, remedy=remedy) if "gap" in fault.remedy else fault for fault in error.faults
        ) from None
    year = bounds.searchsorted(edges[:-1], "right") - 1
    kept = ~(broken[year] & (gaps == "skip"))
    lengths = (np.diff(edges) / _DAY / DAYS_PER_YEAR)[kept]
    volumes = flows[kept] * lengths * HM3_A_YEAR_PER_M3S
    return WholeYears(step, edges[:-1][kept], lengths, volumes, labels[year[kept]], (*warnings, *notices))


def _year_bounds(record: Record, first_month: int | None) -> NDArray[np.datetime64]:
    months = np.arange(
        record.edges[0].astype("datetime64[M]"),
        record.edges[-1].astype("datetime64[M]") + np.timedelta64(1, "M"),
    )
    numbers = months.astype(np.int64) % 12 + 1
    first_month = first_month or (numbers[0] if finest_step(record) == "year" else 1)
    bounds = months[(numbers == first_month) & (months >= record.edges[0])].astype("datetime64[s]")
    if len(bounds) < 2:
        remedy = "Give a longer record, or the month in which its years start."
        raise InputError(Fault("The record holds no whole year.", remedy, record.source))
    return np.asarray(bounds)
