"""Every model that an outage history supports, and how far to trust them."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Literal, get_args

import numpy as np
import pandas as pd
from scipy.special import chdtrc, pdtrc

from opt_model.errors import Fault, InputError
from opt_model.readers.wording import count
from opt_model.reliability.availability import steady_availability
from opt_model.reliability.checks import require_between, require_choice, require_not_negative
from opt_model.reliability.common_cause import TOGETHER_MINUTES, CommonCauseFit, fit_common_cause
from opt_model.reliability.history import OutageHistory
from opt_model.reliability.least_squares import HIGHEST_DEGREE, regress_polynomial_hazard, regress_weibull
from opt_model.reliability.lifetimes import Lifetime
from opt_model.reliability.likelihood import LifetimeFit, fit_exponential, fit_weibull, fit_weibull3
from opt_model.reliability.product_limit import kaplan_meier
from opt_model.reliability.repair_fit import RepairFit, fit_lognormal_repair
from opt_model.reliability.repairs import Repair
from opt_model.reliability.sample import NoFitError
from opt_model.reliability.uncertainty import LifetimeUncertainty, ParameterUncertainty, RepairUncertainty

Method = Literal["mle", "thesis"]
LifetimeName = Literal["weibull", "weibull3", "exponential", "polynomial_hazard"]

FEW_FAILURES = 20
"""Below about this many, the limits on a failure rate are more than a factor of 2.4 apart."""


@dataclass(frozen=True)
class LogFit:
    history: OutageHistory
    method: Method
    kaplan_meier: pd.DataFrame
    lifetimes: Mapping[str, LifetimeFit]
    """By name: `weibull`, `weibull3`, `exponential`, `polynomial_hazard`, `weibull_least_squares`."""
    repair: RepairFit | None
    common_cause: CommonCauseFit
    not_fitted: Mapping[str, str]
    """Why a lifetime model, or `repair`, is missing."""

    @property
    def main(self) -> LifetimeFit:
        """The Weibull fit, or else the exponential one."""
        return self.lifetimes.get("weibull") or self.lifetimes["exponential"]

    @property
    def availability(self) -> float | None:
        return steady_availability(self.main.model, self.repair.model) if self.repair else None

    @property
    def constant_rate_p_value(self) -> float | None:
        """The likelihood-ratio test of the exponential model against the Weibull."""
        general, constant = self.main.log_likelihood, self.lifetimes["exponential"].log_likelihood
        if "weibull" not in self.lifetimes or general is None or constant is None:
            return None
        return float(chdtrc(1, max(2 * (general - constant), 0)))

    @property
    def unrecorded_repair_share(self) -> float:
        """Of the model's time out, the share that comes after a repair has outlasted the log's longest."""
        model = self.repair_model()
        return 1 - float(model.limited_mean(float(self.history.failures["days"].max()))) / model.mean_days

    def lifetime_model(self, name: str) -> Lifetime:
        if name not in self.lifetimes:
            cause = self.not_fitted.get(name, f"The {self.method} method fits no such model.")
            raise InputError(
                Fault(f"There is no {name} fit. {cause}", f"Choose {' or '.join(self.lifetimes)}.")
            )
        return self.lifetimes[name].model

    def repair_model(self) -> Repair:
        if self.repair is None:
            raise InputError(
                Fault(self.not_fitted["repair"], "Pool more facilities, or state the repair times.")
            )
        return self.repair.model

    def uncertainty(self, lifetime: str | None) -> ParameterUncertainty:
        """What members redraw: the named lifetime model, if any, repairs and the common-cause share."""
        if lifetime and (self.method != "mle" or lifetime not in ("weibull", "exponential")):
            cause = "Parameters can be redrawn only for a weibull or exponential lifetime, fitted by mle."
            raise InputError(Fault(cause, "Choose one of those."))
        years, failed = self.history.lifetimes["years"], self.history.lifetimes["failed"]
        lives = LifetimeUncertainty(tuple(years[failed]), tuple(years[~failed]), lifetime == "exponential")
        repairs = RepairUncertainty(self.repair.count) if self.repair else None
        return ParameterUncertainty(lives if lifetime else None, repairs, self.common_cause.uncertainty)

    def lifetime_cautions(self) -> list[str]:
        """What a reader must know before relying on the lifetime models."""
        cautions = []
        failures, unfinished = len(self.history.failures), int((~self.history.lifetimes["failed"]).sum())
        if self.method == "thesis":
            cautions.append(
                f"The thesis method counts {count(unfinished, 'unfinished lifetime')} as failures, beside "
                f"{count(failures, 'real failure')}, which makes lifetimes too short. Use it to reproduce "
                "Zhou (2015), and the default method for decisions."
            )
        if failures < FEW_FAILURES:
            limits = self.main.limits.get("mean_years")
            verdict = (
                "the fit is rough" if limits and limits[1] < 2 * limits[0] else "little can be concluded"
            )
            text = f"With only {count(failures, 'failure')}, {verdict}"
            if limits:
                text += (
                    f": the mean life could be anywhere from {limits[0]:.3g} to {limits[1]:.3g} years (95 % "
                    "limits)"
                )
            cautions.append(f"{text}.")
        return [*cautions, *_worse_projects(self.history)]

    def repair_cautions(self) -> list[str]:
        """What a reader must know before relying on the repair model."""
        if self.repair is None or self.unrecorded_repair_share <= 0.5:
            return []
        return [
            f"{100 * self.unrecorded_repair_share:.0f} % of the modelled time out comes after a repair has "
            f"outlasted the longest in the log ({self.history.failures['days'].max():,.0f} days), so the "
            "availability rests on the lognormal's tail. Check the log's longest and unfinished outages, or "
            "state the repair times."
        ]


def _worse_projects(history: OutageHistory) -> Iterator[str]:
    """Projects whose failures a pooled fit understates, beyond chance at the 5 % level over all of them."""
    years = history.lifetimes.groupby("project")["years"].sum().to_dict()
    for project, failures in history.failures.groupby("project"):
        expected = len(history.failures) * years[project] / history.working_years
        # Failures on one day count once, since they may share a cause.
        days = failures["start"].dt.normalize().nunique()
        if pdtrc(days - 1, expected) < 0.05 / len(years):
            yield (
                f"The facilities of {project} failed {len(failures) / expected:.1f} times as often as the "
                "pool, so these models understate their failures. Filter by project to fit them alone."
            )


def _refuse_without_failures(history: OutageHistory) -> None:
    if len(history.failures):
        return
    cause = (
        f"No failure began in the window, in {history.working_years:.3g} years of service, "
        "so nothing can be fitted."
    )
    if history.working_years:
        least = history.working_years / -math.log(0.05)
        cause += f" At a constant rate, the mean life is above {least:.3g} years with 95 % confidence."
    raise InputError(Fault(cause, "Check the dates and filters, or pool more facilities."))


def setting_faults(method: str, degree: int, regularisation: float, together_minutes: float) -> list[Fault]:
    faults: list[Fault] = []
    for check in (
        partial(require_choice, "method", method, get_args(Method)),
        partial(require_between, 1, HIGHEST_DEGREE, degree=degree),
        partial(require_not_negative, regularisation=regularisation),
        partial(require_not_negative, together_minutes=together_minutes),
    ):
        try:
            check()
        except InputError as error:
            faults += error.faults
    return faults


def fit_history(
    history: OutageHistory,
    *,
    method: Method = "mle",
    degree: int = 2,
    regularisation: float = 0.0,
    together_minutes: float = TOGETHER_MINUTES,
) -> LogFit:
    """Fit lifetimes, repair times and the common-cause share.

    `mle` treats unfinished lifetimes as censored. `thesis` counts them as failures, and its Weibull model
    is the least-squares one. `degree` and `regularisation` act on the least-squares fits only.
    """
    if faults := setting_faults(method, degree, regularisation, together_minutes):
        raise InputError(faults)
    _refuse_without_failures(history)
    years = history.lifetimes["years"].to_numpy()
    failed = (
        history.lifetimes["failed"].to_numpy() if method == "mle" else np.ones(len(years), dtype=np.bool_)
    )
    curve = kaplan_meier(years, failed)
    fitters: dict[str, Callable[[], LifetimeFit]] = {
        "weibull": lambda: fit_weibull(years, failed),
        "weibull3": lambda: fit_weibull3(years, failed),
        "exponential": lambda: fit_exponential(years, failed),
        "weibull_least_squares": lambda: regress_weibull(curve, regularisation=regularisation),
        "polynomial_hazard": lambda: regress_polynomial_hazard(
            curve, degree=degree, regularisation=regularisation
        ),
    }
    if method == "thesis":
        fitters["weibull"] = fitters.pop("weibull_least_squares")
        del fitters["weibull3"]
    lifetimes, not_fitted, repair = {}, {}, None
    for name, fitter in fitters.items():
        try:
            lifetimes[name] = fitter()
        except NoFitError as error:
            not_fitted[name] = str(error)
    failures = history.failures
    try:
        repair = fit_lognormal_repair(
            failures["days"], failures["repaired"], resolution_days=history.resolution_days
        )
    except NoFitError as error:
        not_fitted["repair"] = str(error)
    common_cause = fit_common_cause(history, together_minutes=together_minutes)
    return LogFit(history, method, curve, lifetimes, repair, common_cause, not_fitted)
