"""What a year's peak level may cost: the chance that the dam fails, and the losses with and without failure."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from opt_model.aliases import Floats


def _at(table: Floats | None, peaks: ArrayLike) -> Floats:
    return np.zeros(np.shape(peaks)) if table is None else np.asarray(np.interp(np.asarray(peaks), *table.T))


@dataclass(frozen=True, eq=False)
class FailureMode:
    """Each table has rows of peak elevation and a value, and is flat beyond its ends."""

    name: str
    fragility: Floats
    lives_lost: Floats | None
    damage: Floats | None


@dataclass(frozen=True, eq=False)
class Consequences:
    modes: tuple[FailureMode, ...]
    flood_damage: Floats | None

    @property
    def elevations(self) -> Floats:
        """The rows of all the tables."""
        tables = [table for mode in self.modes for table in (mode.fragility, mode.lives_lost, mode.damage)]
        return np.unique(
            np.concatenate([own[:, 0] for own in (*tables, self.flood_damage) if own is not None])
        )

    def flood_damage_at(self, peaks: ArrayLike) -> Floats:
        """With no failure."""
        return _at(self.flood_damage, peaks)

    def _by_mode(self, values: list[Floats], peaks: ArrayLike) -> Floats:
        return np.reshape(values, (len(self.modes), *np.shape(peaks)))

    def mode_chances(self, peaks: ArrayLike) -> Floats:
        """Mode by peak. A dam fails once, so the chance that any mode fails is shared out in proportion."""
        alone = self._by_mode([_at(mode.fragility, peaks) for mode in self.modes], peaks)
        with np.errstate(divide="ignore"):
            either = -np.expm1(np.log1p(-alone).sum(axis=0))
        return np.asarray(alone * (either / np.maximum(alone.sum(axis=0), 1e-300)))

    def mode_lives(self, peaks: ArrayLike) -> Floats:
        """Mode by peak: the lives lost if the dam fails so."""
        return self._by_mode([_at(mode.lives_lost, peaks) for mode in self.modes], peaks)

    def mode_damage(self, peaks: ArrayLike) -> Floats:
        """Mode by peak: the damage beyond `flood_damage` if the dam fails so."""
        damage = self._by_mode([_at(mode.damage, peaks) for mode in self.modes], peaks)
        return np.maximum(damage - self.flood_damage_at(peaks), 0.0)

    def at(self, peaks: ArrayLike) -> Floats:
        """Three rows: given each peak, the chance of failure, and the expected lives and damage from failure."""
        chances = self.mode_chances(peaks)
        losses = (1.0, self.mode_lives(peaks), self.mode_damage(peaks))
        return np.array([(chances * loss).sum(axis=0) for loss in losses])


@dataclass(frozen=True, eq=False)
class TolerableRisk:
    annual_probability: float | None
    lives_per_year: float | None
    societal: Floats | None
    """Rows of N, and the yearly probability of losing N lives or more."""
    source: str
