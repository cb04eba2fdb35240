"""The options that `run_study`, `estimate_risk` and `compare` share, and their checks."""

import math
from numbers import Integral, Real
from typing import Literal

import numpy as np

from opt_model.errors import Fault, InputError
from opt_model.scenario import Scenario, ScenarioSource, load_scenario
from opt_model.scenario.model.timeline import SECOND
from opt_model.scenario.schema.section import parse_duration

MAX_MEMBERS = 20_000

Inflows = Literal["record", "synthetic"]


def count_faults(name: str, value: object, least: int, most: int | None = None) -> list[Fault]:
    if isinstance(value, Integral) and least <= int(value) and (most is None or int(value) <= most):
        return []
    allowed = f"from {least} to {most:,}" if most else f"of {least} or more"
    return [Fault(f"It cannot be {value!r}.", f"Give a whole number {allowed}.", place=f"--{name}")]


def inflows_faults(inflows: object) -> list[Fault]:
    if inflows in ("record", "synthetic"):
        return []
    return [Fault(f"It cannot be {inflows!r}.", "Use record or synthetic.", place="--inflows")]


def checked_scenario(
    source: ScenarioSource, inflows: str, years: int | None, faults: list[Fault]
) -> Scenario:
    """The scenario, if neither it nor the options have a fault."""
    faults += inflows_faults(inflows)
    try:
        # One that is loaded already serves for synthetic inflows as it is, unless its period is to change.
        is_ready = isinstance(source, Scenario) and years is None
        source = load_scenario(source, years=years, synthetic=inflows == "synthetic" and not is_ready)
    except InputError as error:
        raise InputError([*faults, *error.faults]) from None
    if inflows == "record" and np.isnan(source.inflows).any():
        cause = "The scenario was loaded for synthetic inflows, without its recorded ones."
        faults.append(
            Fault(cause, 'Give inflows="synthetic", or load it without `synthetic`.', place="inflows")
        )
    if faults:
        raise InputError(faults)
    return source


def named_levels(scenario: Scenario) -> dict[str, tuple[int, float]]:
    """By `reservoir.level`: the reservoir's number and the elevation."""
    lakes = enumerate(scenario.reservoirs)
    return {f"{lake.name}.{name}": (n, level) for n, lake in lakes for name, level in lake.levels.items()}


def full_level_name(scenario: Scenario, name: str, place: str = "--level") -> str:
    """`reservoir.level`, from that or from a level's name that only one reservoir has."""
    known = named_levels(scenario)
    matches = [full for full in known if name in (full, full.partition(".")[2])]
    if len(matches) != 1:
        remedy = f"Use one of: {', '.join(known)}." if known else "Give a reservoir `levels`."
        cause = f"Several reservoirs have `{name}`." if matches else f"There is no level `{name}`."
        raise InputError(Fault(cause, remedy, place=place))
    return matches[0]


def seconds_of(time_limit: float | str | None, faults: list[Fault]) -> float | None:
    """From a number of seconds, or text such as `90s`, `5min` or `2h`."""
    if time_limit is None:
        return None
    try:
        text = str(time_limit).strip()
        seconds = (
            float(parse_duration(text) / SECOND) if text[-1:] in "nhd" else float(text.removesuffix("s"))
        )
    except ValueError:
        seconds = math.nan
    if not 0 < seconds < math.inf:
        faults.append(
            Fault(f"It cannot be {time_limit!r}.", "Give one such as 90s, 5min or 2h.", place="--time-limit")
        )
    return seconds


def precision_faults(precision: object) -> list[Fault]:
    if precision is None or (isinstance(precision, Real) and 0 < float(precision) < 1):
        return []
    return [
        Fault(f"It cannot be {precision!r}.", "Give a share, such as 0.25 for +/- 25 %.", place="--precision")
    ]
