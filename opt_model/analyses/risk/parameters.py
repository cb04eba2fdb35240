"""The factors that weight a trial again for other outage parameters that the logs allow."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from opt_model.aliases import Floats
from opt_model.analyses.risk.design import RiskDesign
from opt_model.analyses.risk.floods import PARAMETER_DRAWS
from opt_model.durations import DAYS_PER_YEAR
from opt_model.reliability import OutageModel
from opt_model.reliability.sampling import COMMON, Failure, SampledHistory

_LONG_RUN_DAYS = 36_525.0
"""No outage under way is taken to be older."""
_DAYS = np.geomspace(1e-4, 1e7, 221)


def _at(table: Floats, days: float) -> Floats:
    """Each row's value at so many days, where its columns are at `_DAYS`."""
    at = float(np.interp(np.log(max(days, _DAYS[0])), np.log(_DAYS), np.arange(len(_DAYS))))
    column = min(int(at), len(_DAYS) - 2)
    return np.asarray(table[:, column : column + 2] @ [column + 1 - at, at - column])


def _log(values: Floats) -> Floats:
    return np.log(np.maximum(values, 1e-300))


class _Laws:
    """By draw: what the likelihood of an entry's outages needs."""

    def __init__(self, models: Sequence[OutageModel]) -> None:
        dormancy = models[0].dormancy
        self.wait_days = dormancy.mean_wait_days if dormancy else 0.0
        self.starts_new = models[0].start == "new"
        self.own_rate = np.array([model.own_rate_per_year for model in models]) / DAYS_PER_YEAR
        self.common_rate = np.array([model.common_rate_per_year for model in models]) / DAYS_PER_YEAR
        survival = np.array([model.repair.survival(_DAYS) for model in models])
        self.log_survival, self.log_density = _log(survival), _log(-np.gradient(survival, axis=1))
        self.limited_mean = np.array([model.repair.limited_mean(_DAYS) for model in models])

    def _repair(self, failure: Failure, first: float, last: float, oldest: float) -> Floats:
        """The log of the chance of what those days show of a repair. What lies outside them is left open."""
        repair_start = failure.start + failure.wait_days
        if repair_start >= last:
            return np.zeros(len(self.own_rate))
        begins_within, ends_within = repair_start >= first, failure.end <= last
        seen = min(failure.end, last) - max(repair_start, first)
        if begins_within and ends_within:
            return _at(self.log_density, seen)
        if begins_within or ends_within:
            return _at(self.log_survival, seen)
        return _log(_at(self.limited_mean, max(oldest, 1.1 * seen)) - _at(self.limited_mean, seen))

    def log_likelihood(self, history: SampledHistory, first: float, last: float) -> Floats:
        """Of the failures that overlap those days, with each source taken as a Poisson process."""
        total, oldest = np.zeros(len(self.own_rate)), last if self.starts_new else _LONG_RUN_DAYS
        for source, failures in history.failures.items():
            rate, wait = (self.common_rate, 0.0) if source == COMMON else (self.own_rate, self.wait_days)
            total -= rate * (last - first + min(wait, oldest) + _at(self.limited_mean, oldest))
            for failure in failures:
                if failure.start < last and failure.end > first:
                    total += _log(rate) + self._repair(failure, first, last, oldest)
        return total


def uncertain_entries(design: RiskDesign) -> list[int]:
    """The fitted entries whose parameters the members take as known."""
    scenario = design.scenario
    return [
        n
        for n, known in scenario.fit_uncertainty.items()
        if known and not scenario.random_outages[n].uncertainty
    ]


class OutageRedraws:
    def __init__(self, design: RiskDesign) -> None:
        self.laws = {}
        for entry in uncertain_entries(design):
            model = design.scenario.random_outages[entry]
            uncertain = replace(model, uncertainty=design.scenario.fit_uncertainty[entry])
            draws = [uncertain.for_member(seed=design.seed, member=-n) for n in range(1, PARAMETER_DRAWS + 1)]
            self.laws[entry] = _Laws([model, *draws])

    def factors(self, histories: Sequence[SampledHistory], first: float, last: float) -> Floats:
        """By draw: the factor on the weight of a trial whose peak the outages of those days caused."""
        total = np.zeros(PARAMETER_DRAWS + 1)
        for entry, laws in self.laws.items():
            total += laws.log_likelihood(histories[entry], first, last)
        return np.asarray(np.exp(np.minimum(total[1:] - total[0], 60.0)))
