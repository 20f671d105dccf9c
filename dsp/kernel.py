"""How the live analysis is compiled, and how its kernels keep their state."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.types import unliteral
from numpy.typing import NDArray

# One element of a structured array. Each stage declares its fields as a dtype beside its kernels.
Record = Any
Floats = NDArray[np.float32]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_CACHE_LINE_BYTES = 64
_NOT_LIVE = {"nonlinear", "ring.py"}
_OPTIONS: dict[str, Any] = {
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

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """numba would first load its whole compiler and scipy.linalg, which no cached kernel needs."""
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, target_context)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return super()._index_key(signature, codegen), self.digest


def kernel(function: _Function) -> _Function:
    """Compile a hot loop that only other kernels call. It is cached as part of the entry that uses it."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
    compiled: Any = numba.njit(**options)(function)
    if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
        # numba would compile it again for each constant that a caller passes.
        template_for = compiled.get_call_template
        compiled.get_call_template = lambda given, named: template_for(tuple(map(unliteral, given)), named)
    return cast(_Function, compiled)


def inlined(function: _Function) -> _Function:
    """A kernel that returns a view of an array, which without reference counts must not cross a call."""
    return cast(_Function, numba.njit(inline="always")(function))


def entry(function: _Function) -> _Function:
    """Compile a kernel that Python calls too, and keep the result on disk."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    if compiled is not function:
        compiled._cache = _PackageCache(function)
    return cast(_Function, compiled)


def fields(**layout: Any) -> np.dtype[np.void]:
    """A record's dtype. Each value is a type, or a tuple of a type and its dimensions."""
    listed = [
        (name, kind[0], kind[1:]) if isinstance(kind, tuple) else (name, kind)
        for name, kind in layout.items()
    ]
    names, formats, offsets, size = list(layout), [np.dtype([each])[0] for each in listed], [], 0
    for kind in formats:
        # Large fields start on a cache line, so that no vector load straddles two.
        size += -size % (_CACHE_LINE_BYTES if kind.itemsize >= _CACHE_LINE_BYTES else kind.alignment)
        offsets.append(size)
        size += kind.itemsize
    size += -size % (_CACHE_LINE_BYTES if size > 4 * _CACHE_LINE_BYTES else 8)
    return np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": size}, align=True)


def new_record(dtype: np.dtype[np.void]) -> Record:
    """A zeroed record that starts on a cache line, as vector loads prefer."""
    room = np.zeros(dtype.itemsize + _CACHE_LINE_BYTES, np.uint8)
    skip = -room.ctypes.data % _CACHE_LINE_BYTES
    return room[skip : skip + dtype.itemsize].view(dtype)[0]
