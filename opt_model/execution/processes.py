"""Workers on this machine.

Each is a new interpreter that talks through its own pipes. Unlike those of `multiprocessing`, it does not
import the user's script, so that needs no `__main__` guard; and it ends when its parent does, even by a kill.
"""

import json
import os
import pickle
import queue
import subprocess
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import IO, Any

from opt_model.errors import InputError
from opt_model.execution.job import Job, Outcome, attempt

_ATTEMPTS = 2
# Ctrl-C reaches the whole process group, and it is the parent that acts on it.
_START = (
    "import json, signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN);"
    f"sys.path[:] = json.loads(sys.argv[1]); from {__name__} import serve; serve()"
)
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _send(stream: IO[bytes], message: object) -> None:
    stream.write(pickle.dumps(message))
    stream.flush()


def serve() -> None:
    """The life of a worker: take the job, and then answer task numbers."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        try:
            task = pickle.loads(requests.get()).prepare()
            while True:
                _send(answers, attempt(task, requests.get()))
        except InputError as error:
            _send(answers, error)
        except Exception as error:
            _send(answers, OSError(f"A worker could not start. {type(error).__name__}: {error}"))
    finally:
        threading.Event().wait(5)  # The parent may still be writing to us.
        os._exit(1)


class ProcessPool:
    """A thread for each worker hands it a task at a time, and replaces it if it dies."""

    def __init__(self, job: Job, workers: int) -> None:
        self.size = workers
        self._job = pickle.dumps(job)
        self._threads = ThreadPoolExecutor(workers)
        self._own = threading.local()
        self._started: list[subprocess.Popen[bytes]] = []
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, number: int) -> Future[Outcome]:
        return self._threads.submit(self._ask, number)

    def _start(self) -> subprocess.Popen[bytes]:
        words = [sys.executable, "-P", "-c", _START, json.dumps([str(path) for path in sys.path])]
        with self._lock:
            if self._closed:
                raise RuntimeError("The pool is closed.")
            pipe = subprocess.PIPE
            self._started.append(
                subprocess.Popen(words, stdin=pipe, stdout=pipe, env=os.environ | _ONE_THREAD)
            )
            return self._started[-1]

    def _ask(self, number: int) -> Outcome:
        for _ in range(_ATTEMPTS):
            is_new = getattr(self._own, "worker", None) is None
            worker = self._own.worker = self._start() if is_new else self._own.worker
            assert worker.stdin is not None
            assert worker.stdout is not None
            try:
                if is_new:
                    _send(worker.stdin, self._job)
                _send(worker.stdin, number)
                answer: Outcome | Exception = pickle.load(worker.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                worker.kill()
                status, self._own.worker = worker.wait(), None
                continue
            if isinstance(answer, Exception):
                raise answer
            return answer
        return Outcome(number, {}, f"Its worker died each time that it was tried (exit status {status}).")

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for worker in self._started:
            worker.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._started:
            with suppress(OSError), worker:
                pass
