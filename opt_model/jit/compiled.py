"""Numba compilation of the inner loops. With NUMBA_DISABLE_JIT=1 they run as plain Python, for a debugger."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from opt_model.jit import cache
from opt_model.jit.fingerprint import fingerprint
from opt_model.jit.linking import Callee, EntryPoint

Function = TypeVar("Function", bound=Callable[..., Any])


class _CachedEntryPoint(EntryPoint):
    def machine_code(self, arguments: tuple[Any, ...]) -> Any:
        name = f"{_name(self.py_func)}-{fingerprint(arguments, self.targetctx.codegen().magic_tuple())}"
        return self.load(cache.fetch(name, lambda: self.build(arguments)))


def _name(function: Callable[..., Any]) -> str:
    return f"{function.__name__}-{fingerprint(function)}"


def is_cached(function: Any) -> bool:
    """Whether a `compiled` function can be called without compiling it."""
    return bool(numba.config.DISABLE_JIT or function.overloads) or cache.holds(_name(function.py_func))


def _entry_point(function: Function, allocates: bool) -> Function:
    if numba.config.DISABLE_JIT:
        # Machine code overflows and divides by zero without a word.
        return np.errstate(all="ignore")(function)
    return cast(Function, _CachedEntryPoint(function, allocates))


def compiled(function: Function) -> Function:
    """Compile a function that Python calls. It works in the arrays given to it, and cannot allocate."""
    return _entry_point(function, allocates=False)


def compiled_allocating(function: Function) -> Function:
    """Compile a function that Python calls, and that makes arrays of its own."""
    return _entry_point(function, allocates=True)


def compiled_within(function: Function) -> Function:
    """Compile a function only as part of the `compiled` ones that call it. From Python, it runs as written."""
    cast(Any, function)._numba_type_ = Callee(function, allocates=False)
    return function
