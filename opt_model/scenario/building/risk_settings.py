"""The scenario key `design_floods`, and what else only `risk` needs of a scenario."""

from dataclasses import replace

import numpy as np

from opt_model.reliability.uncertainty import ParameterUncertainty
from opt_model.scenario.building.facilities import facilities_named
from opt_model.scenario.building.findings import Findings
from opt_model.scenario.building.random_outages import build_outage_model
from opt_model.scenario.building.values import Values
from opt_model.scenario.model.design_floods import DesignFlood
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.schema.design_floods import DesignFloodSection
from opt_model.scenario.schema.root import ScenarioFile
from opt_model.scenario.schema.section import KeyPath

_LONGEST_HOURS = 24 * 366


def _design_flood(
    name: str, section: DesignFloodSection, scenario: Scenario, findings: Findings
) -> DesignFlood | None:
    key: KeyPath = ("design_floods", name)
    lakes = [lake.name for lake in scenario.reservoirs]
    lake = section.reservoir or (lakes[0] if len(lakes) == 1 else "")
    if lake not in lakes:
        findings.fault((*key, "reservoir"), "This must name a reservoir.", f"Use one of: {', '.join(lakes)}.")
    table = Values(scenario.timeline, findings).table(section.hydrograph, (*key, "hydrograph"))
    if table is None or lake not in lakes:
        return None
    hours, flows = table[0].T
    if (
        len(hours) < 2
        or (np.diff(hours) <= 0).any()
        or np.ptp(hours) > _LONGEST_HOURS
        or flows.min() < 0
        or not flows.any()
    ):
        remedy = "Give two or more rows: hours that rise, over a year at most, and flows of zero or more."
        findings.fault((*key, "hydrograph"), "This is not the hydrograph of a flood.", remedy)
        return None
    own = scenario.reservoir(lake)
    start = own.initial_elevation if section.start_elevation is None else section.start_elevation
    if section.start_elevation is not None and not own.storage_curve.x[0] <= start <= own.storage_curve.x[-1]:
        findings.fault(
            (*key, "start_elevation"), "This is outside the storage curve.", "Check it and its unit, m."
        )
    flows = flows * (section.peak / flows.max() if section.peak else 1.0)
    findings.note(
        key, f"{np.ptp(hours):g} hours, peaking at {flows.max():,.5g} m3/s, into {lake} at {start:g} m"
    )
    return DesignFlood(name, lake, hours - hours[0], flows, start)


def _fit_uncertainty(file: ScenarioFile, findings: Findings) -> dict[int, ParameterUncertainty | None]:
    """For each entry that is fitted to a log. None where that kind of fit cannot be redrawn."""
    found = {}
    for number, entry in enumerate(file.outages.random):
        if entry.records and not findings.faults:
            # What is wrong with the entry has been said already, so these findings are thrown away.
            quiet = findings.unreported()
            names = facilities_named(entry.facilities, file, (), quiet)
            redrawn = entry.model_copy(update={"redraw_parameters": True, "facilities": names})
            model = build_outage_model(redrawn, (), quiet)
            found[number] = model.uncertainty if model else None
    return found


def with_risk_settings(scenario: Scenario, file: ScenarioFile, findings: Findings) -> Scenario:
    floods = [
        _design_flood(name, section, scenario, findings) for name, section in file.design_floods.items()
    ]
    return replace(
        scenario,
        design_floods=tuple(flood for flood in floods if flood),
        fit_uncertainty=_fit_uncertainty(file, findings),
        understood=tuple(findings.understood),
        input_hashes=dict(findings.input_hashes),
    )
