"""`risk --inflows frequency` against RMC-RFA, on the example dam of the rfaR package.

    python benchmarks/risk_rmc_rfa.py SCENARIO RESULTS

RESULTS is RMC-RFA's table of stage in feet by AEP. Neither file is shipped with the project.
"""

import sys
import time

import numpy as np
import pandas as pd

import opt_model

FOOT = 0.3048


def stages(curve, column, aeps):
    """In feet, at each AEP."""
    seen = curve[curve[column] > 0]
    return np.interp(-np.log(aeps), -np.log(seen[column]), seen["elevation_m"]) / FOOT


def main(scenario, results):
    started = time.process_time()
    result = opt_model.estimate_risk(scenario, workers=1)
    print(f"{time.process_time() - started:.0f} s of CPU")
    curve, theirs = (
        result.stage_frequency.query("case == 'failure'"),
        pd.read_csv(results).query("1e-5 <= AEP <= 0.5"),
    )
    crest = result.probabilities.query("case == 'failure' and level == 'dam_crest'").iloc[0]
    for column in ("expected", "median"):
        errors = stages(curve, column, theirs["AEP"]) - theirs[column.title()].to_numpy()
        worst = np.abs(errors).argmax()
        print(
            f"{column}: {crest[column]:.2e} at the crest; from AEP 0.5 to 1e-5 the largest difference is"
            f" {errors[worst]:+.2f} ft, at {theirs['AEP'].iloc[worst]:g}"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
