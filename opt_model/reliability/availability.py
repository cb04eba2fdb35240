"""The chance that a facility which fails and is repaired is working."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from opt_model.aliases import Floats
from opt_model.durations import DAYS_PER_YEAR
from opt_model.reliability.checks import require_not_negative, require_positive
from opt_model.reliability.lifetimes import Lifetime, floats
from opt_model.reliability.outage_model import OutageModel
from opt_model.reliability.repairs import Repair
from opt_model.reliability.sample import NORMAL_95
from opt_model.reliability.sampling import sample_outages

_STEPS = 2000


def steady_availability(lifetime: Lifetime, repair: Repair) -> float:
    """The long-run share of time in working order. One less this is the forced outage rate."""
    return lifetime.mean_years / (lifetime.mean_years + repair.mean_days / DAYS_PER_YEAR)


def _checked_times(years: ArrayLike) -> Floats:
    times = floats(years)
    require_not_negative(years=float(times.min(initial=0)))
    require_not_negative(years=float(times.max(initial=0)))
    return times


def _unavailability(lifetime: Lifetime, repair: Repair, span_years: float) -> tuple[Floats, Floats]:
    """Solve m = f + (f * g) * m for the density m of failures, and weigh each by its repair's survival."""
    step = span_years / _STEPS
    edges = floats(step * np.arange(_STEPS + 2))
    # Repairs are often far shorter than a step, so they are put on the grid in a way that keeps their mean.
    still_out = np.diff(repair.limited_mean(edges * DAYS_PER_YEAR)) / (step * DAYS_PER_YEAR)
    lives = -np.diff(lifetime.survival(edges[1:]), prepend=1)
    # A life that ends within a step ends at its middle: half of it goes to each end of the step.
    at_once = 1 - float(lifetime.survival(0))
    on_grid = (lives + np.append(at_once, lives[:-1])) / 2
    on_grid[1] -= at_once / 2
    cycles = np.convolve(on_grid, -np.diff(still_out, prepend=1))[: _STEPS + 1]
    failures = np.zeros(_STEPS + 1)
    for n in range(_STEPS + 1):
        failures[n] = (lives[n] + failures[:n] @ cycles[n:0:-1]) / (1 - cycles[0])
    return edges, np.append(at_once, np.convolve(failures, still_out)[: _STEPS + 1])


def renewal_availability(lifetime: Lifetime, repair: Repair, years: ArrayLike) -> Floats:
    """The availability at each time of a facility that is new at time zero, by the renewal equation."""
    times = _checked_times(years)
    out = np.full(times.shape, 1 - float(lifetime.survival(0)))
    span = float(times.max(initial=0))
    while span > 0:
        # Early times get a finer grid of their own.
        out = np.where(times <= span, np.interp(times, *_unavailability(lifetime, repair, span)), out)
        span = float(times[times < span / 10].max(initial=0))
    return floats(1 - out)


def simulated_availability(
    model: OutageModel, years: ArrayLike, *, members: int = 1000, seed: int = 0
) -> pd.DataFrame:
    """The share of members in which the model's first facility works at each time, with Wilson's 95 % limits.

    `all_out` is the share in which none of its facilities does.
    """
    require_positive(members=members)
    times = np.atleast_1d(_checked_times(years))
    days = times * DAYS_PER_YEAR
    first_out, all_out = np.zeros(len(days)), np.zeros(len(days))
    for member in range(1, members + 1):
        out = {name: np.zeros(len(days), dtype=np.bool_) for name in model.facilities}
        for outage in sample_outages(model, float(days.max(initial=0)) + 1, seed=seed, member=member):
            out[outage.facility] |= (outage.start_days <= days) & (days < outage.end_days)
        first_out += out[model.facilities[0]]
        all_out += np.all(list(out.values()), axis=0)
    share, spread = 1 - first_out / members, NORMAL_95**2 / members
    centre = (share + spread / 2) / (1 + spread)
    margin = np.sqrt(spread * share * (1 - share) + spread**2 / 4) / (1 + spread)
    limits = {"low": centre - margin, "high": np.minimum(centre + margin, 1)}
    return pd.DataFrame({"years": times, "availability": share, **limits, "all_out": all_out / members})
