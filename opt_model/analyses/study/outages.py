"""A member's random outages, on the scenario's calendar."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from opt_model.durations import SECONDS_PER_DAY
from opt_model.reliability.sampling import OutageSampler, SampledOutage
from opt_model.scenario.model.outages import Outage
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import DAY


def on_calendar(sampled: Iterable[SampledOutage], zero: np.datetime64, days: float) -> list[Outage]:
    """Outages in days from `zero`, as moments to the second, cut off at `zero` and `days` after it."""

    def moment(day: float) -> np.datetime64:
        return zero + np.timedelta64(round(min(max(day, 0.0), days) * SECONDS_PER_DAY), "s")

    def dated(o: SampledOutage) -> Outage:
        outage = Outage(
            o.facility, moment(o.start_days), moment(o.end_days), o.mode, o.capacity, cause=o.cause
        )
        if o.repair_days is None or o.end_days <= o.repair_days:
            return outage
        # The test is dated by the end, so a hidden failure keeps its whole repair.
        repair = np.timedelta64(max(round(min(o.repair_days, days) * SECONDS_PER_DAY), 1), "s")
        return replace(outage, until=moment(o.end_days - o.repair_days) + repair, repair=repair)

    return [outage for outage in map(dated, sampled) if outage.until > outage.start]


def random_outages(scenario: Scenario, *, seed: int, member: int) -> list[Outage]:
    """One member's draws from all the scenario's models, within the period, in order of their starts."""
    edges = scenario.timeline.edges
    days = float((edges[-1] - edges[0]) / DAY)
    sampled = [
        outage
        for model in scenario.random_outages
        for outage in OutageSampler(model, seed, member, found_by_demand=True).history(days).outages
    ]
    return on_calendar(sorted(sampled, key=lambda outage: outage.start_days), edges[0], days)
