"""The default solver path against the whole MILP, window by window, on seeded random systems.

Usage: python -m benchmarks.random_systems [FIRST_SEED LAST_SEED]
"""

import json
import sys
import tempfile
from collections import Counter
from pathlib import Path

import pandas as pd

from opt_model import load_scenario
from opt_model.execution.folders import write_csv
from opt_model.planning.planner import PATH_NAMES
from tests.simulation import audit
from tests.simulation.random_systems import random_system, with_tiny_pond

KINDS = {
    "Core model": lambda seed: random_system(seed, extras=False),
    "Every feature": lambda seed: random_system(seed, extras=True),
    "A tiny pond": lambda seed: with_tiny_pond(random_system(seed, extras=bool(seed % 2)), seed),
}


def measure(content, folder):
    (folder / "scenario.yaml").write_text(json.dumps(content))
    scenario = load_scenario(folder / "scenario.yaml")
    quick, exact, paths, trace = audit.objectives(scenario)
    write_csv(folder / "series.csv", pd.DataFrame(trace.columns))
    series = pd.read_csv(folder / "series.csv")
    figures = {
        "objective gap": audit.relative_gaps(quick, exact).max(),
        "imbalance, hm3": audit.imbalance_hm3(content, series),
        "beyond rating, m3/s": audit.beyond_ratings_m3s(content, series),
    }
    return figures, [PATH_NAMES[path] for path in paths]


def main(first=0, last=49):
    for kind, system in KINDS.items():
        rows, paths = {}, Counter()
        for seed in range(first, last + 1):
            with tempfile.TemporaryDirectory() as folder:
                rows[seed], own = measure(system(seed), Path(folder))
            paths.update(own)
            if max(rows[seed].values()) > 1e-6:
                print(f"Seed {seed}: {rows[seed]}", flush=True)
        print(kind, f"{paths.total()} solves: {dict(paths)}. Largest:")
        print(pd.DataFrame(rows).max(axis=1).to_string(float_format="%.1e"), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
