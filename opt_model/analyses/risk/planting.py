"""Planting outages near floods, and the exact weight of the history that results.

A trial picks a pattern (which sources fail), a style (how long and how early) and an anchor (a day, most
often a flood's). The weight is the history's density left to chance over its density under that whole
mixture. One pattern plants nothing, so no weight exceeds 1 / `UNPLANTED_SHARE`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from opt_model.analyses.risk.histories import COMMON, History, Luck, Plant, Turn
from opt_model.physics.curves import Floats
from opt_model.reliability import OutageModel

UNPLANTED_SHARE = 0.1
_RAREST_REPAIR = 1e-10
"""Repairs that are exceeded less often than this are left to chance."""
_LARGEST_RATIO = 1e25

Source = tuple[int, int]
"""An entry of `outages.random`, and a facility's number in it or COMMON."""


def pick(shares: Floats, uniform: float) -> int:
    return min(int(np.searchsorted(np.cumsum(shares), uniform, side="right")), len(shares) - 1)


@dataclass(frozen=True)
class Style:
    tilt: float
    """A repair that is exceeded with the chance v is drawn with a density in proportion to v^(tilt - 1)."""
    reach_days: float
    """The longest that the outage may have lasted by the anchor."""
    before_days: float
    """How long before the anchor it may have ended."""
    after_days: float
    """How long after the anchor it may begin."""

    def chance(self, uniform: float) -> float:
        least = _RAREST_REPAIR**self.tilt
        return float((least + (1 - least) * uniform) ** (1 / self.tilt))

    def density(self, chance: float) -> float:
        if chance < _RAREST_REPAIR:
            return 0.0
        return float(self.tilt * chance ** (self.tilt - 1) / (1 - _RAREST_REPAIR**self.tilt))

    def starts(self, anchors: Floats, days_out: float, first: float, last: float) -> tuple[Floats, Floats]:
        """For each anchor, the range in which an outage of that length is begun."""
        earliest = anchors - min(days_out, self.reach_days) - self.before_days
        return np.maximum(earliest, first), np.minimum(anchors + self.after_days, last)


def styles(step_days: float, memory_days: float) -> tuple[Style, ...]:
    unit = max(step_days, 1.0)
    return (
        Style(0.65, math.inf, 0.5 * unit, unit),  # out in the flood
        Style(0.65, math.inf, 5 * unit, 3 * unit),  # out shortly before it or after its peak
        Style(0.45, math.inf, memory_days, 3 * unit + memory_days / 4),  # left the lake high
        Style(0.05, max(365.0, 2 * memory_days), unit, unit),  # long enough to need no flood
        Style(0.05, math.inf, memory_days, unit),  # and begun years before
    )


# The shares of those styles. Outages that last for years are slow to run, so they are planted sparingly.
IN_RARE_FLOODS = np.array([0.66, 0.22, 0.09, 0.028, 0.002])
IN_ORDINARY_YEARS = np.array([0.42, 0.18, 0.2, 0.19, 0.01])
WITHOUT_FLOODS = np.array([0.1, 0.05, 0.2, 0.45, 0.2])


@dataclass(frozen=True)
class Pattern:
    sources: tuple[int, ...]
    chance: float = 1.0
    """That each of them is planted."""


def _patterns(sources: Sequence[Source]) -> tuple[list[Pattern], Floats]:
    """The patterns and their shares."""
    entries = sorted({entry for entry, _ in sources})
    common = {e: n for n, (e, facility) in enumerate(sources) if facility == COMMON}
    own = {e: tuple(n for n, s in enumerate(sources) if s[0] == e and s[1] != COMMON) for e in entries}
    every_own = tuple(n for entry in entries for n in own[entry])
    every_entry = tuple(n for e in entries for n in ((common[e],) if e in common else own[e]))
    kinds = [
        (0.45, [Pattern((n,)) for n in common.values()]),
        (0.2, [Pattern(own[entry]) for entry in entries if len(own[entry]) > 1]),
        (0.15, [Pattern((n,)) for n in every_own]),
        (0.3, [Pattern(every_entry), Pattern(every_own)] if len(entries) > 1 else []),
        (0.1, [Pattern(tuple(range(len(sources))), 0.5)] if len(sources) > 2 else []),
    ]
    shares = np.array([share / len(kind) for share, kind in kinds for _ in kind])
    patterns = [Pattern(()), *(pattern for _, kind in kinds for pattern in kind)]
    return patterns, np.append(UNPLANTED_SHARE, (1 - UNPLANTED_SHARE) * shares / shares.sum())


def _sources(model: OutageModel) -> list[int]:
    return [
        *([COMMON] if model.common_cause else []),
        *range(len(model.facilities) * bool(model.own_lifetime)),
    ]


@dataclass(frozen=True, eq=False)
class Aim:
    """Where one trial's outages are planted. It may depend on the inflows, but not on the outages."""

    anchors: Floats
    anchor_shares: Floats
    style_shares: Floats
    until: float
    patience_days: float
    """Trials that would run for longer than this with a planted outage are thinned."""
    share_run: float
    """Of the shorter ones."""
    turn: Turn | None = None


@dataclass(frozen=True)
class Planted:
    histories: list[History]
    weight: float
    first_change: float
    """Before this day the histories are the member's own."""


def _chance_of_running(plants: Sequence[Plant], aim: Aim) -> float:
    """Days with gates out cost the most to solve. The trials that are kept weigh more for those that are not."""
    days = [min(plant.start + plant.repair_days, aim.until) - max(plant.start, 0.0) for plant in plants]
    return aim.share_run * math.sqrt(aim.patience_days / max(aim.patience_days, *days)) if days else 1.0


class Planter:
    """Plants outages in one member's histories."""

    def __init__(self, lucks: Sequence[Luck], styles: Sequence[Style]) -> None:
        self.lucks, self.styles = lucks, styles
        self.sources = [(entry, n) for entry, luck in enumerate(lucks) for n in _sources(luck.model)]
        self.patterns, self.pattern_shares = _patterns(self.sources)
        self._repair_varies = [np.ptp(luck.model.repair.quantile([0.1, 0.9])) > 0 for luck in lucks]

    @property
    def stream_names(self) -> list[str]:
        """A name for each source, that stays as it is when a facility is added."""
        models = [luck.model for luck in self.lucks]
        return [models[e].streams[max(n, 0)] + " and the others" * (n == COMMON) for e, n in self.sources]

    def _starts(
        self, source: Source, style: Style, repair_days: float, anchors: Floats, until: float
    ) -> tuple[Floats, Floats]:
        luck = self.lucks[source[0]]
        dormancy = luck.model.dormancy if source[1] != COMMON else None
        days_out = repair_days + (dormancy.test_interval_days if dormancy else 0.0)
        return style.starts(anchors, days_out, luck.origin, until)

    def plant(self, aim: Aim, choices: Floats, by_source: Floats) -> Planted | None:
        """From four uniform numbers, and as many for each source. None stands for a weight of zero."""
        pattern = self.patterns[pick(self.pattern_shares, choices[0])]
        style = self.styles[pick(aim.style_shares, choices[1])]
        anchor = aim.anchors[[pick(aim.anchor_shares, choices[2])]]
        plants: list[dict[int, Plant]] = [{} for _ in self.lucks]
        for number in pattern.sources:
            (entry, facility), (chosen, length, position) = self.sources[number], by_source[number, :3]
            if chosen < pattern.chance:
                days = float(self.lucks[entry].model.repair.quantile(1 - style.chance(length)))
                (low,), (high,) = self._starts((entry, facility), style, days, anchor, aim.until)
                plants[entry][facility] = Plant(float(low + position * (high - low)), days)
        every = [plant for own in plants for plant in own.values()]
        kept = _chance_of_running(every, aim)
        if choices[3] >= kept:
            return None
        played = (
            luck.history(aim.until, own, aim.turn) for luck, own in zip(self.lucks, plants, strict=True)
        )
        histories = [history for history in played if history]
        if len(histories) < len(self.lucks):
            return None
        first = min([aim.turn.day if aim.turn else math.inf, *(plant.start for plant in every)])
        return Planted(histories, 1 / (kept * self._density_ratio(histories, aim)), first)

    def _source_ratio(self, source: Source, history: History, aim: Aim) -> Floats:
        """By style and anchor: how much likelier its failures are if one of them was planted."""
        luck, ratio = self.lucks[source[0]], np.zeros((len(self.styles), len(aim.anchors)))
        dormancy = luck.model.dormancy
        slack = max(style.before_days for style in self.styles) + (
            dormancy.test_interval_days if dormancy else 0
        )
        for failure in history.failures[source[1]]:
            if failure.start + failure.repair_days + slack < aim.anchors[0]:
                continue
            rate = max(luck.rate_per_day(failure), 1e-200)
            chance = float(luck.model.repair.survival(failure.repair_days))
            for row, style in zip(ratio, self.styles, strict=True):
                low, high = self._starts(source, style, failure.repair_days, aim.anchors, aim.until)
                tilt = style.density(chance) if self._repair_varies[source[0]] else 1.0
                row += ((low <= failure.start) & (failure.start <= high)) * (tilt / rate) / (high - low)
        return np.minimum(ratio, _LARGEST_RATIO)

    def _density_ratio(self, histories: Sequence[History], aim: Aim) -> float:
        ratios = np.array([self._source_ratio(source, histories[source[0]], aim) for source in self.sources])
        mixture = np.zeros(ratios.shape[1:])
        for share, pattern in zip(self.pattern_shares, self.patterns, strict=True):
            mixture += share * np.prod(
                1 - pattern.chance + pattern.chance * ratios[list(pattern.sources)], axis=0
            )
        return float(aim.style_shares @ mixture @ aim.anchor_shares)
