"""The `synthetic_inflows` key, and the source of members that it describes."""

import numpy as np

from opt_model.errors import Fault, InputError
from opt_model.hydrology.ensemble import Ensemble
from opt_model.hydrology.fitting import fit_generator
from opt_model.hydrology.generator import InflowGenerator
from opt_model.hydrology.parameters import load_generator
from opt_model.hydrology.source import InflowSource
from opt_model.hydrology.stress import Stress
from opt_model.readers import read_ensemble
from opt_model.scenario.building.findings import Findings
from opt_model.scenario.model.synthetic import InflowSettings
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.schema.section import KeyPath
from opt_model.scenario.schema.synthetic import SyntheticInflows


def build_inflow_settings(section: SyntheticInflows, key: KeyPath, findings: Findings) -> InflowSettings:
    given = [
        name
        for name in ("ensemble", "parameters", "generator", "tail_shape")
        if getattr(section, name) is not None
    ]
    if len(given) > 1 and given[0] in ("ensemble", "parameters"):
        findings.fault((*key, given[1]), f"This has no effect beside `{given[0]}`.", "Remove one of the two.")
    elif section.generator == "parma" and section.tail_shape is not None:
        cause = "Only the storms generator has a tail shape."
        findings.fault((*key, "tail_shape"), cause, "Remove it, or use `generator: storms`.")
    generator, members = None, None
    if section.parameters is not None:
        with findings.at((*key, "parameters")):
            generator = load_generator(findings.input_file(section.parameters))
            findings.note(
                (*key, "parameters"), f"a {generator.method} generator for {', '.join(generator.names)}"
            )
    if file := section.ensemble:
        with findings.at((*key, "ensemble")):
            members = read_ensemble(findings.input_file(file.file), unit=file.unit, options=file)
            first = members[min(members)]
            if any(record.unit_is_assumed for record in first.values()):
                cause = "The file states no unit. It would be cfs here, but `opt-model inflows` writes m3/s."
                findings.fault((*key, "ensemble"), cause, "Give `unit`.")
            for place, record in first.items():
                findings.note(
                    (*key, "ensemble"), f"{len(members):,} members; the first at {place}: {record.describe()}"
                )
    return InflowSettings(section, generator, members)


def inflow_source(scenario: Scenario) -> InflowSource:
    """Fit the scenario's generator, or take the parameters or the ensemble that it names."""
    settings, edges = scenario.inflow_settings, scenario.timeline.edges
    section = settings.section
    stress = Stress(section.volume_scale, section.flood_scale)
    origin: InflowGenerator | Ensemble
    if settings.members:
        _check_places(scenario, tuple(settings.members[min(settings.members)]), "ensemble")
        origin = Ensemble.over(settings.members, edges, stress)
    elif settings.generator:
        _check_places(scenario, settings.generator.names, "parameters")
        origin = settings.generator
    elif scenario.inflow_records:
        method = section.generator or "storms"
        origin = fit_generator(scenario.inflow_records, method=method, tail_shape=section.tail_shape)
    else:
        cause = (
            "No reservoir or point has a recorded inflow, so there is nothing to fit synthetic inflows to."
        )
        remedy = (
            "Give one an `inflow: {file: ...}`, or bring your own members with synthetic_inflows.ensemble."
        )
        raise InputError(Fault(cause, remedy))
    source = InflowSource(origin, edges, stress)
    varying = [
        f"{place}: its inflow is not a file, so every member has it as written."
        for place, flows in zip(scenario.places, scenario.inflows, strict=True)
        if place not in origin.names and len(np.unique(flows)) > 1
    ]
    return source.with_warnings(varying)


def _check_places(scenario: Scenario, names: tuple[str, ...], key: str) -> None:
    place = f"synthetic_inflows.{key}"
    rename = f"Name it as one of {', '.join(scenario.places)}, or remove it."
    faults = [
        Fault(f"The file has flows for {name!r}, which is no reservoir or point.", rename, place=place)
        for name in names
        if name not in scenario.places
    ]
    faults += [
        Fault(f"The file has no flows for {name!r}, which has a recorded inflow.", "Add them.", place=place)
        for name in scenario.inflow_records
        if name not in names
    ]
    if faults:
        raise InputError(faults)
