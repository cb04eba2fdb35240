"""CPU time for each simulated day, against one plain MILP a day, in one run.

python benchmarks/speed.py [SCENARIO] [--members 100] [--pywr PYTHON]

SCENARIO is a Daisy Lake scenario, by default daisy-lake-ideal. PYTHON is an interpreter that has Pywr, which
needs an environment of its own. It needs Linux or macOS.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from study_scale import measure

import opt_model
from opt_model.simulation.first_use import compile_solver
from opt_model.simulation.operator import Operator

EXACT_DAYS, STUDY_YEARS = 365, 40


def cpu_seconds(work):
    started = time.process_time()
    result = work()
    return time.process_time() - started, result


def milp_day(scenario, *, ties):
    """Seconds a day for the whole MILP. Building the model is left out, which favours it."""
    operator = Operator(scenario)
    operator.find_plan = partial(operator.planner.exactly, ties=ties)
    operator.run(stop=1)
    return cpu_seconds(lambda: operator.run(stop=EXACT_DAYS))[0] / EXACT_DAYS


def whole_run(source, overrides):
    """Read, build, solve, and write the files and the report."""
    with tempfile.TemporaryDirectory() as out:
        result = opt_model.run(opt_model.load_scenario(source, overrides))
        result.save(out)
    return result.summary


def daily_prices(scenario, folder):
    """Overrides for prices that move by about 25 % from day to day, and differ by zone."""
    days = pd.date_range(str(scenario.timeline.edges[0]), periods=366 * (STUDY_YEARS + 1))
    rng, overrides = np.random.default_rng(0), {}
    for zone, mean in (("HLH", 38), ("LLH", 28)):
        prices = pd.DataFrame({"date": days, "price": (mean * rng.lognormal(0, 0.25, len(days))).round(2)})
        prices.to_csv(folder / f"{zone}.csv", index=False)
        overrides[f"price.{zone}"] = {"file": str(folder / f"{zone}.csv")}
    return overrides


def show(name, seconds, plain, note=""):
    print(f"  {name:44} {seconds * 1e6:10,.1f} us {plain / seconds:9,.1f}x  {note}", flush=True)


def compare(title, source, overrides, members):
    scenario = opt_model.load_scenario(source, overrides)
    days, plain = len(scenario.timeline), milp_day(scenario, ties=False)
    print(title)
    show("One plain MILP a day", plain, plain)
    show("--exact, which also settles ties", exact := milp_day(scenario, ties=True), plain)
    operator = Operator(scenario)
    solving = cpu_seconds(lambda: operator.run(outages=scenario.planned_outages + scenario.forced_outages))[0]
    show("Solving alone", solving / days, plain)
    seconds, summary = cpu_seconds(lambda: whole_run(source, overrides))
    note = f"{exact * days / seconds:,.0f}x --exact; {summary['windows']}"
    show(f"run, {days / 365.25:.0f} years, with files and report", seconds / days, plain, note)
    settings = [word for key, value in overrides.items() for word in ("--set", f"{key}={json.dumps(value)}")]
    _, seconds, _, _ = measure(source, members, 1, "--years", str(STUDY_YEARS), *settings)
    name = f"study, {members} x {STUDY_YEARS} years x 2, whole command"
    show(name, seconds / (members * STUDY_YEARS * 365.25 * 2), plain, f"{seconds:.1f} CPU s")
    return scenario, plain


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("scenario", nargs="?", default="daisy-lake-ideal")
    parser.add_argument("--members", type=int, default=100)
    parser.add_argument("--pywr", metavar="PYTHON")
    arguments = parser.parse_args()

    compile_solver()
    whole_run("cascade", {"period.end": "2003-12-31"})  # Loads the machine code and the libraries.
    scenario, plain = compare("Daisy Lake", arguments.scenario, {}, arguments.members)
    if arguments.pywr:
        words = [arguments.pywr, Path(__file__).with_name("pywr_model.py")]
        done = subprocess.run(
            words, input=json.dumps(scenario.inflows[0].tolist()), text=True, capture_output=True
        )
        if done.returncode:
            sys.exit(done.stderr)
        for name, seconds in json.loads(done.stdout).items():
            show(name, seconds, plain)
    with tempfile.TemporaryDirectory() as folder:
        prices = daily_prices(scenario, Path(folder))
        compare("Daisy Lake with daily prices", arguments.scenario, prices, arguments.members)
    compare("Three-reservoir cascade, with hourly routing", "cascade", {}, max(arguments.members // 10, 1))


if __name__ == "__main__":
    main()
