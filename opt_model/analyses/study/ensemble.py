"""Running a study's members, and joining them in the order of their numbers."""

import json
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from opt_model.analyses.study.bins import added
from opt_model.analyses.study.digest import StudyJob
from opt_model.analyses.study.series import keep_series, kept_series
from opt_model.errors import SolverError
from opt_model.execution.checkpoint import Checkpoint
from opt_model.execution.job import Arrays, Outcome
from opt_model.execution.tasks import run_tasks

_LEAST_SECONDS_BETWEEN_SAVES = 1.0
_SHARE_OF_TIME_SAVING = 0.02


@dataclass
class Ensemble:
    """Members 1 to `size`, joined as `digest` says."""

    size: int = 0
    failed: dict[int, str] = field(default_factory=dict)
    """Why each member that has no result has none."""
    _stacks: dict[str, list[np.ndarray]] = field(default_factory=dict)
    _joined: Arrays = field(default_factory=dict)

    def add(self, outcome: Outcome) -> None:
        self.size += 1
        if outcome.error:
            self.failed[outcome.number] = outcome.error
        self._join(outcome.arrays)

    def _join(self, arrays: Arrays) -> None:
        joined = self._joined
        for name, array in arrays.items():
            rule = name.partition("/")[0]
            if rule == "each":
                self._stacks.setdefault(name, []).append(array)
            elif rule == "counts":
                joined[name] = added(joined[name], array) if name in joined else array
            elif rule == "first":
                joined.setdefault(name, array)
            elif rule == "event" and array.ndim == 1 and (name not in joined or array[0] > joined[name][0]):
                joined[name], joined[f"{name}/series"] = array, arrays[f"{name}/series"]

    def each(self, name: str) -> np.ndarray:
        """By member that has a result, and then by case where that applies."""
        parts = self._stacks[f"each/{name}"]
        if len(parts) > 1:
            parts[:] = [np.concatenate(parts)]
        return parts[0]

    def get(self, name: str) -> np.ndarray | None:
        return self._joined.get(name)

    def __getitem__(self, name: str) -> np.ndarray:
        return self._joined[name]

    def to_arrays(self) -> Arrays:
        stacks = {name: self.each(name.removeprefix("each/")) for name in self._stacks}
        return (
            {"progress": np.array(json.dumps([self.size, list(self.failed.items())]))} | stacks | self._joined
        )

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        size, failed = json.loads(str(arrays["progress"]))
        ensemble = cls(size, dict(failed))
        ensemble._join(arrays)
        return ensemble


def _resumed(job: StudyJob, members: int, checkpoint: Checkpoint | None) -> Ensemble:
    arrays = checkpoint.read("ensemble") if checkpoint else None
    if not checkpoint or not arrays:
        return Ensemble()
    ensemble = Ensemble.from_arrays(arrays)
    if ensemble.size > members:
        raise checkpoint.refusal(f"It has {ensemble.size:,} members already, and {members:,} are asked for.")
    with_results = ensemble.size - len(ensemble.failed)
    if job.with_series and len(kept_series(checkpoint, ensemble.size, ensemble.failed)) < with_results:
        return Ensemble()
    return ensemble


def run_members(
    job: StudyJob,
    members: int,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: Checkpoint | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Ensemble:
    """Members 1 to `members`, going on from what `checkpoint` holds."""
    ensemble, next_save = _resumed(job, members, checkpoint), 0.0
    if progress:
        progress(ensemble.size, members)
    numbers = range(ensemble.size + 1, members + 1)
    with closing(run_tasks(job, numbers, workers=workers, scheduler=scheduler)) as outcomes:
        for outcome in outcomes:
            ensemble.add(outcome)
            if checkpoint and job.with_series and not outcome.error:
                keep_series(checkpoint, outcome)
            started = time.monotonic()
            if (
                checkpoint
                and len(ensemble.failed) < ensemble.size
                and (started >= next_save or ensemble.size == members)
            ):
                checkpoint.write("ensemble", ensemble.to_arrays())
                took = time.monotonic() - started
                next_save = started + max(_LEAST_SECONDS_BETWEEN_SAVES, took / _SHARE_OF_TIME_SAVING)
            if progress:
                progress(ensemble.size, members)
    if len(ensemble.failed) == members:
        raise SolverError(f"No member could be run. Member 1: {ensemble.failed[1]}")
    return ensemble
