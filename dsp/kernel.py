"""How the live analysis is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz"},  # sums may vectorise, but NaN keeps its meaning
    "error_model": "numpy",
    # Kernels allocate nothing, so arrays need no reference counts. register_jitable documents this option.
    "_nrt": False,
}


def kernel(function: _Function) -> _Function:
    """Compile a hot loop that only other kernels call. It is cached as part of the entry that uses it."""
    return cast(_Function, register_jitable(**_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """A kernel that returns a view of an array, which without reference counts must not cross a call."""
    return cast(_Function, numba.njit(inline="always")(function))


def entry(function: _Function) -> _Function:
    """Compile a kernel that Python calls, and keep the result on disk. It must take a `State.new()`."""
    return cast(_Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
