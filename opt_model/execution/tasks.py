"""Running a job's numbered tasks: in this process, on local workers or on a cluster."""

import time
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import closing

from opt_model.aliases import Progress
from opt_model.errors import Fault, InputError
from opt_model.execution.checkpoint import Checkpoint
from opt_model.execution.cluster import ClusterPool
from opt_model.execution.job import Job, Outcome, attempt
from opt_model.execution.processes import ProcessPool, usable_cores

MAX_WORKERS = 256
_START_UP_SECONDS = 3.0
"""About what a worker spends on imports and set-up."""
_TASKS_AHEAD = 4
"""For each worker. It bounds the results that wait in memory for an earlier one."""

Outcomes = Generator[Outcome, None, None]


def worker_faults(workers: int | None, scheduler: str | None) -> list[Fault]:
    if workers is not None and scheduler:
        return [Fault("A cluster has its own workers.", "Give --workers or --scheduler.", place="--workers")]
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        remedy = f"Give 1 to {MAX_WORKERS}, or leave it out to use every core."
        return [Fault(f"There cannot be {workers} workers.", remedy, place="--workers")]
    return []


def _from_pool(pool: ProcessPool | ClusterPool, numbers: Sequence[int]) -> Outcomes:
    waiting: deque[int] = deque()
    with closing(pool):
        for number in numbers:
            pool.submit(number)
            waiting.append(number)
            while len(waiting) >= _TASKS_AHEAD * pool.size:
                yield pool.result(waiting.popleft())
        while waiting:
            yield pool.result(waiting.popleft())


def _here_until_workers_pay(job: Job, numbers: Sequence[int], cores: int) -> Outcomes:
    task, spent = job.prepare(), 0.0
    for done, number in enumerate(numbers, start=1):
        started = time.perf_counter()
        outcome = attempt(task, number)
        took = time.perf_counter() - started
        yield outcome
        # The first task also loads the solver, so it stands for the others only if it was long.
        spent += took if done > 1 else max(took - _START_UP_SECONDS, 0.0)
        left = len(numbers) - done
        seconds_left = left * spent / max(done - 1, 1)
        # A worker that would spend most of its life starting is not worth its memory.
        size = min(cores, left, int(2 * seconds_left / _START_UP_SECONDS))
        if size > 1 and seconds_left > seconds_left / size + _START_UP_SECONDS:
            yield from _from_pool(ProcessPool(job, size), numbers[done:])
            return


def _outcomes(job: Job, numbers: Sequence[int], workers: int | None, scheduler: str | None) -> Outcomes:
    if scheduler:
        yield from _from_pool(ClusterPool(job, scheduler), numbers)
    elif workers is None or workers == 1:
        yield from _here_until_workers_pay(job, numbers, workers or usable_cores())
    else:
        yield from _from_pool(ProcessPool(job, min(workers, len(numbers))), numbers)


def run_tasks(
    job: Job,
    numbers: Sequence[int],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: Checkpoint | None = None,
    progress: Progress | None = None,
) -> Outcomes:
    """Yield each task's outcome, in the order of `numbers`, wherever and whenever it was worked out.

    `workers=None` starts here, and moves to every core once that would save more than it costs.
    With `checkpoint`, each task that succeeds is kept there, and is not run again.
    """
    if faults := worker_faults(workers, scheduler):
        raise InputError(faults)
    kept = {n for n in numbers if checkpoint.read(f"task-{n}") is not None} if checkpoint else set()
    to_run = [number for number in numbers if number not in kept]
    if progress:
        progress(0, len(numbers))
    with closing(_outcomes(job, to_run, workers, scheduler)) as outcomes:
        for done, number in enumerate(numbers, start=1):
            if checkpoint and number in kept:
                arrays = checkpoint.read(f"task-{number}")
                if arrays is None:
                    raise checkpoint.changed()
                outcome = Outcome(number, arrays)
            else:
                outcome = next(outcomes)
                if checkpoint and not outcome.error:
                    checkpoint.write(f"task-{number}", outcome.arrays)
            if progress:
                progress(done, len(numbers))
            yield outcome
