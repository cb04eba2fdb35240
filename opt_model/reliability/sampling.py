"""Outage histories, drawn by inverse transform.

A facility's n-th lifetime and repair always come from the n-th numbers of its own streams. So a longer run
only adds to the end, and an alternative such as faster repair meets the same random numbers.
Times are in days from time zero.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from heapq import merge
from itertools import chain, repeat, takewhile
from typing import Generic, Literal, NamedTuple, TypeVar

import numpy as np

from opt_model.aliases import Floats
from opt_model.durations import DAYS_PER_YEAR
from opt_model.reliability.checks import require_not_negative
from opt_model.reliability.lifetimes import Lifetime
from opt_model.reliability.outage_model import Mode, OutageModel
from opt_model.streams import random_stream

Cause = Literal["independent", "common"]
Item = TypeVar("Item")

COMMON = -1
"""The source of common-cause events. Every other source is a facility, by its number in the model."""
_BATCH = 32
_WARM_UP_LIFETIMES = 5


@dataclass(frozen=True)
class SampledOutage:
    facility: str
    start_days: float
    """Negative if a long-run start finds the facility out."""
    end_days: float
    """May lie beyond the duration that was asked for."""
    cause: Cause
    """What began it. A common event that finds the facility out can only lengthen its outage."""
    mode: Mode = "closed"
    capacity: float = 0.0
    repair_days: float | None = None
    """Of a dormant failure that a demand may find. Otherwise a test finds it, this long before `end_days`."""


class Failure(NamedTuple):
    start: float
    repair_days: float
    wait_days: float = 0.0
    """For the test that finds it."""
    age_days: float = math.nan
    """Of the facility when it failed. NaN for a common-cause event."""

    @property
    def end(self) -> float:
        return self.start + self.wait_days + self.repair_days


class Branch(NamedTuple):
    """From this day on, a history has random numbers of its own. What began before stays the member's."""

    day: float
    number: int


@dataclass
class SampledHistory:
    failures: dict[int, list[Failure]] = field(default_factory=dict)
    """By source, in order of time."""
    outages: list[SampledOutage] = field(default_factory=list)


_NEVER = Failure(math.inf, 0.0)


class _Kept(Generic[Item]):
    """An endless sequence by number, so that a history can be played again."""

    def __init__(self, items: Iterator[Item]) -> None:
        self._items, self._kept = items, list[Item]()

    def __getitem__(self, number: int) -> Item:
        while number >= len(self._kept):
            self._kept.append(next(self._items))
        return self._kept[number]

    def __iter__(self) -> Iterator[Item]:
        number = 0
        while True:
            yield self[number]
            number += 1


def _draws(stream: np.random.Generator, quantile: Callable[[Floats], Floats]) -> Iterator[float]:
    while True:
        yield from quantile(stream.random(_BATCH)).tolist()


class OutageSampler:
    """One member's outages under one model.

    With `found_by_demand`, a dormant failure may be found before its test. The next lifetime then counts from
    the earliest possible return, so a facility's outages may overlap. With `warm_up`, a long-run history always
    begins well before time zero, so that a failure can be imposed there. That changes its draws but not its law.
    """

    def __init__(
        self, model: OutageModel, seed: int, member: int, *, found_by_demand: bool, warm_up: bool = False
    ) -> None:
        self.model = model = model.for_member(seed=seed, member=member)
        self.seed, self.member, self.found_by_demand = seed, member, found_by_demand
        self.own_lifetime = model.own_lifetime
        self.origin = self._first_test = 0.0
        interval = model.dormancy.test_interval_days if model.dormancy else 0.0
        # The long-run state is drawn exactly, but shared events and test dates need time to act on it.
        if model.start == "long_run" and (warm_up or model.common_cause or model.dormancy):
            self.origin = -_WARM_UP_LIFETIMES * max(model.lifetime.mean_years * DAYS_PER_YEAR, interval)
        if model.dormancy:
            given = model.dormancy.first_test_days
            self._first_test = self._stream("test dates").random() * interval if given is None else given
        self._common = _Kept(chain(self._common_under_way(), self._arrivals("common cause", self.origin)))
        lifetime = self.own_lifetime
        self._lives = [_Kept(self._own_lives(name, lifetime)) for name in model.streams if lifetime]
        self._first = [self._long_run_failure(name) for name in model.streams]

    def _stream(self, purpose: str, name: str | None = None) -> np.random.Generator:
        return random_stream(self.seed, self.member, purpose, name or self.model.streams[0])

    @property
    def _mean_gap(self) -> float:
        """Between common-cause events, prevented or not."""
        return self.model.lifetime.mean_years * DAYS_PER_YEAR / self.model.common_cause

    def _common_under_way(self) -> Iterator[Failure]:
        model = self.model
        if model.start == "long_run" and model.common_rate_per_year:
            stream = self._stream("common start")
            # Of the events under way only the longest matters, so a few hundred can stand for any more.
            count = min(stream.poisson(min(model.repair.mean_days / self._mean_gap, 1e3)), 500)
            length, done, prevention = stream.random((count, 3)).T
            days = model.repair.length_biased_quantile(length)
            rows = np.column_stack([self.origin - done * days, days])
            yield from (
                Failure(*row) for row in sorted(rows[prevention >= model.common_cause_prevented].tolist())
            )

    def _arrivals(self, purpose: str, time: float) -> Iterator[Failure]:
        model = self.model
        if not model.common_rate_per_year:
            yield from repeat(_NEVER)
        stream = self._stream(purpose)
        while True:
            gap, length, prevention = stream.random((_BATCH, 3)).T
            starts = time - self._mean_gap * np.cumsum(np.log1p(-gap))
            rows = np.column_stack([starts, model.repair.quantile(length)])
            yield from (Failure(*row) for row in rows[prevention >= model.common_cause_prevented].tolist())
            time = float(starts[-1])

    def _own_lives(self, name: str, lifetime: Lifetime) -> Iterator[tuple[float, float, float]]:
        """Each life in years, its repair in days, and the number that says whether its failure is dormant."""
        return zip(
            _draws(self._stream("lifetime", name), lifetime.quantile),
            _draws(self._stream("repair", name), self.model.repair.quantile),
            _draws(self._stream("dormancy", name), np.asarray) if self.model.dormancy else repeat(1.0),
            strict=True,
        )

    def _long_run_failure(self, name: str) -> Failure | None:
        """In the long run: the facility's own failure that is under repair at the origin, or else its next."""
        own, repair = self.own_lifetime, self.model.repair
        if self.model.start == "new" or own is None:
            return None
        state, length, done, next_repair = self._stream("start", name).random(4).tolist()
        days_out = self.model.own_rate_per_year * repair.mean_days
        if state < days_out / (days_out + DAYS_PER_YEAR):
            days = float(repair.length_biased_quantile(length))
            return Failure(self.origin - done * days, days, age_days=0.0)
        years = float(own.length_biased_quantile(length))
        start = self.origin + (1 - done) * years * DAYS_PER_YEAR
        return Failure(start, float(repair.quantile(next_repair)), age_days=years * DAYS_PER_YEAR)

    def _own_failure(
        self, facility: int, number: int, new_at: float, imposed: Failure | None, branch: Branch | None
    ) -> Failure:
        """How this life ends if no common event comes first. The life under way at the origin is number -1."""
        lifetime, model = self.own_lifetime, self.model
        if lifetime is None:
            return _NEVER
        if number < 0 and (first := self._first[facility]):
            start, days, new_at, hiding = first.start, first.repair_days, first.start - first.age_days, 1.0
        else:
            years, days, hiding = self._lives[facility][number]
            start = new_at + DAYS_PER_YEAR * years
        if branch and start >= branch.day:
            stream = self._stream(f"life {number} in branch {branch.number}", model.streams[facility])
            life, length, hiding = stream.random(3).tolist()
            # All that the past says of this life is that it lasted until that day.
            spent = (
                lifetime.cumulative_hazard((branch.day - new_at) / DAYS_PER_YEAR)
                if branch.day > new_at
                else 0
            )
            years = float(lifetime.age_at_hazard(spent - math.log1p(-life)))
            start, days = (
                max(new_at + years * DAYS_PER_YEAR, branch.day),
                float(model.repair.quantile(length)),
            )
        if imposed and new_at < imposed.start < start:
            start, days = imposed.start, imposed.repair_days
        if not (model.dormancy and math.isfinite(start) and hiding < model.dormancy.share):
            return Failure(start, days, 0.0, start - new_at)
        first_test, interval = self._first_test, model.dormancy.test_interval_days
        if branch and branch.day <= self.origin and model.dormancy.first_test_days is None:
            # A branch with no past has dates of its own for the tests too.
            first_test = self._stream(f"test dates in branch {branch.number}").random() * interval
        return Failure(start, days, (first_test - start) % interval, start - new_at)

    def _play(
        self,
        facility: int,
        until: float,
        common: _Kept[Failure],
        imposed: Failure | None,
        branch: Branch | None,
    ) -> Iterator[tuple[Failure, SampledOutage]]:
        model, event = self.model, 0
        number, new_at = (0, 0.0) if model.start == "new" else (-1, -math.inf)
        # Where common events nearly always overlap, an outage has no end to wait for.
        last_event = 1000 * (until + DAYS_PER_YEAR)
        while new_at < last_event:
            failure = self._own_failure(facility, number, new_at, imposed, branch)
            cause: Cause = "independent"
            if common[event].start <= failure.start:
                failure, cause = common[event], "common"
            if failure.start >= until:
                return
            end, is_hidden = failure.end, self.found_by_demand and failure.wait_days > 0
            while not is_hidden and common[event].start <= end < last_event:
                end, event = max(end, common[event].end), event + 1
            number, new_at = (
                number + 1,
                max(new_at, failure.start + failure.repair_days if is_hidden else end),
            )
            name, repair = model.facilities[facility], failure.repair_days if is_hidden else None
            yield failure, SampledOutage(name, failure.start, end, cause, model.mode, model.capacity, repair)

    def history(
        self, until: float, imposed: Mapping[int, Failure] | None = None, branch: Branch | None = None
    ) -> SampledHistory:
        """The failures that begin before `until`.

        A failure that is `imposed` on a source ends its life early. It is left out if the facility is out already.
        """
        imposed, common = imposed or {}, self._common
        if branch:
            day, number = branch
            past = takewhile(lambda event: event.start < day, common)
            common = _Kept(chain(past, self._arrivals(f"common cause in branch {number}", day)))
        if COMMON in imposed and self.model.common_rate_per_year:
            common = _Kept(merge([imposed[COMMON]], common))
        history = SampledHistory({COMMON: list(takewhile(lambda event: event.start < until, common))})
        for facility in range(len(self.model.facilities)):
            played = list(self._play(facility, until, common, imposed.get(facility), branch))
            history.failures[facility] = [own for own, outage in played if outage.cause == "independent"]
            history.outages += [outage for _, outage in played if outage.end_days > 0]
        history.outages.sort(key=lambda outage: outage.start_days)
        return history

    def rate_per_day(self, failure: Failure) -> float:
        """The rate at which such a failure begins at that moment, left to chance."""
        if math.isnan(failure.age_days) or not self.own_lifetime:
            return self.model.common_rate_per_year / DAYS_PER_YEAR
        if failure.age_days == 0:
            return math.inf
        ages = failure.age_days * np.array([1 - 1e-5, 1 + 1e-5])
        before, after = self.own_lifetime.cumulative_hazard(ages / DAYS_PER_YEAR)
        return float((after - before) / (ages[1] - ages[0])) if math.isfinite(after) else math.inf


def sample_outages(
    model: OutageModel, duration_days: float, *, seed: int, member: int
) -> list[SampledOutage]:
    """One member's outages that begin within the duration, in order of their starts.

    A facility's outages never overlap. A longer duration only adds to the end of the list.
    """
    require_not_negative(duration_days=duration_days)
    return OutageSampler(model, seed, member, found_by_demand=False).history(duration_days).outages
