"""Compiles the kernels in a fraction of numba's usual time.

Left to itself, numba optimises each function and makes its machine code, and then does both again in every
caller. Here a kernel is only translated to LLVM code, and is optimised once, in the entry that uses it.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from llvmlite import binding
from numba.core import codegen, compiler, compiler_machinery, typed_passes, untyped_passes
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


class _Part(codegen.JITCodeLibrary):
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
            found |= callee.with_callees() if isinstance(callee, _Part) else {callee: None}
        return found


def _parts_first(libraries: Iterable[Any]) -> list[Any]:
    """The linker drops those of numba's own helpers that nothing has asked for yet."""
    return sorted(dict.fromkeys(libraries), key=lambda each: not isinstance(each, _Part))


class _Whole(codegen.JITCodeLibrary):
    """An entry's code. With no reference counts to prune, one round of optimisation is enough."""

    def finalize(self) -> None:
        self._linking_libraries[:] = _parts_first(self._linking_libraries)
        super().finalize()

    def _optimize_final_module(self) -> None:
        parts = (each for each in set(self._linking_libraries) if isinstance(each, _Part))
        for name in {function.name for part in parts for function in part.get_defined_functions()}:
            with suppress(NameError):
                self._final_module.get_function(name).linkage = binding.Linkage.linkonce_odr
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _KernelCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = compiler_machinery.PassManager("kernel")
        for each in _PASSES:
            passes.add_pass(each)
        passes.finalize()
        return [passes]


class EntryCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Whole(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class Translation(NamedTuple):
    signature: Any
    descriptor: Any
    part: _Part


class Export(NamedTuple):
    descriptions: list[tuple[Any, Any]]
    bitcode: bytes


_translations: dict[Call, Translation] = {}
_promised: dict[Call, Callable[[], None]] = {}


def translated(function: Callable[..., Any], argument_types: tuple[Any, ...]) -> Translation:
    call = function, argument_types
    if call in _promised:
        _promised[call]()
    if call not in _translations:
        flags, context = compiler.Flags(), cpu_target.target_context
        cpu_target.options.parse_as_flags(
            flags, OPTIONS | {"nopython": True, "forceinline": function in UNROLLED}
        )
        for name in ("no_compile", "no_cpython_wrapper", "no_cfunc_wrapper"):
            setattr(flags, name, True)
        part = _Part(context.codegen(), function.__qualname__)
        made = compiler.compile_extra(
            cpu_target.typing_context,
            context,
            function,
            argument_types,
            None,
            flags,
            {},
            part,
            _KernelCompiler,
        )
        _translations[call] = Translation(made.signature, made.fndesc, part)
    return _translations[call]


def call_translated(callee: Translation, context: Any, builder: Any, arguments: Any) -> Any:
    is_in_entry = not isinstance(context.active_code_library, _Part)
    context.add_linking_libs(callee.part.with_callees() if is_in_entry else [callee.part])
    return context.call_internal(builder, callee.descriptor, callee.signature, arguments)


def exported(calls: list[Call]) -> Export:
    """Translate these for another process."""
    made = [translated(*call) for call in calls]
    libraries = _parts_first(library for each in made for library in each.part.with_callees())
    module, *others = (each._get_module_for_linking() for each in libraries)
    for other in others:
        module.link_in(other, preserve=True)
    # That process may have given the same names to other things.
    wanted = {each.descriptor.mangled_name for each in made}
    for function in module.functions:
        if not function.is_declaration and function.name not in wanted:
            function.name = f"exported.{function.name}"
    for each in made:
        each.descriptor.typemap = each.descriptor.calltypes = None
    return Export([(each.signature, each.descriptor) for each in made], module.as_bitcode())


def promise(calls: list[Call], fetch: Callable[[], Export | None]) -> None:
    """Another process is translating these. If `fetch` gives None, this one does so after all."""

    def collect() -> None:
        _promised.clear()
        if export := fetch():
            part = _Part(cpu_target.target_context.codegen(), "exported")
            part.add_llvm_module(binding.parse_bitcode(export.bitcode))
            for call, (signature, descriptor) in zip(calls, export.descriptions, strict=True):
                _translations[call] = Translation(signature, descriptor, part)

    _promised.update(dict.fromkeys(calls, collect))
