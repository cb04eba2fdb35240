"""The report of `opt-model check`: the scenario as it was understood."""

from collections.abc import Sequence

import numpy as np

from opt_model.analyses.check import figures as plots
from opt_model.analyses.check.failures import add_failures
from opt_model.analyses.check.network import network_figure
from opt_model.analyses.check.rules import add_rules, rule_levels
from opt_model.analyses.check.words import amounts, destination, limit_rows, mean_inflow, period_text
from opt_model.analyses.provenance import add_inputs
from opt_model.report.page import Page
from opt_model.report.plots import draw_levels
from opt_model.report.thresholds import flow_thresholds, level_thresholds, penalty_thresholds
from opt_model.report.units import Units
from opt_model.report.words import counted, in_words, titled
from opt_model.scenario.model.places import Point, Reservoir
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import moment_text
from opt_model.simulation.assumptions import assumptions

_OUTLET_TYPES = {"gate": "gate", "on_off": "open or shut", "weir": "weir"}


def _top(lake: Reservoir) -> tuple[str, float]:
    """The level at which capacities are quoted: the highest that is named, or else the storage curve's top."""
    if not lake.levels:
        return "the top of the storage curve", float(lake.storage_curve.x[-1])
    name = max(lake.levels, key=lake.levels.__getitem__)
    return in_words(name), lake.levels[name]


def _key_figures(page: Page, scenario: Scenario, units: Units) -> None:
    lake = max(scenario.reservoirs, key=lambda lake: lake.storage_curve(_top(lake)[1]).item())
    (name, top), of = _top(lake), f" of {titled(lake.name)}" if len(scenario.reservoirs) > 1 else ""
    page.key_figure(f"Storage{of}", units.volume.rounded(lake.storage_curve(top).item()), f"at {name}")
    capacities = plots.capacity_by_gates_out(lake, np.array([top]))[:, 0]
    left = f"; {units.flow.rounded(capacities[-1])} with every gate out" if len(capacities) > 1 else ""
    page.key_figure(f"Outlet capacity{of}", units.flow.rounded(capacities[0]), f"at {name}{left}")
    total = scenario.inflows.sum(axis=0)
    if not np.isnan(total).any():
        everywhere = "at all places together" if scenario.inflows.any(axis=1).sum() > 1 else "over the period"
        page.key_figure(
            "Mean inflow", units.flow.rounded(np.average(total, weights=scenario.timeline.days)), everywhere
        )
        page.key_figure(
            "Peak inflow",
            units.flow.rounded(total.max()),
            f"on {scenario.timeline.label(int(total.argmax()))}",
        )


def _add_outlets(page: Page, lake: Reservoir, units: Units) -> None:
    (name, top), groups = _top(lake), plots.alike_outlets(lake)
    page.table(
        ["Outlet", "Type", f"Flow at {name}, {units.elevation.text(top)}", "Goes"],
        (
            [
                label,
                _OUTLET_TYPES[own.type],
                units.flow.rounded(own.rating(top).item(), 4) + " each" * bool(rest),
                destination(own.to),
            ]
            for label, (own, *rest) in groups.items()
        ),
    )
    page.figure(plots.ratings_figure(lake, units), "The rating curve of each outlet, fully open.")
    for label, (outlet, *_) in groups.items():
        if outlet.openings:
            page.figure(
                plots.openings_figure(lake, outlet, units), f"The rating curves of {label}, by opening."
            )
    if any(outlet.type != "weir" for outlet in lake.outlets):
        caption = (
            "What all the outlets pass together, if the largest gates are the ones that are out. Turbines"
            " are not counted."
        )
        page.figure(plots.capacity_figure(lake, units), caption)


def _add_reservoir(page: Page, scenario: Scenario, lake: Reservoir, units: Units) -> None:
    timeline, curve, name = scenario.timeline, lake.storage_curve, titled(lake.name)
    page.heading(f"{name}: storage and outlets")
    caption = f"The storage curve. The lake starts at {units.elevation.text(lake.initial_elevation)}."
    page.figure(plots.storage_figure(lake, units), caption, height=380)
    if lake.outlets:
        _add_outlets(page, lake, units)
    levels, flows = (
        [
            *level_thresholds(scenario, lake),
            *rule_levels(lake),
            *penalty_thresholds(lake.elevation_penalty, units.volume),
        ],
        [*flow_thresholds(scenario, lake)],
    )
    add_rules(page, lake, units)
    if levels or flows:
        page.heading(f"{name}: through the year")
    if levels:
        figure = plots.year_figure(levels, timeline, units.elevation, "Elevation")
        drawn = np.concatenate([*(line.values for line in levels), list(lake.levels.values())])
        drawn = drawn[np.isfinite(drawn)] if np.isfinite(drawn).any() else curve.x
        margin = max(0.05 * float(np.ptp(drawn)), 0.1)
        draw_levels(
            figure, lake.levels, (drawn.min() - margin, drawn.max() + margin), units.elevation, pixels=290
        )
        page.figure(figure, "The levels that govern the lake, in the period's first year.")
    if flows:
        caption = "The limits and rules on its flows, and its demands, in the period's first year."
        page.figure(plots.year_figure(flows, timeline, units.flow, "Flow"), caption, height=340)
    if any(term.cost.any() for term in lake.elevation_penalty):
        at = np.linspace(curve.x[0], curve.x[-1], 400)
        costs = plots.penalty_curves(lake.storage_penalty, timeline, at, curve)
        figure = plots.penalty_figure(
            costs, units.elevation(at), f"Elevation ({units.elevation.label})", scenario.currency
        )
        page.figure(
            figure, "The penalty function: what a day at each level costs, before the weights.", height=360
        )


def _add_point(page: Page, scenario: Scenario, point: Point, units: Units) -> None:
    if not (
        lines := [*flow_thresholds(scenario, point), *penalty_thresholds(point.flow_penalty, units.flow)]
    ):
        return
    page.heading(f"{titled(point.name)}: through the year")
    caption = "The flows that govern this point, in the period's first year."
    page.figure(plots.year_figure(lines, scenario.timeline, units.flow, "Flow"), caption, height=340)
    if any(term.cost.any() for term in point.flow_penalty):
        at = np.linspace(0, 1.5 * max(term.threshold.max() for term in point.flow_penalty) or 1.0, 400)
        costs = plots.penalty_curves(point.flow_penalty, scenario.timeline, at, None)
        figure = plots.penalty_figure(costs, units.flow(at), f"Flow ({units.flow.label})", scenario.currency)
        page.figure(
            figure, "The penalty function: what a day at each flow costs, before the weights.", height=360
        )


def _add_inflows(page: Page, scenario: Scenario, units: Units) -> None:
    timeline = scenario.timeline
    places = [
        (p, q) for p, q in zip(scenario.places, scenario.inflows, strict=True) if np.nan_to_num(q).any()
    ]
    if places:
        page.heading("Inflows")
    for place, flows in places:
        caption = (
            f"The local inflow of {titled(place)}: a mean of {units.flow.rounded(mean_inflow(scenario, place))},"
            f" and a peak of {units.flow.rounded(flows.max())} on {moment_text(timeline.edges[flows.argmax()])}."
        )
        page.figure(plots.inflow_figure(flows, timeline, units.flow), caption, height=300)


def check_report(scenario: Scenario, warnings: Sequence[str], units: Units) -> Page:
    page = Page(f"{scenario.name}: what was understood", scenario.description)
    doubts = f", but {counted(len(warnings), 'warning')} to read" if warnings else " and no warnings"
    page.answer(
        [f"The scenario has no faults{doubts}.", f"It has {amounts(scenario)}, {period_text(scenario)}."]
    )
    _key_figures(page, scenario, units)
    sketch, height = network_figure(scenario)
    page.lead_figure(
        sketch, "Water flows down the page. Triangles are reservoirs, and dots are points.", height
    )
    page.assumptions(assumptions(scenario))
    page.warnings(warnings)
    for lake in scenario.reservoirs:
        _add_reservoir(page, scenario, lake, units)
    for point in scenario.points:
        _add_point(page, scenario, point, units)
    if scenario.limits:
        page.heading("Hard limits")
        page.table(["Place", "Limit", "Value"], limit_rows(scenario, units))
    _add_inflows(page, scenario, units)
    add_failures(page, scenario, units)
    add_inputs(page, scenario)
    return page
