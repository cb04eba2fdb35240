"""Compiling a function and all that it calls as one unit.

Left to itself, Numba optimises each function and makes machine code for it, and does both again inside
every caller, so the deepest loops are compiled ten times. Here a callee is only translated to LLVM's language.
The function that Python calls is then optimised once, with its callees linked in.
"""

import pickle
from collections.abc import Callable
from functools import cached_property
from typing import Any

from numba.core import codegen, compiler, registry, serialize, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.extending import models, register_model

from opt_model.jit.shortcuts import Pipeline, shortcuts


class _CalleeLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _EntryLibrary(_CalleeLibrary):
    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._verify_declare_only_symbols()
        self._set_compiled_object(self._codegen._tm.emit_object(self._final_module))
        self._finalized = True


def _translate(function: Any, arguments: tuple[Any, ...], allocates: bool, *, is_entry: bool) -> Any:
    target = registry.cpu_target
    flags = compiler.Flags()
    options = {"nopython": True, "error_model": "numpy", "_nrt": allocates, "no_cfunc_wrapper": True}
    target.options.parse_as_flags(flags, options | {"no_cpython_wrapper": not is_entry})
    flags.no_compile = True
    kind = _EntryLibrary if is_entry else _CalleeLibrary
    library = kind(target.target_context.codegen(), function.__qualname__)
    library.enable_object_caching()
    result = compiler.compile_extra(
        target.typing_context, target.target_context, function, arguments, None, flags, {}, library, Pipeline
    )
    library.finalize()
    return result


class Callee(types.Callable, types.Opaque):  # type: ignore[misc]
    """The type of a function as compiled code sees it."""

    def __init__(self, function: Callable[..., Any], allocates: bool) -> None:
        self.function, self._allocates = function, allocates
        self._results: dict[tuple[Any, ...], Any] = {}
        super().__init__(f"{function.__module__}.{function.__qualname__}")

    @property
    def key(self) -> Any:
        return self.function

    @cached_property
    def _parameters(self) -> Any:
        return registry.CPUDispatcher(self.function)._compiler

    def get_call_type(self, context: Any, positional: Any, named: Any) -> Any:
        parameters, folded = self._parameters.fold_argument_types(positional, named)
        # Otherwise each constant that is passed would get a copy of the function.
        arguments = tuple(types.unliteral(argument) for argument in folded)
        if arguments not in self._results:
            result = _translate(self.function, arguments, self._allocates, is_entry=False)
            result.target_context.insert_user_function(result.fndesc, result.fndesc, [result.library])
            self._results[arguments] = result
        return self._results[arguments].signature.replace(pysig=parameters)

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [result.signature for result in self._results.values()], True

    def get_impl_key(self, signature: Any) -> Any:
        return self._results[signature.args].fndesc


register_model(Callee)(models.OpaqueModel)


class EntryPoint(registry.CPUDispatcher):  # type: ignore[misc]
    """A function that Python calls. To other compiled code it is a callee like any other."""

    def __init__(self, function: Callable[..., Any], allocates: bool) -> None:
        super().__init__(function, targetoptions={"nopython": True})
        self._allocates, self._callee = allocates, Callee(function, allocates)

    @property
    def _numba_type_(self) -> Callee:
        return self._callee

    def __reduce__(self) -> str:
        return str(self.__qualname__)

    def compile(self, signature: Any) -> Any:
        arguments = tuple(signature)
        with global_compiler_lock:
            if arguments not in self.overloads:
                self.add_overload(self.machine_code(arguments))
            return self.overloads[arguments].entry_point

    def machine_code(self, arguments: tuple[Any, ...]) -> Any:
        return self.load(self.build(arguments))

    def build(self, arguments: tuple[Any, ...]) -> bytes:
        with shortcuts():
            result = _translate(self.py_func, arguments, self._allocates, is_entry=True)
        if result.library.has_dynamic_globals:
            raise TypeError(f"{self.__name__} reads a large global array. Pass it as an argument.")
        return bytes(serialize.dumps(result._reduce()))

    def load(self, built: bytes) -> Any:
        # Numba's own cache would first import everything that the compiler needs.
        rtsys.initialize(self.targetctx)
        return compiler.CompileResult._rebuild(self.targetctx, *pickle.loads(built))
