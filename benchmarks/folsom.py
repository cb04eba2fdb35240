"""Folsom's ranked rules against its real operation.

    python benchmarks/folsom.py Folsom_observed_operations.csv

The rules of `folsom.yaml` were set from the years to September 2007. Each period is one run from the
storage observed at its start, and is never put back on the record.
"""

import sys
from pathlib import Path

import pandas as pd

import opt_model

RULES = Path(__file__).with_suffix(".yaml")
CALIBRATION, VALIDATION = ("1989-10-01", "2007-09-30"), ("2007-10-01", "2024-09-30")
FLOOD_OF_1997 = slice("1996-12-26", "1997-01-15")
ACRE_FT_PER_HM3, CFS_PER_M3S = 810.7132, 35.31467


def read_record(path: Path) -> pd.DataFrame:
    """Each day's mean flows, and its storage at both ends. The file's storage is that at the day's start."""
    table = pd.read_csv(path, index_col="date", parse_dates=True, date_format="%m/%d/%Y")
    storage, cfs = table["storage-mcm"] * ACRE_FT_PER_HM3, CFS_PER_M3S / 0.0864
    flows = {"inflow": table["netinflow-mcm"] * cfs, "release": table["outflow-mcm"] * cfs}
    return pd.DataFrame({**flows, "start": storage, "storage": storage.shift(-1)}).dropna()


def operate(record: pd.DataFrame, period: tuple[str, str]) -> opt_model.RunResult:
    overrides = {
        "period.start": period[0],
        "period.end": period[1],
        "reservoirs.folsom.initial_elevation": f"{record.start[period[0]]} acre-ft",
        "reservoirs.folsom.inflow": record.inflow,
        "observed": {"folsom.storage": record.storage, "folsom.release": record.release},
    }
    return opt_model.run(opt_model.load_scenario(RULES, overrides))


def main(path: Path) -> None:
    record = read_record(path)
    runs = {period: operate(record, period) for period in (CALIBRATION, VALIDATION)}
    for (start, end), result in runs.items():
        for name, score in result.summary["observed"].items():
            print(f"{start} to {end}  {name:15} NSE {score['nse']:.3f}  KGE {score['kge']:.3f}")
    simulated, observed = runs[CALIBRATION].series.set_index("time")[FLOOD_OF_1997], record[FLOOD_OF_1997]
    storage = simulated["folsom.storage_hm3"].max() * ACRE_FT_PER_HM3
    release = simulated["folsom.gates.flow_m3s"].max() * CFS_PER_M3S
    print(f"January 1997, peak storage: {storage:,.0f} acre-ft, observed {observed.storage.max():,.0f}")
    print(f"January 1997, peak release: {release:,.0f} cfs, observed {observed.release.max():,.0f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
