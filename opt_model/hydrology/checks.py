"""When a synthetic statistic counts as agreeing with the recorded one."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, astuple, dataclass
from typing import Any, Literal

import numpy as np

from opt_model.aliases import Floats
from opt_model.hydrology.seasons import MONTH_NAMES
from opt_model.hydrology.statistics import FLOOD_DAYS_BEFORE, LAGS

Kind = Literal["flow", "ratio", "count"]
_SHARE_OUTSIDE_BAND = 0.1
_OF_FLOOD_SIZE = ("annual flood", "annual maxima", "largest flood", "large flood", "floods come together")


@dataclass(frozen=True)
class Comparison:
    recorded: Floats
    synthetic: Floats
    low: Floats
    """With `high`, the 95 % range of synthetic sequences as long as the record. NaN if they are too few."""
    high: Floats

    @property
    def outside(self) -> Floats:
        return np.asarray((self.recorded < self.low) | (self.recorded > self.high))


@dataclass(frozen=True)
class Check:
    site: str
    statistic: str
    detail: str
    """The month or lag that is furthest off, where the statistic has several."""
    kind: Kind
    recorded: float
    synthetic: float
    low: float
    high: float
    tolerance: float
    """For a flow, as a share of the recorded one. Otherwise a difference."""

    @property
    def difference(self) -> float:
        """In the same terms as `tolerance`."""
        gap = self.synthetic - self.recorded
        if self.kind != "flow" or not gap:
            return gap
        return gap / abs(self.recorded) if self.recorded else float(np.copysign(np.inf, gap))

    @property
    def within_tolerance(self) -> bool:
        return abs(self.difference) <= self.tolerance

    @property
    def agrees(self) -> bool:
        """Within the tolerance, or no further off than chance makes a record of this length."""
        return self.within_tolerance or self.low <= self.recorded <= self.high

    @property
    def is_of_floods(self) -> bool:
        """Whether it is of their size, shape or coincidence, on which a level's probability rests."""
        return "in a month" not in self.statistic and any(words in self.statistic for words in _OF_FLOOD_SIZE)

    def row(self) -> dict[str, Any]:
        return asdict(self) | {"within_tolerance": self.within_tolerance, "agrees": self.agrees}


def _worst(
    site: str, statistic: str, kind: Kind, tolerance: float, compared: Comparison, details: Mapping[int, str]
) -> Iterator[Check]:
    """The entry that agrees least, if any is known."""
    checks = []
    for entry, detail in details.items():
        recorded, synthetic, low, high = (float(values[entry]) for values in astuple(compared))
        if not np.isnan(recorded + synthetic):
            checks.append(Check(site, statistic, detail, kind, recorded, synthetic, low, high, tolerance))
    if checks:
        yield max(checks, key=lambda check: (not check.agrees, abs(check.difference)))


def site_checks(site: str, compared: Mapping[str, Comparison]) -> Iterator[Check]:
    months, only = dict(enumerate(MONTH_NAMES)), {0: ""}
    longer_lags = {entry: f"{lag} days" for entry, lag in enumerate(LAGS) if lag > 1}
    rules: list[tuple[str, str, Kind, float, Mapping[int, str]]] = [
        ("monthly_mean", "monthly mean", "flow", 0.05, months),
        ("monthly_spread", "spread of daily flows in a month", "flow", 0.25, months),
        ("autocorrelation", "lag-one correlation", "ratio", 0.03, only),
        ("autocorrelation", "correlation at longer lags", "ratio", 0.1, longer_lags),
        ("yearly_spread", "spread of yearly means", "flow", 0.2, only),
        ("median_maxima_1_day", "median 1-day annual flood", "flow", 0.1, only),
        ("median_maxima_3_days", "median 3-day annual flood", "flow", 0.1, only),
        ("flood_shape", "day before a large flood, over its peak", "ratio", 0.1, {FLOOD_DAYS_BEFORE - 1: ""}),
        ("flood_months", "share of annual floods in a month", "ratio", 0.1, months),
    ]
    if compared["dry_share"].recorded[0] or compared["dry_share"].synthetic[0]:
        rules.append(("dry_share", "share of days without flow", "ratio", 0.03, only))
    for name, statistic, kind, tolerance, details in rules:
        yield from _worst(site, statistic, kind, tolerance, compared[name], details)
    for name, days in (("maxima_1_day", "1-day"), ("maxima_3_days", "3-day")):
        ranked = compared[name]
        if count := int((~np.isnan(ranked.low + ranked.high)).sum()):
            statistic, allowed = (
                f"{days} annual maxima outside the 95 % band",
                int(_SHARE_OUTSIDE_BAND * count),
            )
            yield Check(
                site, statistic, f"of {count}", "count", int(ranked.outside.sum()), 0, np.nan, np.nan, allowed
            )
    # The largest flood matters too much to be one of those that are allowed outside.
    ranked = compared["maxima_1_day"]
    if len(ranked.recorded) and not np.isnan(ranked.high[-1]):
        yield from _worst(site, "largest flood in a record's length", "flow", 0.1, ranked, {-1: ""})


def pair_checks(sites: str, compared: Mapping[str, Comparison]) -> Iterator[Check]:
    yield from _worst(
        sites, "correlation between the sites", "ratio", 0.05, compared["cross_correlation"], {0: ""}
    )
    statistic = "share of years whose floods come together"
    yield from _worst(sites, statistic, "ratio", 0.1, compared["floods_together"], {0: ""})
