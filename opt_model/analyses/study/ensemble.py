"""Running a study's members, and joining them in the order of their numbers."""

import time
from contextlib import closing
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from opt_model.aliases import Progress
from opt_model.analyses.study.bins import added
from opt_model.analyses.study.digest import StudyJob
from opt_model.analyses.study.series import keep_series, series_name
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
        return {"size": np.array(self.size)} | stacks | self._joined

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        ensemble = cls(int(arrays["size"]))
        ensemble._join(arrays)
        return ensemble


class _Keeper:
    """Keeps an ensemble in a checkpoint: joined up to its first failed member, and one by one after that.

    A resumed study can then try that member again, and still join them all in the order of their numbers.
    """

    def __init__(self, checkpoint: Checkpoint, with_series: bool) -> None:
        self._checkpoint, self._with_series = checkpoint, with_series
        self._next_save = 0.0

    def resumed(self, members: int) -> Ensemble:
        arrays = self._checkpoint.read("ensemble")
        ensemble = Ensemble.from_arrays(arrays) if arrays else Ensemble()
        if ensemble.size > members:
            reason = f"It has {ensemble.size:,} members already, and {members:,} are asked for."
            raise self._checkpoint.refusal(reason)
        return ensemble

    def has(self, member: int, ensemble: Ensemble) -> bool:
        if self._with_series and not self._checkpoint.has_file(series_name(member)):
            return False
        return member <= ensemble.size or self._checkpoint.read(f"member-{member}") is not None

    def outcome(self, member: int) -> Outcome:
        arrays = self._checkpoint.read(f"member-{member}")
        if arrays is None:
            raise self._checkpoint.changed()
        return Outcome(member, arrays)

    def keep(self, outcome: Outcome, ensemble: Ensemble) -> None:
        """Call it before the outcome is added."""
        if outcome.error:
            self.save(ensemble, now=True)
            return
        if self._with_series:
            keep_series(self._checkpoint, outcome)
        if ensemble.failed:
            digest = {name: array for name, array in outcome.arrays.items() if not name.startswith("series/")}
            self._checkpoint.write(f"member-{outcome.number}", digest)

    def save(self, ensemble: Ensemble, *, now: bool) -> None:
        started = time.monotonic()
        if ensemble.size and not ensemble.failed and (now or started >= self._next_save):
            self._checkpoint.write("ensemble", ensemble.to_arrays())
            took = time.monotonic() - started
            self._next_save = started + max(_LEAST_SECONDS_BETWEEN_SAVES, took / _SHARE_OF_TIME_SAVING)


def run_members(
    job: StudyJob,
    members: int,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: Checkpoint | None = None,
    progress: Progress | None = None,
) -> Ensemble:
    """Members 1 to `members`, going on from what `checkpoint` holds."""
    keeper = _Keeper(checkpoint, job.with_series) if checkpoint else None
    ensemble = keeper.resumed(members) if keeper else Ensemble()
    if progress:
        progress(ensemble.size, members)
    numbers = range(1, members + 1)
    kept = {member for member in numbers if keeper and keeper.has(member, ensemble)}
    to_run = [member for member in numbers if member not in kept]
    with closing(run_tasks(job, to_run, workers=workers, scheduler=scheduler)) as outcomes:
        for member in numbers:
            is_joined = member <= ensemble.size
            if member in kept and is_joined:
                continue
            outcome = keeper.outcome(member) if keeper and member in kept else next(outcomes)
            if keeper and member not in kept:
                keeper.keep(outcome, ensemble)
            if is_joined:
                continue  # Only its series were lost.
            ensemble.add(outcome)
            if keeper:
                keeper.save(ensemble, now=member == members)
            if progress:
                progress(member, members)
    if len(ensemble.failed) == members:
        raise SolverError(f"No member could be run. Member 1: {ensemble.failed[1]}")
    return ensemble
