"""What computed water values gain: on a seasonal lake, and on the cascade with inflows they were not fitted to.

Run from the project's folder: python benchmarks/water_values.py
"""

import time
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.signal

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


def _supply(shares, seed):
    """Lakes side by side on these shares of one river, which supply a city and farms in droughts of several years."""
    rng, days = np.random.default_rng(seed), pd.date_range("2001-01-01", "2060-12-31")
    wetness = scipy.signal.lfilter([0.15], [1, -0.93], rng.normal(size=720))[
        (days.year - 2001) * 12 + days.month - 1
    ]
    flow = pd.Series(
        10 * np.exp(wetness + 0.8 * np.cos(2 * np.pi * days.dayofyear / 365)), days, name="flow_m3s"
    )
    lakes = {
        f"lake{number}": {
            "storage_curve": [[0, 0], [10, 300 * share]],
            "initial_elevation": 7,
            "max_elevation": 10,
            "inflow": flow * share,
            "outlets": {"gate": {"type": "gate", "rating": [[0, 500], [10, 500]], "to": "river"}},
        }
        for number, share in enumerate(shares)
    }
    demands = {"city": {"flow": 6, "shortage_cost": 10_000}, "farms": {"flow": 5, "shortage_cost": 1000}}
    period = {"start": "2001-01-01", "end": "2060-12-31", "step": "1mo"}
    keys = {
        "format": 1,
        "name": f"{len(shares)} side by side",
        "period": period,
        "horizon": {"look_ahead": 1},
    }
    return load_scenario(keys | {"reservoirs": lakes, "points": {"river": {"demands": demands}}})


def side_by_side():
    """Such lakes act as one, so the values of that one show what is lost by valuing each apart."""
    for shares in ([1], [0.7, 0.3], [0.2] * 5):
        stated, others = _supply(shares, 0), [_supply(shares, seed).inflows for seed in (1, 2, 3)]
        for name, scenario in (("no value", stated), ("computed", computed(stated))):
            operator = Operator(scenario)
            cost = np.mean([totals(operator.run(inflows))["shortage_penalty"] for inflows in others]) / 60
            print(f"  {name}: shortages cost {cost:,.0f} a year on new inflows")


if __name__ == "__main__":
    seasonal_lake()
    cascade()
    side_by_side()
