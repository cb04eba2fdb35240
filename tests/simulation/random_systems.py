"""Seeded random scenarios: one to three reservoirs, floods, outages and negative prices."""

import numpy as np

STEPS = 8


def _day(step):
    return str(np.datetime64("2003-12-28") + int(step))


def _values(array):
    return {"values": np.round(array, 3).tolist()}


def _rating(rng, sill, top, most):
    """Rising, and neither convex nor concave."""
    rows = rng.integers(2, 5)
    elevations = sill + np.append(0, np.cumsum(rng.uniform(0.3, 1, rows)))[: rows + 1] * (top - sill) / (
        0.7 * rows
    )
    flows = np.append(0, np.cumsum(rng.uniform(0.05, 1, rows)))
    return np.round(np.column_stack([elevations, flows / flows[-1] * most]), 3).tolist()


def _unit(rng, extras):
    flow = round(rng.uniform(15, 40), 1)
    if rng.random() < 0.6:
        unit = {"efficiency": round(rng.uniform(0.8, 0.93), 2), "max_flow": flow}
        unit["max_power"] = round(flow * rng.uniform(0.3, 0.6), 1)
    elif extras and rng.random() < 0.5:
        rows = [
            [e, q, p * (1 + (e - 100) / 60)] for e in (100, 118) for q, p in _rating(rng, 0, flow, flow / 2)
        ]
        unit = {"production_by_elevation": rows}
    else:
        unit = {"production": _rating(rng, 0, flow, flow / 2)}
    if extras and rng.random() < 0.25:
        unit |= {"min_flow": 3, "start_cost": float(rng.choice([0, 400]))}
        unit |= {"rough_zones": [[5, 6.5]]} if rng.random() < 0.4 else {}
    return unit


def _plant(rng, destinations, extras):
    units = {f"G{number}": _unit(rng, extras) for number in range(rng.integers(1, 3))}
    if rng.random() < 0.3:
        units["twin"] = units["G0"]
    plant = {"units": units, "tailwater": 60, "head_loss": float(rng.choice([0, 0.001])), "segments": 3}
    plant["to"] = rng.choice(destinations)
    options = {"min_flow": 4}
    if extras:
        options |= {
            "tailwater": [[0, 60], [30, 62], [120, 64]],
            "follow_head": True,
            "min_operating_elevation": round(rng.uniform(101, 108), 2),
            "min_generation": 1.5,
            "max_generation": 9,
            "licence": {"max_flow": 35, "yearly_volume": round(rng.uniform(3, 12), 2)},
        }
    return plant | {key: value for key, value in options.items() if rng.random() < 0.17}


def _outlets(rng, destinations, extras):
    outlets = {}
    for number in range(rng.integers(1, 5)):
        kind = str(rng.choice(["gate", "gate", "on_off"]))
        rating = _rating(rng, rng.uniform(100, 110), 120, rng.uniform(40, 250))
        if rng.random() < 0.3:
            rating = [[99, 15], [120, round(rng.uniform(20, 90), 1)]]
        outlet = {
            "type": kind,
            "rating": rating,
            "to": destinations[0] if rng.random() < 0.8 else destinations[-1],
        }
        if extras and kind == "gate" and rng.random() < 0.15:
            outlet |= {"ramp": {"rise": 40, "fall": 60, "per": "1d"}, "initial_flow": 5}
        outlets[f"O{number}"] = outlet
    if rng.random() < 0.85:
        rating = _rating(rng, rng.uniform(112, 117), 121, 900)
        outlets["weir"] = {"type": "weir", "rating": rating, "to": rng.choice(destinations)}
    return outlets


def _reservoir(rng, destinations, extras):
    flood = rng.choice([0, 300, 900]) * np.exp(-((np.arange(STEPS) - rng.uniform(1, STEPS)) ** 2) / 2)
    storages = rng.choice([0, 25]) + np.append(0, np.cumsum(rng.uniform(8, 30, 3)))
    lake = {
        "storage_curve": np.round(np.column_stack([[100, 106, 113, 120], storages]), 3).tolist(),
        "initial_elevation": round(rng.uniform(100, 116), 2),
        "inflow": _values(rng.uniform(-15 if extras else 0, 60, STEPS) + flood),
        "water_value": float(rng.choice([0, 2000, 5000])),
        "elevation_penalty": [
            {"below": round(rng.uniform(102, 108), 2), "cost": 3000},
            {"above": {"seasonal": {"01-01": 109, "12-01": 113}}, "cost": float(rng.choice([0, 4000]))},
            {"above": 117, "cost": 500_000},
        ],
        "outlets": _outlets(rng, destinations, extras),
    }
    if rng.random() < 0.8:
        lake["plant"] = _plant(rng, destinations, extras)
    options = {"min_elevation": 103, "max_elevation": 116, "final_elevation": 108}
    if extras:
        options |= {
            "min_spill": 3,
            "max_spill": 150,
            "evaporation": 40,
            "rain": 10,
            "leakage": [[100, 0], [120, 4]],
            "demands": {"town": {"flow": 12, "shortage_cost": 700, "to": destinations[-1]}},
        }
    return lake | {key: value for key, value in options.items() if rng.random() < 0.17}


def _outages(rng, reservoirs, extras):
    outages = {"planned": [], "forced": []}
    for name, lake in reservoirs.items():
        kinds = {part: outlet["type"] for part, outlet in lake["outlets"].items()}
        for part in (*kinds, *lake.get("plant", {}).get("units", ())):
            if rng.random() < (0.1 if part == "weir" else 0.45):
                start = rng.integers(0, STEPS)
                outage = {
                    "facility": f"{name}.{part}",
                    "from": _day(start),
                    "until": _day(start + rng.integers(1, 7)),
                }
                if extras and part in kinds and rng.random() < 0.6:
                    is_stuck = part != "weir" and rng.random() < 0.5
                    outage |= {"mode": "stuck"} if is_stuck else {"mode": "blocked", "capacity": 0.4}
                outages["planned" if rng.random() < 0.3 else "forced"].append(outage)
    return outages


def random_system(seed, *, extras):
    """`extras` adds commitment, ramps, licences, demands, losses, travel time, forecast errors and failure modes."""
    rng = np.random.default_rng([seed, extras])
    count = rng.integers(1, 4)
    reservoirs, points = {}, {}
    for number in range(count):
        below = f"R{number + 1}" if number + 1 < count else None
        reservoirs[f"R{number}"] = _reservoir(rng, [f"P{number}", below, None][: rng.integers(1, 4)], extras)
        point = {"to": below, "flow_penalty": [{"below": 6, "cost": 9000}, {"above": 120, "cost": 300}]}
        options = {"inflow": 2}
        if extras:
            options |= {"min_flow": 4, "max_flow": 400, "ramp": {"rise": 80, "fall": 100, "per": "1d"}}
            options |= {
                "demands": {"farm": {"flow": 5, "shortage_cost": 900, "licence": {"yearly_volume": 1}}}
            }
            if below and rng.random() < 0.6:
                point |= {"travel_time": str(rng.choice(["6h", "1d", "36h"])), "initial_flow": 10}
        points[f"P{number}"] = point | {key: value for key, value in options.items() if rng.random() < 0.2}
    look_ahead, lowest = int(rng.integers(1, 5)), rng.choice([-40, 5])
    return {
        "format": 1,
        "period": {"start": _day(0), "end": _day(STEPS - 1)},
        "horizon": {
            "look_ahead": look_ahead,
            "commit": int(rng.choice([1, 1, look_ahead])),
            "outage_foresight": bool(rng.random() < 0.15),
            "forecast_error": 0.3 if extras and rng.random() < 0.25 else 0,
        },
        "weights": {
            "elevation": 1,
            "release": float(rng.choice([1, 0.5])),
            "generation": float(rng.choice([1, 2])),
        },
        "price_zones": {"peak": 16, "night": 8},
        "price": {zone: _values(rng.uniform(lowest, 90, STEPS)) for zone in ("peak", "night")},
        "reservoirs": dict(reversed(reservoirs.items())) if rng.random() < 0.3 else reservoirs,
        "points": points,
        "outages": _outages(rng, reservoirs, extras),
    }


def with_tiny_pond(content, seed):
    """Shrink one reservoir to between 0.002 and 0.02 hm3, which its inflow fills in minutes."""
    rng = np.random.default_rng(seed)
    lake = content["reservoirs"][rng.choice(sorted(content["reservoirs"]))]
    scale = 0.002 * 10 ** rng.random() / lake["storage_curve"][-1][1]
    lake["storage_curve"] = [[elevation, scale * storage] for elevation, storage in lake["storage_curve"]]
    return content
