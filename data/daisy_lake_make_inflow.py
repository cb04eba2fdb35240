"""Draws daisy_lake_synthetic_inflow.csv again from its generator.

    python data/daisy_lake_make_inflow.py [GAUGE_FILE]

Given the daily flows of gauge 08GA072, it first fits daisy_lake_generator.json to them again.
"""

import sys
from dataclasses import replace
from pathlib import Path

from opt_model.hydrology import fit_generator, generator_json, load_generator
from opt_model.readers import read_series

PARAMETERS = Path(__file__).with_name("daisy_lake_generator.json")
INFLOW = Path(__file__).with_name("daisy_lake_synthetic_inflow.csv")
GAUGE_TO_LAKE = 2.55
SEED, MEMBER = 0, 459


def inflow_text() -> str:
    flows = load_generator(PARAMETERS).generate("2001-01-01", 40, seed=SEED, member=MEMBER)["lake"]
    return "date,inflow_m3s\n" + "".join(f"{day:%Y-%m-%d},{flow:.2f}\n" for day, flow in flows.items())


if __name__ == "__main__":
    if len(sys.argv) > 1:
        gauge = read_series(sys.argv[1])
        generator = fit_generator({"lake": replace(gauge, values=gauge.values * GAUGE_TO_LAKE)})
        PARAMETERS.write_text(generator_json(generator), encoding="utf-8", newline="\n")
    INFLOW.write_text(inflow_text(), encoding="utf-8", newline="\n")
