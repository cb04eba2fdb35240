"""The table of performance indices."""

import math
from collections.abc import Mapping

from opt_model.performance.indices import Indices
from opt_model.report.page import Page
from opt_model.report.units import Unit, Units
from opt_model.report.words import NONE, titled
from opt_model.scenario.model.system import Criterion, Scenario


def _percent(share: float | None) -> str:
    """Rounded down, so that only a record without a failure reads 100 %."""
    return NONE if share is None else f"{math.floor(share * 1e4 + 1e-9) / 100:.2f} %"


def _number(value: float | None, unit: Unit | None = None) -> str:
    if value is None:
        return NONE
    size = unit(value) if unit else value
    return (f"{size:,.0f}" if size >= 100 else f"{size:.3g}") + (f" {unit.label}" if unit else "")


def _cells(criterion: Criterion, indices: Indices, units: Units) -> list[str]:
    unit = {"elevation": units.elevation, "flow": units.flow, "power": Unit("MW", 1.0)}[criterion.quantity]
    return [
        *map(_percent, (indices.time_reliability, indices.annual_reliability, indices.volume_reliability)),
        _number(indices.return_period_years),
        _number(indices.resilience),
        _number(indices.mean_duration),
        _number(indices.mean_peak_deficit, unit),
        _number(indices.max_peak_deficit, unit),
    ]


def criteria_table(
    page: Page, scenario: Scenario, cases: Mapping[str, Mapping[str, Indices]], units: Units
) -> None:
    """`cases` holds each case's indices under its label, which is empty for a lone run."""
    if not scenario.criteria:
        return
    page.heading("Reliability, resilience and vulnerability")
    page.table(
        [
            "Criterion",
            "Reliability by time",
            "by year",
            "by volume",
            "Return period (years)",
            "Resilience",
            "Mean failure (days)",
            "Mean peak deficit",
            "Largest deficit",
        ],
        (
            [
                titled(criterion.name) + (f", {case}" if case else ""),
                *_cells(criterion, own[criterion.name], units),
            ]
            for criterion in scenario.criteria
            for case, own in cases.items()
        ),
        "Resilience is the chance that a failed step is followed by a sound one. A deficit is the distance beyond "
        "the threshold. A dash means undefined: no failure, no complete year, or no volume.",
    )
