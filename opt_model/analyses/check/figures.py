"""The curves and seasons of a scenario, as they were understood."""

from collections.abc import Mapping, Sequence

import numpy as np
import plotly.graph_objects as go
from plotly.colors import sample_colorscale
from plotly.subplots import make_subplots

from opt_model.aliases import Floats
from opt_model.physics.curves import Curve
from opt_model.report.plots import BLUE, colours, draw_levels, plot_text, thinned, time_axis
from opt_model.report.thresholds import Threshold, corners
from opt_model.report.units import Unit, Units
from opt_model.report.words import counted, in_words
from opt_model.scenario.model.places import Outlet, Penalty, Reservoir
from opt_model.scenario.model.timeline import DAY, Timeline, moment_text

_MOST_SEASONS = 6
_PANEL_PIXELS = 300


def _elevations(lake: Reservoir) -> Floats:
    """The rows of the lake's tables, up to a little above its highest named level if it has one."""
    low, high = lake.storage_curve.x[[0, -1]]
    if (named := max(lake.levels.values(), default=low)) > low:
        high = max(min(high, named + 0.1 * (named - low)), named)
    rows = [lake.storage_curve.x, np.linspace(low, high, 100), *(outlet.rating.x for outlet in lake.outlets)]
    return np.unique(np.concatenate(rows).clip(low, high))


def _against_level(
    lake: Reservoir, curves: Mapping[str, Floats], palette: Sequence[str], title: str, units: Units
) -> go.Figure:
    """Each of `curves` has a value, in the report's units, for each of the lake's `_elevations`."""
    levels, figure = _elevations(lake), go.Figure()
    for (name, values), colour in zip(curves.items(), palette, strict=True):
        figure.add_scatter(
            x=values, y=units.elevation(levels), name=plot_text(name), mode="lines", line_color=colour
        )
    figure.update_layout(
        xaxis={"title": title, "rangemode": "tozero"}, yaxis_title=f"Elevation ({units.elevation.label})"
    )
    margin = 0.02 * float(np.ptp(levels))
    draw_levels(figure, lake.levels, (levels[0], levels[-1] + margin), units.elevation, pixels=_PANEL_PIXELS)
    return figure


def shades(count: int) -> list[str]:
    return list(sample_colorscale("Viridis", np.linspace(0, 0.9, count).tolist()))


def storage_figure(lake: Reservoir, units: Units) -> go.Figure:
    storage = {"Storage": units.volume(lake.storage_curve(_elevations(lake)))}
    return _against_level(lake, storage, [BLUE], f"Storage ({units.volume.label})", units)


def alike_outlets(lake: Reservoir) -> dict[str, list[Outlet]]:
    """Outlets that differ only in name, under one name."""
    groups: dict[object, list[Outlet]] = {}
    for outlet in lake.outlets:
        design = (
            outlet.type,
            outlet.to,
            outlet.rating.x.tobytes(),
            outlet.rating.y.tobytes(),
            bool(outlet.openings),
        )
        groups.setdefault(design, []).append(outlet)
    return {
        in_words(first.name) + (f" and {len(rest)} like it" if rest else ""): [first, *rest]
        for first, *rest in groups.values()
    }


def _flow_figure(
    lake: Reservoir, ratings: Mapping[str, Curve], palette: Sequence[str], units: Units
) -> go.Figure:
    flows = {name: units.flow(rating(_elevations(lake))) for name, rating in ratings.items()}
    return _against_level(lake, flows, palette, f"Flow ({units.flow.label})", units).update_layout(
        showlegend=True
    )


def ratings_figure(lake: Reservoir, units: Units) -> go.Figure:
    """As figure C.2 of Zhou (2015), for every outlet."""
    ratings = {name: outlets[0].rating for name, outlets in alike_outlets(lake).items()}
    return _flow_figure(lake, ratings, colours(len(ratings)), units)


def openings_figure(lake: Reservoir, outlet: Outlet, units: Units) -> go.Figure:
    """As figure C.3 of Zhou (2015)."""
    assert outlet.openings
    family = zip(outlet.openings.values, outlet.openings.curves, strict=True)
    ratings = {f"Opening {opening:g}": curve for opening, curve in family}
    return _flow_figure(lake, ratings, shades(len(ratings)), units)


def capacity_by_gates_out(lake: Reservoir, elevations: Floats) -> Floats:
    """By the number of gates out and by elevation: what the other outlets pass, if the largest gates are out."""
    flows = {is_weir: [np.zeros(len(elevations))] for is_weir in (False, True)}
    for outlet in lake.outlets:
        flows[outlet.type == "weir"].append(outlet.rating(elevations))
    return np.asarray(np.sum(flows[True], axis=0) + np.sort(flows[False], axis=0).cumsum(axis=0)[::-1])


def capacity_figure(lake: Reservoir, units: Units) -> go.Figure:
    capacities = units.flow(capacity_by_gates_out(lake, _elevations(lake)))
    curves = {
        f"{counted(out, 'gate')} out" if out else "All working": own for out, own in enumerate(capacities)
    }
    return _against_level(lake, curves, shades(len(curves)), f"Total capacity ({units.flow.label})", units)


def _first_year(timeline: Timeline) -> int:
    """How many steps it has."""
    return max(int(timeline.edges[:-1].searchsorted(timeline.edges[0] + 365 * DAY)), 1)


def penalty_curves(
    terms: Sequence[Penalty], timeline: Timeline, at: Floats, measure: Curve | None
) -> dict[str, Floats]:
    """The cost of a day at each of `at`, for the first year's longest seasons, named by their first dates.

    Costs are per unit of `measure`, which for a lake is its storage curve.
    """
    steps = _first_year(timeline)
    settings = np.array([values[:steps] for term in terms for values in (term.threshold, term.cost)])
    _, firsts, counts = np.unique(settings.round(9), axis=1, return_index=True, return_counts=True)
    chosen = firsts[np.argsort(-counts, kind="stable")[:_MOST_SEASONS]]
    if len(firsts) > 4 * _MOST_SEASONS:
        chosen = np.linspace(0, steps, _MOST_SEASONS, endpoint=False).astype(int)
    sizes = measure(at) if measure else at
    return {
        f"On {moment_text(timeline.edges[step])}" if len(firsts) > 1 else "All year": np.sum(
            [term.daily_cost(sizes, slice(step, step + 1)) for term in terms], axis=0
        )
        for step in np.sort(chosen)
    }


def penalty_figure(curves: Mapping[str, Floats], at: Floats, title: str, currency: str | None) -> go.Figure:
    """As figure C.1 of Zhou (2015). Costs may differ by powers of ten, so a second panel shows the small ones."""
    figure = make_subplots(cols=2, horizontal_spacing=0.05)
    for (name, costs), colour in zip(curves.items(), colours(len(curves)), strict=True):
        line = {"x": at, "name": name, "legendgroup": name, "mode": "lines", "line_color": colour}
        figure.add_scatter(y=costs, row=1, col=1, **line)
        figure.add_scatter(y=np.where(costs > 0, costs, np.nan), showlegend=False, row=1, col=2, **line)
    cost = f"Penalty ({f'{plot_text(currency)} ' if currency else ''}a day)"
    figure.update_xaxes(title=title).update_yaxes(title=cost, col=1)
    return figure.update_yaxes(title="The same, on a log scale", type="log", dtick=1, side="right", col=2)


def year_figure(lines: Sequence[Threshold], timeline: Timeline, unit: Unit, title: str) -> go.Figure:
    steps, figure = _first_year(timeline), go.Figure(layout={"showlegend": True})
    for line, colour in zip(lines, colours(len(lines)), strict=True):
        values = np.append(line.values[:steps], line.values[steps - 1])
        kept = corners(values)
        style = {"name": plot_text(line.name), "mode": "lines", "line": line.style | {"color": colour}}
        figure.add_scatter(**time_axis(timeline.edges[kept]), y=unit(values[kept]), **style)
    return figure.update_layout(
        xaxis_type="date", yaxis={"title": f"{title} ({unit.label})", "rangemode": "tozero"}
    )


def inflow_figure(flows: Floats, timeline: Timeline, unit: Unit) -> go.Figure:
    kept = thinned(flows)
    line = {"color": BLUE, "width": 1, "shape": "hv"}
    edges, values = np.append(timeline.edges[kept], timeline.edges[-1]), np.append(flows[kept], flows[-1])
    figure = go.Figure(
        go.Scatter(**time_axis(edges), y=unit(values).astype(np.float32), mode="lines", line=line)
    )
    return figure.update_layout(
        xaxis_type="date", yaxis={"title": f"Inflow ({unit.label})", "rangemode": "tozero"}
    )
