"""How the live analysis is compiled.

Left to itself, numba optimises each function and makes its machine code, and then does both again in every
caller. So a kernel is only translated here, and is optimised once, as part of the entry that uses it.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import codegen, compiler, compiler_machinery, typed_passes, types, untyped_passes
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz"},  # sums may vectorise, but NaN keeps its meaning
    "error_model": "numpy",
    "_nrt": False,  # kernels allocate nothing, so arrays need no reference counts
}
_UNROLLED: set[Callable[..., Any]] = set()
# Kernels have no closures, `with` blocks or array expressions, so most of numba's passes would find nothing.
_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.GenericRewrites,
    untyped_passes.InlineInlinables,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.IRLegalization,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


class _Translator(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = compiler_machinery.PassManager("kernel")
        for each in _PASSES:
            passes.add_pass(each)
        passes.finalize()
        return [passes]


class _Translation(codegen.JITCodeLibrary):
    """A kernel's LLVM code, which is neither optimised nor run, but only linked into an entry."""

    def add_llvm_module(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        self._final_module.link_in(module)

    def finalize(self) -> None:
        self._finalized = True

    def with_callees(self) -> list[Any]:
        """Each stands after all that call it, as the linker drops what nothing has asked for yet."""
        found = [self]
        for callee in self._linking_libraries:
            found += callee.with_callees() if isinstance(callee, _Translation) else [callee]
        return list(dict.fromkeys(reversed(found)))[::-1]


@cache
def _translated(function: Callable[..., Any], argument_types: tuple[Any, ...]) -> Any:
    flags, context = compiler.Flags(), cpu_target.target_context
    cpu_target.options.parse_as_flags(
        flags, _OPTIONS | {"nopython": True, "forceinline": function in _UNROLLED}
    )
    for name in ("no_compile", "no_cpython_wrapper", "no_cfunc_wrapper"):
        setattr(flags, name, True)
    library = _Translation(context.codegen(), function.__qualname__)
    return compiler.compile_extra(
        cpu_target.typing_context, context, function, argument_types, None, flags, {}, library, _Translator
    )


def kernel(function: _Function) -> _Function:
    """Compile a hot loop that only other kernels call. It is cached as part of the entry that uses it."""

    def signature_for(*argument_types: Any) -> Any:
        return _translated(function, tuple(map(types.unliteral, argument_types))).signature

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        translated, caller = _translated(function, signature.args), context.active_code_library
        if not isinstance(caller, _Translation):
            # numba links each library only once, so one that is needed again must move to the end.
            needed = translated.library.with_callees()
            caller._linking_libraries[:] = [each for each in caller._linking_libraries if each not in needed]
            context.add_linking_libs(needed)
        else:
            context.add_linking_libs([translated.library])
        return context.call_internal(builder, translated.fndesc, signature, arguments)

    signature_for.pysig = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda _: signature_for)
    lower_builtin(function, types.VarArg(types.Any))(call)
    return function


def unrolled(function: _Function) -> _Function:
    """A kernel that is copied into each caller, where the length of its short loop is known."""
    _UNROLLED.add(function)
    return kernel(function)


def inlined(function: _Function) -> _Function:
    """A kernel that returns a view of an array, which without reference counts must not cross a call."""
    return cast(_Function, numba.njit(inline="always")(function))


def entry(function: _Function) -> _Function:
    """Compile a kernel that Python calls, and keep the result on disk. It must take a `State.new()`."""
    return cast(_Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
