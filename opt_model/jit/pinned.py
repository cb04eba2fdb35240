"""Named tuples of arrays that `@compiled` functions take by address.

Numba passes a tuple by value, seven words or more for each array in it. With the solver's hundred arrays
that makes compiling several times slower. A pinned tuple is one pointer to a table of the arrays' addresses
and shapes. Numba's own answer, a structref, cannot be used where references are not counted.
"""

import hashlib
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox

Fields = TypeVar("Fields", bound=tuple[Any, ...])
_WORD = ir.IntType(64)


class _PinnedType(types.Type):  # type: ignore[misc]
    def __init__(self, fields: tuple[tuple[str, int, Any], ...]) -> None:
        self.fields = {name: (offset, kind) for name, offset, kind in fields}
        super().__init__(f"Pinned{hashlib.sha256(repr(fields).encode()).hexdigest()[:16]}")


@cache
def _type_of(form: Any) -> Any:
    if form in (int, float):
        return types.int64 if form is int else types.float64
    if isinstance(form[0], np.dtype):
        return types.Array(numba.from_dtype(form[0]), form[1], "C")
    return _PinnedType(tuple((name, offset, _type_of(own)) for name, offset, own in form))


def _lay_out(value: Any, words: list[int]) -> Any:
    """Append the words of `value`, and return its form."""
    if isinstance(value, np.ndarray):
        if not (value.flags.c_contiguous and value.flags.writeable):
            raise ValueError("Compiled code needs arrays that are contiguous and writable.")
        words += [value.ctypes.data, *value.shape]
        return value.dtype, value.ndim
    if isinstance(value, int | float):
        words.append(value if isinstance(value, int) else int(np.float64(value).view(np.int64)))
        return int if isinstance(value, int) else float
    start = len(words)
    return tuple((name, len(words) - start, _lay_out(getattr(value, name), words)) for name in value._fields)


class _Pinned:
    def __init__(self, fields: Any) -> None:
        words: list[int] = []
        self._numba_type_ = _type_of(_lay_out(fields, words))
        # Holding the tuple keeps its arrays where the table says that they are.
        self._tuple, self._words = fields, np.array(words, dtype=np.int64)
        self._address = self._words.ctypes.data

    def __getattr__(self, name: str) -> Any:
        return getattr(self._tuple, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Pinned, (self._tuple,)


def pinned(fields: Fields) -> Fields:
    """Wrap a named tuple of arrays, numbers and other such tuples. Its fields read as before, in Python too."""
    return fields if numba.config.DISABLE_JIT else cast(Fields, _Pinned(fields))


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _PinnedType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


def _unbox(kind: Any, python_object: Any, unboxer: Any) -> Any:
    address = unboxer.pyapi.object_getattr_string(python_object, "_address")
    pointer = unboxer.pyapi.long_as_voidptr(address)
    unboxer.pyapi.decref(address)
    return NativeValue(unboxer.builder.bitcast(pointer, _WORD.as_pointer()))


class _Attributes(AttributeTemplate):  # type: ignore[misc]
    key = _PinnedType

    def generic_resolve(self, kind: _PinnedType, name: str) -> Any:
        return kind.fields[name][1] if name in kind.fields else None


def _get_field(context: Any, builder: Any, owner: _PinnedType, table: Any, name: str) -> Any:
    offset, kind = owner.fields[name]

    def load(index: int, as_type: Any) -> Any:
        value = builder.load(
            builder.bitcast(builder.gep(table, [_WORD(offset + index)]), as_type.as_pointer())
        )
        # The table never changes, which lets the optimiser lift these loads out of loops.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, _PinnedType):
        return builder.gep(table, [_WORD(offset)])
    if not isinstance(kind, types.Array):
        return load(0, context.get_data_type(kind))
    item = context.get_data_type(kind.dtype)
    shape = [load(1 + axis, _WORD) for axis in range(kind.ndim)]
    item_size = _WORD(context.get_abi_sizeof(item))
    strides, size = [item_size][: kind.ndim], _WORD(1)
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
        size = builder.mul(size, length)
    # Numba's `populate_array` goes through memory, in three times as many instructions to compile.
    model = context.data_model_manager[kind]
    array = ir.Constant(model.get_value_type(), None)
    parts = {"nitems": builder.mul(size, shape[0]) if shape else size, "itemsize": item_size}
    for part, value in (parts | {"data": load(0, item.as_pointer())}).items():
        array = builder.insert_value(array, value, model.get_field_position(part))
    for part, values in (("shape", shape), ("strides", strides)):
        for axis, value in enumerate(values):
            array = builder.insert_value(array, value, [model.get_field_position(part), axis])
    return array


register_model(_PinnedType)(_Model)
unbox(_PinnedType)(_unbox)
infer_getattr(_Attributes)
lower_getattr_generic(_PinnedType)(_get_field)
