"""The report of `opt-model risk`."""

from collections.abc import Mapping, Sequence

import pandas as pd

from opt_model.aliases import Floats
from opt_model.analyses.provenance import add_inputs
from opt_model.analyses.risk import words
from opt_model.analyses.risk.causes import FLOOD_ALONE
from opt_model.analyses.risk.consequences import add_consequence_charts, societal_risk, verdicts
from opt_model.analyses.risk.figures import cause_figure, season_figure, stage_frequency_figure
from opt_model.analyses.risk.findings import Basis, DamFailure, Level, NamedLevel, RiskFindings, YearlyMean
from opt_model.analyses.risk.passable import GateState, PassableFloods, PassableFlow
from opt_model.analyses.risk.words import interval_text, level_text, sampled_text
from opt_model.report.page import Page
from opt_model.report.units import Units
from opt_model.report.words import CASE_NAMES, NONE, counted, figures, in_words, money, percent, titled
from opt_model.scenario.model.places import Reservoir
from opt_model.scenario.model.system import Scenario

_PARAMETERS = {"floods": "Flood parameters", "outages": "Gate parameters", "both": "Both"}


def _label(level: NamedLevel) -> str:
    return f"{titled(level.lake)}: {in_words(level.name)}"


def value_and_note(text: str) -> tuple[str, str]:
    value, _, note = text.partition(" (")
    return value, note.removesuffix(")")


def _add_key_figures(page: Page, findings: RiskFindings, own: NamedLevel, has_failures: bool) -> None:
    name, level = titled(own.name), own.failure
    page.key_figure(f"{name} passed, a year", *value_and_note(level_text(findings, level)))
    if has_failures:
        page.key_figure(CASE_NAMES["normal"], *value_and_note(level_text(findings, own.normal)))
    if has_failures and level.by_cause:
        page.key_figure("Due to gate failures", percent(words.failures_share(level)), "of the probability")
    if findings.has_parameter_uncertainty:
        best = value_and_note(sampled_text(level.annual_probability, level.high_from_curve))[0]
        page.key_figure("With the best-fitting parameters", best, "as if the records were exact")
    if failure := findings.cases["failure"].reservoirs[own.lake].dam_failure:
        text = words.headline_text(findings, failure.annual_probability, failure.full_uncertainty)
        page.key_figure("Dam failure, a year", *value_and_note(text))


def _add_levels(page: Page, findings: RiskFindings, has_failures: bool, units: Units) -> None:
    header = [
        "Level",
        "Elevation",
        *(CASE_NAMES.values() if has_failures else ["Yearly probability"]),
        "As odds",
    ]
    rows = [
        [
            _label(own),
            units.elevation.text(own.failure.elevation_m),
            *(level_text(findings, level) for level in ([own.normal] * has_failures + [own.failure])),
            words.odds(own.failure.full_uncertainty.expected),
        ]
        for own in findings.named_levels()
    ]
    page.heading("Named levels")
    page.table(header, rows, words.brackets(findings))
    if not findings.headline_withheld:
        page.terminal_table(header[:-1], [row[:-1] for row in rows])


def _add_curve(
    page: Page, findings: RiskFindings, lake: Reservoir, curves: pd.DataFrame, units: Units, leads: bool
) -> None:
    peaks = findings.yearly_peaks[lake.name]
    figure = stage_frequency_figure(
        curves, lake.levels, peaks, units, is_uncertain=findings.has_parameter_uncertainty
    )
    caption = (
        f"The stage-frequency curve of {titled(lake.name)}: the yearly probability of passing each elevation."
    )
    if peaks:
        caption += " The points are yearly peaks without failures, at Weibull's plotting positions."
    if leads:
        page.lead_figure(figure, caption, 420)
    else:
        page.heading(f"{titled(lake.name)}: stage-frequency curve")
        page.figure(figure, caption)


def _add_causes(page: Page, lake: str, passed: Mapping[str, Level]) -> None:
    page.heading(f"{titled(lake)}: causes and seasons")
    page.paragraph(
        "A year counts as a flood alone if the same inflows pass the level with nothing failed, and as held back if"
        " working outlets were throttled then. Otherwise it counts under the failure that raised the lake."
    )
    page.bullets(f"{titled(name)}: {words.verdict(level)}" for name, level in passed.items())
    page.figure(cause_figure(passed), "What passes each level.", 170 + 40 * len(passed))
    by_level = [level.by_cause or {} for level in passed.values()]
    rows = [
        [
            words.cause_name(cause),
            *(interval_text(own[cause]) if own[cause].estimate else "none seen" for own in by_level),
        ]
        for cause in by_level[0]
        if cause == FLOOD_ALONE or any(own[cause].estimate for own in by_level)
    ]
    caption = (
        "Yearly probabilities by cause with the best-fitting parameters, and their 95 % sampling intervals."
    )
    page.table(["Cause", *map(titled, passed)], rows, caption)
    page.figure(season_figure(passed), "The month of the year's peak, in years that pass each level.", 320)


def loss_text(basis: Basis, loss: YearlyMean, currency: str | None) -> str:
    """A yearly damage: as expected with its range, or else the estimate with its interval."""
    full, parts = loss.full_uncertainty, (loss.estimate, loss.low, loss.high)
    if basis.has_parameter_uncertainty:
        parts = full.expected, full.p05, full.p95
    return "{} ({} to {})".format(*(money(round(part, 2), currency, 2) for part in parts))


def _expected_curve(curves: pd.DataFrame, case: str) -> tuple[Floats, Floats]:
    own = curves[curves["case"] == case]
    return own["elevation_m"].to_numpy(float), own["expected"].to_numpy(float)


def _expected_losses(failure: DamFailure) -> tuple[float, float]:
    return failure.full_uncertainty.expected, failure.lives_per_year.full_uncertainty.expected


def _add_consequences(
    page: Page, scenario: Scenario, findings: RiskFindings, lake: str, curves: pd.DataFrame
) -> None:
    cases = {case: findings.cases[case].reservoirs[lake] for case in CASE_NAMES}
    failures = [own.dam_failure for own in cases.values() if own.dam_failure]
    damages = [own.flood_damage_per_year for own in cases.values() if own.flood_damage_per_year]

    def chances(means: Sequence[YearlyMean]) -> list[str]:
        return [words.headline_text(findings, own, own.full_uncertainty) for own in means]

    def losses(means: Sequence[YearlyMean]) -> list[str]:
        return [loss_text(findings, own, scenario.currency) for own in means]

    rows = [
        ["Probability of dam failure", *chances([own.annual_probability for own in failures])],
        ["Lives lost", *chances([own.lives_per_year for own in failures])],
        ["Damage that failure adds", *losses([own.damage_per_year for own in failures])],
        ["Flood damage with no failure", *losses(damages)],
    ]
    page.heading(f"{titled(lake)}: consequences")
    caption = words.brackets(findings).replace("probabilities", "values")
    page.table(["A year", *CASE_NAMES.values()], [row for row in rows if len(row) > 1], caption)
    if failures and scenario.tolerable_risk and not findings.headline_withheld:
        f_n = societal_risk(scenario.consequences[lake], _expected_curve(curves, "failure"))
        page.answer(
            f"{titled(lake)}: {text}"
            for text in verdicts(scenario.tolerable_risk, *_expected_losses(failures[-1]), f_n)
        )
    if failures:
        totals = {case: _expected_losses(own) for case, own in zip(cases, failures, strict=True)}
        add_consequence_charts(
            page, scenario, lake, {case: _expected_curve(curves, case) for case in cases}, totals
        )


def _add_details(page: Page, findings: RiskFindings) -> None:
    levels = list(findings.named_levels())
    kinds = [
        kind for kind in _PARAMETERS if any(kind in (own.failure.parameter_range or {}) for own in levels)
    ]
    columns = {
        "Best fit": [
            sampled_text(own.failure.annual_probability, own.failure.high_from_curve) for own in levels
        ]
    }
    if findings.has_parameter_uncertainty:
        expected = [own.failure.expected_interval for own in levels]
        columns["Expected"] = [interval_text(own) if own else NONE for own in expected]
    caption = "With gate failures. Brackets hold 95 % sampling intervals, which more members narrow."
    for kind in kinds:
        ranges = [(own.failure.parameter_range or {}).get(kind) for own in levels]
        columns[_PARAMETERS[kind]] = [words.range_text(own.low, own.high) if own else NONE for own in ranges]
    if kinds:
        caption += " The 5 to 95 % ranges over each kind of parameter narrow only with longer records."
    if findings.floods == "record":
        given = [own.failure.given_the_record for own in levels]
        columns["If only these floods could come"] = [interval_text(own) if own else NONE for own in given]
    elif findings.largest_recorded_inflow_m3s:
        shares = [own.failure.share_beyond_record for own in levels]
        columns["From floods beyond the record"] = [NONE if own is None else percent(own) for own in shares]
    if findings.floods != "frequency":
        columns["Plain count"] = [f"{own.failure.plain_count.years_above:,}" for own in levels]
        years = findings.members * findings.complete_years
        caption += f" The plain count is a check: the years above the level among {years:,} that were left to chance."
    page.heading("Sampling and parameter uncertainty")
    page.table(["Level", *columns], zip(map(_label, levels), *columns.values(), strict=True), caption)


def _state_name(state: GateState) -> str:
    parts = [f"{name} at {percent(share)}" if share else f"{name} shut" for name, share in state.out.items()]
    return ", ".join(parts) or "All working"


def _add_passable(page: Page, lake: Reservoir, found: PassableFloods, units: Units) -> None:
    def cell(level: PassableFlow) -> str:
        steady, peak = figures(units.flow(level.steady_flow_m3s)), level.peak_inflow_m3s
        return (
            f"{'starts above' if peak is None else figures(units.flow(peak))} ({steady})"
            if found.shape
            else steady
        )

    page.heading(f"{titled(lake.name)}: what the dam can pass")
    caption = f"The steady flow of the working outlets at each level, in {units.flow.label}."
    if found.start_elevation_m is not None:
        caption = (
            f"The peak inflow, in {units.flow.label}, of the largest flood that stays below each level, and in brackets"
            f" the steady flow of the outlets there. The flood has the shape of {found.shape}, and meets the lake at"
            f" {units.elevation.text(found.start_elevation_m)}."
        )
    caption += (
        " This is level-pool routing with the working outlets wide open, and no flow through the turbines."
    )
    if lake.levels:
        rows = [[_state_name(state), *map(cell, state.levels.values())] for state in found.states]
        page.table(["State", *map(titled, lake.levels)], rows, caption)
    for name, flood in found.design_floods.items():
        rows = []
        for state in found.states:
            peak = state.design_flood_peaks_m[name]
            passed = [level for level, elevation in lake.levels.items() if peak > elevation + 0.001]
            highest = max(passed, key=lake.levels.__getitem__, default="none")
            rows.append([_state_name(state), units.elevation.text(peak), in_words(highest)])
        caption = (
            f"The design flood {name} peaks at {units.flow.text(flood.peak_inflow_m3s, 0)}, and meets the lake at"
            f" {units.elevation.text(flood.start_elevation_m)}. Its shape is the scenario's assumption."
        )
        page.table(["State", f"Peak level in {name}", "Highest level passed"], rows, caption)


def add_method(page: Page, scenario: Scenario, basis: Basis, *more: str) -> None:
    page.heading("Method")
    page.bullets([*more, *words.method(basis)])
    size = f"{counted(basis.members, 'member')} of {counted(basis.complete_years, 'year')}"
    add_inputs(page, scenario, f"Seed {basis.seed}; {size}")


def risk_report(scenario: Scenario, findings: RiskFindings, curves: pd.DataFrame, units: Units) -> Page:
    page = Page(f"{scenario.name}: risk of high lake levels", scenario.description)
    has_failures, main = (
        scenario.draws_failures or bool(scenario.forced_outages),
        words.main_level(findings),
    )
    page.answer(words.answer(findings, has_failures, units))
    page.assumptions(findings.assumptions)
    page.warnings(findings.warnings)
    if main:
        _add_levels(page, findings, has_failures, units)
        if not findings.headline_withheld:
            _add_key_figures(page, findings, main, has_failures)
    leading = None if findings.headline_withheld else main.lake if main else scenario.reservoirs[0].name
    for lake in scenario.reservoirs:
        if len(own := curves[curves["reservoir"] == lake.name]):
            _add_curve(page, findings, lake, own, units, lake.name == leading)
            if lake.name in scenario.consequences:
                _add_consequences(page, scenario, findings, lake.name, own)
        levels = (own for own in findings.named_levels() if own.lake == lake.name)
        if passed := {own.name: own.failure for own in levels if own.failure.by_cause}:
            _add_causes(page, lake.name, passed)
        if lake.name in findings.passable_floods:
            _add_passable(page, lake, findings.passable_floods[lake.name], units)
    if main:
        _add_details(page, findings)
    add_method(page, scenario, findings)
    return page
