"""Workers on this machine. Those of loky do not import the user's script, so it needs no `__main__` guard."""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from functools import cache
from typing import Any

from opt_model.errors import InputError
from opt_model.execution.job import Job, Outcome, Task, attempt

_ATTEMPTS_ALONE = 2
_MOST_ON_WINDOWS = 60
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_job = b""
"""In a worker, the pickled job."""


def usable_cores() -> int:
    from loky import cpu_count

    return int(cpu_count())


def _start_worker(parent: int, job: bytes) -> None:
    global _job
    _job = job
    gc.set_threshold(100_000)  # The imports that follow make little garbage.
    # Ctrl-C reaches the whole process group, and it is the parent that acts on it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Pyomo makes a lock when imported. Under any other method, Python warns of it when the worker is ended.
    with suppress(ValueError):
        multiprocessing.set_start_method("fork", force=True)
    with suppress(OSError):
        os.dup2(2, 1)  # Standard output is for the answer alone.
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """loky's workers would wait for ever if their parent were killed."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


@cache
def _task() -> Task:
    try:
        job: Job = pickle.loads(_job)
        return job.prepare()
    except InputError:
        raise
    except Exception as error:
        raise OSError(f"A worker could not start. {type(error).__name__}: {error}") from error


def _run_on_worker(number: int) -> Outcome:
    return attempt(_task(), number)


class ProcessPool:
    def __init__(self, job: Job, workers: int) -> None:
        self.size = min(workers, _MOST_ON_WINDOWS) if sys.platform == "win32" else workers
        self._job = pickle.dumps(job)
        self._executor: Any = None
        self._futures: dict[int, Future[Outcome]] = {}

    def submit(self, number: int) -> None:
        from loky import ProcessPoolExecutor

        if self._executor is None:
            self._executor = ProcessPoolExecutor(
                self.size, initializer=_start_worker, initargs=(os.getpid(), self._job), env=_ONE_THREAD
            )
        try:
            self._futures[number] = self._executor.submit(_run_on_worker, number)
        except BrokenExecutor as error:
            self._futures[number] = Future()
            self._futures[number].set_exception(error)

    def result(self, number: int) -> Outcome:
        with suppress(BrokenExecutor):
            return self._futures.pop(number).result()
        # One death ends every worker, whichever task caused it. Only a task that dies alone is to blame.
        outcome = self._alone(number)
        for other, future in list(self._futures.items()):
            if future.exception():
                self.submit(other)
        return outcome

    def _alone(self, number: int) -> Outcome:
        self.close()
        for _ in range(_ATTEMPTS_ALONE):
            self.submit(number)
            with suppress(BrokenExecutor):
                return self._futures.pop(number).result()
            self.close()
        return Outcome(number, {}, "Its worker died each time that it was tried, perhaps for lack of memory.")

    def close(self) -> None:
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)
            self._executor = None
