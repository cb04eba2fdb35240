"""The report of `opt-model inflows`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from opt_model.analyses.inflows.figures import (
    PLAIN,
    hydrograph_figure,
    maxima_figure,
    side_by_side,
    tail_figure,
)
from opt_model.analyses.inflows.findings import InflowsFindings
from opt_model.analyses.inflows.words import (
    RARE,
    check_name,
    check_value,
    one_in,
    rare_floods,
    tail_sentences,
    verdict,
)
from opt_model.hydrology.checks import Check
from opt_model.hydrology.generator import InflowGenerator
from opt_model.hydrology.seasons import MONTH_NAMES
from opt_model.hydrology.source import InflowSource
from opt_model.hydrology.statistics import FLOOD_DAYS_AFTER, FLOOD_DAYS_BEFORE, LAGS
from opt_model.hydrology.validation import Validation
from opt_model.report.page import Page
from opt_model.report.units import Unit
from opt_model.report.words import counted, figures, titled
from opt_model.scenario import Scenario
from opt_model.scenario.model.timeline import moment_text


def _add_validation(page: Page, validation: Validation, source: InflowSource, flow: Unit) -> None:
    page.heading("Checks")
    basis = (
        "sequences from the generator with the record's dates and gaps"
        if source.generator
        else "the ensemble's members, taken as many at a time as make up the record's length"
    )
    page.paragraph(
        f"The record is set beside {validation.synthetic_years:,} synthetic years: {basis}. All are daily flows"
        f"{', before the scaling of volumes and floods' if source.is_scaled else ''}. A statistic agrees if it is"
        " within its tolerance. If not, but the recorded value lies among 95 % of the sequences, chance explains"
        " the difference: a record of this length varies that much."
    )
    page.table(
        ["Statistic", "Recorded", "Synthetic", "95 % range", "Tolerance", "Verdict"],
        [_check_row(check, flow) for check in validation.checks],
        f"Flows are in {flow.label}. Of several months or lags, the one that agrees least is shown.",
    )
    for site in validation.comparisons:
        _add_site(page, site, validation, flow)
        if len(validation.comparisons[site]["maxima_1_day"].recorded):
            _add_floods(page, site, validation, flow)
            _add_tail(page, site, validation, source.generator, flow)


def _check_row(check: Check, flow: Unit) -> list[str]:
    recorded, synthetic, low, high = (
        check_value(check, value, flow) for value in (check.recorded, check.synthetic, check.low, check.high)
    )
    name = check_name(check)
    return [
        f"{titled(check.site)}: {name}",
        recorded,
        "" if check.kind == "count" else synthetic,
        "" if np.isnan(check.low) else f"{low} to {high}",
        f"{100 * check.tolerance:g} %" if check.kind == "flow" else f"{check.tolerance:g}",
        "Agrees" if check.within_tolerance else "Chance" if check.agrees else "DISAGREES",
    ]


def _add_site(page: Page, site: str, validation: Validation, flow: Unit) -> None:
    compared = validation.comparisons[site]
    page.heading(f"{titled(site)}: seasons and persistence")
    seasons = [
        (compared["monthly_mean"], MONTH_NAMES, "", "Mean flow", flow),
        (compared["monthly_spread"], MONTH_NAMES, "", "Standard deviation", flow),
    ]
    page.figure(side_by_side(seasons), "The mean and the spread of daily flows in each month.")
    page.figure(
        side_by_side([(compared["autocorrelation"], LAGS, "Lag (days)", "Correlation", PLAIN)]),
        "The correlation of each day's flow with that of earlier days, the seasonal cycle included.",
        height=340,
    )


def _add_floods(page: Page, site: str, validation: Validation, flow: Unit) -> None:
    compared = validation.comparisons[site]
    page.heading(f"{titled(site)}: floods")
    page.figure(
        maxima_figure(compared["maxima_1_day"], compared["maxima_3_days"], flow),
        "Each recorded annual maximum, beside the maximum of the same rank among as many synthetic years.",
    )
    days = range(-FLOOD_DAYS_BEFORE, FLOOD_DAYS_AFTER + 1)
    panels = [
        (compared["flood_months"], MONTH_NAMES, "", "Share of annual floods", PLAIN),
        (compared["flood_shape"], days, "Days from the peak", "Share of the peak flow", PLAIN),
    ]
    page.figure(
        side_by_side(panels),
        "When the year's largest flood comes, and how the largest quarter of those floods rise and fall.",
    )


def _add_tail(
    page: Page, site: str, validation: Validation, generator: InflowGenerator | None, flow: Unit
) -> None:
    recorded = validation.comparisons[site]["maxima_1_day"].recorded
    floods = pd.DataFrame(validation.floods.loc[site])
    page.heading(f"{titled(site)}: beyond the record")
    text = (
        f"The record has {len(recorded)} annual floods, up to {figures(flow(recorded[-1]))} {flow.label}."
        f" The largest in {validation.synthetic_years:,} synthetic years is"
        f" {figures(flow(validation.largest_synthetic[site]))} {flow.label}."
    )
    if generator and generator.storms:
        sizes = generator.storms.sites[generator.names.index(site)].sizes
        text += (
            f" Within the record's reach, rare storms follow a Pareto curve of fitted shape {sizes.rare_shape:.2f}."
            f" Beyond it the shape is {sizes.tail_shape:g}. That is an assumption (`synthetic_inflows.tail_shape`),"
            " and the interval, which covers only the shortness of the record, does not include it."
        )
    page.paragraph(
        text
        + " No curve here knows a physical limit. Set them beside the site's own flood studies and probable"
        " maximum flood before relying on one."
    )
    page.figure(
        tail_figure(floods, recorded, flow),
        "The synthetic floods, and two usual curves fitted to the recorded annual maxima alone: the GEV by"
        " L-moments, and log-Pearson III by moments with the station's skew.",
        height=460,
    )
    rows = [
        [
            one_in(probability),
            "within it"
            if probability * len(recorded) >= 1
            else f"{figures(1 / probability / len(recorded))} times",
            "too few years" if np.isnan(synthetic) else figures(synthetic),
            "" if np.isnan(low) else f"{figures(low)} to {figures(high)}",
            figures(gev),
            figures(pearson),
        ]
        for probability, (synthetic, low, high, gev, pearson) in zip(
            floods.index[::2], flow(floods.to_numpy()[::2]), strict=True
        )
    ]
    header = [
        "Yearly probability",
        "Beyond the record's length",
        "Synthetic",
        "90 % interval",
        "GEV",
        "Log-Pearson III",
    ]
    page.table(header, rows, f"The largest daily mean flow of the year, in {flow.label}.")


def _add_members(page: Page, found: InflowsFindings, flow: Unit) -> None:
    page.heading("The members in inflows.csv")
    rows = [
        [
            titled(site),
            *(figures(flow(q)) for q in (own.mean_m3s, own.min_m3s, own.max_m3s)),
            own.max_member,
            own.max_time,
        ]
        for site, own in found.sites.items()
    ]
    header = ["Site", "Mean", "Smallest", "Largest", "Member with the largest", "When"]
    page.table(header, rows, f"Over all members and steps, in {flow.label}. The file is always in m³/s.")


def _assumptions(source: InflowSource) -> Iterator[str]:
    yield f"The flows come from {source.describe()}."
    if source.generator:
        yield "The climate and the basin stay as they were during the record."
        yield "Floods larger than any on record are extrapolated, and no curve here knows a physical limit."
    if source.generator and source.generator.storms:
        yield "The shape of the flood tail is assumed. Rare floods depend on it strongly."
    yield "Flows are means over a step. A flood's peak within a step is higher."


def _key_figures(page: Page, found: InflowsFindings, site: str, flow: Unit) -> None:
    own, where = found.sites[site], f" at {titled(site)}" if len(found.sites) > 1 else ""
    page.key_figure(f"Mean flow{where}", flow.rounded(own.mean_m3s), f"of {counted(found.members, 'member')}")
    page.key_figure(f"Largest flow{where}", flow.rounded(own.max_m3s), f"in member {own.max_member}")
    compared = found.validation.comparisons.get(site) if found.validation else None
    if not found.validation or not compared or not len(maxima := compared["maxima_1_day"].recorded):
        return
    page.key_figure("Largest on record", flow.rounded(maxima[-1]), f"in {counted(len(maxima), 'year')}")
    rare, is_scaled = rare_floods(found.validation, site), (found.volume_scale, found.flood_scale) != (1, 1)
    if not np.isnan(rare["synthetic"]):
        limits = f"90 % interval {figures(flow(rare['low']))} to {figures(flow(rare['high']))}"
        page.key_figure(
            f"{one_in(RARE)} year flood" + ", before scaling" * is_scaled,
            flow.rounded(rare["synthetic"]),
            "" if np.isnan(rare["low"]) else limits,
        )


def inflows_page(found: InflowsFindings, scenario: Scenario, source: InflowSource, flow: Unit) -> Page:
    period = f"from {moment_text(found.from_)} until {moment_text(found.until)}"
    page = Page(
        f"{scenario.name}: synthetic inflows",
        f"{counted(found.members, 'member')} {period}, with seed {found.seed}.",
    )
    validation, largest = found.validation, max(found.sites, key=lambda site: found.sites[site].mean_m3s)
    page.answer(
        verdict(validation, is_scaled=source.is_scaled)
        if validation
        else "The flows were not checked against a record."
    )
    _key_figures(page, found, largest, flow)
    page.assumptions(_assumptions(source))
    if validation:
        page.heading("Floods")
        page.bullets(tail_sentences(validation, flow, is_scaled=source.is_scaled))
        _add_validation(page, validation, source, flow)
    _add_members(page, found, flow)
    times = scenario.timeline.edges[:-1]
    for site, flows in source.member(found.seed, 1).items():
        record = scenario.inflow_records.get(site)
        figure = hydrograph_figure(record.to_series() if record else None, pd.Series(flows, times), flow)
        caption = (
            f"{titled(site)}: up to ten years from the start. Synthetic years do not stand for recorded ones."
        )
        (page.lead_figure if site == largest else page.figure)(figure, caption)
    return page
