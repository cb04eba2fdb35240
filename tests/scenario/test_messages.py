import pytest

from opt_model import InputError, load_scenario
from tests.simulation.by_hand import gate, lake, system, weir

LAKE = "reservoirs.lake."
SOUND = system(
    400,
    lake(
        50, inflow=10, water_value=6000, outlets={"G": gate(300, to="reach"), "W": weir(900, 1, to="reach")}
    ),
    look_ahead=5,
    points={"reach": {"to": "town"}, "town": {}},
)


def warned(overrides):
    """The warnings, by the key that each starts with."""
    return dict(text.split(": ", 1) for text in load_scenario(SOUND, overrides).warnings)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        (LAKE + "outlets.G.scale", 2, "does not belong here. It belongs beside `rows`"),
        (LAKE + "tailwater", 2, "It belongs under `reservoirs.lake.plant`."),
        (LAKE + "points", {}, "at the top level"),
        ("look_ahead", 2, "It belongs under `horizon`."),
        (LAKE + "outlets.G.ratng", 2, "Did you mean `rating`?"),
        (LAKE + "inflow", {"file": "a.csv", "units": "cfs"}, "Did you mean `unit`?"),
        ("format", "1", "Remove the quotes."),
        ("units", "metric", "It must be 'si' or 'us'."),
        ("reservoirs", {f"r{n}": lake(5) for n in range(101)}, "This has 101 entries. Give it at most 100."),
        (LAKE + "plant", {"units": {}}, "This is empty. Give it at least 1."),
        ("horizon.forecast_error_autocorrelation", 0.5, "no effect without a forecast_error"),
        ("horizon.forecast_error", 3, "This is 3. It must be 2 or less."),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_says_what_to_do(key, value, words):
    with pytest.raises(InputError) as caught:
        load_scenario(SOUND, {key: value})
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        (LAKE + "area_curve", [[0, 0.0864], [1000, 0.0864]]),
        (LAKE + "outlets.W.initial_flow", 1),
        ("points.town.initial_flow", 1),
        ("horizon.outage_foresight", True),
    ],
)
def test_a_key_without_effect_is_named(key, value):
    assert "no effect" in warned({key: value})[key]
    assert key not in warned({})


def test_max_gap_alone_is_named_and_fills_nothing(tmp_path):
    path = tmp_path / "flows.csv"
    rows = ["date,flow (m3/s)", *(f"2001-01-{day:02},{day}" for day in range(1, 13))]
    changes = {LAKE + "inflow": {"file": str(path), "max_gap": "3d"}, "period.end": "2001-01-10"}
    path.write_text("\n".join(rows))
    assert "no effect without `gaps: interpolate`" in warned(changes)[LAKE + "inflow.max_gap"]
    path.write_text("\n".join(rows[:5] + rows[6:]))
    with pytest.raises(InputError, match="has a gap"):
        warned(changes)


def test_a_travel_time_beyond_the_window_is_warned_of(operate):
    city = {"points.town.demands.city": {"flow": 10, "shortage_cost": 1e5}, "period.end": "2001-01-12"}
    city |= {"points.reach.initial_flow": 0, "points.reach.travel_time": "5d"}
    assert "look_ahead to 6 steps" in warned(city)["points.reach.travel_time"]
    assert operate(SOUND, city)["town.city.flow_m3s"][5] == 0
    city["horizon.look_ahead"] = 6
    assert "points.reach.travel_time" not in warned(city)
    assert operate(SOUND, city)["town.city.flow_m3s"][5] == pytest.approx(10)


@pytest.mark.parametrize(("look_ahead", "dead"), [(1, [0, 1]), (2, [0]), (4, [])])
def test_each_penalty_too_weak_to_open_a_gate_is_warned_of(operate, look_ahead, dead):
    terms = [{"above": 60, "cost": 2000}, {"above": 70, "cost": 2000}, {"above": 80, "cost": 1e6}]
    overrides = {
        LAKE + "elevation_penalty": terms,
        "horizon.look_ahead": look_ahead,
        "period.end": "2001-01-20",
    }
    assert [n for n in range(3) if f"{LAKE}elevation_penalty.{n}" in warned(overrides)] == dead
    assert operate(SOUND, overrides)["lake.elevation_m"][10] == pytest.approx(terms[len(dead)]["above"])


@pytest.mark.parametrize(
    "limit",
    [
        {"points.town.max_flow": 100},
        {LAKE + "max_spill": 100},
        {LAKE + "outlets.G.ramp": {"rise": 20, "per": "1d"}},
    ],
)
def test_a_limit_that_would_hold_a_flood_back_is_warned_of(limit):
    limit = limit | {LAKE + "levels.crest": 950}
    text = warned(limit)["reservoirs.lake"]
    assert next(iter(limit)) in text
    assert "emergency_elevation" in text
    for remedy in ("max_elevation", "emergency_elevation"):
        assert "reservoirs.lake" not in warned(limit | {LAKE + remedy: 940})


@pytest.mark.parametrize(
    ("rules", "holds_back"),
    [
        ([{"max_flow": 100, "at": "town"}], True),
        ([{"max_release": 100, "when": {"below": 920}}], False),
        ([{"min_release": 300, "when": {"above": 920}}, {"max_release": 100}], False),
        ([{"max_release": 100}, {"min_release": 300, "when": {"above": 920}}], True),
    ],
)
def test_a_rule_that_would_hold_a_flood_back_is_warned_of(rules, holds_back):
    assert ("reservoirs.lake" in warned({LAKE + "rules": rules, LAKE + "levels.crest": 950})) == holds_back


def test_a_rule_in_the_wrong_unit_is_warned_of():
    found = warned({LAKE + "rules": [{"min_release": 106}, {"max_flow": 3531, "at": "town"}]})
    assert list(found) == [LAKE + "rules.0.min_release", LAKE + "rules.1.max_flow"]


@pytest.mark.parametrize(
    ("key", "right", "wrong"),
    [
        ("points.town.max_flow", 100, 3531),
        ("points.town.max_flow", 100, 2.8),
        ("points.town.min_flow", 3, 106),
    ],
)
def test_a_limit_in_the_wrong_unit_is_warned_of(key, right, wrong):
    assert key not in warned({key: right})
    assert "unit" in warned({key: wrong})[key]
