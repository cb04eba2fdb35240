import numpy as np
import pytest

from opt_model import InputError, load_scenario
from opt_model.scenario.unit_words import in_units
from tests.simulation.by_hand import HM3_PER_M, gate, lake, near, out, system, values

FT, CFS, ACRE_FT = 0.3048, 0.028316846592, 0.00123348183754752
LAKE = "reservoirs.lake."


def fault_of(keys, overrides=None):
    with pytest.raises(InputError) as caught:
        load_scenario(keys, overrides)
    (fault,) = caught.value.faults
    return str(fault)


def limit_of(scenario, name):
    return next(limit.bound for limit in scenario.limits if limit.key.endswith(name))


@pytest.mark.parametrize("units", ["si", "us"])
def test_a_stated_unit_overrides_the_scenarios(units):
    keys = lake("466 ft", inflow=values("115000 cfs", "2m3/s", "86.4 ML/day"))
    keys |= {
        "storage_curve": {"rows": [[0, 0], [200, 9]], "units": ["m", "hm3"]},
        "water_value": "12 per acre-ft",
    }
    scenario = load_scenario(system(3, keys, units=units))
    own = scenario.reservoir("lake")
    assert own.initial_elevation == near(466 * FT)
    assert scenario.inflows[0] == near([115000 * CFS, 2, 1])
    assert own.water_value == near([12 / ACRE_FT] * 3)
    assert own.storage_curve(100) == near(4.5)


def test_files_that_state_no_unit_are_in_the_scenarios(scenario_from, tmp_path):
    (tmp_path / "bare.csv").write_text("date,flow\n2001-01-01,100\n2001-01-02,200\n")
    (tmp_path / "stated.csv").write_text("date,flow_m3s\n2001-01-01,100\n2001-01-02,200\n")
    (tmp_path / "curve.csv").write_text("elevation,storage\n0,0\n1000,5000\n")
    keys = system(2, lake(5, inflow={"file": "bare.csv"}, storage_curve={"file": "curve.csv"}), units="us")
    scenario = scenario_from(keys)
    assert scenario.inflows[0] == near([100 * CFS, 200 * CFS])
    assert scenario.reservoir("lake").storage_curve(1000 * FT) == near(5000 * ACRE_FT)
    assert scenario_from(keys, {LAKE + "inflow.file": "stated.csv"}).inflows[0] == near([100, 200])


def test_overrides_are_in_the_scenarios_units():
    scenario = load_scenario(system(1, lake(5), units="us"), {LAKE + "initial_elevation": 100})
    assert scenario.reservoir("lake").initial_elevation == near(100 * FT)
    assert not scenario.warnings
    assert "--units" in load_scenario(system(1, lake(5)), {"units": "us"}).warnings[0]


def test_levels_may_be_storages(scenario_from, tmp_path):
    (tmp_path / "top.csv").write_text("date,storage_hm3\n2001-01-01,5\n2001-01-02,30\n")
    keys = lake(
        "5 hm3",
        storage_curve=[[0, 0], [10, 10], [20, 50]],
        max_elevation={"seasonal": {"01-01": "0 hm3", "01-03": "40 hm3"}, "interpolate": True},
        min_elevation={"file": "top.csv"},
        outlets={"G": {"type": "gate", "rating": [["10 hm3", 0], ["50000000 m3", 9]]}},
    )
    scenario = scenario_from(system(2, keys))
    own = scenario.reservoir("lake")
    assert own.initial_elevation == near(5)
    assert own.outlets[0].rating.x == near([10, 20])
    assert limit_of(scenario, "min_elevation") == near([5, 15])
    # The line between two storages is straight in storage.
    assert own.storage_curve(limit_of(scenario, "max_elevation")) == near([10, 30])


def test_a_storage_is_read_on_its_own_reservoirs_curve():
    keys = system(1, lake(5), criteria={"full": {"elevation": "pond", "at_least": "1 hm3"}})
    keys["reservoirs"]["pond"] = {"storage_curve": [[50, 0], [60, 2]], "initial_elevation": "0.5 hm3"}
    scenario = load_scenario(keys)
    assert scenario.reservoir("pond").initial_elevation == near(52.5)
    assert scenario.criteria[0].threshold == near([55])


@pytest.mark.parametrize("written", ["2 m3/s", values("172.8 ML/day", "2 cms"), {"file": "loss.csv"}])
def test_evaporation_may_be_a_flow(operate, tmp_path, written):
    (tmp_path / "loss.csv").write_text(f"date,evaporation_cfs\n2001-01-01,{2 / CFS}\n2001-01-02,{2 / CFS}\n")
    series = operate(system(2, lake(50, evaporation=written)))
    assert series["lake.evaporation_m3s"] == near([2, 2])
    assert series["lake.elevation_m"] == near([48, 46])


def test_an_area_is_read_in_its_unit(scenario_from, tmp_path):
    (tmp_path / "area.csv").write_text("Elevation_m,Area_ha\n100,1000\n140,1000\n")
    for written in ({"file": "area.csv"}, [[100, "1000 ha"], [140, "2471.0538146717 acres"]]):
        assert scenario_from(system(1, lake(5, area_curve=written))).reservoirs[0].area_curve.y == near(
            [10, 10]
        )


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("initial_elevation", "466 cfs", "'cfs' measures a flow, and a level is needed"),
        ("initial_elevation", "466 furlongs", "not a unit"),
        ("initial_elevation", "900 hm3", "outside the storage curve"),
        ("inflow", "115,000 cfs", "no thousands separator"),
        ("inflow", values(1, "2 ft"), "a flow is needed"),
        ("max_elevation", {"seasonal": {"01-01": "900 hm3"}}, "outside the storage curve"),
        ("storage_curve", [["1 hm3", 0], [9, 9]], "a height or length is needed"),
        ("storage_curve", {"rows": [[0, 0], [9, 9]], "units": ["ft"]}, "a unit for each"),
        ("outlets.G.initial_flow", "-1 cfs", "0 or more"),
    ],
)
def test_a_wrong_unit_is_refused_at_its_key(key, value, words):
    fault = fault_of(system(2, lake(5, outlets={"G": gate(1)})), {LAKE + key: value})
    assert LAKE + key in fault
    assert words in fault


def test_an_outlet_with_a_count_is_that_many():
    outlets = {"S": {"type": "gate", "count": 3, "rating": {"rows": [[0, 6], [1000, 6]], "scale": 0.5}}}
    random = {
        "facilities": ["lake.S"],
        "time_to_failure": {"exponential": {"mean_years": 3}},
        "time_to_repair": {"fixed": {"days": 2}},
    }
    outages = {"planned": [out("S", 0, 1)], "forced": [out("S2", 1, 2)], "random": [random]}
    keys = system(2, lake(50, outlets=outlets), outages=outages)
    scenario, names = load_scenario(keys), ("lake.S1", "lake.S2", "lake.S3")
    assert {name: outlet.rating(50) for name, outlet in scenario.outlets.items()} == dict.fromkeys(names, 3)
    assert tuple(outage.facility for outage in scenario.planned_outages) == names
    assert [outage.facility for outage in scenario.forced_outages] == ["lake.S2"]
    assert scenario.random_outages[0].facilities == names
    assert "listed twice" in fault_of(keys, {"outages.random.0.facilities.1": "lake.S3"})
    assert "name is taken" in fault_of(keys, {LAKE + "outlets.S2": gate(1)})


def test_a_criterion_judges_counted_outlets_together(operate):
    keys = lake(50, outlets={"S": gate(3, count=2)}, min_spill=5)
    criteria = {name: {"flow": f"lake.{name}", "at_least": 4} for name in ("S", "S1")}
    found = operate(system(2, keys, criteria=criteria)).summary["criteria"]
    assert (found["S"]["time_reliability"], found["S1"]["time_reliability"]) == (1, 0)


def test_the_weir_equation_is_followed_to_two_millimetres():
    rating = {"crest": 400, "length": 200, "coefficient": 3.1}
    keys = lake(5, storage_curve=[[0, 0], [440, 9000]], outlets={"W": {"type": "weir", "rating": rating}})
    scenario = load_scenario(system(1, keys, units="us"))
    heads_ft = np.linspace(0, 40, 2001)
    curve = scenario.outlets["lake.W"].rating
    levels = np.interp(3.1 * 200 * heads_ft**1.5 * CFS, curve.y, curve.x)
    assert levels == near((400 + heads_ft) * FT, 0.002)
    assert not scenario.warnings
    assert "3.1 m^0.5/s" in load_scenario(system(1, keys)).warnings[0]


@pytest.mark.parametrize(
    ("si", "us"),
    [
        (f"{466 * FT:g} m is below {3881.8 * FT:g} m.", "466 ft is below 3,881.8 ft."),
        (f"from {10 * CFS:g} to {115000 * CFS:,.4g} m3/s", "from 10 to 115,000 cfs"),
        (f"{975000 * ACRE_FT:g} hm³ at {12 / ACRE_FT:g} per hm3", "975,000 acre-ft at 12 per acre-ft"),
        ("the lake's 25.4 mm a day and the pond's 0 m", "the lake's 1 in/day and the pond's 0 ft"),
        ("5 min, 3 members, 2 MW, 'Level 5 m', `7 m3/s`", "5 min, 3 members, 2 MW, 'Level 5 m', `7 m3/s`"),
    ],
)
def test_messages_are_put_into_us_units(si, us):
    assert in_units(si, "us") == in_units(us, "us") == us
    assert in_units(si, "si") == si


def test_faults_are_in_the_units_asked_for(command, scenario_file):
    keys = system(1, lake(-3.048, storage_curve=[[0, 0], [1000, 1000 * HM3_PER_M]]))
    assert "-3.048 ft is below" in fault_of(keys | {"units": "us"})
    assert "-10 ft is below" in command("check", scenario_file(keys), "--units", "us").stderr


@pytest.mark.parametrize("cost", ["7 per acre-ft", "7 $/acre-ft/day", f"{7 * 86400 / 43560} per cfs per day"])
def test_a_shortage_may_be_priced_by_volume(cost):
    scenario = load_scenario(system(1, lake(5, demands={"city": {"flow": 1, "shortage_cost": cost}})))
    assert scenario.demands["lake.city"].shortage_cost == near([7 * 0.0864 / ACRE_FT])


def test_an_ensemble_must_state_its_unit_in_a_us_scenario(scenario_from, tmp_path):
    (tmp_path / "members.csv").write_text("member,time,lake\n1,2001-01-01,5\n1,2001-01-02,6\n")
    keys = system(2, lake(5), units="us", synthetic_inflows={"ensemble": {"file": "members.csv"}})
    with pytest.raises(InputError, match="Give `unit`"):
        scenario_from(keys)
    members = scenario_from(keys, {"synthetic_inflows.ensemble.unit": "m3/s"}).inflow_settings.members
    assert members[1]["lake"].values == near([5, 6])


@pytest.mark.parametrize("synthetic", [False, True])
def test_an_inflow_by_day_of_the_year_repeats_and_is_no_record(scenario_from, tmp_path, synthetic):
    (tmp_path / "usual.csv").write_text("Day of year,flow\n1,100\n3,200\n200,50\n")
    scenario = scenario_from(
        system(3, lake(5, inflow={"file": "usual.csv"}), units="us"), synthetic=synthetic
    )
    assert scenario.inflows[0] / CFS == near([100, 100, 200])
    assert not scenario.inflow_records


def test_a_priority_with_no_cost_weighs_one_in_the_scenarios_units():
    demands = {"a": {"flow": 1, "priority": 1}, "b": {"flow": 1, "priority": 1, "shortage_cost": 2}}
    terms = [{"above": 9, "priority": 2}, {"below": 1, "priority": 2, "cost": 2}]
    (own,) = load_scenario(
        system(1, lake(5, demands=demands, elevation_penalty=terms), units="us")
    ).reservoirs
    for plain, double in (own.demands, own.elevation_penalty):
        assert double.rank.weight == near(2 * plain.rank.weight)
