"""Floods from the storms generator, stratified by size.

The generator can fix the rarity of a span's rarest storm, but a storm of one rarity is several times larger
in the wet season than in the dry. So the unit square of its date and its rarity is cut into cells, and these
are laid end to end in order of size. A uniform number along that line is still a uniform point of the
square, so nothing is biased, and strata of that number are strata of size.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from opt_model.aliases import Floats, Integers
from opt_model.analyses.risk.design import RiskDesign, latin_hypercube
from opt_model.analyses.risk.floods import PARAMETER_DRAWS, Flood, FloodSampler
from opt_model.hydrology import LargestStorm
from opt_model.hydrology.seasons import YEAR
from opt_model.hydrology.source import InflowSource
from opt_model.hydrology.storms import Condition, Hydrographs, Storms
from opt_model.scenario.model.timeline import DAY, Times
from opt_model.streams import random_stream

_STRATA = np.append(10.0 ** -np.arange(0, 8.5, 0.5), 0.0)
"""Their edges, in the chance that a span's rarest storm is larger than the trial's."""
_TRIALS = (10, 5, 4, 4, 4, 4, 5, 5, 5, 4, 4, 3, 2, 2, 1, 1, 1)
"""A member's, in each stratum."""
_RISE = 3 * DAY
"""A storm that peaks this long after a year has begun to rise in it."""
_DATES = 40
_RARITY_EDGES = np.append(10.0 ** -np.arange(0, 11, 0.125), 0.0)
_WIDTHS = -np.diff(_RARITY_EDGES)
_STORM_STREAM = "largest storm"


def cells_by_size(storms: Storms, rates: Floats, season: Integers) -> tuple[Integers, Floats, Floats]:
    """The cells' numbers, their storms' sizes, and the chance of each and all larger, from the largest down.

    `rates` is by site and day of the span.
    """
    regional = len(storms.sites) * rates.max(axis=0)
    expected = np.cumsum(regional)
    days = expected.searchsorted((np.arange(_DATES) + 0.5) / _DATES * expected[-1])
    ranks = -np.log1p(_WIDTHS / 2 - _RARITY_EDGES[:-1])[:, None] / expected[-1]
    sizes = np.zeros((len(_WIDTHS), _DATES))
    for site, own in zip(storms.sites, rates, strict=True):
        sizes += site.sizes.at(np.log(np.maximum(own[days] / (regional[days] * ranks), 1.0)), season[days])
    order = np.argsort(-sizes.ravel(), kind="stable")
    return order, sizes.ravel()[order], np.cumsum(_WIDTHS[order // _DATES] / _DATES)


def sizes_in_a_year(storms: Storms) -> tuple[Floats, Floats]:
    """Sizes from the largest down, and the chance that an average year's rarest storm is at least each."""
    return cells_by_size(storms, storms._daily_rates, np.arange(YEAR))[1:]


@dataclass(frozen=True)
class _Dated:
    """A random stream whose rows start with a given number, which is what dates a storm."""

    stream: np.random.Generator
    date: float

    def random(self, shape: tuple[int, int]) -> Floats:
        rows = self.stream.random(shape)
        rows[:, 0] = self.date
        return rows


@dataclass(frozen=True)
class _StormsBySize(Storms):
    stream: np.random.Generator
    """Of this one storm. The member's own stream would give all its imposed storms one date and shape."""

    def draw(
        self,
        scores: Floats,
        season: Integers,
        stream_for: Callable[[str], np.random.Generator],
        condition: Condition | None = None,
    ) -> list[Hydrographs]:
        if condition is None:
            return super().draw(scores, season, stream_for)
        span = slice(condition.start, condition.end)
        order, _, chances = cells_by_size(
            self, self._rates(scores, season, stream_for)[:, span], season[span]
        )
        row, column = divmod(
            int(order[min(int(chances.searchsorted(condition.probability)), len(order) - 1)]), _DATES
        )
        rarity = float(_RARITY_EDGES[row] - self.stream.random() * _WIDTHS[row])
        dated = cast(np.random.Generator, _Dated(self.stream, (column + self.stream.random()) / _DATES))
        return super().draw(
            scores,
            season,
            lambda purpose: dated if purpose == _STORM_STREAM else stream_for(purpose),
            replace(condition, probability=rarity),
        )


def with_storm(
    source: InflowSource,
    seed: int,
    member: int,
    edges: Times,
    storm: LargestStorm,
    stream: np.random.Generator,
) -> dict[str, Floats]:
    """The member's inflows, where `storm.probability` is the chance that the span's rarest storm is larger."""
    generator = source.generator
    if not (generator and generator.storms):
        raise ValueError("Only the storms generator can be given a storm.")
    storms = _StormsBySize(generator.storms.sites, generator.storms.positions, stream)
    return replace(source, origin=replace(generator, storms=storms)).stretch(seed, member, edges, storm)


class StormSampler(FloodSampler):
    """Each flood is a year of the member's own inflows, in which the size of the rarest storm is imposed."""

    groups = _TRIALS

    def __init__(self, design: RiskDesign, source: InflowSource) -> None:
        self.design, self.source = design, source

    def floods(self, member: int, own: Floats) -> Iterator[Flood]:
        design, scenario, seed = self.design, self.design.scenario, self.design.seed
        uniforms = latin_hypercube(random_stream(seed, member, "trials"), _TRIALS, 2)
        strata = np.repeat(range(len(_TRIALS)), _TRIALS).tolist()
        for number, (stratum, (when, position)) in enumerate(zip(strata, uniforms, strict=True)):
            year, width = int(when * len(design.years)), _STRATA[stratum] - _STRATA[stratum + 1]
            first, stop = design.years[year].tolist()
            seen, aep = design.seen_until(stop), float(_STRATA[stratum] - position * width)
            edges = scenario.timeline.edges[: seen + 1]
            storm = LargestStorm(edges[design.lead_in(first)], min(edges[stop] + _RISE, edges[-1]), aep)
            inflows, first_change = own.copy(), first
            stream = random_stream(seed, member, "imposed storm", str(number))
            for place, flows in with_storm(self.source, seed, member, edges, storm, stream).items():
                row = inflows[scenario.places.index(place), :seen]
                changed = np.flatnonzero(np.abs(flows - row) > 1e-8 * (1 + np.abs(row)))
                row[changed] = flows[changed]
                first_change = int(changed.min(initial=first_change))
            weight = float(width / _TRIALS[stratum])
            yield Flood(year, first, stop, weight, inflows, first_change, size_class=stratum, aep=aep)

    def weights_by_draw(self) -> Floats | None:
        generator = self.source.generator
        if not (generator and generator.storms):
            return None
        sizes, chances = sizes_in_a_year(generator.storms)
        bounds, widths = np.interp(_STRATA[1:-1], chances, sizes), []
        for draw in range(1, PARAMETER_DRAWS + 1):
            storms = generator.redrawn(seed=self.design.seed, number=draw).storms
            sizes, chances = sizes_in_a_year(storms or generator.storms)
            widths.append(-np.diff([1.0, *np.interp(-bounds, -sizes, chances), 0.0]))
        return np.asarray((np.array(widths) / _TRIALS).T)
