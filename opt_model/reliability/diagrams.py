"""Reliability block diagrams: a facility's lifetime from those of its components."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from opt_model.aliases import Floats
from opt_model.durations import DAYS_PER_YEAR
from opt_model.errors import Fault, InputError
from opt_model.reliability.checks import require_between, require_positive
from opt_model.reliability.lifetimes import (
    HAZARDS,
    SHAPE_RANGE,
    WEIGHTS,
    Lifetime,
    Stretched,
    Weibull,
    floats,
)

# The chances of working and of having failed. Each is summed apart, so that a small one keeps its digits.
_Chances = tuple[Floats, Floats]
_WORKING, _FAILED = (floats(1), floats(0)), (floats(0), floats(1))


@dataclass(frozen=True)
class Block:
    """Works while at least `needed` of its parts do. A part is a component's name or another block."""

    needed: int
    parts: tuple["Block | str", ...]

    def __post_init__(self) -> None:
        if not 1 <= self.needed <= len(self.parts):
            cause = f"A block cannot need {self.needed} of {len(self.parts)} parts."
            raise InputError(Fault(cause, "It needs at least one, and at most all that it has."))
        if repeated := [name for name, count in Counter(self.parts).items() if count > 1]:
            cause = f"A block lists {', '.join(_text(part) for part in repeated)} more than once."
            raise InputError(
                Fault(cause, "One name is one component: give each duplicate a name of its own.")
            )


def series(*parts: Block | str) -> Block:
    """Works while all its parts do."""
    return Block(len(parts), parts)


def parallel(*parts: Block | str) -> Block:
    """Works while any of its parts does."""
    return Block(1, parts)


def at_least(needed: int, *parts: Block | str) -> Block:
    """Works while `needed` of its parts do."""
    return Block(needed, parts)


def handbook_lifetime(failures_per_million_hours: float, *, shape: float = 1.0) -> Weibull:
    """The Weibull lifetime whose mean is the inverse of a handbook's failure rate, in calendar hours."""
    require_positive(failures_per_million_hours=failures_per_million_hours)
    require_between(*SHAPE_RANGE, shape=shape)
    mean_years = 1e6 / failures_per_million_hours / 24 / DAYS_PER_YEAR
    return Weibull(shape, mean_years / math.gamma(1 + 1 / shape))


def with_k_factors(lifetime: Lifetime, *k_factors: float) -> Lifetime:
    """Multiply the mean failure rate by each factor (environment, stress ...), keeping the shape."""
    for factor in k_factors:
        require_positive(k_factors=factor)
    return Stretched(lifetime, 1 / math.prod(k_factors)) if k_factors else lifetime


def _text(part: Block | str) -> str:
    return part if isinstance(part, str) else f"{part.needed} of ({', '.join(map(_text, part.parts))})"


def _names(part: Block | str) -> Iterator[str]:
    if isinstance(part, str):
        yield part
    else:
        for inner in part.parts:
            yield from _names(inner)


def _combine(needed: int, parts: list[_Chances]) -> _Chances:
    """The chances of a block of independent parts, by counting how many have failed."""
    spare = len(parts) - needed
    counts, failed = [floats(1)] + [floats(0)] * spare, floats(0)
    for works, fails in parts:
        failed = failed + counts[-1] * fails
        counts = [counts[0] * works] + [
            counts[n] * works + counts[n - 1] * fails for n in range(1, spare + 1)
        ]
    return floats(sum(counts)), failed


def _chances(part: Block | str, components: Mapping[str, _Chances], settled: frozenset[str]) -> _Chances:
    """Exact also where parts share a component: they are independent once its state is given."""
    if isinstance(part, str):
        return components[part]
    uses = Counter(name for inner in part.parts for name in set(_names(inner)) - settled)
    shared = min((name for name, count in uses.items() if count > 1), default=None)
    if shared is None:
        return _combine(part.needed, [_chances(inner, components, settled) for inner in part.parts])
    up, down = (
        _chances(part, {**components, shared: state}, settled | {shared}) for state in (_WORKING, _FAILED)
    )
    works, fails = components[shared]
    return works * up[0] + fails * down[0], works * up[1] + fails * down[1]


def _minimal(cuts: Iterable[frozenset[str]]) -> list[frozenset[str]]:
    kept: list[frozenset[str]] = []
    for cut in sorted(set(cuts), key=len):
        if not any(smaller <= cut for smaller in kept):
            kept.append(cut)
    return kept


def _cut_sets(part: Block | str) -> list[frozenset[str]]:
    if isinstance(part, str):
        return [frozenset([part])]
    # cuts[n] are the sets that fail n of the parts seen so far.
    fatal = len(part.parts) - part.needed + 1
    cuts: list[list[frozenset[str]]] = [[frozenset()], *([] for _ in range(fatal))]
    for inner in map(_cut_sets, part.parts):
        for n in range(fatal, 0, -1):
            cuts[n] = _minimal([*cuts[n], *(one | other for one, other in product(cuts[n - 1], inner))])
    return cuts[fatal]


@dataclass(frozen=True, init=False)
class BlockDiagram(Lifetime):
    """The lifetime of a facility whose components fail independently and are all renewed at each repair.

    A name that stands in several blocks is one shared component.
    """

    structure: Block | str
    components: tuple[tuple[str, Lifetime], ...]

    def __init__(self, structure: Block | str, components: Mapping[str, Lifetime]) -> None:
        used = dict.fromkeys(_names(structure))
        faults = [
            Fault(
                f"The structure uses {name!r}, which is no component.", f"Use one of {', '.join(components)}."
            )
            for name in used
            if name not in components
        ] + [
            Fault(f"The component {name!r} is not in the structure.", "Place it in a block, or remove it.")
            for name in components
            if name not in used
        ]
        if faults:
            raise InputError(faults)
        object.__setattr__(self, "structure", structure)
        object.__setattr__(self, "components", tuple(components.items()))

    def _at(self, years: ArrayLike, given: Mapping[str, _Chances]) -> _Chances:
        hazards = {name: lifetime.cumulative_hazard(years) for name, lifetime in self.components}
        chances = {name: (np.exp(-hazard), -np.expm1(-hazard)) for name, hazard in hazards.items()}
        return _chances(self.structure, chances | dict(given), frozenset(given))

    def cumulative_hazard(self, years: ArrayLike) -> Floats:
        works, fails = self._at(years, {})
        with np.errstate(divide="ignore"):
            return np.where(fails < 0.5, -np.log1p(-np.minimum(fails, 1)), -np.log(works))

    def minimal_cut_sets(self) -> list[tuple[str, ...]]:
        """The smallest groups of components whose failure fails the facility, shortest first."""
        cuts = (tuple(sorted(cut)) for cut in _cut_sets(self.structure))
        return sorted(cuts, key=lambda cut: (len(cut), cut))

    def failure_shares(self) -> dict[str, float]:
        """The share of the facility's failures that each component brings about, largest first."""
        shares = {}
        for name, lifetime in self.components:
            ages = lifetime.age_at_hazard(HAZARDS)
            decisive = self._at(ages, {name: _WORKING})[0] - self._at(ages, {name: _FAILED})[0]
            shares[name] = float(np.sum(WEIGHTS * decisive))
        # Components that can fail at age zero may do so together, and then none of them is decisive.
        total = sum(shares.values())
        return {name: shares[name] / total for name in sorted(shares, key=lambda name: -shares[name])}

    def describe(self) -> str:
        return f"block diagram of {len(self.components)} components"
