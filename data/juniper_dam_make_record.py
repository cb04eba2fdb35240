"""Write the synthetic record of Juniper Dam, which does not exist.

The inflow is random rain on a quick and a slow store. The pool is that of an operator who follows the guide
curve loosely, so that the example's rules match it as well as rules match a real record.
"""

from pathlib import Path

import numpy as np
import pandas as pd

ELEVATION_FT = [900, 940, 970, 1000, 1010, 1020, 1030, 1040, 1050, 1060, 1080]
STORAGE_ACRE_FT = np.array([0, 20, 60, 130, 162, 200, 243, 292, 347, 408, 550]) * 1000
ACRE_FT_PER_CFS_DAY = 1.98347

random = np.random.default_rng(1)
days = pd.date_range("2001-01-01", "2020-12-31")
day = days.day_of_year.to_numpy()
wet = (1 + 0.85 * np.cos(2 * np.pi * (day - 30) / 365.25)) / 1.85
rain = (random.random(len(days)) < 0.22 * wet) * random.lognormal(0, 0.9, len(days)) * (0.3 + 0.7 * wet)
quick = np.convolve(rain, [700, 2200, 1100, 450, 200])[: len(days)]
slow = np.convolve(rain, 60 * 0.985 ** np.arange(300))[: len(days)]
inflow = (120 + quick + slow).round()

guide_ft = np.interp(day, [60, 135, 244, 319], [1008, 1030, 1030, 1008])
habit_ft = np.interp(
    np.arange(len(days)), np.arange(0, len(days), 45), random.normal(0, 2, len(days) // 45 + 1)
)
storage, pool = np.interp(1008, ELEVATION_FT, STORAGE_ACRE_FT), []
for flow, target in zip(inflow, np.interp(guide_ft + habit_ft, ELEVATION_FT, STORAGE_ACRE_FT), strict=True):
    release = np.clip(0.5 * flow + (storage - target) / 3 / ACRE_FT_PER_CFS_DAY, 330, 18000)
    storage += (flow - release) * ACRE_FT_PER_CFS_DAY
    pool.append(np.interp(storage, STORAGE_ACRE_FT, ELEVATION_FT))

table = pd.DataFrame({"Date": days, "Inflow (cfs)": inflow.astype(int), "Pool (ft)": np.round(pool, 1)})
title = "Juniper Dam: synthetic values from a river that does not exist\n"
Path(__file__).with_name("juniper_dam_record.csv").write_text(title + table.to_csv(index=False), newline="")
