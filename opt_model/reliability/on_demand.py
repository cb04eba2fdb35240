"""The probability of failure on demand, from counts of demands and failures."""

from dataclasses import dataclass
from numbers import Integral

from scipy.special import betaincinv

from opt_model.errors import Fault, InputError

_TAIL = 0.025


@dataclass(frozen=True)
class OnDemandFit:
    """What `fit_on_demand` returns."""

    demands: int
    failures: int
    probability: float
    """The mean of the Jeffreys posterior, (failures + 0.5) / (demands + 1). Unlike the share, it is never 0."""
    low: float
    high: float
    """The exact (Clopper-Pearson) 95 % limits."""


def fit_on_demand(demands: int, failures: int) -> OnDemandFit:
    """`demands` counts every test or order to open, of every gate, and `failures` those that failed."""
    faults = [
        Fault(f"{count!r} cannot be used here.", f"Give a whole number of {least} or more.", place=name)
        for name, count, least in (("demands", demands, 1), ("failures", failures, 0))
        if not isinstance(count, Integral) or count < least
    ]
    if not faults and failures > demands:
        cause = f"{failures:,} failures cannot come from {demands:,} demands."
        faults.append(Fault(cause, "Count the failed demands among the demands.", place="failures"))
    if faults:
        raise InputError(faults)
    successes = demands - failures
    return OnDemandFit(
        int(demands),
        int(failures),
        probability=(failures + 0.5) / (demands + 1),
        low=float(betaincinv(failures, successes + 1, _TAIL)) if failures else 0.0,
        high=float(betaincinv(failures + 1, successes, 1 - _TAIL)) if successes else 1.0,
    )
