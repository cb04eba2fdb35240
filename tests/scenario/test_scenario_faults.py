import copy
import functools
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from opt_model import InputError, check, load_scenario
from opt_model.scenario.building.document import parse_value
from tests.simulation.by_hand import gate, lake, out, plant, system, unit, weir
from tests.simulation.random_systems import random_system

FAULTY = """\
format: 1
period: {start: 2001-01-01, end: 2001-01-03}
horizon: {look_ahed: 5d}
price: {values: [1, 2]}
reservoirs:
  upper:
    storage_curve: [[0, 0], [10, 5], [20, 4]]
    initial_elevation: five
    inflow: {file: missing.csv}
    outlets:
      gate: {type: gate, rating: [[0, 0], [5, 9], [9, 8]], to: lower}
      crest: {type: weir, rating: [[8, 0], [9, 8]], to: rivr}
  lower:
    storage_curve: [[0, 0], [10, 5]]
    initial_elevation: 5
    elevation_penalty:
      - {above: 5}
      - {below: 2, cost: -1}
    outlets:
      crest: {type: weir, rating: [[8, 3], [9, 8]]}
      pump: {type: gate, rating: [[0, 0], [5, 9]], to: upper}
points:
  river:
outages:
  forced:
    - {facility: upper.gate, from: 2001-02-30, until: 2001-03-05}
    - {facility: upper.gat, from: 2001-01-01, until: 2001-01-02}
"""


def faults_of(scenario_from, content, overrides=None):
    with pytest.raises(InputError) as caught:
        scenario_from(content, overrides)
    return caught.value.faults


def test_every_fault_is_listed_at_once_with_its_line(scenario_from):
    expected = [
        (3, "Did you mean `look_ahead`?"),
        (4, "do not cover"),
        (7, "falls from 5 to 4"),
        (8, "must be a number"),
        (9, "missing.csv"),
        (11, "falls from 9 to 8"),
        (12, "Did you mean `river`?"),
        (17, "cost: This is missing"),
        (18, "must not be negative"),
        (20, "would jump"),
        (21, "loop through upper, lower"),
        (26, "not in the calendar"),
        (27, "Did you mean `upper.gate`?"),
    ]
    faults = faults_of(scenario_from, FAULTY)
    assert [fault.line for fault in faults] == [line for line, _ in expected]
    for fault, (_, words) in zip(faults, expected, strict=True):
        assert words in str(fault)


def test_a_key_given_twice_does_not_hide_the_other_faults(scenario_from):
    faults = faults_of(scenario_from, FAULTY + "format: 1\n")
    assert (len(faults), faults[-1].line) == (14, 28)


VALID = system(
    2, lake(5, outlets={"S": gate(5), "W": weir(9, 1)}, plant=plant(5)), price=1, points={"river": {}}
)
LAKE = "reservoirs.lake."


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("format", 2, "Upgrade"),
        ("period.end", "2000-12-31", "ends before"),
        ("period.end", "2001-01-02T00:00Z", "no offset"),
        ("period.step", "30min", "1h to 31d"),
        ("period", {"start": "0001-01-01", "end": "9999-01-01", "step": "1h"}, "limit is 4,000,000"),
        ("horizon.commit", 3, "cannot be committed"),
        ("horizon.look_ahead", 0, "at least one step"),
        ("price_zones", {"a": 16, "b": 9}, "add up to 25"),
        ("price_zones", {"a": ["06:00-22:00"], "b": ["21:00-06:00"]}, "21:00 lies in 2"),
        ("price_zones", {"a": ["06:00-22:00"], "b": ["23:00-06:00"]}, "22:00 lies in 0"),
        ("price", {"HLH": 1, "LLH": 2}, "the zones are"),
        ("price", None, "no price"),
        ("weights.release", -1, "0 or more"),
        ("points.lake", {}, "A reservoir has this name"),
        ("points.river.to", "river", "loop"),
        ("points.river.travel_time", "1d", "needs a `to`"),
        ("points", {"a.b": {}}, "without a dot"),
        (LAKE + "initial_elevation", -1, "below the storage curve"),
        (LAKE + "initial_elevation", True, "not true or false"),
        (LAKE + "inflow", "1,5", "decimal point"),
        (LAKE + "inflow", 1e200, "too large"),
        (LAKE + "inflow", {"seasonal": {"02-30": 1}}, "not a day of the year"),
        (LAKE + "inflow", {"seasonal": {"01-01": 1}, "values": [1, 1]}, "one of the two"),
        (LAKE + "inflow", {"file": "x" * 5000}, "cannot be"),
        (LAKE + "storage_curve", [[0, 0], [1, 0]], "stays at 0"),
        (LAKE + "storage_curve", [[0, 0]], "1 rows"),
        (LAKE + "storage_curve", [[0, 0], [1e-12, 1]], "too close"),
        (LAKE + "outlets.S.rating", [[1, 5], [9, 5]], "would jump"),
        (LAKE + "outlets.W.rating", [[0, 5], [9, 5]], "would jump"),
        (LAKE + "outlets.G", gate(1), "share one set of names"),
        (LAKE + "outlets.plant", gate(1), "`plant` is reserved"),
        (LAKE + "plant.units.G", {"efficiency": 88, "max_flow": 5}, "1 or less"),
        (LAKE + "plant.units.G", {"efficiency": 0.9, "max_flow": 5}, "tailwater"),
        (LAKE + "plant.units.G", unit(5, start_cost=9), "min_flow"),
        (LAKE + "elevation_penalty", [{"above": 1, "below": 2, "cost": 1}], "one side"),
        ("outages.forced", [out("S", 1, 1)], "no later than it starts"),
        ("outages.forced", [out("W", 0, 1, mode="stuck")], "cannot be stuck"),
        ("outages.forced", [out("S", 0, 1, mode="blocked")], "capacity"),
        (LAKE + "inflow.scale", None, "to remove"),
        (LAKE + "initial_elevation.x", 1, "single value"),
        (LAKE + "storage_curve." + "9" * 5000, 1, "list of 2"),
        ("name" + ".x" * 5000, 1, "deep"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_one_mistake_gives_one_fault(scenario_from, key, value, words):
    (fault,) = faults_of(scenario_from, VALID, {key: value})
    assert words in str(fault)


def test_steps_under_a_day_need_clock_ranges(scenario_from):
    (fault,) = faults_of(scenario_from, VALID, {"period.step": "6h", "price_zones": {"a": 16, "b": 8}})
    assert "clock ranges" in str(fault)


LAUGHS = "a0: &a0 [1, 1, 1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "holds no keys"),
        ("- 1", "holds no keys"),
        ("a: [1\nb: 2", "not valid YAML"),
        ("a:\n\tb: 2", "not valid YAML"),
        ("a: 1\nb:\xa02\nc: 3", "Line 2 has a no-break space"),
        ("a: \0", "not valid YAML"),
        ("a: 1\n---\nb: 2", "second document"),
        ("a: !!python/name:os.getcwd ''", "tags are not read"),
        ("a: &a [*a]", "repeats nothing"),
        ("a: " + "[" * 300, "nested over"),
        (LAUGHS, "what its aliases repeat"),
        ("#" * 2_000_001, "bytes"),
    ],
    ids=lambda value: value[:12],
)
def test_yaml_that_is_broken_or_too_much(scenario_from, text, words):
    assert any(words in str(fault) for fault in faults_of(scenario_from, text))


def test_a_small_file_cannot_ask_for_more_series_than_fit_in_memory(scenario_from):
    content = system(1, lake(5), points={f"p{n}": {} for n in range(300)})
    (fault,) = faults_of(scenario_from, content, {"period.step": "1h", "period.end": "2400-01-01"})
    assert "Shorten" in str(fault)


@pytest.mark.parametrize("name", ["no/such.yaml", "x" * 5000, "a\0b"], ids=["missing", "long", "null"])
def test_a_path_that_leads_nowhere(name):
    with pytest.raises(InputError, match="no such scenario"):
        load_scenario(name)


def test_anchors_merges_and_names_that_look_like_numbers(scenario_from):
    text = """
        format: 1
        name: 1.10
        period: {start: 2001-01-01, end: 2001-01-01}
        reservoirs:
          01:
            storage_curve: [[0, 0], [1e1, 5.]]
            initial_elevation: 05
            outlets:
              1: &gate {type: gate, rating: [[0, 0], [10, 9]], to: 007}
              2: {<<: *gate, to: no}
        points: {007: , no: }
    """
    summary = check(scenario_from(text))
    assert summary["name"] == "1.10"
    assert [outlet["to"] for outlet in summary["reservoirs"]["01"]["outlets"].values()] == ["007", "no"]
    assert summary["reservoirs"]["01"]["initial_elevation_m"] == 5


def keys_of(data, key=()):
    children = (
        data.items() if isinstance(data, dict) else enumerate(data[:2]) if isinstance(data, list) else ()
    )
    for name, child in children:
        yield (*key, name)
        yield from keys_of(child, (*key, name))


@functools.cache
def samples():
    systems = [json.loads(json.dumps(random_system(seed, extras=True))) for seed in range(6)]
    return [(data, list(keys_of(data))) for data in systems]


WORDS = [
    "",
    "R0",
    "P0",
    "R0.O0",
    "0d",
    "1h",
    "1mo",
    "9999y",
    "2003-12-29",
    "0000-01-01",
    "weir",
    "stuck",
    ".",
    "\0",
]
NAMES = [
    "values",
    "seasonal",
    "file",
    "01-01",
    "to",
    "cost",
    "below",
    "per",
    "rise",
    "available",
    "production",
]
ODD_VALUES = st.recursive(
    st.sampled_from([None, True, 0, -1, 1, 2, 0.5, 1e-300, 1e14, -1e14, 1e308, 10**30, *WORDS]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(NAMES), inner, max_size=2),
    max_leaves=5,
)


def loads_or_is_refused(path, overrides=None):
    try:
        json.dumps(check(load_scenario(path, overrides)), allow_nan=False)
    except InputError as error:
        return all(fault.cause for fault in error.faults) and bool(error.faults)
    return True


@pytest.mark.filterwarnings("error")
@settings(max_examples=60)
@given(data=st.data())
def test_any_overrides_load_or_are_refused(scenario_file, data):
    content, keys = data.draw(st.sampled_from(samples()))
    changes = st.tuples(st.sampled_from(keys), st.sampled_from([(), (), ("0",), ("to",), ("",)]), ODD_VALUES)
    overrides = {
        ".".join(map(str, key + more)): copy.deepcopy(value)
        for key, more, value in data.draw(st.lists(changes, min_size=1, max_size=3))
    }
    assert loads_or_is_refused(scenario_file(json.dumps(content)), overrides)


SCRAPS = st.lists(st.sampled_from([*"[]{}:,-#&*!|>?%@'\"\\ \n\t1e.a\x85\ufeff", "<<", "---", "\\ud800"])).map(
    "".join
)


@pytest.mark.filterwarnings("error")
@settings(max_examples=60)
@given(at=st.integers(0, len(FAULTY)), cut=st.integers(0, 30), scrap=SCRAPS)
def test_any_damaged_text_is_refused_with_reasons(scenario_file, at, cut, scrap):
    assert loads_or_is_refused(scenario_file(FAULTY[:at] + scrap + FAULTY[at + cut :]))


@settings(max_examples=100)
@given(text=SCRAPS)
def test_any_text_after_set_is_a_value_or_is_refused(scenario_file, text):
    try:
        value = parse_value(text, place="--set")
    except InputError:
        return
    assert loads_or_is_refused(scenario_file(VALID), {"name": value, LAKE + "inflow": value})
