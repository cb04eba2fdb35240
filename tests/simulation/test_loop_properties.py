"""What must hold of the loop on any system."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from opt_model import load_scenario
from opt_model.scenario.model.outages import Outage
from opt_model.simulation.draws import FailureDraws
from opt_model.simulation.operator import Operator
from tests.simulation.random_systems import random_system
from tests.simulation.routed_lake import in_detail, operate

HOUR = np.timedelta64(3600, "s")


def random_chain(rng):
    """One to three lakes in a row, from half a hectare up, each with a weir and any sort of operator."""
    lakes, count = {}, rng.integers(1, 4)
    for number in range(count):
        area, to = rng.choice([0.005, 0.1, 3]), {"to": f"lake{number + 1}"} if number + 1 < count else {}
        size = rng.uniform(20, 300)
        lakes[f"lake{number}"] = {
            "storage_curve": [[0, 0], [5, 5 * area], [40, 60 * area]],
            "initial_elevation": rng.uniform(1, 5),
            "inflow": {"values": rng.choice([0, 5, 40, 400], 6).tolist()},
            "water_value": 100,
            "guide_curve": 4,
            "elevation_penalty": [{"above": 4, "cost": 1e4}],
            "outlets": {
                "gate": {"type": "gate", "rating": [[0, 0], [5, size], [40, 2 * size]], **to},
                "spare": {
                    "type": str(rng.choice(["gate", "on_off"])),
                    "rating": [[1, 0], [40, 3 * size]],
                    **to,
                },
                "weir": {
                    "type": "weir",
                    "rating": [[5, 0], [6, size], [8, 6 * size], [40, 200 * size]],
                    **to,
                },
            },
        }
    return {
        "format": 1,
        "period": {"start": "2001-01-01", "end": "2001-01-06"},
        "horizon": [{}, {"forecast": "persistence"}, {"forecast_error": 0.5}][rng.integers(3)]
        | {"look_ahead": 2},
        "operator": {
            "policy": str(rng.choice(["optimise", "rules"])),
            "response_time": f"{rng.choice([0, 0.5, 7])}h",
        },
        "flood_routing": {"hydrograph": str(rng.choice(["smooth", "steady"]))},
        "reservoirs": lakes,
        "outages": {
            "forced": [
                {
                    "facility": "lake0.gate",
                    "from": "2001-01-03T07:20",
                    "until": "2001-01-04T11:00",
                    "mode": str(mode),
                }
                for mode in rng.choice(["closed", "stuck", "open"], 1)
            ],
            "on_demand": [
                {"facilities": ["lake0.gate"], "probability": 0.3, "time_to_repair": {"fixed": {"days": 1}}}
            ],
        },
    }


def check_water(trace):
    detail = in_detail(trace)
    for index, own in enumerate(trace.scenario.reservoirs):
        storage, flows = detail.storage[:, index], detail.flows
        outflow = sum(flow for name, flow in flows.items() if name.startswith(f"{own.name}."))
        gain = (detail.inflow[:, index] - outflow) * np.diff(detail.times) / 1e6
        assert np.diff(storage) == pytest.approx(gain, abs=1e-8)
        elevation = own.storage_curve.inverse()(storage)
        assert trace.peaks[:, index].max() == pytest.approx(elevation.max(), abs=1e-4)
        for outlet in own.outlets:
            flow, most = (
                flows[f"{own.name}.{outlet.name}"],
                outlet.rating(np.maximum(elevation[:-1], elevation[1:])),
            )
            assert ((flow >= 0) & (flow <= most + 1e-5)).all()
    return detail


@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_water_is_conserved_within_the_ratings_and_below_what_the_weirs_alone_allow(seed):
    trace = operate(load_scenario(random_chain(np.random.default_rng(seed))), failures=FailureDraws(seed, 1))
    detail = check_water(trace)
    for index, own in enumerate(trace.scenario.reservoirs):
        weir = own.outlets[-1].rating
        assert trace.peaks[:, index].max() <= np.interp(detail.inflow[:, index].max(), weir.y, weir.x) + 1e-6


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5])
def test_systems_with_plants_losses_and_limits_conserve_water(scenario_from, seed):
    check_water(
        operate(scenario_from(random_system(seed, extras=True) | {"flood_routing": {"step": "30min"}}))
    )


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.integers(0, 100), st.booleans())
def test_a_failure_changes_no_decision_before_it_comes_to_light(seed, hour, is_dormant):
    scenario = load_scenario(random_chain(np.random.default_rng(seed)))
    operator, zero, repair = Operator(scenario), scenario.timeline.edges[0], 20 * HOUR
    failure = Outage(
        "lake0.spare", zero + hour * HOUR, zero + 160 * HOUR, repair=repair if is_dormant else None
    )
    sound, failed = (operator.run(outages=[*scenario.forced_outages, *more]) for more in ([], [failure]))
    came_to_light = failed.outages[-1].until - repair if is_dormant else failure.start
    sound, failed = in_detail(sound), in_detail(failed)
    before = np.count_nonzero(sound.times[1:] <= (came_to_light - zero) / HOUR * 3600)
    for name, flow in sound.flows.items():
        assert failed.flows[name][:before] == pytest.approx(flow[:before], abs=1e-5)
    # Nor is it found before it is needed.
    assert not is_dormant or came_to_light == zero + 140 * HOUR or sound.flows["lake0.spare"][before:].any()
