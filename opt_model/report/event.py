"""A reservoir step by step: inflow, releases, outages, level and storage."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import plotly.graph_objects as go
from numpy.typing import NDArray

from opt_model.aliases import Floats
from opt_model.physics.curves import LEVEL_TOLERANCE_M
from opt_model.report.plots import (
    BLUE,
    VERMILION,
    colours,
    draw_levels,
    plot_text,
    thinned,
    time_axis,
    translucent,
)
from opt_model.report.thresholds import corners, level_thresholds
from opt_model.report.units import Units
from opt_model.report.words import in_words, titled
from opt_model.scenario.model.places import Reservoir
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import Times

Columns = Mapping[str, NDArray[Any]]
"""Consecutive rows of a run's series."""
Panel = Literal["flows", "outages", "level", "storage"]

_MARGIN_PIXELS, _GAP_PIXELS, _OUTAGE_PIXELS = 110, 22, 18
_FEW_STEPS = 400


def steps_of(scenario: Scenario, columns: Columns) -> slice:
    """Picks the steps of `columns` from a series of the whole period."""
    first = scenario.timeline.step_holding(columns["time"][0])
    return slice(first, first + len(columns["time"]))


def total_inflow(columns: Columns, lake: str) -> Floats:
    return np.asarray(columns[f"{lake}.inflow_m3s"] + columns.get(f"{lake}.upstream_inflow_m3s", 0.0), float)


def releases(columns: Columns, lake: Reservoir) -> dict[str, Floats]:
    """Through the plant, to each demand, and by each outlet."""
    ways = ["plant"] * bool(lake.powerhouse) + [demand.name for demand in lake.demands]
    ways += [outlet.name for outlet in lake.outlets]
    return {way: columns[f"{lake.name}.{way}.flow_m3s"] for way in ways}


def highest_levels(columns: Columns, lake: str) -> Floats:
    """In each step: its routed peak where there is one, and otherwise the level at its end."""
    return np.asarray(columns.get(f"{lake}.peak_elevation_m", columns[f"{lake}.elevation_m"]), float)


@dataclass(frozen=True, eq=False)
class _Drawing:
    """Each method adds the traces of one panel, on the axis that it is given."""

    figure: go.Figure
    scenario: Scenario
    lake: Reservoir
    columns: Columns
    normal: Columns | None
    units: Units

    @cached_property
    def steps(self) -> slice:
        return steps_of(self.scenario, self.columns)

    @cached_property
    def edges(self) -> Times:
        return self.scenario.timeline.edges[self.steps.start : self.steps.stop + 1]

    @cached_property
    def out(self) -> dict[str, NDArray[np.bool_]]:
        """The facilities that were ever out, and when."""
        names = [name for name in self.scenario.facilities if name.partition(".")[0] == self.lake.name]
        out = {name.partition(".")[2]: self.columns[f"{name}.available"] == 0 for name in names}
        return {name: is_out for name, is_out in out.items() if is_out.any()}

    @property
    def width(self) -> float:
        return 2 if len(self.edges) < _FEW_STEPS else 0.9

    def _line(self, axis: str, name: str, times: Times, values: Floats, **style: Any) -> None:
        style = {"mode": "lines", "yhoverformat": ",.2f"} | style
        y = values.astype(np.float32)
        self.figure.add_scatter(**time_axis(times), y=y, name=plot_text(name), yaxis=axis, **style)

    def flows(self, axis: str, pixels: float) -> str:
        inflow, ways = total_inflow(self.columns, self.lake.name), releases(self.columns, self.lake)
        release = sum(ways.values(), np.zeros(len(inflow)))
        kept = thinned(inflow, release)
        # Stacked lines share their times. The last value is repeated to close the last step.
        times, rows = np.append(self.edges[kept], self.edges[-1]), np.append(kept, kept[-1])
        # Blue and vermilion are left to the levels.
        for (way, flows), colour in zip(ways.items(), colours(len(ways) + 2)[2:], strict=True):
            if flows.max() > 1e-6:
                line = {"shape": "hv", "width": 0, "color": colour}
                fill = {"stackgroup": "releases", "fillcolor": translucent(colour, 0.8)}
                self._line(axis, titled(way), times, self.units.flow(flows[rows]), line=line, **fill)
        if len(inflow) >= _FEW_STEPS:
            # A fill that is narrower than a pixel fades away, and a line does not.
            line = {"shape": "hv", "color": VERMILION, "width": self.width}
            self._line(axis, "Total release", times, self.units.flow(release[rows]), line=line)
        line = {"shape": "hv", "color": "black", "width": 0.8 * self.width}
        self._line(axis, "Inflow", times, self.units.flow(inflow[rows]), line=line)
        self.figure.layout[axis.replace("y", "yaxis")].rangemode = "tozero"
        return f"Flow ({self.units.flow.label})"

    def outages(self, axis: str, pixels: float) -> str:
        style = {"mode": "lines", "line": {"color": VERMILION, "width": 10}, "hoverinfo": "skip"}
        for position, is_out in enumerate(self.out.values()):
            spells = np.flatnonzero(np.diff(is_out, prepend=False, append=False)).reshape(-1, 2)
            x = [
                time
                for spell in spells
                for time in (*np.datetime_as_string(self.edges[spell]).tolist(), None)
            ]
            self.figure.add_scatter(x=x, y=[position] * len(x), yaxis=axis, showlegend=False, **style)
        self.figure.layout[axis.replace("y", "yaxis")].update(
            tickvals=list(range(len(self.out))),
            ticktext=[f"{plot_text(in_words(name))} out" for name in self.out],
            range=[len(self.out) - 0.4, -0.6],
            fixedrange=True,
        )
        return ""

    def level(self, axis: str, pixels: float) -> str:
        unit, ends, drawn = self.units.elevation, self.edges[1:], []
        cases = [("Level", self.columns, BLUE, "solid")]
        if self.normal:
            cases = [
                ("Level without gate failures", self.normal, BLUE, "dash"),
                ("Level with gate failures", self.columns, VERMILION, "solid"),
            ]
        for name, columns, colour, dash in cases:
            drawn.append(levels := highest_levels(columns, self.lake.name))
            kept, mode = thinned(levels), "lines" if len(levels) > 45 else "lines+markers"
            line = {"color": colour, "dash": dash, "width": self.width}
            self._line(axis, name, ends[kept], unit(levels[kept]), mode=mode, line=line)
        low, high = float(np.min(drawn)), float(np.max(drawn))
        reach = max(high - low, 0.1 * float(np.ptp(self.lake.storage_curve.x)))
        bounds = [low, high]
        for threshold in level_thresholds(self.scenario, self.lake):
            values = threshold.values[self.steps]
            kept = corners(values)
            self._line(axis, threshold.name, ends[kept], unit(values[kept]), line=threshold.style)
            bounds += values[(values > low - reach) & (values < high + reach)].tolist()
        # The named levels are shown up to the first that the lake stays under.
        named = sorted(self.lake.levels.values())
        bounds += [level for level in named if low - reach < level < high]
        bounds += [level for level in named if level > high + LEVEL_TOLERANCE_M][:1]
        margin = max(0.06 * (max(bounds) - min(bounds)), 0.05)
        span = (min(bounds) - margin, max(bounds) + margin)
        draw_levels(self.figure, self.lake.levels, span, unit, pixels=pixels, axis=axis)
        return f"Elevation ({unit.label})"

    def storage(self, axis: str, pixels: float) -> str:
        stored = self.columns[f"{self.lake.name}.storage_hm3"]
        kept, line = thinned(stored), {"color": BLUE, "width": self.width}
        self._line(
            axis,
            "Storage",
            self.edges[1:][kept],
            self.units.volume(stored[kept]),
            line=line,
            showlegend=False,
        )
        for threshold in level_thresholds(self.scenario, self.lake):
            values = self.units.volume(self.lake.storage_curve(threshold.values[self.steps]))
            kept = corners(values)
            self._line(
                axis,
                threshold.name,
                self.edges[1:][kept],
                values[kept],
                line=threshold.style,
                showlegend=False,
            )
        return f"Storage ({self.units.volume.label})"


def event_figure(
    scenario: Scenario,
    columns: Columns,
    lake: str,
    units: Units,
    *,
    height: int,
    panels: tuple[Panel, ...] = ("flows", "outages", "level"),
    normal: Columns | None = None,
) -> go.Figure:
    """Panels from the top down, on one time axis. `normal` is the same steps without gate failures."""
    drawing = _Drawing(go.Figure(), scenario, scenario.reservoir(lake), columns, normal, units)
    panels = tuple(panel for panel in panels if panel != "outages" or drawing.out)
    whole, has_outages = height - _MARGIN_PIXELS, "outages" in panels
    strip = min(_OUTAGE_PIXELS * len(drawing.out), whole / 3) if has_outages else 0
    each = (whole - strip - _GAP_PIXELS * (len(panels) - 1)) / (len(panels) - has_outages)
    top = float(whole)
    for number, panel in enumerate(panels, 1):
        axis, pixels = f"y{number}" if number > 1 else "y", strip if panel == "outages" else each
        drawing.figure.layout[axis.replace("y", "yaxis")] = {
            "domain": [max(top - pixels, 0) / whole, top / whole]
        }
        title = getattr(drawing, panel)(axis, pixels)
        drawing.figure.layout[axis.replace("y", "yaxis")].title = title
        top -= pixels + _GAP_PIXELS
    period = np.datetime_as_string(drawing.edges[[0, -1]]).tolist()
    return drawing.figure.update_layout(
        xaxis={"type": "date", "range": period, "anchor": axis},
        hovermode="x unified",
        showlegend=True,
        legend_traceorder="normal",
    )
