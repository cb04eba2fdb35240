"""A study's summary in sentences, for the report and the terminal alike."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from opt_model.reliability.lifetimes import DAYS_PER_YEAR
from opt_model.report.units import Units
from opt_model.report.words import CASE_NAMES, counted, figures, listed, percent, when
from opt_model.scenario.model.system import Scenario

Facts = Mapping[str, Any]

COSTS = {
    "elevation_penalty": "Elevation penalties",
    "flow_penalty": "Flow penalties",
    "shortage_penalty": "Shortage penalties",
    "start_cost": "Start costs",
}


def chance_text(interval: Facts) -> str:
    """A probability and its interval, for a table. An event that was not seen has only an upper limit."""
    if interval["estimate"] is None:
        return "no complete year"
    if not interval["estimate"]:
        return f"none seen; below {percent(interval['high'])}"
    low, high = percent(interval["low"]).removesuffix(" %"), percent(interval["high"])
    return f"{percent(interval['estimate'])} ({low} to {high})"


def money_basis(scenario: Scenario) -> tuple[float, str]:
    """What to divide a total of the period by, and the words for that."""
    days = float(scenario.timeline.days.sum())
    return (days / DAYS_PER_YEAR, "a year") if days > 366 else (1.0, "over the period")


def _in_years(interval: Facts) -> str:
    share, low, high = interval["estimate"], interval["low"], interval["high"]
    odds = f"1 in {figures(1 / share, 2)}; " if share <= 0.2 else ""
    return f"in {percent(share)} of years ({odds}95 % interval {percent(low)} to {percent(high)})"


def _unseen(summary: Facts, interval: Facts) -> str:
    return (
        f"with {counted(summary['distinct_inflow_years'], 'year')} of inflow, that shows only that the yearly"
        f" chance is below {percent(interval['high'])}"
    )


def _level_sentence(summary: Facts, lake: str, name: str, units: Units) -> str:
    normal, failure = (summary["cases"][case]["reservoirs"][lake]["levels"][name] for case in CASE_NAMES)
    start = f"{lake} passed {name} ({units.elevation.text(normal['elevation_m'])})"
    calm, failing = normal["annual_probability"], failure["annual_probability"]
    if calm["estimate"] and calm == failing:
        return f"{start} {_in_years(calm)}, with or without gate failures."
    if calm["estimate"] and failing["estimate"]:
        return f"{start} {_in_years(failing)} with gate failures, and {_in_years(calm)} without them."
    if failing["estimate"]:
        never = "in no complete year" if normal["members_above"] else "never"
        return f"{start} {_in_years(failing)} with gate failures, and {never} without them; {_unseen(summary, calm)}."
    if calm["estimate"]:
        never = "in no complete year" if failure["members_above"] else "never"
        return f"{start} {_in_years(calm)} without gate failures, and {never} with them; {_unseen(summary, failing)}."
    text = (
        f"{start} in {failure['members_above']:,} of {counted(summary['members'], 'member')} with gate failures,"
        f" and in {normal['members_above']:,} without them"
    )
    if calm["high"] is None:
        return f"{text}."
    return f"{text}, but in no complete year; {_unseen(summary, calm)}."


def _lake_sentences(summary: Facts, lake: str, units: Units) -> Iterator[str]:
    normal, failure = (summary["cases"][case]["reservoirs"][lake] for case in CASE_NAMES)
    unseen = []
    for name, level in sorted(failure["levels"].items(), key=lambda item: item[1]["elevation_m"]):
        both = (level, normal["levels"][name])
        if any(case["members_above"] or case["annual_probability"]["estimate"] for case in both):
            yield _level_sentence(summary, lake, name, units)
        else:
            unseen.append(
                (f"{name} ({units.elevation.text(level['elevation_m'])})", level["annual_probability"])
            )
    if unseen:
        text, interval = (
            f"{lake} never passed {listed([name for name, _ in unseen], 'or')} in either case",
            unseen[0][1],
        )
        yield f"{text}." if interval["high"] is None else f"{text}; {_unseen(summary, interval)}."
    yield (
        f"The highest level of {lake} was {units.elevation.text(failure['max_elevation_m'])} with gate failures"
        f" (member {failure['max_elevation_member']}, {when(failure['max_elevation_time'])}), and"
        f" {units.elevation.text(normal['max_elevation_m'])} without them."
    )


def _change(interval: Facts, years: float, basis: str) -> tuple[bool, str]:
    """Whether it is a rise, and its size with the interval of that size."""
    sign = math.copysign(1, interval["estimate"]) / years
    size = f"{figures(sign * interval['estimate'])} {basis}"
    if interval["low"] is None:
        return sign > 0, f"{size} (one member gives no interval)"
    if interval["low"] == interval["high"]:
        return sign > 0, size
    low, high = sorted((sign * interval["low"], sign * interval["high"]))
    doubt = ", so it may be chance" if low < 0 else ""
    return sign > 0, f"{size} (95 % interval {figures(low)} to {figures(high)}{doubt})"


def _cost_sentences(scenario: Scenario, summary: Facts) -> Iterator[str]:
    effect, normal = summary["failure_effect"], summary["cases"]["normal"]
    years, basis = money_basis(scenario)

    def has_changed(key: str) -> bool:
        return bool(abs(effect[key]["estimate"]) > 1e-9 * abs(normal[key]) + 1e-3)

    revenue = f"the revenue of {figures(normal['revenue'] / years)} {basis}"
    if not any(lake.powerhouse for lake in scenario.reservoirs):
        yield "There is no plant, so no revenue to lose."
    elif has_changed("revenue"):
        is_rise, size = _change(effect["revenue"], years, basis)
        yield f"Failures {'raise' if is_rise else 'lower'} {revenue} by {size}."
    else:
        yield f"Failures did not change {revenue}."
    for key in filter(has_changed, COSTS):
        is_rise, size = _change(effect[key], years, basis)
        yield f"{COSTS[key]} {'rise' if is_rise else 'fall'} by {size}."


def study_sentences(scenario: Scenario, summary: Facts, units: Units) -> Iterator[str]:
    if failed := summary["failed_members"]:
        yield (
            f"Incomplete: {len(failed):,} of {counted(summary['members'], 'member')} could not be run. Each"
            " probability and its upper limit count all their years as passing the level, and its lower limit"
            " none of them. Every other figure is of the remaining members."
        )
    for lake in scenario.reservoirs:
        yield from _lake_sentences(summary, lake.name, units)
    if not any(lake.levels for lake in scenario.reservoirs):
        yield "The scenario names no levels. Give a reservoir some levels to learn how often each is passed."
    elif not summary["complete_years"]:
        yield "The period holds no complete calendar year, so there are no yearly probabilities."
    if scenario.forced_outages or scenario.random_outages:
        yield " ".join(_cost_sentences(scenario, summary))
    if summary["limit_breaches"]:
        normal, failure = (summary["cases"][case]["limit_breaches"] for case in CASE_NAMES)
        yield (
            f"Hard limits were breached {counted(failure, 'time')} with gate failures and {normal:,} without them,"
            " counting each step of each member."
        )
