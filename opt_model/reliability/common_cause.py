"""What a log says of facilities that fail together."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from opt_model.reliability.checks import require_not_negative
from opt_model.reliability.history import DAY, OutageHistory
from opt_model.reliability.likelihood import Limits
from opt_model.reliability.uncertainty import CommonCauseUncertainty

TOGETHER_MINUTES = 15.0


@dataclass(frozen=True)
class CommonCauseFit:
    share: float
    """Of the failures, those that began with another at the same project."""
    limits: Limits
    shared_failures: int
    shared_events: int
    partial_events: int
    """Shared events that left some facility of the project working."""
    uncertainty: CommonCauseUncertainty | None
    """None if no project has two facilities, so that the log can show no shared failure."""
    all_out: pd.DataFrame
    """For each project with several facilities: `observed_days` with all out, in how many `spells`, and
    `independent_days`, which their separate times out would give by chance."""


def _event_sizes(failures: pd.DataFrame, together_minutes: float) -> list[int]:
    """At one project, the size of each group that failed within the tolerance of its first."""
    events: list[tuple[pd.Timestamp, set[str]]] = []
    for start, name in sorted(zip(failures["start"], failures["facility"], strict=True)):
        first, names = events[-1] if events else (start, {name})
        if name not in names and (start - first).total_seconds() <= 60 * together_minutes:
            names.add(name)
        else:
            events.append((start, {name}))
    return [len(names) for _, names in events]


def _all_out(history: OutageHistory, project: str, facilities: int) -> tuple[str, int, float, int, float]:
    outages = history.outages[history.outages["project"] == project]
    times = np.concatenate([outages["end"].to_numpy(), outages["start"].to_numpy()]).astype("datetime64[s]")
    order = np.argsort(times, kind="stable")
    out = np.cumsum(np.repeat([-1, 1], len(outages))[order])
    spells = (np.diff(times[order]) / DAY)[out[:-1] == facilities]
    shares = outages.groupby("facility")["days"].sum().to_numpy() / history.window_days
    by_chance = history.window_days * float(shares.prod()) if len(shares) == facilities else 0.0
    return project, facilities, float(spells.sum()), int((spells > 0).sum()), by_chance


def fit_common_cause(history: OutageHistory, *, together_minutes: float = TOGETHER_MINUTES) -> CommonCauseFit:
    """The common-cause share, with 95 % limits (Clopper and Pearson's) that count a shared event once."""
    require_not_negative(together_minutes=together_minutes)
    facilities = Counter(facility.project for facility in history.facilities)
    groups = {project: count for project, count in facilities.items() if count > 1}
    all_out = pd.DataFrame(
        [_all_out(history, project, count) for project, count in groups.items()],
        columns=["project", "facilities", "observed_days", "spells", "independent_days"],
    )
    events = [
        (size, facilities[str(project)])
        for project, failures in history.failures.groupby("project")
        for size in _event_sizes(failures, together_minutes)
    ]
    if not groups or not events:
        return CommonCauseFit(0.0, (0.0, 1.0), 0, 0, 0, None, all_out)
    sizes = [size for size, _ in events if size > 1]
    shared, lone = len(sizes), len(events) - len(sizes)
    uncertainty = CommonCauseUncertainty(shared, lone, float(np.mean(sizes or list(groups.values()))))
    low = float(betaincinv(shared, lone + 1, 0.025)) if shared else 0.0
    high = float(betaincinv(shared + 1, lone, 0.975)) if lone else 1.0
    limits = (uncertainty.outage_share(low), uncertainty.outage_share(high))
    partial = sum(1 < size < whole for size, whole in events)
    return CommonCauseFit(
        sum(sizes) / (sum(sizes) + lone), limits, sum(sizes), shared, partial, uncertainty, all_out
    )
