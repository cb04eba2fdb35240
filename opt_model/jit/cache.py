"""Machine code on disk, with a checksum, since running a damaged file would crash the process."""

import hashlib
import logging
import os
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_SUFFIX = ".opt-model-code"
_KEEP_UNUSED_SECONDS = 6 * 7 * 86400
_LONGEST_WAIT_SECONDS = 600
_CHECKSUM_BYTES = hashlib.sha256().digest_size

_log = logging.getLogger(__name__)


def folder() -> Path:
    named = os.environ.get("OPT_MODEL_CACHE")
    return Path(os.path.expanduser(named)) if named else user_cache_path("opt-model", appauthor=False)


def holds(prefix: str) -> bool:
    try:
        return any(_read(path) for path in folder().glob(f"{prefix}-*{_SUFFIX}"))
    except OSError:
        return False


def fetch(name: str, build: Callable[[], bytes]) -> bytes:
    """The code of that name. If several processes lack it, one builds it and the others wait."""
    path = folder() / f"{name}{_SUFFIX}"
    if code := _read(path):
        return code
    from filelock import FileLock

    with ExitStack() as held:
        # Without the lock, the worst that happens is that the work is done twice.
        with suppress(OSError, NotImplementedError):
            path.parent.mkdir(parents=True, exist_ok=True)
            held.enter_context(FileLock(f"{path}.lock", timeout=_LONGEST_WAIT_SECONDS))
        if code := _read(path):
            return code
        if os.path.exists(path):
            _log.warning("The compiled code in %s is damaged, so it is being compiled again.", path)
        code = build()
        try:
            _write(path, code)
        except OSError as error:
            _warn_unwritable(path.parent, error.strerror)
    _prune(path.parent)
    return code


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


def _read(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    if checksum != _checksum(path, code):
        return None
    with suppress(OSError):
        os.utime(path)  # Marks it as in use, for `_prune`.
    return code


def _write(path: Path, code: bytes) -> None:
    partial = Path(f"{path}.{os.getpid()}")
    try:
        partial.write_bytes(_checksum(path, code) + code)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@cache
def _warn_unwritable(place: Path, reason: str | None) -> None:
    _log.warning(
        "Compiled code cannot be kept in %s (%s), so every run will compile it again. "
        "Set OPT_MODEL_CACHE to a folder that you can write to.",
        place,
        reason,
    )


def _prune(place: Path) -> None:
    with suppress(OSError):
        for path in place.glob(f"*{_SUFFIX}*"):
            if path.stat().st_mtime < time.time() - _KEEP_UNUSED_SECONDS:
                path.unlink()
