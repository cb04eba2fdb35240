import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from opt_model.hydrology import fit_generator


def _river(years=30, seed=1, own_seed=None, shared=1.0):
    """A made-up river: showers drained through two stores, and a spring melt. Not the generator's own model."""
    days = pd.date_range("1970-01-01", f"{1969 + years}-12-31")
    angle = 2 * np.pi * days.day_of_year.to_numpy() / 365.25

    def weather(stream):
        wet = stream.random(len(days)) < 0.15 + 0.1 * np.cos(angle)
        return wet * stream.lognormal(2, 0.9, len(days))

    rain = weather(np.random.default_rng(seed))
    if own_seed is not None:
        own = np.random.default_rng(own_seed)
        rain = np.where(own.random(len(days)) < shared, rain, weather(own))
    melt = 8 * np.exp(3 * (np.cos(angle - 2.5) - 1))
    return pd.Series(1 + melt + lfilter([1], [1, -0.55], rain) + lfilter([0.04], [1, -0.98], rain), days)


@pytest.fixture(scope="session")
def river():
    return _river


@pytest.fixture(scope="session")
def generator():
    return fit_generator({"lake": _river()})
