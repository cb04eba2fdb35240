"""Importance sampling of `outages.random`: failures are imposed near a day, most often a flood's.

A trial draws a group of sources, how many of them fail, and the timing of those failures. Every number of
failures is proposed, since each may be the one that passes a level.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from opt_model.aliases import Floats
from opt_model.analyses.risk.design import pick
from opt_model.reliability.repairs import FixedRepair, Repair
from opt_model.reliability.sampling import COMMON, Failure, OutageSampler, SampledHistory

_RAREST_REPAIR = 1e-10
"""Repairs that are exceeded less often than this are left to chance."""
_LARGEST_RATIO = 1e25

Source = tuple[int, int]
"""An entry of `outages.random`, and a facility's number in it or COMMON."""


@dataclass(frozen=True)
class Timing:
    """How long an imposed outage is, and where it lies against the trial's day."""

    tilt: float | None
    """A repair that is exceeded with the chance v is drawn with a density in proportion to v^(tilt - 1).
    None favours repairs in proportion to their length, as a random moment does."""
    reach_days: float
    """The longest that the outage may have lasted by that day."""
    before_days: float
    """How long before the day it may have ended."""
    after_days: float
    """How long after the day it may begin."""

    def repair_days(self, repair: Repair, uniform: float) -> float:
        if self.tilt is None:
            return float(repair.length_biased_quantile(uniform))
        least = _RAREST_REPAIR**self.tilt
        return float(repair.quantile(1 - (least + (1 - least) * uniform) ** (1 / self.tilt)))

    def repair_ratio(self, repair: Repair, days: float, chance: float) -> float:
        """How much likelier this makes a repair that is exceeded with this chance."""
        if self.tilt is None or isinstance(repair, FixedRepair):
            return days / repair.mean_days
        if chance < _RAREST_REPAIR:
            return 0.0
        return float(self.tilt * chance ** (self.tilt - 1) / (1 - _RAREST_REPAIR**self.tilt))


def timings(step_days: float, memory_days: float) -> tuple[Timing, ...]:
    unit = max(step_days, 1.0)
    return (
        Timing(None, math.inf, 0.0, 0.0),  # out on the day
        Timing(0.65, math.inf, 0.5 * unit, unit),  # out in the flood
        Timing(0.65, math.inf, 5 * unit, 3 * unit),  # out shortly before it or after its peak
        Timing(0.45, math.inf, memory_days, 3 * unit + memory_days / 4),  # left the lake high
        Timing(0.05, max(365.0, 2 * memory_days), unit, unit),  # long enough to need no flood
        Timing(0.05, math.inf, memory_days, unit),  # and begun years before
    )


# The shares of those timings. Outages that last for years are slow to run, so they are imposed sparingly.
IN_RARE_FLOODS = np.array([0.26, 0.42, 0.2, 0.09, 0.028, 0.002])
IN_ORDINARY_YEARS = np.array([0.24, 0.26, 0.14, 0.17, 0.18, 0.01])
WITHOUT_FLOODS = np.array([0.1, 0.05, 0.05, 0.2, 0.42, 0.18])


@dataclass(frozen=True, eq=False)
class Target:
    """Where one trial's failures are sought. It may depend on the inflows, but not on the failures."""

    days: Floats
    day_shares: Floats
    timing_shares: Floats
    first_day: float
    last_day: float
    """What happens outside these days is not simulated again."""


def _sources(samplers: Sequence[OutageSampler]) -> Iterator[Source]:
    for entry, sampler in enumerate(samplers):
        yield from [(entry, COMMON)] * bool(sampler.model.common_cause)
        yield from ((entry, n) for n in range(len(sampler.model.facilities)) if sampler.own_lifetime)


def _mean_products(ratios: Floats) -> Floats:
    """The product of k of the rows, averaged over each choice of them and then over k from 1 up."""
    count = len(ratios)
    sums = np.zeros((count + 1, *ratios.shape[1:]))
    sums[0] = 1.0
    for ratio in ratios:
        sums[1:] = np.minimum(sums[1:] + ratio * sums[:-1], 1e250)
    return np.tensordot([1 / (count * math.comb(count, k)) for k in range(1, count + 1)], sums[1:], axes=1)


class OutageProposal:
    """Imposes failures on one member's histories."""

    def __init__(self, samplers: Sequence[OutageSampler], timings: Sequence[Timing]) -> None:
        self.samplers, self.timings, self.sources = samplers, timings, list(_sources(samplers))
        self.groups, self.group_shares = self._groups()

    def _groups(self) -> tuple[list[tuple[int, ...]], Floats]:
        """Each common cause; the facilities of each entry and of each reservoir; and all sources together."""
        commons, by_entry, by_lake = [], dict[int, list[int]](), dict[str, list[int]]()
        for number, (entry, facility) in enumerate(self.sources):
            if facility == COMMON:
                commons.append([number])
            else:
                by_entry.setdefault(entry, []).append(number)
                lake = self.samplers[entry].model.facilities[facility].partition(".")[0]
                by_lake.setdefault(lake, []).append(number)
        every = [list(range(len(self.sources)))] * (len(self.samplers) > 1)
        shares: dict[tuple[int, ...], float] = {}
        for share, kind in (
            (0.45, commons),
            (0.15, [*by_entry.values()]),
            (0.3, [*by_lake.values()]),
            (0.2, every),
        ):
            for group in map(tuple, kind):
                shares[group] = shares.get(group, 0.0) + share / len(kind)
        return list(shares), np.array(list(shares.values())) / sum(shares.values())

    @property
    def stream_names(self) -> list[str]:
        """A name for each source, that stays as it is when a facility is added."""
        models = [sampler.model for sampler in self.samplers]
        return [models[e].streams[max(n, 0)] + " and the others" * (n == COMMON) for e, n in self.sources]

    def _wait_days(self, source: Source) -> float:
        dormancy = self.samplers[source[0]].model.dormancy
        return dormancy.test_interval_days if dormancy and source[1] != COMMON else 0.0

    def _starts(
        self, source: Source, timing: Timing, repair_days: float, days: Floats, last_day: float
    ) -> tuple[Floats, Floats]:
        """For each day, the range in which an outage with this repair is begun."""
        earliest = days - min(repair_days + self._wait_days(source), timing.reach_days) - timing.before_days
        return np.maximum(earliest, self.samplers[source[0]].origin), np.minimum(
            days + timing.after_days, last_day
        )

    def draw(
        self, target: Target, day: float, choices: Sequence[float], by_source: Floats
    ) -> list[dict[int, Failure]]:
        """By entry, the failures to impose. It takes three uniform numbers, and as many for each source."""
        group = self.groups[pick(self.group_shares, choices[0])]
        timing = self.timings[pick(target.timing_shares, choices[1])]
        imposed: list[dict[int, Failure]] = [{} for _ in self.samplers]
        for number in sorted(group, key=lambda n: by_source[n, 0])[: 1 + int(choices[2] * len(group))]:
            (entry, facility), (_, length, position) = self.sources[number], by_source[number]
            days = timing.repair_days(self.samplers[entry].model.repair, length)
            (low,), (high,) = self._starts((entry, facility), timing, days, np.array([day]), target.last_day)
            imposed[entry][facility] = Failure(float(low + position * (high - low)), days)
        return imposed

    def _source_ratio(self, source: Source, history: SampledHistory, target: Target) -> Floats:
        """By timing and day: how much likelier its failures are if one of them was imposed."""
        sampler, ratio = self.samplers[source[0]], np.zeros((len(self.timings), len(target.days)))
        slack = max(timing.before_days for timing in self.timings) + self._wait_days(source)
        for failure in history.failures[source[1]]:
            start, days, repair = failure.start, failure.repair_days, sampler.model.repair
            if start + days + slack < target.days[0]:
                continue
            rate, chance = max(sampler.rate_per_day(failure), 1e-200), float(repair.survival(days))
            for row, timing in zip(ratio, self.timings, strict=True):
                low, high = self._starts(source, timing, days, target.days, target.last_day)
                within = (low <= start) & (start <= high)
                row += (
                    within
                    * (timing.repair_ratio(repair, days, chance) / rate)
                    / np.maximum(high - low, 1e-12)
                )
        return np.minimum(ratio, _LARGEST_RATIO)

    def ratio(self, histories: Sequence[SampledHistory], target: Target) -> Floats:
        """By the target's day: the density of these histories under the proposal, over their true density."""
        ratios = np.array(
            [self._source_ratio(source, histories[source[0]], target) for source in self.sources]
        )
        by_group = [_mean_products(ratios[list(group)]) for group in self.groups]
        return np.asarray(target.timing_shares @ np.tensordot(self.group_shares, by_group, axes=1))
