"""A study's findings in sentences."""

import math
from collections.abc import Iterator

from opt_model.analyses.study.findings import StudyFindings
from opt_model.analyses.study.intervals import Interval
from opt_model.durations import DAYS_PER_YEAR
from opt_model.report.levels import nearest_its_top
from opt_model.report.units import Units
from opt_model.report.words import COSTS, counted, in_words, listed, money, percent, titled
from opt_model.scenario.model.system import Scenario


def interval_text(interval: Interval) -> str:
    return f"{percent(interval.low or 0).removesuffix(' %')} to {percent(interval.high or 0)}"


def chance_text(interval: Interval) -> str:
    """A probability and its interval, for a table. An event that was not seen has only an upper limit."""
    if interval.estimate is None:
        return "no complete year"
    if not interval.estimate:
        return f"none seen; below {percent(interval.high or 0)}"
    return f"{percent(interval.estimate)} ({interval_text(interval)})"


def money_basis(scenario: Scenario) -> tuple[float, str]:
    """What to divide a total of the period by, and the words for that."""
    days = float(scenario.timeline.days.sum())
    return (days / DAYS_PER_YEAR, "a year") if days > 366 else (1.0, "over the period")


def _passed(found: StudyFindings, lake: str) -> list[str]:
    """The levels that were passed in either case, the highest first."""
    return [name for name, both in found.levels(lake).items() if any(case.was_passed for case in both)]


def headline_level(found: StudyFindings) -> tuple[str, str | None]:
    """The reservoir that the report opens with, and the highest level that it passed, or else its lowest."""
    lakes = found.cases["normal"].reservoirs
    levels = {
        lake: {name: level.elevation_m for name, level in own.levels.items()} for lake, own in lakes.items()
    }
    lake = nearest_its_top(
        levels, {lake: max(own.max_elevation_m for own in found.reservoir(lake)) for lake in lakes}
    )
    return lake, next(iter([*_passed(found, lake), *reversed(found.levels(lake))]), None)


def _level_text(found: StudyFindings, lake: str, name: str, units: Units) -> str:
    return f"{in_words(name)} ({units.elevation.text(found.levels(lake)[name][0].elevation_m)})"


def _passed_sentence(found: StudyFindings, lake: str, name: str, units: Units) -> str:
    normal, failure = found.levels(lake)[name]
    start = f"{titled(lake)} passed {_level_text(found, lake, name, units)}"
    calm, failing = normal.annual_probability.estimate, failure.annual_probability.estimate
    if not calm and not failing:
        return (
            f"{start} in {failure.members_above:,} of {counted(found.members, 'member')} with gate failures, and in"
            f" {normal.members_above:,} without them{', but in no complete year' if found.complete_years else ''}."
        )
    without, with_ = (
        f"in {percent(share)} of years" if share else "in no complete year" if case.members_above else "never"
        for share, case in ((calm, normal), (failing, failure))
    )
    if calm == failing:
        return f"{start} {with_}, with or without gate failures."
    if failing:
        return f"{start} {with_} with gate failures, and {without} without them."
    return f"{start} {without} without gate failures, and {with_} with them."


def _unseen_sentences(found: StudyFindings, lake: str, units: Units) -> Iterator[str]:
    levels, passed = found.levels(lake), _passed(found, lake)
    if not (unseen := [name for name in reversed(levels) if name not in passed]):
        return
    names = listed([_level_text(found, lake, name, units) for name in unseen], "or")
    yield f"{titled(lake)} never passed {names} in either case."
    if (high := levels[unseen[0]][1].annual_probability.high) is not None:
        years = counted(found.distinct_inflow_years, "year")
        yield f"With {years} of inflow, that shows only that the yearly chance is below {percent(high)}."


def answer(found: StudyFindings, units: Units) -> Iterator[str]:
    """The first sentence is the headline."""
    if found.failed_members:
        yield f"Incomplete: {len(found.failed_members):,} of {counted(found.members, 'member')} could not be run."
        yield "Each probability and its upper limit count all their years as passing the level."
    lake, level = headline_level(found)
    if level is None:
        normal, failure = (units.elevation.text(own.max_elevation_m) for own in found.reservoir(lake))
        yield f"{titled(lake)} reached {failure} with gate failures, and {normal} without them."
        yield "The scenario names no levels. Give a reservoir some `levels` to learn how often each is passed."
    elif _passed(found, lake):
        yield _passed_sentence(found, lake, level, units)
        yield from filter(None, [" ".join(_unseen_sentences(found, lake, units))])
    else:
        yield from _unseen_sentences(found, lake, units)
    if others := [
        titled(own) for own in found.cases["normal"].reservoirs if own != lake and _passed(found, own)
    ]:
        yield f"{listed(others)} passed named levels too."
    if level and not found.complete_years:
        yield "The period holds no complete calendar year, so there are no yearly probabilities."
    if found.limit_breaches:
        normal_steps, failure_steps = (case.limit_breaches for case in found.cases.values())
        yield (
            f"Hard limits were breached {counted(failure_steps, 'time')} with gate failures and"
            f" {normal_steps:,} without"
            " them, counting each step of each member."
        )


def has_changed(found: StudyFindings, total: str) -> bool:
    return bool(
        abs(found.failure_effect[total].estimate or 0)
        > 1e-9 * abs(getattr(found.cases["normal"], total)) + 1e-3
    )


def change_text(scenario: Scenario, change: Interval) -> tuple[bool, str, str]:
    """Whether it is a rise, its size, and what is to be said of the interval of that size."""
    estimate, (years, _) = change.estimate or 0.0, money_basis(scenario)
    scale = math.copysign(1, estimate) / years
    size, doubt = money(scale * estimate, scenario.currency), ""
    if change.low is None or change.high is None:
        doubt = "one member gives no interval"
    elif change.low != change.high:
        low, high = sorted((scale * change.low, scale * change.high))
        doubt = f"95 % interval {money(low, scenario.currency)} to {money(high, scenario.currency)}"
        doubt += ", so it may be chance" if low < 0 else ""
    return scale > 0, size, doubt


def cost_sentences(scenario: Scenario, found: StudyFindings) -> Iterator[str]:
    years, basis = money_basis(scenario)

    def changed(total: str) -> tuple[bool, str]:
        is_rise, size, doubt = change_text(scenario, found.failure_effect[total])
        return is_rise, f"{size} {basis}" + (f" ({doubt})" if doubt else "")

    revenue = f"the revenue of {money(found.cases['normal'].revenue / years, scenario.currency)} {basis}"
    if has_changed(found, "revenue"):
        is_rise, size = changed("revenue")
        yield f"Failures {'raise' if is_rise else 'lower'} {revenue} by {size}."
    elif any(lake.powerhouse for lake in scenario.reservoirs):
        yield f"Failures did not change {revenue}."
    for total, name in COSTS.items():
        if has_changed(found, total):
            is_rise, size = changed(total)
            yield f"{name} {'rise' if is_rise else 'fall'} by {size}."
