"""The scenario key `flood_routing`."""

import math
from dataclasses import replace

import numpy as np

from opt_model.readers import Record
from opt_model.scenario.building.findings import Findings
from opt_model.scenario.building.values import Values
from opt_model.scenario.model.flood_routing import FineInflow, FloodRouting
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import DAY, HOUR, SECOND, Times
from opt_model.scenario.schema.flood_routing import FloodRoutingSection
from opt_model.scenario.schema.root import ScenarioFile
from opt_model.scenario.schema.section import KeyPath
from opt_model.scenario.schema.values import FileSeries

_KEY = ("flood_routing",)
_SAME_VOLUME = 0.05
"""A finer record is scaled to the step's mean without a warning if it is within this share of it."""


def _fine_inflow(record: Record, edges: Times) -> FineInflow:
    seconds, steps = ((times - edges[0]) / SECOND for times in (record.edges, edges))
    lengths = np.diff(seconds)
    volumes = np.append(0.0, np.cumsum(np.nan_to_num(record.values) * lengths))
    known = np.append(0.0, np.cumsum(np.isfinite(record.values) * lengths))
    is_covered = np.diff(np.interp(steps, seconds, known)) > np.diff(steps) - 0.5
    means = np.diff(np.interp(steps, seconds, volumes)) / np.diff(steps)
    return FineInflow(seconds, volumes, np.where(is_covered, means, np.nan), bool((record.values < 0).any()))


def _is_finer(record: Record, scenario: Scenario) -> bool:
    return bool(np.median(np.diff(record.edges) / DAY) < 0.75 * scenario.timeline.days.min())


def _is_known(name: str, known: tuple[str, ...], key: KeyPath, findings: Findings) -> bool:
    if name not in known:
        findings.fault(
            key, f"`{name}` is not a place that this applies to.", f"Use one of: {', '.join(known)}."
        )
    return name in known


def _given_inflow(
    place: str, written: FileSeries, scenario: Scenario, findings: Findings
) -> FineInflow | None:
    key, timeline = (*_KEY, "inflows", place), scenario.timeline
    record = Values(timeline, findings).record(written, key)
    if not _is_known(place, scenario.places, key, findings) or record is None:
        return None
    if written.gaps != "refuse":
        findings.fault((*key, "gaps"), "A step with a gap is given a hydrograph instead.", "Remove this key.")
    if not _is_finer(record, scenario):
        findings.fault(key, "This record is no finer than the period's step.", "Give one that is, or none.")
    fine, own = _fine_inflow(record, timeline.edges), scenario.inflows[scenario.places.index(place)]
    differs = np.abs(fine.step_means - own) > _SAME_VOLUME * np.abs(own) + 1e-3
    if np.isnan(fine.step_means).all():
        findings.warn(key, "This record covers no whole step of the period, so it is not used.")
    elif differs.any():
        worst = int(np.argmax(np.where(differs, np.abs(fine.step_means - own), 0.0)))
        findings.warn(
            key,
            f"In {differs.sum():,} of the steps this record's mean is over {_SAME_VOLUME:.0%} from the inflow of "
            f"{place}: on {timeline.label(worst)}, {fine.step_means[worst]:.4g} against {own[worst]:.4g} m3/s. "
            "It gives only the shape, and the inflow gives the volume. Check its unit, scale and clock.",
        )
    return fine


def _check(section: FloodRoutingSection, scenario: Scenario, findings: Findings) -> None:
    divides = (
        section.step
        and not (DAY if scenario.timeline.step is None else scenario.timeline.step) % section.step
    )
    if not (divides and 60 * SECOND <= section.step <= HOUR):
        cause = "The fine step must be from 1min to 1h, and divide the period's step."
        findings.fault((*_KEY, "step"), cause, "Use one such as 30min or 15min.")
    if section.peak_ratio and section.hydrograph != "smooth":
        findings.fault(
            (*_KEY, "peak_ratio"), "A steady hydrograph has no peak.", "Remove one of the two keys."
        )
    for name in section.flag_above:
        _is_known(name, scenario.places[: len(scenario.reservoirs)], (*_KEY, "flag_above", name), findings)


def _routing(section: FloodRoutingSection, scenario: Scenario, findings: Findings) -> FloodRouting:
    _check(section, scenario, findings)
    records = {place: r for place, r in scenario.inflow_records.items() if _is_finer(r, scenario)}
    inflows = {place: _fine_inflow(record, scenario.timeline.edges) for place, record in records.items()}
    for place, written in section.inflows.items():
        if fine := _given_inflow(place, written, scenario, findings):
            inflows[place] = fine
    lowest = {lake.name: min(lake.levels.values()) for lake in scenario.reservoirs if lake.levels}
    settings = scenario.inflow_settings
    varying = {
        *scenario.inflow_records,
        *(place for own in (settings.members or {}).values() for place in own),
    }
    varying |= set(settings.generator.names if settings.generator else ())
    is_asked = section.peak_ratio or "hydrograph" in section.model_fields_set
    return FloodRouting(
        step=section.step,
        counts_levels=section.count_levels_by == "routed_peak",
        flag_above=lowest | section.flag_above,
        keeps_level=section.gates == "keep_level",
        inflows=inflows,
        smooth=frozenset(() if section.hydrograph == "steady" else scenario.places if is_asked else varying),
        is_steady=section.hydrograph == "steady",
        peak_ratio=section.peak_ratio,
    )


def with_flood_routing(scenario: Scenario, file: ScenarioFile, findings: Findings) -> Scenario:
    section = file.flood_routing
    if section is False:
        return scenario
    if section is None:
        if "flood_routing" in file.model_fields_set:
            findings.warn(
                _KEY, "It is empty, so floods are not routed. Write `{}` to route with the defaults."
            )
        step = DAY if scenario.timeline.step is None else scenario.timeline.step
        minutes = math.gcd(int(step / SECOND), 3600) / 60
        usual = FloodRoutingSection.model_validate({"step": f"{minutes}min"})
        return replace(scenario, default_routing=_routing(usual, scenario, findings.unreported()))
    routing = _routing(section, scenario, findings)
    recorded = "".join(
        f"; a finer record shapes {np.isfinite(fine.step_means).sum():,} steps of {place}"
        for place, fine in routing.inflows.items()
    )
    shape = "smooth" if routing.smooth else "steady"
    findings.note(_KEY, f"every {section.step / SECOND / 60:g} min, with a {shape} hydrograph{recorded}")
    return replace(
        scenario,
        flood_routing=routing,
        understood=tuple(findings.understood),
        input_hashes=dict(findings.input_hashes),
    )
