"""One run at a time in an output folder."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from opt_model.errors import Fault, InputError

LOCK = ".opt-model.lock"
_WAIT_SECONDS = 1.0
"""Long enough for another run that is only saving."""
_RETRY_SECONDS = (0.02, 0.1, 0.3)

_held: set[tuple[int, Path]] = set()
"""The thread and the folder."""


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make `folder`, and keep other processes and threads out of it. A kill releases it too."""
    holder = (threading.get_ident(), folder.resolve())
    if holder in _held:
        yield
        return
    with ExitStack() as undo:
        for place in reversed((holder[1], *holder[1].parents)):
            if not place.exists():
                place.mkdir(exist_ok=True)
                undo.callback(_remove_if_empty, place)
        try:
            # Some network drives have no locks. A checkpoint's files still say whose they are.
            with suppress(NotImplementedError):
                undo.enter_context(FileLock(holder[1] / LOCK, timeout=_WAIT_SECONDS))
        except Timeout:
            cause = "Another run of opt-model is using this folder."
            remedy = "Wait for it to end, or choose another output folder."
            raise InputError(Fault(cause, remedy, str(folder))) from None
        # It goes while still held, so never from under the next holder. On Windows, filelock removes it.
        undo.callback(_remove_file, holder[1] / LOCK)
        _held.add(holder)
        undo.callback(_held.remove, holder)
        yield


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _remove_file(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def move(source: Path, target: Path) -> None:
    """Rename, with patience for the virus scanners and indexers that hold a new file for a moment on Windows."""
    for seconds in _RETRY_SECONDS:
        with suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(seconds)
    return os.replace(source, target)
