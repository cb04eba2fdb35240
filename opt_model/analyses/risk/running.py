"""Running members until there are enough of them."""

import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass

from opt_model.analyses.risk.design import RiskDesign
from opt_model.analyses.risk.findings import Reason
from opt_model.analyses.risk.options import LEAST_MEMBERS, RunOptions
from opt_model.analyses.risk.sample import WeightedSample
from opt_model.analyses.risk.trials import MemberRunner
from opt_model.errors import SolverError
from opt_model.execution.checkpoint import Checkpoint
from opt_model.execution.job import Arrays, Task
from opt_model.execution.tasks import run_tasks
from opt_model.simulation.first_use import compile_solver

_FIRST_LOOK = 30
"""Fewer members cannot be trusted to judge their own precision."""
_BETWEEN_LOOKS = 1.1


@dataclass(frozen=True, eq=False)
class RiskJob:
    groups: Sequence[Sequence[RiskDesign]]
    """The designs in a group share their normal case."""

    def prepare(self) -> Task:
        runners = [MemberRunner(group) for group in self.groups]

        def task(member: int) -> Arrays:
            results = (arrays for runner in runners for arrays in runner.run(member))
            return {
                f"{n}/{name}": array for n, arrays in enumerate(results) for name, array in arrays.items()
            }

        return task


@dataclass(frozen=True)
class Goal:
    members: int
    """The most to run."""
    precision: float | None = None
    levels: Sequence[tuple[int, float]] = ()
    """The reservoirs and elevations at which the first design's failure case must reach that precision."""
    needs_every_level: bool = True
    """Otherwise a level that nothing has passed is let off, so long as another has been passed."""
    seconds: float | None = None

    def is_precise(self, sample: WeightedSample) -> bool:
        errors = [sample.relative_error("failure", lake, elevation) for lake, elevation in self.levels]
        known = [error for error in errors if error is not None]
        if self.precision is None or not known or (self.needs_every_level and len(known) < len(errors)):
            return False
        return max(known) <= self.precision


def run_members(
    job: RiskJob, goal: Goal, options: RunOptions, checkpoint: Checkpoint | None
) -> tuple[list[WeightedSample], Reason]:
    """A sample for each design, of members 1 to however many were needed, and why there are no more."""
    progress, workers, scheduler = options.progress, options.workers, options.scheduler
    designs = [design for group in job.groups for design in group]
    if not len(designs[0].years):
        return [WeightedSample(design, []) for design in designs], "members"
    if not scheduler:
        compile_solver()
    members: list[list[Arrays]] = [[] for _ in designs]
    started, next_look = time.monotonic(), _FIRST_LOOK
    reason: Reason = "members"
    numbers = range(1, goal.members + 1)
    with closing(
        run_tasks(job, numbers, workers=workers, scheduler=scheduler, checkpoint=checkpoint)
    ) as outcomes:
        for outcome in outcomes:
            # Leaving a member out would bias the estimate, since it is the extreme ones that fail.
            if outcome.error:
                raise SolverError(f"Member {outcome.number} could not be run. {outcome.error}")
            for own in members:
                own.append({})
            for key, array in outcome.arrays.items():
                number, _, name = key.partition("/")
                members[int(number)][-1][name] = array
            done, spent = outcome.number, time.monotonic() - started
            if progress:
                in_time = int(done * goal.seconds / max(spent, 1e-9)) if goal.seconds else goal.members
                progress(done, max(min(goal.members, in_time), done))
            if goal.precision and done >= next_look:
                next_look = round(done * _BETWEEN_LOOKS)
                if goal.is_precise(WeightedSample(designs[0], members[0])):
                    reason = "precision"
                    break
            if goal.seconds and spent >= goal.seconds and LEAST_MEMBERS <= done < goal.members:
                reason = "time_limit"
                break
    if progress:
        progress(len(members[0]), len(members[0]))
    return [WeightedSample(design, own) for design, own in zip(designs, members, strict=True)], reason
