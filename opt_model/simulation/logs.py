"""Room for what the loop writes down as it goes: its events, and on request its routing steps."""

import numpy as np
from numpy.typing import NDArray

from opt_model.formulation.layout import Layout
from opt_model.simulation.arrays import Intervals, Log

_WHOLE, _REAL = ("step", "kind", "subject"), ("time", "value", "chance")
EVENT = np.dtype([*((name, np.int64) for name in _WHOLE), *((name, np.float64) for name in _REAL)])
Events = NDArray[np.void]
"""The rows of a `Log`."""


def new_log(rows: int, steps: int) -> Log:
    columns = (np.empty(rows, dtype=EVENT[name]) for name in (*_WHOLE, *_REAL))
    return Log._make([np.zeros(1, dtype=np.int64), *columns, np.zeros(steps, dtype=bool)])


def new_intervals(layout: Layout, rows: int) -> Intervals:
    storage, inflow = np.empty((2, rows, len(layout.scenario.reservoirs)))
    return Intervals(
        np.zeros(1, dtype=np.int64), np.empty(rows), storage, inflow, np.empty((rows, len(layout.flows)))
    )


def merged_events(earlier: Events, log: Log, origin: int, stop: int) -> Events:
    """Those of the log, and an earlier run's in the steps that were kept from it."""
    new = np.empty(log.rows[0], dtype=EVENT)
    for name in (*_WHOLE, *_REAL):
        new[name] = getattr(log, name)[: len(new)]
    earlier = earlier[(earlier["step"] >= origin) & (earlier["step"] < stop)]
    every = np.concatenate([earlier[~log.is_new[earlier["step"] - origin]], new[new["step"] < stop]])
    return every[np.argsort(every["step"], kind="stable")]
