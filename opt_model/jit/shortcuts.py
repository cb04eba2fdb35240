"""Work that Numba's compiler can be spared, with no change to what the code does."""

import gc
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import CodeType
from typing import Any

from llvmlite import ir
from numba.core import compiler, lowering, typed_passes, types, untyped_passes
from numba.core.compiler_machinery import register_pass
from numba.core.targetconfig import ConfigStack

_FOR_ALLOCATING = {typed_passes.NopythonRewrites, typed_passes.IRLegalization}
"""They join array expressions, and mark where each array is freed."""
_FOR_INNER_FUNCTIONS = {untyped_passes.InlineClosureLikes, untyped_passes.MakeFunctionToJitFunction}
_NEVER_NEEDED = {untyped_passes.WithLifting, untyped_passes.InlineInlinables, typed_passes.AnnotateTypes}


class _Lower(lowering.Lower):  # type: ignore[misc]
    """Reaches one number of a contiguous array in a few instructions. Numba's general way takes dozens."""

    def _address(self, array: Any, index: Any) -> Any:
        kind, index_kind, builder = self.typeof(array.name), self.typeof(index.name), self.builder
        kinds = tuple(index_kind) if isinstance(index_kind, types.BaseTuple) else (index_kind,)
        if not (
            type(kind) is types.Array
            and (kind.layout, kind.aligned, kind.ndim) == ("C", True, len(kinds))
            and isinstance(kind.dtype, types.Number | types.Boolean)
            and all(isinstance(own, types.Integer) for own in kinds)
            and not self.context.enable_boundscheck
        ):
            return None
        field = self.context.data_model_manager[kind].get_field_position
        value, indices = self.loadvar(array.name), self.loadvar(index.name)
        offset = None
        for axis, own in enumerate(kinds):
            at = indices if own is index_kind else builder.extract_value(indices, axis)
            at = self.context.cast(builder, at, own, types.intp)
            length = builder.extract_value(value, [field("shape"), axis])
            if own.signed:
                is_negative = builder.icmp_signed("<", at, ir.Constant(at.type, 0))
                at = builder.select(is_negative, builder.add(at, length), at)
            offset = at if offset is None else builder.add(builder.mul(offset, length), at)
        return None if offset is None else builder.gep(builder.extract_value(value, field("data")), [offset])

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        address = self._address(array, index)
        if address is None:
            return super().lower_getitem(result, expression, array, index, signature)
        item = self.typeof(array.name).dtype
        return self.context.cast(
            self.builder, self.context.unpack_value(self.builder, item, address), item, result
        )

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        kind = self.typeof(value.name)
        address = self._address(array, index) if isinstance(kind, types.Number | types.Boolean) else None
        if address is None:
            return super().lower_setitem(array, index, value, signature)
        item = self.typeof(array.name).dtype
        number = self.context.cast(self.builder, self.loadvar(value.name), kind, item)
        return self.context.pack_value(self.builder, item, number, address)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "opt_model_lowering"
    lowering_class = _Lower


class Pipeline(compiler.Compiler):  # type: ignore[misc]
    """Numba's passes, less those that would search a function for what it cannot hold."""

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        needless = set(_NEVER_NEEDED)
        if not self.state.flags.nrt:
            needless |= _FOR_ALLOCATING
            if not any(isinstance(constant, CodeType) for constant in self.state.func_id.code.co_consts):
                needless |= _FOR_INNER_FUNCTIONS
        pipeline.passes = [
            (_Lowering if step is typed_passes.NativeLowering else step, name)
            for step, name in pipeline.passes
            if step not in needless
        ]
        pipeline.finalize()
        return [pipeline]


@contextmanager
def shortcuts() -> Iterator[None]:
    """Call it with the compiler's lock held."""
    resolve = types.Function.get_call_type
    resolved: dict[Any, Any] = {}

    def resolve_once(function: Any, context: Any, positional: Any, named: Any) -> Any:
        # Numba tries every meaning of `+` afresh for each pair of floats that it meets.
        if named or not ConfigStack() or ConfigStack().top().nrt:
            return resolve(function, context, positional, named)
        key = (function, *positional)
        if key not in resolved:
            resolved[key] = resolve(function, context, positional, named)
        return resolved[key]

    with ExitStack() as undo:
        types.Function.get_call_type = resolve_once
        undo.callback(delattr, types.Function, "get_call_type")  # It is inherited.
        # The compiler makes millions of objects that live on, and searching them for garbage is slow.
        if gc.isenabled():
            gc.disable()
            undo.callback(gc.enable)
        yield
