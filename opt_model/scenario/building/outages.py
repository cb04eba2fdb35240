"""Listed and random outages and maintenance, from their keys."""

from dataclasses import dataclass

import numpy as np

from opt_model.reliability import OutageModel
from opt_model.reliability.outage_model import with_separate_streams
from opt_model.scenario.building.findings import Findings
from opt_model.scenario.building.places import check_name
from opt_model.scenario.building.random_outages import build_outage_model
from opt_model.scenario.model.system import Maintenance, Outage
from opt_model.scenario.model.timeline import Timeline
from opt_model.scenario.schema.root import ListedOutage, ScenarioFile
from opt_model.scenario.schema.section import KeyPath


def _seconds(moment: np.datetime64) -> np.datetime64:
    seconds: np.datetime64 = moment.astype("datetime64[s]")
    return seconds


@dataclass
class OutageBuilder:
    file: ScenarioFile
    timeline: Timeline
    findings: Findings

    def _check_facility(self, name: str, mode: str, key: KeyPath) -> None:
        kinds: dict[str, str] = {}
        for lake, section in self.file.reservoirs.items():
            kinds |= {f"{lake}.{part}": outlet.type for part, outlet in section.outlets.items()}
            kinds |= {f"{lake}.{part}": "unit" for part in (section.plant.units if section.plant else ())}
        lake, _, part = name.partition(".")
        holders: list[KeyPath] = [
            ("reservoirs", lake, "outlets", part),
            ("reservoirs", lake, "plant", "units", part),
        ]
        if name not in kinds and any(map(self.findings.was_mended, holders)):
            return
        if not check_name(name, kinds, "outlet or unit", key, self.findings):
            return
        if (mode == "stuck" and kinds[name] in ("unit", "weir")) or (
            mode == "blocked" and kinds[name] == "unit"
        ):
            self.findings.fault(key, f"A {kinds[name]} cannot be {mode}.", "Use another mode for it.")

    def listed(self, kind: str) -> tuple[Outage, ...]:
        entries: list[ListedOutage] = getattr(self.file.outages, kind)
        outages = []
        for index, entry in enumerate(entries):
            key = ("outages", kind, index)
            self._check_facility(entry.facility, entry.mode, (*key, "facility"))
            first, after = self.timeline.steps_between(entry.start, entry.until)
            if entry.until <= entry.start:
                cause = "The outage ends no later than it starts."
                self.findings.fault(
                    (*key, "until"), cause, "`until` is the moment that the facility is back."
                )
            elif first == after:
                seen = " Flood routing does see it." if self.file.flood_routing else ""
                self.findings.warn(
                    key, f"This outage covers no step's midpoint, so it changes no step.{seen}"
                )
            if (entry.mode == "blocked") != (entry.capacity is not None):
                self.findings.fault(
                    key, "`mode: blocked` and `capacity` go together.", "Give both or neither."
                )
            start, until = _seconds(entry.start), _seconds(entry.until)
            outages.append(
                Outage(entry.facility, start, until, entry.mode, entry.capacity or 0.0, kind == "planned")
            )
        return tuple(outages)

    def random(self) -> tuple[OutageModel, ...]:
        models = []
        for index, entry in enumerate(self.file.outages.random):
            key = ("outages", "random", index)
            for position, name in enumerate(entry.facilities):
                self._check_facility(name, entry.mode, (*key, "facilities", position))
            models.append(build_outage_model(entry, key, self.findings))
        return with_separate_streams([model for model in models if model])

    def maintenance(self) -> tuple[Maintenance, ...]:
        jobs = []
        for index, entry in enumerate(self.file.outages.maintenance):
            key = ("outages", "maintenance", index)
            self._check_facility(entry.facility, "closed", (*key, "facility"))
            job = Maintenance(entry.facility, entry.duration, _seconds(entry.start), _seconds(entry.until))
            if self.findings.was_mended(("period",)):
                continue
            if not job.first_steps(self.timeline):
                cause = "The work does not fit between these dates and inside the period, or covers no step."
                self.findings.fault(key, cause, "Widen the range, or change the duration.")
            jobs.append(job)
        return tuple(jobs)
