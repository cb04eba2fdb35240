"""Outage histories into which a failure can be planted.

With nothing planted, a history has the law of `reliability.sample_outages`. Unlike that function it keeps
each failure's age and repair time, from which the weight of a planted history is worked out.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from opt_model.physics.curves import Floats
from opt_model.reliability import OutageModel, SampledOutage
from opt_model.reliability.lifetimes import DAYS_PER_YEAR
from opt_model.reliability.sampling import Cause
from opt_model.streams import random_stream

COMMON = -1
"""The source of common-cause events. Every other source is a facility, by its number in the entry."""
_WARM_UP_LIFETIMES = 5
_BATCH = 32


class Plant(NamedTuple):
    start: float
    repair_days: float


class Turn(NamedTuple):
    """From this day on, a trial has luck of its own. What began before it stays the member's."""

    day: float
    trial: int


class Failure(NamedTuple):
    """Times are in days from the period's start."""

    start: float
    repair_start: float
    repair_days: float
    age_days: float = math.nan
    """Of the facility when it failed. NaN for a common-cause event."""

    @property
    def end(self) -> float:
        return self.repair_start + self.repair_days


@dataclass
class History:
    failures: dict[int, list[Failure]] = field(default_factory=dict)
    """By source, in order of time."""
    outages: list[SampledOutage] = field(default_factory=list)


class _Later(NamedTuple):
    day: float
    stream: np.random.Generator


class _Draws:
    """A stream's values by their number, so that a history can be played again."""

    def __init__(self, stream: np.random.Generator, quantile: Callable[[Floats], Floats]) -> None:
        self.stream, self.quantile = stream, quantile
        self.values: list[float] = []

    def __getitem__(self, number: int) -> float:
        while number >= len(self.values):
            self.values += self.quantile(self.stream.random(_BATCH)).tolist()
        return self.values[number]


class Luck:
    """One member's random numbers for one entry of `outages.random`, up to the day `horizon`."""

    def __init__(self, model: OutageModel, horizon: float, *, seed: int, member: int) -> None:
        self.model, self.seed, self.member = model, seed, member
        self.own_lifetime = model.own_lifetime
        interval = model.dormancy.test_interval_days if model.dormancy else 0.0
        # A long-run history begins well before the period, so that an outage can be planted there too.
        warm_up = _WARM_UP_LIFETIMES * max(model.lifetime.mean_years * DAYS_PER_YEAR, interval)
        self.origin = -warm_up if model.start == "long_run" else 0.0
        self._first_test = self._stream("test dates").random() * interval
        if model.dormancy and model.dormancy.first_test_days is not None:
            self._first_test = model.dormancy.first_test_days
        self._common = list(self._common_events(horizon)) if model.common_rate_per_year else []
        self._own = [
            (
                _Draws(self._stream("lifetime", name), self.own_lifetime.quantile),
                _Draws(self._stream("repair", name), model.repair.quantile),
                _Draws(self._stream("dormancy", name), np.asarray),
                self._first_life(name),
            )
            for name in model.streams
            if self.own_lifetime
        ]

    def _stream(self, purpose: str, name: str | None = None) -> np.random.Generator:
        return random_stream(self.seed, self.member, purpose, name or self.model.streams[0])

    @property
    def _mean_gap(self) -> float:
        return self.model.lifetime.mean_years * DAYS_PER_YEAR / self.model.common_cause

    def _common_events(self, horizon: float) -> Iterator[Failure]:
        model = self.model
        if model.start == "long_run":
            stream = self._stream("common start")
            under_way = stream.poisson(min(model.repair.mean_days / self._mean_gap, 500))
            length, done, luck = stream.random((under_way, 3)).T
            days = model.repair.length_biased_quantile(length)
            rows = np.column_stack([self.origin - done * days, days])[luck >= model.common_cause_prevented]
            yield from (Failure(start, start, repair) for start, repair in sorted(rows.tolist()))
        yield from self._arrivals(self._stream("common cause"), self.origin, horizon)

    def _arrivals(self, stream: np.random.Generator, time: float, horizon: float) -> Iterator[Failure]:
        model = self.model
        while time < horizon:
            gap, length, luck = stream.random((_BATCH, 3)).T
            starts = time - self._mean_gap * np.cumsum(np.log1p(-gap))
            rows = np.column_stack([starts, model.repair.quantile(length)])
            yield from (
                Failure(s, s, days) for s, days in rows[luck >= model.common_cause_prevented].tolist()
            )
            time = float(starts[-1])

    def _first_life(self, name: str) -> tuple[float, float, float | None] | None:
        """In the long run: when the facility was last new, when it fails, and its repair if that has begun."""
        if self.model.start == "new" or not self.own_lifetime:
            return None
        state, length, done = self._stream("start", name).random(3).tolist()
        days_out = self.model.own_rate_per_year * self.model.repair.mean_days
        if state < days_out / (days_out + DAYS_PER_YEAR):
            days = float(self.model.repair.length_biased_quantile(length))
            return self.origin - done * days, self.origin - done * days, days
        life = float(self.own_lifetime.length_biased_quantile(length)) * DAYS_PER_YEAR
        return self.origin - done * life, self.origin + (1 - done) * life, None

    def _next_failure(
        self, facility: int, number: int, new_at: float, plant: Plant | None, later: _Later | None
    ) -> Failure:
        """The facility's own failure if no common event comes first: the planted one, if that is sooner."""
        if not self.own_lifetime:
            return Failure(math.inf, math.inf, 0.0)
        lives, repairs, hiding, first_life = self._own[facility]
        start, days, hidden = new_at + lives[number] * DAYS_PER_YEAR, repairs[number], hiding[number]
        if number == 0 and first_life:
            new_at, start, under_way = first_life
            if under_way is not None:
                return Failure(start, start, under_way, 0.0)
        if later and start >= later.day:
            # All that the past says of this life is that it lasted until that day.
            life, length, hidden = later.stream.random(3).tolist()
            spent = self.own_lifetime.cumulative_hazard(max(later.day - new_at, 0.0) / DAYS_PER_YEAR)
            years = float(self.own_lifetime.age_at_hazard(spent - math.log1p(-life)))
            start, days = (
                max(new_at + years * DAYS_PER_YEAR, later.day),
                float(self.model.repair.quantile(length)),
            )
        if plant and new_at < plant.start < start:
            start, days = plant
        dormancy, found = self.model.dormancy, start
        if dormancy and math.isfinite(start) and hidden < dormancy.share:
            found += (self._first_test - start) % dormancy.test_interval_days
        return Failure(start, found, days, start - new_at)

    def _play(
        self, facility: int, until: float, plant: Plant | None, turn: Turn | None, history: History
    ) -> None:
        model, common = self.model, history.failures[COMMON]
        own = history.failures[facility] = []
        number, event, new_at = 0, 0, 0.0
        later = turn and _Later(turn.day, self._stream(f"own in trial {turn.trial}", model.streams[facility]))
        while True:
            failure = self._next_failure(facility, number, new_at, plant, later)
            cause: Cause = "independent"
            if event < len(common) and common[event].start <= failure.start:
                failure, cause = common[event], "common"
            if failure.start >= until:
                return
            if cause == "independent":
                own.append(failure)
            number, new_at = number + 1, failure.end
            while event < len(common) and common[event].start <= new_at:
                new_at, event = max(new_at, common[event].end), event + 1
            if new_at > 0:
                name = model.facilities[facility]
                history.outages.append(
                    SampledOutage(name, failure.start, new_at, cause, model.mode, model.capacity)
                )

    def history(
        self, until: float, plants: Mapping[int, Plant] | None = None, turn: Turn | None = None
    ) -> History | None:
        """The failures that begin before `until`. None if a plant finds its facility out already."""
        plants = plants or {}
        common = self._common
        if turn and self.model.common_rate_per_year:
            fresh = self._arrivals(self._stream(f"common in trial {turn.trial}"), turn.day, until)
            common = [*(event for event in common if event.start < turn.day), *fresh]
        common = [event for event in common if event.start < until]
        if plant := plants.get(COMMON):
            if not self.model.common_rate_per_year:
                return None
            common = sorted([*common, Failure(plant.start, plant.start, plant.repair_days)])
        history = History({COMMON: common})
        for facility in range(len(self.model.facilities)):
            plant = plants.get(facility)
            self._play(facility, until, plant, turn, history)
            if plant and not any(failure.start == plant.start for failure in history.failures[facility]):
                return None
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
