"""The Kaplan-Meier (product-limit) estimate of reliability."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from opt_model.reliability.sample import NORMAL_95, checked_sample


def kaplan_meier(years: ArrayLike, failed: ArrayLike | None = None) -> pd.DataFrame:
    """The reliability just after each age at which something failed, with Greenwood's variance.

    `low` and `high` are 95 % log-log limits. `plain_low` and `plain_high` are R -/+ 1.96 standard errors,
    and may leave the range 0 to 1. Where R reaches 0 neither is defined: `low` is then 0, `high` stays as it
    was, and the others are NaN.
    """
    ages, ended = checked_sample(years, failed)
    steps, failures = np.unique(ages[ended], return_counts=True)
    at_risk = len(ages) - np.searchsorted(np.sort(ages), steps)
    reliability = np.cumprod(1 - failures / at_risk)
    with np.errstate(divide="ignore", invalid="ignore"):
        greenwood = np.cumsum(failures / (at_risk * (at_risk - failures)))
        variance = reliability**2 * greenwood
        spread = np.exp(-NORMAL_95 * np.sqrt(greenwood) / np.log(reliability))
    low, high = reliability**spread, reliability ** (1 / spread)
    if len(steps) and reliability[-1] == 0:
        low[-1], high[-1] = 0, high[-2] if len(steps) > 1 else 1
    margin = NORMAL_95 * np.sqrt(variance)
    return pd.DataFrame(
        {
            "years": steps,
            "at_risk": at_risk,
            "failures": failures,
            "reliability": reliability,
            "low": low,
            "high": high,
            "variance": variance,
            "plain_low": reliability - margin,
            "plain_high": reliability + margin,
        }
    )
