"""Daily against routed peaks in Daisy Lake's largest flood, and what routing costs a study.

    python benchmarks/flood_routing.py [CHECKOUT]

CHECKOUT is one of the first release, whose unrouted study is timed in turn with this one's. That needs Linux or macOS.
"""

import sys

import numpy as np
from study_scale import measure

from opt_model import load_scenario
from opt_model.scenario.model.outages import Outage
from opt_model.scenario.model.timeline import HOUR
from opt_model.simulation.operator import Operator

ROUTINGS = {
    "daily": False,
    "1h": {},
    "5min": {"step": "5min"},
    "peak_ratio 1.5": {"peak_ratio": 1.5},
}
CASES = {
    "no outage": ((), 0, 0),
    "one gate out for three days": (("SPOG1",), -24, 48),
    "both out for three days": (("SPOG1", "SPOG2"), -24, 48),
    "both out 11:00 to 13:00": (("SPOG1", "SPOG2"), 11, 13),
    "both out 13:00 to 11:00 next day": (("SPOG1", "SPOG2"), 13, 35),
}
"""The gates, and the hours from the start of the day of highest inflow at which they go out and come back."""


def main():
    operators = [
        Operator(load_scenario("daisy-lake-ideal", {"flood_routing": keys})) for keys in ROUTINGS.values()
    ]
    scenario = operators[0].scenario
    step = int(np.argmax(scenario.inflows[0]))
    day = scenario.timeline.edges[step]
    print(f"{scenario.timeline.label(step)}, {scenario.inflows[0, step]:.0f} m3/s: {', '.join(ROUTINGS)}")
    for name, (gates, start, until) in CASES.items():
        outages = [Outage(f"daisy.{gate}", day + start * HOUR, day + until * HOUR) for gate in gates]
        traces = [o.run(outages=outages, stop=step + 6) for o in operators]
        peaks = [trace.peaks[step - 2 :].max() for trace in traces]
        print(f"{name:34}", *(f"{peak:8.3f}" for peak in peaks))
    studies = {
        "unrouted": ("daisy-lake-ideal", None),
        "routed": ("daisy-lake-ideal", None, "--set=flood_routing={}"),
        "as bundled": ("daisy-lake", None),
    }
    if sys.argv[1:]:
        studies = {"first release": ("daisy-lake", sys.argv[1]), **studies}
    for scenario, checkout, *_ in studies.values():
        measure(scenario, 1, 1, checkout=checkout)  # Compiles.
    seconds = {
        name: measure(scenario, 100, 1, *more, checkout=checkout)[1]
        for name, (scenario, checkout, *more) in studies.items()
    }
    for name, own in seconds.items():
        print(f"100 x 40 years, {name:14} {own:5.1f} CPU s  {own / next(iter(seconds.values())):.2f}")


if __name__ == "__main__":
    main()
