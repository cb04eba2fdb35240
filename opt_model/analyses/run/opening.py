"""The first screen of a run's report, which the terminal prints too."""

from opt_model.analyses.goals import goal_table
from opt_model.analyses.run.findings import RunFindings
from opt_model.analyses.run.observed import efficiency_text, observed_name, score_table
from opt_model.analyses.run.words import answer, lake_peaks, money_rows, most_exposed
from opt_model.report.event import Columns
from opt_model.report.page import Page
from opt_model.report.units import Units
from opt_model.report.words import counted, large, money, step_in_words, titled
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import moment_text
from opt_model.simulation.assumptions import assumptions


def _key_figures(page: Page, scenario: Scenario, columns: Columns, found: RunFindings, units: Units) -> None:
    lake = most_exposed(scenario, columns).name
    peaks, own, times = lake_peaks(scenario, columns, lake), found.reservoirs[lake], columns["time"]
    of = f" of {titled(lake)}" if len(scenario.reservoirs) > 1 else ""
    mean = {"1h": "hourly", "1d": "daily", "1mo": "monthly"}.get(scenario.timeline.step_text, "mean")
    lowest = f"the lowest was {units.elevation.text(own.min_elevation_m)}"
    page.key_figure(f"Highest level{of}", units.elevation.text(peaks.level), lowest)
    page.key_figure(
        f"Largest {mean} inflow{of}",
        units.flow.rounded(peaks.inflow),
        f"on {moment_text(times[peaks.inflow_step])}",
    )
    page.key_figure(
        f"Largest {mean} release{of}",
        units.flow.rounded(peaks.release),
        f"on {moment_text(times[peaks.release_step])}",
    )
    if found.energy_mwh:
        page.key_figure(
            "Revenue", money(found.revenue, scenario.currency), f"from {large(found.energy_mwh)} MWh"
        )
    if observed := next((one for one in scenario.observed if found.observed[one.name].nse is not None), None):
        score = found.observed[observed.name]
        page.key_figure(
            f"NSE, {observed_name(observed)}", efficiency_text(score.nse), f"KGE {efficiency_text(score.kge)}"
        )


def _terminal_tables(
    page: Page, scenario: Scenario, columns: Columns, found: RunFindings, units: Units
) -> None:
    rows = []
    for lake, own in found.reservoirs.items():
        peaks = lake_peaks(scenario, columns, lake)
        levels, flows = (own.min_elevation_m, peaks.level), (peaks.inflow, peaks.release)
        rows.append([titled(lake), *map(units.elevation.text, levels), *map(units.flow.rounded, flows)])
    page.terminal_table(
        ["Reservoir", "Lowest level", "Highest level", "Largest inflow", "Largest release"], rows
    )
    page.terminal_table(["Over the run", "Total"], money_rows(found, scenario.currency))
    page.terminal_table(*goal_table(scenario, columns, units))
    page.terminal_table(*score_table(scenario, found.observed, units))


def opening(scenario: Scenario, columns: Columns, found: RunFindings, units: Units) -> Page:
    """All of the first screen but its plot."""
    steps = f"{counted(found.steps, 'step')} of {step_in_words(scenario.timeline.step_text)}"
    page = Page(
        scenario.name,
        f"One run from {moment_text(found.from_)} until {moment_text(found.until)}, in {steps}. {scenario.description}",
    )
    page.answer(answer(scenario, columns, found, units))
    _key_figures(page, scenario, columns, found, units)
    _terminal_tables(page, scenario, columns, found, units)
    page.assumptions(assumptions(scenario))
    page.warnings(found.warnings)
    return page
