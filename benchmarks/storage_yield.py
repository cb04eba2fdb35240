"""The CPU time of ten million simulated years, and how often the limits of a simulation hold.

Run `python benchmarks/storage_yield.py [RUNS]`.
"""

import sys
import time

import numpy as np

from opt_model.performance.storage import Losses, Simulation, StorageChain, YearlyInflows, simulation_length

YEARS = 10_000_000
CASES = {
    "independent normal": ({}, None),
    "AR(1) lognormal": ({"correlation": 0.4, "distribution": "lognormal"}, None),
    "AR(1) gamma, with losses": ({"correlation": 0.4, "distribution": "gamma"}, Losses(leakage=(0, 0.02))),
    "fractional noise, normal": ({"correlation": 0.4, "persistence": "fgn"}, None),
}


def cpu_seconds(work, *arguments):
    times = []
    for _ in range(3):
        began = time.process_time()
        work(*arguments)
        times.append(time.process_time() - began)
    return min(times)


def simulate(options, losses):
    return Simulation(YearlyInflows(100, 20, **options), years=YEARS, losses=losses).reliability(48, 96)


def plain_loop(years):
    stored, failures = 48.0, 0
    for inflow in np.random.default_rng(0).normal(100, 20, years).tolist():
        failures += stored + inflow < 96
        stored = max(0.0, min(48.0, stored + inflow - 96))
    return failures


def speed():
    drawing = cpu_seconds(np.random.default_rng(0).standard_normal, YEARS)
    looping = 20 * cpu_seconds(plain_loop, YEARS // 20)
    print(
        f"Drawing {YEARS:,} normal numbers: {drawing:.2f} s. A plain Python loop, scaled up: {looping:.1f} s."
    )
    for name, case in CASES.items():
        seconds = cpu_seconds(simulate, *case)
        print(
            f"{name:26} {seconds:5.2f} s, {seconds / drawing:4.1f} x drawing, {seconds / looping:.2f} x the loop"
        )


def coverage(runs):
    river, years = YearlyInflows(100, 20), simulation_length(0.05)
    print(
        f"Of {runs} runs of {years:,} years at 95 % reliability, the share whose 95 % limits hold the truth:"
    )
    for demand in (96, 88, 80):
        storage = StorageChain(river).solve(demand=demand, reliability=0.95).storage
        simulations = (Simulation(river, years=years, replicates=20, seed=seed) for seed in range(runs))
        answers = [simulation.solve(storage=storage, demand=demand) for simulation in simulations]
        formula = np.mean([abs(answer.reliability - 0.95) <= 0.005 for answer in answers])
        replicates = np.mean(
            [answer.low is not None and answer.low <= 0.95 <= answer.high for answer in answers]
        )
        print(
            f"drift {river.resilience_index(demand):.1f}: equation 22 {formula:.1%}, replicates {replicates:.1%}"
        )


if __name__ == "__main__":
    speed()
    coverage(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
