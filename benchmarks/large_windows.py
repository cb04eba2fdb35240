"""CPU time of large windows, and how it grows with reservoirs and with steps.

python -m benchmarks.large_windows [SCENARIO ...]

With scenario files, each is run whole. Without, made-up chains of reservoirs are run for 48 hourly windows.
"""

import sys
import time
from pathlib import Path

import numpy as np

from opt_model import load_scenario
from opt_model.simulation.accounts import windows_by_path
from opt_model.simulation.first_use import compile_solver
from opt_model.simulation.operator import Operator

WINDOWS = 48


def chain(reservoirs, look_ahead, *, commitment=False):
    hours = np.arange(look_ahead + WINDOWS)
    price = 45 + 15 * np.sin(2 * np.pi * hours / 24) + np.random.default_rng(0).normal(0, 4, len(hours))
    lakes = {}
    for n in range(1, reservoirs + 1):
        to, unit = f"r{n + 1}" if n < reservoirs else "river", {"max_flow": 18 * n, "efficiency": 0.9}
        if commitment:
            unit |= {"min_flow": 6 * n, "rough_zones": [[9 * n, 12 * n]], "start_cost": 300}
        lakes[f"r{n}"] = {
            "storage_curve": [[100, 0], [110, 21 * n], [125, 84 * n]],
            "initial_elevation": 116,
            "inflow": 25,
            "water_value": 8000 * (reservoirs + 1 - n),
            "elevation_penalty": [{"below": 112, "cost": 50_000}, {"above": 118, "cost": 300_000}],
            "outlets": {"gate": {"type": "gate", "rating": [[110, 0], [125, 300 * n]], "to": to}},
            "plant": {
                "to": to,
                "tailwater": 50,
                "head_loss": 0.002 / n**2,
                "units": {"G1": unit, "G2": unit},
            },
        }
    start = np.datetime64("2030-04-15T00:00")
    return {
        "format": 1,
        "period": {"start": str(start), "end": str(start + np.timedelta64(hours[-1], "h")), "step": "1h"},
        "horizon": {"look_ahead": look_ahead},
        "price": {"values": price.round(2).tolist()},
        "reservoirs": lakes,
        "points": {"river": {"flow_penalty": [{"below": 5 * reservoirs, "cost": 20_000}]}},
    }


def measure(name, source, stop=None):
    scenario, started = load_scenario(source), time.process_time()
    operator = Operator(scenario)
    built = time.process_time()
    trace = operator.run(stop=stop)
    seconds, ways = time.process_time() - built, {way: n for way, n in windows_by_path(trace).items() if n}
    print(
        f"{name:40} build {built - started:5.1f} s, run {seconds:6.1f} s, "
        f"{1000 * seconds / sum(ways.values()):8.2f} ms a window, gap {operator.planner.largest_gap.share:.1e}, {ways}",
        flush=True,
    )


def main(*files):
    compile_solver()
    Operator(load_scenario(chain(1, 2))).run(stop=1)  # Loads the machine code.
    for file in files:
        measure(Path(file).stem, file)
    for reservoirs, steps in () if files else ((1, 24), (1, 120), (1, 480), (3, 120), (10, 24), (10, 120)):
        measure(f"{reservoirs} x {steps}", chain(reservoirs, steps), WINDOWS)
    for reservoirs, steps in () if files else ((1, 24), (1, 120), (3, 24), (10, 5), (10, 24)):
        measure(
            f"{reservoirs} x {steps}, with commitment", chain(reservoirs, steps, commitment=True), WINDOWS
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
