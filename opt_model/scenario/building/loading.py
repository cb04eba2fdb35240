"""From a scenario file to a checked `Scenario`."""

import hashlib
import json
import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from opt_model.aliases import Floats
from opt_model.errors import Fault, InputError
from opt_model.readers import step_means
from opt_model.scenario.building.consequences import build_consequences, build_tolerable_risk
from opt_model.scenario.building.conversion import in_si
from opt_model.scenario.building.criteria import build_criteria
from opt_model.scenario.building.failures import build_on_demand, build_triggers
from opt_model.scenario.building.findings import Findings
from opt_model.scenario.building.flood_routing import with_flood_routing
from opt_model.scenario.building.floods import build_floods
from opt_model.scenario.building.idle_keys import warn_of_idle_keys
from opt_model.scenario.building.limits import build_limits
from opt_model.scenario.building.observed import build_observed
from opt_model.scenario.building.operating_rules import with_operator
from opt_model.scenario.building.outages import OutageBuilder
from opt_model.scenario.building.period import build_horizon, build_timeline, build_zones
from opt_model.scenario.building.places import build_point, build_reservoir, check_network
from opt_model.scenario.building.plants import build_powerhouse, build_price
from opt_model.scenario.building.plausibility import doubts
from opt_model.scenario.building.risk_settings import with_risk_settings
from opt_model.scenario.building.sources import ScenarioSource, Source, open_source
from opt_model.scenario.building.synthetic import build_inflow_settings
from opt_model.scenario.building.tailwaters import with_lakes_below
from opt_model.scenario.building.validation import validate
from opt_model.scenario.building.values import Values
from opt_model.scenario.building.water_values import with_saved_water_values
from opt_model.scenario.model.places import Reservoir
from opt_model.scenario.model.system import Scenario, SolverSettings, Weights
from opt_model.scenario.schema.places import PointSection
from opt_model.scenario.schema.root import STAND_INS, ScenarioFile
from opt_model.scenario.schema.section import KeyPath
from opt_model.scenario.schema.values import FileSeries, Series
from opt_model.scenario.unit_words import error_in_units


def load_scenario(
    source: ScenarioSource,
    overrides: Mapping[str, Any] | None = None,
    *,
    years: int | None = None,
    synthetic: bool = False,
) -> Scenario:
    """Read and check a scenario: a file, the name of a bundled example, or the same keys as a dictionary.

    In a dictionary or an override, a pandas Series or DataFrame may stand for a data file. Given a `Scenario`,
    this builds it again with the new overrides after its own, or returns it if there is nothing to change.

    `overrides` sets values by dotted key, such as `{"horizon.look_ahead": "7d"}`. `years` replaces the
    period by that many years from its start. With `synthetic`, the recorded inflows are only to be fitted
    to, and need not cover the period. An `InputError` lists every fault.
    """
    if years is not None:
        if isinstance(years, bool) or not isinstance(years, numbers.Integral) or years < 1:
            cause = f"A period cannot be {years!r} years."
            raise InputError(Fault(cause, "Give a whole number, 1 or more.", place="years"))
        years = int(years)
    if isinstance(source, Scenario):
        origin = source.origin
        years, synthetic = years or origin.years, synthetic or origin.synthetic
        if not overrides and (years, synthetic) == (origin.years, origin.synthetic):
            return source
    opened = open_source(source)
    opened.override(overrides or {})
    with opened.findings() as findings:
        return _checked(opened, findings, years, synthetic)


def _checked(source: Source, findings: Findings, years: int | None, synthetic: bool) -> Scenario:
    document = source.document
    file = in_si(validate(ScenarioFile, document.data, findings, STAND_INS), findings)
    scenario = with_flood_routing(_build(file, findings, years, synthetic), file, findings)
    scenario = with_operator(scenario, file, Values(scenario.timeline, findings, years is not None))
    scenario = replace(
        scenario,
        floods=build_floods(scenario, file, findings),
        consequences=build_consequences(scenario, file, findings),
        tolerable_risk=build_tolerable_risk(file, findings),
    )
    scenario = with_risk_settings(scenario, file, findings)
    scenario = with_saved_water_values(scenario, file, findings)
    source.check_unchanged(findings)
    if findings.faults:
        raise error_in_units(
            InputError(sorted(findings.faults, key=lambda fault: fault.line or 0)), file.units
        )
    warn_of_idle_keys(file, scenario, findings)
    data_hashes = list(scenario.input_hashes.values())[1:]
    inputs = json.dumps([document.data, data_hashes, years], default=str)
    return replace(
        scenario,
        warnings=tuple(dict.fromkeys((*findings.warnings, *doubts(scenario)))),
        overrides=source.overrides,
        origin=source.origin(years, synthetic),
        fingerprint=hashlib.sha256(inputs.encode()).hexdigest(),
    )


def _reservoirs(file: ScenarioFile, zones: tuple[str, ...], values: Values) -> list[Reservoir]:
    findings = values.findings
    if not file.reservoirs:
        findings.fault(("reservoirs",), "There is no reservoir.", "Add one.")
    common_price = None if file.price is None else build_price(file.price, ("price",), zones, values)
    reservoirs = []
    for name, section in file.reservoirs.items():
        powerhouse = None
        if plant := section.plant:
            key = ("reservoirs", name, "plant")
            price = (
                common_price
                if plant.price is None
                else build_price(plant.price, (*key, "price"), zones, values)
            )
            if price is None:
                if not findings.was_mended(("price",)):
                    findings.fault(
                        key, "The plant has no price.", "Give the scenario or the plant a `price`."
                    )
                price = np.zeros((len(zones), len(values.timeline)))
            powerhouse = build_powerhouse(plant, key, price, values)
        reservoirs.append(build_reservoir(name, section, powerhouse, values))
    return with_lakes_below(reservoirs, findings)


def _inflow(written: Series, key: KeyPath, values: Values, synthetic: bool) -> Floats:
    if synthetic and isinstance(written, FileSeries):
        record = values.record(written, key)
        return (
            step_means(record, values.timeline.edges)[0] if record and record.seasonal else values.unknown()
        )
    return values.series(written, key)


def _build(file: ScenarioFile, findings: Findings, years: int | None, synthetic: bool) -> Scenario:
    timeline = build_timeline(file, years, findings)
    values = Values(timeline, findings, period_was_replaced=years is not None, units=file.units)
    zones, zone_shares = build_zones(file, timeline, findings)
    point_sections = {name: section or PointSection() for name, section in file.points.items()}
    check_network(file.reservoirs, point_sections, findings)
    reservoirs = _reservoirs(file, zones, values)
    points = [build_point(name, section, values) for name, section in point_sections.items()]
    inflows: dict[KeyPath, Series] = {
        ("reservoirs", name, "inflow"): r.inflow for name, r in file.reservoirs.items()
    }
    inflows |= {("points", name, "inflow"): point.inflow for name, point in point_sections.items()}
    outages = OutageBuilder(file, timeline, findings)
    return Scenario(
        name=file.name or findings.source.stem,
        description=file.description,
        units=file.units,
        currency=file.currency,
        timeline=timeline,
        horizon=build_horizon(file.horizon, timeline, findings),
        weights=Weights(**file.weights.model_dump()),
        solver=SolverSettings(**file.solver.model_dump()),
        shares_shortages=file.share_shortages,
        zones=zones,
        zone_shares=zone_shares,
        reservoirs=tuple(reservoirs),
        points=tuple(points),
        inflows=np.array([_inflow(written, key, values, synthetic) for key, written in inflows.items()]),
        inflow_records={
            str(key[1]): values.records[key]
            for key in inflows
            if key in values.records and not values.records[key].seasonal
        },
        inflow_settings=build_inflow_settings(file.synthetic_inflows, ("synthetic_inflows",), findings),
        limits=build_limits(file.reservoirs, point_sections, values),
        planned_outages=outages.listed("planned"),
        forced_outages=outages.listed("forced"),
        random_outages=outages.random(),
        on_demand=tuple(build_on_demand(file, findings)),
        triggered=tuple(build_triggers(file, values)),
        maintenance=outages.maintenance(),
        criteria=build_criteria(file.criteria, reservoirs, points, values),
        observed=build_observed(file.observed, reservoirs, points, values),
        warnings=(),
        understood=tuple(findings.understood),
        input_hashes=dict(findings.input_hashes),
        overrides={},
        fingerprint="",
    )
