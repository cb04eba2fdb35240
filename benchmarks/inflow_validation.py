"""Both inflow generators against three agency records.

    python benchmarks/inflow_validation.py FOLDER

FOLDER holds cheakamus_08GA072.csv, stave_08MH147.csv and john_martin_inflow.csv.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from opt_model.hydrology import fit_generator, validate_generator
from opt_model.hydrology.generator import InflowGenerator
from opt_model.hydrology.validation import Validation
from opt_model.readers import read_series

FILES = {
    "Cheakamus x 2.55": ("cheakamus_08GA072.csv", 2.55),
    "Stave": ("stave_08MH147.csv", 1.0),
    "rfaR's example": ("john_martin_inflow.csv", 1.0),
}
SEEDS = 20


def show(title: str, validation: Validation, site: str) -> None:
    print(f"\n{title}")
    for check in validation.checks:
        if check.site == site:
            verdict = "agrees" if check.within_tolerance else "chance" if check.agrees else "DISAGREES"
            name = f"{check.statistic} {check.detail}"
            print(f"  {name:52}{check.recorded:10.3f} recorded{check.synthetic:10.3f} synthetic  {verdict}")


def seeds(generator: InflowGenerator, validation: Validation, site: str) -> None:
    """How ensembles of 100 members of 40 years differ from seed to seed."""
    recorded = validation.comparisons[site]["maxima_1_day"].recorded
    largest, outside = [], []
    for seed in range(SEEDS):
        years = [
            generator.daily_flows(np.datetime64("2001-01-01"), 40 * 365, seed=seed, member=m)
            for m in range(1, 101)
        ]
        maxima = np.reshape(years, (-1, 365)).max(axis=1)
        ranked = np.sort(np.random.default_rng(0).choice(maxima, (4000, len(recorded))))
        low, high = np.quantile(ranked, [0.025, 0.975], axis=0)
        largest.append(maxima.max())
        outside.append(int(((recorded < low) | (recorded > high)).sum()))
    least, median, most = np.quantile(largest, [0, 0.5, 1])
    print(
        f"  over {SEEDS} seeds of 4,000 years: largest flood {median:,.0f} (from {least:,.0f} to {most:,.0f});"
    )
    print(f"  recorded maxima outside the band: {min(outside)} to {max(outside)}")


def main(folder: Path) -> None:
    records = {}
    for site, (name, scale) in FILES.items():
        record = read_series(folder / name)
        records[site] = replace(record, values=record.values * scale)
    fit_generator({"compile first": records["Stave"]})
    for site, record in records.items():
        for method in ("storms", "parma"):
            start = time.process_time()
            generator = fit_generator({site: record}, method=method)
            fitted = time.process_time()
            for member in range(1, 201):
                generator.daily_flows(np.datetime64("2001-01-01"), 14610, member=member)
            drawing = (time.process_time() - fitted) / 200
            validation = validate_generator(generator, {site: record})
            show(
                f"{site}, {method}: fit {fitted - start:.2f} s, 40 years {1000 * drawing:.1f} ms",
                validation,
                site,
            )
            seeds(generator, validation, site)
            print(validation.floods.loc[site].iloc[::2].round().to_string())
    pair = dict(list(records.items())[:2])
    show("Two sites together", validate_generator(fit_generator(pair), pair), " and ".join(pair))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
