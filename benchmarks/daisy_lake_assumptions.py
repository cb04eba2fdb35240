"""What each assumption of the bundled Daisy Lake does to its yearly probability of high levels.

    python benchmarks/daisy_lake_assumptions.py [MEMBERS [WORKERS]]

Each row takes one assumption away. All rows have the same seed, and so meet the same floods.
"""

import sys

import opt_model

YEARS = 10
COLUMNS = (("weir_crest", "failure"), ("dam_crest", "normal"), ("dam_crest", "failure"))
VARIANTS = {
    "As bundled": {},
    "A perfect forecast": {"horizon.forecast_error": 0},
    "An answer at once": {"operator.response_time": "0h"},
    "No limit on drawdown": {"reservoirs.daisy.max_drawdown": None},
    "Smooth peaks": {"flood_routing.peak_ratio": None},
    "No failures on demand": {"outages.on_demand": []},
    "No failures in floods": {"outages.triggered": []},
}


def show(name, scenario, members, workers):
    summary = opt_model.estimate_risk(scenario, inflows="frequency", members=members, workers=workers).summary
    cells = []
    for level, case in COLUMNS:
        found = summary["cases"][case]["reservoirs"]["daisy"]["levels"][level]
        cells.append("{estimate:.1e} ({low:.1e} to {high:.1e})".format(**found["expected_interval"]))
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main(members=20, workers=2):
    print("Expected yearly probability, with its sampling interval, of", *COLUMNS)
    for name, overrides in VARIANTS.items():
        show(name, opt_model.load_scenario("daisy-lake", overrides, years=YEARS), members, workers)
    ideal = opt_model.load_scenario("daisy-lake-ideal", {"flood_routing": False}, years=YEARS)
    show("None of them, on daily means", ideal, members, workers)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
