"""Translates the kernels in a fraction of numba's usual time.

Left to itself, numba optimises each function and makes its machine code, and then does both again in every
caller. Here a kernel is only translated to LLVM code, and is optimised once, in the entry that uses it.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from numba.core import (
    codegen,
    compiler,
    compiler_lock,
    funcdesc,
    targetconfig,
    typed_passes,
    types,
    untyped_passes,
)
from numba.core.registry import cpu_target

OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz"},  # sums may vectorise, but NaN keeps its meaning
    "error_model": "numpy",
    "_nrt": False,  # kernels allocate nothing, so arrays need no reference counts
}
UNROLLED: set[Callable[..., Any]] = set()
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

Call = tuple[Callable[..., Any], tuple[Any, ...]]  # a kernel, and the types of its arguments


class Part(codegen.JITCodeLibrary):
    """A kernel's LLVM code, which is neither optimised nor run, but only linked into an entry."""

    def add_llvm_module(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        self._final_module.link_in(module)

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        return self._final_module

    def with_callees(self) -> dict[Any, None]:
        found = {self: None}
        for callee in dict.fromkeys(self._linking_libraries):
            found |= callee.with_callees() if isinstance(callee, Part) else {callee: None}
        return found


class _KernelCompiler(compiler.CompilerBase):
    def _compile_core(self) -> Any:
        """numba's pass manager would write out the types of the arguments before each pass."""
        with targetconfig.ConfigStack().enter(self.state.flags.copy()):
            for each in _PASSES:
                each().run_pass(self.state)
        return self.state.cr


class Translation(NamedTuple):
    signature: Any
    descriptor: Any
    part: Part


_translations: dict[Call, Translation] = {}
_signatures: dict[Call, Any] = {}


def translated(function: Callable[..., Any], argument_types: tuple[Any, ...]) -> Translation:
    call = function, argument_types
    if call not in _translations:
        _translations[call] = translate(*call)
    return _translations[call]


@compiler_lock.global_compiler_lock
def translate(function: Callable[..., Any], argument_types: tuple[Any, ...]) -> Translation:
    flags, context = compiler.Flags(), cpu_target.target_context
    cpu_target.options.parse_as_flags(
        flags, OPTIONS | {"nopython": True, "forceinline": function in UNROLLED}
    )
    for name in ("no_compile", "no_cpython_wrapper", "no_cfunc_wrapper"):
        setattr(flags, name, True)
    part = Part(context.codegen(), function.__qualname__)
    with _remembering_signatures(cpu_target.typing_context) as typing:
        made = compiler.compile_extra(
            typing, context, function, argument_types, None, flags, {}, part, _KernelCompiler
        )
    return Translation(made.signature, made.fndesc, part)


@contextmanager
def _remembering_signatures(typing: Any) -> Iterator[Any]:
    """numba would work out the type of a sum of two floats afresh, several times at each place."""
    resolve = type(typing).resolve_function_type

    def remembered(function: Any, argument_types: Any, keywords: Any) -> Any:
        key = function, tuple(argument_types)
        if keywords or key not in _signatures:
            signature = resolve(typing, function, argument_types, keywords)
            if keywords or signature is None:
                return signature
            _signatures[key] = signature
        return _signatures[key]

    before, typing.resolve_function_type = typing.resolve_function_type, remembered
    try:
        yield typing
    finally:
        typing.resolve_function_type = before


def call_translated(callee: Translation, context: Any, builder: Any, arguments: Any) -> Any:
    is_in_entry = not isinstance(context.active_code_library, Part)
    context.add_linking_libs(callee.part.with_callees() if is_in_entry else [callee.part])
    return context.call_internal(builder, callee.descriptor, callee.signature, arguments)


def symbol_apart(function: Callable[..., Any]) -> str:
    return f"ecgmon.apart.{function.__qualname__}"


def declare_apart(calls: list[Call]) -> None:
    """From now on, these are called by name and not translated."""
    for function, argument_types in calls:
        descriptor = funcdesc.ExternalFunctionDescriptor(symbol_apart(function), types.none, argument_types)
        nothing = Part(cpu_target.target_context.codegen(), "apart")
        _translations[function, argument_types] = Translation(
            types.none(*argument_types), descriptor, nothing
        )


def forget_translations() -> None:
    _translations.clear()
