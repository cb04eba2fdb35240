"""What the manual promises of the operator, the failures and the rules, tried through the public API."""

import numpy as np
import pandas as pd
import pytest

from opt_model import LevelPool, run

FOOT, CFS, ACRE_FOOT_HM3 = 0.3048, 0.3048**3, 1233.48183754752e-6


@pytest.mark.parametrize(
    ("size", "peak_ft"), [("1x", 3856.9), ("1.5x", 3865.3), ("5x", 3872.5), ("12x", 3883.3)]
)
def test_a_flood_at_four_sizes_peaks_where_hec_hms_has_it(shared, size, peak_ft):
    folder = shared / "data" / "rfa"
    table = pd.read_csv(folder / "jmd_resmodel_best_est.csv").to_numpy() * [FOOT, ACRE_FOOT_HM3, CFS]
    flood = pd.read_csv(folder / "ModPuls_Validation_May1955.csv").query("scale == @size")
    storage, rating, inflow = table[:, [0, 1]], table[:, [0, 2]], flood["inflow_cfs"].to_numpy() * CFS
    lake = {
        "storage_curve": storage.tolist(),
        "initial_elevation": 3830 * FOOT,
        "inflow": {"values": ((inflow[:-1] + inflow[1:]) / 2).tolist()},
        "outlets": {"spillway": {"type": "weir", "rating": rating.tolist()}},
    }
    period = {"start": "2001-05-01", "end": "2001-05-10", "step": "1h"}
    keys = {"period": period, "horizon": {"look_ahead": 1}, "flood_routing": {}, "reservoirs": {"lake": lake}}

    routed = run({"format": 1, **keys}).series["lake.elevation_m"].to_numpy()
    alone = LevelPool(storage, [rating]).route(inflow, 3830 * FOOT).elevation[1:]

    for elevation in (routed, alone):
        # HEC-HMS prints tenths of a foot.
        assert elevation.max() / FOOT == pytest.approx(peak_ft, abs=0.1)
        assert np.abs(elevation / FOOT - flood["elevation_ft"][1:]).max() < 0.1


@pytest.mark.parametrize(
    ("step", "routing", "mode", "is_felt"),
    [
        ("7d", False, "closed", True),
        ("1d", {}, "closed", True),
        ("1d", False, "closed", False),
        ("7d", False, "open", False),
    ],
)
def test_a_short_outage_is_said_to_change_nothing_only_where_that_is_so(step, routing, mode, is_felt):
    lake = {
        "storage_curve": [[100, 0], [140, 345.6]],
        "initial_elevation": 110,
        "inflow": 100,
        "guide_curve": 110,
        "outlets": {"gate": {"type": "gate", "rating": [[100, 101], [140, 101]]}},
    }
    outage = {"facility": "lake.gate", "from": "2030-01-01T01:00", "until": "2030-01-01T11:00", "mode": mode}
    result = run(
        {
            "format": 1,
            "period": {"start": "2030-01-01", "end": "2030-01-07", "step": step},
            "operator": {"policy": "rules"},
            "flood_routing": routing,
            "reservoirs": {"lake": lake},
            "outages": {"forced": [outage]},
        }
    )
    assert (result.series["lake.elevation_m"].iloc[0] != pytest.approx(110)) == is_felt
    assert ("changes no step" in str(result.summary["warnings"])) != is_felt
