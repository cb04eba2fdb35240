import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def pond():
    """One metre holds 100 m3/s for a day. With the gate shut the lake is over its crest on the third day."""
    return {
        "format": 1,
        "name": "Pond",
        "period": {"start": "2001-01-01", "end": "2004-12-31", "step": "1d"},
        "price": 30,
        "reservoirs": {
            "lake": {
                "storage_curve": [[0, 0], [20, 172.8]],
                "initial_elevation": 5,
                "inflow": 210,
                "water_value": 1,
                "levels": {"crest": 10, "top": 15},
                "elevation_penalty": [{"above": 5, "cost": 1000}, {"below": 5, "cost": 50000}],
                "outlets": {
                    "gate": {"type": "gate", "rating": [[0, 0], [2, 500], [20, 500]]},
                    "weir": {"type": "weir", "rating": [[10, 0], [20, 1000]]},
                },
                "plant": {"units": {"G1": {"production": [[0, 0], [10, 5]]}}},
            }
        },
        "outages": {
            "random": [
                {
                    "facilities": ["lake.gate", "lake.G1"],
                    "time_to_failure": {"weibull": {"shape": 1, "scale_years": 1}},
                    "time_to_repair": {"lognormal": {"mu": 1, "sigma": 1}},
                    "common_cause": 0.3,
                }
            ]
        },
        "criteria": {"dry_crest": {"elevation": "lake", "at_most": 10}},
    }


@pytest.fixture
def gauged_pond(pond, tmp_path):
    """The pond, with twelve made-up years of daily inflow in a file."""
    days = pd.date_range("2001-01-01", "2012-12-31")
    noise = np.convolve(np.random.default_rng(0).normal(size=len(days) + 9), 0.6 ** np.arange(10), "valid")
    flows = 150 * np.exp(0.4 * np.sin(days.day_of_year / 58) + 0.3 * noise)
    pd.DataFrame({"date": days, "flow_m3s": flows.round(2)}).to_csv(tmp_path / "inflow.csv", index=False)
    pond["reservoirs"]["lake"]["inflow"] = {"file": "inflow.csv"}
    return pond
