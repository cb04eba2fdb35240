"""How well a simulated series follows an observed one."""

import math
from dataclasses import dataclass

import numpy as np

from opt_model.aliases import Floats


@dataclass(frozen=True)
class GoodnessOfFit:
    """Over the steps that were observed. A score that these cannot define is None."""

    nse: float | None
    """The Nash-Sutcliffe efficiency: 1 is perfect, and 0 is no better than the observed mean."""
    kge: float | None
    """The Kling-Gupta efficiency (Gupta et al., 2009)."""
    rmse: float | None
    bias: float | None
    """The mean of simulated less observed."""
    steps: int


def _varies(values: Floats) -> bool:
    return bool(np.ptp(values) > 1e-12 * np.abs(values).max())


def goodness_of_fit(simulated: Floats, observed: Floats) -> GoodnessOfFit:
    """`observed` is NaN in its gaps."""
    is_known = ~np.isnan(observed)
    simulated, observed = simulated[is_known], observed[is_known]
    if not len(observed):
        return GoodnessOfFit(None, None, None, None, 0)
    errors, nse, kge = simulated - observed, None, None
    mean_square = float(np.mean(errors**2))
    if _varies(observed):
        nse = 1 - mean_square / float(observed.var())
        if observed.mean():
            # A flat simulation has no correlation, which is taken as 0 (Knoben et al., 2019).
            correlation = np.corrcoef(simulated, observed)[0, 1] if _varies(simulated) else 0.0
            spread, mean = simulated.std() / observed.std(), simulated.mean() / observed.mean()
            kge = 1 - math.hypot(correlation - 1, spread - 1, mean - 1)
    return GoodnessOfFit(nse, kge, math.sqrt(mean_square), float(errors.mean()), len(observed))
