"""Reliability, resilience and vulnerability of a run, for each criterion that its scenario names."""

import numpy as np

from opt_model.performance import Tally, tally_performance
from opt_model.simulation.trace import Trace


def criterion_tallies(trace: Trace) -> dict[str, Tally]:
    """By criterion. Tallies add up over the members of a study."""
    timeline, steps = trace.scenario.timeline, trace.steps
    years = timeline.complete_years
    is_whole = (timeline.years.searchsorted(years) >= trace.first) & (
        timeline.years.searchsorted(years + 1) <= trace.stop
    )
    return {
        criterion.name: tally_performance(
            np.sum([trace.columns[column] for column in criterion.columns], axis=0),
            criterion.threshold[steps],
            fails=criterion.side,
            tolerance=criterion.tolerance,
            step_lengths=timeline.days[steps],
            years=timeline.years[steps],
            complete_years=years[is_whole],
            by_volume=criterion.quantity != "elevation",
        )
        for criterion in trace.scenario.criteria
    }
