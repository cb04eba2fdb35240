"""The report of `opt-model water-values`."""

from collections.abc import Callable, Iterator

import numpy as np

from opt_model.aliases import Floats
from opt_model.analyses.provenance import add_inputs
from opt_model.analyses.water_values.figures import value_map
from opt_model.analyses.water_values.findings import UsualValue, ValueFindings
from opt_model.report.page import Page
from opt_model.report.units import Units
from opt_model.report.words import counted, figures, in_words, money, titled
from opt_model.scenario import Scenario
from opt_model.scenario.model.timeline import moment_text

_SHARES_OF_BANDS = (0.1, 0.3, 0.5, 0.7, 0.9)
_MOST_ROWS = 12
_MOST_KEY_FIGURES = 4


def _date(found: ValueFindings, stage: int) -> str:
    moment = found.valuation.stages.edges[stage]
    return f"{moment.item().day} {moment.item():%B}" if found.repeats_each_year else moment_text(moment)


def _assumptions(scenario: Scenario, found: ValueFindings) -> Iterator[str]:
    valuation = found.valuation
    follow = " Dry and wet spells persist as they did there." if found.hydrologic_states > 1 else ""
    yield f"Inflows are drawn from {counted(found.inflow_years, 'year')} of {valuation.inflows.source}.{follow}"
    yield f"Each of {counted(found.stages, 'stage')} is decided on its own inflow, with no sight of later ones."
    if found.repeats_each_year:
        yield "Prices, demands and limits are those of the season over all years. The future is not discounted."
    yield "Every gate and unit works. Travel times, ramps and start costs are left out."
    if len(valuation.tables) > 1:
        yield "Each value is for when the others hold what they usually do beside it."
    if scenario.ranks or any(limit.quantity != "volume" for limit in scenario.limits):
        yield (
            f"A hard limit stands as a cost of {figures(valuation.breach_cost)} per hm3, and ranked goals as less. "
            "Values near them are therefore not money."
        )


def _table(page: Page, found: ValueFindings, usual: UsualValue, labels: list[str], units: Units) -> None:
    bands = (np.array(_SHARES_OF_BANDS) * len(labels)).astype(int)
    days = found.valuation.stages.edges[:-1]
    firsts = np.flatnonzero(days == days.astype("datetime64[M]")).tolist()
    rows = firsts if found.repeats_each_year else range(0, found.stages, -(-found.stages // _MOST_ROWS))
    page.table(
        ["Date", *(labels[band] for band in bands), "In the median year"],
        [
            [
                _date(found, row),
                *(
                    figures(units.volume.size * v)
                    for v in (*usual.table.values[row, bands], usual.by_date[row])
                ),
            ]
            for row in rows
        ],
        f"The value of one more {units.volume.label}.",
    )


def _axis(scenario: Scenario, name: str, units: Units) -> tuple[Callable[[Floats], Floats], str, str]:
    """How a volume is shown, with its title and unit."""
    if name in scenario.licences:
        return units.volume, "Licence left", units.volume.label
    level = scenario.reservoir(name).storage_curve.inverse()
    return lambda volumes: units.elevation(level(volumes)), "Elevation", units.elevation.label


def values_page(scenario: Scenario, found: ValueFindings, units: Units) -> Page:
    def amount(value: float) -> str:
        return money(value * units.volume.size, scenario.currency)

    def span(usual: UsualValue) -> str:
        low, high = (_date(found, int(pick(usual.by_date))) for pick in (np.argmin, np.argmax))
        return f"from {amount(usual.lowest)} on {low} to {amount(usual.highest)} on {high}"

    page = Page(f"Water values: {scenario.name}", scenario.description)
    every = found.reservoirs | found.licences
    largest = max(found.reservoirs, key=lambda name: np.ptp(every[name].table.volumes_hm3))
    page.answer(
        [
            f"At its usual levels, one more {units.volume.label} in {titled(largest)} is worth about "
            f"{amount(every[largest].median)}, and ranges {span(every[largest])}.",
            "A plan releases water where that earns or saves more than its value.",
        ]
    )
    names = {name: titled(name) + " licence" * (name in found.licences) for name in every}
    for name, usual in list(every.items())[:_MOST_KEY_FIGURES]:
        page.key_figure(
            f"{names[name]}, per {units.volume.label}",
            amount(usual.median),
            f"{amount(usual.lowest)} to {amount(usual.highest)}",
        )
    outcome = "Expected net " + ("cost" if found.expected_cost > 0 else "revenue")
    over = "a year" if found.repeats_each_year else "over the period"
    page.key_figure(
        outcome,
        money(abs(found.expected_cost), scenario.currency),
        f"{over}, in the simpler model of the stages",
    )
    page.assumptions(_assumptions(scenario, found))
    page.warnings(found.warnings)

    for name, usual in every.items():
        height, title, unit = _axis(scenario, name, units)
        figure = value_map(usual, found.valuation.stages.edges, height, f"{title} ({unit})", units.volume)
        caption = (
            f"The value of water in {in_words(names[name])}. The lines show where the record's years lead."
        )
        page.heading(names[name])
        (page.lead_figure if name == largest else page.figure)(figure, caption)
        edges = usual.table.volumes_hm3
        _table(
            page, found, usual, [f"{own:,.1f} {unit}" for own in height((edges[:-1] + edges[1:]) / 2)], units
        )
    page.heading("Using them")
    page.paragraph("Give a reservoir this, with the path of these results from the scenario's folder:")
    page.code("water_value: {computed: {file: water_values.csv}}")
    add_inputs(page, scenario)
    return page
