"""Parts of scenarios that can be followed by hand.

One metre of the lake holds 1 m3/s for a day, and a unit makes 1 MW of each m3/s.
"""

import numpy as np
import pytest

from opt_model import HardLimitError

HM3_PER_M = 0.0864
FIRST_DAY = np.datetime64("2001-01-01")


def near(expected, tolerance=1e-6):
    return pytest.approx(expected, abs=tolerance, rel=1e-9)


def day(index):
    return str(FIRST_DAY + np.timedelta64(index, "D"))


def values(*numbers):
    return {"values": list(numbers)}


def worth(price):
    """The water value that equals generating at this price."""
    return 24 * price / HM3_PER_M


def lake(start, **keys):
    return {"storage_curve": [[0, 0], [1000, 1000 * HM3_PER_M]], "initial_elevation": start, **keys}


def gate(most, **keys):
    return {"type": "gate", "rating": [[0, most], [1000, most]], **keys}


def on_off(flow, **keys):
    return gate(flow, **keys) | {"type": "on_off"}


def weir(crest, flow_per_m, **keys):
    return {"type": "weir", "rating": [[crest, 0], [1000, (1000 - crest) * flow_per_m]], **keys}


def unit(most, **keys):
    return {"production": [[0, 0], [most, most]], **keys}


def plant(most, **keys):
    return {"units": {"G": unit(most)}, **keys}


def above(level, cost=1000):
    return [{"above": level, "cost": cost}]


def exactly(flow):
    """A flow penalty that makes the plan send this flow, or the nearest it can."""
    return [{"below": flow, "cost": 1000}, {"above": flow, "cost": 1000}]


def out(part, first, until, **keys):
    return {"facility": f"lake.{part}", "from": day(first), "until": day(until), **keys}


def system(days, reservoir=None, *, look_ahead=None, commit=1, horizon=(), **keys):
    """By default, the plan sees the whole period."""
    return {
        "format": 1,
        "period": {"start": day(0), "end": day(days - 1)},
        "horizon": {"look_ahead": look_ahead or days, "commit": commit, **dict(horizon)},
        "reservoirs": {"lake": reservoir},
        **keys,
    }


def breached(operate, scenario, **options):
    with pytest.raises(HardLimitError) as caught:
        operate(scenario, **options)
    return caught.value


def shortfalls(error):
    return {b["key"].rpartition(".")[2]: b["shortfall"] for b in error.result.summary["limit_breaches"]}
