"""A member's random outages, on the scenario's calendar."""

from collections.abc import Iterable

import numpy as np

from opt_model.reliability import SampledOutage, sample_outages
from opt_model.scenario.model.system import Outage, Scenario
from opt_model.scenario.model.timeline import DAY

_SECONDS_PER_DAY = 86_400


def on_calendar(sampled: Iterable[SampledOutage], zero: np.datetime64, days: float) -> list[Outage]:
    """Outages in days from `zero`, as moments to the second, cut off at `zero` and `days` after it."""

    def moment(day: float) -> np.datetime64:
        return zero + np.timedelta64(round(min(max(day, 0.0), days) * _SECONDS_PER_DAY), "s")

    outages = (
        Outage(o.facility, moment(o.start_days), moment(o.end_days), o.mode, o.capacity, cause=o.cause)
        for o in sampled
    )
    return [outage for outage in outages if outage.until > outage.start]


def random_outages(scenario: Scenario, *, seed: int, member: int) -> list[Outage]:
    """One member's draws from all the scenario's models, within the period, in order of their starts."""
    edges = scenario.timeline.edges
    days = float((edges[-1] - edges[0]) / DAY)
    sampled = [
        outage
        for model in scenario.random_outages
        for outage in sample_outages(model, days, seed=seed, member=member)
    ]
    return on_calendar(sorted(sampled, key=lambda outage: outage.start_days), edges[0], days)
