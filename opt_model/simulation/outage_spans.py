"""When an outage counts as beginning and ending."""

import numpy as np

from opt_model.scenario.model.outages import Outage
from opt_model.scenario.model.system import Scenario

_LONGEST_ROUNDED_STEP_DAYS = 7


def counted_span(scenario: Scenario, outage: Outage) -> tuple[np.datetime64, np.datetime64]:
    """In steps of two to seven days, format 1 rounds an outage of two steps or more to whole steps."""
    timeline = scenario.timeline
    if (
        scenario.flood_routing
        or timeline.step is None
        or not 1 < timeline.days[0] <= _LONGEST_ROUNDED_STEP_DAYS
    ):
        return outage.start, outage.until
    if outage.until - outage.start < 2 * timeline.step or outage.repair is not None:
        return outage.start, outage.until
    first, after = timeline.steps_between(outage.start, outage.until)
    return timeline.edges[first], timeline.edges[after]
