"""The report of `opt-model floods`."""

import json
import math

from opt_model.analyses.floods.figures import probability_plot, record_plot
from opt_model.analyses.floods.findings import FloodFindings
from opt_model.hydrology.floods.curves import Quantile
from opt_model.hydrology.floods.maxima import duration_text
from opt_model.report.page import Page
from opt_model.report.units import Unit, Units
from opt_model.report.words import NONE, counted, figures

_HEADLINE_AEPS = (0.1, 0.01, 0.001, 0.0001)


def _range(row: Quantile, unit: Unit) -> str:
    return f"{figures(unit(row.low or 0.0))} to {figures(unit(row.high or 0.0))}"


def _cells(row: Quantile, unit: Unit) -> list[str]:
    years = f"{1 / row.aep:,.0f}" if row.aep <= 0.5 else f"{1 / row.aep:.2f}"
    return [
        f"{row.aep:g}",
        years,
        figures(unit(row.flow_m3s)),
        _range(row, unit),
        figures(unit(row.expected_m3s)),
    ]


def _header(unit: Unit) -> list[str]:
    return ["AEP", "Return period (years)", f"Best fit ({unit.label})", "5 to 95 %", "Expected curve"]


def _assumptions(found: FloodFindings, unit: Unit) -> list[str]:
    fitted, threshold = found.log_pearson3, found.low_outlier_threshold_m3s
    skew = f"The skew, {fitted.skew:.2f}, is the station's own. A regional skew would narrow the range."
    if fitted.regional_skew is not None:
        skew = (
            f"The skew, {fitted.skew:.2f}, weights the station's {fitted.station_skew:.2f} with the regional"
            f" {fitted.regional_skew:g}."
        )
    outliers = "No flood is censored as a low outlier."
    if found.low_outliers:
        test = ", by the multiple Grubbs-Beck test" if found.fit.options.low_outlier_threshold is None else ""
        outliers = (
            f"Low outliers{test}: {counted(found.low_outliers, 'year')} under {unit.rounded(threshold)}."
        )
    return [
        "Floods follow log-Pearson III, also beyond the record. The range leaves out the chance that they do not.",
        skew,
        outliers,
        *found.notes,
    ]


def _scenario_entry(found: FloodFindings) -> str:
    options = {"file": found.name, **found.provenance["options"]}
    lines = ["floods:", "  frequency:", "    fit:"]
    if hours := found.duration_hours:
        lines.insert(1, f"  duration: {hours:g}h" if hours % 24 else f"  duration: {hours / 24:g}d")
    return "\n".join([*lines, *(f"      {key}: {json.dumps(value)}" for key, value in options.items())])


def floods_page(found: FloodFindings, units: Units) -> Page:
    unit, fitted, hundred = units.flow, found.log_pearson3, found.quantile(0.01)
    kind = f"{duration_text(found.duration_hours)} mean flow" if found.duration_hours else "flood"
    page = Page(
        f"Flood frequency: {found.name}",
        f"Bulletin 17C. The largest {kind} of {found.years:,} years from {found.first_year} to {found.last_year},"
        f" {found.gauged_years:,} of them gauged.",
    )
    page.answer(
        [
            f"The 100-year {kind} is {unit.rounded(hundred.flow_m3s)}, with a 5 to 95 % range of"
            f" {_range(hundred, unit)} {unit.label}.",
            f"Allowing for that uncertainty, {unit.rounded(hundred.expected_m3s)} is the flow with a 1 % chance of"
            " being exceeded in a year. That is the expected curve, which is the one to use for risk.",
        ]
    )
    for row in map(found.quantile, _HEADLINE_AEPS):
        note = f"{_range(row, unit)}; expected {figures(unit(row.expected_m3s))}"
        page.key_figure(f"{1 / row.aep:,.0f}-year", unit.rounded(row.flow_m3s), note)
    page.terminal_table(_header(unit), [_cells(found.quantile(aep), unit) for aep in (0.5, *_HEADLINE_AEPS)])
    page.lead_figure(
        probability_plot(found, unit),
        "The curves and the yearly floods on log-normal probability paper.",
        440,
    )
    page.assumptions(_assumptions(found, unit))
    page.warnings(found.warnings)

    page.heading("Floods by annual exceedance probability (AEP)")
    gev = (figures(unit(row["flow_m3s"])) if row["flow_m3s"] > 0 else NONE for row in found.gev.quantiles)
    page.table(
        [*_header(unit), "GEV"],
        [[*_cells(row, unit), other] for row, other in zip(found.quantiles, gev, strict=True)],
        "The GEV is fitted by L-moments to the gauged years alone, as a second opinion.",
    )
    if mixed := found.mixed_population:
        page.table(
            _header(unit),
            [_cells(row, unit) for row in mixed.quantiles if row.aep in (0.5, *_HEADLINE_AEPS)],
            f"With one curve for {mixed.ordinary_season} and another for {mixed.great_season}, combined.",
        )
    page.heading("The record")
    page.figure(record_plot(found, unit), "Each year's largest flood. A vertical line is an interval.", 320)
    page.heading("The fit")
    moments = (
        fitted.mean - math.log10(unit.size),
        fitted.sd,
        fitted.skew,
        fitted.station_skew,
        fitted.station_skew_mse,
    )
    page.table(
        ["Mean", "Standard deviation", "Skew", "Station skew", "Its mean square error"],
        [[f"{moment:.4f}" for moment in moments]],
        f"Of log10 of the flow in {unit.label}, by the expected moments algorithm.",
    )
    page.paragraph("To draw the floods of `risk` from this curve, add this to the scenario:")
    page.code(_scenario_entry(found))
    hashes = found.provenance["input_sha256"]
    page.bullets((f"{file}: SHA-256 {digest[:16]}…" for file, digest in hashes.items()), small=True)
    return page
