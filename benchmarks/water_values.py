"""What computed water values gain: on a seasonal lake, and on the cascade with inflows they were not fitted to.

Run from the project's folder: python benchmarks/water_values.py
"""

import time
from pathlib import Path

import numpy as np

from opt_model import load_scenario
from opt_model.planning.water_values import with_water_values
from opt_model.scenario.building.synthetic import inflow_source
from opt_model.simulation.accounts import totals
from opt_model.simulation.operator import Operator

SEASONAL_LAKE = Path(__file__).parents[1] / "tests/cases/seasonal_lake/scenario.yaml"
PERFECT_FORESIGHT = 14_033_862
MEMBERS = 10
COSTS = ("elevation_penalty", "flow_penalty", "shortage_penalty", "start_cost")


def computed(stated):
    started = time.process_time()
    keys = {f"reservoirs.{lake.name}.water_value": "computed" for lake in stated.reservoirs}
    scenario = with_water_values(load_scenario(stated, keys))
    print(f"{stated.name}: the values took {time.process_time() - started:.1f} s")
    return scenario


def yearly_sums(trace, stated):
    """Revenue, costs, and the change in storage at the stated values."""
    sums, years = totals(trace), stated.timeline.days.sum() / 365
    gained = (trace.storage[-1] - trace.start_storage[0]) @ [
        lake.water_value[-1] for lake in stated.reservoirs
    ]
    return np.array([sums["revenue"], -sum(sums[name] for name in COSTS), gained]) / years


def seasonal_lake():
    stated = load_scenario(SEASONAL_LAKE)
    for name, scenario in (("stated", stated), ("computed", computed(stated))):
        net = yearly_sums(Operator(scenario).run(), stated).sum()
        print(f"  {name}: {net:,.0f} a year, {1 - net / PERFECT_FORESIGHT:.2%} under perfect foresight")


def cascade():
    stated = load_scenario("cascade", {"outages": {}, "flood_routing": None})
    source, operators = inflow_source(stated), [Operator(stated), Operator(computed(stated))]
    members = [stated.inflows_with(source.member(1, number + 1)) for number in range(MEMBERS)]
    sums = np.array([[yearly_sums(own.run(inflows), stated) for inflows in members] for own in operators])
    for name, own in zip(("stated", "computed"), sums.mean(axis=1), strict=True):
        print(f"  {name}: revenue {own[0]:,.0f}, penalties {-own[1]:,.0f}, net {own.sum():,.0f} a year")
    gains = (sums[1] - sums[0]).sum(axis=1)
    print(
        f"  gain on {MEMBERS} new series of ten years: {gains.mean():,.0f} a year "
        f"({gains.mean() / sums[0].sum(axis=1).mean():.2%}), from {gains.min():,.0f} to {gains.max():,.0f}"
    )


if __name__ == "__main__":
    seasonal_lake()
    cascade()
