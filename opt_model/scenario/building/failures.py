"""Failures on demand, and failures that a flood triggers, from their keys."""

from collections.abc import Iterator

from opt_model.reliability.repairs import Repair
from opt_model.scenario.building.facilities import facilities_named
from opt_model.scenario.building.findings import Findings
from opt_model.scenario.building.random_outages import build_repair
from opt_model.scenario.building.values import Values
from opt_model.scenario.model.failures import ON_DEMAND, OnDemand, Trigger
from opt_model.scenario.schema.lifetimes import TimeToRepair
from opt_model.scenario.schema.root import ScenarioFile
from opt_model.scenario.schema.section import KeyPath

_OTHER_CAUSES = {
    *("flood_alone", "one_gate_out", "several_gates_out", "all_out_independently", "all_out_common_cause"),
    *("other_outage", ON_DEMAND, "held_back", "gate_opened", "listed", "independent", "common"),
}


def _repair(section: TimeToRepair, key: KeyPath, findings: Findings) -> Repair | None:
    with findings.at((*key, "time_to_repair")):
        return build_repair(section)
    return None


def build_on_demand(file: ScenarioFile, findings: Findings) -> Iterator[OnDemand]:
    for index, entry in enumerate(file.outages.on_demand):
        key = ("outages", "on_demand", index)
        names = facilities_named(entry.facilities, file, (*key, "facilities"), findings, "opened on demand")
        if repair := _repair(entry.time_to_repair, key, findings):
            findings.note(key, f"{', '.join(names)} fail to open at {entry.probability:g} of their demands")
            yield OnDemand(names, entry.probability, entry.common_cause, repair)


def build_triggers(file: ScenarioFile, values: Values) -> Iterator[Trigger]:
    findings, taken = values.findings, set(_OTHER_CAUSES)
    for index, entry in enumerate(file.outages.triggered):
        key = ("outages", "triggered", index)
        names = facilities_named(entry.facilities, file, (*key, "facilities"), findings, entry.mode)
        if entry.name in taken:
            findings.fault((*key, "name"), f"`{entry.name}` is the name of another cause.", "Rename it.")
        taken.add(entry.name)
        if len({name.partition(".")[0] for name in names}) > 1:
            cause = "These belong to several reservoirs, whose loads differ."
            findings.fault((*key, "facilities"), cause, "Give each reservoir an entry of its own.")
        if (entry.mode == "blocked") != (entry.capacity is not None):
            findings.fault(key, "`mode: blocked` and `capacity` go together.", "Give both or neither.")
        curve = values.curve(entry.probability, (*key, "probability"))
        if curve and not 0 <= curve.y[0] <= curve.y[-1] <= 1:
            findings.fault((*key, "probability"), "A chance lies outside 0 to 1.", "Write 30 % as 0.3.")
        if (repair := _repair(entry.time_to_repair, key, findings)) and curve:
            unit = "m3/s" if entry.by == "inflow" else "m"
            findings.note(
                key,
                f"{entry.name} can leave {', '.join(names)} {entry.mode} from an {entry.by} of "
                f"{curve.x[0]:g} {unit}, with a chance of {curve.y[-1]:g} by {curve.x[-1]:g} {unit}",
            )
            yield Trigger(
                name=entry.name,
                facilities=names,
                by=entry.by,
                probability=curve,
                together=entry.together,
                mode=entry.mode,
                capacity=entry.capacity or 0.0,
                repair=repair,
                repair_waits=entry.repair_waits,
            )
