"""A storage-yield answer in plain words."""

import calendar
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from opt_model.report.units import Unit, units_of

Summary = Mapping[str, Any]


def figures(value: float, digits: int = 4) -> str:
    if abs(value) >= 1000:
        return f"{value:,.0f}"
    return np.format_float_positional(value, precision=digits, fractional=False, trim="-")


def percent(share: float) -> str:
    """With enough digits that a share below 1 does not read as certainty."""
    if share > 1 - 1e-9:
        return "100 %" if share == 1 else "over 99.9999999 %"
    return f"{figures(100 * share, max(4, 1 - int(np.floor(np.log10(1 - share)))))} %"


@dataclass(frozen=True)
class YieldUnits:
    storage: Unit
    demand: Unit

    @classmethod
    def of(cls, summary: Summary, system: str) -> "YieldUnits":
        units = units_of(system)
        return cls(units.volume, units.flow) if summary["units"] else cls(Unit("", 1), Unit("a year", 1))

    def text(self, quantity: str, value: float) -> str:
        if quantity == "reliability":
            return percent(value)
        unit = self.storage if quantity == "storage" else self.demand
        return f"{figures(unit(value))} {unit.label}".strip()


def answer_lines(summary: Summary, system: str) -> list[str]:
    text, solved = YieldUnits.of(summary, system).text, summary["solved"]
    storage, demand, share = (text(name, summary[name]) for name in ("storage", "demand", "reliability"))
    certain = summary["reliability"] == 1 and summary["method"] != "record"
    share = "practically all years" if certain else f"{share} of years"
    lines = [
        {
            "storage": f"A storage of {storage} is needed to meet a demand of {demand} in {share}.",
            "demand": f"A demand of {demand} can be met in {share} from a storage of {storage}.",
            "reliability": f"In {share}, a storage of {storage} meets a demand of {demand}.",
        }[solved]
    ]
    if summary["low"] is not None:
        high = "more than can be found" if summary["high"] is None else text(solved, summary["high"])
        years = summary["inflows"].get("record_years")
        source = f"statistics that rest on {years} recorded years" if years else "the inflow's statistics"
        lines.append(
            f"The simulation's own noise leaves the {solved} between {text(solved, summary['low'])} and {high} "
            f"(95 %). That leaves out the error in {source}, which is usually far larger."
        )
    draft = figures(100 * summary["demand"] / summary["mean_inflow"], 3)
    lines.append(f"The demand is {draft} % of the mean inflow, {text('demand', summary['mean_inflow'])}.")
    if (failures := summary.get("failures")) and failures["mean_duration_years"]:
        years = failures["mean_duration_years"]
        lasts = f"{years:.2f} years" if years >= 1 else f"{365.25 * years:.0f} days"
        lines.append(
            f"The demand is met for {percent(failures['time_reliability'])} of the time, and "
            f"{percent(failures['volume_reliability'])} of its volume is delivered. On average a failure lasts "
            f"{lasts} and falls {text('storage', failures['mean_shortfall'])} short."
        )
    if summary["method"] == "record":
        peak = summary["sequent_peak_storage"]
        needed = "no storage is enough" if peak is None else f"it needs {text('storage', peak)}"
        lines.append(
            f"For the demand never to fail on the record, {needed} (sequent peak). "
            f"The firm yield of {storage} is {text('demand', summary['firm_yield'])}."
        )
    return lines


def method_lines(summary: Summary, system: str) -> list[str]:
    inflows, settings, lines = summary["inflows"], summary["settings"], []
    if "file" in inflows:
        lines += [
            f"Record: {inflows['file']}, {inflows['read_as']}.",
            f"Used: {inflows['record_years']} whole years from {inflows['first_year']} to "
            f"{inflows['last_year']}, each starting in {calendar.month_name[inflows['year_starts']]}.",
        ]
    if yearly := inflows.get("yearly"):
        lines.append(_inflow_line(yearly, YieldUnits.of(summary, system)))
    method = {
        "record": "the reservoir is run through the record, and starts as it ends",
        "chain": "the storage Markov chain, which has no sampling error",
        "simulation": f"{summary.get('simulated_years', 0):,} simulated years, taking those statistics as true",
        "formula": "the quick formula of Koutsoyiannis, an approximation",
    }[summary["method"]]
    timing = "evenly through it" if settings["timing"] == "steady" else "before its demand"
    lines.append(f"Method: {method}. Each step is a {inflows['step']}, and its inflow comes {timing}.")
    if inflows["step"] == "year" and settings["timing"] == "steady":
        lines.append("Storage for the dry season within a year is not included.")
    losses = []
    if settings["evaporation_mm"]:
        losses.append(
            f"evaporation of {settings['evaporation_mm']:g} mm a year from {settings['area_km2']:g} km²"
        )
    if settings["leakage"]:
        losses.append(f"leakage of {percent(settings['leakage'])} of the stored water a year")
    return [*lines, f"Losses: {' and '.join(losses) or 'none'}."]


def _inflow_line(yearly: Summary, units: YieldUnits) -> str:
    memory = "independent"
    if yearly["correlation"]:
        kind = "AR(1)" if yearly["persistence"] == "ar1" else f"fractional noise, Hurst {yearly['hurst']:.3f}"
        memory = f"lag-one correlation {yearly['correlation']:.3g} ({kind})"
    mean, sd = (units.text("storage", yearly[name]) for name in ("mean", "sd"))
    return f"Yearly inflows: {yearly['distribution']}, mean {mean}, sd {sd}, {memory}."


def yield_lines(summary: Summary, system: str) -> list[str]:
    return answer_lines(summary, system) + method_lines(summary, system)
