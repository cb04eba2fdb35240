"""Floods routed at a fine step, beside the levels at the ends of steps."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from opt_model.aliases import Floats
from opt_model.report.levels import levels_passed
from opt_model.report.page import Page
from opt_model.report.plots import BLUE, GREEN, VERMILION, draw_levels, translucent
from opt_model.report.units import Units
from opt_model.report.words import in_words, titled
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import DAY, SECOND, Times, moment_text
from opt_model.simulation.flood_routing import RoutedEvent

_MOST_ROWS = 10
_MOST_DRAWN = 10 * DAY
"""To either side of the peak."""


def _step_word(scenario: Scenario) -> str:
    return "daily" if scenario.timeline.step == DAY else "step-end"


def _worst_first(events: Sequence[RoutedEvent]) -> dict[str, list[RoutedEvent]]:
    by_lake: dict[str, list[RoutedEvent]] = {event.lake.name: [] for event in events}
    for event in sorted(events, key=lambda event: -round(event.routed_peak, 6)):
        by_lake[event.lake.name].append(event)
    return by_lake


def _row(event: RoutedEvent, units: Units) -> list[str]:
    passed, elevation = levels_passed(event.lake.levels, event.routed_peak), units.elevation
    level = passed[-1] if passed else None
    out = dict.fromkeys(in_words(outage.facility.partition(".")[2]) for outage in event.outages)
    return [
        titled(event.lake.name),
        moment_text(event.peak_time),
        f"{elevation(event.step_peak):,.2f}",
        f"{elevation(event.routed_peak):,.2f}",
        f"{round(elevation(event.routed_peak - event.step_peak), 2) + 0.0:+.2f}",
        f"{units.flow(float(event.inflow.max())):,.0f}",
        f"{in_words(level)}, for {event.hours_above(event.lake.levels[level]):,.1f} h" if level else "none",
        ", ".join(out) or "none",
    ]


def _figure(event: RoutedEvent, word: str, units: Units) -> go.Figure:
    figure = make_subplots(rows=2, cols=1, shared_xaxes=True, vertical_spacing=0.05)
    span = (
        max(event.times[0], event.peak_time - _MOST_DRAWN),
        min(event.times[-1], event.peak_time + _MOST_DRAWN),
    )
    drawn = []

    def add(row: int, name: str, times: Times, values: Floats, **style: object) -> None:
        shown = slice(max(times.searchsorted(span[0], side="right") - 1, 0), times.searchsorted(span[1]) + 1)
        if row == 1:
            y, style = units.flow(np.append(values, values[-1])[shown]), style | {"line_shape": "hv"}
        else:
            y = units.elevation(values[shown])
            drawn.extend([values[shown].min(), values[shown].max()])
        x, style = (
            np.datetime_as_string(times[shown]).tolist(),
            {"mode": "lines", "yhoverformat": ",.2f"} | style,
        )
        figure.add_trace(go.Scatter(x=x, y=y, name=name, **style), row=row, col=1)

    add(1, "Mean inflow of each step", event.step_edges, event.step_inflow, line_color="#aaaaaa")
    add(1, "Inflow", event.times, event.inflow, line_color="black")
    add(1, "Outflow", event.times, event.outflow, line_color=GREEN)
    style = {"mode": "lines+markers", "line": {"color": BLUE, "dash": "dash", "width": 1}}
    add(2, f"Level, {word}", event.step_edges, event.step_elevation, **style)
    add(2, "Level, routed", event.times, event.elevation, line_color=VERMILION)

    low, high = min(drawn), max(drawn)
    margin = max(0.15 * (high - low), 0.1)
    draw_levels(
        figure, event.lake.levels, (low - margin, high + margin), units.elevation, pixels=210, axis="y2"
    )
    for outage in event.outages:
        x0, x1 = str(max(outage.start, span[0])), str(min(outage.until, span[1]))
        if x0 < x1:
            figure.add_vrect(x0, x1, fillcolor=translucent(VERMILION, 0.08), line_width=0, layer="below")
    figure.update_yaxes(title_text=f"Flow ({units.flow.label})", rangemode="tozero", row=1, col=1)
    elevation_title = f"Elevation ({units.elevation.label})"
    figure.update_yaxes(title_text=elevation_title, row=2, col=1)
    figure.update_xaxes(type="date", range=[str(time) for time in span])
    figure.update_layout(hovermode="x unified")
    return figure


def add_routed_events(page: Page, events: Sequence[RoutedEvent], scenario: Scenario, units: Units) -> None:
    """A table of both peaks, and a plot of each reservoir's highest event."""
    if not events or not scenario.flood_routing:
        return
    word, by_lake, metres = _step_word(scenario), _worst_first(events), units.elevation.label
    page.heading("Floods at a fine step")
    page.paragraph(
        f"Floods are routed every {scenario.flood_routing.step / SECOND / 60:g} minutes, with outages beginning and"
        f" ending at their real times. The {word} peak is the highest level at the end of any step."
    )
    rows = [_row(event, units) for own in by_lake.values() for event in own[:_MOST_ROWS]]
    header = ["Reservoir", "Time of peak", f"{word.capitalize()} peak ({metres})", f"Routed peak ({metres})"]
    header += [f"Difference ({metres})", f"Peak inflow ({units.flow.label})", "Highest level passed", "Out"]
    rest = (
        f" These are {len(rows)} of {len(events):,}; summary.json has them all."
        if len(rows) < len(events)
        else ""
    )
    page.table(header, rows, f"The flagged events of each reservoir, the highest first.{rest}")
    for name, own in by_lake.items():
        shading = " Outages are shaded." if own[0].outages else ""
        page.figure(
            _figure(own[0], word, units), f"The highest routed level of {titled(name)}.{shading}", height=560
        )
