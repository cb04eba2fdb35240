"""Numba compilation of the inner loops, cached on disk."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def _cache_folder(package: Path) -> str:
    # Numba notices a change to a function's own file, but not to one that it calls.
    # Naming the folder after all the compiled source keeps stale machine code from running.
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        source = path.read_bytes()
        if b"@compiled" in source or b"(NamedTuple)" in source:
            digest.update(source)
    base = os.environ.get("OPT_MODEL_CACHE") or Path(
        os.environ.get("XDG_CACHE_HOME") or "~/.cache", "opt-model"
    )
    folder = Path(os.path.expanduser(base)) / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return tempfile.mkdtemp(prefix="opt-model-")
    return str(folder)


def _compile(function: Function, **options: Any) -> Function:
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = _cache_folder(Path(__file__).parent)
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy", **options)(function))
    finally:
        numba.config.CACHE_DIR = users_folder


def compiled(function: Function) -> Function:
    """Compile a function that works in arrays given to it. It cannot allocate, so it counts no references."""
    return _compile(function, _nrt=False, no_cfunc_wrapper=True)


def compiled_allocating(function: Function) -> Function:
    """Compile a function that makes arrays of its own."""
    return _compile(function)
