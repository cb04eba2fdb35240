"""Listed and random outages and maintenance, from their keys."""

from dataclasses import dataclass, replace

import numpy as np

from opt_model.reliability import OutageModel
from opt_model.reliability.outage_model import with_separate_streams
from opt_model.scenario.building.facilities import facilities_named
from opt_model.scenario.building.findings import Findings
from opt_model.scenario.building.random_outages import build_outage_model
from opt_model.scenario.model.outages import Maintenance, Outage
from opt_model.scenario.model.timeline import Timeline
from opt_model.scenario.schema.outages import ListedOutage
from opt_model.scenario.schema.root import ScenarioFile


def _seconds(moment: np.datetime64) -> np.datetime64:
    seconds: np.datetime64 = moment.astype("datetime64[s]")
    return seconds


@dataclass
class OutageBuilder:
    file: ScenarioFile
    timeline: Timeline
    findings: Findings

    def _why_unseen(self, entry: ListedOutage) -> str | None:
        edges = self.timeline.edges
        if entry.until <= edges[0] or entry.start >= edges[-1]:
            return "This outage lies outside the period, so it changes no step."
        first, after = self.timeline.steps_between(entry.start, entry.until)
        counts_by_share = self.timeline.days[0] > 1 and entry.mode not in ("stuck", "open")
        if first < after or counts_by_share or self.file.flood_routing:
            return None
        return "This outage covers no step's midpoint, so it changes no step. Set `flood_routing: {}`."

    def listed(self, kind: str) -> tuple[Outage, ...]:
        entries: list[ListedOutage] = getattr(self.file.outages, kind)
        outages: list[Outage] = []
        for index, entry in enumerate(entries):
            key = ("outages", kind, index)
            names = facilities_named(entry.facility, self.file, (*key, "facility"), self.findings, entry.mode)
            if entry.until <= entry.start:
                cause = "The outage ends no later than it starts."
                self.findings.fault(
                    (*key, "until"), cause, "`until` is the moment that the facility is back."
                )
            elif reason := self._why_unseen(entry):
                self.findings.warn(key, reason)
            if (entry.mode == "blocked") != (entry.capacity is not None):
                self.findings.fault(
                    key, "`mode: blocked` and `capacity` go together.", "Give both or neither."
                )
            start, until = _seconds(entry.start), _seconds(entry.until)
            outages += [
                Outage(name, start, until, entry.mode, entry.capacity or 0.0, kind == "planned")
                for name in names
            ]
        return tuple(outages)

    def random(self) -> tuple[OutageModel, ...]:
        models = []
        for index, entry in enumerate(self.file.outages.random):
            key = ("outages", "random", index)
            names = facilities_named(
                entry.facilities, self.file, (*key, "facilities"), self.findings, entry.mode
            )
            models.append(
                build_outage_model(entry.model_copy(update={"facilities": names}), key, self.findings)
            )
        return with_separate_streams([model for model in models if model])

    def maintenance(self) -> tuple[Maintenance, ...]:
        jobs: list[Maintenance] = []
        for index, entry in enumerate(self.file.outages.maintenance):
            key = ("outages", "maintenance", index)
            names = facilities_named(entry.facility, self.file, (*key, "facility"), self.findings)
            job = Maintenance(entry.facility, entry.duration, _seconds(entry.start), _seconds(entry.until))
            if self.findings.was_mended(("period",)):
                continue
            if not job.first_steps(self.timeline):
                cause = "The work does not fit between these dates and inside the period, or covers no step."
                self.findings.fault(key, cause, "Widen the range, or change the duration.")
            jobs += [replace(job, facility=name) for name in names]
        return tuple(jobs)
