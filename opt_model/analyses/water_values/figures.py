"""The map of a water value by date and level."""

from collections.abc import Callable

import numpy as np
import plotly.graph_objects as go

from opt_model.aliases import Floats
from opt_model.analyses.water_values.findings import UsualValue
from opt_model.report.units import Unit
from opt_model.scenario.model.timeline import Times

_COLOURS = [[0, "#ffffe5"], [0.35, "#c7e9b4"], [0.7, "#5bbfc7"], [1, "#2c6fb3"]]


def value_map(
    usual: UsualValue, edges: Times, height: Callable[[Floats], Floats], title: str, volume: Unit
) -> go.Figure:
    """`edges` are the stages', and `height` turns volumes into what the vertical axis shows."""
    table, times = usual.table, np.datetime_as_string(edges, unit="m").tolist()
    values = table.values[: len(edges) - 1] * volume.size
    # The values of an almost empty or overfull lake would leave one colour for all the rest.
    low, high = np.percentile(values, [10, 90])
    low, high = (
        max(low, min(0.0, usual.lowest * volume.size)),
        min(high, 2 * usual.highest * volume.size or high),
    )
    when = "%e %b" if table.repeats else "%e %b %Y"
    figure = go.Figure(
        go.Heatmap(
            x=times,
            y=height(table.volumes_hm3).tolist(),
            z=values.T.tolist(),
            zmin=low if low < high else None,
            zmax=high if low < high else None,
            colorscale=_COLOURS,
            colorbar={
                "title": {"text": f"Value per {volume.label}", "side": "right"},
                "thickness": 14,
                "exponentformat": "none",
            },
            hovertemplate=f"%{{x|{when}}}, %{{y:,.1f}}: %{{z:,.4r}} per {volume.label}<extra></extra>",
        )
    )
    for index, volumes in enumerate(usual.volumes_hm3):
        is_median = index == 1
        figure.add_scatter(
            x=times,
            y=height(np.append(volumes, volumes[0]) if table.repeats else volumes).tolist(),
            mode="lines",
            name="Median year" if is_median else "10th and 90th percentiles",
            showlegend=index < 2,
            line={
                "color": "#222222",
                "width": 2 if is_median else 1,
                "dash": "solid" if is_median else "dot",
            },
            hoverinfo="skip",
        )
    figure.update_xaxes(
        range=[times[0], times[-1]], **({"tickformat": "%b", "dtick": "M1"} if table.repeats else {})
    )
    figure.update_yaxes(title_text=title, range=height(table.volumes_hm3[[0, -1]]).tolist())
    return figure
