"""The report of one run."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from opt_model.analyses.run.routed_figures import add_routed_events
from opt_model.analyses.run.words import run_sentences
from opt_model.performance.indices import Indices
from opt_model.report.criteria import criteria_table
from opt_model.report.event import Columns, event_figure
from opt_model.report.page import Page
from opt_model.report.units import Units
from opt_model.report.words import counted, when
from opt_model.scenario.model.system import Scenario
from opt_model.simulation.flood_routing import RoutedEvent

_EVENT_STEPS = 40
_MOST_OUTAGE_ROWS = 60
_LEGEND = "Releases are stacked, each the mean over its step. The level is that at each step's end."


def _add_reservoir(
    page: Page, scenario: Scenario, columns: Columns, lake: str, facts: Any, units: Units
) -> None:
    page.heading(f"Reservoir {lake}")
    if facts["levels"]:
        page.table(
            [
                "Level",
                f"Elevation ({units.elevation.label})",
                "Steps above",
                "Calendar years with a step above",
            ],
            (
                [
                    name,
                    f"{units.elevation(level['elevation_m']):,.2f}",
                    level["steps_above"],
                    level["years_above"],
                ]
                for name, level in facts["levels"].items()
            ),
        )
    page.figure(
        event_figure(scenario, columns, lake, units, height=600), f"The whole run. {_LEGEND}", height=600
    )
    if len(columns["time"]) > 3 * _EVENT_STEPS:
        first = max(int(np.argmax(columns[f"{lake}.elevation_m"])) - _EVENT_STEPS // 2, 0)
        event = {name: column[first : first + _EVENT_STEPS] for name, column in columns.items()}
        caption = f"Around the highest level, on {when(facts['max_elevation_time'])}. {_LEGEND}"
        page.figure(event_figure(scenario, event, lake, units, height=600), caption, height=600)


def _add_outages(page: Page, outages: Sequence[Mapping[str, Any]]) -> None:
    page.heading("Outages")
    page.table(
        ["Facility", "From", "Until", "Mode", "Known in advance"],
        (
            [o["facility"], when(o["from"]), when(o["until"]), o["mode"], "yes" if o["planned"] else "no"]
            for o in outages[:_MOST_OUTAGE_ROWS]
        ),
        f"The first {_MOST_OUTAGE_ROWS}; summary.json has all." if len(outages) > _MOST_OUTAGE_ROWS else "",
    )


def _add_basis(page: Page, scenario: Scenario, summary: Mapping[str, Any]) -> None:
    horizon, made = scenario.horizon, summary["provenance"]
    error = max(reservoir["balance_error_hm3"] for reservoir in summary["reservoirs"].values())
    forecast = f"a forecast error of {horizon.forecast_error:g}" if horizon.forecast_error else "true inflows"
    page.heading("Basis")
    page.bullets(
        [
            f"Each plan looks {counted(horizon.look_ahead, 'step')} ahead with {forecast}, and "
            f"{counted(horizon.commit, 'step')} of it is carried out.",
            "Money is in the currency of the scenario's prices, not discounted. Penalties are not weighted.",
            f"The largest error in any step's water balance is {error:.1e} hm³.",
            *scenario.understood,
            *(f"Override: {key} = {value}" for key, value in made["overrides"].items()),
            *(f"{file}: SHA-256 {digest[:16]}…" for file, digest in made["input_sha256"].items()),
            "Versions: " + ", ".join(f"{name} {version}" for name, version in made["versions"].items()),
        ]
    )


def run_report(
    scenario: Scenario,
    columns: Columns,
    summary: Mapping[str, Any],
    events: Sequence[RoutedEvent],
    units: Units,
) -> Page:
    steps = f"{counted(summary['steps'], 'step')} of {scenario.timeline.step_text}"
    period = f"One run from {when(summary['from'])} until {when(summary['until'])}, in {steps}."
    page = Page(scenario.name, f"{period} {scenario.description}")
    page.answer(run_sentences(summary, units))
    page.warnings(summary["warnings"])
    for lake, facts in summary["reservoirs"].items():
        _add_reservoir(page, scenario, columns, lake, facts, units)
    add_routed_events(page, events, scenario, units)
    criteria_table(
        page, scenario, {"": {name: Indices(**own) for name, own in summary["criteria"].items()}}, units
    )
    if summary["outages"]:
        _add_outages(page, summary["outages"])
    _add_basis(page, scenario, summary)
    return page
