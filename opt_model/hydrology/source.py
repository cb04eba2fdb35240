"""The inflows of each member over a period's steps."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from opt_model.aliases import Floats
from opt_model.durations import SECONDS_PER_DAY
from opt_model.errors import Fault, InputError
from opt_model.hydrology.daily import days_covering, step_flows
from opt_model.hydrology.ensemble import Ensemble
from opt_model.hydrology.generator import InflowGenerator, LargestStorm
from opt_model.hydrology.stress import Stress


@dataclass(frozen=True, eq=False)
class InflowSource:
    origin: InflowGenerator | Ensemble
    edges: NDArray[np.datetime64]
    stress: Stress
    """An ensemble's flows are under it already."""
    notices: tuple[str, ...] = ()

    @property
    def places(self) -> tuple[str, ...]:
        return self.origin.names

    @property
    def generator(self) -> InflowGenerator | None:
        return self.origin if isinstance(self.origin, InflowGenerator) else None

    @property
    def has_storms(self) -> bool:
        """Whether `stretch` takes a `largest_storm`."""
        return bool(self.generator and self.generator.storms)

    @property
    def max_members(self) -> int | None:
        return len(self.origin.flows) if isinstance(self.origin, Ensemble) else None

    @property
    def is_scaled(self) -> bool:
        return self.stress != Stress()

    @property
    def warnings(self) -> tuple[str, ...]:
        warnings = [*self.origin.warnings, *self.notices]
        step_days = np.median(np.diff(self.edges) / np.timedelta64(SECONDS_PER_DAY, "s"))
        if self.generator and step_days < 1:
            warnings.append(
                "Synthetic inflows are daily means, held through the steps of each day. Peaks within a day are"
                " missing, so the flood levels of a lake that responds within hours are understated."
            )
        elif self.generator and step_days > 1:
            warnings.append(
                "Synthetic daily inflows are averaged over each step, which flattens flood peaks."
            )
        elif self.generator and self.edges[0] != self.edges[0].astype("datetime64[D]"):
            warnings.append(
                "The steps do not start at midnight, so each is a blend of two synthetic days, which lowers"
                " flood peaks."
            )
        return tuple(warnings)

    def with_warnings(self, warnings: Iterable[str]) -> Self:
        return replace(self, notices=(*self.notices, *warnings))

    def redrawn(self, seed: int, number: int) -> Self:
        """With the storms' parameters redrawn within their sampling error. It needs `has_storms`."""
        if not self.generator:
            raise ValueError("An ensemble has no parameters to redraw.")
        return replace(self, origin=self.generator.redrawn(seed=seed, number=number))

    def describe(self) -> str:
        """Where the members come from, as a phrase."""
        if generator := self.generator:
            years = min(site.record_years for site in generator.sites)
            text = f"the {generator.method} generator, fitted to {years:.0f} years of daily flows"
        else:
            text = f"an ensemble file of {self.max_members} members"
        scales = (("all flows", self.stress.volume_scale), ("floods", self.stress.flood_scale))
        changes = " and ".join(f"{what} multiplied by {scale:g}" for what, scale in scales if scale != 1)
        return f"{text}, with {changes}" if changes else text

    def check_members(self, members: int) -> None:
        """Refuse more members than there are."""
        if isinstance(self.origin, Ensemble):
            self.origin.check_members(members)

    def member(self, seed: int, member: int) -> dict[str, Floats]:
        """For each place, the mean flow of each step. Members are numbered from 1."""
        if member < 1:
            raise InputError(Fault(f"There is no member {member}.", "Members are numbered from 1."))
        if isinstance(self.origin, InflowGenerator):
            return self.stretch(seed, member, self.edges)
        self.origin.check_members(member)
        return dict(zip(self.places, self.origin.flows[member - 1].copy(), strict=True))

    def stretch(
        self, seed: int, member: int, edges: NDArray[np.datetime64], largest_storm: LargestStorm | None = None
    ) -> dict[str, Floats]:
        """Like `member`, over any steps. Only a generator can."""
        if not self.generator:
            raise ValueError("An ensemble has flows only for its own period.")
        daily = self.generator.daily_flows(
            *days_covering(edges), seed=seed, member=member, largest_storm=largest_storm
        )
        floods = (site.median_annual_flood for site in self.generator.sites)
        scaled = np.array([self.stress(flows, flood) for flows, flood in zip(daily, floods, strict=True)])
        return dict(zip(self.places, step_flows(scaled, edges), strict=True))
