from pathlib import Path

import pandas as pd
import pytest

from opt_model.performance.form import Marginal


@pytest.fixture(scope="session")
def maier_table():
    folder = Path(__file__).parents[2] / "data" / "form"
    return lambda number: pd.read_csv(folder / f"maier_table{number}.csv", index_col=0)


@pytest.fixture(scope="session")
def maier_marginals(maier_table):
    def marginal(row):
        if row["distribution"] == "weibull":
            plain = Marginal.weibull(shape=row["shape"], scale=row["scale"])
        elif row["distribution"] == "gamma":
            plain = Marginal.gamma(row["shape"] * row["scale"], row["shape"] ** 0.5 * row["scale"])
        else:
            plain = getattr(Marginal, row["distribution"])(row["mean"], row["sd"])
        return plain.shifted(row.get("shift", 0)).bounded(lower=row.get("lower_bound", -float("inf")))

    return lambda number: {name: marginal(row.dropna()) for name, row in maier_table(number).iterrows()}
