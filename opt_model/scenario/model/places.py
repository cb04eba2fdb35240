"""Reservoirs and river points, with their outlets, plants, demands and penalties."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from opt_model.aliases import Floats
from opt_model.performance.indices import Side
from opt_model.physics.curves import Curve, CurveFamily
from opt_model.physics.plant import Plant
from opt_model.scenario.model.operating_rules import Rule


@dataclass(frozen=True, eq=False)
class Rank:
    """Of a penalty term or a demand that has a `priority`. Its cost in money is then zero."""

    priority: int
    weight: Floats
    """Against the others of the same priority."""


@dataclass(frozen=True, eq=False)
class Penalty:
    side: Side
    threshold: Floats
    """Elevation or flow."""
    cost: Floats
    rank: Rank | None = None

    def beyond(self, values: Floats | float, steps: slice = slice(None)) -> Floats:
        beyond = values - self.threshold[steps] if self.side == "above" else self.threshold[steps] - values
        return np.maximum(beyond, 0.0)

    def daily_cost(self, values: Floats | float, steps: slice = slice(None)) -> Floats:
        return self.cost[steps] * self.beyond(values, steps)


@dataclass(frozen=True, eq=False)
class Outlet:
    name: str
    type: Literal["gate", "on_off", "weir"]
    rating: Curve
    """Flow by elevation, fully open."""
    to: str | None
    openings: CurveFamily | None = None
    """The rating at each opening."""
    initial_flow: float | None = None
    one_of: str | None = None
    """The name that it shares with the others that a `count` made."""

    @property
    def crest(self) -> float:
        """The elevation above which it passes water."""
        return float(self.rating.x[max(int(self.rating.y.searchsorted(0.0, side="right")) - 1, 0)])


@dataclass(frozen=True, eq=False)
class Demand:
    name: str
    flow: Floats
    shortage_cost: Floats
    to: str | None
    rank: Rank | None = None


@dataclass(frozen=True, eq=False)
class Powerhouse:
    plant: Plant
    to: str | None
    price: Floats
    """By zone and step."""
    segments: int
    follows_head: bool
    min_operating_elevation: float | None
    tailwater_reservoir: str | None = None
    """The lake whose level is the tailwater, where that is above the plant's own tailwater curve."""
    tailwater_is_by_release: bool = False
    """Whether that curve is read at the plant's flow and the spill together."""


@dataclass(frozen=True, eq=False)
class Reservoir:
    name: str
    storage_curve: Curve
    """Storage by elevation."""
    initial_elevation: float
    water_value: Floats
    """Zero where it is computed."""
    has_computed_value: bool
    levels: Mapping[str, float]
    elevation_penalty: tuple[Penalty, ...]
    outlets: tuple[Outlet, ...]
    powerhouse: Powerhouse | None
    demands: tuple[Demand, ...]
    evaporation_mm_day: Floats | None
    evaporation_m3s: Floats | None
    """Where it is given as a flow, in place of a depth."""
    rain_mm_day: Floats | None
    area_curve: Curve | None
    """Square kilometres by elevation. Without it, the area is the slope of the storage curve."""
    leakage: Curve | None
    reports_marginal_value: bool
    emergency_elevation: float | None = None
    guide_curve: Floats | None = None
    rules: tuple[Rule, ...] = ()

    @property
    def destinations(self) -> set[str]:
        exits = (*self.outlets, *self.demands, self.powerhouse)
        return {way.to for way in exits if way and way.to}

    @cached_property
    def storage_penalty(self) -> tuple[Penalty, ...]:
        """The elevation penalty, with its thresholds as storages."""
        return tuple(
            replace(term, threshold=self.storage_curve(term.threshold)) for term in self.elevation_penalty
        )

    @property
    def tables(self) -> dict[str, Curve]:
        """Those that are read at its level, by their keys."""
        tables = {"storage_curve": self.storage_curve, "leakage": self.leakage, "area_curve": self.area_curve}
        tables |= {f"outlets.{outlet.name}.rating": outlet.rating for outlet in self.outlets}
        return {key: table for key, table in tables.items() if table}

    @property
    def weir_crest(self) -> float:
        """Of its lowest weir. Infinite without one."""
        return min((outlet.crest for outlet in self.outlets if outlet.type == "weir"), default=np.inf)

    @property
    def has_losses(self) -> bool:
        return any(
            loss is not None
            for loss in (self.evaporation_mm_day, self.evaporation_m3s, self.rain_mm_day, self.leakage)
        )


@dataclass(frozen=True, eq=False)
class Point:
    name: str
    to: str | None
    flow_penalty: tuple[Penalty, ...]
    demands: tuple[Demand, ...]
    travel_steps: float
    initial_flow: float | None

    @property
    def destinations(self) -> set[str]:
        return {to for to in (self.to, *(demand.to for demand in self.demands)) if to}
