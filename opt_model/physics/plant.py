"""What a power plant is made of, and the combinations in which its units can run."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from opt_model.aliases import Floats
from opt_model.physics.curves import Curve, CurveFamily

MW_PER_M3S_M = 0.00979

Band = tuple[float, float]
"""A range of flow in which a unit may run."""

Mode = tuple[Band | None, ...]
"""The band of each machine, or None where it is stopped."""

ANY_FLOW: Band = (0.0, math.inf)


@dataclass(frozen=True, eq=False)
class Unit:
    name: str
    efficiency: float = 0.0
    production: CurveFamily | None = None
    """MW by flow, for each elevation. It takes the place of `efficiency`."""
    max_flow: float = math.inf
    max_power: float = math.inf
    min_flow: float = 0.0
    rough_zones: tuple[Band, ...] = ()
    start_cost: float = 0.0
    initially_running: bool = False

    @property
    def is_committed(self) -> bool:
        """Whether the plan must decide when it runs."""
        return bool(self.min_flow or self.rough_zones or self.start_cost)

    @property
    def bands(self) -> list[Band]:
        edges = [self.min_flow, *itertools.chain(*sorted(self.rough_zones)), math.inf]
        return [
            (low, high) for low, high in zip(edges[::2], edges[1::2], strict=True) if low <= high and high > 0
        ]

    @cached_property
    def design(self) -> tuple[object, ...]:
        """Equal for units that can stand in for each other."""
        family = self.production
        curves = family and (family.values.tolist(), [(c.x.tolist(), c.y.tolist()) for c in family.curves])
        return (
            self.efficiency,
            repr(curves),
            self.max_flow,
            self.max_power,
            tuple(self.bands),
            self.start_cost,
        )

    @cached_property
    def table(self) -> tuple[Floats, Floats]:
        """Shares of the largest flow, and the MW at each of them for each elevation."""
        if self.production is None:
            return np.array([0.0, 1.0]), np.zeros((1, 2))
        curves = self.production.curves
        shares = np.unique(np.concatenate([curve.x / curve.x[-1] for curve in curves]))
        shares = shares[np.append(np.diff(shares) > 1e-10, True)]
        return shares, np.array([curve(shares * curve.x[-1]) for curve in curves])

    @cached_property
    def concave_pieces(self) -> list[int]:
        """The rows of `table` between which it is concave at every elevation."""
        shares, power = self.table
        slopes = np.diff(power) / np.diff(shares)
        steepens = (np.diff(slopes) > 1e-9 * np.abs(slopes).max()).any(axis=0)
        return [0, *(np.flatnonzero(steepens) + 1).tolist(), len(shares) - 1]


@dataclass(frozen=True, eq=False)
class PlantCurve:
    """The whole plant's production while a given number, or a given set, of units is available."""

    available: int | frozenset[str]
    machine: Unit


@dataclass(frozen=True, eq=False)
class Plant:
    units: tuple[Unit, ...]
    tailwater: Curve
    """Elevation by the plant's flow."""
    head_loss: float = 0.0
    curves: tuple[PlantCurve, ...] = ()

    @cached_property
    def designs(self) -> list[list[Unit]]:
        """The units in groups of equals, the most efficient first."""
        groups: dict[tuple[object, ...], list[Unit]] = {}
        for unit in sorted(self.units, key=lambda unit: -unit.efficiency):
            groups.setdefault(unit.design, []).append(unit)
        return list(groups.values())

    @cached_property
    def machines(self) -> list[Unit]:
        """What turns flow into power: the plant's own curves if it has them, and otherwise its units."""
        return [curve.machine for curve in self.curves] or list(itertools.chain(*self.designs))

    @cached_property
    def committed_designs(self) -> list[list[Unit]]:
        return [group for group in self.designs if group[0].is_committed]

    @property
    def most_flow(self) -> float:
        """At least as much as it takes at any head."""
        flows = [
            min(unit.max_flow, max(c.x[-1] for c in unit.production.curves) if unit.production else math.inf)
            for unit in self.machines
        ]
        return float(max(flows) if self.curves else sum(flows))

    @property
    def mode_count(self) -> int:
        return math.prod(
            math.comb(len(group) + len(group[0].bands), len(group)) for group in self.committed_designs
        )

    @property
    def loading_count(self) -> int:
        """How many combinations of concave pieces the search for the best loading tries."""
        return math.prod(
            math.comb(len(group) + len(group[0].concave_pieces) - 2, len(group)) for group in self.designs
        )

    @cached_property
    def modes(self) -> list[Mode]:
        """Every distinct way to run the machines. Equal units are counted, not told apart."""
        if not self.committed_designs:
            return [(ANY_FLOW,) * len(self.machines)]
        choices = [
            list(itertools.combinations_with_replacement([*group[0].bands, None], len(group)))
            if group[0].is_committed
            else [(ANY_FLOW,) * len(group)]
            for group in self.designs
        ]
        return [tuple(itertools.chain(*choice)) for choice in itertools.product(*choices)]

    def running(self, mode: Mode, group: list[Unit]) -> int:
        return sum(band is not None for unit, band in zip(self.machines, mode, strict=True) if unit in group)

    @property
    def is_concave(self) -> bool:
        """Whether each added flow is sure to give no more power than the one before."""
        if self.committed_designs:
            return False
        if all(machine.production for machine in self.machines):
            return all(len(machine.concave_pieces) == 2 for machine in self.machines)
        return not any(machine.production for machine in self.machines) and not np.ptp(self.tailwater.y)
