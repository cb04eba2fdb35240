"""A reservoir's rules, as they were understood."""

from collections.abc import Iterator

import numpy as np
import plotly.graph_objects as go

from opt_model.analyses.check.figures import shades
from opt_model.report.page import Page
from opt_model.report.thresholds import Threshold, rule_name
from opt_model.report.units import Units
from opt_model.report.words import titled
from opt_model.scenario.model.operating_rules import RuleTable
from opt_model.scenario.model.places import Reservoir
from opt_model.scenario.unit_words import in_units


def rule_levels(lake: Reservoir) -> Iterator[Threshold]:
    """The levels above or below which a rule holds, unless that is the guide curve."""
    for rule in lake.rules:
        for side, levels in (("above", rule.when.above), ("below", rule.when.below)):
            if np.isfinite(levels).all() and not np.array_equal(levels, lake.guide_curve):  # type: ignore[arg-type]
                in_season = np.where(rule.when.in_season, levels, np.nan)
                yield Threshold(f"{rule_name(rule)} holds {side}", in_season, {"dash": "dot"})


def _table_figure(table: RuleTable, units: Units) -> go.Figure:
    readings = {"elevation": units.elevation, "inflow": units.flow}
    (other,) = readings.keys() - {table.along}
    along, family = readings[table.along], table.family
    figure = go.Figure()
    for value, curve, colour in zip(family.values, family.curves, shades(len(family.curves)), strict=True):
        name = f"{titled(other)} {readings[other].text(value, 1)}" if len(family.curves) > 1 else ""
        figure.add_scatter(x=along(curve.x), y=units.flow(curve.y), name=name, line_color=colour)
    return figure.update_layout(
        xaxis_title=f"{titled(table.along)} ({along.label})",
        yaxis={"title": f"Flow ({units.flow.label})", "rangemode": "tozero"},
    )


def add_rules(page: Page, lake: Reservoir, units: Units) -> None:
    if not lake.rules:
        return
    page.heading(f"{titled(lake.name)}: rules")
    page.table(
        ["Rank", "Name", "Rule"],
        (
            [rank, rule_name(rule), in_units(rule.describe(), units.system)]
            for rank, rule in enumerate(lake.rules, 1)
        ),
        "Each rule narrows the range of releases that those above it leave.",
    )
    for rule in lake.rules:
        if rule.table:
            caption = f"{rule_name(rule)}: its table, which holds its end values beyond its ends."
            page.figure(_table_figure(rule.table, units), caption, height=320)
