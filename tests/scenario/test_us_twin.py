"""A scenario in US units is its SI twin, for every key."""

import dataclasses
from collections.abc import Mapping
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from pydantic import BaseModel

from opt_model import load_scenario
from opt_model.scenario.schema.amounts import MeasuredSection
from opt_model.scenario.schema.quantities import Measured
from opt_model.scenario.schema.root import ScenarioFile

FT = 0.3048
SIZES = {
    "ft": FT,
    "cfs": FT**3,
    "acre-ft": 43560 * FT**3 / 1e6,
    "acres": 43560 * FT**2 / 1e6,
    "in/day": 25.4,
    "MW": 1,
    "per MWh": 1,
    "per acre-ft": 1e6 / (43560 * FT**3),
    "per cfs": FT**-3,
    "cfs/day": FT**3,
    "ft/day": FT,
    "ft per cfs^2": FT / FT**6,
    "ft^0.5/s": FT**0.5,
}


def every_key(q):
    """`q` writes a number that is in the given US unit."""
    ft, cfs, af, mw, per_af, per_cfs = (
        lambda number, unit=unit: q(number, unit)
        for unit in ("ft", "cfs", "acre-ft", "MW", "per acre-ft", "per cfs")
    )

    def rows(columns, *numbers):
        return [[write(number) for write, number in zip(columns, row, strict=True)] for row in numbers]

    def file(unit, numbers, step):
        size, _, stated = str(q(1, unit)).partition(" ")
        times = pd.date_range("2001-01-01", periods=len(numbers), freq=step)
        return {"file": pd.Series(numbers, times) * float(size), "unit": stated or None}

    rating = rows((ft, cfs), (410, 0), (500, 9000))
    production = rows((cfs, mw), (0, 0), (900, 20))
    by_elevation = rows((ft, cfs, mw), (400, 0, 0), (400, 900, 15), (500, 0, 0), (500, 900, 20))
    by_level = rows((ft, float), (480, 0), (490, 1))
    schedule = rows((ft, cfs, cfs), (470, 0, 0), (470, 9000, 100), (490, 0, 900), (490, 9000, 9000))
    failure = {"facilities": ["lake.gate"], "time_to_repair": {"fixed": {"days": 2}}}
    by_inflow = rows((cfs, float), (4000, 0), (9000, 0.3))
    licence = {"max_flow": cfs(90), "yearly_volume": af(9000), "already_taken": af(40)}
    lake = {
        "storage_curve": rows((ft, af), (400, 0), (500, 90000)),
        "initial_elevation": ft(450),
        "inflow": {"values": [cfs(500), cfs(700)]},
        "water_value": {"seasonal": {"01-01": per_af(7), "01-02": per_af(9)}},
        "levels": {"crest": ft(490)},
        "elevation_penalty": [{"below": ft(420), "cost": per_af(3)}, {"above": ft(470), "cost": per_af(30)}],
        "min_elevation": ft(405),
        "max_elevation": ft(495),
        "final_elevation": ft(451),
        "max_drawdown": q(3, "ft/day"),
        "emergency_elevation": ft(485),
        "guide_curve": {"seasonal": {"01-01": ft(450), "06-01": ft(470)}, "interpolate": True},
        "rules": [
            {"min_release": {"by": ["elevation", "inflow"], "table": schedule}},
            {
                "max_release": {"by": "elevation", "table": rating},
                "when": {"above": ft(440), "below": ft(480)},
            },
            {"min_release": {"by": "inflow", "table": rows((cfs, cfs), (0, 0), (90, 30))}},
            {"min_flow": cfs(25), "max_flow": cfs(4000), "at": "river"},
            {"max_rise": q(500, "cfs/day"), "max_fall": q(400, "cfs/day")},
            {"max_release": cfs(900), "when": {"inflow_above": cfs(50), "inflow_below": cfs(950)}},
        ],
        "min_spill": cfs(10),
        "max_spill": cfs(8000),
        "evaporation": q(0.2, "in/day"),
        "rain": q(0.1, "in/day"),
        "area_curve": rows((ft, lambda area: q(area, "acres")), (400, 800), (500, 1000)),
        "leakage": rows((ft, cfs), (400, 0), (500, 5)),
        "demands": {"city": {"flow": cfs(50), "shortage_cost": per_cfs(80), "licence": licence}},
        "outlets": {
            "gate": {
                "type": "gate",
                "rating": {"rows": rating, "scale": 0.5},
                "ramp": {"rise": cfs(900), "fall": cfs(800), "per": "1d"},
                "initial_flow": cfs(20),
                "to": "river",
            },
            "bay": {"type": "gate", "rating_by_opening": rows((float, ft, cfs), (2, 430, 0), (2, 500, 700))},
            "weir": {
                "type": "weir",
                "rating": {"crest": ft(480), "length": ft(200), "coefficient": q(3.1, "ft^0.5/s")},
            },
        },
        "plant": {
            "units": {
                "A": {
                    "efficiency": 0.9,
                    "max_flow": cfs(900),
                    "min_flow": cfs(100),
                    "max_power": mw(20),
                    "rough_zones": [[cfs(300), cfs(400)]],
                },
                "B": {"production": production},
                "C": {"production_by_elevation": by_elevation},
            },
            "price": q(60, "per MWh"),
            "tailwater": rows((cfs, ft), (0, 200), (3000, 204)),
            "head_loss": q(1e-6, "ft per cfs^2"),
            "min_operating_elevation": ft(415),
            "min_flow": cfs(100),
            "min_generation": mw(1),
            "max_generation": mw(50),
        },
        "failure_modes": {"overtopping": {"fragility": by_level, "lives_lost": by_level, "damage": by_level}},
        "flood_damage": by_level,
    }
    pond = {
        "storage_curve": rows((ft, af), (100, 0), (200, 900)),
        "initial_elevation": ft(150),
        "plant": {
            "units": {"A": {}, "B": {}},
            "tailwater": {"by": "release", "table": rows((cfs, ft), (0, 50), (900, 52))},
            "curves": [
                {"available": 1, "production": production},
                {"available": 2, "production_by_elevation": by_elevation},
            ],
        },
    }
    river = {
        "inflow": cfs(30),
        "initial_flow": cfs(40),
        "min_flow": cfs(20),
        "max_flow": cfs(5000),
        "flow_penalty": [{"below": cfs(60), "cost": per_cfs(5)}, {"above": cfs(3000), "cost": per_cfs(6)}],
    }
    return {
        "format": 1,
        "period": {"start": "2001-01-01", "end": "2001-01-02"},
        "price": q(50, "per MWh"),
        "reservoirs": {"lake": lake, "pond": pond},
        "points": {"river": river},
        "outages": {
            "triggered": [
                failure | {"name": "debris", "by": "inflow", "probability": by_inflow},
                failure | {"name": "flooded hoist", "by": "elevation", "probability": by_level},
            ]
        },
        "criteria": {
            "boats": {"elevation": "lake", "at_least": ft(440)},
            "banks": {"flow": "river", "at_most": cfs(4000)},
            "firm": {"power": "lake", "at_least": mw(2)},
        },
        "observed": {"lake.storage": af(45000), "lake.elevation": ft(450), "river.flow": cfs(300)},
        "flood_routing": {"flag_above": {"lake": ft(475)}, "inflows": {"lake": file("cfs", [500] * 48, "h")}},
        "floods": {
            "at": "lake",
            "duration": "1d",
            "frequency": {"table": rows((float, cfs), (0.5, 2000), (0.01, 9000), (1e-4, 30000))},
            "upper_bound": cfs(90000),
            "shapes": [file("cfs", [100, 900, 3000, 2000, 800, 300, 100], "6h")],
            "seasonality": [1] * 12,
            "start_elevation": {"lake": file("ft", np.linspace(440, 460, 365), "D"), "pond": ft(160)},
        },
        "design_floods": {
            "pmf": {
                "reservoir": "lake",
                "hydrograph": rows((float, cfs), (0, 100), (9, 9000)),
                "peak": cfs(20000),
                "start_elevation": ft(470),
            }
        },
    }


IN_SI = every_key(lambda number, unit: number * SIZES[unit])
HOW_IT_WAS_WRITTEN = [
    "origin",
    "understood",
    "warnings",
    "input_hashes",
    "fingerprint",
    "source",
    "file",
    "name",
    "unit",
    "unit_is_assumed",
]


def leaves(value, path="scenario"):
    if dataclasses.is_dataclass(value) or isinstance(value, BaseModel):
        value = vars(value)
    if isinstance(value, Mapping):
        for name, part in value.items():
            if name not in HOW_IT_WAS_WRITTEN and (path, name) != ("scenario", "units"):
                yield from leaves(part, f"{path}.{name}")
    elif isinstance(value, list | tuple):
        for index, part in enumerate(value):
            yield from leaves(part, f"{path}.{index}")
    else:
        is_real = np.asarray(value).dtype.kind == "f"
        yield path, np.asarray(value) if is_real else repr(value)


@pytest.mark.parametrize(
    "twin",
    [
        every_key(lambda number, unit: number) | {"units": "us"},
        every_key(lambda number, unit: f"{number} {unit}"),
    ],
    ids=["units: us", "a unit on each number"],
)
def test_the_twins_are_one_scenario(twin):
    found, expected = (dict(leaves(load_scenario(keys))) for keys in (twin, IN_SI))
    assert list(found) == list(expected)
    for path, value in expected.items():
        assert found[path] == (
            value if isinstance(value, str) else pytest.approx(value, 1e-9, nan_ok=True)
        ), path


def parts(annotation):
    """All that an annotation is made of, short of other sections' keys."""
    yield annotation
    for argument in get_args(annotation):
        yield from parts(argument)


def keys_with_numbers(section, seen):
    """`Section.key`, and whether its type says that it has a unit."""
    seen.add(section)
    for name, field in section.model_fields.items():
        made_of = [*parts(field.annotation), *field.metadata]
        marks = [part for part in made_of if isinstance(part, Measured)]
        if marks or any(part is float for part in made_of):
            yield (
                f"{section.__name__}.{name}",
                any(mark.by or set(mark.dimensions) != {"number"} for mark in marks),
            )
        for part in made_of:
            is_section = isinstance(part, type) and issubclass(part, BaseModel)
            if is_section and part not in seen and not issubclass(part, MeasuredSection):
                yield from keys_with_numbers(part, seen)


def given_keys(value):
    if isinstance(value, BaseModel):
        yield from (f"{type(value).__name__}.{name}" for name in value.model_fields_set)
        value = vars(value)
    for part in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from given_keys(part)


WITHOUT_A_UNIT = """
    WeightsSection price_zones efficiency start_cost capacity utc_offset missing not_missing Records
    WeibullLifetime ExponentialLifetime PolynomialLifetime HandbookLifetime k_factors LognormalTime mean_days days
    common_cause common_cause_prevented repair_factor share SyntheticInflows peak_ratio regional_skew
    regional_skew_mse weight seasonality TolerableRiskSection HorizonSection SolverSection OnDemandSection
"""


CONVERTED_BY_THEIR_BUILDERS = "observed LogPearsonSection low_outlier_threshold"


def test_every_key_with_a_unit_is_in_the_twins():
    keys = dict(keys_with_numbers(ScenarioFile, set()))
    given = set(given_keys(ScenarioFile.model_validate(load_scenario(IN_SI).origin.data)))
    assert [key for key, has_unit in keys.items() if has_unit and key not in given] == []
    known = {*WITHOUT_A_UNIT.split(), *CONVERTED_BY_THEIR_BUILDERS.split()}
    untyped = [key for key, has_unit in keys.items() if not has_unit and not known & set(key.split("."))]
    assert untyped == [], "Give these keys a type from schema/quantities.py, or list them above."


def test_a_flood_curves_moments_are_of_flows_in_the_scenarios_units():
    def curve(keys, mean):
        moments = {"log_pearson3": {"mean": mean, "sd": 0.3, "skew": 0.2}}
        found = leaves(load_scenario(keys, {"floods.frequency": moments}))
        return np.concatenate(
            [
                np.ravel(value)
                for path, value in found
                if "log_pearson3" not in path and not isinstance(value, str)
            ]
        )

    us = every_key(lambda number, unit: number) | {"units": "us"}
    assert curve(us, 3.5) == pytest.approx(curve(IN_SI, 3.5 + np.log10(FT**3)), 1e-9, nan_ok=True)
