"""Numba compilation of the inner loops, cached on disk."""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numba.extending
from numba.core import caching

Function = TypeVar("Function", bound=Callable[..., Any])


_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from opt_model\.([\w.]+) import", re.MULTILINE)


def _compiled_sources(module: str, found: dict[str, bytes]) -> dict[str, bytes]:
    """The source of a module, and of those it imports whose functions, tuples or constants it may compile in."""
    path = _PACKAGE.joinpath(*module.split(".")).with_suffix(".py")
    if module not in found and path.is_file():
        source = path.read_bytes()
        if not found or module.startswith("physics") or b"@compiled" in source or b"(NamedTuple)" in source:
            found[module] = source
            for imported in _IMPORT.findall(source):
                _compiled_sources(imported.decode(), found)
    return found


@cache
def _cache_folder(module: str) -> str:
    # Numba notices a change to a function's own file, but not to one that it calls.
    # Naming the folder after all of them keeps stale machine code from running.
    digest = hashlib.sha256(Path(__file__).read_bytes() + f"{sys.version} {numba.__version__}".encode())
    for source in _compiled_sources(module.removeprefix("opt_model."), {}).values():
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


def is_cached(function: Callable[..., Any]) -> bool:
    """Whether a `compiled` function's machine code is on disk."""
    dispatcher: Any = function
    return any(Path(dispatcher.stats.cache_path).glob(f"*.{function.__name__}-*.nbc"))


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    """The folder's name covers the source, so neither its path nor its date matters."""

    def __init__(self, function: Any) -> None:
        self._function, self._py_file = function, function.__code__.co_filename

    def get_cache_path(self) -> str:
        return _cache_folder(self._function.__module__)

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return "0"

    @classmethod
    def from_function(cls, function: Any, _: str) -> "_Locator":
        return cls(function)


class _CacheImpl(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _CacheImpl


def _compile(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(error_model="numpy", **options)(function)
    dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def compiled(function: Function) -> Function:
    """Compile a function that works in arrays given to it. It cannot allocate, so it counts no references."""
    return _compile(function, _nrt=False, no_cfunc_wrapper=True)


def compiled_allocating(function: Function) -> Function:
    """Compile a function that makes arrays of its own."""
    return _compile(function)


def compiled_within(function: Function) -> Function:
    """Compile a function only as part of the `compiled` ones that call it. From Python, it runs as written."""
    return cast(Function, numba.extending.register_jitable(_nrt=False, error_model="numpy")(function))
