"""The report of one run."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from opt_model.analyses.goals import goal_table
from opt_model.analyses.provenance import add_inputs
from opt_model.analyses.run.findings import RunFindings, RunOutage
from opt_model.analyses.run.observed import add_observed, observed_figure, observed_name
from opt_model.analyses.run.opening import opening
from opt_model.analyses.run.routed_figures import add_routed_events
from opt_model.analyses.run.words import breach_message, lake_peaks, money_rows, most_exposed
from opt_model.report.criteria import criteria_table
from opt_model.report.event import Columns, event_figure, steps_of
from opt_model.report.page import Page
from opt_model.report.plots import BLUE, colours, plot_text, thinned, time_axis
from opt_model.report.thresholds import corners, flow_thresholds, penalty_thresholds
from opt_model.report.units import Units
from opt_model.report.words import cause_in_words, counted, percent, titled
from opt_model.scenario.model.places import Point
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import moment_text
from opt_model.simulation.flood_routing import RoutedEvent

_EVENT_STEPS = 40
_MOST_OUTAGE_ROWS = 60


def _add_governing_rules(page: Page, names: np.ndarray) -> None:
    counts = Counter(str(name) for name in names).most_common()
    labels = {name: f"Rule {name}" if name.isdecimal() else titled(name) or "No rule" for name, _ in counts}
    page.table(
        ["What set the release", "Steps", "Share"],
        ([labels[name], f"{count:,}", percent(count / len(names))] for name, count in counts),
    )


def _add_reservoir(
    page: Page, scenario: Scenario, columns: Columns, found: RunFindings, lake: str, units: Units
) -> None:
    page.heading(f"{titled(lake)}: levels and releases")
    if levels := found.reservoirs[lake].levels:
        page.table(
            ["Level", "Elevation", "Steps above", "Calendar years with a step above"],
            (
                [titled(name), units.elevation.text(own.elevation_m), f"{own.steps_above:,}", own.years_above]
                for name, own in sorted(levels.items(), key=lambda level: -level[1].elevation_m)
            ),
        )
    level = "each step's routed peak" if f"{lake}.peak_elevation_m" in columns else "that at each step's end"
    page.figure(
        event_figure(
            scenario, columns, lake, units, height=680, panels=("flows", "outages", "level", "storage")
        ),
        f"The whole run. Releases are stacked, and each is the mean over its step. The level is {level}.",
        height=680,
    )
    if f"{lake}.governing_rule" in columns:
        _add_governing_rules(page, columns[f"{lake}.governing_rule"])
    if len(columns["time"]) <= 3 * _EVENT_STEPS:
        return
    peaks, times = lake_peaks(scenario, columns, lake), columns["time"]
    flood = f"largest flood, {units.flow.rounded(peaks.inflow)} on {moment_text(times[peaks.inflow_step])}"
    highest = f"highest level, {units.elevation.text(peaks.level)} on {moment_text(times[peaks.level_step])}"
    events = {peaks.inflow_step: f"The {flood}."} if peaks.inflow > 0 else {}
    if events and abs(peaks.inflow_step - peaks.level_step) < _EVENT_STEPS // 3:
        events[peaks.inflow_step] = f"The {flood}, and the {highest}."
    else:
        events[peaks.level_step] = f"The {highest}."
    for step, caption in events.items():
        first = max(step - _EVENT_STEPS // 2, 0)
        event = {name: column[first : first + _EVENT_STEPS] for name, column in columns.items()}
        page.figure(event_figure(scenario, event, lake, units, height=520), caption, height=520)


def _add_point(page: Page, scenario: Scenario, columns: Columns, point: Point, units: Units) -> None:
    """Only a point that has something to keep to is drawn."""
    limits = [*flow_thresholds(scenario, point), *penalty_thresholds(point.flow_penalty, units.flow)]
    if not limits:
        return
    flows, times, steps = columns[f"{point.name}.flow_m3s"], columns["time"], steps_of(scenario, columns)
    kept, line = thinned(flows), {"color": BLUE, "width": 1, "shape": "hv"}
    drawn = units.flow(flows[kept]).astype(np.float32)
    figure = go.Figure(go.Scatter(**time_axis(times[kept]), y=drawn, name="Flow", mode="lines", line=line))
    for limit, colour in zip(limits, colours(len(limits) + 1)[1:], strict=True):
        values = units.flow(limit.values[steps])
        kept, style = corners(values), {"mode": "lines", "line": limit.style | {"color": colour}}
        figure.add_scatter(**time_axis(times[kept]), y=values[kept], name=plot_text(limit.name), **style)
    figure.update_layout(
        xaxis_type="date", yaxis={"title": f"Flow ({units.flow.label})", "rangemode": "tozero"}
    )
    page.heading(f"{titled(point.name)}: flow")
    caption = f"It ranged from {units.flow.rounded(flows.min())} to {units.flow.rounded(flows.max())}."
    page.figure(figure, caption, height=320)


def _add_outages(page: Page, outages: Sequence[RunOutage]) -> None:
    page.heading("Outages")
    page.table(
        ["Facility", "From", "Until", "Mode", "Cause"],
        (
            [
                titled(own.facility),
                moment_text(own.from_),
                moment_text(own.until),
                own.mode,
                "planned" if own.planned else cause_in_words(own.cause),
            ]
            for own in outages[:_MOST_OUTAGE_ROWS]
        ),
        f"The first {_MOST_OUTAGE_ROWS}; summary.json has all." if len(outages) > _MOST_OUTAGE_ROWS else "",
    )


def _add_lead_figure(
    page: Page, scenario: Scenario, columns: Columns, found: RunFindings, units: Units
) -> None:
    if observed := next((own for own in scenario.observed if found.observed[own.name].steps), None):
        caption = f"{observed_name(observed)}, simulated and observed."
        page.lead_figure(observed_figure(scenario, columns, observed, units), caption)
    else:
        lake = most_exposed(scenario, columns).name
        figure = event_figure(scenario, columns, lake, units, height=380, panels=("level",))
        page.lead_figure(figure, f"The level of {titled(lake)}.")


def run_report(
    scenario: Scenario, columns: Columns, found: RunFindings, events: Sequence[RoutedEvent], units: Units
) -> Page:
    page = opening(scenario, columns, found, units)
    _add_lead_figure(page, scenario, columns, found, units)
    if breaches := found.limit_breaches:
        page.heading("Hard limits that could not be met")
        page.bullets(breach_message(own, units) for own in breaches if own.time == breaches[0].time)
    header, goals = goal_table(scenario, columns, units)
    if goals:
        page.heading("Ranked goals")
        page.table(header, goals)
    add_observed(page, scenario, columns, found.observed, units)
    for lake in found.reservoirs:
        _add_reservoir(page, scenario, columns, found, lake, units)
    for point in scenario.points:
        _add_point(page, scenario, columns, point, units)
    add_routed_events(page, events, scenario, units)
    if rows := money_rows(found, scenario.currency):
        page.heading("Energy and money")
        page.table(["Over the run", "Total"], rows, "Nothing is discounted, and penalties are not weighted.")
    criteria_table(page, scenario, {"": found.criteria}, units)
    if found.outages:
        _add_outages(page, found.outages)
    error = max(own.balance_error_hm3 for own in found.reservoirs.values())
    add_inputs(
        page,
        scenario,
        f"Of each plan, {counted(scenario.horizon.commit, 'step')} is carried out. Seed: {found.seed}",
        f"The largest error in any step's water balance is {units.volume(error):.1e} {units.volume.label}.",
    )
    return page
