"""The figures of a study: exceedance curves and seasonal bands."""

import math

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from opt_model.analyses.study.findings import LevelExceedance, StudyFindings
from opt_model.analyses.study.words import chance_text
from opt_model.report.plots import CASE_COLOURS, draw_levels, translucent
from opt_model.report.units import Units
from opt_model.report.words import CASE_NAMES
from opt_model.scenario.model.places import Reservoir

_DASHES = {"normal": "dash", "failure": "solid"}
_MOST_POINTS = 1_000
_BANDS = (
    ("min", "max", "Lowest to highest", 0.13),
    ("p10", "p90", "Middle 80 %", 0.25),
    ("p25", "p75", "Middle half", 0.4),
)


def _curve(table: pd.DataFrame, column: str, case: str, units: Units) -> go.Scatter:
    shares, elevations = table[column].to_numpy(), table["elevation_m"].to_numpy()
    kept = np.flatnonzero(shares > 0)
    kept = kept[max(int(np.sum(shares == 1)) - 1, 0) :]
    # The rare end is what matters, so it is never thinned.
    kept = np.union1d(kept[:: len(kept) // _MOST_POINTS + 1], kept[-_MOST_POINTS // 2 :])
    return go.Scatter(
        x=shares[kept].astype(np.float32),
        y=units.elevation(elevations[kept]).astype(np.float32),
        name=CASE_NAMES[case],
        legendgroup=case,
        mode="lines" if len(kept) > 1 else "markers",
        line={"color": CASE_COLOURS[case], "dash": _DASHES[case], "width": 2},
        hovertemplate=f"above %{{y:,.2f}} {units.elevation.label}: %{{x:.3~p}}",
    )


def _intervals(levels: list[LevelExceedance], case: str, shift_m: float, units: Units) -> go.Scatter:
    """A dot and its bar for a level that was passed; an arrowhead at the upper limit for one that was not."""
    chances = [level.annual_probability for level in levels]
    x = [chance.estimate or chance.high or 0 for chance in chances]
    return go.Scatter(
        x=x,
        y=[units.elevation(level.elevation_m + shift_m) for level in levels],
        error_x={
            "array": [(chance.high or 0) - at for chance, at in zip(chances, x, strict=True)],
            "arrayminus": [(chance.estimate or 0) - (chance.low or 0) for chance in chances],
            "thickness": 1.2,
            "width": 0,
        },
        mode="markers",
        marker={
            "color": CASE_COLOURS[case],
            "size": 8,
            "symbol": ["circle" if chance.estimate else "triangle-right-open" for chance in chances],
        },
        name=CASE_NAMES[case],
        legendgroup=case,
        showlegend=False,
        text=[chance_text(chance) for chance in chances],
        hoverinfo="text+name",
    )


def _rarity_axis(figure: go.Figure, rarest: float, title: str) -> None:
    decades = max(-math.log10(rarest) + 0.15, 1.05)
    powers = range(0, math.ceil(decades), 1 if decades < 6 else 2)
    figure.update_xaxes(
        type="log",
        range=[0.05, -decades],
        tickvals=[10.0**-power for power in powers],
        ticktext=[f"{100 * 10.0**-power:.{max(power - 2, 0)}f} %" for power in powers],
        tickangle=0,
        tickfont_size=11,
        title_text=title,
    )


def _elevation_range(lake: Reservoir, lowest: float, highest: float) -> tuple[float, float, dict[str, float]]:
    """It takes in the named levels, unless they lie so far off that they would flatten the curves."""
    reach = max(2 * (highest - lowest), 0.1 * float(np.ptp(lake.storage_curve.x)))
    shown = {name: level for name, level in lake.levels.items() if lowest - reach <= level <= highest + reach}
    bottom, top = min([lowest, *shown.values()]), max([highest, *shown.values()])
    margin = max(0.05 * (top - bottom), 0.05)
    return bottom - margin, top + margin, shown


def exceedance_figure(
    lake: Reservoir, table: pd.DataFrame, found: StudyFindings, units: Units, *, by_year: bool
) -> go.Figure:
    """`table` is the reservoir's rows of `exceedance.csv`. It counts years, or else steps."""
    column, figure = "share_of_years" if by_year else "share_of_steps", go.Figure()
    is_common = table[column] >= (0.9 if by_year else 0.25)
    common = float(table[is_common].groupby("case")["elevation_m"].max().min())
    bottom, top, shown = _elevation_range(lake, common, float(table["elevation_m"].max()))
    rarest = [float(table.loc[table[column] > 0, column].min())]
    for case, side in (("failure", 1), ("normal", -1)):
        figure.add_trace(_curve(table[table["case"] == case], column, case, units))
        levels = [found.cases[case].reservoirs[lake.name].levels[name] for name in shown]
        if by_year and levels:
            figure.add_trace(_intervals(levels, case, side * 0.008 * (top - bottom), units))
            rarest += [own.annual_probability.low or own.annual_probability.high or 1 for own in levels]
    title = "Annual exceedance probability" if by_year else "Share of steps above the elevation"
    _rarity_axis(figure, max(min(rarest), rarest[0] / 100), title)
    draw_levels(figure, shown, (bottom, top), units.elevation, pixels=280)
    return figure.update_yaxes(title_text=f"Elevation ({units.elevation.label})")


def _release_axis(figure: go.Figure, releases: pd.DataFrame, units: Units) -> None:
    """A log scale, where floods would otherwise flatten the ordinary flows."""
    least, usual, most = (
        units.flow(float(q)) for q in (releases["min"].min(), releases["p90"].max(), releases["max"].max())
    )
    if least > 0 and most > 4 * usual:
        ticks = [digit * 10.0**power for power in range(-3, 9) for digit in (1, 3)]
        span = [math.log10(0.8 * max(least, most / 1e4)), math.log10(1.2 * most)]
        figure.update_yaxes(
            type="log", range=span, tickvals=ticks, ticktext=[f"{tick:,.9g}" for tick in ticks], row=2
        )
    else:
        figure.update_yaxes(range=[0, 1.05 * most or 1.0], row=2)


def seasons_figure(lake: Reservoir, table: pd.DataFrame, units: Units, *, of_the_year: bool) -> go.Figure:
    """`table` is the reservoir's rows of `seasons.csv`."""
    figure = make_subplots(
        rows=2,
        cols=2,
        shared_xaxes="all",
        shared_yaxes=True,
        column_titles=list(CASE_NAMES.values()),
        horizontal_spacing=0.03,
        vertical_spacing=0.05,
    )
    quantities = (("elevation_m", "Elevation", units.elevation), ("release_m3s", "Total release", units.flow))
    for row, (quantity, label, unit) in enumerate(quantities, start=1):
        for column, case in enumerate(CASE_NAMES, start=1):
            part = table[(table["quantity"] == quantity) & (table["case"] == case)]
            x = np.datetime_as_string(part["time"].to_numpy(), unit="m").tolist()
            y = {name: unit(part[name].to_numpy()).astype(np.float32) for name in part.columns[4:]}
            is_first, traces = row == column == 1, []
            for low, high, name, opacity in _BANDS:
                edge = {"x": x, "mode": "lines", "line_width": 0, "legendgroup": name, "name": name}
                fill = {"fill": "tonexty", "fillcolor": translucent(CASE_COLOURS[case], opacity)}
                traces += [
                    go.Scatter(y=y[low], showlegend=False, **edge),
                    go.Scatter(y=y[high], showlegend=is_first, **edge, **fill),
                ]
            line = {"mode": "lines" if len(x) > 1 else "markers", "line_color": "black", "line_width": 1.5}
            traces.append(
                go.Scatter(
                    x=x, y=y["median"], name="Median", legendgroup="median", showlegend=is_first, **line
                )
            )
            figure.add_traces(traces, rows=row, cols=column)
        figure.update_yaxes(title_text=f"{label} ({unit.label})", row=row, col=1)
    levels = table[table["quantity"] == "elevation_m"]
    bottom, top, shown = _elevation_range(lake, float(levels["min"].min()), float(levels["max"].max()))
    draw_levels(figure, shown, (bottom, top), units.elevation, pixels=220)
    _release_axis(figure, table[table["quantity"] == "release_m3s"], units)
    figure.update_yaxes(hoverformat=",.2f")
    figure.update_annotations(font_size=13, selector=lambda note: note.text in CASE_NAMES.values())
    if of_the_year:
        months = [f"2001-{month:02}-01" for month in range(1, 13, 2)]
        figure.update_xaxes(
            tickvals=months, tickformat="%b", hoverformat="%e %b", range=["2001-01-01", "2001-12-31"]
        )
    figure.update_layout(legend={"y": 1.06, "traceorder": "normal"})
    return figure
