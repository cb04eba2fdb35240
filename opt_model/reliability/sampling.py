"""Outage histories, drawn by inverse transform.

A facility's n-th lifetime and repair always come from the n-th numbers of its own streams. So a longer run
only adds to the end, and an alternative such as faster repair meets the same luck.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import repeat
from typing import Literal

import numpy as np

from opt_model.reliability.checks import require_not_negative
from opt_model.reliability.lifetimes import DAYS_PER_YEAR, Floats
from opt_model.reliability.outage_model import Mode, OutageModel
from opt_model.streams import random_stream

Cause = Literal["independent", "common"]

_BATCH = 32
_WARM_UP_LIFETIMES = 5
_NEVER = (math.inf, math.inf)


@dataclass(frozen=True)
class SampledOutage:
    """One unbroken outage, in days from time zero."""

    facility: str
    start_days: float
    """Negative if a long-run start finds the facility out."""
    end_days: float
    """May lie beyond the duration that was asked for."""
    cause: Cause
    """What began it. A common event that finds the facility out can only lengthen its outage."""
    mode: Mode = "closed"
    capacity: float = 0.0


def _draws(
    stream: np.random.Generator, quantile: Callable[[Floats], Floats], unit: float = 1
) -> Iterator[float]:
    while True:
        yield from (unit * quantile(stream.random(_BATCH))).tolist()


class _History:
    """One member's draws for one model."""

    def __init__(self, model: OutageModel, seed: int, member: int) -> None:
        self.model, self.seed, self.member = model, seed, member
        self.own_lifetime = model.own_lifetime
        self.origin = -self._warm_up_days()
        self._events: list[tuple[float, float]] = []
        self._new_events = self._common_events() if model.common_rate_per_year else repeat(_NEVER)
        self._first_test = 0.0
        if dormancy := model.dormancy:
            drawn = self._stream("test dates").random() * dormancy.test_interval_days
            self._first_test = drawn if dormancy.first_test_days is None else dormancy.first_test_days

    def _stream(self, purpose: str, name: str | None = None) -> np.random.Generator:
        return random_stream(self.seed, self.member, purpose, name or self.model.streams[0])

    def _warm_up_days(self) -> float:
        """The long-run state is drawn exactly, but shared events and test dates need time to act on it."""
        model = self.model
        if model.start == "new" or not (model.common_cause or model.dormancy):
            return 0.0
        interval = model.dormancy.test_interval_days if model.dormancy else 0.0
        return _WARM_UP_LIFETIMES * max(model.lifetime.mean_years * DAYS_PER_YEAR, interval)

    def _common_events(self) -> Iterator[tuple[float, float]]:
        model = self.model
        mean_gap = model.lifetime.mean_years * DAYS_PER_YEAR / model.common_cause
        if model.start == "long_run":
            stream = self._stream("common start")
            # Of the events under way only the longest matters, so a few hundred can stand for any more.
            count = min(stream.poisson(min(model.repair.mean_days / mean_gap, 1e3)), 500)
            length, done, luck = stream.random((count, 3)).T
            kept = luck >= model.common_cause_prevented
            days, done = model.repair.length_biased_quantile(length[kept]), done[kept]
            starts = self.origin - done * days
            yield from sorted(zip(starts.tolist(), (starts + days).tolist(), strict=True))
        stream, time = self._stream("common cause"), self.origin
        while True:
            gap, length, luck = stream.random((_BATCH, 3)).T
            starts = time - mean_gap * np.cumsum(np.log1p(-gap))
            ends, kept = starts + model.repair.quantile(length), luck >= model.common_cause_prevented
            yield from zip(starts[kept].tolist(), ends[kept].tolist(), strict=True)
            time = float(starts[-1])

    def _event(self, number: int) -> tuple[float, float]:
        if number == len(self._events):
            self._events.append(next(self._new_events))
        return self._events[number]

    def _long_run_outage(self, name: str) -> tuple[float, float]:
        """A facility's own outage that is under way at the origin, or else its next, as start and end."""
        own, repair = self.own_lifetime, self.model.repair
        if own is None:
            return _NEVER
        state, length, done, next_repair = self._stream("start", name).random(4).tolist()
        days_out = self.model.own_rate_per_year * repair.mean_days
        if state < days_out / (days_out + DAYS_PER_YEAR):
            days = float(repair.length_biased_quantile(length))
            return self.origin - done * days, self.origin + (1 - done) * days
        start = self.origin + (1 - done) * float(own.length_biased_quantile(length)) * DAYS_PER_YEAR
        return start, start + float(repair.quantile(next_repair))

    def _own_outages(self, name: str) -> Callable[[float], tuple[float, float]]:
        """The function that gives a facility's next own outage, from the time at which it is new."""
        if self.own_lifetime is None:
            return lambda time: _NEVER
        dormancy = self.model.dormancy
        lives = _draws(self._stream("lifetime", name), self.own_lifetime.quantile, DAYS_PER_YEAR)
        repairs = _draws(self._stream("repair", name), self.model.repair.quantile)
        luck = _draws(self._stream("dormancy", name), np.asarray) if dormancy else repeat(1.0)

        def next_outage(time: float) -> tuple[float, float]:
            start = found = time + next(lives)
            if dormancy and next(luck) < dormancy.share:
                found += (self._first_test - start) % dormancy.test_interval_days
            return start, found + next(repairs)

        return next_outage

    def outages(self, name: str, duration_days: float) -> Iterator[tuple[float, float, Cause]]:
        next_outage, number = self._own_outages(name), 0
        start, end = next_outage(0.0) if self.model.start == "new" else self._long_run_outage(name)
        # Where common events nearly always overlap, an outage has no end to wait for.
        last_event = 1000 * (duration_days + DAYS_PER_YEAR)
        while min(start, self._event(number)[0]) < duration_days:
            cause: Cause = "independent"
            if self._event(number)[0] <= start:
                (start, end), cause = self._event(number), "common"
            while self._event(number)[0] <= end < last_event:
                end = max(end, self._event(number)[1])
                number += 1
            if end > 0:
                yield start, end, cause
            if end >= last_event:
                return
            start, end = next_outage(end)


def sample_outages(
    model: OutageModel, duration_days: float, *, seed: int, member: int
) -> list[SampledOutage]:
    """One member's outages that begin within the duration, in order of their starts.

    A facility's outages never overlap. A longer duration only adds to the end of the list.
    """
    require_not_negative(duration_days=duration_days)
    model = model.for_member(seed=seed, member=member)
    history = _History(model, seed, member)
    outages = [
        SampledOutage(facility, start, end, cause, model.mode, model.capacity)
        for facility, name in zip(model.facilities, model.streams, strict=True)
        for start, end, cause in history.outages(name, duration_days)
    ]
    return sorted(outages, key=lambda outage: outage.start_days)
