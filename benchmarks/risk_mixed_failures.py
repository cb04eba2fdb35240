"""`risk` against plain Monte Carlo, on a made-up dam with every kind of failure at once.

    python benchmarks/risk_mixed_failures.py [PLAIN_YEARS [RISK_MEMBERS]]

The failures are far commoner than at a real dam, so that a study can count the years above each level.
"""

import sys

import opt_model

YEARS = 10
GATES = ["lake.G1", "lake.G2", "lake.G3"]
GATE = {"type": "gate", "rating": [[0, 100], [100, 100]]}
SCENARIO = {
    "format": 1,
    "period": {"start": "2001-01-01", "end": f"{2000 + YEARS}-12-31"},
    "horizon": {"look_ahead": 1},
    "flood_routing": {},
    "operator": {"response_time": "2h"},
    "reservoirs": {
        "lake": {
            "storage_curve": [[0, 0], [100, 100]],
            "initial_elevation": 10,
            "inflow": {"seasonal": {"03-01": 150, "03-03": 0, "10-01": 120, "10-02": 240, "10-04": 0}},
            "levels": {"low": 15, "middle": 30, "high": 45},
            "elevation_penalty": [{"above": 10, "cost": 1}, {"below": 10, "cost": 1}],
            "outlets": {"G1": GATE, "G2": GATE, "G3": GATE},
        }
    },
    "outages": {
        "random": [
            {
                "facilities": GATES,
                "time_to_failure": {"weibull": {"shape": 1.5, "scale_years": 4}},
                "time_to_repair": {"lognormal": {"mu": 1.5, "sigma": 1}},
                "common_cause": 0.1,
                "dormant": {"test_interval": "90d", "share": 0.5},
            }
        ],
        "on_demand": [
            {
                "facilities": GATES,
                "probability": 0.02,
                "common_cause": 0.1,
                "time_to_repair": {"exponential": {"mean_days": 2}},
            }
        ],
        "triggered": [
            {
                "name": "debris",
                "facilities": GATES,
                "by": "inflow",
                "probability": [[100, 0], [400, 0.06]],
                "mode": "blocked",
                "capacity": 0.3,
                "time_to_repair": {"fixed": {"days": 1}},
                "repair_waits": True,
            },
            {
                "name": "lost_access",
                "facilities": GATES,
                "by": "elevation",
                "probability": [[14, 0], [40, 0.2]],
                "together": True,
                "time_to_repair": {"fixed": {"days": 1}},
            },
        ],
    },
}


def both(plain_years, risk_members):
    """The failure case's probabilities by level, from `risk` and from a study."""
    results = (
        opt_model.estimate_risk(SCENARIO, members=risk_members, workers=1),
        opt_model.run_study(SCENARIO, members=plain_years // YEARS, seed=1, workers=1),
    )
    weighted = results[0].probabilities.query("case == 'failure'").set_index("level")
    members = results[1].members.query("case == 'failure'")
    shares = {level: members[f"lake.{level}.years_above"] / YEARS for level in weighted.index}
    return weighted, {level: (own.mean(), own.sem()) for level, own in shares.items()}


def main(plain_years=40_000, risk_members=200):
    weighted, plain = both(plain_years, risk_members)
    for level, (mean, error) in plain.items():
        own = weighted.loc[level]
        print(
            f"{level:7} risk {own.estimate:.2e} ({own.low:.2e} to {own.high:.2e})"
            f"   plain {mean:.2e} ({mean - 1.96 * error:.2e} to {mean + 1.96 * error:.2e})"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
