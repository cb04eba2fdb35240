"""A run's summary in sentences, for the report and the terminal alike."""

from collections.abc import Iterator, Mapping
from typing import Any

from opt_model.analyses.run.routed_figures import routed_sentences
from opt_model.errors import InputError
from opt_model.readers.units import Quantity, unit_factor
from opt_model.report.units import Unit, Units
from opt_model.report.words import counted, when


def _users_unit(breach: Mapping[str, Any], units: Units) -> Unit:
    """The unit of the file that the limit came from, or else that of the report."""
    kinds: dict[str, tuple[Quantity, Unit]] = {
        "m": ("elevation", units.elevation),
        "m3/s": ("flow", units.flow),
        "hm3": ("volume", units.volume),
        "MW": ("power", Unit("MW", 1.0)),
    }
    quantity, unit = kinds[breach["unit"]]
    try:
        return (
            Unit(breach["file_unit"], unit_factor(breach["file_unit"], quantity))
            if breach["file_unit"]
            else unit
        )
    except InputError:
        return unit


def breach_message(breach: Mapping[str, Any], units: Units) -> str:
    unit = _users_unit(breach, units)
    text = (
        f"On {when(breach['time'])}, {breach['place']} cannot meet {breach['key']} = "
        f"{abs(unit(breach['limit'])):,.7g} {unit.label}: it misses by {unit(breach['shortfall']):,.5g} {unit.label}."
    )
    if breach["conflicts"]:
        text += f" In conflict with it: {'; '.join(breach['conflicts'])}."
    return text + " Ease one of these, look further ahead, or make the limit a penalty."


def _level_sentence(lake: str, reservoir: Mapping[str, Any], units: Units) -> str:
    text = (
        f"At the ends of steps, {lake} ranged from {units.elevation.text(reservoir['min_elevation_m'])} to "
        f"{units.elevation.text(reservoir['max_elevation_m'])}, which it reached on "
        f"{when(reservoir['max_elevation_time'])}."
    )
    passed = [
        f"{name} ({units.elevation.text(level['elevation_m'])}) in {counted(level['steps_above'], 'step')}"
        for name, level in reservoir["levels"].items()
        if level["steps_above"]
    ]
    if passed:
        return f"{text} It was above {'; '.join(passed)}."
    return f"{text} None ended above a named level." if reservoir["levels"] else text


def run_sentences(summary: Mapping[str, Any], units: Units) -> Iterator[str]:
    breaches = summary["limit_breaches"]
    yield from (breach_message(breach, units) for breach in breaches if breach["time"] == breaches[0]["time"])
    yield from (_level_sentence(lake, reservoir, units) for lake, reservoir in summary["reservoirs"].items())
    yield from routed_sentences(summary, units)
    costs = {name: summary[f"{name}_penalty"] for name in ("elevation", "flow", "shortage")}
    penalties = ", ".join(f"{name} {cost:,.0f}" for name, cost in costs.items() if round(cost))
    made = f"Generation was {summary['energy_mwh']:,.0f} MWh, for a revenue of {summary['revenue']:,.0f}. "
    starts = f"Starts cost {summary['start_cost']:,.0f}. " if summary["start_cost"] else ""
    yield (made if summary["energy_mwh"] else "") + starts + f"Penalties: {penalties or 'none'}."
    if summary.get("random_outages_left_out"):
        yield "A run has none of the scenario's random outages. `opt-model study` draws them."
