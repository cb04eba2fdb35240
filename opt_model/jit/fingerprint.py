"""A name for everything that goes into a function's machine code, so that stale code is never run.

It covers the function's instructions, and those functions, constants and tuples that they name, wherever
they were defined. Comments, line numbers and the rest of each module are left out.
"""

import dis
import enum
import hashlib
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import types

_LOAD_GLOBAL = dis.opmap["LOAD_GLOBAL"]
_LIBRARIES = {"numba", "numpy", "llvmlite", *sys.stdlib_module_names}
"""Their versions stand for what is in them."""


def fingerprint(*values: Any) -> str:
    digest = hashlib.sha256(_compiler())
    for word in _describe(values, set()):
        digest.update(word.encode() + b"\0")
    return digest.hexdigest()[:16]


@cache
def _compiler() -> bytes:
    versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
    settings = (numba.config.BOUNDSCHECK, numba.config.OPT, numba.config.DEBUGINFO_DEFAULT)
    sources = (
        Path(__file__).with_name(name).read_bytes() for name in ("linking.py", "pinned.py", "shortcuts.py")
    )
    return repr((versions, settings)).encode() + b"".join(sources)


def _describe(value: Any, seen: set[FunctionType]) -> Iterator[str]:
    value = getattr(value, "__wrapped__", value)
    if isinstance(value, FunctionType) and not _is_library(value.__module__):
        yield f"{value.__module__}.{value.__qualname__}"
        if value not in seen:
            seen.add(value)
            cells = tuple(cell.cell_contents for cell in value.__closure__ or ())
            yield from _describe((value.__defaults__, cells), seen)
            yield from _describe_code(value.__code__, value, seen)
    elif isinstance(value, tuple):
        yield f"{getattr(value, '_fields', '')} of {len(value)}"
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, types.BaseTuple):
        yield from _describe((getattr(value, "instance_class", None), tuple(value)), seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    elif isinstance(value, enum.EnumMeta):
        yield repr(value.__members__)
    elif hasattr(value, "__qualname__"):
        yield f"{getattr(value, '__module__', '')}.{value.__qualname__}"
        yield repr((getattr(value, "_fields", None), getattr(value, "_field_defaults", None)))
    elif isinstance(value, ModuleType):
        yield value.__name__
    else:
        yield repr(value)


def _describe_code(code: CodeType, function: FunctionType, seen: set[FunctionType]) -> Iterator[str]:
    parameters = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    yield f"{code.co_code.hex()} {code.co_exceptiontable.hex()} {code.co_names} {parameters}"
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _describe_code(constant, function, seen)
        else:
            yield "None" if constant is function.__doc__ else repr(constant)
    for name in _globals_read(code):
        yield from _describe_global(function.__globals__.get(name), code.co_names, seen)


def _describe_global(value: Any, attributes: tuple[str, ...], seen: set[FunctionType]) -> Iterator[str]:
    yield from _describe(value, seen)
    if isinstance(value, ModuleType) and not _is_library(value.__name__):
        for name in attributes:
            if name in vars(value):
                others = tuple(other for other in attributes if other != name)
                yield from _describe_global(vars(value)[name], others, seen)


def _globals_read(code: CodeType) -> list[str]:
    """What `dis.get_instructions` would show, which takes a tenth of a second over the whole solver."""
    names, high, instructions = [], 0, code.co_code
    for operation, argument in zip(instructions[::2], instructions[1::2], strict=True):
        if operation == _LOAD_GLOBAL:
            names.append(code.co_names[(high | argument) >> 1])
        high = (high | argument) << 8 if operation == dis.EXTENDED_ARG else 0
    return list(dict.fromkeys(names))


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES
