"""How the live analysis is compiled, and how its kernels keep their state."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numpy.typing import NDArray

# One element of a structured array. Each stage declares its fields as a dtype beside its kernels.
Record = Any
Floats = NDArray[np.float32]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_CACHE_LINE_BYTES = 64
_NOT_LIVE = {"nonlinear", "ring.py"}
_OPTIONS = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz"},  # sums may vectorise, but NaN keeps its meaning
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,  # kernels allocate nothing, so arrays need no reference counts
}


def _source_digest() -> str:
    package = Path(__file__).parent
    live = (
        path for path in sorted(package.rglob("*.py")) if not _NOT_LIVE & set(path.relative_to(package).parts)
    )
    return hashlib.sha256(b"".join(path.read_bytes() for path in live)).hexdigest()


class _PackageCache(FunctionCache):
    """numba watches only a kernel's own file, and would keep stale code from the files it calls into."""

    digest = _source_digest()

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return super()._index_key(signature, codegen), self.digest


def kernel(function: _Function) -> _Function:
    """Compile a hot loop that only other kernels call. It is cached as part of the entry that uses it."""
    return cast(_Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """A kernel that returns a view of an array, which without reference counts must not cross a call."""
    return cast(_Function, numba.njit(inline="always")(function))


def entry(function: _Function) -> _Function:
    """Compile a kernel that Python calls too, and keep the result on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        compiled._cache = _PackageCache(function)
    return cast(_Function, compiled)


def fields(**layout: Any) -> np.dtype[np.void]:
    """A record's dtype. Each value is a type, or a tuple of a type and its dimensions."""
    return np.dtype(
        [
            (name, kind[0], kind[1:]) if isinstance(kind, tuple) else (name, kind)
            for name, kind in layout.items()
        ],
        align=True,
    )


def new_record(dtype: np.dtype[np.void]) -> Record:
    """A zeroed record that starts on a cache line, as vector loads prefer."""
    room = np.zeros(dtype.itemsize + _CACHE_LINE_BYTES, np.uint8)
    skip = -room.ctypes.data % _CACHE_LINE_BYTES
    return room[skip : skip + dtype.itemsize].view(dtype)[0]
