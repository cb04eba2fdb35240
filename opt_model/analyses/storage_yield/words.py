"""A storage-yield answer in plain words."""

import calendar
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from opt_model.analyses.storage_yield.findings import YearlyStatistics, YieldFindings
from opt_model.durations import DAYS_PER_YEAR
from opt_model.report.units import Unit, Units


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
    def of(cls, found: YieldFindings, units: Units) -> "YieldUnits":
        return cls(units.volume, units.flow) if found.units else cls(Unit("", 1), Unit("a year", 1))

    def text(self, quantity: str, value: float) -> str:
        if quantity == "reliability":
            return percent(value)
        unit = self.storage if quantity == "storage" else self.demand
        return f"{figures(unit(value))} {unit.label}".strip()


def answer(found: YieldFindings, units: YieldUnits) -> str:
    storage, demand = units.text("storage", found.storage), units.text("demand", found.demand)
    is_certain = found.reliability == 1 and found.method != "record"
    share = "practically all years" if is_certain else f"{percent(found.reliability)} of years"
    return {
        "storage": f"A storage of {storage} is needed to meet a demand of {demand} in {share}.",
        "demand": f"A demand of {demand} can be met in {share} from a storage of {storage}.",
        "reliability": f"In {share}, a storage of {storage} meets a demand of {demand}.",
    }[found.solved]


def noise_sentences(found: YieldFindings, units: YieldUnits) -> Iterator[str]:
    if found.low is None:
        return
    is_open = found.high is None or math.isinf(found.high)
    high = "more than can be found" if is_open else units.text(found.solved, found.high or 0)
    years = found.inflows.record_years
    source = f"statistics that rest on {years} recorded years" if years else "the inflow's statistics"
    yield (
        f"The simulation's own noise leaves the {found.solved} between {units.text(found.solved, found.low)} and"
        f" {high} (95 %). That leaves out the error in {source}, which is usually far larger."
    )


def draft_text(found: YieldFindings) -> str:
    return f"{figures(100 * found.demand / found.mean_inflow, 3)} % of the mean inflow"


def detail_sentences(found: YieldFindings, units: YieldUnits) -> Iterator[str]:
    yield f"The demand is {draft_text(found)}, {units.text('demand', found.mean_inflow)}."
    if (failures := found.failures) and (years := failures.mean_duration_years):
        lasts = f"{years:.2f} years" if years >= 1 else f"{DAYS_PER_YEAR * years:.0f} days"
        yield (
            f"The demand is met for {percent(failures.time_reliability or 0)} of the time, and "
            f"{percent(failures.volume_reliability or 0)} of its volume is delivered. On average a failure lasts "
            f"{lasts} and falls {units.text('storage', failures.mean_shortfall or 0)} short."
        )
    if found.firm_yield is not None:
        peak = found.sequent_peak_storage
        needed = (
            "no storage is enough"
            if peak is None or math.isinf(peak)
            else f"it needs {units.text('storage', peak)}"
        )
        yield (
            f"For the demand never to fail on the record, {needed} (sequent peak). "
            f"The firm yield of {units.text('storage', found.storage)} is {units.text('demand', found.firm_yield)}."
        )


def assumptions(found: YieldFindings, units: YieldUnits) -> Iterator[str]:
    inflows, settings = found.inflows, found.settings
    if inflows.year_starts:
        yield (
            f"The record gives {inflows.record_years} whole years from {inflows.first_year} to "
            f"{inflows.last_year}, each starting in {calendar.month_name[inflows.year_starts]}."
        )
    if inflows.yearly:
        yield _inflow_sentence(inflows.yearly, units)
    yield {
        "record": "The reservoir is run through the record, and starts as it ends.",
        "chain": "The method is the storage Markov chain, which has no sampling error.",
        "simulation": f"{found.simulated_years or 0:,} years are simulated, taking those statistics as true.",
        "formula": "The method is the quick formula of Koutsoyiannis, an approximation.",
    }[found.method]
    timing = "evenly through it" if settings.timing == "steady" else "before its demand"
    yield f"Each step is a {inflows.step}, and its inflow comes {timing}."
    if inflows.step == "year" and settings.timing == "steady":
        yield "Storage for the dry season within a year is not included."
    losses = []
    if settings.evaporation_mm:
        losses.append(f"evaporation of {settings.evaporation_mm:g} mm a year from {settings.area_km2:g} km²")
    if settings.leakage:
        losses.append(f"leakage of {percent(settings.leakage)} of the stored water a year")
    yield f"Losses: {' and '.join(losses) or 'none'}."


def _inflow_sentence(yearly: YearlyStatistics, units: YieldUnits) -> str:
    memory = "independent"
    if yearly.correlation:
        kind = "AR(1)" if yearly.persistence == "ar1" else f"fractional noise, Hurst {yearly.hurst:.3f}"
        memory = f"lag-one correlation {yearly.correlation:.3g} ({kind})"
    mean, sd = units.text("storage", yearly.mean), units.text("storage", yearly.sd)
    return f"Yearly inflows: {yearly.distribution}, mean {mean}, sd {sd}, {memory}."


def yield_lines(found: YieldFindings, system: Units) -> list[str]:
    """All of it in sentences."""
    units = YieldUnits.of(found, system)
    parts = (noise_sentences, detail_sentences, assumptions)
    return [answer(found, units), *(sentence for part in parts for sentence in part(found, units))]
