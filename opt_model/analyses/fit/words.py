"""What a fitted outage log shows, in plain words."""

from collections.abc import Mapping

import numpy as np

from opt_model.readers.wording import count, time_text
from opt_model.reliability import Weibull
from opt_model.reliability.likelihood import Limits
from opt_model.reliability.log_fit import LogFit
from opt_model.report.words import figures

MODEL_NAMES = {
    "weibull": "Weibull",
    "weibull3": "Weibull with a location",
    "exponential": "Exponential",
    "weibull_least_squares": "Weibull by least squares",
    "polynomial_hazard": "Polynomial hazard",
    "repair": "Repair times",
}


def limits_text(limits: Limits) -> str:
    low, high = limits
    return f"{figures(low)} to {figures(high) if np.isfinite(high) else 'no limit'}"


def with_limits(value: float, limits: Mapping[str, Limits], name: str, unit: str = "") -> str:
    text = f"{figures(value)} {unit}".strip()
    return f"{text} ({limits_text(limits[name])})" if name in limits else text


def _lifetime(fit: LogFit) -> str:
    model, limits = fit.main.model, fit.main.limits
    text = (
        f"A facility works for {with_limits(model.mean_years, limits, 'mean_years', 'years')} "
        "between failures, on average."
    )
    if not isinstance(model, Weibull):
        return f"{text} That assumes a constant failure rate."
    shape, scale = (
        with_limits(model.shape, limits, "shape"),
        with_limits(model.scale_years, limits, "scale_years", "years"),
    )
    text += f" The Weibull shape is {shape} and the scale {scale}."
    if "shape" not in limits:
        return text
    if limits["shape"][0] > 1:
        return f"{text} Failures grow more likely with the time since a repair."
    if limits["shape"][1] < 1:
        return f"{text} Failures are most likely soon after a repair."
    return f"{text} The log cannot tell this from a constant failure rate."


def _repair(fit: LogFit) -> list[str]:
    observed = f"{figures(100 * (1 - fit.history.observed_availability))} %"
    if fit.repair is None or fit.availability is None:
        return [f"In the log, a facility was out {observed} of the time."]
    model = fit.repair.model
    median, slow = model.quantile([0.5, 0.9])
    mean = with_limits(model.mean_days, fit.repair.limits, "mean_days", "days")
    return [
        f"Half of the repairs take under {figures(median)} days and one in ten over "
        f"{figures(slow)}; the mean is {mean}. "
        f"The lognormal mu is {model.mu:.3f} and sigma {model.sigma:.3f}.",
        f"The long-run availability is {fit.availability:.5f}: a facility is out "
        f"{figures(100 * (1 - fit.availability))} % of the time by the models, "
        f"and was out {observed} in the log.",
    ]


def _common_cause(fit: LogFit) -> list[str]:
    common = fit.common_cause
    if common.uncertainty is None:
        return ["No project has two facilities here, so the log cannot show common causes."]
    observed, by_chance = common.all_out["observed_days"].sum(), common.all_out["independent_days"].sum()
    share = with_limits(common.share, {"share": common.limits}, "share")
    events = f", in {count(common.shared_events, 'event')}" if common.shared_events else ""
    where = "a project" if len(common.all_out) > 1 else common.all_out["project"].iloc[0] or "the project"
    return [
        f"{common.shared_failures} of {count(len(fit.history.failures), 'failure')} began with "
        "another at the same "
        f"project{events}: a common-cause share of {share}. "
        f"All the facilities of {where} were out together for "
        f"{figures(observed)} days in all, where independent failures would give {figures(by_chance)}."
    ]


def evidence(fit: LogFit) -> str:
    history = fit.history
    facilities = len(history.facilities)
    method = " The thesis method counts unfinished lifetimes as failures." if fit.method == "thesis" else ""
    return (
        f"{count(len(history.failures), 'failure')} of {facilities} "
        f"{'facility' if facilities == 1 else 'facilities'} "
        f"in {figures(history.working_years)} years of service, from {time_text(history.start)} to "
        f"{time_text(history.end)}.{method}"
    )


def answer(fit: LogFit) -> str:
    text = f"A facility fails once in {figures(fit.main.model.mean_years)} years of service"
    if fit.repair is None:
        return f"{text}, on average. The log has too few repairs to say how long one takes."
    return f"{text}, on average, and its repair takes {figures(fit.repair.model.mean_days)} days."


def findings(fit: LogFit) -> list[str]:
    return [f"{evidence(fit)} Brackets hold 95 % limits.", _lifetime(fit), *_repair(fit), *_common_cause(fit)]


def cautions(fit: LogFit) -> list[str]:
    missing = [name for name in ("weibull", "repair") if name in fit.not_fitted]
    texts = [
        *fit.lifetime_cautions(),
        *fit.repair_cautions(),
        *(f"{MODEL_NAMES[name]}: not fitted. {fit.not_fitted[name]}" for name in missing),
    ]
    common = fit.common_cause
    if common.shared_failures - common.shared_events > len(fit.history.failures) / 10:
        events = len(fit.history.failures) - common.shared_failures + common.shared_events
        texts.append(
            f"The {len(fit.history.failures)} failures come from {count(events, 'separate event')}. "
            "The limits on "
            "lifetimes and repairs take them as independent, and so are too narrow."
        )
    if common.partial_events:
        texts.append(
            f"{common.partial_events} of {count(common.shared_events, 'shared event')} spared some "
            "facility of the project. "
            "In a study, every common-cause event takes out all the facilities of its entry."
        )
    return [*texts, *fit.history.warnings]
