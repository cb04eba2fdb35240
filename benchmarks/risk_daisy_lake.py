"""`risk` against plain Monte Carlo on Daisy Lake with gate failures: agreement, and CPU for equal variance.

    python benchmarks/risk_daisy_lake.py [PLAIN_MEMBERS [RISK_MEMBERS]]

Plain Monte Carlo is given its cheapest form: one run of the failure case for each member, with nothing kept.
"""

import sys
import time

import numpy as np
from scipy import stats

import opt_model
from opt_model.operation.first_use import compile_solver
from opt_model.operation.operator import Operator
from opt_model.scenario.synthetic import inflow_source
from opt_model.study.outages import random_outages

LOWER_LEVELS = {"376_8": 376.8, "377_3": 377.3}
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


def main(plain_members=1000, risk_members=100):
    compile_solver()
    more = {f"reservoirs.daisy.levels.{name}": level for name, level in LOWER_LEVELS.items()}
    scenario = opt_model.load_scenario("daisy-lake", more, synthetic=True)
    result, risk_seconds = timed(
        lambda: opt_model.estimate_risk(scenario, inflows="synthetic", members=risk_members, workers=1)
    )
    print(f"risk: {risk_members} members in {risk_seconds:.0f} s of CPU", flush=True)
    peaks, plain_seconds = timed(lambda: np.concatenate(list(plain_peaks(scenario, plain_members))))
    print(f"plain: {len(peaks):,} years in {plain_seconds:.0f} s of CPU")
    print("level       risk                            plain                                  CPU ratio")
    for row in result.probabilities.query("case == 'failure'").sort_values("elevation_m").itertuples():
        events = int(np.sum(peaks > row.elevation_m + 0.001))
        limits = stats.binomtest(events, len(peaks)).proportion_ci()
        # The variance that the stated interval implies, which is a little more than the members' own.
        variance = ((row.high - row.low) / 2 / 1.96) ** 2
        ratio = row.estimate * (1 - row.estimate) / len(peaks) * plain_seconds / (variance * risk_seconds)
        print(
            f"{row.level:11} {row.estimate:.2e} ({row.low:.2e} to {row.high:.2e}) {events / len(peaks):.2e}"
            f" ({limits.low:.2e} to {limits.high:.2e}) {events:5} {ratio:9.1f}"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
