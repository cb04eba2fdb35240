"""Workers on a Dask cluster. The job and the results travel through the scheduler, so no disk is shared."""

import pickle
import threading
import uuid
from typing import Any

from opt_model.errors import Fault, InputError
from opt_model.execution.job import Job, Outcome, Task, attempt
from opt_model.version import __version__

_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 120

_prepared: dict[str, Task] = {}
_one_at_a_time = threading.Lock()


def _run_on_worker(token: str, job: bytes, version: str, number: int) -> Outcome:
    if version != __version__:
        cause = f"A worker has opt-model {__version__}, and this is {version}."
        raise InputError(Fault(cause, "Install the same version everywhere.", place="--scheduler"))
    with _one_at_a_time:
        if token not in _prepared:
            _prepared.clear()
            _prepared[token] = pickle.loads(job).prepare()
        return attempt(_prepared[token], number)


class ClusterPool:
    def __init__(self, job: Job, scheduler: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            remedy = 'Install it with: pip install "opt-model[cluster]"'
            raise InputError(Fault("A cluster needs Dask.", remedy, place="--scheduler")) from None
        try:
            self._client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            cause = f"No Dask scheduler answers at {scheduler} ({error})."
            remedy = "Give the address that `dask scheduler` printed, such as tcp://127.0.0.1:8786."
            raise InputError(Fault(cause, remedy, place="--scheduler")) from None
        try:
            self._client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        except TimeoutError:
            self.close()
            cause = f"No worker joined the scheduler in {_FIRST_WORKER_SECONDS} seconds."
            raise InputError(Fault(cause, "Start some with `dask worker`.", place="--scheduler")) from None
        self._futures: dict[int, Any] = {}
        self._token = f"opt-model-{uuid.uuid4().hex}"
        # As a task, not as scattered data, the job can be made again when the worker that holds it dies.
        self._job = self._client.submit(bytes, pickle.dumps(job), key=self._token)

    @property
    def size(self) -> int:
        """It follows the cluster as workers join and leave."""
        return max(len(self._client.nthreads()), 1)

    def submit(self, number: int) -> None:
        arguments = (self._token, self._job, __version__, number)
        self._futures[number] = self._client.submit(
            _run_on_worker, *arguments, key=(f"{self._token}-task", number), priority=-number
        )

    def result(self, number: int) -> Outcome:
        from distributed import KilledWorker

        try:
            outcome: Outcome = self._futures.pop(number).result()
        except KilledWorker:
            return Outcome(number, {}, "Its worker died each time that it was tried.")
        except InputError:
            raise
        except Exception as error:
            raise OSError(f"The cluster could not do the work. {type(error).__name__}: {error}") from error
        return outcome

    def close(self) -> None:
        self._client.close()
