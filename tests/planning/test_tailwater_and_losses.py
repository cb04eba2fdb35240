"""A tailwater that moves, and the losses of an empty lake."""

import numpy as np
import pytest

from opt_model import InputError
from tests.simulation.by_hand import HM3_PER_M, gate, lake, near, system, values

MW_PER_M = 0.00979 * 0.9 * 30


def two_lakes(tailwater, start_below, days=10, **keys):
    """The plant passes 30 m3/s at 105 m into a lake that has no way out, and rises 2.592 m a day."""
    plant = {
        "to": "down",
        "tailwater": tailwater,
        "units": {"G1": {"max_flow": 30, "efficiency": 0.9}},
        **keys,
    }
    content = system(
        days, lake(105, inflow=30, water_value=100, min_elevation=105, plant=plant), price=50, look_ahead=5
    )
    content["reservoirs"]["down"] = {"storage_curve": [[70, 0], [120, 50]], "initial_elevation": start_below}
    return content


@pytest.mark.parametrize(("start", "days", "count"), [(90, 3, 1), (75, 3, 1), (75, 1, 0)])
def test_a_lake_that_stands_over_a_stated_tailwater_brings_one_warning(operate, start, days, count):
    warnings = operate(two_lakes(80, start, days)).summary["warnings"]
    assert len([text for text in warnings if "tailwater: {reservoir: down}" in text]) == count


@pytest.mark.parametrize("keys", [{}, {"follow_head": True}])
def test_a_tailwater_that_is_the_lake_below_gives_the_true_head(operate, keys):
    result = operate(two_lakes({"reservoir": "down"}, 90, **keys))
    upper, lower = (
        np.array([first, *result[f"{n}.elevation_m"]]) for n, first in (("lake", 105), ("down", 90))
    )
    head = np.convolve(upper - lower, [0.5, 0.5], "valid").clip(0)
    flow = np.array(result["lake.plant.flow_m3s"])
    assert result["lake.plant.power_mw"] == near((MW_PER_M * head * flow / 30).tolist())
    assert flow.max() == near(30)
    assert not flow[(upper <= lower)[:-1]].any()
    assert not [text for text in result.summary["warnings"] if "tailwater" in text]


@pytest.mark.parametrize("exact", [False, True])
def test_a_tailwater_rises_with_the_spill_until_the_plant_has_no_head(operate, exact):
    tailwater = {"by": "release", "table": [[0, 90], [1000, 110]]}
    plant = {"tailwater": tailwater, "units": {"G1": {"max_flow": 30, "efficiency": 0.9}}}
    keys = {"min_elevation": 100, "max_elevation": 100, "outlets": {"gate": gate(2000)}, "plant": plant}
    result = operate(system(3, lake(100, inflow=values(30, 250, 900), **keys), price=50), exact=exact)
    assert result["lake.plant.power_mw"] == near([MW_PER_M * 9.4, MW_PER_M * 5, 0])
    assert result["lake.gate.flow_m3s"] == near([0, 220, 900])


@pytest.mark.parametrize(
    ("tailwater", "cause"),
    [({"reservoir": "lake"}, "no other reservoir named `lake`"), ({"by": "release"}, "table")],
)
def test_a_tailwater_that_names_nothing_is_refused(scenario_from, tailwater, cause):
    with pytest.raises(InputError, match=cause):
        scenario_from(two_lakes(tailwater, 90))


def fed(below, days=12, **keys):
    reservoir = lake(100, water_value=5000, demands={"city": {"flow": 2, "shortage_cost": 1e6}})
    content = system(days, reservoir | {"outlets": {"gate": gate(99, to="down")}}, look_ahead=5, **keys)
    content["reservoirs"]["down"] = below
    return content


@pytest.mark.parametrize("commit", [1, 3])
@pytest.mark.parametrize(
    "loss", [{"evaporation": "4 m3/s"}, {"inflow": -4}, {"leakage": [[0, 4], [1000, 4]]}]
)
def test_no_water_is_sent_to_an_empty_lake_to_be_lost(operate, loss, commit):
    result = operate(fed(lake(0, **loss), commit=commit))
    assert result["lake.gate.flow_m3s"] == near([0] * 12)
    assert result["lake.city.flow_m3s"] == near([2] * 12)


def test_a_lake_dries_up_and_then_passes_water_on(operate):
    below = lake(10, evaporation="4 m3/s")
    assert operate(fed(below, 4))["down.evaporation_m3s"] == near([4, 4, 2, 0])
    farm = {"demands": {"farm": {"flow": 1, "shortage_cost": 1e6}}, "initial_elevation": 0}
    result = operate(fed(below | farm, 4))
    assert result["lake.gate.flow_m3s"] + result["down.farm.flow_m3s"] == near([1] * 8)


def test_a_small_pond_that_is_kept_full_leaks_more_than_it_holds(operate):
    pond = {"storage_curve": [[0, 0], [1, HM3_PER_M / 10]], "initial_elevation": 1, "min_elevation": 1}
    result = operate(fed(pond | {"leakage": [[0, 0], [1, 4]]}, 3))
    assert result["lake.gate.flow_m3s"] + result["down.leakage_m3s"] == near([4] * 6)
