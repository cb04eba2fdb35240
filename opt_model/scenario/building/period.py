"""The period, the horizon and the price zones, from their keys."""

import math
import re

import numpy as np

from opt_model.aliases import Floats
from opt_model.durations import DAYS_PER_YEAR
from opt_model.scenario.building.findings import Findings
from opt_model.scenario.model.system import Horizon
from opt_model.scenario.model.timeline import DAY, SECOND, Timeline, add_years, make_timeline, step_count
from opt_model.scenario.schema.root import HorizonSection, ScenarioFile

MAX_STEPS = 4_000_000
MAX_SERIES_VALUES = 100_000_000
MAX_LOOK_AHEAD = 2_000
_MEAN_MONTH_DAYS = DAYS_PER_YEAR / 12
_MINUTES_A_DAY = 1440
_CLOCK_RANGE = re.compile(r"\s*(\d\d?):([0-5]\d)\s*-\s*(\d\d?):([0-5]\d)\s*")


def _most_steps(file: ScenarioFile) -> int:
    """Every part of a system keeps a value for each step, and they must fit in memory."""
    zones = len(file.price_zones or ())
    parts = len(file.points) + len(file.criteria) + 1
    parts += sum(len(point.flow_penalty) + len(point.demands) for point in file.points.values() if point)
    parts += sum(
        1 + zones + len(lake.elevation_penalty) + len(lake.outlets) + len(lake.demands)
        for lake in file.reservoirs.values()
    )
    return min(MAX_STEPS, MAX_SERIES_VALUES // parts)


def build_timeline(file: ScenarioFile, years: int | None, findings: Findings) -> Timeline:
    """The steps of the period. After a fault, one step, so that the other checks can run."""
    period = file.period
    start = period.start.astype("datetime64[s]")
    is_bare_date = period.end.dtype == np.dtype("datetime64[D]")
    last_moment = period.end.astype("datetime64[s]") + (DAY - SECOND) * is_bare_date
    if years is not None:
        last_moment = add_years(start, min(years, MAX_STEPS)) - SECOND
    steps = step_count(start, last_moment, period.step)
    if last_moment < start:
        findings.fault(("period", "end"), "The period ends before it starts.", "Check both dates.")
    elif period.step is None and start != start.astype("datetime64[M]"):
        findings.fault(("period", "start"), "Monthly steps start on the first of a month.", "Move the start.")
    elif steps > (most := _most_steps(file)):
        cause = f"The period has {steps:,} steps, and for this system the limit is {most:,}."
        findings.fault(("period", "end"), cause, "Shorten it, or use more members in its place.")
    elif not findings.was_mended(("period",)):
        return make_timeline(start, steps, period.step)
    findings.mended.add(("period",))
    return make_timeline(start, 1, period.step)


def _steps_in(length: np.timedelta64 | int, step: np.timedelta64 | None) -> int:
    if isinstance(length, int):
        return length
    if step is None:
        # Any run of months is within two days of that many mean ones.
        return max(1, math.ceil((length / DAY - 2) / _MEAN_MONTH_DAYS))
    return math.ceil(length / step)


def build_horizon(section: HorizonSection, timeline: Timeline, findings: Findings) -> Horizon:
    look_ahead, commit = (_steps_in(length, timeline.step) for length in (section.look_ahead, section.commit))
    if commit > look_ahead:
        cause = f"{commit} steps cannot be committed from a plan of {look_ahead}."
        findings.fault(("horizon", "commit"), cause, "Lower it, or raise look_ahead.")
    for name in sorted(section.model_fields_set):
        if name.startswith("forecast_error_") and "forecast_error" not in section.model_fields_set:
            findings.fault(("horizon", name), "This has no effect without a forecast_error.", "Add one.")
    look_ahead = min(look_ahead, len(timeline))
    if look_ahead > MAX_LOOK_AHEAD:
        cause = f"A window has {look_ahead:,} steps, and the limit is {MAX_LOOK_AHEAD:,}."
        findings.fault(("horizon", "look_ahead"), cause, "Shorten it, or lengthen the step.")
    if section.forecast_error and section.forecast == "persistence":
        cause = "A persistence forecast has errors of its own, and takes no others."
        findings.fault(("horizon", "forecast_error"), cause, "Set it to 0, or use `forecast: perfect`.")
    return Horizon(
        look_ahead=look_ahead,
        commit=min(commit, look_ahead),
        outage_foresight=section.outage_foresight,
        forecast_error=section.forecast_error,
        is_persistence=section.forecast == "persistence",
        error_autocorrelation=section.forecast_error_autocorrelation,
        error_site_correlation=section.forecast_error_site_correlation,
    )


def build_zones(file: ScenarioFile, timeline: Timeline, findings: Findings) -> tuple[tuple[str, ...], Floats]:
    """The zones' names, and the share of each step that lies in each."""
    zones = file.price_zones or {"all": 24.0}
    key = ("price_zones",)
    hours = [given for given in zones.values() if not isinstance(given, list)]
    shares = np.full((len(zones), len(timeline)), 1 / len(zones))
    if not hours:
        for index, minutes in enumerate(_minutes_of_zones(zones, findings)):
            shares[index] = _share_of_steps(minutes, timeline)
    elif len(hours) < len(zones):
        findings.fault(key, "Some zones have hours and some have clock ranges.", "Use one form for all.")
    elif abs(sum(hours) - 24) > 1e-6:
        findings.fault(key, f"The zones' hours add up to {sum(hours):g}.", "Make them add up to 24.")
    elif len(zones) > 1 and (timeline.days % 1).any():
        cause = "Steps that are not whole days need to know when each zone is."
        findings.fault(key, cause, 'Give clock ranges, such as HLH: ["06:00-22:00"].')
    else:
        shares[:] = np.array(hours)[:, None] / sum(hours)
    return tuple(zones), shares


def _minutes_of_zones(zones: dict[str, float | list[str]], findings: Findings) -> Floats:
    minutes = np.zeros((len(zones), _MINUTES_A_DAY))
    for index, (name, ranges) in enumerate(zones.items()):
        for text in ranges if isinstance(ranges, list) else ():
            match = _CLOCK_RANGE.fullmatch(text)
            start, end = (60 * int(match[part]) + int(match[part + 1]) if match else -1 for part in (1, 3))
            if not match or max(start, end) > _MINUTES_A_DAY:
                findings.fault(
                    ("price_zones", name), f"{text!r} is not a clock range.", 'Write "06:00-22:00".'
                )
                return minutes
            minutes[index, np.arange(start, end + _MINUTES_A_DAY * (end <= start)) % _MINUTES_A_DAY] += 1
    covered = minutes.sum(axis=0)
    if (covered != 1).any():
        minute = int(np.argmax(covered != 1))
        cause = f"{minute // 60:02}:{minute % 60:02} lies in {covered[minute]:g} ranges."
        findings.fault(("price_zones",), cause, "Put each time of day in exactly one.")
    return minutes


def _share_of_steps(minutes: Floats, timeline: Timeline) -> Floats:
    days, seconds = np.divmod(timeline.edges.astype(np.int64), 86400)
    so_far = np.concatenate([[0.0], np.cumsum(minutes) * 60])
    within_day = np.interp(seconds, np.arange(_MINUTES_A_DAY + 1) * 60, so_far)
    return np.asarray((np.diff(days) * so_far[-1] + np.diff(within_day)) / (np.diff(timeline.edges) / SECOND))
