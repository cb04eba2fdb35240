"""How often the 95 % limits of the outage fits cover the truth, on simulated censored logs.

Run `python benchmarks/outage_fits.py [LOGS]`.
"""

import sys
import time
from collections import Counter

import numpy as np
import pandas as pd

from opt_model.reliability import (
    LognormalRepair,
    OutageModel,
    Weibull,
    fit_lognormal_repair,
    fit_weibull,
    kaplan_meier,
    sample_outages,
)
from opt_model.reliability.common_cause import fit_common_cause
from opt_model.reliability.history import outage_history
from opt_model.reliability.selection import Selection

START, DAYS = np.datetime64("2003-02-01T00:00:00"), 4308
LIFETIME, REPAIR = Weibull(1.3, 4.9), LognormalRepair(1.15, 1.75)


def simulated_history(member, *, projects=7, common_cause=0.0, lifetime=LIFETIME):
    """A log of two gates at each project, about the size of the bundled log of radial gates."""
    rows, gates = [], []
    for project in range(projects):
        names = (f"P{project}.A", f"P{project}.B")
        gates += names
        for outage in sample_outages(
            OutageModel(names, lifetime, REPAIR, common_cause), DAYS, seed=0, member=member
        ):
            start, end = (
                START + np.timedelta64(round(86400 * days), "s")
                for days in (outage.start_days, outage.end_days)
            )
            rows.append((*outage.facility.split("."), start, end))
    failed = {f"{project}.{name}" for project, name, *_ in rows}
    selection = Selection(never_failed=[gate for gate in gates if gate not in failed])
    log = pd.DataFrame(rows, columns=["project", "facility", "start", "end"])
    return outage_history(log, start=START, end=START + np.timedelta64(DAYS, "D"), selection=selection)


def limits_and_truths(member):
    history = simulated_history(member)
    years, failed, failures = history.lifetimes["years"], history.lifetimes["failed"], history.failures
    for name, limits in fit_weibull(years, failed).limits.items():
        yield f"Weibull {name}", limits, getattr(LIFETIME, name)
    for name, limits in fit_lognormal_repair(failures["days"], failures["repaired"]).limits.items():
        yield f"repair {name}", limits, getattr(REPAIR, name)
    curve = kaplan_meier(years, failed)
    step = curve[curve["years"] <= 3].iloc[-1]
    yield "Kaplan-Meier R(3)", (step["low"], step["high"]), LIFETIME.survival(3)


def coverage(logs):
    covered = Counter()
    for member in range(1, logs + 1):
        covered.update(
            {name: int(low <= truth <= high) for name, (low, high), truth in limits_and_truths(member)}
        )
    return {name: count / logs for name, count in covered.items()}


def common_cause_coverage(logs):
    fits = (fit_common_cause(simulated_history(member, common_cause=0.3)) for member in range(1, logs + 1))
    return np.mean([fit.limits[0] <= 0.3 <= fit.limits[1] for fit in fits])


def main(logs):
    for name, share in (coverage(logs) | {"common-cause share": common_cause_coverage(logs)}).items():
        print(f"{name:22} covered in {share:.1%} of {logs} logs")
    model, began = (
        OutageModel(("A", "B"), Weibull(1.281, 1.724), LognormalRepair(1.391, 1.641), 0.29),
        time.process_time(),
    )
    for member in range(1, 1001):
        sample_outages(model, 14610, seed=0, member=member)
    print(f"40 years of outages of two gates: {time.process_time() - began:.2f} ms of CPU a member")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
