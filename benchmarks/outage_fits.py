"""How often the 95 % limits of the outage fits cover the truth, on simulated censored logs, and how
well the renewal equation agrees with a closed form and with simulation.

Run `python benchmarks/outage_fits.py [LOGS]`.
"""

import sys
import time
from collections import Counter

import numpy as np
import pandas as pd

from opt_model.reliability import (
    Exponential,
    ExponentialRepair,
    LognormalRepair,
    OutageModel,
    Weibull,
    fit_lognormal_repair,
    fit_weibull,
    kaplan_meier,
    renewal_availability,
    sample_outages,
    simulated_availability,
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


def limits_and_truths(member, common_cause):
    history = simulated_history(member, common_cause=common_cause)
    years, failed, failures = history.lifetimes["years"], history.lifetimes["failed"], history.failures
    for name, limits in fit_weibull(years, failed).limits.items():
        yield f"Weibull {name}", limits, getattr(LIFETIME, name)
    for name, limits in fit_lognormal_repair(failures["days"], failures["repaired"]).limits.items():
        yield f"repair {name}", limits, getattr(REPAIR, name)
    curve = kaplan_meier(years, failed)
    step = curve[curve["years"] <= 3].iloc[-1]
    yield "Kaplan-Meier R(3)", (step["low"], step["high"]), LIFETIME.survival(3)


def coverage(logs, common_cause=0.0):
    covered = Counter()
    for member in range(1, logs + 1):
        covered.update(
            {
                name: int(low <= truth <= high)
                for name, (low, high), truth in limits_and_truths(member, common_cause)
            }
        )
    return {name: count / logs for name, count in covered.items()}


def common_cause_coverage(logs):
    fits = (fit_common_cause(simulated_history(member, common_cause=0.3)) for member in range(1, logs + 1))
    return np.mean([fit.limits[0] <= 0.3 <= fit.limits[1] for fit in fits])


def coverage_with_shared_failures(logs):
    """Common causes change the shape of lifetimes, so only their mean and the repairs keep a known truth."""
    shares = coverage(logs, common_cause=0.3)
    for name in ("Weibull mean_years", "repair mu", "repair sigma", "repair mean_days"):
        print(f"{name:22} covered in {shares[name]:.1%} of {logs} logs with a common-cause share of 0.3")


def renewal(members=100_000):
    years = np.array([0.01, 0.1, 0.5, 1, 2, 5, 10, 20])
    failure, repair = 1 / 2, 365.25 / 20
    exact = failure / (failure + repair) * -np.expm1(-(failure + repair) * years)
    out = 1 - renewal_availability(Exponential(2), ExponentialRepair(20), years)
    print(f"Renewal equation, constant rates: chance of being out within {np.abs(out / exact - 1).max():.1e}")
    simulated = simulated_availability(OutageModel(("A",), LIFETIME, REPAIR), years, members=members)
    simulated.insert(1, "renewal", renewal_availability(LIFETIME, REPAIR, years))
    print(f"Beside {members:,} simulated gates:\n{simulated.round(5).to_string(index=False)}")


def main(logs):
    for name, share in (coverage(logs) | {"common-cause share": common_cause_coverage(logs)}).items():
        print(f"{name:22} covered in {share:.1%} of {logs} logs")
    coverage_with_shared_failures(logs)
    renewal()
    model, began = (
        OutageModel(("A", "B"), Weibull(1.281, 1.724), LognormalRepair(1.391, 1.641), 0.29),
        time.process_time(),
    )
    for member in range(1, 1001):
        sample_outages(model, 14610, seed=0, member=member)
    print(f"40 years of outages of two gates: {time.process_time() - began:.2f} ms of CPU a member")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
