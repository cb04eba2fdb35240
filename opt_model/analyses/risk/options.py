"""The options that `estimate_risk` and `compare` share."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, cast, get_args

from opt_model.aliases import Progress
from opt_model.analyses import ensemble_options
from opt_model.analyses.ensemble_options import MAX_MEMBERS, count_faults, seconds_of
from opt_model.analyses.risk.design import RiskDesign
from opt_model.analyses.risk.frequency import check_period
from opt_model.errors import Fault, InputError
from opt_model.execution.checkpoint import Checkpoint, open_checkpoint
from opt_model.execution.tasks import worker_faults
from opt_model.hydrology.fitness import generator_fitness
from opt_model.report.units import units_of
from opt_model.scenario import Scenario, ScenarioSource, load_scenario
from opt_model.scenario.building.flood_source import flood_source
from opt_model.scenario.building.synthetic import inflow_source
from opt_model.simulation.operator import with_default_routing

LEAST_MEMBERS = 2

Inflows = Literal["record", "synthetic", "frequency"]


class _Default(str):
    """A default that can be told from the same word given by the caller."""


RECORD_OR_FREQUENCY = cast(Inflows, _Default("record"))


def inflows_faults(inflows: object) -> list[Fault]:
    if inflows in get_args(Inflows):
        return []
    return [Fault(f"It cannot be {inflows!r}.", "Use frequency, record or synthetic.", place="--inflows")]


def checked_scenario(
    source: ScenarioSource,
    inflows: Inflows,
    years: int | None,
    faults: list[Fault],
    overrides: Mapping[str, Any] | None = None,
) -> Scenario:
    """The scenario, if neither it nor the options have a fault."""
    try:
        scenario = load_scenario(source, overrides, years=years, synthetic=inflows == "synthetic")
    except InputError as error:
        raise InputError([*faults, *error.faults]) from None
    return ensemble_options.checked_scenario(
        scenario, "synthetic" if inflows == "synthetic" else "record", None, faults
    )


def chosen_inflows(scenario: Scenario, inflows: Inflows) -> Inflows:
    if inflows is RECORD_OR_FREQUENCY:
        return "record" if scenario.floods is None else "frequency"
    return inflows


@dataclass(frozen=True)
class RunOptions:
    members: int | None
    seed: int
    time_limit: float | str | None
    exact: bool
    workers: int | None
    scheduler: str | None
    out: str | Path | None
    units: str
    fresh: bool
    progress: Progress | None

    def faults(self) -> list[Fault]:
        units_of(self.units)
        faults = count_faults("seed", self.seed, 0) + worker_faults(self.workers, self.scheduler)
        if self.members is not None:
            faults += count_faults("members", self.members, LEAST_MEMBERS, MAX_MEMBERS)
        seconds_of(self.time_limit, faults)
        return faults

    @property
    def seconds(self) -> float | None:
        return seconds_of(self.time_limit, [])

    def checkpoint(
        self, files: Iterable[str], identity: Mapping[str, Any], inflows: Inflows, made: Mapping[str, Any]
    ) -> AbstractContextManager[Checkpoint | None]:
        flags = {
            "--seed": self.seed,
            "--inflows": inflows,
            "--exact": self.exact,
            "library versions": made["versions"],
        }
        return open_checkpoint(self.out, files, {**identity, **flags}, self.fresh)

    def member_count(self, designs: Sequence[RiskDesign], usual: int, cap: int | None = None) -> int:
        """The most to run. Where time or precision ends the run, that is `cap` or as many as there can be."""
        sources, count = [design.source for design in designs if design.source], self.members or usual
        if self.members is None and (self.seconds or cap):
            limits = [source.max_members for source in sources if source.max_members]
            count = max(min([cap if cap and not self.seconds else MAX_MEMBERS, *limits]), LEAST_MEMBERS)
        for source in sources:
            source.check_members(count)
        return count


def design_of(scenario: Scenario, inflows: Inflows, options: RunOptions) -> RiskDesign:
    """Fit the source of floods."""
    scenario = with_default_routing(scenario)
    source = inflow_source(scenario) if inflows == "synthetic" else None
    floods = flood_source(scenario) if inflows == "frequency" else None
    design = RiskDesign.of(scenario, int(options.seed), source, floods, options.exact)
    if floods:
        check_period(design, floods)
    if source and source.generator:
        fitness = generator_fitness(source.generator, scenario.inflow_records)
        return replace(
            design, source=source.with_warnings(fitness.warnings), failed_checks=fitness.reasons_to_withhold
        )
    return design
