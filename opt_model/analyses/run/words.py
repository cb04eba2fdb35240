"""A run's findings in sentences."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from opt_model.analyses.run.findings import LimitBreach, RunFindings
from opt_model.errors import InputError
from opt_model.physics.curves import LEVEL_TOLERANCE_M
from opt_model.readers.units import Quantity, unit_factor
from opt_model.report.event import Columns, highest_levels, releases, total_inflow
from opt_model.report.levels import levels_passed, nearest_its_top
from opt_model.report.units import Unit, Units
from opt_model.report.words import COSTS, in_words, large, listed, money, titled
from opt_model.scenario.model.places import Reservoir
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import moment_text

_QUANTITIES: dict[str, Quantity] = {"m": "elevation", "m3/s": "flow", "hm3": "volume", "MW": "power"}


@dataclass(frozen=True)
class Peaks:
    """A reservoir's highest level and its largest flows, each with the first row of the series that has it."""

    level: float
    level_step: int
    inflow: float
    inflow_step: int
    release: float
    release_step: int


def lake_peaks(scenario: Scenario, columns: Columns, lake: str) -> Peaks:
    inflow = total_inflow(columns, lake)
    release = sum(releases(columns, scenario.reservoir(lake)).values(), np.zeros(len(inflow)))
    series = (highest_levels(columns, lake), inflow, release)
    # A lake parked on a threshold differs from step to step only by rounding.
    level, flood, most = (int(values.round(6).argmax()) for values in series)
    return Peaks(series[0][level], level, inflow[flood], flood, release[most], most)


def _peak_levels(scenario: Scenario, columns: Columns) -> dict[str, float]:
    return {lake.name: float(highest_levels(columns, lake.name).max()) for lake in scenario.reservoirs}


def most_exposed(scenario: Scenario, columns: Columns) -> Reservoir:
    levels = {lake.name: lake.levels for lake in scenario.reservoirs}
    return scenario.reservoir(nearest_its_top(levels, _peak_levels(scenario, columns)))


def _users_unit(breach: LimitBreach, units: Units) -> Unit:
    """The unit of the file that the limit came from, or else that of the report."""
    if breach.file_unit:
        with suppress(InputError):
            return Unit(breach.file_unit, unit_factor(breach.file_unit, _QUANTITIES[breach.unit]))
    return units.of(breach.unit)


def breach_message(breach: LimitBreach, units: Units) -> str:
    unit = _users_unit(breach, units)
    text = (
        f"On {moment_text(breach.time)}, {breach.place} cannot meet {breach.key} = "
        f"{abs(unit(breach.limit)):,.7g} {unit.label}: it misses by {unit(breach.shortfall):,.5g} {unit.label}."
    )
    if breach.conflicts:
        text += f" In conflict with it: {'; '.join(breach.conflicts)}."
    return text + " Ease one of these, look further ahead, or make the limit a penalty."


def _peak_sentence(lake: Reservoir, peak: float, time: np.datetime64, units: Units) -> str:
    passed, text = levels_passed(lake.levels, peak), units.elevation.text
    above = min(lake.levels.keys() - set(passed), key=lambda name: (lake.levels[name], name), default=None)
    margins = [f"{text(peak - lake.levels[name])} above {in_words(name)}" for name in passed[-1:]]
    if above is not None:
        gap = lake.levels[above] - peak
        margins.append(
            f"{text(gap)} below {in_words(above)}" if gap > LEVEL_TOLERANCE_M else f"at {in_words(above)}"
        )
    against = f", {listed(margins)}" if margins else ""
    return f"{titled(lake.name)} peaked at {text(peak)} on {moment_text(time)}{against}."


def _breach_sentence(breach: LimitBreach, units: Units) -> str:
    limit, miss = (
        in_words(breach.key.partition(f".{breach.place}.")[2]),
        _users_unit(breach, units).rounded(breach.shortfall),
    )
    date = moment_text(breach.time)
    return f"{titled(breach.place)} could not keep to its {limit} on {date}, and missed it by {miss}."


def answer(scenario: Scenario, columns: Columns, found: RunFindings, units: Units) -> Iterator[str]:
    """The first sentence is the headline."""
    if found.limit_breaches:
        yield _breach_sentence(found.limit_breaches[0], units)
    lake = most_exposed(scenario, columns)
    peaks = lake_peaks(scenario, columns, lake.name)
    yield _peak_sentence(lake, peaks.level, columns["time"][peaks.level_step], units)
    highest = _peak_levels(scenario, columns)
    others = [
        titled(own.name)
        for own in scenario.reservoirs
        if own is not lake and levels_passed(own.levels, highest[own.name])
    ]
    if others:
        yield f"{listed(others)} passed named levels too."
    if found.random_outages_left_out:
        yield "A run has none of the scenario's random failures. `opt-model study` draws them."


def money_rows(found: RunFindings, currency: str | None) -> list[list[str]]:
    """The totals that are not zero."""
    totals = {name: getattr(found, total) for total, name in {"revenue": "Revenue", **COSTS}.items()}
    rows = [[name, money(total, currency, 4)] for name, total in totals.items() if round(total, 2)]
    return [["Energy", f"{large(found.energy_mwh, 4)} MWh"], *rows] if found.energy_mwh else rows
