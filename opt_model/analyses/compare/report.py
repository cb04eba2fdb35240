"""The report of `opt-model compare`."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import plotly.graph_objects as go

from opt_model.analyses.risk import words
from opt_model.analyses.risk.words import interval_text, level_text
from opt_model.analyses.study.words import Facts
from opt_model.report.page import Page
from opt_model.report.plots import PALETTE, plot_text
from opt_model.report.units import Units
from opt_model.report.words import figures
from opt_model.scenario.model.system import Scenario

_VERDICTS = {"removes_risk": "removes risk", "adds_risk": "adds risk", "undecided": "too close to tell"}
_REVENUE_AXIS = "Revenue lost a year"


def _money(interval: Facts) -> str:
    estimate, low, high = (figures(round(interval[part]), 2) for part in ("estimate", "low", "high"))
    return estimate if low == high else f"{estimate} ({low} to {high})"


def _share(level: Facts) -> str:
    if (share := level["share_removed"]) is None:
        return "all that was seen" if level["baseline_probability"]["estimate"] else "none seen"
    estimate, low, high = (f"{100 * share[part]:z.0f}" for part in ("estimate", "low", "high"))
    return f"{estimate} %" if share["low"] == share["high"] else f"{estimate} % ({low} to {high})"


def _removed(level: Facts) -> str:
    is_seen = level["baseline_probability"]["estimate"] or level["annual_probability"]["estimate"]
    if is_seen and not level["risk_removed"]["estimate"]:
        limit = level["risk_removed"]["high"]
        return f"no change seen; below {words.chance(limit)}" if limit else "no change"
    return interval_text(level["risk_removed"]) if is_seen else "none seen"


def compare_sentences(summary: Facts, units: Units) -> Iterator[str]:
    name = summary["level"]
    yield (
        f"As it stands, the yearly probability of passing {name} ({units.elevation.text(summary['elevation_m'])}) is:"
        f" {level_text(summary['baseline']['levels'][name])}."
    )
    entries = [
        (f"{own['rank']}. {own['name']}, {_VERDICTS[own['verdict']]}", own) for own in summary["alternatives"]
    ]
    if sweep := summary["sweep"]:
        entries += [(f"{sweep['label']} = {point['value']}", point) for point in sweep["points"]]
    for label, entry in entries:
        own = " of its own baseline" if entry.get("baseline") else ""
        yield (
            f"{label}. Share of the risk{own} removed: {_share(entry['levels'][name])}."
            f" Revenue lost a year: {_money(entry['revenue_lost_per_year'])}."
        )
    yield f"Brackets hold 95 % intervals; a negative loss is a gain. {words.flood_basis(summary)}"


def _bars(intervals: Sequence[Facts]) -> dict[str, Any]:
    above, below = ([abs(own[side] - own["estimate"]) for own in intervals] for side in ("high", "low"))
    return {"array": above, "arrayminus": below, "thickness": 1}


def _add_points(figure: go.Figure, entries: Sequence[Facts], level: str, **style: Any) -> None:
    lost = [entry["revenue_lost_per_year"] for entry in entries]
    removed = [entry["levels"][level]["risk_removed"] for entry in entries]
    x, y = ([own["estimate"] for own in intervals] for intervals in (lost, removed))
    figure.add_scatter(x=x, y=y, error_x=_bars(lost), error_y=_bars(removed), **style)
    figure.update_xaxes(title=_REVENUE_AXIS, zeroline=True, zerolinecolor="#999999")
    figure.update_yaxes(
        title="Yearly probability removed", exponentformat="e", zeroline=True, zerolinecolor="#999999"
    )


def _cells(entry: Facts, name: str) -> list[str]:
    level = entry["levels"][name]
    return [level_text(level), _removed(level), _share(level), _money(entry["revenue_lost_per_year"])]


_COLUMNS = ["Yearly probability", "Risk removed", "Share removed", _REVENUE_AXIS]


def _settings(values: Facts) -> str:
    return "; ".join(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in values.items())


def _add_alternatives(page: Page, summary: Facts) -> None:
    name, entries = summary["level"], summary["alternatives"]
    page.heading(f"Ranking at {name}")
    rows = [
        [
            f"{entry['rank']}. {entry['name']}{' *' if entry['baseline'] else ''}",
            *_cells(entry, name),
            ""
            if entry["cost_per_risk_removed"] is None
            else figures(entry["cost_per_risk_removed"] * 1e-6, 2),
        ]
        for entry in entries
    ]
    caption = (
        "Those that clearly remove risk come first: the ones with no clear cost by the risk removed, and then"
        " the others by their cost for it. Cost is lost revenue, plus `cost_per_year` where that is given: building"
        " and upkeep are not counted otherwise. Neighbours whose intervals overlap may be in either order."
    )
    if any(entry["baseline"] for entry in entries):
        caption += " * Compared with a baseline of its own, given below."
    page.table(["Alternative", *_COLUMNS, "Cost a year for each 1e-6 removed"], words.unbroken(rows), caption)
    figure = go.Figure(layout={"showlegend": True})
    for number, entry in enumerate(entries):
        marker = {"size": 10, "color": PALETTE[number % len(PALETTE)], "symbol": number % 5}
        _add_points(figure, [entry], name, mode="markers", name=plot_text(entry["name"]), marker=marker)
    page.figure(
        figure, "Higher and further left is better. Bars are 95 % intervals on the paired differences."
    )
    levels = list(summary["baseline"]["levels"])
    if len(levels) > 1:
        rows = [
            ["As it stands: yearly probability", *map(level_text, summary["baseline"]["levels"].values())]
        ]
        rows += [[entry["name"], *(_share(entry["levels"][level]) for level in levels)] for entry in entries]
        page.table(
            ["", *levels],
            words.unbroken(rows),
            "The share of the risk that each removes, at every named level.",
        )
    page.bullets(
        f"{entry['name']}: {entry['description']} Sets {_settings(entry['set'])}."
        + (f" Both it and its baseline have {_settings(entry['baseline'])}." if entry["baseline"] else "")
        for entry in entries
    )


def _add_sweep(page: Page, sweep: Facts, ranking_level: str) -> None:
    points, figure = sweep["points"], go.Figure(layout={"showlegend": True})
    for number, level in enumerate(points[0]["levels"]):
        _add_points(
            figure,
            points,
            level,
            mode="lines+markers+text",
            name=plot_text(level),
            text=[plot_text(str(point["value"])) for point in points],
            textposition="top right",
            line={"color": PALETTE[number % len(PALETTE)]},
            cliponaxis=False,
            visible=True if level == ranking_level else "legendonly",
        )
    page.heading(f"Trade-off: {sweep['label']}")
    caption = f"Each point is a value of {sweep['key']}, against the scenario as it stands."
    page.figure(figure, f"{caption} Click the legend to see another level.")
    rows = [[str(point["value"]), *_cells(point, ranking_level)] for point in points]
    page.table([sweep["label"], *_COLUMNS], words.unbroken(rows), f"At {ranking_level}.")


def compare_report(scenario: Scenario, summary: Facts, units: Units) -> Page:
    page = Page(f"{scenario.name}: alternatives", scenario.description)
    page.answer(compare_sentences(summary, units))
    page.warnings(summary["warnings"])
    if summary["alternatives"]:
        _add_alternatives(page, summary)
    if summary["sweep"]:
        _add_sweep(page, summary["sweep"], summary["level"])
    page.heading("Method and assumptions")
    pairing = (
        "Every alternative meets the same inflows and the same random numbers for outages, so a difference is"
        " usually known better than either figure. Revenue is that of the plain histories with gate failures, in"
        f" the currency of the prices; as it stands it is {_money(summary['baseline']['revenue_per_year'])} a year."
    )
    page.bullets([pairing, *words.assumptions(scenario, summary)])
    page.heading("Inputs and versions")
    page.bullets(words.inputs_and_versions(scenario, summary))
    return page
