"""The report of `opt-model risk`."""

from collections.abc import Iterator

import pandas as pd

from opt_model.analyses.risk import words
from opt_model.analyses.risk.figures import cause_figure, season_figure, stage_frequency_figure
from opt_model.analyses.risk.words import CAUSE_NAMES, chance, interval_text, level_text, levels_of
from opt_model.analyses.study.words import Facts
from opt_model.report.page import Page
from opt_model.report.units import Units
from opt_model.report.words import CASE_NAMES, figures, percent
from opt_model.scenario.model.system import Reservoir, Scenario

_PARAMETERS = {"outages": "Outage parameters", "floods": "Storm parameters", "both": "Both"}


def _add_levels(page: Page, summary: Facts, units: Units) -> None:
    is_record = summary["floods"] == "record"

    def rows() -> Iterator[list[str]]:
        for lake, name, normal, failure in levels_of(summary):
            if is_record:
                last = (
                    interval_text(failure["given_the_record"])
                    if "given_the_record" in failure
                    else "none seen"
                )
            else:
                last = (
                    ""
                    if failure.get("share_beyond_record") is None
                    else percent(failure["share_beyond_record"])
                )
            yield [
                f"{lake}: {name}",
                units.elevation.text(failure["elevation_m"]),
                level_text(normal),
                level_text(failure),
                words.odds(failure["annual_probability"]["estimate"]),
                f"{count:,}" if (count := failure["plain_count"]["years_above"]) else "none",
                last,
            ][: 6 if summary["floods"] == "stated" else 7]

    last = "If only these floods could come" if is_record else "From floods beyond the record"
    years = summary["members"] * summary["complete_years"]
    header = ["Level", "Elevation", *CASE_NAMES.values(), "As odds", "Plain count", last]
    caption = (
        "Yearly probabilities with 95 % intervals. The columns after them are of the case with gate failures. The"
        f" plain count is a check: the years above the level among the {years:,}"
        " in which nothing was planted. Where no event was seen, the limit is that of those years' inflows or, if"
        " smaller, that of a lower elevation on the curve."
    )
    page.heading("Named levels")
    page.table(header[: 6 if summary["floods"] == "stated" else 7], words.unbroken(rows()), caption)


def _add_causes(page: Page, summary: Facts, lake: str, passed: dict[str, Facts]) -> None:
    page.heading(f"{lake}: causes and seasons")
    page.paragraph(
        "Zhou (2015) holds that a dam is more likely to be overtopped by a flood that meets a gate failure than by"
        " an extreme flood alone. Here a year counts as a flood alone if the same inflows pass the level with"
        " nothing failed. Otherwise it counts under the gravest state of the gates while the lake rose to its peak."
    )
    page.bullets(words.verdict(summary, lake, name, level) for name, level in passed.items())
    page.figure(cause_figure(passed), "What passes each level, with gate failures.", 150 + 40 * len(passed))
    by_cause = {cause: [level["by_cause"][cause] for level in passed.values()] for cause in CAUSE_NAMES}
    rows = [
        [CAUSE_NAMES[cause], *(interval_text(own) if own["estimate"] else "none seen" for own in found)]
        for cause, found in by_cause.items()
        if cause == "flood_alone" or any(own["estimate"] for own in found)
    ]
    page.table(
        ["Cause", *passed],
        words.unbroken(rows),
        "Yearly probabilities by cause, with 95 % intervals for the sampling of trials.",
    )
    page.figure(season_figure(passed), "The month of the year's peak, in years that pass each level.", 320)


def _add_parameters(page: Page, summary: Facts) -> None:
    levels = [
        (f"{lake}: {name}", level)
        for lake, name, _, level in levels_of(summary)
        if level.get("parameter_range")
    ]
    page.heading("Parameter uncertainty")
    if not levels:
        page.paragraph(
            "No result here rests on a fit that is redrawn for this section, so there is none to show."
        )
        return
    kinds = list(levels[0][1]["parameter_range"])
    rows = [
        [name, chance(level["annual_probability"]["estimate"])]
        + [words.range_text(own) for own in level["parameter_range"].values()]
        for name, level in levels
    ]
    caption = (
        "With gate failures: the range that holds 90 % of the estimates when the fitted parameters are redrawn within"
        " what their records allow. It is apart from the intervals above, and more members would not narrow it. It"
        " comes from weighting the same trials again, so it is approximate, and it leaves out the shape of the"
        " flood tail."
    )
    page.table(["Level", "Estimate", *(_PARAMETERS[kind] for kind in kinds)], words.unbroken(rows), caption)


def _state_name(state: Facts) -> str:
    parts = [
        f"{name} at {percent(share)}" if share else f"{name} shut" for name, share in state["out"].items()
    ]
    return ", ".join(parts) or "All working"


def _add_passable(page: Page, lake: Reservoir, found: Facts, units: Units) -> None:
    def flow(value: float) -> str:
        return figures(units.flow(value), 3)

    def cell(level: Facts) -> str:
        steady, peak = flow(level["steady_flow_m3s"]), level["peak_inflow_m3s"]
        return (
            steady if not found["shape"] else f"{'starts above' if peak is None else flow(peak)} ({steady})"
        )

    page.heading(f"{lake.name}: what the dam can pass")
    caption = f"The steady flow of the working outlets at each level, in {units.flow.label}."
    if found["shape"]:
        caption = (
            f"The peak inflow, in {units.flow.label}, of the largest flood that stays below each level, and in brackets"
            f" the steady flow of the outlets there. The flood has the shape of {found['shape']}, and meets the lake at"
            f" {units.elevation.text(found['start_elevation_m'])}."
        )
    caption += (
        " This is level-pool routing with the working outlets wide open, and no flow through the turbines."
    )
    if lake.levels:
        rows = [[_state_name(state), *map(cell, state["levels"].values())] for state in found["states"]]
        page.table(["State", *lake.levels], rows, caption)
    for name, flood in found["design_floods"].items():
        rows = []
        for state in found["states"]:
            peak = state["design_flood_peaks_m"][name]
            passed = [level for level, elevation in lake.levels.items() if peak > elevation + 0.001]
            rows.append(
                [
                    _state_name(state),
                    units.elevation.text(peak),
                    max(passed, key=lake.levels.__getitem__, default="none"),
                ]
            )
        caption = (
            f"The design flood {name} peaks at {units.flow.text(flood['peak_inflow_m3s'], 0)}, and meets the lake at"
            f" {units.elevation.text(flood['start_elevation_m'])}. Its shape is the scenario's assumption."
        )
        page.table(["State", f"Peak level in {name}", "Highest level passed"], rows, caption)


def _curve_caption(lake: str, summary: Facts, curves: pd.DataFrame, units: Units) -> str:
    caption = "Bands are 95 % intervals. A curve ends where no trial went higher."
    if (curves["share_beyond_record"] > 0.5).any():
        peak = summary["largest_recorded_inflow_m3s"].get(lake)
        largest = f" ({units.flow.text(peak, 0)})" if peak else ""
        caption += f" Where it is dashed, most of the probability comes from floods larger than any on record{largest}."
    return caption


def risk_report(scenario: Scenario, summary: Facts, curves: pd.DataFrame, units: Units) -> Page:
    page = Page(f"{scenario.name}: risk of high lake levels", scenario.description)
    page.answer(words.risk_sentences(summary, units))
    page.warnings(summary["warnings"])
    has_levels = summary["complete_years"] and any(lake.levels for lake in scenario.reservoirs)
    if has_levels:
        _add_levels(page, summary, units)
    for lake in scenario.reservoirs:
        if len(own := curves[curves["reservoir"] == lake.name]):
            page.heading(f"{lake.name}: stage-frequency curve")
            figure = stage_frequency_figure(own, lake.levels, units)
            page.figure(figure, _curve_caption(lake.name, summary, own, units), 480)
        levels = summary["cases"]["failure"]["reservoirs"][lake.name]["levels"]
        if passed := {name: level for name, level in levels.items() if "by_cause" in level}:
            _add_causes(page, summary, lake.name, passed)
        if lake.name in summary["passable_floods"]:
            _add_passable(page, lake, summary["passable_floods"][lake.name], units)
    if has_levels:
        _add_parameters(page, summary)
    page.heading("Method and assumptions")
    page.bullets(words.assumptions(scenario, summary))
    page.heading("Inputs and versions")
    page.bullets(words.inputs_and_versions(scenario, summary))
    return page
