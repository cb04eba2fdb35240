"""`series_us.csv`: a run's series in US units."""

import pandas as pd

from opt_model.report.units import units_of


def in_us_units(series: pd.DataFrame) -> pd.DataFrame:
    units = units_of("us")
    endings = {
        "_per_hm3": ("_per_acre_ft", units.volume.size),
        "_hm3": ("_acre_ft", 1 / units.volume.size),
        "_m3s": ("_cfs", 1 / units.flow.size),
        "_m": ("_ft", 1 / units.elevation.size),
    }
    columns = {}
    for name, column in series.items():
        if ending := next(filter(str(name).endswith, endings), None):
            us_ending, factor = endings[ending]
            name, column = str(name).removesuffix(ending) + us_ending, column * factor
        columns[name] = column
    return pd.DataFrame(columns)
