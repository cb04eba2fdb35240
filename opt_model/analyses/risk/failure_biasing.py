"""Importance sampling of failures on demand and by load, whose chances are raised for some days.

They are drawn inside the simulation, which logs every draw. That log gives each bias's likelihood ratio.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from opt_model.aliases import Floats
from opt_model.analyses.risk.design import RiskDesign, pick
from opt_model.analyses.risk.outage_proposal import Target
from opt_model.simulation.draws import COMMON, Draws

_CHANCES = (0.15, 0.5, 0.9)
"""So that few of the gates fail, or many, or all."""
_OVER_THE_LOAD = (1.1, 2.0, 6.0)
"""A spell's number is drawn below these multiples of the chance of failing at the flood's load."""
_SPAN_SHARES = np.array([0.5, 0.3, 0.2])
_LARGEST_LOG = 100.0
_IMPOSSIBLE = -1e4
"""The logarithm of a ratio of zero, which sums and differences can carry."""


@dataclass(frozen=True, eq=False)
class Bias:
    own_chance: Floats
    common_chance: Floats
    """By entry of `outages.on_demand`."""
    scale: Floats
    """By trigger: the factor on a spell's uniform number."""


def _with(values: Floats, entry: int, value: float) -> Floats:
    return np.where(np.arange(len(values)) == entry, value, values)


class FailureBiasing:
    """The biases that suit one flood: each kind of failure alone, and all of them together."""

    def __init__(self, design: RiskDesign, target: Target, chances_at_load: Sequence[float]) -> None:
        demands, triggers = design.scenario.on_demand, design.scenario.triggered
        own, common = (
            np.array([getattr(e, part) for e in demands]) for part in ("own_chance", "common_chance")
        )
        self.unbiased = usual = Bias(own, common, np.ones(len(triggers)))
        kinds: list[list[Bias]] = []
        for entry, demand in enumerate(demands):
            if demand.own_chance:
                raised = (_with(own, entry, max(chance, demand.own_chance)) for chance in _CHANCES)
                kinds.append([replace(usual, own_chance=chances) for chances in raised])
            if demand.common_chance:
                raised = (_with(common, entry, max(chance, demand.common_chance)) for chance in _CHANCES)
                kinds.append([replace(usual, common_chance=chances) for chances in raised])
        most = np.array([trigger.probability.y.max() or 1.0 for trigger in triggers])
        at_load = np.where(np.array(chances_at_load) > 0, chances_at_load, most)
        for entry in range(len(triggers)):
            scales = np.minimum([*(at_load[entry] * np.array(_OVER_THE_LOAD)), 1.1 * most[entry]], 1.0)
            kinds.append([replace(usual, scale=_with(usual.scale, entry, scale)) for scale in scales])
        if len(demands) + len(triggers) > 1:
            own, common = np.maximum(own, 0.5 * (own > 0)), np.maximum(common, 0.25 * (common > 0))
            kinds.append([Bias(own, common, np.minimum(2 * at_load, 1.0))])
        self.biases = [bias for kind in kinds for bias in kind] or [usual]
        self.shares = np.array([1 / len(kind) / len(kinds) for kind in kinds for _ in kind] or [1.0])
        unit = max(design.step_days, 1.0)
        # Round the day, from as long before it as the lake remembers, and throughout.
        self._reach = np.array(
            [[-2.5 * unit, 2.5 * unit], [-design.memory_days, 5 * unit], [-np.inf, np.inf]]
        )
        self._target = target

    def _spans(self, days: Floats) -> Floats:
        """By day and kind of span: its first and last day."""
        return np.asarray(days[:, None, None] + self._reach).clip(
            self._target.first_day, self._target.last_day
        )

    def draw(self, day: float, uniforms: Sequence[float]) -> tuple[Bias, float, float]:
        """A bias, and the days between which it holds."""
        first, last = self._spans(np.array([day]))[0, pick(_SPAN_SHARES, uniforms[1])].tolist()
        return self.biases[pick(self.shares, uniforms[0])], first, last

    def _log_ratios(self, bias: Bias, draws: Draws) -> Iterator[float]:
        """For each draw: how much likelier its outcome is under the bias."""
        for demand in draws.demands:
            new, old = (
                (own.common_chance if demand.facility == COMMON else own.own_chance)[demand.entry]
                for own in (bias, self.unbiased)
            )
            yield 0.0 if new == old else math.log(new / old if demand.failed else (1 - new) / (1 - old))
        for spell in draws.spells:
            scale, reached = bias.scale[spell.entry], spell.highest_chance
            # Of a number that brought no failure, all that mattered is that it was above the chance reached.
            ratio = (spell.number < scale) / scale if spell.failed else (1 - reached / scale) / (1 - reached)
            yield math.log(ratio) if ratio > 0 else _IMPOSSIBLE

    def ratio(self, draws: Draws) -> Floats:
        """By the target's day: the density of these draws under the biases, over their true density."""
        days = np.array([draw.day for draw in draws.demands] + [draw.day for draw in draws.spells])
        order = np.argsort(days)
        logs = np.array([list(self._log_ratios(bias, draws)) for bias in self.biases])
        sums = np.cumsum(np.pad(logs[:, order], ((0, 0), (1, 0))), axis=1)
        ends = sums[:, days[order].searchsorted(self._spans(self._target.days))]
        ratios = np.exp(np.minimum(ends[..., 1] - ends[..., 0], _LARGEST_LOG))
        return np.asarray(self.shares @ (ratios @ _SPAN_SHARES))
