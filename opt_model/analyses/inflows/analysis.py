"""Synthetic inflows and their validation: the function behind `opt-model inflows`."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from opt_model.aliases import Progress
from opt_model.analyses.inflows.findings import InflowsFindings, SiteFlows
from opt_model.analyses.inflows.report import inflows_page
from opt_model.analyses.inflows.words import cautions, tail_sentences, verdict
from opt_model.analyses.results import REPORT, RESULT_FILES, Report, as_json, summary_of
from opt_model.analyses.saving import saving
from opt_model.errors import Fault, InputError
from opt_model.execution.folders import check_writable, write_csv
from opt_model.hydrology import generator_json, validate_generator
from opt_model.hydrology.generator import InflowGenerator
from opt_model.hydrology.source import InflowSource
from opt_model.hydrology.validation import Validation, validate_ensemble
from opt_model.report.page import Page
from opt_model.report.units import Units, units_of
from opt_model.scenario import Scenario, ScenarioSource, load_scenario
from opt_model.scenario.building.synthetic import inflow_source
from opt_model.scenario.model.timeline import moment_text
from opt_model.version import __version__

INFLOWS_FILES = ("inflows.csv", *RESULT_FILES)


class InflowsResult:
    """Members of synthetic inflow, and how they compare with the record. Each is drawn when it is asked for."""

    def __init__(
        self, scenario: Scenario, source: InflowSource, members: int, seed: int, progress: Progress | None
    ) -> None:
        self._scenario, self._source, self._members, self._seed = scenario, source, members, seed
        self._validation, self._notices = _validate(scenario, source, seed, progress)
        self._report = Report(self._page)

    def __repr__(self) -> str:
        return "\n".join(self.lines)

    @property
    def generator(self) -> InflowGenerator | None:
        """None for an ensemble from a file."""
        return self._source.generator

    @property
    def validation(self) -> Validation | None:
        """None where there is no daily record to compare with."""
        return self._validation

    def member(self, number: int) -> pd.DataFrame:
        """One member: a row for each step and a column for each place, in m3/s."""
        times = pd.DatetimeIndex(self._scenario.timeline.edges[:-1], name="time")
        return pd.DataFrame(self._source.member(self._seed, number), index=times)

    @property
    def flows(self) -> pd.DataFrame:
        """All members, indexed by member and time."""
        return pd.concat(
            {number: self.member(number) for number in range(1, self._members + 1)}, names=["member"]
        )

    @cached_property
    def statistics(self) -> pd.DataFrame:
        """For each place: the members' mean, smallest and largest flow, and where the largest is."""
        return pd.DataFrame.from_dict(as_json(self._sites), orient="index")

    @cached_property
    def _sites(self) -> dict[str, SiteFlows]:
        timeline = self._scenario.timeline
        rows: dict[str, list[tuple[float, float, float, int]]] = {place: [] for place in self._source.places}
        for number in range(1, self._members + 1):
            for place, flows in self._source.member(self._seed, number).items():
                mean = float(np.average(flows, weights=timeline.days))
                rows[place].append((mean, flows.min(), flows.max(), int(flows.argmax())))
        sites = {}
        for place, members in rows.items():
            means, smallest, largest, steps = np.array(members).T
            top = int(largest.argmax())
            sites[place] = SiteFlows(
                means.mean(), smallest.min(), largest[top], top + 1, timeline.label(int(steps[top]))
            )
        return sites

    @property
    def lines(self) -> list[str]:
        """The findings in plain words."""
        return self.lines_in("si")

    @property
    def warnings(self) -> list[str]:
        return self.warnings_in("si")

    def lines_in(self, units: str) -> list[str]:
        flow, edges = units_of(units).flow, self._scenario.timeline.edges
        lines = [
            f"{self._members:,} member{'s' * (self._members != 1)} from {moment_text(edges[0])} until"
            f" {moment_text(edges[-1])}, from {self._source.describe()}."
        ]
        if self._validation:
            lines[0] += f" {verdict(self._validation, is_scaled=self._source.is_scaled)}"
        lines += [
            f"{place}: the members' mean is {flow.rounded(own.mean_m3s)}, and their largest flow"
            f" {flow.rounded(own.max_m3s)} (member {own.max_member})."
            for place, own in self._sites.items()
        ]
        if self._validation:
            lines += tail_sentences(self._validation, flow, is_scaled=self._source.is_scaled)
        return lines

    def warnings_in(self, units: str) -> list[str]:
        found = cautions(self._validation, self.generator, units_of(units).flow) if self._validation else ()
        # The scenario's other warnings are about operation, which does not happen here.
        reading = (
            f"{place}: {text}"
            for place, record in self._scenario.inflow_records.items()
            for text in record.warnings
        )
        return [*reading, *self._source.warnings, *self._notices, *found]

    @property
    def summary(self) -> dict[str, Any]:
        """What `--json` prints. Flows are in m3/s."""
        return summary_of("inflows", self._findings)

    @cached_property
    def _findings(self) -> InflowsFindings:
        scenario, source, validation = self._scenario, self._source, self._validation
        return InflowsFindings(
            version=__version__,
            scenario=scenario.name,
            input_hashes=scenario.input_hashes,
            overrides=scenario.overrides,
            members=self._members,
            seed=self._seed,
            from_=scenario.timeline.edges[0],
            until=scenario.timeline.edges[-1],
            generator=source.generator.method if source.generator else "ensemble",
            volume_scale=source.stress.volume_scale,
            flood_scale=source.stress.flood_scale,
            sites=self._sites,
            checks=[check.row() for check in validation.checks] if validation else [],
            floods=validation.floods.reset_index().to_dict("records") if validation else [],
            warnings=self.warnings,
            validation=validation,
        )

    def _page(self, units: Units) -> Page:
        page = inflows_page(self._findings, self._scenario, self._source, units.flow)
        page.warnings(self.warnings_in(units.system))
        return page

    def save(self, folder: str | Path, *, units: str = "si", progress: Progress | None = None) -> Path:
        """Write the members, the summary, the generator and the report into `folder`, and give the report's path."""
        check_writable(folder, INFLOWS_FILES)
        with saving(folder, {}, self.summary, self._report(units)) as staging:
            self._write_members(staging / "inflows.csv", progress)
            if self.generator:
                (staging / "generator.json").write_text(generator_json(self.generator), encoding="utf-8")
        return Path(folder) / REPORT

    def _write_members(self, path: Path, progress: Progress | None) -> None:
        """A member at a time, so that memory does not grow with their number."""
        write_csv(path, pd.DataFrame(columns=["member", "time", *self._source.places]))
        times = np.datetime_as_string(self._scenario.timeline.edges[:-1], unit="s").tolist()
        with path.open("a", encoding="utf-8", newline="\n") as file:
            for number in range(1, self._members + 1):
                columns = [flows.tolist() for flows in self._source.member(self._seed, number).values()]
                layout = f"{number},%s{',%.12g' * len(columns)}\n"
                file.write("".join([layout % row for row in zip(times, *columns, strict=True)]))
                if progress:
                    progress(number, self._members)


def _validate(
    scenario: Scenario, source: InflowSource, seed: int, progress: Progress | None
) -> tuple[Validation | None, list[str]]:
    """The validation, or why there is none."""
    records, members = scenario.inflow_records, scenario.inflow_settings.members or {}
    unchecked = "The members were not compared with a record."
    if not records:
        return None, [f"{unchecked} The scenario has no inflow from a file."]
    try:
        if source.generator:
            return validate_generator(source.generator, records, seed=seed, progress=progress), []
        return validate_ensemble(list(members.values()), records), []
    except InputError:
        return None, [f"{unchecked} That takes daily or finer flows in both."]


def synthetic_inflows(
    scenario: ScenarioSource,
    *,
    members: int = 100,
    years: int | None = None,
    seed: int = 0,
    overrides: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> InflowsResult:
    """Fit the generator of a scenario, and validate it against the recorded inflows.

    The members are those that a study with synthetic inflows uses for the same scenario and seed. `years`
    replaces the period by that many years from its start.
    """
    if members < 1:
        raise InputError(Fault(f"There cannot be {members} members.", "Give 1 or more.", place="members"))
    loaded = load_scenario(scenario, overrides, years=years, synthetic=True)
    source = inflow_source(loaded)
    source.check_members(members)
    if clashes := [place for place in source.places if place in ("member", "time")]:
        cause = f"A place named `{clashes[0]}` would clash with that column of inflows.csv."
        raise InputError(Fault(cause, "Rename it.", str(loaded.origin.path or "")))
    return InflowsResult(loaded, source, members, seed, progress)
