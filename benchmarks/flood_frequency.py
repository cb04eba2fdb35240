"""How often the 5 to 95 % range of a fitted curve holds a true yearly probability of 1 in 10,000.

    python benchmarks/flood_frequency.py [RECORDS]

Each made-up record has 50 years, and is fitted as `opt-model floods` does with no options.
"""

import sys

import numpy as np
from scipy import stats

from opt_model.hydrology.floods.annual import AnnualFloods
from opt_model.hydrology.floods.bulletin_17c import fit_floods

TRUTH, YEARS = 1e-4, 50
PARENTS = {
    "Log-Pearson III, skew 0.4": lambda aep: 10 ** stats.pearson3.isf(aep, 0.4, 2, 0.25),
    "Lognormal": lambda aep: 10 ** stats.norm.isf(aep, 2, 0.25),
    "GEV, shape 0.15": lambda aep: stats.genextreme.isf(aep, -0.15, 100, 40),
    "GEV, shape 0.25": lambda aep: stats.genextreme.isf(aep, -0.25, 100, 40),
}


def main(records: int) -> None:
    print(
        f"Of {records} records: in range, range too low; over ten times too low: expected, best fit; median"
    )
    for number, (name, flood) in enumerate(PARENTS.items()):
        stream, found = np.random.default_rng(number), []
        for _ in range(records):
            curve = fit_floods(AnnualFloods.of(np.arange(YEARS), flood(stream.random(YEARS)))).curve
            aeps = curve.aep_by_set([flood(TRUTH)])
            found.append([*np.quantile(aeps, [0.05, 0.95]), aeps.mean(), curve.aep(flood(TRUTH))])
        low, high, expected, best = np.transpose(found) / TRUTH
        counts = ((low <= 1) & (high >= 1), high < 1, expected < 0.1, best < 0.1)
        print(f"{name:28}", *(f"{own.sum():5}" for own in counts), f"{np.median(expected):6.1f} x the truth")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
