"""Pywr's CPU seconds a step on one reservoir like Daisy Lake. `speed.py` runs it, with daily inflows on stdin.

It has no look-ahead, head, rating curves or price zones, so it solves a much smaller problem.
"""

import json
import sys
import time

import numpy as np
import pandas as pd
import pywr
from pywr.core import Catchment, Model, Output, Scenario, Storage
from pywr.parameters import ArrayIndexedParameter
from pywr.recorders import NumpyArrayStorageRecorder

inflow_hm3 = np.array(json.load(sys.stdin)) * 0.0864


def seconds_a_step(members):
    start = pd.Timestamp("2001-01-01")
    model = Model(start=start, end=start + pd.Timedelta(days=len(inflow_hm3) - 1), timestep=1)
    Scenario(model, "members", size=members)
    lake = Storage(model, "lake", max_volume=55, initial_volume=27, cost=-5)
    Catchment(model, "inflow", flow=ArrayIndexedParameter(model, inflow_hm3)).connect(lake)
    for name, flow, cost in (("fish", 5 * 0.0864, -100), ("plant", 65 * 0.0864, -10), ("spill", np.inf, 1)):
        lake.connect(Output(model, name, max_flow=flow, cost=cost))
    NumpyArrayStorageRecorder(model, lake)
    model.setup()
    started = time.process_time()
    model.run()
    return (time.process_time() - started) / (len(inflow_hm3) * members)


print(
    json.dumps({f"Pywr {pywr.__version__}, {n} at once, solving alone": seconds_a_step(n) for n in (1, 20)})
)
