"""The random numbers that the loop draws from, and what it made of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from opt_model.aliases import Floats
from opt_model.jit.compiled import compiled
from opt_model.physics.lookup import floats
from opt_model.scenario.model.failures import ON_DEMAND, Trigger
from opt_model.scenario.model.outages import Outage
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import SECOND
from opt_model.simulation import arrays
from opt_model.simulation.arrays import DAY_S, NEVER, Chances
from opt_model.simulation.logs import Events
from opt_model.simulation.state import entries_of
from opt_model.streams import random_stream

COMMON = -1


@dataclass(frozen=True)
class Proposal:
    """For importance sampling. Days count from the period's start, and a demand's day is a whole number."""

    trial: int = 0
    fresh_from_day: float = np.inf
    """From this day on, the trial has random numbers of its own."""
    from_day: float = 0.0
    until_day: float = 0.0
    own_chance: Sequence[float] = ()
    """By entry of `outages.on_demand`, as is the next. Between those two days they replace the true chances."""
    common_chance: Sequence[float] = ()
    scale: Sequence[float] = ()
    """By entry of `outages.triggered`: the factor on the number of a spell that begins then."""


@dataclass(frozen=True)
class FailureDraws:
    """Given to a run, it lets gates fail on demand and by load."""

    seed: int
    member: int
    proposal: Proposal | None = None


class DemandDraw(NamedTuple):
    entry: int
    facility: int
    """Its position in the entry, or COMMON."""
    day: float
    failed: bool


class SpellDraw(NamedTuple):
    entry: int
    facility: int
    """Its position in the entry, or COMMON where one draw decides for all."""
    day: float
    failed: bool
    number: float
    highest_chance: float


class Draws(NamedTuple):
    demands: list[DemandDraw]
    spells: list[SpellDraw]


def exposed(scenario: Scenario) -> list[tuple[int, int]]:
    """For each exposure: its entry among `entries_of`, and its facility's position in that."""
    return [(n, own) for n, entry in enumerate(entries_of(scenario)) for own in range(len(entry.facilities))]


@lru_cache(maxsize=8)
def _keys(scenario: Scenario, seed: int, member: int) -> tuple[list[int], list[int]]:
    """By exposure and by entry. They go by names, so that another entry or gate leaves the rest as they were."""
    own, shared = [], []
    seen: list[tuple[str, str]] = []
    for entry in entries_of(scenario):
        cause = f"trigger {entry.name}" if isinstance(entry, Trigger) else ON_DEMAND
        names = [f"{name} {seen.count((cause, name))}" for name in entry.facilities]
        seen += [(cause, name) for name in entry.facilities]
        own += [int(random_stream(seed, member, cause, name).integers(2**63)) for name in names]
        shared.append(int(random_stream(seed, member, f"{cause}, together", names[0]).integers(2**63)))
    return own, shared


def pack_chances(scenario: Scenario, failures: FailureDraws | None) -> Chances:
    proposal = (failures and failures.proposal) or Proposal()
    own, shared = _keys(scenario, *((failures.seed, failures.member) if failures else (0, 0)))
    return Chances(
        can_fail=int(failures is not None),
        own_key=np.array(own, dtype=np.uint64),
        entry_key=np.array(shared, dtype=np.uint64),
        trial=int(proposal.trial),
        fresh_from_day=float(proposal.fresh_from_day),
        from_day=float(proposal.from_day),
        until_day=float(proposal.until_day),
        own_chance=floats(list(proposal.own_chance) or [entry.own_chance for entry in scenario.on_demand]),
        common_chance=floats(list(proposal.common_chance) or [e.common_chance for e in scenario.on_demand]),
        scale=floats([1] * len(scenario.on_demand) + (list(proposal.scale) or [1] * len(scenario.triggered))),
    )


def first_day_apart(one: FailureDraws | None, other: FailureDraws | None) -> float:
    """Before this day, the two give the same failures."""
    if one == other:
        return np.inf
    if not (one and other) or (one.seed, one.member) != (other.seed, other.member):
        return -np.inf
    proposals = [own.proposal for own in (one, other) if own.proposal]
    return min(min(p.fresh_from_day, p.from_day if p.until_day > p.from_day else np.inf) for p in proposals)


@compiled
def _correlate(scores: Floats, kept: Floats) -> None:
    for place in range(len(scores)):
        for step in range(1, scores.shape[1]):
            fresh = (1 - kept[step] * kept[step]) ** 0.5
            scores[place, step] = kept[step] * scores[place, step - 1] + fresh * scores[place, step]


@lru_cache(maxsize=2)
def forecast_scores(scenario: Scenario, seed: int, member: int) -> Floats:
    """By place and step: standard normal numbers, correlated in time and between places."""
    horizon, days = scenario.horizon, scenario.timeline.days
    if not horizon.forecast_error:
        return np.zeros((0, 0))
    shared = random_stream(seed, member, "forecast of all places").standard_normal(len(days))
    own = [
        random_stream(seed, member, "forecast", place).standard_normal(len(days)) for place in scenario.places
    ]
    scores = horizon.error_site_correlation**0.5 * shared + (
        1 - horizon.error_site_correlation
    ) ** 0.5 * floats(own)
    _correlate(scores, horizon.error_autocorrelation**days)
    return floats(scores)


def draws_in(scenario: Scenario, events: Events) -> Draws:
    """Several gates that are tried on one day share that day's common draw."""
    exposures, entries, demands, spells = exposed(scenario), entries_of(scenario), [], []
    for _, kind, subject, time, value, chance in events[events["kind"] <= arrays.SPELL].tolist():
        (number, position), day = exposures[subject], time / DAY_S
        entry = entries[number]
        if not isinstance(entry, Trigger):
            demands.append(
                DemandDraw(number, COMMON if kind == arrays.COMMON_DRAW else position, day, value > 0)
            )
        elif not (entry.together and position):
            own = COMMON if entry.together else position
            spells.append(
                SpellDraw(number - len(scenario.on_demand), own, day, value < chance, value, chance)
            )
    return Draws(list(dict.fromkeys(demands)), spells)


def as_they_went(scenario: Scenario, listed: Sequence[Outage], events: Events) -> Iterator[Outage]:
    """The listed outages, cut short where a demand found them, and then those that the loop drew."""
    zero, end = scenario.timeline.edges[[0, -1]]
    found = events[events["kind"] == arrays.FOUND]
    for outage in listed:
        if outage.repair is not None:
            own = found["time"][found["subject"] == scenario.facilities.index(outage.facility)]
            moments = zero + own.astype(np.int64) * SECOND
            if (
                moments := moments[(moments >= outage.start) & (moments < outage.until - outage.repair)]
            ).size:
                outage = replace(outage, until=moments.min() + outage.repair)
        yield outage
    repairs, exposures = events[events["kind"] == arrays.REPAIR_BEGAN], exposed(scenario)
    for _, _, subject, time, until, _ in events[events["kind"] == arrays.FAILED].tolist():
        if until >= NEVER:
            until = repairs["value"][(repairs["subject"] == subject) & (repairs["time"] >= time)].min(
                initial=NEVER
            )
        entry, position = entries_of(scenario)[exposures[subject][0]], exposures[subject][1]
        span = zero + int(time) * SECOND, zero + int(min(until, (end - zero) / SECOND)) * SECOND
        if isinstance(entry, Trigger):
            yield Outage(entry.facilities[position], *span, entry.mode, entry.capacity, cause=entry.name)
        else:
            yield Outage(entry.facilities[position], *span, cause=ON_DEMAND)
