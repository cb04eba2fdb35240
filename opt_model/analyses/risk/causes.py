"""What was out while a lake rose to its peak."""

from collections.abc import Sequence

import numpy as np

from opt_model.analyses.risk.histories import COMMON, History
from opt_model.scenario.model.system import Outage, Scenario

CAUSES = (
    "flood_alone",
    "one_gate_out",
    "several_gates_out",
    "all_out_independently",
    "all_out_common_cause",
    "other_outage",
)
FLOOD_ALONE, ONE, SEVERAL, ALL_INDEPENDENTLY, ALL_COMMON, OTHER = range(len(CAUSES))


def gate_sets(scenario: Scenario, lake: str) -> list[frozenset[str]]:
    """For each random entry, its outlets at this lake."""
    own = {name for name in scenario.outlets if name.partition(".")[0] == lake}
    return [frozenset(own.intersection(model.facilities)) for model in scenario.random_outages]


def cause_of(
    scenario: Scenario,
    lake: str,
    outages: Sequence[Outage],
    histories: Sequence[History],
    span: tuple[np.datetime64, np.datetime64],
) -> int:
    """The gravest state of the lake's outlets within the span."""
    entries = gate_sets(scenario, lake)
    first, last = ((moment - scenario.timeline.edges[0]) / np.timedelta64(1, "D") for moment in span)
    for gates, history in zip(entries, histories, strict=False):
        if len(gates) > 1 and any(e.start < last and e.end > first for e in history.failures[COMMON]):
            return ALL_COMMON
    during = [
        outage
        for outage in outages
        if not outage.planned
        and outage.start < span[1]
        and outage.until > span[0]
        and outage.facility in scenario.outlets
        and outage.facility.partition(".")[0] == lake
    ]
    states = [{other.facility for other in during if other.start <= o.start < other.until} for o in during]
    wholes = [gates for gates in (*entries, frozenset().union(*entries)) if len(gates) > 1]
    if any(gates <= state for gates in wholes for state in states):
        return ALL_INDEPENDENTLY
    return (OTHER, ONE, SEVERAL)[min(max(map(len, states), default=0), 2)]
