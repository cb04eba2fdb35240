"""The f-N and F-N charts of a dam's failure, and how it stands against the limits that the user states."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import plotly.graph_objects as go

from opt_model.aliases import Floats
from opt_model.report.page import Page
from opt_model.report.plots import CASE_COLOURS, GREY, plot_text
from opt_model.report.words import CASE_NAMES, figures, titled
from opt_model.scenario.model.consequences import Consequences, TolerableRisk
from opt_model.scenario.model.system import Scenario

StageFrequency = tuple[Floats, Floats]
"""Rising elevations, and the annual exceedance probability of each."""

_LIMIT = {"color": GREY, "dash": "dash"}
_PIECES = 2000


def peak_levels(curve: StageFrequency) -> tuple[Floats, Floats]:
    """Many peak levels, and the chance of a year's peak at each. The curve's ends take all that lies beyond."""
    elevations, aeps = curve
    edges = np.union1d(elevations, np.linspace(elevations[0], elevations[-1], _PIECES))
    logs = np.log(np.maximum(np.minimum.accumulate(np.minimum(aeps, 1.0)), 1e-300))
    beyond = np.exp(np.interp(edges, elevations, logs))
    levels = np.concatenate([edges[:1], (edges[:-1] + edges[1:]) / 2, edges[-1:]])
    return levels, -np.diff(beyond, prepend=1.0, append=0.0)


def societal_risk(consequences: Consequences, curve: StageFrequency) -> tuple[Floats, Floats]:
    """The F-N curve: numbers of lives, rising, and the yearly probability that a failure takes so many or more."""
    levels, chances = peak_levels(curve)
    weights, lives = (
        (consequences.mode_chances(levels) * chances).ravel(),
        consequences.mode_lives(levels).ravel(),
    )
    counts = (lives > 0) & (weights > 1e-30)
    numbers, which = np.unique(lives[counts], return_inverse=True)
    return numbers, np.cumsum(np.bincount(which, weights[counts], len(numbers))[::-1], dtype=float)[::-1]


def verdicts(limits: TolerableRisk, chance: float, lives: float, f_n: tuple[Floats, Floats]) -> Iterator[str]:
    """A sentence for each limit that is stated."""
    for what, value, limit in (
        ("The yearly probability of failure", chance, limits.annual_probability),
        ("The average loss of life a year", lives, limits.lives_per_year),
    ):
        if limit:
            yield f"{what}, {value:.2g}, is {'above' if value > limit else 'within'} the stated limit of {limit:g}."
    if limits.societal is not None:
        line = np.log(limits.societal.T)
        # F falls in steps, so the curve is nearest to the line at its own corners or at the line's.
        numbers = np.union1d(f_n[0], limits.societal[:, 0])
        numbers = numbers[(numbers >= limits.societal[0, 0]) & (numbers <= limits.societal[-1, 0])]
        chances = np.append(f_n[1], 0.0)[f_n[0].searchsorted(numbers)]
        above = numbers[chances > np.exp(np.interp(np.log(numbers), *line))]
        if len(above):
            yield f"The F-N curve is above the stated line, first where N is {float(f'{above[0]:.2g}'):g}."
        else:
            yield "The F-N curve is nowhere above the stated line."
        if len(f_n[0]) and f_n[0][-1] > limits.societal[-1, 0]:
            yield f"A failure could take {figures(f_n[0][-1], 2)} lives, which is beyond the end of that line."


def _log_axis(title: str, values: list[float], least: float) -> dict[str, Any]:
    logs = np.log10(np.maximum(values, least))
    return {
        "title": title,
        "type": "log",
        "range": [np.floor(logs.min() - 0.2), np.ceil(logs.max() + 0.2)],
        "dtick": 1,
        "exponentformat": "power",
    }


def _limit_line(limits: TolerableRisk, lives: Floats, chances: Floats) -> go.Scatter:
    name = plot_text(f"Tolerable risk ({limits.source})" if limits.source else "Tolerable risk, as stated")
    return go.Scatter(x=lives, y=chances, name=name, mode="lines", line=_LIMIT)


def f_n_chart(totals: Mapping[str, tuple[float, float]], limits: TolerableRisk | None) -> go.Figure:
    """Each case's probability of failure against the mean loss of life if it fails."""
    points = {
        case: (lives / chance, chance) for case, (chance, lives) in totals.items() if chance > 0 and lives > 0
    }
    figure = go.Figure(
        [
            go.Scatter(
                x=[n],
                y=[f],
                name=CASE_NAMES[case],
                mode="markers",
                marker={"size": 12, "color": CASE_COLOURS[case]},
            )
            for case, (n, f) in points.items()
        ]
    )
    numbers, chances = (list(values) for values in zip(*points.values(), strict=True))
    if limits and (limits.annual_probability or limits.lives_per_year):
        most, product = limits.annual_probability or 1.0, limits.lives_per_year or np.inf
        lives = np.unique(np.clip([1e-3, product / most, 1e7], 1e-3, 1e7))
        figure.add_trace(_limit_line(limits, lives, np.minimum(most, product / lives)))
        chances.append(min(most, product / max(numbers)))
    figure.update_layout(
        xaxis=_log_axis("N: mean lives lost if the dam fails", [*numbers, 1.0, 100.0], 1e-3),
        yaxis=_log_axis("f: yearly probability of failure", chances, 1e-300),
        showlegend=True,
    )
    return figure


def cumulative_f_n_chart(
    curves: Mapping[str, tuple[Floats, Floats]], limits: TolerableRisk | None
) -> go.Figure:
    figure, numbers, chances = go.Figure(), [1.0, 100.0], list[float]()
    for case, (lives, beyond) in curves.items():
        line = {"color": CASE_COLOURS[case], "shape": "vh"}
        x, y = [min(1e-3, lives[0]), *lives, lives[-1]], [beyond[0], *beyond, beyond[-1] * 1e-12]
        figure.add_scatter(x=x, y=y, name=CASE_NAMES[case], mode="lines", line=line)
        numbers.append(lives[-1])
        chances += [beyond[0], max(beyond[-1], beyond[0] * 1e-4)]
    if limits and limits.societal is not None:
        figure.add_trace(_limit_line(limits, *limits.societal.T))
        chances += limits.societal[:, 1].tolist()
    figure.update_layout(
        xaxis=_log_axis("N: lives lost", numbers, 1e-3),
        yaxis=_log_axis("F: yearly probability of N or more", chances, 1e-300),
        showlegend=True,
    )
    return figure


def add_consequence_charts(
    page: Page,
    scenario: Scenario,
    lake: str,
    curves: Mapping[str, StageFrequency],
    totals: Mapping[str, tuple[float, float]],
) -> None:
    """By case, `curves` is the expected stage-frequency curve, and `totals` the chance of failure and lives a year."""
    limits, worst = scenario.tolerable_risk, "failure" if "failure" in totals else "normal"
    societal = {case: societal_risk(scenario.consequences[lake], curve) for case, curve in curves.items()}
    if limits:
        page.bullets(verdicts(limits, *totals[worst], societal[worst]))
    else:
        page.paragraph("No limit is drawn. State that of your own guideline under `tolerable_risk`.")
    if any(chance > 0 and lives > 0 for chance, lives in totals.values()):
        caption = f"{titled(lake)}: the f-N chart. The product of f and N is the average loss of life a year."
        page.figure(f_n_chart(totals, limits), caption)
    if drawn := {case: curve for case, curve in societal.items() if len(curve[0])}:
        caption = (
            f"{titled(lake)}: the F-N chart, from the lives that each failure mode takes at each peak level."
        )
        page.figure(cumulative_f_n_chart(drawn, limits), caption)
