import itertools

import numpy as np
import pytest

from tests.simulation.by_hand import (
    HM3_PER_M,
    above,
    exactly,
    gate,
    lake,
    near,
    on_off,
    out,
    system,
    values,
    weir,
)


def releasing(wanted, outlets, **keys):
    """A full lake whose river wants these flows, one a day."""
    outlets = {name: outlet | {"to": "river"} for name, outlet in outlets.items()}
    points = {"river": {"flow_penalty": exactly(values(*wanted))}}
    return system(len(wanted), lake(500, inflow=20, outlets=outlets), look_ahead=1, points=points, **keys)


def flows_of(result, names):
    return np.array([result[f"lake.{name}.flow_m3s"] for name in names]).T


def test_gates_open_in_order_and_skip_one_that_is_out(operate):
    outlets = {"C": gate(10), "A": gate(20), "B": gate(30)}
    result = operate(releasing([4, 25, 45, 70, 25], outlets, outages={"forced": [out("A", 4, 5)]}))
    expected = [[4, 0, 0], [10, 15, 0], [10, 20, 15], [10, 20, 30], [10, 0, 15]]
    assert flows_of(result, "CAB") == near(np.array(expected))


@pytest.mark.parametrize("exact", [False, True])
def test_gates_throttle_while_an_on_off_outlet_is_open(operate, exact):
    # With the sluice open the group passes 25 to 35. 14 is nearest to the gate's 10, and 22 to the sluice's 25.
    result = operate(releasing([8, 14, 22, 30, 50], {"G": gate(10), "S": on_off(25)}), exact=exact)
    assert flows_of(result, "GS") == near(np.array([[8, 0], [10, 0], [0, 25], [5, 25], [10, 25]]))


def by_the_rule(kinds, sizes, wanted):
    """The interface's rule by brute force. A tie goes to the smaller release, which keeps more water."""
    switched = [i for i, kind in enumerate(kinds) if kind is on_off]
    gates = [i for i, kind in enumerate(kinds) if kind is gate]
    for total in sorted(np.arange(0, sum(sizes) + 0.5, 0.5), key=lambda total: (abs(total - wanted), total)):
        for count in range(len(switched) + 1):
            for opened in itertools.combinations(switched, count):
                rest = total - sum(sizes[i] for i in opened)
                if 0 <= rest <= sum(sizes[i] for i in gates) and all(total >= sum(sizes[:i]) for i in opened):
                    flows = [sizes[i] * (i in opened) for i in range(len(sizes))]
                    for i in gates:
                        flows[i] = min(rest, sizes[i])
                        rest -= flows[i]
                    return flows
    raise AssertionError


@pytest.mark.parametrize("seed", range(10))
def test_any_group_is_shared_out_by_the_rule(operate, seed):
    rng = np.random.default_rng(seed)
    kinds = [(gate, on_off, on_off)[pick] for pick in rng.integers(3, size=4)]
    sizes = rng.integers(1, 13, size=4).tolist()
    wanted = np.arange(0, sum(sizes) + 2, 0.5).tolist()
    missing = int(rng.integers(4))
    outages = {"forced": [out("ABCD"[missing], 0, 200)] if seed % 2 else []}
    outlets = {name: kind(size) for name, kind, size in zip("ABCD", kinds, sizes, strict=True)}
    result = operate(releasing(wanted, outlets, outages=outages))
    sizes[missing] *= seed % 2 == 0
    assert flows_of(result, "ABCD") == near(np.array([by_the_rule(kinds, sizes, flow) for flow in wanted]))


def test_outlets_to_another_place_are_another_group(operate):
    outlets = {"big": gate(100), "sluice": on_off(5, to="river")}
    points = {"river": {"flow_penalty": exactly(5)}}
    result = operate(system(1, lake(500, outlets=outlets), points=points))
    assert flows_of(result, outlets) == near(np.array([[0, 5]]))


def test_a_weir_does_not_count_towards_opening_an_on_off_outlet(operate):
    # The weir passes 50 at 500 m. With the sluice open the group must pass the gate's 10, and not just its own 4.
    outlets = {"W": weir(0, 0.1), "G": gate(10), "S": on_off(4)}
    content = releasing([56, 63], outlets)
    content["reservoirs"]["lake"]["inflow"] = values(56, 63)
    assert flows_of(operate(content), "WGS") == near(np.array([[50, 6, 0], [50, 9, 4]]))


def test_a_weir_passes_its_rating_at_the_end_of_step_level_however_dear_the_water(operate):
    # h = h0 + 30 - 2 (h - 10), so the head on the crest goes x -> (x + 30) / 3.
    result = operate(system(3, lake(10, inflow=30, water_value=1e6, outlets={"W": weir(10, 2)})))
    assert result["lake.elevation_m"] == near([20, 10 + 40 / 3, 10 + 130 / 9])
    assert result["lake.W.flow_m3s"] == near([20, 80 / 3, 260 / 9])


@pytest.mark.parametrize("kind", ["gate", "on_off"])
def test_a_bent_rating_is_read_at_the_end_of_step_level_and_is_zero_below_its_sill(operate, kind):
    # From 40 m: h + 5 + 2 (h - 20) = 40 gives 25. Then h + (h - 10) / 2 = 25 gives 20, and = 20 gives 16.67.
    outlet = {"type": kind, "rating": [[10, 0], [20, 5], [50, 65]]}
    content = system(
        4, lake(40, inflow=values(0, 0, 0, -10), elevation_penalty=above(0), outlets={"O": outlet})
    )
    result = operate(content, {"horizon.look_ahead": 1})
    assert result["lake.elevation_m"] == near([25, 20, 50 / 3, 20 / 3])
    assert result["lake.O.flow_m3s"] == near([15, 5, 10 / 3, 0])


def test_tables_go_on_at_their_last_slope_with_a_warning(operate):
    # Above 2 m a metre holds 2 m3/s-days and passes 3 m3/s: 3 + 2x + 4 + 3x = 57 gives x = 10.
    curve = [[0, 0], [1, HM3_PER_M], [2, 3 * HM3_PER_M]]
    outlets = {"W": {"type": "weir", "rating": [[0, 0], [1, 1], [2, 4]]}, "G": gate(0)}
    result = operate(system(1, lake(0, storage_curve=curve, inflow=57, outlets=outlets)))
    assert result["lake.elevation_m"] == near([12])
    assert result["lake.W.flow_m3s"] == near([34])
    warned = [text.partition(":")[0] for text in result.summary["warnings"] if "last slope" in text]
    assert warned == ["reservoirs.lake.storage_curve", "reservoirs.lake.outlets.W.rating"]


def test_storage_stops_at_the_curves_first_row(operate):
    curve = [[100, 7], [110, 7 + 10 * HM3_PER_M]]
    content = system(3, lake(108, storage_curve=curve, inflow=1, outlets={"G": gate(6, to="river")}))
    result = operate(content | {"points": {"river": {"flow_penalty": exactly(6)}}}, {"horizon.look_ahead": 1})
    assert result["lake.G.flow_m3s"] == near([6, 4, 1])
    assert result["lake.storage_hm3"] == near([7 + 3 * HM3_PER_M, 7, 7])
    assert result.summary["flow_penalty"] == near(7000)


def test_an_on_off_outlet_stays_shut_when_the_lake_cannot_feed_it_for_a_whole_step(operate):
    result = operate(system(3, lake(14, elevation_penalty=above(0), outlets={"S": on_off(6)})))
    assert result["lake.S.flow_m3s"] == near([6, 6, 0])


def test_a_lake_with_no_way_out_just_rises(operate):
    assert operate(system(2, lake(990, inflow=30)))["lake.elevation_m"] == near([1020, 1050])


@pytest.mark.parametrize("seed", range(4))
def test_on_off_schedule_is_the_best_of_all(operate, seed):
    rng = np.random.default_rng(seed)
    inflows = rng.uniform(0, 25, 6).round(1)
    rating = np.array([[0, 0], [15, 4], [25, 22], [200, 40]], dtype=float)
    levels = np.arange(0, 201.0)

    def cost(schedule):
        level, total = 20, 0
        for is_open, inflow in zip(schedule, inflows, strict=True):
            outflow = is_open * np.interp(levels, *rating.T) + 0.5 * np.maximum(levels - 30, 0)
            level = np.interp(level + inflow, levels + outflow, levels)
            total += HM3_PER_M * (1000 * max(level - 22, 0) + 3000 * max(18 - level, 0))
        return total

    outlets = {"S": {"type": "on_off", "rating": rating.tolist()}, "W": weir(30, 0.5)}
    penalty = [*above(22), {"below": 18, "cost": 3000}]
    result = operate(system(6, lake(20, inflow=values(*inflows), elevation_penalty=penalty, outlets=outlets)))
    assert result.summary["elevation_penalty"] == near(min(map(cost, itertools.product([0, 1], repeat=6))))
