"""The report of `opt-model fit`."""

import pandas as pd

from opt_model.analyses.fit import figures as fit_figures
from opt_model.analyses.fit.on_demand import add_on_demand
from opt_model.analyses.fit.settings import FitSettings
from opt_model.analyses.fit.words import (
    MODEL_NAMES,
    answer,
    cautions,
    evidence,
    findings,
    limits_text,
    with_limits,
)
from opt_model.reliability import Weibull
from opt_model.reliability.likelihood import LifetimeFit, Limits
from opt_model.reliability.log_fit import LogFit
from opt_model.reliability.on_demand import OnDemandFit
from opt_model.report.page import Page
from opt_model.report.words import figures, percent

_MOST_TIMELINE_ROWS = 60

_ASSUMPTIONS = (
    "The facilities are alike, and each repair leaves one as good as new.",
    "Each was new when the log began, and in service throughout.",
    "Those that never failed count only if `--never-failed` lists them. Without them, lifetimes are too short.",
    "Every outage is a failure. Leave out planned work with `--exclude-cause`.",
    "An outage starts when the log says. One that lay hidden was longer.",
    "Failures do not depend on floods. If gates fail more often when worked hard, the risk is higher.",
)


def _key_figures(page: Page, fit: LogFit) -> None:
    def note(limits: Limits | None) -> str:
        return f"95 % limits {limits_text(limits)}" if limits else ""

    life, common = fit.main, fit.common_cause
    page.key_figure(
        "Mean time to failure", f"{figures(life.model.mean_years)} years", note(life.limits.get("mean_years"))
    )
    if isinstance(life.model, Weibull):
        page.key_figure("Weibull shape", figures(life.model.shape), note(life.limits.get("shape")))
    if fit.repair and fit.availability is not None:
        days, observed = fit.repair.model.mean_days, 1 - fit.history.observed_availability
        page.key_figure("Mean time to repair", f"{figures(days)} days", note(fit.repair.limits["mean_days"]))
        page.key_figure(
            "Time out of service", percent(1 - fit.availability), f"{percent(observed)} in the log"
        )
    if common.uncertainty:
        limits = " to ".join(map(percent, common.limits))
        page.key_figure("Common-cause share", percent(common.share), f"95 % limits {limits}")


def _parameters(fit: LifetimeFit) -> str:
    model, limits = fit.model, fit.limits
    if not isinstance(model, Weibull):
        return model.describe().removeprefix("exponential, ")
    parts = [
        f"shape {with_limits(model.shape, limits, 'shape')}",
        f"scale {with_limits(model.scale_years, limits, 'scale_years', 'years')}",
    ]
    if "location_years" in limits:
        parts.append(f"location {with_limits(model.location_years, limits, 'location_years', 'years')}")
    return ", ".join(parts)


def _lifetimes(page: Page, fit: LogFit) -> None:
    page.heading("Time to failure")
    rows = [
        (
            MODEL_NAMES[name],
            _parameters(one),
            with_limits(one.model.mean_years, one.limits, "mean_years"),
            "" if one.aic is None else f"{one.aic:.1f}",
            "" if one.r_squared is None else f"{one.r_squared:.3f}",
        )
        for name, one in fit.lifetimes.items()
    ]
    caption = (
        "A lower AIC is a better maximum-likelihood fit, but a gap under 2 means little. "
        "R² describes a least-squares fit, and is high for almost any curve through these steps."
    )
    page.table(("Model", "Parameters", "Mean life (years)", "AIC", "R²"), rows, caption)
    notes = [f"{MODEL_NAMES[name]}: {one.note}" for name, one in fit.lifetimes.items() if one.note]
    notes += [
        f"{MODEL_NAMES[name]}: not fitted. {why}" for name, why in fit.not_fitted.items() if name != "repair"
    ]
    if (p_value := fit.constant_rate_p_value) is not None:
        verdict = "rejects" if p_value < 0.05 else "does not reject"
        notes.insert(
            0,
            f"At the 5 % level, the likelihood-ratio test {verdict} a constant failure rate (p = "
            f"{p_value:.2g}).",
        )
    if notes:
        page.bullets(notes)
    if (fit.kaplan_meier["reliability"] > 0).sum() > 1:
        caption = (
            "Weibull plot. Steps that lie along a straight line follow a Weibull model, "
            "and its slope is the shape."
        )
        page.figure(fit_figures.weibull_figure(fit), caption)
    page.figure(
        fit_figures.causes_figure(fit),
        "The chance of no failure yet from each cause in the log; equal counts share a curve. The causes"
        " act as components in series, so"
        " their curves multiply to the facility's. Each is given the facility's ageing, and its own"
        " share of the failures.",
    )


def _repairs(page: Page, fit: LogFit, availability: pd.DataFrame | None) -> None:
    if fit.repair is None or fit.availability is None or availability is None:
        return
    model, limits = fit.repair.model, fit.repair.limits
    page.heading("Time to repair")
    caption = (
        "Repair times, and the lognormal model: "
        f"ln(days) has the mean {with_limits(model.mu, limits, 'mu')} and "
        f"the standard deviation {with_limits(model.sigma, limits, 'sigma')}."
    )
    page.figure(fit_figures.repair_figure(fit.history, fit.repair), caption)
    longest = float(fit.history.failures["days"].max())
    page.paragraph(
        f"The longest repair in the log took {figures(longest)} days. In the model, "
        f"{100 * fit.unrecorded_repair_share:.0f} % of all time out "
        "comes after a repair has already lasted that long, "
        "and so rests on the lognormal's tail and not on the log."
    )
    page.heading("Availability")
    caption = (
        f"{fit_figures.SIMULATED_CYCLES:,} simulated cycles of failure and repair, with their histograms and the"
        " fitted densities."
    )
    page.figure(fit_figures.cycles_figure(fit.main.model, model), caption, height=520)
    caption = (
        f"The chance that a facility is working, from new. In the long run it is {fit.availability:.5f}. "
        "The simulated points share the same histories, so they tend to stray to the same side."
    )
    page.figure(fit_figures.availability_figure(availability, fit.availability), caption)


def _projects(page: Page, fit: LogFit) -> None:
    projects = fit.history.lifetimes.groupby("project", sort=False)[["failed", "years"]].sum()
    if len(projects) > 1:
        page.heading("Failure rates by project")
        rows = [
            (name, failures, figures(years), figures(failures / years))
            for name, failures, years in projects.itertuples()
        ]
        caption = "The models pool these projects. To fit one that stands out by itself, use --project."
        page.table(
            ("Project", "Failures", "Facility-years of service", "Failures a year for each facility"),
            rows,
            caption,
        )


def _common_causes(page: Page, fit: LogFit) -> None:
    facilities, table = len(fit.history.facilities), fit.common_cause.all_out
    if facilities <= _MOST_TIMELINE_ROWS:
        page.heading("The outages")
        caption = "Each mark starts an outage, and its bar is the repair. Point at a mark for its cause."
        page.figure(fit_figures.timeline_figure(fit.history), caption, height=110 + 26 * facilities)
    if len(table):
        page.heading("All facilities out together")
        rows = [
            (project or "All", count, figures(observed), spells, figures(by_chance))
            for project, count, observed, spells, by_chance in table.itertuples(index=False)
        ]
        header = ("Project", "Facilities", "Days with all out", "Spells", "Days if independent")
        caption = (
            "The last column is what each facility's own time out would give by chance. "
            "A few spells prove little."
        )
        page.table(header, rows, caption)


def opening(fit: LogFit, settings: FitSettings) -> Page:
    """The answer and the key figures, which are all that the terminal needs."""
    method = "maximum likelihood" if fit.method == "mle" else "the method of Zhou (2015)"
    source = "; ".join(filter(None, (settings.file, settings.selection, f"fitted by {method}")))
    page = Page("Reliability from an outage log", source)
    page.answer([answer(fit), f"This rests on {evidence(fit)}"])
    _key_figures(page, fit)
    return page


def fit_page(
    fit: LogFit, settings: FitSettings, availability: pd.DataFrame | None, on_demand: OnDemandFit | None
) -> Page:
    page = opening(fit, settings)
    caption = "The chance of working this long after a repair: from the log alone (steps), and by each model."
    page.lead_figure(fit_figures.reliability_figure(fit), caption, height=400)
    page.assumptions(_ASSUMPTIONS)
    page.warnings(cautions(fit))
    page.heading("Findings")
    page.bullets(findings(fit))
    _lifetimes(page, fit)
    _repairs(page, fit, availability)
    _common_causes(page, fit)
    _projects(page, fit)
    if on_demand:
        add_on_demand(page, on_demand, fit.repair.model if fit.repair else None)
    return page
