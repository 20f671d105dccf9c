"""Makes an entry's machine code from its kernels, and keeps it in numba's cache.

Some of the kernels can be compiled apart, by another process. Their machine code is cached with the entry's.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from llvmlite import binding
from numba.core import caching, codegen, compiler
from numba.core.registry import cpu_target

from dsp.translation import Call, Part, declare_apart, forget_translations, symbol_apart, translate

# Each gives the machine code of kernels that were declared apart.
_awaited: list[Callable[[], bytes]] = []


class _Whole(codegen.JITCodeLibrary):
    """With no reference counts to prune, one round of optimisation is enough."""

    def finalize(self) -> None:
        self._linking_libraries[:] = _parts_first(self._linking_libraries)
        super().finalize()

    def _optimize_final_module(self) -> None:
        _optimise(self._final_module, self._linking_libraries)

    def _finalize_final_module(self) -> None:
        # Its own code is made first, while the other process is still at work.
        self._compiled_object = code = self._codegen._tm.emit_object(self._final_module)
        while _awaited:
            load = partial(_load, _awaited.pop()())
            self._reload_init.add(load)
            load()
            forget_translations()  # no other entry would bring that code with it
        super()._finalize_final_module()
        self._compiled_object = code  # numba hands it to LLVM and forgets it

    def _get_module_for_linking(self) -> Any:
        """Only the names that it defines. Nothing links to an entry, and its code takes long to read back."""
        symbols = (*self._final_module.functions, *self._final_module.global_variables)
        shown = (
            each for each in symbols if each.linkage in (binding.Linkage.external, binding.Linkage.common)
        )
        return binding.parse_assembly(
            "".join(f'@"{each.name}" = global i8 0\n' for each in shown if not each.is_declaration)
        )


class EntryCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Whole(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class EntryCache(caching.FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first import all that it can compile, which takes a quarter of a start."""
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def compile_apart(calls: list[Call]) -> bytes:
    """The machine code of these kernels, which must return nothing."""
    made = [translate(*call) for call in calls]
    libraries = _parts_first(library for each in made for library in each.part.with_callees())
    module = binding.parse_assembly("")
    for library in libraries:
        module.link_in(library._get_module_for_linking(), preserve=True)
    for (function, _), each in zip(calls, made, strict=True):
        module.get_function(each.descriptor.mangled_name).name = symbol_apart(function)
    _optimise(module, libraries)
    # The entry's process may have given the other names to other things.
    wanted = {symbol_apart(function) for function, _ in calls}
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name not in wanted:
            symbol.linkage = binding.Linkage.internal
    code: bytes = cpu_target.target_context.codegen()._tm.emit_object(module)
    return code


def promise(calls: list[Call], fetch: Callable[[], bytes | None]) -> None:
    """Another process is compiling these apart. If `fetch` gives nothing, this one does so after all."""
    declare_apart(calls)
    _awaited.append(lambda: fetch() or compile_apart(calls))


def _parts_first(libraries: Iterable[Any]) -> list[Any]:
    """The linker drops those of numba's own helpers that nothing has asked for yet."""
    return sorted(dict.fromkeys(libraries), key=lambda each: not isinstance(each, Part))


def _optimise(module: Any, libraries: Iterable[Any]) -> None:
    parts = (each for each in libraries if isinstance(each, Part))
    for name in {function.name for part in parts for function in part.get_defined_functions()}:
        with suppress(NameError):
            module.get_function(name).linkage = binding.Linkage.linkonce_odr
    passes, builder = cpu_target.target_context.codegen()._module_pass_manager(slp_vectorize=True)
    passes.run(module, builder)


def _load(code: bytes) -> None:
    cpu_target.target_context.codegen()._engine._ee.add_object_file(binding.ObjectFileRef.from_data(code))
