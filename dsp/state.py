"""How a stage declares what it remembers: as a class that mypy checks, and that numba sees as a record.

class Timing(State):
    count: int
    intervals_s: Annotated[Floats, 24]
"""

import hashlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, cast, get_args, get_origin

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Shorts = NDArray[np.int16]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Bytes = NDArray[np.uint8]
Single = Annotated[float, "32 bits"]

_CACHE_LINE_BYTES = 64
_NOT_LIVE = {"nonlinear", "ring.py"}
_NUMBERS: dict[Any, type] = {
    bool: np.bool_, int: np.int64, float: np.float64, Single: np.float32,
    Floats: np.float32, Doubles: np.float64, Shorts: np.int16, Ints: np.int32, Longs: np.int64,
}  # fmt: skip


class State:
    """A field is a number, a State, or an array or Sequence annotated with its dimensions."""

    layout: ClassVar[np.dtype[np.void]]

    def __init_subclass__(cls) -> None:
        cls.layout = cls._lay_out({name: _field(kind) for name, kind in cls.__annotations__.items()})

    @classmethod
    def new(cls) -> Self:
        """Zeroed, and starting on a cache line, as vector loads prefer."""
        layout = _marked(cls.layout)
        room = np.zeros(layout.itemsize + _CACHE_LINE_BYTES, np.uint8)
        skip = -room.ctypes.data % _CACHE_LINE_BYTES
        return cast(Self, room[skip : skip + layout.itemsize].view(layout)[0])

    @classmethod
    def _lay_out(cls, fields: dict[str, np.dtype[Any]]) -> np.dtype[np.void]:
        offsets, size = [], 0
        for kind in fields.values():
            # Large fields start on a cache line, so that no vector load straddles two.
            size += -size % (_CACHE_LINE_BYTES if kind.itemsize >= _CACHE_LINE_BYTES else kind.alignment)
            offsets.append(size)
            size += kind.itemsize
        size += -size % (_CACHE_LINE_BYTES if size > 4 * _CACHE_LINE_BYTES else 8)
        return record_layout(dict(zip(fields, zip(fields.values(), offsets, strict=True), strict=True)), size)


def record_layout(fields: dict[str, tuple[np.dtype[Any], int]], size_bytes: int) -> np.dtype[np.void]:
    """From each field's type and offset. Python reaches the fields as attributes, as the kernels do."""
    formats, offsets = zip(*fields.values(), strict=True)
    parts: Any = {"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": size_bytes}
    return np.dtype((np.record, np.dtype(parts, align=True)))


def as_array(state: State) -> Any:
    """An array that holds only this state, made by `new`. numba takes it far faster than a record."""
    record: Any = state
    return record.base.view(record.dtype)


def arrays_of(state: State) -> dict[str, NDArray[Any]]:
    """A view of each field, by name."""
    record: Any = state
    return {name: record[name] for name in record.dtype.names}


def _field(kind: Any) -> np.dtype[Any]:
    if kind in _NUMBERS:
        return np.dtype(_NUMBERS[kind])
    if get_origin(kind) is Annotated:
        inner, *dimensions = get_args(kind)
        element = get_args(inner)[0] if get_origin(inner) is Sequence else inner
        return np.dtype((_field(element), tuple(dimensions)))
    if issubclass(kind, State):
        return kind.layout
    return np.dtype([(name, _field(each)) for name, each in kind.__annotations__.items()], align=True)


@cache
def _marked(layout: np.dtype[np.void]) -> np.dtype[np.void]:
    """With a field that is named after the kernels' source.

    numba watches only an entry's own file, and would keep stale code from the files that it calls into.
    But it files code under the types of the arguments, so a changed source is compiled afresh.
    """
    fields: Any = dict(layout.fields or {})
    fields[f"source_{_source_digest()}"] = np.dtype(np.uint8), layout.itemsize
    return record_layout(fields, layout.itemsize + 8)


@cache
def _source_digest() -> str:
    package = Path(__file__).parent
    paths = sorted(package.rglob("*.py"))
    live = (path for path in paths if not _NOT_LIVE & set(path.relative_to(package).parts))
    return hashlib.sha256(b"".join(path.read_bytes() for path in live)).hexdigest()[:16]
