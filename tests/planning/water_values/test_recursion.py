"""Water values against a published optimum, brute force, and cases that can be followed by hand."""

import itertools
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from opt_model import load_scenario, run, water_values
from opt_model.planning.water_values import with_water_values
from opt_model.planning.water_values.valuation import value_water
from opt_model.simulation.accounts import totals
from opt_model.simulation.operator import Operator
from tests.simulation import audit
from tests.simulation.by_hand import HM3_PER_M, gate, lake, near, plant, system, values, worth

DEAR_WINTER = {"seasonal": {"01-01": 20, "11-01": 100}}


def record(*yearly_flows):
    days = pd.date_range("2001-01-01", f"{2000 + len(yearly_flows)}-12-31")
    return pd.Series(np.array(yearly_flows, dtype=float)[days.year - 2001], days, name="flow_m3s")


def three_stages():
    """The first tutorial of SDDP.jl. A metre of the lake is a unit of its storage."""
    town = {"flow": 150, "shortage_cost": values(50, 100, 150)}
    keys = {"inflow": record(0, 50, 100), "max_elevation": 200, "outlets": {"gate": gate(1000)}}
    return system(3, lake(200, water_value="computed", demands={"town": town}, **keys), look_ahead=1)


def monthly(reservoirs, **keys):
    period = {"start": "2001-01-01", "end": "2002-12-31", "step": "1mo"}
    return {"format": 1, "period": period, "horizon": {"look_ahead": 1}, "reservoirs": reservoirs, **keys}


@cache
def least_expected_cost(stage, storage):
    if stage == 3:
        return 0.0
    return np.mean(
        [
            min(
                50 * (stage + 1) * (150 - supply) + least_expected_cost(stage + 1, min(water - supply, 200))
                for supply in range(0, min(water, 150) + 1, 25)
            )
            for water in (storage, storage + 50, storage + 100)
        ]
    )


def test_the_three_stage_case_has_its_published_cost_and_the_values_of_brute_force():
    result = water_values(three_stages())
    assert result.summary["expected_cost"] == pytest.approx(8333.333, abs=1e-3)
    table = result.water_values.query("to_m <= 200.001")
    for stage, (_, rows) in zip(range(3), table.groupby("time"), strict=False):
        falls = -np.diff([least_expected_cost(stage, storage) for storage in range(0, 201, 25)]) / 25
        assert (rows.value_per_hm3 * HM3_PER_M).tolist() == near(np.repeat(falls, 4).tolist(), 1e-4)
    assert [text for text in result.summary["warnings"] if "too short: it has 3 years" in text]
    assert [text for text in result.summary["warnings"] if "worth nothing" in text]


def test_one_day_windows_on_those_values_reach_that_cost_over_every_sequence_of_inflows():
    operator = Operator(with_water_values(load_scenario(three_stages())))
    sequences = itertools.product([0.0, 50.0, 100.0], repeat=3)
    costs = [totals(operator.run(np.array([flows])))["shortage_penalty"] for flows in sequences]
    assert np.mean(costs) == pytest.approx(8333.333, abs=1e-3)


def test_a_seasonal_lake_comes_near_perfect_foresight():
    path = Path(__file__).parents[2] / "cases/seasonal_lake/scenario.yaml"
    scenario = with_water_values(load_scenario(path, {"reservoirs.lake.water_value": "computed"}))
    trace = Operator(scenario).run()
    yearly = (totals(trace)["revenue"] + 14_076 * (trace.storage[-1, 0] - trace.start_storage[0, 0])) / 20
    assert 0.99 < yearly / 14_033_862 < 1
    assert not scenario.warnings


def test_water_upstream_is_worth_what_every_plant_below_makes_of_it():
    keys = {"water_value": "computed", "outlets": {"gate": gate(1000)}}
    lakes = {
        "upper": lake(300, inflow=1, plant=plant(100, to="lower"), **keys),
        "lower": lake(300, plant=plant(100), **keys),
    }
    found = water_values(monthly(lakes, price=DEAR_WINTER)).summary
    assert found["reservoirs"]["upper"]["median"] == pytest.approx(2 * worth(100), rel=0.01)
    assert found["reservoirs"]["lower"]["median"] == pytest.approx(worth(100), rel=0.01)
    assert found["expected_cost"] == pytest.approx(-2 * 365 * 24 * 100, rel=0.01)


def test_lakes_side_by_side_keep_water_for_a_shortage_that_needs_them_all_to_be_low():
    inflow, outlets = {"seasonal": {"01-01": 3, "07-01": 0}}, {"gate": gate(99, to="river")}
    lakes = dict.fromkeys(
        "abc", lake(100, inflow=inflow, water_value="computed", max_elevation=400, outlets=outlets)
    )
    demands = {"city": {"flow": 4, "shortage_cost": 1000}, "farms": {"flow": 4, "shortage_cost": 100}}
    series = run(monthly(lakes, points={"river": {"demands": demands}})).series
    assert series["river.city.shortage_m3s"].mean() < 0.05
    assert series["river.farms.flow_m3s"].mean() > 0.4


def test_a_licence_is_kept_for_the_dear_season():
    licence = {"yearly_volume": 300 * HM3_PER_M, "year_starts": "04-15"}
    pond = lake(500, inflow=20, water_value="computed", max_elevation=600, outlets={"gate": gate(1000)})
    content = monthly({"lake": pond | {"plant": plant(10, licence=licence)}}, price=DEAR_WINTER)
    scenario = with_water_values(load_scenario(content))
    series = run(scenario).series
    assert series["lake.plant.revenue"][12:].sum() == pytest.approx(300 * 24 * 100, rel=1e-4)
    quick, exact, _, _ = audit.objectives(scenario)
    assert audit.relative_gaps(quick, exact).max() < 1e-6


@pytest.mark.parametrize(
    ("need", "column"),
    [
        ({"demands": {"town": {"flow": 2, "priority": 1}}}, "town"),
        ({"rules": [{"min_release": 2, "of": "gate"}]}, "gate"),
    ],
)
def test_a_ranked_demand_or_a_rule_is_provided_for_through_the_dry_season(need, column):
    keys = {
        "inflow": {"seasonal": {"01-01": 10, "07-01": 0}},
        "plant": plant(50),
        "outlets": {"gate": gate(1000)},
    }
    result = run(monthly({"lake": lake(500, water_value="computed", **keys, **need)}, price=50))
    assert result.series[f"lake.{column}.flow_m3s"].tolist() == near([2] * 24)
    assert result.summary["energy_mwh"] > 0.7 * 24 * 2 * (1810 - 730)
    assert [text for text in result.summary["warnings"] if "No inflow is a record" in text]


def test_the_order_of_the_years_to_come_does_not_reach_the_values():
    town = {"town": {"flow": 3, "shortage_cost": 100}}

    def table(*flows):
        content = monthly(
            {"lake": lake(500, inflow=record(*flows), demands=town, outlets={"gate": gate(99)})}
        )
        return value_water(load_scenario(content)).tables["lake"].values

    assert table(1, 2, 9, 4) == pytest.approx(table(9, 4, 1, 2), abs=1e-3)


def test_a_short_period_with_seasonal_series_takes_the_values_of_a_whole_year():
    content = monthly({"lake": lake(300, inflow=record(1, 2), plant=plant(100))}, price=DEAR_WINTER)
    year, spring = (
        value_water(load_scenario(content, {"period.end": end})) for end in ("2001-12-31", "2001-03-31")
    )
    assert spring.tables["lake"].values == pytest.approx(year.tables["lake"].values)


def test_variants_that_differ_only_in_outages_share_their_values():
    base, known = load_scenario(three_stages()), {}
    outage = {"outages.forced": [{"facility": "lake.gate", "from": "2001-01-01", "until": "2001-01-02"}]}
    variants = (
        base,
        load_scenario(base, outage),
        load_scenario(base, {"reservoirs.lake.max_elevation": 300}),
    )
    first, same, other = (with_water_values(own, known).water_values["lake"] for own in variants)
    assert first is same
    assert first is not other
    assert with_water_values(done := replace(base, water_values={"lake": first})) is done


@pytest.mark.parametrize(
    ("upper_to", "taken_at", "is_warned"),
    [("lake", "lake", True), ("lake", "river", True), ("lake", "upper", False), ("river", "river", False)],
)
def test_lakes_in_series_above_one_demand_are_warned_of(upper_to, taken_at, is_warned):
    written = system(2, lake(5, inflow=1, outlets={"G": gate(9, to="river")}), points={"river": {}})
    written["reservoirs"]["upper"] = lake(5, inflow=1, outlets={"G": gate(9, to=upper_to)})
    (written["reservoirs"] | written["points"])[taken_at]["demands"] = {
        "town": {"flow": 3, "shortage_cost": 9}
    }
    changes = {"reservoirs.lake.final_elevation": 5}
    warnings = value_water(load_scenario(written, changes)).warnings
    assert any("in series serve the same demand (lake, upper)" in text for text in warnings) == is_warned
