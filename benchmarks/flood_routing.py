"""Daily against routed peaks in Daisy Lake's largest flood, and what routing costs.

Run `python benchmarks/flood_routing.py`.
"""

import time

import numpy as np

from opt_model import load_scenario
from opt_model.scenario.model.system import Outage
from opt_model.scenario.model.timeline import HOUR
from opt_model.simulation.flood_routing import peak_elevations
from opt_model.simulation.operator import Operator

ROUTINGS = {
    "1h": {},
    "5min": {"step": "5min"},
    "peak_ratio 1.5": {"peak_ratio": 1.5},
    "keep_release": {"gates": "keep_release"},
}
CASES = {
    "no outage": ((), 0, 0),
    "one gate out for three days": (("SPOG1",), -24, 48),
    "both out for three days": (("SPOG1", "SPOG2"), -24, 48),
    "both out 11:00 to 13:00": (("SPOG1", "SPOG2"), 11, 13),
    "both out 13:00 to 11:00 next day": (("SPOG1", "SPOG2"), 13, 35),
}
"""The gates, and the hours from the start of the day of highest inflow at which they go out and come back."""


def cpu_seconds(work):
    work()
    start = time.process_time()
    for _ in range(5):
        work()
    return (time.process_time() - start) / 5


def main():
    operators = [Operator(load_scenario("daisy-lake", {"flood_routing": keys})) for keys in ROUTINGS.values()]
    scenario, base = operators[0].scenario, operators[0].run()
    step = int(np.argmax(scenario.inflows[0]))
    day = scenario.timeline.edges[step]
    print(
        f"{scenario.timeline.label(step)}, {scenario.inflows[0, step]:.0f} m3/s: daily, {', '.join(ROUTINGS)}"
    )
    for name, (gates, start, until) in CASES.items():
        outages = [Outage(f"daisy.{gate}", day + start * HOUR, day + until * HOUR) for gate in gates]
        traces = [o.run(outages=outages, start=base.state(step - 10), stop=step + 6) for o in operators]
        peaks = [traces[0].elevation.max(), *(peak_elevations(trace).max() for trace in traces)]
        print(f"{name:34}", *(f"{peak:8.3f}" for peak in peaks))
    solving, routing = cpu_seconds(operators[0].run), cpu_seconds(lambda: peak_elevations(base))
    print(f"40 years: solving {solving:.3f} s, routing {routing:.3f} s, ratio {routing / solving:.2f}")


if __name__ == "__main__":
    main()
