"""What a long computation is made of: one job, and its numbered tasks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import NDArray

from opt_model.errors import InputError

Arrays = dict[str, NDArray[Any]]
"""Numbers, times or fixed-width text; never Python objects, so that it can be saved without pickle."""

Task = Callable[[int], Arrays]


class Job(Protocol):
    """Is pickled and sent to each worker, so it holds data, not paths."""

    def prepare(self) -> Task:
        """Do the set-up of one process. The task's result must depend only on the job and its number."""
        ...


@dataclass(frozen=True)
class Outcome:
    number: int
    arrays: Arrays
    error: str = ""
    """Why the task failed, in which case `arrays` is empty."""


def attempt(task: Task, number: int) -> Outcome:
    """Run one task. Bad input stops the whole job; any other error fails only this task."""
    try:
        return Outcome(number, task(number))
    except InputError:
        raise
    except Exception as error:
        return Outcome(number, {}, f"{type(error).__name__}: {error}")
