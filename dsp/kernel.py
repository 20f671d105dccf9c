"""How a function is made part of the compiled analysis."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import types
from numba.extending import lower_builtin, type_callable

from dsp.linking import EntryCache, EntryCompiler
from dsp.translation import OPTIONS, UNROLLED, call_translated, translated

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile a hot loop that only other kernels call. It is cached as part of the entry that uses it."""

    def signature_for(*argument_types: Any) -> Any:
        return translated(function, tuple(map(types.unliteral, argument_types))).signature

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return call_translated(translated(function, signature.args), context, builder, arguments)

    signature_for.pysig = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda _: signature_for)
    lower_builtin(function, types.VarArg(types.Any))(call)
    return function


def unrolled(function: _Function) -> _Function:
    """A kernel that is copied into each caller, where the length of its short loop is known."""
    UNROLLED.add(function)
    return kernel(function)


def inlined(function: _Function) -> _Function:
    """A kernel that returns a view of an array, which without reference counts must not cross a call."""
    return cast(_Function, numba.njit(inline="always")(function))


def entry(function: _Function) -> _Function:
    """Compile a kernel that Python calls, and keep the result on disk. It must take a `State.new()`."""
    compiled = numba.njit(cache=True, nogil=True, pipeline_class=EntryCompiler, **OPTIONS)(function)
    compiled._cache = EntryCache(function)
    return cast(_Function, compiled)
