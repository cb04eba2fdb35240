"""`risk` against plain Monte Carlo on the ideal Daisy Lake, unrouted: agreement, and CPU for equal variance.

    python benchmarks/risk_daisy_lake.py [PLAIN_MEMBERS [RISK_MEMBERS]]

Plain Monte Carlo is given its cheapest form: one run of the failure case for each member, with nothing kept.
Floods alone give most of the example's risk, which would hide a fault in the outages' weights. So it is also
run with repairs that take ten times as long, and fewer members.
"""

import sys
import time

import numpy as np
from scipy import stats

import opt_model
from opt_model.analyses.study.outages import random_outages
from opt_model.scenario.building.synthetic import inflow_source
from opt_model.simulation.first_use import compile_solver
from opt_model.simulation.operator import Operator

LOWER_LEVELS = {"reservoirs.daisy.levels.376_8": 376.8, "reservoirs.daisy.levels.377_3": 377.3}
SLOW_REPAIRS = {"outages.random.0.repair_factor": 10}
PLAIN_SEED = 1


def plain_peaks(scenario, members):
    source, operator = inflow_source(scenario), Operator(scenario)
    starts = scenario.timeline.years.searchsorted(scenario.timeline.complete_years)
    for member in range(1, members + 1):
        inflows = scenario.inflows_with(source.member(PLAIN_SEED, member))
        trace = operator.run(inflows, random_outages(scenario, seed=PLAIN_SEED, member=member))
        yield np.maximum.reduceat(trace.elevation[:, 0], starts)


def timed(work):
    started = time.process_time()
    return work(), time.process_time() - started


def text(estimate, low, high):
    return f"{estimate:.2e} ({low:.2e} to {high:.2e})"


def compare(overrides, plain_members, risk_members):
    scenario = opt_model.load_scenario(
        "daisy-lake-ideal", {"flood_routing": False} | LOWER_LEVELS | overrides, synthetic=True
    )
    result, risk_seconds = timed(
        lambda: opt_model.estimate_risk(scenario, inflows="synthetic", members=risk_members, workers=1)
    )
    print(f"risk: {risk_members} members in {risk_seconds:.0f} s of CPU", flush=True)
    peaks, plain_seconds = timed(lambda: np.concatenate(list(plain_peaks(scenario, plain_members))))
    print(f"plain: {len(peaks):,} years in {plain_seconds:.0f} s of CPU")
    print(f"{'level':11} {'risk':31} {'plain':31} events CPU ratio  without failures")
    table = result.probabilities.sort_values("elevation_m")
    alone = table.query("case == 'normal'").set_index("level")["estimate"]
    for row in table.query("case == 'failure'").itertuples():
        events = int(np.sum(peaks > row.elevation_m + 0.001))
        limits = stats.binomtest(events, len(peaks)).proportion_ci()
        # The variance that the stated interval implies, which is a little more than the members' own.
        variance = ((row.high - row.low) / 2 / 1.96) ** 2
        ratio = row.estimate * (1 - row.estimate) / len(peaks) * plain_seconds / (variance * risk_seconds)
        print(
            f"{row.level:11} {text(row.estimate, row.low, row.high)} {text(events / len(peaks), *limits)}"
            f" {events:6} {ratio:9.1f}  {alone[row.level]:.2e}"
        )
    crest = result.summary["cases"]["failure"]["reservoirs"]["daisy"]["levels"]["dam_crest"]
    for cause, interval in crest["by_cause"].items():
        if interval["estimate"]:
            print(f"dam_crest, {cause}: {text(**interval)}")
    print(crest["outages_against_floods"], crest["parameter_range"], *result.summary["warnings"], sep="\n")


def main(plain_members=1500, risk_members=100):
    compile_solver()
    print("As bundled")
    compare({}, plain_members, risk_members)
    print("\nWith slow repairs", flush=True)
    compare(SLOW_REPAIRS, plain_members // 10, risk_members // 4)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
